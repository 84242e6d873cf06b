"""Rates a Spark DataFrame on its executors, which need Rater installed but not the manual."""

import pickle
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import polars as pl
from msgspec.structs import replace

from rater.books.match.book import Book, OpenBook, Reading, book_spec
from rater.books.match.evidence import settled
from rater.books.match.headings import SUFFIX
from rater.books.rate.policies import policy_first_rows
from rater.books.rate.rating import Rater
from rater.books.rate.run import open_for
from rater.books.read import source
from rater.columns.ids import tidy_ids
from rater.errors import BookError

_ORDER = "__rater_order"
_POLICY = "__rater_policy"
_DISTINCT_CELLS = 5_000


def rate_spark(rater: Rater, given: Any) -> Any:
    try:
        from pyspark.sql import types
    except ImportError:
        raise BookError('Rating in Spark needs the extra: pip install ".[spark]".') from None
    options = book_spec(given if isinstance(given, Book) else Book(given))
    frame: Any = options.sources[0]
    if options.sources[1:] or not hasattr(frame, "mapInArrow"):
        raise BookError("rate_spark takes one Spark DataFrame, or a Book of one.")
    headings = frame.columns
    if len(set(headings)) < len(headings):
        twice = next(name for name in headings if headings.count(name) > 1)
        raise BookError(f"The book has a duplicate header: {twice!r}. Rename or drop one.")
    # Spark reads a dot in a name as a field's, and ignores case, so columns go by number here.
    numbered = {name: f"c{number}" for number, name in enumerate(headings)}
    frame = frame.toDF(*numbered.values())
    empty = pl.DataFrame(frame.limit(0).toArrow().rename_columns(headings))
    book = open_for(rater, replace(options, sources=(empty,)))
    _settle(book, frame, numbered)
    kinds = [field.dataType for field in frame.schema.fields] + [
        _spark_type(dtype) for dtype in rater.schema.values()
    ]
    schema = types.StructType([types.StructField(f"c{n}", kind) for n, kind in enumerate(kinds)])
    if rater.needs_policies and (column := book.reading.columns.get("policy_id")):
        frame = _grouped(frame, numbered[column], empty.schema[column])
    shipped = pickle.dumps((rater, book.reading))
    rated = frame.mapInArrow(lambda batches: _rate_partition(shipped, headings, batches), schema)
    return rated.toDF(*_carried_names(headings, list(rater.schema)), *rater.schema)


def _spark_type(dtype: pl.DataType) -> Any:
    from pyspark.sql import types

    if isinstance(dtype, pl.Decimal):
        return types.DecimalType(dtype.precision, dtype.scale)
    named = {pl.Int64: types.LongType, pl.Boolean: types.BooleanType, pl.Date: types.DateType}
    return named.get(type(dtype), types.StringType)()


def _carried_names(headings: list[str], results: list[str]) -> list[str]:
    """As in a local run, but `Total` gets the suffix too: to Spark it is the same as `total`."""
    added = {name.lower() for name in results}
    taken = added | {name.lower() for name in headings}
    names = []
    for name in headings:
        if name.lower() in added:
            while name.lower() in taken:
                name += SUFFIX
            taken.add(name.lower())
        names.append(name)
    return names


def _grouped(frame: Any, column: str, dtype: pl.DataType) -> Any:
    """With each policy's rows together and as they came, so its charges fall on the same row."""
    from pyspark.sql import functions as sql

    def tidied(ids: Any) -> Any:
        return tidy_ids(pl.Series(ids)).to_pandas()

    tidied.__annotations__ = {}  # Spark would take them for the kind of function that it is
    policy = sql.col(column)
    if not dtype.is_integer():
        policy = sql.pandas_udf(tidied, "string")(
            policy if dtype.is_float() else policy.cast("string")
        )
    frame = frame.withColumn(_ORDER, sql.monotonically_increasing_id()).withColumn(_POLICY, policy)
    spread = sql.coalesce(sql.col(_POLICY).cast("string"), sql.col(_ORDER).cast("string"))
    return frame.repartition(spread).sortWithinPartitions(_POLICY, _ORDER).drop(_POLICY, _ORDER)


def _settle(book: OpenBook, frame: Any, numbered: dict[str, str]) -> None:
    """The decimal mark and the order of dates are the whole book's, not each partition's."""
    from pyspark.sql import functions as sql

    telling = {"number": "[.,]", "limit": "[.,]", "date": r"^\s*\d\d?[-/]|^\d{8}$"}
    kinds = {c: k for c, k in book.kinds.items() if book.schema[c] == pl.String and k in telling}
    cells = [
        sql.when(frame[numbered[c]].rlike(telling[kind]), frame[numbered[c]]).alias(numbered[c])
        for c, kind in kinds.items()
    ]
    if cells:
        found = frame.select(cells).distinct().limit(_DISTINCT_CELLS).toArrow()
        table = pl.DataFrame(found.rename_columns(list(kinds)))
        book.reading.style = settled(book.reading.style, [(None, table)], kinds)


@lru_cache(maxsize=4)
def _unpacked(shipped: bytes) -> tuple[Rater, Reading]:
    unpacked: tuple[Rater, Reading] = pickle.loads(shipped)
    return unpacked


def _rate_partition(shipped: bytes, headings: list[str], batches: Iterator[Any]) -> Iterator[Any]:
    import pyarrow

    rater, reading = _unpacked(shipped)

    def rated(table: Any) -> list[Any]:
        inputs = pl.DataFrame(table.select(list(dict.fromkeys(reading.columns.values()))))
        # The carried columns never leave Arrow, so every Spark type comes back as it went in.
        results = rater.results(inputs, reading).frame.to_arrow(
            compat_level=pl.CompatLevel.oldest()
        )
        added = [
            each.cast(pyarrow.string()) if each.type == pyarrow.large_string() else each
            for each in results.columns
        ]
        columns = [*table.columns, *added]
        done: list[Any] = pyarrow.table(
            columns, [f"c{n}" for n in range(len(columns))]
        ).to_batches()
        return done

    held: list[Any] = []
    for batch in batches:
        held.append(batch.rename_columns(headings))
        if sum(map(len, held)) >= source.BATCH_ROWS:
            table = pyarrow.Table.from_batches(held)
            cut = table.num_rows
            if rater.needs_policies and (column := reading.columns.get("policy_id")):
                cut = int(
                    policy_first_rows(pl.Series(table[column]), cut)[-1]
                )  # the last may go on
            yield from rated(table.slice(0, cut)) if cut else ()
            held = table.slice(cut).to_batches()
    if sum(map(len, held)):
        yield from rated(pyarrow.Table.from_batches(held))
