"""The flexible job shop."""

from dispatchgym.envs.jobshop.families import ClassicShops, WideShops
from dispatchgym.envs.jobshop.generator import CncShops, RandomShops
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.streams.generator import Streams
from dispatchgym.envs.jobshop.workshops import Workshops

__all__ = [
    "ClassicShops",
    "CncShops",
    "JobShop",
    "RandomShops",
    "Streams",
    "WideShops",
    "Workshops",
]
