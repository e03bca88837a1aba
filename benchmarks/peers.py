"""Random masked play on one core: DispatchGym beside JSSEnv and Jumanji's JobShop.

Needs the `benchmark` extra and the Taillard files. Every figure counts scheduled operations and
includes observations, drawing the actions and resets. Random numbers are slow in JAX, so Jumanji is
also timed with them drawn ahead.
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

from dispatchgym.envs.formats.datasets import catalog
from throughput import BATCH, Work, batched_play, best_rates, single_play

ENV_ID = "DispatchGym/FlexibleJobShop-v0"


def jssenv_play(name: str) -> Work:
    env, rng = JssEnv({"instance_path": catalog()[name].path()}), np.random.default_rng(0)

    def episode() -> int:
        observation, done = env.reset(), False
        while not done:
            legal = observation["action_mask"].nonzero()[0]
            observation, _, done, *_ = env.step(legal[int(rng.random() * len(legal))])
        return env.jobs * env.machines

    return episode


def jumanji_play(name: str, *, drawn_ahead: bool) -> Work:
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

    shape = (machines, jobs + 1)

    def tick(state, noise):
        if not drawn_ahead:
            key, draw = jax.random.split(state.key)
            state, noise = state.replace(key=key), jax.random.uniform(draw, shape)
        # A machine idles only when it has no choice: that schedules most operations per tick.
        chances = jnp.where(state.action_mask, 1 + noise, 0).at[:, -1].set(0.5)
        state, timestep = env.step(state, chances.argmax(1).astype(jnp.int32))
        return state, timestep.observation

    step, reset = jax.jit(jax.vmap(tick)), jax.jit(jax.vmap(env.reset))
    keys = jax.random.split(jax.random.PRNGKey(0), BATCH)
    noises = list(jax.random.uniform(keys[0], (16, BATCH, *shape)))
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

    return episode


def main() -> None:
    for name, size in ("taillard/ta01", "15x15"), ("taillard/ta41", "30x20"):
        jssenv, single = best_rates(jssenv_play(name), single_play(ENV_ID, instance=name))
        jumanji, drawn_ahead, batch = best_rates(
            jumanji_play(name, drawn_ahead=False),
            jumanji_play(name, drawn_ahead=True),
            batched_play(ENV_ID, instance=name),
        )
        print(f"{name} ({size}), operations per second")
        print(f"  one env {single:,.0f}: {single / jssenv:.1f} x JSSEnv's {jssenv:,.0f}")
        print(f"  batch {batch:,.0f}: {batch / jumanji:.1f} x Jumanji's {jumanji:,.0f}")
        print(
            f"    and {batch / drawn_ahead:.1f} x its {drawn_ahead:,.0f} with numbers drawn ahead"
        )


if __name__ == "__main__":
    main()
