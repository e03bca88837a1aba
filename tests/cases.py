"""The envs that every conformance test runs on. Each draws small instances."""

import pytest

from dispatchgym.envs.jobshop import CncShops, RandomShops
from dispatchgym.envs.pbs import PaintDays

STORE = "DispatchGym/PBS-v0"
SHOP = "DispatchGym/FlexibleJobShop-v0"

CASES = {
    "pbs-strict": (STORE, {"instance": PaintDays(bodies=(4, 30))}),
    "pbs-free": (STORE, {"instance": PaintDays(bodies=(4, 30)), "rules": "free", "lookahead": 3}),
    "jobshop": (SHOP, {"instance": RandomShops(jobs=(2, 6), machines=(2, 4), operations=(1, 4))}),
    "jobshop-rush": (SHOP, {"instance": CncShops(products=(3, 5)), "rush": 2}),
}
every_case = pytest.mark.parametrize(("env_id", "keywords"), CASES.values(), ids=CASES.keys())
