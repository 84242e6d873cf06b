"""Lists what the interpreter worked out for a rated policy, as the steps of a worksheet.

The interpreter keeps the value of each *node*, or part of a formula, that a row needed. `steps_of`
walks those nodes again, innermost first, and records a `Step` for each that a reader would want to
check. For `coverage bi = round(base[territory] * 1.15, 2)` it gives:

    kind      name        working                           value
    input     territory                                     21
    lookup    base        base[territory 21]                194
    working               194 x 1.15                        223.10
    result    bi          223.10 rounded half up to 0.01    223.10

A row has its inputs first, and then a section for each coverage, output and charge. Last comes
whatever it worked out only because another row's aggregate asked for it. The policy's own steps
follow those of the rows. `Quote.steps` returns the list, and `worksheet` lays it out as text.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from rater.engine.interpreter import Policy, RowEvaluator
from rater.engine.row_sets import Keys, equal_key_count
from rater.engine.working import (
    Figure,
    PlainValue,
    blend_working,
    figure_of,
    is_worked_out,
    lookup_name,
    lookup_working,
    name_rows,
    working_of,
)
from rater.manual import plan as nodes
from rater.manual.values import Source, show
from rater.recursion import deep_recursion

StepKind = Literal[
    "input",  # a value that was given
    "default",  # the default of an input that was left blank
    "lookup",  # a figure from a table
    "working",  # arithmetic that has no name in the manual
    "step",  # a value that the manual names with `define`
    "function",  # the result of one of the manual's own functions
    "reference",  # a value that is taken from another row
    "condition",  # whether a coverage, charge or output applies
    "result",  # a coverage, charge or output
    "total",  # the premium of one row, or the policy's own
]


class Step(Struct, frozen=True):
    """One line of a worksheet: a value, how it was reached, and where the manual says so.

    Attributes:
        row: The position of its row in the quote's `rows`, or None for the policy's own steps.
        risk: That row's kind of risk, such as `car`.
        coverage: The coverage, charge or output that it leads to. It is None for inputs and
            totals, and for what only other rows use.
        kind: What sort of line it is, such as `lookup`. `StepKind` lists them.
        name: The name of the input, table or step. It is empty for mere working.
        value: The value. A number has the digits that are shown.
        shown: The value as the worksheet prints it.
        working: The arithmetic or the lookup that gave it, such as `194 x 1.00 x 1`.
        title: The manual's title for it.
        cite: The rule or table of the printed manual from which it comes.
        assumptions: What the manual's author assumed, where the filing is silent.
        layer: The edition that supplies it.
        rows: The positions of the rows that an aggregate took, or that a reference led to.
        passes_on: Whether its value is simply that of the step before.
    """

    row: int | None
    risk: str
    coverage: str | None
    kind: StepKind
    name: str
    value: PlainValue
    shown: str
    working: str | None = None
    title: str | None = None
    cite: str | None = None
    assumptions: tuple[str, ...] = ()
    layer: str | None = None
    rows: tuple[int, ...] = ()
    passes_on: bool = False


# The kind of line for a named node, by the node's role. Any other role makes a "step".
_KIND_BY_ROLE: dict[str, StepKind] = {
    "input": "default",
    "function": "function",
    "member": "reference",
    "coverage": "result",
    "charge": "result",
    "output": "result",
}
_NO_SOURCE = Source("")


@deep_recursion()
def steps_of(policy: Policy) -> list[Step]:
    """Rate a policy that has a premium, and return the steps by which it was reached."""
    policy.outcomes()
    return _Recorder(policy).record()


class _Recorder:
    """A walk over the values of one rated policy, which collects a list of steps for each row."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.plan = policy.plan
        self.rows = [*policy.rows, policy.itself]
        self.steps: dict[int | None, list[Step]] = {row.number: [] for row in self.rows}
        # The section being written, and the nodes that it has visited.
        self.coverage: str | None = None
        self.in_section: set[nodes.Node] = set()
        # The nodes that any section has explained, with their rows' numbers.
        self.explained: set[tuple[int | None, nodes.Node]] = set()
        # The node whose value the latest step has.
        self.latest: nodes.Node | None = None
        # What rows worked out for other rows, and the aggregates whose terms are in that queue.
        self.for_other_rows: deque[tuple[RowEvaluator, nodes.Node]] = deque()
        self.queued_aggregates: set[nodes.Node] = set()
        # The rows in each group are listed once, as every row of a fleet may ask for all of them.
        self.rows_by_group: dict[tuple[nodes.Node, Keys], tuple[int, ...]] = {}

    def record(self) -> list[Step]:
        """Return the steps of every row in turn, and then the policy's own."""
        for row in self.rows:
            self._record_inputs(row)
            self._record_results(row)
        while self.for_other_rows:
            row, node = self.for_other_rows.popleft()
            self.in_section = set()
            self._explain(node, row)
        return [step for steps in self.steps.values() for step in steps]

    def _add(
        self,
        row: RowEvaluator,
        kind: StepKind,
        name: str,
        figure: Figure,
        working: str | None = None,
        source: Source = _NO_SOURCE,
        rows: tuple[int, ...] = (),
        passes_on: bool = False,
    ) -> None:
        """Add a step to the current section of a row."""
        step = Step(
            row=row.number,
            risk=row.risk.name,
            coverage=self.coverage,
            kind=kind,
            name=name,
            value=figure.plain_value(),
            shown=figure.text,
            working=working,
            title=source.title,
            cite="; ".join(source.cites) or None,
            assumptions=source.assumptions,
            layer=source.layer or None,
            rows=rows,
            passes_on=passes_on,
        )
        self.steps[row.number].append(step)

    def _record_inputs(self, row: RowEvaluator) -> None:
        """Add each input that was given. The policy's own come from the first row that has them."""
        givers = self.policy.rows if row.number is None else [row]
        for input_ in row.risk.inputs.values():
            for giver in givers:
                raw = giver.cells.get(input_.name)
                value = input_.read(raw, row.style)
                if value is None:
                    continue
                unrounded = input_.unrounded(raw, row.style) if input_.rounded else value
                working = None if unrounded == value else f"{show(unrounded)} rounded"
                figure = Figure(value, show(value))
                self._add(row, "input", input_.name, figure, working, input_.source)
                break

    def _record_results(self, row: RowEvaluator) -> None:
        """Add a row's coverages, its total unless that is the whole premium, and then the rest."""
        risk = row.risk
        self._record_sections(risk.coverages, row)
        has_subtotals = len(self.policy.rows) > 1 or self.plan.policy.coverages
        if risk.total and risk.coverages and has_subtotals:
            self._add(row, "total", "total", figure_of(risk.total, row))
        policy_outputs = self.plan.merged.policy.outputs
        if row.number is None:
            # Every risk has the formulas of the policy's outputs, so the first row's will do.
            outputs = {name: self.rows[0].risk.outputs[name] for name in policy_outputs}
            for output in outputs.values():
                row.work_out(output.charged)
        else:
            outputs = {
                name: output for name, output in risk.outputs.items() if name not in policy_outputs
            }
        self._record_sections(outputs | risk.charges, row)

    def _record_sections(self, results: dict[str, nodes.Coverage], row: RowEvaluator) -> None:
        """Add a section for each of some coverages, charges or outputs."""
        for name, result in results.items():
            self.coverage = name
            self.in_section = set()
            if _needs_explaining(result.bought, row):
                self._explain(result.bought, row)
                self._add(row, "condition", name, figure_of(result.bought, row))
            if row.known[result.bought]:
                self._explain(result.amount, row)
        self.coverage = None

    def _explain(self, node: nodes.Node, row: RowEvaluator) -> None:
        """Add a step for each part of a node that was worked out, innermost first."""
        if node in self.in_section or node not in row.known or _is_added_check(node):
            return
        self.in_section.add(node)
        is_repeat = (row.number, node) in self.explained and not row.pair
        if is_repeat and self.coverage is None:
            return
        if isinstance(node, nodes.Step) and _KIND_BY_ROLE.get(node.role) == "result":
            is_repeat = node.name != self.coverage  # Any other result has a section of its own.
        self.explained.add((row.number, node))
        if node is row.risk.total:
            if self.coverage:
                name = "the policy's own premium" if row.number is None else "total"
                self._add(row, "step", name, figure_of(node, row))
        elif isinstance(node, nodes.Step) and node.role == "built-in":
            self._explain_share(node, row)
        elif isinstance(node, nodes.Step):
            self._explain_named(node, row, is_repeat)
        else:
            for arg in _arguments_used(node, row):
                self._explain(arg, row)
            count_before = len(self.steps[row.number])
            self._record_operation(node, row)
            if len(self.steps[row.number]) > count_before:
                self.latest = node

    def _record_operation(self, node: nodes.Node, row: RowEvaluator) -> None:
        """Add the steps, if any, of an unnamed node whose arguments have been explained."""
        if isinstance(node, nodes.Lookup):
            self._record_lookup(node, row)
        elif isinstance(node, nodes.Paired):
            assert row.pair
            self.for_other_rows.append((row.pair.row_for(node), node.node))
        elif isinstance(node, nodes.Aggregate | nodes.Rank):
            self._record_aggregate(node, row)
        elif working := working_of(node, row):
            self._add(row, "working", "", figure_of(node, row), working)

    def _explain_share(self, node: nodes.Step, row: RowEvaluator) -> None:
        """Explain `share(...)` in one step, since its inner workings are not the manual's."""
        (body,) = node.args
        operands = body.args[:3]
        for operand in operands:
            self._explain(operand, row)
        amount, weight, all_weights = (figure_of(operand, row).text for operand in operands)
        working = f"share of {amount}, by {weight} in {all_weights}"
        self._add(row, "working", "", figure_of(node, row), working)
        self.latest = node

    def _explain_named(self, node: nodes.Step, row: RowEvaluator, is_repeat: bool) -> None:
        """Add the step of a named node, after those of its formula unless they are elsewhere."""
        (body,) = node.args
        if node.role == "input" and row.known[body.args[0]]:
            return  # The input was given, so its default played no part.
        steps = self.steps[row.number]
        count_before = len(steps)
        if not is_repeat:
            self._explain(body, row)
        passes_on = len(steps) > count_before and self.latest is _origin_of_value(body, row)
        figure = figure_of(node, row)
        working = None
        rows: tuple[int, ...] = ()
        if node.type.kind == "row":
            rows = self._rows_referred_to(body, row)
            text = name_rows(rows) if row.known[node] else "none"
            figure = Figure(text, text)
        elif node.role == "member":
            rows = self._rows_referred_to(body, row)
            working = f"from {name_rows(rows)}"
        elif passes_on and steps[-1].kind == "working":
            # The arithmetic just recorded gave this very value, so the two become one step.
            arithmetic = steps.pop()
            working = arithmetic.working
            rows = arithmetic.rows
        passes_on = passes_on and not working and not rows
        kind = _KIND_BY_ROLE.get(node.role, "step")
        self._add(row, kind, node.name, figure, working, node.source, rows, passes_on)
        self.latest = node

    def _record_lookup(self, node: nodes.Lookup, row: RowEvaluator) -> None:
        """Add a step for each table row that a lookup took, and one more if it blends them."""
        table = node.index.table
        keys = node.key_values([row.known[arg] for arg in node.args])
        weighted_rows = node.index.find(keys, node.column, node.labels)
        for _, table_row in weighted_rows:
            cell = table_row.cells[node.column]
            assert cell is not None
            working = lookup_working(node, keys, table_row)
            source = replace(table_row.sources[node.column], title=table.source.title)
            self._add(row, "lookup", lookup_name(node), Figure(cell, show(cell)), working, source)
        if blend := blend_working(node, weighted_rows):
            self._add(row, "working", "", figure_of(node, row), blend)

    def _record_aggregate(self, node: nodes.Aggregate | nodes.Rank, row: RowEvaluator) -> None:
        """Add the step of an aggregate or a rank, and queue what other rows worked out for it."""
        if isinstance(node, nodes.Aggregate) and node.input:
            return  # It is an input of the policy, and is listed among those.
        rows = self._rows_taken(node, row)
        if node not in self.queued_aggregates:
            self.queued_aggregates.add(node)
            for other in self.policy.rows:
                for part in _parts_asked_of(node, other.risk.name):
                    self.for_other_rows.append((other, part))
        if isinstance(node, nodes.Aggregate) and node.paired:
            self._explain_pairs(node, row, rows)
        if node.text:
            preposition = "among" if isinstance(node, nodes.Rank) else "over"
            working = f"{node.text} {preposition} {name_rows(rows)}"
            self._add(row, "working", "", figure_of(node, row), working, rows=rows)

    def _explain_pairs(
        self, node: nodes.Aggregate, asker: RowEvaluator, rows: Sequence[int]
    ) -> None:
        """Explain a term that uses both of two rows, once for each row that the asker counted."""
        outer_section = self.in_section
        (condition_and_value,) = node.terms.values()
        for number in rows:
            pair = asker.paired_with(number)
            self.in_section = set()
            for part in condition_and_value:
                pair.work_out(part)
                self._explain(part, pair)
        self.in_section = outer_section

    def _rows_referred_to(self, reference: nodes.Node, row: RowEvaluator) -> tuple[int, ...]:
        """Return the rows that a reference led to: those of the aggregate that gave its value."""

        def parts_with_value_first(node: nodes.Node) -> Sequence[nodes.Node]:
            used = _arguments_used(node, row)
            return used[::-1] if isinstance(node, nodes.Choose | nodes.Then) else used

        for node in nodes.walk([reference], parts_with_value_first):
            if isinstance(node, nodes.Aggregate) and node in row.known:
                return self._rows_taken(node, row)
        return ()

    def _rows_taken(self, node: nodes.Aggregate | nodes.Rank, row: RowEvaluator) -> tuple[int, ...]:
        """Return the positions of the rows that an aggregate counted, or that a rank is among."""
        row_sets = self.policy.row_sets
        if isinstance(node, nodes.Aggregate) and node.paired:
            return tuple(row_sets.gather(node, row))
        key_count = equal_key_count(node) if isinstance(node, nodes.Rank) else len(node.args)
        keys = tuple(row.known[arg] for arg in node.args[:key_count])
        if (node, keys) not in self.rows_by_group:
            if isinstance(node, nodes.Rank):
                rows = tuple(member.number for member in row_sets.members(node.join, keys))
            else:
                rows = tuple(row_sets.gather(node, row))
            self.rows_by_group[node, keys] = rows
        return self.rows_by_group[node, keys]


