"""Reads each `mix` into the plan: a table of weighted values, from which sample books are drawn.

Rating needs no mixes, so `manual.check` runs this pass only when it is asked to.

    mix
      | age   | married | weight |       Mix(columns=("age", "married"),
      | 16-24 | no      | 30     |  ->       rows=[[range(16, 25), False], [40, None]],
      | 40    |         | 70     |           weights=[30.0, 70.0])

A mix that is inherited from an earlier edition serves as far as it can. Columns and rows that this
edition's inputs do not take are left out of it, where in the edition's own mix they are errors.
"""

from decimal import Decimal

from rater.errors import suggestion
from rater.language import syntax
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import source_of
from rater.manual.inputs import Input
from rater.manual.plan import Mix, Plan
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.keys.bands import point_reader, read_band
from rater.manual.tables.sheet import read_sheet
from rater.manual.values import INTEGER, Value
from rater.reading.numbers import Style, Unreadable, read_number
from rater.reading.words import heading

# The most rows of one risk that a mix may give a policy.
_MOST_ROWS = Decimal(10_000)
# The ends of a range stay below this, so that they fit 64 bits.
_RANGE_CEILING = 10**18


def read_mixes(plan: Plan, resolver: Resolver) -> None:
    """Give each risk of the plan, and its policy, the mixes that they declare."""
    for risk in (*plan.risks.values(), plan.policy):
        inputs = _policy_columns(plan) if risk is plan.policy else risk.inputs
        for declared, layer in resolver.blocks[risk.name].mixes:
            if mix := _read_mix(declared, layer, inputs, resolver):
                risk.mixes.append(mix)


def _policy_columns(plan: Plan) -> dict[str, Input]:
    """Return what may head a column of the policy's mix.

    Besides the policy's inputs, that is any risk's input, whose value all of a policy's rows then
    share, and any risk's name: a column `car` says how many cars a policy has.
    """
    columns = dict(plan.policy.inputs)
    for risk in plan.risks.values():
        columns |= risk.inputs
    for name in plan.risks:
        # This input exists only to read the column's cells. It must have some source, and so
        # borrows that of `plan.kind`, the input for a book's `risk` column.
        columns[name] = Input(
            name, INTEGER, plan.kind.source, required=False, low=Decimal(0), high=_MOST_ROWS
        )
    return columns


def _read_mix(
    declared: syntax.Mix, layer: Edition, inputs: dict[str, Input], resolver: Resolver
) -> Mix | None:
    """Read a mix that the edition `layer` declares. Return None if nothing can be drawn from it."""
    problems = resolver.problems
    is_inherited = layer is not resolver.merged.layers[-1]
    sheet = read_sheet(declared.cells, layer.folder, [*inputs, "weight"], problems)
    if not sheet:
        return None
    *headings, last_heading = sheet.header.cells
    if heading(last_heading) != "weight":
        problems.add("The last column of a mix is headed weight.", sheet.span(sheet.header.line))
        return None
    inputs_by_heading = {heading(name): input_ for name, input_ in inputs.items()}
    columns = {}
    for column, text in enumerate(headings):
        if heading(text) in inputs_by_heading:
            columns[column] = inputs_by_heading[heading(text)]
        elif not is_inherited:
            message = f"There is no input {text}.{suggestion(text, inputs)}"
            problems.add(message, sheet.span(sheet.header.line, column))
    names = tuple(input_.name for input_ in columns.values())
    mix = Mix(names, [], [], source_of(declared.notes, layer))
    for line, cells in sheet.rows:
        try:
            _add_row(mix, cells, columns, sheet.style)
        except Unreadable as error:
            if not is_inherited:
                # An input always gives its reason, so an error without one is the weight's.
                message = str(error) or "A weight is a number, zero or more"
                problems.add(f"{message}.", sheet.span(line))
    return mix if columns and any(mix.weights) else None


def _add_row(mix: Mix, cells: list[str], columns: dict[int, Input], style: Style) -> None:
    """Add a row to a mix, or raise `Unreadable`. `columns` has the input at each position."""
    row = [_read_cell(cells[column], input_, style) for column, input_ in columns.items()]
    weight = read_number(cells[-1], style)
    if weight < 0:
        raise Unreadable
    mix.rows.append(row)
    mix.weights.append(float(weight))


def _read_cell(text: str, input_: Input, style: Style) -> Value | range | None:
    """Read a cell as a value, a blank or a range. Otherwise raise `Unreadable`."""
    try:
        return input_.read(text, style)
    except Unreadable:
        value_range = _read_range(text, input_, style)
        if value_range is None:
            raise
        return value_range


def _read_range(text: str, input_: Input, style: Style) -> range | None:
    """Read a band of numbers or dates that has both ends, or return None if the text is not one.

    It counts in the input's last decimal place: `1.0-2.5` of a `decimal(1)` is `range(10, 26)`.
    """
    try:
        band = read_band(text, point_reader(input_.type.kind == "date", style))
    except Unreadable:
        return None
    if input_.type.kind not in ("number", "date") or band.low is None or band.high is None:
        return None
    # `steps` gives the lowest and highest value in the band, counted in that last place.
    first, last = band.steps(input_.type.places or 0)
    return range(first, last + 1) if -_RANGE_CEILING < first <= last < _RANGE_CEILING else None
