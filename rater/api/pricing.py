"""The insides of a `Manual`, which are one edition or several.

`OneEdition` prices every policy by the same edition. `SeveralEditions` gives each policy its own,
as a program does and as the names with `@on:` and `@by:` do. The two classes have the same members,
so `Manual` and the commands need not know which they hold.

An *engine* rates by one checked edition, which is its *plan*. To *route* a policy is to choose its
edition. A manual is *pinned* if the user chose its edition, or the date that chooses it.

Whatever needs polars is imported inside the methods, so that a quote does not wait for it.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from rater.engine.caller import warn_caller
from rater.engine.edition_dates import EditionDates, edition_dates, is_effective_date
from rater.engine.edition_set import EditionSet, load_edition_set
from rater.engine.engine import Engine
from rater.engine.quote.quoter import Quoter
from rater.engine.routed_quoter import Route, RoutedQuoter
from rater.errors import ManualError, ManualWarning, counted, listing
from rater.manual.derived.step_columns import columns_for
from rater.manual.plan import Plan
from rater.manual.programs.timing import by_column

if TYPE_CHECKING:
    import polars as pl

    from rater.books.rate.rating import Rater
    from rater.manual.derived.schema import Schema
    from rater.reports.document import Document

Steps = str | Sequence[str]  # the names of rating steps and tables to add to a book as columns
_MOST_EDITIONS_NAMED = 5


class OneEdition:
    """One edition, which prices every policy."""

    def __init__(self, engine: Engine, pinned: bool) -> None:
        plan = engine.plan
        self.engine = engine
        self.plans = [plan]
        self.name = plan.manual
        self.edition = plan.edition
        self.fingerprint = plan.fingerprint
        self._pinned = pinned
        self._by_date: dict[str, EditionSet] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return OneEdition, (self.engine, self._pinned)

    @property
    def coverages(self) -> list[str]:
        return list(self.engine.plan.coverages)

    @property
    def files(self) -> list[Path]:
        """The files that have been read for it, which no output may replace."""
        plan = self.engine.plan
        return [*plan.files, *plan.top_layer.folder.files]

    @cached_property
    def dates(self) -> EditionDates | None:
        """The days on which the edition is in force, unless the user chose it."""
        return None if self._pinned else edition_dates(self.engine.plan)

    @cached_property
    def quoter(self) -> Quoter:
        return self.engine.new_quoter(self.dates) if self.dates else self._quoter_on_any_date

    @cached_property
    def _quoter_on_any_date(self) -> Quoter:
        return self.engine.new_quoter()

    def route(self, policy: object) -> Route:
        """Return what quotes a policy, which is the same for every policy."""
        return Route(self.quoter, self.dates)

    def route_of_term(self, policy: object, effective: date) -> Route:
        """Return what `route` does, but with a quoter that leaves the dates to its caller."""
        return Route(self._quoter_on_any_date, self.dates)

    def book_rater(
        self, by_date: str | None, by_policy: bool = False, steps: Steps = ()
    ) -> "Rater":
        """Return the object that rates a book's batches, with the options of `Manual.rate`."""
        from rater.books.rate.rating import Rater

        if by_date is None:
            (engine,) = _with_step_columns([self.engine], steps)
            return Rater(engine, by_policy, self.dates)
        _check_not_pinned(self.name, self._pinned)
        if by_date not in self._by_date:
            folder = self.engine.plan.top_layer.folder
            editions = load_edition_set(folder, by_column(by_date))
            others = [plan for plan in editions.plans if plan.edition != self.edition]
            mention_warnings(others, folder.shown(""))  # `load` has warned of this edition.
            self._by_date = {by_date: editions}
        return _routed_rater(self._by_date[by_date], steps)

    def sample_batches(self, rows: int, seed: int) -> "tuple[pl.Schema, Iterator[pl.DataFrame]]":
        from rater.books.sample import sample_batches

        return sample_batches(self.engine.plan.top_layer, rows, seed)

    def schema(self) -> "Schema":
        from rater.manual.derived.schema import policy_schema

        return policy_schema(self.engine.plan)

    def summary(self) -> "Document":
        from rater.reports.summaries import manual_summary

        return manual_summary(self.engine.plan)

    def parts(self) -> dict[str, object]:
        from rater.reports.summaries import manual_parts

        return {**manual_parts(self.engine.plan)}


