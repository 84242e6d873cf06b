"""Rates a whole book: into a frame, or streamed into a file."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import polars as pl

from rater.books.match.book import OpenBook, book_spec
from rater.books.rate.catch_alls import add_counts, log, summarize
from rater.books.rate.policies import by_policy
from rater.books.rate.rating import Rater, beside
from rater.books.rate.stream import Stream, over_policies
from rater.books.rate.summary import Summary, add_results
from rater.books.write.files import check_target
from rater.books.write.formats import EXCEL_ROWS, format_of, too_long_for_excel, write
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts, Results
from rater.errors import BookError, RaterError, suggestion

FORMAT_VERSION = "1"


def open_for(rater: Rater, given: object) -> OpenBook:
    book = OpenBook(given, [engine.plan for engine in rater.engines], rater.schema, rater.extra)
    for name, kind in rater.extra.items():
        if kind == "date" and name not in book.reading.columns:
            raise BookError(
                f"The book has no column {name!r} to take dates "
                f"from.{suggestion(name, book.schema)}"
            )
    return book


class Shape(NamedTuple):
    """Of a rated book."""

    per_policy: bool = False
    in_floats: bool = False

    @classmethod
    def of(cls, per_policy: bool, amounts: object) -> "Shape":
        if amounts not in ("decimal", "float"):
            raise RaterError(f'amounts is "decimal" or "float", not {amounts!r}.')
        return cls(per_policy, amounts == "float")


def _rated(
    rater: Rater, book: OpenBook, frame: pl.DataFrame, shape: Shape
) -> tuple[pl.DataFrame, Results, Array | None]:
    """The output, its exact results, and each policy's first row if it is by policy."""
    results = rater.settled_results(frame, book)
    first = None
    if shape.per_policy:
        column = book.reading.columns.get("policy_id")
        policies, first = by_policy(results, frame[column] if column else None)
        results = results._replace(frame=policies)
    output = results.frame
    if shape.in_floats:
        output = output.cast({n: pl.Float64 for n, t in rater.schema.items() if t.is_decimal()})
    return output if shape.per_policy else beside(frame, output), results, first


def rate_frame(rater: Rater, given: object, shape: Shape) -> pl.DataFrame:
    book = open_for(rater, given)
    output, results, _ = _rated(rater, book, book.whole(), shape)
    log(summarize(results.catch_alls, (engine.plan for engine in rater.engines)))
    return output


def rate_file(rater: Rater, given: object, target: str | os.PathLike[str], shape: Shape) -> Summary:
    given = book_spec(given)
    check_target(target, given.paths)
    to_excel = format_of(target) == "xlsx"
    book = open_for(rater, given)
    if to_excel and not shape.per_policy and book.most_rows() > EXCEL_ROWS:
        rows = sum(len(frame) for frame in book.batches())
        if rows > EXCEL_ROWS:
            raise too_long_for_excel(target, f"{rows:,}")
    schema = _rated(rater, book, pl.DataFrame(schema=book.schema), shape)[0].schema
    plans = [engine.plan for engine in rater.engines]
    about = {
        "rater.format": FORMAT_VERSION,
        "rater.manual": plans[0].manual,
        "rater.edition": ",".join(plan.edition for plan in plans),
        "rater.fingerprint": ",".join(plan.fingerprint for plan in plans),
    }

    def consume(stream: Stream) -> Summary:
        summary = Summary()
        counts = CatchAllCounts()

        def work(frame: pl.DataFrame, rows: Array) -> tuple[pl.DataFrame, Array]:
            output, results, first = _rated(rater, book, frame, shape)
            add_results(summary, results)
            add_counts(counts, results.catch_alls)
            return output, rows if first is None else rows[first]

        write(stream(work), schema, target, about)
        summary.catch_alls = summarize(counts, plans)
        return summary

    with progress(book):
        summary = over_policies(book, rater.needs_policies, consume)
    log(summary.catch_alls)
    return summary


@contextmanager
def progress(book: OpenBook) -> Iterator[None]:
    """A bar, on a terminal only. A negative count means that the reading starts again."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    with tqdm(total=book.most_rows(), unit=" rows", unit_scale=True, leave=False) as bar:
        book.on_rows = lambda count: bar.reset() if count < 0 else bar.update(count)
        yield
