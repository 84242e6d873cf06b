"""Warns of a key of amounts that is in other units than the value that is looked up.

    table factor[amount: interpolated]          Coverage A, in thousands
    | 100                    | 1.000 |
    | 300                    | 2.000 |
    | each additional $1,000 | .004  |

Rows in thousands are common, and nothing in their cells says so. Three things give them away: a
step for `each additional` that is larger than the whole table, an input whose declared range lies
beyond every row, and a bare `m` on an amount too large to be millions, as in `300m` for metres.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from rater.language.source import Problem
from rater.manual.derived.domains import inputs_behind
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.plan import Lookup
from rater.manual.tables.index import Index
from rater.manual.tables.key_reader import KeyReader
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import Additional
from rater.manual.tables.rows import TableRow

# Three digits and a small m, with no currency before them.
_LIKE_METRES = re.compile(r"(?<![\d$€£.,])\d{3,} ?m\b")
# An input is doubted only if it is this many times as large, or as small, as every row.
_FAR = 10


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield at most one warning for each key of numbers that is not exact."""
    for index, key in manual.keys_looked_up():
        if index.table.forms[key].is_exact or index.types[key].kind != "number":
            continue
        for row, message in _doubts(index, key, manual.indexes[index]):
            yield Problem(f"{message} {confirmation(row.keys[key])}", row.span(key))
            break


def _doubts(index: Index, key: int, lookups: list[Lookup]) -> Iterator[tuple[TableRow, str]]:
    """Yield each sign that the key is in other units, with the row at which to show it."""
    reader = KeyReader(index.table, index.types)
    ends: dict[Decimal, TableRow] = {}
    steps: dict[Decimal, TableRow] = {}
    for text, row in index.table.first_rows(key).items():
        cell = reader.read(row, key)[0]
        if _LIKE_METRES.search(text) and not _names_a_currency(index, key):
            yield row, f"The m of {text} is read as millions. If it is a unit of length, drop it."
        if isinstance(cell, Band):
            ends |= {end: row for end in (cell.low, cell.high) if end is not None and end > 0}
        elif isinstance(cell, Additional):
            steps[cell.step] = row
    if not ends:
        return
    highest = max(ends)
    same_units = "Write them in the same units."
    for step, row in steps.items():
        if step > highest and len(ends) > 1:
            yield row, f"This step is larger than the highest row, {highest:f}. {same_units}"
    for lookup in lookups:
        for input_ in inputs_behind(lookup.keys[key]):
            if isinstance(input_.low, Decimal) and input_.low >= _FAR * highest:
                beyond = f"{input_.name} is at least {input_.low:f}, far above every row"
                yield ends[highest], f"{beyond}. {same_units}"
            if isinstance(input_.high, Decimal) and 0 < _FAR * input_.high <= min(ends):
                beyond = f"{input_.name} is at most {input_.high:f}, far below every row"
                yield ends[min(ends)], f"{beyond}. {same_units}"


def _names_a_currency(index: Index, key: int) -> bool:
    """Tell whether any of the key's cells has a currency's sign, or a k for thousands."""
    return any(re.search(r"[$€£]|\d ?[kK]\b", text) for text in index.table.first_rows(key))
