"""Matches a declaration that does not load with the tables that are really on its page.

An *outline* is a table that has been found on the page, and a `FoundKey` is one of its keys. A
`Proposal` holds what the author wrote, with a `ProposedKey` for each key. `advice` asks which
outline was meant, and then where in it each of the author's keys is printed:

    >>> found = [FoundKey("rating_zone", ("Rating Zone",)), FoundKey("deductible")]
    >>> [str(key) for key in placed_keys([ProposedKey("deductible"), ProposedKey("zone")], found)]
    ['deductible across', 'zone as "Rating Zone"']

Both go by *likeness*, which runs from 0 for unrelated names to 1 for equal ones.
"""

from difflib import SequenceMatcher

from rater.manual.tables.keys.form import key_form
from rater.manual.tables.survey.found_keys import FoundKey
from rater.manual.tables.survey.naming import key_word_in, unused_name
from rater.manual.tables.survey.outline import Outline
from rater.manual.tables.survey.proposal import Proposal, ProposedKey
from rater.reading.words import heading

# These are judgements. Keys that match score 1, and are better evidence than anything else is.
_TITLE_WEIGHT = 0.5
_COST_OF_A_KEY_TOO_MANY_OR_FEW = 0.25
_CHANCE_LIKENESS = 0.7  # Unrelated short words, such as `state` and `rate`, come near this.


def ranked_outlines(
    outlines: list[Outline], written: Proposal, table_name: str
) -> list[tuple[float, Outline]]:
    """Score the outlines that the author's ranges touch, and return them with the best first."""
    scored = []
    for outline in outlines:
        in_range = any(area.overlaps(own) for area in outline.areas for own in written.areas)
        if in_range or not written.areas:
            scored.append((_score(outline, written.keys, table_name), outline))
    return sorted(scored, key=lambda pair: -pair[0])


def _score(outline: Outline, keys: list[ProposedKey], table_name: str) -> float:
    titles = [_likeness(table_name, title.text) for title in outline.titles]
    score = _TITLE_WEIGHT * max(titles, default=0)
    if keys:  # An `override rows` declares none.
        best = [max(_key_likeness(key, found) for found in outline.keys) for key in keys]
        score += sum(best) / len(keys)
        score -= _COST_OF_A_KEY_TOO_MANY_OR_FEW * abs(len(outline.keys) - len(keys))
    return score


def _likeness(one: str, other: str) -> float:
    """Return how alike two names are, from 0 to 1. It is high if one holds the other."""
    first, second = heading(one), heading(other)
    if not first or not second:
        return 0
    if first in second or second in first:
        return 1 if first == second else 0.9
    return SequenceMatcher(None, first[:80], second[:80]).ratio()


def _key_likeness(key: ProposedKey, found: FoundKey) -> float:
    mine = (key.name, *key.headings)
    return max(_likeness(one, other) for one in mine for other in (found.name, *found.headings))


def placed_keys(keys: list[ProposedKey], found: list[FoundKey]) -> list[ProposedKey]:
    """Give each of the author's keys the place of a found one, and add any that are left over.

    The result is empty if that cannot be done. A *place* is a position in `found`.
    """
    if len(keys) > len(found):
        # What the survey took for names of columns may be the author's key across.
        found = [*found, *[FoundKey("")] * sum(key.across for key in keys)][: len(keys)]
    if len(keys) > len(found):
        return []
    places = _likeliest_places(keys, found)
    placed = {place: _moved(key, found[place]) for key, place in zip(keys, places, strict=True)}
    for place, other in enumerate(found):
        if place in placed:
            continue
        # A row that is there twice by a slip would otherwise make a key of a column of rates.
        if len(other.headings) == 1 and not key_word_in(other.headings[0]):
            return []
        name = unused_name(other.name or "option", [key.name for key in placed.values()])
        placed[place] = _moved(ProposedKey(name), other)
    # Keys across must be declared in the order of their rows, so they change places if need be.
    across = (placed[place] for place in sorted(placed) if placed[place].across)
    return [next(across) if key.across else key for key in placed.values()]


def _likeliest_places(keys: list[ProposedKey], found: list[FoundKey]) -> list[int]:
    """Return a different place for each key. The pairs that are most alike are settled first."""

    def fit(pair: tuple[int, int]) -> tuple[float, bool]:
        position, place = pair
        likeness = _key_likeness(keys[position], found[place])
        run_the_same_way = keys[position].across == (not found[place].headings)
        return likeness if likeness > _CHANCE_LIKENESS else 0, run_the_same_way

    pairs = [(position, place) for position in range(len(keys)) for place in range(len(found))]
    places: dict[int, int] = {}
    for position, place in sorted(pairs, key=fit, reverse=True):
        if position not in places and place not in places.values():
            places[position] = place
    return [places[position] for position in range(len(keys))]


def _moved(key: ProposedKey, found: FoundKey) -> ProposedKey:
    """Return the author's key with the headings of a found one. Two columns make it a band."""
    form = key_form(key.form)
    needs_band = len(found.headings) == 2 and not form.has_two_ends
    headings = () if found.headings == (key.name,) else found.headings
    return ProposedKey(key.name, headings, "band" if needs_band else key.form, not found.headings)
