"""What training achieves from the rule, and how fast it runs.

`alone` trains PPO without imitation on each policy's instances, and gives its difference from
`greedy` on 100 unseen ones. `speed` gives the steps a second.
Usage: python benchmarks/learning.py alone [POLICY]... | speed
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from policies import against_greedy, main_policies, unseen_problems

from dispatchgym import train
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.history import Validation
from dispatchgym.config import Config

SMALL = {"network": {"width": 32}, "ppo": {"epochs": 1, "minibatch": 2048}}
# All else has the default settings and 30 seconds. In a real shop a decision shows its effect late.
LATE_CREDIT = {"gae_lambda": 0.98, "epochs": 1}
REAL_SHOP_SECONDS = {
    "jobshop-flow-time": 80,
    "jobshop-late-jobs": 80,
    "jobshop-max-tardiness": 170,
    "jobshop-weighted-tardiness": 80,
}


def trained(config: dict[str, Any]) -> tuple[Policy, Validation]:
    with tempfile.TemporaryDirectory() as folder:
        last = train(config, output=folder).curves[0][-1]
        return Policy.load(Path(folder, "policy.safetensors")), last


def alone() -> None:
    for name in main_policies():
        shipped, seconds = Config.load(name).resolved(), REAL_SHOP_SECONDS.get(name, 30)
        section = {"instances": shipped["train"]["instances"], "minutes": seconds / 60}
        section |= {"steps": 10**9, "validations": 2}  # the default 20 would take up so short a run
        section |= {"ppo": LATE_CREDIT} if name in REAL_SHOP_SECONDS else {}
        policy, last = trained(
            {key: shipped[key] for key in ("plant", "settings")} | {"train": section}
        )
        cells = against_greedy(policy, unseen_problems(name, 100))
        print(f"| `{name}` | {last.seconds:.0f} | {cells} |", flush=True)


def speed() -> None:
    """On the default job shops: idle, and beside a process that keeps one core busy."""

    def rate(section: dict[str, Any]) -> str:
        brief = {"minutes": 0.2, "steps": 10**9, "validations": 1, "validation_instances": 1}
        last = trained({"plant": "jobshop", "train": section | brief})[1]
        return f"{last.steps / last.seconds:,.0f} steps a second"

    print("defaults:", rate({}), flush=True)
    print("small network:", rate(SMALL), flush=True)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            print("small network, beside another process:", rate(SMALL), flush=True)
        finally:
            other.kill()


if __name__ == "__main__":
    {"alone": alone, "speed": speed}[sys.argv[1] if sys.argv[1:] else "alone"]()
