"""Works through a review's steps: each method's results, and the selections laid over them."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple, get_type_hints

from rater.errors import RaterError, listing, suggestion
from rater.language.source import Problem
from rater.ratemaking.methods.doubts import SCALE, Doubt, collecting
from rater.ratemaking.methods.figures import (
    METHODS,
    BadArgument,
    Keys,
    ReviewError,
    Shape,
    conform,
    flatten,
    indexed,
    messages,
    nest,
    shape_of,
)
from rater.ratemaking.review.selections import Review, ReviewStep
from rater.ratemaking.review.sources import Cells, Sources, figures_in

# The methods that average figures of any kind, and the argument that holds them.
_AVERAGES = {"credibility_weighted": "own", "weighted_average": "values"}


class Figures(NamedTuple):
    """An argument or a result of a step."""

    name: str
    percent: bool
    values: dict[Keys, Decimal]
    selections: dict[Keys, Decimal]
    source: str = ""


class Worked(NamedTuple):
    name: str
    step: ReviewStep
    options: dict[str, object]
    inputs: list[Figures]
    results: list[Figures]
    cautions: list[str]
    warnings: list[str]


@contextmanager
def placed(place: str) -> Iterator[None]:
    try:
        yield
    except RaterError as error:
        raise ReviewError(f"{place}: {error}".replace(": \n", ":\n", 1)) from None


def work(review: Review, sources: Sources) -> list[Worked]:
    return [_work(name, review, sources) for name in review.steps]


def _work(name: str, review: Review, sources: Sources) -> Worked:
    (step, given) = review.steps[name]
    place = review.place(name)
    if step.method not in METHODS:
        raise ReviewError(f"{place}: {step.method} is no method.{suggestion(step.method, METHODS)}")
    parameters = inspect.signature(METHODS[step.method]).parameters
    for key in given:
        if key not in parameters:
            hint = suggestion(key, [*parameters, *ReviewStep.__struct_fields__])
            raise ReviewError(f"{place}: {step.method} takes no {key}.{hint}")
    dates = {
        "effective": review.header.effective,
        "present_effective": sources.plan.layers[-1].effective,
    }
    given = {key: day for key, day in dates.items() if day and key in parameters} | given
    if missing := [k for k, p in parameters.items() if p.default is p.empty and k not in given]:
        raise ReviewError(f"{place}: {step.method} also needs {listing(missing, last='and')}.")

    options: dict[str, object] = {}
    cells: dict[str, Cells] = {}
    inputs = []
    for key, value in given.items():
        if shape := shape_of(parameters[key].annotation):
            with placed(f"{place} {key}"):
                if key == "triangle" and "columns" in given:
                    cells[key] = sources.long_file(value, given["columns"])
                else:
                    cells[key] = sources.resolve(value, shape.range.percent)
            source = "; ".join(_references(value))
            inputs.append(Figures(key, shape.range.percent, figures_in(cells[key]), {}, source))
        else:
            is_key = parameters[key].annotation is str and isinstance(value, str)
            options[key] = sources.spelling(value) if is_key else value
    arguments = options | {each.name: nest(each.values) for each in inputs}
    arguments.pop("columns", None)  # the file is read already
    if step.method in _AVERAGES and _all_percentages(cells[_AVERAGES[step.method]]):
        arguments.setdefault("places", 3)  # a trend of 4.3% is no small rate
    with placed(place), _pointing(cells, given), collecting() as doubts:
        outcome = METHODS[step.method](**arguments)

    annotations = get_type_hints(type(outcome), include_extras=True)
    hints = {key: annotations[key] for key in outcome.__struct_fields__}
    for key in (*step.selected, *step.supplied):
        if key not in hints:
            raise ReviewError(f"{place}: {step.method} gives no {key}.{suggestion(key, hints)}")
        if key not in outcome.selectable:
            instead = listing([*outcome.selectable, "change an input"])
            raise ReviewError(
                f"{place}: selecting {key} would not move the step's other results. "
                f"{'Select ' + instead if outcome.selectable else 'Change an input'} instead."
            )
    results = []
    for key, hint in hints.items():
        shape = shape_of(hint)
        assert shape
        values = {
            tuple(map(sources.spelling, keys)): each
            for keys, each in flatten(getattr(outcome, key))
        }
        with placed(place):
            chosen = _selections(key, shape, values, step, sources)
        if not values:  # such as the link ratios of a triangle of zeros
            continue
        sources.indicated[f"{name}.{key}"] = values
        sources.selected[f"{name}.{key}"] = values | chosen
        if shape.range.percent:
            sources.changes.add(f"{name}.{key}")
        results.append(Figures(key, shape.range.percent, values, chosen))
    return Worked(
        name, step, options, inputs, results, outcome._cautions(), _warnings(doubts, cells)
    )


def _warnings(doubts: list[Doubt], cells: dict[str, Cells]) -> list[str]:
    """Leaves out the doubts that a % sign in the review has settled."""
    return messages(
        [d for d in doubts if not (d.kind == SCALE and cells[d.argument][d.keys].percentage)]
    )


def _all_percentages(cells: Cells) -> bool:
    return all(cell.percentage for cell in cells.values() if cell.figure)


def _selections(
    key: str, shape: Shape, values: dict[Keys, Decimal], step: ReviewStep, sources: Sources
) -> dict[Keys, Decimal]:
    """Two keywords, so that a misspelt key cannot pass for a figure that the method lacks."""
    chosen = {}
    for word, given in (("selected", step.selected), ("supplied", step.supplied)):
        if key not in given:
            continue
        label = f"{word}.{key}"
        with placed(label):
            cells = sources.resolve(given[key], shape.range.percent)
        with _pointing({label: cells}, {label: given[key]}), collecting():  # no doubts: judgment
            conform(nest(figures_in(cells)), shape, label)
        for keys, figure in figures_in(cells).items():
            if word == "selected" and keys not in values:
                known = listing([indexed(key, each) for each in values], last="and")
                raise ReviewError(f"{indexed(label, keys)} replaces nothing. There are {known}.")
            if word == "supplied" and keys in values:
                raise ReviewError(
                    f"{indexed(label, keys)} is worked out already. To replace it, use `selected`."
                )
            chosen[keys] = figure
    return chosen


def _references(value: object) -> list[str]:
    if isinstance(value, dict):
        return [text for inner in value.values() for text in _references(inner)]
    return [value] if isinstance(value, str) and any(map(str.isalpha, value)) else []


@contextmanager
def _pointing(cells: dict[str, Cells], given: dict[str, Any]) -> Iterator[None]:
    """Adds to a method's complaint the cell, or else the source, that it is about."""
    try:
        yield
    except BadArgument as error:
        name = error.argument.partition("[")[0]
        cell = cells.get(name, {}).get(error.keys)
        if cell and cell.percentage:
            error.advice = ""
        if cell and cell.span:
            raise ReviewError(f"\n{Problem(str(error), cell.span)}") from None
        origin = listing(_references(given.get(name)), last="and") if name in cells else ""
        raise ReviewError(f"{error}{f' It is read from {origin}.' if origin else ''}") from None
