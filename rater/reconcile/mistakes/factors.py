"""Finds the factors that a billing system could apply where the manual does not.

A manual's formulas are graphs of *nodes*. A *factor* is a node by which a premium is multiplied,
and a *modifier* is one that is written as a discount or surcharge is. `order` and `figures` use
these to propose mistakes. For a risk with this coverage:

    coverage fire = base[zone] * age_factor[age] * (1 - credit)

the factors are `1 - credit`, which is a modifier, and then `age_factor[age]`.
"""

from collections.abc import Sequence
from decimal import Decimal

from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.reconcile.mistakes.survey import (
    Place,
    Survey,
    amount_parts,
)

_MOST_FACTORS = 12  # of one risk


def times(factor: Node, amount: Node) -> Node:
    """Return an amount multiplied by a factor."""
    return ops.multiply([amount, factor])


def is_modifier(factor: Node) -> bool:
    """Tell whether a factor is written as a discount or surcharge is: as an `if`, or `1 - x`."""
    formula = nodes.bare(factor)
    if isinstance(formula, nodes.Sum):
        return ops.known(formula.args[0]) == 1
    return isinstance(formula, nodes.Choose)


def factors_for(survey: Survey, place: Place) -> dict[str, Node]:
    """Return, by their words, the factors that a risk's rows have. Discounts come first.

    For the policy they are the factors of each risk, as its first row has them.
    """
    is_policy = place.risk is place.plan.policy
    found: dict[str, Node] = {}
    for risk in (*place.plan.risks.values(), place.risk) if is_policy else [place.risk]:
        formulas = [coverage.charged for coverage in risk.coverages.values()]
        reached = nodes.walk(formulas, parts_in_own_row)
        for product in (node for node in reached if isinstance(node, nodes.Product)):
            # The first factor is a base rate, unless the product is itself only a factor.
            for factor in product.args[0 if is_modifier(product.args[0]) else 1 :]:
                words = survey.words_for(factor)
                if is_policy and nodes.reads_a_row(factor):
                    factor = _of_first_row(risk.name, factor)
                found.setdefault(words, factor)
    ordered = sorted(found, key=lambda words: not is_modifier(found[words]))
    return {words: found[words] for words in ordered[:_MOST_FACTORS]}


def parts_in_own_row(node: Node) -> Sequence[Node]:
    """Return the parts of a node that bear on its value, and that no other row works out."""
    return () if isinstance(node, nodes.Aggregate | nodes.Rank) else amount_parts(node)


def _of_first_row(risk: str, value: Node) -> Node:
    if value.type.places is None:
        value = ops.rounded(value, Decimal("1e-8"), "half up")
    return nodes.Aggregate(value.type, (), "first", {risk: (ops.YES, value)}, "")
