"""What the interpreter worked out for a rated policy, as a list of steps under their rows."""

from collections import deque
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from rater.engine.interpreter import Policy, RowEvaluator
from rater.engine.working import figure, is_worked_out, plain_value, working_of
from rater.errors import listing
from rater.manual import plan as p
from rater.manual.values import Source, show
from rater.recursion import deep_recursion

StepKind = Literal[
    "input",
    "default",
    "lookup",
    "working",
    "step",
    "function",
    "reference",
    "condition",
    "result",
    "total",
]
_KINDS: dict[str, StepKind] = {
    "input": "default",
    "function": "function",
    "member": "reference",
    **dict.fromkeys(("coverage", "charge", "output"), "result"),
}
_PASSING = (p.Choose, p.Then, p.Bounded)  # each has the value of one of its arguments
_ROWS_NAMED = 12


class Step(Struct, frozen=True):
    """One line of a worksheet. `row` and `rows` are positions in the quote's `rows`.

    `row` is None for the policy's own steps, and `coverage` for inputs and what other rows use.
    `rows` are those that an aggregate took, or that a reference led to.
    """

    row: int | None
    risk: str
    coverage: str | None
    kind: StepKind
    name: str
    value: Decimal | str | bool | date
    shown: str
    working: str | None = None
    title: str | None = None
    cite: str | None = None
    assumptions: tuple[str, ...] = ()
    layer: str | None = None
    rows: tuple[int, ...] = ()
    passes_on: bool = False  # its value is simply that of the step before


@deep_recursion()
def steps_of(policy: Policy) -> list[Step]:
    policy.outcomes()
    return _Recorder(policy).steps()


