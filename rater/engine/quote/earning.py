"""Works out how one amount of a quoted policy depends on its other amounts.

A mid-term change returns most premiums pro rata, but never one that is *fully earned*. Where an
amount of one kind is worked out from amounts of the other, `proration` must know by how much:

    a tax of 5% on a premium of 1000 and a fully earned fee of 100     5 of the 55 is on the fee
    a fully earned balance of 100, from a premium of 200 up to 300     it rises as the premium falls

No formula is recognised by its shape. The interpreter works the amount out again with the others
set to zero, while every condition, and every row that a table gave, stays as it was in the quote.
"""

from collections.abc import Iterable
from decimal import Decimal
from functools import reduce

from msgspec import Struct

from rater.engine.interpreter import Policy
from rater.engine.quote.result import Quote, interpreted
from rater.engine.reasons import Failure
from rater.manual import plan as nodes
from rater.reading.numbers import EXACT, places_of

_CENTS = 2  # places


class Portion(Struct, eq=False):
    """A coverage or charge, as declared by those risks that agree on whether it is fully earned.

    If `fee` is fully earned for a truck but not for a trailer, it has two portions.

    Attributes:
        declarations: Its formulas, by the name of the risk or the policy that declares each. In
            each, `amount` is the formula after `=`. `charged` is that amount if it is bought and
            else zero, and is the node by which other formulas use it.
    """

    name: str
    is_earned: bool
    declarations: dict[str, nodes.Coverage]

    def sources_among(self, others: Iterable["Portion"]) -> list["Portion"]:
        """Return those of some other portions that this one is worked out from."""
        candidates = list(others)
        if not candidates:
            return []
        parts = set(nodes.walk(declared.amount for declared in self.declarations.values()))
        return [
            other
            for other in candidates
            if any(declared.charged in parts for declared in other.declarations.values())
        ]

    def places(self) -> int:
        """Return the places that the manual rounds it to, or at least 2 if it is not rounded."""
        amounts = [declared.amount for declared in self.declarations.values()]
        sources = [node for node in nodes.walk(amounts, _passed_on) if not _passed_on(node)]
        if not any(isinstance(source, nodes.Round) for source in sources):
            return max(_CENTS, *(amount.type.places or 0 for amount in amounts))
        return max(map(_places_of_source, sources))


def _passed_on(node: nodes.Node) -> tuple[nodes.Node, ...]:
    """Return the parts that a node only names, chooses among or adds up, and so keeps rounded.

    If `a` and `b` are in whole dollars, so are `a + b`, `max(a, b)` and `if c then a else b`.
    """
    match node:
        case nodes.Step() | nodes.Bounded() | nodes.Then():
            return node.args[-1:]  # Any arguments before the last are only checks.
        case nodes.Choose():
            _, then, otherwise = node.args
            return then, otherwise
        case nodes.Sum() | nodes.Extreme():
            return node.args
        case nodes.Aggregate():
            return tuple(value for _, value in node.terms.values())
    return ()


def _places_of_source(node: nodes.Node) -> int:
    """Return the places that one part of an amount needs, where some part of it is rounded."""
    if isinstance(node, nodes.Round | nodes.Fail):
        return node.type.places or 0
    if isinstance(node, nodes.Constant) and isinstance(node.value, Decimal):
        # The minimum in `max(round(x, 0), 25.00)` leaves the amount in whole dollars.
        return max(0, places_of(node.value.normalize(EXACT)))
    return max(_CENTS, node.type.places or 0)


def portions_of(plan: nodes.Plan) -> list[Portion]:
    """Return the portions of every coverage and charge. Most have only one."""
    portions: dict[tuple[str, bool], Portion] = {}
    for risk in (*plan.risks.values(), plan.policy):
        for name, declared in (risk.coverages | risk.charges).items():
            key = (name, declared.fully_earned)
            portion = portions.setdefault(key, Portion(name, declared.fully_earned, {}))
            portion.declarations[risk.name] = declared
    return list(portions.values())


class Reworking:
    """A quoted policy whose amounts can be worked out again, as if some of them were zero."""

    def __init__(self, quote: Quote) -> None:
        self._quoted = interpreted(quote)
        self._quoted.outcomes()
        # For each row, and then for the policy, the values that must stay as they were.
        self._decisions = [
            {node: value for node, value in row.known.items() if _is_decision(node)}
            for row in (*self._quoted.rows, self._quoted.itself)
        ]

    def amount(
        self, portion: Portion, others: Iterable[Portion], value: Decimal = Decimal(0)
    ) -> Decimal | None:
        """Sum a portion over the policy, with some others set to a value. None means it fails."""
        quoted = self._quoted
        policy = Policy(quoted.plan, [row.cells for row in quoted.rows], quoted.itself.style)
        replaced = {
            declared.charged: value for other in others for declared in other.declarations.values()
        }
        rows = (*policy.rows, policy.itself)
        for row, decisions in zip(rows, self._decisions, strict=True):
            row.known.update(decisions)
            row.known.update(replaced)
        try:
            amounts = [
                row.work_out(portion.declarations[row.risk.name].charged)
                for row in rows
                if row.risk.name in portion.declarations
            ]
        except Failure:
            return None
        return reduce(EXACT.add, amounts, Decimal(0))


def _is_decision(node: nodes.Node) -> bool:
    """Tell whether a node is a condition, or a lookup that takes one row's figure as it stands."""
    if isinstance(node, nodes.Lookup):
        table = node.index.table
        return not any(table.blends(key) for key in range(len(table.keys)))
    return node.type.kind == "yes_no"
