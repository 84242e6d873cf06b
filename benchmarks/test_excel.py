"""Rating an .xlsx book, against only reading it with polars."""

import time
from datetime import date, timedelta
from statistics import median

import polars as pl
import pytest
import xlsxwriter
from books import arkansas

import rater

ROWS, TURNS = 50_000, 5


def write_book(path, rows, inline_strings):
    """With text ids, dates, amounts in a currency format, and a calculated formula."""
    book = arkansas(rows)
    with xlsxwriter.Workbook(path, {"constant_memory": inline_strings}) as made:
        sheet = made.add_worksheet()
        text, day, money = (made.add_format({"num_format": f}) for f in ("@", 14, "$#,##0.00"))
        sheet.write_row(0, 0, [*book.columns, "insured", "written", "charged", "doubled"])
        for n, row in enumerate(book.iter_rows(), 1):
            charged = (n * 7919 % 200_000 + 1) / 100
            sheet.write_row(n, 0, row)
            sheet.write(n, len(row), f"{n:08}", text)
            sheet.write(n, len(row) + 1, date(2008, 1, 1) + timedelta(n % 1000), day)
            sheet.write(n, len(row) + 2, charged, money)
            sheet.write_formula(n, len(row) + 3, f"=2*{charged}", money, 2 * charged)
    return book


@pytest.mark.parametrize("strings", ["shared", "inline"])
def test_rating_a_workbook(tmp_path, capsys, strings):
    pytest.importorskip("fastexcel")
    manual, path = rater.load("ar-personal-auto"), tmp_path / "book.xlsx"
    book = write_book(path, ROWS, strings == "inline")
    ways = {"rater": manual.rate, "polars": pl.read_excel}
    results, seconds = {name: [] for name in ways}, {name: [] for name in ways}
    for _ in range(TURNS + 1):  # the first warms up
        for name, way in ways.items():
            start = time.process_time()
            results[name].append(way(path))
            seconds[name].append(time.process_time() - start)
    assert results["rater"][-1]["total"].equals(manual.rate(book)["total"])
    ours, theirs = (median(each[1:]) for each in seconds.values())
    with capsys.disabled():
        print(
            f"\n{ROWS:,} rows, {strings} strings, CPU time: manual.rate {ours:.2f} s, "
            f"pl.read_excel {theirs:.2f} s, ratio {ours / theirs:.2f}"
        )
