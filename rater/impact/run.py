"""Takes a book through an impact once: rates each batch under both editions, and adds it up.

An *impact* measures what a new edition of a manual does to the premiums of a book. `measure`
prepares a `Job`, and gives a `Run` the stream of the book's batches, each of whole policies. The
run keeps no rows. When it ends, its `tally`, `segments` and `pairs` hold the sums from which
the figures are worked out. It writes the file of policy detail as it goes.

An *axis* is one thing that rows are grouped by, and a *side* is the old edition or the new, or
several among which each policy gets its own. A policy's *charged* premium is what it was billed,
and its *expiring* premium is what it pays now, from which a cap runs. A book's *style* is how it
writes numbers and dates.
"""

import os
from collections import deque
from decimal import localcontext
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.choice import RowsLeft
from rater.books.rate.rating import faults_of, group_into_policies
from rater.books.rate.run import FORMAT_VERSION
from rater.books.rate.stream import Stream
from rater.books.sums.batch import Batch
from rater.books.sums.left_out import left_out_policies
from rater.books.sums.premium_reader import PremiumReader
from rater.books.sums.weighted_premiums import KnownPremiums, WeightedPremiums
from rater.books.write.formats import write
from rater.columns.arrow import Array
from rater.impact.axes import Axis
from rater.impact.characteristics import characteristics
from rater.impact.detail import detail_rows, with_editions
from rater.impact.pairs import Pairs
from rater.impact.request import Request
from rater.impact.segments import Segments
from rater.impact.sides import Rows, Side
from rater.impact.tally import Capped, Tally
from rater.reading.numbers import EXACT

# A point or comma before three digits, as in 1,250. It may mark thousands or decimals.
_AMBIGUOUS_NUMBER = "[0-9][.,][0-9]{3}"


class Job(NamedTuple):
    """Everything about an impact that is settled before the first row is rated."""

    sides: tuple[Side, Side]  # old and new
    rating_sides: tuple[Side, Side]  # the same, with columns for the steps that are grouped by
    book: OpenBook
    request: Request
    groupings: dict[str, list[Axis]]  # for each `by`, its one axis or the two that it crosses
    characteristic_axes: list[Axis]  # what is shown of the policies that change most


