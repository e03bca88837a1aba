"""The kernel's account of a finished schedule. The checker has its own."""

from dataclasses import replace

import numpy as np

from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.objectives.prices import Prices
from dispatchgym.envs.jobshop.settings import ShopSettings


def prices_of(shop: JobShop, settings: ShopSettings, objective: str) -> Prices:
    """For a shop that has its due dates. A job that is not measured costs nothing."""
    prices = OBJECTIVES[objective](shop.jobs)
    if settings.measure is None:
        return prices
    jobs = len(shop.job_names)
    counts = np.isin(np.arange(jobs), settings.measured(jobs))
    return replace(prices, per_time=prices.per_time * counts, once=prices.once * counts)


def score_of(instance: JobShop, settings: ShopSettings, ends: Array) -> Score:
    """From each job's end, in ticks."""
    shop, objective = instance.under(settings), instance.objective_under(settings)
    components: dict[str, float] = {}
    means = {}
    for name in OBJECTIVES:
        prices = prices_of(shop, settings, name)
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
