"""Keeping machines free for the rush job."""

from typing import Any

from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import NEVER, NONE, ShopModel, ShopState, span


@inlined
def _timed(model: ShopModel, state: ShopState, decision: int, ready_at: int, origin: int) -> Any:
    if not model.shop[0].plain:
        return timing.after(model, state, decision, ready_at, origin)
    option = model.options[decision]
    start = max(ready_at, state.machines[option.machine].free_at)
    return timing.Timing(start, start + option.time, 0)


@inlined
def _quickest(
    model: ShopModel, state: ShopState, operation: Any, ready_at: int, origin: int
) -> int:
    """The option that ends first, and of those the one on the least scarce machine."""
    best, best_end, best_price = NONE, NEVER, 0.0
    for index in span(operation):
        end = _timed(model, state, index, ready_at, origin).end
        price = model.machines[model.options[index].machine].price
        if end < best_end or (end == best_end and price < best_price):
            best, best_end, best_price = index, end, price
    return best


@subroutine
def reserve_for_rush(model: ShopModel, state: ShopState) -> None:
    """Note on each machine when the rush job would need it if it went straight through."""
    shop = model.shop[0]
    for index in range(shop.machines):
        state.machines[index].reserved_at = NEVER
    job = state.jobs[shop.rush_job]
    ready_at, origin = job.ready_at, signed(job.machine)
    for index in span(model.jobs[shop.rush_job]):
        if state.operations[index].option == NONE:
            operation = model.operations[index]
            decision = _quickest(model, state, operation, ready_at, origin)
            start, end, _ = _timed(model, state, decision, ready_at, origin)
            ready_at, origin = end + operation.wait, signed(model.options[decision].machine)
            machine = state.machines[origin]
            if start < machine.reserved_at:
                machine.reserved_at, machine.reserved_for = start, decision


@subroutine
def rush_delay(model: ShopModel, state: ShopState, decision: int) -> int:
    """How far a decision strays from the rush job's reservations. Some decision always gives 0."""
    option = model.options[decision]
    operation = model.operations[option.operation]
    job, machine = state.jobs[operation.job], state.machines[option.machine]
    end = timing.of_decision(model, state, signed(decision)).end
    if operation.job != model.shop[0].rush_job:
        if machine.reserved_at == NEVER:
            return 0
        back = timing.changeover_time(
            model, model.options[machine.reserved_for], signed(operation.family)
        )
        return max(
            0, timing.prepared_at(model, signed(option.machine), end, back) - machine.reserved_at
        )
    first = span(job).start
    while state.operations[first].option != NONE:
        first += 1
    planned = _quickest(model, state, model.operations[first], job.ready_at, signed(job.machine))
    return 0 if decision == planned else max(1, end - job.ready_at - operation.fastest)
