"""Rates one policy at a time, without numba or polars."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, getcontext, setcontext
from itertools import count
from typing import Any

from rater.engine.ignored_inputs import buying_elsewhere, warning_if_given
from rater.engine.integers.encoding import decode, encode
from rater.engine.integers.program import Program
from rater.engine.interpreter import Outcome, Policy
from rater.engine.quote.faults import refusal
from rater.engine.quote.nesting import Nesting, Path, Row, StrayName
from rater.engine.quote.result import Quote
from rater.engine.quote.source import Compiled
from rater.errors import BookWarning, Fault, Invalid, suggestion
from rater.manual.inputs import Input
from rater.manual.resolve.outputs import as_output
from rater.reading.dates import date_order
from rater.reading.ids import read_id
from rater.reading.numbers import EXACT, UNSETTLED, Style, Unreadable
from rater.reading.words import heading

Cells = Mapping[str, object]
_AS_WRITTEN = "\0"  # before the name of an input that an output shows as it is spelt
_REMEMBERED = 20_000  # spellings for each input
_REMEMBERED_BYTES = 128  # for each of them


class _Spellings(dict[object, object]):
    """An input's values by how they were written, so that each spelling is read once."""

    def __init__(self, of: Input, style: Style) -> None:
        self.of = of
        self.style = style
        self._ones: dict[tuple[type, str], object] = {}  # short spellings of 0 and 1

    def __missing__(self, raw: object) -> object:
        # As a key, False would be taken for a deductible of 0.
        if raw in (0, 1) and self.of.type.kind != "yes_no":
            if (key := (type(raw), str(raw))) not in self._ones:
                self._ones[key] = self._read(raw)
            return self._ones[key] if len(key[1]) < 6 else self._ones.pop(key)
        known = self._read(raw)
        # 21 and 21.00 are one key, so an output would show whichever was quoted first.
        is_key = isinstance(raw, str | None) if self.of.verbatim else type(raw) is not _Text
        if is_key and sys.getsizeof(raw) <= _REMEMBERED_BYTES:
            if len(self) >= _REMEMBERED:
                self.clear()
            self[raw] = known
        return known

    def _read(self, raw: object) -> object:
        value = self.of.read(raw, self.style)
        return None if value is None else encode(value, self.of.type)


class _PassedOver:
    def __getitem__(self, raw: object) -> None:
        return None


