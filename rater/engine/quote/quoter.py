"""Rates one policy at a time, without numba or polars, for `Manual.quote` and the service.

A `Quoter` reads a policy's rows into *slots*, which are lists of whole numbers. It passes those to
the Python function that the module `source` generated from the manual. That gives the *results*, a
dict of whole numbers for each row, from which the quote is made:

    {"territory": 21, "bi_limit": "25/50"}  ->  [{"bi": 19400, "total": 19400}]  ->  194.00

A quote takes microseconds, so a policy gets only as much trouble as it needs. Its rows are *plain*
if each name is spelt exactly as an input is, each value can be read, and no value is doubtful. A
*doubtful* value is one that may deserve a warning. An example is the state "Calif" where a table
lists "California" and has a row for all other states.

    the policy                   what is done
    one plain dict that rates    It is rated as it stands.
    any other with plain rows    It is flattened into a list of rows, and they are rated.
    all the rest                 It is flattened, its names are matched loosely, and it is rated.
                                 If a value is doubtful, the policy is then reviewed for warnings.

If the rows do not rate, `diagnosis` finds all that is wrong with them, and the quoter raises that.
"""

from collections.abc import Sequence
from functools import cached_property

from rater.engine.caller import warn_caller
from rater.engine.integers.graph import OpGraph
from rater.engine.interpreter import Cells, Outcome
from rater.engine.quote.diagnosis import Diagnosis
from rater.engine.quote.faults import FailedPolicy
from rater.engine.quote.input_names import Path, Row, UnknownName
from rater.engine.quote.nesting import FlatPolicy, Nesting
from rater.engine.quote.policy_rater import PolicyRater, Results
from rater.engine.quote.result import Quote, new_quote
from rater.engine.quote.review import Review
from rater.engine.quote.row_reader import RowReader
from rater.engine.quote.source import Compiled
from rater.errors import Invalid
from rater.reading.dates import date_order
from rater.reading.ids import read_id
from rater.reading.numbers import UNSETTLED, Style, Unreadable
from rater.reading.words import heading

_LONGEST_ID_SHOWN = 60


