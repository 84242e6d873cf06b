"""Deals with what people leave in a book beside its risks: empty rows, headers and totals.

`rater.books.match.book` reads the rows that it rates through `tidied`. An empty row of a sheet or a
CSV file is dropped. A totals row or a repeated header is kept, but gets a reason in the `FAULT`
column, so that it is marked invalid and not rated as one more risk.
"""

from collections.abc import Callable, Iterator

import polars as pl

from rater.books.read.cleanup.long_ids import warn_of_lost_digits
from rater.books.read.cleanup.other_tables import mark_repeated_headers
from rater.books.read.cleanup.totals import TotalsMarker
from rater.books.read.source import Source


def tidied(
    source: Source, read: Callable[[], Iterator[pl.DataFrame]], is_code: Callable[[str, str], bool]
) -> Iterator[pl.DataFrame]:
    """Yield a source's batches, with totals rows marked and without empty rows.

    A source is one file, sheet or frame of a book. Only one that is `typed_by_hand`, a sheet or
    delimited text, is searched for empty rows and repeated headers.

    `read` is the source's method `batches` or `whole`. It is called a second time if a row has to
    be compared with the sum of those above it. `is_code` is as for `TotalsMarker`.
    """

    def read_filled() -> Iterator[pl.DataFrame]:
        frames = map(_without_empty_rows, read()) if source.typed_by_hand else read()
        return filter(len, frames)

    if not source.may_have_totals:
        yield from read_filled()
        return
    marker = TotalsMarker(source.name, read_filled, is_code)
    frames = read_filled()
    frame = next(frames, None)
    if frame is not None:
        warn_of_lost_digits(source.name, frame)
    while frame is not None:
        if source.typed_by_hand:
            frame = mark_repeated_headers(source.name, frame)
        following = next(frames, None)
        yield marker.mark(frame, following)
        frame = following


def _without_empty_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Drop the rows in which every cell is null or only spaces. All the columns are text."""
    is_empty = None
    # The fullest column comes first, since it usually shows at once that no row is empty.
    for series in sorted(frame, key=pl.Series.null_count):
        # A quick first test: "!" follows the space, so this is true of all that starts with one.
        is_blank = (series < "!").fill_null(value=True)
        if is_blank.any():
            is_blank &= (series.str.strip_chars() == "").fill_null(value=True)
        is_empty = is_blank if is_empty is None else is_empty & is_blank
        if not is_empty.any():
            return frame
    return frame if is_empty is None else frame.filter(~is_empty)
