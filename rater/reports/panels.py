"""Cuts a table to fit the printed page, which would otherwise lose its right-hand columns.

A wide table becomes several, each with the keys. A long one becomes a panel for each page, and if
it is narrow they stand side by side. A browser also lays out only those panels that are in view.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from rater.reports.document import WORDS, Table, lengths

_PAGE_WIDTH = 114  # characters, in the type of booklet.html
_PADDING = 2
_WRAPPED = 24  # the least that a column of long text is given
_PANEL_ROWS = 45
_LONG = 2 * _PANEL_ROWS
_MOST_ABREAST = 4


def panels(table: Table) -> Iterator[list[Table]]:
    """The parts of the table in reading order; those of one list stand side by side."""
    widths = [
        _PADDING
        + max(
            min(length, _WRAPPED) if column.form in WORDS else length,
            *(min(len(word), _WRAPPED) for word in column.title.split(" ")),
        )
        for length, column in zip(lengths(table), table.columns, strict=True)
    ]
    for chosen in _column_runs(widths, table.keys):
        part = replace(
            table,
            columns=[table.columns[number] for number in chosen],
            rows=[[row[number] for number in chosen] for row in table.rows],
        )
        if len(part.rows) <= _LONG:
            yield [part]
            continue
        width = sum(widths[number] for number in chosen) + _PADDING
        abreast = max(1, min(_PAGE_WIDTH // width, _MOST_ABREAST))
        starts = range(0, len(part.rows), _PANEL_ROWS)
        cut = [replace(part, rows=part.rows[start : start + _PANEL_ROWS]) for start in starts]
        yield from (cut[first : first + abreast] for first in range(0, len(cut), abreast))


def _column_runs(widths: list[int], keys: int) -> Iterator[list[int]]:
    run = list(range(keys))
    for number in range(keys, len(widths)):
        if len(run) > keys and sum(widths[n] for n in (*run, number)) > _PAGE_WIDTH:
            yield run
            run = list(range(keys))
        run.append(number)
    yield run
