"""Adds a manual's steps and lookups as further columns of a rated book, as `--steps` asks.

A *step* is a named formula of the manual. Its column changes no premium and fails no row: where the
step has no value, the cell is blank. `step_names` lists what can be asked for, `columns_for` turns
a user's names into columns, and `with_steps` returns a *plan* (a checked manual, whose formulas are
made of *nodes*) that the engine rates with those columns.

    asked for        columns
    class_factor     class_factor
    base             base.bi, base.pd              the table `base` has two columns of figures
    multiplier       bi.multiplier, pd.multiplier  the step differs between the coverages
    all              every step and lookup

One name may stand for several nodes, as when a table is looked up twice with different keys. These
are the column's *sources*, and each row shows the first source that it works out. A row *works
out* a node if rating it needs that node's value, so not in the branch of an `if` that is not taken.
`reached` gives that condition for each node, as a node itself.

A coverage is *bought* where its `when` holds. `ops` makes nodes with their types, as the resolver
does. `Then(type, (a, b))` is b, but fails if a does, and `Succeeds` tests that a node has a value.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from rater.errors import ManualError, suggestion
from rater.manual import plan as nodes
from rater.manual.derived.reach import reached
from rater.manual.plan import Node, Plan, Risk
from rater.manual.resolve import operations as ops
from rater.manual.resolve.outputs import Speller
from rater.manual.resolve.same_row import is_same
from rater.manual.values import INTEGER, YES_NO
from rater.reading.words import heading
from rater.recursion import deep_recursion

ALL = "all"
# Put before a table's name, this asks for the number of the row that a lookup took. Reports use it
# to group a book by a table's rows. No name in a manual can start with it.
ROW_OF = "\0"
# The roles of the `Step` nodes that can be shown. A "member" is a value read from another row.
# The other steps, such as coverages and outputs, are columns already or are not the manual's own.
_SHOWN_ROLES = ("step", "input", "function", "member")
# A number with more places than this, or an unrounded quotient, is shown rounded to the increment.
_MOST_PLACES = 20
_SHOWN_INCREMENT = Decimal("1e-12")

# Each node that can fill a column, with the condition under which a row works it out.
_Sources = dict[Node, Node]


class _StepColumn(NamedTuple):
    """A column that the rows of one risk can have."""

    name: str  # such as `bi.multiplier`
    bare_name: str  # the name without any coverage, such as `multiplier`
    sources: _Sources


# Which columns a name asks for


def step_names(plan: Plan) -> dict[str, list[str]]:
    """Return each name that can be asked for, with the columns that it gives."""
    columns_by_name: dict[str, dict[str, None]] = defaultdict(dict)  # each is an ordered set
    with deep_recursion():
        for risk in plan.risks.values():
            for column in _possible_columns(plan, risk):
                for name in _names_that_ask_for(column):
                    columns_by_name[name][column.name] = None
    return {name: list(columns) for name, columns in columns_by_name.items()}


def _names_that_ask_for(column: _StepColumn) -> list[str]:
    """Return the names that give a column. `all` leaves out row numbers and the book's cells."""
    names = [column.name, column.bare_name]
    if column.bare_name.startswith(ROW_OF):
        return names
    source = next(iter(column.sources))
    if isinstance(source, nodes.Lookup):
        names.append(source.index.table.name)
    if not isinstance(source, nodes.Field) and not _is_policy_input(source):
        names.append(ALL)
    return names


def columns_for(plans: Sequence[Plan], asked: str | Iterable[str]) -> list[list[str]]:
    """Return, for each plan, the columns that a user's names ask for.

    Args:
        plans: The editions that will rate the book.
        asked: The names, as a list or as one text with commas. A name that is a column already,
            such as a coverage's, is allowed and adds nothing.

    Raises:
        ManualError: None of the plans knows one of the names.
    """
    offers = [step_names(plan) for plan in plans]
    offered = [name for offer in offers for name in offer]
    typed = asked.split(",") if isinstance(asked, str) else map(str, asked)
    names = [_as_offered(name.strip(), offered) for name in typed]
    for name in names:
        is_column_already = any(name in (*plan.amounts, *plan.outputs) for plan in plans)
        if name != ALL and name not in offered and not is_column_already:
            for_users = [other for other in offered if not other.startswith(ROW_OF)]
            raise ManualError(
                f"{plans[-1].label} works out no step or table named {name!r}."
                + suggestion(name, for_users)
            )
    columns_by_plan = []
    for offer in offers:
        columns = [column for name in names for column in offer.get(name, ())]
        columns_by_plan.append(list(dict.fromkeys(columns)))
    return columns_by_plan


