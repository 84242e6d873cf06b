"""Prices a mid-term endorsement or a cancellation, for `Manual.change`.

The policy is quoted as it was and as it will be, and `engine/quote/change.py` then takes the
difference pro rata. A term is priced by one edition from start to end. So where each policy gets
its own edition, both sides must get the same: a move from Texas to Kansas is not an endorsement.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from rater.api.pricing import OneEdition, SeveralEditions
from rater.engine.caller import warn_caller
from rater.engine.quote.change import Change, Term, priced_change, read_short_rate
from rater.engine.quote.result import interpreted
from rater.errors import Invalid, Unrated


def price_change(
    pricing: OneEdition | SeveralEditions,
    before: object,
    after: object,
    term: Term,
    short_rate: object,
    ignore_unknown: bool,
) -> Change:
    """Return the additional or return premium. The arguments are those of `Manual.change`."""
    is_cancellation = after is None
    share_returned = read_short_rate(short_rate, is_cancellation)
    with _naming_the_side("before"):
        route = pricing.route_of_term(before, term.effective)
        old_quote = route.quoter.quote(before, ignore_unknown)
    plan = route.quoter.plan
    new_quote = None
    if not is_cancellation:
        with _naming_the_side("after"):
            new_plan = pricing.route_of_term(after, term.effective).quoter.plan
            if new_plan is not plan:
                raise Invalid(
                    f"the policy falls under {new_plan.label}, but its term began under "
                    f"{plan.label}: cancel it, and quote a new policy"
                )
            new_quote = route.quoter.quote(after, ignore_unknown)
    if route.dates:
        policy = interpreted(old_quote)
        rows = [{"effective": term.effective}, *(row.cells for row in policy.rows)]
        if message := route.dates.quote_warning(rows, policy.itself.style):
            warn_caller(message)
    return priced_change(plan, old_quote, new_quote, term, share_returned)


@contextmanager
def _naming_the_side(side: str) -> Iterator[None]:
    """Start the reason of a policy that has no premium with "before the change" or "after"."""
    try:
        yield
    except Unrated as error:
        error.args = (f"{side} the change, {error}",)
        raise
