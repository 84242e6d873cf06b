"""Runs an impact: streams the book through both editions, and through the stops between them."""

import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook, book_spec
from rater.books.rate.catch_alls import add_counts, summarize
from rater.books.rate.rating import Rater, faults_of, policies_of, rate_cells
from rater.books.rate.run import FORMAT_VERSION, progress
from rater.books.rate.stream import Stream
from rater.books.sums.batch import Batch
from rater.books.sums.capping import Cap
from rater.books.sums.left_out import left_out_policies
from rater.books.sums.premium_reader import PremiumReader, over_premiums
from rater.books.sums.weighted_premiums import WeightedPremiums
from rater.books.write.files import check_target
from rater.books.write.formats import format_of, write
from rater.columns.arrow import Array
from rater.columns.results import Results
from rater.engine.engine import Engine
from rater.errors import BookError, RaterError, suggestion
from rater.impact import results as r
from rater.impact.attribution import Route, route_between
from rater.impact.axes import Axes, Axis, find_column
from rater.impact.characteristics import characteristics
from rater.impact.detail import detail_rows
from rater.impact.dislocation import Bands
from rater.impact.report import impact_report
from rater.impact.segments import Segments
from rater.impact.summaries import impact_summary
from rater.impact.summarize import Summarizer, edition_facts
from rater.impact.tally import Tally
from rater.impact.waterfall import Waterfall
from rater.reading.numbers import EXACT
from rater.reading.words import heading
from rater.reports.display import Displayed
from rater.reports.document import Document
from rater.reports.save import save

_CHARGED_HEADINGS = (
    "charged_premium",
    "premium_charged",
    "written_premium",
    "current_premium",
    "premium",
)


