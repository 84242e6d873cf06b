"""Tells whether a manual's name gives one edition or several, for `rater show` and `rater pages`.

Those commands check a single edition in their own ways, and so cannot simply load every name. A
*program*, whose editions say whom they are `for`, gives each policy an edition of its own. So does
a name with `@on:` or `@by:`.

>>> load_if_several("ar-personal-auto@2008-05") is None
True
>>> list(load_if_several("ar-personal-auto@by:effective").editions.engines)
['2007-07', '2008-05']
"""

from rater.api import load, pricing_of
from rater.api.pricing import SeveralEditions
from rater.manual.editions.folder import find_folder, split_name
from rater.manual.programs.timing import timing_in


def load_if_several(reference: str) -> SeveralEditions | None:
    """Load the editions that a name may give a policy. If it names just one, return None."""
    name, edition = split_name(reference)
    is_several = find_folder(name).is_program if edition is None else timing_in(edition)
    if not is_several:
        return None
    pricing = pricing_of(load(reference))
    return pricing if isinstance(pricing, SeveralEditions) else None
