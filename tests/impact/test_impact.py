import hashlib
import json
from decimal import Decimal as D
from html.parser import HTMLParser

import openpyxl
import polars as pl
import pytest
from ways import ROOT

import rater

EDITIONS = """
    edition old effective 2024-01-01
    table base[k]
      | k    | cost |
      | up   | 100  |
      | same | 100  |
      | down | 200  |
      | free | 0    |
      | gone | 50   |
    define fee = 0
    risk r { input k: code  input n: integer = 1
      coverage a = base[k] * n  coverage b when k is "up" = fee }
    edition new effective 2025-01-01 extends old  note "<script>alert(1)</script>"
    override rows of base
      | k    | cost  |
      | up   | 130   |
      | down | 170   |
      | free | 10    |
      | gone | refer |
      | come | 70    |
    override define fee = 5
"""
HOSTILE = '=HYPERLINK("<img src=x onerror=alert(1)>")'
BOOK = pl.DataFrame(
    [
        ("p1", "up", HOSTILE, "$100.00"),
        ("p2", "down", "x", "190"),
        ("p3", "up", "x", "205"),
        ("p4", "free", "x", None),
        ("p5", "gone", "x", "50"),
        ("p6", "come", "x", "1"),
        ("p3", "same", "y", None),
        ("p5", "up", "x", "100"),
        ("p7", "what", "x", "1"),
        ("p8", "same", "y", "100"),
    ],
    ["policy_id", "k", "agent", "Written Premium"],
    orient="row",
)


@pytest.fixture
def editions(write_manual):
    folder = write_manual(EDITIONS)
    return f"{folder}@old", f"{folder}@new"


def test_figures_worked_by_hand(editions, tmp_path):
    # Compared: p1 100 to 135, p2 200 to 170, p3 200 to 235, p4 0 to 10, p8 100 to 100.
    result = rater.impact(
        *editions, BOOK, by="agent", cap="+10/-5", target=2, detail=tmp_path / "detail.csv"
    )
    overall, filing = result.overall, result.filing
    assert (overall.old, overall.new, overall.change, overall.change_pct) == (
        600,
        650,
        50,
        D("8.3333"),
    )
    assert {name: (c.old, c.new, c.change_pct) for name, c in result.coverages.items()} == {
        "a": (600, 640, D("6.6667")),
        "b": (0, 10, None),
    }
    assert (
        filing.policyholders,
        filing.policyholders_affected,
        filing.maximum_pct,
        filing.minimum_pct,
    ) == (5, 4, 35, -15)
    bands = {band.band: (band.policies, band.old) for band in result.dislocation if band.policies}
    assert bands == {
        "-15% to -10%": (1, 200),
        "no change": (1, 100),
        "+15% to +25%": (1, 200),
        "above +25%": (1, 100),
        "from zero": (1, 0),
    }
    assert [each.policy for each in (*result.largest_increases, *result.largest_decreases)] == [
        "p1",
        "p3",
        "p2",
    ]
    assert [(s.value, s.rows, s.old, s.new) for s in result.segments["agent"]] == [
        (HOSTILE, 1, 100, 135),
        ("x", 3, 300, 315),
        ("y", 2, 200, 200),
    ]
    assert [(step.changes, step.change) for step in result.attribution.steps] == [
        (["table base"], 40),
        (["rule fee"], 10),
    ]
    assert (result.off_balance.overall, result.off_balance.coverages["a"]) == (
        D("0.941538"),
        D("0.95625"),
    )  # 612 / 650, 612 / 640

    # p1: 110, 121, 133.10, 135. p2: 190, 180.50, 171.48, 170. p3: 220, 235.
    capping = result.capping
    assert (
        capping.overall.new,
        capping.increases_withheld,
        capping.decreases_withheld,
        capping.given_up,
    ) == (630, 40, 20, 20)
    assert (capping.filing.maximum_pct, capping.filing.minimum_pct, capping.policies_capped) == (
        10,
        -5,
        3,
    )
    assert (capping.renewals_to_full_rate, capping.policies_by_renewals) == (
        4,
        {"1": 2, "2": 1, "4": 2},
    )
    assert capping.given_up_in_all == D("25") + 14 + D("1.90") + 15 - 20 - D("10.50") - D("1.48")

    charged, excluded = result.charged, result.excluded
    assert (
        charged.to_old.old,
        charged.to_old.new,
        charged.to_new.new,
        charged.policies_differing,
        charged.policies_without,
    ) == (595, 600, 640, 2, 1)
    assert (excluded.old_only, excluded.new_only, excluded.neither) == (1, 1, 1)
    assert [(each.policy, each.rated_by) for each in excluded.first] == [
        ("p5", "old"),
        ("p6", "new"),
        ("p7", "neither"),
    ]
    assert "k gone has no price" in excluded.first[0].reason
    detail = (
        pl.read_csv(tmp_path / "detail.csv")
        .select("policy_id", "old", "new", "change_pct", "capped", "rated_by")
        .rows()
    )
    assert detail[2:5] == [
        ("p3", 200, 235, 17.5, 220, "both"),
        ("p4", 0, 10, None, 10, "both"),
        ("p5", 150, None, None, None, "old"),
    ]


