"""Makes a source of a table in memory: a polars, pandas or Arrow table.

A user may pass such a table as the book to rate. A *source* gives the rows of one table of a book,
whatever it is stored in.

`formats.py` comes here with any book that is not a path. `as_frame` converts it to polars, and
`Frame` then gives its rows as a file's reader would. A column that polars has no fit type for, such
as one of pandas' periods or of mixed objects, becomes text.
"""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from numbers import Number
from typing import TYPE_CHECKING, Protocol, TypeGuard

import polars as pl

from rater import storage
from rater.books.read.cleanup.code_numbers import with_places
from rater.books.read.columnar.arrow import check_arrow_types
from rater.books.read.memory.objects import as_printed, from_objects
from rater.books.read.source import BATCH_ROWS, HEAD_ROWS, Source, polars_errors
from rater.columns.types import plain
from rater.errors import BookError, BookWarning
from rater.reading.words import heading

if TYPE_CHECKING:  # neither need be installed
    import pandas as pd
    import pyarrow as pa

IN_MEMORY = "The book"  # in messages
# A frame that was joined from many short ones keeps them apart in memory, as *chunks*, and is slow
# to work on. So it is copied into one if it has too many: more than 150 for a million rows.
_FEW_CHUNKS = 50
_ROWS_FOR_A_CHUNK = 10_000


class _ArrowTable(Protocol):
    """A table of any library that can hand its columns over by Arrow's C interface."""

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...


class Frame(Source):
    """A polars frame, as one table of a book."""

    def __init__(self, frame: pl.DataFrame) -> None:
        chunks = max(frame.n_chunks("all"), default=0)
        if chunks > _FEW_CHUNKS + len(frame) // _ROWS_FOR_A_CHUNK:
            frame = frame.rechunk()
        self.frame = frame
        self.name = IN_MEMORY
        self.schema = frame.schema

    def batches(self) -> Iterator[pl.DataFrame]:
        return self.frame.iter_slices(4 * BATCH_ROWS)  # larger than a file's: a slice is no copy

    def head(self) -> pl.DataFrame:
        return self.frame.head(HEAD_ROWS)

    def whole(self) -> Iterator[pl.DataFrame]:
        yield self.frame

    def fingerprint(self) -> str:
        """Return a hash of the names and values. Another version of polars may give another."""
        # `plain` converts each column to a type that the engine reads, such as text for objects.
        row_hashes = pl.DataFrame([plain(series) for series in self.frame]).hash_rows().to_numpy()
        return storage.digest(repr(self.frame.columns).encode(), row_hashes.tobytes())

    def most_rows(self) -> int:
        return len(self.frame)


class PandasFrame(Frame):
    """A pandas frame, whose columns of mixed objects have become text."""

    def __init__(self, table: pd.DataFrame) -> None:
        super().__init__(as_frame(table))
        self._columns = {str(name): column for name, column in table.items()}

    def keep_numbers_apart(self, places: Mapping[str, int]) -> None:
        for name in places.keys() & self._columns.keys():
            texts = self.frame[name]
            if texts.dtype == pl.String:
                is_number = [isinstance(cell, Number) for cell in self._columns[name].tolist()]
                numbers = with_places(texts, places[name])
                cells = numbers.zip_with(pl.Series(is_number, dtype=pl.Boolean), texts)
                self.frame = self.frame.with_columns(cells)


def open_table(table: object) -> Frame:
    """Make a source of a polars, pandas or Arrow table, and refuse anything else."""
    return PandasFrame(table) if is_pandas(table) else Frame(as_frame(table))


def is_pandas(table: object) -> TypeGuard[pd.DataFrame]:
    """Tell whether a table is a pandas frame, without importing pandas."""
    return type(table).__module__.partition(".")[0] == "pandas" and hasattr(table, "columns")


