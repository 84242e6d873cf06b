"""Lowers the arithmetic of a table's key that *blends* rows, for `lookups.py`.

Such a key interpolates between two rows, or it adds up *layers*, where each row prices one slice of
the value as tax brackets do. Its `Level` of the table's index lists every possible *blend*: each
`Between` two rows, or each `Layer`. A search by the key gives the number of one, from 1, or 0 for a
miss. All that is known of the blends is laid out in arrays, which that number indexes. For a table
with 100 at the key 1,000 and 160 at 3,000, a value of 1,500 finds a blend that has:

    low     width    below              above
    1000    2000     the row of 100     the row of 160       100 + (160 - 100) * 500 / 2000 = 115

Nothing is worked out here. The `builder` makes *ops*, operations on whole numbers that are later
run for each row of a book. An `Amount` is an op with its decimal places, and perhaps a denominator.
A CELL op reads an array, and `builder.op` is told the range of what it may read.
"""

from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from functools import cache
from typing import Literal

from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.builder import balanced
from rater.engine.integers.graph import Kind, Op
from rater.engine.integers.levels import MISS, MOST_NODES, Level, TableData, range_of
from rater.manual.tables.tree import Between, Layer, Subtree
from rater.reading.numbers import EXACT, places_of, scaled

_LIMB = 10**18  # A figure that is too long for a 64-bit word is stored as digits in this base.

# Gives the table's figure on one side of a blend, from the op that `side` gives for it.
FigureAt = Callable[[Op], Amount]


class BlendLowering:
    """A maker of the ops for the blend that one search has found.

    Args:
        builder: Makes the ops.
        tables: Keeps the arrays by name, so that all of a manual's lookups share them.
        level: The key's level of the index.
        blend: The op that gives the blend's number.
    """

    def __init__(self, builder: Arithmetic, tables: TableData, level: Level, blend: Op) -> None:
        self._builder = builder
        self._tables = tables
        self._level = level
        self._blend = blend

    def interpolated(self, value: Amount, figure_at: FigureAt, is_pro_rata: bool) -> Amount:
        """Return `below + (above - below) * (value - low) / width` for a blend of two rows.

        The upper row may be one such as `each additional 1000`. Its figure then stands for
        `above - below`, and the 1000 is the width. Unless the key `is_pro_rata`, part of the 1000
        counts as all of it.
        """
        builder = self._builder
        pairs = [pair for pair in self._level.blends if isinstance(pair, Between)]
        low = self._read("low", [pair.low for pair in pairs])
        width = self._read("width", [EXACT.subtract(pair.high, pair.low) for pair in pairs])
        below = figure_at(self.side("below"))
        above = figure_at(self.side("above"))

        distance, width = builder.aligned([builder.minus(value, low), width])
        # The width is zero for a value that is exactly a row's key, or that is past the end and
        # takes the end row's figure. Both sides are then one row, so the rise is zero too, and any
        # divisor will do.
        divisor = builder.max(width.op, builder.const(1))
        denominator = builder.mul(builder.denominator_of(distance), divisor)
        share = Amount(distance.op, denominator=denominator)

        rise = builder.minus(above, below)
        if any(pair.added for pair in pairs):
            is_additional = self._read_flag("added", [pair.added for pair in pairs])
            rise = builder.choose(is_additional, above, rise)
        if not is_pro_rata:
            share = builder.rounded(share, Decimal(1), "up")
        return builder.plus(below, builder.times([rise, share]))

    def layered(self, value: Amount, figure_at: FigureAt, column: int, no_price: Op) -> Amount:
        """Return the price of all the full layers under a value, plus its part of the highest.

        At 3 for each unit up to 100 and 2 for each above, 150 costs 100 * 3 + 50 * 2. The rates are
        in the table's `column`. If a layer under the value has none, the row fails with `no_price`.
        """
        builder = self._builder
        layers = [layer for layer in self._level.blends if isinstance(layer, Layer)]
        prices = _prices_under(layers, column)
        start = self._read("start", [layer.start for layer in layers])
        price_under = self._read(("price under", column), [price or Decimal(0) for price in prices])
        is_unpriced = self._read_flag(("unpriced", column), [price is None for price in prices])

        excess = builder.minus(value, start)
        excess = excess._replace(op=builder.max(excess.op, builder.const(0)))
        rate = figure_at(self.side("below"))
        total = builder.plus(price_under, builder.times([excess, rate]))
        return total._replace(op=builder.unless(is_unpriced, no_price, total.op))

    def side(self, side: Literal["below", "above"]) -> Op:
        """Return the number of the table's row on one side. A layer has only its own row.

        If the table has more keys to search, it is the number of a node of the next level.
        """
        level = self._level

        def subtree_of(blend: Between | Layer) -> Subtree:
            if isinstance(blend, Layer):
                return blend.row
            return blend.below if side == "below" else blend.above

        def numbers() -> list[int]:
            return [MISS, *(level.next_numbers[subtree_of(blend)] for blend in level.blends)]

        array = self._tables.array((level, side), numbers)
        return self._builder.op(Kind.CELL, (self._blend,), 0, MOST_NODES, array)

    def _read(self, name: Hashable, figures: Sequence[Decimal]) -> Amount:
        """Return this blend's figure, given one for each of the level's blends. A miss gets zero.

        An array holds single words. So each figure is split into *limbs* of 18 digits, with one
        array for the lowest limbs and more only if a figure needs them. `name` tells these arrays
        from the level's others.
        """
        builder = self._builder
        places = max(map(places_of, figures), default=0)
        remaining = [0, *(scaled(figure, places) for figure in figures)]
        terms: list[Op] = []
        while not terms or any(remaining):
            limbs = [_lowest_limb(number) for number in remaining]
            array = self._tables.array((self._level, name, len(terms)), limbs.copy)
            low, high = range_of(limbs)
            cell = builder.op(Kind.CELL, (self._blend,), low, high, array)
            terms.append(builder.mul(cell, builder.const(_LIMB ** len(terms))))
            remaining = [
                (number - limb) // _LIMB for number, limb in zip(remaining, limbs, strict=True)
            ]
        return Amount(balanced(builder.add, terms), places)

    def _read_flag(self, name: Hashable, flags: Sequence[bool]) -> Op:
        """Return this blend's yes or no, given one for each of the level's blends."""
        one_or_zero = self._read(name, [Decimal(flag) for flag in flags])
        return self._builder.equal(one_or_zero.op, self._builder.const(1))


def _lowest_limb(number: int) -> int:
    """Return the last 18 digits of a number, with its sign."""
    limb = abs(number) % _LIMB
    return limb if number >= 0 else -limb


def _prices_under(layers: Sequence[Layer], column: int) -> list[Decimal | None]:
    """Return what all the layers under each layer come to, or None if one of them has no price."""

    @cache
    def price_under(layer: Layer) -> Decimal | None:
        previous = layer.before
        if not previous:
            return Decimal(0)
        under_previous = price_under(previous)
        rate = previous.row.cells[column]
        if under_previous is None or not isinstance(rate, Decimal):
            return None
        thickness = EXACT.subtract(layer.start, previous.start)
        return EXACT.fma(thickness, rate, under_previous)

    return [price_under(layer) for layer in layers]
