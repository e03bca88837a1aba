"""Chen's (2014) searches and `greedy` beside the published results (5 lines, due weight 0.6)."""

import csv
import os
from pathlib import Path

from dispatchgym import solve

SIZES = (20, 30, 50, 100, 200, 500, 1000)


def published() -> dict[tuple[str, int], dict[str, float]]:
    """For each objective and size, each method's value."""
    values: dict[tuple[str, int], dict[str, float]] = {}
    with Path(os.environ["DISPATCHGYM_DATA"], "assembly/published.csv").open() as file:
        for row in csv.DictReader(file):
            if (row["due_weight"], row["lines"]) == ("0.6", "5"):
                case = values.setdefault((row["objective"], int(row["orders"])), {})
                case[row["method"]] = float(row["value"])
    return values


def main() -> None:
    for (objective, orders), theirs in published().items():
        cells = []
        for method in *theirs, "greedy":
            instance = f"assembly/orders-{orders}"
            ours = solve("lines", instance, method, settings={"objective": objective}).objective
            cells.append(f"{ours:.1f}" + (f" ({theirs[method]:.1f})" if method in theirs else ""))
        if orders == SIZES[0]:
            print(f"\n| {objective} |", " | ".join([*theirs, "greedy"]), "|")
        print(f"| {orders} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
