"""Rating an .xlsx book, against only reading it with polars; and pandas' objects."""

from datetime import date, timedelta

import books
import polars as pl
import pytest
import xlsxwriter

ROWS = books.scaled(50_000)


def write_book(path, rows, inline_strings):
    """With text ids, dates, amounts in a currency format, and a calculated formula."""
    book = books.arkansas(rows)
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
def test_rating_a_workbook(race, arkansas, tmp_path, strings):
    pytest.importorskip("fastexcel")
    path = tmp_path / "book.xlsx"
    book = write_book(path, ROWS, strings == "inline")

    def check(read, rated):
        assert len(read) == ROWS
        assert rated["total"].equals(arkansas.rate(book)["total"])

    contestants = {
        "pl.read_excel": lambda: pl.read_excel(path),
        "Rater, reading and rating": lambda: arkansas.rate(path),
    }
    race(f"A workbook of {ROWS:,} Arkansas cars, with {strings} strings", contestants, check)


def test_pandas_objects(race, arkansas):
    typed = books.arkansas(10 * ROWS).to_pandas()
    objects = typed.astype(object)

    def check(*rated):
        assert rated[0]["total"].null_count() == 0
        assert rated[0]["total"].equals(rated[1]["total"])

    contestants = {
        "typed columns": lambda: arkansas.rate(typed),
        "columns of objects": lambda: arkansas.rate(objects),
    }
    race(f"{len(typed):,} Arkansas cars from pandas", contestants, check)
