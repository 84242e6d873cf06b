"""Reads back the print settings of a report's workbook, and works out the pages that they give."""

from itertools import pairwise

import awkward
import openpyxl
import pytest
from openpyxl.utils import column_index_from_string, range_boundaries

from rater.reports.document import Column, Document, Section, Table
from rater.reports.save import save

POINTS_PER_DIGIT = 5.56  # in 10-point Arial, which is the unit of a column's width
PAPERS = [(612, 792), (595, 842)]  # Letter and A4, in points


def saved(document, folder):
    save(document, folder / "report.xlsx")
    return openpyxl.load_workbook(folder / "report.xlsx")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return saved(awkward.document(), tmp_path_factory.mktemp("report"))


def page_widths(sheet):
    """Return the unscaled width of each page across, with the columns that it repeats."""
    widths = [
        column.width * POINTS_PER_DIGIT
        for column in sheet.column_dimensions.values()
        for _ in range(column.min, column.max + 1)
    ]
    last_key = (sheet.print_title_cols or "$").rpartition("$")[2]
    repeated = sum(widths[: column_index_from_string(last_key)]) if last_key else 0
    edges = [0, *(cut.id for cut in sheet.col_breaks.brk), len(widths)]
    return [sum(widths[left:right]) + (repeated if left else 0) for left, right in pairwise(edges)]


def page_heights(sheet):
    """Return the unscaled height of each page down, with the rows that it repeats."""
    default = sheet.sheet_format.defaultRowHeight
    edges = [0, *(cut.id for cut in sheet.row_breaks.brk)]
    edges.append(max(sheet.max_row, edges[-1]))
    heights = [sheet.row_dimensions[row + 1].height or default for row in range(edges[-1])]
    _, first, _, last = range_boundaries(sheet.print_title_rows or "1:0")
    repeated = sum(heights[first - 1 : last])
    return [
        sum(heights[top:end]) + (repeated if top >= last else 0) for top, end in pairwise(edges)
    ]


@pytest.mark.parametrize("paper", PAPERS)
def test_every_page_fits_the_paper_in_type_of_eight_points(report, paper):
    for sheet in report:
        scale = (sheet.page_setup.scale or 100) / 100
        margins = sheet.page_margins
        width, height = reversed(paper) if sheet.page_setup.orientation == "landscape" else paper
        assert not getattr(sheet.sheet_properties.pageSetUpPr, "fitToPage", False)
        assert min(cell.font.sz for row in sheet.rows for cell in row if cell.value) * scale >= 8
        assert max(page_widths(sheet)) * scale <= width - 72 * (margins.left + margins.right)
        assert max(page_heights(sheet)) * scale <= height - 72 * (margins.top + margins.bottom)


def test_a_wide_table_stays_whole_and_repeats_its_key(report):
    sheet = report["Development"]
    assert ("2024", *range(20_240_000, 20_240_020)) in sheet.values
    assert sheet.print_title_cols == "$A:$A" and len(page_widths(sheet)) > 1


def test_a_long_table_repeats_its_headings_and_ends_its_sheet(report):
    sheet = report["Segments"]
    _, heading_row, _, _ = range_boundaries(sheet.print_title_rows)
    assert sheet.cell(heading_row, 1).value == "Agent"
    assert [cell.value for cell in sheet["A"] if cell.value][-1] == "Total"
    assert report["Segments, continued"]["A2"].value == "Rules"


def test_charts_stand_under_their_table_with_percentages_on_one_scale(report):
    sheet = report["Segments"]
    total_row = next(cell.row for cell in sheet["A"] if cell.value == "Total")
    assert len(sheet._charts) == 3  # for 70 bars
    for chart in sheet._charts:
        assert (chart.anchor._from.col, chart.anchor._from.row >= total_row) == (0, True)
        axis = chart.y_axis
        assert (axis.numFmt.formatCode[-1], axis.numFmt.sourceLinked) == ("%", False)
        assert (axis.scaling.min, axis.scaling.max) == pytest.approx((-0.1, 0.6))


def test_a_short_exhibit_is_never_parted_from_its_title(tmp_path):
    columns = [Column("Year"), Column("Losses", "money")]
    tables = []
    for step in range(1, 20):
        tables.append(Table(f"Step {step}", columns, [["2024", 1]] * step))
        tables.append(Table("", columns, [["All years", step]]))
    sheet = saved(Document("Review", "", [], [Section("Steps", tables)]), tmp_path).active
    page_tops = [sheet.cell(cut.id + 1, 1).value for cut in sheet.row_breaks.brk]
    assert len(page_tops) > 3 and all(top.startswith("Step ") for top in page_tops)


def test_the_contents_give_the_page_on_which_each_sheet_starts(tmp_path):
    contents, *sheets = saved(awkward.document(is_booklet=True), tmp_path)
    listed = [page.value for link, page in contents.rows if link.hyperlink]
    assert listed == [sheet.page_setup.firstPageNumber or 1 for sheet in sheets]
    for (first, following), sheet in zip(pairwise(listed), sheets, strict=False):
        assert following - first == len(page_widths(sheet)) * len(page_heights(sheet))


def test_the_footer_gives_a_title_in_full_and_as_text(tmp_path):
    section = Section("Underinsured motorists! Loss costs for R & G", [awkward.TRIANGLE])
    sheet = saved(Document("Review", "", [], [section]), tmp_path).active
    assert sheet.oddFooter.left.text == "Underinsured motorists! Loss costs for R and G"
    assert sheet.print_area.count("$A$1:") == 1
