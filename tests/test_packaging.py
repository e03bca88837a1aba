"""Installs outside the checkout. They borrow the test run's libraries, so no registry is asked."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from numba.core.caching import UserWideCacheLocator

ROOT = Path(__file__).parents[1]
FOLDERS = {name: f"{name}/" for name in ("agents", "baselines", "configs", "envs")} | {"suite": ""}

UNGUARDED_SCRIPT = """
import dispatchgym
section = {"instances": ["random:1", "random:2"], "methods": ["greedy", "ppo", "priority-sampling"]}
comparison = dispatchgym.compare({"plant": "jobshop", "compare": section | {"iterations": 2}})
print(len(comparison.results), dispatchgym.__file__)
"""


def run(*arguments, **keywords):
    done = subprocess.run([*map(str, arguments)], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix() for path in paths if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in ("init",), ("add", "."), ("commit", "--no-gpg-sign", "--message", "all"):
        run(*git, *step)
    run(sys.executable, "-m", "build", "--no-isolation", cwd=folder)
    wheel, sdist = (next(folder.glob(f"dist/*{suffix}")) for suffix in (".whl", ".tar.gz"))
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{folder.as_uri()}"}


def install(source, folder):
    """The new venv's programs, and the package in it."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    programs, packages = Path(paths["scripts"]), Path(paths["purelib"])
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    options = "--no-deps --no-index --no-build-isolation --ignore-installed --no-compile"
    run(programs / "python", "-m", "pip", "install", *options.split(), source)
    return programs, packages / "dispatchgym"


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_every_kind_of_install_holds_every_module_and_data_file(sources, kind, tmp_path):
    programs, package = install(sources[kind], tmp_path / "venv")
    expected = {place + file for name, place in FOLDERS.items() for file in files_in(ROOT / name)}
    assert files_in(package) == expected
    assert "solve" in run(programs / "dispatchgym", "--help", cwd=tmp_path)


def lend_compiled_code(package, cache):
    """What the checkout has compiled so far fits the install, and spares it minutes."""
    for name, place in FOLDERS.items():
        for compiled in (ROOT / name).rglob("*.nb[ic]"):
            folder = package / place / compiled.parents[1].relative_to(ROOT / name)
            own = UserWideCacheLocator.get_suitable_cache_subpath(str(folder / "module.py"))
            (cache / "numba" / own).mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, cache / "numba" / own)


def test_a_read_only_install_solves_trains_and_compares(sources, tmp_path):
    programs, package = install(sources["wheel"], tmp_path / "venv")
    for module in list(package.rglob("__init__.py")):  # unlike permissions, this also stops root
        module.with_name("__pycache__").touch()
    before = sorted(package.rglob("*"))
    own = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    place = {"cwd": tmp_path, "env": own | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
    solve = (programs / "dispatchgym", "solve", "pbs", "day-1", "--method", "straight")
    first, second = (subprocess.run(solve, capture_output=True, text=True, **place) for _ in "12")
    assert (first.stderr.count("compiling"), second.returncode, second.stderr) == (1, 0, "")
    lend_compiled_code(package, tmp_path / "cache")
    (tmp_path / "short.yaml").write_text(
        "plant: jobshop\ntrain: {steps: 64, validation_instances: 2, ppo: {envs: 4, rollout: 16}}"
    )
    assert "use the policy" in run(programs / "dispatchgym", "train", "short.yaml", **place)
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    assert run(programs / "python", "script.py", **place) == f"6 {package / '__init__.py'}\n"
    assert sorted(package.rglob("*")) == before


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("ortools", ("solve", "jobshop", "cnc", "--method", "exact"), "exact"),
        ("ray", ("compare", "on-ray.yaml"), "ray"),
    ],
)
def test_a_missing_extra_names_its_command(cli, monkeypatch, module, arguments, extra):
    Path("on-ray.yaml").write_text(
        "{plant: jobshop, backend: ray, compare: {instances: cnc, methods: greedy}}"
    )
    for name in [module, *(name for name in sys.modules if name.startswith(f"{module}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    outcome = cli(*arguments)
    assert outcome.code == 2
    assert f'pip install "dispatchgym[{extra}]"' in outcome.err
