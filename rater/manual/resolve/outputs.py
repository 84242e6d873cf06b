"""Prepares a value to be shown as an output: a column of the rated book that is not money.

Rating keeps a code only in a plain form, without its case or a number's leading zeros. But an
output should give a code as its source spells it. With `input zip: code` and a cell `02134`:

    output area = zip    ->    Then(zip, zip read again verbatim), which gives 02134 and not 2134

`assemble` and `derived.step_columns` use `Speller` to rewrite an output's formula in that way. The
engine uses `as_output` to hand over the value that it has worked out.
"""

from datetime import date
from decimal import Decimal
from functools import lru_cache

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.plan import Node
from rater.manual.resolve.recoding import copy_with, exactly_spelt, sources
from rater.manual.values import Code, Type, Value, show
from rater.reading.numbers import EXACT

Output = Decimal | int | str | bool | date
_NO_CODES: frozenset[Code] = frozenset()


class Speller:
    """A rewriter of formulas that give an *open* code: one that may come from any cell of a book.

    A code that the manual lists needs no rewriting, since its type has the manual's spelling.
    """

    def __init__(self) -> None:
        self._verbatim_inputs: dict[Input, Input] = {}

    def spelt(self, node: Node) -> Node:
        """Return a formula that fails where `node` does, and else gives its value as written.

        If it is rewritten, its type lists those of the manual's own codes that it may be.
        """
        if node.type.kind != "code":
            return node
        if node.type.codes is not None:
            return _as_listed(node)
        listed_codes: set[Code] = set()
        verbatim = copy_with(node, lambda part: self._verbatim(part, listed_codes))
        return nodes.Then(Type("code", codes=frozenset(listed_codes)), (node, verbatim))

    def _verbatim(self, node: Node, listed_codes: set[Code]) -> Node | None:
        """Return what stands for a part in the copy, as `copy_with` asks. Collect listed codes."""
        if node.type.codes is not None:
            listed = _as_listed(node)
            listed_codes |= listed.type.codes or set()
            return listed
        if isinstance(node, nodes.Field):
            twin = self._verbatim_inputs.setdefault(node.input, replace(node.input, verbatim=True))
            return nodes.Field(node.type, (), twin)
        return None


def _as_listed(node: Node) -> Node:
    """Prepare a formula of listed codes. A join may give both 012 and 12, which must stay apart."""
    has_join = any(isinstance(source, nodes.Recode) for source in sources(node))
    return exactly_spelt(node) if has_join else node


def as_output(value: Value, type_: Type) -> Output:
    """Return a value as Python and polars hold it: a code or limit as text, an integer as an int.

    >>> as_output(Decimal("1.5"), Type("number", 2)), as_output(Decimal(3), Type("number", 0))
    (Decimal('1.50'), 3)
    """
    if isinstance(value, Code):
        codes = type_.codes or _NO_CODES
        return _spellings(codes, id(codes)).get(value) or value.spelling
    if isinstance(value, bool | date):
        return value
    if type_.kind == "number" and isinstance(value, Decimal):
        if not type_.places:
            return int(value)
        padded = EXACT.quantize(value, Decimal(f"1e-{type_.places}"))
        return EXACT.plus(padded)  # This turns -0.00 into 0.00.
    return show(value)


@lru_cache(maxsize=1024)
def _spellings(codes: frozenset[Code], _identity: int) -> dict[Code, str]:
    """Return the spelling of each listed code. A class plan has thousands, too many to search.

    The set's `id` is part of the cache's key, since two equal sets may be spelt differently.
    """
    return {listed: listed.spelling for listed in codes}
