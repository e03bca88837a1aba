"""Random masked play on one core: DispatchGym beside JSSEnv and Jumanji's JobShop.

Needs the `benchmark` extra and the Taillard files. Every figure counts scheduled operations and
includes observations, drawing the actions and resets.
"""

import os

if hasattr(os, "sched_setaffinity"):  # before JAX starts its threads
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np
from JSSEnv.envs.jss_env import JssEnv
from jumanji.environments.packing.job_shop import JobShop
from jumanji.environments.packing.job_shop.generator import RandomGenerator

from dispatchgym.envs.datasets import catalog
from throughput import BATCH, batched_rate, best_rate, single_rate

ENV_ID = "DispatchGym/FlexibleJobShop-v0"


def jssenv_rate(name: str) -> float:
    env, rng = JssEnv({"instance_path": catalog()[name].path()}), np.random.default_rng(0)

    def episode() -> int:
        observation, done = env.reset(), False
        while not done:
            legal = observation["action_mask"].nonzero()[0]
            observation, _, done, *_ = env.step(legal[int(rng.random() * len(legal))])
        return env.jobs * env.machines

    return best_rate(episode)


def jumanji_rate(name: str) -> float:
    shop = gymnasium.make(ENV_ID, instance=name).unwrapped
    shop.reset()
    jobs, machines = len(shop.instance.job_names), len(shop.instance.machine_names)
    routes = jnp.array(shop.instance.option_machine.reshape(jobs, -1), jnp.int32)
    times = jnp.array(shop.instance.option_time.reshape(jobs, -1), jnp.int32)

    class Fixed(RandomGenerator):
        def __call__(self, key):
            state = super().__call__(key)
            return state.replace(ops_machine_ids=routes, ops_durations=times, ops_mask=routes >= 0)

    env = JobShop(Fixed(jobs, machines, machines, int(times.max())))

    def tick(state, noise):
        # A machine idles only when it has no choice: that schedules most operations per tick.
        chances = jnp.where(state.action_mask, 1 + noise, 0).at[:, -1].set(0.5)
        state, timestep = env.step(state, chances.argmax(1).astype(jnp.int32))
        return state, timestep.observation

    step, reset = jax.jit(jax.vmap(tick)), jax.jit(jax.vmap(env.reset))
    keys = jax.random.split(jax.random.PRNGKey(0), BATCH)
    # Drawn ahead, so that JAX's slow random numbers do not count against Jumanji.
    noises = list(jax.random.uniform(keys[0], (16, BATCH, machines, jobs + 1)))
    # Play for one median episode, so that the batch does not wait for its slowest member.
    states, ticks = reset(keys)[0], 0
    while states.ops_mask.any(axis=(1, 2)).mean() > 0.5:
        states, _ = step(states, noises[ticks % len(noises)])
        ticks += 1

    def episode() -> int:
        states, _ = reset(keys)
        for number in range(ticks):
            states, _ = step(states, noises[number % len(noises)])
        return int((~states.ops_mask).sum())

    return best_rate(episode)


def main() -> None:
    print("operations per second    JSSEnv   one env  ratio   Jumanji     batch  ratio")
    for name, size in ("taillard/ta01", "15x15"), ("taillard/ta41", "30x20"):
        theirs, ours = jssenv_rate(name), single_rate(ENV_ID, instance=name)
        their_batch, our_batch = jumanji_rate(name), batched_rate(ENV_ID, instance=name)
        print(
            f"{name} {size} {theirs:>11,.0f} {ours:>9,.0f} {ours / theirs:>6.1f} "
            f"{their_batch:>9,.0f} {our_batch:>9,.0f} {our_batch / their_batch:>6.1f}"
        )


if __name__ == "__main__":
    main()
