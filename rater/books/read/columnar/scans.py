"""Makes a source of a file that polars can scan, as it can Parquet and Arrow.

A *source* gives the rows of one table of a book, in batches, to be rated. A *scan* is a polars
LazyFrame over the file, which reads only the rows and columns that are asked for. `parquet.py` and
`arrow.py` each make one, and `Scanned` then takes its rows a slice at a time.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from rater.books.read.source import HEAD_ROWS, Source, batch_rows, polars_errors
from rater.errors import BookError


class Scanned(Source):
    """A file whose rows come from a polars scan."""

    def __init__(self, path: Path, name: str, scan: pl.LazyFrame) -> None:
        self.path = path
        self.name = name
        self.title = Path(name).stem
        self._scan = scan
        with polars_errors(name):
            self.schema = scan.collect_schema()
            self._row_count: int = scan.select(pl.len()).collect().item()

    def _slices(self, scan: pl.LazyFrame, size: int) -> Iterator[pl.DataFrame]:
        """Yield `size` rows at a time. Polars' own streaming reads too far ahead for memory."""
        for start in range(0, self._row_count, size):
            with polars_errors(self.name):
                frame = scan.slice(start, size).collect()
            yield frame

    def head(self) -> pl.DataFrame:
        return next(self._slices(self._scan, HEAD_ROWS), pl.DataFrame(schema=self.schema))

    def batches(self) -> Iterator[pl.DataFrame]:
        return self._slices(self._scan, batch_rows(len(self.schema)))

    def batches_of(self, rows: int) -> Iterator[pl.DataFrame]:
        return self._slices(self._scan, rows)

    def column(self, name: str) -> Iterator[pl.Series]:
        # By position, since polars would take a name such as "*" for a pattern.
        one_column = self._scan.select(pl.nth(self.schema.names().index(name)))
        return (frame.to_series() for frame in self._slices(one_column, 2 * batch_rows(1)))

    def most_rows(self) -> int:
        return self._row_count


def with_partition(scan: pl.LazyFrame, partition: Mapping[str, str | None]) -> pl.LazyFrame:
    """Add the columns that a file gets from its place in a folder, unless it has them already.

    For a file in state=OH/, `partition` is {"state": "OH"}, and every row gets "OH" as its state.
    """
    stored = scan.collect_schema()
    return scan.with_columns(
        pl.lit(value, pl.String).alias(column)
        for column, value in partition.items()
        if column not in stored
    )


def unsupported_type(name: str, column: str, type_name: str) -> BookError:
    """Return the error for a column, in the table called `name`, of a type that polars lacks."""
    return BookError(
        f"{name}: the column {column!r} is of the type {type_name}, which Rater cannot hold. "
        "Export it as text or as a number, or leave it out."
    )
