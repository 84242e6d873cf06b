"""The front door: `load`, and the manual that it returns."""

import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from rater.engine.engine import Engine
from rater.engine.quote.result import Quote
from rater.errors import ManualError, ManualWarning, Unrated, counted
from rater.manual.check import check
from rater.manual.derived.step_columns import columns_for
from rater.manual.editions.folder import Edition, find_folder, split_name
from rater.manual.plan import Plan
from rater.reading.dates import read_date
from rater.reading.numbers import Unreadable
from rater.reports.display import Displayed

if TYPE_CHECKING:
    import polars as pl

    from rater.books.rate.rating import Rater
    from rater.books.rate.summary import Summary
    from rater.engine.quote.change import Change
    from rater.reports.document import Document


def load(
    manual: str | os.PathLike[str], on: date | str | None = None, *, renewal: bool = False
) -> "Manual":
    """A shipped manual or a folder, checked and ready to rate.

    The edition is the one after `@`, or the one in force `on` a date, or else the newest.
    """
    name, edition = split_name(manual)
    folder = find_folder(name)
    if on is not None:
        if edition is not None:
            raise ManualError(
                f"{manual} names an edition, so a date cannot choose one. Give one or the other."
            )
        try:
            day = (
                on.date()
                if isinstance(on, datetime)
                else on
                if isinstance(on, date)
                else read_date(str(on))
            )
        except Unreadable as error:
            raise ManualError(
                f"{on!r} {str(error) or 'is not a date such as 2024-07-01'}."
            ) from None
        edition = folder.calendar().in_force(day, renewal)
    loaded = Manual(folder.edition(edition), edition is not None)
    _mention_warnings(engine_of(loaded).plan, name)
    return loaded


def _mention_warnings(plan: Plan, folder: str) -> None:
    if found := len(plan.warnings):
        message = (
            f"{plan.label} has {counted(found, 'warning')} of a likely slip. "
            f"Run: rater check {folder}@{plan.edition}"
        )
        warnings.warn(message, ManualWarning, stacklevel=3)


def _with_steps(engines: list[Engine], steps: str | Sequence[str]) -> list[Engine]:
    if not steps:
        return engines
    columns = columns_for([each.plan for each in engines], steps)
    return [each.with_steps(own) for each, own in zip(engines, columns, strict=True)]


