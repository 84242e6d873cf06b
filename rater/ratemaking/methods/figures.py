"""What the methods take and give: figures, alone or by key, and the checks on them."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal, DecimalException, localcontext
from functools import wraps
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    ParamSpec,
    Protocol,
    TypeVar,
    Union,
    get_args,
    get_origin,
)

import msgspec

from rater import limits
from rater.errors import RaterError, listing, suggestion
from rater.ratemaking.methods.doubts import SCALE, Doubt, as_factor, as_fraction, collecting, note
from rater.reading.arithmetic import round_to
from rater.reading.dates import FIRST, LAST
from rater.reading.numbers import POINT, Unreadable, read_number

Keys = tuple[str, ...]
ZERO = Decimal(0)
ONE = Decimal(1)
# Far more digits than any step keeps, so a quotient rounds as the exact one would.
WORKING = Context(prec=60, rounding=ROUND_HALF_UP)


class ReviewError(RaterError):
    """A review, or an argument of a ratemaking method, that cannot be used."""


class BadArgument(ReviewError):
    """Says which figure is at fault, so that a review can point at its cell."""

    def __init__(self, argument: str, keys: Keys, complaint: str, advice: str = "") -> None:
        super().__init__(argument, keys, complaint, advice)
        self.argument = argument
        self.keys = keys
        self.complaint = complaint
        self.advice = advice  # what to write if a percentage was meant

    def __str__(self) -> str:
        return f"{indexed(self.argument, self.keys)} {self.complaint} {self.advice}".rstrip()


class Range(NamedTuple):
    allows: Callable[[Decimal], bool]
    wanted: str
    percent: bool = False  # typed and shown as a percentage
    usual: Callable[[Decimal], bool] = lambda _: True  # any other figure gets a warning
    advice: Callable[[Decimal], str] | None = None  # for a figure that may be a percentage


_AMOUNT = Range(lambda x: x >= 0, "0 or more")
_POSITIVE = Range(lambda x: x > 0, "more than 0")
_CHANGE = Range(lambda x: x > -1, "above -100%", percent=True, advice=as_fraction)

Number = Annotated[Decimal, Range(lambda _: True, "a number")]
Amount = Annotated[Decimal, _AMOUNT]
Positive = Annotated[Decimal, _POSITIVE]
Share = Annotated[Decimal, Range(lambda x: 0 <= x <= 1, "from 0 to 1", advice=as_fraction)]
Ratio = Annotated[Decimal, _AMOUNT._replace(usual=lambda x: x < 1, advice=as_fraction)]
Change = Annotated[Decimal, _CHANGE._replace(usual=lambda x: x < 1)]
Trend = Annotated[Decimal, _CHANGE._replace(usual=lambda x: abs(x) < Decimal("0.5"))]
Factor = Annotated[Decimal, _POSITIVE._replace(usual=lambda x: x < 50, advice=as_factor)]
# A factor that stays near 1, such as a tail or an offset.
Adjustment = Annotated[
    Decimal, _POSITIVE._replace(usual=lambda x: Decimal("0.2") < x < 3, advice=as_factor)
]
Places = Annotated[int, msgspec.Meta(ge=0, le=12)]
Count = Annotated[int, msgspec.Meta(ge=1, le=1000)]
Year = Annotated[int, msgspec.Meta(ge=1800, le=2299)]

_T = TypeVar("_T")
_P = ParamSpec("_P")
Series = Mapping[str, _T]
Grid = Mapping[str, Mapping[str, _T]]


class Frame(Protocol):
    """A polars or pandas frame."""

    @property
    def columns(self) -> Any: ...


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
    origin = get_origin(hint)
    parts = get_args(hint)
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
    percentage = isinstance(value, str) and "%" in value
    if percentage:
        with suppress(Unreadable):
            value = read_number(str(value), POINT)
    try:
        figure = msgspec.convert(value, Decimal)
    except msgspec.ValidationError:
        raise BadArgument(name, keys, f"is {value!r}, and must be a number.") from None
    if not figure.is_finite() or (figure and abs(figure.adjusted()) > limits.NUMBER_DIGITS):
        raise BadArgument(name, keys, f"is {figure}, and must be a number of ordinary size.")
    _check_range(figure, shape.range, name, keys, percentage)
    return figure


def _check_range(figure: Decimal, kind: Range, name: str, keys: Keys, percentage: bool) -> None:
    """A figure written as a `percentage` cannot be a slip for one."""
    advice = kind.advice(figure) if kind.advice and not percentage else ""
    if not kind.allows(figure):
        shown = f"{figure:%}" if kind.percent else f"{figure:f}"
        hint = advice if kind.allows(figure / 100) else ""
        raise BadArgument(name, keys, f"is {shown}, and must be {kind.wanted}.", hint)
    if advice and not kind.usual(figure):
        remark = f"is {figure:f}, which is read as {figure:%}. {advice}"
        note(Doubt(SCALE, name, keys, f'{remark} If you mean it, write "{figure:%}".'))


# As a review calls them: their doubts go to its own `collecting`, and not to warnings.
METHODS: dict[str, Callable[..., Any]] = {}


def method(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Checks the arguments against their annotations, and lets a review name the function."""
    signature = inspect.signature(function)

    def checked(name: str, value: object) -> object:
        parameter = signature.parameters[name]
        if value is None and parameter.default is None:
            return None
        if Frame in get_args(parameter.annotation) and hasattr(type(value), "columns"):
            return value  # the method knows how it is laid out
        if shape := shape_of(parameter.annotation):
            return conform(value, shape, name)
        try:
            option = msgspec.convert(value, parameter.annotation)
        except msgspec.ValidationError as error:
            words = _words_allowed(parameter.annotation)
            hint = f" It may be {listing(words)}." if words else ""
            raise BadArgument(name, (), f"is {value}: {error}.{hint}") from None
        if isinstance(option, date) and not FIRST <= option <= LAST:
            raise BadArgument(name, (), f"is {option}, and must be from {FIRST} to {LAST}.")
        return option

    @wraps(function)
    def compute(*args: _P.args, **kwargs: _P.kwargs) -> _T:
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

    @wraps(function)
    def run(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with collecting() as doubts:
            result = compute(*args, **kwargs)
        for message in messages(doubts):
            warnings.warn(message, UserWarning, stacklevel=2)
        return result

    METHODS[function.__name__] = compute
    return run


def _words_allowed(hint: Any) -> list[str]:
    if get_origin(hint) is Literal:
        return [f'"{word}"' for word in get_args(hint) if isinstance(word, str)]
    return [word for part in get_args(hint) for word in _words_allowed(part)]


def messages(doubts: list[Doubt]) -> list[str]:
    """One for each argument and kind of doubt, since a slip tends to run through a whole series."""
    alike: dict[tuple[str, str], list[Doubt]] = {}
    for doubt in doubts:
        alike.setdefault((doubt.argument, doubt.kind), []).append(doubt)
    found = []
    for first, *others in alike.values():
        names = listing([indexed(each.argument, each.keys) for each in others], last="and")
        more = f" Check {names} too." if others else ""
        found.append(f"{indexed(first.argument, first.keys)} {first.remark}{more}")
    return found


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