class SeveralEditions:
    """Some editions of one manual, among which each policy gets its own."""

    def __init__(self, editions: EditionSet, pinned: bool) -> None:
        self.editions = editions
        self.plans = editions.plans
        self.name = editions.folder.name
        self.edition = editions.edition
        self.fingerprint = editions.fingerprint
        self._pinned = pinned
        self._by_date: dict[str, EditionSet] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return SeveralEditions, (self.editions, self._pinned)

    @property
    def engine(self) -> Engine:
        """The engine for whatever needs one edition, or else an error that lists the choices."""
        if self.sole_engine is None:
            raise self.editions.folder.needs_one_edition(self.edition)
        return self.sole_engine

    @cached_property
    def sole_engine(self) -> Engine | None:
        """The engine of the only edition in force, if there is one and no policy's date counts.

        That is so for `ar-personal-auto@on:2008-06-01`, which is then as good as `@2008-05`.
        """
        router = self.editions.router
        names = list(router.adoptions.usable(router.timing))
        if len(names) != 1 or router.timing.column:
            return None
        return self.editions.engines[names[0]]

    @property
    def coverages(self) -> list[str]:
        return self.editions.coverages

    @property
    def files(self) -> list[Path]:
        """The files that have been read for it, which no output may replace."""
        return self.editions.files

    @cached_property
    def quoter(self) -> RoutedQuoter:
        return RoutedQuoter(self.editions, checks_dates=not self._pinned)

    def route(self, policy: object) -> Route:
        """Return what quotes a policy, or raise Referred or Invalid if it gets no edition."""
        return self.quoter.route(policy)

    def route_of_term(self, policy: object, effective: date) -> Route:
        """Return what `route` does, but with a quoter that leaves the dates to its caller.

        The term's first day stands in for an effective date that the policy does not give.
        """
        column = self.editions.router.timing.column
        unless_given = {column: effective} if column and is_effective_date(column) else {}
        return self.quoter.route(policy, unless_given, warns_of_dates=False)

    def book_rater(
        self, by_date: str | None, by_policy: bool = False, steps: Steps = ()
    ) -> "Rater":
        """Return the object that rates a book's batches, with the options of `Manual.rate`."""
        if by_date is None or by_date == self.editions.router.timing.column:
            return _routed_rater(self.editions, steps)
        _check_not_pinned(self.name, self._pinned)
        if by_date not in self._by_date:
            editions = self.editions.retimed(by_column(by_date))
            others = [plan for plan in editions.plans if plan not in self.plans]
            mention_warnings(others, editions.folder.shown(""))
            self._by_date = {by_date: editions}
        return _routed_rater(self._by_date[by_date], steps)

    def sample_batches(self, rows: int, seed: int) -> "tuple[pl.Schema, Iterator[pl.DataFrame]]":
        from rater.books.sample import sample_batches

        return sample_batches(self.editions, rows, seed)

    def schema(self) -> "Schema":
        from rater.manual.programs.schema import merged_schema

        return merged_schema(self.editions.label, self.plans, self.editions.router)

    def summary(self) -> "Document":
        from rater.reports.summaries import editions_summary

        return editions_summary(self.editions.label, self.plans)

    def parts(self) -> dict[str, object]:
        from rater.reports.summaries import editions_parts

        return {**editions_parts(self.plans)}


def mention_warnings(plans: Sequence[Plan], folder: str) -> None:
    """Warn in one line if some editions have likely mistakes, and say which command lists them."""
    doubted = [plan for plan in plans if plan.warnings]
    if not doubted:
        return
    labels = listing([plan.label for plan in doubted], _MOST_EDITIONS_NAMED, "and")
    count = counted(len({warning for plan in doubted for warning in plan.warnings}), "warning")
    if len(doubted) == 1:
        message = f"has {count} of a likely slip. Run: rater check {folder}@{doubted[0].edition}"
    else:
        message = f"have {count} of a likely slip. Run: rater check {folder}"
    warn_caller(f"{labels} {message}", ManualWarning)


def _check_not_pinned(name: str, pinned: bool) -> None:
    if pinned:
        raise ManualError(f"Rating by date chooses the editions, so name {name} without one.")


def _routed_rater(editions: EditionSet, steps: Steps) -> "Rater":
    from rater.books.rate.routed import RoutedRater

    if steps:
        engines = _with_step_columns(list(editions.engines.values()), steps)
        editions = EditionSet(editions.router, dict(zip(editions.engines, engines, strict=True)))
    return RoutedRater(editions)


def _with_step_columns(engines: list[Engine], steps: Steps) -> list[Engine]:
    """Return, for each engine, one whose rated books also have the named steps as columns.

    The engines are taken together because a step need exist in only one of their editions.
    """
    if not steps:
        return engines
    columns_by_engine = columns_for([engine.plan for engine in engines], steps)
    return [
        engine.with_steps(columns)
        for engine, columns in zip(engines, columns_by_engine, strict=True)
    ]
