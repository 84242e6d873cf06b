"""Warns of keys of one amount each, such as `next higher` keys, that neither rise nor fall.

Rater sorts such rows by their keys. In `100, 200, 30, 400` that hides a slipped digit: the figure
that was meant for 300 would price everything up to 30.

Each *run* is checked by itself. A run is the rows of one file that agree on all the other keys,
such as the limits for one state.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.manual.tables.index import Index
from rater.manual.tables.key_reader import KeyReader
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.rows import TableRow

# A row's amount, and whether it says `over`, which comes just after that amount.
_Point = tuple[Decimal, bool]


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the likeliest culprit of each run of rows that is out of order."""
    for index, key in manual.keys_looked_up():
        if not index.table.forms[key].rows_are_points:
            continue
        checked = set()
        for run in _runs(index, key):
            rows = sorted(run, key=lambda row: row.places[key])
            texts = tuple(row.keys[key] for row in rows)
            if texts in checked:  # Each state, say, may repeat the same amounts.
                continue
            checked.add(texts)
            culprit = _likeliest_culprit([run[row] for row in rows])
            if culprit is not None:
                yield Problem(
                    f"{texts[culprit]} is out of order among the rows of {index.table.name}, and "
                    "is priced as written. Correct it, or put the rows in rising or falling order.",
                    rows[culprit].span(key),
                )


def _runs(index: Index, key: int) -> list[dict[TableRow, _Point]]:
    """Group the rows that hold an amount by their file and their other keys."""
    reader = KeyReader(index.table, index.types)
    runs: dict[object, dict[TableRow, _Point]] = {}
    for row in index.table.rows:
        cell = reader.read(row, key)[0]
        if isinstance(cell, Band):
            other_keys = row.keys[:key] + row.keys[key + 1 :]
            runs.setdefault((row.sheet, other_keys), {})[row] = (cell.point, cell.over)
    return list(runs.values())


def _likeliest_culprit(points: Sequence[_Point]) -> int | None:
    """Return the position of the point that breaks the order, or None if none does."""
    rises = [one < other for one, other in pairwise(points)]
    if len(set(rises)) < 2:
        return None
    mostly_rises = 2 * sum(rises) >= len(rises)
    # Take the first two neighbours that go the wrong way. Blame the first of them if the order is
    # right without it, as 900 in `100, 900, 300`. Else blame the second, as 30 in `100, 200, 30`.
    start = rises.index(not mostly_rises)
    fits_without_start = start == 0 or (points[start - 1] < points[start + 1]) == mostly_rises
    return start if fits_without_start else start + 1
