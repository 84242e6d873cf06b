"""Adds columns to a manual's results that say which row of a table each coverage takes.

`rater impact` measures what a new edition does to a book's premiums. The user may ask for that
change by the rows of a rate table, such as each row of `age_factor`.

Grouping by a table usually puts all of a risk's premium with the one row that the risk takes. But
its coverages may take different rows:

    coverage bi = 100 * multiplier[coverage]        takes the row "bi"
    coverage pd = 50 * multiplier[coverage]         takes the row "all other"

`axes` asks `columns_by_coverage` whether a table is like that, and `measure` then rates the book
under the plan from `with_coverage_rows`. A *plan* is a checked manual, made of *nodes*. A
*lookup* is a node such as `multiplier[coverage]`, and its `args` are its keys.

`Then` is the value of its last argument, unless an earlier one fails. `RowTaken` is the number of
the row that a lookup takes, and fails if the lookup does. `Succeeds` is whether its argument has a
value. A risk's `shown` holds the extra columns that rating gives for its rows.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.derived.reach import reached
from rater.manual.derived.step_columns import ROW_OF
from rater.manual.plan import Node, Plan, Risk
from rater.manual.resolve import operations
from rater.manual.resolve.same_row import is_same
from rater.manual.values import INTEGER, YES_NO
from rater.recursion import deep_recursion


@deep_recursion()
def columns_by_coverage(plans: Sequence[Plan], table: str) -> dict[str, str]:
    """Name a column for each coverage that looks a table up, if its rows go by the coverage.

    They do if a key comes from the word `coverage`, or if two coverages of a risk look the table up
    with different keys, in any of the plans. For any other table the result is empty.
    """
    lookups_by_risk = [
        _lookups(plan, risk, table) for plan in plans for risk in plan.risks.values()
    ]
    if not any(_go_by_coverage(list(lookups.values())) for lookups in lookups_by_risk):
        return {}
    return {name: _column(table, name) for lookups in lookups_by_risk for name in lookups}


@deep_recursion()
def with_coverage_rows(plan: Plan, tables: Iterable[str]) -> Plan:
    """Return a copy of the plan that also gives the `columns_by_coverage` of some tables.

    Each holds the number of the row taken, from 1, and is blank where the coverage takes none.
    """
    outputs = dict(plan.outputs)
    risks = {name: replace(risk, shown=dict(risk.shown)) for name, risk in plan.risks.items()}
    conditions = {name: _lookup_conditions(plan, risk) for name, risk in plan.risks.items()}
    for table in tables:
        for name, risk in risks.items():
            for coverage, lookups in _lookups(plan, risk, table).items():
                column = _column(table, coverage)
                risk.shown[column] = _first_row_taken(lookups, conditions[name])
                outputs[column] = INTEGER
    return replace(plan, risks=risks, outputs=outputs)


def _column(table: str, coverage: str) -> str:
    return f"{ROW_OF}{table}.{coverage}"


def _lookups(plan: Plan, risk: Risk, table: str) -> dict[str, list[Node]]:
    """Return the lookups of a table by each coverage that can be on a row of the risk, if any."""

    def parts(node: Node) -> Sequence[Node]:
        # What is `Bounded` is another amount that the coverage reads, with lookups of its own.
        return () if isinstance(node, nodes.Bounded) else node.args

    by_coverage: dict[str, list[Node]] = {}
    for name, coverage in (risk.coverages | plan.policy.coverages).items():
        for node in nodes.walk([*coverage.amount.args, coverage.bought], parts):
            if isinstance(node, nodes.Lookup) and node.index.table.name == table:
                by_coverage.setdefault(name, []).append(node)
    return by_coverage


def _go_by_coverage(lookups_by_coverage: list[list[Node]]) -> bool:
    """Tell whether the first row that a coverage takes can depend on which coverage it is."""
    firsts = [lookups[0] for lookups in lookups_by_coverage]
    for lookup in firsts:
        keys = zip(lookup.args, firsts[0].args, strict=True)
        # `is_same` compares two formulas, whatever their steps are named.
        if not all(is_same(key, other, set()) for key, other in keys):
            return True
    keys_parts = nodes.walk(key for lookup in firsts for key in lookup.args)
    return any(map(_is_the_word_coverage, keys_parts))


def _is_the_word_coverage(node: Node) -> bool:
    """Tell whether a node is the word `coverage`.

    Within the coverage bi, that word becomes the constant "bi", wrapped in a `Then` whose type
    lists the names that the word may have.
    """
    if not isinstance(node, nodes.Then) or not node.type.codes or len(node.args) != 1:
        return False
    return isinstance(node.args[0], nodes.Constant)


def _lookup_conditions(plan: Plan, risk: Risk) -> dict[Node, Node]:
    """Return each lookup that a row of the risk may make, with the condition that it does."""
    policy_result = plan.policy.roots()[-1:]  # empty if the policy has no formulas
    return reached(plan, risk, lambda node: isinstance(node, nodes.Lookup), policy_result)


def _first_row_taken(lookups: list[Node], conditions: dict[Node, Node]) -> nodes.Coverage:
    """Return a column for the row that the first lookup to be made takes. It never fails.

    A lookup is *made* if its condition holds and it finds a row. For two lookups the column is

        if the first is made then its row, else if the second is made then its row, else blank

    which is built from the inside outward. A `Coverage` is how a plan holds any column: it is blank
    unless `bought`, and otherwise has the `amount`.
    """
    # The innermost `else` needs a value, though the column is blank wherever that is reached.
    unused = operations.stand_in(INTEGER)
    row_number = unused
    is_filled: Node = operations.NO
    for lookup in reversed(lookups):
        taken = nodes.RowTaken(INTEGER, (lookup,))
        yes_or_failure = nodes.Then(YES_NO, (taken, operations.YES))
        may_fail = operations.logic("and", conditions.get(lookup, operations.NO), yes_or_failure)
        # `and` stops at the first no, so `may_fail` is read only where it succeeds.
        is_made = operations.logic("and", nodes.Succeeds(YES_NO, (may_fail,)), may_fail)
        row_number = nodes.Choose(INTEGER, (is_made, taken, row_number))
        is_filled = operations.logic("or", is_made, is_filled)
    return nodes.Coverage(bought=is_filled, amount=row_number, charged=row_number)
