"""Cuts a table to the width of a printed web page, which would otherwise lose its last columns.

A table that is too wide becomes several *panels*, one under another. Each repeats the *keys*, which
are the first columns, that name a row. Both `page.html` and `booklet.html` print tables this way.

    >>> from rater.reports.document import Column
    >>> columns = [Column("Year"), *(Column(str(age), "count") for age in range(12, 157, 12))]
    >>> triangle = Table("", columns, [["2024", *[12_345_678] * 13]], keys=1)
    >>> [[column.title for column in panel.table.columns] for panel in panels(triangle)]
    [['Year', '12', '24', '36', '48', '60', '72', '84'],
     ['Year', '96', '108', '120', '132', '144', '156']]
"""

from typing import NamedTuple

from msgspec.structs import replace

from rater.reports.column_widths import bands, needs_of, share_width, with_keys_to_repeat
from rater.reports.document import Table

# Tables are printed in type of 11 pixels, which is 8.25 points. A4 is narrower than Letter, and has
# 688 pixels between margins of 14 mm. That is a little over 62 ems.
TYPE_SIZE = 11
PAGE_WIDTH = 62


class Panel(NamedTuple):
    """Some columns of a table that fit a page together.

    Attributes:
        table: Those columns, with every row. It keeps the chart if it has the chart's column.
        widths: The width of each, in ems.
        least: The width below which each would cut a figure or a word.
        wrapped: The positions of those in which some cell may take more than one line.
    """

    table: Table
    widths: list[float]
    least: list[float]
    wrapped: list[int]


def panels(table: Table, page_width: float = PAGE_WIDTH) -> list[Panel]:
    """Return a table's panels in reading order. Most tables need only one."""
    table, needs = with_keys_to_repeat(table, needs_of(table), page_width)
    cut = []
    for positions in bands([need.least for need in needs], table.keys, page_width):
        panel_needs = [needs[position] for position in positions]
        widths = share_width(panel_needs, page_width)
        least = [need.least for need in panel_needs]
        wrapped = [place for place, need in enumerate(panel_needs) if need.cells > need.least]
        cut.append(Panel(_only_columns(table, positions), widths, least, wrapped))
    return cut


def _only_columns(table: Table, positions: list[int]) -> Table:
    if len(positions) == len(table.columns):
        return table
    chart = None
    if table.chart and table.chart.column in positions:
        chart = table.chart._replace(column=positions.index(table.chart.column))
    return replace(
        table,
        columns=[table.columns[position] for position in positions],
        rows=[[row[position] for position in positions] for row in table.rows],
        chart=chart,
    )
