"""Runs the steps of a review, and lays the actuary's selections over their results.

A *review* works out a manual's next rates from loss experience. It does so by a chain of ratemaking
methods, such as loss development and trend.

A *step* is one call of a ratemaking method, written in `selections.toml`:

    [um.indication]
    method = "statewide_indication"
    exposures = "years.csv[*, exposures]"
    losses = "years.csv[*, losses]"
    provision = 11.82
    trend = "+3%"
    selected.change = "+5%"

The step's references are resolved through `Sources`, and the method is called. What it computes is
*indicated*. A *selection* is a figure that the actuary puts in its place by judgment. Here later
steps read `um.indication.change` as 0.05, whatever was indicated. `revise` calls `run_steps`, and
passes the record of each step on to the exhibits.

A figure may also be *supplied*, under a key for which the method computed none. A *doubt* is a
method's remark on suspicious input, such as a trend of 500%, and becomes a warning.

A *reference* is text that stands for figures: cells of a file, as `years.csv[*, losses]`, or an
earlier step's result. One `Sources` serves the whole review. `resolve` reads a number or reference,
`record` makes a result available to later steps, and `spelling` gives a key as it was first spelt,
so that `021` and `21` meet. Figures travel in two shapes, both by a tuple of keys:

    Flat     {("2023",): Decimal("1500")}, where a lone figure is under ()
    Cells    the same, but each figure also has its place in a file, and whether it had a % sign

A method takes nested dicts, which `nest` makes. A fault in the review is raised as a `ReviewError`,
inside `errors_at`, which puts the step or the argument before its message.
"""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, get_type_hints

from rater.errors import listing, suggestion
from rater.ratemaking.figures.arithmetic import FACTOR_PLACES
from rater.ratemaking.figures.conversion import convert_figures
from rater.ratemaking.figures.doubts import SCALE, Doubt, collecting_doubts, warning_messages
from rater.ratemaking.figures.errors import BadArgument, ReviewError
from rater.ratemaking.figures.kinds import Shape, shape_of
from rater.ratemaking.figures.nesting import Flat, flatten, indexed, nest
from rater.ratemaking.methods.distribution import Distribution, bound_cautions
from rater.ratemaking.methods.registry import METHODS, Result
from rater.ratemaking.review.cells import Cells, error_in_file, figures_in
from rater.ratemaking.review.selections import Review, Step, StepSettings, TomlTable, errors_at
from rater.ratemaking.review.sources import Sources

# The methods that average figures of any kind, and the argument that holds those figures.
_AVERAGED_ARGUMENT = {"credibility_weighted": "own", "weighted_average": "values"}


class NamedFigures(NamedTuple):
    """The figures of one argument or one result of a step, as the exhibits need them."""

    name: str
    is_percent: bool
    values: Flat  # for a result, these are as indicated
    selections: Flat  # for a result, the figures selected or supplied; empty for an argument
    source: str = ""  # for an argument, the references from which it was read


class StepRecord(NamedTuple):
    """All that went into a step and came out of it."""

    step: Step
    options: dict[str, object]  # the arguments that hold no figures, such as dates and counts
    inputs: list[NamedFigures]
    results: list[NamedFigures]
    cautions: list[str]  # the method's own remarks on its results
    warnings: list[str]  # about input that may be a mistake


class _Arguments(NamedTuple):
    """A step's arguments, with their references resolved."""

    written: TomlTable  # all of them as the review has them, and the dates that it fills in
    options: dict[str, object]  # those that hold no figures
    inputs: list[NamedFigures]  # those that hold figures
    cells: dict[str, Cells]  # the same figures by argument, with their places in the files


def run_steps(review: Review, sources: Sources) -> list[StepRecord]:
    """Run every step in order, and record each result in `sources` for the steps that follow."""
    return [_run_step(step, review, sources) for step in review.steps.values()]


