"""Tells which parts of two plans are the same, and cuts a plan down to the rest."""

from collections.abc import Collection, Container, Hashable
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import astuple, replace

from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.resolve import operations as ops
from rater.manual.tables.table import Table
from rater.recursion import deep_recursion


class Part(NamedTuple):
    """A coverage or a check. Equal parts give every row the same result, in whichever plan."""

    coverage: str | None
    number: int


class ValueNumbering:
    """Gives formulas that are built alike the same number, across plans.

    Tables are told apart by name, and by whether they are among the `revised`.
    """

    def __init__(self, revised: Container[Table]) -> None:
        self._revised = revised
        self._numbers: dict[Hashable, int] = {}
        self._seen: dict[Struct, int] = {}

    @deep_recursion()
    def parts(self, plan: p.Plan) -> dict[Part, str | tuple[str, p.Node]]:
        """Each with its coverage's name, or with its risk's name and its check."""
        risks = (*plan.risks.values(), plan.policy)
        found = dict[Part, str | tuple[str, p.Node]]()
        for risk in risks:
            for check in risk.checks:
                key = plan.default_risk, risk.name, self._key(check)
                found[Part(None, self._number(key))] = risk.name, check
        for name in plan.coverages:
            own = {risk.name: risk.coverages[name] for risk in risks if name in risk.coverages}
            formulas = {risk: (each.bought, each.charged) for risk, each in own.items()}
            found[Part(name, self._number((plan.default_risk, self._key(formulas))))] = name
        return found

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _key(self, thing: object) -> Hashable:
        if isinstance(thing, p.Step):
            return self._key(thing.args[0])
        if isinstance(thing, p.Node | p.Join | Input):
            if thing not in self._seen:
                fields = [self._key(each) for each in _significant(thing)]
                self._seen[thing] = self._number((type(thing), *fields))
            return self._seen[thing]
        if isinstance(thing, Table):
            return thing.name, thing.keys, thing in self._revised
        if isinstance(thing, dict):
            return frozenset([(name, self._key(each)) for name, each in thing.items()])
        if type(thing) is tuple:
            return tuple([self._key(each) for each in thing])
        return type(thing), thing


def _significant(thing: p.Node | p.Join | Input) -> tuple[object, ...]:
    """Its fields, but for those that only say where it came from."""
    if isinstance(thing, Input):
        return astuple(replace(thing, source=None, default=None))
    if isinstance(thing, p.Lookup):
        table = thing.index.table
        column = list(table.columns)[thing.column]
        return thing.type, thing.args, table, thing.index.types, column, thing.blankable
    return astuple(thing)


def pruned(plan: p.Plan, kept: Collection[str | tuple[str, p.Node]]) -> p.Plan:
    """With only those coverages and checks, as `parts` gives them, and no charge or output."""

    def cut(risk: p.Risk) -> p.Risk:
        checks = [check for check in risk.checks if (risk.name, check) in kept]
        coverages = {name: each for name, each in risk.coverages.items() if name in kept}
        amounts = [ops.ZERO, *(each.charged for each in coverages.values())]
        summed = ops.add(amounts, [1] * len(amounts))
        total = p.Then(summed.type, (*checks, p.Bounded(summed.type, (summed,), "total")))
        return p.Risk(risk.name, risk.inputs, checks, coverages, total=total, result=total)

    return replace(
        plan,
        risks={name: cut(risk) for name, risk in plan.risks.items()},
        policy=cut(plan.policy),
        coverages=[name for name in plan.coverages if name in kept],
        charges=[],
        outputs={},
    )
