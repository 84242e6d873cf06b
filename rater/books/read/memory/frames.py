"""Tables in memory: polars, pandas and Arrow."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import polars as pl

from rater import storage
from rater.books.read.columnar.arrow import check_arrow_types
from rater.books.read.memory.objects import from_objects, printed
from rater.books.read.source import BATCH_ROWS, Source, polars_errors
from rater.columns.types import plain
from rater.errors import BookError
from rater.reading.words import heading

# A frame joined from many short ones is sooner copied whole than described a chunk at a time.
_FEW_CHUNKS = 50
_SHORT_CHUNK = 10_000


class Frame(Source):
    def __init__(self, frame: pl.DataFrame) -> None:
        if max(frame.n_chunks("all"), default=0) > _FEW_CHUNKS + len(frame) // _SHORT_CHUNK:
            frame = frame.rechunk()
        self.frame = frame
        self.name = "The book"
        self.schema = frame.schema

    def batches(self) -> Iterator[pl.DataFrame]:
        return self.frame.iter_slices(4 * BATCH_ROWS)

    def whole(self) -> Iterator[pl.DataFrame]:
        yield self.frame

    def fingerprint(self) -> str:
        """Of its names and values, as this version of polars hashes them."""
        values = pl.DataFrame([plain(series) for series in self.frame]).hash_rows().to_numpy()
        return storage.digest(repr(self.frame.columns).encode(), values.tobytes())

    def most_rows(self) -> int:
        return len(self.frame)


def as_frame(table: Any) -> pl.DataFrame:
    """A polars, pandas or Arrow table."""
    if isinstance(table, pl.DataFrame):
        return table
    with polars_errors("The book"):
        if isinstance(table, pl.LazyFrame):
            return table.collect()
        if type(table).__module__.partition(".")[0] == "pandas" and hasattr(table, "columns"):
            return _from_pandas(table)
        if type(table).__module__.startswith("pyarrow") and hasattr(table, "set_column"):
            for number, field in enumerate(table.schema):
                if str(field.type).startswith("decimal256"):  # wider than polars has
                    table = table.set_column(number, field.name, table[number].cast("string"))
            check_arrow_types(table.schema, "The book")
        if hasattr(table, "__arrow_c_stream__") or hasattr(table, "__arrow_c_array__"):
            return pl.DataFrame(table)
    raise BookError(
        f"A book is a path, or a polars, pandas or Arrow table, not a {type(table).__name__}."
    )


def _from_pandas(table: Any) -> pl.DataFrame:
    if "policy_id" in (
        heading(str(name)).replace("policyid", "policy_id") for name in table.index.names
    ):
        table = table.reset_index(allow_duplicates=True)
    if not table.columns.is_unique:
        raise BookError(
            f"The book has a duplicate header: {table.columns[table.columns.duplicated()][0]!r}."
        )
    return pl.DataFrame([_from_column(column).alias(str(name)) for name, column in table.items()])


def _from_column(column: Any) -> pl.Series:
    if column.dtype == object and (series := from_objects(column)) is not None:
        return series
    values = getattr(column.dtype, "categories", column).dtype
    # Polars would show periods as counts and bands as records, and cannot take mixed types.
    if not str(values).startswith(("period", "interval")):
        with suppress(TypeError, ValueError, OverflowError, ImportError):
            return pl.Series(pl.from_pandas(column))
    return printed(column)
