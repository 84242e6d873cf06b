"""`Quote`, the rated policy that `Manual.quote` returns.

Most callers want only the premiums, so only those are worked out at once. A quote also keeps the
policy's rows and the `PolicyRater` that rated them. From these it works out its rows' own amounts,
its steps and its worksheet, each when first asked for.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from msgspec import Struct

from rater.engine.interpreter import Cells, Policy
from rater.engine.quote.policy_rater import PolicyRater, Results
from rater.errors import RaterError
from rater.manual.plan import DUE, Plan
from rater.manual.resolve.outputs import Output
from rater.reading.numbers import EXACT
from rater.reports.display import Displayed

if TYPE_CHECKING:
    from rater.engine.steps import Step
    from rater.reports.document import Document

# A policy's rows with their encoded results, as a tuple. A policy of one row, with no results but
# premiums, keeps just that row's cells, which takes less memory. It is rated again if its details
# are wanted.
RatedRows = tuple[Sequence[Cells], Results] | Cells


class QuoteRow(Struct):
    """The results for one row of a quoted policy, such as one car.

    As in a rated book, the first row also carries the policy's own coverages and charges.

    Attributes:
        risk: The kind of row, such as `car`.
        premiums: The premium for each coverage that the row buys.
        outputs: The results that are not money, such as a class code.
        total: The sum of `premiums`.
        charges: Each tax or fee.
    """

    risk: str
    premiums: dict[str, Decimal]
    outputs: dict[str, Output]
    total: Decimal
    charges: dict[str, Decimal]


class Details(Struct):
    """The values behind those properties of a `Quote` that are worked out together."""

    rows: list[QuoteRow]
    outputs: dict[str, Output]
    charges: dict[str, Decimal]
    amount_due: Decimal


class _QuoteState:
    """The private attributes of a `Quote`, with their defaults.

    They are declared outside the struct so that they do not become its fields, which are compared
    and are written to JSON.

    To add a part that is worked out on demand, give it a default here, and have `Quote.__reduce__`
    work it out, since a pickled quote cannot. List it in `Quote._parts` for `to_frame`.
    """

    __slots__ = ()

    # A quote that has been pickled or read from JSON lacks these two.
    _rated_by: PolicyRater | None = None
    _rated: RatedRows | None = None
    _warnings: Sequence[str] = ()
    # These are None until they are first asked for.
    _details: Details | None = None
    _worksheet: str | None = None
    if TYPE_CHECKING:  # msgspec evaluates annotations to read JSON, and `Step` is imported late.
        _steps: list[Step] | None
    _steps = None


class Quote(_QuoteState, Displayed, Struct, dict=True):
    """A rated policy, as `Manual.quote` returns it.

    It is a msgspec struct with three fields. Its other parts are worked out when they are asked
    for, and survive a copy or a pickle.

    Attributes:
        manual: The manual and edition that priced it.
        total: The policy's premium, without taxes and fees.
        premiums: The premium for each coverage that is bought, summed over the policy's rows.

    Example:
        >>> import rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> quote = manual.quote({"territory": 21, "bi_limit": "25/50", "um_limit": "25/50"})
        >>> quote.total, quote.premiums
        (Decimal('219.78'), {'bi': Decimal('194.00'), 'um': Decimal('25.78')})
    """

    manual: str
    total: Decimal
    premiums: dict[str, Decimal]

    @property
    def rows(self) -> list[QuoteRow]:
        """The results for each row, in the order given, with a parent before its children.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> cars = [{"territory": 21}, {"territory": 24}]
            >>> quote = manual.quote({"bi_limit": "25/50", "car": cars})
            >>> [(row.risk, row.total) for row in quote.rows]
            [('car', Decimal('194.00')), ('car', Decimal('143.00'))]
        """
        return self._get_details().rows

    @property
    def outputs(self) -> dict[str, Output]:
        """The policy's results that are not money. If it has only one row, that row's are here too.

        Example:
            >>> import rater
            >>> manual = rater.load("example-household-auto@2009-07")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> driver = {"driver_id": "A", "birth_date": "1970-01-01"}
            >>> quote = manual.quote({"effective_date": "2009-01-01", "car": car, "driver": driver})
            >>> quote.outputs
            {'underwriting_tier': 'preferred'}
        """
        return self._get_details().outputs

    @property
    def charges(self) -> dict[str, Decimal]:
        """Each tax or fee, summed over the policy's rows.

        Example:
            This manual charges 1.50 for each car, and a tax of 2.5%.

            >>> import rater
            >>> manual = rater.load("example-household-auto@2009-07")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> driver = {"driver_id": "A", "birth_date": "1970-01-01"}
            >>> quote = manual.quote({"effective_date": "2009-01-01", "car": car, "driver": driver})
            >>> quote.total, quote.charges
            (Decimal('275.00'), {'car_fee': Decimal('1.50'), 'premium_tax': Decimal('6.88')})
        """
        return self._get_details().charges

    @property
    def amount_due(self) -> Decimal:
        """The total with the charges, which is what the insured pays.

        Example:
            >>> import rater
            >>> manual = rater.load("example-household-auto@2009-07")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> driver = {"driver_id": "A", "birth_date": "1970-01-01"}
            >>> quote = manual.quote({"effective_date": "2009-01-01", "car": car, "driver": driver})
            >>> quote.total, sum(quote.charges.values()), quote.amount_due
            (Decimal('275.00'), Decimal('8.38'), Decimal('283.38'))
        """
        return self._get_details().amount_due

    def steps(self) -> list["Step"]:
        """Return the worksheet as data, with a `Step` for each input, lookup and calculation.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> steps = manual.quote({"territory": 21, "bi_limit": "25/50"}).steps()
            >>> [(step.name, step.shown, step.cite) for step in steps if step.kind == "lookup"]
            [('liability_base.bi', '194', 'Table A4-1'), ('bi_factor', '1.00', 'Table C11-1')]
        """
        from rater.engine.steps import steps_of

        if self._steps is None:
            self._steps = steps_of(self._interpreted())
        return list(self._steps)

    def worksheet(self) -> str:
        """Return every lookup, step and rounding as text, with its citation and assumptions.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> print(manual.quote({"territory": 21, "bi_limit": "25/50"}).worksheet())
            Worksheet: ar-personal-auto@2008-05, ...
              bi
                liability_base[territory 21].bi                        194  Table A4-1 ...
                194 x 1.00 x 1                                      194.00
                bi = premium(...) = 194.00 rounded half up to 0.01  194.00
            <BLANKLINE>
            Total                                                   194.00
            ...
        """
        from rater.engine.worksheet import worksheet

        if self._worksheet is None:
            self._worksheet = worksheet(self._interpreted())
        return self._worksheet

    def _origin(self) -> tuple[PolicyRater, RatedRows]:
        """Return what the other parts are worked out from, or raise RaterError if that is lost."""
        if self._rated_by is None or self._rated is None:
            raise RaterError("This quote was made from its amounts alone. Quote the policy again.")
        return self._rated_by, self._rated

    def _interpreted(self) -> Policy:
        """Return the policy in the interpreter, which keeps the values that a worksheet shows."""
        rater, rated = self._origin()
        rows = rated[0] if isinstance(rated, tuple) else [rated]
        return Policy(rater.plan, rows, rater.style)

    def _get_details(self) -> Details:
        if self._details is None:
            rater, rated = self._origin()
            self._details = _work_out_details(rater, rated)
        return self._details

    def _summary(self) -> "Document":
        """Return the short table that a prompt or a notebook shows."""
        from rater.reports.summaries import quote_summary

        try:
            details = self._get_details()
        except RaterError:  # A quote that was read back from JSON has only its premiums.
            details = Details(rows=[], outputs={}, charges={}, amount_due=self.total)
        return quote_summary(
            self.manual,
            premiums=self.premiums,
            total=self.total,
            charges=details.charges,
            amount_due=details.amount_due,
            outputs=details.outputs,
        )

    def _parts(self) -> dict[str, object]:
        """Return what `to_frame` offers, by name. A function is called only if it is chosen."""
        return {
            "premiums": self.premiums,
            "rows": lambda: self.rows,
            "outputs": lambda: self.outputs,
            "charges": lambda: self.charges,
            "steps": self.steps,
        }

    def __copy__(self) -> "Quote":
        copy = Quote(self.manual, self.total, self.premiums)
        copy.__dict__.update(self.__dict__)
        return copy

    def __reduce__(self) -> tuple[object, ...]:
        # A pickle holds the details, steps and worksheet, ready worked out. They are far smaller
        # than the `PolicyRater` and its manual, which are left behind.
        if self._rated_by is not None:
            self._get_details()
            self.steps()
            self.worksheet()
        state = self.__dict__.copy()
        state.pop("_rated_by", None)
        state.pop("_rated", None)
        return Quote, (self.manual, self.total, self.premiums), state or None


# The rest of the package reaches a quote's private attributes through these functions, so that
# `Quote` itself shows users nothing but its public parts.


def new_quote(
    manual: str,
    total: Decimal,
    premiums: dict[str, Decimal],
    rater: PolicyRater,
    rated: RatedRows,
    warnings: list[str],
) -> Quote:
    """Make a quote that can work out its other parts, by asking the rater about the rated rows."""
    quote = Quote(manual, total, premiums)
    quote._rated_by = rater
    quote._rated = rated
    if warnings:
        quote._warnings = warnings
    return quote


def add_warning(quote: Quote, message: str) -> None:
    """Keep one more warning with a quote that has just been made."""
    quote._warnings = [*quote._warnings, message]


def warnings_of(quote: Quote) -> list[str]:
    """Return the warnings that came with a quote, such as that it buys no coverage."""
    return list(quote._warnings)


def plan_of(quote: Quote) -> Plan:
    """Return the checked edition that priced a quote, which must be fresh from the quoter."""
    rater, _ = quote._origin()
    return rater.plan


def interpreted(quote: Quote) -> Policy:
    """Return a quote's policy in the interpreter, with nothing worked out yet.

    Each call makes a new `Policy`. A quote that was pickled or read from JSON raises RaterError.
    """
    return quote._interpreted()


def _work_out_details(rater: PolicyRater, rated: RatedRows) -> Details:
    """Work out each row's results, and from those the policy's outputs, charges and amount due."""
    plan = rater.plan
    results: Results | None
    if isinstance(rated, tuple):
        cells_of_rows, results = rated
    else:
        cells_of_rows = [rated]
        results = rater.results(rater.reader.read_any(cells_of_rows))
    assert results is not None
    rows = []
    charges: dict[str, Decimal] = {}
    amount_due = Decimal(0)
    for cells, outcome in zip(cells_of_rows, rater.outcomes(results), strict=True):
        premiums = outcome.amounts  # once all else has been taken out
        total = premiums.pop("total")
        row_due = premiums.pop(DUE) if plan.charges else total
        amount_due = EXACT.add(amount_due, row_due)
        row_charges = {name: premiums.pop(name) for name in plan.charges if name in premiums}
        for name, amount in row_charges.items():
            charges[name] = EXACT.add(charges.get(name, 0), amount)
        risk = cells.get("risk")
        if risk not in plan.risks:  # It is blank, or spelt in another way.
            risk = plan.risk_of(risk)
        rows.append(QuoteRow(str(risk), premiums, outcome.outputs, total, row_charges))
    # Every row repeats the policy's outputs. `merged`, the manual's declarations, names them.
    policy_outputs = plan.merged.policy.outputs
    outputs = {
        name: value
        for name, value in rows[0].outputs.items()
        if name in policy_outputs or len(rows) == 1
    }
    return Details(rows, outputs, charges, amount_due)
