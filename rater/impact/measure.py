"""Directs one impact, from opening the book to the finished `Impact`.

An *impact* measures what a new edition of a manual does to the premiums of a book. `rater.impact`
calls `measure` with the old and the new *side*, each of which is one edition or several. It checks
the request against the book, has a `Run` rate and add up every batch, and has a `Summarizer` turn
the sums into figures. An *axis* is one thing that rows are grouped by, such as a column or a step.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from decimal import localcontext

from rater.books.match.spec import book_spec
from rater.books.rate import catch_alls
from rater.books.rate.run import progress
from rater.books.rate.stream import Stream
from rater.books.sums.opening import open_for_all
from rater.books.sums.premium_reader import PremiumReader, over_premiums
from rater.books.write.files import check_target
from rater.books.write.formats import format_of
from rater.columns.results import EDITION
from rater.engine.engine import Engine
from rater.errors import RaterError
from rater.impact import results
from rater.impact.axes import NEW, OLD, Axis, AxisReader
from rater.impact.coverage_rows import with_coverage_rows
from rater.impact.edition_facts import side_facts
from rater.impact.report import impact_report, impact_summary
from rater.impact.request import Request, with_book_headings
from rater.impact.run import Job, Run
from rater.impact.sides import Side
from rater.impact.summarize import Summarizer
from rater.impact.waterfall import warn_if_unexplained
from rater.manual.derived.step_columns import step_names
from rater.reading.numbers import EXACT
from rater.reports.display import Displayed
from rater.reports.document import Document
from rater.reports.save import save


class Impact(Displayed, results.Figures):
    """What a new edition does to a book, as `rater.impact` returns it.

    Its fields are those of `rater impact --json`, and are described in `results.Figures`. At a
    prompt or in a notebook it shows as a short table. `to_frame` gives any part in full.
    """

    def _summary(self) -> Document:
        return impact_summary(self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the full report, with the filing schedule and every exhibit.

        Args:
            path: A file that ends in .html, for one page, or in .xlsx, for a workbook.

        Example:
            >>> import pathlib
            >>> import polars as pl
            >>> import rater
            >>> book = pl.DataFrame({"territory": [22], "bi_limit": "25/50"})
            >>> result = rater.impact("ar-personal-auto@2007-07", "ar-personal-auto@2008-05", book)
            >>> result.write("report.html")
            >>> "Rate filing schedule" in pathlib.Path("report.html").read_text("utf-8")
            True
        """
        save(impact_report(self), path)


def measure(old: Side, new: Side, source: object, request: Request) -> Impact:
    """Rate a book under both editions. `source` is whatever the user gave as the book."""
    job = _prepare(old, new, source, request)
    with ThreadPoolExecutor(1) as pool, progress(job.book), localcontext(EXACT):
        fingerprint = pool.submit(job.book.fingerprint)  # hashed while the book is rated
        run = _run_through_book(job)
        # Whether a column of text is banded as numbers was guessed from its first rows. These are
        # the axes as the whole book shows that they should be.
        settled = {name: segments.settled_axes() for name, segments in run.segments.items()}
        if settled != job.groupings:  # a column's first rows misled as to whether it holds numbers
            job.book.on_rows(-1)  # starts the progress bar again
            run = _run_through_book(job._replace(groupings=settled))
        run.book_premiums.remark()  # tells how the book's premiums were read, if that may surprise
        warn_if_unexplained(run.pairs.waterfalls.values())
        return _impact_of(run, fingerprint.result())


def _run_through_book(job: Job) -> Run:
    """Rate and add up the whole book."""

    def run_over(stream: Stream, reader: PremiumReader) -> Run:
        # This is called again if the reading has to start afresh, so each call has its own sums.
        run = Run(job, reader)
        run.consume(stream)
        return run

    # The reader guesses whether the book repeats a policy's billed or expiring premium on each of
    # its rows. `over_premiums` starts again if that proves wrong.
    return over_premiums(job.book, run_over)


