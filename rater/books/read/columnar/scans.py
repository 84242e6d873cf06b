"""A file that polars scans, read a slice at a time."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from rater.books.read.source import HEAD_ROWS, Source, batch_rows, polars_errors
from rater.errors import BookError


class Scanned(Source):
    def __init__(self, path: Path, name: str, scan: pl.LazyFrame) -> None:
        self.path = path
        self.name = name
        self.title = Path(name).stem
        self.scan = scan
        with polars_errors(name):
            self.schema = scan.collect_schema()
            self.length: int = scan.select(pl.len()).collect().item()

    def _slices(self, scan: pl.LazyFrame, size: int) -> Iterator[pl.DataFrame]:
        # A streaming scan reads further ahead than memory allows.
        for start in range(0, self.length, size):
            with polars_errors(self.name):
                frame = scan.slice(start, size).collect()
            yield frame

    def head(self) -> pl.DataFrame:
        return next(self._slices(self.scan, HEAD_ROWS), pl.DataFrame(schema=self.schema))

    def batches(self) -> Iterator[pl.DataFrame]:
        return self._slices(self.scan, 2 * batch_rows(len(self.schema)))

    def column(self, name: str) -> Iterator[pl.Series]:
        alone = self.scan.select(pl.nth(self.schema.names().index(name)))
        return (frame.to_series() for frame in self._slices(alone, 2 * batch_rows(1)))

    def most_rows(self) -> int:
        return self.length


def unsupported_type(name: str, column: str, kind: str) -> BookError:
    return BookError(
        f"{name}: the column {column!r} is of the type {kind}, which Rater cannot hold. "
        "Export it as text or as a number, or leave it out."
    )
