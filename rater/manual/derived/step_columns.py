"""Steps and lookups as further columns of a rated book. They change no premium and fail no row."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from rater.errors import ManualError, suggestion
from rater.manual import plan as p
from rater.manual.derived.reach import reached
from rater.manual.resolve import operations as ops
from rater.manual.resolve.outputs import Speller
from rater.manual.resolve.same_row import is_same
from rater.manual.values import INTEGER, YES_NO
from rater.reading.words import heading
from rater.recursion import deep_recursion

ALL = "all"
ROW_OF = "\0"  # before a table's name: the number of the row taken, for reports
_MOST_PLACES = 20
_CUT_AT = Decimal("1e-12")
# Each node that can stand for a column, with whether a row works it out. The first that does wins.
_Sources = dict[p.Node, p.Node]


def _name(node: p.Node) -> str | None:
    if isinstance(node, p.Lookup):
        table = node.index.table
        column = f".{list(table.columns)[node.column]}" if len(table.columns) > 1 else ""
        return table.name + column
    if isinstance(node, p.Step) and node.role not in ("step", "input", "function", "member"):
        return None
    if node.type.kind in ("row", "unrated"):
        return None
    is_named = isinstance(node, p.Step | p.Field | p.Aggregate)
    return node.name if isinstance(node, p.Step) else p.label(node) if is_named else None


def _outermost(sources: _Sources) -> _Sources:
    """Not what an override builds on, nor the cell behind an input's default."""
    if len(sources) == 1:
        return sources

    def parts(node: p.Node) -> Sequence[p.Node]:
        return p.parts(node) if getattr(node, "input", None) else node.args

    inner = set(p.walk([part for node in sources for part in parts(node)], parts))
    return {n: test for n, test in sources.items() if n not in inner or isinstance(n, p.Lookup)}


def _named(plan: p.Plan, risk: p.Risk) -> Iterator[tuple[str, str, _Sources]]:
    """Each column's name, its step's or table's, and its sources.

    What differs between coverages is a column for each, as in `bi.multiplier`.
    """
    found: dict[str, _Sources] = defaultdict(dict)
    for node, test in reached(
        plan, risk, lambda n: bool(_name(n)), plan.policy.roots()[-1:]
    ).items():
        if (name := _name(node)) and name not in (*plan.amounts, *plan.outputs):
            found[name][node] = test
            if isinstance(node, p.Lookup):
                found[ROW_OF + node.index.table.name][node] = test

    def own_parts(node: p.Node) -> Sequence[p.Node]:
        return () if isinstance(node, p.Bounded) else node.args

    uses = {
        name: set(p.walk([each.bought, *each.amount.args], own_parts))
        for name, each in (risk.coverages | plan.policy.coverages).items()
    }
    for name, every in found.items():
        sources = _outermost(every)
        split = {c: own for c in uses if (own := [node for node in sources if node in uses[c]])}
        twin = {node: next(each for each in sources if _alike(node, each)) for node in sources}
        if len({frozenset(map(twin.get, own)) for own in split.values()}) < 2 or name[0] == ROW_OF:
            yield name, name, sources
            continue
        for coverage, own in split.items():
            bought = (risk.coverages | plan.policy.coverages)[coverage].bought
            yield f"{coverage}.{name}", name, {n: ops.logic("and", bought, sources[n]) for n in own}


def _alike(one: p.Node, other: p.Node) -> bool:
    return is_same(one, other, set())


def _column(name: str, sources: _Sources, speller: Speller) -> p.Coverage:
    """A step is shown wherever it has a value, and a lookup only where the row makes it."""
    values: list[p.Node] = []
    for node in sources:
        if name.startswith(ROW_OF):
            node = p.RowTaken(INTEGER, (node,))
        elif node.type.kind == "number":
            if node.type.places is None or node.type.places > _MOST_PLACES:
                node = ops.rounded(node, _CUT_AT, "half up")
            node = p.Bounded(node.type, (node,), name)
        values.append(speller.spelt(node))
    (only, *others) = sources
    tests = list(sources.values())
    if not others and not isinstance(only, p.Lookup) and "." not in name:
        tests = [ops.YES]
    made = [
        _sure(ops.logic("and", t, p.Then(YES_NO, (v, ops.YES))))
        for t, v in zip(tests, values, strict=True)
    ]
    value = values[-1]
    for test, each in zip(made[-2::-1], values[-2::-1], strict=True):
        value = ops.choose(test, each, value)
    bought = ops.logic("or", *made) if others else made[0]
    return p.Coverage(bought, value, value)


def _sure(test: p.Node) -> p.Node:
    return ops.logic("and", p.Succeeds(YES_NO, (test,)), test)


def step_names(plan: p.Plan) -> dict[str, list[str]]:
    """Each name that can be asked for, with the columns that it gives."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    with deep_recursion():
        for risk in plan.risks.values():
            for column, name, sources in _named(plan, risk):
                asking = [column, name]
                if isinstance(node := next(iter(sources)), p.Lookup) and name[0] != ROW_OF:
                    asking.append(node.index.table.name)
                if name[0] != ROW_OF and not (
                    isinstance(node, p.Field) or getattr(node, "input", None)
                ):
                    asking.append(ALL)
                for each in asking:
                    names[each][column] = None
    return {name: list(columns) for name, columns in names.items()}


def columns_for(plans: Sequence[p.Plan], asked: str | Iterable[str]) -> list[list[str]]:
    """For each plan, the columns that those names ask for. Each name must be in one of them."""
    known = [step_names(plan) for plan in plans]
    names = [
        name.strip() for name in (asked.split(",") if isinstance(asked, str) else map(str, asked))
    ]
    spelt = {tuple(map(heading, name.split("."))): name for each in known for name in each}
    for position, name in enumerate(names):
        if "." in name and not any(
            name in each for each in known
        ):  # a heading, as a formula has it
            name = names[position] = spelt.get(tuple(map(heading, name.split("."))), name)
        is_column = any(name in (*plan.amounts, *plan.outputs) for plan in plans)
        if name != ALL and not is_column and not any(name in each for each in known):
            offered = [n for each in known for n in each if not n.startswith(ROW_OF)]
            raise ManualError(
                f"{plans[-1].label} works out no step or table named {name!r}."
                + suggestion(name, offered)
            )
    return [list({c: None for name in names for c in each.get(name, ())}) for each in known]


@deep_recursion()
def with_steps(plan: p.Plan, columns: Sequence[str]) -> p.Plan:
    speller = Speller()
    risks = {}
    types = dict(plan.outputs)
    for name, risk in plan.risks.items():
        shown = {c: _column(c, each, speller) for c, _, each in _named(plan, risk) if c in columns}
        risks[name] = replace(risk, shown=shown)
    for column in columns:
        own = [risk.shown[column] for risk in risks.values() if column in risk.shown]
        if len({each.amount.type.kind for each in own}) > 1:
            raise ManualError(
                f"{column} is of another kind in each risk, so no column can hold it."
            )
        values, types[column] = ops.alike([each.amount for each in own])
        for each, value in zip(own, values, strict=True):
            each.amount = value
            each.charged = p.Choose(value.type, (each.bought, value, ops.stand_in(value.type)))
    return replace(plan, risks=risks, outputs=types)
