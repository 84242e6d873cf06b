"""Writes out `share(amount, weight, places)`, which splits one amount among a policy's rows.

The parts must add up exactly, so this uses the method of the largest remainder. Each row's exact
part is rounded down, and the units that are left over go one each to the rows that lost the most:

    share(100, weight, 0)    weight           1       2       4
                             exact part       14.29   28.57   57.14
                             rounded down     14      28      57      1 is left over
                             share            14      29      57

The resolver calls this with the typed arguments. The result is made of ordinary sums, a rank and
arithmetic, so no way of rating needs to know of `share`.
"""

from decimal import Decimal

from rater import limits
from rater.language.source import Span
from rater.manual import plan as nodes
from rater.manual.editions.layers import POLICY
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.context import Context
from rater.manual.resolve.joins import Selection, mentions_this
from rater.manual.resolve.operations import Mistyped
from rater.manual.values import Source


def share(args: list[Node], span: Span, context: Context) -> Node:
    """Check the arguments of a `share`, and return the node for this row's part."""
    places = ops.known(args[2]) if len(args) == 3 else None  # None unless it is a constant
    if not isinstance(places, Decimal) or places not in range(limits.COVERAGE_PLACES + 1):
        raise Mistyped(
            f"Write share(amount, weight, 2), with 0 to {limits.COVERAGE_PLACES} places."
        )
    if context.scope == POLICY or any(map(mentions_this, args)):
        raise Mistyped(
            "A share is one row's part. Define it as a step of the risk that has the rows."
        )
    written_amount, written_weight, _ = args
    amount = ops.as_kind(written_amount, "number")
    weight = ops.as_kind(written_weight, "number")
    if nodes.reads_a_row(amount):  # It could differ between the rows of one policy.
        raise Mistyped(
            "What is shared is one amount for the policy, such as sum(...).", written_amount
        )
    if amount.type.places is None or amount.type.places > places:
        raise Mistyped(
            f"Round this to {places} places, so that the parts can add up to it.", written_amount
        )
    if weight.type.places is None:  # It may not terminate, as 1 / 3 does not.
        raise Mistyped(f"A weight {ops.must_round(weight.type)}", written_weight)
    part = _part(amount, weight, Decimal(f"1e-{int(places)}"), context)
    return nodes.Step(part.type, (part,), "share", "built-in", Source(""), span)


def amount_and_weight(node: Node) -> tuple[Node, Node] | None:
    """Return the first two arguments of the `share` that a node is, or None if it is no share."""
    if not isinstance(node, nodes.Step) or (node.name, node.role) != ("share", "built-in"):
        return None
    (part,) = node.args
    amount, weight, *_ = part.args  # in the order in which `_part` puts them
    return amount, weight


def _part(amount: Node, weight: Node, unit: Decimal, context: Context) -> Node:
    """Return this row's part of an amount, as a multiple of `unit`."""
    risk = context.scope
    rows = Selection(risk, {risk: ops.YES})  # all of the policy's rows of this risk
    subject = f"share in {context.step}"

    def sum_of(value: Node) -> Node:
        return rows.aggregate("sum", {risk: value}, value.type, "sum(weight)")

    # `ops.checked(value, wrong, reason)` is the value, but makes the row invalid if `wrong` holds.
    is_negative = ops.compare("<", weight, ops.ZERO)
    total_weight = sum_of(ops.checked(weight, is_negative, f"{subject} has a negative weight"))
    # The amount is shared without its sign, so that a credit splits just as a charge does.
    magnitude = ops.extreme("max", [amount, ops.subtract(ops.ZERO, amount)])

    # Weights that are all zero can share an amount of zero, but no other.
    is_impossible = ops.logic("and", _is_zero(total_weight), ops.compare(">", magnitude, ops.ZERO))
    divisor = ops.choose(_is_zero(total_weight), ops.ONE, total_weight)
    divisor = ops.checked(divisor, is_impossible, f"{subject} has weights that are all zero")

    # What a row loses by rounding down is kept multiplied by the divisor, so that it is exact. In
    # the example at the top the remainders are 100 - 14 * 7 = 2, then 4 and 1.
    dividend = ops.multiply([magnitude, weight])
    rounded_down = ops.rounded(ops.divide(dividend, divisor, context.step), unit, "down")
    remainder = ops.subtract(dividend, ops.multiply([rounded_down, divisor]))
    rank = rows.rank([remainder], descending=(True,), text="")
    left_over = ops.subtract(magnitude, sum_of(rounded_down))
    gets_a_unit = ops.compare("<=", ops.multiply([rank, ops.constant(unit)]), left_over)

    unsigned = ops.choose(
        gets_a_unit, ops.add_all([rounded_down, ops.constant(unit)]), rounded_down
    )
    is_credit = ops.compare("<", amount, ops.ZERO)
    part = ops.choose(is_credit, ops.subtract(ops.ZERO, unsigned), unsigned)
    # `Then` works out its arguments in order, and has the value of the last. `amount_and_weight`
    # relies on the first two.
    return nodes.Then(part.type, (amount, weight, total_weight, part))


def _is_zero(number: Node) -> Node:
    return ops.compare("is", number, ops.ZERO)
