"""Words the advice for a step whose exact value may need more digits than the engine allows.

Rater rounds nothing unless a formula says so. So the digits of a product add up, and a division
keeps its whole numerator and denominator. When a value may pass `limits.WORKING_DIGITS` digits,
`lower.py` refuses the manual, and ends its message with advice from here, such as:

    Nothing is rounded unless a formula says so. Round these, as in round(x, 6): ratio and trend.

A *step* is a named formula of the manual, and its *places* are its digits after the decimal point.
"""

from rater.errors import listing
from rater.manual import plan as nodes

_FEW_PLACES = 9  # a step with no more than these is taken to be rounded already
_MOST_NAMES = 40  # in one message


def how_to_narrow(step: nodes.Step) -> str:
    """Say where a step's digits come from: unrounded fractions, long products, or open ranges."""
    names = _names_to_round(step)
    if names:
        return (
            "Nothing is rounded unless a formula says so. "
            f"Round these, as in round(x, 6): {listing(names, _MOST_NAMES, 'and')}."
        )
    inputs = [node.input for node in nodes.walk([step]) if isinstance(node, nodes.Field)]
    names = [
        input_.name for input_ in inputs if input_.type.kind == "number" and input_.high is None
    ]
    if names:
        return f"Give a range to {listing(names, _MOST_NAMES, 'and')}, or simplify it."
    return "Round along the way, or simplify it."


def _names_to_round(step: nodes.Step) -> list[str]:
    """Name the unrounded fractions that reach a step or, if none does, the long steps that do.

    A fraction inside another step goes by that step's name, unless that step is a function's call.
    """
    long_steps = _long_steps_used_by(step)
    names = _fractions_in(step)
    for used in long_steps:
        fractions = _fractions_in(used)
        if used.role == "function":
            names += fractions
        elif fractions:
            names.append(used.name)
    if not names:
        names = [used.name for used in reversed(long_steps)]
    return list(dict.fromkeys(names))


def _long_steps_used_by(step: nodes.Step) -> list[nodes.Step]:
    """List the steps of many places whose digits reach a step, going depth first from it."""

    def passes_on_digits_of(node: nodes.Node) -> tuple[nodes.Node, ...]:
        # A step that ends in a rounding passes on none of its parts' digits, and nor does a lookup.
        is_rounded = isinstance(node, nodes.Step) and _has_few_places(node)
        if is_rounded or isinstance(node, nodes.Lookup):
            return ()
        return node.args

    used = nodes.walk(step.args, passes_on_digits_of)
    return [node for node in used if isinstance(node, nodes.Step) and not _has_few_places(node)]


def _has_few_places(node: nodes.Node) -> bool:
    """Tell whether a value is short. An unrounded fraction, whose places are None, is not."""
    return node.type.places is not None and node.type.places <= _FEW_PLACES


def _fractions_in(step: nodes.Step) -> list[str]:
    """Name the interpolations and quotients in a step's own formula, apart from other steps."""
    names = []
    for node in nodes.walk(step.args, _args_unless_a_step):
        if node.type.places is not None:
            continue
        if isinstance(node, nodes.Lookup):
            names.append(f"{node.index.table.name}[...]")
        elif isinstance(node, nodes.Quotient):
            names.append(f"the quotients in {step.name}")
    return names


def _args_unless_a_step(node: nodes.Node) -> tuple[nodes.Node, ...]:
    return () if isinstance(node, nodes.Step) else node.args
