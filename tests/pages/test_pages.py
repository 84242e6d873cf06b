"""Tests `rater pages`, by reading back the HTML and the workbooks that it writes."""

import csv
from html.parser import HTMLParser

import openpyxl
import pytest
from ways import ROOT

from rater.reports import sheets

SHOPS = """
edition 1 effective 2025-01-01 title "Shops </style> & stores" cite "Filing S-1"
table base[territory, construction] title "Base rates" cite "Page 1"
  | territory | construction | rate  |
  | 001       | frame        | 0.450 |
  | 001       | masonry      | 0.380 |
  | 002       | frame        | 0.510 |
  | 002       | masonry      | refer |
table classes[class]
  | Class     | Description | building | credit |
  | 0101      | <b>Bakeries | 1.10     | 2.5%   |
  | 0205      | =1+1        | 0.95     | 0%     |
  | all other | The rest    | 1.00     | 0%     |
table size[amount: interpolated]
  | amount                | factor |
  | up to 100000          | 1.00   |
  | 500000                | 0.85   |
  | each additional 50000 | 0.01   |
table tiers[construction, age: band] gives code first match
  | construction | age | tier |
  | masonry      | 0-9 | 01   |
  | frame        | any | 03   |
  | any          | any | 02   |
table sprinklers[construction]
  | construction | factor              |
  | all other    | 0.12345678901234567 |
risk shop {
  input territory: code  title "Territory"
  input construction: code in (frame, masonry)
  input class: code
  input amount: integer in 0 .. 5000000
  input age: integer in 0 .. 200
  rule old: refer "too old" when age > 100  cite "Rule 9"
  define credits = sprinklers[construction]  assume "Every shop has sprinklers."
  coverage building when amount > 0 = round(amount / 100 * base[territory, construction]
    * classes[class].building * (1 - classes[class].credit) * size[amount] * credits, 0)
    title "Building"
  output tier = tiers[construction, age]
}
policy { charge tax = round(policy_total * 2%, 2) }

edition 2 effective 2026-01-01 extends 1
override table base[territory, construction]
  | construction | territory | rate  |
  | frame        | 1         | 0.475 |
  | masonry      | 1         | 0.38  |
  | frame        | 3         | 0.700 |
  | masonry      | 3         | 0.650 |
override rows of classes  cite "Bulletin 7"
  | Class | Description | building | credit |
  | 0150  | Florists    | 1.05     | 1%     |
override rows of size
  | amount                 | factor |
  | each additional 100000 | 0.01   |
override table tiers[construction, age: band] gives code first match
  | construction | age | tier |
  | frame        | any | 03   |
  | masonry      | 0-9 | 01   |
  | any          | any | 02   |
risk shop {
  remove old
  override define credits = 0.9
  override coverage building = max(inherited, 50)
}
policy { override charge tax = round(policy_total * 3%, 2) }
"""

SIGNS = {"del": "-", "ins": "+"}


class Page(HTMLParser):
    """Rate pages read back from HTML, with -what is struck out- and +what is new+ between signs.

    Attributes:
        rows: The rows of cells in each section, by the section's title and mark.
        text: All the text of each section, in the same way.
        tags: Every tag that is used.
        links: The target of each link, in order.
        ids: The id of each element that has one, in order.
    """

    def __init__(self, path):
        super().__init__()
        self.rows = {}
        self.text = {}
        self.tags = set()
        self.links = []
        self.ids = []
        self.title = ""
        self.inside = None
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        if "href" in attributes:
            self.links.append(attributes["href"])
        if "id" in attributes:
            self.ids.append(attributes["id"])
        if tag == "h3":
            self.title = ""
            self.inside = "title"
        elif tag == "tr":
            self.row = []
            if attributes.get("class") != "running":
                self.rows.setdefault(self.title, []).append(self.row)
        elif tag in ("td", "th"):
            self.row.append("")
            self.inside = "cell"
        self.handle_data(SIGNS.get(tag, ""))

    def handle_endtag(self, tag):
        self.handle_data(SIGNS.get(tag, ""))
        if tag == "h3":
            self.title = self.title.partition("\N{EN SPACE}")[2]
        if tag in ("h3", "td", "th"):
            self.inside = None

    def handle_data(self, data):
        if self.inside == "title":
            self.title += data
            return
        self.text[self.title] = self.text.get(self.title, "") + data
        if self.inside == "cell":
            self.row[-1] += data


@pytest.fixture
def pages(cli, tmp_path):
    """Run `rater pages`, and return what it wrote as a `Page` or as a workbook."""

    def run(*arguments, ending="html"):
        target = tmp_path / f"pages.{ending}"
        assert cli("pages", *arguments, "-o", target) == (0, "", f"Wrote {target}.\n")
        return Page(target) if ending == "html" else openpyxl.load_workbook(target)

    return run


