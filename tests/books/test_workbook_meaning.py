"""What a sheet or a text file says beside its values is used or reported."""

import json
import zipfile

import openpyxl
import polars as pl
import pytest
import xlsxwriter
from clean_book import totals
from handmade_workbooks import WRITERS, Content, Shown, write_xlsb, write_xlsx
from workers_comp import HEADER, ROWS, TOTALS, rate

import rater
from rater.books.read.excel.xlsx.sheet import scan_grids
from rater.reading.workbooks import xlsx_layout
from rater.reading.workbooks.xlsx import Xlsx

pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")
TOTALS_ROW = "this is a totals row, not a risk"
BOATS = """edition 1
table harbor[zip]
  | zip        | rate |
  | 02134-0001 | 100  |
  | 90019-1234 | 200  |
  | 02135      | 300  |
  | all other  | 900  |
risk boat {
  input zip: code = 02135
  coverage hull = harbor[zip] * (if count(boat) > 1 then 0.9 else 1)
}
"""


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def save(*rows):
        WRITERS[request.param](path := tmp_path / "book", Content(list(rows)))
        return path

    return save


@pytest.fixture
def boats(manual_of):
    return manual_of(BOATS)


def test_an_id_of_more_digits_than_a_spreadsheet_keeps(saved, boats):
    lost = 1234567890123450
    ids = [lost, lost, 10**15, 10**15 - 1, 10**15 - 1, "2234567890123451", "2234567890123452"]
    path = saved(["Number", "account"], *([number, lost] for number in ids))
    rated = boats.rate(rater.Book(path, map="Number=policy_id"))
    assert totals(rated) == [None, None, None, "270.00", "270.00", "300.00", "300.00"]
    assert rated["rating_reason"][0].startswith(f"Number '{lost}' is a long number that has lost")
    assert rated["Number"].to_list() == list(map(str, ids))
    assert set(rated["account"]) == {str(lost)}


@pytest.mark.parametrize("dtype", [pl.String, pl.Int64, pl.Float64])
def test_ids_that_once_went_through_a_spreadsheet(boats, dtype):
    ids = pl.DataFrame({"policy_id": [1234567890123450 + 10 * n for n in range(3)]})
    with pytest.warns(rater.BookWarning, match="1234567890123450, have only zeros after the 15th"):
        boats.rate(ids.cast(dtype))
    sound = ids.with_columns(pl.col("policy_id") + pl.Series([0, 0, 1]))
    assert totals(boats.rate(sound.cast(dtype))) == ["300.00"] * 3


@pytest.mark.parametrize("inexact", [9.1e15, 1e18, 1.2345678901234568e17])
def test_an_inexact_float_among_ids_of_text(boats, book, inexact):
    frames = [pl.DataFrame({"policy_id": ids}) for ids in ([inexact] * 2, ["A"])]
    lines = "".join(json.dumps({"policy_id": id_}) + "\n" for id_ in (inexact, inexact, "A"))
    for given in (frames, book(lines)):
        rated = boats.rate(given)
        assert totals(rated) == [None, None, "300.00"]
        assert float(rated["policy_id"][0]) == inexact


def test_a_zip_code_is_read_as_shown(saved, boats):
    either = r"[<=99999]00000;00000\-0000"
    codes = [
        Shown(21340001, "00000-0000", "02134-0001"),
        Shown(900191234, r"00000\-0000", "90019-1234"),
        Shown(21340001, either, "02134-0001"),
        Shown(2135, either, "02135"),
        Shown(2135, "00000;@", "02135"),
        Shown(2135, "$#,##0", "$2,135"),
    ]
    rated = boats.rate(saved(["zip"], *([code] for code in codes)))
    assert rated["zip"].to_list() == [code.text for code in codes[:-1]] + ["2135"]
    assert totals(rated) == ["100.00", "200.00", "100.00", "300.00", "300.00", "300.00"]


