"""The reasons that the engine itself gives, worded once for every way of rating."""

from collections.abc import Sequence
from itertools import zip_longest

from rater import limits
from rater.manual import plan as p
from rater.manual.plan import label
from rater.manual.tables.index import show_key
from rater.manual.values import Value, show_plain
from rater.reading import dates
from rater.reading.numbers import Ambiguous, Unreadable

ELSEWHERE = "another row of this policy is unrated: "


class Failure(Exception):
    """`row` is where it arose, or None if it is of the whole policy. `about` has the bad value."""

    def __init__(
        self, status: p.Status, cause: str | Unreadable, row: int | None, about: p.Node | None
    ) -> None:
        self.status = status
        self.reason = str(cause)
        self.row = row
        self.about = about
        self.is_ambiguous = isinstance(cause, Ambiguous)


def date_out_of_range(function: str) -> str:
    return f"{function} gives a date outside {dates.FIRST} to {dates.LAST}"


def stated(node: p.Fail, values: Sequence[Value]) -> str:
    shown = map(show_key, values, (arg.type for arg in node.args))
    pairs = zip_longest(node.pieces, shown, fillvalue="")
    return "".join(piece + value for piece, value in pairs)


def zero_divisor(node: p.Quotient) -> str:
    return f"{node.step} divides by {label(node.args[1]) or 'an amount'}, which is zero"


def too_large(node: p.Bounded, places: int) -> str:
    digits = limits.AMOUNT_DIGITS - places
    return f"{node.name} is too large for the output, which holds {digits} digits before the point"


def not_single(node: p.Call, limit: Value) -> str:
    name = label(node.args[0]) or "the limit"
    return f"{name} {show_plain(limit)} is a split limit, and the manual prices a single limit here"


def no_rows(node: p.Aggregate) -> tuple[p.Status, str]:
    """The status and the reason, for an aggregate that needs a row and has none."""
    if node.input:
        return "invalid", node.input.blank_reason()
    return "referred", f"{node.text} has no value: the policy has no such row"
