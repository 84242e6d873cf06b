"""Writes a report's `Document` to a file, as a web page or an Excel workbook by the file's ending.

Every report that goes to a file goes through `save`. A command can call `check_report` first, to
refuse a bad file name before it does the work. Each writer is imported only when it is needed, so
that a page does not wait for the workbook's code, nor a workbook for Jinja.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from rater.books.write.files import check_target, whole_file
from rater.errors import BookError
from rater.reports.document import Document

ENDINGS = (".html", ".htm", ".xlsx")


def check_report(target: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
    """Raise BookError if a report cannot be written to `target`, or would replace an input."""
    if not os.fspath(target).lower().endswith(ENDINGS):
        raise BookError(f"A report is written as .html or .xlsx, and {target} is neither.")
    check_target(target, inputs)


def save(document: Document, target: str | os.PathLike[str]) -> None:
    """Write a report to `target`. The file appears only once it is complete."""
    check_report(target)
    with whole_file(target) as path:
        if os.fspath(target).lower().endswith(".xlsx"):
            from rater.reports.sheets import write_workbook

            write_workbook(document, path)
        else:
            from rater.reports.page import page

            path.write_text(page(document), encoding="utf-8", errors="replace")
