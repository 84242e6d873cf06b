"""Rates each policy under the edition in force on its date."""

from datetime import date

import numpy as np
import polars as pl

from rater.books.match.book import Reading
from rater.books.rate.policies import policy_first_rows
from rater.books.rate.rating import EDITION, REASON, STATUS, Rater, faults_of, money, rate_cells
from rater.columns.types import cell_values
from rater.engine.engine import Engine
from rater.errors import Invalid, Unrated, listing
from rater.manual.folder import Calendar
from rater.manual.inputs import Input
from rater.manual.values import DATE, YES_NO, Source
from rater.reading.numbers import Style, Unreadable

RENEWAL = "renewal"
_ROW = "\0row"  # a name that no coverage can have


class DatedRater(Rater):
    def __init__(self, calendar: Calendar, engines: dict[str, Engine], column: str) -> None:
        self.calendar, self.by_name, self.engines = calendar, engines, list(engines.values())
        self.date = Input(column, DATE, Source(""), True)
        self.renewal = Input(RENEWAL, YES_NO, Source(""), False)
        self.extra = {column: "date"} | ({RENEWAL: "yes_no"} if calendar.has_renewal_dates else {})
        names = [name for engine in self.engines for name in engine.plan.coverages]
        amounts = dict.fromkeys([*names, "total"], money(max(e.plan.places for e in self.engines)))
        self.schema = amounts | dict.fromkeys((STATUS, REASON, EDITION), pl.String())
        self.needs_policies = True

    def results(self, frame: pl.DataFrame, reading: Reading) -> pl.DataFrame:
        cells, faults = reading.cells(frame), faults_of(frame)
        chosen = self._choose(cells, len(frame), reading.style).with_row_index(_ROW)
        parts = [chosen.filter(pl.col(EDITION).is_null())]
        if faults is not None:
            fault = faults.gather(parts[0][_ROW])
            parts[0] = parts[0].with_columns(pl.coalesce(fault, REASON).alias(REASON))
        for name, engine in self.by_name.items():
            if len(rows := chosen.filter(pl.col(EDITION) == name).select(_ROW, EDITION)):
                own = {column: series.gather(rows[_ROW]) for column, series in cells.items()}
                own_faults = None if faults is None else faults.gather(rows[_ROW])
                parts.append(
                    rows.hstack(rate_cells(engine, own, len(rows), reading.style, own_faults, True))
                )
        parts = [
            part.cast({n: t for n, t in self.schema.items() if n in part.columns}) for part in parts
        ]
        joined = pl.concat([pl.DataFrame(schema=self.schema), *parts], how="diagonal")
        return joined.sort(_ROW).select(list(self.schema))

    def _choose(self, cells: dict[str, pl.Series], length: int, style: Style) -> pl.DataFrame:
        """For each row its policy's edition, or else a status and a reason.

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
        read = {}
        for column, each in (("day", self.date), ("renewal", self.renewal)):
            texts = rows[column].drop_nulls().unique().to_list()
            values = [_read(each, text, style) for text in texts]
            read[column] = (
                pl.col(column).replace_strict(texts, values, default=None, return_dtype=pl.String)
                if texts
                else pl.col(column)
            )
        # Few policies differ in their dates, so each distinct set is decided once.
        policies = (
            rows.with_columns(**read)
            .group_by("policy")
            .agg(pl.col("day", "renewal").drop_nulls().unique().sort())
        )
        cases = policies.group_by("day", "renewal").agg("policy")
        decided = [
            self._decide(*case)
            for case in zip(*map(cell_values, (cases["day"], cases["renewal"])), strict=True)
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
        return table.select(pl.all().gather(case_of[rows["policy"].to_numpy()]))

    def _decide(
        self, days: list[str], renewals: list[str]
    ) -> tuple[str | None, str | None, str | None]:
        name = self.date.name
        try:
            for text in (*days, *renewals):
                if text.startswith("!"):
                    raise Invalid(text[1:])
            if not days:
                raise Invalid(
                    f"{name} is blank on every row of this policy: it chooses the edition"
                )
            kinds = [text == "True" for text in renewals] or [False, True]
            found: dict[str | None, Unrated | None] = {}
            for day in days:
                for renewal in kinds:
                    try:
                        found[self.calendar.in_force(date.fromisoformat(day), renewal)] = None
                    except Unrated as error:
                        found.setdefault(None, type(error)(f"{name} {error}"))
            if len(found) > 1:
                editions = listing([edition or "no edition" for edition in found])
                advice = (
                    "give the policy one date"
                    if days[1:]
                    else f"say yes or no in a column named {RENEWAL}"
                )
                raise Invalid(f"{name} {listing(days, last='and')} could mean {editions}: {advice}")
            ((edition, failure),) = found.items()
            if failure:
                raise failure
        except Unrated as error:
            return None, error.status, error.reason
        return edition, None, None


def _read(column: Input, text: str, style: Style) -> str | None:
    """The value as plain text, or ! and why it cannot be read."""
    try:
        value = column.read(text, style)
    except Unreadable as error:
        return f"!{error}"
    return None if value is None else str(value)
