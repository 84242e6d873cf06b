"""Warns of an input that would buy a coverage, had it been given for another kind of risk.

A *risk* is a kind of row, such as a truck or a trailer. All risks share a book's columns, so a row
ignores the inputs that its own risk lacks. That is usually harmless. But if such an input is what
buys a coverage, its author probably expects a premium that will not be charged:

>>> warning_if_given("trailer", "med_limit", 5000)
'med_limit is given for the risk trailer, which has no such input. It buys nothing.'
>>> warning_if_given("trailer", "towing", "No") is None
True

The quoter and the code that matches a book's columns both use this.
"""

import warnings

from rater.errors import BookWarning
from rater.manual import plan as nodes
from rater.reading.words import is_blank, read_code

_WAYS_TO_DECLINE = ("n", "no", "f", "false", "0")


def buying_elsewhere(plan: nodes.Plan) -> dict[str, set[str]]:
    """Return, for each risk, the inputs that it lacks and that buy a coverage of another risk."""
    conditions = [
        coverage.bought for risk in plan.risks.values() for coverage in risk.coverages.values()
    ]
    tested = [node.input for node in nodes.walk(conditions) if isinstance(node, nodes.Given)]
    buying = {
        input_.name for input_ in tested if not input_.default or input_.type.kind == "yes_no"
    }
    return {risk: buying - set(plan.inputs_of(risk)) for risk in plan.risks}


def warning_if_given(risk: str, name: str, raw: object) -> str | None:
    """Word the warning for the cell `raw` of an ignored input, unless it is blank or says no."""
    if is_blank(str(raw)) or read_code(str(raw)) in _WAYS_TO_DECLINE:
        return None
    return f"{name} is given for the risk {risk}, which has no such input. It buys nothing."


def warn_if_given(risk: str, name: str, raw: object) -> None:
    """Issue the warning of `warning_if_given`, if there is one, as a `BookWarning`."""
    if message := warning_if_given(risk, name, raw):
        warnings.warn(message, BookWarning, stacklevel=5)