def as_frame(table: object) -> pl.DataFrame:
    """Convert a polars, pandas or Arrow table to a polars frame, and refuse anything else."""
    if isinstance(table, pl.DataFrame):
        return table
    module = type(table).__module__  # tells the library without importing it
    with polars_errors(IN_MEMORY):
        if isinstance(table, pl.LazyFrame):
            return table.collect()
        if is_pandas(table):
            return _from_pandas(table)
        if module.startswith("pyarrow") and hasattr(table, "set_column"):
            return _from_pyarrow(table)
        if _exports_arrow(table):
            return pl.DataFrame(table)
    raise not_a_book(table)


def is_table(book: object) -> bool:
    """Tell whether something is a table that `as_frame` takes."""
    return isinstance(book, pl.LazyFrame) or is_pandas(book) or _exports_arrow(book)


def not_a_book(given: object) -> BookError:
    """Return the error for something that was given as a book, and is none."""
    return BookError(
        "A book is a path, an iterable of dicts, or a polars, pandas or Arrow table, "
        f"not a {type(given).__name__}."
    )


def warn_of_index(table: object, wanted: Collection[str]) -> None:
    """Warn if a pandas index, which is dropped, has the name of a column that the manual reads.

    An index that holds the policy ids is kept as columns, and so needs no warning.
    """
    names = [str(name) for name in getattr(getattr(table, "index", None), "names", ()) if name]
    if not names or heading("policy_id") in map(heading, names):
        return
    columns = {heading(str(column)) for column in getattr(table, "columns", ())}
    for name in names:
        if heading(name) in map(heading, wanted) and heading(name) not in columns:
            message = (
                f"{IN_MEMORY} has {name!r} as its index, which is not read. "
                "Call reset_index() to make it a column."
            )
            warnings.warn(message, BookWarning, stacklevel=1)


def _exports_arrow(table: object) -> TypeGuard[_ArrowTable]:
    """Say whether a table exports Arrow, as a stream or as one array. Polars takes either."""
    return hasattr(table, "__arrow_c_stream__") or hasattr(table, "__arrow_c_array__")


def _from_pyarrow(table: pa.Table | pa.RecordBatch) -> pl.DataFrame:
    for number, field in enumerate(table.schema):
        if str(field.type).startswith("decimal256"):  # wider than polars has
            table = table.set_column(number, field.name, table[number].cast("string"))
    check_arrow_types(table.schema, IN_MEMORY)
    return pl.DataFrame(table)


def with_ids_from_index(table: pd.DataFrame) -> pd.DataFrame:
    """Make columns of a pandas index that holds the policy ids, and refuse a repeated heading."""
    if any(heading(str(name)) == heading("policy_id") for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    if not table.columns.is_unique:
        duplicates = table.columns[table.columns.duplicated()]
        raise BookError(f"The book has a duplicate header: {duplicates[0]!r}.")
    return table


def _from_pandas(table: pd.DataFrame) -> pl.DataFrame:
    """Convert a pandas frame. Its index is dropped, unless that holds the policy ids."""
    table = with_ids_from_index(table)
    return pl.DataFrame([_from_column(column).alias(str(name)) for name, column in table.items()])


def _from_column(column: pd.Series) -> pl.Series:
    """Convert a pandas column, to text if no other type will hold it faithfully."""
    if column.dtype == object:
        # This gives None for cells that the ordinary conversion below can be left to handle.
        series = from_objects(column)
        if series is not None:
            return series
    value_dtype = getattr(column.dtype, "categories", column).dtype  # of the categories, if any
    # Polars would show a period such as 2024-07 as a count, and an interval such as (0, 10] as a
    # struct of its two ends. For a column of mixed types it raises an error.
    if not str(value_dtype).startswith(("period", "interval")):
        with suppress(TypeError, ValueError, OverflowError, ImportError):
            return pl.Series(pl.from_pandas(column))
    return as_printed(column)  # each cell as Python's `str` gives it