def _as_offered(name: str, offered: list[str]) -> str:
    """Respell a dotted name as it is offered, since a formula may spell a table's heading loosely.

    A name that matches none is returned as it is.
    """
    if "." not in name or name in offered:
        return name
    by_loose_form = {_loose_form(other): other for other in offered}
    return by_loose_form.get(_loose_form(name), name)


def _loose_form(name: str) -> tuple[str, ...]:
    return tuple(map(heading, name.split(".")))


# Which columns a risk can have


def _possible_columns(plan: Plan, risk: Risk) -> Iterator[_StepColumn]:
    """Yield a column for each step and lookup that a row of the risk may work out.

    If the coverages use different formulas under one name, each gets a column: `bi.multiplier` and
    `pd.multiplier`. Such a column is filled only where its coverage is bought. A column of row
    numbers, whose name starts with `ROW_OF`, is never split in this way.
    """
    coverages = risk.coverages | plan.policy.coverages
    used_by = {name: _nodes_of(coverage) for name, coverage in coverages.items()}
    for bare_name, all_sources in _sources_by_name(plan, risk).items():
        sources = _outermost(all_sources)
        by_coverage: dict[str, list[Node]] = {}
        for coverage, used in used_by.items():
            if used_sources := [source for source in sources if source in used]:
                by_coverage[coverage] = used_sources
        if bare_name.startswith(ROW_OF) or not _coverages_differ(sources, by_coverage):
            yield _StepColumn(bare_name, bare_name, sources)
            continue
        for coverage, used_sources in by_coverage.items():
            bought = coverages[coverage].bought
            if_bought = {node: ops.logic("and", bought, sources[node]) for node in used_sources}
            yield _StepColumn(f"{coverage}.{bare_name}", bare_name, if_bought)


def _sources_by_name(plan: Plan, risk: Risk) -> dict[str, _Sources]:
    """Group by name the nodes that a row of the risk may work out, and that are not columns yet."""
    policy_result = plan.policy.roots()[-1:]  # the last root leads to the others, if there is any
    conditions = reached(plan, risk, lambda node: bool(_shown_name(node)), policy_result)
    taken = (*plan.amounts, *plan.outputs)
    sources: dict[str, _Sources] = defaultdict(dict)
    for node, condition in conditions.items():
        name = _shown_name(node)
        if name and name not in taken:
            sources[name][node] = condition
            if isinstance(node, nodes.Lookup):
                sources[ROW_OF + node.index.table.name][node] = condition
    return sources


def _shown_name(node: Node) -> str | None:
    """Return the name under which a node can be shown, or None if it cannot be."""
    if isinstance(node, nodes.Lookup):
        table = node.index.table
        if len(table.columns) > 1:
            return f"{table.name}.{list(table.columns)[node.column]}"
        return table.name
    if node.type.kind in ("row", "unrated"):  # no column can hold these
        return None
    if isinstance(node, nodes.Step):
        return node.name if node.role in _SHOWN_ROLES else None
    # An input with `prefixes` is Rater's own second reading of a column.
    if isinstance(node, nodes.Field | nodes.Aggregate) and node.input and not node.input.prefixes:
        return node.input.name
    return None


def _is_policy_input(node: Node) -> bool:
    """Tell whether a node reads an input of the policy, as the value that its rows agree on."""
    return isinstance(node, nodes.Aggregate) and node.input is not None


def _outermost(sources: _Sources) -> _Sources:
    """Drop each source, other than a lookup, that is part of another source.

    With `override define fee = inherited + 2`, both formulas are named `fee`, and the column should
    show the outer one. Likewise an input with a default has the bare cell inside it.
    """
    if len(sources) == 1:  # the usual case, which is spared a walk through the whole formula
        return sources

    def parts(node: Node) -> Sequence[Node]:
        return nodes.parts(node) if _is_policy_input(node) else node.args

    inner = set(nodes.walk([part for source in sources for part in parts(source)], parts))
    return {
        source: condition
        for source, condition in sources.items()
        if source not in inner or isinstance(source, nodes.Lookup)
    }


