"""Holds a book ready to be rated many times, once for each trial of a solve.

`rater.solve` finds the factor on some of a manual's tables that gives a book a target rate change.

`solve` opens a `Baseline`, which reads the book once and rates it under the old edition and the
new. Of each batch it keeps only what a *trial*, a scaled version of the new edition, will need: the
inputs, the old premium, and any weight, exposure or expiring premium. `Baseline.measure` then gives
the book's `Totals` under a trial, over the same policies and with the same cap as an impact would.

An *impact* is what `rater.impact` reports: the change in a book's premium between two editions. It
must confirm a solve exactly, so the sums here use the impact's own classes. A `Batch` groups rows
into policies, weights them, and leaves out those that cannot be compared. `WeightedPremiums` reads
the expiring premiums, through a `PremiumReader`, which settles whether the book repeats a policy's
whole amount on each of its rows. `renew` applies the *cap*, the limit on each policy's change.

The *expiring* premium is what a policy pays now, from which a cap may run. A batch's *style* is how
the book writes numbers and dates, as far as that was known when the batch was read.

A policy's *own amounts* are the coverages of its `policy` block, such as a fee. Rating puts them on
the policy's first row, but they must be weighted as its heaviest row is, so `Batch` moves them
there. With rows of weight 1 and 3, a fee of 10 counts as 30.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater, faults_of, group_into_policies, rate_cells
from rater.books.rate.run import progress
from rater.books.rate.stream import Stream
from rater.books.read.source import FAULT
from rater.books.scratch import needs_room, temporary_folder
from rater.books.sums.batch import Batch
from rater.books.sums.capping import Cap, renew
from rater.books.sums.opening import open_for_all
from rater.books.sums.own_columns import OwnColumns, is_own
from rater.books.sums.premium_column import PremiumColumn
from rater.books.sums.premium_reader import PremiumReader, over_premiums
from rater.books.sums.weighted_premiums import WeightedPremiums
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts, Results
from rater.engine.engine import Engine
from rater.errors import BookError, suggestion
from rater.reading.numbers import Style
from rater.reports.figures import Sums

MEMORY_BYTES = 256_000_000  # what a book needs beyond this is kept in temporary files
_BYTES_PER_TEXT = 16  # what polars takes for even the shortest text

# The columns of a kept batch that are not inputs, under names that no input can have.
_OLD_TOTAL = "\0old"
_OLD_OWN = "\0own"  # the part of the old total that is the policy's own, such as a fee
_WEIGHT = "\0weight"
_EXPOSURE = "\0exposure"
_EXPIRING = "\0cap_from"


class Basis(NamedTuple):
    """The names of the book's columns that weight its premiums and start its cap, if any do."""

    weight: str | None  # how many risks each row stands for
    exposure: str | None  # the part of a term that each row is in force
    cap_from: str | None  # the expiring premium


class Totals(NamedTuple):
    """The book's weighted premium, over the policies that an impact would compare."""

    old: Decimal  # the expiring premium, if the cap runs from that
    uncapped: Decimal
    new: Decimal  # after any cap
    left_out: int  # how many policies are not compared


@contextmanager
def open_baseline(
    old: Rater, new: Engine, source: object, basis: Basis, cap: Cap | None
) -> Iterator["Baseline"]:
    """Read the book that the user gave as `source`. Any temporary files go when the block ends.

    `old` rates by policy, and may give each policy an edition of its own.
    """
    raters = (old, Rater(new, by_policy=True))
    number_columns = [name for name in basis if name]
    book = open_for_all(raters, source, number_columns, premiums=[basis.cap_from])
    _require_column(book, basis.weight, "to weight by")
    _require_column(book, basis.exposure, "of exposures")
    _require_column(book, basis.cap_from, "of expiring premiums")
    with temporary_folder("Solving") as folder, progress(book):

        def consume(stream: Stream, reader: PremiumReader) -> Baseline:
            # `over_premiums` starts again if a policy's rows prove to be far apart, or if it
            # guessed wrongly whether premiums are repeated. So each call makes a new baseline.
            return Baseline(raters, book, basis, cap, folder, stream, reader)

        yield over_premiums(book, consume)


def _require_column(book: OpenBook, name: str | None, purpose: str) -> None:
    if name and name not in book.reading.columns:
        raise BookError(
            f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
        )


