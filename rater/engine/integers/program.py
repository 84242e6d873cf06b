"""The integer program: a graph of operations, each with the range that its result lies in.

The range holds even in a branch not taken or a row that fails. Only FAIL and accumulators fail;
`failures.py` says when that counts.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from enum import Enum, auto
from typing import Any

from msgspec import Struct

from rater.engine.integers.operations import Operation
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.values import Type, Value, show_plain
from rater.recursion import topological

WORD = 2**63 - 1
UNKNOWN_RISK = ""  # stands for rows whose `risk` is none of the manual's
# An accumulator's state is 0 if no row counts, 1 if some do, and at least this if one failed.
FAILED_STATE = 1 << 60


class Kind(Enum):
    """What an op is, unless it is one of the operations on its arguments' values alone."""

    CONSTANT = auto()
    PARAMETER = auto()  # a constant that follows from the tables, so a kernel takes it as data
    CODE = auto()
    INPUT = auto()  # the row's cell
    IF = auto()
    THEN = auto()  # the last argument, once the others have had their chance to fail
    FAIL = auto()  # its arguments are the values that its reason shows
    SUCCEEDS = auto()  # whether its argument has a value; it never fails itself
    SEARCH = auto()  # from a node of a table's index, by a key, to the next node
    CELL = auto()  # of an array, by position
    ACCUMULATOR = auto()  # a fold's, for this row
    PARTNERS_ACCUMULATOR = auto()  # in the term of a pair: that of the row being counted
    STATE = auto()  # of an accumulator
    HELD = auto()  # an accumulator's value, or zero
    TUPLE = auto()  # its arguments as one value, which sorts as they do; `data` has their sizes
    REAL = auto()  # what a formula of its arguments comes to; their failures do not reach it


class Op(Struct, eq=False):
    kind: Kind | Operation
    args: tuple["Op", ...]
    low: int
    high: int
    data: Any = None
    flag: bool = False  # yes or no, rather than a number
    passes: int = 0  # how many passes over the policy must come first

    @property
    def size(self) -> int:
        return max(-self.low, self.high)


def bits_for(size: int) -> int:
    """Whole words, with room for a sign."""
    return (size.bit_length() // 64 + 1) * 64


class FailureSite(Struct, eq=False):
    """A place that can fail, and how to word it from the values that it shows."""

    status: p.Status
    explain: Callable[[list[Value]], str] | None
    types: tuple[Type, ...] = ()
    cell_of: Input | None = None  # instead: the reason is why this input's cell is unreadable
    whole_policy: bool = False
    # For each value, the input if it is an open code: the reason spells it as its own row does.
    spelt_by: tuple[Input | None, ...] = ()
    node: p.Lookup | p.Fail | None = None  # whose reason it gives, which can be worded in bulk


def fixed_site(status: p.Status, reason: str) -> FailureSite:
    return FailureSite(status, lambda _: reason)


def spelt_by(nodes: Iterable[p.Node]) -> tuple[Input | None, ...]:
    def open_code(node: p.Node) -> Input | None:
        if isinstance(node, p.Choose) and getattr(node.args[2], "is_stand_in", False):
            node = node.args[1]  # a key that may be blank
        while isinstance(node, p.Step | p.Then):
            node = node.args[-1]
        if isinstance(node, p.Field) and node.type.kind == "code" and not node.input.choices:
            return node.input
        return None

    return tuple(map(open_code, nodes))


class Scope(Enum):
    """Whose accumulator a fold fills."""

    POLICY = auto()
    ROW = auto()  # each row's own, with its one value: so other rows, and the runtime, can read it
    GROUP = auto()  # each group's, which its askers read
    PAIR = auto()  # each asker's own, from its term with every member of its group
    RANK = auto()  # each asker's own: its place among the members of its group. It has no terms.


class Grouping(Struct, frozen=True):
    """Within a policy, an asking row's group is the member rows whose keys equal its own."""

    asker: str
    ours: "Fold"  # the keys of each row that asks, as a tuple
    theirs: "Fold"  # of each member
    sizes: tuple[int, ...]  # of the keys
    equal: int  # how many must be equal. The rest are to rank by.

    @property
    def pass_number(self) -> int:
        return max(self.ours.pass_number, self.theirs.pass_number)


class Fold(Struct, eq=False):
    """An aggregate, as a running value that rows add to."""

    operator: p.Reduction
    terms: dict[str, tuple[Op, Op]]  # by risk: whether a row counts, and its value
    low: int
    high: int
    pass_number: int  # of the pass that fills it
    conflict: FailureSite | None = None
    scope: Scope = Scope.POLICY
    grouping: Grouping | None = None


class Probe(Struct, frozen=True):
    """Counts the rows that take a table's `all other`: at one key, by its value, or at any."""

    table: str
    key: str | None
    type: Type

    def describe(self, value: Value) -> tuple[str, str | None, str | None]:
        return self.table, self.key, self.key and show_plain(value)


class RowProgram(Struct):
    """What is worked out for a row of one risk. Amounts are in units of their last place."""

    total: Op  # fails whenever the row does
    columns: dict[str, tuple[Op, Op]] = {}  # whether the row has a value, and that value
    probes: dict[Probe, tuple[Op, Op]] = {}  # the same

    def roots(self, with_probes: bool = True) -> list[Op]:
        pairs = [*self.columns.values(), *(self.probes.values() if with_probes else ())]
        return [self.total, *(op for pair in pairs for op in pair)]


class Program(Struct):
    plan: p.Plan
    risks: dict[str, RowProgram]
    policy: RowProgram

    def folds(self, never_blank: Collection[str] = ()) -> list[Fold]:
        """Those in use, given inputs that never fall back on their default."""

        def parts(op: Op | Fold) -> Sequence[Op | Fold]:
            if isinstance(op, Fold):
                keys = (op.grouping.ours, op.grouping.theirs) if op.grouping else ()
                return (*keys, *(each for term in op.terms.values() for each in term))
            if isinstance(op.data, Fold):
                return (op.data,)
            test = op.args[0] if op.kind is Kind.IF else None
            given = test.data if test and test.kind is Kind.THEN else None
            return op.args[:2] if given and given.name in never_blank else op.args

        rows = (*self.risks.values(), self.policy)
        roots: list[Op | Fold] = [op for each in rows for op in each.roots()]
        return [each for each in topological(roots, parts) if isinstance(each, Fold)]


def in_order(roots: Iterable[Op]) -> list[Op]:
    return topological(roots, lambda op: op.args)
