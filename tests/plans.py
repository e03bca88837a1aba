"""Small plans with known figures, made by hand, for the tests of what is handed out."""

import numpy as np

import dispatchgym
from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.core.validation import plain_data
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.lines import OrderBook

MONDAY = "2026-05-04 00:00"
AWKWARD = ("<script>alert(1)</script>", "=1+1", "$x^$")
# Monday to Friday 08:00-12:00 and 13:00-17:00, with a holiday on the first Tuesday.
SHIFTS = Calendars.weekly(
    [(ALL, day, *hours) for day in range(5) for hours in ((8, 12), (13, 17))],
    [(ALL, 24, 48)],
    start=MONDAY,
)


def checked(plant, instance, solution, **settings):
    result = dispatchgym.Result(
        plant=plant,
        instance="orders",
        method="hand",
        settings=settings,
        solution=solution,
        instance_data=plain_data(instance),
    )
    return dispatchgym.check(result)


def shop_result(shop, *placements):
    keys = "job", "operation", "machine", "start", "end"
    operations = [dict(zip(keys, placed, strict=True)) for placed in placements]
    return checked("jobshop", shop, {"operations": operations})


def two_jobs(names=("A", "B")):
    """On M, A works from 8 to 15 and B, after a changeover, from 16 to 58: it is 18 hours late."""
    shop = JobShop.from_jobs(
        [[{"M": 6, "Spare": 7}], [{"M": 3}]],
        job_names=names,
        operation_names=[[10], [20]],
        products=["bracket", "hinge"],
        quantities=[600, 30],
        dues=[24, 40],
        weights=[1, 2],
        changeovers=[(None, None, None, 1)],
        calendars=SHIFTS,
        time_unit="hours",
        start=MONDAY,
    )
    return shop_result(shop, (1, 1, "M", 8, 15), (2, 1, "M", 16, 58))


def two_orders():
    """The same plan on a line."""
    book = OrderBook(
        np.array([[6.0], [3.0]]),
        order_names=("A", "B"),
        line_names=("M",),
        setup=[0, 1],
        due=[24, 40],
        product=("bracket", "hinge"),
        quantity=[600, 30],
        has_quantity=True,
        calendars=SHIFTS,
        start=MONDAY,
        objective="late-orders",
    )
    return checked("lines", book, {"lines": {"M": ["A", "B"]}})


def flow_shop(jobs, machines, hours=1, **keywords):
    """Every job passes every machine, one job after the other. Every tenth is late by `hours`."""
    shop = JobShop.from_jobs(
        [[{f"M{machine}": hours} for machine in range(machines)]] * jobs,
        job_names=[f"WO-{job}" for job in range(jobs)],
        machine_names=[f"M{machine}" for machine in range(machines)],
        dues=[(job + machines - (job % 10 == 0)) * hours for job in range(jobs)],
        **keywords,
    )
    places = ((job, at, (job + at) * hours) for job in range(jobs) for at in range(machines))
    return shop_result(shop, *((j + 1, m + 1, f"M{m}", t, t + hours) for j, m, t in places))
