"""Tabu search that weighs every move on one critical path at each step."""

import math
from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.jobshop.graph import JOB, MACHINE, ShopWalker, make_move
from dispatchgym.baselines.jobshop.moves import (
    NO_MOVE,
    best_reinsertion,
    block_end,
    plan_reinsertion,
    plan_shift,
    shift_length,
    trace_path,
)
from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import Space, keep_if_best
from dispatchgym.baselines.search.walks import Walk
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import ShopModel, span

ARC_SLOTS = 2**14
LONGEST_SHIFT = 24
FORBIDDEN = 1e15  # on the key of a tabu move, which is then made only if there is no other


class Memory(NamedTuple):
    """The step until which each thing is tabu."""

    options: Array  # taking an option again
    arcs: Array  # putting one operation before another again, hashed
    tenure: float
    thrift: float  # the weight of a change in processing time


@inlined
def _arc(first: int, second: int) -> int:
    return (first * 613 + second) & (ARC_SLOTS - 1)


@inlined
def _shift_is_tabu(memory: Memory, chain: Array, forward: bool, step: int) -> bool:
    for place in range(1, len(chain)):
        arc = _arc(chain[place], chain[0]) if forward else _arc(chain[-1], chain[place - 1])
        if memory.arcs[arc] > step:
            return True
    return False


@inlined
def _choose(walker: ShopWalker, model: ShopModel, stream: Array, memory: Memory) -> tuple[int, int]:
    """Plan the best move. Gives the stretch of the path that it touches."""
    status, path = walker.status[0], walker.path[: trace_path(walker, model, stream)]
    aspired = min(np.rint(status.best * model.shop[0].ticks), status.cost)
    least, chosen = math.inf, (0, 0)
    for place, operation in enumerate(path):
        node = walker.nodes[operation]
        for option in span(model.operations[operation]):
            if option != node.option:
                length, after = best_reinsertion(walker, model, operation, option)
                key = length + memory.thrift * (model.options[option].time - node.time)
                if key < least:
                    key += FORBIDDEN * (memory.options[option] > status.step and length >= aspired)
                    key += 0.9 * uniform(stream)
                    if key < least:
                        least, chosen = key, (place, place + 1)
                        plan_reinsertion(walker, operation, option, after)
    for kind in JOB, MACHINE:
        first = 0
        while first < len(path):
            end = block_end(walker, kind, path, first)
            # Only a change at either end of a block can shorten the path through it.
            for variant in range(4 * min(end - first - 1, LONGEST_SHIFT)):
                count, forward, at_start = 2 + variant // 4, variant & 1 == 0, variant & 2 == 0
                if (count == 2 and not forward) or (count == end - first and not at_start):
                    continue
                begin = first if at_start else end - count
                chain = path[begin : begin + count]
                length = shift_length(walker, model, kind, chain, forward)
                if length < least and length != NO_MOVE:
                    tabu = length >= aspired and _shift_is_tabu(memory, chain, forward, status.step)
                    key = length + FORBIDDEN * tabu + 0.9 * uniform(stream)
                    if key < least:
                        least, chosen = key, (begin, begin + count)
                        plan_shift(walker, kind, chain, forward)
            first = end
    return chosen


@compiled
def _search(
    walker: ShopWalker, model: ShopModel, stream: Array, memory: Memory, steps: int
) -> None:
    status = walker.status[0]
    for _ in range(steps):
        status.step += 1
        begin, end = _choose(walker, model, stream, memory)
        chain = walker.path[begin:end]
        if len(chain) == 0:
            walker.facts[0].critical = 0
            continue
        moved = walker.moves[0].operation
        until = status.step + 2 + int(memory.tenure) + below(stream, int(2 * memory.tenure) + 2)
        if len(chain) == 1:
            memory.options[walker.nodes[moved].option] = until
        for other in chain:
            if other != moved:
                memory.arcs[_arc(moved, other) if moved == chain[0] else _arc(other, moved)] = until
        make_move(walker, model)
        walker.facts[0].critical = 0
        keep_if_best(walker, model)


TENURE, THRIFT = 3.3, 0.3


def critical_tabu(space: Space) -> Walk:
    model = space.model
    tenure = TENURE * (1 + len(model.jobs) / len(model.machines) / 4)
    memory = Memory(np.zeros(len(model.options), int), np.zeros(ARC_SLOTS, int), tenure, THRIFT)
    steps = max(space.moves_per_iteration // 8, 1)
    return lambda progress: _search(space.walker, model, space.stream, memory, steps)
