"""Moves of one critical operation, judged from heads and tails without a full evaluation.

Reinsertion on another machine follows Mastrolilli and Gambardella; shifts within a chain follow
Balas and Vazacopoulos.
"""

import math
from typing import Any

from dispatchgym.baselines.jobshop.graph import (
    JOB,
    MACHINE,
    ShopWalker,
    job_ready,
    make_move,
    ready,
    rest,
)
from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import commit, propose
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import ShopModel

NO_MOVE = 2**62


@inlined
def trace_path(walker: ShopWalker, model: ShopModel, stream: Array) -> int:
    """Put a random critical path in the walker, until the next move, and give its length."""
    nodes, facts, none = walker.nodes, walker.facts[0], len(walker.order)
    if facts.critical == 0:
        operation, ties = none, 0
        for first in walker.order if model.shop[0].has_openings else walker.firsts:
            node = nodes[first]
            opens = first != none and node.head - node.time == node.opening
            if opens and node.opening + node.tail == walker.status[0].cost:
                ties += 1
                if ties == 1 or below(stream, ties) == 0:
                    operation = signed(first)
        while operation != none:
            walker.path[facts.critical] = operation
            facts.critical += 1
            by_job, by_machine = (
                rest(walker, model, JOB, operation),
                rest(walker, model, MACHINE, operation),
            )
            along_job = by_job > by_machine or (by_job == by_machine and uniform(stream) < 0.5)
            operation = signed(walker.after[JOB if along_job else MACHINE, operation])
    return facts.critical


@inlined
def best_reinsertion(walker: ShopWalker, model: ShopModel, operation: int, option: int) -> Any:
    """The longest path through `operation` at its best place on another machine, and that place."""
    nodes, none, time = walker.nodes, len(walker.order), model.options[option].time
    start, tail = job_ready(walker, model, operation), rest(walker, model, JOB, operation)
    opening = max(start, model.machines[model.options[option].machine].free_at)
    before, after = none, signed(walker.firsts[model.options[option].machine])
    best, best_before = NO_MOVE, none
    while True:
        # It must stay behind what could lead up to it, and ahead of what could follow from it.
        if nodes[after].head > start or nodes[after].tail <= tail:
            length = max(opening, nodes[before].head) + time + max(tail, nodes[after].tail)
            if length < best:
                best, best_before = length, before
            if nodes[after].tail <= tail:
                return best, best_before
        before, after = after, signed(walker.after[MACHINE, after])


@inlined
def shift_length(
    walker: ShopWalker, model: ShopModel, kind: int, chain: Array, forward: bool
) -> int:
    """The longest path through a run of neighbours, with its first put last or vice versa."""
    nodes, cross, count = walker.nodes, 1 - kind, len(chain)
    first, last = chain[0], chain[count - 1]
    if kind == JOB and model.operations[first].stage_end != model.operations[last].stage_end:
        return NO_MOVE
    if count > 2:
        if forward and nodes[last].tail < rest(walker, model, cross, first):
            return NO_MOVE
        if not forward and nodes[first].head < ready(walker, cross, last):
            return NO_MOVE
    turn = 1 if forward else count - 1
    clock = ready(walker, kind, first)
    for place in range(count):
        operation = chain[place + turn - count * (place + turn >= count)]
        walker.heads[place] = max(clock, ready(walker, cross, operation))
        clock = walker.heads[place] + nodes[operation].time
    tail, longest = rest(walker, model, kind, last), 0
    for place in range(count - 1, -1, -1):
        operation = chain[place + turn - count * (place + turn >= count)]
        tail = max(tail, rest(walker, model, cross, operation)) + nodes[operation].time
        longest = max(longest, walker.heads[place] + tail)
    return longest


@inlined
def plan_shift(walker: ShopWalker, kind: int, chain: Array, forward: bool) -> None:
    move = walker.moves[0]
    move.kind, move.operation = kind, chain[0] if forward else chain[-1]
    move.option = walker.nodes[move.operation].option
    move.after = chain[-1] if forward else walker.before[kind, chain[0]]


@inlined
def plan_reinsertion(walker: ShopWalker, operation: int, option: int, after: int) -> None:
    move = walker.moves[0]
    move.kind, move.operation, move.option, move.after = MACHINE, operation, option, after


@inlined
def block_end(walker: ShopWalker, kind: int, path: Array, first: int) -> int:
    """Where the path, from place `first`, stops following one chain."""
    end = first + 1
    while end < len(path) and walker.after[kind, path[end - 1]] == path[end]:
        end += 1
    return end


@implements(propose, ShopWalker)
def _propose(walker: ShopWalker, model: ShopModel, stream: Array, limit: float) -> float:
    path = walker.path[: trace_path(walker, model, stream)]
    place = below(stream, len(path))
    operation, length = signed(path[place]), NO_MOVE
    choices = model.operations[operation]
    option = choices.first + below(stream, choices.end - choices.first)
    if option != walker.nodes[operation].option:
        length, after = best_reinsertion(walker, model, operation, option)
        plan_reinsertion(walker, operation, option, after)
        # Slower machines use up capacity, which no single path shows.
        extra = model.options[option].time - walker.nodes[operation].time
        return max(length, walker.status[0].cost) + 0.5 * extra if extra > 0 else length
    kind = MACHINE if block_end(walker, MACHINE, path, place) > place + 1 else JOB
    room = block_end(walker, kind, path, place) - place - 1
    if room:
        chain, forward = path[place : place + 2 + below(stream, room)], uniform(stream) < 0.5
        length = shift_length(walker, model, kind, chain, forward)
        plan_shift(walker, kind, chain, forward)
    return math.inf if length == NO_MOVE else float(length)


@implements(commit, ShopWalker)
def _commit(walker: ShopWalker, model: ShopModel) -> None:
    make_move(walker, model)
