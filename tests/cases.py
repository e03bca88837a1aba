"""The envs that every conformance test runs on. Each draws small instances."""

import pytest

from dispatchgym.envs.jobshop import CncShops, RandomShops, Streams, Workshops
from dispatchgym.envs.lines import AssemblyOrders, MonthlyOrders, PlasticsOrders, UnrelatedOrders
from dispatchgym.envs.pbs import PaintDays

LINES = "DispatchGym/ParallelLines-v0"
STORE = "DispatchGym/PBS-v0"
STREAM = "DispatchGym/DynamicJobShop-v0"
SHOP = "DispatchGym/FlexibleJobShop-v0"

CASES = {
    "pbs-strict": (STORE, {"instance": PaintDays(bodies=(4, 30))}),
    "pbs-free": (STORE, {"instance": PaintDays(bodies=(4, 30)), "rules": "free", "lookahead": 3}),
    "jobshop": (SHOP, {"instance": RandomShops(jobs=(2, 6), machines=(2, 4), operations=(1, 4))}),
    "jobshop-rush": (SHOP, {"instance": CncShops(products=(3, 5)), "rush": 2}),
}
for objective, generator in {
    "running-time": MonthlyOrders(orders=(4, 20)),
    "weighted-tardiness": AssemblyOrders(orders=(4, 20)),
    "just-in-time": AssemblyOrders(orders=(4, 20)),
    "late-orders": PlasticsOrders(orders=(8, 20)),
    "changeover-cost": PlasticsOrders(orders=(8, 20)),
    "makespan": UnrelatedOrders(orders=(4, 9)),
}.items():
    CASES[f"lines-{objective}"] = (LINES, {"instance": generator, "objective": objective})
for name in "pbs-free", "jobshop", "jobshop-rush", "lines-just-in-time", "lines-late-orders":
    CASES[f"{name}-disturbed"] = (CASES[name][0], CASES[name][1] | {"disruptions": True})
CASES["lines-running-time-disturbed"] = (
    LINES,
    CASES["lines-running-time"][1] | {"disruptions": {"real_availability": True}},
)
for name in "pbs-free", "jobshop", "jobshop-disturbed", "lines-late-orders", "lines-running-time":
    CASES[f"{name}-v1"] = (CASES[name][0].replace("-v0", "-v1"), CASES[name][1])
CASES["workshop-v1"] = (SHOP.replace("-v0", "-v1"), {"instance": Workshops(jobs=(2, 5))})
_ONLINE = {"online": True, "objective": "flow-time", "measure": "3-8"}
CASES["stream"] = (STREAM, {"instance": Streams(warm_up=2, measured=6, cool_down=2)} | _ONLINE)
every_case = pytest.mark.parametrize(("env_id", "keywords"), CASES.values(), ids=CASES.keys())
