"""Random moves of one operation: along its machine, to another machine, or within its stage.

Where all machines are busy, a change of machine pays only if another operation makes room.
"""

import math

from dispatchgym.baselines.jobshop.timed.costs import retime, walk_cost
from dispatchgym.baselines.jobshop.timed.plan import (
    JOB,
    MACHINE,
    TimedWalker,
    machine_ring,
    note_places,
    relink,
    reorder,
    take_back,
)
from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import propose
from dispatchgym.envs.core.compiling import implements, inlined, signed, subroutine
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import ShopModel, span

STRAYS = 0.04  # the share of moves that take any operation, not a critical one
FURTHER = 0.3  # the chance that a move goes one place further


@inlined
def _plan(walker: TimedWalker, kind: int, operation: int, option: int, after: int) -> None:
    move, undo = walker.move[0], walker.undoing[walker.facts[0].on_trial]
    move.kind, move.operation, move.option, move.after = kind, operation, option, after
    undo.kind, undo.operation, undo.option = kind, operation, walker.nodes[operation].option
    undo.after = walker.before[kind, operation]


@subroutine
def _plan_reassignment(
    walker: TimedWalker, model: ShopModel, stream: Array, operation: int
) -> None:
    """To about where the job is there, or up to where it starts now."""
    nodes, choices, count = walker.nodes, model.operations[operation], len(walker.order)
    option = signed(choices.first) + below(stream, signed(choices.end - choices.first) - 1)
    option += option >= nodes[operation].option
    there, node = nodes[walker.before[JOB, operation]].end, nodes[operation]
    moment = there + uniform(stream) * (node.end - there)
    after = machine_ring(model, signed(model.options[option].machine))
    while (
        walker.after[MACHINE, after] < count and nodes[walker.after[MACHINE, after]].end <= moment
    ):
        after = signed(walker.after[MACHINE, after])
    chain = walker.after if uniform(stream) < 0.5 else walker.before
    while uniform(stream) < FURTHER:
        after = signed(chain[MACHINE, after])
    _plan(walker, MACHINE, operation, option, after)


@inlined
def _plan_shift(
    walker: TimedWalker, model: ShopModel, stream: Array, kind: int, operation: int
) -> bool:
    """It passes some operations before it, or the first of those goes behind it."""
    count, first = len(walker.order), operation
    while first == operation or uniform(stream) < FURTHER:
        other = signed(walker.before[kind, first])
        if other >= count:
            break
        if kind == JOB and model.operations[other].stage_end != model.operations[first].stage_end:
            break
        first = other
    if first == operation:
        return False
    moved, after = operation, signed(walker.before[kind, first])
    if uniform(stream) < 0.5:
        moved, after = first, operation
    _plan(walker, kind, moved, signed(walker.nodes[moved].option), after)
    return True


@inlined
def _plan_move(walker: TimedWalker, model: ShopModel, stream: Array) -> bool:
    facts, count = walker.facts[0], len(walker.order)
    if facts.critical == 0 or uniform(stream) < STRAYS:
        operation = below(stream, count)
    else:
        operation = signed(walker.critical[below(stream, facts.critical)])
    choices, earlier = model.operations[operation], walker.before[JOB, operation]
    if choices.end - choices.first > 1 and uniform(stream) < 0.5:
        _plan_reassignment(walker, model, stream, operation)
        return True
    same_stage = earlier < count and model.operations[earlier].stage_end == choices.stage_end
    kind = JOB if same_stage and uniform(stream) < 0.5 else MACHINE
    return _plan_shift(walker, model, stream, kind, operation)


@inlined
def _plan_ejection(walker: TimedWalker, model: ShopModel, stream: Array) -> bool:
    """After a change of machine: one of the operation's new neighbours changes machine too."""
    chain = walker.after if uniform(stream) < 0.5 else walker.before
    other = signed(chain[MACHINE, walker.move[0].operation])
    if other >= len(walker.order) or len(span(model.operations[other])) == 1:
        return False
    note_places(walker)
    _plan_reassignment(walker, model, stream, other)
    return True


@implements(propose, TimedWalker)
def _propose(walker: TimedWalker, model: ShopModel, stream: Array, limit: float) -> float:
    facts, status, move = walker.facts[0], walker.status[0], walker.move[0]
    if facts.on_trial:
        take_back(walker, model)
    if not _plan_move(walker, model, stream):
        return math.inf
    status.subject = move.operation
    allowed = limit - status.cost + 1e-6 if facts.prunes and move.kind == MACHINE else math.inf
    touched = also = relink(walker, model, move)
    if not reorder(walker):
        return math.inf
    ejects = move.option != walker.undoing[0].option and uniform(stream) < facts.ejections
    if ejects and _plan_ejection(walker, model, stream):
        also = relink(walker, model, move)
        if not reorder(walker):
            return math.inf
    return walk_cost(walker, model) if retime(walker, model, touched + also, allowed) else math.inf
