"""The annotations with which ratemaking methods describe their arguments and results.

To a type checker, `Positive`, `Share`, `Trend` and the rest are all `Decimal`. Each also carries a
`Range`, which says what values are allowed and what values are usual. `Series[X]` puts figures
under one key, and `Grid[X]` under two.

These annotations are read at run time, through `shape_of`. The `@method` decorator checks a call's
arguments against them, and a review learns from them which figures are percentages.

    >>> shape = shape_of(Grid[Share])
    >>> shape.depth, shape.range.requirement
    (2, 'from 0 to 1')
    >>> shape_of(Places) is None
    True
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, NamedTuple, Protocol, TypeVar, Union, get_args, get_origin

import msgspec


class Range(NamedTuple):
    """The values that one kind of figure may take.

    Attributes:
        allows: Tests a figure. One that fails is an error.
        requirement: The same test in words, to follow "must be".
        is_percent: Whether a review shows the figure with a % sign. Its `selections.toml` must then
            write one too, except on 0. Its CSV files may write 0.05 or 5%, but not a bare 5.
        is_usual: Tests a figure that is allowed. One that fails gets a warning.
        advice: Says what to write instead, supposing that the figure was meant as a percentage.
    """

    allows: Callable[[Decimal], bool]
    requirement: str
    is_percent: bool = False
    is_usual: Callable[[Decimal], bool] = lambda _: True
    advice: Callable[[Decimal], str] | None = None


# A factor this large is taken for a percentage, such as 91 for 0.91.
_PERCENT_LIKE_FACTOR = 50


def _fraction_advice(figure: Decimal) -> str:
    return f"For {figure:f}% write {figure.scaleb(-2):f}."


def _factor_advice(figure: Decimal) -> str:
    """Say what to write if a factor was given as a percentage, or as a change."""
    if figure >= _PERCENT_LIKE_FACTOR:
        return _fraction_advice(figure)
    return "It is a factor: write 1.05 for a rise of 5%, or 0.95 for a cut of 5%."


_NUMBER = Range(lambda _: True, "a number")
_AMOUNT = Range(lambda x: x >= 0, "0 or more")
_POSITIVE = Range(lambda x: x > 0, "more than 0")
_SHARE = Range(lambda x: 0 <= x <= 1, "from 0 to 1", advice=_fraction_advice)
_RATIO = _AMOUNT._replace(is_usual=lambda x: x < 1, advice=_fraction_advice)
_CHANGE = Range(
    lambda x: x > -1,
    "above -100%",
    is_percent=True,
    is_usual=lambda x: x < 1,
    advice=_fraction_advice,
)
_TREND = _CHANGE._replace(is_usual=lambda x: abs(x) < Decimal("0.5"))
_FACTOR = _POSITIVE._replace(is_usual=lambda x: x < _PERCENT_LIKE_FACTOR, advice=_factor_advice)
_ADJUSTMENT = _FACTOR._replace(is_usual=lambda x: Decimal("0.2") < x < 3)

Number = Annotated[Decimal, _NUMBER]  # of either sign
Amount = Annotated[Decimal, _AMOUNT]  # 0 or more, such as losses or a count of claims
Positive = Annotated[Decimal, _POSITIVE]  # more than 0, such as exposures
Share = Annotated[Decimal, _SHARE]  # from 0 to 1, such as a credibility or a weight
Ratio = Annotated[Decimal, _RATIO]  # 0 or more, and usually under 1
Change = Annotated[Decimal, _CHANGE]  # 0.05 for a rise of 5%
Trend = Annotated[Decimal, _TREND]  # a change in one year
Factor = Annotated[Decimal, _FACTOR]  # a multiplier, such as an increased limit factor
Adjustment = Annotated[Decimal, _ADJUSTMENT]  # a multiplier near 1, such as a tail or an offset

# These are options, not figures: they have no `Range`, and msgspec checks them.
Places = Annotated[int, msgspec.Meta(ge=0, le=12)]
Count = Annotated[int, msgspec.Meta(ge=1, le=1000)]
Year = Annotated[int, msgspec.Meta(ge=1800, le=2299)]

_Kind = TypeVar("_Kind")
Series = Mapping[str, _Kind]
Grid = Mapping[str, Mapping[str, _Kind]]


class Frame(Protocol):
    """A polars or pandas frame, described so that neither library need be imported."""

    @property
    def columns(self) -> object: ...


class Shape(NamedTuple):
    """What an annotation says about the figures of an argument or a result."""

    depth: int  # how many keys lead to a figure: 0 for a lone one, 1 for a series, 2 for a grid
    range: Range


def shape_of(annotation: object) -> Shape | None:
    """Return the shape of the figures that an annotation describes.

    The result is None for an option, such as a date or a number of places. A union has the shape
    of its first alternative that is not None.
    """
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin in (Union, UnionType):
        return shape_of(next(part for part in parts if part is not NoneType))
    if origin is Mapping:
        _, value_type = parts
        inner = shape_of(value_type)
        return Shape(inner.depth + 1, inner.range) if inner else None
    if origin is Annotated:
        _, metadata, *_ = parts
        if isinstance(metadata, Range):
            return Shape(depth=0, range=metadata)
    return None
