"""Warns of a workbook's figure that has more decimal places than its format shows.

A cell that holds 1.125 and shows 1.13 is rated as 1.125. Whoever checks the premium against the
printed sheet would get another answer. One warning for each sheet is enough.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first such figure of each sheet."""
    for sheet in manual.sheets():
        if not sheet.shown_rounded:
            continue
        for line, cells in (sheet.header, *sheet.rows):
            figures = [cell for cell in cells if cell in sheet.shown_rounded]
            if figures:
                yield Problem(
                    f"The sheet shows {figures[0]} with fewer places, and all of them are used. "
                    "Round such figures in the workbook, or show them in full.",
                    sheet.span(line),
                )
                break
