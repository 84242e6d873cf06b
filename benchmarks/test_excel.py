"""Times books in the forms that analysts have: an Excel workbook, and a pandas frame of objects.

Rater reads and rates the workbook, while its peer only reads it. `conftest.py` explains races.
"""

from datetime import date, timedelta

import books
import polars as pl
import pytest
import xlsxwriter
from checks import same_totals

ROWS = books.scaled(50_000)
SHORT_DATE_FORMAT = 14  # the number of a format that is built into Excel


def write_workbook(path, book, inline_strings):
    """Write a book with four more columns: a text id, a date, a currency amount and a formula."""
    with xlsxwriter.Workbook(path, {"constant_memory": inline_strings}) as workbook:
        sheet = workbook.add_worksheet()
        as_text = workbook.add_format({"num_format": "@"})
        as_date = workbook.add_format({"num_format": SHORT_DATE_FORMAT})
        as_money = workbook.add_format({"num_format": "$#,##0.00"})
        sheet.write_row(0, 0, [*book.columns, "insured", "written", "charged", "doubled"])
        for row, cells in enumerate(book.iter_rows(), 1):
            written = date(2008, 1, 1) + timedelta(row % 1000)
            charged = (row * 7919 % 200_000 + 1) / 100  # a prime scatters these from 0.01 to 2,000
            sheet.write_row(row, 0, cells)
            sheet.write(row, book.width, f"{row:08}", as_text)
            sheet.write(row, book.width + 1, written, as_date)
            sheet.write(row, book.width + 2, charged, as_money)
            sheet.write_formula(row, book.width + 3, f"=2*{charged}", as_money, 2 * charged)


@pytest.mark.sides("read_excel", "rater")
@pytest.mark.parametrize("strings", ["shared", "inline"])
def test_rating_a_workbook(race, arkansas, tmp_path, strings):
    pytest.importorskip("fastexcel")
    path = tmp_path / "book.xlsx"
    book = books.arkansas(ROWS)
    write_workbook(path, book, inline_strings=strings == "inline")

    def check(read, rated):
        assert len(read) == ROWS
        assert rated["total"].equals(arkansas.rate(book)["total"])

    sides = {"read_excel": lambda: pl.read_excel(path), "rater": lambda: arkansas.rate(path)}
    race(f"A workbook of {ROWS:,} Arkansas cars, with {strings} strings", sides, check)


@pytest.mark.sides("typed", "objects")
def test_pandas_objects(race, arkansas):
    typed = books.arkansas(10 * ROWS).to_pandas()
    objects = typed.astype(object)
    sides = {"typed": lambda: arkansas.rate(typed), "objects": lambda: arkansas.rate(objects)}
    race(f"{len(typed):,} Arkansas cars from pandas", sides, same_totals)
