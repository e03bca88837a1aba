"""`greedy`'s rule for a shop that is not plain.

A decision's key is its start plus a *bias* that depends only on its own job and machine, so it
stays valid until one of those gets another operation.
"""

import math

import numpy as np

from dispatchgym.envs.core.compiling import subroutine
from dispatchgym.envs.jobshop.model import ShopModel, ShopState
from dispatchgym.envs.jobshop.timing import Timing

SLACK_SCALE = 4.0  # mean times; less than this hardly counts
MOST_SLACK = 50.0  # in that scale, so that a job without a due date still gets its turn


@subroutine
def bias(model: ShopModel, state: ShopState, decision: int, timing: Timing) -> np.float32:
    shop, weights, option = model.shop[0], model.weights[0], model.options[decision]
    operation = model.operations[option.operation]
    terms, job = model.jobs[operation.job], state.jobs[operation.job]
    idle = timing.start - timing.changeover - state.machines[option.machine].free_at
    has_choice = operation.end - operation.first > 1
    waste = (
        weights.slowness * (option.time - operation.fastest)
        + weights.priced_loss
        * (model.machines[option.machine].price * option.time - operation.cheapest)
        + weights.idle * min(idle, 2 * shop.mean_time)
        + weights.changeover * timing.changeover
        + weights.pause * (timing.end - timing.start - option.time) * has_choice
    )
    spare = terms.target - timing.start - job.lead_left
    slack = spare - weights.allowance * (job.lead_left - operation.lead)
    slack *= shop.open_share / (SLACK_SCALE * shop.mean_time)
    rank = (
        weights.urgency * terms.urgency
        + weights.effort * math.log((operation.expected + timing.changeover) / shop.mean_time + 0.1)
        + weights.rest * math.log(max(job.work_left, 0.0) / shop.mean_time + 0.5)
        + (weights.slack if slack > 0 else weights.overdue)
        * math.log(1 + (min(slack, MOST_SLACK) if slack > 0 else -slack))
        + weights.lost * (spare < 0)
    )
    return np.float32(waste + rank * shop.mean_time)
