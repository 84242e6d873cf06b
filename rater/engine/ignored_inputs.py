"""A risk ignores other risks' inputs. Where those would buy a coverage, that needs saying."""

import warnings

from rater.errors import BookWarning
from rater.manual import plan as p
from rater.reading.words import is_blank, read_code


def buying_elsewhere(plan: p.Plan) -> dict[str, set[str]]:
    """For each risk, the inputs that it lacks and that buy a coverage of another risk."""
    tests = [each.bought for risk in plan.risks.values() for each in risk.coverages.values()]
    buying = {
        node.input.name
        for node in p.walk(tests)
        if isinstance(node, p.Given)
        and (not node.input.default or node.input.type.kind == "yes_no")
    }
    return {risk: buying - set(plan.inputs_of(risk)) for risk in plan.risks}


def warning_if_given(risk: str, name: str, raw: object) -> str | None:
    if is_blank(str(raw)) or read_code(str(raw)) in ("n", "no", "f", "false", "0"):
        return None
    return f"{name} is given for the risk {risk}, which has no such input. It buys nothing."


def warn_if_given(risk: str, name: str, raw: object) -> None:
    if message := warning_if_given(risk, name, raw):
        warnings.warn(message, BookWarning, stacklevel=5)