class _Recorder:
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.plan = policy.plan
        self.rows = [*policy.rows, policy.itself]
        self.lines: dict[int | None, list[Step]] = {row.number: [] for row in self.rows}
        self.explained: set[tuple[int | None, p.Node]] = set()
        self.waiting: deque[tuple[RowEvaluator, p.Node]] = deque()  # what other rows asked of these
        self.asked: set[p.Node] = set()
        self.taken: dict[object, tuple[int, ...]] = {}
        self.coverage: str | None = None
        self.seen: set[p.Node] = set()
        self.last: p.Node | None = None  # the node whose value the latest line has

    def steps(self) -> list[Step]:
        for row in self.rows:
            self._inputs(row)
            self._results(row)
        self.coverage = None
        while self.waiting:
            row, node = self.waiting.popleft()
            self.seen = set()
            self._explain(node, row)
        return [step for lines in self.lines.values() for step in lines]

    def _add(
        self,
        row: RowEvaluator,
        kind: StepKind,
        name: str,
        shown: tuple[Any, str],
        working: str | None = None,
        source: Source | None = None,
        rows: tuple[int, ...] = (),
    ) -> None:
        source = source or Source("")
        value = plain_value(shown)
        text = shown[1]
        notes = source.title, "; ".join(source.cites) or None, source.assumptions
        place = row.number, row.risk.name, self.coverage
        self.lines[row.number].append(
            Step(*place, kind, name, value, text, working, *notes, source.layer or None, rows)
        )

    def _inputs(self, row: RowEvaluator) -> None:
        self.coverage, givers = None, self.policy.rows if row.number is None else [row]
        for each in row.risk.inputs.values():
            for raw in (other.cells.get(each.name) for other in givers):
                if (value := each.read(raw, row.style)) is not None:
                    exact = each.unrounded(raw, row.style) if each.rounded else value
                    working = None if exact == value else f"{show(exact)} rounded"
                    self._add(row, "input", each.name, (value, show(value)), working, each.source)
                    break

    def _results(self, row: RowEvaluator) -> None:
        risk = row.risk
        of_policy = self.plan.merged.policy.outputs

        def explain(results: dict[str, p.Coverage], by: RowEvaluator) -> None:
            for name, each in results.items():
                self.coverage = name
                self.seen = set()
                self._condition(each.bought, name, by)
                if by.known[each.bought]:
                    self._explain(each.amount, by)
            self.coverage = None

        explain(risk.coverages, row)
        if risk.total and risk.coverages and (self.rows[2:] or self.plan.policy.coverages):
            self._add(row, "total", "total", figure(risk.total, row))
        if row.number is None:  # each row has worked out the policy's outputs: one of them will do
            outputs = {name: self.rows[0].risk.outputs[name] for name in of_policy}
            for each in outputs.values():
                row.work_out(each.charged)
        else:
            outputs = {name: each for name, each in risk.outputs.items() if name not in of_policy}
        explain(outputs | risk.charges, row)

    def _condition(self, test: p.Node, name: str, row: RowEvaluator) -> None:
        """Shown unless it is read off the inputs at a glance."""
        nodes = p.walk([test], lambda each: _worked_out(each, row) if each in row.known else ())
        if any(map(is_worked_out, nodes)):
            self._explain(test, row)
            self._add(row, "condition", name, figure(test, row))

    def _explain(self, node: p.Node, row: RowEvaluator) -> None:
        """Adds a line for each part that was worked out, innermost first."""
        if node in self.seen or node not in row.known or _is_check(node):
            return
        self.seen.add(node)
        is_repeat = (row.number, node) in self.explained and not row.pair
        if is_repeat and self.coverage is None:
            return
        if isinstance(node, p.Step) and _KINDS.get(node.role) == "result":
            is_repeat = node.name != self.coverage  # any other has a section of its own
        self.explained.add((row.number, node))
        if node is row.risk.total:
            if self.coverage:
                name = "the policy's own premium" if row.number is None else "total"
                self._add(row, "step", name, figure(node, row))
        elif isinstance(node, p.Step):
            self._step(node, row, is_repeat)
        else:
            for part in _worked_out(node, row):
                self._explain(part, row)
            before = len(self.lines[row.number])
            self._line(node, row)
            self.last = node if len(self.lines[row.number]) > before else self.last

    def _line(self, node: p.Node, row: RowEvaluator) -> None:
        if isinstance(node, p.Lookup):
            self._lookup(node, row)
        elif isinstance(node, p.Paired):
            self.waiting.append((row.pair[node.of_asker], node.node))
        elif isinstance(node, p.Aggregate | p.Rank):
            self._over_rows(node, row)
        elif working := working_of(node, row):
            self._add(row, "working", "", figure(node, row), working)

    def _step(self, node: p.Step, row: RowEvaluator, is_repeat: bool) -> None:
        (body,) = node.args
        lines = self.lines[row.number]
        if node.role == "input" and row.known[body.args[0]]:
            return
        before = len(lines)
        shown = figure(node, row)
        working = None
        rows = tuple[int, ...]()
        if node.role == "built-in":  # a share: its inner workings are not the manual's
            for part in body.args[:3]:
                self._explain(part, row)
            amount, weight, weights = (figure(part, row)[1] for part in body.args[:3])
            self._add(row, "working", "", shown, f"share of {amount}, by {weight} in {weights}")
            self.last = node
            return
        if not is_repeat:
            self._explain(body, row)
        passes_on = len(lines) > before and self.last is _giver(body, row)
        if node.role == "member" or node.type.kind == "row":
            rows = self._referred(body, row)
            if node.type.kind == "row":
                shown = (text := _rows_named(rows) if row.known[node] else "none"), text
            else:
                working = f"from {_rows_named(rows)}"
        elif passes_on and lines[-1].kind == "working":
            working = lines[-1].working
            rows = lines.pop().rows
            passes_on = False
        self._add(row, _KINDS.get(node.role, "step"), node.name, shown, working, node.source, rows)
        lines[-1] = replace(lines[-1], passes_on=passes_on and not working and not rows)
        self.last = node

    def _referred(self, node: p.Node, row: RowEvaluator) -> tuple[int, ...]:
        def parts(each: p.Node) -> list[p.Node]:
            found = _worked_out(each, row) if each in row.known else []
            return found[::-1] if isinstance(each, p.Choose | p.Then) else found

        over = (each for each in p.walk([node], parts) if isinstance(each, p.Aggregate))
        return next((self._rows_taken(each, row) for each in over if each in row.known), ())

    def _rows_taken(self, node: p.Aggregate | p.Rank, row: RowEvaluator) -> tuple[int, ...]:
        if isinstance(node, p.Aggregate) and node.paired:
            return tuple(self.policy.gather(node, row))
        equal = len(node.args) - (len(node.descending) if isinstance(node, p.Rank) else 0)
        keys = tuple(row.known[arg] for arg in node.args[:equal])
        if (node, keys) not in self.taken:  # once, as a fleet's rows may all ask for all
            self.taken[node, keys] = tuple(
                self.policy.gather(node, row)
                if isinstance(node, p.Aggregate)
                else (each[-1] for each in self.policy.joined(node.join, equal).get(keys, ()))
            )
        return self.taken[node, keys]

    def _over_rows(self, node: p.Aggregate | p.Rank, row: RowEvaluator) -> None:
        if isinstance(node, p.Aggregate) and node.input:
            return
        rows = self._rows_taken(node, row)
        if node not in self.asked:
            self.asked.add(node)
            for other in self.policy.rows:
                self.waiting += [(other, each) for each in _asked_of(node, other.risk.name)]
        if isinstance(node, p.Aggregate) and node.paired:
            seen = self.seen
            (term,) = node.terms.values()
            for number in rows:
                both = row.paired_with(self.policy.rows[number])
                self.seen = set()
                for part in term:
                    both.work_out(part)
                    self._explain(part, both)
            self.seen = seen
        if node.text:
            working = f"{node.text} {'among' if isinstance(node, p.Rank) else 'over'} "
            self._add(
                row, "working", "", figure(node, row), working + _rows_named(rows), None, rows
            )

    def _lookup(self, node: p.Lookup, row: RowEvaluator) -> None:
        table = node.index.table
        keys = node.key_values([row.known[arg] for arg in node.args])
        column = f".{list(table.columns)[node.column]}" if len(table.columns) > 1 else ""
        found = node.index.find(keys, node.column, node.labels)
        terms = []
        for part, entry in found:
            described = []
            for name, key, form, text in zip(
                table.keys, keys, table.forms, entry.keys, strict=True
            ):
                plain = form.is_exact and text[0].isdigit() and not table.has_list_key
                taken = "" if plain or text == show(key) else f": {text}"
                described.append(f"{name} {show(key)}{taken}")
            cell = entry.cells[node.column]
            working = f"{table.name}[{', '.join(described)}]{column}"
            assert cell is not None
            source = replace(entry.sources[node.column], title=table.source.title)
            self._add(row, "lookup", table.name + column, (cell, show(cell)), working, source)
            terms.append(show(cell) if part == 1 else f"{show(part)} x {show(cell)}")
        if found[1:] or found[0][0] != 1:
            interpolates = any(form.interpolates for form in table.forms)
            is_between = interpolates and sum(part for part, _ in found) == 1
            working = ("interpolated: " if is_between else "") + " + ".join(terms)
            self._add(row, "working", "", figure(node, row), working)


