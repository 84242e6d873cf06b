"""Takes a plan's program from the cache, or lowers the plan and stores the program.

The *program* is an edition's formulas as *ops*, steps on whole numbers, with each table's figures
in arrays. Making those arrays for a large manual takes ten times as long as reading them back.
`Engine` calls `kept_program` when it first needs them.

A program is stored as it stands, whatever classes and functions it holds. The one condition is that
it must not hold a table's rows or the nodes of its index, which are stored with the table. It may
hold the `Table` or the `Index` itself.
"""

from msgspec.structs import replace

from rater.engine.integers.levels import Level
from rater.engine.integers.program import Op, Program, in_order
from rater.manual.cache.kept import Kept
from rater.manual.plan import Plan

_NAME = "program"


def has_program(plan: Kept[Plan]) -> bool:
    """Tell whether the cache has a plan's program. If so, lowering the plan raises no error."""
    return plan.has(_NAME)


def kept_program(plan: Kept[Plan]) -> Kept[Program]:
    """Return a plan's program, or raise a `ManualError` if it cannot be lowered."""
    return plan.derive(_NAME, _lowered, first=_all_ops, trimmers={Level: _without_nodes})


def _lowered(plan: Plan) -> Program:
    from rater.engine.integers.lower import lower  # A load from the cache does without it.

    return lower(plan)


def _all_ops(program: Program) -> list[Op]:
    """List a program's ops, each after its arguments and the ops of any aggregate that it reads."""
    roots = [op for fold in program.folds() for term in fold.terms.values() for op in term]
    for row in (*program.risks.values(), program.policy):
        roots += row.roots()
    return in_order(roots)


def _without_nodes(level: Level) -> Level:
    """Return a level of an index without the nodes that it numbered, which only lowering reads."""
    return replace(level, blends=[], next_numbers={})
