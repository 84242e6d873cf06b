"""Finds the declaration that a name refers to, and words the error if there is none.

The resolver asks here for each name in a formula, and then makes the declaration's node. A name is
looked for among the inputs, steps and coverages of the formula's own risk, then among the policy's,
then among the top-level steps, and last among the charges and outputs. In the risk `car`:

    age        ->  Declaration(the input age of car, scope="car")
    state      ->  Declaration(the input state of the policy, scope="policy")
    premium    ->  Declaration(the top-level step premium, scope="car")
    teritory   ->  "There is nothing named teritory. Did you mean territory?"

A `Block` holds the declarations of one risk, of the policy or of the top level. Its `values` are
the inputs, steps and functions, and its `columns()` are the coverages, charges and outputs. An
`Entry` is one declaration, with the edition that makes it (`layer`) and the one that it overrides
(`inherited`). Its `history()` is itself and then each that it has replaced. The `Context` says
where the name stands: in which risk (`scope`) and declaration (`entry`), and inside an aggregate,
where the aggregate itself stands (`outer`).
"""

from typing import NamedTuple, get_args

from rater.errors import suggestion
from rater.language import syntax
from rater.language.source import Span
from rater.manual.editions.layers import POLICY, Block, Entry, MergedEdition
from rater.manual.functions import FUNCTIONS
from rater.manual.plan import Node, RealFunction, Step
from rater.manual.resolve.aggregates import AGGREGATES
from rater.manual.resolve.context import Context
from rater.manual.resolve.joined_codes import JOIN
from rater.manual.resolve.operations import FAILED, Mistyped

REAL_FUNCTIONS: dict[str, RealFunction] = {name: name for name in get_args(RealFunction)}
# The built-in functions whose arguments are ordinary formulas, unlike those of `count` or `rank`.
VALUE_FUNCTIONS = ("min", "max", "share", JOIN, *REAL_FUNCTIONS, *FUNCTIONS)
BUILT_IN = (*AGGREGATES, "rank", "round", *VALUE_FUNCTIONS)


class Declaration(NamedTuple):
    """What a name refers to, and the risk (or "policy") in which its own formula is to be read."""

    entry: Entry
    scope: str


class NameUse(NamedTuple):
    """One reading of a name in a formula. A formula is read once in each risk that uses it.

    Attributes:
        entry: The declaration that it was taken for, or None if it is another risk's column.
        node: The value that it was given.
    """

    name: str
    span: Span
    context: Context
    entry: Entry | None
    node: Node


def named_step(entry: Entry, role: str, body: Node) -> Node:
    """Return a formula under the name of its declaration."""
    if body is FAILED:
        return FAILED
    return Step(body.type, (body,), entry.name, role, entry.source, entry.declared.name.span)


def is_function(entry: Entry) -> bool:
    """Tell whether a declaration has parameters, as `define premium(cost) = ...` has."""
    return isinstance(entry.declared, syntax.Definition) and bool(entry.declared.parameters)


def find_declaration(name: str, merged: MergedEdition, context: Context) -> Declaration | None:
    """Return what a name refers to where it stands, or None if the manual declares no such name."""
    if name == "inherited":
        return _overridden(merged, context)
    for scope in (context.scope, POLICY):
        block = _block(merged, scope)
        if entry := block.values.get(name) or block.coverages.get(name):
            return Declaration(entry, scope)
    if entry := merged.top.values.get(name):
        return Declaration(entry, context.scope)
    # Outputs come last, so that `output tier = tier` shows a step.
    for scope in (context.scope, POLICY):
        if entry := _block(merged, scope).columns().get(name):
            return Declaration(entry, scope)
    return None


def find_function(name: str, merged: MergedEdition, context: Context) -> Declaration | None:
    """Return the manual's own function of that name. An input, step or coverage is never called."""
    declaration = find_declaration(name, merged, context)
    if not declaration or not is_function(declaration.entry):
        return None
    if name in BUILT_IN and context.entry:
        # If a later edition adds its own `year(x)`, the formulas of earlier editions keep the
        # built-in one. `layers` is the chain of editions, with the earliest first.
        *_, original = declaration.entry.history()
        layers = merged.layers
        caller = context.entry.layer
        if caller in layers and original.layer in layers[layers.index(caller) + 1 :]:
            return None
    return declaration


def _block(merged: MergedEdition, scope: str) -> Block:
    return merged.risks.get(scope, merged.policy)


def _overridden(merged: MergedEdition, context: Context) -> Declaration:
    """Return what the word `inherited` refers to."""
    entry = context.entry
    if not entry or not entry.inherited:
        raise Mistyped("`inherited` is what an override replaces, and this overrides nothing.")
    # Inside an aggregate the scope is the counted risk, but a policy's step stays the policy's.
    policy = merged.policy
    in_policy = (policy.values | policy.columns() | policy.rules).get(entry.name)
    if in_policy and entry in in_policy.history():
        return Declaration(entry.inherited, POLICY)
    return Declaration(entry.inherited, context.scope)


def unknown_name(name: str, merged: MergedEdition, context: Context, wants_code: bool) -> str:
    """Word the error for a name that means nothing here, with advice on what was probably meant.

    `wants_code` says that it stands in the default of a code, where quotes are easily forgotten.
    """
    if name in merged.tables:
        return f"{name} is a table. Look it up, as in {name}[...]."
    if name == "this":
        return "`this` is followed by a dot and the name of an input or a step."
    owners = [
        risk for risk, block in merged.risks.items() if name in block.values | block.columns()
    ]
    if context.outer and context.outer.scope in owners:
        return f"The {context.scope} counted has no {name}. For this row's, write this.{name}."
    if context.scope == POLICY and (owners or name == "total"):
        return f"{name} belongs to each row. Take it over the policy, as in sum({name})."
    if owners:
        return (
            f"The risk {context.scope} has no {name}; the risk {owners[0]} has. Check the "
            f"risks' names, or take it over the policy, as in sum({name} of {owners[0]})."
        )
    if wants_code:
        return f'There is nothing named {name}. In a formula a code has quotes: "{name}".'
    visible = [*dict(context.arguments), *merged.top.values]
    for block in (_block(merged, context.scope), merged.policy):
        visible += [*block.values, *block.coverages]
    return f"There is nothing named {name}.{suggestion(name, visible)}"


def unknown_function(function: str, merged: MergedEdition, context: Context) -> str:
    """Word the error for a call that no function fits, with advice on what was probably meant."""
    is_value = find_declaration(function, merged, context) or function in dict(context.arguments)
    if is_value and function not in BUILT_IN:
        return f"{function} is a value, not a function. To multiply, write {function} * (...)."
    if function == "rank":
        return "Say what to sort by, as in rank(car by cost descending)."
    if function in AGGREGATES:
        return f"{function} takes one value, over the rows of the policy."
    if function in merged.tables:
        return f"{function} is a table. Look it up with square brackets."
    visible = merged.top.values | _block(merged, context.scope).values
    functions = [name for name, entry in visible.items() if is_function(entry)]
    return f"There is no function {function}.{suggestion(function, [*functions, *BUILT_IN])}"