class Quoter:
    """A rater of single policies under one edition. Threads may share it.

    Args:
        graph: The edition, as formulas on whole numbers.
        compiled: That op graph as a Python function.
        review: The checks that give a quote its warnings.
        style: What is known of the decimal mark and the order of dates in the inputs.
        warns: Whether to issue a quote's warnings. They are kept with the quote either way.
        passed_over: The headings of names that are no fault even if this edition lacks them, such
            as the inputs of a program's other editions.
    """

    def __init__(
        self,
        graph: OpGraph,
        compiled: Compiled,
        review: Review,
        style: Style = UNSETTLED,
        *,
        warns: bool = True,
        passed_over: frozenset[str] = frozenset(),
    ) -> None:
        plan = graph.plan
        self.plan = plan
        self._graph = graph
        self._compiled = compiled
        self._review = review
        self._warns = warns
        self._passed_over = passed_over
        self._label = plan.label
        self._names = review.names
        self._nesting = Nesting(plan, self._names)
        self._raters: dict[Style, PolicyRater] = {}
        self._rater = self._rater_for(style)  # for every policy but one that settles its own dates
        self._read_plain = self._rater.reader.read_plain
        # The charges, the amount due and the outputs, which `Quote.premiums` must leave out.
        self._not_premiums = {*plan.amounts, *plan.outputs} - {*plan.coverages, "total"}

    def quote(self, policy: object, ignore_unknown: bool = False) -> Quote:
        """Rate a policy in any form that `Manual.quote` takes, or raise Referred or Invalid."""
        if type(policy) is dict:
            rows = [policy.copy()]
            if slots := self._read_plain(rows):
                results = self._compiled.rate(slots)
                if None not in results:
                    return self._make_quote(self._rater, rows, results)
        nesting = self._lenient_nesting if ignore_unknown else self._nesting
        flat = nesting.flattened(policy)
        if len(flat.rows) > 1:
            _check_one_policy(flat.rows)
        slots = self._read_plain(flat.rows)
        if not slots:
            return self._quote_carefully(flat, ignore_unknown)
        results = self._compiled.rate(slots)
        if None in results:
            raise self._diagnosed(self._rater, flat.rows, flat.paths).refusal()
        return self._make_quote(self._rater, flat.rows, results)

    def outcomes(self, rows: Sequence[Cells]) -> list[Outcome] | None:
        """Rate rows that use the inputs' own names. Return None if any of them is unrated."""
        results = self._rater.results(self._rater.reader.read_any(rows))
        return None if results is None else self._rater.outcomes(results)

    def _quote_carefully(self, flat: FlatPolicy, ignore_unknown: bool) -> Quote:
        """Quote a policy whose rows are not plain, or raise why it has no premium.

        An input that is given twice is refused, and so is an unknown name unless `ignore_unknown`
        is set.
        """
        tidied = self._names.tidied(flat.rows)
        rows = tidied.rows
        unknown = tidied.unknown
        if self._passed_over:
            unknown = [
                name for name in unknown if heading(str(name.written)) not in self._passed_over
            ]
        refused_unknown = [] if ignore_unknown else unknown
        if refused_unknown or tidied.repeated:
            name_faults = self._names.faults([*refused_unknown, *tidied.repeated], flat.paths)
            error = Invalid(name_faults[0].reason)
            error.faults = name_faults + self._diagnosed(self._rater, rows, flat.paths).faults()
            raise error
        rater = self._rater
        read = rater.reader.read_any(rows)
        if read.has_unreadable:  # The cell may be a date with two readings, such as 03/04/2024.
            rater = self._rater_for(_settled_style(rater.style, rows))
            read = rater.reader.read_any(rows)
        results = rater.results(read)
        if results is None:
            raise self._diagnosed(rater, rows, flat.paths).refusal()
        return self._make_quote(rater, rows, results, unknown, read.has_doubtful)

    def _rater_for(self, style: Style) -> PolicyRater:
        if style not in self._raters:
            reader = RowReader(self.plan, self._compiled, self._names, style, self._review.doubts)
            self._raters[style] = PolicyRater(self.plan, self._compiled, reader)
        return self._raters[style]

    @cached_property
    def _lenient_nesting(self) -> Nesting:
        return Nesting(self.plan, self._names, passes_over=True)

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return Diagnosis(self._graph, self._compiled)

    def _diagnosed(self, rater: PolicyRater, rows: list[Row], paths: list[Path]) -> FailedPolicy:
        """Find every failure in some rows, each of which stood at a path in the given policy."""
        failures = self._diagnosis.failures(rater.reader.read_any(rows).slots)
        return FailedPolicy(self.plan, rater.style, rows, paths, failures)

    def _make_quote(
        self,
        rater: PolicyRater,
        rows: list[Row],
        results: Results,
        unknown: Sequence[UnknownName] = (),
        has_doubtful: bool = False,
    ) -> Quote:
        """Make the quote of some rated rows, and issue any warnings about them.

        Args:
            rater: What rated the rows.
            rows: The rows, which the quote keeps. The caller must not change them later.
            results: Their results, which the quote may keep too.
            unknown: The names that were passed over.
            has_doubtful: Whether any value is doubtful.
        """
        # The results of one row that has nothing but premiums need no summing. They are not kept
        # either, since a caller that keeps many quotes is slowed by the memory that they take.
        is_only_premiums = len(results) == 1 and not self._not_premiums
        premiums = rater.as_money(results[0] if is_only_premiums else self._sum_premiums(results))
        rated = rows[0] if is_only_premiums else (rows, results)
        total = premiums.pop("total")
        messages = self._review.warnings(rows, unknown, rater.style, has_doubtful)
        if not premiums:
            messages.append(f"This policy buys no coverage of {self._label}, so its total is zero.")
        if messages and self._warns:
            for message in messages:
                warn_caller(message)
        return new_quote(self._label, total, premiums, rater, rated, messages)

    def _sum_premiums(self, results: Results) -> dict[str, int]:
        """Sum each coverage, and the total, over the rows and the policy itself."""
        sums: dict[str, int] = {}
        for result in results:
            for name, units in result.items():
                if name not in self._not_premiums:
                    sums[name] = sums.get(name, 0) + units
        return sums


def _settled_style(style: Style, rows: list[Row]) -> Style:
    """Return the style with the order of day and month, if a date such as 25/03/2024 shows it."""
    if style.dates:
        return style
    texts = [raw for row in rows for raw in row.values() if isinstance(raw, str)]
    return style._replace(dates=date_order(texts))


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
