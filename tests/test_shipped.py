"""The shipped manuals, against the filings' figures and arithmetic done here."""

import csv
from decimal import ROUND_HALF_UP, Decimal

import pytest
from ways import CAR, ROOT

import rater
from rater.manual.editions.folder import shipped_names

D = Decimal
RELATED = ["example-household-auto", "example-fleet-auto"]
PROGRAM = "example-commercial-program"


def test_seven_manuals_ship():
    assert shipped_names() == [
        "ar-personal-auto",
        "example-commercial-auto",
        "example-commercial-program",
        "example-fleet-auto",
        "example-household-auto",
        "example-personal-auto",
        "wy-commercial-auto",
    ]


@pytest.mark.parametrize("name", shipped_names())
def test_check_show_and_every_worksheet(name, cli):
    assert cli("check", name)[0] == 0
    one_edition = f"{name}@tx-2026" if name == PROGRAM else name
    assert "Assumptions" in cli("show", one_edition)[1]
    manual = rater.load(name)
    rows = 150 if name in (*RELATED, PROGRAM) else 400
    for policy in manual.sample(rows, seed=3).partition_by("policy_id"):
        quote = manual.quote(policy.to_dicts())
        sheet = quote.worksheet()
        assert [line.split() for line in sheet.splitlines() if line.startswith("Total")] == [
            ["Total", str(quote.total)]
        ]
        assert ("invented" in sheet) == name.startswith("example")


@pytest.mark.parametrize("name", sorted({*shipped_names()} - {"example-personal-auto"}))
def test_sample_books_are_rated(name):
    assert set(
        rater.load(name).rate(ROOT / "manuals" / name / "sample-book.csv")["rating_status"]
    ) == {"rated"}


@pytest.mark.parametrize("name", RELATED)
def test_a_new_layer_on_related_rows(name, cli, tmp_path):
    assert cli("new", tmp_path / "ours", "--extends", name)[0] == 0
    status, output, _ = cli("check", "--strict", tmp_path / "ours")
    assert (status, "confirmed" in output) == (0, True)


def test_the_territory_24_car(arkansas):
    quote = arkansas.quote(CAR)
    expected = {
        "bi": "245.03",
        "pd": "164.57",
        "med": "43.47",
        "comp": "101.52",
        "coll": "261.11",
        "um": "29.43",
        "umpd": "16.68",
        "uim": "71.38",
    }
    assert {name: str(amount) for name, amount in quote.premiums.items()} == expected
    assert str(quote.total) == "933.19"


def test_a_book_against_plain_arithmetic(arkansas):
    def table(name):
        with open(ROOT / "manuals/ar-personal-auto" / name) as file:
            return {next(iter(row.values())): row for row in csv.DictReader(file)}

    def cents(amount):
        return amount.quantize(D("0.01"), ROUND_HALF_UP)

    base, limits = table("2008-05/liability-base.csv"), table("factors/bi-limits.csv")
    damage, grid = table("2008-05/physical-damage-base.csv"), table("2008-05/coll-relativities.csv")
    deductibles = table("factors/coll-deductibles.csv")
    cars = arkansas.rate(arkansas.sample(5_000)).drop_nulls(["bi", "coll"]).to_dicts()
    assert len(cars) > 3_000
    for car in cars:
        territory, year = (
            car["territory"],
            str(car["model_year"]) if car["model_year"] > 1997 else "1990-1997",
        )
        assert car["bi"] == cents(
            D(base[territory]["bi"]) * D(limits[car["bi_limit"]]["factor"]) * car["class_factor"]
        )
        if car["symbol"] == 27:
            steps = (car["cost_new"] - D("80000.01")) // 10_000 + 1
            relativity = cents((D("2.71") + D("0.35") * steps) * D(grid["8"][year]))
        else:
            relativity = D(grid[str(car["symbol"])][year])
        deductible = D(deductibles[str(car["coll_deductible"])]["relativity"])
        assert car["coll"] == cents(
            D(damage[territory]["coll"]) * relativity * deductible * car["class_factor"]
        )


