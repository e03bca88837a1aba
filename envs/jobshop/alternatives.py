"""The best that an operation's machines offer, against which one of them is measured."""

from typing import Any

from dispatchgym.envs.core.compiling import inlined, signed
from dispatchgym.envs.jobshop.model import NEVER, ShopModel, ShopState, span


@inlined
def earliest_end(model: ShopModel, state: ShopState, operation: Any, ready_at: int) -> Any:
    """When an operation can end if machines only need to be free, and on which."""
    earliest, machine = NEVER, 0
    for index in span(operation):
        option = model.options[index]
        end = max(ready_at, state.machines[option.machine].free_at) + option.time
        if end < earliest:
            earliest, machine = end, signed(option.machine)
    return earliest, machine


@inlined
def cheapest(model: ShopModel, state: ShopState, operation: Any) -> float:
    """The lowest price times time."""
    lowest = 1e300
    for index in span(operation):
        option = model.options[index]
        lowest = min(lowest, state.machines[option.machine].price * option.time)
    return lowest
