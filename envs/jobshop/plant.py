"""The flexible job shop, as the shared code uses it."""

from dispatchgym.envs.core.plant import Plant, Problem, Score, Solution
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop import model, ranking, schedule  # noqa: F401 - a hook
from dispatchgym.envs.jobshop.drawing import ShopCharts
from dispatchgym.envs.jobshop.files import ShopFiles
from dispatchgym.envs.jobshop.floor import ShopFloorDays
from dispatchgym.envs.jobshop.generator import CncShops, RandomShops
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.kernel import start_of
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.observers import OBSERVERS
from dispatchgym.envs.jobshop.solutions import so_far


class ShopPlant(Plant[JobShop, ShopSettings, ShopModel, ShopState]):
    name = "jobshop"
    title = "Flexible job shop"
    instance_type = JobShop
    settings_type = ShopSettings
    generators = {"random": RandomShops, "cnc": CncShops}  # noqa: RUF012
    observers = OBSERVERS
    files, drawing, disturbances = ShopFiles(), ShopCharts(), ShopFloorDays()

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(schedule.check)

    def most_decisions(self, model: ShopModel) -> int:
        return int(model.shop["most_ready"][0])

    def size(self, model: ShopModel) -> int:
        return len(model.operations)

    def reward_unit(self, model: ShopModel) -> float:
        return float(model.shop[0].mean_time)

    def score(self, problem: Problem, state: ShopState) -> Score:
        rush = problem.model.shop["rush_job"][0]
        completion = None if rush == NONE else int(state.jobs["ready_at"][rush])
        return schedule.shop_score(int(state.progress["makespan"][0]), completion, problem.settings)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        return so_far(problem, replay(problem, decisions).state)

    def explain(self, problem: Problem, state: ShopState, decision: int) -> str:
        option = problem.model.options[decision]
        operation = problem.model.operations[option.operation]
        start = start_of(state, state.jobs[operation.job], option)
        return (
            f"run operation {operation.number} of job {problem.instance.job_names[operation.job]} "
            f"on machine {problem.instance.machine_names[option.machine]} "
            f"from {start} to {start + option.time}"
        )


PLANT = ShopPlant()
