"""Writes the program as one Python function over plain integers.

The source holds only digits and names made here. A manual's tables and codes reach it as
objects in its namespace, never as text.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from rater.engine.integers.failures import Propagation
from rater.engine.integers.passes import Passes
from rater.engine.integers.program import Fold, Grouping, Kind, Op, Program, RowProgram, Scope
from rater.engine.quote import folding
from rater.engine.quote.statements import Statements
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.recursion import deep_recursion

# A row is a list: its risk's number, its inputs, its own accumulators and groups, and a spare slot.
# For each row and then the policy, the function gives its columns and total, or None if it fails.
Rating = Callable[[list[list[Any]]], list[Any]]


class Compiled:
    @deep_recursion()
    def __init__(self, program: Program, with_probes: bool = False) -> None:
        plan = program.plan
        self._with_probes = with_probes
        inputs = [e for risk in (*plan.risks.values(), plan.policy) for e in risk.inputs.values()]
        inputs += [n.input for n in plan.nodes() if isinstance(n, p.Field) and n.input.verbatim]
        self.slots: dict[Input, int] = {e: slot for slot, e in enumerate(dict.fromkeys(inputs), 1)}
        self._risks = {name: program.risks[name] for name in plan.risks}
        results = {name: row.roots(with_probes) for name, row in self._risks.items()}
        self._passes = Passes(program, results, last=True)
        self.empty_row: list[Any] = [None] * len(self.slots)
        self._at: dict[Fold | Grouping, int] = {}
        self._groups: dict[Grouping, list[folding.Accumulator]] = {}  # each as an empty one
        self._lay_out()
        self._namespace: dict[str, Any] = {"bisect": bisect_right, "folding": folding}
        self._namespace |= {"empty": folding.EMPTY, "failed": folding.FAILED}
        self._names: dict[object, str] = {}
        self._lines: list[str] = []
        self._write(program.policy if plan.policy.has_work else None)
        self.source = "\n".join(self._lines)
        exec(compile(self.source, "<quote>", "exec"), self._namespace)
        self.rate: Rating = self._namespace["rate"]

    def _lay_out(self) -> None:
        """A row has two slots for each grouping: the group that it asks, and its own."""
        for number, fold in enumerate(self._passes.folds):
            if fold.scope is Scope.POLICY:
                self._at[fold] = number
            elif fold.grouping and fold.scope is Scope.GROUP:
                if (by := fold.grouping) not in self._at:
                    self._at[by] = 1 + len(self.empty_row)
                    self._groups[by] = []
                    self.empty_row += [self._groups[by], None]
                self._at[fold] = len(self._groups[by])
                self._groups[by].append(folding.EMPTY)
            else:
                self.empty_row.append(folding.EMPTY)
                self._at[fold] = len(self.empty_row)
        self.empty_row.append(None)

    def name(self, key: object, value: object) -> str:
        if key not in self._names:
            self._names[key] = f"k{len(self._names)}"
            self._namespace[self._names[key]] = value
        return self._names[key]

    def accumulator(self, op: Op) -> str:
        return self._place(op.data, "r" if op.kind is Kind.ACCUMULATOR else "q")

    def _place(self, fold: Fold, row: str = "r", as_member: bool = False) -> str:
        if fold.grouping and fold.scope is Scope.GROUP:
            return f"r[{self._at[fold.grouping] + as_member}][{self._at[fold]}]"
        return f"p{self._at[fold]}" if fold.scope is Scope.POLICY else f"{row}[{self._at[fold]}]"

    def _write(self, policy: RowProgram | None) -> None:
        passes = self._passes
        lines = self._lines
        for fold in (each for each in passes.folds if each.scope is Scope.PAIR):
            lines.append(f"def pair{self._at[fold]}(r, q):")
            self._write_folds({fold: next(iter(fold.terms.values()))}, None, 0, 1)
        lines += ["def rate(rows):", " found = []"]
        lines += [f" {self._place(f)} = empty" for f in passes.folds if f.scope is Scope.POLICY]
        for number in range(passes.count):
            busy = [
                r for r in self._risks if passes.terms(r, number) or number == passes.output_pass
            ]
            if busy:
                lines.append(" for r in rows:")
            for risk in busy:
                opening = "if" if risk == busy[0] else "elif"
                is_its = f"r[0] == {list(self._risks).index(risk)}" if len(self._risks) > 1 else "1"
                lines.append(f"  {opening} {is_its}:")
                if number == passes.output_pass:
                    self._write_rating(self._risks[risk], risk, 3)
                else:
                    self._write_folds(passes.terms(risk, number), risk, number, 3)
            self._write_groupings(number)
        if policy:
            self._write_rating(policy, None, 1)
        lines.append(" return found")

    def _open(
        self,
        groups: Sequence[Sequence[Op]],
        others: Sequence[Op],
        risk: str | None,
        number: int,
        depth: int,
        leave: str | None = None,
    ) -> list[str]:
        """Gives as text each group's failure and its values, and then the others' values."""
        form = self._passes.with_carried(risk, number, [*chain(*groups), *others])
        pure = Propagation([form[op] for op in (*chain(*groups), *others)])
        roots = []
        for group in groups:
            own = [form[op] for op in group]
            roots += [pure.failure(*own), *(pure.values[op] for op in own)]
        roots += [pure.values[form[op]] for op in others]
        body = Statements(self, roots, depth, leave)
        texts = [body.value(op) for op in roots]
        self._lines += body.lines
        return texts

    def _write_folds(
        self, terms: dict[Fold, tuple[Op, Op]], risk: str | None, number: int, depth: int
    ) -> None:
        texts = iter(self._open([*terms.values()], (), risk, number, depth))
        for fold, failure, test, value in zip(terms, texts, texts, texts, strict=False):
            place = self._place(fold, as_member=True)
            lines = [f"if {failure}: {place} = failed", f"elif {test}:"]
            if fold.scope is Scope.ROW:
                lines.append(f" {place} = 1, {value}")
            else:
                lines += [f" a = {place}; v = {value}", f" {place} = {folding.step(fold.operator)}"]
            self._lines += [" " * depth + line for line in lines]

    def _write_groupings(self, number: int) -> None:
        at = self._at
        for by, empty in self._groups.items():
            if by.pass_number == number:
                slots = f"{at[by.ours]}, {at[by.theirs]}, {at[by]}"
                self._lines.append(f" folding.link(rows, {slots}, {self.name(by, empty)})")
        for fold in self._passes.folds:
            if fold.grouping and fold.scope is not Scope.GROUP and fold.pass_number == number:
                keys = f"rows, {at[fold.grouping.ours]}, {at[fold.grouping.theirs]}"
                self._lines.append(
                    f" folding.rank({keys}, {at[fold]}, {fold.grouping.equal})"
                    if fold.scope is Scope.RANK
                    else f" folding.pair({keys}, pair{at[fold]})"
                )

    def _write_rating(self, row: RowProgram, risk: str | None, depth: int) -> None:
        others = row.roots(self._with_probes)[1:]
        number = self._passes.output_pass
        leave = "found.append(None); " + ("continue" if risk else "return found")
        _, total, *rest = self._open([[row.total]], others, risk, number, depth, leave)
        lines = ["out = {}"]
        keys = [*row.columns, *row.probes]
        for key, test, value in zip(keys, rest[::2], rest[1::2], strict=False):
            lines.append(f"if {test}: out[{self.name(('column', key), key)}] = {value}")
        lines += [f"out['total'] = {total}", "found.append(out)"]
        self._lines += [" " * depth + line for line in lines]
