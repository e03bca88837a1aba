"""The learning curve as a table, a picture and TensorBoard logs."""

from dataclasses import astuple, fields
from pathlib import Path

from matplotlib.figure import Figure
from torch.utils.tensorboard import SummaryWriter

from dispatchgym.agents.training.trainer import Trainer, Validation
from dispatchgym.envs.drawing.figures import house_style, picture
from dispatchgym.envs.formats.files import write_atomically, write_csv

CURVE_FORMAT = 1


def write_curve(trainer: Trainer, folder: Path) -> None:
    header = [*(field.name for field in fields(Validation)), "greedy", "format"]
    rows = ([*astuple(p), trainer.greedy_objective, CURVE_FORMAT] for p in trainer.history.curve)
    write_csv(folder / "curve.csv", [header, *rows])


@house_style()
def draw_curve(trainer: Trainer, folder: Path) -> None:
    curve, problems = trainer.history.curve, trainer.validation_problems
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([p.seconds / 60 for p in curve], [p.objective for p in curve], ".-", label="policy")
    axes.axhline(trainer.greedy_objective, color="0.35", linestyle="--", label="greedy")
    best = min(reversed(curve), key=lambda point: point.loss)
    axes.plot(best.seconds / 60, best.objective, "*", markersize=13, color="C1", label="kept")
    if trainer.history.imitated:
        until = trainer.history.imitation_seconds or trainer.history.seconds
        axes.axvspan(0, until / 60, color="0.93", zorder=0, label="imitation")
    better = "higher" if problems[0].plant.maximises else "lower"
    axes.set(xlabel="minutes of training", ylabel=f"mean objective ({better} is better)")
    axes.set_title(f"{problems[0].plant.name}: {len(problems)} validation instances")
    figure.legend(loc="outside lower center", ncols=4)
    write_atomically(folder / "curve.png", picture(figure, "png"))


def log_point(trainer: Trainer, writer: SummaryWriter) -> None:
    point = trainer.history.curve[-1]
    values = {"validation/objective": point.objective, "validation/loss": point.loss}
    values["validation/greedy"] = trainer.greedy_objective
    if point.steps and hasattr(trainer.model, "_logger"):
        values |= trainer.model.logger.name_to_value
    for name, value in values.items():
        writer.add_scalar(name, value, point.imitated + point.steps)
    writer.flush()
