"""The job shop on the shop floor's clock: what replanning and plan-following ask of it."""

from dispatchgym.envs.core.machines import ShopFloor, Task
from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop import disturbed, schedule
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.model import ShopModel
from dispatchgym.envs.jobshop.solutions import so_far


class ShopFloorDays(ShopFloor):
    draw_events = staticmethod(disturbed.draw_events)
    remainder = staticmethod(disturbed.remainder)
    so_far = staticmethod(so_far)
    whole_times = True

    def task_name(self, task: Task) -> str:
        return f"operation {task[1]} of job {task[0]}"

    def fingerprint(self, instance: JobShop) -> Array:
        return instance.option_time

    def names(self, problem: Problem) -> tuple[list[str], list[str]]:
        return [*map(str, problem.instance.job_names)], [*map(str, problem.instance.machine_names)]

    def begins(self, problem: Problem, solution: Solution) -> list[tuple[float, Task, str]]:
        jobs, placements = self.names(problem)[0], schedule.ShopSchedule.parse(solution).operations
        placements.sort(key=lambda p: (p.start, p.end, p.operation))
        return [(p.start, (jobs[p.job - 1], p.operation), p.machine) for p in placements]

    def decision_for(self, problem: Problem) -> dict[tuple[Task, str], int]:
        (jobs, machines), options = self.names(problem), problem.model.options
        owners = problem.model.operations[["job", "number"]][options["operation"]].tolist()
        return {
            ((jobs[job], number), machines[options[decision].machine]): decision
            for decision, (job, number) in enumerate(owners)
        }

    def claims(self, model: ShopModel, decisions: Array) -> tuple[Array, Array, Array]:
        operations = model.options["operation"][decisions]
        return operations, model.options["machine"][decisions], model.operations["job"][operations]
