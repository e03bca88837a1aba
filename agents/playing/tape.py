"""The record of one episode that a policy played."""

from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.records import Array, record

TOTALS = record(decisions=np.int64, choices=np.int64, cost=np.float64)
CHOICE = record(
    number=np.int64,  # of decisions before it
    count=np.int64,  # of candidates
    action=np.int64,
    log_probability=np.float64,
    value=np.float64,
    forecast=np.float64,
    moment=np.float64,
)


class Tape(NamedTuple):
    """Every decision, and for training each choice: a decision with more than one candidate."""

    totals: Array
    decisions: Array
    choices: Array  # empty unless they are recorded
    observations: Array  # a row for each choice, or one for all
    offered: Array  # likewise, the candidates' decisions

    def trimmed(self) -> "Tape":
        decisions, choices = self.totals["decisions"][0], self.totals["choices"][0]
        parts = self.choices[:choices], self.observations[:choices], self.offered[:choices]
        return Tape(self.totals, self.decisions[:decisions], *parts)


def new_tape(layout: Layout, length: int, recording: bool) -> Tape:
    rows = length if recording else 1
    return Tape(
        np.zeros(1, TOTALS),
        np.empty(length, np.int64),
        np.empty(length if recording else 0, CHOICE),
        np.empty((rows, layout.size), np.float32),
        np.empty((rows, layout.candidates), np.int64),
    )
