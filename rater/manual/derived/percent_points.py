"""Finds the values that a manual's formulas treat as percentage points, by dividing them by 100.

In `premium * (1 - credit / 100)` a credit of ten percent is the number 10. But `10%` is read as
0.10, wherever it stands, which would give a credit of a tenth of a percent. So an input that is
divided by 100 refuses a cell with a percent sign, and a lint warns of such a table.
"""

from collections.abc import Iterator
from decimal import Decimal

from rater.manual import plan as nodes
from rater.manual.derived.domains import inputs_behind
from rater.manual.plan import Node, Plan
from rater.manual.resolve.operations import known

_HUNDREDTH = Decimal("0.01")


def divided_by_100(plan: Plan) -> Iterator[Node]:
    """Yield each value that stands right before `/ 100`, or beside `* 0.01`."""
    for node in plan.nodes():
        if isinstance(node, nodes.Quotient):
            dividend, divisor = node.args
            if known(divisor) == 100:
                yield nodes.bare(dividend)
        elif isinstance(node, nodes.Product) and len(node.args) == 2:
            left, right = node.args
            if known(right) == _HUNDREDTH:
                yield nodes.bare(left)


def mark_inputs_in_points(plan: Plan, _resolver: object) -> None:
    """Tell each input that is divided by 100 so. This is a pass of `manual.check`.

    In `1000 * coinsurance / 100` the written number is passed over. In `payroll * rate / 100`
    neither input is marked, since it is the payroll that is per hundred, and a rate of 2% is fair.
    """
    for value in divided_by_100(plan):
        for input_ in inputs_behind(sole_variable_factor(value)):
            input_.is_in_points = True


def sole_variable_factor(value: Node) -> Node:
    """Return the one factor of a product that is not written out, or else the value itself."""
    if isinstance(value, nodes.Product):
        variable = [factor for factor in value.args if known(factor) is None]
        if len(variable) == 1:
            return nodes.bare(variable[0])
    return value
