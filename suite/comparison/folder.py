"""A finished comparison, and its folder."""

import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field

from dispatchgym.comparison.runs import Run
from dispatchgym.comparison.standings import Standing, standings
from dispatchgym.envs.core.errors import located, unknown
from dispatchgym.envs.core.validation import Options, require
from dispatchgym.envs.formats.files import require_format, write_atomically
from dispatchgym.envs.formats.text import read_text
from dispatchgym.envs.registry import get_plant
from dispatchgym.results.encoding import parse_json
from dispatchgym.results.result import Result

COMPARISON_FORMAT = 1
INDEX_FILE = "comparison.json"


def run_path(folder: Path, key: str) -> Path:
    return folder / "runs" / f"{key}.json"


class Entry(Options):
    method: str
    instance: str
    seed: int
    key: Annotated[str, Field(pattern="^[0-9a-f]+$")] | None = None  # names its result file
    error: str = ""


class Index(Options):
    """What `comparison.json` holds."""

    model_config = ConfigDict(extra="ignore")

    format: int = COMPARISON_FORMAT
    name: str
    plant: str
    reference: str
    config: dict[str, Any]
    environment: dict[str, str]
    runs: list[Entry]

    def save(self, folder: Path) -> None:
        text = json.dumps(self.model_dump(mode="json"), ensure_ascii=False, indent=1)
        write_atomically(folder / INDEX_FILE, text + "\n")


@dataclass(frozen=True)
class Comparison:
    """Every method's run on every instance and seed."""

    folder: Path
    index: Index
    runs: list[Run]

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """The comparison that `compare` wrote to a folder."""
        folder = Path(folder)
        with located(path := folder / INDEX_FILE):
            content = parse_json(read_text(path), path)
            require_format(content, COMPARISON_FORMAT)
            index = Index.parse(content, "key")
            grid = {(entry.method, entry.instance) for entry in index.runs}
            full = all((index.reference, instance) in grid for _, instance in grid)
            require(grid and full, "the reference lacks runs")
        runs = []
        for entry in index.runs:
            result = Result.load(run_path(folder, entry.key)) if entry.key else None
            runs.append(Run(entry.method, entry.instance, entry.seed, result, entry.error))
        return cls(folder, index, runs)

    @property
    def results(self) -> list[Result]:
        """Of the runs that did not fail."""
        return [run.result for run in self.runs if run.result]

    @property
    def maximises(self) -> bool:
        return get_plant(self.index.plant).maximises

    @cached_property
    def standings(self) -> list[Standing]:
        """Each method's summary, the best first."""
        return standings(self.runs, self.index.reference, self.maximises)

    def __getitem__(self, method: str) -> Standing:
        by_name = {standing.method: standing for standing in self.standings}
        if method not in by_name:
            raise unknown("method", method, by_name)
        return by_name[method]
