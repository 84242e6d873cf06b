"""Compares two manuals state by state, where a side gives each policy an edition of its own.

That is so for a *program*, whose editions say whom they are `for`, and for the names with `@on:`
and `@by:`. Each *matchup* is some policies with their old edition and their new one. Those two are
compared as any editions are, and the result is one `ProgramDiff`, whose `editions` may be:

    whom        old                 new                 status
    state TX    auto@tx-2025        auto@tx-2026        changed
    state KS    auto@plains-2025    auto@plains-2025    unchanged
    state NM                        auto@nm-2026        added

Its `tables`, `cells`, `rules` and `inputs` hold those of every matchup, each with its `whom`.
"""

from msgspec import Struct, field
from msgspec.structs import asdict, replace

from rater.comparison.changes import CellChange, Diff, RuleChange, TableChange, status_of
from rater.comparison.compare import compare
from rater.comparison.matchups import Matchup
from rater.manual.editions.for_rules import is_for_rule
from rater.manual.plan import Plan
from rater.reports.document import Cell, Column, Document, Section, Table


class EditionsFor(Struct):
    """The two editions of some policies.

    Attributes:
        whom: The policies, as in `state OK or KS` or `state TX, from 2026-03-01`.
        old: The name of their old edition, or None if they have none.
        new: The name of their new one, likewise.
        status: `changed`, `unchanged`, `added`, `removed`, or `no edition` if both are None.
        notes: The notes of the new edition and those under it, less any that the old one has too.
    """

    whom: str
    old: str | None
    new: str | None
    status: str
    notes: list[str] = []


class TableChangeFor(TableChange):
    """A `TableChange` for the policies that `whom` names."""

    whom: str = ""


class CellChangeFor(CellChange):
    """A `CellChange` for the policies that `whom` names."""

    whom: str = ""


class RuleChangeFor(RuleChange):
    """A `RuleChange` for the policies that `whom` names."""

    whom: str = ""


class ProgramDiff(Diff):
    """A `Diff` that goes state by state. It is also true if a state comes or goes.

    Attributes:
        editions: Who has which edition on each side, and whether the two differ.
    """

    editions: list[EditionsFor] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(pair.status in ("changed", "added", "removed") for pair in self.editions)

    def _summary(self) -> Document:
        columns = [Column("For"), Column("Old"), Column("New"), Column("Status")]
        rows: list[list[Cell]] = [
            [pair.whom, pair.old or "none", pair.new or "none", pair.status]
            for pair in self.editions
        ]
        section = Section("", [Table("", columns, rows)])
        return Document("Diff", f"{self.old} to {self.new}", headline=[], sections=[section])


def compare_by_state(old_label: str, new_label: str, matchups: list[Matchup]) -> ProgramDiff:
    """Compare the two editions of each matchup. The labels are the names of the two sides."""
    whole = ProgramDiff(old_label, new_label)
    for matchup in matchups:
        whom, old, new = matchup
        part = compare_within(old, new) if old and new else Diff("", "")
        old_name = old.label if old else None
        new_name = new.label if new else None
        status = status_of_matchup(matchup, part)
        whole.editions.append(EditionsFor(whom, old_name, new_name, status, part.notes))
        whole.tables += [TableChangeFor(**asdict(change), whom=whom) for change in part.tables]
        whole.cells += [CellChangeFor(**asdict(change), whom=whom) for change in part.cells]
        whole.rules += [RuleChangeFor(**asdict(change), whom=whom) for change in part.rules]
        whole.inputs += [RuleChangeFor(**asdict(change), whom=whom) for change in part.inputs]
        whole.notes += [f"{whom}: {note}" for note in part.notes]
    return whole


def compare_within(old: Plan, new: Plan) -> Diff:
    """Compare two editions for policies that both are for, so that their `for` is no change."""
    if old.fingerprint == new.fingerprint:
        return Diff(old.label, new.label)
    diff = compare(old, new)
    # A rule's name may follow its scope, as in `policy.for state`.
    rules = [rule for rule in diff.rules if not is_for_rule(rule.name.rpartition(".")[2])]
    # A state's edition often says nothing itself, and the countrywide one under it says more.
    old_notes = {note for layer in old.layers for note in layer.source.remarks}
    notes = [note for layer in new.layers for note in layer.source.remarks if note not in old_notes]
    return replace(diff, rules=rules, notes=notes)


def status_of_matchup(matchup: Matchup, diff: Diff | None) -> str:
    """Return a matchup's status as `EditionsFor` has it, given the diff of any two editions."""
    if matchup.old and matchup.new:
        return "changed" if diff else "unchanged"
    if matchup.old or matchup.new:
        return status_of(matchup.old, matchup.new)
    return "no edition"


def part_for(whole: ProgramDiff, pair: EditionsFor) -> Diff:
    """Return the changes of just one of a diff's `editions`."""

    def is_its(change: object) -> bool:
        return getattr(change, "whom", None) == pair.whom

    return Diff(
        pair.old or "",
        pair.new or "",
        tables=list(filter(is_its, whole.tables)),
        cells=list(filter(is_its, whole.cells)),
        rules=list(filter(is_its, whole.rules)),
        inputs=list(filter(is_its, whole.inputs)),
        notes=pair.notes,
    )
