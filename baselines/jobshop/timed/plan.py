"""A plan as two chains through each operation, and changing it on trial.

After the operations come a node for each job and one for each machine. Each closes its chain to
a ring, and holds how that job or machine stands at the start.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.baselines.search.space import STATUS
from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import NONE, ShopModel

JOB, MACHINE = 0, 1  # the two kinds of chain

NODE = record(
    end=np.int64,  # in the plan on trial
    settled=np.int64,  # its end in the current plan
    time=np.int64,
    lag=np.int64,  # the wait and transport before it
    changeover=np.int64,
    flow=np.float64,  # the price of delaying it: that of the jobs whose critical paths pass it
    price=np.float64,  # of ending after `target`, if it is the last of a job that is on time
    target=np.int64,
    cause=np.uint32,  # the node before it on those paths
    place=np.uint32,  # in the topological order
    option=np.int32,
    machine=np.int32,
    family=np.int32,
    marked=np.bool_,
)
# Put `operation` after `after` in a chain; on a machine, with `option`.
MOVE = record(operation=np.int64, kind=np.int64, option=np.int64, after=np.int64)
WINDOW = record(first=np.int64, last=np.int64)  # the places that a move has put in a new order
MOST_MOVES = 2  # in one trial
FACTS = record(
    on_trial=np.int64,  # the number of moves
    first=np.int64,  # from the first to the last place of their windows
    last=np.int64,
    timed_until=np.int64,  # and the place up to which it has changed times
    critical=np.int64,
    commits=np.int64,
    stops=np.bool_,  # some machine is closed or down at times
    prunes=np.bool_,  # a trial may end as soon as its flows show that it costs too much
    rush_end=np.int64,  # in the plan that the search began with
    rush_price=np.float64,  # of each tick after that, for the walk
    rush_rank=np.float64,  # and for the merit
    ejections=np.float64,  # the share of changes of machine in which a new neighbour must leave
    margin=np.float64,  # where only the worst job counts: those this near to the best plan's do too
    level=np.float64,  # the cost from which they do
)


class TimedWalker(NamedTuple):
    status: Array
    facts: Array
    nodes: Array
    before: Array  # (kind, node)
    after: Array
    order: Array  # topological, and roughly by end
    critical: Array  # the operations with a flow that a move can take
    saved: Array  # the order before each move on trial
    move: Array  # the next
    undoing: Array  # a move for each on trial
    windows: Array
    best: Array  # options in topological order


def new_walker(model: ShopModel) -> TimedWalker:
    count, jobs, machines = len(model.operations), model.jobs, model.machines
    nodes = np.zeros(count + len(jobs) + len(machines), NODE)
    nodes["end"][count:] = nodes["settled"][count:] = np.append(
        jobs["ready_at"], machines["free_at"]
    )
    nodes["machine"][count:] = np.append(jobs["machine"], np.arange(len(machines)))
    nodes["family"][:count] = model.operations["family"]
    nodes["family"][count + len(jobs) :] = machines["family"]
    nodes["option"] = NONE
    return TimedWalker(
        status=np.zeros(1, STATUS),
        facts=np.zeros(1, FACTS),
        nodes=nodes,
        before=np.zeros((2, len(nodes)), np.uint32),
        after=np.zeros((2, len(nodes)), np.uint32),
        order=np.zeros(count, np.uint32),
        critical=np.zeros(count, np.uint32),
        saved=np.zeros((MOST_MOVES, count), np.uint32),
        move=np.zeros(1, MOVE),
        undoing=np.zeros(MOST_MOVES, MOVE),
        windows=np.zeros(MOST_MOVES, WINDOW),
        best=np.zeros(count, np.int64),
    )


@inlined
def job_ring(model: ShopModel, job: int) -> int:
    return len(model.operations) + job


@inlined
def machine_ring(model: ShopModel, machine: int) -> int:
    return len(model.operations) + len(model.jobs) + machine


@inlined
def link(walker: TimedWalker, kind: int, operation: int, before: int) -> None:
    after = walker.after[kind, before]
    walker.before[kind, operation], walker.after[kind, operation] = before, after
    walker.after[kind, before] = walker.before[kind, after] = operation


@inlined
def assign(walker: TimedWalker, model: ShopModel, operation: int, option: int) -> None:
    node, chosen = walker.nodes[operation], model.options[option]
    node.option, node.machine, node.time = option, chosen.machine, chosen.time


@subroutine
def update_delays(walker: TimedWalker, model: ShopModel, operation: int) -> None:
    """Work out the lag and the changeover from what now comes before a node."""
    count, node = len(walker.order), walker.nodes[operation]
    if operation >= count:
        return
    earlier, ahead = walker.before[JOB, operation], walker.before[MACHINE, operation]
    origin, option = signed(walker.nodes[earlier].machine), signed(node.option)
    node.lag = timing.transport_time(model, origin, signed(node.machine))
    if earlier < count:
        node.lag += model.operations[earlier].wait
    family = signed(walker.nodes[ahead].family)
    node.changeover = timing.changeover_time(model, model.options[option], family)
    if ahead >= count:
        machine = model.machines[node.machine]
        node.changeover = timing.left_to_prepare(machine, option, node.changeover)


@subroutine
def relink(walker: TimedWalker, model: ShopModel, move: Any) -> tuple[int, int, int, int]:
    """Gives the nodes that have something new before them."""
    kind, operation = move.kind, move.operation
    before, after = walker.before[kind, operation], walker.after[kind, operation]
    walker.after[kind, before], walker.before[kind, after] = after, before
    link(walker, kind, operation, move.after)
    assign(walker, model, operation, move.option)
    touched = (
        operation,
        signed(after),
        signed(walker.after[JOB, operation]),
        signed(walker.after[MACHINE, operation]),
    )
    shop = model.shop[0]
    if shop.has_changeovers or shop.transport_at or kind == JOB:
        for node in touched:
            update_delays(walker, model, node)
    return touched


@subroutine
def reorder(walker: TimedWalker) -> bool:
    """After `relink`: put what follows from the moved operation behind it. False for a cycle."""
    nodes, order, facts = walker.nodes, walker.order, walker.facts[0]
    saved, window = walker.saved[facts.on_trial], walker.windows[facts.on_trial]
    moved, kind, count = walker.move[0].operation, walker.move[0].kind, len(walker.order)
    before, after = walker.before[kind, moved], walker.after[kind, moved]
    first = last = signed(nodes[moved].place)
    if after < count:
        first = min(first, signed(nodes[after].place))
    if before < count:
        last = max(last, signed(nodes[before].place))
    window.first, window.last = first, last
    facts.first, facts.last = min(first, walker.windows[0].first), max(last, walker.windows[0].last)
    facts.timed_until, facts.on_trial = facts.first, facts.on_trial + 1
    on_job, on_machine, place = walker.before[JOB], walker.before[MACHINE], first
    nodes[moved].marked = True
    for index in range(first, last + 1):
        saved[index] = other = order[index]
        follows = nodes[on_job[other]].marked | nodes[on_machine[other]].marked | (other == moved)
        nodes[other].marked, order[place] = follows, other
        place += not follows
    cycle = nodes[on_job[moved]].marked | nodes[on_machine[moved]].marked
    order[place], nodes[moved].marked = moved, False
    for other in saved[first : last + 1]:
        if nodes[other].marked:
            place += 1
            order[place], nodes[other].marked = other, False
    return not cycle


@inlined
def note_places(walker: TimedWalker) -> None:
    for place in range(walker.facts[0].first, walker.facts[0].last + 1):
        walker.nodes[walker.order[place]].place = place


@subroutine
def take_back(walker: TimedWalker, model: ShopModel) -> None:
    facts, nodes = walker.facts[0], walker.nodes
    for operation in walker.order[facts.first : facts.timed_until]:
        nodes[operation].end = nodes[operation].settled
    for index in range(facts.on_trial - 1, -1, -1):
        for place in range(walker.windows[index].first, walker.windows[index].last + 1):
            walker.order[place] = walker.saved[index, place]
        relink(walker, model, walker.undoing[index])
    if facts.on_trial > 1:
        note_places(walker)
    facts.on_trial = 0
