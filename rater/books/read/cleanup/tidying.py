"""What people leave in a book beside its risks: empty rows, and totals."""

from collections.abc import Callable, Iterator

import polars as pl

from rater.books.read.cleanup.totals import Totals
from rater.books.read.source import Source


def tidied(source: Source, read: Callable[[], Iterator[pl.DataFrame]]) -> Iterator[pl.DataFrame]:
    """The batches that `read` gives, with totals rows marked and without a sheet's empty rows."""

    def filled() -> Iterator[pl.DataFrame]:
        frames = map(_without_empty_rows, read()) if source.typed_by_hand else read()
        return filter(len, frames)

    totals = Totals(source.name, filled)
    frames = filled()
    frame = next(frames, None)
    while frame is not None:
        following = next(frames, None)
        yield totals.mark(frame, following)
        frame = following


def _without_empty_rows(frame: pl.DataFrame) -> pl.DataFrame:
    empty = None
    for series in sorted(frame, key=lambda each: each.null_count()):
        blank = (series < "!").fill_null(True)  # quick, and true of all that starts with a space
        if blank.any():
            blank &= (series.str.strip_chars() == "").fill_null(True)
        empty = blank if empty is None else empty & blank
        if not empty.any():
            return frame
    return frame if empty is None else frame.filter(~empty)
