"""Ops that cannot fail, as Python statements and expressions."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, assert_never

from rater.engine.integers.branches import LEAVES, Block, Branch, arrange
from rater.engine.integers.levels import Level
from rater.engine.integers.operations import ADD, DIVIDE, MULTIPLY, Operation
from rater.engine.integers.program import Kind, Op, in_order
from rater.manual.inputs import Input

_LONGEST_EXPRESSION = 300  # characters


class Names(Protocol):
    slots: dict[Input, int]

    def name(self, key: object, value: object) -> str: ...

    def accumulator(self, op: Op) -> str: ...


class Statements:
    """What is used once stays an expression until then."""

    def __init__(self, names: Names, roots: Sequence[Op], depth: int) -> None:
        self.names = names
        self.uses = Counter([*roots, *(arg for op in in_order(roots) for arg in op.args)])
        self.lines: list[str] = []
        self.texts: dict[Op, str] = {}
        self.depth, self.variables = depth, 0
        self._block(arrange(roots))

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

    def _block(self, block: Block) -> None:
        for statement in block:
            if isinstance(statement, Branch):
                self._branch(statement)
            else:
                self._keep(statement, self._expression(statement))

    def _branch(self, branch: Branch) -> None:
        outer, sides = self.lines, []
        self.depth += 1
        for side, block in enumerate((branch.then, branch.otherwise), 1):
            self.lines = []
            self._block(block)
            sides.append((self.lines, [self.value(op.args[side]) for op in branch.results]))
        self.lines, self.depth = outer, self.depth - 1
        test = self.value(branch.results[0].args[0])
        if len(branch.results) == 1 and not any(lines for lines, _ in sides):
            self._keep(branch.results[0], f"({sides[0][1][0]} if {test} else {sides[1][1][0]})")
            return
        names = [self._variable() for _ in branch.results]
        for opening, (lines, values) in zip((f"if {test}:", "else:"), sides, strict=True):
            self._line(opening)
            self.lines += lines
            for name, value in zip(names, values, strict=True):
                self._line(f" {name} = {value}")
        self.texts.update(zip(branch.results, names, strict=True))

    def _expression(self, op: Op) -> str:
        name, args = self.names.name, [self.value(arg) for arg in op.args]
        match kind := op.kind:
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