@pytest.fixture
def shops(write_manual):
    return write_manual(SHOPS)


def filled_cells(sheet):
    return [[cell for cell in row if cell is not None] for row in sheet.values]


def test_tables_are_printed_as_the_manual_prints_them(pages, shops):
    page = pages(f"{shops}@1")
    assert page.rows["Base rates"] == [
        ["", "construction"],
        ["Territory", "frame", "masonry"],
        ["001", "0.450", "0.380"],
        ["002", "0.510", "refer"],
    ]
    assert page.rows["classes"][:2] == [
        ["Class", "Description", "Building (building)", "credit"],
        ["0101", "<b>Bakeries", "1.10", "2.5%"],
    ]
    assert page.rows["tiers"][2] == ["2", "frame", "any", "03"]
    assert "Page 1" in page.text["Base rates"]
    assert "interpolated on a straight line" in page.text["size"]
    assert ["credits", "Every shop has sprinklers."] in page.rows["Assumptions"]
    assert ["tier", "tier = tiers[construction, age]"] in page.rows["Risk: shop"]
    assert not page.tags & {"del", "ins", "b", "script", "link", "img"}
    assert page.links == [f"#{id_}" for id_ in page.ids]


def test_a_title_cannot_end_the_style_sheet(pages, write_manual, tmp_path):
    folder = write_manual(SHOPS, name='a"; } <style>')
    assert "Shops </style> & stores" in pages(folder).text[""]
    styles = (tmp_path / "pages.html").read_text("utf-8").split("<style>")
    assert len(styles) == 2
    assert 'a";' not in styles[1]


def test_layers_are_merged_with_added_rows_in_their_places(pages, shops):
    page = pages(shops)
    assert [(row[0], row[-1]) for row in page.rows["classes"][1:]] == [
        ("0101", ""),
        ("0150", "(1)"),
        ("0205", ""),
        ("all other", ""),
    ]
    assert "(1) Bulletin 7. From manual@2." in page.text["classes"]
    assert "sprinklers" not in page.rows
    assert (
        "building = max(inherited, 50)\nonly when amount > 0\nwhere inherited is:\nbuilding when"
        in page.text["Risk: shop"]
    )


def test_changes_are_marked(pages, shops):
    page = pages(shops, "--against", f"{shops}@1")
    assert page.rows["Base rates changed"][2:] == [
        ["1", "-[0.450]- +0.475+", "0.38", "changed"],
        ["-002-", "-0.510-", "-refer-", "withdrawn"],
        ["+3+", "+0.700+", "+0.650+", "new"],
    ]
    assert page.rows["size changed"][-1][:2] == [
        "-[each additional 50000]- +each additional 100000+",
        "0.01",
    ]
    assert [row[0] for row in page.rows["tiers changed"][1:]] == ["-[2]- +1+", "-[1]- +2+", "3"]
    assert page.rows["sprinklers withdrawn"][1][1] == "-0.12345678901234567-"
    assert page.rows["The policy changed"][1][1] == (
        "Wastax = round(policy_total * -2%-, 2)Nowtax = round(policy_total * +3%+, 2)"
    )
    summary = page.rows["Changes since manual@1"]
    assert ["Base rates", "changed", "1", "2", "2", "+5.6%", "+5.6%"] in summary
    assert {(row[0], row[1]) for row in summary} >= {
        ("old", "withdrawn"),
        ("tax", "changed"),
        ("size", "changed"),
    }


def test_an_edition_against_itself(pages, shops):
    page = pages(shops, "--against", shops)
    assert "No table, rule or input differs." in page.text["Changes since manual@2"]
    assert not page.tags & {"del", "ins"}


def test_a_table_whose_keys_or_columns_change(pages, write_manual):
    folder = write_manual("""
        edition 1
        table t[k]
          | k | a | b |
          | x | 1 | 2 |
        table u[k]
          | k | f |
          | x | 5 |
        table v[n: next higher]
          | n | f |
          | 9 | 7 |
        risk r { input k: code  input n: integer  coverage c = t[k].a + u[k] + round(v[n], 2) }
        edition 2 extends 1
        override table t[k]
          | k | c | a |
          | x | 3 | 1 |
        override table u[n]
          | n | f |
          | 1 | 6 |
        override table v[n: band]
          | n | f |
          | 9 | 7 |
        risk r { override coverage c = t[k].a + u[n] + v[n] }
    """)
    page = pages(f"{folder}@2", "--against", f"{folder}@1")
    assert page.rows["t changed"][1] == ["x", "+3+", "1", "-2-", "changed"]
    assert page.rows["u changed"][1::2] == [["+1+", "+6+", "new"], ["-x-", "-5-", "withdrawn"]]
    assert "it was v[n: next higher]" in page.text["v changed"]


