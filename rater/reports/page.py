"""Renders a report's `Document` as one HTML page, with no script and nothing to fetch.

`save` writes the result of `page` to a file, and a notebook shows the result of `fragment`. The
layout is in three Jinja templates beside this file: `page.html` for a report, `booklet.html` for a
document that is to be looked up and printed, and `fragment.html` for a notebook. This module gives
them their helpers, and works out the bars of charts.

A chart is made of plain boxes, most often in its table's own rows, so it reflows on a phone and
prints without help.

A *panel* is as many of a table's columns as fit across a page, so a wide table has several. An
*exhibit* is a table together with the untitled ones after it. A chart's bars are *level*, one in
each row of its table, except that those of a short histogram stand *upright* above the table.
"""

from decimal import Decimal
from itertools import accumulate
from pathlib import Path
from typing import Literal, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from msgspec.structs import replace

from rater.reports import blocks, pagination
from rater.reports.document import WORDS, Column, Document, Table, exhibits, groups, value_and_form
from rater.reports.markup import cell_text, css_string, row_html
from rater.reports.panels import PAGE_WIDTH, Panel, panels

_MOST_ROWS = 1_000  # of a table in `page.html`, which sends the reader to the workbook for the rest
_MOST_ROWS_UNSPLIT = 32  # about two thirds of a page
_HEADING_ROWS = 2  # the room, in rows, that a table's headings and the space above them take
_LEAST_BAR_WIDTH = 6  # ems, for the column in which a table's bars are drawn
_MOST_UPRIGHT_BARS = 15  # with more, a histogram's labels would run into one another


class Bar(NamedTuple):
    """One row's bar in a chart. Its measures are in percent of the chart's width.

    Attributes:
        start: Where its left end is.
        length: How long it is.
        zero: Where the chart's line for zero is.
        tone: The CSS class that colours it. A total's is `net`.
    """

    start: float
    length: float
    zero: float
    tone: Literal["rise", "fall", "net"]


def page(document: Document) -> str:
    """Return the document as a whole HTML page, with its styles."""
    if document.is_booklet:
        pages = pagination.paginate(document)
        return _render(
            "booklet.html",
            document,
            pages=pages,
            section_pages=pagination.section_pages(pages),
            page_height=pagination.PAGE_HEIGHT,
            gap_abreast=pagination.GAP_ABREAST,
            sizes=blocks,
            row_html=row_html,
        )
    return _render(
        "page.html",
        document,
        exhibits=exhibits,
        is_short=_is_short,
        panels=_shown_panels,
        bars=_bars,
        is_upright=_is_upright,
        most_rows=_MOST_ROWS,
        css_string=css_string,
    )


def fragment(document: Document) -> str:
    """Return the document as a piece of HTML for a notebook, whose own styles apply."""
    return _render("fragment.html", document)


def _render(template: str, document: Document, **helpers: object) -> str:
    """Fill a template, which may use `helpers` as well as those that all templates have."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # `plain` is a stand-in column, for a figure outside any table. `words` are the kinds of column
    # that hold text and not figures. `groups` gives the headings that span several columns.
    helpers |= {"text": cell_text, "plain": Column(""), "words": WORDS, "groups": groups}
    return templates.get_template(template).render(document=document, **helpers)


def _is_short(exhibit: list[Table]) -> bool:
    """Tell whether these tables should be moved to the next page together, and not split."""
    return sum(len(table.rows) + _HEADING_ROWS for table in exhibit) <= _MOST_ROWS_UNSPLIT


def _shown_panels(table: Table) -> list[Panel]:
    """Return the panels of a report's table, with at most `_MOST_ROWS` rows besides its total."""
    body_length = len(table.rows) - 1 if table.has_total else len(table.rows)
    if body_length > _MOST_ROWS:
        table = replace(table, rows=table.rows[:_MOST_ROWS] + table.rows[body_length:])
    has_level_bars = table.chart and not _is_upright(table)
    return panels(table, PAGE_WIDTH - _LEAST_BAR_WIDTH if has_level_bars else PAGE_WIDTH)


def _is_upright(table: Table) -> bool:
    """Tell whether a table's chart stands above it, and is not drawn in its rows."""
    if not table.chart or table.chart.kind != "histogram":
        return False
    return len(table.rows) - table.has_total <= _MOST_UPRIGHT_BARS


def _bars(table: Table) -> list[Bar]:
    """Return a bar for each row of a table with a chart.

    `table.chart.column` is the position, from 0, of the column whose figures are drawn.
    """
    assert table.chart
    figures = _column_figures(table, table.chart.column)
    starts = [0.0] * len(figures)
    if table.chart.kind == "waterfall":
        # Each bar starts where the one before it ends. The last is the total, and starts at zero.
        # So the figures 5, -2, 4 and 7 start at 0, 5, 3 and 0.
        starts[1:-1] = accumulate(figures[:-2])
    ends = [start + figure for start, figure in zip(starts, figures, strict=True)]
    if table.has_total and table.chart.kind == "histogram":
        ends[-1] = 0  # a total of 100% would dwarf the bands
    low = min([0.0, *starts, *ends])
    high = max([0.0, *starts, *ends])
    scale = 100 / (high - low) if high > low else 0
    bars = [
        Bar(
            start=(min(start, end) - low) * scale,
            length=abs(end - start) * scale,
            zero=-low * scale,
            tone="rise" if end > start else "fall",
        )
        for start, end in zip(starts, ends, strict=True)
    ]
    if table.has_total:
        bars[-1] = bars[-1]._replace(tone="net")
    return bars


def _column_figures(table: Table, position: int) -> list[float]:
    """Return a column's figures, with zero for each cell that holds none."""
    figures = []
    for row in table.rows:
        # A cell may carry its own format, or an old and a new value. This gives the bare value.
        value, _ = value_and_form(row[position], table.columns[position])
        figures.append(float(value) if isinstance(value, Decimal | int) else 0.0)
    return figures
