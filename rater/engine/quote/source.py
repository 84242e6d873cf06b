"""Writes an edition's op graph as one Python function, which rates the rows of a policy.

The *op graph* is the manual's formulas as *ops*, steps on whole numbers. The function takes each
row as a list of *slots*: the number of its risk, its inputs, its own accumulators and groups, and a
spare slot. For each row, and then for the policy itself, it gives a dict of amounts, or None if
that one fails. For a risk with `input value: integer` and `coverage theft = value * 2`, it is as
follows. `k0` holds the text "theft", and 0x64 turns dollars into cents.

    def rate(rows):
     found = []
     for r in rows:
      if 1:
       if (r[1] is None): found.append(None); continue
       t1 = ((r[1] * 0x2) * 0x64)
       out = {}
       if 0x1: out[k0] = t1
       out['total'] = t1
       found.append(out)
     return found

An aggregate such as `count(car)` is a *fold*: a value that rows add to, in an *accumulator*. Each
level of aggregates takes one more loop over the rows, a *pass*, before the loop that gives amounts.
`folding` has the helpers that run between passes, and `statements` writes the formulas.

In `sum(points of incident when driver is this.id)`, each driver is an *asker*, and the incidents
with its id are the *members* of its *group*. A *grouping* is such a way of matching rows by keys.
A fold's *scope* says where its accumulator is: one for the policy, one for each group, or else one
in each row. A row's own holds its rank, its sum over *pairs* of itself and a member, or a value
such as its keys that it keeps for a later pass.

In the source, `r` is a row and `q` is the row that it is paired with. The policy's accumulators are
`p0`, `p1` and so on, temporary values start with `t`, and objects from the manual with `k`.

`diagnosis` writes a second function in the same way, which says why a policy fails.

The source holds only digits and names made here. A manual's tables and codes reach it as objects
in its namespace, never as text, so no manual can put code into it.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

from rater.engine.integers.failures import Propagation
from rater.engine.integers.graph import (
    Conditional,
    FailureSite,
    Fold,
    Kind,
    Op,
    OpGraph,
    Probe,
    RowOps,
    Scope,
)
from rater.engine.integers.passes import Passes
from rater.engine.quote import folding
from rater.engine.quote.slots import RowLayout
from rater.engine.quote.statements import Statements
from rater.recursion import deep_recursion

# What the generated function gives for one row. It is None if the row fails. Otherwise it is a dict
# of whole numbers and codes, whose keys are the names of columns and, if asked for, any *probes*. A
# probe stands for a table's `all other` row, and its value is the key with which the row took that.
RowResult: TypeAlias = Any

# The source is indented by one space for each level.
_IN_FUNCTION = 1
_IN_RISK = 3  # inside the function, its loop over rows, and the test of the row's risk


class Compiled:
    """An op graph as a Python function, with the layout of the rows that the function takes.

    Args:
        graph: The edition, as ops on whole numbers.
        with_probes: Whether a row's result also says where it took a table's `all other` row.

    Attributes:
        slots: The position of each input in a row, from 1, since the risk's number is at 0.
        empty_row: The slots of a row that has no values, after the first, which is for its risk.
        passes: The timetable that the function follows.
        source: The text of the function.
        rate: The function itself. It changes the rows that it is given. The policy's result comes
            last, and only if the policy has rules or amounts of its own.
    """

    @deep_recursion()
    def __init__(self, graph: OpGraph, with_probes: bool = False) -> None:
        results = {name: graph.risks[name].roots(with_probes) for name in graph.plan.risks}
        self.passes = Passes(graph, results, last=True)
        writer = Writer(graph, self.passes, with_probes)
        self.slots = writer.slots
        self.empty_row = writer.layout.empty_row
        self.source = writer.write()
        exec(compile(self.source, "<quote>", "exec"), writer.namespace)
        self.rate = cast(_Rating, writer.namespace["rate"])


_Rating = Callable[[list[folding.Slots]], list[RowResult]]


class Place(NamedTuple):
    """The place in the function for which code is being written."""

    risk: str | None  # None in the code of the policy itself, or of a pair of rows
    pass_number: int
    depth: int  # of indentation


class Writer:
    """A writer of one op graph's function, for rows that are laid out as `layout` says.

    `_passes` is the timetable. It lists the folds, says which of them a risk adds to in each pass,
    and names the *output pass*, which here is the last and gives the amounts.

    A new local name in the source must avoid `a`, `v`, `out`, `found`, `rows` and the keys of
    `namespace`, as well as those that the module's docstring lists.
    """

    def __init__(self, graph: OpGraph, passes: Passes, with_probes: bool = False) -> None:
        plan = graph.plan
        self.graph = graph
        self._with_probes = with_probes
        self.risks = {name: graph.risks[name] for name in plan.risks}
        self._passes = passes
        self.layout = RowLayout(plan, passes.folds)
        self.slots = self.layout.slots
        self.namespace: dict[str, object] = {
            "bisect": bisect_right,
            "folding": folding,
            "empty": folding.EMPTY,
            "failed": folding.FAILED,
        }
        self._names: dict[Hashable, str] = {}
        self._lines: list[str] = []

    def name(self, key: Hashable, value: object) -> str:
        """Return the name by which the source refers to an object. Equal keys share a name.

        Pass any text or table of the manual through here, and never write it into the source. All
        kinds of object share one dict, so tag a key that might equal another: `("column", "bi")`.
        """
        if key not in self._names:
            name = f"k{len(self._names)}"
            self._names[key] = name
            self.namespace[name] = value
        return self._names[key]

    def failure(self, site: FailureSite | None, shown: Sequence[str]) -> str:
        """Return the expression for a failure at a site. Only a diagnosis has such ops."""
        raise AssertionError("a failure in this function is only yes or no")

    def accumulator(self, op: Op) -> str:
        """Return the expression for the accumulator that an op reads."""
        return self.layout.accumulator_of(op.data, "r" if op.kind is Kind.ACCUMULATOR else "q")

    def write(self) -> str:
        """Return the source: a helper for each fold over pairs of rows, and then `rate`."""
        passes = self._passes
        for fold in passes.folds:
            if fold.scope is Scope.PAIR:
                self._lines.append(f"def pair{self.layout.positions[fold]}(r, q):")
                term = next(iter(fold.terms.values()))  # Such a fold counts only one risk.
                self.write_folds({fold: term}, Place(risk=None, pass_number=0, depth=_IN_FUNCTION))
        self._lines += ["def rate(rows):", " found = []"]
        for fold in passes.folds:
            if fold.scope is Scope.POLICY:
                self._lines.append(f" {self.layout.accumulator_of(fold)} = empty")
        for pass_number in range(passes.count):
            self._write_pass(pass_number)
            self._write_matching(pass_number)
        if self.graph.plan.policy.has_work:
            self.write_result(self.graph.policy, Place(None, passes.output_pass, _IN_FUNCTION))
        self._lines.append(" return found")
        return "\n".join(self._lines)

    def _write_pass(self, pass_number: int) -> None:
        """Write one loop over the rows, with a branch for each risk that has work in it."""
        is_output_pass = pass_number == self._passes.output_pass
        is_first_branch = True
        for risk_number, (risk, row_ops) in enumerate(self.risks.items()):
            terms = self._passes.terms(risk, pass_number)
            if not terms and not is_output_pass:
                continue
            test = f"r[0] == {risk_number}" if len(self.risks) > 1 else "1"
            if is_first_branch:
                self._lines += [" for r in rows:", f"  if {test}:"]
            else:
                self._lines.append(f"  elif {test}:")
            is_first_branch = False
            place = Place(risk, pass_number, _IN_RISK)
            if is_output_pass:
                self.write_result(row_ops, place)
            else:
                self.write_folds(terms, place)

    def _write_matching(self, pass_number: int) -> None:
        """Write the calls that match rows by the keys which they have left in this pass."""
        for grouping, empty_group in self.layout.empty_groups.items():
            if grouping.pass_number == pass_number:
                arguments = f"{self.layout.key_slots(grouping)}, {self.layout.positions[grouping]}"
                empty = self.name(grouping, empty_group)
                self._lines.append(f" folding.link(rows, {arguments}, {empty})")
        for fold in self._passes.folds:
            if not fold.grouping or fold.scope is Scope.GROUP or fold.pass_number != pass_number:
                continue
            keys = self.layout.key_slots(fold.grouping)
            slot = self.layout.positions[fold]
            if fold.scope is Scope.RANK:
                self._lines.append(f" folding.rank(rows, {keys}, {slot}, {fold.grouping.equal})")
            else:
                self._lines.append(f" folding.pair(rows, {keys}, pair{slot})")

    def write_folds(self, terms: dict[Fold, Conditional], place: Place) -> None:
        """Write the code that adds a row to folds. A term is whether it counts, and its value."""
        propagation, replacements = self.split(
            [op for term in terms.values() for op in term], place
        )
        roots = []
        for term in terms.values():
            counts, value = (replacements[op] for op in term)
            failure = propagation.failure(counts, value)
            roots += [failure, propagation.values[counts], propagation.values[value]]
        texts = iter(self.write_ops(roots, place))
        for fold in terms:
            self.add_lines(self.fold_lines(fold, next(texts), next(texts), next(texts)), place)

    def fold_lines(self, fold: Fold, failure: str, counts: str, value: str) -> list[str]:
        """Return the lines that add a row to a fold, given the expressions for its term.

        A row whose term fails marks the accumulator as failed, and goes on. Only the rows that
        later read that accumulator fail because of it.
        """
        accumulator = self.layout.accumulator_of(fold, as_member=True)
        tests = [f"if {failure}: {accumulator} = failed", f"elif {counts}:"]
        return tests + self.adding_lines(fold, value)

    def adding_lines(self, fold: Fold, value: str) -> list[str]:
        """Return the lines, indented by one, that add a value to a fold's accumulator."""
        accumulator = self.layout.accumulator_of(fold, as_member=True)
        if fold.scope is Scope.ROW:
            return [f" {accumulator} = 1, {value}"]
        update = folding.update_expression(fold.operator)
        return [f" a = {accumulator}; v = {value}", f" {accumulator} = {update}"]

    def write_result(self, row_ops: RowOps, place: Place) -> None:
        """Write the code that adds the result of a row, or of the policy itself, to `found`."""
        columns: dict[str | Probe, Conditional] = dict(row_ops.columns.items())
        if self._with_probes:
            columns.update(row_ops.probes.items())
        ops = row_ops.roots(self._with_probes)
        propagation, replacements = self.split(ops, place)
        # The total fails whenever the row does, so no column needs a test of its own for that.
        failure = propagation.failure(replacements[row_ops.total])
        values = [propagation.values[replacements[op]] for op in ops]
        on_failure = "found.append(None); " + ("continue" if place.risk else "return found")
        _, total, *column_texts = self.write_ops([failure, *values], place, on_failure)
        texts = iter(column_texts)
        lines = ["out = {}"]
        for column in columns:
            has_value = next(texts)
            value = next(texts)
            key = self.name(("column", column), column)
            lines.append(f"if {has_value}: out[{key}] = {value}")
        lines += [f"out['total'] = {total}", "found.append(out)"]
        self.add_lines(lines, place)

    def split(self, ops: Sequence[Op], place: Place) -> tuple[Propagation, dict[Op, Op]]:
        """Split ops that may fail into ops that cannot: their values, and their failures.

        Each op is first replaced by one that reuses what the row has kept from earlier passes. Ask
        the propagation about an op's replacement, which the returned dict gives.
        """
        replacements = self._passes.with_carried(place.risk, place.pass_number, ops)
        return self.propagation([replacements[op] for op in ops]), replacements

    def propagation(self, ops: Sequence[Op]) -> Propagation:
        """Return the ops' values and failures. In this function a failure is only yes or no."""
        return Propagation(ops, all_readable=True)

    def write_ops(
        self, roots: Sequence[Op], place: Place, on_failure: str | None = None
    ) -> list[str]:
        """Write the statements that work out ops which cannot fail, and return their expressions.

        If `on_failure` is given, that statement is run as soon as the first op is known to hold.
        """
        statements = Statements(self, roots, place.depth, on_failure)
        texts = [statements.text_of(op) for op in roots]
        self._lines += statements.lines
        return texts

    def add_lines(self, lines: Iterable[str], place: Place) -> None:
        self._lines += [" " * place.depth + line for line in lines]