def test_weights_are_exact(editions):
    book = pl.DataFrame(
        {
            "k": ["up", "down", "same", "up", "up"],
            "cars": ["1,000,000,000.5", "0.000000001", "0", "-1", None],
            "n": [10**9, 1, 1, 1, 1],
        }
    )
    result = rater.impact(*editions, book, weight="cars", cap=0)
    assert result.overall.old == D("100000000050000000000.0000002")
    assert (result.filing.policyholders, result.excluded.policies) == (D("1000000000.500000001"), 2)
    assert (result.capping.overall.change, result.capping.renewals_to_full_rate) == (0, None)


def test_changes_that_cannot_be_separated(write_manual):
    folder = write_manual("""
        edition old
        table tiers[k] gives code
          | k | tier |
          | a | one  |
        table costs[tier]
          | tier | cost |
          | one  | 100  |
        define fee = 1
        risk r { input k: code  coverage c = costs[tiers[k]] + fee }
        edition new extends old
        override table tiers[k] gives code
          | k | tier |
          | a | two  |
        override table costs[tier]
          | tier | cost |
          | two  | 120  |
        override define fee = 3
    """)
    steps = rater.impact(f"{folder}@old", folder, pl.DataFrame({"k": ["a"]})).attribution.steps
    assert [(step.changes, step.change) for step in steps] == [
        (["table tiers", "table costs"], 20),
        (["rule fee"], 2),
    ]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("ar-personal-auto@2007-07", "ar-personal-auto"),
        ("ar-personal-auto", "example-personal-auto"),
        ("wy-commercial-auto@prior", "wy-commercial-auto"),
        ("wy-commercial-auto", "example-commercial-auto"),
    ],
)
def test_the_waterfall_adds_up(old, new):
    result = rater.impact(old, new, rater.load(old).sample(200))
    steps = result.attribution.steps
    assert len(steps) > 2
    assert sum(step.change for step in steps) == result.overall.change != 0
    for name, change in result.coverages.items():
        assert sum(step.coverages.get(name, 0) for step in steps) == change.change


def test_taxi_liability_falls_by_its_relativity():
    taxis = pl.DataFrame({"territory": [111, 112, 113]}).with_columns(
        auto_class=pl.lit("taxi_limo"), liability_limit=100000
    )
    result = rater.impact("wy-commercial-auto@prior-relativities", "wy-commercial-auto@2022", taxis)
    assert result.coverages["liability"].change_pct == pytest.approx(D("-28.5"), abs=D("0.1"))
    assert [(step.changes, step.change) for step in result.attribution.steps] == [
        (["table public_relativity"], result.overall.change)
    ]


