"""Proposes the mistakes in which a billing system rates with the wrong value of an input.

Each is a guess at why its premiums differ from the manual's. In a manual's formulas a `Field` node
reads an input's cell, and a `Given` node tests whether the cell is filled. A mistake replaces both:

    the billing system                       Given    Field
    never got `alarm`                        no       (so the default, or a blank, is used)
    took `alarm` as no                       yes      no
    took `age` to be 1 less                           age - 1
    read `payroll` in place of `sales`       the same tests, on that column of the book

An age that the manual works out may be a year off too, or be counted in another way.
"""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from rater.columns.types import cell_values
from rater.manual import plan as nodes
from rater.manual.functions import Function
from rater.manual.inputs import Input
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.values import UNRATED, Code, Value, show
from rater.reading.numbers import Unreadable
from rater.reconcile.mistakes.mistake import (
    LESS_PLAIN,
    LIKELIEST,
    PLAIN,
    UNUSUAL,
    Edit,
    Mistake,
    Rewrite,
    Site,
    at,
    becomes,
)
from rater.reconcile.mistakes.survey import Survey, amount_parts

_MOST_CHOICES = 8  # An input with more values than this is not tried at each one of them.
_CELLS_TRIED = 12  # of another column, to see whether it could stand for an input
_NO_VALUE = nodes.Fail(UNRATED, (), "invalid", ("it is blank",))
_Reader = nodes.Field | nodes.Given


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kind `ignored input`, and those that put a number one off."""
    readers: dict[Input, list[_Reader]] = {}
    for node in survey.places:
        if isinstance(node, _Reader):
            readers.setdefault(node.input, []).append(node)
    examples = {
        name: cell_values(cells.drop_nulls().head(_CELLS_TRIED))
        for name, cells in survey.sample.cells().items()
    }
    for input_, its_readers in readers.items():
        if input_.refers_to:
            continue
        if not input_.verbatim:
            yield from _fixed_values(input_, its_readers)
        for column, cells in examples.items():
            if column != input_.name and _could_be(survey, input_, cells):
                action = f"used {column} in place of {input_.name}"
                edits = {Site(reader): _reading(input_, column) for reader in its_readers}
                yield Mistake("ignored input", input_.name, action, Rewrite(edits), UNUSUAL)
    for field in survey.each(nodes.Field):
        yield from _of_field(survey, field)
    for step in survey.each(nodes.Step):
        if step.role == "step" and _is_count(step):
            # An age comes out one too high if it is taken at the next birthday, or from the wrong
            # year. That is likelier than a slip at every band's edge, which has the same effect.
            yield _one_off(step.name, step, 1, LIKELIEST)
            yield _one_off(step.name, step, -1, LESS_PLAIN)
    for call in survey.each(nodes.Call):
        yield from _of_age(survey, call)
    for difference in survey.each(nodes.Sum):
        yield from _of_calendar_age(survey, difference)


def _fixed_values(input_: Input, readers: list[_Reader]) -> Iterator[Mistake]:
    """Leave an input blank, or give it one value for every risk."""
    name = input_.name

    def rewrite(is_given: Node, value: Node) -> Rewrite:
        return Rewrite(
            {
                Site(reader): becomes(is_given if isinstance(reader, nodes.Given) else value)
                for reader in readers
            }
        )

    blank = rewrite(ops.NO, nodes.Then(input_.type, (_NO_VALUE, ops.stand_in(input_.type))))
    if input_.default:
        action = f"ignored {name}, and used its default of {input_.default}"
        yield Mistake("ignored input", name, action, blank, LIKELIEST)
    elif not input_.required:
        action = f"ignored {name}, as if it were blank"
        yield Mistake("ignored input", name, action, blank, PLAIN + 0.1)
    for value, complexity in _plain_values(input_):
        action = f"ignored {name}, and took it as {show(value)} for every risk"
        constant = nodes.Constant(input_.type, (), value)
        yield Mistake(
            "ignored input",
            name,
            action,
            rewrite(ops.YES, constant),
            complexity,
            action_for_some_values=f"took {name} to be {show(value)}",
        )


def _plain_values(input_: Input) -> list[tuple[Value, float]]:
    """Return the values that a system might use for an input that it lacks, with complexities."""
    if input_.type.kind == "yes_no":
        return [(False, LIKELIEST + 0.05), (True, PLAIN + 0.1)]
    if input_.choices is not None:
        is_short = len(input_.choices) <= _MOST_CHOICES
        return [(choice, LESS_PLAIN) for choice in input_.choices.values() if is_short]
    if input_.type.kind == "number":
        return [(Decimal(0), PLAIN + 0.1), (Decimal(1), LESS_PLAIN)]
    return []


def _could_be(survey: Survey, input_: Input, cells: list[object]) -> bool:
    """Tell whether most of some cells of another column are values that an input could have."""

    def is_taken(cell: object) -> bool:
        try:
            value = input_.read(cell, survey.sample.catalog.style)
        except Unreadable:
            return False
        if isinstance(value, Code) and not input_.verbatim:
            return value in input_.listed or input_.choices is not None
        return value is not None

    return 2 * sum(map(is_taken, cells)) > len(cells)


def _reading(input_: Input, column: str) -> Edit:
    """Return the edit that has a `Field` or a `Given` read another column."""
    other = replace(input_, name=column)
    return lambda node: replace(node, input=other) if isinstance(node, _Reader) else node


def _of_field(survey: Survey, field: nodes.Field) -> Iterator[Mistake]:
    name = field.input.name
    place = survey.places[field]
    if field.type.kind == "yes_no":
        rewrite = at(Site(field), partial(ops.logic, "not"))
        yield Mistake("ignored input", name, f"took {name} the wrong way round", rewrite, UNUSUAL)
    elif field.type.kind == "number" and field.type.places == 0:
        yield _one_off(name, field, 1, LESS_PLAIN)
        yield _one_off(name, field, -1, LESS_PLAIN)
    if name in place.risk.inputs and place.risk.coverages and not field.input.verbatim:
        risk = place.risk.name
        is_given = nodes.Given(ops.YES.type, (), field.input)
        first = nodes.Aggregate(field.type, (), "first", {risk: (is_given, field)}, "")
        action = f"used the {name} of a policy's first {risk} for the others too"
        yield Mistake("ignored input", name, action, at(Site(field), becomes(first)), UNUSUAL)


def _is_count(step: nodes.Step) -> bool:
    """Tell whether a step is a whole number such as an age or a count, and not a rounded amount."""
    if step.type.kind != "number" or step.type.places != 0:
        return False
    parts = nodes.walk([step], amount_parts)
    return not any(isinstance(part, nodes.Round | nodes.Lookup) for part in parts)


def _one_off(name: str, node: Node, sign: int, complexity: float) -> Mistake:
    rewrite = at(Site(node), partial(_plus_one, sign))
    action = f"took {name} to be 1 {'more' if sign == 1 else 'less'} than it is"
    return Mistake("neighbour", name, action, rewrite, complexity)


def _plus_one(sign: int, number: Node) -> Node:
    return ops.add([number, ops.ONE], [1, sign])


def _of_age(survey: Survey, call: nodes.Call) -> Iterator[Mistake]:
    """Count `years_between` in the other ways that ages are counted."""
    if call.function is not Function.YEARS_BETWEEN:
        return
    step = survey.places[call].step
    years = [ops.call(Function.YEAR, [day]) for day in reversed(call.args)]
    months = ops.call(Function.MONTHS_BETWEEN, call.args)
    exact_years = ops.divide(months, ops.constant(Decimal(12)), step)
    ways = {
        "as a difference of calendar years": ops.subtract(*years),
        "as at the end of the year before": ops.add([*years, ops.ONE], [1, -1, -1]),
        "to the nearest year": ops.rounded(exact_years, Decimal(1), "half up"),
    }
    for words, age in ways.items():
        rewrite = at(Site(call), becomes(age))
        yield Mistake("neighbour", step, f"counted {step} {words}", rewrite, LESS_PLAIN)


def _of_calendar_age(survey: Survey, difference: nodes.Sum) -> Iterator[Mistake]:
    """Count `year(a) - year(b)` in whole years from the one date to the other."""
    calls = [nodes.bare(arg) for arg in difference.args]
    days = [
        call.args[0]
        for call in calls
        if isinstance(call, nodes.Call) and call.function is Function.YEAR
    ]
    if difference.signs == (1, -1) and len(days) == len(calls):
        step = survey.places[difference].step
        rewrite = at(Site(difference), becomes(ops.call(Function.YEARS_BETWEEN, days[::-1])))
        yield Mistake("neighbour", step, f"counted {step} in completed years", rewrite, LESS_PLAIN)
