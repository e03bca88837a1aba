"""For tests that register methods or plants."""

import gymnasium as gym
import pytest

from dispatchgym.envs.core import registry
from dispatchgym.methods import registered


@pytest.fixture
def clean_registries():
    """What the test registers or installs is forgotten afterwards."""
    tables = [registry.PLANTS, registry.ENV_IDS, registry.ENV_VERSIONS, registry.ENV_KEYWORDS]
    kept = [(table, dict(table)) for table in (*tables, registered.REGISTERED, gym.registry)]
    registered._installed.cache_clear()
    yield
    for table, content in kept:
        table.clear()
        table.update(content)
    registered._installed.cache_clear()
    registry._installed.cache_clear()