def _run_step(step: Step, review: Review, sources: Sources) -> StepRecord:
    """Run one step. Every error that it raises names the step's heading."""
    place = review.place(step.name)
    with errors_at(place):
        parameters = _parameters_of(step.settings.method)
        written = _written_arguments(step, parameters, review, sources)
    arguments = _resolve_arguments(written, parameters, place, sources)
    with errors_at(place):
        # The functions in `METHODS` give no warnings themselves, but leave doubts in this list.
        with collecting_doubts() as doubts:
            outcome = _call_method(step.settings.method, arguments)
        _check_selectable(step.settings, outcome)
        results = _record_results(step, outcome, sources)
    unsettled = [doubt for doubt in doubts if not _is_settled(doubt, arguments.cells)]
    return StepRecord(
        step=step,
        options=arguments.options,
        inputs=arguments.inputs,
        results=results,
        cautions=bound_cautions(outcome) if isinstance(outcome, Distribution) else [],
        warnings=warning_messages(unsettled),
    )


def _parameters_of(method_name: str) -> Mapping[str, inspect.Parameter]:
    if method_name not in METHODS:
        raise ReviewError(f"{method_name} is no method.{suggestion(method_name, METHODS)}")
    return inspect.signature(METHODS[method_name]).parameters


def _written_arguments(
    step: Step, parameters: Mapping[str, inspect.Parameter], review: Review, sources: Sources
) -> TomlTable:
    """Add the editions' dates to a step's arguments, and check that none is unknown or missing."""
    method_name = step.settings.method
    for name in step.arguments:
        if name not in parameters:
            hint = suggestion(name, [*parameters, *StepSettings.__struct_fields__])
            raise ReviewError(f"{method_name} takes no {name}.{hint}")
    dates = {
        "effective": review.header.effective,
        "present_effective": sources.plan.layers[-1].effective,  # the last is the edition itself
    }
    written: TomlTable = {name: day for name, day in dates.items() if day and name in parameters}
    written |= step.arguments
    required = [name for name in parameters if parameters[name].default is inspect.Parameter.empty]
    if missing := [name for name in required if name not in written]:
        raise ReviewError(f"{method_name} also needs {listing(missing, last='and')}.")
    return written


def _resolve_arguments(
    written: TomlTable, parameters: Mapping[str, inspect.Parameter], place: str, sources: Sources
) -> _Arguments:
    """Sort the arguments into options and inputs, and read the figures of the inputs.

    The method's annotation decides. If it describes figures, as `Series[Amount]` does, it has a
    shape and the argument is an *input*. Anything else, such as a date or a count, is an *option*.
    """
    options: dict[str, object] = {}
    inputs = []
    cells: dict[str, Cells] = {}
    for name, value in written.items():
        annotation = parameters[name].annotation
        if shape := shape_of(annotation):
            is_percent = shape.range.is_percent
            with errors_at(f"{place} {name}"):
                # A long file has a row for each cell of the triangle. `columns` names its headings
                # for the period, the age and the losses.
                if name == "triangle" and "columns" in written:
                    cells[name] = sources.files.read_long(value, written["columns"])
                else:
                    cells[name] = sources.resolve(value, is_percent)
            source = "; ".join(_references_in(value))
            figures = figures_in(cells[name])
            inputs.append(NamedFigures(name, is_percent, figures, selections={}, source=source))
        elif annotation is str and isinstance(value, str):
            options[name] = sources.spelling(value)  # it is a key, such as the basic limit
        else:
            options[name] = value
    return _Arguments(written, options, inputs, cells)


def _call_method(method_name: str, arguments: _Arguments) -> Result:
    """Call a method with the options as they are, and with the inputs nested as it takes them."""
    keywords = dict(arguments.options)
    for figures in arguments.inputs:
        keywords[figures.name] = nest(figures.values)
    keywords.pop("columns", None)  # the long file that it describes has been read already
    averaged = _AVERAGED_ARGUMENT.get(method_name)
    if averaged and _are_percentages(arguments.cells[averaged]):
        # An average of small figures gets extra places, but 0.043 needs none if it means 4.3%.
        keywords.setdefault("places", FACTOR_PLACES)
    with _errors_traced(arguments.cells, arguments.written):
        return METHODS[method_name](**keywords)


def _are_percentages(cells: Cells) -> bool:
    """Tell whether every figure is a percentage. A 0 needs no % sign."""
    return all(cell.is_percentage for cell in cells.values() if cell.figure)


def _is_settled(doubt: Doubt, cells: dict[str, Cells]) -> bool:
    """Tell whether a doubt is about the scale of a figure that the review wrote with a % sign.

    A trend of 0.6 may be a slip for 0.6%. One written as "60%" is plainly meant
    and gets no warning.
    """
    return doubt.kind == SCALE and cells[doubt.argument][doubt.keys].is_percentage


