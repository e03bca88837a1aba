"""The kernel's account of an episode. The checker keeps its own."""

from dispatchgym.envs.core.plant import Problem, Score
from dispatchgym.envs.lines.kernel import outcome
from dispatchgym.envs.lines.model import LinesState


def score(problem: Problem, state: LinesState) -> Score:
    names = problem.instance.names_of_lines(problem.settings)
    lines, unscheduled = state.lines[: len(names)], int(state.progress["unscheduled"][0])
    objective, missed = outcome(problem.model, state)
    ends = lines["end"].tolist()
    components = {
        name: sum(lines[name].tolist())
        for name in ("processing", "changeover_time", "changeover_cost", "idle")
    }
    components |= {
        "makespan": max(ends),
        "utilisation": 1 - components["idle"] / sum(ends) if any(ends) else 1.0,
        "balance": sum(ends) / (len(ends) * max(ends)) if any(ends) else 1.0,
        "late_orders": int(lines["late"].sum()) + unscheduled,
        "unscheduled_orders": unscheduled,
        "deadline_miss": missed,
    } | {f"line_{name}_time": end for name, end in zip(names, ends, strict=True)}
    penalty = problem.settings.deadline_penalty * missed
    return Score(float(f"{objective:.14g}"), components, not missed, missed, penalty)
