"""Invents the rows of the full-size manual's tables, from the keys that `plan` gives each.

A table has a row for every combination of its keys' cells. As in a filing, a table with many keys
divides each of them coarsely, and no two tables need divide a variable alike. So `use` has five
exact cells in one table, and the two cells `commute, pleasure` and `all other` in another:

    | use               | annual_miles | bi   | pd   | ...
    | commute, pleasure | 8000         | 0.94 | 0.97 |
    | commute, pleasure | over 8000    | 1.03 | 1.05 |
    | all other         | 8000         | 1.08 | 1.02 |

Everything here is text, as it will stand in the CSV file.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from full_size import plan, vehicles
from full_size.variables import VARIABLES, Choice, Number

# The most cells that one key is divided into, by the number of keys in its table.
MOST_CELLS = {1: 2_000, 2: 90, 3: 16, 4: 6, 5: 4, 6: 3, 7: 3, 8: 2}
# The usual premium for six months, in dollars, in the order of `plan.COLUMNS`.
BASE_RATES = (190, 140, 25, 70, 30, 22, 85, 240, 18, 6, 12, 15, 20, 14, 28, 9)
# A spread is the standard deviation of a factor's logarithm: 0.1 gives mostly 0.82 to 1.22.
SPREADS = {"driver_class": 0.3, "driving_record": 0.25, "territory_factor": 0.25}
SYMBOL_SPREAD = 0.2
USUAL_SPREAD = 0.08


class Table(NamedTuple):
    """One table of the manual."""

    name: str
    forms: dict[str, str]  # each key's form, such as "exact" or "band", by the key's name
    rows: pl.DataFrame  # the keys' columns, and then the values'


class Key(NamedTuple):
    """The way that one table divides one variable."""

    form: str
    cells: list[str]


@cache
def all_tables() -> dict[str, Table]:
    """Return the 65 tables by name. They are the same on every call and in every process."""
    random = np.random.default_rng(1)
    factor_keys = plan.DRIVER_TABLES | plan.SHARED_TABLES | plan.LIMIT_TABLES
    for group in plan.GROUP_TABLES.values():
        factor_keys |= group
    tables = [_class_table(name, keys, random) for name, keys in plan.CLASS_TABLES.items()]
    tables += [_point_table(name, keys, random) for name, keys in plan.POINT_TABLES.items()]
    tables += [_factor_table(name, keys, random) for name, keys in factor_keys.items()]
    tables += [_symbol_table(name, random) for name in plan.SYMBOL_TABLES]
    return {table.name: table for table in tables}


def _class_table(name: str, key_names: str, random: np.random.Generator) -> Table:
    """Return a table that sorts its rows into classes, of which each gets about as many rows."""
    table, positions = _key_rows(name, key_names, random)
    variable = VARIABLES[name.removesuffix("_table")]
    assert isinstance(variable, Choice)
    ranks = _scores(positions, random).argsort().argsort()
    classes = pl.Series(variable.name, variable.values)
    column = classes.gather(ranks * len(classes) // len(ranks))
    return table._replace(rows=table.rows.with_columns(column))


def _point_table(name: str, key_names: str, random: np.random.Generator) -> Table:
    """Return a table that gives a point for each incident, and more when both kinds occur."""
    table, (first_count, second_count) = _key_rows(name, key_names, random)
    points = pl.Series("points", first_count * (second_count + 1) + second_count)
    return table._replace(rows=table.rows.with_columns(points.cast(pl.String)))


def _factor_table(name: str, key_names: str, random: np.random.Generator) -> Table:
    table, positions = _key_rows(name, key_names, random)
    scores = _scores(positions, random) * SPREADS.get(name, USUAL_SPREAD)
    return table._replace(rows=table.rows.with_columns(_figures(name, scores, random)))


def _symbol_table(name: str, random: np.random.Generator) -> Table:
    keys = vehicles.symbol_keys(random)
    scores = random.normal(0, SYMBOL_SPREAD, len(keys))
    return Table(name, plan.SYMBOL_KEYS, keys.with_columns(_figures(name, scores, random)))


def _figures(
    name: str, scores: NDArray[np.float64], random: np.random.Generator
) -> list[pl.Series]:
    """Return the 16 columns of figures, in which a row with a high score has high factors.

    A filing prints 1.00 for a coverage that the table does not apply to.
    """
    not_applied = set(plan.COVERAGES) - set(plan.coverages_rated_by(name))
    columns = []
    for coverage, base_rate in zip(plan.COLUMNS, BASE_RATES, strict=True):
        figures = np.exp(scores * random.uniform(0.5, 1.2) + random.normal(0, 0.02, len(scores)))
        if name == "base_rate":
            figures *= base_rate
        if coverage in not_applied:
            figures[:] = 1
        two_places = pl.Series(coverage, figures).round(2).cast(pl.Decimal(9, 2))
        columns.append(two_places.cast(pl.String))
    return columns


def _scores(positions: NDArray[np.int64], random: np.random.Generator) -> NDArray[np.float64]:
    """Return a standard normal score for each row, to which each of its key cells adds a part."""
    parts = [random.normal(size=of_key.max() + 1)[of_key] for of_key in positions]
    return np.sum(parts, axis=0) / np.sqrt(len(parts))


def _key_rows(
    name: str, key_names: str, random: np.random.Generator
) -> tuple[Table, NDArray[np.int64]]:
    """Return a table with only its keys, and for each key the position of every row's cell."""
    variables = [VARIABLES[key_name] for key_name in key_names.split()]
    most_cells = MOST_CELLS[len(variables)]
    keys = {}
    for variable in variables:
        if isinstance(variable, Choice):
            keys[variable.name] = _divide_choice(variable, most_cells, random)
        else:
            keys[variable.name] = _divide_number(variable, most_cells, random)
    positions = np.indices([len(key.cells) for key in keys.values()]).reshape(len(keys), -1)
    columns = [
        pl.Series(key_name, key.cells).gather(of_key)
        for (key_name, key), of_key in zip(keys.items(), positions, strict=True)
    ]
    forms = {key_name: key.form for key_name, key in keys.items()}
    return Table(name, forms, pl.DataFrame(columns)), positions


def _divide_choice(choice: Choice, most_cells: int, random: np.random.Generator) -> Key:
    """Give each value a cell, or list several in a cell if they are too many."""
    if choice.type != "code" or len(choice.values) <= most_cells:
        return Key("exact", list(choice.values))
    cells = [", ".join(group) for group in np.array_split(choice.values, most_cells)]
    if random.random() < 0.5:
        cells[-1] = "all other"
    return Key("list", cells)


def _divide_number(number: Number, most_cells: int, random: np.random.Generator) -> Key:
    """Choose where the bands start, and spell them as the variable's form does."""
    lowest, *others = number.starts
    chosen = random.permutation(others)[: most_cells - 1].tolist()
    starts = [lowest, *sorted(chosen)]
    if number.form == "next lower":
        cells = [str(start) for start in starts]
    elif number.form == "next higher":
        cells = [str(start - 1) for start in starts[1:]]
        cells.append(f"over {cells[-1]}")
    else:
        cells = [vehicles.band(start, following - 1) for start, following in pairwise(starts)]
        cells.append(f"{starts[-1]}+")
    if number.blank_share:
        cells.append("not given")
    return Key(number.form, cells)
