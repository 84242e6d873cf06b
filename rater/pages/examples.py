"""The edition's own examples, once they are confirmed: each policy, its results and its working."""

import re
from collections.abc import Iterator
from decimal import Decimal

from rater.engine.engine import Engine
from rater.engine.examples import run_examples
from rater.engine.interpreter import Policy
from rater.engine.steps import steps_of
from rater.language import syntax as s
from rater.language.source import Problems, Span
from rater.manual import plan as p
from rater.manual.tables.sheet import read_sheet
from rater.manual.values import Value, show
from rater.reading.words import heading
from rater.reports.document import Cell, Column, Section, Table
from rater.reports.figures import Sums

PART = "Worked examples"
_PLAIN = re.compile(r"-?\d+(\.\d+)?")


def example_sections(plan: p.Plan) -> Iterator[Section]:
    """Raises ManualError if the manual does not give what an example says."""
    run_examples(Engine(plan))
    by_place = {example.span: example for example in plan.examples}
    for declared in plan.merged.layers[-1].declarations:
        if isinstance(declared, s.Example):
            notes = declared.notes
            lead = [*notes.cites, *notes.remarks, *(f"Assumed: {a}" for a in notes.assumptions)]
            lead += _given(declared, plan)
            if declared.cells:
                tables = [_from_file(declared.cells, plan)]
            else:
                example = by_place[declared.title.span]
                policy = Policy(plan, example.rows, example.style)
                unrated = [each for each in policy.outcomes() if each.status != "rated"]
                lead += [f"It is {e.status}: {e.reason}" for e in unrated if not e.is_echo]
                tables = [] if unrated else [_results(declared, example, plan), _working(policy)]
            yield Section(notes.title or declared.title.text, tables, lead=lead, part=PART)


def _given(declared: s.Example, plan: p.Plan) -> Iterator[str]:
    for number, row in enumerate(declared.rows, 1):
        pairs = "; ".join(f"{_input_title(name.text, plan)} = {value.text}" for name, value in row)
        label = f"Row {number}" if len(declared.rows) > 1 else "Given"
        yield f"{label}: {pairs or 'no inputs'}."


def _input_title(name: str, plan: p.Plan) -> str:
    inputs = (plan.inputs_of(risk).get(name) for risk in plan.risks)
    return next((each.source.title for each in inputs if each and each.source.title), name)


def _cell(value: Value) -> Cell:
    return value if isinstance(value, Decimal) else show(value)


def _results(declared: s.Example, example: p.Example, plan: p.Plan) -> Table:
    names = (_written(expr.span) for expr, _ in declared.expected)
    rows: list[list[Cell]] = [
        [plan.title_of(name) or name, _cell(expected.value)]
        for name, expected in zip(names, example.expected, strict=True)
    ]
    return Table("", [Column("Result"), Column("Value", "number")], rows, keys=1)


def _written(span: Span) -> str:
    start = span.column - 1 - span.offset
    text = span.excerpt[start : start + span.width]
    return text if len(text) == span.width else f"{text} ..."


def _working(policy: Policy) -> Table:
    rows: list[list[Cell]] = []
    for step in steps_of(policy):
        if step.kind == "function" and step.passes_on:
            continue
        name = "" if step.kind == "lookup" else step.title or step.name
        is_figure = isinstance(step.value, Decimal) and step.kind != "input"  # not a year as 2,005
        rows.append(
            [
                "Policy" if step.row is None else f"{step.risk} {step.row + 1}",
                step.coverage and (policy.plan.title_of(step.coverage) or step.coverage),
                ": ".join(filter(None, (name, step.working))),
                Decimal(step.shown) if is_figure and _PLAIN.fullmatch(step.shown) else step.shown,
                step.cite,
            ]
        )
    sums = Sums()
    for outcome in policy.outcomes():
        sums.add(outcome.amounts)
    rows.append(["Policy", "", "Total premium", sums["total"], ""])
    if policy.plan.charges:
        rows.append(["Policy", "", "Amount due", sums[p.DUE], ""])
    columns = [*map(Column, ("Row", "For", "Step")), Column("Value", "number"), Column("Source")]
    return Table("", columns, rows)


def _from_file(cells: s.Cells, plan: p.Plan) -> Table:
    inputs = {heading(name): name for name in (*plan.input_names(), "risk")}
    sheet = read_sheet(cells, plan.merged.layers[-1].folder, inputs, Problems())
    assert sheet
    results = {each.span: each.value for example in plan.examples for each in example.expected}
    header = sheet.header.cells
    given = [number for number, text in enumerate(header) if heading(text) in inputs]
    gives = [number for number in range(len(header)) if number not in given]
    columns = [Column(_input_title(inputs[heading(header[n])], plan), group="Given") for n in given]
    columns += [Column(plan.title_of(header[n]) or header[n], "number", "Gives") for n in gives]
    rows: list[list[Cell]] = [
        [
            *(row[n] for n in given),
            *(_cell(results[sheet.span(line, n)]) if row[n] else "" for n in gives),
        ]
        for line, row in sheet.rows
    ]
    return Table("", columns, rows, keys=len(given))
