"""Pictures of an online shop as it stands."""

from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.drawing.chart import Chart
from dispatchgym.envs.jobshop.drawing import ShopCharts
from dispatchgym.envs.jobshop.streams.model import StreamState
from dispatchgym.envs.jobshop.streams.solutions import so_far


class StreamCharts(ShopCharts):
    def _chart_so_far(self, problem: Problem, state: StreamState) -> Chart:
        now = problem.instance.in_units(int(state.status[0].now))
        return self.chart(problem, so_far(problem, state)).until(float(now))
