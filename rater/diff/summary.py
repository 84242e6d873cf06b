"""A diff in brief."""

from typing import TYPE_CHECKING

from rater.reports.document import Cell, Column, Document, Section, Table

if TYPE_CHECKING:
    from rater.diff.changes import Diff


def diff_summary(diff: "Diff") -> Document:
    tables: list[list[Cell]] = [
        [
            *(each.table, each.status, each.changed, each.added, each.removed, each.unchanged),
            *("" if end is None else end for end in (each.least_pct, each.most_pct)),
        ]
        for each in diff.tables
    ]
    columns = [
        *map(Column, ("Table", "Status")),
        *(Column(title, "count") for title in ("Changed", "Added", "Removed", "Same")),
        *(Column(title, "percent") for title in ("From", "To")),
    ]
    rules: list[list[Cell]] = [[r.name, r.status, r.kind] for r in (*diff.rules, *diff.inputs)]
    found = [
        Table("", columns, tables),
        Table("", [Column("Rule or input"), Column("Status"), Column("Kind")], rules),
    ]
    said = [] if diff else ["No table cell, rule or input differs."]
    section = Section("", [table for table in found if table.rows], said)
    return Document("Diff", f"{diff.old} to {diff.new}", [], [section])
