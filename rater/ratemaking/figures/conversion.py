"""Converts what a caller passed for an argument into checked `Decimal`s under text keys.

The `@method` decorator does this for each argument that holds figures, so that the body of a
ratemaking method never sees a float or a figure out of range. A review does it for the figures
that an actuary selects. The *shape* says how many keys lead to a figure, and what range it has.

    >>> from rater.ratemaking.figures.kinds import Change, Series, shape_of
    >>> convert_figures({2022: 0.04, 2023: "5%"}, shape_of(Series[Change]), "changes")
    {'2022': Decimal('0.04'), '2023': Decimal('0.05')}
"""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal

import msgspec

from rater import limits
from rater.ratemaking.figures.doubts import SCALE, Doubt, note_doubt
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.kinds import Range, Shape
from rater.ratemaking.figures.nesting import Keys, Nested
from rater.reading.numbers import POINT, Unreadable, read_number


def convert_figures(value: object, shape: Shape, argument: str, keys: Keys = ()) -> Nested:
    """Return the value as `Decimal`s under text keys, and note a doubt about any unusual figure.

    A *doubt* is a warning in waiting, such as that a trend of 5 means 500%. The caller must have
    opened a `collecting_doubts` block to receive it.

    Args:
        value: A number, the text of one, or dicts of them.
        shape: The depth and the range that the whole argument must have.
        argument: The name to use in messages.
        keys: The keys that led to `value`, when this function calls itself for a part.

    Raises:
        BadArgument: The value is nested to the wrong depth, or a figure is not in the range.
    """
    keys_needed = shape.depth - len(keys)
    if not isinstance(value, Mapping):
        if keys_needed:
            noun = "key" if keys_needed == 1 else "keys"
            complaint = f"holds just {value}, and must hold figures under {keys_needed} {noun}."
            raise BadArgument(argument, keys, complaint)
        return _convert_figure(value, shape.range, argument, keys)
    if not keys_needed:
        raise BadArgument(argument, keys, "holds several figures, and must hold one figure.")
    if not value:
        raise BadArgument(argument, keys, "is empty, and must hold at least one figure.")
    return {
        str(key): convert_figures(inner, shape, argument, (*keys, str(key)))
        for key, inner in value.items()
    }


def _convert_figure(value: object, allowed: Range, argument: str, keys: Keys) -> Decimal:
    """Convert one number, or text such as "1.05" or "5%", and check its size and its range."""
    has_percent_sign = isinstance(value, str) and "%" in value
    if has_percent_sign:
        with suppress(Unreadable):  # the conversion below then refuses it
            value = read_number(str(value), POINT)
    try:
        figure = msgspec.convert(value, Decimal)
    except msgspec.ValidationError:
        raise BadArgument(argument, keys, f"is {value!r}, and must be a number.") from None
    if not figure.is_finite() or (figure and abs(figure.adjusted()) > limits.NUMBER_DIGITS):
        raise BadArgument(argument, keys, f"is {figure}, and must be a number of ordinary size.")
    _check_range(figure, allowed, argument, keys, has_percent_sign)
    return figure


def _check_range(
    figure: Decimal, allowed: Range, argument: str, keys: Keys, has_percent_sign: bool
) -> None:
    """Refuse a figure that is out of range, and note a doubt about one that is unusual."""
    advice = ""
    # A figure written with its % sign cannot be a percentage typed where a fraction belongs.
    if allowed.advice and not has_percent_sign:
        advice = allowed.advice(figure)
    if not allowed.allows(figure):
        shown = f"{figure:%}" if allowed.is_percent else f"{figure:f}"
        # The advice helps only if the figure would do as a percentage: a share of 60, but not 600.
        hint = advice if allowed.allows(figure / 100) else ""
        raise BadArgument(argument, keys, f"is {shown}, and must be {allowed.requirement}.", hint)
    if advice and not allowed.is_usual(figure):
        remark = (
            f"is {figure:f}, which is read as {figure:%}. {advice} "
            f'If you mean it, write "{figure:%}".'
        )
        note_doubt(Doubt(SCALE, argument, keys, remark))
