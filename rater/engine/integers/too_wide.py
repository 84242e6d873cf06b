"""Says what to round in a formula whose exact value needs too many digits."""

from rater.errors import listing
from rater.manual import plan as p

_MANY_PLACES = 9


def how_to_narrow(step: p.Step) -> str:
    """Names where the digits come from: unrounded fractions, long products, or open ranges."""

    def parts(node: p.Node) -> tuple[p.Node, ...]:
        # A step that ends in a rounding passes none of its digits on.
        rounded = isinstance(node, p.Step) and node is not step and _is_short(node)
        return () if rounded or isinstance(node, p.Lookup) else node.args

    steps = [node for node in p.walk([step], parts) if isinstance(node, p.Step)]
    steps = [each for each in steps if each is step or not _is_short(each)]
    sources = [name for each in steps for name in _fractions_in(each, each is not step)]
    if names := list(dict.fromkeys(sources or [each.name for each in steps[:0:-1]])):
        return (
            "Nothing is rounded unless a formula says so. "
            f"Round these, as in round(x, 6): {listing(names, 40, 'and')}."
        )
    inputs = [node.input for node in p.walk([step]) if isinstance(node, p.Field)]
    if names := [each.name for each in inputs if each.type.kind == "number" and not each.high]:
        return f"Give a range to {listing(names, 40, 'and')}, or simplify it."
    return "Round along the way, or simplify it."


def _is_short(node: p.Node) -> bool:
    return node.type.places is not None and node.type.places <= _MANY_PLACES


def _fractions_in(step: p.Step, by_name: bool) -> list[str]:
    """What to call the interpolations and quotients in a step's own formula."""
    own = p.walk(step.args, lambda node: () if isinstance(node, p.Step) else node.args)
    found = [n for n in own if isinstance(n, p.Lookup | p.Quotient) and n.type.places is None]
    if by_name and step.role != "function":
        return [step.name for _ in found]
    return [
        f"{node.index.table.name}[...]"
        if isinstance(node, p.Lookup)
        else f"the quotients in {step.name}"
        for node in found
    ]