class Run:
    """One pass over the book, and the sums that it gathers.

    Args:
        job: What to measure.
        reader: The reader of the book's charged and expiring premiums, for this pass.

    Attributes:
        tally: The overall sums, and the policies that change most.
        book_premiums: Turns a batch's cells of charged or expiring premium into an amount for each
            policy, multiplied by weight and exposure as the editions' premiums are.
        pairs: The sums of each pair of an old and a new edition, and the attribution.
        segments: For each `by`, the sums of each of its groups.
    """

    def __init__(self, job: Job, reader: PremiumReader) -> None:
        self.job = job
        self._rows_left = RowsLeft(job.book.most_rows)
        self.tally = Tally(job.request.bands)
        self.book_premiums = WeightedPremiums(reader)
        self.pairs = Pairs(job.sides, job.request.attribution)
        coverages = [side.coverages for side in job.sides]
        self.segments = {name: Segments(axes, coverages) for name, axes in job.groupings.items()}

        axes = [axis for crossed in job.groupings.values() for axis in crossed]
        # An axis with no `side` is a column of the book, and not of an edition's results.
        banded = [axis.column for axis in axes if axis.side is None and axis.is_number]
        self._number_columns = [*job.request.number_columns, *banded]
        # The book seeks its decimal mark in the columns that it knows to be numbers.
        job.book.kinds = dict.fromkeys(banded, "number") | job.book.kinds

    def consume(self, stream: Stream) -> None:
        """Work through every batch of the stream."""
        detail = self.job.request.detail
        if detail is None:
            deque(stream(self._work), maxlen=0)  # runs the stream, and keeps nothing
        else:
            self._write_detail(stream, detail)

    def _write_detail(self, stream: Stream, path: str | os.PathLike[str]) -> None:
        # A batch of no rows gives the detail's columns, and adds nothing to the sums.
        no_detail, _ = self._work(pl.DataFrame(schema=self.job.book.schema), np.arange(0))
        metadata = {"rater.format": FORMAT_VERSION}
        for name, side in zip(("old", "new"), self.job.sides, strict=True):
            metadata[f"rater.{name}"] = side.label
            metadata[f"rater.{name}_fingerprint"] = side.fingerprint
        write(stream(self._work), no_detail.schema, path, metadata)

    def _work(self, frame: pl.DataFrame, row_numbers: Array) -> tuple[pl.DataFrame, Array]:
        """Rate one batch and add it to the sums.

        Returns:
            The detail of the batch's policies, and the number in the book of each one's first row.
            The frame is empty if no detail is wanted.
        """
        request = self.job.request
        with localcontext(EXACT):  # a writer may call from a thread of its own
            batch, rows = self._rate(frame, row_numbers)
            left_out = self._add_premiums(batch, frame, rows)
            self._rows_left.take_off(len(frame))
            capped = self._add_cap(batch, frame)
            charged = self._add_charged(batch, frame)
            if request.detail is None:
                return pl.DataFrame(), row_numbers
            detail = detail_rows(
                batch, left_out, capped, charged, show_expiring=bool(request.cap_from)
            )
            if self.pairs.is_mixed:
                detail = with_editions(detail, batch, self.job.sides)
            return detail, row_numbers[batch.heads]  # a policy's head is its first row

    def _rate(self, frame: pl.DataFrame, row_numbers: Array) -> tuple[Batch, Rows]:
        """Rate the rows under both sides. Also return them ready to be rated under others."""
        book = self.job.book
        request = self.job.request
        cells = book.reading.cells(frame)  # the columns that rating reads, by the inputs' names
        faults = faults_of(frame)  # any reasons to distrust rows as read, which make them invalid
        ids = cells.get("policy_id")
        policies = None if ids is None else group_into_policies(ids)
        rows = Rows(cells, len(frame), book.reading.style, faults, policies, self._rows_left)
        old_side, new_side = self.job.rating_sides

        def column(name: str | None) -> pl.Series | None:
            return frame[name] if name else None

        old = old_side.rate(rows)
        new = new_side.rate(rows)
        # A cell is in doubt if it has two readings, as 03/04/2025 has. `look_further` then searches
        # the whole book, once, for a cell that settles it.
        in_doubt = old.in_doubt or new.in_doubt or self._has_ambiguous_number(frame)
        if in_doubt and book.look_further():  # the rest of the book told more about its style
            rows = rows._replace(style=book.reading.style)
            old = old_side.rate(rows)
            new = new_side.rate(rows)
        batch = Batch(
            (old, new),
            ids,
            row_numbers,
            weights=column(request.weight),
            style=book.reading.style,
            places=max(old_side.places, new_side.places),
            exposures=column(request.exposure),
            losses=column(request.losses),
            first_rows=policies.first_rows if policies else None,
            # Coverages of the whole policy, such as a fee, take the weight of its heaviest row.
            own_columns=(old_side.own_columns, new_side.own_columns),
        )
        return batch, rows

    def _has_ambiguous_number(self, frame: pl.DataFrame) -> bool:
        """Return whether a number such as 1,250 needs the book's decimal mark, as yet unknown."""
        if self.job.book.reading.style.decimal:
            return False
        texts = (frame[name] for name in self._number_columns if frame.schema[name] == pl.String)
        return any(column.str.contains(_AMBIGUOUS_NUMBER).any() for column in texts)

    def _add_premiums(self, batch: Batch, frame: pl.DataFrame, rows: Rows) -> pl.DataFrame | None:
        """Add up all that is uncapped. Return the policies that are left out, if there are any."""
        tally = self.tally
        # The batch's policies that are among the largest changes so far. Their rows are about to be
        # forgotten, so their inputs and their shares of the attribution are noted here.
        extremes = tally.add(batch)
        axes = self.job.characteristic_axes
        tally.characteristics |= characteristics(extremes, batch, frame, axes)
        left_out = None
        if not batch.all_compared:  # an edition does not rate some policy, or a weight is bad
            left_out = left_out_policies(batch)
            tally.add_left_out(batch, left_out)
        self.pairs.add(batch, rows, extremes)
        for segments in self.segments.values():
            segments.add(batch, frame, self.job.book.reading.style)
        return left_out

    def _add_cap(self, batch: Batch, frame: pl.DataFrame) -> Capped | None:
        request = self.job.request
        if not request.cap:
            return None
        expiring = None
        if request.cap_from:
            expiring = self.book_premiums.expiring(batch, frame[request.cap_from])
        return self.tally.add_cap(batch, request.cap, expiring)

    def _add_charged(self, batch: Batch, frame: pl.DataFrame) -> KnownPremiums | None:
        column = self.job.request.charged
        if not column:
            return None
        charged = self.book_premiums.charged(batch, frame[column])
        self.tally.add_charged(batch, charged)
        return charged