@pytest.mark.parametrize("label", [None, "Total", "Summe"])
def test_the_total_row_of_an_excel_table(tmp_path, label):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        columns = [{"header": "payroll"}, {"header": "insured"}]
        options = {"data": [[400], [800]], "columns": columns, "total_row": True}
        sheet.add_table("A1:B4", options)
        sheet.write_row("A4", [600, label])  # an average
        sheet.write("A6", 1200)
    rated = rate(path)
    assert totals(rated) == ["1.00", "2.00", None, "3.00"]
    assert rated["rating_reason"][2] == TOTALS_ROW


def test_the_total_row_of_a_binary_workbook(tmp_path):
    rows = [["payroll"], [400], [800], [1200]]
    write_xlsb(path := tmp_path / "book.xlsb", Content(rows, has_total_row=True))
    assert totals(rate(path)) == ["1.00", "2.00", None]


@pytest.mark.parametrize(
    ("formula", "is_total"),
    [
        ("=SUM(A2:A3)", True),
        ("=SUBTOTAL(109,$A$2:A3)", True),
        ("=SUM(B2:B3)", False),
        ("=SUM(B4:C4)", False),
        ("=SUM(A2:A3)*1", False),
    ],
)
@pytest.mark.parametrize("block_bytes", [90, 1 << 20])
def test_a_formula_that_sums_its_own_column(tmp_path, monkeypatch, formula, is_total, block_bytes):
    monkeypatch.setattr(xlsx_layout, "_BLOCK_BYTES", block_bytes)
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_column("A1", ["payroll", 400, 800])
        sheet.write_formula("A4", formula, None, 1200)
        sheet.write("A5", 400)
        sheet.write_column("B1", ["staff", 1, 2])
        sheet.write_formula("B5", "=SUM(B2:B3)", None, 3)  # beside a risk, and of no input
    assert totals(rate(path)) == ["1.00", "2.00", None if is_total else "3.00", "1.00"]


