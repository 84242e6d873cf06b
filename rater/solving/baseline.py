"""A book that is read once and rated once under the old edition, to measure many trials against."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater, faults_of, policies_of, rate_cells
from rater.books.rate.run import progress
from rater.books.rate.stream import Stream
from rater.books.read.source import FAULT
from rater.books.sums.batch import Batch
from rater.books.sums.capping import Cap, renew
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
_OLD = "\0old"
_EXPIRING = "\0cap_from"


class Basis(NamedTuple):
    """The columns that an impact takes under these names."""

    weight: str | None
    exposure: str | None
    cap_from: str | None


class Totals(NamedTuple):
    """Over the policies that an impact would compare."""

    old: Decimal
    uncapped: Decimal
    new: Decimal  # after any cap
    left_out: int  # policies


@contextmanager
def baseline(
    old: Engine, new: Engine, given: object, basis: Basis, cap: Cap | None
) -> Iterator["Baseline"]:
    raters = Rater(old, by_policy=True), Rater(new, by_policy=True)
    outputs = raters[0].schema | raters[1].schema
    extra = [name for name in basis if name]
    book = OpenBook(given, (old.plan, new.plan), outputs, dict.fromkeys(extra, "number"))
    for name, use in zip(
        basis, ("to weight by", "of exposures", "of expiring premiums"), strict=True
    ):
        if name and name not in book.reading.columns:
            raise BookError(
                f"The book has no column {name!r} {use}.{suggestion(name, book.schema)}"
            )
    with TemporaryDirectory(prefix="rater-") as folder, progress(book):

        def consume(stream: Stream, reader: PremiumReader) -> Baseline:
            return Baseline(raters, book, basis, cap, Path(folder), stream, reader)

        yield over_premiums(book, consume)


class Baseline:
    """Keeps only what a trial reads, in batches of whole policies. `start` is the new edition's."""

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
        self._raters = raters
        self._cap = cap
        self._folder = folder
        named = basis._asdict().items()
        self._extra = {f"\0{use}": book.reading.columns[name] for use, name in named if name}
        self._inputs = {*raters[1].engines[0].plan.input_names(), "risk"}
        self._kept: list[tuple[pl.DataFrame | Path, Style]] = []
        self._bytes = 0.0
        self._sums = Sums()
        self._premiums = WeightedPremiums(reader)
        deque(stream(self._read), maxlen=0)
        self._premiums.remark()
        self.start = _totals(self._sums)

    def measure(self, engine: Engine) -> Totals:
        sums = Sums()
        # Every trial reads the expiring premiums in the way that the first pass settled.
        premiums = WeightedPremiums(PremiumReader(self._premiums.reader.repeated))
        self.book.on_rows(-1)
        for stored, style in self._kept:
            kept = pl.read_ipc(stored) if isinstance(stored, Path) else stored
            cells = {series.name: series for series in kept}
            rated = rate_cells(engine, cells, len(kept), style, faults_of(kept))
            batch = self._batch(kept, np.arange(len(kept)), rated, style, engine)
            self._add(batch, kept, premiums, sums)
            self.book.on_rows(len(kept))
        return _totals(sums)

    def _read(self, frame: pl.DataFrame, numbers: Array) -> tuple[pl.DataFrame, Array]:
        reading = self.book.reading
        style = None
        while style != reading.style:  # rating may settle the decimal mark, which both must share
            style = reading.style
            old, new = (rater.settled_results(frame, self.book) for rater in self._raters)
        kept = self._needed(frame, old)
        batch = self._batch(kept, numbers, new, reading.style, self._raters[1].engines[0])
        if not reading.style.decimal and _has_unreadable(batch, kept) and self.book.look_further():
            return self._read(frame, numbers)
        self._add(batch, kept, self._premiums, self._sums)
        self._kept.append((self._stored(kept), reading.style))
        return pl.DataFrame(), numbers

    def _needed(self, frame: pl.DataFrame, old: Results) -> pl.DataFrame:
        cells = self.book.reading.cells(frame)
        faults = faults_of(frame)
        columns = {name: series for name, series in cells.items() if name in self._inputs}
        if "policy_id" in cells:  # as numbers, which a trial groups far sooner than text
            policies = policies_of(cells["policy_id"])
            columns["policy_id"] = pl.Series(policies.first_rows).cast(pl.Int64)
            if policies.faults is not None:
                faults = policies.faults if faults is None else faults.fill_null(policies.faults)
        if faults is not None:
            columns[FAULT] = faults
        columns |= {name: frame[column] for name, column in self._extra.items()}
        return pl.DataFrame(columns | {_OLD: old.frame["total"]})

    def _stored(self, kept: pl.DataFrame) -> pl.DataFrame | Path:
        # A short text takes 16 bytes, of which the estimate counts only its own.
        self._bytes += kept.estimated_size() + 16 * len(kept) * kept.dtypes.count(pl.String())
        if self._bytes <= MEMORY_BYTES:
            return kept
        path = self._folder / str(len(self._kept))
        try:
            kept.write_ipc(path, compression="lz4", compat_level=pl.CompatLevel.oldest())
        except (OSError, pl.exceptions.PolarsError) as error:
            raise BookError(
                f"A book this large needs room in {gettempdir()}: {error}. "
                "Set TMPDIR to another folder."
            ) from None
        return path

    def _batch(
        self, kept: pl.DataFrame, numbers: Array, new: Results, style: Style, engine: Engine
    ) -> Batch:
        old = Results(kept[_OLD].to_frame("total"), None, False, CatchAllCounts())
        names = "policy_id", "\0weight", "\0exposure"
        ids, weights, exposures = (kept.get_column(name, default=None) for name in names)
        places = max(self._raters[0].engines[0].plan.places, engine.plan.places)
        return Batch((old, new), ids, numbers, weights, style, places, exposures=exposures)

    def _add(
        self, batch: Batch, kept: pl.DataFrame, premiums: WeightedPremiums, sums: Sums
    ) -> None:
        old = batch.old
        if _EXPIRING in kept.columns:
            # Messages name the column as the book does.
            cells = kept[_EXPIRING].alias(self._extra[_EXPIRING])
            old = premiums.expiring(batch, cells).amounts
        new = renew(self._cap, old, batch.new, batch.policy_weights) if self._cap else batch.new
        amounts = {"old": old, "uncapped": batch.new, "new": new}
        sums.add({name: batch.money(each.sum()) for name, each in amounts.items()})
        sums.add({"left_out": Decimal(int((~batch.compared).sum()))})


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
