"""Writes ops as Python statements and expressions.

An *op* is one operation of a manual's formulas on whole numbers, such as an addition or a search of
a table. Its arguments are other ops. In the Python, `r` is the list of one row's values.

`source` calls this for each stretch of the function that rates quotes. By then no op can fail:
whether a row fails is itself an op. `diagnosis` calls it too, for the function that says why.
`branches.arrange` orders the ops into blocks, and this module gives each its text. An op that is
used once stays an expression inside its user, and one that is used again gets a variable:

    ops                                  Python
    a = add(input 1, input 2)            t1 = (r[1] + r[2])
    b = multiply(a, a)
    c = add(b, 10)                       ((t1 * t1) + 0xa)

Numbers are written in hexadecimal, for which Python sets no limit on the number of digits. Each
level of indentation is one space.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol, assert_never

from rater.engine.integers.branches import LEAVES, Block, Branch, arrange
from rater.engine.integers.graph import FailureSite, Kind, Op, in_order
from rater.engine.integers.levels import Level
from rater.engine.integers.operations import (
    ADD,
    DIVIDE,
    IS_BLANK,
    IS_UNREADABLE,
    MULTIPLY,
    NOT,
    OR,
    OR_ZERO,
    Operation,
)
from rater.manual.inputs import Input
from rater.recursion import topological

_ZERO = hex(0)  # It also stands for no.
_ONE = hex(1)
_LONGEST_EXPRESSION = 300  # characters. A longer one gets a variable, which keeps nesting shallow.
# The positions of an IF's two values among its arguments. The first argument is its test.
_THEN = 1
_OTHERWISE = 2


class Names(Protocol):
    """What says how the function refers to inputs, accumulators and the manual's objects."""

    slots: dict[Input, int]  # the position of each input in the row `r`

    def name(self, key: Hashable, value: object) -> str:
        """Return the name by which the source refers to an object. Equal keys share a name."""

    def failure(self, site: FailureSite | None, shown: Sequence[str]) -> str:
        """Return the expression for a failure at a site, given those for the values it shows."""

    def accumulator(self, op: Op) -> str:
        """Return the expression for the accumulator, or running aggregate, that an op reads."""


class _Side(NamedTuple):
    """One side of an `if`: its statements, and the expression for each value that it gives."""

    lines: list[str]
    values: list[str]


