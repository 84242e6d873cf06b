"""Words the reason for a failure of the op graph, for quotes and books alike.

The *op graph* is a manual's formulas as arithmetic on whole numbers. It makes no text. When
a row fails, it gives only the *site*, which is the place in the rules that failed, and the values
that the site's reason *shows*. Whichever way ran the op graph then has the reason worded here:

    site                      shown    reason
    a lookup in table base    9        zone 9 is not in table base, which has 1 and 2
    the cell of input zone    "x"      zone 'x' is not allowed: the manual takes a whole number

A shown value is a whole number, except where the reason repeats a cell as the row spells it. The
caller must put that cell in its place, and `repeated_cells` says where.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

from rater.engine.integers.graph import FailureSite
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import NOT_GIVEN, Type, Value
from rater.reading.numbers import Style, Unreadable


def repeated_cells(site: FailureSite) -> dict[int, Input]:
    """Return the inputs whose cells a site's reason repeats, by their places among those shown.

    Those are a cell that was refused, and any *open code*: an input with no list of choices.
    """
    if site.cell_of:
        return {0: site.cell_of}
    return {position: input_ for position, input_ in enumerate(site.spelt_by) if input_}


class SiteWording(NamedTuple):
    """What is needed to word the failures of one policy or one batch.

    Attributes:
        plan: The manual's checked rules.
        style: How the cells write numbers and dates.
        decode: Returns the value of some type for which the op graph's whole number stands.
    """

    plan: Plan
    style: Style
    decode: Callable[[int, Type], Value]

    def cause(self, site: FailureSite, shown: Sequence[object]) -> str | Unreadable:
        """Return the reason for one failure. For a refused cell it is the error of reading that."""
        if site.explain:
            return site.explain(self.values(site, shown))
        assert site.cell_of
        cell = shown[0]
        try:
            if site.cell_of is self.plan.kind:  # the `risk` column, which names a row's kind
                self.plan.risk_of(cell)
            else:
                site.cell_of.read(cell, self.style)
        except Unreadable as error:
            return error
        raise AssertionError(f"the op graph refused {site.cell_of.name} {cell!r}")

    def values(self, site: FailureSite, shown: Sequence[object]) -> list[Value]:
        """Return what one failure shows, as values of the types that its site lists."""
        open_codes = repeated_cells(site)
        values: list[Value] = []
        for position, type_ in enumerate(site.types):
            if position in open_codes:
                code = open_codes[position].read(shown[position], self.style)
                values.append(NOT_GIVEN if code is None else code)  # A table's key may be blank.
            else:
                values.append(self.decode(cast(int, shown[position]), type_))
        return values
