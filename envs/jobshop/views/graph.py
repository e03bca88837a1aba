"""The job shop as a graph of operations and machines, in PyTorch Geometric's terms.

Node i is row i of the view's `operations`. The machines follow from node `capacity["operations"]`
on. The last node is always padding, and unused edges lead from it to itself, so that padding
sends no message to a real node.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.views import Capacity
from dispatchgym.envs.jobshop.views.tables import ShopView

OPERATION, MACHINE, PADDING = range(3)  # node types
NEXT, PREVIOUS, RUNS_ON, RUNS, UNUSED = range(5)  # edge types
# Times count from now, in mean operation times.
NODE_FEATURES = (
    "is_operation",
    "is_machine",
    "placed",
    "offered",  # some legal action has this operation or machine
    "time",  # an operation's least; a machine's even share of the work that is left
    "free_in",  # until a placed operation ends, another's job is ready, or a machine is free
    "job_work_left",
    "has_due",
    "job_slack",  # from now to the due date, less the work left
    "job_weight",
    "down",
)
EDGE_FEATURES = ("is_next", "is_previous", "time")  # the time is the operation's on the machine


def precedences(job: Array, stage: Array) -> Array:
    """(2, count): each pair of operations that stand in consecutive stages of one job."""
    order = np.lexsort((stage, job))
    job, stage = job[order], stage[order]
    begins = np.append(True, (job[1:] != job[:-1]) | (stage[1:] != stage[:-1]))
    bounds = np.append(np.flatnonzero(begins), [len(job)] * 2)
    first, end = bounds[begins.cumsum()], bounds[begins.cumsum() + 1]  # of the next stage
    counts = (end - first) * (np.append(job, -1)[first] == job)
    later = np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    return np.stack([np.repeat(order, counts), order[later]])


def _counts(capacity: Capacity) -> tuple[int, int]:
    nodes = capacity["operations"] + capacity["machines"] + 1
    return nodes, 2 * (capacity["precedences"] + capacity["options"])


def graph_spaces(capacity: Capacity, actions: int) -> dict[str, spaces.Space[Any]]:
    nodes, edges = _counts(capacity)
    return {
        "x": spaces.Box(-np.inf, np.inf, (nodes, len(NODE_FEATURES)), np.float32),
        "node_type": spaces.Box(0, PADDING, (nodes,), np.int64),
        "edge_index": spaces.Box(0, nodes - 1, (2, edges), np.int64),
        "edge_attr": spaces.Box(0, np.inf, (edges, len(EDGE_FEATURES)), np.float32),
        "edge_type": spaces.Box(0, UNUSED, (edges,), np.int64),
        "action_index": spaces.Box(0, nodes - 1, (2, actions), np.int64),
    }


def graph(view: ShopView, capacity: Capacity, actions: int) -> dict[str, Array]:
    (nodes, edges), first_machine = _counts(capacity), capacity["operations"]
    rows = np.flatnonzero(view.operations["known"])
    machines = first_machine + np.arange(len(view.machines))
    unit = view.operations["least_time"][rows].mean() or 1.0
    node_type, x = np.full(nodes, PADDING), np.zeros((nodes, len(NODE_FEATURES)), np.float32)
    node_type[rows], node_type[machines] = OPERATION, MACHINE
    for places, features in (
        (rows, _operations(view, rows, unit)),
        (machines, _machines(view, unit)),
    ):
        for name, values in features.items():
            x[places, NODE_FEATURES.index(name)] = values
    offered, action_index = view.offered, np.full((2, actions), nodes - 1)
    chosen = np.stack([offered["row"], first_machine + offered["machine"]])
    action_index[:, offered["action"]] = chosen
    x[chosen, NODE_FEATURES.index("offered")] = 1
    links = _edges(view, rows, first_machine, unit)
    fills = {"edge_index": nodes - 1, "edge_type": UNUSED, "edge_attr": 0}
    padded = {}
    for name, used in links.items():
        padded[name] = np.full((*used.shape[:-1], edges), fills[name], used.dtype)
        padded[name][..., : used.shape[-1]] = used
    padded["edge_attr"] = np.ascontiguousarray(padded["edge_attr"].T)
    return {"x": x, "node_type": node_type, "action_index": action_index, **padded}


def _operations(view: ShopView, rows: Array, unit: float) -> dict[str, Any]:
    operations = view.operations[rows]
    jobs, placed = view.jobs[operations["job"]], operations["placed"]
    dated = np.isfinite(jobs["due"])
    return {
        "is_operation": 1,
        "placed": placed,
        "time": operations["least_time"] / unit,
        "free_in": (np.where(placed, operations["end"], jobs["ready_at"]) - view.now).clip(0)
        / unit,
        "job_work_left": jobs["work_left"] / unit,
        "has_due": dated,
        "job_slack": np.where(dated, jobs["due"] - view.now - jobs["work_left"], 0) / unit,
        "job_weight": jobs["weight"],
    }


def _machines(view: ShopView, unit: float) -> dict[str, Any]:
    options = view.options[view.options["known"]]
    left = options[~view.operations["placed"][options["row"]]]
    shares = left["time"] / np.bincount(left["row"])[left["row"]]
    return {
        "is_machine": 1,
        "time": np.bincount(left["machine"], shares, len(view.machines)) / unit,
        "free_in": (view.machines["free_at"] - view.now).clip(0) / unit,
        "down": view.machines["down"],
    }


def _edges(view: ShopView, rows: Array, first_machine: int, unit: float) -> dict[str, Array]:
    """Each array's last axis has the edges. A placed operation keeps only its own machine."""
    operations, options = view.operations, view.options[view.options["known"]]
    ordered = rows[precedences(operations["job"][rows], operations["stage"][rows])]
    taken = operations["machine"][options["row"]]
    options = options[(taken < 0) | (taken == options["machine"])]
    able = np.stack([options["row"], first_machine + options["machine"]])
    counts = np.repeat([ordered.shape[1], len(options)], 2)
    kinds = np.repeat([NEXT, PREVIOUS, RUNS_ON, RUNS], counts)
    times = np.concatenate([np.zeros(2 * ordered.shape[1]), *[options["time"] / unit] * 2])
    return {
        "edge_index": np.hstack([ordered, ordered[::-1], able, able[::-1]]),
        "edge_type": kinds,
        "edge_attr": np.array([kinds == NEXT, kinds == PREVIOUS, times], np.float32),
    }
