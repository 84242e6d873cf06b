"""Puts together the rate pages of a program, state by state.

A *program* is a manual whose editions say whom they are `for`. Under it, or under a name with
`@on:` or `@by:`, each policy gets an edition of its own. The booklet opens with a list of who has
which:

    For         Edition             Marked against      Pages
    state TX    auto@tx-2026        auto@tx-2025        marked
    state KS    auto@plains-2025    auto@plains-2025    unchanged, so not printed
    state NM    auto@nm-2026        none                new, and printed without marks

A part follows for each edition that is printed, with the sections that `booklet` gives it. A
*matchup* is one line of that list: some policies, with their earlier edition and their present one.
"""

from msgspec.structs import replace

from rater.comparison.by_state import compare_within, status_of_matchup
from rater.comparison.matchups import Matchup
from rater.manual.plan import Plan
from rater.pages.booklet import HOW_TO_READ_MARKS, edition_dates, edition_sections
from rater.recursion import deep_recursion
from rater.reports.document import Cell, Column, Document, Section, Table

_PAGES_BY_STATUS = {
    "changed": "marked",
    "unchanged": "unchanged, so not printed",
    "added": "new, and printed without marks",
    "removed": "withdrawn",
    "no edition": "no edition",
}


@deep_recursion()
def program_pages(label: str, matchups: list[Matchup], against: str | None) -> Document:
    """Return the rate pages of every state.

    Args:
        label: The name of the manual to print, such as `auto@on:2026-06-30`.
        matchups: Each one's `new` is printed, and must have been checked with its examples.
        against: The name of the earlier manual, whose editions are the `old` ones. If it is None,
            those are passed over and nothing is marked.

    Raises:
        ManualError: If an edition does not give what one of its examples says.
    """
    rows: list[list[Cell]] = []
    sections = []
    for matchup in _each_pair_once(matchups):
        whom, old, new = matchup
        row: list[Cell] = [whom, new.label if new else "none", edition_dates(new) if new else ""]
        own_sections = []
        if against is None:
            own_sections = edition_sections(new) if new else []
        else:
            diff = compare_within(old, new) if old and new else None
            status = status_of_matchup(matchup, diff)
            row += [old.label if old else "none", _PAGES_BY_STATUS[status]]
            if new and status != "unchanged":
                own_sections = edition_sections(new, old, diff)
        rows.append(row)
        if new:
            sections += [_in_part_of(section, whom, new) for section in own_sections]
    columns = [Column("For"), Column("Edition"), Column("Dates")]
    cautions = []
    if against is not None:
        columns += [Column("Marked against"), Column("Pages")]
        cautions.append(f"Marked against {against}. {HOW_TO_READ_MARKS}")
    contents = Section("Editions", [Table("", columns, rows, keys=1)], part="Who has which edition")
    name, _, _ = label.partition("@")
    return Document(name, label, [], [contents, *sections], cautions, is_booklet=True)


def _each_pair_once(matchups: list[Matchup]) -> list[Matchup]:
    """Join the matchups that have the same editions, as those of different dates may."""
    by_pair: dict[tuple[str | None, ...], Matchup] = {}
    for matchup in matchups:
        pair = tuple(plan.edition if plan else None for plan in (matchup.old, matchup.new))
        earlier = by_pair.get(pair)
        whom = f"{earlier.whom}; {matchup.whom}" if earlier else matchup.whom
        by_pair[pair] = matchup._replace(whom=whom)
    return list(by_pair.values())


def _in_part_of(section: Section, whom: str, plan: Plan) -> Section:
    """Name the edition in a section's title, so that no page is taken for another state's."""
    part = f"{plan.edition}, for {whom}"
    return replace(section, title=f"{plan.edition}: {section.title}", part=part)
