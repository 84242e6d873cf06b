"""Writes the program as Python over plain integers.

The source holds only digits and names made here. A manual's tables and codes reach it as
objects in its namespace, never as text.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable
from typing import Any

from rater.engine.integers.lookups import Level
from rater.engine.integers.lower import UNKNOWN_RISK, Outputs, Program
from rater.engine.integers.ops import Fold, Op, in_order
from rater.manual.inputs import Input
from rater.recursion import deep_recursion

# A row is a list: its risk's number, its inputs, then the values that it has worked out.
# A policy is a list too: its rows, then its aggregates.
Rating = Callable[[list[Any], list[Any]], dict[str, int]]

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "//", "lt": "<", "le": "<=", "eq": "=="}
_REPEATS = 24  # a formula is written out in each branch that needs it, then becomes a function
_DEEP = 40  # Python allows 100 levels of indentation


class Stop(Exception):
    """The policy is unrated. The interpreter says why."""


def _gather(operator: str, terms: list[Any], policy: list[Any]) -> list[Any]:
    """The aggregate's value, in a list that is empty if no row counts."""
    values = []
    for row in policy[0]:
        if (term := terms[row[0]]) and (value := term(row, policy)) is not None:
            values.append(value)
    if operator == "sum":
        return [sum(values)]
    if len(values) < 2:
        return values
    if operator == "same" and len(set(values)) > 1:
        raise Stop
    return [max(values) if operator == "max" else min(values)]


class Compiled:
    @deep_recursion()
    def __init__(self, program: Program) -> None:
        plan = program.plan
        every = [
            each for risk in (*plan.risks.values(), plan.policy) for each in risk.inputs.values()
        ]
        self.slots: dict[Input | Op, int] = {each: slot for slot, each in enumerate(every, 1)}
        self.folds = {fold: slot for slot, fold in enumerate(program.folds(), 1)}
        self.namespace: dict[str, Any] = {"Stop": Stop, "gather": _gather, "bisect": bisect_right}
        self._names: dict[object, str] = {}
        self._functions: dict[Op, str] = {}
        self._waiting: list[Op] = []
        self._sources: list[str] = []
        outputs = [*(program.risks[name] for name in plan.risks), program.policy]
        roots = [op for each in outputs for op in _roots(each)]
        roots += [op for fold in self.folds for term in fold.terms.values() for op in term]
        self.uses = Counter([*roots, *(arg for op in in_order(roots) for arg in op.args)])
        self.written: Counter[Op] = Counter()
        for number, each in enumerate(outputs):
            self._write_rating(f"rate{number}", each)
        for fold, slot in self.folds.items():
            self._write_terms(fold, slot, list(plan.risks))
        while self._waiting:
            op = self._waiting.pop()
            body = _Body(self, op)
            self._add(
                self._functions[op], body, f"r[{self.slots[op]}] = v = {body.value(op)}", "return v"
            )
        self.source = "\n".join(self._sources)
        exec(compile(self.source, "<quote>", "exec"), self.namespace)
        *self.risks, self.policy = (self.namespace[f"rate{n}"] for n in range(len(outputs)))
        self.empty_row: list[Any] = [None] * (len(self.slots) + 1)
        self.empty_folds: list[Any] = [None] * len(self.folds)

    def name(self, key: object, value: object) -> str:
        if key not in self._names:
            self._names[key] = f"k{len(self._names)}"
            self.namespace[self._names[key]] = value
        return self._names[key]

    def function(self, op: Op) -> str:
        if op not in self._functions:
            self._functions[op] = f"f{len(self._functions)}"
            self.slots[op] = len(self.slots) + 1
            self._waiting.append(op)
        return self._functions[op]

    def _add(self, name: str, body: "_Body", *last: str) -> None:
        self._sources += [f"def {name}(r, p):", *body.lines, *(f" {line}" for line in last)]

    def _write_rating(self, name: str, outputs: Outputs) -> None:
        body = _Body(self)
        total = body.value(outputs.total)
        body.line("out = {}")
        for coverage, (bought, amount) in outputs.coverages.items():
            test, value = body.value(bought), body.value(amount)
            body.line(f"if {test}: out[{self.name(('coverage', coverage), coverage)}] = {value}")
        self._add(name, body, f"out['total'] = {total}", "return out")

    def _write_terms(self, fold: Fold, slot: int, risks: list[str]) -> None:
        names = ["None"] * len(risks)
        for risk, (test, value) in fold.terms.items():
            if risk != UNKNOWN_RISK:
                body = _Body(self)
                body.line(f"if not {body.value(test)}: return None")
                names[risks.index(risk)] = name = f"term{slot}_{risks.index(risk)}"
                self._add(name, body, f"return {body.value(value)}")
        self._sources.append(f"terms{slot} = [{', '.join(names)}]")


def _roots(outputs: Outputs) -> list[Op]:
    return [outputs.total, *(op for pair in outputs.coverages.values() for op in pair)]


