"""Puts the rate pages together, from the sections that the other modules of this package make.

`rater pages` calls `rate_pages` with a plan, which is a checked edition, and saves the `Document`
that it returns. The booklet has these parts, in order:

    The edition                    its sources, the list of changes, and its assumptions
    Rules                          a section for each risk, and for the policy
    Rate tables                    a section for each table
    Worked examples                a section for each example
    Computed figures that change   only on pages that are marked against an earlier edition

This module writes the sections on sources and assumptions itself. An edition may extend others,
and each edition of that chain is a *layer* of the plan.
"""

from rater.comparison.changes import Diff
from rater.comparison.compare import compare
from rater.manual.derived.assumptions import assumptions
from rater.manual.editions.lineage import kept_layers
from rater.manual.plan import Plan
from rater.pages.changes import changes_section, computed_sections
from rater.pages.examples import example_sections
from rater.pages.marks import mark_of, marked, with_change_column
from rater.pages.rules import rule_sections
from rater.pages.tables import table_sections
from rater.recursion import deep_recursion
from rater.reports.document import Cell, Column, Document, Section, Table

_PART = "The edition"
HOW_TO_READ_MARKS = (
    "What is new is bold and underlined. What it replaces stands beside it, in [brackets] or in a "
    "column headed (was). What is withdrawn is struck out."
)


@deep_recursion()
def rate_pages(new: Plan, old: Plan | None = None) -> Document:
    """Return the rate pages of an edition.

    Args:
        new: The edition to print. It must have been checked with its examples.
        old: An earlier edition. Whatever differs from it is marked.

    Raises:
        ManualError: If the edition does not give what one of its examples says.
    """
    cautions = []
    if old:
        cautions.append(f"Marked against {old.label}, {edition_dates(old)}. {HOW_TO_READ_MARKS}")
    return Document(
        title=_title(new),
        subtitle=f"{new.label}, {edition_dates(new)}",
        headline=[],
        sections=edition_sections(new, old, compare(old, new) if old else None),
        cautions=cautions,
        is_booklet=True,
    )


def edition_sections(new: Plan, old: Plan | None = None, diff: Diff | None = None) -> list[Section]:
    """Return an edition's sections. For marks, give an earlier edition and the diff from that."""
    # An edition that is compared with itself gets no marks.
    earlier = old or new
    rules = list(rule_sections(new, earlier))
    tables = table_sections(new, earlier)
    front = [_sources_section(new)]
    computed = []
    if diff is not None:
        front.append(changes_section(diff, rules, tables, _PART))
        computed = list(computed_sections(diff))
    if assumed := _assumptions_section(new, earlier):
        front.append(assumed)
    return [*front, *rules, *tables.values(), *example_sections(new), *computed]


def _title(plan: Plan) -> str:
    """Return the title of the latest layer that has one, or else the manual's name."""
    for layer in reversed(plan.layers):
        if layer.source.title:
            return layer.source.title
    return plan.manual


def edition_dates(plan: Plan, layer_number: int = -1) -> str:
    """Return when a layer applies, as in `effective 2008-07-01, renewals 2008-08-01`.

    The base is layer 0. The default is the last, which is the edition itself.
    """
    # The two lists match. The first has each edition's dates, and the second its syntax.
    layer = plan.layers[layer_number]
    header = plan.merged.layers[layer_number].header
    phrases = [f"effective {layer.effective}" if layer.effective else "undated"]
    if layer.renewals != layer.effective:
        phrases.append(f"renewals {layer.renewals}")
    if header.until:
        phrases.append(f"until {header.until.text}")
    if header.what_if:
        phrases.append("a what-if")
    return ", ".join(phrases)


def _sources_section(plan: Plan) -> Section:
    """List each layer's dates, citations and notes, with the latest layer first."""
    rows: list[list[Cell]] = []
    notes = {}
    for number in reversed(range(len(plan.layers))):
        source = plan.layers[number].source
        rows.append([source.layer, edition_dates(plan, number), "; ".join(source.cites)])
        notes[f"Notes to {source.layer}"] = list(source.remarks)
    lead = []
    if len(plan.layers) > 1:
        is_keeping = bool(kept_layers(plan.merged.layers))
        relation = "lays its changes over those under it" if is_keeping else "extends the next"
        lead.append(
            f"Each edition below {relation}. These pages merge them, and hold what is in "
            "force. A table or rule is from the last of them unless it names another."
        )
    return Section(
        "Sources",
        tables=[Table("", [Column("Edition"), Column("Dates"), Column("Citation")], rows)],
        paragraphs=[f"Fingerprint of the rules and tables (SHA-256): {plan.fingerprint}"],
        lists=notes,
        lead=lead,
        part=_PART,
    )


def _assumptions_section(new: Plan, old: Plan) -> Section | None:
    """List each `assume` note with what it is made for, or return None if there are none."""
    new_assumptions = assumptions(new)
    old_assumptions = assumptions(old)
    rows: list[list[Cell]] = []
    for text, subject in new_assumptions.items():
        # `marked(new, old)` shows a cell as new if `old` is None, and as withdrawn if `new` is.
        if text in old_assumptions:
            rows.append([subject, text])
        else:
            rows.append([marked(subject, None), marked(text, None)])
    for text, subject in old_assumptions.items():
        if text not in new_assumptions:
            rows.append([marked(None, subject), marked(None, text)])
    if not rows:
        return None
    table = with_change_column(Table("", [Column("For"), Column("Assumed")], rows, keys=2))
    return Section("Assumptions", [table], part=_PART, mark="changed" if mark_of([table]) else "")
