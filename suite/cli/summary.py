"""A result in the terminal."""

from typing import TYPE_CHECKING

from dispatchgym.support.terminal import number, say

if TYPE_CHECKING:
    from dispatchgym.results.result import Result


def show_result(result: "Result") -> None:
    rows = {"instance": result.instance, "method": result.method, "objective": result.objective}
    rows |= {f"  {name}": value for name, value in result.components.items()}
    if result.gap is not None:
        rows["best known"] = f"{number(result.best_known)} (gap {result.gap:.2f}%)"
    if result.bound:
        rows["bound"] = result.bound
    if result.proven or result.interrupted:
        rows["search"] = (
            "proven optimal" if result.proven else "interrupted; this is its best so far"
        )
    rows |= {"seconds": result.seconds, "checked": "feasible" if result.feasible else "INFEASIBLE"}
    margin = max(map(len, rows))
    for name, value in rows.items():
        say(f"{name:<{margin}}  {number(value)}")
