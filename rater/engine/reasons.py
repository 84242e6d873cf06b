"""Words the reasons for which the engine leaves a row unrated.

A row without a premium gets a *status* and a *reason*. The status is `referred` if the manual has
no price for the row, and `invalid` if its data is at fault. The interpreter and the op graph
both take their wording from here, so a row has the same reason however it is rated. Bad inputs and
missing table keys are worded elsewhere, by `Input` and `Index`.
"""

from collections.abc import Sequence
from itertools import zip_longest

from rater import limits
from rater.errors import Referred
from rater.manual import plan as nodes
from rater.manual.tables.index import NoSuchKey, show_key
from rater.manual.values import Value, show_plain
from rater.reading import dates
from rater.reading.numbers import Ambiguous, Unreadable

# Goes before the reason of a row that is unrated only because another row is.
ELSEWHERE = "another row of this policy is unrated: "


class Failure(Exception):
    """The exception by which the interpreter gives up on a value.

    Attributes:
        status: `referred` or `invalid`.
        reason: The text that the user sees.
        row: The position, from 0, of the row in which it arose, or None for the whole policy.
        about: The node that has the bad value, from which a form finds the field to mark.
        is_ambiguous: Whether the cause is a cell with two readings, such as 1,250.
    """

    def __init__(
        self,
        status: nodes.Status,
        cause: str | Unreadable,
        row: int | None,
        about: nodes.Node | None,
    ) -> None:
        self.status = status
        self.reason = str(cause)
        self.row = row
        self.about = about
        self.is_ambiguous = isinstance(cause, Ambiguous)


def date_out_of_range(function: str) -> str:
    """Word the reason for a date function whose result is too early or too late."""
    return f"{function} gives a date outside {dates.FIRST} to {dates.LAST}"


def stated(node: nodes.Fail, values: Sequence[Value]) -> str:
    """Fill the values into a reason that a rule states, as in `refer "age is {age}"`."""
    shown = [show_key(value, arg.type) for value, arg in zip(values, node.args, strict=False)]
    pairs = zip_longest(node.pieces, shown, fillvalue="")
    return "".join(piece + value for piece, value in pairs)


def missed_lookup(node: nodes.Lookup, values: Sequence[Value]) -> tuple[str, nodes.Node]:
    """Return the reason for a lookup that found no price, and the key that is to blame.

    `values` has the value of each of the node's arguments. They are looked up again just as the
    interpreter does it, which gives the same reason.
    """
    try:
        node.index.find(node.key_values(values), node.column, node.labels)
    except Referred as error:
        # A row that matched but has no price is put down to the last key.
        key_at_fault = error.key if isinstance(error, NoSuchKey) else -1
        return str(error), node.keys[key_at_fault]
    raise AssertionError(f"the op graph missed {values} in {node.index.table.name}")


def no_price(node: nodes.Lookup, values: Sequence[Value]) -> str:
    """Word the reason for a lookup that found no price, given the values of its arguments."""
    reason, _ = missed_lookup(node, values)
    return reason


def zero_divisor(node: nodes.Quotient) -> str:
    """Word the reason for a division by zero."""
    _, divisor = node.args
    return f"{node.step} divides by {nodes.label(divisor) or 'an amount'}, which is zero"


def too_large(node: nodes.Bounded, places: int) -> str:
    """Word the reason for an amount that does not fit a column with so many decimal places."""
    digits = limits.AMOUNT_DIGITS - places
    return f"{node.name} is too large for the output, which holds {digits} digits before the point"


def not_single(node: nodes.Call, limit: Value) -> str:
    """Word the reason for a split limit, such as 25/50, where a formula needs one number."""
    name = nodes.label(node.args[0]) or "the limit"
    return f"{name} {show_plain(limit)} is a split limit, and the manual prices a single limit here"


def no_rows(node: nodes.Aggregate) -> tuple[nodes.Status, str]:
    """Return the status and the reason for an aggregate that needs a row and has none.

    An input of the policy is such an aggregate too: it is the value that the rows agree on.
    """
    if node.input:
        return "invalid", node.input.blank_reason()
    return "referred", f"{node.text} has no value: the policy has no such row"
