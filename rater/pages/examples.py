"""Prints an edition's own examples as the worked examples of its rate pages.

An example is a policy that the manual's author wrote down with the results that it should have:

    example "Territory 21" { territory = 21 } gives bi = 194

`booklet` asks for a section for each. The examples are run first, so that no page shows a result
that the manual does not give. A section says what is given, and then holds one of these:

- the results and the working behind them, step by step;
- the reason, if the policy is referred or invalid;
- one table of inputs and results, if the example names a file with a policy in each row.

Each example comes in two forms. The syntax tree has it as it is written, with its notes. The plan,
which is the checked edition, has it with its values read. Their place in the file pairs them.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

from rater.engine.engine import Engine
from rater.engine.examples import run_examples
from rater.engine.interpreter import Policy
from rater.engine.steps import Step, steps_of
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.manual.plan import DUE, Example, Plan
from rater.manual.tables.sheet import read_sheet
from rater.manual.values import Value, show
from rater.reading.words import heading
from rater.reports.document import Cell, Column, Section, Table
from rater.reports.figures import Sums

_PART = "Worked examples"
# A number with nothing else about it, such as 194 or -0.85.
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def example_sections(plan: Plan) -> Iterator[Section]:
    """Yield a section for each example of the edition itself, and none for those it extends.

    Raises:
        ManualError: If the manual does not give what an example says.
    """
    run_examples(Engine(plan))
    examples_by_place = {example.span: example for example in plan.examples}
    for declared in plan.top_layer.declarations:
        if not isinstance(declared, syntax.Example):
            continue
        lead = _introduction(declared, plan)
        tables = []
        if declared.cells:  # It names a file.
            tables = [_table_of_file(declared.cells, plan)]
        else:
            example = examples_by_place[declared.title.span]
            # The interpreter rates it. Its `outcomes` are the status and amounts of each row.
            policy = Policy(plan, example.rows, example.style)
            unrated = [outcome for outcome in policy.outcomes() if outcome.status != "rated"]
            for outcome in unrated:
                if not outcome.is_echo:  # An echo only repeats another row's reason.
                    lead.append(f"It is {outcome.status}: {outcome.reason}")
            if not unrated:
                tables = [_results_table(declared, example, plan), _working_table(policy)]
        yield Section(declared.notes.title or declared.title.text, tables, lead=lead, part=_PART)


def _introduction(declared: syntax.Example, plan: Plan) -> list[str]:
    """Return the example's notes, and a line for each of its rows such as `Given: age = 30.`"""
    notes = declared.notes
    paragraphs = [*notes.cites, *notes.remarks]
    paragraphs += [f"Assumed: {assumption}" for assumption in notes.assumptions]
    for number, row in enumerate(declared.rows, 1):
        inputs = "; ".join(f"{_input_title(name.text, plan)} = {value.text}" for name, value in row)
        label = f"Row {number}" if len(declared.rows) > 1 else "Given"
        paragraphs.append(f"{label}: {inputs or 'no inputs'}.")
    return paragraphs


def _input_title(name: str, plan: Plan) -> str:
    """Return the first title that any risk gives to an input of this name, or else the name."""
    for risk in plan.risks:
        input_ = plan.inputs_of(risk).get(name)
        if input_ and input_.source.title:
            return input_.source.title
    return name


def _as_cell(value: Value) -> Cell:
    return value if isinstance(value, Decimal) else show(value)


def _results_table(declared: syntax.Example, example: Example, plan: Plan) -> Table:
    """List what the example says that the policy gives."""
    rows: list[list[Cell]] = []
    for (formula, _), expected in zip(declared.expected, example.expected, strict=True):
        name = _text_at(formula.span)
        rows.append([plan.title_of(name) or name, _as_cell(expected.value)])
    return Table("", [Column("Result"), Column("Value", "number")], rows, keys=1)


def _text_at(span: Span) -> str:
    """Return the rule text at a place, ending in dots if it runs past the span's excerpt."""
    start = span.column - 1 - span.offset
    text = span.excerpt[start : start + span.width]
    return text if len(text) == span.width else f"{text} ..."


def _working_table(policy: Policy) -> Table:
    """List the steps of the policy's worksheet, and then its totals."""
    rows = []
    for step in steps_of(policy):
        # A step `passes_on` if it only gives a name to the value of the step before it.
        repeats_last_step = step.kind == "function" and step.passes_on
        if not repeats_last_step:
            rows.append(_working_row(step, policy.plan))
    sums = Sums()
    for outcome in policy.outcomes():
        sums.add(outcome.amounts)
    rows.append(["Policy", "", "Total premium", sums["total"], ""])
    if policy.plan.charges:
        rows.append(["Policy", "", "Amount due", sums[DUE], ""])
    columns = [
        Column("Row"),
        Column("For"),
        Column("Step"),
        Column("Value", "number"),
        Column("Source"),
    ]
    return Table("", columns, rows)


def _working_row(step: Step, plan: Plan) -> list[Cell]:
    """Return a step's row, coverage, description, value and citation."""
    row = "Policy" if step.row is None else f"{step.risk} {step.row + 1}"
    coverage = step.coverage
    if coverage:
        coverage = plan.title_of(coverage) or coverage
    # A lookup's working already names its table.
    name = "" if step.kind == "lookup" else (step.title or step.name)
    description = ": ".join(filter(None, (name, step.working)))
    # An input stays text, so that the year 2005 is not printed as 2,005.
    is_figure = isinstance(step.value, Decimal) and step.kind != "input"
    value = Decimal(step.shown) if is_figure and _PLAIN_NUMBER.fullmatch(step.shown) else step.shown
    return [row, coverage, description, value, step.cite]


def _table_of_file(cells: syntax.Cells, plan: Plan) -> Table:
    """Print a file that holds an example in each row, with its inputs before its results."""
    input_names = {heading(name): name for name in (*plan.input_names(), "risk")}
    sheet = read_sheet(cells, plan.top_layer.folder, input_names, Problems())
    assert sheet
    # The columns to print, by their positions in the file.
    inputs: dict[int, Column] = {}
    results: dict[int, Column] = {}
    for position, text in enumerate(sheet.header.cells):
        if heading(text) in input_names:
            inputs[position] = Column(_input_title(input_names[heading(text)], plan), group="Given")
        else:
            results[position] = Column(plan.title_of(text) or text, "number", group="Gives")

    # The expected values were read when the plan was checked. Each is found by its cell's place.
    values_by_place = {
        expected.span: expected.value for example in plan.examples for expected in example.expected
    }
    rows = []
    for line, texts in sheet.rows:
        row: list[Cell] = [texts[position] for position in inputs]
        for position in results:
            if texts[position]:
                row.append(_as_cell(values_by_place[sheet.span(line, position)]))
            else:
                row.append("")
        rows.append(row)
    return Table("", [*inputs.values(), *results.values()], rows, keys=len(inputs))
