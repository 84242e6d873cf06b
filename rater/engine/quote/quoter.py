"""Rates one policy at a time, without numba or polars.

A `Quoter` reads a policy's rows into whole numbers, passes them to the Python function that
`source` generated from the manual, and turns the amounts that come back into Decimals:

    {"territory": 21, "bi_limit": "25/50"}  ->  {"bi": 19400, "total": 19400}  ->  a Quote of 194.00

`Manual.quote` and the service call `quote`. Small books and a manual's examples call `outcomes`.

A quote takes microseconds, so `quote` first assumes the best: one dict, under the inputs' own
names, that rates. Only if that fails does it flatten the policy, and then match its names loosely.
If there is still no premium, the interpreter works out why. A *hasty* quoter also assumes that no
value deserves a warning. A *doubtful* value may: a code such as `CA.`, say, or a date under another
edition. A policy that has one is handed to a *thorough* quoter, which reviews every policy in full.
"""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal, getcontext, setcontext
from functools import cached_property

from rater.engine.caller import warn_caller
from rater.engine.integers.encoding import decode
from rater.engine.integers.program import Probe, Program
from rater.engine.interpreter import Cells, Outcome, Policy
from rater.engine.quote.faults import refusal
from rater.engine.quote.input_names import Path, Row, Tidied, UnknownName
from rater.engine.quote.nesting import Nesting
from rater.engine.quote.result import Amounts, Quote, new_quote
from rater.engine.quote.review import Review
from rater.engine.quote.row_reader import Doubtful, RowReader
from rater.engine.quote.source import Compiled, RowResult
from rater.errors import Invalid
from rater.manual.resolve.outputs import as_output
from rater.manual.values import Code
from rater.reading.dates import date_order
from rater.reading.ids import read_id
from rater.reading.numbers import EXACT, UNSETTLED, Style, Unreadable

_LONGEST_ID_SHOWN = 60


