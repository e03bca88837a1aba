"""What an agent sees of the store, a module for each env version."""

from dispatchgym.envs.pbs.observers.v0 import ObserverV0
from dispatchgym.envs.pbs.observers.v1 import ObserverV1

OBSERVERS = {"v0": ObserverV0(), "v1": ObserverV1()}
