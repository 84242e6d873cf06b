"""What the methods take and give: figures, alone or by key, and the checks on them."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal, DecimalException, localcontext
from functools import wraps
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    NamedTuple,
    ParamSpec,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

import msgspec

from rater import limits
from rater.engine.interpreter import round_to
from rater.errors import RaterError, listing, suggestion
from rater.reading.dates import FIRST, LAST

Keys = tuple[str, ...]
ZERO, ONE = Decimal(0), Decimal(1)
# Far more digits than any step keeps, so a quotient rounds as the exact one would.
WORKING = Context(prec=60, rounding=ROUND_HALF_UP)


class ReviewError(RaterError):
    """A review, or an argument of a ratemaking method, that cannot be used."""


class BadArgument(ReviewError):
    """Says which figure is at fault, so that a review can point at its cell."""

    def __init__(self, argument: str, keys: Keys, complaint: str) -> None:
        super().__init__(argument, keys, complaint)
        self.argument, self.keys, self.complaint = argument, keys, complaint

    def __str__(self) -> str:
        return f"{indexed(self.argument, self.keys)} {self.complaint}"


class Range(NamedTuple):
    allows: Callable[[Decimal], bool]
    wanted: str
    percent: bool = False  # typed and shown as a percentage


Number = Annotated[Decimal, Range(lambda _: True, "a number")]
Amount = Annotated[Decimal, Range(lambda x: x >= 0, "0 or more")]
Positive = Annotated[Decimal, Range(lambda x: x > 0, "more than 0")]
Share = Annotated[Decimal, Range(lambda x: 0 <= x <= 1, "from 0 to 1")]
Change = Annotated[Decimal, Range(lambda x: x > -1, "above -100%", percent=True)]
Places = Annotated[int, msgspec.Meta(ge=0, le=12)]
Count = Annotated[int, msgspec.Meta(ge=1, le=1000)]
Year = Annotated[int, msgspec.Meta(ge=1800, le=2299)]

_T = TypeVar("_T")
_P = ParamSpec("_P")
Series = Mapping[str, _T]
Grid = Mapping[str, Mapping[str, _T]]


class Result(msgspec.Struct):
    """A method's figures. The others are workings: selecting one would not move what follows."""

    selectable: ClassVar[tuple[str, ...]] = ()

    def _cautions(self) -> list[str]:
        """What the reader of a review should not have to find among its exhibits."""
        return []


class Shape(NamedTuple):
    depth: int  # how many keys lead to a figure
    range: Range


def indexed(name: str, keys: Keys) -> str:
    return f"{name}[{', '.join(keys)}]" if keys else name


