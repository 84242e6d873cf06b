"""The `Plan` itself, and the risks, coverages and examples that it holds.

A *plan* is one edition of a manual, checked and turned into typed formulas, whose parts are the
*nodes* in `nodes.py`. `resolve/assemble.py` makes it, and every way of rating runs it. A *risk* is
a kind of row in a book, such as a car or a driver:

    risk car { input age: integer       Plan(risks={"car": Risk(
               coverage bi = 100 }  ->      inputs={"age": ...}, coverages={"bi": Coverage(...)})})
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from msgspec import Struct

from rater.language.source import Problem, Span
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import Entry, MergedEdition
from rater.manual.inputs import Input
from rater.manual.plan.nodes import (
    Node,
)
from rater.manual.plan.walking import walk
from rater.manual.tables.table import Table
from rater.manual.values import Code, Source, Type, Value
from rater.reading.numbers import POINT, Style, Unreadable

# Put in a row's `risk` cell where its file is damaged, so that no cell of that row is trusted.
UNREAD_ROW = "\0"
# The column that holds the total with the charges, in a manual that has any.
DUE = "amount_due"


class Coverage(Struct, eq=False):
    """A column of the rated book: `coverage bi when bi_limit given = ...`.

    A `charge`, an `output` and a step that is shown as a column have the same form.

    Attributes:
        bought: The condition after `when`, or a constant yes if there is none. For a step that is
            shown, it is a test that the step has a value in this row.
        amount: The formula after `=`. It is worked out only if `bought` holds.
        charged: The amount if it is bought. Otherwise it is zero or, for an output, a stand-in.
        title: Its name for readers.
        fully_earned: Whether a mid-term change never returns any of it.
    """

    bought: Node
    amount: Node
    charged: Node
    title: str | None = None
    fully_earned: bool = False


class Mix(Struct):
    """A `mix`: how often values of inputs occur together. Sample books are drawn from it.

    Attributes:
        columns: The names of the inputs. In the policy's mix, a risk's name heads its row count.
        rows: For each column a value, a range to draw from, or None for a blank. A range is in
            units of the last decimal place, so 1.0 to 2.5 of a `decimal(1)` is `range(10, 26)`.
        weights: How often each row occurs, relative to the others.
        source: The edition that declares it, with its citations.
    """

    columns: tuple[str, ...]
    rows: list[list[Value | range | None]]
    weights: list[float]
    source: Source


class Risk(Struct, eq=False):
    """The formulas for one kind of row, `risk car { ... }`, or for the `policy { ... }` itself.

    Attributes:
        name: The risk's name, or "policy".
        inputs: The inputs that this block declares.
        checks: What must not fail for a row to be rated: its inputs, and then its rules.
        coverages: The premiums, which add up to `total`.
        charges: The taxes and fees, which are outside `total`.
        outputs: The results that are not money. Each risk has the policy's too, since those are
            repeated on every row, and the policy has none.
        total: The sum of the coverages. It fails if a check or a coverage does.
        due: The total with the charges, if the manual has any.
        result: The total again, but failing also if a charge or an output does. To rate a row is
            to work this out. Like `total`, it is None only while the plan is being made.
        shown: Steps and lookups that were asked for as columns. They never make a row fail.
        mixes: The block's mixes, if the edition was checked with its examples.
        title: Its name for readers.
    """

    name: str
    inputs: dict[str, Input] = {}
    checks: list[Node] = []
    coverages: dict[str, Coverage] = {}
    charges: dict[str, Coverage] = {}
    outputs: dict[str, Coverage] = {}
    total: Node | None = None
    due: Node | None = None
    result: Node | None = None
    shown: dict[str, Coverage] = {}
    mixes: list[Mix] = []
    title: str | None = None

    @property
    def has_work(self) -> bool:
        """Whether it has anything to check or to price. A policy often has not."""
        return bool(self.checks or self.coverages or self.charges)

    def roots(self) -> list[Node]:
        """Return the formulas that rate a row, in the order in which they are worked out.

        The last is `result`, which leads to all the others.
        """
        roots = list(self.checks)
        for coverage in self.coverages.values():
            roots += [coverage.bought, coverage.amount]
        if self.result:
            roots.append(self.result)
        return roots


class Expected(Struct):
    """One result that an example must give, such as `bi = 194`.

    Attributes:
        name: The name before `=`, or "the formula" if more than a name stands there.
        node: The formula, to be worked out on the example's first row. It is None for a column of
            money, which is compared over the whole policy.
        value: The value after `=`.
        span: The place of that value.
    """

    name: str
    node: Node | None
    value: Value
    span: Span


class Example(Struct):
    """A policy with known results, which `rater check` rates: `example "..." { ... } gives ...`.

    Attributes:
        rows: The cells of each row of the policy, by the input's name.
        expected: The results that it must give.
        outcome: If it must not be rated, its status and words that its reason must hold.
        style: How its numbers and dates are written.
    """

    title: str
    span: Span
    rows: list[dict[str, str]]
    expected: list[Expected]
    outcome: tuple[str, str] | None
    style: Style = POINT


class Layer(Struct):
    """One edition in the chain that a plan is made of, with the days on which it starts.

    `effective` is the day for new business, and `renewals` the day for renewals.
    """

    source: Source
    effective: date | None
    renewals: date | None


class Plan(Struct, eq=False, weakref=True):
    """All that is needed to rate under one edition of a manual.

    Attributes:
        manual: The manual's name.
        edition: The edition's name.
        fingerprint: A hash of the text of its rules and tables.
        layers: The editions that it extends, the lowest first, and last the edition itself.
            `merged.layers` is the same chain, with each edition's declarations.
        tables: The tables that are in use.
        risks: The formulas for each kind of row.
        policy: The formulas of the `policy` block, which may be empty.
        kind: The input that reads a book's `risk` column, which says what kind of row each is.
        default_risk: The risk of a row that names none.
        coverages: The names of the coverages, of all the risks and the policy.
        places: The decimal places of every column of money.
        merged: The declarations that it was made from.
        in_use: Those of them that a column, a rule or an input leads to.
        files: The files that have been read from the folders of those editions.
        charges: The names of the charges.
        outputs: The type of each output, and of any step that is shown as a column.
        warnings: What the lints found.
        examples: The edition's own examples, if it was checked with them.
    """

    manual: str
    edition: str
    fingerprint: str
    layers: list[Layer]
    tables: dict[str, Table]
    risks: dict[str, Risk]
    policy: Risk
    kind: Input
    default_risk: str | None
    coverages: list[str]
    places: int
    merged: MergedEdition
    in_use: set[Entry]
    files: list[Path]
    charges: list[str] = []
    outputs: dict[str, Type] = {}
    warnings: list[Problem] = []
    examples: list[Example] = []

    @property
    def top_layer(self) -> Edition:
        """The edition that was checked, which lies over any that it extends."""
        return self.merged.layers[-1]

    @property
    def label(self) -> str:
        """Its full name, as `manual@edition`."""
        return f"{self.manual}@{self.edition}"

    @property
    def amounts(self) -> list[str]:
        """The names of a rated book's columns of money, in order."""
        if self.charges:
            return [*self.coverages, "total", *self.charges, DUE]
        return [*self.coverages, "total"]

    def title_of(self, column: str) -> str | None:
        """Return the first title that any risk gives to a coverage, charge or output."""
        for risk in (*self.risks.values(), self.policy):
            coverage = (risk.coverages | risk.charges | risk.outputs).get(column)
            if coverage and coverage.title:
                return coverage.title
        return None

    def risk_of(self, cell: object) -> str:
        """Return the risk that a row's `risk` cell names, or raise `Unreadable` with the reason."""
        if cell == UNREAD_ROW:
            raise Unreadable("it could not be read")
        named = self.kind.read(cell, POINT)
        if named is None and self.default_risk is None:
            raise Unreadable(self.kind.blank_reason())
        return named.spelling if isinstance(named, Code) else str(self.default_risk)

    def inputs_of(self, risk: str) -> dict[str, Input]:
        """Return the inputs that a row of a risk may hold: its own, and the policy's."""
        return self.risks[risk].inputs | self.policy.inputs

    def input_names(self) -> list[str]:
        """Return the name of every input, once each."""
        return list(dict.fromkeys(name for risk in self.risks for name in self.inputs_of(risk)))

    def nodes(self) -> Iterator[Node]:
        """Yield every node that rating may work out, once each."""
        risks = (*self.risks.values(), self.policy)
        roots = [root for risk in risks for root in risk.roots()]
        # A shown column is left blank where its value fails. So its `bought` tries the value, and
        # leads to every node of its `amount`.
        roots += [column.bought for risk in risks for column in risk.shown.values()]
        return walk(roots)
