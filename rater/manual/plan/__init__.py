"""The plan: one edition of a manual, checked and turned into typed formulas.

`manual.check` makes the plan, and all three ways of rating run it: the interpreter directly, and
quotes and kernels once it is lowered to whole numbers. `engine/interpreter.py` is the reference for
what each node means.

A `Plan` has a `Risk` for each kind of row in a book, such as a car or a driver, and one for the
policy. A risk has `Coverage`s, and their formulas are made of *nodes*:

    define base = rates[territory]
    coverage bi when bi_limit given = round(base * 1.1, 2)

    Coverage(
        bought=Given(bi_limit),
        amount=Bounded(Step("bi", Round(Product(
            Step("base", Lookup(rates, Field(territory))),
            Constant(1.1),
        )))),
    )

`nodes` defines the nodes, `walking` has ways to go through a formula, and `structure` has the plan
that holds the formulas. Import all of those from here. Most modules call this package `nodes`.
"""

from rater.manual.plan.nodes import (
    Aggregate,
    Bounded,
    Call,
    Choose,
    Compare,
    Comparison,
    Connective,
    Constant,
    Extreme,
    Fail,
    Field,
    Given,
    HasRows,
    Join,
    Logic,
    Lookup,
    Node,
    Paired,
    Product,
    Quotient,
    Rank,
    Real,
    RealFunction,
    Recode,
    Reduction,
    Round,
    RoundingMode,
    RowTaken,
    Status,
    Step,
    Succeeds,
    Sum,
    Then,
)
from rater.manual.plan.structure import (
    DUE,
    UNREAD_ROW,
    Coverage,
    Example,
    Expected,
    Layer,
    Mix,
    Plan,
    Risk,
)
from rater.manual.plan.walking import bare, label, parts, reads_a_row, walk

__all__ = [
    "DUE",
    "UNREAD_ROW",
    "Aggregate",
    "Bounded",
    "Call",
    "Choose",
    "Compare",
    "Comparison",
    "Connective",
    "Constant",
    "Coverage",
    "Example",
    "Expected",
    "Extreme",
    "Fail",
    "Field",
    "Given",
    "HasRows",
    "Join",
    "Layer",
    "Logic",
    "Lookup",
    "Mix",
    "Node",
    "Paired",
    "Plan",
    "Product",
    "Quotient",
    "Rank",
    "Real",
    "RealFunction",
    "Recode",
    "Reduction",
    "Risk",
    "Round",
    "RoundingMode",
    "RowTaken",
    "Status",
    "Step",
    "Succeeds",
    "Sum",
    "Then",
    "bare",
    "label",
    "parts",
    "reads_a_row",
    "walk",
]
