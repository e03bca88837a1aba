"""The envs that every conformance test runs on. Each draws small instances."""

import pytest

from dispatchgym.envs.jobshop import CncShops, RandomShops

SHOP = "DispatchGym/FlexibleJobShop-v0"

CASES = {
    "jobshop": (SHOP, {"instance": RandomShops(jobs=(2, 6), machines=(2, 4), operations=(1, 4))}),
    "jobshop-rush": (SHOP, {"instance": CncShops(products=(3, 5)), "rush": 2}),
}
every_case = pytest.mark.parametrize(("env_id", "keywords"), CASES.values(), ids=CASES.keys())
