"""Makes one flat Spark DataFrame of nested policies or of related tables, for `spark.py` to rate.

In Spark the *driver* is the user's own process, and the *executors* are the workers. Each executor
opens a batch of whole policies as a small local book, and so flattens it by the same code as any
other run. Related tables are first *bundled*, so that one Spark row has all of a policy:

    policy: A 21    car: A 25/50, A 50/100       bundle:  [A 21], [A 25/50, A 50/100]
                                                 flat:    A 21 25/50
                                                          A 21 50/100

Spark reads a dot in a column's name as a field of a struct, and ignores case. So within the job the
columns are called `c0`, `c1` and so on.

A *record* is one Spark row of a nested book, which holds a whole policy. A book's *spec* has the
options for reading it. A *fault* is a reason why a row is invalid, in the column `FAULT`.
"""

import pickle
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import polars as pl
from msgspec.structs import replace

from rater.books.match.book import OpenBook
from rater.books.match.spec import BookSpec
from rater.books.rate.rating import Rater
from rater.books.rate.run import open_for
from rater.books.read.cleanup.alignment import covering_type
from rater.books.read.expected import Expected
from rater.books.read.nested.numbering import Numbering, blank_ids
from rater.books.read.nested.source import Nested
from rater.books.read.source import FAULT
from rater.columns.ids import tidy_ids

if TYPE_CHECKING:  # these come with the extra `spark`, which may not be installed
    import pandas
    import pyarrow
    from pyspark.sql import Column, DataFrame
    from pyspark.sql.types import StructType

_ROW_BITS = 33  # Spark's increasing ids have a row's place in its partition in the lowest 33 bits.


def numbered_names(count: int) -> list[str]:
    """Return the names that so many columns have within the job."""
    return [f"c{number}" for number in range(count)]


def compared_ids(ids: "Column", dtype: pl.DataType) -> "Column":
    """Return policy ids as Rater compares them: without padding, and with `NA` as a blank.

    `dtype` is polars' type for the ids.
    """
    from pyspark.sql import functions as sql

    def tidy(texts: "pandas.Series") -> "pandas.Series":
        return tidy_ids(pl.Series(texts)).to_pandas()

    if dtype.is_integer():
        return ids
    tidy.__annotations__ = {}  # Spark would take them for the kind of function that it is
    return sql.pandas_udf(tidy, "string")(ids if dtype.is_float() else ids.cast("string"))


def is_flat(book: OpenBook) -> bool:
    """Tell whether a book is one table with a row for each risk, and so needs nothing from here."""
    return len(book.sources) == 1 and not isinstance(book.sources[0], Nested)


def flattened(
    rater: Rater, spec: BookSpec, book: OpenBook, frames: Sequence["DataFrame"]
) -> "DataFrame":
    """Return the flat rows of a book, in the columns of `book.schema` and then one of faults.

    Args:
        rater: What will rate the book.
        spec: The book's options. Its sources are local tables, with the frames' columns.
        book: That spec, opened. Its types are widened here to hold those of all the tables.
        frames: The tables themselves, with their columns named by number.
    """
    from pyspark.sql.pandas.types import from_arrow_schema

    for column in book.schema:
        types = [source.schema[one] for source, one in book.origins_of(column)]
        book.schema[column] = covering_type([book.schema[column], *types])
    no_rows = _as_arrow(pl.DataFrame(schema={**book.schema, FAULT: pl.String()}))
    schema = from_arrow_schema(no_rows.schema, prefer_timestamp_ntz=True)
    tables = [source for source in spec.sources if isinstance(source, pl.DataFrame)]
    job = pickle.dumps(
        _Job(rater, spec, book.expected, book.schema, [one.columns for one in tables])
    )
    if len(frames) == 1:
        has_ids = "policy_id" in book.expected.match(tables[0].columns, "")
        whole_policies = _with_numbers(frames[0], has_ids)
    else:
        whole_policies = _bundled(frames, tables, book.expected)
    return whole_policies.mapInArrow(lambda batches: pickle.loads(job).run(batches, schema), schema)


