"""Models saved by Stable-Baselines3 name their policy's class by this module."""

from dispatchgym.agents.networks.candidates import CandidateNetwork
from dispatchgym.agents.networks.pooling import CandidatePolicy

__all__ = ["CandidateNetwork", "CandidatePolicy"]
