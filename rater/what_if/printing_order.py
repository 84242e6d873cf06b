"""Puts a table's rows in an order that one file may have them in.

A *trial* is an edition in memory with changes that a user wants to try, such as higher base rates.
Its changed tables are written as CSV files.

A row that an `override rows` adds goes to the end of its table. That is harmless while it has a
file of its own. But a trial writes the rows of several editions to one file, where a key of
single amounts, such as `next higher`, must run in order and end with `each additional`:

    100, 200, each additional 50, 150    ->    100, 150, 200, each additional 50

`tables` calls this module before it lays a file out. A key's *form* is the way that it matches.
Under `next higher` and its like, each cell is a *point*: one amount, rather than a band of them.
"""

from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal

from rater.language import syntax
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import KeyContext
from rater.manual.tables.keys.form import KeyForm, key_form
from rater.manual.tables.keys.words import ALL_OTHER, EACH_ADDITIONAL
from rater.reading.numbers import POINT, Unreadable

# The text of each key cell of a row.
_Keys = tuple[str, ...]
# A cell's amount, and whether it says `over`, which comes just after that amount.
_Point = tuple[Decimal, bool]


def in_printing_order(
    declared: syntax.Table, rows: list[_Keys], new_rows: Collection[_Keys]
) -> list[_Keys]:
    """Return the rows, with each run along a key of single amounts in order.

    `new_rows` are not sorted, so that a slipped digit in one of them is still warned of.
    """
    ordered = list(rows)
    for key, declared_key in enumerate(declared.keys):
        form = key_form(declared_key.form)
        if not form.rows_are_points and not form.takes_each_additional:
            continue
        # Bands may stand in any order, so only their `each additional` is moved.
        points = _points(form, {row[key] for row in rows}) if form.rows_are_points else {}
        # A run is the positions of the rows that agree on all their other keys.
        runs: dict[_Keys, list[int]] = {}
        for position, row in enumerate(ordered):
            runs.setdefault(row[:key] + row[key + 1 :], []).append(position)
        for run in runs.values():
            in_order = _run_in_order([ordered[position] for position in run], key, points, new_rows)
            for position, row in zip(run, in_order, strict=True):
                ordered[position] = row
    return ordered


def _points(form: KeyForm, cells: set[str]) -> dict[str, _Point]:
    """Return the amount of each cell that holds one."""
    context = KeyContext(
        name="", type=form.apparent_type(cells), style=POINT, is_workbook=False, catch_all=ALL_OTHER
    )
    points = {}
    for text in cells:
        with suppress(Unreadable):  # The check of the new edition reports it.
            cell = form.parse(text, context)[0]
            if isinstance(cell, Band):
                points[text] = (cell.point, cell.over)
    return points


def _run_in_order(
    run: list[_Keys], key: int, points: dict[str, _Point], new_rows: Collection[_Keys]
) -> list[_Keys]:
    """Move `each additional` to the end, and sort the old amounts unless they already fall.

    The old rows trade places among themselves, so a new row keeps its position.
    """
    run = sorted(run, key=lambda row: bool(EACH_ADDITIONAL.fullmatch(row[key])))
    movable = [row for row in run if row[key] in points and row not in new_rows]
    rising = sorted(movable, key=lambda row: points[row[key]])
    if movable == rising[::-1]:
        return run
    replacements = dict(zip(movable, rising, strict=True))
    return [replacements.get(row, row) for row in run]
