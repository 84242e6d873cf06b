"""Rates a Spark DataFrame on its executors, for `Manual.rate_spark`.

In Spark the *driver* is the user's own process, and the *executors* are the workers, each of which
takes some *partitions*, or shares, of the rows.

The driver does all that concerns the whole book. It matches the columns to the manual's inputs, and
settles the book's *style*: its decimal mark and the order of its dates. If rating needs it, it has
Spark bring each policy's rows together. It then pickles the `Rater` (the manual) and the `Reading`
(where each input is in a batch) into the job, so the executors need this package installed but not
the manual's files. Each executor rates its partitions in Arrow batches, by the same code as a local
run. The result has the book's own columns, which are *carried* through unchanged, and then the
result columns. Nested policies and related tables are first made flat by `spark_nested.py`.

Spark reads a dot in a column's name as a field of a struct, and ignores case. So within the job the
columns are called `c0`, `c1` and so on, and they get their headings back at the end.
"""

import pickle
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

import polars as pl
from msgspec.structs import replace

from rater.books.match.book import OpenBook, Reading
from rater.books.match.evidence import settle_style
from rater.books.match.headings import SUFFIX
from rater.books.match.spec import Book, book_spec
from rater.books.rate.policies import policy_first_rows
from rater.books.rate.rating import Rater
from rater.books.rate.run import open_for
from rater.books.read import source
from rater.books.spark_nested import compared_ids, flattened, is_flat, numbered_names
from rater.errors import BookError

if TYPE_CHECKING:  # these come with the extra `spark`, which may not be installed
    import pyarrow
    from pyspark.sql import DataFrame
    from pyspark.sql.types import DataType, StructType

# Working columns, for sorting the rows by policy.
_ORDER = "__rater_order"
_POLICY = "__rater_policy"
# A *telling* cell is one that may show the book's style. By the kind of input, it is an amount with
# a point or a comma, or a date that starts like `13/1/2024` or is eight digits, like `13012024`.
_TELLING_CELLS = {"number": "[.,]", "limit": "[.,]", "date": r"^\s*\d\d?[-/]|^\d{8}$"}
# The style is settled from this many distinct rows of such cells, and not from the whole book.
_MOST_TELLING_ROWS = 5_000


def rate_spark(rater: Rater, book: object) -> "DataFrame":
    """Return a Spark DataFrame, or a `Book` of one, with the rater's result columns added.

    The result is lazy: no row is rated until Spark is asked for it. If the rows are grouped by
    policy, they do not come back in the book's order.
    """
    try:
        from pyspark.sql import types  # noqa: F401 - only to see that it is installed
    except ImportError:
        raise BookError('Rating in Spark needs the extra: pip install ".[spark]".') from None
    spec = book_spec(book if isinstance(book, Book) else Book(book))
    frames = [_checked(origin) for origin in spec.sources]
    # The columns are matched on local tables with the same schemas and no rows. The result is
    # `opened.reading.columns`, the heading for each input, such as {"age": "Driver Age"}.
    spec = replace(spec, sources=tuple(map(_without_rows, frames)))
    opened = open_for(rater, spec)
    frames = [frame.toDF(*numbered_names(len(frame.columns))) for frame in frames]
    headings = list(opened.schema)
    if is_flat(opened):
        frame = frames[0]
        headings = list(opened.sources[0].schema)
    else:
        frame = flattened(rater, spec, opened, frames)
        headings.append(source.FAULT)
    aliases = dict(zip(headings, frame.columns, strict=True))
    _settle_book_style(opened, frame, aliases)
    schema = _rated_schema(frame, rater)
    if id_column := _grouping_column(rater, opened.reading):
        frame = _group_by_policy(frame, aliases[id_column], opened.schema[id_column])

    # This must come after the style is settled. As bytes, it can be the key of `_unpickle`'s cache.
    pickled = pickle.dumps((rater, opened.reading))
    rated = frame.mapInArrow(lambda batches: _rate_partition(pickled, headings, batches), schema)
    if source.FAULT in aliases:
        rated = rated.drop(aliases[source.FAULT])
    carried = [heading for heading in headings if heading != source.FAULT]
    return rated.toDF(*_carried_names(carried, list(rater.schema)), *rater.schema)


def _checked(origin: object) -> "DataFrame":
    """Return one of a book's sources, if it is a Spark DataFrame with sound headings."""
    if not hasattr(origin, "mapInArrow"):
        raise BookError("rate_spark takes a Spark DataFrame, or a Book of them.")
    frame: DataFrame = origin
    headings = frame.columns
    if len(set(headings)) < len(headings):
        repeated = next(name for name in headings if headings.count(name) > 1)
        raise BookError(f"The book has a duplicate header: {repeated!r}. Rename or drop one.")
    return frame


def _without_rows(frame: "DataFrame") -> pl.DataFrame:
    numbered = frame.toDF(*numbered_names(len(frame.columns)))
    return pl.DataFrame(numbered.limit(0).toArrow().rename_columns(frame.columns))


def _grouping_column(rater: Rater, reading: Reading) -> str | None:
    """Return the heading of the policy ids, if the book has them and rating needs them."""
    return reading.columns.get("policy_id") if rater.needs_policy_groups else None


def _rated_schema(frame: "DataFrame", rater: Rater) -> "StructType":
    """Return Spark's schema for the book's columns and then the results, all named by number."""
    from pyspark.sql import types

    carried = [field.dataType for field in frame.schema.fields]
    added = [_spark_type(dtype) for dtype in rater.schema.values()]
    column_types = carried + added
    names = numbered_names(len(column_types))
    return types.StructType(list(map(types.StructField, names, column_types)))


