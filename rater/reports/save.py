"""Writes a report in the form that its file's ending names."""

import os
from collections.abc import Iterable
from pathlib import Path

from rater.books.write.files import check_target, whole_file
from rater.errors import BookError
from rater.reports.document import Document

ENDINGS = (".html", ".htm", ".xlsx")


def check_report(target: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
    """Raises BookError if a report cannot be written there, or would replace an input."""
    if not os.fspath(target).lower().endswith(ENDINGS):
        raise BookError(f"A report is written as .html or .xlsx, and {target} is neither.")
    check_target(target, inputs)


def save(document: Document, target: str | os.PathLike[str]) -> None:
    check_report(target)
    with whole_file(target) as path:
        if os.fspath(target).lower().endswith(".xlsx"):
            from rater.reports.sheets import write_workbook

            write_workbook(document, path)
        else:
            from rater.reports.page import page

            path.write_text(page(document), "utf-8", "replace")
