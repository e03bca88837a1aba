"""The cost that the lines' `-v1` observer expects, from what a dispatcher knows."""

from dispatchgym.envs.core.compiling import inlined, subroutine
from dispatchgym.envs.lines.costs import objective_of
from dispatchgym.envs.lines.kernel import totals_so_far
from dispatchgym.envs.lines.model import LinesModel, LinesState
from dispatchgym.envs.lines.observers.relaxation import relaxed_cost
from dispatchgym.envs.lines.observers.tables import LinesLens


@inlined
def rolls_out(lens: LinesLens) -> bool:
    return lens.head[0].prices_time or lens.head[0].nodes == 0


@subroutine
def _known_scales(model: LinesModel, state: LinesState) -> tuple[float, float]:
    """Factors on the prices of changeovers and of lateness, as if there were only known orders.

    `changeover-cost` divides by the number and quantity of all orders, unannounced ones too.
    """
    plant = model.plant[0]
    if not (plant.cost_price and model.floor[0].active):
        return 1.0, 1.0
    by_count, whole, known = plant.orders / state.progress[0].known, 0.0, 0.0
    for facts in model.orders[: plant.orders]:
        whole += facts.late_price
        known += facts.late_price * (facts.arrival <= state.clock[0].now)
    return by_count, whole / known if known else by_count


@inlined
def price_unit(lens: LinesLens, model: LinesModel, state: LinesState) -> float:
    """What turns an order's price for being late into the relaxation's unit; 0 if that is time."""
    plant, (on_changes, on_lateness) = model.plant[0], _known_scales(model, state)
    if plant.cost_price:
        return on_lateness / (on_changes * plant.cost_price * plant.typical_change)
    return lens.head[0].counts_lateness / plant.mean_late_price


@inlined
def cost_to_expect(lens: LinesLens, model: LinesModel, state: LinesState) -> float:
    """After `shortlist`: by the best rollout, or else by the relaxed plan. Exact at the end."""
    plant, head, totals = model.plant[0], lens.head[0], totals_so_far(model, state)
    penalty, so_far = plant.deadline_penalty * totals.missed, objective_of(model, totals)
    if state.progress[0].waiting == 0:
        return so_far + penalty
    on_changes, on_lateness = _known_scales(model, state)
    if rolls_out(lens):
        return head.best_rollout * on_lateness + penalty
    rest = relaxed_cost(lens, plant.lines)
    if head.counts_lateness:
        for line in state.lines[: plant.lines]:
            so_far += line.changeover_cost * plant.cost_price * (on_changes / on_lateness - 1)
        return (so_far + rest / price_unit(lens, model, state)) * on_lateness + penalty
    unit, weights = plant.mean_time * plant.clock_per_work, 0.0
    if not head.balances:
        return so_far + rest * unit + penalty
    for line in lens.lines[: plant.lines]:
        rest, weights = rest + (1 + line.last_balance) * line.end, weights + 1 + line.last_balance
    return max(so_far, rest / weights * unit) + penalty