def shape_of(hint: Any) -> Shape | None:
    """None for an option, such as a date or a number of places."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return shape_of(next(part for part in parts if part is not NoneType))
    if origin is Mapping and (inner := shape_of(parts[1])):
        return Shape(inner.depth + 1, inner.range)
    return Shape(0, parts[1]) if origin is Annotated and isinstance(parts[1], Range) else None


def flatten(figures: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Decimal]]:
    if isinstance(figures, Mapping):
        for key, inner in figures.items():
            yield from flatten(inner, (*keys, key))
    else:
        yield keys, figures


def nest(figures: Mapping[Keys, Decimal]) -> Any:
    if () in figures:
        return figures[()]
    nested: dict[str, Any] = {}
    for keys, figure in figures.items():
        level = nested
        for key in keys[:-1]:
            level = level.setdefault(key, {})
        level[keys[-1]] = figure
    return nested


def conform(value: object, shape: Shape, name: str, keys: Keys = ()) -> Any:
    """The value as Decimals under text keys, if it has that shape."""
    wanted = shape.depth - len(keys)
    if isinstance(value, Mapping) != bool(wanted):
        needs = f"figures under {wanted} key{'s' * (wanted > 1)}" if wanted else "one figure"
        found = "several figures" if isinstance(value, Mapping) else f"just {value}"
        raise BadArgument(name, keys, f"holds {found}, and must hold {needs}.")
    if isinstance(value, Mapping):
        if not value:
            raise BadArgument(name, keys, "is empty, and must hold at least one figure.")
        return {str(k): conform(v, shape, name, (*keys, str(k))) for k, v in value.items()}
    try:
        figure = msgspec.convert(value, Decimal)
    except msgspec.ValidationError:
        raise BadArgument(name, keys, f"is {value!r}, and must be a number.") from None
    if not figure.is_finite() or (figure and abs(figure.adjusted()) > limits.NUMBER_DIGITS):
        raise BadArgument(name, keys, f"is {figure}, and must be a number of ordinary size.")
    if not shape.range.allows(figure):
        shown = f"{figure:%}" if shape.range.percent else f"{figure:f}"
        raise BadArgument(name, keys, f"is {shown}, and must be {shape.range.wanted}.")
    return figure


METHODS: dict[str, Callable[..., Any]] = {}


def method(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Checks the arguments against their annotations, and lets a review name the function."""
    signature = inspect.signature(function)

    def checked(name: str, value: object) -> object:
        parameter = signature.parameters[name]
        if value is None and parameter.default is None:
            return None
        if shape := shape_of(parameter.annotation):
            return conform(value, shape, name)
        try:
            option = msgspec.convert(value, parameter.annotation)
        except msgspec.ValidationError as error:
            raise BadArgument(name, (), f"is {value}: {error}.") from None
        if isinstance(option, date) and not FIRST <= option <= LAST:
            raise BadArgument(name, (), f"is {option}, and must be from {FIRST} to {LAST}.")
        return option

    @wraps(function)
    def run(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        bound = signature.bind(*args, **kwargs)
        with localcontext(WORKING):
            for name, value in bound.arguments.items():
                bound.arguments[name] = checked(name, value)
            try:
                return function(*bound.args, **bound.kwargs)
            except DecimalException:
                raise ReviewError(
                    f"{function.__name__} cannot be worked out: a divisor comes to 0, or a figure "
                    "is far out of scale. Check that its inputs are in the right units."
                ) from None

    METHODS[function.__name__] = run
    return run


def rounded(figure: Decimal, places: int) -> Decimal:
    return round_to(figure, ONE.scaleb(-places), "half up") + 0  # adding turns -0.0 into 0.0


def mean(figures: Mapping[str, Decimal], places: int) -> Decimal:
    return rounded(sum(figures.values(), ZERO) / len(figures), places)


def weighted(
    figures: Mapping[str, Decimal], weights: Mapping[str, Decimal], places: int
) -> Decimal:
    total = sum((figures[key] * weight for key, weight in weights.items()), ZERO)
    return rounded(total / sum(weights.values()), places)


def covers(
    name: str, figures: Mapping[str, object], other: str, keys: Mapping[str, object]
) -> None:
    for key in keys:
        if key not in figures:
            spare = [each for each in figures if each not in keys]
            hint = f" It has {listing(spare, last='and')} instead." if spare else ""
            raise BadArgument(name, (key,), f"is missing, though {other} has {key}.{hint}")


def same_keys(**series: Mapping[str, object]) -> None:
    """A key left out of one would silently change every average."""
    (first, keys), *others = series.items()
    for name, figures in others:
        covers(name, figures, first, keys)
        covers(first, keys, name, figures)


def one_of(name: str, key: str, known: Mapping[str, object]) -> None:
    if key not in known:
        raise BadArgument(name, (), f"is {key}, which is not known.{suggestion(key, known)}")


def adds_to_one(name: str, weights: Mapping[str, Decimal]) -> None:
    if (total := sum(weights.values())) != 1:
        raise BadArgument(name, (), f"adds up to {total}, and must add up to 1.")


def near_one(name: str, keys: Keys, shares: Mapping[str, Decimal]) -> Decimal:
    """A printed distribution misses 1 by its rounding; one that misses by more lacks a row."""
    if abs((total := sum(shares.values(), ZERO)) - 1) > Decimal("0.02"):
        raise BadArgument(name, keys, f"adds up to {total}, and must be within 0.02 of 1.")
    return total
