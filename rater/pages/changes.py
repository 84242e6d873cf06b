"""Makes the two kinds of section that only marked rate pages have.

Rate pages are the booklet of rules and tables that an insurer files. They are *marked* when they
show what has changed since an earlier edition.

`booklet` calls these when the pages are marked against an earlier edition. At the front goes a
list of every table and rule that is marked further on:

    Table        Change    Changed   New   Withdrawn    From      To
    Base rates   changed         1     2           2   +5.6%   +5.6%

At the back go the *computed* tables. Those are steps of the rules that are tables in all but name,
such as a base rate times a relativity. No printed table would show how their figures change.

A section's `mark` is the word beside its title: `new`, `changed`, `withdrawn`, or "" for none.
`row_changes` gives such a word for each row of a table. `marked(new, old)` makes a cell that shows
both figures.
"""

from collections.abc import Iterator
from itertools import groupby

from rater.comparison.changes import CellChange, Diff, TableChange
from rater.pages.marks import marked, row_changes
from rater.reports.document import Cell, Column, Section, Table, shown


def changes_section(
    diff: Diff, rule_sections: list[Section], table_sections: dict[str, Section], part: str
) -> Section:
    """List the tables and rules that are marked.

    The list follows the marks, since the pages mark some things that a diff passes over, such as a
    row's description. It adds what only the diff finds, such as a risk that is priced differently.

    Args:
        diff: The comparison of the two editions, which supplies the counts.
        rule_sections: The finished sections of rules.
        table_sections: The finished section of each table, by the table's name.
        part: The part of the booklet that the list goes in.
    """
    lists = [_list_of_tables(diff, table_sections), _list_of_rules(diff, rule_sections)]
    lists = [table for table in lists if table.rows]
    lead = [] if lists else ["No table, rule or input differs."]
    return Section(f"Changes since {diff.old}", lists, lead=lead, part=part)


def computed_sections(diff: Diff) -> Iterator[Section]:
    """Yield a section for each computed table, with only the figures that differ."""
    names = {change.table for change in diff.tables if change.status == "computed"}
    # `diff.cells` lists the figures table by table, which `groupby` needs.
    for name, cells in groupby(diff.cells, lambda cell: cell.table):
        if name in names:
            table = _computed_table(list(cells))
            lead = ["Worked out by the rules. Only the figures that differ are listed."]
            yield Section(name, [table], lead=lead, part="Computed figures that change")


def _list_of_tables(diff: Diff, sections: dict[str, Section]) -> Table:
    """List each marked table, with how many of its figures differ and by how much."""
    columns = [
        Column("Table"),
        Column("Change"),
        Column("Changed", "count", group="Figures"),
        Column("New", "count", group="Figures"),
        Column("Withdrawn", "count", group="Figures"),
        Column("From", "percent", group="Changes range"),
        Column("To", "percent", group="Changes range"),
    ]
    changes = {change.table: change for change in diff.tables}
    rows: list[list[Cell]] = [
        [section.title, section.mark or "changed", *_counts_and_range(changes.get(name))]
        for name, section in sections.items()
        if section.mark or name in changes
    ]
    return Table("Tables", columns, rows, keys=1)


def _counts_and_range(change: TableChange | None) -> list[Cell]:
    """Return a table's five figures in the list. They are blank if none of its own differs."""
    if change is None:
        return ["", "", "", "", ""]
    least = "" if change.least_pct is None else change.least_pct
    most = "" if change.most_pct is None else change.most_pct
    return [change.changed, change.added, change.removed, least, most]


def _list_of_rules(diff: Diff, sections: list[Section]) -> Table:
    """List each marked rule, with the section and the table that it is printed in."""
    rows: list[list[Cell]] = []
    for section in sections:
        for table in section.tables:
            for row, mark in zip(table.rows, row_changes(table), strict=True):
                if mark:
                    # The first cell is the rule's name. The empty column only has it shown as text.
                    name = shown(row[0], Column("")).replace("\n", " ")
                    rows.append([name, mark, f"{section.title}: {table.title}"])
    # These have no row among the rules to be marked.
    for change in diff.inputs + diff.rules:
        both_sides = f"Was {change.old or 'none'}, now {change.new or 'none'}"
        if change.kind == "default risk":
            rows.append(["The default risk", "changed", both_sides])
        elif change.kind == "risk":
            rows.append([f"The risk {change.name}", "new" if change.new else "withdrawn", ""])
        # A coverage or the like that differs for some policy, though the diff lists nothing that it
        # uses. Each side is an example, such as "200 for trailers=5".
        elif change.kind == "result":
            rows.append([f"The result of {change.name}", "changed", both_sides])
    return Table("Rules", [Column("Name"), Column("Change"), Column("Where")], rows, keys=1)


def _computed_table(cells: list[CellChange]) -> Table:
    # A step may need an input in one branch and not in another, so its cells' keys can differ.
    keys = list(dict.fromkeys(key for cell in cells for key in cell.keys))
    rows: list[list[Cell]] = []
    for cell in cells:
        key_cells = [cell.keys.get(key, "") for key in keys]
        percent = "" if cell.change_pct is None else cell.change_pct
        rows.append([*key_cells, marked(cell.new, cell.old), percent])
    columns = [*map(Column, keys), Column("Figure", "number"), Column("Change", "percent")]
    return Table("", columns, rows, keys=len(keys))
