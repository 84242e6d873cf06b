"""Traces a code back to where it is spelt, and copies its formula to give another code instead.

Rating keeps a code only in a plain form, in which `021` equals `21`. But outputs, `join` and
`prefix` keys all depend on its spelling. That is known only at the code's *sources*: the inputs,
tables, written codes and joins whose values a formula passes on. So each of those three makes a
copy of the formula, with other sources. For a key whose prefixes are 021 and 900:

    if garaged then zip else "90012"    ->    if garaged then (the prefix of zip's cell) else 900*

A copy leaves out the original's names and checks, so the original must be worked out before it.
A source is *listed* if the manual spells every code that it can give. The only other kind is an
*open* input, which takes any code.
"""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.values import CODE, INTEGER, Code, Type, Value, as_spelt

# Gives what stands for a node in a copy, or None to have the node itself copied.
Substitute = Callable[[Node], Node | None]


def _passed_on(node: Node) -> Sequence[Node]:
    """Return the parts whose code a node may give as its own. A source has none."""
    match node:
        case nodes.Step(role="input") if node.type.codes is not None:
            return ()  # Its default is one of its choices, and is spelt as that is.
        case nodes.Aggregate(input=Input()) if node.type.codes is not None:
            return ()  # It is an input of the policy, with choices.
        case nodes.Step() | nodes.Then():
            return node.args[-1:]
        case nodes.Choose():
            return node.args[1:]
        case nodes.Aggregate():
            return [value for _, value in node.terms.values()]
        case nodes.Paired():
            return [node.node]
    return ()


def is_source(node: Node) -> bool:
    """Tell whether a node gives a code of its own. A `refer` or `invalid` gives none."""
    return node.type.kind == "code" and not _passed_on(node)


def sources(node: Node) -> Iterator[Node]:
    """Yield the sources of a formula's code."""
    return filter(is_source, nodes.walk([node], _passed_on))


def copy_with(node: Node, substitute: Substitute) -> Node:
    """Copy a formula that gives a code. `substitute` must give a node for each of its sources."""
    copies: dict[Node, Node] = {}  # Formulas share their parts, and so must the copies.

    def copy(part: Node) -> Node:
        if part not in copies:
            copies[part] = substitute(part) or _with_parts_copied(part, copy)
        return copies[part]

    return copy(node)


def _with_parts_copied(node: Node, copy: Callable[[Node], Node]) -> Node:
    match node:
        case nodes.Step() | nodes.Then():
            return copy(node.args[-1])
        case nodes.Choose():
            test, then, otherwise = node.args
            return nodes.Choose(CODE, (test, copy(then), copy(otherwise)))
        case nodes.Aggregate():
            terms = {risk: (counts, copy(value)) for risk, (counts, value) in node.terms.items()}
            # Rows may spell one code in several ways, so take the first row's spelling.
            return replace(node, type=CODE, terms=terms, operator="first", input=None, text="")
        case nodes.Paired():
            return replace(node, type=CODE, node=copy(node.node))
    return node  # It is a `refer` or `invalid`.


def recode(args: Sequence[Node], results: dict[tuple[Value, ...], Code], name: str = "") -> Node:
    """Return the node that gives one of the results, by the values of some arguments."""
    type_ = Type("code", codes=frozenset(results.values()))
    return nodes.Recode(type_, tuple(args), results, name)


def spelt_codes(source: Node) -> list[Code]:
    """List what a listed source can give, in a fixed order. Equal codes may differ in spelling."""
    match source:
        case nodes.Constant():
            assert isinstance(source.value, Code)
            return [] if source.is_stand_in else [source.value]
        case nodes.Recode():
            return list(source.results.values())
        case nodes.Lookup():
            return list(_cells_by_row_number(source).values())
    return sorted(source.type.codes or ())


def _cells_by_row_number(lookup: nodes.Lookup) -> dict[int, Code]:
    cells = enumerate((row.cells[lookup.column] for row in lookup.index.table.rows), 1)
    return {number: cell for number, cell in cells if isinstance(cell, Code)}


def converted(source: Node, convert: Callable[[Code], Code]) -> Node:
    """Return a node that gives `convert` of a listed source's code, as that is spelt."""
    match source:
        case nodes.Constant():
            assert isinstance(source.value, Code)
            return ops.constant(convert(source.value))
        case nodes.Recode():
            results = {values: convert(result) for values, result in source.results.items()}
            return recode(source.args, results)
        case nodes.Lookup() if _has_two_spellings(spelt_codes(source)):
            cells = _cells_by_row_number(source).items()
            row_taken = nodes.RowTaken(INTEGER, (source,))
            return recode([row_taken], {(Decimal(row),): convert(cell) for row, cell in cells})
    return recode([source], {(listed,): convert(listed) for listed in spelt_codes(source)})


def _has_two_spellings(codes: Sequence[Code]) -> bool:
    """Tell whether any two of some codes are equal though spelt differently, as 021 and 21 are."""
    return len({listed.spelling for listed in codes}) > len(set(codes))


def exactly_spelt(node: Node) -> Node:
    """Return a formula of listed codes in a form whose type has the true spelling of each.

    That is the formula itself, unless it can give one code in two spellings. Those then become two
    different codes, so the result is fit to be shown or joined, but not to be compared.
    """
    codes = [listed for source in sources(node) for listed in spelt_codes(source)]
    if not _has_two_spellings(codes):
        return node

    def keep_spelling(listed: Code) -> Code:
        return as_spelt(listed.spelling)

    copy = copy_with(node, lambda part: converted(part, keep_spelling) if is_source(part) else None)
    return nodes.Then(Type("code", codes=frozenset(map(keep_spelling, codes))), (node, copy))
