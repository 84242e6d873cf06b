"""Random tables: their text, and which figure each lookup should give."""

from datetime import date
from fractions import Fraction as F
from itertools import product
from typing import NamedTuple

from generated.meaning import Unpriced, require

OTHER = "all other"
LONG = "a long code past twelve bytes"


class Key(NamedTuple):
    match: str
    by: str  # the formula that it is looked up by
    cells: dict  # as printed, each to its value, or to a test if it is a band


def exact(by, cells):
    return Key("exact", by, cells)


def band(by, cells):
    return Key("band", by, cells)


def points(match, by, *cells):
    return Key(match, by, {cell: F(cell) if cell[0] != "o" else None for cell in cells})


LEAP, LATER = date(2000, 2, 29), date(2024, 1, 31)
KEYS = [
    exact("code", {"a": "a", "B": "b", LONG: LONG}),
    exact("zip", {"02134": "2134", "10001": "10001", OTHER: None}),
    exact("zip", {"2134": "2134", "X": "x", "10001": "10001", "Far-Away Place Name": "far"}),
    exact("lim", {"25/50": (25_000, 50_000), "100k": 100_000, "$5,000": 5_000, OTHER: None}),
    exact("flag", {"yes": True, "N": False}),
    exact("flag", {"yes": True, OTHER: None}),
    exact("n", {"-20": -20, "0": 0, "5": 5, "2.5": F(5, 2), OTHER: None}),
    exact("big", {"0": 0, "1,000": 1_000, "-100000000000": -(10**11), OTHER: None}),
    band("n", {
        "under -5": lambda n: n < -5, "-5 to 0": lambda n: -5 <= n <= 0,
        "1-9": lambda n: 1 <= n <= 9, "10": lambda n: n == 10, "11+": lambda n: n >= 11,
    }),
    band("n", {"1": lambda n: n == 1, "2 thru 4": lambda n: 2 <= n <= 4, OTHER: None}),
    band("n", {"3 and newer": lambda n: n <= 3, "4...9": lambda n: 4 <= n <= 9, OTHER: None}),
    band("age", {"65 and older": lambda n: n >= 65, OTHER: None}),
    band("age", {
        "22 and younger": lambda n: n <= 22, "(22,26]": lambda n: 22 < n <= 26,
        "Greater than 26": lambda n: n > 26,
    }),
    band("age", {"0-13": lambda n: n <= 13, "14 & older": lambda n: n >= 14}),
    band("year", {
        "1989 & older": lambda n: n <= 1989, "1990 to 1999": lambda n: 1990 <= n <= 1999,
        "2000 and newer": lambda n: n >= 2000,
    }),
    band("x", {
        "Not exceeding -0.5": lambda x: x <= -0.5, "over -0.5 to under 1": lambda x: -0.5 < x < 1,
        "[1, 5)": lambda x: 1 <= x < 5,
    }),
    band("big", {
        "up to 1000": lambda n: n <= 1_000, "1,001-5k": lambda n: 1_001 <= n <= 5_000,
        "over 1M": lambda n: n > 10**6, OTHER: None,
    }),
    band("big squared", {"0-999999": lambda n: n < 10**6, "1000000 and up": lambda n: n >= 10**6}),
    band("day", {
        "before 2000-02-29": lambda day: day < LEAP,
        "2000-02-29 to 2024-01-31": lambda day: LEAP <= day <= LATER,
        "after 2024-01-31": lambda day: day > LATER,
    }),
    points("next higher", "big", "1", "5000", "1000000", "over 1000000"),
    points("next higher", "x", "-0.5", "0.255", "2.5", "4.99"),
    points("interpolated", "n", "-20", "-3", "2.5", "10", "20"),
    points("interpolated", "f", "2.9", "0.7", "0"),
]  # fmt: skip