COMP = {"territory": 21, "comp_deductible": 500}
TRUCK = {"territory": 111, "auto_class": "truck"}
ZONED = {"auto_class": "other_bus", "radius": "Long Distance", "zone": 1}
QUOTES = [
    (
        "ar-personal-auto@2008-05",
        COMP | {"model_year": 1989, "symbol": 21},
        {"comp": "250.75"},
    ),  # 85 x 2.95
    (
        "ar-personal-auto@2008-05",
        COMP | {"model_year": 1975, "symbol": 2},
        {"comp": "10.20"},
    ),  # 85 x .12
    (
        "ar-personal-auto@2007-07",
        COMP | {"model_year": 2010, "symbol": 8},
        {"comp": "91.72"},
    ),  # 83 x 1.105
    (
        "ar-personal-auto@2007-07",
        COMP | {"model_year": 1985, "symbol": 10},
        {"comp": "36.06"},
    ),  # 83 x .80 x .543
    (
        "ar-personal-auto@2007-07",
        COMP | {"model_year": 2008, "symbol": 27, "cost_new": 90000},
        {"comp": "490.53"},
    ),  # 83 x 5.91
    (
        "ar-personal-auto@2008-05",
        {"territory": 33, "bi_limit": "500/500", "um_limit": "75,000"},
        {"bi": "249.60", "um": "17.91"},
    ),
    (
        "ar-personal-auto@2008-05",
        {"territory": 22, "um_csl_limit": "1M", "multi_car": "Y"},
        {"um_csl": "50.78"},
    ),
    (
        "ar-personal-auto@2008-05",
        COMP | {"model_year": 2005, "symbol": 9},
        (rater.Referred, "symbol 9"),
    ),
    (
        "ar-personal-auto@2008-05",
        COMP | {"model_year": 1980, "symbol": 15},
        (rater.Referred, "note (c)"),
    ),
    (
        "ar-personal-auto@2008-05",
        COMP | {"model_year": 2005, "symbol": 27},
        (rater.Invalid, "cost_new is blank"),
    ),
    ("ar-personal-auto@2008-05", COMP, (rater.Invalid, "model_year is blank")),
    (
        "ar-personal-auto@2008-05",
        {"territory": 21, "um_limit": 50000, "umpd_limit": 25000},
        (rater.Invalid, "split um_limit"),
    ),
    (
        "ar-personal-auto@2008-05",
        {"territory": 34},
        (rater.Invalid, "'34' is not allowed: the manual takes 21, 22"),
    ),
    (
        "wy-commercial-auto",
        TRUCK
        | {
            "auto_class": "taxi_limo",
            "liability_limit": 100000,
            "otc": "comp",
            "coll_deductible": 500,
        },
        {"liability": "724.00", "comp": "330.00", "coll": "554.00"},
    ),
    (
        "wy-commercial-auto",
        {
            "risk": "garagekeepers",
            "limit": 60000,
            "basis": "direct_excess",
            "otc": "comp",
            "coll_deductible": 250,
        },
        {"comp": "112.70", "coll": "52.90"},
    ),
    (
        "wy-commercial-auto",
        {
            "risk": "garagekeepers",
            "limit": 60001,
            "basis": "direct_primary",
            "otc": "specified_causes",
        },
        {"specified_causes": "130.00"},
    ),
    (
        "wy-commercial-auto",
        {
            "risk": "trailer_interchange",
            "trailers": 4,
            "days": 30,
            "radius": "intermediate",
            "limit": 25000,
            "otc": "comp",
            "coll_deductible": 500,
        },
        {"comp": "10.08", "coll": "20.40"},
    ),
    (
        "wy-commercial-auto",
        {"risk": "financed_auto", "balance": "1,500.01", "condition": "new", "collision": True},
        {"coll": "38.00"},
    ),
    (
        "wy-commercial-auto",
        {"risk": "dealer", "otc": "fire", "inventory_value": 50000},
        {"fire": "40.00"},
    ),
    (
        "wy-commercial-auto",
        ZONED | {"liability_limit": "100k", "class_factor": "1.5"},
        {"liability": "4114.50"},
    ),
    ("wy-commercial-auto", TRUCK | {"size": "trailer", "um_limit": 100000}, {}),
    ("wy-commercial-auto", TRUCK | {"liability_limit": "$1,000,000"}, (rater.Referred, "Rule 300")),
    ("wy-commercial-auto", TRUCK | {"coll_deductible": 1000}, (rater.Referred, "Rule 298")),
    (
        "wy-commercial-auto",
        TRUCK | {"otc": "comp", "cost_new": 30000},
        (rater.Referred, "Rule 301"),
    ),
    ("wy-commercial-auto", TRUCK | {"otc": "fire"}, (rater.Referred, "otc fire")),
    ("wy-commercial-auto", ZONED | {"med_limit": 5000}, (rater.Referred, "Rule 225")),
    (
        "wy-commercial-auto@prior",
        ZONED | {"otc": "specified_causes"},
        (rater.Referred, "no zone loss cost"),
    ),
    (
        "example-commercial-auto",
        TRUCK | {"liability_limit": "$1,000,000"},
        {"liability": "497.00", "minimum_premium": "3.00", "policy_fee": "50.00"},
    ),  # 180 x 1.55 x 1.78
]