class _BatchStore:
    """Batches that are held in memory up to `MEMORY_BYTES`, and after that in files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._batches: list[tuple[pl.DataFrame | Path, Style]] = []
        self._bytes = 0.0

    def add(self, frame: pl.DataFrame, style: Style) -> None:
        """Keep a batch, with the style in which its numbers and dates were read."""
        # The estimate counts only a text's own bytes.
        text_count = len(frame) * frame.dtypes.count(pl.String())
        self._bytes += frame.estimated_size() + _BYTES_PER_TEXT * text_count
        stored = frame if self._bytes <= MEMORY_BYTES else self._write(frame)
        self._batches.append((stored, style))

    def _write(self, frame: pl.DataFrame) -> Path:
        path = self._folder / str(len(self._batches))
        with needs_room("A book this large"):
            frame.write_ipc(path, compression="lz4", compat_level=pl.CompatLevel.oldest())
        return path

    def __iter__(self) -> Iterator[tuple[pl.DataFrame, Style]]:
        for stored, style in self._batches:
            frame = pl.read_ipc(stored) if isinstance(stored, Path) else stored
            yield frame, style


class Baseline:
    """A book that is kept in batches of whole policies. Making one reads the whole `stream`.

    Args:
        raters: The old edition and the new.
        book: The open book.
        basis: Its columns of weights, exposures and expiring premiums.
        cap: The limit on each policy's change, if any.
        folder: Where to put the batches that do not fit in memory.
        stream: The book's batches.
        reader: The reader of its expiring premiums.

    Attributes:
        unscaled: The totals under the new edition as it stands, which is the trial of factor 1.
    """

    def __init__(
        self,
        raters: tuple[Rater, Rater],
        book: OpenBook,
        basis: Basis,
        cap: Cap | None,
        folder: Path,
        stream: Stream,
        reader: PremiumReader,
    ) -> None:
        self.book = book
        self._old_rater, self._new_rater = raters
        old_plans = [engine.plan for engine in self._old_rater.engines]
        self._old_places = max(plan.places for plan in old_plans)
        self._old_own = OwnColumns(old_plans)
        self._cap = cap
        names = {_WEIGHT: basis.weight, _EXPOSURE: basis.exposure, _EXPIRING: basis.cap_from}
        self._book_headings = {
            kept_as: book.reading.columns[name] for kept_as, name in names.items() if name
        }
        self._inputs = {*self._new_rater.engines[0].plan.input_names(), "risk"}
        self._store = _BatchStore(folder)
        self._unscaled_sums = Sums()
        self._premiums = WeightedPremiums(reader)
        # The stream calls `_read_batch` with each batch of whole policies.
        deque(stream(self._read_batch), maxlen=0)  # runs the stream to its end
        # Tell the user how the expiring premiums were read. The trials do not repeat that.
        self._premiums.remark()
        self.unscaled = _totals(self._unscaled_sums)

    def measure(self, trial: Engine) -> Totals:
        """Rate the whole book under a trial, and return its totals.

        Call it inside the `open_baseline` block, since batches may be in temporary files. The trial
        can read only the inputs that the new edition has, as no others were kept.
        """
        sums = Sums()
        # Every trial reads the expiring premiums in the way that the first pass settled.
        premiums = WeightedPremiums(PremiumReader(self._premiums.reader.repeated))
        self.book.on_rows(-1)  # the progress bar starts again
        for kept, style in self._store:
            cells = {series.name: series for series in kept}
            results = rate_cells(trial, cells, len(kept), style, faults_of(kept))
            # Row numbers only name rows in messages, which the first pass has given. Any will do.
            batch = self._batch(kept, np.arange(len(kept)), results, style, trial)
            sums.add(self._sums_of(batch, kept, premiums))
            self.book.on_rows(len(kept))
        return _totals(sums)

    def _read_batch(self, frame: pl.DataFrame, row_numbers: Array) -> tuple[pl.DataFrame, Array]:
        """Rate a batch under both editions, add it up and keep it.

        A stream expects back the rows to pass on, as to a rated file, and the batch's row numbers.
        A solve writes no rows, so the frame that this returns is empty.

        A cell such as 1,250 cannot be read until the book's decimal mark is known. If a weight,
        exposure or expiring premium may be waiting for that, the rest of the book is searched for
        the mark, and the batch is read again if that tells more.

        Both the loop and the recursion end, because only `look_further` changes the style, and it
        searches a book only once.
        """
        reading = self.book.reading
        style = None
        while style != reading.style:  # rating may settle the decimal mark, which both must share
            style = reading.style
            old = self._old_rater.settled_results(frame, self.book)
            new = self._new_rater.settled_results(frame, self.book)
        kept = self._columns_to_keep(frame, old)
        batch = self._batch(kept, row_numbers, new, reading.style, self._new_rater.engines[0])
        if not reading.style.decimal and _has_unreadable(batch, kept) and self.book.look_further():
            return self._read_batch(frame, row_numbers)
        self._unscaled_sums.add(self._sums_of(batch, kept, self._premiums))
        self._store.add(kept, reading.style)
        return pl.DataFrame(), row_numbers

    def _columns_to_keep(self, frame: pl.DataFrame, old: Results) -> pl.DataFrame:
        """Take from a batch of the book, and from its old results, all that a trial needs."""
        cells = self.book.reading.cells(frame)
        faults = faults_of(frame)
        columns = {name: series for name, series in cells.items() if name in self._inputs}
        if "policy_id" in cells:  # kept as numbers, which a trial groups far sooner than text
            policies = group_into_policies(cells["policy_id"])
            columns["policy_id"] = pl.Series(policies.first_rows).cast(pl.Int64)
            if policies.faults is not None:
                faults = policies.faults if faults is None else faults.fill_null(policies.faults)
        # A fault is a reason, found in reading, to distrust a row. Every trial must see it again.
        if faults is not None:
            columns[FAULT] = faults
        for kept_as, book_heading in self._book_headings.items():
            columns[kept_as] = frame[book_heading]
        columns[_OLD_TOTAL] = old.frame["total"]
        # `is_own` tests each row, as one name may be the policy's coverage in one old edition and a
        # risk's in another. With no weight or exposure, rows count alike and nothing need move.
        own = [pl.when(is_own(name, self._old_own)).then(pl.col(name)) for name in self._old_own]
        if own and (_WEIGHT in columns or _EXPOSURE in columns):
            columns[_OLD_OWN] = old.frame.select(own).sum_horizontal()
        return pl.DataFrame(columns)

    def _batch(
        self, kept: pl.DataFrame, row_numbers: Array, new: Results, style: Style, engine: Engine
    ) -> Batch:
        """Group kept rows into policies, with their old totals and the results from `engine`."""
        amounts = kept.select(pl.selectors.by_name(_OLD_OWN, require_all=False), total=_OLD_TOTAL)
        # `Batch` needs only the old amounts. The other fields, which are about failures, doubtful
        # cells and `all other` rows, are left empty.
        old = Results(amounts, failed_elsewhere=None, in_doubt=False, catch_alls=CatchAllCounts())
        return Batch(
            (old, new),
            ids=kept.get_column("policy_id", default=None),
            row_numbers=row_numbers,
            weights=kept.get_column(_WEIGHT, default=None),
            style=style,
            places=max(self._old_places, engine.plan.places),
            exposures=kept.get_column(_EXPOSURE, default=None),
            # These name the own amounts in the old results, where they are summed in one column,
            # and in the new. `Batch` passes over a column that was not kept.
            own_columns=([_OLD_OWN], engine.plan.policy.coverages),
        )

    def _sums_of(
        self, batch: Batch, kept: pl.DataFrame, premiums: WeightedPremiums
    ) -> dict[str, Decimal]:
        """Return one batch's share of each field of `Totals`."""
        old = batch.old
        if _EXPIRING in kept.columns:
            # Messages name the column as the book does.
            cells = kept[_EXPIRING].alias(self._book_headings[_EXPIRING])
            old = premiums.expiring(batch, cells).amounts
        new = renew(self._cap, old, batch.new, batch.policy_weights) if self._cap else batch.new
        return {
            "old": batch.money(old.sum()),
            "uncapped": batch.money(batch.new.sum()),
            "new": batch.money(new.sum()),
            "left_out": Decimal(int((~batch.compared).sum())),
        }


def _has_unreadable(batch: Batch, kept: pl.DataFrame) -> bool:
    """Return whether any weight, exposure or expiring premium could not be read.

    It may be a number such as 1,250, whose decimal mark the rest of the book would settle.
    """
    if batch.weights.bad_cells:
        return True
    if _EXPIRING not in kept.columns or kept[_EXPIRING].dtype.is_numeric():
        return False
    return bool(PremiumColumn(kept[_EXPIRING], batch).is_unreadable.any())


def _totals(sums: Sums) -> Totals:
    return Totals(sums["old"], sums["uncapped"], sums["new"], int(sums["left_out"]))
