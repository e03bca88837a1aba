"""The job shop's `-v1` observer: one conflict at a time, seen against each machine's future."""

from typing import Any

from dispatchgym.envs.core.observers import Layout, Observer, meanings_of
from dispatchgym.envs.jobshop.model import ShopModel
from dispatchgym.envs.jobshop.observers.v1 import describing, shortlist  # noqa: F401 - hooks
from dispatchgym.envs.jobshop.observers.v1.features import OptionFeatures, ShopFeatures
from dispatchgym.envs.jobshop.observers.v1.lens import Lens, new_lens

_LAYOUT = Layout(
    ShopFeatures._fields, OptionFeatures._fields, 10, meanings_of(ShopFeatures, OptionFeatures)
)


class ObserverV1(Observer):
    def layout(self, settings: Any) -> Layout:
        return _LAYOUT

    def lens(self, model: ShopModel) -> Lens:
        return new_lens(model)
