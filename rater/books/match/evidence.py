"""Takes a book's decimal mark and its order of dates from cells that allow only one."""

import re
from collections.abc import Iterable

import polars as pl

from rater.reading.dates import ORDER_EVIDENCE
from rater.reading.numbers import DECIMAL_EVIDENCE, Style


def settled(
    style: Style, frames: Iterable[tuple[object, pl.DataFrame]], kinds: dict[str, str]
) -> Style:
    """`frames` come with their file, and `kinds` says what each column holds."""
    marks: dict[object, dict[str, int]] = {}
    orders = set()
    for file, frame in frames:
        for column, kind in kinds.items():
            if frame.schema[column] != pl.String and not (
                kind == "date" and frame.schema[column].is_integer()
            ):
                continue
            if kind in ("number", "limit") and not style.decimal:
                counts = marks.setdefault(file, dict.fromkeys(DECIMAL_EVIDENCE, 0))
                for mark, found in _matches(frame[column], DECIMAL_EVIDENCE).items():
                    counts[mark] += found
            elif kind == "date" and not style.dates:
                orders |= {
                    order for order, n in _matches(frame[column], ORDER_EVIDENCE).items() if n
                }
    winners = {max(c, key=c.__getitem__) for c in marks.values() if len(set(c.values())) > 1}
    if len(winners) == 1:
        style = style._replace(decimal=winners.pop())
    elif winners:  # files from different places: each cell must be clear by itself
        style = style._replace(semicolons=True)
    return style._replace(dates=orders.pop()) if len(orders) == 1 else style


def _matches(series: pl.Series, patterns: dict[str, str]) -> dict[str, int]:
    distinct = series.unique().drop_nulls().cast(pl.String)
    if len(distinct) > 2_000:
        return {name: int(distinct.str.contains(each).sum()) for name, each in patterns.items()}
    # Polars takes longer to compile these patterns than Python does to try a few cells.
    cells = [cell for cell in distinct.to_list() if len(cell) < 60]
    return {name: sum(1 for c in cells if re.match(each, c)) for name, each in patterns.items()}
