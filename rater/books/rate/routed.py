"""Rates each policy of a batch under the edition that is chosen for it.

This serves programs, the names with `@on:` and `@by:`, and `--by-date COLUMN`. `routes.py` chooses
each row's edition. `RoutedRater` then sorts the rows by edition, has each edition's engine rate its
own *part* of them, and puts the results back in order. They gain the column `rating_edition`. With
`ar-personal-auto@by:effective`:

    effective        rating_edition  rating_status
    2008-03-15       2007-07         rated
    2008-07-01  ->   2008-05         rated
    2001-01-01                       referred, since that is before the first edition
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import Reading
from rater.books.rate.rating import (
    Rater,
    faults_of,
    group_into_policies,
    money,
    rate_cells,
    warn_of_blank_ids,
)
from rater.books.rate.routes import NO_EDITION, Routes, route_rows
from rater.columns.arrow import Array
from rater.columns.results import EDITION, REASON, STATUS, CatchAllCounts, Results, output_type
from rater.engine.edition_set import EditionSet
from rater.engine.engine import Engine
from rater.errors import Invalid, ManualError
from rater.manual.plan import DUE, Plan
from rater.reading.numbers import Style

# Working columns, under names that no input can have, as they hold a space.
_FIRST_ROW = "first row"
_FAULT = "the fault"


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
        self.extra = {
            name: reader.type.kind
            for name, reader in router.readers.items()
            if name == router.timing.column or name not in self._inputs
        }
        self._outputs = _output_types(plans)
        self.schema = _merged_schema(plans, self._outputs)
        self._has_charges = any(plan.charges for plan in plans)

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
        counts = np.bincount(routes.editions, minlength=len(routes.names))
        numbers = np.flatnonzero(counts).tolist()
        # A stable sort keeps each policy's rows in their order.
        order = np.argsort(routes.editions, kind="stable") if len(numbers) > 1 else None
        rows = batch.rows if order is None or not batch.rows.width else batch.rows[order]
        parts = []
        start = 0
        for number in numbers:
            length = int(counts[number])
            own_rows = rows.slice(start, length)
            if number == NO_EDITION:
                parts.append(_refused(routes.refusals, own_rows))
            else:
                engine = self.editions.engines[routes.names[number]]
                parts.append(self._rate_part(engine, own_rows, length, batch.style))
            start += length
        results = self._stacked(parts)
        if order is not None:
            results = _in_former_order(results, order)
        frame = results.frame.with_columns(routes.column().alias(EDITION))
        return results._replace(frame=frame, in_doubt=results.in_doubt or routes.in_doubt)

    def _rate_part(self, engine: Engine, rows: pl.DataFrame, length: int, style: Style) -> Results:
        """Rate the rows of one edition, which make up whole policies."""
        cells = rows.to_dict()
        policies = None
        if _FIRST_ROW in cells and engine.needs_policies():
            policies = group_into_policies(cells[_FIRST_ROW])
        faults = cells.get(_FAULT)
        if faults is not None and faults.null_count() == length:
            faults = None
        results = rate_cells(
            engine, cells, length, style, faults, policies=policies, rows_left=self._rows_left
        )
        if self._has_charges and not engine.plan.charges:
            return results._replace(frame=results.frame.with_columns(pl.col("total").alias(DUE)))
        return results

    def _stacked(self, parts: list[Results]) -> Results:
        """Put the results of the parts one after another, with the columns of all the editions."""
        schema = {name: dtype for name, dtype in self.schema.items() if name != EDITION}
        frames = [_with_schema(part.frame, schema) for part in parts]
        catch_alls = CatchAllCounts()
        for part in parts:
            catch_alls.update(part.catch_alls)
        failed_elsewhere = None
        if any(part.failed_elsewhere is not None for part in parts):
            failed_elsewhere = pl.concat(map(_failed_elsewhere, parts))
        in_doubt = any(part.in_doubt for part in parts)
        return Results(pl.concat(frames), failed_elsewhere, in_doubt, catch_alls, self._outputs)


def _refused(refusals: pl.DataFrame, rows: pl.DataFrame) -> Results:
    """Return the results of the rows that have no edition. A row's fault replaces its reason."""
    if _FAULT in rows.columns:
        faults = rows[_FAULT]
        status = pl.when(faults.is_null()).then(STATUS).otherwise(pl.lit(Invalid.status))
        refusals = refusals.select(
            status.alias(STATUS), faults.fill_null(refusals[REASON]).alias(REASON)
        )
    return Results(refusals, None, in_doubt=False, catch_alls=CatchAllCounts())


def _with_schema(frame: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    """Return a frame with just these columns and types. One that it lacks is null."""
    if list(frame.schema.items()) == list(schema.items()):
        return frame
    present = frame.to_dict()
    columns = {
        name: present[name].cast(dtype)
        if name in present
        else pl.Series(dtype=dtype).clear(len(frame))
        for name, dtype in schema.items()
    }
    return pl.DataFrame(columns)


def _failed_elsewhere(part: Results) -> pl.Series:
    if part.failed_elsewhere is None:
        return pl.repeat(value=False, n=len(part.frame), eager=True)
    return part.failed_elsewhere


def _in_former_order(results: Results, order: Array) -> Results:
    """Undo a sort. An order of [0, 2, 1] means that the batch's row 2 came second."""
    places = np.empty(len(order), np.uint32)
    places[order] = np.arange(len(order), dtype=np.uint32)
    if results.failed_elsewhere is not None:
        results = results._replace(failed_elsewhere=results.failed_elsewhere.gather(places))
    return results._replace(frame=results.frame[places])


def _output_types(plans: list[Plan]) -> dict[str, pl.DataType]:
    """Return a column type for each output of any edition, that holds what every edition gives.

    A number gets the most places that it has in any. An output whose kind differs is text.
    """
    dtypes = {}
    for name in dict.fromkeys(name for plan in plans for name in plan.outputs):
        types = [plan.outputs[name] for plan in plans if name in plan.outputs]
        if len({type_.kind for type_ in types}) == 1:
            dtypes[name] = output_type(max(types, key=lambda type_: type_.places or 0))
        else:
            dtypes[name] = pl.String()
    return dtypes


def _merged_schema(plans: list[Plan], outputs: dict[str, pl.DataType]) -> dict[str, pl.DataType]:
    """Return the result columns of all the editions together, given the types of their outputs.

    A name cannot be a coverage in one edition and a charge in another, nor money in one and an
    output in another. That raises ManualError.
    """
    coverages = [name for plan in plans for name in plan.coverages]
    charges = [name for plan in plans for name in plan.charges]
    amounts = [*coverages, "total", *charges]
    if charges:
        amounts.append(DUE)
    clashes = (set(coverages) & {*charges, *outputs}) or (set(amounts) & set(outputs))
    if clashes:
        raise ManualError(
            f"The editions of {plans[0].manual} differ in what {min(clashes)} is: a coverage, a "
            "charge or an output. One column cannot hold both, so rename one."
        )
    places = max(plan.places for plan in plans)
    texts = dict.fromkeys((STATUS, REASON, EDITION), pl.String())
    return dict.fromkeys(amounts, money(places)) | outputs | texts
