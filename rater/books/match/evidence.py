"""Works out a book's decimal mark, and its order of day and month, from its cells.

Rater never guesses whether `3/4/2024` is in March or April, or whether `1,250` is over a thousand.
But a cell such as `13/1/2024` or `1,15` has only one reading, and so settles the matter for the
whole book. The answers are kept in a `Style`, by which every cell is then read.

`OpenBook` asks about the first rows of its files, and about all rows if a cell is still in doubt.

>>> rows = pl.DataFrame({"Factor": ["1,250", "1,15"], "Start": ["3/4/2024", "13/1/2024"]})
>>> style = settle_style(Style(), [("book.csv", rows)], {"Factor": "number", "Start": "date"})
>>> style.decimal, style.dates
(',', 'dmy')
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable

import polars as pl

from rater.reading.dates import ORDER_EVIDENCE
from rater.reading.numbers import DECIMAL_EVIDENCE, Style

_MOST_CELLS_FOR_PYTHON = 2_000
_TOO_LONG_FOR_A_VALUE = 60  # characters


def settle_style(
    style: Style, frames: Iterable[tuple[Hashable, pl.DataFrame]], kinds: dict[str, str]
) -> Style:
    """Return the style with whatever the cells settle. What it has settled already stays.

    Args:
        style: What is known so far.
        frames: Batches of rows, each after something that identifies the file it is from.
        kinds: The kind of value in each column, such as "number", "limit" or "date".
    """
    mark_votes: dict[Hashable, Counter[str]] = defaultdict(Counter)  # by file
    order_votes = Counter[str]()
    for file, frame in frames:
        schema = frame.schema  # which polars makes anew each time
        for column, kind in kinds.items():
            dtype = schema[column]
            if kind in ("number", "limit") and not style.decimal and dtype == pl.String:
                mark_votes[file].update(_count_matches(frame[column], DECIMAL_EVIDENCE))
            elif kind == "date" and not style.dates and (dtype == pl.String or dtype.is_integer()):
                order_votes.update(_count_matches(frame[column], ORDER_EVIDENCE))

    # Each file goes by the majority of its cells, and a tie says nothing.
    marks = {
        votes.most_common(1)[0][0] for votes in mark_votes.values() if votes["."] != votes[","]
    }
    if len(marks) == 1:
        style = style._replace(decimal=marks.pop())
    elif marks:
        # The files come from different places, so each cell must be clear by itself. This flag,
        # named for the files that usually need it, says that even `1.250` may be over a thousand.
        style = style._replace(semicolons=True)

    orders = [order for order, cells in order_votes.items() if cells]
    if len(orders) == 1:
        style = style._replace(dates=orders[0])
    return style


def _count_matches(column: pl.Series, patterns: dict[str, str]) -> dict[str, int]:
    """Count the distinct cells that match each of the named regular expressions."""
    distinct = column.unique().drop_nulls().cast(pl.String)
    if len(distinct) > _MOST_CELLS_FOR_PYTHON:
        return {
            name: int(distinct.str.contains(pattern).sum()) for name, pattern in patterns.items()
        }
    # Polars takes longer to compile these patterns than Python does to try a few cells.
    cells = [cell for cell in distinct.to_list() if len(cell) < _TOO_LONG_FOR_A_VALUE]
    return {
        name: len(list(filter(re.compile(pattern).match, cells)))
        for name, pattern in patterns.items()
    }