def test_the_workbook(pages, shops):
    book = pages(shops, "--against", f"{shops}@1", ending="xlsx")
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {(cell.value, cell.number_format) for cell in cells} >= {
        (0.475, "#,##0.000"),
        (0.45, "#,##0.000"),
        (0.025, "#,##0.0%"),
        ("0101", "General"),
        ("=1+1", "General"),
        ("0.12345678901234567", "#,##0.00000000000000000"),
    }
    rows = filled_cells(book["3.1 Base rates"])
    assert ["Territory", "frame", "frame (was)", "masonry", "masonry (was)", "Change"] in rows
    assert ["1", 0.475, 0.45, 0.38, "changed"] in rows
    assert {cell.value for cell in cells if cell.font.strike} >= {"002", 0.51, "old"}
    links = [cell.hyperlink.location for cell in book["Contents"]["A"] if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[1:]]


def test_no_figure_of_a_long_and_wide_table_is_lost(pages, write_manual, monkeypatch):
    figures = {(k, n): f"{k}.{n:03}" for k in range(100, 230) for n in range(1, 31)}
    folder = write_manual(
        'table t[k, n] from "t.csv" '
        "risk r { input k: code  input n: code  coverage c = round(t[k, n], 2) }",
        t="k,n,f\n" + "".join(f"{k},{n},{f}\n" for (k, n), f in figures.items()),
    )
    rows = pages(folder).rows["t"]
    printed = []
    for first, *rest in rows:
        if first == "k":
            headings = rest
        elif first:
            printed += [((int(first), int(n)), f) for n, f in zip(headings, rest, strict=True)]
    assert sorted(printed) == sorted(figures.items())
    assert max(len(" ".join(row)) for row in rows) < 114

    monkeypatch.setattr(sheets, "_TABLE_ROWS", 100)
    book = pages(folder, ending="xlsx")
    assert book.sheetnames[-2:] == ["3.1 t", "3.1 t, continued"]
    numbers = [v for sheet in book for row in sheet.values for v in row if isinstance(v, float)]
    assert numbers == [float(figure) for figure in figures.values()]


def test_a_list_that_is_partly_replaced_and_layers_of_one_size(pages, write_manual):
    folder = write_manual("""
        edition 1
        table t[state: list]
          | state  | f |
          | CA, NY | 2 |
          | TX, VA | 3 |
        table u[n: layers]
          | n        | f |
          | first 10 | 3 |
          | next 10  | 2 |
          | next 10  | 1 |
        risk r { input state: code  input n: integer in 0 .. 30  coverage c = t[state] * u[n] }
        edition 2 extends 1
        override rows of t
          | state | f |
          | NY    | 5 |
    """)
    page = pages(f"{folder}@2", "--against", f"{folder}@1")
    assert sorted(row[:2] for row in page.rows["t changed"][1:]) == [
        ["CA", "2"],
        ["NY", "-[2]- +5+"],
        ["TX, VA", "3"],
    ]
    assert page.rows["u"][2:] == [["2", "next 10", "2"], ["3", "next 10", "1"]]


def test_a_bureau_manual_with_its_examples(pages):
    page = pages("ar-personal-auto@2008-05")
    with (ROOT / "manuals/ar-personal-auto/2008-05/comp-relativities.csv").open() as file:
        assert list(csv.reader(file))[1:] in [rows[2:] for rows in page.rows.values()]
    rows = page.rows["Territory 21 at basic limits"]
    assert [row[1] for row in rows[1:4]] == ["194", "149", "25"]
    assert ["194", "Table A4-1"] in [row[-2:] for row in rows]
    assert rows[-1][-2] == "368.00"  # 194 + 149 + 25
    assert "It is referred: symbol 14" in page.text["Symbol 14 of 1978"]
    assert sum(row[0].isdigit() for row in page.rows["Underinsured motorists"]) == 96


def test_nothing_is_written_after_an_error(cli, write_manual, tmp_path):
    folder = write_manual('risk r { coverage c = 5 } example "Five" { } gives c = 6')
    for arguments, message in (
        (["-o", tmp_path / "p.html"], "c comes to 5.00, not 6"),
        (["-o", tmp_path / "p.html", "-o", tmp_path / "p.pdf"], "p.pdf is neither"),
        (["-o", tmp_path / "p.html", "--against", f"{folder}@7"], "7"),
    ):
        status, _, notes = cli("pages", folder, *arguments)
        assert (status, message in notes) == (2, True)
    assert list(tmp_path.iterdir()) == [folder]


def test_a_manuals_own_workbook_is_never_replaced(cli, write_manual):
    folder = write_manual('table t[k] from "t.xlsx" risk r { input k: code  coverage c = t[k] }')
    book = openpyxl.Workbook()
    for row in (["k", "f"], ["a", 1]):
        book.active.append(row)
    book.save(folder / "t.xlsx")
    status, _, notes = cli("pages", folder, "-o", folder / "t.xlsx")
    assert (status, "is an input" in notes) == (2, True)