def test_arkansas_table_a1(cli):
    book = ROOT / "manuals/ar-personal-auto/filing-exposures.csv"
    status, output, _ = cli(
        "impact",
        "ar-personal-auto@2007-07",
        "ar-personal-auto@2008-05",
        book,
        "--weight",
        "exposure",
        "--json",
    )
    found = {name: each["change_pct"] for name, each in json.loads(output)["coverages"].items()}
    # Medical payments is filed as -3.3, which its whole-dollar base loss costs do not give.
    filed = {
        "bi": -7.4,
        "pd": 13.6,
        "csl": 0.4,
        "comp": 10.0,
        "coll": -5.2,
        "um": 4.0,
        "umpd": 11.0,
        "uim": -5.2,
        "med": -2.1,
    }
    assert status == 0
    assert found == pytest.approx(filed, abs=0.15)
    assert (
        json.loads(output)["book"]["fingerprint"] == hashlib.sha256(book.read_bytes()).hexdigest()
    )


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_reports(cli, editions, tmp_path):
    BOOK.write_csv(tmp_path / "book.csv")
    outputs = [
        part for name in ("r.html", "r.xlsx", "d.parquet") for part in ("-o", tmp_path / name)
    ]
    status, output, _ = cli(
        "impact", *editions, tmp_path / "book.csv", "--by", "agent", "--cap", "-5%,10%", *outputs
    )
    assert (status, "+8.3%" in output) == (1, True)
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert not page.tags & {"script", "img", "link"}
    assert not page.attributes & {"src", "href", "onerror"}
    for words in (
        HOSTILE,
        "<script>alert(1)</script>",
        "+8.3%",
        "k gone has no price",
        rater.load(editions[1]).fingerprint,
    ):
        assert words in page.text
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx")
        for row in sheet.rows
        for cell in row
    ]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    found = {(cell.value, cell.number_format) for cell in cells}
    assert found >= {
        (HOSTILE, "General"),
        (650, "#,##0.00"),
        (0.083333, "+#,##0.0%;-#,##0.0%;#,##0.0%"),
    }
    assert len(pl.read_parquet(tmp_path / "d.parquet")) == 8


def test_nothing_to_compare(cli, editions, tmp_path):
    for rows, status in (("", 0), ("what\n", 1)):
        (tmp_path / "book.csv").write_text("k\n" + rows)
        arguments = [
            "--by",
            "k",
            "--cap",
            5,
            "-o",
            tmp_path / "r.html",
            "-o",
            tmp_path / "r.xlsx",
            "-o",
            tmp_path / "d.csv",
        ]
        done = cli("impact", *editions, tmp_path / "book.csv", "--json", *arguments)
        assert (done[0], json.loads(done[1])["overall"]["change_pct"]) == (status, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "agnt"}, "Did you mean agent"),
        ({"weight": "cars"}, "no column 'cars'"),
        ({"cap": "ten"}, "The cap is 'ten'"),
        ({"cap": "+5/+5"}, "a rise and a fall"),
    ],
)
def test_bad_options(editions, options, message):
    with pytest.raises(rater.RaterError, match=message):
        rater.impact(*editions, BOOK, **options)


def test_a_charge_for_rows_of_different_weights_is_not_weighted(editions):
    book = pl.DataFrame(
        [
            ("p1", 2, 200),
            ("p1", 1, None),
            ("p2", 3, 90),
            ("p2", 1, 100),
            ("p3", 2, 200),
            ("p3", 2, None),
        ],
        ["policy_id", "cars", "premium"],
        orient="row",
    ).with_columns(k=pl.lit("same"))
    charged = rater.impact(*editions, book, weight="cars").charged
    assert (charged.to_old.old, charged.to_old.new) == (3 * 90 + 100 + 2 * 200, 400 + 400)
    assert charged.policies_without == 2


def test_a_weight_in_doubt_is_named_or_settled(editions, tmp_path):
    (path := tmp_path / "book.csv").write_text('k,w\nsame,2\nup,"1,250"\n')
    reason = rater.impact(*editions, path, weight="w").excluded.first[0].reason
    assert reason.startswith("w '1,250' may be") and "--decimal" in reason
    path.write_text('k,w\nup,"1,250"\n' + "same,0\n" * 20_000 + "same,0.5\n")
    assert rater.impact(*editions, path, weight="w").overall.old == 125_000 + 50
