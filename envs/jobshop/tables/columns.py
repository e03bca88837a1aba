"""The tables of a planner's shop, and their columns."""

from dispatchgym.envs.formats import synonyms
from dispatchgym.envs.formats.changeovers import changeover_kind
from dispatchgym.envs.formats.clock import PLANT
from dispatchgym.envs.formats.folders import Kind
from dispatchgym.envs.formats.headers import Columns
from dispatchgym.envs.formats.shifts import calendar_kinds
from dispatchgym.envs.jobshop.instance import MAX_MACHINES, MAX_OPERATIONS

_TIME = [*synonyms.TIME, "minutes", "hours", "mins", "hrs", "seconds", "小时", "分钟"]
_WHERE = [*synonyms.MACHINE, *synonyms.GROUP, "group"]
_OF_A_JOB = {
    "job": [*synonyms.JOB, *synonyms.named("batch", "lot")],
    "order_line": synonyms.ORDER_LINE,
    "product": [*synonyms.PRODUCT, "material"],
    "quantity": synonyms.QUANTITY,
    "release": synonyms.RELEASE,
    "due": [*synonyms.DUE, *synonyms.DEADLINE],
    "weight": synonyms.WEIGHT,
    "family": synonyms.FAMILY,
}
STEPS = Columns(
    required={},
    optional=_OF_A_JOB
    | {
        "operation": [*synonyms.OPERATION, *synonyms.named("task", "process", "activity")],
        # Beside a column `operation` of names, one such as `Op No` gives their order.
        "sequence": [*synonyms.SEQUENCE, *(s for s in synonyms.OPERATION if "name" not in s)],
        "stage": ["阶段"],
        "machine": synonyms.MACHINE,
        "group": synonyms.GROUP,
        "time": _TIME,
        "unit_time": synonyms.UNIT_TIME,
        "trial_cut": ["trial cut time", "first piece time", "试切时间"],
        "time_unit": synonyms.TIME_UNIT,
        "setup": synonyms.SETUP,
        "wait": [
            *("wait time", "waiting time", "wait after", "drying time", "cooling time"),
            *("curing time", "cure time", "lag", "等待时间", "liegezeit"),
        ],
    },
    most_rows=MAX_OPERATIONS,
    timed=("time", "unit_time", "trial_cut", "setup", "wait", "release", "due"),
)
_JOBS = Columns(
    required={},
    optional=_OF_A_JOB
    | {
        "job": [*_OF_A_JOB["job"], "id"],
        "order_line": [*synonyms.ORDER_LINE, *synonyms.named("line")],
    },
    most_rows=MAX_OPERATIONS,
    timed=("release", "due"),
)
_MACHINES = Columns(
    required={},
    optional={
        "machine": [*synonyms.MACHINE, "name", "id"],
        "group": [*synonyms.GROUP, "groups"],
        "count": ["number of machines", "no of machines", "machine count", "台数"],
    },
    most_rows=MAX_MACHINES,
)
_TRANSPORT = Columns(
    {
        "from": [*synonyms.FROM, "origin", *(f"from {where}" for where in _WHERE)],
        "to": [*synonyms.TO, *(f"to {where}" for where in _WHERE)],
        "time": [
            *(f"{w} time" for w in ("transport", "travel", "move", "transfer")),
            "运输时间",
            *_TIME,
        ],
    },
    timed=("time",),
)
KINDS = {
    "operations": Kind(STEPS, ["ops", "tasks", "lots", "工序", "vorgänge"]),
    "jobs": Kind(_JOBS, synonyms.ORDER_SHEETS),
    "routings": Kind(STEPS, ["routes", "process plans", "工艺路线", "工艺", "arbeitspläne"]),
    "machines": Kind(
        _MACHINES,
        [
            "resources",
            "work centers",
            "work centres",
            "workstations",
            "machine groups",
            "设备",
            "机床",
            "机器",
        ],
    ),
    "changeovers": changeover_kind("machine", _WHERE),
    "transport": Kind(
        _TRANSPORT, ["transport times", "travel times", "transfer times", "运输", "运输时间"]
    ),
    **calendar_kinds("machine", _WHERE),
    "plant": PLANT,
}
