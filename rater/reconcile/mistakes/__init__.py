"""Lists the mistakes that a billing system could make in implementing one manual.

A reconciliation compares what each policy was charged with what the manual rates it at. A *mistake*
is a guess at why they differ, such as "left out the factor alarm_credit". Each is derived from the
manual's own formulas and editions, so nothing here knows a particular manual.

This package only proposes. `rater.reconcile.variants` rates the book as if each mistake had been
made, and keeps those that reproduce the charged premiums.

Each module in `FINDERS` has a function `find`, which takes a `Survey` of the manual and yields
`Mistake`s. A formula such as `base * age_factor + fee` gives these, among others:

    terms        left out the factor age_factor; charged fee twice
    table_rows   took the next row of the table age_factor
    inputs       took age to be 1 less than it is
    roundings    truncated to whole dollars
    order        gave the amount fee the wrong sign
    figures      applied the factor age_factor to the amount fee too
    editions     used the table base of edition 2024
    pro_rata     charged pro rata, by the days from effective to expiration over 365
"""

from rater.reconcile.mistakes import (
    editions,
    figures,
    inputs,
    order,
    pro_rata,
    roundings,
    table_rows,
    terms,
)
from rater.reconcile.mistakes.mistake import Mistake
from rater.reconcile.mistakes.survey import Survey

FINDERS = (
    editions.find,
    terms.find,
    inputs.find,
    table_rows.find,
    roundings.find,
    pro_rata.find,
    order.find,
    figures.find,
)


def mistakes_in(survey: Survey) -> list[Mistake]:
    """Return every mistake that the finders propose, with the simplest first.

    Proposals that read alike are merged. So a finder yields "left out the factor age_factor" for
    each product that has that factor, and the one resulting mistake leaves it out of them all.
    """
    by_action: dict[str, Mistake] = {}
    for find in FINDERS:
        for mistake in find(survey):
            first = by_action.setdefault(mistake.action, mistake)
            if first.rewrite is not mistake.rewrite:
                first.rewrite.edits.update(mistake.rewrite.edits)
                first.rewrite.editions.update(mistake.rewrite.editions)
    return sorted(by_action.values(), key=lambda mistake: mistake.complexity)
