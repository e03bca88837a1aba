"""Public benchmark files: where they are kept and their best known objectives."""

import csv
import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dispatchgym.envs.errors import InputError

DATA_VARIABLE = "DISPATCHGYM_DATA"
_PLANT_OF_SET = {"assembly": "lines", "cicirello": "lines", "vallada-ruiz": "lines", "pbs": "pbs"}


@dataclass(frozen=True)
class Dataset:
    """One public instance file."""

    file: str
    lower_bound: float | None
    best_known: float | None
    url: str
    sha256: str
    licence: str

    @property
    def plant(self) -> str:
        return _PLANT_OF_SET.get(self.file.partition("/")[0], "jobshop")

    def path(self) -> Path:
        folder = os.environ.get(DATA_VARIABLE)
        if folder and (path := Path(folder, self.file)).is_file():
            return path
        where = f"{folder} has no such file" if folder else f"{DATA_VARIABLE} is not set"
        raise InputError(
            f"{self.file} is public data that is not part of DispatchGym, and {where}. "
            f"Save {self.url} as {self.file} in the folder that {DATA_VARIABLE} names."
        )


@cache
def catalog() -> dict[str, Dataset]:
    """Every public instance, by a name such as `brandimarte/mk01`."""
    with Path(__file__).with_name("catalog.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["file"].rpartition(".")[0]: Dataset(
                row["file"],
                float(row["lower"]) if row["lower"] else None,
                float(row["upper"]) if row["upper"] else None,
                row["url"],
                row["sha256"],
                row["licence"],
            )
            for row in csv.DictReader(file)
        }


def best_known(path: Path) -> float | None:
    """The best published objective for a file, which is recognised by its content."""
    if not path.is_file():
        return None
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    return next((data.best_known for data in catalog().values() if data.sha256 == digest), None)
