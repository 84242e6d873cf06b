"""Draws a table's chart in a sheet of a report's workbook.

`sheet_writer` calls `add_charts` once it has written the table. The chart goes under the table, so
that it does not widen the printed page. It reads the table's cells, and its axis has their format:
a cell that holds 0.05 and shows +5.0% is drawn at +5.0%. A table with more bars than a page can
label gets several charts, all to one scale.
"""

from decimal import Decimal
from math import ceil, floor, log10

from xlsxwriter import Workbook
from xlsxwriter.chart import Chart
from xlsxwriter.worksheet import Worksheet

from rater.reports.document import Table, value_and_form
from rater.reports.sheet_cells import FONT, NAVY, excel_format, stored_number
from rater.reports.sheet_layout import FONT_SIZE, PIXELS_PER_EM, ROW_HEIGHT, SheetLayout
from rater.reports.sheet_pages import Cursor

_MOST_BARS = 100  # a longer table gets no chart
_BARS_IN_A_CHART = 25  # with its margins, that many rows fit a page in landscape
_MOST_UPRIGHT_BARS = 10  # with more, a histogram's labels need level bars to be read
_UPRIGHT_ROWS = 15  # the height of a histogram, in rows of the sheet
_MARGIN_ROWS = 5  # for a chart's title and axis
_PIXELS_PER_POINT = 4 / 3
_LABEL_FONT = {"name": FONT, "size": FONT_SIZE}


def add_charts(
    workbook: Workbook,
    sheet: Worksheet,
    cursor: Cursor,
    layout: SheetLayout,
    table: Table,
    rows: list[int],
) -> None:
    """Draw a table at the cursor. `rows` has the sheet's row for each of its rows but the total."""
    # A text that goes on over several rows of the sheet would leave gaps among the bars.
    if not table.chart or not 0 < len(rows) <= _MOST_BARS or rows[-1] - rows[0] >= len(rows):
        return
    is_upright = table.chart.kind == "histogram" and len(rows) <= _MOST_UPRIGHT_BARS
    chart_count = ceil(len(rows) / _BARS_IN_A_CHART)
    bar_count = ceil(len(rows) / chart_count)
    height_in_rows = _UPRIGHT_ROWS if is_upright else bar_count + _MARGIN_ROWS
    # The chart is an em narrower than the columns, so that its edge is not on the next page.
    width = (sum(layout.widths[: layout.first_page_columns]) - 1) * PIXELS_PER_EM
    for start in range(0, len(rows), bar_count):
        chart = workbook.add_chart({"type": "column" if is_upright else "bar"})
        _add_bars(chart, sheet.name, table, rows[start : start + bar_count])
        _set_axes(chart, table, is_upright, has_fixed_scale=chart_count > 1)
        chart.set_size({"width": width, "height": height_in_rows * ROW_HEIGHT * _PIXELS_PER_POINT})
        cursor.keep((height_in_rows + 1) * ROW_HEIGHT)
        sheet.insert_chart(cursor.row, 0, chart, {"y_offset": 4})
        for _ in range(height_in_rows + 1):
            cursor.advance()


def _add_bars(chart: Chart, sheet_name: str, table: Table, rows: list[int]) -> None:
    """Give a chart a bar for each of those rows of the sheet, and its title."""
    assert table.chart
    column = table.chart.column
    chart.add_series(
        {
            "categories": [sheet_name, rows[0], 0, rows[-1], 0],
            "values": [sheet_name, rows[0], column, rows[-1], column],
            "fill": {"color": NAVY},
            "gap": 40,  # percent of a bar's width
        }
    )
    # The title starts with the column's, since XlsxWriter reads one such as `=A!B1` as a formula.
    title = ": ".join(filter(None, (table.columns[column].title, table.title.replace("!", ""))))
    chart.set_title({"name": title, "name_font": _LABEL_FONT})
    chart.set_legend({"none": True})


def _set_axes(chart: Chart, table: Table, is_upright: bool, has_fixed_scale: bool) -> None:
    assert table.chart
    column = table.columns[table.chart.column]
    figures_axis: dict[str, object] = {
        "num_font": _LABEL_FONT,
        "num_format": excel_format(0, column.form).replace(".00", ""),  # money without cents
        "major_gridlines": {"visible": True, "line": {"color": "#D9DEE6"}},
    }
    if has_fixed_scale:
        values = [value_and_form(row[table.chart.column], column)[0] for row in table.rows]
        figures = [value for value in values if isinstance(value, Decimal | int)]
        stored = [float(stored_number(figure, column.form)) for figure in [0, *figures]]
        if any(stored):
            # The ends are rounded outwards, so that the gridlines fall on round figures.
            step = 10 ** floor(log10(max(stored) - min(stored))) / 2
            figures_axis["min"] = floor(min(stored) / step) * step
            figures_axis["max"] = ceil(max(stored) / step) * step
    # Every bar is labelled, and the labels stand clear of negative bars.
    labels_axis = {"num_font": _LABEL_FONT, "interval_unit": 1, "label_position": "low"}
    if is_upright:
        chart.set_x_axis(labels_axis)
        chart.set_y_axis(figures_axis)
    else:
        chart.set_y_axis(labels_axis | {"reverse": True})  # the bars run down in the table's order
        chart.set_x_axis(figures_axis)
