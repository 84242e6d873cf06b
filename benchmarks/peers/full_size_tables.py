"""Lays out the full-size manual's tables as arrays, for its polars peer in `full_size_auto`.

The peer turns each key of a row into a *level*: the position of a code among its variable's values,
or a number itself. A `Grid` has a figure for every combination of its keys' levels. An expert saves
gathers by multiplying tables together ahead of time, so one grid may stand for several tables:

    base_rate[term, channel] * affinity_discount[affinity_group, channel]
        -> one grid of 2 x 5 x 6 products, by term, channel and affinity_group

Levels that all of a grid's tables treat alike, such as the ages of one band, share a *class*, and
the grid has a cell for each combination of classes.
"""

from collections.abc import Iterable
from functools import cache
from math import prod

import numpy as np
import polars as pl
from full_size import plan
from full_size.tables import Table, all_tables
from full_size.variables import VARIABLES, Choice, Number
from full_size.vehicles import FIRST_YEAR, LAST_YEAR
from numpy.typing import NDArray
from polars import col, lit

MOST_CELLS = 30_000  # in a grid of several tables, so that a column of it stays in the cache

Integers = NDArray[np.int64]


def level(name: str) -> pl.Expr:
    """Return the expression that turns a column of the book into levels."""
    variable = VARIABLES[name]
    if isinstance(variable, Choice):
        return col(name).cast(pl.Enum(variable.values)).to_physical()
    if variable.blank_share:
        return col(name).fill_null(variable.highest + 1).cast(pl.UInt32)
    return col(name).cast(pl.UInt32)


def _levels_of_cells(name: str, form: str, cells: list[str]) -> Integers:
    """Return for each level of a key the position of the cell that it matches."""
    variable = VARIABLES[name]
    if isinstance(variable, Number):
        return _numbers_of_cells(variable, form, cells)
    listed = {code: number for number, cell in enumerate(cells) for code in cell.split(", ")}
    return np.array([listed.get(value, listed.get("all other")) for value in variable.values])


def _numbers_of_cells(number: Number, form: str, cells: list[str]) -> Integers:
    """Do so for a number, whose cells rise. The level after its highest value is for a blank."""
    bands = [cell for cell in cells if cell != "not given"]
    if form == "next higher":
        later_starts = [int(cell) + 1 for cell in bands[:-1]]
    else:
        later_starts = [int(cell.rstrip("+").split("-")[0]) for cell in bands[1:]]
    positions = np.searchsorted(later_starts, np.arange(number.highest + 1), side="right")
    return np.append(positions, len(cells) - 1)


@cache
def _row_offsets(table_name: str) -> dict[str, Integers]:
    """Return what each level of each key adds to a row's number. The rows are a cross product."""
    table = all_tables()[table_name]
    offsets = {}
    stride = len(table.rows)
    for name, form in table.forms.items():
        cells = table.rows[name].unique(maintain_order=True).to_list()
        stride //= len(cells)
        offsets[name] = _levels_of_cells(name, form, cells) * stride
    return offsets


class Grid:
    """Some tables, laid out together so that one index finds a row of each."""

    def __init__(self, table_names: list[str]) -> None:
        self.table_names = table_names
        self.name = table_names[0]
        offsets_by_key: dict[str, list[Integers]] = {}
        for table_name in table_names:
            for key, offsets in _row_offsets(table_name).items():
                offsets_by_key.setdefault(key, []).append(offsets)
        self.keys = list(offsets_by_key)
        self._first_levels = {}  # for each key, one level of each class
        self._classes = {}  # for each key, the class of each level
        for key, offsets in offsets_by_key.items():
            _, first, classes = np.unique(offsets, axis=1, return_index=True, return_inverse=True)
            self._first_levels[key] = first
            self._classes[key] = classes.ravel()
        self._shape = [len(levels) for levels in self._first_levels.values()]
        self.size = prod(self._shape)

    def index(self, keys: Iterable[str]) -> pl.Expr:
        """Return the part of a row's index that some keys give, from columns of their levels."""
        parts = []
        for key in keys:
            stride = prod(self._shape[self.keys.index(key) + 1 :])
            offsets = pl.Series(self._classes[key] * stride, dtype=pl.UInt32)
            parts.append(lit(offsets).gather(col(key)))
        return sum(parts[1:], start=parts[0])

    def product(self, column: str) -> pl.Series:
        """Return, for each cell, the product of the tables' figures in one column."""
        figures = [self.cells(name, column).cast(pl.Float64) for name in self.table_names]
        return prod(figures[1:], start=figures[0])

    def cells(self, table_name: str, column: str) -> pl.Series:
        """Return, for each cell, the text in one column of one table."""
        levels = dict(zip(self.keys, np.ix_(*self._first_levels.values()), strict=True))
        rows = sum(offsets[levels[key]] for key, offsets in _row_offsets(table_name).items())
        rows = np.broadcast_to(rows, self._shape).ravel()
        return all_tables()[table_name].rows[column].gather(rows)


