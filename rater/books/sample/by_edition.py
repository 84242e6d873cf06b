"""Draws a sample book for a manual that gives each policy its own edition, as a program does.

Each edition gets an equal share of the rows, which its own `Sampler` draws. That sampler is *aimed*
at the edition by one more *mix*, which is a table of values that occur together. Under
`auto@by:effective_date`, the edition `plains-2025` might get this one:

    state   effective_date
    OK      2025-04-01 to 2026-03-31
    KS      2025-04-01 to 2026-03-31

A policy is kept only if it does go to that edition. The editions' policies are then shuffled.

A *sample book* holds made-up policies. A *program* is a manual whose editions each say whom they
are `for`. A `Condition` is such a `for`: its `options` give the values, or the `Between` ranges,
that each input may have. A *case* is a condition with one option for each input, such as `state
OK`. The *router* chooses a policy's edition, by its `readers`, which are the inputs that it needs.
Its `timing.column` names the policy's date, if that counts.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from math import ceil

import numpy as np
import polars as pl
from msgspec.structs import replace

from rater.books.rate.policies import policy_first_rows
from rater.books.rate.routes import route_rows
from rater.books.sample.sampler import Sampler, policy_ids
from rater.columns.results import REASON
from rater.engine.edition_set import EditionSet
from rater.errors import ManualError
from rater.manual.check import check
from rater.manual.derived.domains import Choice
from rater.manual.for_conditions import Between, Condition, Option
from rater.manual.inputs import Input
from rater.manual.plan import Mix, Plan
from rater.manual.programs.adoptions import input_named
from rater.manual.tables.keys.bands import as_point
from rater.manual.values import Source
from rater.reading.numbers import POINT, scaled
from rater.reading.words import heading

_ROUND_ROWS = 500_000  # that are drawn and shuffled together
_FEWEST_ROWS = 10  # for one edition, so that whole policies fit. A small sample has fewer editions.
_YEAR = 365  # days
_FALLBACK_END = date(2026, 1, 1)  # of the dates for an edition that is always in force


def aimed_at(plan: Plan, cases: Sequence[Condition]) -> Plan:
    """Return a copy of a plan whose sample policies meet one of some cases, such as `state OK`."""
    mixes = list(plan.policy.mixes)
    for name in cases[0].options:
        input_ = input_named(plan, name)
        assert input_
        # Each input has a mix of its own. A combination that is not wanted is drawn again.
        options = dict.fromkeys(option for case in cases for option in case.options.get(name, ()))
        rows: list[list[Choice | None]] = [[_choice(option, input_)] for option in options]
        mixes.append(Mix((name,), rows, [1.0] * len(rows), Source(plan.label)))
    return replace(plan, policy=replace(plan.policy, mixes=mixes))


def _choice(option: Option, input_: Input) -> Choice:
    """Return an option as a mix holds it, where a range counts in the input's last place.

    With two places, 1.00 to 1.50 is `range(100, 151)`. `as_point` makes a date its day number. A
    range is cut to the input's own `ends`.
    """
    if not isinstance(option, Between):
        return option
    places = input_.type.places or 0
    lowest, highest = map(as_point, input_.ends())
    low: Decimal = max(as_point(option.low), lowest)
    high: Decimal = min(as_point(option.high), highest)
    return range(scaled(low, places), scaled(high, places) + 1)


class _EditionSampler(Sampler):
    """A maker of the policies of one edition among several."""

    def __init__(self, editions: EditionSet, name: str, cases: list[Condition], seed: int) -> None:
        self._editions = editions
        self._name = name
        engine = editions.engines[name]
        # A plan has its mixes only if it is checked with its examples.
        plan = _with_routing_inputs(check(engine.plan.top_layer, with_examples=True), editions)
        # A case may also name an input that only another edition's `for` compares. The mixes
        # leave that input out, so it gets the case's value only by chance.
        compared = editions.router.adoptions.conditions[name].options
        own_cases = [Condition({key: case.options[key] for key in compared}) for case in cases]
        column = editions.router.timing.column
        if column and column not in compared:
            own_cases = [
                Condition(own.options | {_column_in(plan, column): (self._days(case),)})
                for own, case in zip(own_cases, cases, strict=True)
            ]
        super().__init__(aimed_at(plan, own_cases), engine, seed)

    def _days(self, case: Condition) -> Between:
        """Return the days on which a case has this edition, as new business or as a renewal.

        They run from its start until the next edition has started for both, or until its own last
        day. If it has no start or no end, they are a year's worth.
        """
        adoptions = self._editions.router.adoptions
        calendar = adoptions.calendar(adoptions.editions_for(case))
        # An edition has two starts: one for new business and one for renewals.
        own_starts = calendar.starts[self._name]
        later_editions = [days for days in calendar.starts.values() if min(days) > max(own_starts)]

        ends = [max(starts).toordinal() - 1 for starts in later_editions]
        if self._name in calendar.last_days:
            ends.append(calendar.last_days[self._name].toordinal())

        if min(own_starts) == date.min:  # It has no date.
            start = min(ends, default=_FALLBACK_END.toordinal()) - _YEAR
        else:
            start = min(own_starts).toordinal()
        end = min(ends, default=min(start + _YEAR, date.max.toordinal()))
        return Between(date.fromordinal(start), date.fromordinal(end))

    def _unrated_reasons(self, frame: pl.DataFrame) -> pl.Series:
        """Rate the rows, and also give a reason to each that goes to another edition or to none."""
        router = self._editions.router
        columns = {name: _column_in(self._plan, name) for name in router.readers}
        cells = {name: frame[column] for name, column in columns.items()}
        first_rows = policy_first_rows(frame["policy_id"], len(frame))
        routes = route_rows(router, cells, len(frame), POINT, first_rows)
        is_astray = pl.Series(routes.editions != routes.names.index(self._name))
        reasons = super()._unrated_reasons(frame)
        return reasons.set(is_astray, "it does not go to this edition").alias(REASON)


def _with_routing_inputs(plan: Plan, editions: EditionSet) -> Plan:
    """Return a copy of a plan whose policy also has each input that only the router reads."""
    known = set(map(heading, plan.input_names()))
    readers = editions.router.readers
    added = {
        name: replace(reader, required=True)
        for name, reader in readers.items()
        if heading(name) not in known
    }
    return replace(plan, policy=replace(plan.policy, inputs=plan.policy.inputs | added))


def _column_in(plan: Plan, name: str) -> str:
    """Return a plan's own spelling of an input's name."""
    return next(own for own in plan.input_names() if heading(own) == heading(name))


class ProgramSampler:
    """A maker of one sample book, for a set of editions and one seed.

    Attributes:
        schema: The columns of any edition. One whose type differs between editions is text.
    """

    def __init__(self, editions: EditionSet, seed: int) -> None:
        router = editions.router
        usable = router.adoptions.usable(router.timing)
        if not usable:
            raise ManualError(
                f"No edition is in force under {editions.label}, so it rates nothing."
            )
        self._random = np.random.default_rng(seed % 2**64)
        self._samplers = [
            _EditionSampler(editions, name, cases, int(self._random.integers(2**62)))
            for name, cases in usable.items()
        ]
        self._risks = {risk for plan in editions.plans for risk in plan.risks}
        self.schema = pl.Schema({"policy_id": pl.String})
        if len(self._risks) > 1:
            self.schema["risk"] = pl.String()
        for sampler in self._samplers:
            for name, dtype in sampler.schema.items():
                self.schema[name] = dtype if self.schema.get(name, dtype) == dtype else pl.String()

    def batches(self, rows: int) -> Iterator[pl.DataFrame]:
        """Yield batches that have exactly `rows` rows in all, or raise ManualError."""
        last_policy = 0
        for round_rows in _shares(rows, ceil(rows / _ROUND_ROWS)):
            batch = self._draw_round(round_rows)
            numbers = batch["policy_id"].rle_id().cast(pl.Int64) + last_policy + 1
            yield batch.with_columns(policy_id=policy_ids(numbers, rows))
            last_policy = numbers[-1]

    def _draw_round(self, rows: int) -> pl.DataFrame:
        """Draw whole policies of every edition, in a random order. Their ids are still numbers."""
        count = min(len(self._samplers), max(rows // _FEWEST_ROWS, 1))
        chosen = self._random.permutation(len(self._samplers))[:count]
        frames = [pl.DataFrame(schema=self.schema)]
        for number, share in zip(chosen.tolist(), _shares(rows, count), strict=True):
            sampler = self._samplers[number]
            for batch in sampler.batches(share):
                frames.append(self._in_common_form(batch, sampler, f"{number}:"))
        book = pl.concat(frames, how="diagonal")
        policy_of_row = book["policy_id"].rle_id().to_numpy()  # counted from 0
        shuffled_ids = self._random.permutation(int(policy_of_row[-1]) + 1)
        book = book.with_columns(policy_id=shuffled_ids[policy_of_row])
        return book.sort("policy_id", maintain_order=True)

    def _in_common_form(self, batch: pl.DataFrame, sampler: Sampler, prefix: str) -> pl.DataFrame:
        """Give one edition's rows the book's types, a risk, and ids that no other edition has."""
        if "risk" in self.schema and "risk" not in batch.columns:
            (only_risk,) = sampler.risks
            batch = batch.with_columns(risk=pl.lit(only_risk))
        batch = batch.with_columns(policy_id=prefix + pl.col("policy_id"))
        return batch.cast({name: self.schema[name] for name in batch.columns})


def _shares(total: int, count: int) -> list[int]:
    """Split a number into some nearly equal parts.

    >>> _shares(10, 3)
    [3, 3, 4]
    """
    return [total * (part + 1) // count - total * part // count for part in range(count)]
