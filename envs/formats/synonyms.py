"""What planners and their programs call the columns that several tables share, best first."""


def named(*things: str) -> list[str]:
    """The headers of a column of ids: `machine`, `machine id`, `machine no` and so on."""
    endings = ("", "id", "no", "number", "num", "nr", "code", "ref", "name")
    return [f"{thing} {ending}" for thing in things for ending in endings]


def dated(*events: str) -> list[str]:
    """The headers of a column of dates: `due`, `due date`, `due at` and so on."""
    endings = ("", "date", "datetime", "date time", "dt", "at", "by", "on", "time")
    return [f"{event} {ending}" for event in events for ending in endings]


def _listed(text: str) -> list[str]:
    return text.split(", ")


_WORK_ORDERS = named(
    *_listed("work order, wo, production order, prod order, manufacturing order, mo, shop order")
)
_SALES_ORDERS = named("sales order", "so", "customer order")
_ORDERS_ABROAD = _listed(
    "订单, 订单号, 订单编号, 工单, 工单号, 生产订单, 作业, 工件, 工件号, "
    "auftrag, auftragsnummer, auftragsnr, fertigungsauftrag, pedido, orden, commande"
)
JOB = [*named("job"), *_WORK_ORDERS, *named("order"), *_ORDERS_ABROAD, *_SALES_ORDERS]
ORDER_LINE = [
    *named("order line", "so line", "sales order line", "order item", "line item", "position"),
    *_listed("pos, 行号, 订单行, 订单行号"),
]
PRODUCT = [
    *named("product", "part", "item", "sku", "article"),
    *_listed("material no, material number, material code, material id, production item"),
    *_listed("产品, 产品编号, 产品名称, 产品代码, 物料, 物料编码, 零件"),
    *_listed("artikel, artikelnummer, artikelnr, produkt, producto, produit"),
]
FAMILY = [
    *named("family", "product family", "part family", "setup family", "setup group"),
    *_listed("changeover family, changeover group, setup class, 产品族, 族, familie, familia"),
]
QUANTITY = [
    *_listed("qty, demand, order quantity, order qty, ordered quantity, qty ordered"),
    *_listed("quantity ordered, ordered qty, lot size, batch size, planned quantity, planned qty"),
    *_listed("required quantity, required qty, qty required, qty to manufacture, qty to produce"),
    *_listed(
        "quantity to produce, production quantity, prod qty, "
        "operation quantity, job qty, pieces, pcs, units"
    ),
    *_listed("数量, 需求量, 订单数量, 批量, menge, stückzahl, losgröße, cantidad, quantité"),
]
RELEASE = [
    *dated("release"),
    "material date",
    *dated("arrival", "ready", "earliest start", "material available", "material ready"),
    *_listed("material arrival, available from, available date, not before, start no earlier than"),
    *_listed(
        "到料日期, 到达时间, 释放时间, 投放日期, 最早开始, 最早开始时间, 最早开工时间, freigabe"
    ),
]
DUE = [
    *dated("due"),
    *_listed("date due, order due date, job due date, delivery date, delivery due date"),
    *_listed(
        "req due date, basic finish date, target date, "
        "required date, date required, required by, need date, need by, need by date"
    ),
    *_listed("needed by, promised date, promise date, promised delivery date, requested date"),
    *_listed("requested delivery date, expected delivery date, ship date, ship by, ship by date"),
    *_listed("交货期, 交期, 交货日期, 交付日期, 到期日, liefertermin, lieferdatum, fälligkeit"),
    *_listed("fecha de entrega, fecha entrega, date de livraison, échéance"),
]
DEADLINE = [*dated("deadline"), *_listed("截止时间, 截止日期")]
WEIGHT = _listed("weight, due weight, tardiness weight, priority weight, job weight, 权重")
OPERATION = [
    *named("operation", "op", "oper"),
    *_listed("oper/act, operation/activity, 工序, 工序号, 工序编号, vorgang, arbeitsgang"),
]
SEQUENCE = [
    *named(
        "sequence",
        "seq",
        "op seq",
        "oper seq",
        "opr seq",
        "operation seq",
        "operation sequence",
        "step",
    ),
    *_listed("routing step, process step, operation order, operation index, 顺序, 工序顺序"),
]
MACHINE = [
    *named("machine", "resource", "equipment", "workstation", "station"),
    *_listed("machines, eligible machines, alternative machines, resources"),
    *_listed("机床, 设备, 机器, 设备编号, 机器编号, 可选设备, maschine, máquina"),
]
GROUP = [
    *named("work center", "work centre", "wc", "machine group", "resource group", "resource grp"),
    *_listed("machine type, 工作中心, 设备组, 机器组, arbeitsplatz"),
]
LINE = [*named("line", "production line"), *_listed("产线, 生产线, linie, línea")]
_RUNS = _listed(
    "time, processing time, process time, proc time, duration, run time, running time, "
    "operation time, op time, machining time, machine time, production time, work time, "
    "standard time, std time, planned time, estimated time, est time, time required, "
    "required time, total time, planned duration, expected duration, processing, run, "
    "加工时间, 工时, 时间, 时长, bearbeitungszeit, dauer, laufzeit, duración, durée, tiempo"
)
# These stand for the time only beside a unit, as in `Planned Hours`.
_BEFORE_UNITS = _listed(
    "planned, estimated, est, est prod, standard, std, required, total, work, machine"
)
TIME = [
    *_RUNS,
    *(f"{word} {unit}" for word in _BEFORE_UNITS for unit in ("hours", "hrs", "minutes", "mins")),
]
UNIT_TIME = [
    *_listed("cycle time, cycle, piece time, unit run time, unit processing time, takt time"),
    *(f"{run} per unit" for run in (*_RUNS, "cycle time", "unit time")),
    *_listed("单件时间, 单件工时, 单位时间, 节拍, stückzeit"),
]
SETUP = [
    *_listed(
        "setup time, setup duration, changeover time, changeover, preparation time, prep time"
    ),
    *_listed("est set hours, est setup hours, 准备时间, 换型时间, 调机时间, 准备工时, rüstzeit"),
]
TIME_UNIT = _listed("unit of time, time uom, 时间单位")
FROM = _listed("从, von, source, previous, before, predecessor")
TO = _listed("到, nach, target, destination, next, after, successor")
ORDER_SHEETS = _listed(
    "orders, jobs, work orders, production orders, manufacturing orders, shop orders, "
    "sales orders, customer orders, open orders, order lines, sales order lines, line items, "
    "order book, demand, 订单, 工单, 生产订单, 作业, aufträge"
)
