"""Warns of a code that nearly matches one which a formula compares it with.

An input such as `county: code` is *open*: it takes any code. If no table looks it up, then nothing
refuses or counts a slip, and `county is "St. Louis"` is simply false for `St Louis`. Quotes and
books both use this.

>>> near_miss("city", ListedCodes(["St. Paul"]), "St Paul")
"city is 'St Paul', which the manual does not take for 'St. Paul'. If it means that, write it so."
"""

from collections.abc import Iterable

from rater.manual import plan as nodes
from rater.manual.derived.lookalikes import LONGEST_SHOWN, ListedCodes
from rater.manual.values import show_plain


def compared_codes(plan: nodes.Plan) -> dict[str, ListedCodes]:
    """Return the codes that formulas compare each open input with, if no table looks it up."""
    texts: dict[str, list[str]] = {}
    keys: list[nodes.Node] = []
    for node in plan.nodes():
        if isinstance(node, nodes.Lookup):
            keys += node.args
        elif isinstance(node, nodes.Compare):
            for side, other in (node.args, node.args[::-1]):
                if isinstance(other, nodes.Constant) and other.type.kind == "code":
                    for name in _open_inputs([side]):
                        texts.setdefault(name, []).append(show_plain(other.value))
    looked_up = _open_inputs(keys)
    return {name: ListedCodes(codes) for name, codes in texts.items() if name not in looked_up}


def _open_inputs(roots: Iterable[nodes.Node]) -> set[str]:
    """Return the open inputs whose codes some formulas may pass on as their own values."""

    def coded_parts(node: nodes.Node) -> list[nodes.Node]:
        if isinstance(node, nodes.Lookup):
            return []
        return [part for part in nodes.parts(node) if part.type.kind == "code"]

    read = [node.input for node in nodes.walk(roots, coded_parts) if isinstance(node, nodes.Field)]
    return {input_.name for input_ in read if not input_.choices and not input_.refers_to}


def near_miss(name: str, codes: ListedCodes, value: str) -> str | None:
    """Word the warning for an input's value, if it only resembles a code that is compared."""
    meant = codes.resembled_by(value.strip())
    if meant is None:
        return None
    return (
        f"{name} is {value[:LONGEST_SHOWN]!r}, which the manual does not take for {meant!r}. "
        "If it means that, write it so."
    )
