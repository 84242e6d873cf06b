"""Every kind of workbook gives the same cells, under the same guards."""

import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from clean_book import totals
from handmade_workbooks import NOT_AVAILABLE, WRITERS, Content, write_ods, write_xlsx
from openpyxl.worksheet.formula import ArrayFormula
from workers_comp import CSV, HEADER, ROWS, TOTALS, rate

import rater

pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def save(*args, **options):
        WRITERS[request.param](path := tmp_path / "book", Content(*args, **options))
        return path

    return save


@pytest.mark.parametrize("is_1904", [False, True])
def test_the_same_as_csv(saved, book, is_1904):
    rated = rate(saved([["In force", *[None] * 4], HEADER, *ROWS], is_1904=is_1904))
    assert totals(rated) == TOTALS
    assert rated.equals(rate(book(CSV)))


def test_an_error_is_not_a_blank(saved):
    rated = rate(saved([["payroll", "modifier"], [100, NOT_AVAILABLE], [NOT_AVAILABLE] * 2]))
    assert rated.select("modifier", "rating_status").rows() == [("#N/A", "invalid")] * 2


def test_an_input_in_merged_cells(saved):
    rows = [["payroll", "class_code"], [100, "0042"], [200, None], [400, None]]
    assert totals(rate(saved(rows, merged_down=[(1, 1)]))) == ["5.00", "10.00", "1.00"]


def test_hidden_rows_are_rated_and_named(saved):
    path = saved([["payroll"], [400], [800], [1200]], hidden_rows=(1, 3))
    with pytest.warns(rater.BookWarning, match="hidden or filtered .* rows 2 and 4"):
        assert totals(rate(path)) == ["1.00", "2.00", "3.00"]


# 63 days into 2024 is 124 years, 31 leap days and 2 days past 1899-12-30; or 120 years and 30.
@pytest.mark.parametrize(
    ("is_1904", "day"), [(False, 124 * 365 + 30 + 2 + 63), (True, 120 * 365 + 30 + 63)]
)
def test_a_day_number_counts_from_the_workbooks_own_day(saved, is_1904, day):
    rated = rate(saved([["payroll", "expires"], [40000, day]], is_1904=is_1904))
    assert totals(rated) == ["163.00"]


def test_a_damaged_workbook(saved):
    path = saved([HEADER, *ROWS])
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(rater.BookError, match="book cannot be read as an Excel workbook"):
        rate(path)


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_a_formula_from_pandas(tmp_path, engine):
    table = pd.DataFrame({"monthly": [10000], "payroll": ["=A2*12"]})
    table.to_excel(path := tmp_path / "book.xlsx", engine=engine, index=False)
    assert rate(path).select("payroll", "rating_status").row(0) == ("=A2*12", "invalid")


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_stand_ins_beside_results_that_the_writer_gave(tmp_path, mode):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
        workbook.set_calc_mode(mode)
        sheet = workbook.add_worksheet()
        sheet.write_row("A1", ["payroll", "expires"])
        sheet.write_formula("A2", "=100*4", None, 400)
        sheet.write_array_formula("A3:A4", "{=D3:D4*12}")
        sheet.write_formula("A5", "=1", None, "")
        sheet.write_column("A6", [0, 400])
        sheet.write_formula("B7", "=TODAY()", workbook.add_format({"num_format": "yyyy-mm-dd"}))
    rated = rate(path)
    assert rated["payroll"].to_list() == ["400", "=D3:D4*12", "=D3:D4*12", "=1", "0", "400"]
    assert totals(rated) == ["1.00", None, None, None, "0.00", None]
    assert rated["expires"][5] == "=TODAY()"


def test_an_array_formula_whose_other_cells_are_absent(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (["payroll", "modifier"], [400, ArrayFormula("B2:B3", "=D2:D3")], [400], [400]):
        workbook.active.append(row)
    workbook.save(path := tmp_path / "book.xlsx")
    assert totals(rate(path)) == [None, None, "1.00"]


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_a_calculated_zero_is_a_result(tmp_path):
    write_xlsx(path := tmp_path / "book.xlsx", Content([["payroll"], ["=1-1"]]))
    assert totals(rate(rewritten(path, b' fullCalcOnLoad="1"', b""))) == ["0.00"]


def test_formulas_never_calculated_in_xls_and_ods(tmp_path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Book")
    for r, row in enumerate([["payroll", "modifier"], [400, xlwt.Formula("1+1")], [400, ""]]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    workbook.save(str(tmp_path / "a.xls"))
    write_ods(tmp_path / "b.ods", Content([["payroll", "modifier"], [400, "=1+1"]]))
    assert totals(rate(tmp_path / "a.xls", tmp_path / "b.ods")) == [None, "1.00", None]


@pytest.mark.parametrize("inline", [False, True])
def test_control_characters_and_what_looks_like_them(tmp_path, inline):
    notes = ["two\r\nlines", "bell\x07", "Policy_x0020_No", "as_x000D_typed"]
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx", {"constant_memory": inline}) as workbook:
        sheet = workbook.add_worksheet()
        for r, row in enumerate([["payroll", "note"], *([400, note] for note in notes)]):
            sheet.write_row(r, 0, row)
    assert rate(path)["note"].to_list() == notes


def test_strict_open_xml(tmp_path):
    write_xlsx(path := tmp_path / "book.xlsx", Content([HEADER, *ROWS]))
    usual = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    with pytest.raises(rater.BookError, match="is a Strict Open XML workbook"):
        rate(rewritten(path, usual, b"http://purl.oclc.org/ooxml/spreadsheetml/main"))


def test_locked_workbooks(tmp_path, book):
    write_ods(path := tmp_path / "book.ods", Content([HEADER, *ROWS]))
    with pytest.raises(rater.BookError, match="is locked with a password"):
        rate(rewritten(path, b"<manifest/>", b"<manifest><encryption-data/></manifest>"))
    WRITERS["xls"](path := tmp_path / "book.xls", Content([HEADER, *ROWS]))
    plain = path.read_bytes()
    # The record after the first becomes FILEPASS; or the stream gets a locked .xlsx's name.
    second = plain.index(b"\x09\x08\x10\0") + 20
    entry = plain.index("Workbook".encode("utf-16-le"))
    name = "EncryptedPackage".encode("utf-16-le").ljust(64, b"\0") + b"\x22\0"
    for at, new in ((second, b"\x2f\0"), (entry, name)):
        with pytest.raises(rater.BookError, match="is locked with a password"):
            rate(book(plain[:at] + new + plain[at + len(new) :]))
