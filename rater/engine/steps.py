"""Lists what the interpreter worked out for a rated policy, as the steps of a worksheet.

A formula is made of *nodes*, and the interpreter keeps the value of each that a row needed in
`row.known`. `steps_of` walks those nodes again, innermost first, and records a `Step`, one line of
the worksheet, for each that a reader would want to check. For
`coverage bi = round(base[territory] * 1.15, 2)` it gives:

    kind      name        working                           value
    input     territory                                     21
    lookup    base        base[territory 21]                194
    working               194 x 1.15                        223.10
    result    bi          223.10 rounded half up to 0.01    223.10

A row has its inputs first, and then a *section* for each *result*: a coverage, output or charge.
Last, in no section, comes whatever it worked out only *for other rows*, as an incident works out
its points for a driver's `sum(points of incident)`. Such a formula over rows is an *aggregate*.

The policy's own steps follow those of the rows. Here the policy is treated as one more row, whose
`number` is None. `Quote.steps` returns the list, and `worksheet` lays it out as text.
"""

from collections import deque
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from rater.engine.interpreter import Policy, RowEvaluator
from rater.engine.tracing import RowTracer, arguments_used, origin_of_value, parts_asked_of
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

# A node that gives a name to its one argument, as `define base = ...` does. The plan calls it a
# step, but in this module a step is always a line of the worksheet.
_NamedNode = nodes.Step

StepKind = Literal[
    "input",  # a value that was given
    "default",  # the default of an input that was left blank
    "lookup",  # a figure from a table
    "working",  # arithmetic that has no name in the manual
    "step",  # any other value with a name, such as a `define` (a "rating step")
    "function",  # the result of one of the manual's own functions
    "reference",  # a value that is taken from another row
    "condition",  # whether a coverage, charge or output applies
    "result",  # a coverage, charge or output
    "total",  # the premium of one row, or the policy's own
]


