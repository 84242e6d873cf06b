"""Warns of a figure without a percent sign in a column of percentages.

Among `4.5%` and `6.0%`, the figure `5.1` is rated as 510%. A figure of 1 or less is left alone,
since `0.05` is a fair way to write 5%.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual

_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first such figure of each column that is at least half percentages."""
    for sheet in manual.sheets():
        for columns in sheet.figure_groups:
            cells = [
                (row.cells[column], row.line, column) for row in sheet.rows for column in columns
            ]
            percentages = sum(text.endswith("%") for text, _, _ in cells)
            if 2 * percentages < len(cells):
                continue
            for text, line, column in cells:
                if _PLAIN_NUMBER.fullmatch(text) and float(text) > 1:
                    yield Problem(
                        f"{text} stands among percentages, and is not one. Write {text}% if it is.",
                        sheet.span(line, column),
                    )
                    break
