"""Rates each policy of a batch under the edition that is chosen for it.

This serves a *program*, which has editions for each state or the like, and any manual that is rated
by date. `routes.py` chooses each row's edition. `RoutedRater` then sorts the rows by edition, has
each edition's engine rate its own *part* of them, and `interleave.py` puts the results back in
order. They gain the column `rating_edition`. With `ar-personal-auto@by:effective`:

    effective        rating_edition  rating_status
    2008-03-15       2007-07         rated
    2008-07-01  ->   2008-05         rated
    2001-01-01                       referred, since that is before the first edition

Within a batch an edition is known by its number, which is its position in `routes.names`. The rows
with `NO_EDITION` make a part too, and `routes.refusals` has their reasons. A *fault* is damage that
was found before rating, such as a line with too many cells, and it makes its row invalid.

The engines give amounts as decimals or as *units*, which are whole numbers of the last decimal
place. Units are the quicker to interleave, so the parts of a mixed batch are asked for those.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import Reading
from rater.books.rate.choice import SMALL_BOOK
from rater.books.rate.interleave import interleave, interleave_amounts
from rater.books.rate.rating import (
    Rater,
    faults_of,
    group_into_policies,
    money,
    rate_cells,
    warn_of_blank_ids,
)
from rater.books.rate.routes import NO_EDITION, Routes, route_rows
from rater.books.rate.shared_columns import output_types, shared_schema
from rater.columns.arrow import Array
from rater.columns.results import EDITION, REASON, STATUS, CatchAllCounts, Results
from rater.columns.threads import in_parallel, thread_count
from rater.columns.types import cell_values
from rater.engine.bulk import AmountFormat
from rater.engine.caller import warn_caller
from rater.engine.edition_set import EditionSet
from rater.errors import Invalid
from rater.manual.plan import DUE
from rater.reading.numbers import Style

# Working columns, under names that no input can have, as they hold a space.
_FIRST_ROW = "first row"
_FAULT = "the fault"
_MOST_CELLS_TRIED = 20  # distinct cells of an input, in a search for one that buys a coverage
# Starting on a part takes about as long as rating this many rows, so a file's batches are made long
# enough for each edition to have them. The limit bounds the memory that this takes.
_ROWS_PER_EDITION = 20_000
_MOST_BATCH_ROWS = 1_000_000


class RoutedBatch(NamedTuple):
    """A batch whose rows have been given their editions.

    Attributes:
        routes: Each row's edition.
        rows: The cells of its inputs, with any first row of each row's policy and any fault.
        style: The book's decimal mark and order of dates.
    """

    routes: Routes
    rows: pl.DataFrame
    style: Style


class _Part(NamedTuple):
    """The rows of a batch that have one edition. They make up whole policies."""

    edition: int  # its number among the batch's routes
    length: int
    rows: Array | None = None  # None stands for the whole batch


class RoutedRater(Rater):
    """A `Rater` that chooses an edition for each policy. Its results have every edition's columns.

    A column that a row's edition lacks is null on that row. The exception is the amount due: under
    an edition without charges it is the total.
    """

    def __init__(self, editions: EditionSet) -> None:
        self.editions = editions
        self.engines = list(editions.engines.values())
        self.dates = None
        self.needs_policy_groups = True
        plans = editions.plans
        self._inputs = {"risk", *(name for plan in plans for name in plan.input_names())}
        router = editions.router
        # The book must also be searched for what only the router reads, and for the date.
        self.extra = {
            name: reader.type.kind
            for name, reader in router.readers.items()
            if name == router.timing.column or name not in self._inputs
        }
        self._outputs = output_types(plans)
        self.schema = shared_schema(plans, self._outputs)
        self._amount_names = {name for plan in plans for name in plan.amounts}
        self._places = max(plan.places for plan in plans)
        self._warned_of: set[str] = set()
        self.fewest_batch_rows = min(_ROWS_PER_EDITION * len(plans), _MOST_BATCH_ROWS)

    def __reduce__(self) -> tuple[Callable[[EditionSet], "RoutedRater"], tuple[EditionSet]]:
        return RoutedRater, (self.editions,)

    def results(self, frame: pl.DataFrame, reading: Reading) -> Results:
        """Rate one batch, and return each row's amounts, outputs, status, reason and edition."""
        return self.rate_cells(reading.cells(frame), len(frame), reading.style, faults_of(frame))

    def rate_cells(
        self,
        cells: Mapping[str, pl.Series],
        length: int,
        style: Style,
        faults: pl.Series | None = None,
    ) -> Results:
        """Rate columns of inputs, with the arguments that `rating.rate_cells` takes.

        A policy with no edition raises nothing. Its rows get a status and a reason, but no amounts.
        """
        if not length:
            no_rows = pl.DataFrame(schema=self.schema)
            return Results(no_rows, None, False, CatchAllCounts(), self._outputs)
        ids = cells.get("policy_id")
        policies = None if ids is None else group_into_policies(ids)
        first_rows = policies.first_rows if policies else None
        routes = route_rows(self.editions.router, cells, length, style, first_rows)

        columns = {name: series for name, series in cells.items() if name in self._inputs}
        if policies:
            columns[_FIRST_ROW] = pl.Series(policies.first_rows)
            if policies.faults is not None:
                faults = policies.faults if faults is None else faults.fill_null(policies.faults)
        if faults is not None:
            columns[_FAULT] = faults
        results = self._rate_in_parts(RoutedBatch(routes, pl.DataFrame(columns), style))
        if policies and ids is not None:
            warn_of_blank_ids(policies, results.frame["total"], ids.name)
        return results

    def _rate_in_parts(self, batch: RoutedBatch) -> Results:
        """Rate the rows of each edition together, and put the results in the batch's order."""
        routes = batch.routes
        counts = np.bincount(routes.editions)
        numbers = np.flatnonzero(counts).tolist()
        if len(numbers) == 1:
            results = self._rate_as_one_part(batch, numbers[0])
        else:
            results = self._rate_as_several_parts(batch, numbers, counts)
        self._warn_of_unsold(batch, numbers)
        only_name = routes.names[numbers[0]] if len(numbers) == 1 else None
        names = pl.lit(only_name) if only_name else routes.column()
        frame = results.frame.with_columns(names.alias(EDITION))
        in_doubt = results.in_doubt or routes.in_doubt
        return results._replace(frame=frame, in_doubt=in_doubt, outputs=self._outputs)

    def _rate_as_one_part(self, batch: RoutedBatch, edition: int) -> Results:
        """Rate a batch whose rows all have one edition, and so need no sorting."""
        whole_batch = _Part(edition, len(batch.routes.editions))
        results = self._rate_part(batch, whole_batch, self.amounts)
        return results._replace(frame=self._with_every_column(results.frame))

    def _rate_as_several_parts(
        self, batch: RoutedBatch, numbers: list[int], counts: Array
    ) -> Results:
        """Rate a batch with the editions `numbers`. `counts[number]` is how many rows each has."""
        # A stable sort keeps each policy's rows in their order.
        order = np.argsort(batch.routes.editions, kind="stable").astype(np.uint32)
        rows_by_number = np.split(order, counts.cumsum())
        parts = [_Part(number, int(counts[number]), rows_by_number[number]) for number in numbers]
        batch = batch._replace(rows=batch.rows.rechunk())
        return self._merged(self._rate_parts(batch, parts), order)

    def _rate_parts(self, batch: RoutedBatch, parts: list[_Part]) -> list[Results]:
        """Rate some parts, and return their results in the same order.

        Short parts are rated side by side, on one thread each. A short part has at most half of a
        thread's share of the batch, so that the threads finish at about the same time. The others
        are rated in turn: the long ones, which can use all the threads, and the tiny ones of up to
        `SMALL_BOOK` rows.
        """
        threads = thread_count()
        longest_short = len(batch.routes.editions) // (2 * threads)
        short = [part for part in parts if SMALL_BOOK < part.length <= longest_short]
        rated = in_parallel(
            lambda part: self._rate_part(batch, part, "units", threads=1), short, threads
        )
        by_edition = {part.edition: results for part, results in zip(short, rated, strict=True)}
        return [
            by_edition.get(part.edition) or self._rate_part(batch, part, "units") for part in parts
        ]

    def _rate_part(
        self, batch: RoutedBatch, part: _Part, amounts: AmountFormat, threads: int | None = None
    ) -> Results:
        """Rate the rows of one edition, with its amounts in the most places that any edition has.

        The units of an edition in whole dollars would be mistaken for another's cents. So an
        edition with fewer places gives decimals whatever `amounts` asks for, and they are rescaled.
        """
        # A frame without columns has no rows to pick from.
        rows = batch.rows[part.rows] if part.rows is not None and batch.rows.width else batch.rows
        if part.edition == NO_EDITION:
            return _refused(batch.routes.refusals, rows)
        engine = self.editions.engines[batch.routes.names[part.edition]]
        plan = engine.plan
        cells = rows.to_dict()
        policies = None
        if _FIRST_ROW in cells and engine.needs_policies():
            policies = group_into_policies(cells[_FIRST_ROW], threads)
        faults = cells.get(_FAULT)
        has_fewer_places = plan.places < self._places
        results = rate_cells(
            engine,
            cells,
            part.length,
            batch.style,
            None if faults is None or faults.null_count() == part.length else faults,
            policies=policies,
            rows_left=self._rows_left,
            amounts="decimal" if has_fewer_places else amounts,
            threads=threads,
        )
        frame = results.frame
        if has_fewer_places:
            frame = frame.cast(dict.fromkeys(plan.amounts, money(self._places)))
        if DUE in self._amount_names and not plan.charges:
            frame = frame.with_columns(frame["total"].alias(DUE))
        return results._replace(frame=frame)

    def _with_every_column(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give one edition's results the columns of all. Its amounts stay in the form they have."""
        columns = {}
        for name, dtype in self.schema.items():
            if name not in frame:
                columns[name] = pl.Series(dtype=dtype).clear(len(frame))
            else:
                columns[name] = (
                    frame[name] if name in self._amount_names else frame[name].cast(dtype)
                )
        return pl.DataFrame(columns)

    def _merged(self, parts: list[Results], order: Array) -> Results:
        """Put the parts' results together, in the order of the batch.

        `order` lists the batch's rows as the parts have them, end to end. `origins` is its inverse:
        with the order [1, 2, 0], the batch's rows take the results numbered [2, 0, 1].
        """
        origins = np.empty(len(order), np.int64)
        origins[order] = np.arange(len(order))
        frames = [part.frame for part in parts]
        is_all_rated = not any(frame[REASON].count() for frame in frames)

        def column(name: str) -> pl.Series:
            if name in self._amount_names:
                decimal_places = None if self.amounts == "units" else self._places
                return interleave_amounts(name, frames, origins, decimal_places)
            return interleave(name, self.schema[name], frames, origins)

        threads = thread_count() if len(order) > SMALL_BOOK else 1
        # Polars keeps a literal as one value, however many rows it stands for.
        literals = (
            {STATUS: pl.lit("rated"), REASON: pl.lit(None, pl.String)} if is_all_rated else {}
        )
        names = [name for name in self.schema if name not in (*literals, EDITION)]
        frame = pl.DataFrame(in_parallel(column, names, threads)).with_columns(**literals)
        catch_alls = CatchAllCounts()
        for part in parts:
            catch_alls.update(part.catch_alls)
        failed_elsewhere = None
        if any(part.failed_elsewhere is not None for part in parts):
            failed_elsewhere = pl.concat(map(_failed_elsewhere, parts)).gather(origins)
        return Results(frame, failed_elsewhere, any(part.in_doubt for part in parts), catch_alls)

    def _warn_of_unsold(self, batch: RoutedBatch, numbers: list[int]) -> None:
        """Warn, once for each input, of a cell that would buy a coverage under another edition.

        An input is *unsold* in an edition that lacks the coverage which it buys elsewhere. Its
        `warning` gives a message for a cell that asks for that coverage, and else None.
        """
        for number in numbers:
            for unsold in self.editions.unsold(batch.routes.names[number]):
                name = unsold.input.name
                if name in self._warned_of or name not in batch.rows:
                    continue
                cells = batch.rows[name].filter(batch.routes.editions == number)
                distinct = cell_values(cells.drop_nulls().unique().sort().head(_MOST_CELLS_TRIED))
                if message := next(filter(None, map(unsold.warning, distinct)), None):
                    self._warned_of.add(name)
                    warn_caller(message)


def _refused(refusals: pl.DataFrame, rows: pl.DataFrame) -> Results:
    """Return the results of the rows that have no edition. A row's fault replaces its reason."""
    if _FAULT in rows.columns:
        faults = rows[_FAULT]
        status = pl.when(faults.is_null()).then(STATUS).otherwise(pl.lit(Invalid.status))
        refusals = refusals.select(
            status.alias(STATUS), faults.fill_null(refusals[REASON]).alias(REASON)
        )
    return Results(refusals, None, in_doubt=False, catch_alls=CatchAllCounts())


def _failed_elsewhere(part: Results) -> pl.Series:
    """Tell for each row whether it is unrated only because of another row of its policy."""
    if part.failed_elsewhere is None:
        return pl.repeat(value=False, n=len(part.frame), eager=True)
    return part.failed_elsewhere
