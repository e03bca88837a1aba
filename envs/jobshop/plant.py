"""The flexible job shop, as the shared code uses it."""

from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.disturbed.shop_floor import has_events, without_events
from dispatchgym.envs.core.native.pruning import with_constants
from dispatchgym.envs.core.plant import Generator, Plant, Problem, Score, Solution
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop import checker, forecast, model, ranking, timing  # noqa: F401 - hooks
from dispatchgym.envs.jobshop.disturbed.shop_floor import ShopFloorDays
from dispatchgym.envs.jobshop.drawing import ShopCharts
from dispatchgym.envs.jobshop.files import ShopFiles
from dispatchgym.envs.jobshop.generators.benchmarks import ClassicShops, WideShops
from dispatchgym.envs.jobshop.generators.mixed import CncShops, RandomShops
from dispatchgym.envs.jobshop.generators.workshops import Workshops
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.observers import OBSERVERS
from dispatchgym.envs.jobshop.packing.shop import pack
from dispatchgym.envs.jobshop.schedule.solutions import so_far
from dispatchgym.envs.jobshop.scoring import score_of
from dispatchgym.envs.jobshop.streams.generator import Streams
from dispatchgym.envs.jobshop.streams.plant import StreamPlant, settled
from dispatchgym.envs.jobshop.views.offline import ShopViews


@compiled
def _timing(model: ShopModel, state: ShopState, decision: int) -> timing.Timing:
    return timing.of_decision(model, state, decision)


class ShopPlant(Plant[JobShop, ShopSettings, ShopModel, ShopState]):
    name = "jobshop"
    title = "Flexible job shop"
    instance_type = JobShop
    settings_type = ShopSettings
    generators = {  # noqa: RUF012
        "random": RandomShops,
        "cnc": CncShops,
        "workshop": Workshops,
        "stream": Streams,
        "classic": ClassicShops,
        "wide": WideShops,
    }
    observers = OBSERVERS
    files, drawing, disturbances = ShopFiles(), ShopCharts(), ShopFloorDays()
    views = ShopViews()

    pack = staticmethod(pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(checker.check)
    settled = staticmethod(settled)

    def __init__(self) -> None:
        self._online = StreamPlant(self)

    def under(self, settings: ShopSettings) -> Plant:
        return self._online if settings.online else self

    def default_generator(self, settings: ShopSettings) -> Generator:
        return Streams() if settings.online else RandomShops()

    def lean(self, model: ShopModel) -> ShopModel:
        if has_events(model):
            return model
        lean, shop = without_events(model), model.shop[0]
        if not shop.plain or shop.rush_job != NONE:
            return lean
        flags = "plain", "rush_job", "has_changeovers", "has_calendars"
        return lean._replace(shop=with_constants(model.shop, *flags))

    def most_decisions(self, model: ShopModel) -> int:
        return int(model.shop["most_ready"][0])

    def size(self, model: ShopModel) -> int:
        return len(model.operations)

    def reward_unit(self, model: ShopModel) -> float:
        shop = model.shop[0]
        if shop.plain:
            return float(shop.mean_time / shop.ticks)
        return float(shop.mean_price * shop.mean_time / shop.open_share / shop.ticks)

    def variant(self, instance: JobShop, settings: ShopSettings) -> dict[str, str]:
        objective = instance.objective_under(settings)
        return {} if objective == "makespan" else {"objective": objective}

    def score(self, problem: Problem, state: ShopState) -> Score:
        ends = state.jobs["ended_at"][: len(problem.model.jobs)]
        return score_of(problem.instance, problem.settings, ends)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        return so_far(problem, replay(problem, decisions).state)

    def explain(self, problem: Problem, state: ShopState, decision: int) -> str:
        option = problem.model.options[decision]
        operation = problem.model.operations[option.operation]
        timed = _timing(problem.model, state, int(decision))
        start, end, changeover = map(problem.instance.in_units, timed)
        return (
            f"run operation {operation.number} of job {problem.instance.job_names[operation.job]} "
            f"on machine {problem.instance.machine_names[option.machine]} "
            f"from {start} to {end}{f', after a changeover of {changeover}' * bool(changeover)}"
        )


PLANT = ShopPlant()
