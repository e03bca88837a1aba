"""A mangled input is read or refused, and never ends in a traceback."""

import random
import re
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

from dispatchgym import InputError
from dispatchgym.envs.registry import get_plant

CASES = Path(__file__).with_name("cases")
WORDS = [
    *("", "0", "-1", "0.5", "1e308", "nan", "9" * 20, "x", '"', ",", "\n", "[]", "null", "²", "-"),
    *("Total", "1:30", "46147", "20260504", "1/2/3", "2026-05", "0001-01-02", "/", "(start)"),
    *("machine", "time", "job", "product", "Lathes", "1e-300", "24:00", "2998-01-01", "min"),
]
SOURCES = {
    "shop": ("jobshop", get_plant("jobshop").files.examples["workshop"]),
    "lines": ("lines", get_plant("lines").files.examples["workshop"]),
    "graph": ("jobshop", CASES / "json-options-and-precedences.json"),
    "rows": ("jobshop", CASES / "json-rows-of-operations.json"),
    "matrices": ("jobshop", CASES / "json-duration-and-machine-matrices.json"),
    "taillard": ("jobshop", CASES / "taillard-times-and-machines.txt"),
    "flow": ("jobshop", "job,M1,M2,due\nJ1,3,4,9\nJ2,5,6,9\nJ3,1,2,9\n"),
}
ROUNDS = 60


@pytest.mark.parametrize("name", SOURCES)
def test_any_word_may_be_replaced(name, tmp_path):
    (plant, source), rng, path = SOURCES[name], random.Random(0), tmp_path / "input"
    if isinstance(source, str):
        path.write_text(source)
    elif source.is_dir():
        shutil.copytree(source, path, ignore=shutil.ignore_patterns("read-me*"))
    else:
        shutil.copy(source, path)
    files, found, accepted = sorted(path.glob("*")) or [path], get_plant(plant), 0
    for file in rng.choices(files, k=ROUNDS):
        text = file.read_text("utf-8")
        word = rng.choice([*re.finditer(r"[\w.:-]+", text)])
        file.write_text(text[: word.start()] + rng.choice(WORDS) + text[word.end() :], "utf-8")
        with suppress(InputError):
            found.files.read(path, found.settings_type())
            accepted += 1
        file.write_text(text, "utf-8")
    assert 0 < accepted < ROUNDS
