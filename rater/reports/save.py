"""Writes a report in the form that its file's ending names."""

import os

from rater.books.write.files import check_target, whole_file
from rater.errors import BookError
from rater.reports.document import Document

ENDINGS = (".html", ".htm", ".xlsx")


def save(document: Document, target: str | os.PathLike[str]) -> None:
    name = os.fspath(target).lower()
    if not name.endswith(ENDINGS):
        raise BookError(f"A report is written as .html or .xlsx, and {target} is neither.")
    check_target(target, [])
    with whole_file(target) as path:
        if name.endswith(".xlsx"):
            from rater.reports.sheets import write_workbook

            write_workbook(document, path)
        else:
            from rater.reports.page import page

            path.write_text(page(document), "utf-8", "replace")
