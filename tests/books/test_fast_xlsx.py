"""The XML scanner must give just the text that openpyxl gives for an .xlsx sheet, or give up."""

import random
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import MAC_EPOCH

import rater
from rater.books.read.excel import sheets
from rater.books.read.excel.xlsx import markup
from rater.books.read.excel.xlsx.sheet import read_grids, scan_grids
from rater.reading.workbooks.xlsx import Xlsx

pytestmark = pytest.mark.filterwarnings("ignore:Cell .* is marked as a date")

FORMATS = [
    "General", "General", "@", "00000", "0", "0.00", "$#,##0.00", "0%", "m/d/yyyy", "h:mm",
    "yyyy-mm-dd hh:mm:ss", "[h]:mm", '0 "days"', "[Red]0.0", "00000-0000",
    r"[<=99999]00000;00000\-0000", "000-00-0000",
]  # fmt: skip
VALUES = [
    None, None, 0, -0.0, 1, -7, 59, 60, 61, 2134, 1.25, 1.125, -999.999, 0.1 + 0.2, 1e-3, 1e-7,
    1e15, 2**53 + 1, 1e21, 45474.999999999, 2958466,
    True, False, "007", " a ", " ", "a\nb", "a\r\nb",
    "A & <B>", '<c r="A1">', "</row>", "Muñoz 😀", "a_b", "_x000D_", "_x005F_", "x005F_", "&amp;",
    "#N/A", "1.250", date(2024, 7, 1), datetime(2024, 7, 1, 12, 30, 1, 500_000), time(6),
    datetime(2024, 7, 1, 23, 59, 59), timedelta(hours=30), "=A1+1", '=IF(A1<2,"a&b","")',
]  # fmt: skip
RESULTS = [0, "", 1.5, 45474, "text", True, False, "#DIV/0!"]


def random_cells(chance):
    for row in sorted(chance.sample(range(150), 120)):
        for column in sorted(chance.sample([*range(9), 26, 702], chance.randrange(10))):
            size = 10.0 ** chance.randrange(-4, 17)
            number = round(chance.uniform(-size, size), chance.choice([0, 2, 3, 20]))
            moment = chance.randrange(50_000 * 86_400) / 86_400
            value = chance.choice([chance.choice(VALUES)] * 3 + [number, moment])
            yield row, column, value, chance.choice(FORMATS)


def by_xlsxwriter(path, chance, **options):
    with xlsxwriter.Workbook(path, {"date_1904": chance.random() < 0.5, **options}) as workbook:
        sheet = workbook.add_worksheet("S")
        formats = {code: workbook.add_format({"num_format": code}) for code in FORMATS}
        for row, column, value, shown in random_cells(chance):
            result = [chance.choice(RESULTS)] if str(value).startswith("=") else []
            sheet.write(row, column, value, formats[shown], *result)
        if not options:
            sheet.write_rich_string(151, 0, "one ", workbook.add_format({"bold": True}), "two")
            sheet.set_row(153, 30)


def by_xlsxwriter_inline(path, chance):
    by_xlsxwriter(path, chance, constant_memory=True)


def recalculated(path, chance):
    by_xlsxwriter(path, chance)
    edit(path, ' fullCalcOnLoad="1"', "", "xl/workbook.xml")


def by_openpyxl(path, chance):
    workbook = openpyxl.Workbook(iso_dates=chance.random() < 0.5)
    workbook.active.title = "S"
    if chance.random() < 0.5:
        workbook.epoch = MAC_EPOCH
    for row, column, value, shown in random_cells(chance):
        workbook.active.cell(row + 1, column + 1, value).number_format = shown
    workbook.save(path)


