"""An impact's exhibits on a dwelling manual, each against the same sums in plain Python."""

import json
import random
from collections import defaultdict
from decimal import ROUND_DOWN, ROUND_HALF_UP
from decimal import Decimal as D

import openpyxl
import pandas as pd
import polars as pl
import pytest

import rater
from rater.books.read.memory import frames
from rater.books.sums.cells import read_cell, read_numbers
from rater.reading.numbers import Style

EDITIONS = """
    edition old effective 2024-01-01
    table wall_rate[walls]
      title "Construction rates"
      | walls   | rate |
      | masonry | 2.00 |
      | veneer  | 2.50 |
      | frame   | 3.00 |
    table age_factor[age: band]
      | age   | factor |
      | 0-9   | 0.90   |
      | 10-39 | 1.00   |
      | 40+   | 1.20   |
    table tax_rate[walls]
      | walls     | rate |
      | all other | 0.02 |
    risk home {
      input walls: code
      input built: integer
      input value: integer
      input alarm: yes_no = no
      define age = 2025 - built
      define theft_base = 40
      output tier = if age < 10 then "preferred" else if age < 40 then "standard" else "basic"
      coverage fire = round(value / 1000 * wall_rate[walls] * age_factor[age], 2)
        title "Fire and lightning"
      coverage theft when not alarm = theft_base
      charge tax = round(fire * tax_rate[walls], 2)
    }
    policy { coverage minimum = max(0, 400 - sum(total)) }
    edition new effective 2025-01-01 extends old
    override rows of wall_rate
      | walls   | rate |
      | masonry | 1.70 |
      | frame   | 3.45 |
    override rows of age_factor
      | age | factor |
      | 40+ | 1.30   |
    override rows of tax_rate
      | walls     | rate |
      | all other | 0.05 |
    risk home {
      override define theft_base = 46
      override output tier = if age < 20 then "preferred" else if age < 40 then "standard"
        else "basic"
      charge stamp = 7
    }
"""
CENT = D("0.01")


def rounded(number, places=2):
    return D(number).quantize(D(10) ** -places, ROUND_HALF_UP)


def homes():
    chance, rows = random.Random(1), []
    for policy in range(200):
        exposure = D(chance.randint(1, 1000)) / 1000
        for _ in range(chance.choice([1, 1, 2])):
            rows.append(
                {
                    "policy_id": f"H{policy}",
                    "walls": chance.choice(["frame", "frame", "veneer", "masonry"]),
                    "built": chance.randint(1960, 2024),
                    "value": chance.randint(60_000, 600_000),
                    "alarm": chance.random() < 0.3,
                    "earned": exposure,
                    "copies": 1 + policy % 3,
                    "paid": chance.choice([None, D(chance.randint(0, 90_000)) / 100]),
                    "expiring": D(chance.randint(30_000, 120_000)) / 100 if policy % 5 else None,
                }
            )
    return rows


def policies(rows):
    found = defaultdict(list)
    for row in rows:
        found[row["policy_id"]].append(row)
    return found


def premiums(rows, stop):
    """Of a policy's rows, after that many of the three changes. The first bears the minimum."""
    rates = {"masonry": "1.7", "frame": "3.45"} if stop > 0 else {"masonry": "2", "frame": "3"}
    totals = []
    for row in rows:
        age, rate = 2025 - row["built"], D(rates.get(row["walls"], "2.5"))
        factor = D("0.9" if age < 10 else "1" if age < 40 else "1.3" if stop > 1 else "1.2")
        theft = 0 if row["alarm"] else 46 if stop > 2 else 40
        totals.append(rounded(row["value"] * rate * factor / 1000) + theft)
    totals[0] += max(0, 400 - sum(totals))
    return totals


ROWS = homes()
POLICIES = policies(ROWS)
BOOK = pl.DataFrame(ROWS, infer_schema_length=None)
for own in POLICIES.values():
    for row, old, new in zip(own, premiums(own, 0), premiums(own, 3), strict=True):
        row |= {"old": old, "new": new, "age": 2025 - row["built"]}


def total(rows, *names):
    found = 0
    for row in rows:
        product = 1
        for name in names:
            product *= row[name] or 0
        found += product
    return found


@pytest.fixture
def impact(write_manual, monkeypatch):
    """In several batches, as a large book is."""
    monkeypatch.setattr(frames, "BATCH_ROWS", 30)
    folder = write_manual(EDITIONS)
    editions = rater.load(f"{folder}@old"), rater.load(f"{folder}@new")
    return lambda book=BOOK, **options: rater.impact(*editions, book, **options)