def _nodes_of(coverage: nodes.Coverage) -> set[Node]:
    """Return the nodes of a coverage's formulas, without those of other amounts that it reads."""

    # Each coverage, charge and total is wrapped in a `Bounded`. The walk starts inside this
    # coverage's own, and stops at any other.
    def parts(node: Node) -> Sequence[Node]:
        return () if isinstance(node, nodes.Bounded) else node.args

    return set(nodes.walk([coverage.bought, *coverage.amount.args], parts))


def _coverages_differ(sources: _Sources, by_coverage: dict[str, list[Node]]) -> bool:
    """Tell whether two coverages use different sources. Equal formulas count as one source."""
    first_equal = {}
    for source in sources:
        first_equal[source] = next(
            other for other in sources if is_same(source, other, proven=set())
        )
    variants = {frozenset(first_equal[source] for source in used) for used in by_coverage.values()}
    return len(variants) > 1


# The formulas that fill the columns


@deep_recursion()
def with_steps(plan: Plan, columns: Sequence[str]) -> Plan:
    """Return a copy of the plan that also gives these columns, as `columns_for` names them.

    Raises:
        ManualError: A column would hold different kinds of value for different risks.
    """
    # It rewrites a formula that passes on a code from the book, to keep the book's spelling.
    speller = Speller()
    risks = {}
    for name, risk in plan.risks.items():
        shown = {
            column.name: _column_output(column, speller)
            for column in _possible_columns(plan, risk)
            if column.name in columns
        }
        risks[name] = replace(risk, shown=shown)

    # The rows of all the risks share each column, so their values are brought to one type.
    types = dict(plan.outputs)
    for name in columns:
        outputs = [risk.shown[name] for risk in risks.values() if name in risk.shown]
        if len({output.amount.type.kind for output in outputs}) > 1:
            raise ManualError(f"{name} is of another kind in each risk, so no column can hold it.")
        values, types[name] = ops.alike([output.amount for output in outputs])
        for output, value in zip(outputs, values, strict=True):
            # `charged` must have a value in every row, even in one whose cell is left blank.
            unused = ops.stand_in(value.type)
            output.amount = value
            output.charged = nodes.Choose(value.type, (output.bought, value, unused))
    return replace(plan, risks=risks, outputs=types)


def _column_output(column: _StepColumn, speller: Speller) -> nodes.Coverage:
    """Return a column as the plan holds any output: `amount` fills the cell wherever `bought`.

    A step with one source and no dot in its column's name is shown wherever it has a value, even
    in a row that does not need it. Anything else, such as a lookup or `bi.multiplier`, is shown
    only where the row works it out.
    """
    sources = list(column.sources)
    conditions = list(column.sources.values())
    is_lone_step = len(sources) == 1 and not isinstance(sources[0], nodes.Lookup)
    is_rows_own = "." not in column.name  # and not one coverage's, or read from another row
    if is_lone_step and is_rows_own:
        conditions = [ops.YES]
    values = [speller.spelt(_cell_value(source, column.name)) for source in sources]
    tests = [
        _holds_with_value(condition, value)
        for condition, value in zip(conditions, values, strict=True)
    ]
    # This builds `if tests[0] then values[0] else if ... else values[-1]`, from the inside out.
    amount = values[-1]
    for position in reversed(range(len(values) - 1)):
        amount = ops.choose(tests[position], values[position], amount)
    is_filled = ops.logic("or", *tests) if len(tests) > 1 else tests[0]
    return nodes.Coverage(bought=is_filled, amount=amount, charged=amount)


def _cell_value(source: Node, column_name: str) -> Node:
    """Return what a source puts in its column: a row's number, or its value in a form that fits."""
    if column_name.startswith(ROW_OF):
        return nodes.RowTaken(INTEGER, (source,))
    if source.type.kind != "number":
        return source
    if source.type.places is None or source.type.places > _MOST_PLACES:
        source = ops.rounded(source, _SHOWN_INCREMENT, "half up")
    return nodes.Bounded(source.type, (source,), column_name)


def _holds_with_value(condition: Node, value: Node) -> Node:
    """Return a test that `condition` holds and `value` can be worked out. The test never fails."""
    yes_or_failure = nodes.Then(YES_NO, (value, ops.YES))
    test = ops.logic("and", condition, yes_or_failure)
    # This is `test succeeds and test`. Where `test` would fail, `and` stops at the first no.
    return ops.logic("and", nodes.Succeeds(YES_NO, (test,)), test)