class Manual(Displayed):
    """One edition of a manual. `load` makes it. It never changes, and threads may share it."""

    def __init__(self, edition: Edition | Plan, pinned: bool) -> None:
        self._pinned = pinned
        self._engine = Engine(edition if isinstance(edition, Plan) else check(edition))

    def _summary(self) -> "Document":
        from rater.reports.summaries import manual_summary

        return manual_summary(self._engine.plan)

    def _parts(self) -> dict[str, object]:
        from rater.reports.summaries import manual_parts

        return {**manual_parts(self._engine.plan)}

    def __getstate__(self) -> dict[str, object]:
        return {name: self.__dict__[name] for name in ("_pinned", "_engine")}

    @property
    def name(self) -> str:
        return self._engine.plan.manual

    @property
    def edition(self) -> str:
        return self._engine.plan.edition

    @property
    def fingerprint(self) -> str:
        """A hash of the rules and tables, which any edit to them changes."""
        return self._engine.plan.fingerprint

    @property
    def coverages(self) -> list[str]:
        return list(self._engine.plan.coverages)

    @cached_property
    def _quote(self) -> Any:
        return self._engine.quoter().quote

    def quote(self, policy: object, *, ignore_unknown: bool = False) -> Quote:
        """Rates one policy: a record of inputs, in which a risk's name may hold its rows, or a
        list of rows. A record is a dict, a msgspec struct, a dataclass or a row of a frame.

        Raises `Referred` or `Invalid` if it has no premium. A name that is no input is invalid
        too, unless `ignore_unknown`.
        """
        quote: Quote = self._quote(policy, ignore_unknown)
        return quote

    def change(
        self,
        before: object,
        after: object,
        *,
        on: date | str,
        effective: date | str,
        expiration: date | str,
        short_rate: object = None,
        ignore_unknown: bool = False,
    ) -> "Change":
        """Prices a change made `on` a day of the term: the whole policy is rated both ways.

        An `after` of None cancels it, and `short_rate` is then the share of the unearned premium
        that is returned.
        """
        from rater.engine.quote.change import priced_change, read_short_rate, read_term

        def quoted(policy: object, when: str) -> Quote:
            try:
                return self.quote(policy, ignore_unknown=ignore_unknown)
            except Unrated as error:
                error.args = (f"{when} the change, {error}",)
                raise

        term = read_term(on=on, effective=effective, expiration=expiration)
        factor = read_short_rate(short_rate, after is None)
        old = quoted(before, "before")
        new = None if after is None else quoted(after, "after")
        return priced_change(self._engine.plan, old, new, term, factor)

    def schema(self) -> dict[str, Any]:
        """The JSON Schema of a nested policy."""
        from rater.manual.derived.schema import policy_schema

        return policy_schema(self._engine.plan)

    def rate(
        self,
        book: object,
        *,
        by_policy: bool = False,
        by_date: str | None = None,
        steps: str | Sequence[str] = (),
        amounts: Literal["decimal", "float"] = "decimal",
    ) -> "pl.DataFrame":
        """The book's rows, with a column for each coverage, the total, a status and a reason.

        `book` is a polars, pandas or Arrow table, a path, a list of those, or a `Book`.
        `by_date` names the column of dates that choose each policy's edition.
        `steps` names steps and tables to add as columns, or is "all".
        """
        from rater.books.rate.run import Shape, rate_frame

        rater = self._rater(by_date, by_policy, steps)
        return rate_frame(rater, book, Shape.of(by_policy, amounts))

    def rate_to(
        self,
        output: str | os.PathLike[str],
        book: object,
        *,
        by_policy: bool = False,
        by_date: str | None = None,
        steps: str | Sequence[str] = (),
        amounts: Literal["decimal", "float"] = "decimal",
    ) -> "Summary":
        """As `rate`, but streamed into a file, so that the book need not fit in memory."""
        from rater.books.rate.run import Shape, rate_file
        from rater.books.write.files import check_target

        check_target(output, self._engine.plan.files)
        rater = self._rater(by_date, by_policy, steps)
        return rate_file(rater, book, output, Shape.of(by_policy, amounts))

    def rate_spark(
        self, frame: Any, *, by_date: str | None = None, steps: str | Sequence[str] = ()
    ) -> Any:
        """A Spark DataFrame with the columns that `rate` adds. Its rows keep no order."""
        from rater.books.spark import rate_spark

        return rate_spark(self._rater(by_date, steps=steps), frame)

    def sample(self, rows: int, seed: int = 0) -> "pl.DataFrame":
        """A synthetic book in which every row is rated. The same seed gives the same book."""
        import polars as pl

        from rater.books.sample import sample_batches

        schema, batches = sample_batches(self._engine.plan.top_layer, rows, seed)
        return pl.concat([pl.DataFrame(schema=schema), *batches], rechunk=True)

    @property
    def tables(self) -> Mapping[str, "pl.DataFrame"]:
        """The figures in force, as a frame for each table: its keys, then its columns."""
        from rater.what_if.frames import Tables

        return Tables(self._engine.plan)

    def what_if(
        self,
        *,
        tables: Mapping[str, object] | None = None,
        steps: Mapping[str, object] | None = None,
    ) -> "Manual":
        """An edition in memory, with frames in place of tables and formulas in place of steps."""
        from rater.what_if.edit import edited

        return Manual(edited(self._engine.plan, tables, steps), pinned=True)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes what `what_if` changed to a new folder, as a layer on the manual it came from."""
        from rater.what_if.layer import save

        save(self._engine.plan, Path(folder))

    def _rater(
        self, by_date: str | None, by_policy: bool = False, steps: str | Sequence[str] = ()
    ) -> "Rater":
        from rater.books.rate.dated import DatedRater
        from rater.books.rate.rating import Rater

        if by_date is None:
            return Rater(_with_steps([self._engine], steps)[0], by_policy)
        if self._pinned:
            raise ManualError(
                f"Rating by date chooses the editions, so name {self.name} without one."
            )
        calendar, engines = self._dated
        return DatedRater(
            calendar,
            dict(zip(engines, _with_steps([*engines.values()], steps), strict=True)),
            by_date,
        )

    @cached_property
    def _dated(self) -> Any:
        folder = self._engine.plan.top_layer.folder
        calendar = folder.calendar()
        engines = {name: Engine(check(folder.edition(name))) for name in calendar.starts}
        for name, engine in engines.items():
            if name != self.edition:
                _mention_warnings(engine.plan, folder.shown(""))
        return calendar, engines


# The rest of the package reaches a manual's insides through these, so that `Manual` itself shows
# users nothing but its public methods.

ManualOrName = Manual | str | os.PathLike[str]


def as_manual(manual: ManualOrName) -> Manual:
    """Return the manual itself, or load it if only its name or folder is given."""
    return manual if isinstance(manual, Manual) else load(manual)


def engine_of(manual: Manual) -> Engine:
    """Return the engine that rates for a manual. Its `plan` is the checked edition."""
    return manual._engine


def book_rater(
    manual: Manual, by_date: str | None, by_policy: bool = False, steps: str | Sequence[str] = ()
) -> "Rater":
    """Return what rates batches of a book under a manual, with the options of `Manual.rate`."""
    return manual._rater(by_date, by_policy, steps)
