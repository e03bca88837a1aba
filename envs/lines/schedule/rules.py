"""The checker's reading of the plant's rules, straight from the instance and in plain Python."""

from statistics import fmean

from dispatchgym.envs.core.events import Events
from dispatchgym.envs.lines.instance import ANY, START, OrderBook
from dispatchgym.envs.lines.schedule.hours import LineHours
from dispatchgym.envs.lines.settings import LinesSettings


class PlantRules:
    """Lines and orders go by their index. `settings` must be settled."""

    def __init__(
        self, book: OrderBook, settings: LinesSettings, events: Events | None = None
    ) -> None:
        self.book, self.settings, self.events = book, settings, events
        self.lines = book.names_of_lines(settings)
        self._times = book.time.tolist()
        self.arrivals, self.factors = [0.0] * len(book.time), [1.0] * len(book.time)
        if events is not None:
            events.require_fit(len(book.time), len(book.time), len(self.lines), whole=False)
            self.arrivals = events.arrivals.tolist()
            self.factors = events.factors_of(len(book.time)).tolist()
        self.hours = [
            LineHours(book.calendars, line, events.outages_of(line) if events else [])
            for line in range(len(self.lines))
        ]
        self._values: list[list[int]] = []
        self._rules: dict[tuple[int, ...], tuple[float, float]] = {}
        costs = []
        if (rules := book.changeovers) is not None:
            self._values = rules.values.tolist()
            keys = (rules.attribute, rules.line, rules.source, rules.target)
            entries = zip(rules.time.tolist(), rules.cost.tolist(), strict=True)
            self._rules = dict(
                zip(zip(*(k.tolist() for k in keys), strict=True), entries, strict=True)
            )
            costs = [cost for cost in rules.cost.tolist() if cost]
        if book.compounding is not None:
            rows = enumerate(book.compounding.resin_score.tolist())
            costs = [100 - score for a, row in rows for b, score in enumerate(row) if a != b]
        self.mean_change = fmean(costs) if any(costs) else 1.0

    def time(self, order: int, line: int) -> float:
        return self._times[order][line if self.book.line_names else 0]

    def room(self, order: int, line: int) -> float:
        """The open time in one piece that the order needs to start: its planned time, or none."""
        if self.settings.calendar == "pause":
            return 0.0
        return self.time(order, line) / self.book.availability[line if self.book.line_names else 0]

    def fits(self, order: int, line: int) -> bool:
        room = self.hours[line].longest_stretch + 1e-6
        return self.time(order, line) >= 0 and self.room(order, line) <= room

    def closed(self, line: int, until: float) -> list[tuple[float, float]]:
        """The periods from time 0 in which the line's calendar has it closed."""
        return self.hours[line].closed(0, until)

    def availability(self, line: int) -> float:
        if self.events is not None and self.settings.real_availability:
            return 1.0
        return float(self.book.availability[line if self.book.line_names else 0])

    def is_large(self, order: int) -> bool:
        return self.book.quantity[order] > self.settings.large_above

    def is_small(self, order: int) -> bool:
        plastics = self.book.compounding is not None
        return plastics and self.book.quantity[order] < self.settings.small_below

    def needs_lead(self, order: int) -> bool:
        """Whether a big line takes it only directly after a large order of its recipe."""
        plastics = self.book.compounding
        return plastics is not None and self.is_small(order) and not plastics.light[order]

    def week_objection(self, earlier: int | None, order: int) -> str | None:
        """Why `order` may not run anywhere after `earlier`. One that turned up late always may."""
        weeks = self.book.week
        if earlier is None or weeks[order] >= weeks[earlier] or self.arrivals[order] > 0:
            return None
        return f"it belongs to an earlier week than order {self.book.order_names[earlier]}"

    def objection(self, line: int, last: int | None, order: int) -> str | None:
        """Weeks aside, why `order` may not run on `line` directly after `last`, if at all."""
        if self.time(order, line) < 0:
            return "the line cannot make it"
        if not self.fits(order, line):
            return "it never fits in one open stretch of the line"
        if (plastics := self.book.compounding) is None:
            return None
        able = [other for other in range(len(self.lines)) if self.fits(order, other)]
        if self.is_large(order) and any(plastics.big_line[other] for other in able):
            if not plastics.big_line[line]:
                return "a large order runs on a big line"
            able = [other for other in able if plastics.big_line[other]]
        if plastics.light[order]:
            if not plastics.light_line[line] and any(plastics.light_line[other] for other in able):
                return "a natural or white order runs on a line for light colours"
        elif self.needs_lead(order) and plastics.big_line[line]:
            recipe = (plastics.resin, plastics.colour, plastics.filler, plastics.filler_share)
            if last is None or not self.is_large(last) or any(r[last] != r[order] for r in recipe):
                return "a small order runs on a big line only after a large one of its recipe"
        return None

    def changeover(self, line: int, last: int | None, order: int) -> tuple[float, float]:
        """The time, before availability, and the cost."""
        if not self._values or (
            last is not None and self._values[last][0] == self._values[order][0]
        ):
            return 0.0, 0.0
        time = cost = 0.0
        for attribute, target in enumerate(self._values[order]):
            source = START if last is None else self._values[last][attribute]
            pairs = [(source, target)] + [(ANY, ANY)] * (source not in (START, target))
            keys = ((attribute, where, *pair) for pair in pairs for where in (line, ANY))
            entry = next((self._rules[key] for key in keys if key in self._rules), (0, 0))
            time, cost = time + entry[0], cost + entry[1]
        if last is not None and self.book.compounding is not None:
            time, cost = time + self.settings.wash, cost + self._recipe_change(last, order)
        return time, cost

    def _recipe_change(self, last: int, order: int) -> float:
        plastics = self.book.compounding
        assert plastics is not None
        colour_cost, filler_cost = (self.mean_change * x for x in self.settings.relative_costs)
        cost, preferred = 0.0, self.settings.preferred_factor
        if plastics.resin[last] != plastics.resin[order]:
            cost += 100 - plastics.resin_score[plastics.resin[last], plastics.resin[order]]
        if plastics.colour[last] != plastics.colour[order]:
            cost += colour_cost * (
                preferred if plastics.colour[order] > plastics.colour[last] else 1
            )
        rise = plastics.filler_share[order] - plastics.filler_share[last]
        if rise or plastics.filler[last] != plastics.filler[order]:
            cost += filler_cost * (preferred if rise > 0 else 1)
        return float(cost)
