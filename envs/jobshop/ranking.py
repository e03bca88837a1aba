"""Which job shop decisions make the shortlist, and in what order."""

from typing import Any

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.core.kernel import Table, consider
from dispatchgym.envs.jobshop import alternatives
from dispatchgym.envs.jobshop.kernel import survey
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.rush import rush_delay
from dispatchgym.envs.jobshop.timing import start_of

RUSH_LAST = 1e6  # in mean operation times: puts what delays the rush job after all else


@inlined
def update_prices(model: ShopModel, state: ShopState) -> None:
    """A machine that is heading for a later end than the others gets dearer."""
    shop = model.shop[0]
    mean_end = state.progress[0].mean_end
    steepness = model.weights[0].crowding / (state.progress[0].mean_load + 2 * shop.mean_time)
    for index in range(shop.machines):
        machine = state.machines[index]
        excess = kernel.squash((machine.free_at + machine.load_left - mean_end) * steepness)
        machine.price = model.machines[index].price * (1.0 + excess)


@inlined
def _work_weight(model: ShopModel, state: ShopState) -> float:
    return model.weights[0].work_left * model.shop[0].mean_time / state.progress[0].most_work


@inlined
def _plain_key(
    model: ShopModel, state: ShopState, ready: Any, cheapest: float, work_weight: float
) -> float:
    weights, job, machine = model.weights[0], state.jobs[ready.job], state.machines[ready.machine]
    start = start_of(state, job, ready)
    return (
        start
        + weights.slowness * ready.slowness
        + weights.priced_loss * (machine.price * ready.time - cheapest)
        + weights.idle * (start - machine.free_at)
        + weights.length * ready.expected
        - work_weight * job.work_left
    )


@inlined
def _with_rush(model: ShopModel, state: ShopState, ready: Any, key: float) -> float:
    shop = model.shop[0]
    if shop.rush_job != NONE and rush_delay(model, state, signed(ready.decision)):
        return key + RUSH_LAST * shop.mean_time
    return key


@inlined
def key_of(model: ShopModel, state: ShopState, ready: Any) -> float:
    """After `survey` and `update_prices`: the key of an entry of the ready list."""
    if not model.shop[0].plain:
        return _with_rush(model, state, ready, float(ready.start) + ready.bias)
    operation = model.operations[model.options[ready.decision].operation]
    least = alternatives.cheapest(model, state, operation)
    key = _plain_key(model, state, ready, least, _work_weight(model, state))
    return _with_rush(model, state, ready, key)


@implements(kernel.offer, ShopModel)
def offer(model: ShopModel, state: ShopState, table: Table) -> None:
    survey(model, state)
    update_prices(model, state)
    if not model.shop[0].plain:
        for ready in state.ready[: state.progress[0].ready]:
            consider(table, ready.decision, key_of(model, state, ready))
        return
    has_rush, work_weight = model.shop[0].rush_job != NONE, _work_weight(model, state)
    group_end, cheapest = 0, 0.0
    for place in range(state.progress[0].ready):
        ready = state.ready[place]
        if place == group_end:
            group_end = place + ready.siblings
            cheapest = state.machines[ready.machine].price * ready.time
            for sibling in state.ready[place + 1 : group_end]:
                cheapest = min(cheapest, state.machines[sibling.machine].price * sibling.time)
        key = _plain_key(model, state, ready, cheapest, work_weight)
        consider(table, ready.decision, _with_rush(model, state, ready, key) if has_rush else key)
