"""The lines' changeovers from a planner's tables."""

from dispatchgym.envs.formats import changeovers
from dispatchgym.envs.formats.changeovers import Matrix, Rule
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.headers import Columns, folded
from dispatchgym.envs.formats.names import Names, refuse_repeat
from dispatchgym.envs.formats.notes import listed
from dispatchgym.envs.formats.rows import Row
from dispatchgym.envs.lines.instance import ANY, START, Changeovers
from dispatchgym.envs.lines.tables.columns import ORDERS, BookTables


class _Attributes:
    """The columns of the orders that rules are about, in the order in which they come up."""

    def __init__(self, book: BookTables) -> None:
        self.book = book
        self.names: dict[str, Names] = {}
        self.values: dict[str, list[int]] = {}
        self._columns: dict[str, str] = {}
        self.family = next((c for c in ("family", "product") if c in book.orders.places), "order")
        self.column_for("", book.orders.rows[0])

    def column_for(self, attribute: str, where: Row) -> str:
        if attribute not in self._columns:
            column = self._columns[attribute] = self._find(attribute, where)
            if column not in self.names:
                self.names[column] = Names(column)
                self.values[column] = [*map(self.names[column].add, self._texts(column))]
        return self._columns[attribute]

    def _find(self, attribute: str, where: Row) -> str:
        orders, known = self.book.orders, next(iter(ORDERS.locate([attribute])), "")
        own = Columns({attribute: []}).locate(orders.titles).get(attribute)
        if own:
            column = next((c for c, place in orders.places.items() if place == own[0]), None)
            if column is None:
                orders.add_column(column := folded(attribute), own[0])
            return column
        if not attribute or known == "family":
            return self.family
        if known in orders.places or known == "order":
            return known
        headers = listed([*filter(None, orders.titles)], 40)
        raise where.error(f"the orders have no column {attribute!r}; their headers are: {headers}")

    def _texts(self, column: str) -> list[str]:
        if column == "order" and self.book.order_names:
            return self.book.order_names
        if column == "order":
            return [str(number + 1) for number in range(len(self.book.orders))]
        # An order without a family is a family of its own.
        alone = column == self.family
        return [row.text(column, f"\0{row.position}" * alone) for row in self.book.orders]


def _rules_of_lines(book: BookTables, clock: Clock) -> list[Rule]:
    return [
        Rule(row, attribute, row.text("line"), "", "", time)
        for row in book.lines
        for column, attribute in (("changeover", ""), ("gear_change", "gear"))
        if (time := clock.duration(row, column, 0))
    ]


def read_changeovers(book: BookTables, clock: Clock) -> Changeovers | None:
    """The rules of the tables `lines` and `changeovers` and of the matrices, if there are any."""
    attributes = _Attributes(book)
    rules = [*_rules_of_lines(book, clock), *changeovers.listed_rules(book.tables, clock, "line")]
    matrices: list[tuple[Matrix, Row]] = []
    for matrix in book.matrices:
        own = [*changeovers.matrix_rules(matrix, book.tables, clock)]
        rules += own
        matrices += [(matrix, rule.row) for rule in own[:1]]
    by_column: dict[str, list[Rule]] = {}
    for rule in rules:
        by_column.setdefault(attributes.column_for(rule.attribute, rule.row), []).append(rule)
    for matrix, row in matrices:
        column = attributes.column_for(matrix.attribute, row)
        if all(rule.source for rule in by_column[column]):
            changeovers.require_complete(matrix, attributes.names[column])
    kept = [
        k for column, own in by_column.items() for k in _numbered(book, attributes, column, own)
    ]
    as_typed = {rule.row: place for place, rule in enumerate(rules)}
    rows = [numbers for _, numbers in sorted(kept, key=lambda pair: as_typed[pair[0]])]
    if not rows and not book.is_plastics:
        return None
    return Changeovers.from_rules(attributes.values, rows)


def _numbered(
    book: BookTables, attributes: _Attributes, column: str, rules: list[Rule]
) -> list[tuple[Row, tuple[float, ...]]]:
    names, attribute = attributes.names[column], list(attributes.names).index(column)
    special, seen = {"": ANY, changeovers.START: START}, dict[object, Row]()
    rows: list[tuple[Row, tuple[float, ...]]] = []
    for rule in changeovers.rules_in_use(rules, names):
        if column == attributes.family and rule.source and rule.source == rule.target:
            if rule.time or rule.cost:
                rule.row.table.assume("changeovers", f"nothing changes within one {column}")
            continue
        line = book.line_index(rule.row, rule.resource) if rule.resource else ANY
        pair = [
            special[end] if end in special else names.add(end) for end in (rule.source, rule.target)
        ]
        refuse_repeat(seen, (line, *pair), rule.row, "this changeover")
        rows.append((rule.row, (attribute, line, *pair, float(rule.time), rule.cost)))
    return rows
