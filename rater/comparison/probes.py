"""Checks a diff, by working out the results that it says nothing about under both editions.

A *diff* is the list of what a new edition of a manual changes, as `rater diff` prints it. It
compares declarations, and two editions can price differently while theirs look alike. So `compare`
ends here. A *result* is a coverage, a charge, an output or an eligibility rule. If it uses nothing
that the diff lists, it must be the same in both editions for every risk. Each such result is worked
out for some *probes*, which are policies that `probe_policies` makes up. One that differs joins the
diff, with a probe that shows it:

    RuleChange("van.cargo", "result", "changed", "200 for trailers=5", "160 for trailers=5", -20)

The interpreter does the work, so nothing is compiled. It works out one result at a time, so a probe
serves even if some other coverage would refer it.

A formula is a graph of *nodes*. A `Lookup` reads a table, a `Field` reads an input, and a `Given`
tests whether an input is filled in. A `Step` is a named formula, and an `Aggregate` or a `Rank`
takes several rows. A declaration's `Name` has a `scope`, such as its risk or POLICY, and a `space`:
"tables", "values" for inputs and steps, "coverages" and so on.
"""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import NamedTuple

from rater.comparison.changes import RuleChange
from rater.comparison.probe_policies import ProbePolicy, probe_policies
from rater.engine.interpreter import Policy
from rater.engine.reasons import Failure
from rater.manual import plan as nodes
from rater.manual.derived.canonical import COLUMN_SPACES, Name, declarations, key_of
from rater.manual.editions.layers import POLICY
from rater.manual.plan import Node, Plan
from rater.manual.values import Code, Value, code, show
from rater.reading.numbers import POINT
from rater.reports.figures import change_pct

_NO_PRICE = "no price"
_NOT_BOUGHT = "nothing"
_PASSES = "passes"
# Long formulas get fewer probes, so that a diff stays quick. This is probes times nodes.
_MOST_WORK = 20_000
_FEWEST_PROBES = 12
_MOST_PROBES = 60


class _Result(NamedTuple):
    """One edition's formulas for a result."""

    condition: Node  # whether it is bought; or an eligibility rule, which raises Failure if broken
    amount: Node | None  # None for a rule

    def nodes(self) -> Iterator[Node]:
        """Yield every node that the result may need."""
        return nodes.walk(node for node in self if node)


def unexplained_changes(old: Plan, new: Plan, changed: Collection[Name]) -> list[RuleChange]:
    """Return the results that differ for some probe, though they use none of the `changed`."""
    if old.fingerprint == new.fingerprint:  # The two are the very same text.
        return []
    old_results = _untouched_results(old, changed)
    new_results = _untouched_results(new, changed)
    waiting = [name for name in new_results if name in old_results]
    if not waiting:
        return []
    found: dict[Name, RuleChange] = {}
    count = _probe_count([new_results[name] for name in waiting])
    for probe in probe_policies(old, new, count):
        # A `Policy` is the interpreter for one policy's rows. POINT reads "." as the decimal mark.
        old_policy = Policy(old, probe, POINT)
        new_policy = Policy(new, probe, POINT)
        for name in waiting:
            if name in found:
                continue
            for row in _rows_of(name.scope, probe):
                before = _work_out(old_results[name], old_policy, row)
                after = _work_out(new_results[name], new_policy, row)
                if before != after:
                    probe_text = _probe_text(probe, row, [old_results[name], new_results[name]])
                    found[name] = _change(name, before, after, probe_text)
                    break
    return [found[name] for name in waiting if name in found]


