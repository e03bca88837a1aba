"""Public benchmark files: where they are kept, downloading them, and their best objectives."""

import csv
import hashlib
import os
import sys
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from dispatchgym.envs.core.errors import InputError, unknown
from dispatchgym.envs.formats.text import read_bytes

DATA_VARIABLE = "DISPATCHGYM_DATA"
OFFLINE_VARIABLE = "DISPATCHGYM_OFFLINE"
TIMEOUT = 15  # seconds without an answer


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("dispatchgym", appauthor=False)


def _digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


@dataclass(frozen=True)
class Dataset:
    """One public instance file."""

    file: str
    lower_bound: float | None
    best_known: float | None
    url: str
    sha256: str
    licence: str
    plant: str

    def path(self) -> Path:
        """In the user's data folder or the cache. It is downloaded if it is in neither."""
        folder = os.environ.get(DATA_VARIABLE)
        if folder and (own := Path(folder, self.file)).is_file():
            if _digest(own) != self.sha256:
                raise InputError(
                    f"{own} is not the published file: its SHA-256 differs. "
                    f"Replace it by {self.url}, or give its path to use it as it is"
                )
            return own
        cached = cache_folder() / self.file
        if not cached.is_file() or _digest(cached) != self.sha256:
            self._download(cached)
        return cached

    def _download(self, target: Path) -> None:
        import pooch

        if os.environ.get(OFFLINE_VARIABLE, "") not in ("", "0"):
            raise self._missing(f"{OFFLINE_VARIABLE} is set", target)
        logger = pooch.get_logger()
        was_disabled, logger.disabled = logger.disabled, True
        try:
            downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
            pooch.retrieve(self.url, self.sha256, target.name, target.parent, downloader=downloader)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = f"the server answers {status}" if status else error.strerror
            raise self._missing(str(cause or "there is no connection").lower(), target) from None
        except ValueError:
            raise self._missing("what came has another SHA-256", target) from None
        finally:
            logger.disabled = was_disabled
        print(f"downloaded {self.file} from {self.url} (licence: {self.licence})", file=sys.stderr)

    def _missing(self, cause: str, target: Path) -> InputError:
        return InputError(
            f"{self.file} is public data and was not downloaded: {cause}. Save {self.url} as "
            f"{target}, or as {self.file} in the folder that {DATA_VARIABLE} names"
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
                row["plant"],
            )
            for row in csv.DictReader(file)
        }


@cache
def public_files(plant: str) -> dict[str, Dataset]:
    return {name: data for name, data in catalog().items() if data.plant == plant}


def fetch(name: str) -> dict[str, Path]:
    """Download a public set, an instance, a `*` pattern or `all`. Gives each instance's file."""
    pattern = "*" if name == "all" else name
    found = [n for n in catalog() if fnmatchcase(n, pattern) or n.partition("/")[0] == name]
    if not found:
        sets = dict.fromkeys(known.partition("/")[0] for known in catalog())
        raise unknown("public set", name, [*sets, "all"])
    return {each: catalog()[each].path() for each in found}


def best_known(path: Path) -> float | None:
    """The best published objective for a file, which is recognised by its content."""
    digest = path.is_file() and _digest(path)
    return next((data.best_known for data in catalog().values() if data.sha256 == digest), None)
