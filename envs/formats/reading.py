"""The settings that say how a user's file is to be read."""

from dispatchgym.envs.core.validation import Options


class ReadingSettings(Options):
    """Every plant with files has these among its settings."""
