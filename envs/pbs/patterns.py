"""A small automaton over the delivered sequence, for forecasting its score quickly.

A *pattern* sums up the deliveries so far: the gap since the last hybrid, and the open drive
block. Each step charges a loss as soon as it is all but certain. Only forecasts use this; the
kernel keeps the exact counts.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.pbs.instance import StoreSettings

KINDS = 4
LONGEST_LEAD = 4  # a block whose first run is longer is written off
APPRAISAL_ROUNDS = 24

STEP = record(next=np.uint32, loss=np.float32, regret=np.float32)  # regret: loss + next prospect
PATTERN = record(
    prospect=np.float32,  # the loss to expect from here, above the average
    closing=np.float32,  # the loss if the day ends here
    gap=np.int8,  # -1 before the first hybrid
    lead=np.int8,  # -1 once the block is written off
    first_four_wheel=np.bool_,
    in_second_run=np.bool_,
)

Block = tuple[bool, bool, int] | None  # as the last three fields of PATTERN; None at the start


def _space(gap: int, hybrid: bool, wanted: int, hybrids_abound: bool) -> tuple[int, float]:
    """The next gap and the spacing points lost.

    Where hybrids abound, some must be badly spaced anyway, and what counts is other bodies that
    fill no proper gap. Both ways of counting add up to the same score.
    """
    after = 0 if hybrid else (gap if gap in (-1, wanted + 1) else gap + 1)
    if not hybrids_abound:
        return after, float(0 <= gap < wanted if hybrid else gap == wanted)
    if hybrid:
        return after, gap / wanted if 0 < gap < wanted else 0.0
    if gap in (-1, wanted + 1):
        return after, 1 / wanted
    return after, after / wanted if gap == wanted else 0.0


def _balance(block: Block, four_wheel: bool) -> tuple[Block, float]:
    """The next block and the balance points lost."""
    if block is None:
        return (four_wheel, False, 1), 0.0
    first, in_second_run, lead = block
    if four_wheel != first:
        return (first, True, max(lead - 1, -1)), float(lead == 0)
    if in_second_run:
        return (first, False, 1), float(lead > 0)
    return (first, False, lead + 1 if 0 < lead < LONGEST_LEAD else -1), float(lead == LONGEST_LEAD)


@lru_cache(maxsize=16)
def _automaton(wanted: int, abound: bool, spacing: float, balance: float) -> tuple[Array, Array]:
    runs = [(False, lead) for lead in (-1, *range(1, LONGEST_LEAD + 1))]
    runs += [(True, lead) for lead in range(-1, LONGEST_LEAD)]
    blocks: list[Block] = [None, *((first, *run) for first in (False, True) for run in runs)]
    index = {key: i for i, key in enumerate(product(range(-1, wanted + 2), blocks))}
    steps, patterns = np.zeros((len(index), KINDS), STEP), np.zeros(len(index), PATTERN)
    for (gap, block), pattern in index.items():
        first, in_second_run, lead = block or (False, False, 0)
        unused = gap / wanted if abound and 0 < gap <= wanted else 0
        patterns[pattern] = (
            0,
            spacing * unused + balance * (lead > 0),
            gap,
            lead,
            first,
            in_second_run,
        )
        for kind in range(KINDS):
            next_gap, badly_spaced = _space(gap, kind % 2 == 1, wanted, abound)
            next_block, unbalanced = _balance(block, kind >= 2)
            loss = spacing * badly_spaced + balance * unbalanced
            steps[pattern, kind] = index[next_gap, next_block], loss, 0
    return steps, patterns


def build(hybrids: int, bodies: int, settings: StoreSettings) -> tuple[Array, Array, float]:
    """The steps, the patterns (0 is the start), and the loss that no step will charge."""
    wanted = settings.hybrid_gap
    surplus = hybrids - 1 - (bodies - hybrids) / wanted if wanted else 0
    weights = settings.spacing_weight, settings.balance_weight
    steps, patterns = _automaton(wanted, surplus > 0, *weights)
    return steps.copy(), patterns.copy(), settings.spacing_weight * max(surplus, 0)


@compiled
def appraise(steps: Array, patterns: Array, shares: Array, choice: float) -> float:
    """Fill in prospects and regrets by value iteration, and return the mean loss per body.

    The model: every delivery takes the best of `choice` bodies, drawn by the kinds' `shares`.
    """
    mean_loss = 0.0
    for pattern in patterns:
        pattern.prospect = 0.0
    for _ in range(APPRAISAL_ROUNDS):
        for index in range(len(patterns)):
            for step in steps[index]:
                step.regret = step.loss + patterns[step.next].prospect
        for index in range(len(patterns)):
            expected = 0.0
            for kind in range(KINDS):
                regret, worse = steps[index, kind].regret, 0.0
                for other in range(KINDS):
                    if (steps[index, other].regret, other) > (regret, kind):
                        worse += shares[other]
                if shares[kind]:
                    expected += regret * ((worse + shares[kind]) ** choice - worse**choice)
            if index == 0:
                mean_loss = expected
            # Half steps, because the wanted sequence is periodic and full steps would oscillate.
            patterns[index].prospect = (patterns[index].prospect + expected - mean_loss) / 2
    return mean_loss
