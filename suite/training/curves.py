"""The learning curve as a table, a picture and TensorBoard logs."""

import io
import os
import time
import uuid
from dataclasses import astuple, fields
from pathlib import Path

from matplotlib.figure import Figure
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.summary.writer.record_writer import RecordWriter

from dispatchgym.agents.training.history import Validation
from dispatchgym.agents.training.trainer import Trainer
from dispatchgym.envs.drawing.figures import house_style, picture
from dispatchgym.envs.formats.files import write_atomically, write_csv, writing

CURVE_FORMAT = 1


def write_curve(trainer: Trainer, folder: Path) -> None:
    """`curve.csv`, with a row for each validation."""
    header = [*(field.name for field in fields(Validation)), "greedy", "format"]
    rows = ([*astuple(p), trainer.greedy_objective, CURVE_FORMAT] for p in trainer.history.curve)
    write_csv(folder / "curve.csv", [header, *rows])


@house_style()
def draw_curve(trainer: Trainer, folder: Path) -> None:
    """`curve.png`."""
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


class EventLog:
    """A TensorBoard event file in `folder`.

    TensorBoard's own writer works in a thread, which a full disk ends with a traceback.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / f"events.out.tfevents.{time.time():.0f}.{uuid.uuid4().hex[:8]}"

    def add_point(self, trainer: Trainer) -> None:
        """Log the latest validation."""
        point = trainer.history.curve[-1]
        values = {"validation/objective": point.objective, "validation/loss": point.loss}
        values["validation/greedy"] = trainer.greedy_objective
        if point.steps and hasattr(trainer.model, "_logger"):
            values |= trainer.model.logger.name_to_value
        if not self.path.exists():
            write_atomically(self.path, _record(Event(file_version="brain.Event:2")))
        event = Event(wall_time=time.time(), step=point.imitated + point.steps)
        for name, value in values.items():
            event.summary.value.add(tag=name, simple_value=float(value))
        # A TensorBoard that is watching would not notice the file being replaced.
        with writing(self.path):
            size = self.path.stat().st_size
            try:
                with self.path.open("ab") as file:
                    file.write(_record(event))
            except OSError:
                os.truncate(self.path, size)
                raise


def _record(event: Event) -> bytes:
    buffer = io.BytesIO()
    RecordWriter(buffer).write(event.SerializeToString())
    return buffer.getvalue()