class Quoter:
    """A rater of single policies under one edition. Threads may share it.

    Three helpers do the rest. `_read_row` turns a row's cells into *slots*, the list of encoded
    values that `compiled.rate` takes. `_nesting` flattens a nested policy into rows, each with its
    *path*, such as ("car", 0), for a fault to point to. `_names` matches loose spellings, such as
    "BI Limit", to the inputs.

    Args:
        program: The edition, as formulas on whole numbers.
        compiled: That program as a Python function.
        review: The checks that give a quote its warnings.
        style: What is known of the decimal mark and the order of dates in the inputs.
        warns: Whether to issue a quote's warnings. They are kept with the quote either way.
        is_hasty: Whether reading a doubtful value raises `Doubtful`. `quote` recovers from that,
            but `outcomes` does not, so a quoter for books must not be hasty.
    """

    def __init__(
        self,
        program: Program,
        compiled: Compiled,
        review: Review,
        style: Style = UNSETTLED,
        *,
        warns: bool = True,
        is_hasty: bool = False,
    ) -> None:
        plan = program.plan
        self.plan = plan
        self.compiled = compiled
        self.style = style
        self._program = program
        self._warns = warns
        self._label = plan.label
        self._unit = Decimal(1).scaleb(-plan.places, EXACT)  # the last place of every amount
        self._review = review
        self._is_hasty = is_hasty
        self._reviews_every_policy = review.depends_on_today or not is_hasty
        self._has_several_risks = len(plan.risks) > 1
        self._names = review.names
        self._nesting = Nesting(plan, self._names)
        doubts = review.doubts if is_hasty else None
        self._read_row = RowReader(plan, compiled, self._names, style, doubts).read
        # Whether `compiled.rate` gives one more result, after the rows', for the policy itself.
        self._has_policy_result = plan.policy.has_work
        # The charges, the amount due and the outputs, which `Quote.premiums` must leave out.
        self._not_premiums = {*plan.amounts, *plan.outputs} - {*plan.coverages, "total"}

    def quote(self, policy: object, ignore_unknown: bool = False) -> Quote:
        """Rate a policy in any form that `Manual.quote` takes, or raise Referred or Invalid."""
        if type(policy) is dict:
            rows = [policy.copy()]
            try:
                amounts = self.amounts(rows)
            except (KeyError, TypeError):  # It is nested, or has a loose name or an odd value.
                amounts = None
            if amounts is not None:
                return self._make_quote(rows, amounts)
        flat = self._nesting.flattened(policy)
        return self._quote_rows(flat.rows, flat.paths, ignore_unknown)

    def amounts(self, rows: Sequence[Cells]) -> Amounts | None:
        """Rate rows that use the inputs' own names. Return None if any of them is unrated.

        There is a dict for each row, and then one for the policy if it has rules or amounts of its
        own. Money is in units of the manual's last place, such as cents.

        A bad value gives None. But a name that is no input raises KeyError, and a value that cannot
        be hashed, such as a list, raises TypeError. `Doubtful` is a KeyError too, so the callers
        that catch those two also send a doubtful policy on the slower way, to `quote_tidied`.
        """
        slots = []
        try:
            for cells in rows:  # A plain loop is quicker here than `map` or a comprehension.
                slots.append(self._read_row(cells))
        except Unreadable:
            return None
        amounts = self.compiled.rate(slots)
        return None if None in amounts else amounts

    def outcomes(self, rows: Sequence[Cells]) -> list[Outcome]:
        """Rate one policy of a book, whose cells are plain values under the inputs' own names."""
        outcomes, _ = self.watched_outcomes(rows)
        return outcomes

    def watched_outcomes(
        self, rows: Sequence[Cells]
    ) -> tuple[list[Outcome], list[dict[str | Probe, int | Code]]]:
        """Return `outcomes`, and all that the generated function gave for the rows that it rated.

        That includes the key that each *probe* saw. A probe watches a table's `all other` row.
        """
        slots = []
        for cells in rows:
            with suppress(Unreadable):  # The row is dropped, so the count below falls short.
                slots.append(self._read_row(cells))
        results = [result for result in self.compiled.rate(slots) if result is not None]
        expected_count = len(rows) + 1 if self._has_policy_result else len(rows)
        if len(results) < expected_count:  # Something failed, and only the interpreter can say why.
            return Policy(self.plan, rows, self.style).outcomes(), results
        amounts = [
            {name: value for name, value in result.items() if type(name) is str}
            for result in results
        ]
        return self.decoded(amounts), results

    def decoded(self, amounts: Amounts) -> list[Outcome]:
        """Turn what `amounts` gave into an outcome for each row. The argument is used up."""
        if self._has_policy_result:  # The first row carries the policy's own amounts.
            policy_amounts = amounts.pop()
            for name, amount in policy_amounts.items():
                amounts[0][name] = amounts[0].get(name, 0) + amount
        outcomes = []
        for row_amounts in amounts:
            outputs = {}
            for name, type_ in self.plan.outputs.items():
                if name in row_amounts:
                    outputs[name] = as_output(decode(row_amounts.pop(name), type_), type_)
            outcomes.append(Outcome("rated", None, self._to_decimals(row_amounts), outputs))
        return outcomes

    def _to_decimals(self, amounts: RowResult) -> dict[str, Decimal]:
        """Turn a dict's whole units into Decimals in place, whatever the caller's context is."""
        unit = self._unit
        decimals: dict[str, Decimal] = amounts
        callers_context = getcontext()
        try:
            setcontext(EXACT)  # The operator is twice as fast as `EXACT.multiply`.
            for name, units in amounts.items():
                decimals[name] = unit * units
        finally:
            setcontext(callers_context)
        return decimals

    def _quote_rows(self, rows: list[Row], paths: list[Path], ignore_unknown: bool) -> Quote:
        """Quote a flattened policy, taking more trouble over its rows each time that they fail.

        They are tried as they stand, and then *tidied*: put under the inputs' own names. An input
        given twice is refused, and so is an unknown name unless `ignore_unknown` is set. `refusal`
        runs the interpreter, and returns the Referred or Invalid to raise.
        """
        if len(rows) > 1:
            _check_one_policy(rows)
        with suppress(KeyError, TypeError):
            if amounts := self.amounts(rows):
                return self._make_quote(rows, amounts)
        tidied = self._names.tidied(rows)
        unknown = [] if ignore_unknown else tidied.unknown
        if unknown or tidied.repeated:
            name_faults = self._names.faults([*unknown, *tidied.repeated], paths)
            raise refusal(Policy(self.plan, tidied.rows, self.style), paths, name_faults)
        return self.quote_tidied(tidied, paths)

    def quote_tidied(self, tidied: Tidied, paths: list[Path]) -> Quote:
        """Quote rows that have only the inputs' own names, or raise why they have no premium.

        A doubtful value sends the rows to the thorough quoter. Rows that fail get one more try if a
        date among them settles the order of day and month.
        """
        rows = tidied.rows
        try:
            amounts = self.amounts(rows)
        except Doubtful:
            return self._thorough.quote_tidied(tidied, paths)
        if amounts:
            return self._make_quote(rows, amounts, tidied.unknown)
        if style := self._style_settled_by(rows):
            return self._thorough_in(style).quote_tidied(tidied, paths)
        raise refusal(Policy(self.plan, rows, self.style), paths)

    @cached_property
    def _thorough(self) -> "Quoter":
        """The quoter for the policies that have a doubtful value."""
        return self._thorough_in(self.style)

    def _thorough_in(self, style: Style) -> "Quoter":
        """Make a quoter for a style that is not hasty, and so never raises `Doubtful`."""
        return Quoter(self._program, self.compiled, self._review, style, warns=self._warns)

    def _style_settled_by(self, rows: list[Row]) -> Style | None:
        """Return a new style if one date of the policy, such as 25/03/2024, settles the others."""
        if self.style.dates:
            return None
        texts = [raw for row in rows for raw in row.values() if isinstance(raw, str)]
        order = date_order(texts)
        return self.style._replace(dates=order) if order else None

    def _make_quote(
        self, rows: list[Row], amounts: Amounts, unknown: Sequence[UnknownName] = ()
    ) -> Quote:
        """Make the quote of some rated rows, and issue any warnings about them.

        The quote keeps `rows` and `amounts` themselves, so the caller must not change them later.
        """
        # A plain policy is one row whose amounts are just its premiums, so nothing needs summing.
        is_plain = len(amounts) == 1 and not self._not_premiums
        premiums = self._to_decimals(amounts[0] if is_plain else self._sum_premiums(amounts))
        total = premiums.pop("total")
        messages = (
            self._review.of_ignored_inputs(rows, self.style) if self._has_several_risks else []
        )
        if self._reviews_every_policy or unknown:
            messages += self._review.warnings(rows, unknown, self.style, not self._is_hasty)
        if not premiums:
            messages.append(f"This policy buys no coverage of {self._label}, so its total is zero.")
        if messages and self._warns:
            for message in messages:
                warn_caller(message)
        # The less that a kept quote holds, the less memory it faults in and the collector walks.
        rated = rows[0] if is_plain else (rows, amounts)
        return new_quote(self._label, total, premiums, self, rated, messages)

    def _sum_premiums(self, amounts: Amounts) -> dict[str, int]:
        """Sum each coverage, and the total, over the rows and the policy itself."""
        sums: dict[str, int] = {}
        for row_amounts in amounts:
            for name, amount in row_amounts.items():
                if name not in self._not_premiums:
                    sums[name] = sums.get(name, 0) + amount
        return sums


def _check_one_policy(rows: Sequence[Cells]) -> None:
    """Raise Invalid if the rows have different policy ids, or one that is damaged."""
    ids = set()
    for row in rows:
        raw = row.get("policy_id")
        if raw is None:
            continue
        text = str(raw).removesuffix(".0") if isinstance(raw, float) else str(raw)
        try:
            ids.add(read_id(text))
        except Unreadable as error:
            raise Invalid(f"policy_id {text[:_LONGEST_ID_SHOWN]!r} {error}") from None
    ids.discard(None)
    if len(ids) > 1:
        raise Invalid(f"A quote is of one policy, and these rows have {len(ids)} policy ids.")
