"""Config files, and the problems that they name."""

from dispatchgym.config.loading import Config, shipped_configs, split_name
from dispatchgym.config.schema import (
    UNDISTURBED,
    CompareSection,
    ConfigFile,
    ConfigReference,
    Entrant,
    Instances,
    Limits,
    RunSection,
    TrainSection,
)

__all__ = [
    "UNDISTURBED",
    "CompareSection",
    "Config",
    "ConfigFile",
    "ConfigReference",
    "Entrant",
    "Instances",
    "Limits",
    "RunSection",
    "TrainSection",
    "shipped_configs",
    "split_name",
]
