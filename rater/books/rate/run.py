"""Rates a whole book, from opening it to handing back the rated rows.

`Manual.rate` calls `rate_frame`, which reads the book into memory and rates it as one batch.
`Manual.rate_to` calls `rate_file`, which reads, rates and writes one batch of whole policies at a
time, so that the book need not fit in memory. Both take a `Rater`, which knows the edition or
editions to rate under, and a `Shape`, which says how the user wants the rated book laid out.

The book is an `OpenBook`, whose columns have been matched to the manual's inputs. Its
`reading.columns` gives the book's heading for each input that was found, and for `policy_id`.

*Watches* are shown the book's rows. They only warn, and change no premium:

- `DateWatch` or `ProgramDateWatch`, of dates that would choose another edition. It waits until
  `warn` is called.
- `TermWatch`, of two terms of a policy that are rated as one.
- `ParentWatch`, of a building's row that contradicts its location's row, for instance.
- `CodeWatch`, of a code that nearly matches one in the manual's formulas.
- `IdWatch`, of ids such as 00123 and 123, which may be meant for one policy.

Add a new one to `_batch_watches`.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import polars as pl

from rater.books.match.book import OpenBook, Reading
from rater.books.match.spec import book_spec
from rater.books.rate.catch_alls import add_counts, log, summarize
from rater.books.rate.merged_terms import TermWatch
from rater.books.rate.mistaken_ids import IdWatch
from rater.books.rate.near_misses import CodeWatch
from rater.books.rate.parent_cells import ParentWatch
from rater.books.rate.policies import gather_by_policy, policy_first_rows
from rater.books.rate.program_dates import ProgramDateWatch
from rater.books.rate.rating import Rater, append_results
from rater.books.rate.routed import RoutedRater
from rater.books.rate.stray_dates import DateWatch
from rater.books.rate.stream import Stream, over_policies
from rater.books.rate.summary import Summary, add_results
from rater.books.rate.unnamed_ids import warn_of_unnamed_ids
from rater.books.write.files import check_target
from rater.books.write.formats import EXCEL_ROWS, format_of, too_long_for_excel, write
from rater.books.write.parquet.units import as_units
from rater.columns.arrow import Array
from rater.columns.floats import as_floats
from rater.columns.ids import tidy_ids
from rater.columns.results import CatchAllCounts, Results
from rater.errors import BookError, RaterError, suggestion
from rater.manual.plan import Plan

FORMAT_VERSION = "1"  # of the files that Rater writes, which record it as `rater.format`


class Shape(NamedTuple):
    """The layout that the user wants for a rated book."""

    per_policy: bool = False  # one row for each policy, in place of the book's own rows
    in_floats: bool = False  # amounts as floats, in place of exact decimals

    @classmethod
    def of(cls, per_policy: bool, amounts: object) -> "Shape":
        """Make one from the arguments `by_policy` and `amounts` of `Manual.rate`."""
        if amounts not in ("decimal", "float"):
            raise RaterError(f'amounts is "decimal" or "float", not {amounts!r}.')
        return cls(per_policy, in_floats=amounts == "float")


class _RatedBatch(NamedTuple):
    """One batch after rating, both as the user gets it and as it is counted."""

    output: pl.DataFrame  # in the shape that the user asked for
    results: Results  # a row for each row of `output`, before any change to floats
    policy_starts: Array | None  # if it is by policy, the first row of each policy in the batch


def open_for(rater: Rater, book: object) -> OpenBook:
    """Open what the user gave as a book, and check that it has any column of dates to rate by."""
    plans = [engine.plan for engine in rater.engines]
    opened = OpenBook(book, plans, rater.schema, rater.extra)
    opened.fewest_batch_rows = rater.fewest_batch_rows
    # `extra` has the columns that are needed beside the inputs: those for choosing an edition.
    check_date_columns(opened, rater.extra)
    warn_of_unnamed_ids(rater, opened)  # if there is no `policy_id`, but a column looks like one
    return opened


def check_date_columns(book: OpenBook, extra: Mapping[str, str]) -> None:
    """Refuse a book that lacks a column of dates to rate by. `extra` is that of a `Rater`."""
    for name, kind in extra.items():
        if kind == "date" and name not in book.reading.columns:
            hint = suggestion(name, book.schema)
            raise BookError(f"The book has no column {name!r} to take dates from.{hint}")


def rate_frame(rater: Rater, book: object, shape: Shape) -> pl.DataFrame:
    """Rate a book in memory, and return the rated book."""
    opened = open_for(rater, book)
    frame = opened.whole()
    if shape.in_floats and not shape.per_policy:  # Nothing will need to add the amounts up.
        rater.amounts = "float"
    if rater.needs_policy_groups:  # For a file, `over_policies` does this.
        TermWatch(opened).look_at(frame)
    rated = _rate_batch(rater, opened, frame, shape)
    date_watch = _date_watch(rater, opened)
    date_watch.look_at(frame)
    date_watch.warn()
    plans = [engine.plan for engine in rater.engines]
    for watch in _batch_watches(rater, opened):
        watch.look_at(frame)
    log(summarize(rated.results.catch_alls, plans))  # the rows that took a table's `all other`
    return rated.output


def rate_file(rater: Rater, book: object, target: str | os.PathLike[str], shape: Shape) -> Summary:
    """Rate a book batch by batch into the file `target`, and return its counts and totals."""
    spec = book_spec(book)
    check_target(target, spec.paths)
    file_format = format_of(target)
    opened = open_for(rater, spec)
    if file_format == "xlsx" and not shape.per_policy:
        _check_fits_excel(opened, target)
    # The writer needs the output's columns beforehand, and rating no rows gives them.
    no_rows = pl.DataFrame(schema=opened.schema)
    schema = _rate_batch(rater, opened, no_rows, shape).output.schema
    plans = [engine.plan for engine in rater.engines]
    # Parquet stores amounts as whole numbers of their last place, so they need never be decimals.
    in_units: list[str] = []
    if file_format == "parquet" and not shape.per_policy and not shape.in_floats:
        in_units = list(dict.fromkeys(name for plan in plans for name in plan.amounts))
        rater.amounts = "units"
    date_watch = _date_watch(rater, opened)
    watches = _batch_watches(rater, opened)

    # This starts again if a policy's rows prove to be far apart, so the totals live inside it.
    def write_rated_book(stream: Stream) -> Summary:
        summary = Summary()
        catch_alls = CatchAllCounts()

        def rate_and_count(frame: pl.DataFrame, rows: Array) -> tuple[pl.DataFrame, Array]:
            """Rate a batch. Its rows come and go with their places in the book, for sorting."""
            rated = _rate_batch(rater, opened, frame, shape)
            date_watch.look_at(frame)
            for watch in watches:
                watch.look_at(frame)
            add_results(summary, rated.results, rater.schema)
            add_counts(catch_alls, rated.results.catch_alls)
            if rated.policy_starts is not None:
                rows = rows[rated.policy_starts]
            # Only kernels give units, and every batch must be in the same form.
            units = [as_units(rated.output[name]) for name in in_units]
            return rated.output.with_columns(units), rows

        write(stream(rate_and_count), schema, target, _provenance(plans), in_units)
        summary.catch_alls = summarize(catch_alls, plans)
        return summary

    with progress(opened):
        summary = over_policies(opened, rater.needs_policy_groups, write_rated_book)
    date_watch.warn()
    log(summary.catch_alls)
    return summary


def _batch_watches(rater: Rater, book: OpenBook) -> list[ParentWatch | CodeWatch | IdWatch]:
    """Return the watches that need only be shown each batch, and warn as they go."""
    engine = rater.engines[-1]
    return [ParentWatch(engine.plan, book), CodeWatch(engine, book), IdWatch(rater, book)]


def _date_watch(rater: Rater, book: OpenBook) -> DateWatch | ProgramDateWatch:
    if isinstance(rater, RoutedRater) and not rater.editions.router.timing.is_dated:
        return ProgramDateWatch(rater.editions, book)
    return DateWatch(rater.dates, book)


def _rate_batch(rater: Rater, book: OpenBook, frame: pl.DataFrame, shape: Shape) -> _RatedBatch:
    """Rate a batch of whole policies, and lay it out in the shape that the user asked for."""
    # If a cell such as 3/4/2024 has two readings, this looks through the book to settle which.
    results = rater.settled_results(frame, book)
    policy_starts = None
    if shape.per_policy:
        policies, policy_starts = gather_by_policy(results, book.reading.policy_ids(frame))
        results = results._replace(frame=policies)
    output = results.frame
    if shape.in_floats:
        decimals = [name for name in rater.schema if output.schema.get(name) == pl.Decimal]
        output = output.with_columns(as_floats(output[name]) for name in decimals)
    if not shape.per_policy:
        output = append_results(frame, output)
    elif book.reading.term:
        output = _with_terms(output, frame, book.reading)
    return _RatedBatch(output, results, policy_starts)


def _with_terms(policies: pl.DataFrame, frame: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Start each term's row of results with the book's own id, and then its column of terms."""
    id_column = reading.columns.get("policy_id")
    if id_column is None or reading.term in (None, id_column):
        return policies
    first_rows = policy_first_rows(reading.policy_ids(frame), len(frame))
    rows = frame.select(id=id_column, term=reading.term).with_columns(policy=first_rows)
    # The term may be blank on a policy's first row.
    firsts = pl.col("id").first(), pl.col("term").drop_nulls().first()
    terms = rows.group_by("policy", maintain_order=True).agg(firsts)
    named = pl.DataFrame({"policy_id": tidy_ids(terms["id"]), str(reading.term): terms["term"]})
    return append_results(named, policies.drop("policy_id"))


def _check_fits_excel(book: OpenBook, target: str | os.PathLike[str]) -> None:
    """Refuse a book that is too long for a sheet, before any time is spent on rating it."""
    if book.most_rows() <= EXCEL_ROWS:
        return
    rows = sum(len(frame) for frame in book.batches())  # `most_rows` is only an upper bound
    if rows > EXCEL_ROWS:
        raise too_long_for_excel(target, f"{rows:,}")


def _provenance(plans: list[Plan]) -> dict[str, str]:
    """Return the metadata by which a rated file says which editions priced it."""
    return {
        "rater.format": FORMAT_VERSION,
        "rater.manual": plans[0].manual,
        "rater.edition": ",".join(plan.edition for plan in plans),
        "rater.fingerprint": ",".join(plan.fingerprint for plan in plans),
    }


@contextmanager
def progress(book: OpenBook) -> Iterator[None]:
    """Show a bar of the rows read from the book, if standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    with tqdm(total=book.most_rows(), unit=" rows", unit_scale=True, leave=False) as bar:

        def advance(rows: int) -> None:
            if rows < 0:  # the reading starts again
                bar.reset()
            else:
                bar.update(rows)

        book.on_rows = advance
        yield