class Step(Struct, frozen=True):
    """One line of a worksheet: a value, how it was reached, and where the manual says so.

    Attributes:
        row: The position of its row in the quote's `rows`, from 0, or None for the policy's own.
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
        layer: The edition that supplies it: the one quoted, or an earlier one that it extends.
        rows: The positions of the rows that an aggregate took, or that a reference led to.
        passes_on: Whether it only gives a name to the step before, as `base` does to the lookup
            in `define base = rates[territory]`. A worksheet may show the two as one line.
        cell: For a lookup, the file, sheet and cell that its figure is in, such as
            `rates.xlsx[Base] B4`. A table that is written in a rule file gives its line.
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
    cell: str | None = None


# A named node's `role` says what it names. One that is not listed here makes a line of the kind
# "step", except for "built-in", which `_explain_share` deals with.
_KIND_BY_ROLE: dict[str, StepKind] = {
    "input": "default",  # an input that has a default, which gets a line only if that was used
    "function": "function",
    "member": "reference",  # a value of another row, such as `depot.in_city`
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
    """A walk over the values of one rated policy, which collects a list of steps for each row.

    Read values from `row.known`, where a node that the row never needed is absent. The wording
    comes from `working`: `figure_of` gives a known node's value with its text, and `working_of`
    gives its arithmetic, or None for a node that deserves no line. `tracer` finds the positions of
    the rows behind an aggregate or a reference.

    Start at `_explain`, which decides whether a node gets any lines, and hands it on by its kind.
    The methods named `_explain_...` deal with a node's arguments and then with the node. Those
    named `_record_...` add the lines of one thing, through `_add`.

    Whatever adds a line for a node's value must then set `latest` to that node. `_explain_named`
    goes by it to tell whether a name belongs to the line before.
    """

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.plan = policy.plan
        self.rows = [*policy.rows, policy.itself]
        self.steps: dict[int | None, list[Step]] = {row.number: [] for row in self.rows}
        self.tracer = RowTracer(policy.row_sets)
        # The name of the result whose section is being written, or None outside any section.
        self.section: str | None = None
        # These two keep a node from being explained twice, by the rules that `_explain` gives. The
        # first has the nodes met in this section, or outside any section, since the last node was
        # taken from `for_other_rows`. The second has all that were met, each with its row's number.
        self.in_section: set[nodes.Node] = set()
        self.met: set[tuple[int | None, nodes.Node]] = set()
        # The node whose value the latest step has.
        self.latest: nodes.Node | None = None
        # What rows worked out for other rows. It waits here until all the sections are written.
        self.for_other_rows: deque[tuple[RowEvaluator, nodes.Node]] = deque()
        # The aggregates and ranks that have filled that queue. Many rows may use the same one.
        self.queued_aggregates: set[nodes.Node] = set()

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
        *,
        source: Source = _NO_SOURCE,
        rows: tuple[int, ...] = (),
        passes_on: bool = False,
        cell: str | None = None,
    ) -> None:
        """Add a step to the current section of a row.

        `source` is the declaration or table cell that supplies the title, citation and assumptions.
        The other arguments are the fields of `Step`.
        """
        step = Step(
            row=row.number,
            risk=row.risk.name,
            coverage=self.section,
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
            cell=cell,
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
                self._add(row, "input", input_.name, figure, working, source=input_.source)
                break

    def _record_results(self, row: RowEvaluator) -> None:
        """Add a row's coverages, its total unless that is the whole premium, and then the rest."""
        risk = row.risk
        self._record_sections(risk.coverages, row)
        # With one row and no coverage of the policy's own, it would repeat the worksheet's total.
        has_subtotals = len(self.policy.rows) > 1 or self.plan.policy.coverages
        if risk.total and risk.coverages and has_subtotals:
            self._add(row, "total", "total", figure_of(risk.total, row))
        self._record_sections(self._own_outputs(row) | risk.charges, row)

    def _own_outputs(self, row: RowEvaluator) -> dict[str, nodes.Coverage]:
        """Return the outputs to show under a row, with their values worked out.

        A rated book repeats the policy's outputs on every row, so the plan keeps their formulas in
        each risk, and not in the policy. A worksheet shows them just once, under the policy.
        """
        # `merged` has the declarations as the manual wrote them, and so says whose each output is.
        of_policy = self.plan.merged.policy.outputs
        if row.number is not None:
            outputs = row.risk.outputs
            return {name: output for name, output in outputs.items() if name not in of_policy}
        any_risk = self.policy.rows[0].risk
        outputs = {name: any_risk.outputs[name] for name in of_policy}
        for output in outputs.values():
            # Only the rows have worked it out so far. `charged` is "if `bought` then `amount`", so
            # this gives the policy the values of both parts that its section will show.
            row.work_out(output.charged)
        return outputs

    def _record_sections(self, results: dict[str, nodes.Coverage], row: RowEvaluator) -> None:
        """Add a section for each of some results.

        In `coverage bi when bi_limit given = ...`, the condition is the result's `bought`, and the
        formula after `=` is its `amount`. A charge and an output have the same two parts.

        A plain condition, such as that one, gets no line. A result that is not bought has only the
        lines of its condition, and so often none.
        """
        for name, result in results.items():
            self.section = name
            self.in_section = set()
            if _needs_explaining(result.bought, row):
                self._explain(result.bought, row)
                self._add(row, "condition", name, figure_of(result.bought, row))
            if row.known[result.bought]:
                self._explain(result.amount, row)
        self.section = None

    def _explain(self, node: nodes.Node, row: RowEvaluator) -> None:
        """Add a step for each part of a node that was worked out, innermost first.

        Formulas share nodes, so one may be met again. What it then adds depends on where:

        - In the same section, nothing.
        - In a later section of the row, its steps again, so that each section can be read alone.
          But a named node gives just its name and value, without the steps of its formula.
        - Among what the row worked out for other rows, nothing.

        A node that `_explain_pairs` brings has a new value for each pair of rows. So when `row` is
        such a pair, only the first rule applies.
        """
        if node in self.in_section or node not in row.known or _is_added_check(node):
            return
        self.in_section.add(node)
        was_met = (row.number, node) in self.met and not row.pair
        if was_met and self.section is None:
            return
        self.met.add((row.number, node))
        if node is row.risk.total:
            self._record_use_of_total(node, row)
        elif not isinstance(node, _NamedNode):
            self._explain_unnamed(node, row)
        elif node.role == "built-in":  # Only `share` is given this role.
            self._explain_share(node, row)
        elif _KIND_BY_ROLE.get(node.role) == "result":
            # A result's formula belongs in its own section, even if an earlier one uses its value.
            self._explain_named(node, row, with_formula=node.name == self.section)
        else:
            self._explain_named(node, row, with_formula=not was_met)

    def _record_use_of_total(self, total: nodes.Node, row: RowEvaluator) -> None:
        """Show a row's total where a formula uses it, as a tax does, without its coverages again.

        The line is a "step", since the kind "total" is for the subtotal that stands between
        sections. When another row asks for the total, as in `sum(total)`, no line is added: that
        subtotal shows it already, or else it is the whole premium.
        """
        if self.section:
            name = "the policy's own premium" if row.number is None else "total"
            self._add(row, "step", name, figure_of(total, row))

    def _explain_unnamed(self, node: nodes.Node, row: RowEvaluator) -> None:
        """Explain the arguments of a node such as `a * b`, and then add its own steps, if any."""
        args = arguments_used(node, row)
        if isinstance(node, nodes.Lookup):
            # The prefixes are Rater's own copies of keys, and would only repeat their steps.
            keys, given_tests, _prefixes = node.split_arguments(args)
            args = [*keys, *given_tests.values()]
        for arg in args:
            self._explain(arg, row)
        count_before = len(self.steps[row.number])
        if isinstance(node, nodes.Lookup):
            self._record_lookup(node, row)
        elif isinstance(node, nodes.Paired):
            # It is either side of `born < this.born`, and is shown under the row that it reads.
            assert row.pair
            self.for_other_rows.append((row.pair.row_for(node), node.node))
        elif isinstance(node, nodes.Aggregate | nodes.Rank):
            self._record_aggregate(node, row)
        elif working := working_of(node, row):
            self._add(row, "working", "", figure_of(node, row), working)
        if len(self.steps[row.number]) > count_before:
            self.latest = node

    def _explain_share(self, node: _NamedNode, row: RowEvaluator) -> None:
        """Explain `share(amount, weight)`, a row's part of an amount that the rows divide up."""
        (body,) = node.args
        # The last argument is Rater's arithmetic for the odd cents, which is not the manual's.
        amount, weight, all_weights, _ = body.args
        for operand in (amount, weight, all_weights):
            self._explain(operand, row)
        working = (
            f"share of {figure_of(amount, row).text}, "
            f"by {figure_of(weight, row).text} in {figure_of(all_weights, row).text}"
        )
        self._add(row, "working", "", figure_of(node, row), working)
        self.latest = node

    def _explain_named(self, node: _NamedNode, row: RowEvaluator, *, with_formula: bool) -> None:
        """Add the step of a named node, after those of its formula if `with_formula`.

        If the formula's last step has the node's very value, the two are tied together:

            define rate = base * 1.15         one step, `rate`, whose working is `194 x 1.15`
            define base = rates[territory]    the lookup, and then `base`, which `passes_on`
        """
        (formula,) = node.args
        if node.role == "input":  # Its formula is "if it is given, the cell, or else the default".
            is_given, *_ = formula.args
            if row.known[is_given]:
                return  # It is listed among the inputs.
        steps = self.steps[row.number]
        count_before = len(steps)
        if with_formula:
            self._explain(formula, row)
        has_new_steps = len(steps) > count_before
        last_has_same_value = has_new_steps and self.latest is origin_of_value(formula, row)
        figure = figure_of(node, row)
        working = None
        rows: tuple[int, ...] = ()
        if node.type.kind == "row":  # Its value is another row, which is shown as "row 2".
            rows = self.tracer.referred_to(formula, row)
            text = name_rows(rows) if row.known[node] else "none"
            figure = Figure(text, text)
        elif node.role == "member":
            rows = self.tracer.referred_to(formula, row)
            working = f"from {name_rows(rows)}"
        elif last_has_same_value and steps[-1].kind == "working":
            arithmetic = steps.pop()  # The named step takes its place, and its working.
            working = arithmetic.working
            rows = arithmetic.rows
        self._add(
            row,
            _KIND_BY_ROLE.get(node.role, "step"),
            node.name,
            figure,
            working,
            source=node.source,
            rows=rows,
            passes_on=last_has_same_value and not working and not rows,
        )
        self.latest = node

    def _record_lookup(self, node: nodes.Lookup, row: RowEvaluator) -> None:
        """Add a step for each table row that a lookup took.

        A last step combines them if the table interpolates between rows, or adds up tiers.
        """
        table = node.index.table
        keys = node.key_values([row.known[arg] for arg in node.args])
        weighted_rows = node.index.find(keys, node.column, node.labels)
        for _, table_row in weighted_rows:
            cell = table_row.cells[node.column]
            assert cell is not None
            working = lookup_working(node, keys, table_row)
            source = replace(table_row.sources[node.column], title=table.source.title)
            figure = Figure(cell, show(cell))
            origin = table_row.origin(node.column)
            self._add(row, "lookup", lookup_name(node), figure, working, source=source, cell=origin)
        if blend := blend_working(node, weighted_rows):
            self._add(row, "working", "", figure_of(node, row), blend)

    def _record_aggregate(self, node: nodes.Aggregate | nodes.Rank, row: RowEvaluator) -> None:
        """Add the step of an aggregate or a rank, and queue what other rows worked out for it."""
        if isinstance(node, nodes.Aggregate) and node.input:
            return  # It is an input of the policy, and is listed among those.
        rows = self.tracer.taken(node, row)
        if node not in self.queued_aggregates:
            self.queued_aggregates.add(node)
            for other in self.policy.rows:
                for part in parts_asked_of(node, other.risk.name):
                    self.for_other_rows.append((other, part))
        if isinstance(node, nodes.Aggregate) and node.paired:
            self._explain_pairs(node, row, rows)
        # The text is such as `count(car)`. One that Rater added for its own ends may have none.
        if node.text:
            preposition = "among" if isinstance(node, nodes.Rank) else "over"
            working = f"{node.text} {preposition} {name_rows(rows)}"
            self._add(row, "working", "", figure_of(node, row), working, rows=rows)

    def _explain_pairs(
        self, node: nodes.Aggregate, asker: RowEvaluator, rows: Sequence[int]
    ) -> None:
        """Explain a *paired* aggregate, such as `count(driver when born < this.born)`.

        Its condition and value use two rows at once: the `asker`, which is `this`, and the row
        being counted. So they are explained afresh for each of the `rows` that counted. A *pair*
        stands in for a row meanwhile, and has the asker's number, so its steps go to the asker.
        """
        outer_section = self.in_section
        # There is a term for each risk counted, and the manual's checks allow only one risk here.
        (condition_and_value,) = node.terms.values()
        for number in rows:
            pair = asker.paired_with(number)
            self.in_section = set()
            for part in condition_and_value:
                pair.work_out(part)  # The interpreter did not keep the values of its pairs.
                self._explain(part, pair)
        self.in_section = outer_section


def _needs_explaining(condition: nodes.Node, row: RowEvaluator) -> bool:
    """Tell whether a condition takes more than a glance at the inputs."""
    parts = nodes.walk([condition], lambda node: arguments_used(node, row))
    return any(map(is_worked_out, parts))


def _is_added_check(node: nodes.Node) -> bool:
    """Tell whether a node has the shape of Rater's own checks: "if ... then fail else yes".

    In a rated policy such a check has passed, and so tells a reader nothing.
    """
    if not isinstance(node, nodes.Choose) or node.type.kind != "yes_no":
        return False
    _, then, otherwise = node.args
    return isinstance(then, nodes.Fail) and isinstance(otherwise, nodes.Constant)
