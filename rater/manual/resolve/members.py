"""Resolves names that are joined by dots, which read a value from another row.

The resolver passes each such formula here. The name after a dot is a *member* of the row before it.

    depot.in_city       ->  in_city, resolved in the risk depot, and read from the row that the
                            input `depot` refers to
    depot.manager.age   ->  manager.age, resolved and read in the same way
    this.born           ->  Paired(born): inside an aggregate, the value in the row whose formula
                            this is, and not in the row being counted

This module finds what each name means. `references` makes the nodes that fetch the value.
"""

from rater.language.source import Span
from rater.language.syntax import Expr
from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.context import Context
from rater.manual.resolve.formulas import Formulas
from rater.manual.resolve.joins import mentions_this, this
from rater.manual.resolve.operations import FAILED, Mistyped


def resolve_member(formulas: Formulas, expr: Expr, context: Context) -> Node:
    """Return the node for a chain such as `a.b.c` or `this.b.c`."""
    names: list[str] = []
    start = expr
    while start.form == "member":
        names.insert(0, start.words[0])
        span = start.span
        start = start.args[0]
    if start.form == "name" and start.words[0] == "this":
        return _of_this_row(formulas, names, span, context)
    return _follow(formulas, formulas.formula(start, context), names, span, context)


def _of_this_row(formulas: Formulas, names: list[str], span: Span, context: Context) -> Node:
    """Resolve the names after `this.` in the place where the aggregate around them stands."""
    outer = context.outer
    if not outer:
        raise Mistyped(
            "`this.` stands inside an aggregate, `rank` or `the`. Elsewhere, leave it out."
        )
    first, *rest = names
    argument = dict(outer.arguments).get(first)
    if outer.outer or (argument and mentions_this(argument)):
        raise Mistyped(
            "In an aggregate within another, `this.` is unclear. Make the inner one a step."
        )
    node = _follow(formulas, formulas.name(first, span, outer), rest, span, outer)
    return FAILED if node is FAILED else this(node)


def _follow(
    formulas: Formulas, owner: Node, names: list[str], span: Span, context: Context
) -> Node:
    """Return `owner.a.b`, for the names a and b. The row that `owner` refers to works out `a.b`."""
    if not names or owner is FAILED:
        return owner
    first, *rest = names
    references = formulas.references
    label = nodes.label(owner)
    row = references.as_row(owner)
    if row is None or not row.type.risk:
        raise Mistyped(f"{label or 'This'} is {owner.type}, and only a row has .{first}.")
    in_that_row = Context(row.type.risk, coverage=context.coverage)
    first_value = formulas.name(first, span, in_that_row)
    if first_value is ops.ZERO:  # This is what another risk's coverage stands for.
        raise Mistyped(f"The risk {row.type.risk} has no {first}: it is another risk's.")
    value = _follow(formulas, first_value, rest, span, in_that_row)
    if value.type.kind == "row":
        return references.through(row, value)
    member = references.member(row, value, label or "the(...)", ".".join(names), span)
    if member is not FAILED:
        formulas.blanks.record_member(member, row, value)
    return member