@pytest.mark.parametrize(("label", "policy", "expected"), QUOTES)
def test_quotes(label, policy, expected):
    manual = rater.load(label)
    if isinstance(expected, dict):
        assert {
            name: str(amount) for name, amount in manual.quote(policy).premiums.items()
        } == expected
    else:
        with pytest.raises(expected[0]) as raised:
            manual.quote(policy)
        assert expected[1] in raised.value.reason


INTERCHANGE = {"risk": "trailer_interchange", "trailers": 10, "days": 100, "limit": 20000}
DRIVE_AWAY = {"risk": "drive_away", "basis": "individual", "miles": 300, "price_new": 7000}


@pytest.mark.parametrize("expiration", [None, "2024-07-01", "2025-07-01"])
def test_days_and_trips_are_not_prorated(expiration):
    manual = rater.load("example-commercial-auto")
    term = {"effective_date": "2024-01-01", "expiration_date": expiration}
    for otc in ("comp", "specified_causes"):
        trailers = INTERCHANGE | term | {"radius": "local", "otc": otc, "coll_deductible": 500}
        premiums = manual.quote(trailers).premiums
        assert premiums[otc] == 61  # 1,000 days x .042 x 1.45
        assert premiums["coll"] == 125  # 1,000 days x .086 x 1.45
    trips = DRIVE_AWAY | term | {"trips": 100, "coll_deductible": 500}
    assert manual.quote(trips).premiums["coll"] == 229  # 100 x 1.58 x 1.45


def test_a_relativity_moves_the_premiums_that_it_computes(manual_of):
    manual = manual_of("""edition 1 extends wy-commercial-auto@2022
        override rows of public_off_balance
          | auto_class | liability |
          | taxi_limo  | 1         |""")
    assert (
        manual.quote(TRUCK | {"auto_class": "taxi_limo", "liability_limit": 100000}).total == 797
    )  # 180 x 4.43


def test_show_and_check_cover_titles_charges_and_outputs(cli):
    shown = " ".join(cli("show", "example-household-auto")[1].split())
    car, _, policy = shown.partition("Policy: give these")
    assert "Risk car: Private passenger auto" in car
    assert "birth_date required: a date. (Date of birth)" in car
    assert "charges: car_fee car_fee: Fee for each car outputs: rated_driver, class_code R" in car
    assert "charges: premium_tax outputs: underwriting_tier Tables" in policy
    assert (
        "12 coverages, 2 charges, 3 outputs, " in cli("check", "example-household-auto@2009-07")[1]
    )


def test_show_lists_a_limits_keys_but_not_its_bands(cli):
    shown = " ".join(cli("show", "wy-commercial-auto")[1].split())
    assert "med_limit optional: a limit; the manual lists 5000." in shown
    garage = shown.partition("Risk garagekeepers limit ")[2].partition(" basis ")[0]
    assert garage.startswith("required: a limit")
    assert "lists" not in garage
