"""One Parquet file."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from rater.books.read.columnar.parquet_footer import legacy_types
from rater.books.read.columnar.scans import Scanned, unsupported_type
from rater.books.read.source import polars_errors
from rater.errors import BookWarning

MAGIC = b"PAR1"
_OUT_OF_RANGE = 2**63 - 1  # what polars makes of a time that nanoseconds cannot count


class Parquet(Scanned):
    """`partition` holds the columns that the file's place in a folder gives to all its rows."""

    def __init__(self, path: Path, name: str, partition: Mapping[str, str | None]) -> None:
        legacy = legacy_types(path)
        for column, kind in legacy.items():
            if kind == "INTERVAL":
                raise unsupported_type(name, column, kind)
        self.utc_columns = frozenset(legacy)
        with polars_errors(name):
            scan = _scan(path)
            stored = scan.collect_schema()
            if wide := [c for c in stored if c in legacy and not _needs_nanoseconds(scan, c, name)]:
                scan = _scan(path, {**stored, **{c: _in_microseconds(stored[c]) for c in wide}})
        constants = [
            pl.lit(value, pl.String).alias(key)
            for key, value in partition.items()
            if key not in stored
        ]
        super().__init__(path, name, scan.with_columns(constants))


def _scan(path: Path, schema: dict[str, pl.DataType] | None = None) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False, schema=schema)


def _needs_nanoseconds(scan: pl.LazyFrame, column: str, name: str) -> bool:
    """Of an INT96 column. Nanoseconds reach only from 1677 to 2262, and 9999-12-31 is common."""
    schema = scan.collect_schema()
    if schema[column] != pl.Datetime("ns"):
        return False
    count = pl.nth(schema.names().index(column)).to_physical()
    far = count == _OUT_OF_RANGE
    found = scan.select(far=far.any(), fine=(~far & (count % 1000 != 0)).any())
    has_far, has_fine = found.collect(engine="streaming").row(0)
    if has_far and has_fine:
        message = (
            f"{name}: {column!r} has both nanoseconds and times outside the years 1677 to 2262. "
            "It is carried to the microsecond."
        )
        warnings.warn(message, BookWarning, stacklevel=1)
    return bool(has_fine and not has_far)


def _in_microseconds(dtype: Any) -> Any:
    if isinstance(dtype, pl.List):
        return pl.List(_in_microseconds(dtype.inner))
    if isinstance(dtype, pl.Struct):
        return pl.Struct({field.name: _in_microseconds(field.dtype) for field in dtype.fields})
    if isinstance(dtype, pl.Map):
        return pl.Map(_in_microseconds(dtype.key), _in_microseconds(dtype.value))
    if isinstance(dtype, pl.Datetime) and dtype.time_unit == "ns":
        return pl.Datetime("us", dtype.time_zone)
    return dtype