def age_band(row):
    return "0-9" if row["age"] < 10 else "10-39" if row["age"] < 40 else "40+"


def tier(row, limit=20):
    return "preferred" if row["age"] < limit else "standard" if row["age"] < 40 else "basic"


TIERS = ["preferred", "standard", "basic"]
GROUPINGS = {
    "walls": (lambda row: row["walls"], ["masonry", "veneer", "frame"]),
    "tier": (tier, TIERS),
    "old.tier": (lambda row: tier(row, 10), TIERS),
    "age_factor": (age_band, ["0-9", "10-39", "40+"]),
    "age": (lambda row: str(row["age"]), [str(n) for n in sorted({r["age"] for r in ROWS})]),
    "age:10,20.5": (
        lambda row: ["under 10", "10 to under 20.5", "20.5 and over"][
            (row["age"] >= 10) + (row["age"] >= 21)
        ],
        ["under 10", "10 to under 20.5", "20.5 and over"],
    ),
    "value:each": (lambda row: str(row["value"]), [str(n) for n in sorted({*BOOK["value"]})]),
    "tier*value:250k": (
        lambda row: (
            f"{tier(row)} * {'under 250,000' if row['value'] < 250_000 else '250,000 and over'}"
        ),
        [f"{a} * {b}" for a in TIERS for b in ("under 250,000", "250,000 and over")],
    ),
}


def test_segments_with_exposure_and_losses(impact):
    result = impact(by=list(GROUPINGS), exposure="earned", weight="copies", losses="paid")
    for name, (value_of, order) in GROUPINGS.items():
        assert [each.value for each in result.segments[name]] == order
        for each in result.segments[name]:
            rows = [row for row in ROWS if value_of(row) == each.value]
            old, new = (total(rows, side, "earned", "copies") for side in ("old", "new"))
            exposure, losses = total(rows, "earned", "copies"), total(rows, "paid")
            assert (each.old, each.new, each.exposure) == (old, new, exposure)
            assert each.rows == total(rows, "copies")
            assert each.average.old == rounded(old / exposure)
            assert each.average.new == rounded(new / exposure)
            assert each.experience.losses == losses
            assert each.experience.old_loss_ratio == rounded(100 * losses / old, 4)
            assert each.experience.new_loss_ratio == rounded(100 * losses / new, 4)


def test_exposure_weights_premium_and_counts_each_policy_once(impact):
    result, plain = impact(exposure="earned", losses="paid"), impact()
    old, new = total(ROWS, "old", "earned"), total(ROWS, "new", "earned")
    assert (result.overall.old, result.overall.new) == (old, new)
    assert result.filing.policyholders == 200
    assert [b.policies for b in result.dislocation] == [b.policies for b in plain.dislocation]
    assert result.largest_increases == plain.largest_increases
    assert result.average_premium.per_policy.new == rounded(new / 200)
    assert result.average_premium.per_exposure.old == rounded(old / total(ROWS, "earned"))
    assert result.experience.new_loss_ratio == rounded(100 * total(ROWS, "paid") / new, 4)
    assert plain.experience is None


def test_a_number_with_many_values_is_banded(impact, monkeypatch, tmp_path):
    book = BOOK.with_columns(
        score=pl.format("{}.5", "value"), zip=pl.col("value").cast(pl.String).str.zfill(6)
    )
    segments = impact(book, by=["value", "score", "zip"]).segments
    bands = segments["value"]
    edges = [int(each.value.split()[0].replace(",", "")) for each in bands[1:]]
    assert len(bands) == 10 and all(edge % 10_000 == 0 for edge in edges)
    for each, low, high in zip(bands, [0, *edges], [*edges, 10**9], strict=True):
        rows = [row for row in ROWS if low <= row["value"] < high]
        assert (each.rows, each.old) == (len(rows), total(rows, "old"))
        assert 0.04 < len(rows) / len(ROWS) < 0.17
    assert segments["score"] == bands
    assert len(segments["zip"]) == BOOK["value"].n_unique()
    for rows in (5, 1_000):
        monkeypatch.setattr(frames, "BATCH_ROWS", rows)
        assert impact(by="value", attribution=False).segments["value"] == bands


def test_categories_keep_their_order(impact):
    order, few = ["low", "mid", "high"], BOOK.head(3)
    table = pd.DataFrame(few.select("walls", "built", "value").to_dict(as_series=False))
    table["size"] = pd.Categorical(["high", "low", "mid"], order, ordered=True)
    for book in (few.with_columns(size=pl.Series(order[::-1], dtype=pl.Enum(order))), table):
        assert [each.value for each in impact(book, by="size").segments["size"]] == order


