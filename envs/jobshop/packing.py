"""From a shop, its settings and a day's events to the kernel's model."""

import numpy as np

from dispatchgym.envs.core.calendars import CALENDAR_FIELDS, pack_calendars
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.records import Array, as_record, records
from dispatchgym.envs.core.shop_floor import pack_floor
from dispatchgym.envs.jobshop import weights
from dispatchgym.envs.jobshop.balance import balance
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
from dispatchgym.envs.jobshop.scoring import prices_of
from dispatchgym.envs.jobshop.settings import ShopSettings

_CALENDAR, _ALWAYS = pack_calendars(None, 1)
_PLAIN_MACHINE = records(
    MACHINE, 1, price=1.0, family=NONE, **{name: _CALENDAR[name] for name in CALENDAR_FIELDS}
)
_PLAIN_JOB = records(JOB, 1, machine=NONE, due=NO_DUE, weight=1.0, per_time=1.0)


def pack(
    instance: JobShop, settings: ShopSettings, events: Events | None = None, foreseen: bool = False
) -> ShopModel:
    """Scales and prices come from the announced jobs alone, so that they give nothing away.

    Raises `InputError` if the settings or events do not fit the shop.
    """
    shop = instance.under(settings)
    machines, stretches = _machines(shop)
    unbroken = settings.calendar == "unbroken" and shop.calendars is not None
    usable = _options_that_fit(shop, machines) if unbroken else None
    order = np.lexsort((shop.operation_stage, shop.operation_job))
    model = _routes(shop, order, usable)._replace(machines=machines, stretches=stretches)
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


def _options_that_fit(shop: JobShop, machines: Array) -> Array:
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


def _routes(shop: JobShop, order: Array, usable: Array | None) -> ShopModel:
    """The model of a plain shop with these routes. `order` sorts the operations by stage."""
    job, stage = shop.operation_job, shop.operation_stage[order]
    jobs, machines = _PLAIN_JOB.repeat(len(shop.job_names)), len(shop.machine_names)
    owner = np.argsort(order)[shop.option_operation]
    sources = np.argsort(owner, kind="stable")
    if usable is not None:
        sources = sources[usable[sources]]
    owner, times = owner[sources], shop.option_time[sources]
    job_edges = np.searchsorted(job, np.arange(len(jobs) + 1))
    option_edges = np.searchsorted(owner, np.arange(len(job) + 1))
    stage_number = np.cumsum(np.append(False, (job[1:] != job[:-1]) | (stage[1:] != stage[:-1])))
    per_stage = np.bincount(stage_number[owner])
    jobs["first"], jobs["end"] = job_edges[:-1], job_edges[1:]
    facts = records(
        SHOP,
        1,
        jobs=len(jobs),
        machines=machines,
        operations=len(job),
        most_ready=np.maximum.reduceat(per_stage, stage_number[job_edges[:-1]]).sum(),
        rush_job=NONE,
        plain=True,
        worst_only=True,
        ticks=shop.ticks,
        flexibility=len(times) / len(job) / machines,
    )
    operations = records(
        OPERATION,
        len(job),
        job=job,
        number=order - job_edges[job] + 1,
        stage_end=np.searchsorted(stage_number, stage_number, side="right"),
        first=option_edges[:-1],
        end=option_edges[1:],
        fastest=np.minimum.reduceat(times, option_edges[:-1]),
        factor=1.0,
    )
    options = records(
        OPTION,
        len(times),
        operation=owner,
        machine=shop.option_machine[sources],
        time=times,
        source=sources,
    )
    parts = facts, as_record(weights.PLAIN), jobs, _PLAIN_MACHINE, operations, options
    return ShopModel(*parts, NO_DELAYS, _ALWAYS, *pack_floor(None, False, machines, tick=1))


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
    model.shop["worst_only"] = prices.worst_only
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
