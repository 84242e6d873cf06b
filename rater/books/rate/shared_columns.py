"""Chooses the result columns that several editions share, when they rate one book together.

The book gets every column that any of them has, in a type that holds what each gives:

    tx-2026    vet, antivenom, total         in cents
    ok-2026    vet, total, tax, amount_due   in mills
    the book   vet, antivenom, total, tax, amount_due, in mills, and then the status and the edition

An *output* is a result that is not money, such as a class code.
"""

import polars as pl

from rater.books.rate.rating import money
from rater.columns.results import EDITION, REASON, STATUS, output_type
from rater.errors import ManualError
from rater.manual.plan import DUE, Plan


def output_types(plans: list[Plan]) -> dict[str, pl.DataType]:
    """Return a column type for each output of any edition, that holds what every edition gives.

    A number gets the most places that it has in any. An output whose kind differs is text.
    """
    dtypes = {}
    for name in dict.fromkeys(name for plan in plans for name in plan.outputs):
        types = [plan.outputs[name] for plan in plans if name in plan.outputs]
        if len({type_.kind for type_ in types}) == 1:
            dtypes[name] = output_type(max(types, key=lambda type_: type_.places or 0))
        else:
            dtypes[name] = pl.String()
    return dtypes


def shared_schema(plans: list[Plan], outputs: dict[str, pl.DataType]) -> dict[str, pl.DataType]:
    """Return the result columns of all the editions together, given the types of their outputs.

    A name cannot be a coverage in one edition and a charge in another, nor money in one and an
    output in another. That raises ManualError.
    """
    coverages = [name for plan in plans for name in plan.coverages]
    charges = [name for plan in plans for name in plan.charges]
    amounts = [*coverages, "total", *charges]
    if charges:
        amounts.append(DUE)
    clashes = (set(coverages) & {*charges, *outputs}) or (set(amounts) & set(outputs))
    if clashes:
        raise ManualError(
            f"The editions of {plans[0].manual} differ in what {min(clashes)} is: a coverage, a "
            "charge or an output. One column cannot hold both, so rename one."
        )
    places = max(plan.places for plan in plans)
    texts = dict.fromkeys((STATUS, REASON, EDITION), pl.String())
    return dict.fromkeys(amounts, money(places)) | outputs | texts