def _with_numbers(frame: "DataFrame", has_ids: bool) -> "DataFrame":
    """Add a last column, with the number that a record is to have if it lacks an id.

    That is its position in the book, from 1, which takes a pass to count each partition's rows.
    If the book has a column of ids, the numbers are merely distinct. They are then negative, to
    keep clear of the stated ids.
    """
    from pyspark.sql import functions as sql

    increasing = sql.monotonically_increasing_id()
    if has_ids:
        return frame.withColumn("number", -1 - increasing)
    counted = frame.groupBy(sql.spark_partition_id()).count().collect()
    sizes = {row[0]: row[1] for row in counted}  # by partition
    # Partitions of 3, 2 and 4 rows start at 1, 4 and 6. The last one's size is not needed.
    earlier_sizes = [sizes.get(partition, 0) for partition in range(max(sizes, default=0))]
    starts = sql.array(
        *(sql.lit(start).cast("long") for start in accumulate(earlier_sizes, initial=1))
    )
    row_in_partition = increasing.bitwiseAND(2**_ROW_BITS - 1)
    return frame.withColumn("number", starts[sql.spark_partition_id()] + row_in_partition)


def _bundled(
    frames: Sequence["DataFrame"], tables: Sequence[pl.DataFrame], expected: Expected
) -> "DataFrame":
    """Return a row for each policy, with a list of its rows for each table.

    Each of those rows ends with a number that gives their order.
    """
    from pyspark.sql import functions as sql

    names = numbered_names(len(frames))
    tagged = []
    for name, frame, table in zip(names, frames, tables, strict=True):
        frame = frame.withColumn("order", sql.monotonically_increasing_id())
        key = sql.lit(None)
        if id_column := expected.match(table.columns, "").get("policy_id"):
            key = compared_ids(frame[table.columns.index(id_column)], table.schema[id_column])
        # A row without an id is bundled by itself. No id has a space at its start.
        alone = sql.concat(sql.lit(f" {name} "), frame["order"].cast("string"))
        key = sql.coalesce(key.cast("string"), alone)
        tagged.append(frame.select(key.alias("key"), sql.struct(*frame.columns).alias(name)))
    rows = reduce(lambda one, other: one.unionByName(other, allowMissingColumns=True), tagged)
    return (
        rows.groupBy("key").agg(*(sql.collect_list(name).alias(name) for name in names)).drop("key")
    )


def _as_arrow(frame: pl.DataFrame) -> "pyarrow.Table":
    numbered = pl.DataFrame(dict(zip(numbered_names(frame.width), frame, strict=True)))
    return numbered.to_arrow(compat_level=pl.CompatLevel.oldest())


class _GivenNumbers(Numbering):
    """The numbers that `_with_numbers` gave to one batch of records."""

    def __init__(self, numbers: pl.Series) -> None:
        self._numbers = numbers

    def filled(self, ids: pl.Series, first: int) -> pl.Series:
        numbers = self._numbers.slice(first - 1, len(ids))
        return numbers.cast(ids.dtype).zip_with(blank_ids(ids), ids)


class _Job(NamedTuple):
    """What an executor needs. `headings` has those of each table, and `schema` is the flat one."""

    rater: Rater
    spec: BookSpec
    expected: Expected
    schema: pl.Schema
    headings: list[list[str]]

    def run(
        self, batches: Iterator["pyarrow.RecordBatch"], schema: "StructType"
    ) -> Iterator["pyarrow.RecordBatch"]:
        """Flatten one partition into batches of the given schema."""
        from pyspark.sql.pandas.types import to_arrow_schema

        for batch in batches:
            flat = self._opened(pl.DataFrame(batch)).whole()
            columns = [
                self.expected.converted(flat[column], dtype, self.expected.name_of(column))
                for column, dtype in self.schema.items()
            ]
            no_faults = pl.repeat(None, len(flat), dtype=pl.String, eager=True).alias(FAULT)
            table = _as_arrow(pl.DataFrame([*columns, flat.get_column(FAULT, default=no_faults)]))
            yield from table.cast(to_arrow_schema(schema, timezone="UTC")).to_batches()

    def _opened(self, batch: pl.DataFrame) -> OpenBook:
        """Open a batch of records, or of bundles, as a local book."""
        if len(self.headings) == 1:
            tables = [batch]
        else:
            lists = (rows.explode(empty_as_null=False, keep_nulls=False) for rows in batch)
            tables = [rows.struct.unnest().sort("order") for rows in lists]
        sources = []
        for table, headings in zip(tables, self.headings, strict=True):
            # The last column, "number" or "order", has no heading, and so is dropped.
            sources.append(pl.DataFrame(dict(zip(headings, table, strict=False))))
        book = open_for(self.rater, replace(self.spec, sources=tuple(sources)))
        if len(sources) == 1 and isinstance(book.sources[0], Nested):
            book.sources[0].numbering = _GivenNumbers(batch["number"])
        return book