class Quoter:
    def __init__(
        self, program: Program, compiled: Compiled, style: Style = UNSETTLED, warns: bool = True
    ) -> None:
        """Unless it `warns`, warnings are only kept with their quotes."""
        self.warns = warns
        self.plan = plan = program.plan
        self.program = program
        self.compiled = compiled
        self.style = style
        self.label = plan.label
        self.unit = Decimal(1).scaleb(-plan.places, EXACT)
        self.names = {heading(name): name for name in (*plan.input_names(), "risk", "policy_id")}
        self.nesting = Nesting(plan, self.names)
        self.has_policy = plan.policy.has_work
        # The columns that are no premium.
        self.others = {*plan.amounts, *plan.outputs} - {*plan.coverages, "total"}
        self.elsewhere = buying_elsewhere(plan) if len(plan.risks) > 1 else None
        self.kinds: dict[object, tuple[list[Any], dict[str, tuple[int, Any]]]] = {}
        for number, risk in enumerate(plan.risks):
            # Inputs of other risks are passed over, as a book's columns are: into a spare slot.
            readers: dict[str, tuple[int, Any]] = dict.fromkeys(
                self.names.values(), (-1, _PassedOver())
            )
            for name, each in plan.inputs_of(risk).items():
                readers[name] = compiled.slots[each], _Spellings(each, style)
            for twin, slot in compiled.slots.items():
                if twin.verbatim and twin.name in plan.inputs_of(risk):
                    readers[_AS_WRITTEN + twin.name] = slot, _Spellings(twin, style)
            self.kinds[risk] = [number, *compiled.empty_row], readers
        self.twins = [each.name for each in compiled.slots if each.verbatim]
        if plan.default_risk:
            self.kinds[None] = self.kinds[plan.default_risk]

    def _row(self, cells: Cells) -> list[Any]:
        risk = cells.get("risk")
        empty, readers = self.kinds.get(risk) or self.kinds[self.plan.risk_of(risk)]
        row = empty.copy()
        for name, raw in cells.items():
            slot, spellings = readers[name]
            row[slot] = spellings[raw]
        for name in self.twins:
            if twin := readers.get(_AS_WRITTEN + name):
                row[twin[0]] = twin[1][cells.get(name)]
        return row

    def amounts(self, rows: Sequence[Cells]) -> list[dict[str, int]] | None:
        """Each row's amounts in units of the last place, the policy's own last; None if unrated."""
        try:
            read = [*map(self._row, rows)]
        except Unreadable:
            return None
        amounts = self.compiled.rate(read)
        return None if None in amounts else amounts

    def outcomes(self, rows: Sequence[Cells]) -> list[Outcome]:
        """For rows of a book, whose cells are plain values under the inputs' own names."""
        return self.watched_outcomes(rows)[0]

    def watched_outcomes(self, rows: Sequence[Cells]) -> tuple[list[Outcome], list[dict[Any, Any]]]:
        """Also all that each row's own function gave, which includes what its probes saw."""
        read = []
        for cells in rows:
            with suppress(Unreadable):
                read.append(self._row(cells))
        given = [each for each in self.compiled.rate(read) if each is not None]
        if len(given) < len(rows) + self.has_policy:
            return Policy(self.plan, rows, self.style).outcomes(), given
        amounts = [{n: value for n, value in each.items() if type(n) is str} for each in given]
        return self.decoded(amounts), given

    def decoded(self, amounts: list[dict[str, Any]]) -> list[Outcome]:
        """The outcome of each row, from what `amounts` gave, which is used up."""
        if self.has_policy:
            amounts[0] |= {n: amounts[0].get(n, 0) + own for n, own in amounts.pop().items()}
        outcomes = []
        types = self.plan.outputs
        for each in amounts:
            outputs = {
                n: as_output(decode(each.pop(n), t), t) for n, t in types.items() if n in each
            }
            outcomes.append(Outcome("rated", None, self._decimals(each), outputs))
        return outcomes

    def _decimals(self, amounts: dict[str, Any]) -> dict[str, Decimal]:
        """In place. The operator is twice as fast as the context's own method."""
        unit = self.unit
        callers = getcontext()
        try:
            setcontext(EXACT)
            for name, amount in amounts.items():
                amounts[name] = unit * amount
        finally:
            setcontext(callers)
        return amounts

    def quote(self, policy: object, ignore_unknown: bool = False) -> Quote:
        amounts = None
        rows = [policy.copy()] if type(policy) is dict else []
        try:  # noqa: SIM105 - suppress would slow every quote
            amounts = self.amounts(rows) if rows else None
        except (KeyError, TypeError):  # nesting, another spelling, or a value that cannot be a key
            pass
        if amounts is None:
            rows, paths = self.nesting.flattened(policy)
            return self._quote_rows(rows, paths, ignore_unknown)
        return self._quote(rows, amounts)

    def _quote_rows(self, rows: list[Row], paths: list[Path], ignore_unknown: bool) -> Quote:
        if len(rows) > 1:
            _check_one_policy(rows)
        with suppress(KeyError, TypeError):
            if amounts := self.amounts(rows):
                return self._quote(rows, amounts)
        unknown: list[Fault] = []
        rows = [self._tidied(*each, unknown) for each in zip(rows, count(), paths, strict=False)]
        unknown = [each for each in unknown if each.input or not ignore_unknown]
        if not unknown and (amounts := self.amounts(rows)):
            return self._quote(rows, amounts)
        texts = [raw for cells in rows for raw in cells.values() if isinstance(raw, str)]
        if not unknown and not self.style.dates and (order := date_order(texts)):
            # One date of the policy settles how to read the others.
            style = self.style._replace(dates=order)
            settled = Quoter(self.program, self.compiled, style, self.warns)
            return settled._quote_rows(rows, paths, False)
        raise refusal(Policy(self.plan, rows, self.style), paths, unknown)

    def _quote(self, rows: list[Row], amounts: list[dict[str, int]]) -> Quote:
        messages = []
        if self.elsewhere:
            for cells in rows:
                if (risk := cells.get("risk", "")) not in self.elsewhere:
                    risk = self.plan.risk_of(cells.get("risk"))
                for name in self.elsewhere[risk].intersection(cells):
                    if cells[name] is not None:
                        messages.append(warning_if_given(risk, name, cells[name]))
        is_plain = len(amounts) == 1 and not self.others
        if not is_plain:
            summed: dict[str, int] = {}
            for each in amounts:
                for name, amount in each.items():
                    if name not in self.others:
                        summed[name] = summed.get(name, 0) + amount
        else:
            summed = amounts[0]
        premiums = self._decimals(summed)
        quote: Any = Quote(self.label, premiums.pop("total"), premiums)
        if not premiums:
            messages.append(f"This policy buys no coverage of {self.label}, so its total is zero.")
        if messages:
            quote._warnings = list(dict.fromkeys(filter(None, messages)))
            for message in quote._warnings if self.warns else ():
                warnings.warn(message, BookWarning, stacklevel=4)
        # The less that a kept quote holds, the less memory it faults in and the collector walks.
        quote._quoter = self
        quote._rated = rows[0] if is_plain else (rows, amounts)
        return quote  # type: ignore[no-any-return]

    def _tidied(self, cells: Row, number: int, path: Path, unknown: list[Fault]) -> Row:
        """Under the inputs' own names. What has no place is added to `unknown`."""
        tidied: Row = {}
        for written, raw in cells.items():
            name = (
                written if written in self.nesting.inputs else self.names.get(heading(str(written)))
            )
            if name and (tidied.get(name) is None or raw is None):
                if raw is not None or name not in tidied:
                    tidied[name] = raw if raw is None or isinstance(raw, str | int) else _Text(raw)
                continue
            if name:
                reason = f"{name} is given twice, the second time as {written!r}."
            else:
                hint = suggestion(str(written), [*self.names.values(), *self.plan.risks])
                reason = f"{self.label} has no input {written!r}.{hint}"
            row, place = (None, ()) if isinstance(written, StrayName) else (number, path)
            unknown.append(Fault("invalid", reason, row, name, (*place, str(written))))
        return tidied


def _check_one_policy(rows: Sequence[Cells]) -> None:
    ids = set()
    for raw in (cells["policy_id"] for cells in rows if cells.get("policy_id") is not None):
        text = str(raw).removesuffix(".0") if isinstance(raw, float) else str(raw)
        try:
            ids.add(read_id(text))
        except Unreadable as error:
            raise Invalid(f"policy_id {text[:60]!r} {error}") from None
    if len(ids := ids - {None}) > 1:
        raise Invalid(f"A quote is of one policy, and these rows have {len(ids)} policy ids.")


class _Text:
    """Lets any object be a key. Inputs are read from how they print."""

    def __init__(self, raw: object) -> None:
        self.text = str(raw)

    def __str__(self) -> str:
        return self.text
