"""Which job shop decisions make the shortlist, and in what order."""

from typing import NamedTuple

from dispatchgym.envs import kernel
from dispatchgym.envs.compiling import implements, inlined
from dispatchgym.envs.jobshop.kernel import rush_delay, start_of
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.kernel import Table, consider

RUSH_LAST = 1e6  # in mean operation times: puts what delays the rush job after all else


class Weights(NamedTuple):
    """The terms that are added to a decision's start time to make its key."""

    slowness: float  # its time above the operation's fastest
    priced_loss: float  # price times time, above the operation's cheapest
    work_left: float  # the job's share of the most work left, in mean times
    idle: float  # the idle time that it leaves on its machine
    length: float  # the operation's expected time
    crowding: float  # how fast prices follow the machines' forecast ends


# Fitted on generated shops by benchmarks/tune_rules.py.
WEIGHTS = Weights(0.49, 1.14, 1.35, 0.09, 0.29, 0.88)


@inlined
def _update_prices(model: ShopModel, state: ShopState, crowding: float) -> None:
    """A machine that is heading for a later end than the others gets dearer."""
    shop = model.shop[0]
    total_end = total_load = 0.0
    for index in range(shop.machines):
        total_end += state.machines[index].free_at + state.machines[index].load_left
        total_load += state.machines[index].load_left
    mean_end = total_end / shop.machines
    steepness = crowding / (total_load / shop.machines + 2 * shop.mean_time)
    for index in range(shop.machines):
        machine = state.machines[index]
        excess = kernel.squash((machine.free_at + machine.load_left - mean_end) * steepness)
        machine.price = model.machines[index].price * (1.0 + excess)


@inlined
def most_work_left(model: ShopModel, state: ShopState) -> float:
    most = 1e-6
    for index in range(model.shop[0].jobs):
        most = max(most, state.jobs[index].work_left)
    return most


@inlined
def rank(model: ShopModel, state: ShopState, table: Table, weights: Weights) -> None:
    shop = model.shop[0]
    _update_prices(model, state, weights.crowding)
    work_weight = weights.work_left * shop.mean_time / most_work_left(model, state)
    has_rush, mean_time = shop.rush_job != NONE, shop.mean_time
    group_end, lowest = 0, 0.0
    for place in range(state.progress[0].ready):
        ready = state.ready[place]
        job, machine = state.jobs[ready.job], state.machines[ready.machine]
        priced = machine.price * ready.time
        if place == group_end:
            group_end, lowest = place + ready.siblings, priced
            for sibling in state.ready[place + 1 : group_end]:
                lowest = min(lowest, state.machines[sibling.machine].price * sibling.time)
        start = start_of(state, job, ready)
        key = (
            start
            + weights.slowness * (ready.time - ready.fastest)
            + weights.priced_loss * (priced - lowest)
            + weights.idle * (start - machine.free_at)
            + weights.length * ready.expected
            - work_weight * job.work_left
        )
        if has_rush and rush_delay(model, state, ready.decision):
            key += RUSH_LAST * mean_time
        consider(table, ready.decision, key)


@implements(kernel.offer, ShopModel)
def offer(model: ShopModel, state: ShopState, table: Table) -> None:
    rank(model, state, table, WEIGHTS)
