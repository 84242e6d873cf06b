"""Words a warning of the rows of figures that a suggested declaration would not read.

`advice` may offer narrower ranges than the author wrote. The risks of a row that is lost in this
way would take `all other` in silence, so the offer starts with a comment that names every such row:

    # LEAVES OUT 4 rows with figures: 8 to 10 and 12. If they belong here, add their ranges.

Rows are counted from 0 in the code, and from 1 in the comment.
"""

import textwrap

from rater.errors import counted, listing
from rater.manual.tables.cells import Page
from rater.manual.tables.looks import is_like_a_figure
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.regions import runs

_WIDTH = 94  # of a comment, which the error indents


def rows_left_out(page: Page, written: list[CellRange], offered: list[CellRange]) -> str:
    """Return the lines of the comment, or "" if no row is lost.

    Args:
        page: The page that the table is on.
        written: The author's ranges. If there are none, the offered columns count, all the way.
        offered: The suggested ranges. If there are none, the whole page is read.
    """
    if not offered:
        return ""
    wanted = written or [area._replace(top=0, bottom=len(page.rows)) for area in offered]
    lost = [
        row
        for row, (_, cells) in enumerate(page.rows)
        if any(_is_lost(row, column, wanted, offered) for column in _figure_columns(cells))
    ]
    if not lost:
        return ""
    spans = [f"{run[0] + 1} to {run.stop}" if run[1:] else str(run.stop) for run in runs(lost)]
    text = (
        f"LEAVES OUT {counted(len(lost), 'row')} with figures: {listing(spans, last='and')}. "
        "If they belong here, add their ranges."
    )
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, _WIDTH))


def _figure_columns(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if is_like_a_figure(cell)]


def _is_lost(row: int, column: int, wanted: list[CellRange], offered: list[CellRange]) -> bool:
    is_read = any(area.holds(row, column) for area in offered)
    return not is_read and any(area.holds(row, column) for area in wanted)
