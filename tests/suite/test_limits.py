"""What is too large is refused before it is built, and large times stay exact."""

import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from dispatchgym import InputError, solve
from dispatchgym.config import Config
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.jobshop.instance import MAX_TIME
from dispatchgym.envs.lines import OrderBook
from dispatchgym.envs.registry import ENV_IDS, get_plant


@pytest.fixture
def little_memory():
    for name in ENV_IDS:
        get_plant(name)
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(
    ("plant", "content", "message"),
    [
        ("jobshop", "1000000000 5\n", "line 1: the number of jobs must be from 1 to 200000"),
        ("jobshop", "1 1000000000\n0 1\n", "line 1: the number of machines must be from 1"),
        ("jobshop", "1 2 1\n1000000000 1 1 5\n", "line 2: the number of operations must be"),
        ("lines", "1000000000 2\n2\n", "line 1: the number of orders must be from 1 to 100000"),
        ("lines", "90000 400\n400\n", "line 1: the setup matrices would have over"),
        ("lines", "Problem Size: 1000000000\n", "line 1: the problem size must be from 1"),
        ("lines", "1 2 3 4 5 6\n" * 2_000_000, "more than 1100000 lines"),
        ("pbs", "power,drive\n" + "fuel,2\n" * 50_001, "row 50002: more than 50000 rows"),
        ("pbs", "power,drive\n" + "f,2\n" * 2_000_000, "more than 1048576 rows"),
    ],
    ids=range(9),
)
def test_an_oversized_file_is_refused(tmp_path, plant, content, message, little_memory):
    (tmp_path / "big.txt").write_text(content)
    with pytest.raises(InputError, match=message):
        solve(plant, tmp_path / "big.txt")


def rewritten(path, change):
    """A workbook whose sheet is written by `change`, from the XML of a small one."""
    book = openpyxl.Workbook()
    book.active.append(["power", "drive"])
    book.save(path.with_suffix(".zip"))
    with (
        zipfile.ZipFile(path.with_suffix(".zip")) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as member:
                content = old.read(name)
                member.writelines(change(content) if "sheet1" in name else [content])
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: [xml, *[b" " * 10**6] * 501], "unpacks to over 500 MB"),
        (lambda xml: [xml.replace(b'<row r="1"', b'<row r="1000000000"')], "more than 1048576"),
    ],
)
def test_a_workbook_that_unfolds_is_refused(tmp_path, change, message, little_memory):
    with pytest.raises(InputError, match=message):
        solve("pbs", rewritten(tmp_path / "day.xlsx", change))


def test_a_yaml_alias_bomb_is_refused(tmp_path, little_memory):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    (tmp_path / "bomb.yaml").write_text("\n".join(["a0: &a0 [x]", *levels]))
    with pytest.raises(InputError, match="unfolds to over"):
        Config.load(tmp_path / "bomb.yaml")


@pytest.mark.parametrize("plant", ENV_IDS)
def test_no_generator_takes_a_billion_of_anything(plant):
    for generator in get_plant(plant).generators.values():
        for option in generator.model_fields:
            with pytest.raises(InputError, match=option):
                generator.parse({option: 10**13 if "time" in option else 10**9}, "option")


@pytest.mark.parametrize("method", ["greedy", "ppo", "tabu", "sa", "beam"])
def test_the_longest_times_do_not_overflow(method):
    shop = JobShop.from_jobs([[{1: MAX_TIME - job}] * 20 for job in range(20)])
    assert solve("jobshop", shop, method, iterations=3).objective == 400 * MAX_TIME - 20 * 190
    book = OrderBook(np.full((40, 1), 1e12 - 1))
    assert solve("lines", book, method, iterations=3).objective == 8 * (1e12 - 1)
