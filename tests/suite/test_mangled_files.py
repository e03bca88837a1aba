"""A mangled file is read or refused, and never ends in a traceback."""

import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from dispatchgym import BrokenRuleError, InputError, check, solve
from dispatchgym.config import Config

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/samples/format-1"
WORDS = ["", "0", "-1", "0.5", "1e308", "nan", "9" * 20, "x", '"', ",", "\n", "[]", "null", "²"]
READERS = {
    "lots.csv": (ROOT / "envs/jobshop/examples/lots.csv", lambda path: solve("jobshop", path)),
    "shop.txt": ("2 2 1\n2 1 1 5 2 1 3 2 4\n1 1 2 7\n", lambda path: solve("jobshop", path)),
    "day.csv": (ROOT / "envs/pbs/examples/day.csv", lambda path: solve("pbs", path)),
    "orders.csv": (
        "order,hours,release,due\nA,2.5,2026-05-04 06:00,2026-05-05\nB,8,2026-05-04,2026-05-09\n",
        lambda path: solve("lines", path),
    ),
    "config.yaml": (STORED / "training/config.yaml", Config.load),
    "shop.json": (STORED / "jobshop-disturbed.json", check),
    "lines.json": (STORED / "lines-replanned.json", check),
    "store.json": (STORED / "pbs-disturbed.json", check),
}


@pytest.mark.parametrize("name", READERS)
def test_any_word_may_be_replaced(name, tmp_path):
    (source, read), rng, path = READERS[name], random.Random(0), tmp_path / name
    text = source.read_text("utf-8") if isinstance(source, Path) else source
    words, accepted = list(re.finditer(r"[\w.-]+", text)), 0
    path.write_text(text, "utf-8")
    read(path)
    for word in rng.choices(words, k=150):
        path.write_text(text[: word.start()] + rng.choice(WORDS) + text[word.end() :], "utf-8")
        with suppress(InputError, BrokenRuleError):
            read(path)
            accepted += 1
    assert accepted < 150


@pytest.mark.filterwarnings("error")
def test_a_vanishing_rate_is_refused(tmp_path):
    (tmp_path / "orders.csv").write_text("product,quantity\nP,100\n")
    (tmp_path / "lines.csv").write_text("line\nA\n")
    (tmp_path / "rates.csv").write_text("product,line,rate\nP,A,1e-320\n")
    with pytest.raises(InputError, match="row 2: the order takes over"):
        solve("lines", tmp_path)
