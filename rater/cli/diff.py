"""The `rater diff` command, which shows what changed from one edition of a manual to another.

`rater.diff` makes the comparison, and this module lays its result out for the terminal. First
comes a line for each table that differs. The rules and inputs follow, with their old and new text,
and then each table's cells, with their old and new figures. For a program, whose states have
editions of their own, a line for each state comes first, and then all that for each that changed.
"""

import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from rater.cli import DONE
from rater.cli.options import MANUAL_HELP
from rater.cli.terminal import LINE_WIDTH, as_json, printable, table
from rater.comparison.by_state import ProgramDiff, part_for
from rater.comparison.changes import CellChange, Diff, RuleChange, TableChange
from rater.diff import diff
from rater.reports.document import Column, shown

DESCRIPTION = "Lists every table cell, rule and input that differs in meaning between two editions."
_MOST_CELLS = 40  # that are listed for one table, without --all


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater diff` to its parser."""
    parser.add_argument("old", metavar="OLD", help=MANUAL_HELP)
    parser.add_argument("new", metavar="NEW", help="the same")
    parser.add_argument("--all", action="store_true", help="list every cell of long tables")
    parser.add_argument("--json", action="store_true", help="print JSON, with every cell")


def run(args: Namespace) -> int:
    """Print the differences between the two editions, as text or as JSON."""
    changes = diff(args.old, args.new)
    if args.json:
        print(as_json(changes))
    elif isinstance(changes, ProgramDiff):
        print(printable("\n".join(_program_lines(changes, all_cells=args.all))))
    else:
        print(printable("\n".join(_report_lines(changes, all_cells=args.all))))
    return DONE


def _program_lines(changes: ProgramDiff, all_cells: bool) -> Iterator[str]:
    """Yield a line for each state, and then the report of each whose two editions differ."""
    yield f"{changes.old} to {changes.new}" + ("" if changes else ": nothing differs.")
    rows = [
        (pair.whom, _edition(pair.old), _edition(pair.new), pair.status)
        for pair in changes.editions
    ]
    yield table([("for", "old", "new", ""), *rows], left=range(4), indent="  ")
    for pair in changes.editions:
        if pair.status == "changed":
            yield f"\n== {pair.whom} =="
            yield from _report_lines(part_for(changes, pair), all_cells)


def _edition(label: str | None) -> str:
    """Return an edition's name without that of its manual."""
    return "no edition" if label is None else label.rpartition("@")[2]


def _report_lines(changes: Diff, all_cells: bool) -> Iterator[str]:
    """Yield the whole report, in pieces of one line or more."""
    if changes:
        yield f"{changes.old} to {changes.new}"
    else:
        yield f"{changes.old} to {changes.new}: no table cell, rule or input differs."
    for note in changes.notes:
        yield _wrapped("  Note: ", note)
    if changes.tables:
        yield "\nTABLES"
        yield _overview(changes.tables)
    for title, rule_changes in (("RULES", changes.rules), ("INPUTS", changes.inputs)):
        if rule_changes:
            yield f"\n{title}"
        for change in rule_changes:
            yield from _rule_lines(change)
    # The cells come table by table, which `groupby` relies on.
    statuses = {change.table: change.status for change in changes.tables}
    for name, cells in groupby(changes.cells, key=lambda cell: cell.table):
        yield from _table_section(name, statuses[name], list(cells), all_cells)


def _overview(changes: list[TableChange]) -> str:
    """Lay out a row for each table: its counts of cells, and its least and greatest change."""
    header = ("table", "", "changed", "added", "removed", "same", "from", "to")
    rows = [
        (
            change.table,
            change.status,
            change.changed,
            change.added,
            change.removed,
            change.unchanged,
            _percent(change.least_pct),
            _percent(change.most_pct),
        )
        for change in changes
    ]
    return table([header, *rows], left=(0, 1), indent="  ")  # `left`: the columns aligned left


def _rule_lines(change: RuleChange) -> Iterator[str]:
    """Yield a heading for a rule or an input that differs, and then its old and new text."""
    yield f"  {change.status} {change.kind} {change.name} {_percent(change.change_pct)}".rstrip()
    if change.old:
        yield _wrapped("    old: ", change.old)
    if change.new:
        yield _wrapped("    new: ", change.new)


def _table_section(
    name: str, status: str, cells: list[CellChange], all_cells: bool
) -> Iterator[str]:
    """Yield a heading for one table, and its cells that differ. A long list is cut short."""
    listed = cells
    if len(cells) > _MOST_CELLS and not all_cells:
        if status == "changed":
            listed = sorted(cells, key=_size_of_change, reverse=True)
            status = "changed; the largest changes first"
        listed = listed[:_MOST_CELLS]
    yield f"\n{name} ({status})"
    yield _cell_table(listed)
    if len(listed) < len(cells):
        yield f"  ... and {len(cells) - len(listed):,} more, which --all lists"


def _size_of_change(cell: CellChange) -> Decimal:
    return (cell.change_pct or Decimal(0)).copy_abs()


def _cell_table(cells: list[CellChange]) -> str:
    """Lay out a row for each cell: its keys, its column, both its figures and the change."""
    # The two editions may key the table differently, so the keys of all the cells are gathered.
    key_names = list(dict.fromkeys(name for cell in cells for name in cell.keys))
    rows = [[*key_names, "", "old", "new", "change"]]
    for cell in cells:
        keys = [cell.keys.get(name, "") for name in key_names]
        figures = [
            _figure_in(cell, cell.old),
            _figure_in(cell, cell.new),
            _percent(cell.change_pct),
        ]
        rows.append([*keys, cell.column or "", *figures])
    return table(rows, left=range(len(key_names) + 1), indent="  ")


def _figure_in(cell: CellChange, value: Decimal | str | None) -> str:
    """Return one edition's figure for a cell or, in square brackets, what it takes instead.

    If a new row's territory took `all other` at 80 in the old edition, its old figure is `[80]`.
    """
    if value is None and cell.substitute is not None:
        return f"[{_figure(cell.substitute)}]"
    return _figure(value)


def _figure(value: Decimal | str | None) -> str:
    """Return a cell's value as text, or a dash if the edition has no such cell."""
    if value is None:
        return "-"
    return value if isinstance(value, str) else f"{value:f}"


def _percent(value: Decimal | None) -> str:
    # The column is a dummy, which only tells `shown` to format the figure as reports do a percent.
    return "" if value is None else shown(value, Column("", "percent"))


def _wrapped(lead: str, text: str) -> str:
    """Wrap text after a lead, with its later lines indented to match."""
    return textwrap.fill(text, LINE_WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
