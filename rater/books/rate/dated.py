"""Rates each policy under the edition in force on its date."""

from datetime import date

import numpy as np
import polars as pl

from rater.books.match.book import Reading
from rater.books.rate.policies import policy_first_rows
from rater.books.rate.rating import Rater, faults_of, money, rate_cells
from rater.columns.results import EDITION, REASON, STATUS, CatchAllCounts, Results, output_type
from rater.engine.engine import Engine
from rater.errors import Invalid, ManualError, Unrated, listing
from rater.manual.editions.folder import Calendar
from rater.manual.inputs import Input
from rater.manual.plan import DUE, Plan
from rater.manual.values import DATE, YES_NO, Source, Value
from rater.reading.numbers import Ambiguous, Style, Unreadable

RENEWAL = "renewal"
_Reading = Value | Unreadable
_ROW = "\0row"  # a name that no coverage can have


class DatedRater(Rater):
    def __init__(self, calendar: Calendar, engines: dict[str, Engine], column: str) -> None:
        self.calendar = calendar
        self.by_name = engines
        self.engines = list(engines.values())
        self.date = Input(column, DATE, Source(""), True)
        self.renewal = Input(RENEWAL, YES_NO, Source(""), False)
        self.extra = {column: "date"} | ({RENEWAL: "yes_no"} if calendar.has_renewal_dates else {})
        plans = [engine.plan for engine in self.engines]
        coverages = [name for plan in plans for name in plan.coverages]
        charges = [name for plan in plans for name in plan.charges]
        names = [*coverages, "total", *charges, *([DUE] if charges else [])]
        self.outputs = _output_types(plans)
        if mixed := set(coverages) & {*charges, *self.outputs} or set(names) & set(self.outputs):
            raise ManualError(
                f"The editions of {plans[0].manual} differ in what {min(mixed)} is: a coverage, a "
                "charge or an output. One column cannot hold both, so rename one."
            )
        self.schema = dict.fromkeys(names, money(max(plan.places for plan in plans)))
        self.schema |= self.outputs | dict.fromkeys((STATUS, REASON, EDITION), pl.String())
        self.has_charges = bool(charges)
        self.needs_policies = True

    def results(self, frame: pl.DataFrame, reading: Reading) -> Results:
        cells = reading.cells(frame)
        faults = faults_of(frame)
        chosen, in_doubt = self._choose(cells, len(frame), reading.style)
        chosen = chosen.with_row_index(_ROW)
        parts = [chosen.filter(pl.col(EDITION).is_null())]
        counts = CatchAllCounts()
        echoes = pl.repeat(False, len(frame), eager=True)
        if faults is not None:
            fault = faults.gather(parts[0][_ROW])
            parts[0] = parts[0].with_columns(pl.coalesce(fault, REASON).alias(REASON))
        for name, engine in self.by_name.items():
            if len(rows := chosen.filter(pl.col(EDITION) == name).select(_ROW, EDITION)):
                own = {column: series.gather(rows[_ROW]) for column, series in cells.items()}
                own_faults = None if faults is None else faults.gather(rows[_ROW])
                rated = rate_cells(engine, own, len(rows), reading.style, own_faults, True)
                parts.append(rows.hstack(rated.frame))
                if self.has_charges and not engine.plan.charges:
                    parts[-1] = parts[-1].with_columns(pl.col("total").alias(DUE))
                counts.update(rated.catch_alls)
                in_doubt |= rated.in_doubt
                if rated.echoes is not None:
                    echoes.scatter(rows[_ROW], rated.echoes)
        parts = [
            part.cast({n: t for n, t in self.schema.items() if n in part.columns}) for part in parts
        ]
        joined = pl.concat([pl.DataFrame(schema=self.schema), *parts], how="diagonal")
        joined = joined.sort(_ROW).select(list(self.schema))
        return Results(joined, echoes, in_doubt, counts, self.outputs)

    def _choose(
        self, cells: dict[str, pl.Series], length: int, style: Style
    ) -> tuple[pl.DataFrame, bool]:
        """For each row its policy's edition, or a status and a reason; and if a date is in doubt.

        A policy's date may stand on any of its rows. Several need only agree on the edition.
        """
        blank = pl.repeat(None, length, dtype=pl.String, eager=True)
        given = {
            each.name: cells.get(each.name, blank).cast(pl.String)
            for each in (self.date, self.renewal)
        }
        rows = pl.DataFrame(
            {
                "policy": policy_first_rows(cells.get("policy_id"), length),
                "day": given[self.date.name],
                "renewal": given[RENEWAL],
            }
        )
        read, numbers = {}, dict[_Reading, int]()  # each distinct reading of a cell, numbered
        for column, each in (("day", self.date), ("renewal", self.renewal)):
            found = {t: _read(each, t, style) for t in rows[column].drop_nulls().unique().sort()}
            new = {
                t: numbers.setdefault(v, len(numbers)) for t, v in found.items() if v is not None
            }
            read[column] = pl.col(column).replace_strict(
                pl.Series(list(new), dtype=pl.String),
                list(new.values()),
                default=None,
                return_dtype=pl.UInt32,
            )
        readings = list(numbers)
        # Few policies differ in their dates, so each distinct set is decided once.
        policies = (
            rows.with_columns(**read)
            .group_by("policy")
            .agg(pl.col("day", "renewal").drop_nulls().unique().sort())
        )
        cases = policies.group_by("day", "renewal").agg("policy")
        decided = [
            self._decide(*([readings[n] for n in side] for side in case))
            for case in zip(cases["day"].to_list(), cases["renewal"].to_list(), strict=True)
        ]
        table = pl.DataFrame(
            decided, dict.fromkeys((EDITION, STATUS, REASON), pl.String), orient="row"
        )
        case_of = np.zeros(length, np.uint32)
        if length:
            members = cases["policy"]
            case_of[members.explode().to_numpy()] = np.repeat(
                np.arange(len(cases)), members.list.len().to_numpy()
            )
        in_doubt = any(isinstance(each, Ambiguous) for each in readings)
        return table.select(pl.all().gather(case_of[rows["policy"].to_numpy()])), in_doubt

    def _decide(
        self, given: list[_Reading], renewals: list[_Reading]
    ) -> tuple[str | None, str | None, str | None]:
        name = self.date.name
        try:
            for each in (*given, *renewals):
                if isinstance(each, Unreadable):
                    raise Invalid(str(each))
            days = sorted(each for each in given if isinstance(each, date))
            if not days:
                raise Invalid(
                    f"{name} is blank on every row of this policy: it chooses the edition"
                )
            kinds = [bool(each) for each in renewals] or [False, True]
            found: dict[str | None, Unrated | None] = {}
            for day in days:
                for renewal in kinds:
                    try:
                        found[self.calendar.in_force(day, renewal)] = None
                    except Unrated as error:
                        found.setdefault(None, type(error)(f"{name} {error}"))
            if len(found) > 1:
                editions = listing([edition or "no edition" for edition in found])
                advice = (
                    "give the policy one date"
                    if days[1:]
                    else f"say yes or no in a column named {RENEWAL}"
                )
                dates = listing([*map(str, days)], last="and")
                raise Invalid(f"{name} {dates} could mean {editions}: {advice}")
            ((edition, failure),) = found.items()
            if failure:
                raise failure
        except Unrated as error:
            return None, error.status, error.reason
        return edition, None, None


def _output_types(plans: list[Plan]) -> dict[str, pl.DataType]:
    """One that is a number in one edition and something else in another is text."""
    types = {}
    for name in {name: None for plan in plans for name in plan.outputs}:
        own = [plan.outputs[name] for plan in plans if name in plan.outputs]
        alike = len({each.kind for each in own}) == 1
        types[name] = output_type(max(own, key=lambda t: t.places or 0)) if alike else pl.String()
    return types


def _read(column: Input, text: str, style: Style) -> _Reading | None:
    try:
        return column.read(text, style)
    except Unreadable as error:
        return error
