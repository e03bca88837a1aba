"""Which job shop decisions make the shortlist, and in what order."""

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined
from dispatchgym.envs.core.kernel import Table, consider
from dispatchgym.envs.jobshop.kernel import rush_delay, start_of
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState

RUSH_LAST = 1e6  # in mean operation times: puts what delays the rush job after all else


@inlined
def _update_prices(model: ShopModel, state: ShopState, crowding: float) -> None:
    """A machine that is heading for a later end than the others gets dearer."""
    shop = model.shop[0]
    mean_end = state.progress[0].mean_end
    steepness = crowding / (state.progress[0].mean_load + 2 * shop.mean_time)
    for index in range(shop.machines):
        machine = state.machines[index]
        excess = kernel.squash((machine.free_at + machine.load_left - mean_end) * steepness)
        machine.price = model.machines[index].price * (1.0 + excess)


@implements(kernel.offer, ShopModel)
def offer(model: ShopModel, state: ShopState, table: Table) -> None:
    shop, weights = model.shop[0], model.weights[0]
    _update_prices(model, state, weights.crowding)
    work_weight = weights.work_left * shop.mean_time / state.progress[0].most_work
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
            + weights.slowness * ready.slowness
            + weights.priced_loss * (priced - lowest)
            + weights.idle * (start - machine.free_at)
            + weights.length * ready.expected
            - work_weight * job.work_left
        )
        if has_rush and rush_delay(model, state, ready.decision):
            key += RUSH_LAST * mean_time
        consider(table, ready.decision, key)