def _spark_type(dtype: pl.DataType) -> "DataType":
    """Return Spark's type for a result column.

    Any type that is not listed is taken to be text. This must agree with the Arrow columns that
    `_rate_table` gives.
    """
    from pyspark.sql import types

    if isinstance(dtype, pl.Decimal):
        return types.DecimalType(dtype.precision, dtype.scale)
    others = {pl.Int64: types.LongType, pl.Boolean: types.BooleanType, pl.Date: types.DateType}
    return others.get(type(dtype), types.StringType)()


def _carried_names(headings: list[str], results: list[str]) -> list[str]:
    """Return the book's headings, with a suffix on any that Spark would take for a result's.

    A local run does the same, except that to Spark `Total` is also the same as `total`.

    >>> _carried_names(["Agent", "Total"], ["bi", "total"])
    ['Agent', 'Total_input']
    """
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


def _group_by_policy(frame: "DataFrame", id_column: str, dtype: pl.DataType) -> "DataFrame":
    """Repartition the frame so that each policy's rows are together.

    They keep their order, so that the policy's own charges fall on the same row as in a local run.
    `dtype` is polars' type for the ids.
    """
    from pyspark.sql import functions as sql

    policy = compared_ids(sql.col(id_column), dtype)
    frame = frame.withColumn(_ORDER, sql.monotonically_increasing_id()).withColumn(_POLICY, policy)
    # A row without an id is a policy by itself, so such rows are spread over the partitions.
    key = sql.coalesce(sql.col(_POLICY).cast("string"), sql.col(_ORDER).cast("string"))
    return frame.repartition(key).sortWithinPartitions(_POLICY, _ORDER).drop(_POLICY, _ORDER)


def _settle_book_style(book: OpenBook, frame: "DataFrame", aliases: dict[str, str]) -> None:
    """Settle the decimal mark and the order of dates on the driver, so all partitions agree.

    The result is stored in `book.reading.style`. `aliases` gives the name in `frame` of each of the
    book's headings.
    """
    from pyspark.sql import functions as sql

    kinds = {
        heading: kind
        for heading, kind in book.kinds.items()
        if book.schema[heading] == pl.String and kind in _TELLING_CELLS
    }
    if not kinds:
        return
    telling_cells = []
    for heading, kind in kinds.items():
        column = frame[aliases[heading]]
        is_telling = column.rlike(_TELLING_CELLS[kind])
        telling_cells.append(sql.when(is_telling, column).alias(aliases[heading]))
    fetched = frame.select(telling_cells).distinct().limit(_MOST_TELLING_ROWS).toArrow()
    evidence = pl.DataFrame(fetched.rename_columns(list(kinds)))
    frames_by_file = [(None, evidence)]  # there is no file, so all the rows count as of one
    book.reading.style = settle_style(book.reading.style, frames_by_file, kinds)


# The rest runs on the executors.


@lru_cache(maxsize=4)
def _unpickle(pickled: bytes) -> tuple[Rater, Reading]:
    """Unpickle a job's manual once for each worker, so that its partitions share loaded kernels."""
    job: tuple[Rater, Reading] = pickle.loads(pickled)
    return job


def _rate_partition(
    pickled: bytes, headings: list[str], batches: Iterator["pyarrow.RecordBatch"]
) -> Iterator["pyarrow.RecordBatch"]:
    """Rate one partition, after joining Spark's batches into large ones of whole policies.

    Where rating needs whole policies, `_group_by_policy` must have put each one's rows together.
    All the terms of one id stay in one batch, in which `Reading` tells them apart.
    """
    import pyarrow

    rater, reading = _unpickle(pickled)
    id_column = _grouping_column(rater, reading)
    waiting: list[pyarrow.RecordBatch] = []
    for batch in batches:
        waiting.append(batch.rename_columns(headings))
        if sum(map(len, waiting)) < source.BATCH_ROWS:
            continue
        table = pyarrow.Table.from_batches(waiting)
        ready_rows = table.num_rows
        if id_column:
            # The last policy may go on in the next batch, so its rows wait for that.
            first_rows = policy_first_rows(pl.Series(table[id_column]), table.num_rows)
            ready_rows = int(first_rows[-1])
        if ready_rows:
            yield from _rate_table(rater, reading, table.slice(0, ready_rows)).to_batches()
        waiting = table.slice(ready_rows).to_batches()
    if sum(map(len, waiting)):
        yield from _rate_table(rater, reading, pyarrow.Table.from_batches(waiting)).to_batches()


def _rate_table(rater: Rater, reading: Reading, table: "pyarrow.Table") -> "pyarrow.Table":
    """Return a table of whole policies with the results added, and its columns named by number."""
    import pyarrow

    # Only the inputs go to polars. The carried columns never leave Arrow, so every Spark type
    # comes back as it went in.
    input_columns = list(dict.fromkeys(filter(None, (*reading.columns.values(), reading.term))))
    inputs = pl.DataFrame(table.select(input_columns))
    if table.column_names[-1] == source.FAULT:  # Arrow's C interface cannot pass that name.
        inputs = inputs.with_columns(pl.Series(table.columns[-1]).alias(source.FAULT))
    results = rater.results(inputs, reading).frame.to_arrow(compat_level=pl.CompatLevel.oldest())
    columns = list(table.columns)
    for column in results.columns:
        is_text = column.type == pyarrow.large_string()
        columns.append(column.cast(pyarrow.string()) if is_text else column)
    return pyarrow.table(columns, numbered_names(len(columns)))
