"""Defines the op graph: a manual as operations on whole numbers, each with a proven range.

`lower` makes an `OpGraph` from a manual's plan, and quotes and kernels are both generated from it.
An *op* is one node of the graph. For an input `value` of at most 5.00, `value * 1.5` is one op on
top of those that read the input:

    %9  = ...               in 0 .. 500     the value, in hundredths
    %10 = multiply %9 15    in 0 .. 7500    the product, in thousandths

An op may *fail*, which leaves its row referred or invalid. Failures start only at FAIL ops and
accumulators, and `failures.py` says how they spread. An op's range holds even in a row that fails
and in a branch that is not taken, so it is always safe to work an op out.

An aggregate over rows is a *fold*, and the place that holds its running value is an *accumulator*.
A fold is filled in one *pass* over a policy's rows, and is read in a later one.

A *risk* is a kind of row, such as a car. *Kernels* are the machine code that rates a book.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from enum import Enum, auto
from typing import Any

from msgspec import Struct

from rater.engine.integers.operations import Operation
from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.values import Type, Value, show_plain
from rater.recursion import topological

WORD = 2**63 - 1  # the largest number that one signed machine word holds
UNKNOWN_RISK = ""  # stands for rows whose `risk` is none of the manual's
# An accumulator's state is 0 if no row counts, 1 if some do, and at least this if one failed.
# Machine code packs a failure into one word, with its status from this bit up and its number below:
# see `engine/bulk/layout.py`. So this must be a power of two that leaves room for the status.
FAILED_STATE = 1 << 60

# What an op holds besides its arguments. Its type follows from the op's kind, as `Kind` lists.
# mypy cannot narrow one field by the value of another, so a union would need a check at every use.
OpData = Any


class Kind(Enum):
    """The kind of an op that is more than an `Operation` on its arguments' values.

    An `Operation` is plain arithmetic or a test, such as `multiply`. A new kind needs a case in
    `failures.py`, which says how it fails, and in the code generators of both quotes and kernels.

    Attributes:
        CONSTANT: The number in `data`.
        CODE: The `Code` in `data`: a value that is text, such as "frame". It stays so until a
            large book's rating gives it a number.
        INPUT: The row's cell for the `Input` in `data`. The cell may be blank or unreadable.
        IF: Its second argument if its first holds, and else its third. `data` is None, except
            where `failures.py` makes several IFs from one. Each then has the original there.
        THEN: Its last argument, once the others have had their chance to fail. Where it tests
            whether an input is given, `data` is that `Input`.
        FAIL: A failure at the `FailureSite` in `data`, or with None there, one that has no reason.
            Its arguments are the values that the reason shows.
        SUCCEEDS: Whether its argument has a value. It never fails itself.
        SEARCH: The node of a table's index to which a node and a key lead. `data` is the `Level`.
        CELL: The element of the `Array` in `data`, at the position that is its argument.
        ACCUMULATOR: This row's accumulator for the `Fold` in `data`.
        PARTNERS_ACCUMULATOR: The same, but of the other row of the two that a fold of `Scope.PAIR`
            looks at: the one that is being counted, and not the one that asks.
        STATE: The state of an accumulator: see `FAILED_STATE`.
        HELD: The value in an accumulator, or zero if it has none.
        TUPLE: Its arguments as one value, which sorts as they do. `data` has their widths in bits.
        REAL: The result of the `reals.Formula` in `data`. Its arguments' failures do not reach it.
    """

    CONSTANT = auto()
    CODE = auto()
    INPUT = auto()
    IF = auto()
    THEN = auto()
    FAIL = auto()
    SUCCEEDS = auto()
    SEARCH = auto()
    CELL = auto()
    ACCUMULATOR = auto()
    PARTNERS_ACCUMULATOR = auto()
    STATE = auto()
    HELD = auto()
    TUPLE = auto()
    REAL = auto()


class Op(Struct, eq=False):
    """One operation. Ops compare by identity, and a `Builder` shares those that match.

    So make ops through a `Builder`, which also sets `passes`, and do not change one afterwards.

    Attributes:
        kind: What it does.
        args: The ops whose values it takes.
        low: The least value that it can have.
        high: The greatest value that it can have.
        data: Whatever else its kind needs.
        flag: Whether it is yes or no, rather than a number.
        passes: How many passes over the policy must end before it can be worked out.
    """

    kind: Kind | Operation
    args: tuple["Op", ...]
    low: int
    high: int
    data: OpData = None
    flag: bool = False
    passes: int = 0

    @property
    def size(self) -> int:
        """The furthest from zero that its value can be."""
        return max(-self.low, self.high)


# A value that a row may or may not have: the test of whether it does, and then the value.
Conditional = tuple[Op, Op]


def in_order(roots: Iterable[Op]) -> list[Op]:
    """List the roots and all the ops that they need, once each, with arguments before users."""
    return topological(roots, lambda op: op.args)


def bits_for(size: int) -> int:
    """Return the bits, in whole 64-bit words, that hold any number of that size with its sign."""
    words = size.bit_length() // 64 + 1
    return words * 64


class FailureSite(Struct, eq=False):
    """A place in the op graph that can fail, with what is needed to word the reason.

    Attributes:
        status: Whether a row that fails here is referred or invalid.
        explain: Words the reason from the values that the FAIL op shows. None if `cell_of` is set.
        types: The type of each of those values.
        cell_of: An input, if the reason is whatever makes that input's cell unreadable.
        whole_policy: Whether the fault lies with the policy, rather than with one of its rows.
        spelt_by: For each value that is an open code, the input that it came from, and else None.
            An open code is one that the manual does not list. The reason spells it as the row does.
        node: The node whose reason this is, if that can be worded for many rows at once.
        about: The node that has the bad value, by which a quote names the input at fault. For a
            lookup that depends on which key missed, so it is None.
    """

    status: nodes.Status
    explain: Callable[[list[Value]], str] | None
    types: tuple[Type, ...] = ()
    cell_of: Input | None = None
    whole_policy: bool = False
    spelt_by: tuple[Input | None, ...] = ()
    node: nodes.Lookup | nodes.Fail | None = None
    about: nodes.Node | None = None


def fixed_site(status: nodes.Status, reason: str, about: nodes.Node | None = None) -> FailureSite:
    """Make a failure site whose reason is the same for every row."""
    return FailureSite(status, lambda _: reason, about=about)


def open_code_input(node: nodes.Node) -> Input | None:
    """Return the input that a node passes on unchanged, if it is a code with no listed choices."""
    if isinstance(node, nodes.Choose):
        _, if_given, otherwise = node.args
        if isinstance(otherwise, nodes.Constant) and otherwise.is_stand_in:
            node = if_given  # a key that may be blank
    while isinstance(node, nodes.Step | nodes.Then):
        node = node.args[-1]
    if isinstance(node, nodes.Field) and node.type.kind == "code" and not node.input.choices:
        return node.input
    return None


class Scope(Enum):
    """Whose accumulator a fold fills. `Grouping` explains askers, members and groups."""

    POLICY = auto()  # the policy's, which all its rows share
    ROW = auto()  # each row's own, with its one value: so other rows, and the runtime, can read it
    GROUP = auto()  # each group's, which its askers read
    # Each asker's own, where a term needs both rows, as in `count(driver when born < this.born)`.
    PAIR = auto()
    RANK = auto()  # each asker's own: its place among the members of its group. It has no terms.


class Grouping(Struct, frozen=True):
    """A way in which some rows of a policy, the *askers*, each pick out others, their *group*.

    The rows that can be picked are *members*, and an asker's group is the members whose keys equal
    its own. So a driver may ask for the incidents that have that driver's id.

    Attributes:
        asker: The risk of the rows that ask.
        asker_keys: The fold in which each asker leaves its keys, as a tuple.
        member_keys: The fold in which each member leaves its keys.
        sizes: The width of each key, in bits.
        equal: How many of the keys, from the first, must be equal. The rest are to rank by. A rank
            by value among the cars of one garage has the keys (garage, value), and 1 here.
    """

    asker: str
    asker_keys: "Fold"
    member_keys: "Fold"
    sizes: tuple[int, ...]
    equal: int

    @property
    def pass_number(self) -> int:
        """The pass at whose end all the keys are known, so that the rows can be grouped."""
        return max(self.asker_keys.pass_number, self.member_keys.pass_number)


class Fold(Struct, eq=False):
    """An aggregate, as a running value that rows add to.

    Attributes:
        operator: How a row's value is combined with the running value.
        terms: For each risk that takes part, its *term*: whether a row counts, and its value.
        low: The least value that its accumulator can hold.
        high: The greatest value that its accumulator can hold.
        pass_number: The pass that fills it, counted from 0.
        conflict: For the operator `same`, the failure when two rows disagree.
        scope: Whose accumulator it fills.
        grouping: Which rows it takes, for the scopes GROUP, PAIR and RANK.
    """

    operator: nodes.Reduction
    terms: dict[str, Conditional]
    low: int
    high: int
    pass_number: int
    conflict: FailureSite | None = None
    scope: Scope = Scope.POLICY
    grouping: Grouping | None = None


class Probe(Struct, frozen=True):
    """A counter of the book's rows that take a table's `all other`, its row for unlisted values.

    Attributes:
        table: The table's name.
        key: The key at which they take it, for a count by each value. None counts them at any key.
        type: The type of that key's values.
    """

    table: str
    key: str | None
    type: Type

    def describe(self, value: Value) -> tuple[str, str | None, str | None]:
        """Return the table, the key and the value as text, which together name one count."""
        if self.key is None:
            return self.table, None, None
        return self.table, self.key, show_plain(value)


class RowOps(Struct):
    """All that is worked out for a row of one risk, or for the policy itself.

    Attributes:
        total: The row's total. It fails whenever the row does.
        columns: For each coverage, charge and output, whether the row has a value and that value.
            A number is in units of its column's last decimal place, as is the total.
        probes: For each probe, whether the row counts and the value of its key.
        parts: Each input and rule, and then each coverage, charge and output. A quote that has no
            premium lists the failure of every one, where `total` has only the first.
    """

    total: Op
    columns: dict[str, Conditional] = {}
    probes: dict[Probe, Conditional] = {}
    parts: list[Op] = []

    def roots(self, with_probes: bool = True) -> list[Op]:
        """List the total, then the test and the value of each column, and then of each probe."""
        conditionals = list(self.columns.values())
        if with_probes:
            conditionals += self.probes.values()
        return [self.total, *(op for conditional in conditionals for op in conditional)]


class OpGraph(Struct):
    """A whole manual as ops.

    Attributes:
        plan: The plan that it was lowered from.
        risks: What is worked out for each risk, and last for `UNKNOWN_RISK`, which always fails.
        policy: What is worked out once for each policy.
    """

    plan: nodes.Plan
    risks: dict[str, RowOps]
    policy: RowOps

    def folds(self, never_blank: Collection[str] = ()) -> list[Fold]:
        """List the folds that are in use, each after those that it reads.

        Args:
            never_blank: The names of inputs that every row is known to give. A fold that only
                their defaults use is left out.
        """
        rows = (*self.risks.values(), self.policy)
        roots: list[Op | Fold] = [op for row in rows for op in row.roots()]
        needed = topological(roots, lambda part: _needs(part, never_blank))
        return [part for part in needed if isinstance(part, Fold)]


def _needs(part: Op | Fold, never_blank: Collection[str]) -> Sequence[Op | Fold]:
    """Return the ops and folds that an op or a fold uses directly."""
    if isinstance(part, Fold):
        term_ops = [op for term in part.terms.values() for op in term]
        if part.grouping:
            return [part.grouping.asker_keys, part.grouping.member_keys, *term_ops]
        return term_ops
    if isinstance(part.data, Fold):
        return [part.data]
    if part.kind is Kind.IF:
        test, then, _ = part.args
        # An input with a default is `if given: the input, else the default`.
        # Only that test is a THEN with `data`, which is the input.
        tests_an_input = test.kind is Kind.THEN and test.data is not None
        if tests_an_input and test.data.name in never_blank:
            return [test, then]
    return part.args