def edit(path, old, new, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def openpyxl_rows(path):
    rows = list(Xlsx(path, "book").rows("S"))
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    return rows


def rows_of(grids):
    return [row for grid in grids for row in grid.rows()]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(markup, "_FIRST_BYTES", 2_000)
    monkeypatch.setattr(markup, "_BLOCK_BYTES", 9_000)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("write", [by_xlsxwriter, by_xlsxwriter_inline, recalculated, by_openpyxl])
def test_ordinary_workbooks_take_the_fast_way(tmp_path, write, seed):
    write(path := tmp_path / "book.xlsx", random.Random(seed))
    assert rows_of(scan_grids(Xlsx(path, "book"), "S")) == openpyxl_rows(path)


@pytest.mark.parametrize("write", [by_xlsxwriter, by_xlsxwriter_inline])
@pytest.mark.parametrize("line_end", ["\n", "\r\n  "])
def test_line_breaks_between_elements_take_the_fast_way(tmp_path, write, line_end):
    write(path := tmp_path / "book.xlsx", random.Random(1))
    expected = openpyxl_rows(path)
    for tag in ("<sheetData>", "</row>", "</c>"):
        edit(path, tag, tag + line_end)
    edit(path, '"><c ', f'">{line_end}<c ')
    if write is by_xlsxwriter:
        edit(path, "<si>", line_end + "<si>", "xl/sharedStrings.xml")
        edit(path, "</sst>", line_end + "</sst>", "xl/sharedStrings.xml")
    assert rows_of(scan_grids(Xlsx(path, "book"), "S")) == expected


@pytest.fixture
def plain(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet("S")
        for row in range(300):
            sheet.write_row(row, 0, [row + 1, "a", 5])
    return path


CELL = '<c r="A250"><v>250</v></c>'


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (CELL, "<c><v>250</v></c>"),
        (CELL, '<c t="n" r="A250"><v>250</v></c>'),
        (CELL, "<c r='A250'><v>250</v></c>"),
        (CELL, '<c r="A250">\n<v> 250 </v>\n</c>'),
        (CELL, '<c r="A250"><v>2<!-- 9 -->50</v></c>'),
        (CELL, '<c r="A250"><v><![CDATA[250]]></v></c>'),
        (CELL, '<c r="A250"><v>2&#53;0</v></c>'),
        (CELL, f"<!-- {CELL} -->"),
        (CELL, '<c r="B250"><v>250</v></c>'),
        (CELL, '<c r="E250"><v>250</v></c>'),
        (CELL, '<c r="A1250"><v>250</v></c>'),
        (CELL, '<c r="A250" t="e"><v>#REF!</v></c>'),
        (CELL, '<c r="A250" t="inlineStr"><v>250</v></c>'),
        (CELL, '<c r="A250" t="inlineStr"><is><r><t>a</t></r><r><t>b</t></r></is></c>'),
        (CELL, '<c r="A250"><f t="array" ref="A250:D252">X1:X3</f><v>0</v></c>'),
        (CELL, '<c r="A250"><f t="shared" ref="A250" si="0">B250</f><v>3</v></c>'),
        ("<v>5</v></c></row>", '<f t="shared" si="0">A1</f><v>0</v></c></row>'),
        ('<row r="250"', "<row"),
        ('<row r="250"', '<row r="7"'),
        ('<row r="250"', '\n<row r="250"'),
        ('<row r="250"', '<row xmlns="other" r="250"'),
    ],
)
def test_other_spellings_give_the_same(plain, old, new):
    edit(plain, old, new)
    assert rows_of(read_grids(Xlsx(plain, "book"), "S", 70)) == openpyxl_rows(plain)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (CELL, '<c r="A250"><v>250</c>'),
        (CELL, '<c r="A250"><v>25O</v></c>'),
        (CELL, '<c r="A250"><v>inf</v></c>'),
        (CELL, '<c r="A250" t="s"><v>9</v></c>'),
        (CELL, '<c r="A250" t="str"><v>a & b</v></c>'),
        (CELL, '<c r="A250" s="99"><v>250</v></c>'),
        ("</sheetData>", ""),
        ("</worksheet>", ""),
    ],
)
def test_damage_is_refused(plain, old, new):
    edit(plain, old, new)
    with pytest.raises(rater.BookError, match="cannot be read as an Excel workbook"):
        list(read_grids(Xlsx(plain, "book"), "S", 70))


def test_merged_and_hidden_rows_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "_BATCH_ROWS", 2)
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet("S")
        sheet.write_column(0, 1, ["n", 1, 2, 3, None, 5, 6])
        sheet.write(0, 0, "zone")
        sheet.merge_range(2, 0, 5, 0, "north")
        sheet.set_row(4, options={"hidden": True})
        sheet.set_row(5, options={"hidden": True})
    with pytest.warns(rater.BookWarning, match="like the others: row 6. "):
        batches = list(sheets.Sheet(Xlsx(path, "book"), "S", ["zone"]).batches())
    zones = [zone for batch in batches for zone in batch["zone"]]
    assert zones == [None, "north", "north", None, "north", None]
