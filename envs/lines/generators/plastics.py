"""Generated weeks of a plastics compounding plant with seven extruders."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dispatchgym.envs.core.plant import Generator
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Share, Span, draw
from dispatchgym.envs.lines.generators.classic import ORDERS, Factor, Orders
from dispatchgym.envs.lines.instance import NOT_ELIGIBLE, Changeovers, Compounding, OrderBook

BIG_LINE = np.array([True, True, True, False, True, False, False])
LIGHT_LINE = np.array([False, False, False, False, True, False, True])
COLOUR_SHARES = (0.14, 0.08, 0.2, 0.08, 0.1, 0.4)  # natural, white, and four darker ones
LIGHT_COLOURS = 2
HOURS_PER_ORDER = 185 / 65


class PlasticsOrders(Generator):
    """The horizon is 185 hours for 65 orders, and grows and shrinks with their number."""

    orders: Span[Orders] = Field(default=(55, 75), description=ORDERS)
    small_share: Share = Field(default=29 / 65, description="The share of orders below 2000 units.")
    resins: Annotated[int, Field(ge=1, le=1000)] = Field(
        default=17, description="How many resins exist."
    )
    load: Span[Factor] = Field(
        default=(0.9, 1.1),
        description="A factor on all times. At 1, about a tenth of the orders are late.",
    )

    def most_decisions(self, settings: Any) -> int:
        return self.orders[1] * len(BIG_LINE)

    def __call__(self, rng: np.random.Generator) -> OrderBook:
        orders = draw(rng, self.orders)
        product = rng.integers(max(1, round(orders * 0.7)), size=orders)
        recipe = rng.integers(max(1, round(orders * 0.5)), size=product.max() + 1)[product]
        quantity = np.where(
            rng.permutation(orders) < self.small_share * orders,
            rng.uniform(300, 1950, orders),
            2000 * np.exp(rng.uniform(0, 2.2, orders)),
        )
        quantity = (quantity // 25 * 25).astype(np.int64)
        rates = self._rates(rng, product, quantity)
        days = max(2, round(orders * HOURS_PER_ORDER / 24))
        due_day = np.minimum(1 + rng.integers(days + 1, size=orders), days)
        arrival_day = np.maximum(due_day - draw(rng, (2, 7), orders), 0)
        return OrderBook(
            np.where(rates > 0, np.ceil(quantity[:, None] / np.maximum(rates, 1)), NOT_ELIGIBLE),
            release=24 * arrival_day,
            due=24 * due_day - 7,
            quantity=quantity,
            changeovers=Changeovers.from_rules({"product": product}, []),
            compounding=self._recipes(rng, recipe),
            objective="late-orders",
            start="2026-03-02 07:00",
        )

    def _rates(self, rng: np.random.Generator, product: Array, quantity: Array) -> Array:
        """Units per hour of each order's product on each line, or 0."""
        products = product.max() + 1
        speed = np.where(BIG_LINE, 280, 100) * rng.uniform(0.85, 1.15, len(BIG_LINE))
        rates = speed * rng.uniform(0.7, 1.3, (products, 1)) / rng.uniform(*self.load)
        makes = rng.random((products, len(BIG_LINE))) < 0.5
        # Nearly every product has a line of the size that its orders want.
        for wanted, lines in (quantity < 2000, ~BIG_LINE), (quantity >= 2000, BIG_LINE):
            served = product[wanted & (rng.random(len(product)) < 0.95)]
            makes[served, rng.choice(np.flatnonzero(lines), len(served))] = True
        makes[~makes.any(axis=1), 0] = True
        return (np.ceil(rates / 10) * 10 * makes)[product]

    def _recipes(self, rng: np.random.Generator, recipe: Array) -> Compounding:
        count = recipe.max() + 1
        popularity = 1 / np.arange(2, self.resins + 2)
        colour = rng.choice(len(COLOUR_SHARES), count, p=COLOUR_SHARES)[recipe]
        filler = rng.choice(4, count, p=(0.4, 0.35, 0.15, 0.1))[recipe]
        chemistry = rng.integers(4, size=self.resins)
        alike = chemistry[:, None] == chemistry[None, :]
        return Compounding(
            resin=rng.choice(self.resins, count, p=popularity / popularity.sum())[recipe],
            colour=colour,
            light=colour < LIGHT_COLOURS,
            filler=filler,
            filler_share=10 * draw(rng, (1, 4), count)[recipe] * (filler > 0),
            resin_score=10 * (rng.integers(0, 6, alike.shape) + 4 * alike),
            big_line=BIG_LINE,
            light_line=LIGHT_LINE,
        )
