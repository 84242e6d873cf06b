"""How a worksheet writes one node's figure, and the arithmetic that gave it."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from rater.engine.interpreter import RowEvaluator
from rater.engine.reals import Real, approximately
from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.values import show, show_plain
from rater.reading.numbers import EXACT, places_of


def plain_value(shown: tuple[Any, str]) -> Decimal | str | bool | date:
    value, text = shown
    if isinstance(value, Decimal | Fraction | Real):
        return Decimal(text.removesuffix("..."))
    return value if isinstance(value, bool | date) else text


def figure(node: p.Node, row: RowEvaluator) -> tuple[Any, str]:
    value = row.known[node]
    if isinstance(value, Real):
        return value, show(approximately(value))
    computed = isinstance(p.bare(node), p.Product | p.Quotient | p.Sum | p.Choose | p.Extreme)
    if computed and isinstance(value, Decimal) and places_of(value) > 2:
        short = value.normalize(EXACT)
        return value, show_plain(value) if places_of(short) >= 2 else f"{short:.2f}"
    return value, show(value)


def is_worked_out(node: p.Node) -> bool:
    """Whether its value is more than an input, a constant, or a test or a choice among those."""
    if isinstance(node, p.Step):
        return node.role not in ("input", "built-in")
    if isinstance(node, p.Aggregate):
        return bool(node.text) and not node.input
    return isinstance(node, p.Lookup | p.Rank | p.Sum | p.Product | p.Quotient | p.Round)


def _comparison(node: p.Compare, row: RowEvaluator) -> str | None:
    if node.args[0].type.kind not in ("number", "date") or not any(map(is_worked_out, node.args)):
        return None
    sides = (" ".join(filter(None, (p.label(arg), figure(arg, row)[1]))) for arg in node.args)
    return f" {node.operator} ".join(sides)


def working_of(node: p.Node, row: RowEvaluator) -> str | None:
    if isinstance(node, p.Compare):
        return _comparison(node, row)
    if not isinstance(node, p.Sum | p.Product | p.Quotient | p.Round | p.Extreme | p.Call | p.Real):
        return None
    args = [figure(arg, row)[1] for arg in node.args]
    match node:
        case p.Sum():
            terms = zip(node.signs, args, strict=True)
            return " ".join(f"{'-' if s < 0 else '+'} {arg}" for s, arg in terms).removeprefix("+ ")
        case p.Product():
            return " x ".join(args)
        case p.Quotient():
            return " / ".join(args)
        case p.Round():
            return f"{args[0]} rounded {node.mode} to {show(node.increment)}"
        case p.Extreme():
            return f"{node.operator}({', '.join(args)})"
        case p.Real():
            return f"{node.function}({', '.join(args)})"
    if node.function is Function.DAYS_AFTER:
        return f"days from {args[1]} to {args[0]}"
    is_plain = node.function in (Function.SINGLE, Function.IS_SPLIT)
    return None if is_plain else f"{node.function.value.name}({', '.join(args)})"
