"""Ops that cannot fail, as Python statements and expressions."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, assert_never

from rater.engine.integers.branches import LEAVES, Block, Branch, arrange
from rater.engine.integers.levels import Level
from rater.engine.integers.operations import (
    ADD,
    DIVIDE,
    IS_BLANK,
    MULTIPLY,
    NOT,
    OR,
    OR_ZERO,
    Operation,
)
from rater.engine.integers.program import Kind, Op, in_order
from rater.manual.inputs import Input
from rater.recursion import topological

_NO = "0x0"
_LONGEST_EXPRESSION = 300  # characters


class Names(Protocol):
    slots: dict[Input, int]

    def name(self, key: object, value: object) -> str: ...

    def accumulator(self, op: Op) -> str: ...


class Statements:
    """What is used once stays an expression until then."""

    def __init__(
        self, names: Names, roots: Sequence[Op], depth: int, leave: str | None = None
    ) -> None:
        """If there is a statement to `leave` by, it runs as soon as the first root must hold."""
        self.names = names
        self.leave = leave
        self.uses = Counter([*roots, *(arg for op in in_order(roots) for arg in op.args)])
        self.lines: list[str] = []
        self.texts: dict[Op, str] = {}
        self.filled: set[Op] = set()  # cells that are known here to hold a value
        self.depth = depth
        self.variables = 0
        self._block(arrange(roots), roots[:1] if leave else ())

    def value(self, op: Op) -> str:
        return self._expression(op) if op.kind in LEAVES else self.texts[op]

    def _variable(self) -> str:
        self.variables += 1
        return f"t{self.variables}"

    def _line(self, text: str) -> None:
        self.lines.append(" " * self.depth + text)

    def _stored(self, text: str) -> str:
        if text.isalnum():
            return text
        self._line(f"{(name := self._variable())} = {text}")
        return name

    def _keep(self, op: Op, text: str) -> None:
        shared = self.uses[op] > 1 or len(text) > _LONGEST_EXPRESSION
        self.texts[op] = self._stored(text) if shared else text

    def _leave_if(self, op: Op, text: str) -> None:
        if text != _NO:
            self._line(f"if {text}: {self.leave}")
            self._note_false(op)

    def _note_false(self, test: Op) -> None:
        if test.kind is IS_BLANK:
            self.filled.add(test.args[0])

    def _block(self, block: Block, failures: Sequence[Op]) -> None:
        own = {
            op for each in block for op in (each.results if isinstance(each, Branch) else [each])
        }
        fatal = topological(failures, lambda op: op.args if op in own and op.kind is OR else ())
        for op in (each for each in fatal if each not in own):
            self._leave_if(op, self.value(op))
        fatal_here = own.intersection(fatal)
        for statement in block:
            if isinstance(statement, Branch):
                self._branch(statement, fatal_here)
            elif statement in fatal_here:
                if statement.kind is not OR:
                    self._leave_if(statement, self._expression(statement))
                self.texts[statement] = _NO
            else:
                self._keep(statement, self._expression(statement))

    def _branch(self, branch: Branch, fatal: set[Op]) -> None:
        outer = self.lines
        filled = self.filled
        sides = []
        test = branch.results[0].args[0]
        kept = [op for op in branch.results if op not in fatal]
        self.depth += 1
        for side, block in enumerate((branch.then, branch.otherwise), 1):
            self.lines = []
            self.filled = filled.copy()
            if side == 2 or test.kind is NOT:
                self._note_false(test if side == 2 else test.args[0])
            self._block(block, [op.args[side] for op in branch.results if op in fatal])
            sides.append((self.lines, [self.value(op.args[side]) for op in kept]))
        self.lines, self.filled, self.depth = outer, filled, self.depth - 1
        self.texts.update(dict.fromkeys(branch.results, _NO))
        if len(kept) == 1 and not any(lines for lines, _ in sides):
            self._keep(kept[0], f"({sides[0][1][0]} if {self.value(test)} else {sides[1][1][0]})")
            return
        names = [self._variable() for _ in kept]
        for opening, (lines, values) in zip(
            (f"if {self.value(test)}:", "else:"), sides, strict=True
        ):
            self._line(opening)
            self.lines += lines
            for name, value in zip(names, values, strict=True):
                self._line(f" {name} = {value}")
            if not lines and not names:
                self._line(" pass")
        self.texts.update(zip(kept, names, strict=True))

    def _expression(self, op: Op) -> str:
        name = self.names.name
        args = [self.value(arg) for arg in op.args]
        match kind := op.kind:
            case Operation() if kind is OR_ZERO and op.args[0] in self.filled:
                return args[0]
            case Operation():
                return self._operation(kind, args)
            case Kind.CONSTANT | Kind.PARAMETER:
                return hex(op.data) if op.data >= 0 else f"({hex(op.data)})"
            case Kind.CODE:
                return name(("code", op.data), op.data)
            case Kind.INPUT:
                return f"r[{self.names.slots[op.data]}]"
            case Kind.SEARCH:
                return self._search(op, *args)
            case Kind.CELL:
                return f"{name(op.data, op.data.values)}[{args[0]}]"
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                return self.names.accumulator(op)
            case Kind.TUPLE:
                return f"({''.join(arg + ',' for arg in args)})"
            case Kind.REAL:
                return f"{name(op.data, op.data.evaluate)}({', '.join(args)})"
            case Kind.STATE:
                return f"{args[0]}[0]"
            case Kind.HELD:
                return f"{args[0]}[1]"
            case Kind.IF | Kind.THEN | Kind.FAIL | Kind.SUCCEEDS:
                raise AssertionError(f"{kind} is no expression")
            case _:
                assert_never(kind)

    def _operation(self, operation: Operation, args: list[str]) -> str:
        # Parameters are constants here, so there is more to leave out than the builder could.
        if operation in (MULTIPLY, DIVIDE) and args[1] == "0x1":
            return args[0]
        if operation is ADD and args[1] == "0x0":
            return args[0]
        repeated = [operation.python.count(f"{{{n}}}") > 1 for n in range(len(args))]
        pairs = zip(args, repeated, strict=True)
        return operation.python.format(*[self._stored(a) if twice else a for a, twice in pairs])

    def _search(self, op: Op, node: str, key: str) -> str:
        level: Level = op.data
        if _is_number(node) and op.args[1].kind in (Kind.CONSTANT, Kind.CODE):
            return hex(level.lead(int(node, 16), op.args[1].data))
        node = self._stored(node)

        def of_node(part: str) -> str:
            values = getattr(level, part)
            if _is_number(node):
                return self.names.name((level, part, node), values[int(node, 16)])
            return f"{self.names.name((level, part), values)}[{node}]"

        if level.exact:
            return f"{of_node('exact')}.get({key}, {of_node('others') if any(level.others) else 0})"
        return f"{of_node('leads')}[bisect({of_node('starts')}, {key})]"


def _is_number(text: str) -> bool:
    return text.startswith("0x") and text.isalnum()
