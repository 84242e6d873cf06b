"""The plan: a checked manual, as typed formulas. All three ways of rating run this.

Parts are worked out left to right, and only when needed; the first that fails gives the reason.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Literal

from msgspec import Struct

from rater.language.source import Problem, Span
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import Entry, MergedEdition
from rater.manual.functions import Function
from rater.manual.inputs import Input
from rater.manual.tables.index import Index
from rater.manual.tables.table import Table
from rater.manual.values import NOT_GIVEN, Code, Source, Type, Value
from rater.reading import arithmetic
from rater.reading.numbers import POINT, Style, Unreadable

UNREAD_ROW = "\0"  # as a row's risk: its file is damaged there, so no cell of it can be trusted
DUE = "amount_due"  # the total with the charges, in a manual that has any
Comparison = Literal["is", "<", "<=", ">", ">="]
Connective = Literal["and", "or", "not"]
Reduction = Literal["sum", "min", "max", "same", "first"]
RoundingMode = arithmetic.RoundingMode
RealFunction = Literal["power", "exp", "ln", "sqrt"]
Status = Literal["referred", "invalid"]


class _Node(Struct, eq=False):
    type: Type
    args: tuple["Node", ...]


class Constant(_Node):
    value: Value
    is_stand_in: bool = False  # never used: it only has the right type


class Field(_Node):
    """An input's value in this row. Fails if it is bad or blank."""

    input: Input


class Given(_Node):
    """Whether this row has a value for the input. Fails if it is bad."""

    input: Input


class Step(_Node):
    """A name for its one argument."""

    name: str
    role: str  # input, step, function, member, built-in, coverage, charge, output or rule
    source: Source
    span: Span


class Sum(_Node):
    signs: tuple[int, ...]


class Product(_Node):
    pass


class Quotient(_Node):
    step: str  # where it stands, for the reason when the divisor is zero


class Round(_Node):
    increment: Decimal
    mode: RoundingMode


class Compare(_Node):
    operator: Comparison


class Logic(_Node):
    operator: Connective


class Choose(_Node):
    """If the first, the second, else the third."""


class Then(_Node):
    """Works out every argument, for its failures, and gives the last."""

    name: str | None = None  # of the input, if the others check what it refers to


class Call(_Node):
    function: Function


class Extreme(_Node):
    operator: Literal["min", "max"]


class Lookup(_Node):
    """Its arguments are the keys, then for each key that may be blank whether it is given."""

    index: Index
    column: int
    labels: tuple[str, ...]  # what to call each key in a reason
    blankable: tuple[int, ...] = ()

    @property
    def keys(self) -> tuple["Node", ...]:
        return self.args[: len(self.labels)]

    def key_values(self, values: Sequence[Value]) -> list[Value]:
        """From the values of its arguments."""
        given = dict(zip(self.blankable, values[len(self.labels) :], strict=True))
        return [
            values[key] if given.get(key, True) else NOT_GIVEN for key in range(len(self.labels))
        ]


class Fail(_Node):
    status: Status
    pieces: tuple[str, ...]  # the reason, around the values of the arguments


class Bounded(_Node):
    """An amount that goes into an output column, and fails if it is too large for one."""

    name: str


class Real(_Node):
    function: RealFunction
    step: str  # where it stands, for the reason when it has no value


class Join(Struct, eq=False):
    """Which rows of its policy a row takes: those whose keys equal its own."""

    asker: str  # the risk of the rows that take others
    # By risk: whether a row takes part, and its keys.
    members: dict[str, tuple["Node", tuple["Node", ...]]]


class Aggregate(_Node):
    """Over the policy's rows. `same` is the value that the rows agree on.

    With a `join`, its arguments are this row's keys.
    """

    operator: Reduction
    terms: dict[str, tuple["Node", "Node"]]  # by risk: whether a row counts, and its value
    text: str
    input: Input | None = None  # for `same`
    join: Join | None = None
    paired: bool = False  # the terms are of two rows, and read each only through `Paired`


class HasRows(_Node):
    """Whether any row counts toward its one argument, an aggregate."""


class Rank(_Node):
    """1 plus the joined rows that sort before this one. The last of the keys are to sort by."""

    join: Join
    descending: tuple[bool, ...]
    text: str


class Succeeds(_Node):
    """Whether its argument has a value. It never fails itself."""


class RowTaken(_Node):
    """Which of its table's rows a lookup takes, from 1: the lower of two, or its highest layer."""


class Paired(_Node):
    """A value of one of two rows: the one whose formula this is, or the one being counted."""

    node: "Node"
    of_asker: bool


# A match over this ends in assert_never, so that mypy names each place that lacks a new one.
Node = (
    Constant | Field | Given | Step | Sum | Product | Quotient | Round | Compare | Logic | Choose
    | Then | Call | Extreme | Lookup | Fail | Bounded | Real | Aggregate | HasRows | Rank | Paired
    | Succeeds | RowTaken
)  # fmt: skip


class Coverage(Struct, eq=False):
    """Also a charge, or an output."""

    bought: Node
    amount: Node
    charged: Node  # the amount, or zero if it is not bought
    title: str | None = None
    fully_earned: bool = False


