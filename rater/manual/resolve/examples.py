"""A manual's examples and its mix for sample books. Rating needs neither."""

from decimal import Decimal

from rater.errors import suggestion
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import POLICY, source_of
from rater.manual.inputs import Input
from rater.manual.resolve.formulas import FAILED, Context
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.keys.bands import point_reader, read_band
from rater.manual.tables.sheet import read_sheet
from rater.manual.values import INTEGER, Value, read_value
from rater.reading.numbers import POINT, Style, Unreadable, read_number
from rater.reading.words import heading

_MOST_ROWS = Decimal(10_000)


def read_examples(plan: p.Plan, resolver: Resolver) -> None:
    """Only the edition's own: those of an earlier one show the earlier rates."""
    edition = resolver.merged.layers[-1]
    examples = plan.examples
    for declared in edition.declarations if plan.risks else ():
        if isinstance(declared, s.Example):
            rows = [{name.text: value.text for name, value in row} for row in declared.rows] or [{}]
            # Also those whose declarations have a problem, which is reported already.
            known = [*plan.input_names(), "risk", *(each.name for each in resolver.inputs.declared)]
            for name, _ in (pair for row in declared.rows for pair in row):
                if name.text not in known:
                    hint = suggestion(name.text, known)
                    resolver.problems.add(f"There is no input {name.text}.{hint}", name.span)
            if declared.cells:
                examples += _from_file(declared, rows, plan, resolver)
                continue
            title = declared.title
            example = p.Example(title.text, title.span, rows, [], declared.outcome)
            for expr, word in declared.expected:
                _expect(example, expr, word, POINT, plan, resolver)
            examples.append(example)


def _expect(
    example: p.Example, expr: s.Expr, word: s.Word, style: Style, plan: p.Plan, resolver: Resolver
) -> None:
    """A coverage, charge or total is the whole policy's; any other formula is of the first row."""
    name = expr.words[0] if expr.form == "name" else "the formula"
    node = None
    if name not in plan.amounts:
        try:
            risk = plan.risk_of(example.rows[0].get("risk"))
        except Unreadable as error:
            resolver.problems.add(f"In this example {error}.", example.span)
            return
        if (node := resolver.formula(expr, Context(risk))) is FAILED:
            return
    try:
        value = read_value(word.text, node.type.kind if node else "number", style)
        example.expected.append(p.Expected(name, node, value, word.span))
    except Unreadable as error:
        cause = str(error) or f"is not {node.type if node else INTEGER}"
        resolver.problems.add(f"{word.text!r} {cause}.", word.span)


def _from_file(
    declared: s.Example, rows: list[dict[str, str]], plan: p.Plan, resolver: Resolver
) -> list[p.Example]:
    from rater.language.build import parse_formula

    inputs = {heading(name): name for name in (*plan.input_names(), "risk")}
    folder = resolver.merged.layers[-1].folder
    assert declared.cells
    sheet = read_sheet(declared.cells, folder, inputs, resolver.problems)
    if not sheet:
        return []
    header = sheet.header
    formulas = {
        column: parse_formula(text, sheet.span(header.line, column), resolver.problems)
        for column, text in enumerate(header.cells)
        if heading(text) not in inputs
    }
    examples = []
    for line, cells in sheet.rows:
        pairs = zip(map(heading, header.cells), cells, strict=True)
        first = rows[0] | {inputs[name]: text for name, text in pairs if name in inputs and text}
        title = f"{declared.title.text}, line {line}"
        example = p.Example(title, sheet.span(line), [first, *rows[1:]], [], None, sheet.style)
        if not any(cells[column] for column in formulas):
            resolver.problems.add("This example expects nothing. Give a figure.", example.span)
        for column, expr in formulas.items():
            if expr and cells[column]:
                word = s.Word(cells[column], sheet.span(line, column))
                _expect(example, expr, word, sheet.style, plan, resolver)
        examples.append(example)
    return examples


def read_mixes(plan: p.Plan, resolver: Resolver) -> None:
    for risk in (*plan.risks.values(), plan.policy):
        columns = dict(risk.inputs)
        if risk.name == POLICY:
            # Here a risk's input is shared by a policy's rows, and a risk's name heads their count.
            columns |= {
                n: each for other in plan.risks.values() for n, each in other.inputs.items()
            }
            source = plan.kind.source
            columns |= {
                n: Input(n, INTEGER, source, False, Decimal(0), _MOST_ROWS) for n in plan.risks
            }
        for declared, layer in resolver.blocks[risk.name].mixes:
            if mix := _read_mix(declared, layer, columns, resolver):
                risk.mixes.append(mix)


def _read_mix(
    declared: s.Mix, layer: Edition, known: dict[str, Input], resolver: Resolver
) -> p.Mix | None:
    problems = resolver.problems
    own = layer is resolver.merged.layers[-1]
    if not (sheet := read_sheet(declared.cells, layer.folder, [*known, "weight"], problems)):
        return None
    inputs = {heading(name): each for name, each in known.items()}
    *headings, last = sheet.header.cells
    if heading(last) != "weight":
        problems.add("The last column of a mix is headed weight.", sheet.span(sheet.header.line))
        return None
    columns = {}
    for column, text in enumerate(headings):
        if heading(text) in inputs:
            columns[column] = inputs[heading(text)]
        elif own:  # an inherited mix serves as far as this edition has its inputs and values
            message = f"There is no input {text}.{suggestion(text, known)}"
            problems.add(message, sheet.span(sheet.header.line, column))
    mix = p.Mix(
        tuple(each.name for each in columns.values()), [], [], source_of(declared.notes, layer)
    )
    for line, cells in sheet.rows:
        try:
            row = [_mix_cell(cells[column], each, sheet.style) for column, each in columns.items()]
            if (weight := read_number(cells[-1], sheet.style)) < 0:
                raise Unreadable
            mix.rows.append(row)
            mix.weights.append(float(weight))
        except Unreadable as error:
            if own:
                problems.add(
                    f"{str(error) or 'A weight is a number, zero or more'}.", sheet.span(line)
                )
    return mix if columns and any(mix.weights) else None


def _mix_cell(text: str, column: Input, style: Style) -> Value | range | None:
    try:
        return column.read(text, style)
    except Unreadable as error:
        try:
            band = read_band(text, point_reader(column.type.kind == "date", style))
        except Unreadable:
            raise error from None
        if column.type.kind not in ("number", "date") or band.low is None or band.high is None:
            raise
        first, last = band.steps(column.type.places or 0)
        if not -(10**18) < first <= last < 10**18:
            raise
        return range(first, last + 1)
