"""Writes the program as Python over plain integers.

The source holds only digits and names made here. A manual's tables and codes reach it as
objects in its namespace, never as text.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, assert_never

from rater.engine.integers.branches import LEAVES, Block, Branch, arrange
from rater.engine.integers.failures import Propagation
from rater.engine.integers.levels import Level
from rater.engine.integers.operations import ADD, DIVIDE, MULTIPLY, Operation
from rater.engine.integers.program import (
    Fold,
    Kind,
    Op,
    Program,
    RowProgram,
    Scope,
    in_order,
)
from rater.engine.quote.folding import Folder
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.recursion import deep_recursion

# A row is a list: its risk's number, then its inputs.
# A policy is a list too: its rows, then its accumulators, each filled when first needed.
# Functions call those r and p. The term of a pair also has q, the row being counted.
# A rating gives the row's columns and its total, or None if it fails.
Rating = Callable[[list[Any], list[Any]], dict[Any, Any] | None]
_LONGEST_EXPRESSION = 300  # characters


class Compiled:
    @deep_recursion()
    def __init__(self, program: Program, with_probes: bool = False) -> None:
        plan = program.plan
        inputs = [e for risk in (*plan.risks.values(), plan.policy) for e in risk.inputs.values()]
        inputs += [n.input for n in plan.nodes() if isinstance(n, p.Field) and n.input.verbatim]
        self.slots: dict[Input, int] = {e: slot for slot, e in enumerate(dict.fromkeys(inputs), 1)}
        self.folds = {fold: slot for slot, fold in enumerate(program.folds(), 1)}
        self._namespace: dict[str, Any] = {"bisect": bisect_right}
        self._names: dict[object, str] = {}
        self._lines: list[str] = []
        rows = [*(program.risks[name] for name in plan.risks), program.policy]
        for number, each in enumerate(rows):
            self._write_rating(f"rate{number}", each, with_probes)
        terms = {
            fold: [self._write_term(fold.terms.get(risk)) for risk in plan.risks]
            for fold in self.folds
        }
        self.source = "\n".join(self._lines)
        exec(compile(self.source, "<quote>", "exec"), self._namespace)
        folders: dict[Fold, Folder] = {}
        for fold, slot in self.folds.items():
            functions = [self._namespace[name] if name else None for name in terms[fold]]
            keys = [folders[by.ours], folders[by.theirs]] if (by := fold.grouping) else []
            folders[fold] = Folder(fold, functions, slot, keys)
            self._namespace[f"fold{slot}"] = folders[fold].fill
        self.risks: list[Rating] = [self._namespace[f"rate{n}"] for n in range(len(rows))]
        self.policy = self.risks.pop()
        self.empty_row: list[Any] = [None] * (len(self.slots) + 1)
        self.empty_folds: list[Any] = [None] * len(self.folds)

    def name(self, key: object, value: object) -> str:
        if key not in self._names:
            self._names[key] = f"k{len(self._names)}"
            self._namespace[self._names[key]] = value
        return self._names[key]

    def _open(self, name: str, required: Sequence[Op], others: Sequence[Op] = ()) -> list[str]:
        """Starts a function that gives None if a `required` op fails. Returns each op's text."""
        pure = Propagation([*required, *others])
        roots = [pure.failure(*required), *(pure.values[op] for op in (*required, *others))]
        body = _Body(self, roots)
        failure, *values = map(body.value, roots)
        self._lines += [f"def {name}(r, p, q=None):", *body.lines, f" if {failure}: return None"]
        return values

    def _write_rating(self, name: str, row: RowProgram, with_probes: bool) -> None:
        total, *rest = self._open(name, [row.total], row.roots(with_probes)[1:])
        self._lines.append(" out = {}")
        for key, test, value in zip(
            [*row.columns, *row.probes], rest[::2], rest[1::2], strict=False
        ):
            self._lines.append(f" if {test}: out[{self.name(('column', key), key)}] = {value}")
        self._lines += [f" out['total'] = {total}", " return out"]

    def _write_term(self, term: tuple[Op, Op] | None) -> str | None:
        if term is None:
            return None
        name = f"term{len(self._lines)}"
        test, value = self._open(name, term)
        self._lines.append(f" return {test}, {value}")
        return name


class _Body:
    """One function's statements. What is used once stays an expression until then."""

    def __init__(self, compiled: Compiled, roots: Sequence[Op]) -> None:
        self.compiled = compiled
        self.uses = Counter([*roots, *(arg for op in in_order(roots) for arg in op.args)])
        self.lines: list[str] = []
        self.texts: dict[Op, str] = {}
        self.depth, self.variables = 1, 0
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
        name, args = self.compiled.name, [self.value(arg) for arg in op.args]
        match kind := op.kind:
            case Operation():
                return self._operation(kind, args)
            case Kind.CONSTANT | Kind.PARAMETER:
                return hex(op.data) if op.data >= 0 else f"({hex(op.data)})"
            case Kind.CODE:
                return name(("code", op.data), op.data)
            case Kind.INPUT:
                return f"r[{self.compiled.slots[op.data]}]"
            case Kind.SEARCH:
                return self._search(op, *args)
            case Kind.CELL:
                return f"{name(op.data, op.data.values)}[{args[0]}]"
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                slot, row = self.compiled.folds[op.data], "r" if kind is Kind.ACCUMULATOR else "q"
                own = "" if op.data.scope is Scope.POLICY else f"[id({row})]"
                return f"(p[{slot}] or fold{slot}(p)){own}"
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
                return self.compiled.name((level, part, node), values[int(node, 16)])
            return f"{self.compiled.name((level, part), values)}[{node}]"

        if level.exact:
            return f"{of_node('exact')}.get({key}, {of_node('others') if any(level.others) else 0})"
        return f"{of_node('leads')}[bisect({of_node('starts')}, {key})]"


def _is_number(text: str) -> bool:
    return text.startswith("0x") and text.isalnum()
