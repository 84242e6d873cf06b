"""Rates each policy of a batch under the edition that was in force on the policy's date.

This serves `--by-date COLUMN`. `DatedRater` chooses each policy's edition from the manual's
calendar, rates each edition's rows with that edition's engine, and puts the results back in order.
They gain the column `rating_edition`. With `ar-personal-auto`:

    effective        rating_edition  rating_status
    2008-03-15       2007-07         rated
    2008-07-01  ->   2008-05         rated
    2001-01-01                       referred, since that is before the first edition

An edition may start later for renewals than for new business. A policy between those two dates
must say which it is, in a yes/no column named `renewal`.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import Reading
from rater.books.rate.policies import policy_first_rows
from rater.books.rate.rating import Rater, faults_of, money, rate_cells
from rater.columns.results import EDITION, REASON, STATUS, CatchAllCounts, Results, output_type
from rater.engine.edition_dates import RENEWAL
from rater.engine.engine import Engine
from rater.errors import Invalid, ManualError, Unrated, listing
from rater.manual.editions.calendar import Calendar
from rater.manual.inputs import Input
from rater.manual.plan import DUE, Plan
from rater.manual.values import DATE, YES_NO, Source, Value
from rater.reading.numbers import Ambiguous, Style, Unreadable

_ROW = "\0row"  # a working column of row numbers, under a name that no coverage can have
_Parsed = Value | Unreadable  # a cell's value, or the error that says why it has none


class _Choice(NamedTuple):
    """The edition for a policy, or else the status and the reason for its having none."""

    edition: str | None = None
    status: str | None = None
    reason: str | None = None


class DatedRater(Rater):
    """A `Rater` that chooses an edition for each policy. Its results have every edition's columns.

    A column that a row's edition lacks is null on that row. The exception is the amount due: under
    an edition without charges it is the total.

    Args:
        calendar: The dates on which the editions start and end.
        engines: The engine of each edition, by the edition's name.
        column: The name of the input or column that holds the policy's date.
    """

    def __init__(self, calendar: Calendar, engines: dict[str, Engine], column: str) -> None:
        self.engines = list(engines.values())
        self.dates = None
        self.needs_policy_groups = True
        self.extra = {column: "date"}
        if calendar.has_renewal_dates:
            self.extra[RENEWAL] = "yes_no"
        plans = [engine.plan for engine in self.engines]
        self._outputs = _output_types(plans)
        self.schema = _merged_schema(plans, self._outputs)
        self._calendar = calendar
        self._engines_by_edition = engines
        self._has_charges = any(plan.charges for plan in plans)
        # These two columns are read just as a manual's inputs would be.
        self._date = Input(column, DATE, Source(""), required=True)
        self._renewal = Input(RENEWAL, YES_NO, Source(""), required=False)

    def results(self, frame: pl.DataFrame, reading: Reading) -> Results:
        """Rate one batch, and return each row's amounts, outputs, status, reason and edition.

        A policy with no edition raises nothing. Its rows get a status and a reason, but no amounts.
        """
        cells = reading.cells(frame)
        faults = faults_of(frame)  # for each row, any damage that was found in reading the file
        choices, in_doubt = self._choose_editions(cells, len(frame), reading.style)
        choices = choices.with_row_index(_ROW)

        without_edition = choices.filter(pl.col(EDITION).is_null())
        if faults is not None:
            reason = pl.coalesce(faults.gather(without_edition[_ROW]), REASON)
            without_edition = without_edition.with_columns(reason.alias(REASON))

        parts = [without_edition]
        catch_alls = CatchAllCounts()
        # An echo is a row that is unrated only because another row of its policy is.
        failed_elsewhere = pl.repeat(value=False, n=len(frame), eager=True)
        for edition, engine in self._engines_by_edition.items():
            chosen = choices.filter(pl.col(EDITION) == edition).select(_ROW, EDITION)
            if chosen.is_empty():
                continue
            rated = _rate_rows(engine, chosen[_ROW], cells, faults, reading.style)
            part = chosen.hstack(rated.frame)
            if self._has_charges and not engine.plan.charges:
                part = part.with_columns(pl.col("total").alias(DUE))
            parts.append(part)
            catch_alls.update(rated.catch_alls)
            in_doubt |= rated.in_doubt
            if rated.failed_elsewhere is not None:
                failed_elsewhere.scatter(chosen[_ROW], rated.failed_elsewhere)
        return Results(self._merge(parts), failed_elsewhere, in_doubt, catch_alls, self._outputs)

    def _merge(self, parts: list[pl.DataFrame]) -> pl.DataFrame:
        """Stack the editions' results under the common schema, in the order of the batch.

        Each part must have the column `_ROW`, and each row of the batch must be in exactly one.
        """
        frames = [pl.DataFrame(schema=self.schema)]
        for part in parts:
            types = {name: dtype for name, dtype in self.schema.items() if name in part.columns}
            frames.append(part.cast(pl.Schema(types)))
        return pl.concat(frames, how="diagonal").sort(_ROW).select(list(self.schema))

    def _choose_editions(
        self, cells: dict[str, pl.Series], length: int, style: Style
    ) -> tuple[pl.DataFrame, bool]:
        """Choose the edition for each row's policy.

        A policy's date may stand on any of its rows. Several dates need only agree on the edition.

        Returns:
            A frame with each row's edition, or else its status and reason. And whether any date
            had two readings, as `3/4/2024` may.
        """
        first_rows = policy_first_rows(cells.get("policy_id"), length)
        # Each distinct date, yes or no, or error gets a number, since polars can group by numbers
        # but not by errors. The two columns share one numbering, and `values[number]` undoes it.
        numbers: dict[_Parsed, int] = {}
        rows = pl.DataFrame(
            {
                "policy": first_rows,
                "day": _number_cells(self._date, cells, length, style, numbers),
                "renewal": _number_cells(self._renewal, cells, length, style, numbers),
            }
        )
        values = list(numbers)

        # A *case* is a set of dates and of answers to `renewal`. Many policies have the same one,
        # so each is decided only once.
        distinct_values = pl.col("day", "renewal").drop_nulls().unique().sort()
        policies = rows.group_by("policy").agg(distinct_values)
        cases = policies.group_by("day", "renewal").agg("policy")
        choices = []
        for day_numbers, renewal_numbers in cases.select("day", "renewal").iter_rows():
            days = [values[number] for number in day_numbers]
            renewals = [values[number] for number in renewal_numbers]
            choices.append(self._choose(days, renewals))
        schema = dict.fromkeys((EDITION, STATUS, REASON), pl.String)
        choice_of_case = pl.DataFrame(choices, schema, orient="row")

        case_of_policy = np.zeros(length, np.uint32)  # indexed by the policy's first row
        if length:
            policies_by_case = cases["policy"]
            case_numbers = np.repeat(np.arange(len(cases)), policies_by_case.list.len().to_numpy())
            case_of_policy[policies_by_case.explode().to_numpy()] = case_numbers
        in_doubt = any(isinstance(value, Ambiguous) for value in values)
        return choice_of_case.select(pl.all().gather(case_of_policy[first_rows])), in_doubt

    def _choose(self, dates: list[_Parsed], renewals: list[_Parsed]) -> _Choice:
        """Choose for one policy, from the distinct values that its rows have in the two columns.

        One unreadable cell makes the policy invalid, even if its other rows have a good date.
        """
        try:
            for value in (*dates, *renewals):
                if isinstance(value, Unreadable):
                    raise Invalid(str(value))
            days = sorted(value for value in dates if isinstance(value, date))
            # A policy that does not say whether it is a renewal may be either.
            is_renewal = [bool(value) for value in renewals] or [False, True]
            return _Choice(edition=self._only_edition(days, is_renewal))
        except Unrated as error:
            return _Choice(status=error.status, reason=error.reason)

    def _only_edition(self, days: list[date], renewals: list[bool]) -> str:
        """Return the edition in force on all the days, for each of the answers to `renewal`.

        Raises:
            Invalid: If there is no day, or the days and answers lead to different editions.
            Referred: If no edition is in force.
        """
        name = self._date.name
        if not days:
            raise Invalid(f"{name} is blank on every row of this policy: it chooses the edition")
        # None stands for "no edition in force", and counts as an answer. So a policy with one date
        # inside the calendar and one outside is invalid, and only one with all outside is referred.
        editions: list[str | None] = []
        failures = []
        for day in days:
            for renewal in renewals:
                try:
                    editions.append(self._calendar.in_force(day, renewal))
                except Unrated as error:
                    editions.append(None)
                    failures.append(type(error)(f"{name} {error}"))
        edition, *others = dict.fromkeys(editions)
        if others:
            candidates = listing([candidate or "no edition" for candidate in (edition, *others)])
            dates = listing([str(day) for day in days], last="and")
            if len(days) > 1:
                advice = "give the policy one date"
            else:
                advice = f"say yes or no in a column named {RENEWAL}"
            raise Invalid(f"{name} {dates} could mean {candidates}: {advice}")
        if edition is None:
            raise failures[0]
        return edition


def _rate_rows(
    engine: Engine,
    rows: pl.Series,
    cells: dict[str, pl.Series],
    faults: pl.Series | None,
    style: Style,
) -> Results:
    """Rate only the rows of a batch that have these numbers."""
    their_cells = {name: series.gather(rows) for name, series in cells.items()}
    their_faults = None if faults is None else faults.gather(rows)
    return rate_cells(engine, their_cells, len(rows), style, their_faults, by_policy=True)


def _number_cells(
    input_: Input,
    cells: dict[str, pl.Series],
    length: int,
    style: Style,
    numbers: dict[_Parsed, int],
) -> pl.Series:
    """Read an input's column, and return the number of each cell's value, or null for a blank.

    `numbers` has the number of each value met so far, and gains those that are new.
    """
    if input_.name not in cells:
        return pl.repeat(None, length, dtype=pl.UInt32, eager=True)
    texts = cells[input_.name].cast(pl.String)
    number_of_text = {}
    for text in texts.drop_nulls().unique().sort():
        value = _parse(input_, text, style)
        if value is not None:
            number_of_text[text] = numbers.setdefault(value, len(numbers))
    return texts.replace_strict(
        pl.Series(list(number_of_text), dtype=pl.String),
        list(number_of_text.values()),
        default=None,
        return_dtype=pl.UInt32,
    )


def _parse(input_: Input, text: str, style: Style) -> _Parsed | None:
    """Return a cell's value, None for a blank, or the error for an unreadable one, unraised."""
    try:
        return input_.read(text, style)
    except Unreadable as error:
        return error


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
