"""A report as one HTML page, with no script and nothing to fetch.

Its charts are boxes in its tables' own rows, so they reflow on a phone and print without help.
"""

from decimal import Decimal
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rater.reports.document import WORDS, Column, Document, Table, figure_of, groups
from rater.reports.markup import cell_text, css_string, row_html
from rater.reports.panels import panels

_MOST_ROWS = 100


class Bar(NamedTuple):
    """In percent of the chart's width."""

    start: float
    length: float
    zero: float
    tone: str


def _figures(table: Table) -> list[float]:
    assert table.chart
    cells = (
        figure_of(row[table.chart.column], table.columns[table.chart.column])[0]
        for row in table.rows
    )
    return [float(cell) if isinstance(cell, Decimal | int) else 0.0 for cell in cells]


def _bars(table: Table) -> list[Bar]:
    figures = _figures(table)[:_MOST_ROWS]
    starts = [0.0] * len(figures)
    if table.chart and table.chart.kind == "waterfall":
        starts = [*[0.0, *accumulate(figures)][: len(figures) - 1], 0.0]
    ends = [start + figure for start, figure in zip(starts, figures, strict=True)]
    low = min([0.0, *starts, *ends])
    high = max([0.0, *starts, *ends])
    scale = 100 / (high - low) if high > low else 0
    bars = [
        Bar(
            (min(start, end) - low) * scale,
            abs(end - start) * scale,
            -low * scale,
            "rise" if end > start else "fall",
        )
        for start, end in zip(starts, ends, strict=True)
    ]
    if table.has_total and len(bars) == len(table.rows):
        bars[-1] = bars[-1]._replace(tone="net")
    return bars


def page(document: Document) -> str:
    if document.is_booklet:
        helpers = {"panels": panels, "row_html": row_html, "css_string": css_string}
        return _render("booklet.html", document, **helpers)
    return _render("page.html", document, bars=_bars, most_rows=_MOST_ROWS)


def fragment(document: Document) -> str:
    """For a notebook, whose own styles apply."""
    return _render("fragment.html", document)


def _render(template: str, document: Document, **helpers: object) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers |= {"text": cell_text, "plain": Column(""), "words": WORDS, "groups": groups}
    return templates.get_template(template).render(document=document, **helpers)
