"""Runs an impact: streams the book through both editions, and through the stops between them."""

import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook, as_book
from rater.books.rate.catch_alls import add_counts, summarize
from rater.books.rate.rating import Rater
from rater.books.rate.run import FORMAT_VERSION, progress
from rater.books.rate.stream import Stream, over_policies
from rater.books.write.files import check_target
from rater.books.write.formats import format_of, write
from rater.columns.arrow import Array
from rater.engine.engine import Engine
from rater.errors import BookError, suggestion
from rater.impact import results as r
from rater.impact.attribution import Stop, stops
from rater.impact.batch import Batch
from rater.impact.capping import Cap
from rater.impact.detail import detail_rows
from rater.impact.report import impact_report
from rater.impact.summaries import impact_summary
from rater.impact.summarize import Summarizer, edition_facts
from rater.impact.tally import Tally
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


def _column(book: OpenBook, name: str, purpose: str) -> str:
    """By the book's own heading, or by the input that it is mapped to."""
    known = {heading(column): column for column in book.schema}
    known = {heading(each): column for each, column in book.reading.columns.items()} | known
    if name not in book.schema and heading(name) not in known:
        raise BookError(
            f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
        )
    return name if name in book.schema else known[heading(name)]


def measure(old: Engine, new: Engine, given: object, request: Request) -> Impact:
    given, plans = as_book(given), (old.plan, new.plan)
    if request.detail is not None:
        format_of(request.detail)
        check_target(request.detail, [*given._paths, *old.plan.files, *new.plan.files])
    raters = Rater(old, by_policy=True), Rater(new, by_policy=True)
    numeric = dict.fromkeys(filter(None, (request.weight, request.charged)), "number")
    book = OpenBook(given, plans, raters[0].schema | raters[1].schema, numeric)
    present = {heading(column) for column in book.schema} - {
        heading(n) for n in book.reading.columns
    }
    charged = request.charged or next((n for n in _CHARGED_HEADINGS if heading(n) in present), None)
    request = request._replace(
        weight=request.weight and _column(book, request.weight, "to weight by"),
        by=[_column(book, name, "to group by") for name in request.by],
        charged=charged and _column(book, charged, "of charged premiums"),
    )
    way = stops(*plans) if request.attribution else []
    with ThreadPoolExecutor(1) as pool, progress(book), localcontext(EXACT):
        fingerprint = pool.submit(book.fingerprint)
        tally = over_policies(
            book, True, lambda stream: _Run(raters, book, request, way).consume(stream)
        )
        done = Summarizer(tally, plans)
        inputs = {column: name for name, column in book.reading.columns.items()}
        return Impact(
            old_edition=edition_facts(old.plan),
            new_edition=edition_facts(new.plan),
            book=r.BookFacts(
                book.name, fingerprint.result(), tally.rows, tally.policies, request.weight
            ),
            overall=done.change("total"),
            coverages={name: done.change(name) for name in done.bought},
            segments={c: done.segments(c, inputs.get(c), book.reading.style) for c in request.by},
            filing=done.filing(tally.uncapped),
            dislocation=done.bands(capped=request.cap is not None),
            largest_increases=done.largest(tally.uncapped.highest, 1),
            largest_decreases=done.largest(tally.uncapped.lowest, -1),
            attribution=done.attribution(way) if request.attribution else None,
            capping=done.capping(request.cap) if request.cap else None,
            off_balance=done.off_balance(request.target),
            charged=done.charged(request.charged) if request.charged else None,
            excluded=done.excluded(),
            catch_alls={
                side: summarize(counts, [plan])
                for side, counts, plan in zip(("old", "new"), tally.catch_alls, plans, strict=True)
            },
        )


class _Run:
    def __init__(
        self, raters: tuple[Rater, Rater], book: OpenBook, request: Request, way: list[Stop]
    ) -> None:
        self.raters, self.book, self.request = raters, book, request
        self.plans = [rater.engines[0].plan for rater in raters]
        self.between = [Rater(stop.engine) for stop in way[:-1] if stop.engine]
        self.tally = Tally(request.by, len(self.between))

    def consume(self, stream: Stream) -> Tally:
        if self.request.detail is None:
            deque(stream(self.work), maxlen=0)
            return self.tally
        schema = self.work(pl.DataFrame(schema=self.book.schema), np.arange(0))[0].schema
        about = {"rater.format": FORMAT_VERSION}
        for side, plan in zip(("old", "new"), self.plans, strict=True):
            about |= {f"rater.{side}": plan.label, f"rater.{side}_fingerprint": plan.fingerprint}
        write(stream(self.work), schema, self.request.detail, about)
        return self.tally

    def work(self, frame: pl.DataFrame, numbers: Array) -> tuple[pl.DataFrame, Array]:
        with localcontext(EXACT):  # a writer may call from a thread of its own
            return self._work(frame, numbers)

    def _work(self, frame: pl.DataFrame, numbers: Array) -> tuple[pl.DataFrame, Array]:
        request, tally, reading = self.request, self.tally, self.book.reading
        style = None
        while style != reading.style:  # rating may settle the decimal mark, which both must share
            style = reading.style
            old, new = (rater.settled_results(frame, self.book) for rater in self.raters)
        ids = frame[reading.columns["policy_id"]] if "policy_id" in reading.columns else None
        weights = frame[request.weight] if request.weight else None
        batch = Batch(
            (old, new), ids, numbers, weights, reading.style, max(p.places for p in self.plans)
        )
        if batch.bad_weight.any() and not reading.style.decimal and self.book.look_further():
            return self._work(frame, numbers)
        tally.add(batch)
        for counts, results in zip(tally.catch_alls, (old, new), strict=True):
            add_counts(counts, results.catch_alls)
        left_out = None if batch.all_compared else batch.left_out()
        if left_out is not None:
            tally.add_left_out(batch, left_out)
        for number, rater in enumerate(self.between):
            if tally.stops[number] is not None:
                tally.add_stop(number, batch, rater.results(frame, reading).frame)
        for column in request.by:
            tally.add_segments(column, batch, frame[column])
        capping = tally.add_cap(batch, request.cap) if request.cap else None
        charged = (
            tally.add_charged(batch, frame[request.charged], reading.style)
            if request.charged
            else None
        )
        if request.detail is None:
            return pl.DataFrame(), numbers
        return detail_rows(batch, left_out, capping, charged), numbers[batch.first]