def _check_selectable(settings: StepSettings, outcome: Result) -> None:
    """Check that the step selects or supplies only results that the method lets it."""
    fields = outcome.__struct_fields__
    for name in (*settings.selected, *settings.supplied):
        if name not in fields:
            raise ReviewError(f"{settings.method} gives no {name}.{suggestion(name, fields)}")
        if name not in outcome.selectable:
            remedy = "Change an input"
            if outcome.selectable:
                remedy = "Select " + listing([*outcome.selectable, "change an input"])
            raise ReviewError(
                f"selecting {name} would not move the step's other results. {remedy} instead."
            )


def _record_results(step: Step, outcome: Result, sources: Sources) -> list[NamedFigures]:
    """Pair each of the method's results with its selections, and record both in `sources`."""
    annotations = get_type_hints(type(outcome), include_extras=True)
    results = []
    for name in outcome.__struct_fields__:
        shape = shape_of(annotations[name])
        assert shape  # every field of a `Result` must be annotated as figures
        indicated = {
            tuple(map(sources.spelling, keys)): figure
            for keys, figure in flatten(getattr(outcome, name))
        }
        selections = _selections(name, shape, indicated, step.settings, sources)
        if not indicated:  # such as the link ratios of a triangle of zeros
            continue
        sources.record(f"{step.name}.{name}", indicated, selections, shape.range.is_percent)
        results.append(NamedFigures(name, shape.range.is_percent, indicated, selections))
    return results


def _selections(
    result: str, shape: Shape, indicated: Flat, settings: StepSettings, sources: Sources
) -> Flat:
    """Return the figures that a step selects or supplies for one result.

    A selected figure must replace an indicated one, and a supplied figure must not. With a single
    keyword for both, a misspelt key would pass for a figure that the method lacks.
    """
    selected: Flat = {}
    if result in settings.selected:
        label = f"selected.{result}"
        selected = _read_judgment(label, settings.selected[result], shape, sources)
        for keys in selected:
            if keys not in indicated:
                known = listing([indexed(result, other) for other in indicated], last="and")
                raise ReviewError(f"{indexed(label, keys)} replaces nothing. There are {known}.")
    supplied: Flat = {}
    if result in settings.supplied:
        label = f"supplied.{result}"
        supplied = _read_judgment(label, settings.supplied[result], shape, sources)
        for keys in supplied:
            if keys in indicated:
                raise ReviewError(
                    f"{indexed(label, keys)} is worked out already. To replace it, use `selected`."
                )
    return selected | supplied


def _read_judgment(label: str, written: object, shape: Shape, sources: Sources) -> Flat:
    """Resolve selected or supplied figures, and check them against the shape of their result."""
    with errors_at(label):
        cells = sources.resolve(written, shape.range.is_percent)
    figures = figures_in(cells)
    # Any doubts are thrown away: an unusual figure here is the actuary's judgment.
    with _errors_traced({label: cells}, {label: written}), collecting_doubts():
        convert_figures(nest(figures), shape, label)  # only for the errors that it raises
    return figures


def _references_in(written: object) -> list[str]:
    """List the references in a written value. They are the strings that have a letter in them."""
    if isinstance(written, dict):
        return [reference for inner in written.values() for reference in _references_in(inner)]
    if isinstance(written, str) and any(character.isalpha() for character in written):
        return [written]
    return []


@contextmanager
def _errors_traced(cells: dict[str, Cells], written: TomlTable) -> Iterator[None]:
    """Add to a `BadArgument` the cell of a file that it is about, or else the argument's sources.

    Both `cells` and `written` are by the name of the argument.
    """
    try:
        yield
    except BadArgument as error:
        argument = error.argument.partition("[")[0]  # it may name a row, as `parts[bi]` does
        cell = cells.get(argument, {}).get(error.keys)
        if cell and cell.is_percentage:
            error.advice = ""  # it would tell the user to write a fraction
        if cell and cell.span:
            raise error_in_file(str(error), cell.span) from None
        message = str(error)
        references = _references_in(written[argument]) if argument in cells else []
        if references:
            message += f" It is read from {listing(references, last='and')}."
        raise ReviewError(message) from None
