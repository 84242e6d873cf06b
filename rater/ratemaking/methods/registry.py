"""The `@method` decorator, which makes a plain function into a ratemaking method.

A method annotates its parameters with the kinds in `figures.kinds`, and returns a `Result`:

    class Loaded(Result):
        selectable = ("losses",)
        losses: Series[Amount]

    @method
    def load_expense(losses: Series[Amount], expense: Change) -> Loaded:
        return Loaded({year: amount * (1 + expense) for year, amount in losses.items()})

The decorator converts and checks each argument, so `load_expense({2023: 100}, "10%")` reaches the
body as `{"2023": Decimal("100")}` and `Decimal("0.10")`. It runs the body in a fixed decimal
context, whatever the caller's. It also enters the function in `METHODS`, where a review finds it.
A review is a file that chains methods together, by their names and their arguments' names.

A parameter whose annotation has no kind of figure, such as a date, is an *option*. The annotations
are read at run time, so they must not be strings. Default values are not converted: write a default
figure as a `Decimal`.
"""

import inspect
import warnings
from collections.abc import Callable
from datetime import date
from decimal import DecimalException, localcontext
from functools import wraps
from typing import ClassVar, Literal, ParamSpec, TypeVar, get_args, get_origin

import msgspec

from rater.errors import listing
from rater.ratemaking.figures.arithmetic import WORKING_CONTEXT
from rater.ratemaking.figures.conversion import convert_figures
from rater.ratemaking.figures.doubts import collecting_doubts, warning_messages
from rater.ratemaking.figures.errors import BadArgument, ReviewError
from rater.ratemaking.figures.kinds import Frame, shape_of
from rater.reading.dates import FIRST, LAST


class Result(msgspec.Struct):
    """The figures that a method returns, with one field for each result.

    The fields are annotated like a method's parameters. Their names and their order are those of a
    review's exhibits.

    Attributes:
        selectable: The results that a review may replace by judgment. The others are workings:
            replacing one would not move the results that were computed from it.
    """

    selectable: ClassVar[tuple[str, ...]] = ()


# The methods by name, as a review calls them. These give no warnings: the caller must open a
# `collecting_doubts` block, which gathers the remarks on suspicious input, and report them itself.
METHODS: dict[str, Callable[..., Result]] = {}

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result", bound=Result)


def method(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Register a method for reviews, and return the wrapper that users call, which also warns."""
    signature = inspect.signature(function)

    @wraps(function)
    def check_and_call(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        """Convert the arguments, and run the method in the working decimal context."""
        call = signature.bind(*args, **kwargs)
        with localcontext(WORKING_CONTEXT):
            for name, value in call.arguments.items():
                call.arguments[name] = _convert_argument(signature.parameters[name], value)
            try:
                return function(*call.args, **call.kwargs)
            except DecimalException:
                raise ReviewError(
                    f"{function.__name__} cannot be worked out: a divisor comes to 0, or a figure "
                    "is far out of scale. Check that its inputs are in the right units."
                ) from None

    @wraps(function)
    def call_and_warn(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        with collecting_doubts() as doubts:
            result = check_and_call(*args, **kwargs)
        for message in warning_messages(doubts):
            warnings.warn(message, UserWarning, stacklevel=2)
        return result

    METHODS[function.__name__] = check_and_call
    return call_and_warn


def _convert_argument(parameter: inspect.Parameter, value: object) -> object:
    """Convert a value to what the parameter's annotation describes, or raise `BadArgument`."""
    if value is None and parameter.default is None:
        return None
    if Frame in get_args(parameter.annotation) and hasattr(type(value), "columns"):
        return value  # only the method knows how the frame is laid out
    # A shape says how many keys lead to each figure, and what values are allowed and usual.
    if shape := shape_of(parameter.annotation):
        return convert_figures(value, shape, parameter.name)
    return _convert_option(parameter, value)


def _convert_option(parameter: inspect.Parameter, value: object) -> object:
    """Convert an argument that holds no figures, such as a date, a count or a choice of words."""
    try:
        option = msgspec.convert(value, parameter.annotation)
    except msgspec.ValidationError as error:
        words = _allowed_words(parameter.annotation)
        hint = f" It may be {listing(words)}." if words else ""
        raise BadArgument(parameter.name, (), f"is {value}: {error}.{hint}") from None
    if isinstance(option, date) and not FIRST <= option <= LAST:
        raise BadArgument(parameter.name, (), f"is {option}, and must be from {FIRST} to {LAST}.")
    return option


def _allowed_words(annotation: object) -> list[str]:
    """List, in quotes, the strings of every `Literal` within an annotation."""
    parts = get_args(annotation)
    if get_origin(annotation) is Literal:
        return [f'"{part}"' for part in parts if isinstance(part, str)]
    return [word for part in parts for word in _allowed_words(part)]
