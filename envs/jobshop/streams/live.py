"""The online kernel's model and state for a real shop floor, which tells them what happens."""

import hashlib
from enum import IntEnum

import numpy as np

from dispatchgym.envs.core.compiling import compiled, signed
from dispatchgym.envs.core.errors import unknown
from dispatchgym.envs.core.records import records
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop.delays import pack_delays
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.model import NONE
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE, Jobs
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.streams import dynamics, queues
from dispatchgym.envs.jobshop.streams.model import (
    JOB,
    OPERATION,
    OPTION,
    StreamModel,
    StreamState,
    new_state,
)
from dispatchgym.envs.jobshop.streams.orders import Order
from dispatchgym.envs.jobshop.streams.packing import empty_model, priced, shares_of


class Call(IntEnum):
    """The functions of `dynamics.py`, behind one compiled entry point."""

    CLEAR = 0
    ADMIT = 1  # takes a job
    COMPLETE = 2  # these three take a machine
    FAIL = 3
    REPAIR = 4
    NEXT_CHOICE = 5
    COMMIT = 6  # these three take an option
    STRIKE_OFF = 7
    REJOIN = 8  # its job joins the queues that it was in before


@compiled
def _call(model: StreamModel, state: StreamState, call: int, index: int) -> None:
    if call == Call.CLEAR:
        dynamics.clear(model, state)
    elif call == Call.ADMIT:
        dynamics.admit(model, state, index)
    elif call == Call.COMPLETE:
        dynamics.complete(model, state, index)
    elif call in (Call.FAIL, Call.REPAIR):
        dynamics.set_down(state, index, call == Call.FAIL)
    elif call == Call.NEXT_CHOICE:
        dynamics.next_choice(model, state)
    elif call == Call.COMMIT:
        dynamics.commit(model, state, index)
    elif call == Call.STRIKE_OFF:
        dynamics.strike_off(model, state, index)
    else:
        job = signed(model.options[index].job)
        queues.list_stage(model, state, job)
        queues.join(state, job, index if model.shop[0].routes_when_ready else signed(NONE))


class LiveShop:
    """A model that is filled as jobs arrive. `orders` has one for each of its jobs."""

    def __init__(self, shop: JobShop, settings: ShopSettings, mean_repair: float) -> None:
        self.shop, self._objective = shop, shop.objective_under(settings)
        delays = pack_delays(shop)
        names = shop.job_names if shop.operation_family is None else shop.family_names
        self._families = dict(zip(map(str, names), delays.families.tolist(), strict=True))
        self._machines = {str(name): index for index, name in enumerate(shop.machine_names)}
        self.model = empty_model(shop, settings, delays)
        self.model.shop["mean_repair"] = mean_repair * shop.ticks
        self.model.shop["has_changeovers"] = True  # any job may bring setups
        self.clear(0)

    def clear(self, room: int) -> None:
        """An empty shop with room for so many options, and as many operations and jobs."""
        jobs, operations, options = (np.zeros(room, kind) for kind in (JOB, OPERATION, OPTION))
        self.model = self.model._replace(jobs=jobs, operations=operations, options=options)
        self.model.shop["most_legal"] = room
        self.state = new_state(self.model)
        self.orders: list[Order] = []
        self._operations = self._options = 0
        self.call(Call.CLEAR)

    def call(self, call: Call, index: int = 0) -> None:
        _call(self.model, self.state, call.value, int(index))

    def machine_index(self, name: object) -> int:
        if str(name) not in self._machines:
            raise unknown("machine", str(name), self._machines)
        return self._machines[str(name)]

    def in_ticks(self, time: float) -> float:
        """A time that is within a float's width of a whole tick becomes that tick."""
        ticks = time * self.shop.ticks
        return float(round(ticks)) if abs(ticks - round(ticks)) <= 1e-14 * abs(ticks) else ticks

    def _family(self, name: str) -> int:
        """One that no rule names only needs a number of its own."""
        own = int.from_bytes(hashlib.sha256(name.encode(errors="replace")).digest()[:7])
        return self._families.get(name, len(self._families) + own)

    def usable(self, order: Order) -> list[list[tuple[int, float, float]]]:
        """Each operation's machines, times and setups. Raises `InputError` if one has none."""
        route = []
        for number, times in enumerate(order.operations):
            given = order.setups[number] if order.setups else 0.0
            setups = given if isinstance(given, dict) else dict.fromkeys(times, given)
            where = f"operation {number + 1} of job {order.job}"
            require(setups.keys() <= times.keys(), f"{where} has a setup for another machine")
            options = [
                (self.machine_index(name), self.in_ticks(time), self.in_ticks(setups.get(name, 0)))
                for name, time in times.items()
            ]
            if self.model.shop[0].unbroken:
                longest = self.model.machines["longest_stretch"]
                options = [option for option in options if option[1] <= longest[option[0]]]
                require(options, f"with calendar=unbroken, {where} never fits")
            route.append(options)
        return route

    def has_room(self, order: Order) -> bool:
        return self._options + sum(map(len, order.operations)) <= len(self.model.options)

    def add(self, order: Order, number: int, arrives: float) -> int:
        """Write a job into the model and admit it. Returns its index."""
        model, job, first = self.model, len(self.orders), self._operations
        route = self.usable(order)
        stages = order.stages or list(range(len(route)))
        family = str(order.job) if order.family is None else order.family
        for place in np.argsort(stages, kind="stable").tolist():
            machines, times, setups = np.array(route[place]).T
            end = self._options + len(times)
            model.operations[self._operations] = records(
                OPERATION,
                1,
                job=job,
                number=place + 1,
                stage_end=first + sum(stage <= stages[place] for stage in stages),
                first=self._options,
                end=end,
                family=self._family(family if isinstance(family, str) else family[place]),
                fastest=times.min(),
                wait=self.in_ticks(order.waits[place]) if order.waits else 0,
            )[0]
            model.options[self._options : end] = records(
                OPTION,
                len(times),
                operation=self._operations,
                job=job,
                machine=machines,
                time=times,
                share=shares_of(times, len(times)),
                setup=setups,
            )
            self._operations, self._options = self._operations + 1, end
        due = NO_DUE if order.due is None else self.in_ticks(order.due)
        dates = Jobs(*np.array([[arrives], [due], [order.weight]], float))
        model.jobs[job] = records(
            JOB,
            1,
            first=first,
            end=self._operations,
            number=number,
            arrives=arrives,
            work=model.operations["fastest"][first : self._operations].sum(),
            **priced(dates, self._objective, self.shop.ticks),
        )[0]
        self.orders.append(order)
        self.call(Call.ADMIT, job)
        return job
