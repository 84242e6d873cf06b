"""Lists every table cell, rule and input that differs in meaning between two editions."""

import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from rater.cli import DONE
from rater.cli.options import MANUAL_HELP
from rater.cli.terminal import as_json, printable, table
from rater.diff import diff
from rater.diff.changes import CellChange, Diff, RuleChange
from rater.reports.document import Column, shown

_MOST_LISTED = 40  # cells of one table


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("old", metavar="OLD", help=MANUAL_HELP)
    parser.add_argument("new", metavar="NEW", help="the same")
    parser.add_argument("--all", action="store_true", help="list every cell of long tables")
    parser.add_argument("--json", action="store_true", help="print JSON, with every cell")


def run(given: Namespace) -> int:
    found = diff(given.old, given.new)
    print(as_json(found) if given.json else printable("\n".join(_describe(found, given.all))))
    return DONE


def _percent(value: Decimal | None) -> str:
    return "" if value is None else shown(value, Column("", "percent"))


def _describe(found: Diff, in_full: bool) -> Iterator[str]:
    yield f"{found.old} to {found.new}" + (
        "" if found else ": no table cell, rule or input differs."
    )
    for note in found.notes:
        yield textwrap.fill(note, 100, initial_indent="  Note: ", subsequent_indent=" " * 8)
    if found.tables:
        rows = [
            (
                t.table,
                t.status,
                t.changed,
                t.added,
                t.removed,
                t.unchanged,
                _percent(t.least_pct),
                _percent(t.most_pct),
            )
            for t in found.tables
        ]
        header = ("table", "", "changed", "added", "removed", "same", "from", "to")
        yield f"\nTABLES\n{table([header, *rows], (0, 1), '  ')}"
    for title, changes in (("RULES", found.rules), ("INPUTS", found.inputs)):
        if changes:
            yield f"\n{title}"
            yield from (line for change in changes for line in _rule(change))
    statuses = {each.table: each.status for each in found.tables}
    for name, group in groupby(found.cells, key=lambda cell: cell.table):
        cells = list(group)
        listed = cells
        title = statuses[name]
        if len(cells) > _MOST_LISTED and not in_full:
            if title == "changed":
                cells.sort(
                    key=lambda cell: (cell.change_pct or Decimal(0)).copy_abs(), reverse=True
                )
                title = "changed; the largest changes first"
            listed = cells[:_MOST_LISTED]
        yield f"\n{name} ({title})\n{_cells(listed)}"
        if len(listed) < len(cells):
            yield f"  ... and {len(cells) - len(listed):,} more, which --all lists"


def _rule(change: RuleChange) -> Iterator[str]:
    yield f"  {change.status} {change.kind} {change.name} {_percent(change.change_pct)}".rstrip()
    for side, text in (("old", change.old), ("new", change.new)):
        if text:
            yield textwrap.fill(
                text, 100, initial_indent=f"    {side}: ", subsequent_indent=" " * 9
            )


def _cells(cells: list[CellChange]) -> str:
    keys = list(dict.fromkeys(key for cell in cells for key in cell.keys))
    rows = [
        (
            *(cell.keys.get(key, "") for key in keys),
            cell.column or "",
            *(_figure(v) for v in (cell.old, cell.new)),
            _percent(cell.change_pct),
        )
        for cell in cells
    ]
    return table([(*keys, "", "old", "new", "change"), *rows], range(len(keys) + 1), "  ")


def _figure(value: Decimal | str | None) -> str:
    return "-" if value is None else value if isinstance(value, str) else f"{value:f}"