def _prepare(old: Side, new: Side, source: object, request: Request) -> Job:
    """Open the book, and check the request against it before any row is rated."""
    spec = book_spec(source)
    if request.cap_from and not request.cap:
        raise RaterError(f"Capping from {request.cap_from} needs a cap too, such as --cap 10.")
    if request.detail is not None:
        format_of(request.detail)  # refuses a kind of file that cannot be written
        check_target(request.detail, [*spec.paths, *old.files, *new.files])
    premiums = (request.charged, request.cap_from, request.losses)
    book = open_for_all([old.rater, new.rater], spec, request.number_columns, premiums)
    request = with_book_headings(request, book)

    axis_reader = AxisReader(book, (old, new), spec.sources)
    groupings = dict(map(axis_reader.read, request.by))
    grouping_axes = [axis for axes in groupings.values() for axis in axes]
    # The values that are shown beside each of the policies that change most.
    characteristic_axes = [*axis_reader.input_axes(), *grouping_axes]
    rating_sides = (
        old.with_each(lambda engine: _with_columns(engine, OLD, grouping_axes)),
        new.with_each(lambda engine: _with_columns(engine, NEW, grouping_axes)),
    )
    return Job((old, new), rating_sides, book, request, groupings, characteristic_axes)


def _with_columns(engine: Engine, side: int, axes: list[Axis]) -> Engine:
    """Return an engine that also gives a column for each step and table among its side's axes.

    `side` says which side the engine rates for: `OLD` or `NEW`. An axis's `side` is the one
    whose results hold its values, or None for a column of the book. It has `coverage_columns` if it
    is a table in which coverages take different rows, and then needs a column for each coverage.
    """
    own_axes = [axis for axis in axes if axis.side == side]
    needed = {axis.column for axis in own_axes if not axis.coverage_columns}
    needed -= {*engine.plan.amounts, *engine.plan.outputs, EDITION}  # Rating gives these anyway.
    if needed:  # Of a side's several editions, some may lack a step.
        offered = {column for columns in step_names(engine.plan).values() for column in columns}
        engine = engine.with_steps(sorted(needed & offered))
    tables = {axis.table.table_name for axis in own_axes if axis.table and axis.coverage_columns}
    return Engine(with_coverage_rows(engine.plan, sorted(tables))) if tables else engine


def _impact_of(run: Run, book_fingerprint: str) -> Impact:
    """Assemble the result from a run that has been through the whole book."""
    job = run.job
    request = job.request
    tally = run.tally
    old, new = job.sides
    pairs = run.pairs.sums()
    summarizer = Summarizer(tally, job.sides, run.pairs, bool(request.losses))
    return Impact(
        old_edition=side_facts(old, used={pair.old for pair in pairs}),
        new_edition=side_facts(new, used={pair.new for pair in pairs}),
        book=results.BookFacts(
            name=job.book.name,
            fingerprint=book_fingerprint,
            rows=tally.rows,
            policies=tally.policies,
            weight=request.weight,
            exposure=request.exposure,
        ),
        overall=summarizer.change("total"),
        coverages={name: summarizer.change(name) for name in summarizer.coverages},
        segments={name: summarizer.segments(sums) for name, sums in run.segments.items()},
        filing=summarizer.filing(tally.uncapped),
        dislocation=summarizer.bands(is_capped=request.cap is not None),
        largest_increases=summarizer.largest(tally.uncapped.highest, direction=1),
        largest_decreases=summarizer.largest(tally.uncapped.lowest, direction=-1),
        attribution=summarizer.attribution() if request.attribution else None,
        capping=summarizer.capping(request.cap, request.cap_from) if request.cap else None,
        off_balance=summarizer.off_balance(request.target),
        charged=summarizer.charged(request.charged) if request.charged else None,
        excluded=summarizer.excluded(),
        catch_alls={
            "old": catch_alls.summarize(tally.catch_alls[OLD], old.plans),
            "new": catch_alls.summarize(tally.catch_alls[NEW], new.plans),
        },
        average_premium=summarizer.averages(),
        experience=summarizer.overall_experience(tally.uncapped),
        titles=summarizer.titles(job.groupings, job.characteristic_axes),
        editions=summarizer.editions(),
    )