def test_a_column_wins_over_a_reading_of_its_name(impact):
    columns = {"age:10": "a", "walls*tier": "b", "tier": "c", "walls_alarm": "d"}
    book = BOOK.with_columns(pl.lit(value).alias(name) for name, value in columns.items())
    found = impact(book, by=["age:10", "walls*tier", "tier", "walls*alarm"]).segments
    assert [each[0].values for each in found.values()] == [["a"], ["b"], ["c"], ["masonry", "no"]]


def test_a_cap_renews_from_the_expiring_premium(impact, tmp_path):
    options = {"exposure": "earned", "losses": "paid", "detail": tmp_path / "d.parquet"}
    capping = impact(cap="+10/-5", cap_from="expiring", **options).capping
    detail, sides = pl.read_parquet(tmp_path / "d.parquet"), []
    for rows in POLICIES.values():
        start, full = total(rows, "expiring") or total(rows, "old"), total(rows, "new")
        rise, fall = ((start * D(part)).quantize(CENT, ROUND_DOWN) for part in ("0.1", "0.05"))
        capped = min(max(full, start - fall), start + rise)
        sides.append({"start": start, "capped": capped, "earned": rows[0]["earned"]})
    assert detail.select("expiring", "capped").rows() == [(e["start"], e["capped"]) for e in sides]
    start, capped = total(sides, "start", "earned"), total(sides, "capped", "earned")
    assert (capping.overall.old, capping.overall.new) == (start, capped)
    assert capping.given_up == total(ROWS, "new", "earned") - capped
    assert (capping.filing.maximum_pct, capping.policies_without_expiring) == (10, 40)
    assert capping.experience.new_loss_ratio == rounded(100 * total(ROWS, "paid") / capped, 4)


def test_one_expiring_premium_for_rows_of_different_exposures(impact):
    book = pl.DataFrame({"earned": [1.0, 0.5], "expiring": [500, None]}).with_columns(
        policy_id=1, walls=pl.lit("veneer"), built=2000, value=200_000, alarm=True
    )
    # Each home rates at 500, so half of the 500 is for the whole year and half for six months.
    overall = impact(book, exposure="earned", cap=10, cap_from="expiring").capping.overall
    assert (overall.old, overall.new) == (375, D("412.50"))


@pytest.mark.parametrize(
    ("bands", "names"),
    [
        ("12.5", ["below -12.5%", "-12.5% to 0%", "no change", "0% to +12.5%", "above +12.5%"]),
        ([15, -3], ["below -3%", "-3% to 0%", "no change", "0% to +15%", "above +15%"]),
    ],
)
def test_bands_of_the_users_choice(impact, bands, names):
    low, high = (D(names[n].split()[1][:-1]) for n in (0, -1))
    counts = [0] * 5
    for rows in POLICIES.values():
        change = 100 * (total(rows, "new") / total(rows, "old") - 1)
        counts[(change >= low) + (change >= 0) + (change > 0) + (change > high)] += 1
    found = [(band.band, band.policies) for band in impact(bands=bands).dislocation]
    assert found == list(zip(names, counts, strict=True))


def test_attribution_leaves_out_charges_and_outputs(impact):
    result = impact()
    at = [sum(sum(premiums(rows, stop)) for rows in POLICIES.values()) for stop in range(4)]
    assert (result.overall.old, result.overall.new) == (at[0], at[3])
    assert list(result.coverages) == ["fire", "theft", "minimum"]
    assert [(step.changes, step.titles, step.change) for step in result.attribution.steps] == [
        (["table wall_rate"], ["Construction rates"], at[1] - at[0]),
        (["table age_factor"], ["Age factor table"], at[2] - at[1]),
        (["table tax_rate"], ["Tax rate table"], 0),
        (["rule home.theft_base"], ["Theft base"], at[3] - at[2]),
    ]


def test_an_output_that_a_premium_reads_is_a_cause(write_manual):
    folder = write_manual("""
        edition old
        define fee = 1
        risk r { input n: integer  output mod = 1.1  coverage c = n * mod + fee }
        edition new extends old
        override define fee = 3
        risk r { override output mod = 1.5 }
    """)
    steps = rater.impact(f"{folder}@old", folder, pl.DataFrame({"n": [100]})).attribution.steps
    assert [(s.changes, s.change) for s in steps] == [(["rule fee"], 2), (["output r.mod"], 40)]


def test_diff_lists_charges_and_outputs(write_manual):
    folder = write_manual(EDITIONS)
    diff = rater.diff(f"{folder}@old", folder)
    assert [(each.name, each.kind, each.status) for each in diff.rules] == [
        ("home.theft_base", "step", "changed"),
        ("home.stamp", "charge", "added"),
        ("home.tier", "output", "changed"),
    ]
    assert "tax_rate" in [each.table for each in diff.tables]


