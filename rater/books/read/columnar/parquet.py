"""Reads one Parquet file as a table of a book, alone or as one part of a folder.

Polars does the reading. The work here is for *INT96*, the old type in which Spark and Hive store
times. Polars reads it as nanoseconds, which reach only from 1677 to 2262, and yet 9999-12-31 is a
common date for "never". So such a column is read as microseconds, unless it really has finer times
and none that are out of range. Its times are in UTC, though it names no zone.

Polars also believes the count of rows in a file's footer, which some writers leave at 0. A file
that really holds another number is read from a copy with the right count.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path

import polars as pl
from polars.datatypes import DataTypeClass

from rater.books.read.columnar.parquet_footer import correct_row_count, counted_rows, legacy_types
from rater.books.read.columnar.scans import Scanned, unsupported_type, with_partition
from rater.books.read.source import polars_errors, temporary_copy
from rater.errors import BookError, BookWarning

MAGIC = b"PAR1"
_ROW = "\0row"  # a working column, under a name that no book can have
_OUT_OF_RANGE = 2**63 - 1  # what polars makes of a time that nanoseconds cannot count

_DataType = pl.DataType | DataTypeClass  # polars takes a type's class for the type


class Parquet(Scanned):
    """One Parquet file.

    `partition` holds the columns that the file's place in a folder gives to all its rows, as
    `state=OH/` gives {"state": "OH"}. A column that the file itself has takes precedence.
    """

    def __init__(self, path: Path, name: str, partition: Mapping[str, str | None]) -> None:
        # This gives "INT96" or "INTERVAL" for each column that holds one of those two old types.
        legacy_columns = legacy_types(path)
        for column, type_name in legacy_columns.items():
            if type_name == "INTERVAL":
                raise unsupported_type(name, column, type_name)
        self.utc_columns = frozenset(legacy_columns)  # those that are left are all INT96
        with polars_errors(name):
            readable = _with_true_row_count(path, name)
            scan = _scan(readable)
            stored = scan.collect_schema()
            in_microseconds = {
                column: _in_microseconds(dtype)
                for column, dtype in stored.items()
                if column in legacy_columns and not _needs_nanoseconds(scan, column, name)
            }
            if in_microseconds:
                scan = _scan(readable, pl.Schema({**stored, **in_microseconds}))
        super().__init__(path, name, with_partition(scan, partition))


def _with_true_row_count(path: Path, name: str) -> Path:
    """Return the file, or a corrected copy if its footer miscounts its rows."""
    # Python takes long to parse a large footer, so polars is asked first. If the footer states 100
    # rows, it is right when exactly one row is numbered 99 or more, counting from 0.
    scan = _scan(path)
    stated = scan.select(pl.len()).collect().item()
    numbers = scan.with_row_index(_ROW).select(_ROW)
    if stated > 0 and len(numbers.filter(pl.col(_ROW) >= stated - 1).collect()) == 1:
        return path
    try:
        with path.open("rb") as file:
            # The footer also counts the rows of each row group, and their sum is taken as true.
            if counted_rows(file) == stated:
                return path
            file.seek(0)
            copy = temporary_copy(file, name)
        correct_row_count(copy)
    except (LookupError, ValueError, TypeError):
        raise BookError(f"{name} cannot be read: its footer is damaged. Write it again.") from None
    return copy


def _scan(path: Path, schema: pl.Schema | None = None) -> pl.LazyFrame:
    """Scan just this file: polars is to read no wildcard and no partition into its path."""
    return pl.scan_parquet(path, glob=False, hive_partitioning=False, schema=schema)


def _needs_nanoseconds(scan: pl.LazyFrame, column: str, name: str) -> bool:
    """Say whether an INT96 column has times finer than a microsecond, and none out of range.

    A column with both kinds of time is read as microseconds, which loses the finer digits. A
    warning then says so, and calls the file `name`.
    """
    schema = scan.collect_schema()
    if schema[column] != pl.Datetime("ns"):
        return False
    nanoseconds = pl.nth(schema.names().index(column)).to_physical()
    is_far = nanoseconds == _OUT_OF_RANGE
    is_fine = ~is_far & (nanoseconds % 1000 != 0)
    findings = scan.select(far=is_far.any(), fine=is_fine.any())
    has_far, has_fine = findings.collect(engine="streaming").row(0)
    if has_far and has_fine:
        message = (
            f"{name}: {column!r} has both nanoseconds and times outside the years 1677 to 2262. "
            "It is carried to the microsecond."
        )
        warnings.warn(message, BookWarning, stacklevel=1)
    return bool(has_fine and not has_far)


def _in_microseconds(dtype: _DataType) -> _DataType:
    """Return a type with each time in nanoseconds, at any depth, changed to microseconds."""
    if isinstance(dtype, pl.List):
        return pl.List(_in_microseconds(dtype.inner))
    if isinstance(dtype, pl.Struct):
        return pl.Struct({field.name: _in_microseconds(field.dtype) for field in dtype.fields})
    if isinstance(dtype, pl.Map):
        return pl.Map(_in_microseconds(dtype.key), _in_microseconds(dtype.value))
    if isinstance(dtype, pl.Datetime) and dtype.time_unit == "ns":
        return pl.Datetime("us", dtype.time_zone)
    return dtype
