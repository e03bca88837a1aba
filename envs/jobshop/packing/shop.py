"""From a shop, its settings and a day's events to the kernel's model."""

import numpy as np

from dispatchgym.envs.core.calendars import CALENDAR_FIELDS, pack_calendars
from dispatchgym.envs.core.disturbed.shop_floor import pack_floor
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.records import Array, as_record, records
from dispatchgym.envs.jobshop.delays import NO_DELAYS, pack_delays
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.model import (
    JOB,
    MACHINE,
    NONE,
    OPERATION,
    OPTION,
    SHOP,
    ShopModel,
    actual_time,
)
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE
from dispatchgym.envs.jobshop.packing import weights
from dispatchgym.envs.jobshop.packing.balance import balance
from dispatchgym.envs.jobshop.packing.routes import Routes, fill_routes
from dispatchgym.envs.jobshop.scoring import prices_of
from dispatchgym.envs.jobshop.settings import ShopSettings

_CALENDAR, _ALWAYS = pack_calendars(None, 1)
_PLAIN_MACHINE = records(
    MACHINE, 1, price=1.0, family=NONE, **{name: _CALENDAR[name] for name in CALENDAR_FIELDS}
)
_PLAIN_JOB = records(JOB, 1, machine=NONE, due=NO_DUE, weight=1.0, per_time=1.0)
_PLAIN_SHOP = records(SHOP, 1, rush_job=NONE, plain=True, worst_only=True)
_PLAIN_WEIGHTS = as_record(weights.PLAIN)


def pack(
    instance: JobShop, settings: ShopSettings, events: Events | None = None, foreseen: bool = False
) -> ShopModel:
    """Scales and prices come from the announced jobs alone, so that they give nothing away.

    Only the sample for usual changeovers depends on how many operations there are in all.
    Raises `InputError` if the settings or events do not fit the shop.
    """
    shop = instance.under(settings)
    machines, stretches = _machines(shop)
    unbroken = settings.calendar == "unbroken" and shop.calendars is not None
    usable = options_that_fit(shop, machines) if unbroken else None
    order = np.lexsort((shop.operation_stage, shop.operation_job))
    model = _routes(shop, order, usable, machines, stretches)
    if unbroken:
        model.options["room"] = model.options["time"]
    if settings.rush is not None:
        model.shop["rush_job"] = shop.job_index(settings.rush)
        model.shop["rush_weight"] = settings.rush_weight
    if shop.job_release is not None:
        model.shop["has_openings"], model.jobs["ready_at"] = True, shop.releases.clip(0)
    if shop.job_due is not None or shop.job_weight is not None:
        model.jobs["due"], model.jobs["weight"] = shop.dues, shop.weights
    if not _is_plain(shop, settings, events):
        model = _with_prices(_with_delays(model, shop, order), shop, settings)
    if events is not None:
        events.require_fit(len(model.jobs), len(order), len(machines), whole=True, ticks=shop.ticks)
        model = _with_events(model, events.in_ticks(shop.ticks), order, foreseen)
    balance(model)
    return model


def _is_plain(shop: JobShop, settings: ShopSettings, events: Events | None) -> bool:
    timed = shop.operation_wait, shop.transport, shop.calendars
    return (
        shop.objective_under(settings) == "makespan"
        and not (settings.measure or shop.has_changeovers)
        and all(part is None for part in timed)
        and (events is None or shop.job_release is None)
    )


def _machines(shop: JobShop) -> tuple[Array, Array]:
    machines = _PLAIN_MACHINE.repeat(len(shop.machine_names))
    if shop.calendars is None:
        return machines, _ALWAYS
    calendars, stretches = pack_calendars(shop.calendars, len(machines), shop.ticks)
    for name in CALENDAR_FIELDS:
        machines[name] = calendars[name]
    return machines, stretches


