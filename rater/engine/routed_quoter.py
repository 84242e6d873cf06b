"""Quotes a policy under the edition that is chosen for it, as a program does.

To choose the edition is to *route* the policy. That must come first, since editions may differ in
their inputs and in how rows nest. So this module only searches the policy, wherever it holds rows,
for the few values that the router asks for. The chosen edition's own `Quoter` then gets the policy
as it came:

    {"state": "tx", "car": [{"value": 9000}]}   ->   {"state": [TX]}   ->   tx-2026

Names are compared by their *headings*, which ignore case and spacing. A policy's *audience* is all
the editions that are for it, such as every one for Texas. The router takes the one of those that is
in force on some date. If the user named no date, it takes the newest, which the policy's own
effective date may lie outside. Only then does a route have `dates`, for a warning.
"""

from collections.abc import Iterator, Mapping
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from rater import limits
from rater.engine.caller import warn_caller
from rater.engine.edition_dates import EditionDates, dates_in_calendar
from rater.engine.edition_set import EditionSet
from rater.engine.quote.nesting import not_a_policy_at_all
from rater.engine.quote.quoter import Quoter
from rater.engine.quote.records import as_rows
from rater.engine.quote.result import Quote, add_warning
from rater.manual.programs.router import Parsed
from rater.reading.dates import date_order
from rater.reading.numbers import UNSETTLED, Ambiguous, Style
from rater.reading.words import heading

_MOST_NAMES_REMEMBERED = 1_024
_LONGEST_NAME = 200  # A longer one is no spelling of an input or a risk, and is not remembered.
_heading = lru_cache(_MOST_NAMES_REMEMBERED)(heading)


class Route(NamedTuple):
    """The edition that one policy gets.

    Attributes:
        quoter: Rates under that edition, which is its `plan`.
        dates: The days on which the edition is in force for this policy, if it is simply the
            newest. A policy that is dated outside them deserves a warning.
    """

    quoter: Quoter
    dates: EditionDates | None


class RoutedQuoter:
    """A rater of single policies under a set of editions. Threads may share it.

    Args:
        editions: The editions, with the router that chooses among them.
        warns: Whether to issue a quote's warnings. They are kept with the quote either way.
        checks_dates: Whether to warn if the newest edition prices a policy dated outside it.
        passed_over: The headings of further names that a policy may hold. The inputs of any of the
            editions, and what the router reads, are always allowed.
    """

    def __init__(
        self,
        editions: EditionSet,
        warns: bool = True,
        checks_dates: bool = True,
        passed_over: frozenset[str] = frozenset(),
    ) -> None:
        self._editions = editions
        self._router = editions.router
        self._warns = warns
        self._checks_dates = checks_dates and not editions.router.timing.is_dated
        # By heading, the names that the router asks for.
        # A date may be asked for as `Effective Date`, which is also the input `effective_date`.
        self._wanted: dict[str, list[str]] = {}
        for name in self._router.readers:
            self._wanted.setdefault(heading(name), []).append(name)
        self._risks = {heading(risk) for plan in editions.plans for risk in plan.risks}
        inputs = {name for plan in editions.plans for name in plan.input_names()}
        self._passed_over = passed_over.union(map(heading, inputs), self._wanted)
        self._routes: dict[tuple[str, tuple[str, ...], bool], Route] = {}

    def quote(self, policy: object, ignore_unknown: bool = False) -> Quote:
        """Rate a policy in any form that `Manual.quote` takes, or raise Referred or Invalid."""
        quoter = self.route(policy).quoter
        quote = quoter.quote(policy, ignore_unknown)
        for unsold in self._editions.unsold(quoter.plan.edition):
            wanted = _heading(unsold.input.name)
            fields = self._fields(as_rows(policy) or [], depth=0)
            cells = (cell for name, cell in fields if name == wanted)
            if message := next(filter(None, map(unsold.warning, cells)), None):
                add_warning(quote, message)
                if self._warns:
                    warn_caller(message)
        return quote

    def route(
        self,
        policy: object,
        unless_given: Mapping[str, object] | None = None,
        warns_of_dates: bool = True,
    ) -> Route:
        """Choose a policy's edition, or raise Referred or Invalid.

        Args:
            policy: The policy, in any form that `Manual.quote` takes.
            unless_given: A cell for some input that routes, to use if the policy leaves it blank.
            warns_of_dates: Whether the route's quoter should check the policy against its `dates`.
                A caller that checks them itself, by some other day, passes False.
        """
        values = self._values_in(policy)
        for name, cell in (unless_given or {}).items():
            if name not in values and (value := self._router.read(name, cell, UNSETTLED)):
                values[name] = [value]
        edition = self._router.choose(values)
        key = (edition, self._router.audience(values).editions, warns_of_dates)
        if key not in self._routes:
            self._routes[key] = self._new_route(*key)
        return self._routes[key]

    def _new_route(self, edition: str, audience: tuple[str, ...], warns_of_dates: bool) -> Route:
        """Make the route to an edition, for the policies that the editions `audience` are for."""
        engine = self._editions.engines[edition]
        dates = None
        if self._checks_dates:
            dates = dates_in_calendar(engine.plan, self._router.adoptions.calendar(audience))
        quoters_dates = dates if warns_of_dates else None
        quoter = engine.new_quoter(quoters_dates, self._warns, self._passed_over)
        return Route(quoter, dates)

    def _values_in(self, policy: object) -> dict[str, list[Parsed]]:
        """Return the distinct values that a policy has for each input that routes."""
        records = as_rows(policy)
        if not records:
            raise not_a_policy_at_all()
        fields = list(self._fields(records, depth=0))
        values = self._read(fields, UNSETTLED)  # the style that assumes no order of day and month
        if any(isinstance(value, Ambiguous) for found in values.values() for value in found):
            # Another date of the policy, such as 25/03/2024, may show how to read 03/04/2024.
            texts = [cell for _, cell in fields if isinstance(cell, str)]
            values = self._read(fields, UNSETTLED._replace(dates=date_order(texts)))
        return values

    def _fields(self, records: list[dict[str, object]], depth: int) -> Iterator[tuple[str, object]]:
        """Yield the heading and the value of each field of some records, and of their rows."""
        for record in records:
            for written, cell in record.items():
                name = str(written)
                if cell is None or len(name) > _LONGEST_NAME:
                    continue
                plain_name = _heading(name)
                rows = as_rows(cell) if plain_name in self._risks else None
                if rows is None:
                    yield plain_name, cell
                elif depth <= limits.POLICY_DEPTH:  # The quoter refuses a policy that goes deeper.
                    yield from self._fields(rows, depth + 1)

    def _read(self, fields: list[tuple[str, object]], style: Style) -> dict[str, list[Parsed]]:
        values: dict[str, dict[Parsed, None]] = {}
        for plain_name, cell in fields:
            for name in self._wanted.get(plain_name, ()):
                raw = cell.value if isinstance(cell, Enum) else cell
                value = self._router.read(name, raw, style)
                if value is not None:
                    values.setdefault(name, {})[value] = None
        return {name: list(distinct) for name, distinct in values.items()}
