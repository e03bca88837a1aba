"""A plan for the lines and its checker, which shares no logic with the kernel."""

from dispatchgym.envs.lines.schedule.rules import PlantRules
from dispatchgym.envs.lines.schedule.scoring import check
from dispatchgym.envs.lines.schedule.slots import TOLERANCE, Slot, Timetable
from dispatchgym.envs.lines.schedule.timing import run_lines, timetable

__all__ = ["TOLERANCE", "PlantRules", "Slot", "Timetable", "check", "run_lines", "timetable"]
