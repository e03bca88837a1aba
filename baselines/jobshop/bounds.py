"""Costs that no schedule of a shop can beat."""

import numpy as np

from dispatchgym.envs.jobshop.model import ShopModel
from dispatchgym.envs.jobshop.objectives.prices import Prices


def lower_bound(model: ShopModel) -> float:
    """Of the objective, in the shop's unit."""
    shop, jobs, operations = model.shop[0], model.jobs, model.operations
    if shop.plain:
        return least_makespan(model) / shop.ticks
    prices = Prices(jobs["target"], jobs["per_time"], jobs["once"], shop.worst_only)
    alone = np.add.reduceat(operations["fastest"] + operations["wait"], jobs["first"])
    ends = jobs["ready_at"] + alone - np.maximum.reduceat(operations["wait"], jobs["first"])
    bound = prices.cost(ends, shop.ticks)
    if shop.worst_only:  # some job is the last
        last = jobs["per_time"] * (least_makespan(model) - jobs["target"]).clip(0)
        bound = max(bound, last.min() / shop.ticks)
    return float(bound)


def least_makespan(model: ShopModel) -> int:
    """In ticks: the longest job, the mean load, and a machine's own work, lead and tail."""
    operations = model.operations
    fastest, job = operations["fastest"], operations["job"]
    done = np.append(0, fastest.cumsum())
    stage_first = np.searchsorted(operations["stage_end"], operations["stage_end"])
    lead = done[stage_first] - done[model.jobs["first"][job]] + model.jobs["ready_at"][job]
    tail = done[model.jobs["end"][job]] - done[operations["stage_end"]]
    bounds = [
        (np.bincount(job, fastest) + model.jobs["ready_at"]).max(),
        -(-done[-1] // len(model.machines)),
    ]
    bound = operations["end"] - operations["first"] == 1
    machine = model.options["machine"][operations["first"]]
    for own in (bound & (machine == index) for index in np.unique(machine[bound])):
        opening = max(lead[own].min(), model.machines["free_at"][machine[own][0]])
        bounds.append(opening + fastest[own].sum() + tail[own].min())
    return int(max(bounds))