def merged_grids(table_names: Iterable[str]) -> list[Grid]:
    """Put each table in the grid that it enlarges least, or in a new one if none has room."""
    grids: list[Grid] = []
    for name in sorted(table_names, key=lambda name: -len(all_tables()[name].rows)):
        merged = {grid: Grid([*grid.table_names, name]) for grid in grids}
        with_room = [grid for grid in grids if merged[grid].size <= MOST_CELLS]
        if with_room:
            best = min(with_room, key=lambda grid: merged[grid].size / grid.size)
            grids[grids.index(best)] = merged[best]
        else:
            grids.append(Grid([name]))
    return grids


class Symbols:
    """The two `first match` tables, multiplied together and laid out by model, style and year.

    Attributes:
        index: The expression for a vehicle's place in each series of `products`.
        products: The product of the two tables' figures, by coverage.
    """

    def __init__(self) -> None:
        tables = [all_tables()[name] for name in plan.SYMBOL_TABLES]
        keys = pl.concat(table.rows.select(*plan.SYMBOL_KEYS) for table in tables)
        # `any` is among the names, and stands for one that is not listed.
        self._names = {key: keys[key].unique().sort() for key in ("make", "model", "style")}
        self._models = keys.select("make", "model").unique().sort("make", "model").rows()
        rows = np.stack([self._first_matches(table).ravel() for table in tables])
        pairs, pair_of_cell = np.unique(rows, axis=1, return_inverse=True)
        self.index = lit(pl.Series(pair_of_cell.ravel(), dtype=pl.UInt32)).gather(self._cell())
        self.products = {}
        for coverage in plan.COVERAGES:
            first, second = (
                table.rows[coverage].cast(pl.Float64).gather(of_table)
                for table, of_table in zip(tables, pairs, strict=True)
            )
            self.products[coverage] = first * second

    def _first_matches(self, table: Table) -> Integers:
        """Return the first row that fits each cell. Writing the last row first leaves that one."""
        styles = self._names["style"].to_list()
        places: dict[tuple[str, str], list[int]] = {}
        for place, (make, model) in enumerate(self._models):
            for key in {(make, model), (make, "any"), ("any", "any")}:
                places.setdefault(key, []).append(place)
        rows = np.zeros((len(self._models), len(styles), _YEARS), np.int64)
        numbered = table.rows.select(*plan.SYMBOL_KEYS).with_row_index().reverse()
        for row, years, make, model, style in numbered.iter_rows():
            of_style = slice(None) if style == "any" else styles.index(style)
            rows[places[make, model], of_style, _year_slice(years)] = row
        return rows

    def _cell(self) -> pl.Expr:
        """Return the expression for a vehicle's cell in the array of `_first_matches`."""
        place_of = {pair: place for place, pair in enumerate(self._models)}
        places = [
            place_of.get((make, model), place_of[make, "any"])
            for make in self._names["make"]
            for model in self._names["model"]
        ]
        pair = self._position("make") * len(self._names["model"]) + self._position("model")
        place = lit(pl.Series(places, dtype=pl.UInt32)).gather(pair)
        year = (col("model_year").clip(_OLDEST, _NEWEST) - _OLDEST).cast(pl.UInt32)
        return (place * len(self._names["style"]) + self._position("style")) * _YEARS + year

    def _position(self, key: str) -> pl.Expr:
        names = self._names[key]
        position = col(key).cast(pl.Enum(names), strict=False).to_physical()
        return position.fill_null(names.index_of("any")).cast(pl.UInt32)


# The tables treat all years before those that they list alike, and so too all years after.
_OLDEST = FIRST_YEAR - 1
_NEWEST = LAST_YEAR + 1
_YEARS = _NEWEST - _OLDEST + 1


def _year_slice(cell: str) -> slice:
    if cell.endswith("& prior"):
        return slice(int(cell[:4]) - _OLDEST + 1)
    if cell.endswith("+"):
        return slice(int(cell[:4]) - _OLDEST, None)
    return slice(int(cell[:4]) - _OLDEST, int(cell[-4:]) - _OLDEST + 1)
