"""Figures that rules compute, laid out as the tables that a manual would print.

A step is tried for each value of each input that it turns out to need. One that needs an input
without a list of values, such as a class factor, is no table.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from rater.engine.interpreter import Policy
from rater.engine.reasons import Failure
from rater.manual import plan as p
from rater.manual.derived.canonical import TOP, Name
from rater.manual.derived.domains import sold_values, thresholds
from rater.manual.values import Value, show
from rater.reading.numbers import POINT

_MOST_TRIES = 5_000
_SHORT_RANGE = 12


class _Needs(Exception):
    pass


class _Chosen(dict[str, Any]):
    def get(self, name: str, default: object = None) -> Any:
        if name not in self:
            raise _Needs(name)
        return self[name]


def _steps(plan: p.Plan) -> dict[tuple[str, str], dict[str, p.Step]]:
    """By risk and name, then by coverage."""
    found: dict[tuple[str, str], dict[str, p.Step]] = {}
    for risk in plan.risks.values():
        for name, coverage in risk.coverages.items():
            for node in p.walk([coverage.amount]):
                if isinstance(node, p.Step) and node.role == "step" and node.type.kind == "number":
                    found.setdefault((risk.name, node.name), {}).setdefault(name, node)
    return found


def _rounds(node: p.Node) -> bool:
    """Whether a step's own formula ends in a rounding, as a printed figure does."""
    if isinstance(node, p.Choose):
        return any([_rounds(branch) for branch in node.args[1:]])  # noqa: C419 - no generator, as this recurses
    return isinstance(node, p.Round)


def _domains(plan: p.Plan) -> Iterator[tuple[str, str, Value]]:
    listed = sold_values(plan)
    compared = thresholds(plan)
    for risk in plan.risks.values():
        for name, each in risk.inputs.items():
            whole = each.type.kind == "number" and not each.type.places and listed[each]
            for choice in [*listed[each], *(compared[each] if whole else ())]:
                if not isinstance(choice, range):
                    yield risk.name, name, choice
                elif whole:
                    for number in (
                        choice if len(choice) <= _SHORT_RANGE else (choice[0], choice[-1])
                    ):
                        yield risk.name, name, Decimal(number)


Figure = tuple[dict[str, str], Value | None, Value | None]


def computed_figures(old: p.Plan, new: p.Plan, redefined: set[Name]) -> dict[str, list[Figure]]:
    """For each step that is a table in all but name: its keys, old figure and new figure."""
    domains: dict[tuple[str, str], dict[Value, None]] = {}
    for risk, name, value in (*_domains(new), *_domains(old)):
        domains.setdefault((risk, name), {})[value] = None
    before = _steps(old)
    after = _steps(new)
    tables = {}
    for risk, name in (key for key in after if key in before):
        steps = before[risk, name], after[risk, name]
        changed = redefined & {Name(risk, "values", name), Name(TOP, "values", name)}
        if not changed and not any(_rounds(step.args[0]) for step in steps[1].values()):
            continue
        pairs = {(steps[0][c], steps[1][c]): c for c in steps[1] if c in steps[0]}
        figures: list[Figure] = []
        for nodes, coverage in pairs.items():
            lead = {"coverage": coverage} if len(pairs) > 1 else {}
            figures += [
                (lead | keys, a, b) for keys, a, b in _tabulate((old, new), nodes, risk, domains)
            ]
        # A step without keys is a constant, which its rule shows.
        if any(one != other and keys.keys() - {"coverage"} for keys, one, other in figures):
            tables[f"{risk}.{name}"] = figures
    return tables


def _tabulate(
    plans: tuple[p.Plan, p.Plan],
    nodes: tuple[p.Step, p.Step],
    risk: str,
    domains: dict[tuple[str, str], dict[Value, None]],
) -> list[Figure]:
    def figure(plan: p.Plan, node: p.Step, keys: dict[str, str]) -> Value | None:
        try:
            value: Value = Policy(plan, [_Chosen(keys, risk=risk)], POINT).rows[0].work_out(node)
        except Failure:
            return None
        return value

    figures: list[Figure] = []
    waiting: list[dict[str, str]] = [{}]
    for _ in range(_MOST_TRIES):
        if not waiting:
            return figures
        keys = waiting.pop()
        try:
            one, other = (figure(plan, node, keys) for plan, node in zip(plans, nodes, strict=True))
        except _Needs as needs:
            values = list(domains.get((risk, str(needs)), ()))
            if all(isinstance(value, Decimal) for value in values):
                values.sort()
            waiting += [keys | {str(needs): show(value)} for value in reversed(values)]
        else:
            if one is not None or other is not None:
                figures.append((keys, one, other))
    return []