def test_what_is_behind_the_largest_changes(impact):
    result = impact(by="tier", weight="copies")
    ranked = sorted(POLICIES, key=lambda n: total(POLICIES[n], "old") / total(POLICIES[n], "new"))
    assert [each.policy for each in result.largest_increases] == ranked[:10]
    for each in (*result.largest_increases, *result.largest_decreases):
        rows = POLICIES[each.policy]
        at = [sum(premiums(rows, stop)) for stop in range(4)]
        steps = zip(["Construction rates", "Age factor table", "Theft base"], at, at[1:])  # noqa: B905
        moved = [(title, after - before) for title, before, after in steps if after != before]
        moved.sort(key=lambda pair: pair[1], reverse=each.change > 0)
        assert [(driver.titles[0], driver.change) for driver in each.drivers] == moved
        assert each.characteristics["built"] == list({str(row["built"]): 0 for row in rows})
        assert each.characteristics["tier"] == list({tier(row): 0 for row in rows})


def test_the_command_and_its_reports(cli, write_manual, tmp_path):
    folder = write_manual(EDITIONS)
    BOOK.write_csv(tmp_path / "book.csv")
    options = "--by tier*walls --exposure earned --losses paid --cap 10 --cap-from expiring"
    command = ["impact", f"{folder}@old", folder, tmp_path / "book.csv", *options.split()]
    command += ["--bands", "-5,5,20"]
    status, text, _ = cli(*command, "-o", tmp_path / "r.html", "-o", tmp_path / "r.xlsx")
    ratio = 100 * total(ROWS, "paid") / total(ROWS, "new", "earned")
    sheets = openpyxl.load_workbook(tmp_path / "r.xlsx")
    cells = [cell for sheet in sheets for row in sheet.values for cell in row]
    page = (tmp_path / "r.html").read_text("utf-8")
    assert status == 0 and float(rounded(ratio, 4) / 100) in cells
    assert f"{rounded(ratio, 1)}%" in text and f"{rounded(ratio, 1)}%" in page
    for shown in (text, page, str(cells)):
        assert "rule home." not in shown
        for words in ("Fire and lightning", "Theft base", "+5% to +20%", "preferred", "Driven by"):
            assert words in shown
    found = json.loads(cli(*command, "--json")[1])
    assert found["segments"]["tier*walls"][0]["values"] == ["preferred", "masonry"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "teir"}, "Did you mean tier"),
        ({"by": "age:40,10"}, "rising order"),
        ({"by": "value:100,000"}, "thousands separators"),
        ({"by": "age:"}, "lacks its edges"),
        ({"by": "walls:1,2"}, "holds no numbers"),
        ({"by": "age*tier*walls"}, "more than two"),
        ({"bands": "5,lots"}, "'lots'"),
        ({"cap_from": "expiring"}, "needs a cap"),
        ({"losses": "walls"}, "In row 1 of the book, walls '.*' is not an amount"),
        ({"exposure": "earned", "weight": "earned"}, "both the weight and the exposure"),
    ],
)
def test_bad_options(impact, options, message):
    with pytest.raises(rater.RaterError, match=message):
        impact(BOOK.head(5), attribution=False, **options)


def test_a_bad_exposure_leaves_its_policy_out(impact):
    book = BOOK.head(3).drop("policy_id").with_columns(earned=pl.Series(["1", "-1", None]))
    assert [each.reason for each in impact(book, exposure="earned").excluded.first] == [
        f"earned {text!r} is not an exposure: a number, zero or more" for text in ("-1", "")
    ]


@pytest.mark.parametrize("style", [Style(), Style("."), Style(","), Style(semicolons=True)])
@pytest.mark.parametrize("places", [0, 2, 6, 15])
def test_a_column_is_read_as_its_cells_are(style, places):
    texts = ["7", "-0.05", "1.250", "1,5", "$1,234.56", "0.1234565", "9999999999.99", "", "x", "-0"]
    chance = random.Random(2)
    texts += [str(chance.uniform(-1, 1) * 10 ** chance.randint(-3, 11)) for _ in range(300)]
    texts += ["-2.5", "0.125", "1.1500000000000001", "2.6749999999999998", "4924.010000000009"]
    numbers, found, readable = read_numbers(pl.Series(texts), style, places)
    read = [
        D(int(n)).scaleb(-found) if ok else None for n, ok in zip(numbers, readable, strict=True)
    ]
    assert read == [read_cell(text, style, places) for text in texts]