def _asked_of(node: p.Aggregate | p.Rank, risk: str) -> Iterator[p.Node]:
    if node.join and risk in node.join.members:
        test, keys = node.join.members[risk]
        yield from (test, *keys)
    if isinstance(node, p.Aggregate) and not node.paired:
        yield from node.terms.get(risk, ())


def _rows_named(rows: tuple[int, ...]) -> str:
    if len(rows) > _ROWS_NAMED:
        first = ", ".join(str(number + 1) for number in rows[: _ROWS_NAMED // 2])
        return f"rows {first} ... {rows[-1] + 1} ({len(rows):,} in all)"
    named = listing([str(number + 1) for number in rows], last="and")
    return f"rows {named}" if rows[1:] else f"row {named}" if rows else "no rows"


def _is_check(node: p.Node) -> bool:
    """One that Rater adds, and that the row has passed."""
    is_choice = isinstance(node, p.Choose) and node.type.kind == "yes_no"
    return is_choice and isinstance(node.args[1], p.Fail) and isinstance(node.args[2], p.Constant)


def _worked_out(node: p.Node, row: RowEvaluator) -> list[p.Node]:
    """The arguments that bore on its value."""
    args = list(node.args)
    if isinstance(node, p.Choose):
        return [args[0], args[1] if row.known[args[0]] else args[2]]
    if isinstance(node, p.Logic):  # the first that decides it ends it
        decided = (n for n, arg in enumerate(args, 1) if row.known[arg] == (node.operator == "or"))
        return args[: next(decided, None)]
    return args


def _giver(node: p.Node, row: RowEvaluator) -> p.Node:
    while isinstance(node, _PASSING):
        node = _worked_out(node, row)[-1]
    return node
