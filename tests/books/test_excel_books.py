"""Books in Excel workbooks."""

from datetime import datetime

import openpyxl
import pytest
from clean_book import HEADER, ROWS, TOTALS, frame, text, totals

import rater


def workbook(path, **sheets):
    saved = openpyxl.Workbook()
    saved.remove(saved.active)
    for title, rows in sheets.items():
        sheet = saved.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved.save(path)
    return path


def test_excel(arkansas, tmp_path):
    rows = [list(row) for row in frame().rows()]
    path = workbook(
        tmp_path / "book.xlsx",
        Notes=[["territory"], ["see the manual"]],
        Cars=[["Our book"], [], HEADER, *rows, [], ["Total", None, 66]],
    )
    rated = arkansas.rate(path)
    assert totals(rated) == [*TOTALS, None]
    assert rated["rating_reason"][3] == "this is a totals row, not a risk"
    rows[0][5] = datetime(2024, 10, 20)
    rows[1][7] = "#N/A"
    rows[2][7] = "=A1"
    reasons = arkansas.rate(workbook(path, Cars=[HEADER, *rows]))["rating_reason"]
    assert "Excel turned into a date" in reasons[0]
    assert "'#N/A'" in reasons[1]
    assert "'=A1'" in reasons[2]
    workbook(path, This=[HEADER, *ROWS], Last=[HEADER, ROWS[0]])
    with pytest.raises(rater.BookError, match="Choose one with --sheet"):
        arkansas.rate(path)
    assert totals(arkansas.rate(rater.Book(path, sheet="This"))) == TOTALS


def test_merged_cells(arkansas, tmp_path):
    saved = openpyxl.Workbook()
    for row in (
        ["policy_id", "territory", "bi_limit", "um_limit", "premium"],
        [1, 21, "25/50", None, 430],
        [None, 21],
        [2, 21, "25/50"],
    ):
        saved.active.append(row)
    for cells in ("A2:A3", "C2:D3", "E2:E3"):
        saved.active.merge_cells(cells)
    saved.save(path := tmp_path / "merged.xlsx")
    # BI of 194, and the multi-car UM of 20.62.
    assert [str(total) for total in arkansas.rate(path)["total"]] == ["214.62", "214.62", "194.00"]
    charged = rater.impact(arkansas, arkansas, path, charged="premium").charged
    assert charged.to_old.old == 430


def test_a_policy_across_sheets_or_files(tmp_path, book):
    autos = [
        ["Policy ID", "Auto Class", "size", "radius", "zone", "liability_limit"],
        ["A", "Truck", "Heavy", "Long Distance", 1, "100k"],
    ]
    garages = [["policy_id", "limit", "basis", "otc"], ["A", 60000, "Direct Excess", "COMP"]]
    files = [
        book(text(autos[1:], autos[0]), "fleet.csv"),
        book(text(garages[1:], garages[0]), "garagekeepers.csv"),
    ]
    manual = rater.load("wy-commercial-auto")
    for given in (workbook(tmp_path / "book.xlsx", Autos=autos, Garagekeepers=garages), files):
        assert totals(manual.rate(given)) == ["2743.00", "112.70"]
        assert totals(manual.rate(given, by_policy=True)) == ["2855.70"]
