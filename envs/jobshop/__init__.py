"""The flexible job shop."""

from dispatchgym.envs.jobshop.generator import CncShops, RandomShops
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.streams.generator import Streams
from dispatchgym.envs.jobshop.workshops import Workshops

__all__ = ["CncShops", "JobShop", "RandomShops", "Streams", "Workshops"]
