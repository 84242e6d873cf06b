"""Invents the vehicles that the full-size manual lists, and the keys of its two symbol tables.

A *symbol table* gives factors for a vehicle by its model year, make, model and style. The first row
that fits wins, so a model's exceptions stand above its general rows, and the fallbacks come last:

    | model_year   | make   | model      | style    |
    | 2019         | Belano | Torvia GT  | 2D Coupe |   an exception for one year and style
    | 2018-2020    | Belano | Torvia GT  | any      |   a general row
    | 2025+        | Belano | any        | any      |   a model too new to be listed
    | 1989 & prior | any    | any        | any      |   a vehicle too old to be listed

Any other vehicle has no row, and is referred.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

SYMBOL_ROWS = 17_000
FIRST_YEAR = 1990
LAST_YEAR = 2025
MAKES = 42
MODELS_OF_A_MAKE = 22
STYLES = (
    *("4D Sedan", "2D Coupe", "Hatchback", "Wagon", "Convertible", "Minivan", "Cargo Van"),
    *("Utility 2WD", "Utility 4WD", "Regular Cab Pickup", "Crew Cab Pickup 2WD"),
    "Crew Cab Pickup 4WD",
)
_STARTS = ("Al", "Bel", "Cor", "Dal", "Es", "Fen", "Gal", "Hal", "Ky", "Lum", "Mer", "Nor", "Tor")
_MIDDLES = ("an", "ev", "id", "or", "ul", "av", "en", "is")
_ENDS = ("a", "o", "ia", "er", "is", "on", "ette")
_TRIMS = ("", "", "", " GT", " Sport", " Hybrid", " 1500", " Grand Touring")


class Model(NamedTuple):
    """A model, which was built in each of its styles in each of its years."""

    make: str
    name: str
    years: range
    styles: list[str]


class SymbolKey(NamedTuple):
    """The key cells of one row of a symbol table."""

    model_year: str
    make: str
    model: str
    style: str


def band(first: int, last: int) -> str:
    """Spell a band of whole numbers as a table does: `2018-2020`, or `2018` for one alone."""
    return str(first) if first == last else f"{first}-{last}"


@cache
def models() -> list[Model]:
    """Return every listed model. Two makes may have models of the same name."""
    random = np.random.default_rng(2)
    words = ["".join(parts) for parts in product(_STARTS, _MIDDLES, _ENDS)]
    listed = []
    for make in sorted(random.choice(words, MAKES, replace=False).tolist()):
        for word in sorted(random.choice(words, MODELS_OF_A_MAKE, replace=False).tolist()):
            first = int(random.integers(FIRST_YEAR, LAST_YEAR - 1))
            last = min(first + int(random.integers(5, 26)), LAST_YEAR)
            styles = random.choice(STYLES, random.integers(1, 5), replace=False).tolist()
            listed.append(Model(make, word + random.choice(_TRIMS), range(first, last + 1), styles))
    return listed


@cache
def listed_vehicles() -> pl.DataFrame:
    """Return a row for each year and style of each model."""
    rows = [
        (year, model.make, model.name, style)
        for model in models()
        for year, style in product(model.years, model.styles)
    ]
    return pl.DataFrame(rows, schema=SymbolKey._fields, orient="row")


def symbol_keys(random: np.random.Generator) -> pl.DataFrame:
    """Return the key columns of a symbol table, which has a row that fits every listed vehicle."""
    keys: list[SymbolKey] = []
    exceptions: list[int] = []  # positions in `keys`
    for model in models():
        for years in _generations(model, random):
            # The first year has no exception, so that each general row can still win.
            for year, style in product(years[1:], model.styles):
                exceptions.append(len(keys))
                keys.append(SymbolKey(str(year), model.make, model.name, style))
            styles = model.styles if random.random() < 0.5 else ["any"]
            span = band(years[0], years[-1])
            keys += [SymbolKey(span, model.make, model.name, style) for style in styles]
    makes = dict.fromkeys(model.make for model in models())
    keys += [SymbolKey(f"{LAST_YEAR}+", make, "any", "any") for make in makes]
    keys.append(SymbolKey(f"{FIRST_YEAR - 1} & prior", "any", "any", "any"))
    # Of all the possible exceptions, keep only as many as make the table its full length.
    dropped = random.choice(exceptions, len(keys) - SYMBOL_ROWS, replace=False)
    kept = np.delete(np.arange(len(keys)), dropped)
    return pl.DataFrame(keys, schema=SymbolKey._fields, orient="row")[kept]


def _generations(model: Model, random: np.random.Generator) -> Iterator[range]:
    """Divide a model's years into runs of one to four."""
    years = model.years
    while years:
        length = int(random.integers(1, 5))
        yield years[:length]
        years = years[length:]
