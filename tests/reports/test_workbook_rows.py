"""Tests that the rows of a report's workbook are tall enough to show all their text."""

import openpyxl

from rater.reports.document import Column, Document, Section, Table
from rater.reports.save import save


def sheet_of(rows, tmp_path):
    """Save a report of one table with these rows, and read its sheet back."""
    table = Table("", [Column("Cause"), Column("Change", "change")], rows)
    save(Document("Title", "Subtitle", [], [Section("Attribution", [table])]), tmp_path / "r.xlsx")
    return openpyxl.load_workbook(tmp_path / "r.xlsx").active


def test_a_row_is_as_tall_as_its_wrapped_text(tmp_path):
    cause = "table base_rates, " * 15
    sheet = sheet_of([[cause, 5], ["short", 6]], tmp_path)
    row = next(cell.row for cell in sheet["A"] if cell.value == cause)
    assert sheet.row_dimensions[row].height >= 15 * len(cause) / sheet.column_dimensions["A"].width


def test_text_too_long_for_the_tallest_row_goes_on_below(tmp_path):
    cause = " ".join(f"word{number}" for number in range(6_000))
    sheet = sheet_of([[cause, 5]], tmp_path)
    assert "".join(cell.value for cell in sheet["A"] if "word" in str(cell.value)) == cause
    assert max(row.height or 0 for row in sheet.row_dimensions.values()) <= 409
