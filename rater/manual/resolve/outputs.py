"""A value as a column of the rated book, in which a code is spelt as its source spells it."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.values import Code, Type, Value, show
from rater.reading.numbers import EXACT

Output = Decimal | int | str | bool | date


class Speller:
    """Codes that are equal may be spelt apart, so an open code is read again, as written."""

    def __init__(self) -> None:
        self._inputs: dict[Input, Input] = {}

    def spelt(self, node: p.Node) -> p.Node:
        """Its type lists the manual's own codes that it may be."""
        if node.type.kind != "code" or node.type.codes is not None:
            return node
        codes: set[Code] = set()
        written = self._written(node, codes)
        return p.Then(Type("code", codes=frozenset(codes)), (node, written))

    def _written(self, node: p.Node, codes: set[Code]) -> p.Node:
        if node.type.codes is not None:
            codes |= node.type.codes
            return node
        if isinstance(node, p.Field):
            twin = self._inputs.setdefault(node.input, replace(node.input, verbatim=True))
            return p.Field(node.type, (), twin)
        if isinstance(node, p.Aggregate):
            terms = {
                r: (test, self._written(value, codes)) for r, (test, value) in node.terms.items()
            }
            return replace(node, terms=terms, operator="first", input=None, text="")
        if isinstance(node, p.Paired):
            return replace(node, node=self._written(node.node, codes))
        if isinstance(node, p.Choose):
            sides = [self._written(side, codes) for side in node.args[1:]]
            return p.Choose(node.type, (node.args[0], *sides))
        return self._written(node.args[-1], codes) if node.args else node


def as_output(value: Value, type_: Type) -> Output:
    """As Python and polars hold it: codes and limits as text, and a whole number as an int."""
    if isinstance(value, Code):
        return next((each for each in type_.codes or () if each == value), value).spelling
    if isinstance(value, bool | date):
        return value
    if type_.kind == "number" and isinstance(value, Decimal):
        unit = Decimal(f"1e-{type_.places}")
        return EXACT.plus(EXACT.quantize(value, unit)) if type_.places else int(value)
    return show(value)