class Impact(Displayed, r.Figures):
    def _summary(self) -> Document:
        return impact_summary(self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """The report, as one .html page or an .xlsx workbook."""
        save(impact_report(self), path)


class Request(NamedTuple):
    weight: str | None
    by: list[str]
    cap: Cap | None
    target: Decimal
    charged: str | None
    attribution: bool
    detail: str | os.PathLike[str] | None
    exposure: str | None = None
    losses: str | None = None
    cap_from: str | None = None
    bands: Bands = Bands()

    @property
    def numeric(self) -> list[str]:
        """The book's columns that it reads as numbers."""
        columns = self.weight, self.charged, self.exposure, self.losses, self.cap_from
        return [column for column in columns if column]


def _column(book: OpenBook, name: str, purpose: str) -> str:
    if (column := find_column(book, name)) is None:
        raise BookError(
            f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
        )
    return column


def _showing(engine: Engine, side: int, by: dict[str, list[Axis]]) -> Engine:
    """With a column for each step and table that the book is grouped by."""
    columns = {axis.column for axes in by.values() for axis in axes if axis.side == side}
    return engine.with_steps(sorted(columns - {*engine.plan.amounts, *engine.plan.outputs}))


def measure(old: Engine, new: Engine, given: object, request: Request) -> Impact:
    given = book_spec(given)
    plans = (old.plan, new.plan)
    if request.cap_from and not request.cap:
        raise RaterError(f"Capping from {request.cap_from} needs a cap too, such as --cap 10.")
    if request.detail is not None:
        format_of(request.detail)
        check_target(request.detail, [*given.paths, *old.plan.files, *new.plan.files])
    outputs = Rater(old).schema | Rater(new).schema
    book = OpenBook(given, plans, outputs, dict.fromkeys(request.numeric, "number"))
    present = {heading(column) for column in book.schema} - {
        heading(n) for n in book.reading.columns
    }
    charged = request.charged or next((n for n in _CHARGED_HEADINGS if heading(n) in present), None)
    request = request._replace(
        weight=request.weight and _column(book, request.weight, "to weight by"),
        exposure=request.exposure and _column(book, request.exposure, "of exposures"),
        losses=request.losses and _column(book, request.losses, "of losses"),
        cap_from=request.cap_from and _column(book, request.cap_from, "of expiring premiums"),
        charged=charged and _column(book, charged, "of charged premiums"),
    )
    if request.weight and request.weight == request.exposure:
        raise RaterError(
            f"{request.weight} is given as both the weight and the exposure. Give one."
        )
    finder = Axes(book, plans, given.sources)
    by = dict(map(finder.read, request.by))
    traits = [*finder.inputs(), *(axis for axes in by.values() for axis in axes)]
    engines = _showing(old, 0, by), _showing(new, 1, by)
    route = route_between(old, new) if request.attribution else None
    with ThreadPoolExecutor(1) as pool, progress(book), localcontext(EXACT):
        fingerprint = pool.submit(book.fingerprint)

        def consume(stream: Stream, reader: PremiumReader) -> _Run:
            return _Run(engines, book, request, by, traits, route, reader).consume(stream)

        run = over_premiums(book, consume)
        run.book_premiums.remark()
        tally = run.tally
        done = Summarizer(tally, plans, run.waterfall, bool(request.losses))
        return Impact(
            old_edition=edition_facts(old.plan),
            new_edition=edition_facts(new.plan),
            book=r.BookFacts(
                book.name,
                fingerprint.result(),
                tally.rows,
                tally.policies,
                request.weight,
                request.exposure,
            ),
            overall=done.change("total"),
            coverages={name: done.change(name) for name in done.bought},
            segments={name: done.segments(each) for name, each in run.segments.items()},
            filing=done.filing(tally.uncapped),
            dislocation=done.bands(capped=request.cap is not None),
            largest_increases=done.largest(tally.uncapped.highest, 1),
            largest_decreases=done.largest(tally.uncapped.lowest, -1),
            attribution=done.attribution() if request.attribution else None,
            capping=done.capping(request.cap, request.cap_from) if request.cap else None,
            off_balance=done.off_balance(request.target),
            charged=done.charged(request.charged) if request.charged else None,
            excluded=done.excluded(),
            catch_alls={
                side: summarize(counts, [plan])
                for side, counts, plan in zip(("old", "new"), tally.catch_alls, plans, strict=True)
            },
            average_premium=done.averages(),
            experience=done.overall_experience(tally.uncapped),
            titles=r.Titles(
                {n: new.plan.title_of(n) or old.plan.title_of(n) or n for n in done.bought},
                {name: [axis.title for axis in axes] for name, axes in by.items()},
                {axis.name: axis.title for axis in traits},
            ),
        )


class _Run:
    def __init__(
        self,
        engines: tuple[Engine, Engine],
        book: OpenBook,
        request: Request,
        by: dict[str, list[Axis]],
        traits: list[Axis],
        route: Route | None,
        reader: PremiumReader,
    ) -> None:
        self.engines = engines
        self.book = book
        self.request = request
        self.plans = [engine.plan for engine in engines]
        self.tally = Tally(request.bands)
        self.book_premiums = WeightedPremiums(reader)
        self.waterfall = Waterfall(route) if route else None
        self.segments = {name: Segments(axes) for name, axes in by.items()}
        self.traits = traits
        banded = [a.column for axes in by.values() for a in axes if a.side is None and a.is_number]
        self.numeric = [*request.numeric, *banded]
        book.kinds = dict.fromkeys(banded, "number") | book.kinds

    def consume(self, stream: Stream) -> "_Run":
        if self.request.detail is None:
            deque(stream(self.work), maxlen=0)
            return self
        schema = self.work(pl.DataFrame(schema=self.book.schema), np.arange(0))[0].schema
        about = {"rater.format": FORMAT_VERSION}
        for side, plan in zip(("old", "new"), self.plans, strict=True):
            about |= {f"rater.{side}": plan.label, f"rater.{side}_fingerprint": plan.fingerprint}
        write(stream(self.work), schema, self.request.detail, about)
        return self

    def work(self, frame: pl.DataFrame, numbers: Array) -> tuple[pl.DataFrame, Array]:
        with localcontext(EXACT):  # a writer may call from a thread of its own
            return self._work(frame, numbers)

    def _in_doubt(self, frame: pl.DataFrame) -> bool:
        """Whether a number such as 1,250 needs the book's decimal mark, which is not yet known."""
        texts = (frame[name] for name in self.numeric if frame.schema[name] == pl.String)
        return not self.book.reading.style.decimal and any(
            each.str.contains("[0-9][.,][0-9]{3}").any() for each in texts
        )

    def _work(self, frame: pl.DataFrame, numbers: Array) -> tuple[pl.DataFrame, Array]:
        request = self.request
        tally = self.tally
        reading = self.book.reading
        cells = reading.cells(frame)
        faults = faults_of(frame)
        ids = cells.get("policy_id")
        policies = None if ids is None else policies_of(ids)

        def rate(engine: Engine) -> Results:
            return rate_cells(engine, cells, len(frame), reading.style, faults, True, policies)

        def column(name: str | None) -> pl.Series | None:
            return frame[name] if name else None

        old, new = map(rate, self.engines)
        if (old.in_doubt or new.in_doubt or self._in_doubt(frame)) and self.book.look_further():
            old, new = map(rate, self.engines)
        batch = Batch(
            (old, new),
            ids,
            numbers,
            column(request.weight),
            reading.style,
            max(plan.places for plan in self.plans),
            exposures=column(request.exposure),
            losses=column(request.losses),
            first_rows=policies.first_rows if policies else None,
        )
        extremes = tally.add(batch)
        tally.add_measures(batch)
        tally.characteristics |= characteristics(extremes, batch, frame, self.traits)
        for counts, results in zip(tally.catch_alls, (old, new), strict=True):
            add_counts(counts, results.catch_alls)
        left_out = None if batch.all_compared else left_out_policies(batch)
        if left_out is not None:
            tally.add_left_out(batch, left_out)
        if self.waterfall:
            premiums = self.waterfall.add(batch, lambda e: rate(e).frame, [*extremes.values()])
            tally.premiums |= {each: premiums[at] for each, at in extremes.items()}
        for segments in self.segments.values():
            segments.add(batch, frame, reading.style)
        expiring = None
        if request.cap_from:
            expiring = self.book_premiums.expiring(batch, frame[request.cap_from])
        capping = tally.add_cap(batch, request.cap, expiring) if request.cap else None
        charged = None
        if request.charged:
            charged = self.book_premiums.charged(batch, frame[request.charged])
            tally.add_charged(batch, charged)
        if request.detail is None:
            return pl.DataFrame(), numbers
        rows = detail_rows(batch, left_out, capping, charged, bool(request.cap_from))
        return rows, numbers[batch.heads]
