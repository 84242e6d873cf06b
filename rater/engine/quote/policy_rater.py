"""Rates the rows of one policy in one style of numbers and dates, and decodes what comes back.

The function that `source` generated gives a policy's *results*: a dict for each row, and then one
for the policy itself if it has rules or amounts of its own. They are *encoded* as whole numbers, so
money is in units of the manual's last place:

    rows       [{"territory": 21, "bi_limit": "25/50"}]
    results    [{"bi": 19400, "total": 19400}]
    outcomes   [Outcome("rated", None, {"bi": Decimal("194.00"), "total": Decimal("194.00")}, {})]

A `Quoter` has a `PolicyRater` for each style. A `Quote` keeps the one that rated it, to work out
its rows' own amounts if they are asked for.
"""

from decimal import Decimal, getcontext, setcontext

from rater.engine.integers.encoding import decode
from rater.engine.interpreter import Outcome
from rater.engine.quote.row_reader import ReadRows, RowReader
from rater.engine.quote.source import Compiled
from rater.manual.plan import Plan
from rater.manual.resolve.outputs import as_output
from rater.reading.numbers import EXACT

Results = list[dict[str, int]]


class PolicyRater:
    """A generated function, with the reader of its rows for one style. Threads may share it."""

    def __init__(self, plan: Plan, compiled: Compiled, reader: RowReader) -> None:
        self.plan = plan
        self.reader = reader
        self.style = reader.style
        self._compiled = compiled
        self._unit = Decimal(1).scaleb(-plan.places, EXACT)  # the last place of every amount

    def results(self, read: ReadRows) -> Results | None:
        """Rate rows that `reader` has just read. Return None if any of them is unrated."""
        if read.has_unreadable:
            return None
        results = self._compiled.rate(read.slots)
        return None if None in results else results

    def outcomes(self, results: Results) -> list[Outcome]:
        """Decode a rated policy's results into an outcome for each row."""
        rows = [result.copy() for result in results]
        if self.plan.policy.has_work:  # The first row carries the policy's own amounts.
            for name, units in rows.pop().items():
                rows[0][name] = rows[0].get(name, 0) + units
        outcomes = []
        for row in rows:
            outputs = {}
            for name, type_ in self.plan.outputs.items():
                if name in row:
                    outputs[name] = as_output(decode(row.pop(name), type_), type_)
            outcomes.append(Outcome("rated", None, self.as_money(row), outputs))
        return outcomes

    def as_money(self, units_by_name: dict[str, int]) -> dict[str, Decimal]:
        """Turn whole units, such as cents, into Decimals, whatever the caller's context is."""
        unit = self._unit
        money = {}
        callers_context = getcontext()
        try:
            setcontext(EXACT)  # The operator is twice as fast as `EXACT.multiply`.
            for name, units in units_by_name.items():
                money[name] = unit * units
        finally:
            setcontext(callers_context)
        return money
