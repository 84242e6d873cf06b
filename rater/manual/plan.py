"""The plan: one edition of a manual, checked and turned into typed formulas.

`manual.check` makes the plan, and all three ways of rating run it: the interpreter directly, and
quotes and kernels once it is lowered to whole numbers. `engine/interpreter.py` is the reference for
what each node means.

A `Plan` has a `Risk` for each kind of row in a book, such as a car or a driver, and one for the
policy. A risk has `Coverage`s, and their formulas are made of *nodes*:

    define base = rates[territory]
    coverage bi when bi_limit given = round(base * 1.1, 2)

    Coverage(
        bought=Given(bi_limit),
        amount=Bounded(Step("bi", Round(Product(
            Step("base", Lookup(rates, Field(territory))),
            Constant(1.1),
        )))),
    )

These rules hold for every node:

- No name is left to look up. Each use of a *step*, a named formula such as `base`, points at the
  step's own node, so the formulas form a graph without circles. Two nodes are equal only if they
  are the same object.
- A node either has a value or *fails*. A failure leaves the row `referred` (the manual has no price
  for it) or `invalid` (its data is bad), and makes whatever needs that node fail too.
- Arguments are worked out from left to right, and only when needed. The first that fails gives the
  row its *reason*, the text that says why it was not rated.
- Arithmetic is exact. Only `Round` rounds.

The *resolver* is the type checker that makes the nodes from the rules' text. This module holds the
nodes, then the plan that contains them, and last some ways to walk a formula.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Literal, TypeVar

from msgspec import Struct

from rater.language.source import Problem, Span
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import Entry, MergedEdition
from rater.manual.functions import Function
from rater.manual.inputs import Input
from rater.manual.prefixes import Prefixes
from rater.manual.tables.index import Index
from rater.manual.tables.table import Table
from rater.manual.values import NOT_GIVEN, Code, Source, Type, Value, show
from rater.reading import arithmetic
from rater.reading.numbers import POINT, Style, Unreadable

# Put in a row's `risk` cell where its file is damaged, so that no cell of that row is trusted.
UNREAD_ROW = "\0"
# The column that holds the total with the charges, in a manual that has any.
DUE = "amount_due"

Comparison = Literal["is", "<", "<=", ">", ">="]
Connective = Literal["and", "or", "not"]
Reduction = Literal["sum", "min", "max", "same", "first"]
RoundingMode = arithmetic.RoundingMode
RealFunction = Literal["power", "exp", "ln", "sqrt"]
Status = Literal["referred", "invalid"]
_T = TypeVar("_T")


class _Node(Struct, eq=False):
    """The base of every node.

    Attributes:
        type: The type of its value.
        args: The nodes that it needs from the same row. `parts` adds those from other rows.
    """

    type: Type
    args: tuple["Node", ...]


# Values and names


class Constant(_Node):
    """A value that is written out: `1.15`, `"frame"`, `25/50`, `2024-07-01` or `yes`.

    Attributes:
        is_stand_in: Whether it only fills a place that needs a value of its type, such as the other
            branch of a `Choose`. No result depends on the value of a stand-in.
    """

    value: Value
    is_stand_in: bool = False


class Field(_Node):
    """An input's value in this row: `age`. It fails if the cell is bad or blank.

    An input with a default is `Choose(Given, Field, default)`. An input of the policy is an
    `Aggregate` of the `Field` of every row.
    """

    input: Input


class Given(_Node):
    """Whether this row has a value for an input: `age given`. It fails if the cell is bad."""

    input: Input


class Step(_Node):
    """A name for its one argument: `define base = ...`. Worksheets show a value under this name.

    Attributes:
        name: The name as declared or, for what is read from another row, such as `depot.in_city`.
        role: What is named: a "step", "function" (one call of it), "coverage", "charge", "output",
            "rule", "input" (with its default), "member" (of another row) or "built-in". The last is
            for `share(amount, weight, places)`, which splits an amount among a policy's rows.
        source: The edition that declares it, with its citations.
        span: Its place in the rules.
    """

    name: str
    role: str
    source: Source
    span: Span


# Arithmetic


class Sum(_Node):
    """Its arguments added or subtracted: `a + b - c`, whose `signs` are (1, 1, -1), or `-a`."""

    signs: tuple[int, ...]


class Product(_Node):
    """Its arguments multiplied: `a * b * c`."""


class Quotient(_Node):
    """Its first argument divided by its second: `a / b`. It fails if the divisor is zero.

    The value is an exact fraction, and `type.places` is None, unless it is sure to terminate, as
    `premium / 100` is.

    Attributes:
        step: The name of the declaration that it is written in, for the reason if it divides by 0.
    """

    step: str


class Round(_Node):
    """Its one argument rounded to a multiple of `increment`: `round(x to 0.25, up)`.

    For `round(x, 2)` the increment is 0.01, and the mode is "half up".
    """

    increment: Decimal
    mode: RoundingMode


class Extreme(_Node):
    """The least or the greatest of its arguments: `min(a, b)`. They are numbers, or dates.

    With one argument, `min(x)` ranges over the policy's rows, and is an `Aggregate` instead.
    """

    operator: Literal["min", "max"]


class Real(_Node):
    """A power, root or logarithm: `power(x, y)`, `exp(x)`, `ln(x)` or `sqrt(x)`.

    Its value may be no fraction at all. So `type.real` is set here, and on all that is computed
    from it, up to the `Round` or `Compare` that makes the result exact again.

    Attributes:
        step: The name of the declaration that it is written in, for the reason if it has no value.
    """

    function: RealFunction
    step: str


class Call(_Node):
    """A built-in function of its arguments: `year(built)` or `per_person(bi_limit)`.

    The resolver also adds calls that are not written. `date - date` is one. Another turns a limit
    of insurance into a number, as in `pd_limit / 1000`: a limit may be split, like 25/50, so it is
    a type of its own.
    """

    function: Function


class Recode(_Node):
    """The code that its arguments' values pick from a list: `join(primary, secondary)`.

    The resolver also adds some that are not written, such as one that gives the longest prefix of
    each of an input's choices. It never fails itself.

    Attributes:
        results: The code for every combination of values that the arguments can have. Those are
            codes or whole numbers.
        name: The function that the rules call, for worksheets. It is empty if they call none.
    """

    results: dict[tuple[Value, ...], Code]
    name: str


# Conditions and failures


class Compare(_Node):
    """A comparison of its two arguments: `age < 25` or `zone is "coast"`.

    `is not`, `in (a, b)` and `in 1 .. 5` are written out with this and `Logic`.
    """

    operator: Comparison


class Logic(_Node):
    """Conditions combined: `a and b and c`, `a or b` or `not a`. It stops at one that decides."""

    operator: Connective


class Choose(_Node):
    """One of two values: `if a then b else c`, whose arguments are (a, b, c).

    Only the branch that is taken is worked out.
    """


class Then(_Node):
    """The value of its last argument, once the others are worked out and none has failed.

    No rule text spells it. The resolver uses it to put checks before a value, such as a risk's
    rules before its total. With one argument it gives a value another type. It is also a new
    object, about which the resolver can record facts that do not hold for the argument.

    Attributes:
        name: The name of an input such as `input home: key of depot.depot_id`, if this is that
            input's node. The last argument is then the value of `home`, and the others check that
            exactly one depot has that `depot_id`.
    """

    name: str | None = None


class Fail(_Node):
    """A failure that always happens if it is reached: `refer "..."` or `invalid "..."`.

    Attributes:
        pieces: The text of the reason, around the values of the arguments. `refer "age {age} is
            too low"` has the argument `age`, and the pieces ("age ", " is too low").
    """

    status: Status
    pieces: tuple[str, ...]


class Bounded(_Node):
    """Its one argument, on its way into the column `name`. It fails if it is too large for that.

    No rule text spells it. Every coverage, charge, total and numeric output is wrapped in one.
    """

    name: str


# Tables


class Lookup(_Node):
    """A figure from a table: `base[territory, age].bi`. If there is none, it fails as `referred`.

    Its arguments are the keys, then one `x given` for each key in `blankable`, and last the longest
    prefix of each key in `prefixes`.

    Attributes:
        index: The table, arranged for searching by keys of these types.
        column: The position, from 0, of the figure among the table's columns other than its keys.
        labels: What a reason calls each key.
        blankable: The positions, from 0, of the keys that may be blank. A blank one takes the
            table's row `not given`.
        prefixes: For each key that is declared as `prefix`, by its position, those that it lists.
    """

    index: Index
    column: int
    labels: tuple[str, ...]
    blankable: tuple[int, ...] = ()
    prefixes: dict[int, Prefixes] = {}

    @property
    def keys(self) -> tuple["Node", ...]:
        """The formulas between the square brackets."""
        return self.args[: len(self.labels)]

    def split_arguments(self, args: Sequence[_T]) -> tuple[list[_T], dict[int, _T], dict[int, _T]]:
        """Sort something for each argument into the keys, the `x given` tests and the prefixes.

        The last two are by the position of their key.
        """
        key_count = len(self.labels)
        first_prefix = key_count + len(self.blankable)
        tests = dict(zip(self.blankable, args[key_count:first_prefix], strict=True))
        prefixes = dict(zip(self.prefixes, args[first_prefix:], strict=True))
        return list(args[:key_count]), tests, prefixes

    def key_values(self, values: Sequence[Value]) -> list[Value]:
        """Return the keys to search for, given each argument's value.

        A blank is `NOT_GIVEN`. A prefix is spelt as the whole code, which is what reasons show.
        """
        keys, are_given, prefixes = self.split_arguments(values)
        for key, prefix in prefixes.items():
            respelt = Code(prefix)
            respelt.spelling = show(keys[key])
            keys[key] = respelt
        for key, is_given in are_given.items():
            if not is_given:
                keys[key] = NOT_GIVEN
        return keys


# The other rows of the policy. The *asker* is the row whose formula is being worked out, which rule
# text calls `this`. A row that it ranges over is a *counted* row.


class Join(Struct, eq=False):
    """The part of an `Aggregate` or a `Rank` that gives each asker its own group of rows.

    In `count(van when depot is this.depot_id)` a van's key is `depot`, and the asker's key is
    `depot_id`. An asker takes the rows whose keys equal its own. Its keys are the arguments of the
    node that has the join.

    Attributes:
        asker: The risk of the rows that ask.
        members: For each risk that is counted, the condition on which a row takes part, and its
            keys. In the example that is `{"van": (yes, (depot,))}`.
    """

    asker: str
    members: dict[str, tuple["Node", tuple["Node", ...]]]


class Aggregate(_Node):
    """One value from many rows of the policy: `sum(value of van when value > 0)`.

    `count`, `any`, `average` and `share` are all written out with it. So are `the(depot when ...)`,
    which finds the one such row, and `depot.in_city`, which reads a value from another row.

    Without a `join` it has no arguments, and is the same for every row of the policy. A sum of no
    rows is 0, and any other operator fails if no row counts.

    Attributes:
        operator: How the values are combined. Besides "sum", "min" and "max", there is "first", the
            value of the first row that counts, and "same", the value that they must all agree on.
        terms: For each risk that is counted, the condition on which a row counts, and its value.
        text: What worksheets and reasons call it, such as `sum(value when ...)`. It may be empty.
        input: For "same", the input of the policy that it reads.
        join: The group of rows that each asker takes, for a `this.` or a read of another row.
        paired: Whether the terms need both rows, as in `count(driver when born < this.born)`. They
            are then worked out for every pair, and read either row only through `Paired`.
    """

    operator: Reduction
    terms: dict[str, tuple["Node", "Node"]]
    text: str
    input: Input | None = None
    join: Join | None = None
    paired: bool = False


class HasRows(_Node):
    """Whether any row counts toward its one argument, an `Aggregate`.

    It is what `x given` becomes for an input of the policy.
    """


class Rank(_Node):
    """1 plus the rows of the asker's group that sort before it: `rank(van by value descending)`.

    Its arguments are the asker's keys, and the join has the counted rows' keys in the same order:
    first any that must be equal, and then those to sort by. Tied rows keep the book's order.

    Attributes:
        descending: For each key to sort by, whether the largest comes first.
        text: What worksheets call it, such as `rank(van by value)`. It may be empty.
    """

    join: Join
    descending: tuple[bool, ...]
    text: str


class Paired(_Node):
    """A value of one of the two rows in the terms of a paired `Aggregate`.

    In `born < this.born` each side is a `Paired`. It has no arguments, since the pair does not work
    `node` out: one of the rows does.

    Attributes:
        node: The value to read.
        of_asker: Whether it is read from the asker, and not from the counted row.
    """

    node: "Node"
    of_asker: bool


# No rule text gives these two. `derived.step_columns` adds them, to show steps in a rated book.


class Succeeds(_Node):
    """Whether its one argument has a value. It never fails itself."""


class RowTaken(_Node):
    """The number, from 1, of the table's row that its one argument, a `Lookup`, takes.

    Of two rows that are interpolated it is the lower. Where each slice of an amount has a row of
    its own, such as `first 1000` and `next 4000`, it is the row of the highest slice reached.
    """


# A match over this ends in assert_never, so that mypy names each place that lacks a new one.
Node = (
    Constant
    | Field
    | Given
    | Step
    | Sum
    | Product
    | Quotient
    | Round
    | Compare
    | Logic
    | Choose
    | Then
    | Call
    | Recode
    | Extreme
    | Lookup
    | Fail
    | Bounded
    | Real
    | Aggregate
    | HasRows
    | Rank
    | Paired
    | Succeeds
    | RowTaken
)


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


class Plan(Struct, eq=False):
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


def parts(node: Node) -> tuple[Node, ...]:
    """Return all that a node needs directly: its arguments, and what it has other rows work out."""
    if isinstance(node, Paired):
        return (node.node,)
    if not isinstance(node, Aggregate | Rank):
        return node.args
    needed = list(node.args)
    if node.join:
        for takes_part, keys in node.join.members.values():
            needed += [takes_part, *keys]
    if isinstance(node, Aggregate):
        for counts, value in node.terms.values():
            needed += [counts, value]
    return tuple(needed)


def walk(roots: Iterable[Node], parts: Callable[[Node], Sequence[Node]] = parts) -> Iterator[Node]:
    """Yield each node that the roots lead to, once, going depth first and from left to right.

    Pass another function as `parts` to follow only some of what each node needs.
    """
    seen: set[Node] = set()
    waiting = list(roots)[::-1]
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            yield node
            waiting.extend(reversed(parts(node)))


def reads_a_row(node: Node) -> bool:
    """Tell whether a value can differ between the rows of one policy. `sum(age)` cannot."""
    for part in walk([node], lambda parent: parent.args):
        if isinstance(part, Field | Given | Rank | Paired):
            return True
        if isinstance(part, Aggregate) and part.join:
            return True
    return False


def bare(node: Node) -> Node:
    """Return the formula behind any `Step`s that name it."""
    while isinstance(node, Step):
        node = node.args[0]
    return node


def label(node: Node) -> str | None:
    """Return what a message calls a value, or None if it is no input and has no name of its own."""
    if isinstance(node, Paired):
        return label(node.node)
    if isinstance(node, Then) and node.name:
        return node.name
    if isinstance(node, Field | Aggregate) and node.input:
        return node.input.name
    if isinstance(node, Step) and node.role not in ("function", "built-in"):
        return node.name
    return None