class Mix(Struct):
    """How often values occur together, for sample books."""

    columns: tuple[str, ...]
    rows: list[list[Value | range | None]]  # a range is in units of the last place
    weights: list[float]
    source: Source


class Risk(Struct, eq=False):
    """A kind of risk, or the policy itself."""

    name: str
    inputs: dict[str, Input] = {}
    checks: list[Node] = []  # of the inputs, then the rules
    coverages: dict[str, Coverage] = {}
    charges: dict[str, Coverage] = {}
    outputs: dict[str, Coverage] = {}  # a risk has the policy's too
    total: Node | None = None
    due: Node | None = None  # the total with the charges
    result: Node | None = None  # the total, which here also fails if a charge or an output does
    shown: dict[str, Coverage] = {}  # steps and lookups as columns, which never fail a row
    mixes: list[Mix] = []
    title: str | None = None

    @property
    def has_work(self) -> bool:
        return bool(self.checks or self.coverages or self.charges)

    def roots(self) -> list[Node]:
        """In the order of working."""
        amounts = [node for each in self.coverages.values() for node in (each.bought, each.amount)]
        return [*self.checks, *amounts, *([self.result] if self.result else [])]


class Expected(Struct):
    name: str
    node: Node | None  # None for a premium
    value: Value
    span: Span


class Example(Struct):
    title: str
    span: Span
    rows: list[dict[str, str]]
    expected: list[Expected]
    outcome: tuple[str, str] | None
    style: Style = POINT


class Layer(Struct):
    source: Source
    effective: date | None
    renewals: date | None


class Plan(Struct, eq=False):
    manual: str
    edition: str
    fingerprint: str
    layers: list[Layer]
    tables: dict[str, Table]
    risks: dict[str, Risk]
    policy: Risk
    kind: Input  # the `risk` column
    default_risk: str | None
    coverages: list[str]
    places: int  # of every output column
    merged: MergedEdition  # the declarations that it was made from
    in_use: set[Entry]
    files: list[Path]
    charges: list[str] = []
    outputs: dict[str, Type] = {}  # with any steps that are shown
    warnings: list[Problem] = []
    examples: list[Example] = []

    @property
    def top_layer(self) -> Edition:
        """The edition that was checked, which lies over any that it extends."""
        return self.merged.layers[-1]

    @property
    def label(self) -> str:
        return f"{self.manual}@{self.edition}"

    @property
    def amounts(self) -> list[str]:
        """The columns of money, in order."""
        return [*self.coverages, "total", *self.charges, *([DUE] if self.charges else [])]

    def title_of(self, column: str) -> str | None:
        """Of a coverage, charge or output."""
        risks = (*self.risks.values(), self.policy)
        found = ((risk.coverages | risk.charges | risk.outputs).get(column) for risk in risks)
        return next((each.title for each in found if each and each.title), None)

    def risk_of(self, cell: object) -> str:
        """The risk that a row's `risk` cell names. Raises Unreadable with the reason."""
        if cell == UNREAD_ROW:
            raise Unreadable("it could not be read")
        named = self.kind.read(cell, POINT)
        if named is None and self.default_risk is None:
            raise Unreadable(self.kind.blank_reason())
        return named.spelling if isinstance(named, Code) else str(self.default_risk)

    def inputs_of(self, risk: str) -> dict[str, Input]:
        """What a row of that risk may hold."""
        return self.risks[risk].inputs | self.policy.inputs

    def input_names(self) -> list[str]:
        return list({name: None for risk in self.risks for name in self.inputs_of(risk)})

    def nodes(self) -> Iterator[Node]:
        risks = (*self.risks.values(), self.policy)
        shown = [each.bought for risk in risks for each in risk.shown.values()]
        return walk([*(node for risk in risks for node in risk.roots()), *shown])


def parts(node: Node) -> tuple[Node, ...]:
    """Its arguments, and what it has other rows work out."""
    if isinstance(node, Paired):
        return (node.node,)
    if not isinstance(node, Aggregate | Rank):
        return node.args
    members = node.join.members.values() if node.join else ()
    terms = node.terms.values() if isinstance(node, Aggregate) else ()
    keys = (each for test, keys in members for each in (test, *keys))
    return (*node.args, *keys, *(each for term in terms for each in term))


def walk(roots: Iterable[Node], parts: Callable[[Node], Sequence[Node]] = parts) -> Iterator[Node]:
    """Each node once, a node before its parts."""
    seen: set[Node] = set()
    waiting = list(roots)[::-1]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            yield node
            waiting.extend(reversed(parts(node)))


def reads_a_row(node: Node) -> bool:
    """Whether the value can differ between the rows of one policy."""
    return any(
        isinstance(each, Field | Given | Rank | Paired) or getattr(each, "join", None)
        for each in walk([node], lambda each: each.args)
    )


def bare(node: Node) -> Node:
    """The formula behind any names."""
    while isinstance(node, Step):
        node = node.args[0]
    return node


def label(node: Node) -> str | None:
    if isinstance(node, Paired):
        return label(node.node)
    if isinstance(node, Then) and node.name:
        return node.name
    if isinstance(node, Field | Aggregate) and node.input:
        return node.input.name
    return (
        node.name if isinstance(node, Step) and node.role not in ("function", "built-in") else None
    )
