"""What an episode of the job shop is expected to cost."""

import math

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined, subroutine
from dispatchgym.envs.jobshop.kernel import finished, machine_end, survey
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.timing import job_cost

QUEUEING = 0.5  # the waiting to expect, as a share of the time that a job still needs


@inlined
def _forecast_makespan(model: ShopModel, state: ShopState) -> float:
    """A soft maximum of the jobs' and machines' ends, so that every near-critical one counts.

    It hardens as the work runs out.
    """
    shop, progress = model.shop[0], state.progress[0]
    latest = max(progress.job_end, progress.machine_end)
    softness = 0.3 * math.sqrt(shop.mean_time * max(latest - progress.now, 1.0))
    sharpness, crowd = 1 / softness, 0.0
    for job in state.jobs[: shop.jobs]:
        crowd += kernel.nearness((latest - job.next_start - job.work_left) * sharpness)
    for machine in state.machines[: shop.machines]:
        crowd += kernel.nearness((latest - machine_end(state, machine)) * sharpness)
    return latest + softness * math.log(crowd)


@subroutine
def _forecast_prices(model: ShopModel, state: ShopState) -> float:
    """The objective, in ticks, if each job queued for a fixed share of what it still needs."""
    shop, cost = model.shop[0], 0.0
    for index, job in enumerate(state.jobs[: shop.jobs]):
        ahead = int(job.lead_left * (1 + QUEUEING)) if job.operations_left else 0
        own = job_cost(model, model.jobs[index], job.next_start + ahead)
        cost = max(cost, own) if shop.worst_only else cost + own
    return cost


@implements(kernel.estimate, ShopModel)
def estimate(model: ShopModel, state: ShopState) -> float:
    shop = model.shop[0]
    survey(model, state)
    if not shop.plain:
        cost = _forecast_prices(model, state)
    elif finished(model, state):
        cost = float(state.progress[0].makespan)
    else:  # in 64ths, so that rewards add up without rounding
        cost = int(_forecast_makespan(model, state) * 64) / 64
    if shop.rush_job != NONE:
        rush = state.jobs[shop.rush_job]
        cost += shop.rush_weight * (rush.ended_at + rush.least_work_left)
    return cost / shop.ticks
