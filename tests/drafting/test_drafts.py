"""`rater new --from`: messy workbooks to a checked draft, and on to a right quote."""

import re
from decimal import Decimal

import pytest
from drafting import messy_workbooks as messy

import rater

# A workbook, its tables' keys, a formula of the draft's steps, a risk and its premium.
CASES = {
    "homeowners": (
        messy.HOMEOWNERS,
        [
            "base_rates[territory, construction across, pc across]",
            "factors_age_of_home[age: band]",
            "factors_deductible_credits[coverage_a: band, deductible across]",
            "factors_optional_coverages[option]",
            "fees[item]",
        ],
        "base_rates_value * factors_age_of_home_factor * factors_deductible_credits_value"
        " + factors_optional_coverages_premium + min(fees_policy_fee, fees_minimum_premium)",
        "territory=2, construction=masonry, pc=PC 7-10, age=55, coverage_a=300000, "
        "deductible=1000, option=Identity theft",
        "914.20",  # 780 x 1.2 x .95 + 0 + 25
    ),
    "workers' compensation": (
        messy.WORKERS_COMP,
        [
            "class_rates[class_code]",
            "premium_discount[standard_premium: layers]",
            "el_limits[limit across]",
            "hazard[state, hazard_group, deductible]",
        ],
        "max(class_rates_min_prem, class_rates_rate * 1000) * el_limits_value * (1 - hazard_credit)"
        " - premium_discount_discount",
        "class_code=5403, limit=500/500/500, state=OK, hazard_group=A, deductible=5000, "
        "standard_premium=11000",
        "8664.08",  # 9,870 x 1.008 x .88 - 91
    ),
    "pets": (
        messy.PETS,
        [
            "rates_monthly_base_rate[rates_monthly_base_rate_row, species across]",
            "rates_pet_age[pet_age: band]",
            "rates_no_of_pets[no_of_pets: band]",
            "zip[zip]",
            "breeds[breed]",
        ],
        "rates_monthly_base_rate_value * rates_pet_age_factor * breeds_factor"
        " + rates_no_of_pets_fee",
        "rates_monthly_base_rate_row=Full, species=dog, pet_age=6, breed=Poodle, no_of_pets=6, "
        "zip=94105",
        "73.88",  # 38 x 1.6 x 1.1 + 5 + 2
    ),
    "cargo": (
        messy.CARGO,
        [
            "cargo_radius_factors[miles: band]",
            "cargo_commodity_rates[commodity_class: list, pounds: band across]",
            "trailers_dry_van[limit, deductible across]",
            "trailers_refrigerated[limit, deductible across]",
        ],
        "100 * cargo_radius_factors_factor * cargo_commodity_rates_value + trailers_dry_van_value"
        " + trailers_refrigerated_value",
        "miles=20, commodity_class=7, pounds=26001, limit=20000, deductible=500",
        "382.50",  # 100 x .9 x .75 + 125 + 190
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_from_a_workbook_to_a_quote(case, tmp_path, cli):
    sheets, tables, formula, inputs, premium = CASES[case]
    source = messy.save(tmp_path / "rates.xlsx", sheets)
    folder = tmp_path / "draft"
    status, report, _ = cli("new", folder, "--from", source)
    assert (status, re.findall(r"^  (\w+\[.*\])  from", report, re.M)) == (0, tables)
    assert (folder / "rates.xlsx").read_bytes() == source.read_bytes()
    assert cli("check", folder, "--strict")[0] == 0
    risk = dict(pair.split("=") for pair in inputs.split(", "))
    with pytest.raises(rater.Referred, match="formula is not written"):
        rater.load(folder).quote(risk)

    (rules,) = folder.glob("*.rater")
    text = rules.read_text("utf-8")
    assert text.count("# GUESS: the range") == len(tables)
    rules.write_text(re.sub(r"if yes then[^}]*", f"round({formula}, 2)\n", text), "utf-8")
    assert rater.load(folder).quote(risk).total == Decimal(premium)


def test_what_is_left_is_named_with_the_reason(tmp_path, cli):
    source = messy.save(tmp_path / "r.xlsx", messy.HOMEOWNERS)
    _, report, _ = cli("new", tmp_path / "draft", "--from", source)
    assert "r.xlsx[Cover] B6:C6: it has no rows below its headings." in report
    assert "r.xlsx[2019 rates]: it is hidden." in report
    assert "r.xlsx[Sheet3]: it is empty." in report
    text = next((tmp_path / "draft").glob("*.rater")).read_text("utf-8")
    assert "#   Prepared by | Pricing" in text and "#   A9: * Wind is excluded" in text
    assert '"Included" means refer  # GUESS' in text


def test_a_page_that_is_copied_from_a_pdf(tmp_path, cli):
    (tmp_path / "marine.txt").write_text(
        "Table 12.A  Base Rates\n\n"
        "Class        Up to $50,000    Over $50,000\n"
        "Cameras           1.25            1.10\n"
        "Fine Arts          .35*            .30\n\n"
        "Table 12.B  Credits\n"
        "Deductible    Credit\n"
        "$   250         0%\n"
        "$ 1,000        12%\n"
    )
    assert cli("new", tmp_path / "draft", "--from", tmp_path / "marine.txt")[0] == 0
    tables = rater.load(tmp_path / "draft").tables
    assert tables["marine_base_rates"].row(2) == ("Fine Arts", "Up to $50,000", Decimal("0.35"))
    assert tables["marine_credits"].rows() == [("$ 250", 0), ("$ 1,000", Decimal("0.12"))]


def test_a_folder_of_files_whose_text_stays_text(tmp_path, cli):
    source = tmp_path / "rates"
    source.mkdir()
    (source / "If.csv").write_text('"A ""title""\nrisk x {}"\nRisk,BI,100/300\na,1,2\nb,3,4\n')
    (source / "2025 ILF.txt").write_text(
        "Limit      Factor\n100/300      1.00\n250/500      1.25\n"
    )
    (source / "twice.csv").write_text("zone,rate\n1,10\n1,20\n")
    (source / "filing.pdf").write_text("%PDF")
    status, report, _ = cli("new", tmp_path / "draft", "--from", source)
    assert status == 0
    assert "filing.pdf: it is no .xlsx" in report and "has 1 twice" in report
    assert list(rater.load(tmp_path / "draft").tables) == ["table_2025_ilf", "if_table"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.xlsx", "There is no file or folder"),
        ("damaged.xlsx", "cannot be read as an Excel workbook"),
        ("old.xls", "Save it as .xlsx"),
        ("prose.csv", "has no table to draft"),
    ],
)
def test_nothing_is_written_from_a_bad_source(name, message, tmp_path, cli):
    if name != "absent.xlsx":
        (tmp_path / name).write_text("Only some words\n")
    status, _, notes = cli("new", tmp_path / "draft", "--from", tmp_path / name)
    assert (status, message in notes, (tmp_path / "draft").exists()) == (2, True, False)