class _Body:
    """One function's statements. What cannot fail is left as an expression until it is used."""

    def __init__(self, compiled: Compiled, root: Op | None = None) -> None:
        self.compiled, self.root = compiled, root
        self.lines: list[str] = []
        self.known: dict[Op, str] = {}
        self.depth = 1
        self.count = 0

    def line(self, text: str) -> None:
        self.lines.append(" " * self.depth + text)

    def store(self, expression: str) -> str:
        self.count += 1
        self.line(f"t{self.count} = {expression}")
        return f"t{self.count}"

    def value(self, op: Op) -> str:
        if op not in self.known:
            self.compiled.written[op] += 1
            repeated = op.kind in ("if", "then") and self.compiled.written[op] > _REPEATS
            if op is not self.root and (repeated or (op.kind == "if" and self.depth > _DEEP)):
                function = self.compiled.function(op)
                text = self.store(f"r[{self.compiled.slots[op]}]")
                self.line(f"if {text} is None: {text} = {function}(r, p)")
            else:
                text = self._expression(op)
                cheap = op.flag and len(text) < 30
                if (
                    not text.isalnum()
                    and not cheap
                    and (self.compiled.uses[op] > 1 or len(text) > 300)
                ):
                    text = self.store(text)
            self.known[op] = text
        return self.known[op]

    def _expression(self, op: Op) -> str:
        name = self.compiled.name
        match op.kind:
            case "const" | "param":
                return hex(op.data) if op.data >= 0 else f"({hex(op.data)})"
            case "code":
                return name(("code", op.data), str(op.data))
            case "input":
                return f"r[{self.compiled.slots[op.data]}]"
            case "bad":
                return "0x0"  # rows with unreadable cells never get here
            case "if":
                return self._if(*op.args)
            case "fail":
                self.line("raise Stop")
                return "0x0"
            case "held" | "any_row":
                slot = self.compiled.folds[op.data]
                self.line(
                    f"if p[{slot}] is None: p[{slot}] = gather('{op.data.operator}', "
                    f"terms{slot}, p)"
                )
                return f"p[{slot}][0]" if op.kind == "held" else f"len(p[{slot}])"
        args = [self.value(arg) for arg in op.args]
        match op.kind:
            case "then":
                return args[-1]
            case "present" | "within":
                return args[0]
            case "mul" if "0x1" in args:
                return args[args[0] == "0x1"]
            case "add" if "0x0" in args:
                return args[args[0] == "0x0"]
            case "div" if args[1] == "0x1":
                return args[0]
            case "absent":
                return f"({args[0]} is None)"
            case "not":
                return f"(not {args[0]})"
            case "abs" | "min" | "max":
                return f"{op.kind}({', '.join(args)})"
            case "cell":
                return f"{name(op.data, op.data.values)}[{args[0]}]"
            case "step" if _is_number(args[0]) and op.args[1].kind in ("const", "code"):
                return hex(op.data.lead(int(args[0], 16), op.args[1].data))
            case "step":
                return self._step(op.data, *args)
        return f"({args[0]} {_OPERATORS[op.kind]} {args[1]})"

    def _step(self, level: Level, fork: str, key: str) -> str:
        def of_fork(part: str) -> str:
            values = getattr(level, part)
            if _is_number(fork):
                return self.compiled.name((level, part, fork), values[int(fork, 16)])
            return f"{self.compiled.name((level, part), values)}[{fork}]"

        if not fork.isalnum():
            fork = self.store(fork)
        if level.exact:
            return f"{of_fork('exact')}.get({key}, {of_fork('others') if any(level.others) else 0})"
        return f"{of_fork('leads')}[bisect({of_fork('starts')}, {key})]"

    def _if(self, test: Op, then: Op, otherwise: Op) -> str:
        condition = self.value(test)
        if condition in ("0x0", "0x1"):
            return self.value(then if condition == "0x1" else otherwise)
        if then.kind == "fail":
            self.line(f"if {condition}: raise Stop")
            return self.value(otherwise)
        outer, known = self.lines, self.known
        branches = []
        self.depth += 1
        for op, holds in ((then, "0x1"), (otherwise, "0x0")):
            self.lines, self.known = [], known | _implied(test, holds)
            branches.append((self.value(op), self.lines))
        self.lines, self.known = outer, known
        self.depth -= 1
        if not any(lines for _, lines in branches):
            return f"({branches[0][0]} if {condition} else {branches[1][0]})"
        self.count += 1
        result = f"t{self.count}"
        for opening, (value, lines) in zip((f"if {condition}:", "else:"), branches, strict=True):
            self.line(opening)
            self.lines += lines
            self.line(f" {result} = {value}")
        return result


def _is_number(text: str) -> bool:
    return text.startswith("0x") and text.isalnum()


def _implied(test: Op, holds: str) -> dict[Op, str]:
    """What a branch knows of its own condition: `x given` spares the check that x is blank."""
    implied = {test: holds}
    while test.kind in ("then", "not"):
        if test.kind == "not":
            holds = "0x1" if holds == "0x0" else "0x0"
        test = test.args[-1]
        implied[test] = holds
    return implied
