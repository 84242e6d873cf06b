"""Notices rows that stand above a book's header, or under a second one.

A sheet or a text file holds one table. What stands above its header is taken for a title, and is
not read, so the readers call `warn_of_rows_above` to make sure that it is one. `tidying.py` passes
each batch through `mark_repeated_headers`, for the headers further down:

    zone    payroll
    A       100
    zone    payroll     <- invalid: a page break, or two exports joined
    B       200
    payroll zone        <- an error: the rows below it would be read under the wrong headings
"""

import re
import warnings
from collections.abc import Collection, Sequence

import polars as pl

from rater.books.read.source import FAULT
from rater.errors import BookError, BookWarning, listing
from rater.reading.words import heading

REPEATED_HEADER = "this row repeats the headings, and is not a risk"
_FIGURE = re.compile(r"[-$ ]*[0-9][0-9,. ]*%?")
_MOST_CELLS_SHOWN = 5
_SCALE = re.compile(
    r"""
    (?<![0-9,.])(?<![0-9][ '\u2019])000['\u2019]?s\b    # 000s, but not the end of 25,000s
    | (?<![0-9])[$£€('\u2019]000(?![0-9-])              # $000, (000) and '000
    | (?<![0-9,.])000\ omitted
    | (?:\bin\ |[$£€(]\ ?)(?:thousand|million)s\b
    | \b(?:thousand|million)s\ of\ (?:dollars|pounds|euros)
    """,
    re.IGNORECASE | re.VERBOSE,
)


def warn_of_rows_above(
    place: str, rows_above: Sequence[Sequence[str]], header: Sequence[str], wanted: Collection[str]
) -> None:
    """Warn of the first row above the header that is more than a title, and of a stated scale.

    Args:
        place: What messages call the sheet or file.
        rows_above: The cells of every row above the header.
        header: The header's cells.
        wanted: The headings that the manual reads.
    """
    _warn_of_scale(place, rows_above)
    lacking = set(map(heading, wanted)) - set(map(heading, header))
    for number, row in enumerate(rows_above, 1):
        filled = [cell.strip() for cell in row if cell.strip()]
        inputs = [cell for cell in filled if heading(cell) in lacking]
        if inputs and len(filled) > 1:
            advice = f"If {inputs[0]!r} is meant as an input, give it a column under the header."
        elif _is_like_a_risk(row, header):
            advice = "If it is a risk, move it below the header."
        else:
            continue
        message = (
            f"{place}: row {number} ({_shown(filled)}) is not read, since the header is row "
            f"{len(rows_above) + 1}. {advice}"
        )
        warnings.warn(message, BookWarning, stacklevel=1)
        return


def _warn_of_scale(place: str, rows_above: Sequence[Sequence[str]]) -> None:
    """Warn of the first title which says that amounts are in thousands or in millions."""
    for number, row in enumerate(rows_above, 1):
        if title := next(filter(_SCALE.search, row), None):
            message = (
                f"{place}: row {number} says {title.strip()[:100]!r}, but amounts are read as they "
                "are written, so 200 is not 200,000. If an input is in thousands or millions, and "
                "the manual does not take it so, write its amounts in full."
            )
            warnings.warn(message, BookWarning, stacklevel=1)
            return


def _is_like_a_risk(row: Sequence[str], header: Sequence[str]) -> bool:
    """Say whether a row has a cell under every heading, and a figure among them.

    >>> _is_like_a_risk(["A", "100"], ["zone", "payroll"])
    True
    >>> _is_like_a_risk(["1", "2"], ["zone", "payroll"])  # a report that numbers its columns
    False
    """
    headed = [number for number, cell in enumerate(header) if cell.strip()]
    cells = [row[number].strip() if number < len(row) else "" for number in headed]
    if len(cells) < 2 or not all(cells) or cells[0].endswith(":"):  # as in "Policies:", 250
        return False
    numbers_columns = cells == [str(number + 1) for number in range(len(cells))]
    return not numbers_columns and any(map(_FIGURE.fullmatch, cells))


def mark_repeated_headers(place: str, frame: pl.DataFrame) -> pl.DataFrame:
    """Give each row that repeats the header a reason in `FAULT`, which makes the row invalid.

    All the frame's columns must be text. `place` is what messages call the sheet or file.

    Raises:
        BookError: If a row is the header of another table, with other columns or another order.
    """
    names = [name for name in frame.columns if name != FAULT]
    if not names:
        return frame
    # Only the first column is searched, so that an ordinary book pays next to nothing.
    suspects = frame[names[0]].is_in(names).arg_true()
    if not len(suspects):
        return frame
    # A column `risk` may well hold "driver" beside a column `driver`, so one name is not enough.
    rows = frame[names][suspects]
    name_counts = rows.select(pl.sum_horizontal(pl.all().is_in(names))).to_series()
    is_likely = (rows[names[0]] == names[0]) | (name_counts > 1)
    headings = list(map(heading, names))
    repeats = []
    for number, row in zip(suspects.filter(is_likely), rows.filter(is_likely).rows(), strict=True):
        cells = [(cell or "").strip() for cell in row]
        if all(heading(cell) in ("", name) for cell, name in zip(cells, headings, strict=True)):
            repeats.append(number)
        elif _is_another_header(cells, headings):
            raise BookError(
                f"{place} has a second header ({_shown(cells)}) that differs from its first "
                f"({_shown(names)}). Give each table a file or a sheet of its own."
            )
    no_faults = pl.repeat(None, len(frame), dtype=pl.String, eager=True).alias(FAULT)
    faults = frame.get_column(FAULT, default=no_faults)
    return frame.with_columns(faults.scatter(repeats, REPEATED_HEADER))


def _is_another_header(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """Say whether a row that starts with one of the headings is a header too, and not a risk."""
    filled = [heading(cell) for cell in cells if cell]
    if len(filled) < 2 or any(map(_FIGURE.fullmatch, cells)):
        return False
    return filled[0] == headings[0] or len(set(filled).intersection(headings)) > 1


def _shown(cells: Sequence[str]) -> str:
    return listing([repr(cell[:40]) for cell in cells if cell], _MOST_CELLS_SHOWN, "and")
