"""The kernel's account of a finished schedule. The checker has its own."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE, Jobs, Prices
from dispatchgym.envs.jobshop.settings import ShopSettings


def prices_of(shop: JobShop, settings: ShopSettings, objective: str) -> Prices:
    """For a shop that has its due dates. A job that is not measured costs nothing."""
    prices = OBJECTIVES[objective](shop.jobs)
    if settings.measure is None:
        return prices
    jobs = len(shop.job_names)
    counts = np.isin(np.arange(jobs), settings.measured(jobs))
    return replace(prices, per_time=prices.per_time * counts, once=prices.once * counts)


@lru_cache(maxsize=256)
def _bare_prices(jobs: int) -> dict[str, Prices | None]:
    """For jobs without dates or weights. None stands for an objective that cannot cost anything."""
    bare = Jobs(np.zeros(jobs, np.int64), np.full(jobs, NO_DUE), np.ones(jobs))
    every = {name: objective(bare) for name, objective in OBJECTIVES.items()}
    return {name: None if np.min(p.target) == NO_DUE else p for name, p in every.items()}


def score_of(instance: JobShop, settings: ShopSettings, ends: Array) -> Score:
    """From each job's end, in ticks."""
    shop, objective = instance.under(settings), instance.objective_under(settings)
    components: dict[str, float] = {}
    means = {}
    # An env scores at the end of every episode, and mostly such shops.
    is_bare = shop.job_release is shop.job_due is shop.job_weight is None
    quick = is_bare and not (settings.measure or settings.online)
    for name in OBJECTIVES:
        prices = _bare_prices(len(ends))[name] if quick else prices_of(shop, settings, name)
        if prices is None:
            components[name] = 0
            continue
        cost = prices.cost(ends, shop.ticks)
        components[name] = int(cost) if cost.is_integer() else cost
        if not prices.worst_only and (settings.measure or settings.online):
            means[name] = cost / len(settings.measured(len(ends)))
    components |= {f"mean_{name.replace('-', '_')}": mean for name, mean in means.items()}
    if objective in means:
        components["mean_per_job"] = means[objective]
    if settings.rush is None:
        return Score(components[objective], components)
    rushed = components["rush_completion"] = shop.in_units(ends[shop.job_index(settings.rush)])
    penalty = settings.rush_weight * rushed
    return Score(components[objective], components, first_criterion=rushed, penalty=penalty)
