"""Reads an edition's examples into `plan.examples`, for `rater check` to rate and compare.

An *example* is a test that a manual's author writes: a policy, with the results it should have.
Rating needs no examples, so `manual.check` runs this pass only when it is asked to.

    example "young" { age = 19 } gives bi = 194, load = 1.5

    Example("young", rows=[{"age": "19"}],
            expected=[Expected("bi", None, 194), Expected("load", the node of load, 1.5)])

An example `from` a file becomes one `Example` for each row of that file. The inputs stay text, as a
book's cells are, and are read when the example is rated.
"""

from rater.errors import suggestion
from rater.language import syntax
from rater.manual.plan import Example, Expected, Plan
from rater.manual.resolve.context import Context
from rater.manual.resolve.operations import FAILED
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.sheet import read_sheet
from rater.manual.values import INTEGER, read_value
from rater.reading.numbers import Unreadable
from rater.reading.words import heading


def read_examples(plan: Plan, resolver: Resolver) -> None:
    """Give the plan its edition's own examples. Those of an earlier one show the earlier rates."""
    if not plan.risks:
        return
    for declared in plan.top_layer.declarations:
        if not isinstance(declared, syntax.Example):
            continue
        rows = _read_rows(declared, plan, resolver)
        if declared.cells:  # It is an example `from` a file.
            plan.examples += _from_file(declared, rows, plan, resolver)
        else:
            example = Example(declared.title.text, declared.title.span, rows, [], declared.outcome)
            for formula, written in declared.expected:
                _expect(example, formula, written, plan, resolver)
            plan.examples.append(example)


def _read_rows(declared: syntax.Example, plan: Plan, resolver: Resolver) -> list[dict[str, str]]:
    """Return the rows between an example's braces, or one empty row if it has none."""
    # An input whose declaration has an error is not in the plan, but has been reported already.
    known = [*plan.input_names(), "risk", *(entry.name for entry in resolver.inputs.declared)]
    rows = []
    for row in declared.rows:
        for name, _ in row:
            if name.text not in known:
                hint = suggestion(name.text, known)
                resolver.problems.add(f"There is no input {name.text}.{hint}", name.span)
        rows.append({name.text: value.text for name, value in row})
    return rows or [{}]


def _expect(
    example: Example, formula: syntax.Expr, written: syntax.Word, plan: Plan, resolver: Resolver
) -> None:
    """Add to an example that a formula must have the `written` value.

    A coverage, charge or total is the whole policy's. Any other formula is of the first row.
    """
    name = formula.words[0] if formula.form == "name" else "the formula"
    node = None
    # `amounts` names the columns of money. Rating gives those anyway, so they need no node.
    if name not in plan.amounts:
        try:
            risk = plan.risk_of(example.rows[0].get("risk"))
        except Unreadable as error:
            resolver.problems.add(f"In this example {error}.", example.span)
            return
        node = resolver.formula(formula, Context(risk))
        if node is FAILED:
            return
    type_ = node.type if node else INTEGER  # Only the kind is used, so money may have cents.
    try:
        value = read_value(written.text, type_.kind, example.style)
        example.expected.append(Expected(name, node, value, written.span))
    except Unreadable as error:
        cause = str(error) or f"is not {type_}"
        resolver.problems.add(f"{written.text!r} {cause}.", written.span)


def _from_file(
    declared: syntax.Example, shared_rows: list[dict[str, str]], plan: Plan, resolver: Resolver
) -> list[Example]:
    """Return an example for each row of a file.

    A column headed by an input is laid over the first of the `shared_rows`. Any other heading is a
    formula, and the cells under it are its expected values.
    """
    from rater.language.build import parse_formula

    # `heading` drops case and punctuation, so that a column `BI Limit` is the input bi_limit.
    inputs = {heading(name): name for name in (*plan.input_names(), "risk")}
    assert declared.cells
    sheet = read_sheet(declared.cells, plan.top_layer.folder, inputs, resolver.problems)
    if not sheet:
        return []
    input_columns = {}
    formula_columns = {}
    for column, text in enumerate(sheet.header.cells):
        if heading(text) in inputs:
            input_columns[column] = inputs[heading(text)]
        else:
            span = sheet.span(sheet.header.line, column)
            formula_columns[column] = parse_formula(text, span, resolver.problems)
    examples = []
    for line, cells in sheet.rows:
        filled = {name: cells[column] for column, name in input_columns.items() if cells[column]}
        rows = [shared_rows[0] | filled, *shared_rows[1:]]
        title = f"{declared.title.text}, line {line}"
        example = Example(title, sheet.span(line), rows, [], None, sheet.style)
        if not any(cells[column] for column in formula_columns):
            resolver.problems.add("This example expects nothing. Give a figure.", example.span)
        for column, formula in formula_columns.items():
            if formula and cells[column]:
                written = syntax.Word(cells[column], sheet.span(line, column))
                _expect(example, formula, written, plan, resolver)
        examples.append(example)
    return examples
