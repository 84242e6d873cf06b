"""A rated policy. What a plain quote does not need is worked out when it is first asked for."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

from msgspec import Struct

from rater.engine.interpreter import Policy
from rater.errors import RaterError
from rater.manual.plan import DUE
from rater.manual.resolve.outputs import Output
from rater.reading.numbers import EXACT
from rater.reports.display import Displayed

if TYPE_CHECKING:
    from rater.engine.quote.quoter import Cells, Quoter
    from rater.engine.steps import Step
    from rater.reports.document import Document

_T = TypeVar("_T")
Amounts = list[dict[str, int]]
_POLICY = "_quoter", "_rated"  # from which the other parts are worked out


class QuoteRow(Struct):
    """As in a rated book: the first row also has the policy's own coverages and charges."""

    risk: str
    premiums: dict[str, Decimal]
    outputs: dict[str, Output]
    total: Decimal
    charges: dict[str, Decimal]


class Details(Struct):
    rows: list[QuoteRow]
    outputs: dict[str, Output]
    charges: dict[str, Decimal]
    amount_due: Decimal


class Quote(Displayed, Struct, dict=True):
    """A rated policy. `premiums` holds each coverage bought, summed over the policy's rows."""

    manual: str
    total: Decimal
    premiums: dict[str, Decimal]

    def _part(self, name: str, make: Callable[["Quoter", list["Cells"], Amounts], _T]) -> _T:
        if name not in self.__dict__:
            if "_quoter" not in self.__dict__:
                raise RaterError(
                    "This quote was made from its amounts alone. Quote the policy again."
                )
            quoter, rated = (self.__dict__[each] for each in _POLICY)
            if not isinstance(rated, tuple):  # one row, which is quickly rated again
                rated = [rated], quoter.amounts([rated])
            self.__dict__[name] = make(quoter, *rated)
        return cast(_T, self.__dict__[name])

    @property
    def rows(self) -> list[QuoteRow]:
        """In the order given, a parent before its children."""
        return self._part("_details", _details).rows

    @property
    def outputs(self) -> dict[str, Output]:
        """The policy's own; if it has only one row, that row's too."""
        return self._part("_details", _details).outputs

    @property
    def charges(self) -> dict[str, Decimal]:
        """Each tax or fee, summed over the policy's rows."""
        return self._part("_details", _details).charges

    @property
    def amount_due(self) -> Decimal:
        """The total with the charges."""
        return self._part("_details", _details).amount_due

    def steps(self) -> list["Step"]:
        """The worksheet, as data."""
        from rater.engine.steps import steps_of

        return list(self._part("_steps", lambda *policy: steps_of(_interpreted(*policy))))

    def worksheet(self) -> str:
        """Every lookup, step and rounding, with its citation and assumptions."""
        from rater.engine.worksheet import worksheet

        return self._part("_worksheet", lambda *policy: worksheet(_interpreted(*policy)))

    def _summary(self) -> "Document":
        from rater.reports.summaries import quote_summary

        return quote_summary(self)

    def _parts(self) -> dict[str, object]:
        later = {name: partial(getattr, self, name) for name in ("rows", "outputs", "charges")}
        return {"premiums": self.premiums, **later, "steps": self.steps}

    def __copy__(self) -> "Quote":
        copy = Quote(self.manual, self.total, self.premiums)
        copy.__dict__.update(self.__dict__)
        return copy

    def __reduce__(self) -> tuple[object, ...]:
        # Its parts travel worked out, which is far smaller than the manual behind them.
        if "_quoter" in self.__dict__:
            _ = self.rows, self.steps(), self.worksheet()
        state = {name: part for name, part in self.__dict__.items() if name not in _POLICY}
        return Quote, (self.manual, self.total, self.premiums), state or None


def _interpreted(quoter: "Quoter", rows: list["Cells"], _: Amounts) -> Policy:
    return Policy(quoter.plan, rows, quoter.style)


def _details(quoter: "Quoter", cells: list["Cells"], amounts: Amounts) -> Details:
    plan = quoter.plan
    rows = []
    charges = dict[str, Any]()
    due = Decimal(0)
    outcomes = quoter.decoded([each.copy() for each in amounts])
    for given, outcome in zip(cells, outcomes, strict=True):
        premiums = outcome.amounts
        risk = given.get("risk")
        total = premiums.pop("total")
        due = EXACT.add(due, premiums.pop(DUE) if plan.charges else total)
        own = {name: premiums.pop(name) for name in plan.charges if name in premiums}
        for name, amount in own.items():
            charges[name] = EXACT.add(charges.get(name, 0), amount)
        risk = risk if risk in plan.risks else plan.risk_of(risk)
        rows.append(QuoteRow(str(risk), premiums, outcome.outputs, total, own))
    of_policy = plan.merged.policy.outputs
    outputs = {n: value for n, value in rows[0].outputs.items() if n in of_policy or not rows[1:]}
    return Details(rows, outputs, charges, due)
