"""Editions, company layers, and what belongs to the policy."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from ways import CAR, ROOT, compiled, rate_every_way

import rater

LAYER = """
    edition 1 extends ar-personal-auto@{edition}
    table multiplier[coverage]
      | coverage  | multiplier |
      | bi        | 1.5        |
      | all other | 2          |
    override define rate(loss_cost) = loss_cost * multiplier[coverage]
    override define premium(amount) = round(amount, 0)
    override rows of liability_base cite "Our page 3"
      | territory | pd  |
      | 21        | 100 |
    risk car {{
      input garaged: yes_no = no
      override coverage med = inherited - (if garaged then 5 else 0)
      remove uim
    }}
"""
BASIC = {"territory": 21, "bi_limit": "25/50", "pd_limit": 25000, "med_limit": 1000, "garaged": "Y"}


@pytest.mark.parametrize(
    ("edition", "bi"), [("2007-07", 320), ("2008-05", 291)]
)  # 213 and 194, x 1.5
def test_a_layer_adopts_an_edition_by_one_line(manual_of, edition, bi):
    manual = manual_of(LAYER.format(edition=edition))
    quote = manual.quote(BASIC)
    assert quote.premiums == {"bi": bi, "pd": 200, "med": 45}
    with pytest.warns(rater.BookWarning, match="buys no coverage"):
        assert manual.quote({"territory": 21}).premiums == {}
    assert "uim" not in manual.coverages
    lines = {
        line.split()[0] + line.split("]")[-1].split()[0]: line
        for line in quote.worksheet().splitlines()
        if "21]" in line
    }
    assert lines["liability_base[territory.bi"].endswith(
        f"Table A4-1 (ar-personal-auto@{edition}) <{edition}/liability-base.csv C2>"
    )
    assert lines["liability_base[territory.pd"].endswith(
        "Our page 3 (manual@1) <rules.rater line 10>"
    )


def test_the_design_sketch(manual_of):
    manual = manual_of("""
        edition 2008-07 effective 2008-07-01 extends ar-personal-auto@2008-05
        override define rate(loss_cost) = round(loss_cost * 1.385, 2)
        override define premium(amount) = round(amount, 0)
        policy { coverage minimum_premium = max(0, 150 - sum(total)) }
    """)
    assert manual.quote({"territory": 29, "bi_limit": "25/50"}).premiums == {
        "bi": 129,
        "minimum_premium": 21,
    }


def test_a_layer_cannot_replace_by_accident_or_to_no_effect(manual_of):
    with pytest.raises(rater.ManualError, match="Write `override` to replace it"):
        manual_of("edition 1 extends ar-personal-auto@2008-05 define rate(x) = x")
    with pytest.raises(rater.ManualError, match="uses the table symbols"):
        manual_of(
            "edition 1 extends ar-personal-auto@2008-05\noverride rows of symbols\n| "
            "symbol | comp |\n| 1 | 2 |"
        )
    with pytest.raises(rater.ManualError, match="Nothing uses med_limit_factor"):
        manual_of("""edition 1 extends wy-commercial-auto@2022 risk auto { remove med }
            override define med_limit_factor(base) = 1""")


def test_a_circle_of_manuals(write_manual):
    write_manual("edition 1 extends two@1", name="one")
    with pytest.raises(rater.ManualError, match="two@1 extends one@1 extends two@1"):
        rater.load(write_manual('edition 1 extends "../one"@1', name="two"))


@pytest.mark.parametrize(
    ("name", "on", "renewal", "edition"),
    [
        ("ar-personal-auto", None, False, "2008-05"),
        ("ar-personal-auto", date(2008, 4, 30), False, "2007-07"),
        ("ar-personal-auto", "2008-05-01", False, "2008-05"),
        ("example-personal-auto", date(2008, 7, 15), False, "2008-07"),
        ("example-personal-auto", date(2008, 7, 15), True, "2007-09"),
        ("wy-commercial-auto", None, False, "2022"),
        ("wy-commercial-auto", date(2023, 7, 31), False, "prior"),
        ("wy-commercial-auto", date(2030, 1, 1), False, "2022"),
    ],
)
def test_edition_in_force(name, on, renewal, edition):
    assert rater.load(name, on=on, renewal=renewal).edition == edition


LATE_RENEWALS = "edition b effective 2025-01-01 renewals 2025-03-01 extends a"
CALENDARS = [
    # The editions after `a`, and those for renewals on the 15th of January to April.
    (f"{LATE_RENEWALS}\nedition c effective 2025-02-01 extends b", "accc"),
    (f"{LATE_RENEWALS}\nedition c effective 2025-02-01 extends a", "accc"),
    (f"{LATE_RENEWALS}\nedition c effective 2025-01-01 extends b", "cccc"),
    (f"{LATE_RENEWALS}\nedition c effective 2025-02-01 renewals 2025-04-01 extends b", "aabc"),
    (f"{LATE_RENEWALS}\nedition c effective 2025-02-01 until 2025-02-20 extends b", "acbb"),
    (
        "edition b effective 2025-03-01 renewals 2025-01-01 extends a\n"
        "edition c effective 2025-02-01 extends b",
        "bccc",
    ),
]


@pytest.mark.parametrize(("later", "expected"), CALENDARS, ids=range(len(CALENDARS)))
def test_a_late_start_for_renewals_displaces_no_newer_edition(write_manual, later, expected):
    folder = write_manual(f"edition a risk pet {{ coverage vet = 1 }}\n{later}")
    days = [date(2025, month, 15) for month in (1, 2, 3, 4)] + [date(2030, 1, 1)]
    chosen = [rater.load(folder, on=day, renewal=True).edition for day in days]
    assert "".join(chosen) == expected + expected[-1]


@pytest.mark.parametrize("block", ["risk pet", "policy"])
@pytest.mark.parametrize(
    ("between", "blank"),
    [
        ("", 4),
        ("override define v = inherited * 2", 7),
        ("override input v: integer = inherited", 4),
    ],
)
def test_a_default_builds_on_the_earlier_default(manual_of, block, between, blank):
    manual = manual_of(f"""
        edition 1 risk pet {{ coverage vet = v }}  {block} {{ input v: integer = 3 }}
        edition 2 extends 1 {block} {{ {between} }}
        edition 3 extends 2 {block} {{ override input v: integer = inherited + 1 }}""")
    rated = rate_every_way(manual, [{"policy_id": "a", "v": None}, {"policy_id": "b", "v": 9}])
    assert rated["vet"].to_list() == [blank, 9]


def test_a_default_cannot_inherit_from_an_input_without_one(manual_of):
    with pytest.raises(rater.ManualError, match="manual@1 the input v has no default to inherit"):
        manual_of("""
            edition 1 risk pet { input v: integer  coverage vet = v }
            edition 2 extends 1 risk pet { override input v: integer = inherited + 1 }""")


def test_a_date_before_the_first_edition():
    with pytest.raises(rater.Referred, match=r"before the first edition .* 2007-07-01"):
        rater.load("ar-personal-auto", on=date(2007, 6, 30))


def test_rating_by_date():
    rows = [
        ("a", "2008-07-15", "no", "2008-07", 272),
        ("b", "2008-07-15", "yes", "2007-09", 298),
        ("a", None, None, "2008-07", 272),
        ("c", "8/15/2008", None, "2008-07", 272),
        ("d", "2008-07-15", None, None, "column named renewal"),
        ("e", "2007-08-31", None, None, "before the first edition"),
        ("f", "2008-01-01", None, None, "one date"),
        ("f", "2009-01-01", None, None, "one date"),
        ("g", None, None, None, "is blank"),
        ("h", "soon", None, None, "'soon' is not allowed"),
    ]
    book = pl.DataFrame(
        [row[:3] for row in rows], ["policy_id", "Written On", "renewal"], orient="row"
    )
    book = book.with_columns(territory=21, bi_limit=pl.lit("25/50"))
    manual = rater.load("example-personal-auto")
    rated = manual.rate(book, by_date="written_on")
    assert rated["rating_edition"].to_list() == [row[3] for row in rows]
    for row, result in zip(rows, rated.to_dicts(), strict=True):
        assert result["bi"] == row[4] if row[3] else row[4] in result["rating_reason"]
    assert rated["rating_status"][5] == "referred"
    with compiled():
        assert manual.rate(book, by_date="written_on").equals(rated)
    assert (
        manual.rate(book, by_date="Written On", by_policy=True).row(0, named=True)["total"] == 564
    )
    with pytest.raises(rater.BookError, match="Did you mean Written On"):
        manual.rate(book, by_date="writen")
    with pytest.raises(rater.ManualError, match="without one"):
        rater.load("example-personal-auto@2008-07").rate(book, by_date="Written On")


def test_by_policy(arkansas):
    book = pl.DataFrame(
        [CAR | {"policy_id": name} for name in "abab"]
        + [CAR | {"policy_id": "b", "model_year": 2011}, CAR | {"policy_id": "c"}]
    )
    a, b, c = arkansas.rate(book, by_policy=True).to_dicts()
    # Multi-car UM, UMPD and UIM are 23.54, 13.34 and 57.10.
    assert (a["policy_id"], a["bi"], a["total"], a["csl"]) == (
        "a",
        Decimal("490.06"),
        2 * Decimal("909.68"),
        None,
    )
    assert (b["total"], b["bi"], b["rating_status"]) == (None, None, "referred")
    assert "model_year 2011" in b["rating_reason"]
    assert c["total"] == Decimal("933.19")


def test_policy_inputs_and_charges():
    truck = {"territory": 113, "auto_class": "truck", "liability_limit": 100000}
    rated = rate_every_way(rater.load("example-commercial-auto"), [
        truck | {"policy_id": "a"},
        truck | {"policy_id": "b", "schedule_mod": "0.9"},
        truck | {"policy_id": "a", "schedule_mod": "0.8"},
        truck | {"policy_id": "b", "schedule_mod": "1.1"},
        truck | {"policy_id": "c"},
        truck | {"policy_id": "c", "liability_limit": 123},
    ])  # fmt: skip
    # 127 x 1.55 x 0.8 is 157.48; the minimum of 500 and the fee of 50 fall on the first row.
    assert rated["total"].to_list() == [157 + 186 + 50, None, 157, None, None, None]
    assert "schedule_mod is both 0.9 and 1.1" in rated["rating_reason"][1]
    assert rated["rating_reason"][4].startswith(
        "another row of this policy is unrated: liability_limit 123"
    )


def test_a_fleet_from_end_to_end():
    rated = rater.load("example-commercial-auto").rate(
        ROOT / "manuals/example-commercial-auto/sample-book.csv"
    )
    # 161 x 1.55 x 1.78 x (1.00 - 0.05) x 0.95 for a fleet x 0.90 is 360.80.
    assert rated["liability"][0] == 361
    assert rated["total"].null_count() == 0


@pytest.mark.parametrize(
    "extends", [None, "ar-personal-auto@2007-07", "example-commercial-auto", "first"]
)
def test_new(cli, tmp_path, monkeypatch, extends):
    monkeypatch.chdir(tmp_path)
    assert cli("new", "first")[0] == 0
    assert cli("new", "deep/mine", *(["--extends", extends] if extends else []))[0] == 0
    status, output, _ = cli("check", "deep/mine")
    assert (status, "confirmed" in output) == (0, True)
    if extends:
        rules = next((tmp_path / "deep/mine").glob("*.rater"))
        rules.write_text(rules.read_text().replace("| 1.000", "| 2.000"))
        assert "comes to" in cli("check", "deep/mine")[2]
    status, _, errors = cli("new", "first")
    assert (status, "never replaces" in errors) == (2, True)


def test_a_misspelt_coverage_does_not_fall_to_all_other(manual_of):
    rules = """
        edition 1 extends ar-personal-auto@2008-05
        table multiplier[coverage]
          | coverage  | multiplier |
          | NAME      | 1.700      |
          | all other | 1.000      |
        override define rate(loss_cost) = loss_cost * multiplier[coverage]
    """
    with pytest.raises(rater.ManualError, match=r"never 'bodily'.*takes bi, "):
        manual_of(rules.replace("NAME", "bodily"))
    quote = manual_of(rules.replace("NAME", "BI")).quote({"territory": 21, "bi_limit": "25/50"})
    assert str(quote.total) == "329.80"  # 194 x 1.7


def test_check_lists_rows_that_replace_none_and_show_the_names(write_manual, cli):
    folder = write_manual("""
        edition 1 extends ar-personal-auto@2008-05
        override rows of bi_factor
          | limit  | factor |
          | 50/100 | 1.30   |
          | 100/30 | 1.60   |
    """)
    assert cli("check", folder)[1].endswith("New in bi_factor, replacing no row: [100/30].\n")
    shown = cli("show", folder)[1]
    assert "liability_base[territory]  csl, bi, pd, med  Table A4-1" in shown
    assert "rate(loss_cost), premium(amount)" in shown


def test_a_layer_extends_a_table_that_ends_in_over(manual_of):
    manual = manual_of("""
        edition bureau
        table t[limit: next higher]
          | limit    | cost  |
          | 100      | 1     |
          | over 100 | refer |
        risk r { input limit: integer  coverage c = t[limit] }
        edition ours extends bureau
        override rows of t
          | limit    | cost  |
          | 200      | 2     |
          | over 200 | refer |
    """)
    assert manual.quote({"limit": 101}).total == 2
    with pytest.raises(rater.Referred):
        manual.quote({"limit": 201})


@pytest.mark.parametrize("heading", ["Effective Date", "Eff"])
def test_the_column_of_dates_is_still_an_input(heading):
    manual = rater.load("example-commercial-auto")
    taxi = {"territory": "111", "auto_class": "taxi_limo", "liability_limit": 100_000}
    taxi["expiration_date"] = "2024-07-01"
    book = rater.Book(
        pl.DataFrame([taxi | {heading: "2024-01-01"}]), map={heading: "effective_date"}
    )
    half_year = manual.quote(taxi | {"effective_date": "2024-01-01"}).total
    assert manual.rate(book, by_date=heading)["total"].to_list() == [half_year]
