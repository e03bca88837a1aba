"""What is there to choose from."""

from pathlib import Path

from dispatchgym.agents.playing.shipped import shipped_names
from dispatchgym.config import shipped_configs
from dispatchgym.envs.core.sources import instance_names
from dispatchgym.envs.registry import ENV_IDS, get_plant
from dispatchgym.methods import POLICY_FILE, methods_of


def available() -> dict[str, list[dict[str, str]]]:
    """The plants, methods, instances, configs and policies, each as a list of rows."""
    plants = [get_plant(name) for name in ENV_IDS]
    return {
        "plants": [
            {
                "name": plant.name,
                "env id": ENV_IDS[plant.name],
                "settings": ", ".join(plant.settings_type.model_fields),
            }
            for plant in plants
        ],
        "methods": [
            {"plant": plant, "name": name, "summary": method.summary}
            for plant in ENV_IDS
            for name, method in methods_of(plant).items()
        ],
        "instances": [
            {
                "plant": plant.name,
                "name": name,
                "kind": "generator"
                if name in plant.generators
                else ("built in" if name in plant.built_ins else "public"),
            }
            for plant in plants
            for name in instance_names(plant)
        ],
        "configs": [
            {"name": name, "summary": path.read_text("utf-8").partition("\n")[0].lstrip("# ")}
            for name, path in shipped_configs().items()
        ],
        "policies": [{"name": name, "method": "ppo"} for name in shipped_names()]
        + [
            {"name": path.parent.name, "method": f"ppo:{path.parent}"}
            for path in sorted(Path("runs").glob(f"*/{POLICY_FILE}"))
        ],
    }