def test_a_line_through_a_row_and_a_footnote_mark(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
        struck = workbook.add_format({"font_strikeout": True})
        raised = workbook.add_format({"font_script": 1})
        sheet = workbook.add_worksheet()
        for number, row in enumerate([["insured", "payroll", "note"], *[["Ann", 400]] * 5]):
            sheet.write_row(number, 0, row)
        sheet.write("A2", "Bob", struck)
        sheet.write("B3", 800, struck)
        sheet.write("C4", "call back", struck)
        sheet.write_rich_string("C5", "see note", raised, "2")
        sheet.write_rich_string("B6", "400", raised, "1")
    with pytest.warns(rater.BookWarning, match="struck through .* rows 2 and 3[.]"):
        rated = rate(path)
    assert totals(rated) == ["1.00", "2.00", "1.00", "1.00", None]
    assert rated["rating_reason"][4].startswith("payroll '4001' has a raised digit")


def test_a_total_with_no_label_in_text(book):
    rated = rate(book("insured,payroll\nAnn,400\nBob,800\n,1200\n"))
    assert rated["rating_reason"].to_list() == [None, None, TOTALS_ROW]
    assert totals(rate(book("insured,payroll\nAnn,400\nBob,800\n,1600\n")))[-1] == "4.00"


def test_a_total_with_a_label_that_is_not_known(book):
    with pytest.warns(rater.BookWarning, match=r"last row \('Gesamt' and '1200'\) is rated as a"):
        rate(book("insured,class_code,payroll\nAnn,8810,400\nBob,8810,800\nGesamt,,1200\n"))


def test_a_header_among_the_rows(boats, book):
    rated = boats.rate(book("zip,name\n02135,Ann\nzip,name\n02135,Bob\n"))
    assert totals(rated) == ["300.00", None, "300.00"]
    assert rated["rating_reason"][1] == "this row repeats the headings, and is not a risk"
    for second in ("name,zip", "zip,length"):
        with pytest.raises(rater.BookError, match="has a second header"):
            boats.rate(book(f"zip,name\n02135,Ann\n{second}\nBob,02135\n"))


@pytest.mark.parametrize(
    ("above", "advice"),
    [([1, 800], "If it is a risk"), (["Class code:", "0042"], "'Class code:' is meant as an")],
)
def test_more_than_a_title_above_the_header(saved, book, above, advice):
    rows = [above, ["modifier", "payroll"], [1, 400]]
    text = "".join(f"{first},{second}\n" for first, second in rows)
    for path in (saved(*rows), book(text)):
        with pytest.warns(rater.BookWarning, match=f"row 1 .* the header is row 2. .*{advice}"):
            assert totals(rate(path)) == ["1.00"]


def test_titles_are_quiet(book):
    titles = "Payroll report\nAs of,2024-01-01\nRows:,1\n1,2\nWho,Payroll\n"
    assert totals(rate(book(f"{titles}class_code,payroll\n8810,400\n"))) == ["1.00"]


def repacked(path, rename, references=()):
    """Rename the parts of a workbook, or drop those given no name, and edit what refers to them."""
    with zipfile.ZipFile(path) as archive:
        parts = {rename(name): archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name in filter(None, parts):
            content = parts[name]
            for old, new in references if name.endswith((".rels", "].xml")) else ():
                content = content.replace(old, new)
            archive.writestr(name, content)
    return path


def moved(name):
    for old, new in MOVES:
        name = name.replace(old.decode(), new.decode())
    return name


MOVES = [
    (b"xl/", b"data/"),
    (b"workbook.xml", b"main.xml"),
    (b"styles.xml", b"looks.xml"),
    (b"sharedStrings.xml", b"texts.xml"),
]
ODD_PACKAGES = {
    "upper case": (str.upper, ()),
    "lower case": (str.lower, ()),
    "backslashes": (lambda name: name.replace("/", "\\"), ()),
    "other paths": (moved, MOVES),
    "an escaped name": (lambda name: name.replace("sheet1", "a b"), [(b"sheet1", b"a%20b")]),
}


@pytest.mark.parametrize("odd", ODD_PACKAGES)
def test_parts_at_other_paths(tmp_path, odd):
    write_xlsx(path := tmp_path / "book.xlsx", Content([HEADER, *ROWS]))
    repacked(path, *ODD_PACKAGES[odd])
    assert totals(rate(path)) == TOTALS
    workbook = Xlsx(path, "book")
    scanned = [row for grid in scan_grids(workbook, "Book") for row in grid.rows()]
    assert scanned[1] == ["Muñoz", "0042", "120000", "1.1250", "2024-03-04"]
    assert list(workbook.rows("Book")) == scanned


@pytest.mark.parametrize("odd", ODD_PACKAGES)
def test_a_rate_table_with_parts_at_other_paths(tmp_path, odd):
    rows = [["zip", "rate"], [Shown(21340001, "00000-0000", ""), 125]]
    write_xlsx(path := tmp_path / "rates.xlsx", Content(rows))
    repacked(path, *ODD_PACKAGES[odd])
    rules = 'edition 1\ntable t[zip] from "rates.xlsx"\n'
    rules += "risk boat {\n  input zip: code\n  coverage hull = t[zip]\n}\n"
    (tmp_path / "rules.rater").write_text(rules)
    assert rater.load(tmp_path).quote({"zip": "02134-0001"}).total == 125


def test_a_sheet_whose_part_is_missing(tmp_path):
    workbook = openpyxl.Workbook()
    for sheet in (workbook.active, workbook.create_sheet("More")):
        sheet.append(["payroll"])
        sheet.append([400])
    workbook.save(path := tmp_path / "book.xlsx")
    repacked(path, lambda name: None if name.endswith("sheet2.xml") else name)
    with pytest.raises(rater.BookError, match=r"its part xl/worksheets/sheet2\.xml is missing"):
        rate(path)
    assert totals(rate(path, sheet="Sheet")) == ["1.00"]