def options_that_fit(shop: JobShop, machines: Array) -> Array:
    longest = machines["longest_stretch"][shop.option_machine]
    fits = shop.option_time <= longest
    for operation in np.flatnonzero(np.bincount(shop.option_operation, fits) == 0)[:1]:
        option, job = (
            np.searchsorted(shop.option_operation, operation),
            shop.operation_job[operation],
        )
        number = operation - np.searchsorted(shop.operation_job, job) + 1
        name = shop.operation_names[operation] if shop.operation_names else number
        raise InputError(
            f"with calendar=unbroken, operation {name} of job {shop.job_names[job]} never fits: "
            f"it takes {shop.in_units(shop.option_time[option]):g} on machine "
            f"{shop.machine_names[shop.option_machine[option]]}, which is open for at most "
            f"{shop.in_units(longest[option]):g} at a stretch"
        )
    return fits


def _routes(
    shop: JobShop, order: Array, usable: Array | None, machines: Array, stretches: Array
) -> ShopModel:
    """The model of a plain shop with these routes. `order` sorts the operations by stage."""
    usable = np.ones(len(shop.option_time), np.bool_) if usable is None else usable
    facts, jobs = _PLAIN_SHOP.copy(), _PLAIN_JOB.repeat(len(shop.job_names))
    operations = np.zeros(len(order), OPERATION)
    options = np.zeros(np.count_nonzero(usable), OPTION)
    parts = facts, _PLAIN_WEIGHTS.copy(), jobs, machines, operations, options
    model = ShopModel(*parts, NO_DELAYS, stretches, *pack_floor(None, False, len(machines), tick=1))
    edges = shop.option_operation.searchsorted(np.arange(len(order) + 1))
    columns = shop.operation_job, shop.operation_stage, shop.option_machine, shop.option_time
    fill_routes(model, Routes(*columns, edges, usable, order), shop.ticks)
    return model


def _with_delays(model: ShopModel, shop: JobShop, order: Array) -> ShopModel:
    delays, facts = pack_delays(shop), model.shop[0]
    facts.plain, facts.has_changeovers = False, shop.has_changeovers
    facts.has_calendars = model.machines["closes"].any()
    facts.named_families, facts.transport_at = delays.named_families, delays.transport_at
    model.machines["changeovers_at"] = delays.changeovers_at
    model.operations["family"] = delays.families[shop.families[order]]
    model.operations["wait"] = shop.waits[order]
    model.options["setup"] = shop.setups[model.options["source"]]
    return model._replace(delays=delays.times)


def _with_prices(model: ShopModel, shop: JobShop, settings: ShopSettings) -> ShopModel:
    prices = prices_of(shop, settings, shop.objective_under(settings))
    model.shop["worst_only"], model.shop["has_targets"] = prices.worst_only, np.any(prices.target)
    for name in "target", "per_time", "once":
        model.jobs[name] = getattr(prices, name)
    return model._replace(weights=as_record(weights.weights_for(prices, shop.jobs)))


def _with_events(model: ShopModel, events: Events, order: Array, foreseen: bool) -> ShopModel:
    jobs, operations, options = model.jobs, model.operations, model.options
    operations["factor"] = events.factors_of(len(order))[order]
    if foreseen:
        options["time"] = actual_time(options["time"], operations["factor"][options["operation"]])
        operations["fastest"] = np.minimum.reduceat(options["time"], operations["first"])
    jobs["arrives_at"] = events.arrivals
    jobs["ready_at"] = np.maximum(jobs["ready_at"], jobs["arrives_at"])
    jobs["unannounced"] = (events.arrivals > events.arrivals.min()) & (not foreseen)
    counted = ~jobs["unannounced"][operations["job"]]
    choices = int(counted[options["operation"]].sum())
    model.shop["flexibility"] = choices / int(counted.sum()) / len(model.machines)
    model.shop["has_openings"] = True
    floor, outages = pack_floor(events, foreseen, len(model.machines), tick=1)
    return model._replace(floor=floor, outages=outages)
