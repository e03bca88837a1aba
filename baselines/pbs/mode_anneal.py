"""The contest entry's `mode-anneal`: a plan gives each body a lane and a number of returns."""

import math

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.pbs.rules import WAIT, delivery_from, lane_preferences, mode_greedy
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play, dispatch
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.pbs import kernel
from dispatchgym.envs.pbs.model import STRIDE, Move, StoreModel, StoreState

PLAN = record(lane=np.int64, returns=np.int64)
LANE_WEIGHTS = (11, 10, 9, 7, 6, 5)  # from the nearest lane to the farthest
MOVES = 30_000
FIRST_TEMPERATURE, LAST_TEMPERATURE = 0.1, 0.002


@inlined
def _next_decision(model: StoreModel, state: StoreState, plan: Array, for_returned: Array) -> int:
    status = state.status[0]
    if status.delivering:
        lane = 0
        for other in range(1, model.store[0].lanes):
            if kernel.due_at(model, state, other) < kernel.due_at(model, state, lane):
                lane = other
        return delivery_from(model, state, plan, lane)
    for lane in for_returned:
        if kernel.can_receive(model, state, Move.FROM_RETURN.value, lane):
            return Move.FROM_RETURN.value * STRIDE + lane
    lane = plan[min(status.painted, len(plan) - 1)].lane
    if kernel.can_receive(model, state, Move.FROM_PAINT.value, lane):
        return Move.FROM_PAINT.value * STRIDE + lane
    return WAIT


@compiled
def _decision(model: StoreModel, state: StoreState, plan: Array, for_returned: Array) -> int:
    return _next_decision(model, state, plan, for_returned)


@compiled
def _cost(model: StoreModel, state: StoreState, plan: Array, for_returned: Array) -> float:
    kernel.reset(model, state)
    while not kernel.finished(model, state):
        kernel.apply(model, state, _next_decision(model, state, plan, for_returned))
    return kernel.estimate(model, state)


def _plan_of(problem: Problem, decisions: Array) -> Array:
    plan, play = np.zeros(len(problem.model.kinds), PLAN), Play(problem)
    for decision in decisions:
        move, lane = divmod(decision, STRIDE)
        if move == Move.FROM_PAINT:
            plan["lane"][play.state.status[0].painted] = lane
        elif move == Move.TO_RETURN:
            body = play.state.bodies[lane, 0]
            plan["returns"][body.number] = body.returns + 1
        play.apply(decision)
    return plan


def mode_anneal(problem: Problem, budget: Budget) -> Array:
    model, state, rng = problem.model, problem.plant.new_state(problem.model), budget.rng()
    nearest, for_returned = lane_preferences(model)
    weights = [LANE_WEIGHTS[min(rank, len(LANE_WEIGHTS) - 1)] for rank in range(len(nearest))]
    lanes = np.repeat(nearest, weights)
    plan = best = _plan_of(problem, mode_greedy(problem, budget))
    cost = best_cost = _cost(model, state, plan, for_returned)
    first = min(model.store[0].taken, len(plan) - 1)
    for progress in budget.steps(MOVES):
        temperature = FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE) ** progress
        moved, returned, lane, sign, chance = rng.random(5)
        trial = plan.copy()
        trial["lane"][first + int(moved * (len(plan) - first))] = lanes[int(lane * len(lanes))]
        returns, body = trial["returns"], first + int(returned * (len(plan) - first))
        returns[body] = min(max(returns[body] + (1 if sign < 0.5 else -1), 0), 3)
        trial_cost = _cost(model, state, trial, for_returned)
        if trial_cost <= cost or chance < math.exp((cost - trial_cost) / temperature):
            plan, cost = trial, trial_cost
            if cost < best_cost:
                best, best_cost = plan, cost
                budget.found(cost)
    return dispatch(problem, lambda play: _decision(model, play.state, best, for_returned))
