"""What an agent sees of the lines, a module for each env version."""

from dispatchgym.envs.lines.observers.v0 import ObserverV0

OBSERVERS = {"v0": ObserverV0()}
