"""Drafts a whole manual into an empty folder, and checks it.

`rater.cli.new` calls `write_draft`, and prints what that returns. Each table has loaded by itself
before it is written. The manual is then checked as a whole, so a draft that is handed over passes
`rater check`.
"""

from pathlib import Path
from typing import NamedTuple

from rater.drafting.rules import rule_text
from rater.drafting.sources import copy_sources
from rater.drafting.tables import DraftTable, Left, draft_page
from rater.errors import ManualError
from rater.manual.check import check
from rater.manual.editions.folder import SUFFIX, Folder


class Draft(NamedTuple):
    """The rule file's name, its tables, what was left, and how many warnings it has."""

    rule_file: str
    tables: list[DraftTable]
    left: list[Left]
    warning_count: int


def write_draft(origin: Path, folder: Path, manual_name: str) -> Draft:
    """Copy a workbook or a folder of files into `folder`, and write the rules beside it.

    Raises:
        ManualError: If the source cannot be read, or holds no table.
    """
    sources = copy_sources(origin, folder)
    rule_file = folder / f"rules{SUFFIX}"
    # Tables are read through an edition, so there is one from the start.
    rule_file.write_text("edition draft\n", "utf-8")
    edition = Folder(folder).edition(None)
    names: set[str] = set()
    results = [result for source in sources for result in draft_page(source, edition, names)]
    tables = [result for result in results if isinstance(result, DraftTable)]
    left = [result for result in results if isinstance(result, Left)]

    def warning_count(chosen: list[DraftTable]) -> int:
        if not chosen:
            reasons = "".join(f"\n  {part.place}: {part.reason}." for part in left)
            raise ManualError(
                f"{origin} has no table to draft. A table has a row of headings, a column of keys "
                f"and a column of figures.{reasons}"
            )
        rule_file.write_text(rule_text(chosen, left, manual_name), "utf-8")
        return len(check(Folder(folder).edition(None), with_examples=True).warnings)

    try:
        count = warning_count(tables)
    except ManualError:
        # A table that loads may still not do for a lookup, as when it interpolates codes.
        for table in list(tables):
            try:
                warning_count([table])
            except ManualError as error:
                tables.remove(table)
                reason = [*error.problems, str(error)][0].partition("\n")[0].partition(": ")[2]
                reason = reason.rstrip(".")
                lines = table.proposal.text().split("\n")
                left.append(Left(str(table.source), f"it does not load. {reason}", lines))
        count = warning_count(tables)
    return Draft(rule_file.name, tables, left, count)