def _parts_asked_of(node: nodes.Aggregate | nodes.Rank, risk: str) -> Iterator[nodes.Node]:
    """Yield the nodes that an aggregate or a rank has each row of one risk work out."""
    if node.join and risk in node.join.members:
        takes_part, keys = node.join.members[risk]
        yield takes_part
        yield from keys
    if isinstance(node, nodes.Aggregate) and not node.paired:
        yield from node.terms.get(risk, ())


def _needs_explaining(condition: nodes.Node, row: RowEvaluator) -> bool:
    """Tell whether a condition takes more than a glance at the inputs."""
    parts = nodes.walk([condition], lambda node: _arguments_used(node, row))
    return any(map(is_worked_out, parts))


def _is_added_check(node: nodes.Node) -> bool:
    """Tell whether a node is a check of Rater's own, which either fails or is a constant."""
    if not isinstance(node, nodes.Choose) or node.type.kind != "yes_no":
        return False
    _, then, otherwise = node.args
    return isinstance(then, nodes.Fail) and isinstance(otherwise, nodes.Constant)


def _arguments_used(node: nodes.Node, row: RowEvaluator) -> Sequence[nodes.Node]:
    """Return the arguments that bore on a node's value, or none if the row has no value for it."""
    if node not in row.known:
        return ()
    if isinstance(node, nodes.Choose):
        test, then, otherwise = node.args
        return [test, then if row.known[test] else otherwise]
    if isinstance(node, nodes.Logic):
        decisive = node.operator == "or"
        for count, arg in enumerate(node.args, 1):
            if row.known[arg] == decisive:
                return node.args[:count]
    return node.args


def _origin_of_value(node: nodes.Node, row: RowEvaluator) -> nodes.Node:
    """Return the node that gave this one its value, looking through those that only hand one on."""
    while isinstance(node, nodes.Choose | nodes.Then | nodes.Bounded):
        node = _arguments_used(node, row)[-1]
    return node
