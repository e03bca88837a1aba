"""The rule's choice and what competes with it.

Most pairs of legal decisions can be taken in either order with the same result, so choosing
between them would only be noise to learn from. A few others follow, so that no plan is ruled out.
"""

from typing import Any

from dispatchgym.envs.core import kernel, observers
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.core.kernel import Table, consider
from dispatchgym.envs.jobshop.model import NEVER, ShopModel, ShopState
from dispatchgym.envs.jobshop.observers.v1.lens import Lens
from dispatchgym.envs.jobshop.timing import start_of

ASIDE = 1.0  # in mean times: added to the key of a decision that does not compete


@inlined
def times_of(model: ShopModel, state: ShopState, ready: Any) -> tuple[int, int]:
    if not model.shop[0].plain:
        return ready.start, ready.end
    start = start_of(state, state.jobs[ready.job], ready)
    return start, start + ready.time


@inlined
def feeds(lens: Lens, model: ShopModel, state: ShopState, job: int, machine: int) -> bool:
    """Whether a job's next stage is likeliest to begin on a machine."""
    following = state.jobs[job].end
    return following < model.jobs[job].end and lens.steps[following].machine == machine


@implements(observers.shortlist, Lens)
def shortlist(lens: Lens, model: ShopModel, state: ShopState, table: Table) -> None:
    outlook, keys, head = lens.outlook[0], lens.keys, lens.head[0]
    outlook.stale, head.count = True, 0
    kernel.offer(model, state, Table(lens.head, lens.decisions, keys))
    best = 0
    for place in range(head.count):
        best = place if keys[place] < keys[best] else best
    outlook.pivot, pivot = best, state.ready[best]
    pivot_end, aside = times_of(model, state, pivot)[1], ASIDE * model.shop[0].mean_time
    ranked = table.head[0].ranked
    if ranked:
        consider(table, lens.decisions[best], keys[best])
    next_best, first_over, earliest_end = -1, -1, NEVER
    for place, ready in enumerate(state.ready[: head.count]):
        if ranked and place == best:
            continue
        end = times_of(model, state, ready)[1]
        if (
            ready.job == pivot.job
            or (ready.machine == pivot.machine and state.jobs[ready.job].ready_at < pivot_end)
            or (
                end < pivot_end
                and ready.share > 0.3
                and feeds(lens, model, state, signed(ready.job), signed(pivot.machine))
            )
        ):
            consider(table, lens.decisions[place], keys[place])
        elif not ranked:
            consider(table, lens.decisions[place], keys[place] + aside)
        else:
            if next_best < 0 or keys[place] < keys[next_best]:
                next_best = place
            if end < earliest_end:
                first_over, earliest_end = place, end
    if next_best >= 0:
        consider(table, lens.decisions[next_best], keys[next_best] + aside)
    if first_over != next_best:
        consider(table, lens.decisions[first_over], keys[first_over] + aside)