class Statements:
    """The lines of Python that work out some ops, after which `text_of` gives each one's value.

    An op has a `kind`, its `args`, and `data`, whose meaning for each kind is listed in
    `graph.Kind`. A *leaf* is a constant, a code or an input, and is written afresh at each use.
    Variables are numbered from `t1` in each instance, so use the texts of one before adding the
    lines of the next.

    Args:
        names: How to refer to what lies outside these lines.
        roots: The ops whose values are wanted.
        depth: The indentation of the lines.
        on_failure: If given, the first root is whether the row fails. This is a statement that
            jumps away, such as `continue`. It is run as soon as any cause of failure is known.
    """

    def __init__(
        self, names: Names, roots: Sequence[Op], depth: int, on_failure: str | None = None
    ) -> None:
        self.lines: list[str] = []
        self._names = names
        self._depth = depth
        self._on_failure = on_failure
        self._use_counts = Counter(roots)
        self._use_counts.update(arg for op in in_order(roots) for arg in op.args)
        self._texts: dict[Op, str] = {}
        self._not_blank: set[Op] = set()  # the cells that are known to hold a value at this point
        self._variable_count = 0
        failures = [roots[0]] if on_failure else []
        self._write_block(arrange(roots), failures)

    def text_of(self, op: Op) -> str:
        """Return the variable or expression for an op that the lines so far have reached."""
        return self._expression(op) if op.kind in LEAVES else self._texts[op]

    def _write_block(self, block: Block, failures: Sequence[Op]) -> None:
        """Write the statements of a block, leaving as soon as one of `failures` is sure to hold.

        A *block* is a list of ops in order, in which a `Branch` stands for an `if` with two blocks
        of its own. The failure `a or b` is written as `if a: leave` and later `if b: leave`. Code
        that gets past a test knows that its cause is false, and so writes that cause as zero.
        """
        block_ops = set()
        for statement in block:
            block_ops.update(statement.results if isinstance(statement, Branch) else [statement])

        def alternatives(op: Op) -> Sequence[Op]:
            return op.args if op in block_ops and op.kind is OR else ()

        causes = topological(failures, alternatives)
        for cause in causes:
            if cause not in block_ops:  # It was worked out before this block.
                self._leave_if(cause, self.text_of(cause))
        causes_here = block_ops.intersection(causes)
        for statement in block:
            if isinstance(statement, Branch):
                self._write_branch(statement, causes_here)
            elif statement in causes_here:
                if statement.kind is not OR:
                    self._leave_if(statement, self._expression(statement))
                self._texts[statement] = _ZERO
            else:
                self._define(statement, self._expression(statement))

    def _write_branch(self, branch: Branch, causes: set[Op]) -> None:
        """Write the IFs that share one test. Those among the `causes` of failure give no value.

        A single IF whose sides need no statements becomes `(x if test else y)`. Otherwise this
        writes an `if` statement, both sides of which assign the same new variable for each IF.
        """
        test, _, _ = branch.results[0].args  # Its results are the IFs, so any of them will do.
        failures = [op for op in branch.results if op in causes]
        results = [op for op in branch.results if op not in causes]
        then = self._write_side(branch.then, _THEN, test, failures, results)
        otherwise = self._write_side(branch.otherwise, _OTHERWISE, test, failures, results)
        for failure in failures:
            self._texts[failure] = _ZERO
        if len(results) == 1 and not then.lines and not otherwise.lines:
            text = f"({then.values[0]} if {self.text_of(test)} else {otherwise.values[0]})"
            self._define(results[0], text)
            return
        variables = [self._new_variable() for _ in results]
        self._add_side(f"if {self.text_of(test)}:", then, variables)
        self._add_side("else:", otherwise, variables)
        self._texts.update(zip(results, variables, strict=True))

    def _write_side(
        self, block: Block, side: int, test: Op, failures: list[Op], results: list[Op]
    ) -> _Side:
        """Write one side of a branch apart from the other lines, and return it.

        `side` is `_THEN` or `_OTHERWISE`, and picks that argument of each IF in the two lists.
        """
        outer_lines = self.lines
        outer_not_blank = self._not_blank
        self.lines = []
        self._not_blank = outer_not_blank.copy()
        self._depth += 1
        if side == _OTHERWISE:
            self._note_false(test)
        elif test.kind is NOT:
            self._note_false(test.args[0])
        self._write_block(block, [op.args[side] for op in failures])
        written = _Side(self.lines, [self.text_of(op.args[side]) for op in results])
        self.lines = outer_lines
        self._not_blank = outer_not_blank
        self._depth -= 1
        return written

    def _add_side(self, opening: str, side: _Side, variables: list[str]) -> None:
        """Add one side of an `if` statement, which ends by putting its values in the variables."""
        self._add_line(opening)
        self.lines += side.lines
        for variable, value in zip(variables, side.values, strict=True):
            self._add_line(f" {variable} = {value}")
        if not side.lines and not variables:
            self._add_line(" pass")

    def _leave_if(self, cause: Op, text: str) -> None:
        """Write `if text: on_failure`, unless the cause is already known to be false."""
        if text != _ZERO:
            self._add_line(f"if {text}: {self._on_failure}")
            self._note_false(cause)

    def _note_false(self, test: Op) -> None:
        """Note what follows from a test being false, for the lines that come after.

        Only `is_blank(cell)` is of use: once that is false, `or_zero(cell)` is just the cell.
        """
        if test.kind is IS_BLANK:
            self._not_blank.add(test.args[0])

    def _define(self, op: Op, text: str) -> None:
        """Record an op's expression, in a variable if it is used more than once or is long."""
        needs_variable = self._use_counts[op] > 1 or len(text) > _LONGEST_EXPRESSION
        self._texts[op] = self._in_variable(text) if needs_variable else text

    def _in_variable(self, text: str) -> str:
        """Assign an expression to a new variable, unless it is a mere name or number already."""
        if text.isalnum():
            return text
        variable = self._new_variable()
        self._add_line(f"{variable} = {text}")
        return variable

    def _new_variable(self) -> str:
        self._variable_count += 1
        return f"t{self._variable_count}"

    def _add_line(self, text: str) -> None:
        self.lines.append(" " * self._depth + text)

    def _expression(self, op: Op) -> str:
        """Return the Python for one op, in terms of its arguments' texts.

        The text may be put inside any other, so it must bind tightly: bracket anything but a name,
        a number, a call or an index. It must have no side effect, since it may be run later than
        here, or never. To use an argument's text twice, first pass it through `_in_variable`.
        """
        name = self._names.name
        args = [self.text_of(arg) for arg in op.args]
        kind = op.kind
        match kind:
            case Operation() if kind is OR_ZERO and op.args[0] in self._not_blank:
                return args[0]  # There is no blank to turn into zero.
            case Operation() if kind is IS_UNREADABLE:  # Only `diagnosis` writes this, and FAIL.
                return f"({args[0]} is unreadable)"
            case Kind.FAIL:
                return self._names.failure(op.data, args)
            case Operation():
                return self._operation(kind, args)
            case Kind.CONSTANT:
                return hex(op.data) if op.data >= 0 else f"({hex(op.data)})"
            case Kind.CODE:
                return name(("code", op.data), op.data)
            case Kind.INPUT:
                return f"r[{self._names.slots[op.data]}]"
            case Kind.SEARCH:
                return self._search(op, *args)
            case Kind.CELL:
                return f"{name(op.data, op.data.values)}[{args[0]}]"
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                return self._names.accumulator(op)
            case Kind.TUPLE:
                return f"({''.join(arg + ',' for arg in args)})"
            case Kind.REAL:
                return f"{name(op.data, op.data.evaluate)}({', '.join(args)})"
            case Kind.STATE:  # An accumulator is a tuple of its state and the value that it holds.
                return f"{args[0]}[0]"
            case Kind.HELD:
                return f"{args[0]}[1]"
            case Kind.IF | Kind.THEN | Kind.SUCCEEDS:
                raise AssertionError(f"{kind} is no expression")
            case _:
                assert_never(kind)

    def _operation(self, operation: Operation, args: list[str]) -> str:
        """Fill the arguments into an operation's template, such as `({0} + {1})`."""
        # An argument's text may be a number though its op is not, as when `_search` is done here.
        if operation in (MULTIPLY, DIVIDE) and args[1] == _ONE:
            return args[0]
        if operation is ADD and args[1] == _ZERO:
            return args[0]
        texts = []
        for position, arg in enumerate(args):
            is_repeated = operation.python.count(f"{{{position}}}") > 1
            texts.append(self._in_variable(arg) if is_repeated else arg)
        return operation.python.format(*texts)

    def _search(self, op: Op, node: str, key: str) -> str:
        """Return the Python for one step of a lookup: from a node of an index, by a key, onward.

        An index is a tree with a level for each of the table's keys, and its nodes are numbered.
        An exact key is found in the node's dict, and a band by bisection.

        `node` and `key` are Python expressions, and `node` gives such a number, not a formula's
        node. The result is the number of a node in the next level, or after the last level of a
        table row. The number 0 is a miss. If both are constants, the search is done now.
        """
        level: Level = op.data
        _, key_op = op.args
        if _is_number(node) and key_op.kind in (Kind.CONSTANT, Kind.CODE):
            return hex(level.lead(int(node, 16), key_op.data))
        node = self._in_variable(node)

        def at_node(field: str, values_by_node: Sequence[object]) -> str:
            if _is_number(node):
                return self._names.name((level, field, node), values_by_node[int(node, 16)])
            return f"{self._names.name((level, field), values_by_node)}[{node}]"

        if level.exact:
            listed = at_node("exact", level.exact)
            all_other = at_node("others", level.others) if any(level.others) else "0"
            return f"{listed}.get({key}, {all_other})"
        return f"{at_node('leads', level.leads)}[bisect({at_node('starts', level.starts)}, {key})]"


def _is_number(text: str) -> bool:
    """Tell whether an expression is just a number, such as 0x1f, that is not negative."""
    return text.startswith("0x") and text.isalnum()
