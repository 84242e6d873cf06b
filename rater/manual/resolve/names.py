"""The names that are built in, and what to say of a name that stands for nothing."""

from typing import get_args

from rater.errors import suggestion
from rater.manual import plan as p
from rater.manual.editions.layers import POLICY, MergedEdition
from rater.manual.functions import FUNCTIONS
from rater.manual.resolve.aggregates import AGGREGATES
from rater.manual.resolve.formulas import Context

REAL_FUNCTIONS: dict[str, p.RealFunction] = {name: name for name in get_args(p.RealFunction)}
OF_VALUES = ("min", "max", "share", *REAL_FUNCTIONS, *FUNCTIONS)
BUILT_IN = (*AGGREGATES, "rank", "round", *OF_VALUES)


def unknown_name(name: str, merged: MergedEdition, context: Context, wants_code: bool) -> str:
    if name in merged.tables:
        return f"{name} is a table. Look it up, as in {name}[...]."
    if name == "this":
        return "`this` is followed by a dot and the name of an input or a step."
    owners = [r for r, block in merged.risks.items() if name in block.values | block.columns()]
    if context.outer and context.outer.scope in owners:
        return f"The {context.scope} counted has no {name}. For this row's, write this.{name}."
    if context.scope == POLICY and (owners or name == "total"):
        return f"{name} belongs to each row. Take it over the policy, as in sum({name})."
    if owners:
        return (
            f"The risk {context.scope} has no {name}; the risk {owners[0]} has. Check the "
            f"risks' names, or take it over the policy, as in sum({name} of {owners[0]})."
        )
    visible = [*dict(context.arguments), *merged.top.values]
    for block in (merged.risks.get(context.scope, merged.policy), merged.policy):
        visible += [*block.values, *block.coverages]
    if wants_code:
        return f'There is nothing named {name}. In a formula a code has quotes: "{name}".'
    return f"There is nothing named {name}.{suggestion(name, visible)}"


def unknown_function(
    function: str, merged: MergedEdition, context: Context, is_declared: bool
) -> str:
    if function not in BUILT_IN and (is_declared or function in dict(context.arguments)):
        return f"{function} is a value, not a function. To multiply, write {function} * (...)."
    if function == "rank":
        return "Say what to sort by, as in rank(car by cost descending)."
    if function in AGGREGATES:
        return f"{function} takes one value, over the rows of the policy."
    if function in merged.tables:
        return f"{function} is a table. Look it up with square brackets."
    defined = merged.top.values | merged.risks.get(context.scope, merged.policy).values
    known = [name for name, e in defined.items() if getattr(e.declared, "parameters", ())]
    return f"There is no function {function}.{suggestion(function, [*known, *BUILT_IN])}"
