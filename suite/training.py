"""Training from a config into a run folder."""

from dataclasses import astuple, dataclass, fields
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from dispatchgym.agents.trainer import Trainer, Validation
from dispatchgym.comparing import Comparison, compare_config
from dispatchgym.config import TRAINED, Config, ConfigReference
from dispatchgym.envs.errors import located
from dispatchgym.envs.files import write_atomically, write_csv
from dispatchgym.methods import POLICY_FILE, find_method
from dispatchgym.terminal import number, progress_bar, say

CURVE_FORMAT = 1
_RUN_FILES = (POLICY_FILE, "config.yaml", "curve.csv", "results.csv")


@dataclass(frozen=True)
class TrainingRun:
    folder: Path
    curve: list[Validation]
    comparison: Comparison | None  # if the config has a `compare` section

    @property
    def method(self) -> str:
        """The name under which `solve` and `compare` find the trained policy."""
        return f"ppo:{self.folder}"


def train(config: ConfigReference, *, output: str | PathLike[str] | None = None) -> TrainingRun:
    """Run a config's `train` section, and then its `compare` section if it has one."""
    loaded = Config.load(config, output)
    section = loaded.section("train")
    _check_comparison(loaded)
    keywords = loaded.file.settings | {"instance": _training_instances(loaded)}
    trainer = Trainer(loaded.plant.name, keywords, section, loaded.file.seed)
    folder = loaded.output
    resolved = _resolved(loaded)
    trainer.recipe = resolved["train"]
    _keep_earlier_run(folder)
    text = yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True, default_flow_style=None)
    write_atomically(folder / "config.yaml", text)

    with progress_bar() as bar:
        task = bar.add_task("training", total=1)

        def report(validated: bool) -> None:
            bar.update(task, completed=trainer.progress)
            if validated:
                _save(trainer, folder)
                say(_progress_line(trainer.curve[-1]), stderr=True)

        trainer.run(report)
    comparison = compare_config(loaded) if loaded.file.compare else None
    return TrainingRun(folder, trainer.curve, comparison)


def _check_comparison(config: Config) -> None:
    """Find a missing file or a wrong name before training, not after it."""
    if (section := config.file.compare) is not None:
        config.tasks(section.instances)
        with located(config.where):
            for name in section.methods:
                if name != TRAINED:
                    find_method(config.plant.name, config.method_name(name))


def _training_instances(config: Config) -> list[object] | None:
    entries = config.section("train").instances
    if entries is None:
        return None
    return [
        source
        for entry in entries
        for source in (config.references(entry.name) if entry.name else [config.generator(entry)])
    ]


def _resolved(config: Config) -> dict[str, Any]:
    """The config with every default filled in and paths that hold from any folder."""
    content: dict[str, Any] = config.file.model_dump(mode="json", exclude_none=True)
    content["output"] = "."
    content["settings"] = config.settings.model_dump(mode="json", exclude_none=True)
    for name in {"run", "train", "compare"} & content.keys():
        section = content[name]
        if entries := config.section(name).instances:
            section["instances"] = [item for e in entries for item in config.portable(e)]
        if "method" in section:
            section["method"] = config.portable_method(section["method"])
        if "methods" in section:
            section["methods"] = [*map(config.portable_method, section["methods"])]
    return content


def _keep_earlier_run(folder: Path) -> None:
    if not (folder / POLICY_FILE).exists() and not (folder / "config.yaml").exists():
        return
    aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    aside.mkdir()
    for name in _RUN_FILES:
        if (folder / name).exists():
            (folder / name).rename(aside / name)
    say(f"the earlier run is now in {aside}", stderr=True)


def _save(trainer: Trainer, folder: Path) -> None:
    trainer.best.save(folder / POLICY_FILE)
    header = [*(field.name for field in fields(Validation)), "format"]
    write_csv(folder / "curve.csv", [header, *([*astuple(p), CURVE_FORMAT] for p in trainer.curve)])


def _progress_line(point: Validation) -> str:
    return (
        f"{point.steps:>11,} steps {point.seconds:>5.0f} s   "
        f"validation objective {number(point.objective, 2)}"
    )