class Table:
    """`rows` maps the printed keys of each row to its figures, None where it says refer."""

    def __init__(self, name, keys, chance):
        self.name, self.keys, self.chance = name, keys, chance
        self.low = chance.choice([0.5, 0.5, -1])
        self.columns = chance.choice([["value"], ["value"], ["total", "Max Rate"]])
        listed = list(product(*(key.cells for key in keys)))
        # Sparse tables show which row takes what the others leave. Bands may not have gaps.
        sparse = [n for n, key in enumerate(keys) if key.match == "exact" or OTHER in key.cells]
        if len(sparse) == len(keys) > 1:
            listed = [row for row in listed if OTHER in row or chance.random() < 0.6]
            listed = [row for row in listed if self._has_no_gaps(row, listed)] or listed[:1]
        self.rows = {row: self.figures() for row in listed}
        self.is_grid = len(self.columns) == 1 < len(keys) != len(sparse) and chance.random() < 0.5

    def _has_no_gaps(self, row, listed):
        """Whether each of its bands has an `all other` beside it."""
        return all(
            (*row[:n], OTHER, *row[n + 1 :]) in listed
            for n, key in enumerate(self.keys)
            if key.match == "band"
        )

    def figures(self):
        chance = self.chance
        return [
            None
            if chance.random() < 0.02
            else f"{chance.uniform(self.low, 2):.{chance.choice([0, 1, 2, 3, 3])}f}"
            for _ in self.columns
        ]

    def cells(self, rows):
        """A header and rows. A grid has its last key across the top."""
        names = [f"k{n}" for n in range(len(self.keys))]
        if not self.is_grid:
            body = [[*keys, *(cell or "refer" for cell in row)] for keys, row in rows.items()]
            return [[*names, *self.columns], *body]
        across = list(self.keys[-1].cells)
        down = dict.fromkeys(keys[:-1] for keys in rows)
        body = [[*keys, *(rows[*keys, top][0] or "n/a" for top in across)] for keys in down]
        return [[*names[:-1], *across], *body]

    def declaration(self):
        keys = [
            f"k{n}" if key.match == "exact" else f"k{n}: {key.match}"
            for n, key in enumerate(self.keys)
        ]
        return f"table {self.name}[{', '.join(keys)}{' across' if self.is_grid else ''}]"

    def amend(self):
        """Gives some rows new figures, as a layer does, and returns those rows."""
        first = self.chance.choice(list(self.rows))
        changed = {keys: self.figures() for keys in self.rows if keys[:-1] == first[:-1]}
        self.rows |= changed
        return changed

    def figure(self, values, column):
        chosen = [n for n, key in enumerate(self.keys) if key.match != "interpolated"]
        exact_first = sorted(chosen, key=lambda n: self.keys[n].match != "exact")
        rows = (
            self._narrowed(values, exact_first)
            or self._narrowed(values, chosen)
            or [row for row in self.rows if set(row) == {OTHER}]
        )
        along = [n for n in range(len(self.keys)) if n not in chosen]
        return self._interpolated(rows, along, values, column)

    def _narrowed(self, values, order):
        rows = list(self.rows)
        for n in order:
            fitting = [row for row in rows if self._fits(n, row[n], values[n])]
            rows = fitting or [row for row in rows if row[n] == OTHER]
        return rows

    def _fits(self, n, cell, value):
        key = self.keys[n]
        if key.match == "next higher":
            higher = [point for point in key.cells.values() if point is not None and point >= value]
            return key.cells[cell] == min(higher, default=None)
        if cell == OTHER:
            return False
        return key.cells[cell](value) if key.match == "band" else key.cells[cell] == value

    def _interpolated(self, rows, along, values, column):
        require(rows)
        if not along:
            (row,) = rows
            require(self.rows[row][column])
            return F(self.rows[row][column])
        n, at = along[0], values[along[0]]
        try:
            low = max(F(row[n]) for row in rows if F(row[n]) <= at)
            high = min(F(row[n]) for row in rows if F(row[n]) >= at)
        except ValueError:
            raise Unpriced from None
        below, above = (
            self._interpolated([r for r in rows if F(r[n]) == end], along[1:], values, column)
            for end in (low, high)
        )
        return below if low == high else below + (above - below) * (at - low) / (high - low)
