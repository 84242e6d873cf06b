"""Compares two plans, and returns the `Diff` that `rater.diff` and rate pages show.

A plan is a checked edition, with the editions that it extends merged in. An entry is one of its
declarations: a table, an input or a formula. `canonical.differing` finds the entries that differ
in meaning. This module describes each of them, and leaves the cells of tables to `tables`.
Some steps are tables in all but name, such as `round(base[territory] * relativity[class], 0)`.
`computed` works these *computed tables* out at every territory and class, to show what moved.
Last, `probes` rates some made-up policies under both plans, to catch a difference that none of
these entries explains.

If `define fee = 10` becomes `define fee = 12`, the diff's `rules` hold:

    RuleChange("fee", "step", "changed", old="fee = 10", new="fee = 12", change_pct=20)
"""

from decimal import Decimal

from rater.comparison.changes import Diff, RuleChange, status_of
from rater.comparison.computed import computed_tables
from rater.comparison.probes import unexplained_changes
from rater.comparison.tables import add_computed_table, add_table
from rater.language import syntax
from rater.manual.derived.canonical import Name, differing
from rater.manual.derived.declaration_text import written_text
from rater.manual.editions.layers import Entry
from rater.manual.plan import Plan
from rater.reading.numbers import POINT, read_number
from rater.recursion import deep_recursion
from rater.reports.figures import change_pct


@deep_recursion()
def compare(old: Plan, new: Plan) -> Diff:
    """Return every table cell, rule and input that differs in meaning between two plans."""
    # The last layer is the edition itself, as against those that it extends. Its `remarks` are the
    # texts of its `note`s.
    old_notes = old.layers[-1].source.remarks
    new_notes = [note for note in new.layers[-1].source.remarks if note not in old_notes]
    diff = Diff(old.label, new.label, notes=new_notes)

    changed = differing(old, new)
    for name, (old_entry, new_entry) in changed.items():
        # A name's `space` is its namespace: "tables", "values", "coverages", "rules" and so on.
        if name.space == "tables":
            add_table(diff, name.name, old, new)
            continue
        change = _rule_change(name, old_entry, new_entry, old, new)
        if _is_input(old_entry) or _is_input(new_entry):
            diff.inputs.append(change)
        else:
            diff.rules.append(change)

    diff.inputs += _risk_changes(old, new)

    if changed:
        # `changed` is passed because a step whose own formula changed is tried even if it does not
        # end in a rounding.
        for step_name, figures in computed_tables(old, new, set(changed)).items():
            add_computed_table(diff, step_name, figures)
    diff.rules += unexplained_changes(old, new, changed)
    return diff


def _risk_changes(old: Plan, new: Plan) -> list[RuleChange]:
    """Describe the changes in what a row's `risk` may say, and in what a blank one means."""
    changes = []
    if old.default_risk != new.default_risk:
        change = RuleChange("risk", "default risk", "changed", old.default_risk, new.default_risk)
        changes.append(change)
    # Even a risk that declares nothing makes a difference: a book may then have rows of that risk,
    # and a formula such as `count(trailer)` sees them.
    for name in new.risks:
        if name not in old.risks:
            changes.append(RuleChange(name, "risk", "added", None, f"risk {name}"))
    for name in old.risks:
        if name not in new.risks:
            changes.append(RuleChange(name, "risk", "removed", f"risk {name}", None))
    return changes


def _rule_change(
    name: Name, old_entry: Entry | None, new_entry: Entry | None, old: Plan, new: Plan
) -> RuleChange:
    """Describe a formula or an input that differs. An edition that lacks it has no entry.

    `written_text` gives a declaration on one line, with all that it takes from any that it
    overrides, so that the two texts can be compared without the editions beneath them.
    """
    latest = new_entry or old_entry
    assert latest
    change = RuleChange(
        name=str(name),
        kind=_kind(latest),
        status=status_of(old_entry, new_entry),
        old=written_text(old_entry, name, old) if old_entry else None,
        new=written_text(new_entry, name, new) if new_entry else None,
    )
    old_number = _plain_number(old_entry)
    new_number = _plain_number(new_entry)
    # If the number is the same, what differs is its condition, and 0% would be misleading.
    if old_number is not None and new_number is not None and old_number != new_number:
        change.change_pct = change_pct(old_number, new_number)
    return change


def _is_input(entry: Entry | None) -> bool:
    return entry is not None and isinstance(entry.declared, syntax.Input)


def _kind(entry: Entry) -> str:
    """Return what a diff calls a declaration, such as `input`, `step` or `coverage`."""
    declared = entry.declared
    if not isinstance(declared, syntax.Definition):
        return "input"
    if declared.parameters:
        return "function"
    # `role` is the keyword that declares it, such as `define`, `coverage` or `rule`.
    return "step" if declared.role == "define" else declared.role


def _plain_number(entry: Entry | None) -> Decimal | None:
    """Return the number that is an entry's whole formula, or None if it is anything else."""
    if entry is None or not isinstance(entry.declared, syntax.Definition):
        return None
    body = entry.declared.body
    # `body` is the formula as parsed. `form` is its kind of syntax, and a number has its digits as
    # its one word. POINT reads them with "." as the decimal mark.
    if body.form != "number":
        return None
    number_text = body.words[0]
    return read_number(number_text, POINT)
