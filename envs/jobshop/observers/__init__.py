"""What an agent sees of the job shop, a module for each env version."""

from dispatchgym.envs.jobshop.observers.v0 import ObserverV0

OBSERVERS = {"v0": ObserverV0()}
