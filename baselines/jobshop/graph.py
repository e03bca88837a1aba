"""A plain job shop's plan as a graph: each operation is linked along its job and along its machine.

The last node stands for "none". A rush job's last operation gets an extra tail, just long enough
that it is critical whenever it ends late.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.baselines.search.space import INFEASIBLE, STATUS, keep
from dispatchgym.envs.core.compiling import compiled, implements, inlined, signed, subroutine
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.jobshop.model import NONE, ShopModel

JOB, MACHINE = 0, 1  # the two kinds of chain

NODE = record(
    head=np.int64,  # its earliest end
    tail=np.int64,  # from its start to the end of all work after it
    time=np.int64,
    opening=np.int64,  # when its job and its machine are there at the start
    option=np.uint32,
    machine=np.uint32,
    place=np.uint32,  # in the topological order
    marked=np.bool_,
)
# Put `operation` after `after` in a chain; on a machine, with `option`.
MOVE = record(operation=np.int64, kind=np.int64, option=np.int64, after=np.int64)
FACTS = record(makespan=np.int64, rush_least=np.int64, rush_tail=np.int64, critical=np.int64)


class ShopWalker(NamedTuple):
    status: Array
    facts: Array
    nodes: Array
    before: Array  # (kind, operation)
    after: Array
    firsts: Array  # on each machine
    order: Array  # topological
    spare: Array
    path: Array  # one critical path, from its first operation on
    moves: Array  # the pending move, and one to undo it
    heads: Array  # scratch for estimates
    best: Array  # options in topological order


def new_walker(model: ShopModel) -> ShopWalker:
    count = len(model.operations)
    links, lists = np.zeros((2, 2, count + 1), np.uint32), np.zeros((3, count), np.uint32)
    return ShopWalker(
        np.zeros(1, STATUS),
        np.zeros(1, FACTS),
        np.zeros(count + 1, NODE),
        links[0],
        links[1],
        np.zeros(len(model.machines), np.uint32),
        lists[0],
        lists[1],
        lists[2],
        np.zeros(2, MOVE),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
    )


@inlined
def ready(walker: ShopWalker, kind: int, operation: int) -> int:
    """When the operation before this one in a chain ends, and not before its opening."""
    return max(walker.nodes[walker.before[kind, operation]].head, walker.nodes[operation].opening)


@inlined
def job_ready(walker: ShopWalker, model: ShopModel, operation: int) -> int:
    opening = model.jobs[model.operations[operation].job].ready_at
    return max(walker.nodes[walker.before[JOB, operation]].head, opening)


@inlined
def rest(walker: ShopWalker, model: ShopModel, kind: int, operation: int) -> int:
    """The tail of what comes after this operation in a chain."""
    following = walker.after[kind, operation]
    ends_job = kind == JOB and following == len(walker.order)
    if ends_job and model.operations[operation].job == model.shop[0].rush_job:
        return walker.facts[0].rush_tail
    return walker.nodes[following].tail


@subroutine
def _time(walker: ShopWalker, model: ShopModel, first: int, last: int) -> None:
    """Work out heads from place `first` on, tails from place `last` back, and the costs."""
    nodes, facts, status = walker.nodes, walker.facts[0], walker.status[0]
    for operation in walker.order[first:]:
        node = nodes[operation]
        start = max(ready(walker, JOB, operation), nodes[walker.before[MACHINE, operation]].head)
        node.head = start + node.time
    for operation in walker.order[: last + 1][::-1]:
        later = max(rest(walker, model, JOB, operation), rest(walker, model, MACHINE, operation))
        nodes[operation].tail = later + nodes[operation].time
    facts.makespan = rush_end = 0
    for index, job in enumerate(model.jobs):
        operation = job.end - 1
        while walker.after[JOB, operation] != len(walker.order):
            operation = walker.after[JOB, operation]
        facts.makespan = max(facts.makespan, nodes[operation].head)
        if index == model.shop[0].rush_job:
            rush_end = nodes[operation].head
    delay = rush_end - facts.rush_least
    status.cost = max(facts.makespan, rush_end + facts.rush_tail)
    status.merit = (
        INFEASIBLE + 64.0 * status.cost if delay > 0 else facts.makespan / model.shop[0].ticks
    )
    facts.critical = 0


@implements(keep, ShopWalker)
def _keep(walker: ShopWalker, model: ShopModel) -> None:
    for place, operation in enumerate(walker.order):
        walker.best[place] = walker.nodes[operation].option
    facts = walker.facts[0]
    if model.shop[0].rush_job != NONE and walker.status[0].merit < INFEASIBLE:
        facts.rush_tail = max(facts.makespan - 1 - facts.rush_least, 0)
        _time(walker, model, 0, len(walker.order) - 1)


@inlined
def _assign(walker: ShopWalker, model: ShopModel, operation: int, option: int) -> None:
    node = walker.nodes[operation]
    node.option, node.machine = option, model.options[option].machine
    node.time = model.options[option].time
    job = model.jobs[model.operations[operation].job]
    node.opening = max(job.ready_at, model.machines[node.machine].free_at)


@compiled
def load(walker: ShopWalker, model: ShopModel, decisions: Array) -> None:
    none = len(walker.order)
    walker.firsts[:] = none
    for place in range(none - 1, -1, -1):
        operation = model.options[decisions[place]].operation
        _assign(walker, model, operation, decisions[place])
        walker.order[place], walker.nodes[operation].place = operation, place
        _link(walker, MACHINE, operation, none, walker.firsts[walker.nodes[operation].machine])
    walker.spare[: len(model.jobs)] = none
    for operation in walker.order:
        job = model.operations[operation].job
        _link(walker, JOB, operation, walker.spare[job], none)
        walker.spare[job] = operation
    _time(walker, model, 0, none - 1)
    walker.status[0].best = walker.status[0].merit
    keep(walker, model)


@inlined
def _link(walker: ShopWalker, kind: int, operation: int, before: int, after: int) -> None:
    walker.before[kind, operation], walker.after[kind, operation] = before, after
    walker.after[kind, before] = walker.before[kind, after] = operation
    if kind == MACHINE and before == len(walker.order):
        walker.firsts[walker.nodes[operation].machine] = operation


@inlined
def _relink(walker: ShopWalker, model: ShopModel, move: Any) -> None:
    none, kind, operation = len(walker.order), move.kind, move.operation
    before, after = walker.before[kind, operation], walker.after[kind, operation]
    first = after if before == none else before
    walker.after[kind, before], walker.before[kind, after] = after, before
    if kind == MACHINE:
        if before == none:
            walker.firsts[walker.nodes[operation].machine] = after
        _assign(walker, model, operation, move.option)
        first = walker.firsts[walker.nodes[operation].machine]
    while move.after == none and first != none and walker.before[kind, first] != none:
        first = walker.before[kind, first]
    following = first if move.after == none else walker.after[kind, move.after]
    _link(walker, kind, operation, move.after, following)


@subroutine
def make_move(walker: ShopWalker, model: ShopModel) -> None:
    """Make the pending move, unless it closes a cycle, which takes operations of no length."""
    nodes, order, move, undo = walker.nodes, walker.order, walker.moves[0], walker.moves[1]
    none, moved, kind = len(order), move.operation, move.kind
    undo.operation, undo.kind, undo.option = moved, kind, nodes[moved].option
    undo.after = walker.before[kind, moved]
    old_neighbours = (walker.before[kind, moved], walker.after[kind, moved])
    _relink(walker, model, move)
    before, after = walker.before[kind, moved], walker.after[kind, moved]
    first = last = signed(nodes[moved].place)
    if after != none:
        first = min(first, nodes[after].place)
    if before != none:
        last = max(last, nodes[before].place)

    # Between those places, all that follows from the moved operation goes behind it.
    nodes[moved].marked, count = True, 0
    for other in order[first : last + 1]:
        follows = (
            nodes[walker.before[JOB, other]].marked | nodes[walker.before[MACHINE, other]].marked
        )
        if other != moved and follows:
            nodes[other].marked, walker.spare[count] = True, other
            count += 1
    cycle = nodes[walker.before[JOB, moved]].marked | nodes[walker.before[MACHINE, moved]].marked
    if not cycle:
        place = first
        for other in order[first : last + 1]:
            if not nodes[other].marked:
                order[place], nodes[other].place = other, place
                place += 1
        order[place], nodes[moved].place = moved, place
        for offset, other in enumerate(walker.spare[:count]):
            order[place + 1 + offset], nodes[other].place = other, place + 1 + offset
    nodes[moved].marked = False
    for other in walker.spare[:count]:
        nodes[other].marked = False
    if cycle:
        _relink(walker, model, undo)
    for other in old_neighbours:
        if other != none:
            first, last = min(first, nodes[other].place), max(last, nodes[other].place)
    _time(walker, model, first, last)