def _probe_count(results: list[_Result]) -> int:
    formulas = (node for result in results for node in result if node)
    node_count = sum(1 for _ in nodes.walk(formulas))
    return max(_FEWEST_PROBES, min(_MOST_PROBES, _MOST_WORK // node_count))


def _untouched_results(plan: Plan, changed: Collection[Name]) -> dict[Name, _Result]:
    """Return the results whose formulas lead to no changed table, step or input."""
    tables = {name.name for name in changed if name.space == "tables"}
    # The places in the rules at which changed things are declared, and the changed inputs' names.
    spans = set()
    inputs = set()
    for name, entry in declarations(plan).items():
        # An input that is a key of a table takes other values when that table's rows change.
        # `key_of` then gives a text such as "base.territory".
        if name in changed or key_of(entry).partition(".")[0] in tables:
            spans.add(entry.declared.name.span)
            if entry.role == "input" and name.space == "values":
                inputs.add(name.name)

    def is_changed(node: Node) -> bool:
        if isinstance(node, nodes.Lookup):
            return node.index.table.name in tables
        if isinstance(node, nodes.Field | nodes.Given):
            return node.input.name in inputs
        return isinstance(node, nodes.Step) and node.span in spans

    return {
        name: result
        for name, result in _results(plan)
        if name not in changed and not any(map(is_changed, result.nodes()))
    }


def _results(plan: Plan) -> Iterator[tuple[Name, _Result]]:
    for scope, risk in (plan.risks | {POLICY: plan.policy}).items():
        # These spaces are "coverages", "charges" and "outputs".
        for space in COLUMN_SPACES:
            for name, column in getattr(risk, space).items():
                yield Name(scope, space, name), _Result(column.bought, column.amount)
        # `checks` is what must not fail for a row to be rated: its inputs, and then its rules.
        for check in risk.checks:
            if isinstance(check, nodes.Step) and check.role == "rule":
                yield Name(scope, "rules", check.name), _Result(check, None)


def _rows_of(scope: str, probe: ProbePolicy) -> list[int | None]:
    """Return the positions of a risk's rows in a probe. None stands for the policy itself."""
    if scope == POLICY:
        return [None]
    return [position for position, row in enumerate(probe) if row["risk"] == scope]


def _work_out(result: _Result, policy: Policy, row: int | None) -> Value | str:
    """Return a result's value in one row, or else words for why it has none."""
    evaluator = policy.itself if row is None else policy.rows[row]
    try:
        if not evaluator.work_out(result.condition):
            return _NOT_BOUGHT
        value: Value | str = evaluator.work_out(result.amount) if result.amount else _PASSES
    except Failure:
        return _NO_PRICE
    # An output repeats a code as it is spelt, and a new spelling is no change. `code` gives the
    # plain form, in which `021` equals `21`.
    return code(value.spelling) if isinstance(value, Code) else value


def _probe_text(probe: ProbePolicy, row: int | None, results: list[_Result]) -> str:
    """Describe a probe by the inputs that a result may read, as in `a=1, b=2`.

    If the result ranks or adds up the policy's rows, every row is described. `row` counts from 0,
    and None stands for the policy itself, whose inputs are on every row.
    """
    needed = [node for result in results for node in result.nodes()]
    names = {node.input.name for node in needed if isinstance(node, nodes.Field | nodes.Given)}

    def cells_text(cells: dict[str, str]) -> str:
        pairs = [f"{name}={text}" for name, text in cells.items() if name in names]
        return ", ".join(pairs) or "no inputs"

    # An aggregate with an `input` only reads an input of the policy, which every row repeats.
    ranges_over_rows = any(
        isinstance(node, nodes.Rank) or (isinstance(node, nodes.Aggregate) and not node.input)
        for node in needed
    )
    if not ranges_over_rows:
        return cells_text(probe[row or 0])
    rows = "; ".join(f"{cells['risk']} with {cells_text(cells)}" for cells in probe)
    return f"the policy [{rows}]" if row is None else f"row {row + 1} of the policy [{rows}]"


def _change(name: Name, old: Value | str, new: Value | str, probe_text: str) -> RuleChange:
    """Describe a result that differs, for a probe such as `trailers=5`."""
    old_text = f"{_shown(old)} for {probe_text}"
    new_text = f"{_shown(new)} for {probe_text}"
    change = RuleChange(str(name), "result", "changed", old_text, new_text)
    if isinstance(old, Decimal) and isinstance(new, Decimal):
        change.change_pct = change_pct(old, new)
    return change


def _shown(value: Value | str) -> str:
    if isinstance(value, Code):
        return value.spelling
    return value if isinstance(value, str) else show(value)
