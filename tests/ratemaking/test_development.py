"""Loss development on invented workers compensation triangles, worked out by hand."""

from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from rater import ratemaking as rm

pytestmark = pytest.mark.filterwarnings("error")
PAID = {2021: {12: 100, 24: 150, 36: 165}, 2022: {12: 300, 24: 390}, 2023: {12: 90}}
ROWS = [(year, age, paid) for year, row in PAID.items() for age, paid in row.items()]
POLARS = pl.DataFrame(ROWS, ["year", "age", "paid"], orient="row")
PANDAS = pd.DataFrame(ROWS, columns=["year", "age", "paid"])


def shown(series):
    return " ".join(str(figure) for figure in series.values())


def two_ages(*links):
    """Make a triangle with a year for each pair of losses at 12 and at 24 months."""
    return {year: {12: start, 24: end} for year, (start, end) in enumerate(links, 2010)}


def test_the_simple_average_is_the_default():
    assert shown(rm.loss_development(PAID).average) == "1.400 1.100"
    assert shown(rm.loss_development(PAID, average="volume").to_ultimate) == "1.485 1.100 1.000"


@pytest.mark.parametrize(
    ("options", "simple", "volume"),
    [
        ({}, "1.440", "1.290"),  # 7.2 / 5; 1290 / 1000
        ({"years": "all"}, "1.700", "1.445"),  # 10.2 / 6; 1590 / 1100
        ({"drop_high_low": True}, "1.367", "1.300"),  # 4.1 / 3; 650 / 500
        ({"drop_high_low": True, "years": 4}, "1.300", "1.250"),  # 2.6 / 2; 500 / 400
        ({"drop_high_low": True, "years": 3}, "1.233", "1.175"),  # none dropped: 940 / 800
    ],
)
def test_which_periods_are_averaged(options, simple, volume):
    triangle = two_ages((100, 300), (100, 150), (100, 200), (300, 360), (100, 140), (400, 440))
    assert shown(rm.loss_development(triangle, **options).average) == simple
    assert shown(rm.loss_development(triangle, **options, average="volume").average) == volume


@pytest.mark.parametrize("latest", [0, -40])
def test_a_cell_that_divides_nothing_may_be_zero_or_negative(latest):
    triangle = PAID | {2023: {12: latest}}
    assert shown(rm.loss_development(triangle).to_ultimate) == "1.540 1.100 1.000"
    result = rm.loss_development(two_ages((100, 200), (100, latest)))
    assert result.average["12"] == {0: 1, -40: Decimal("0.8")}[latest]


def test_a_zero_divisor_gives_no_link_ratio_but_counts_in_the_volume():
    triangle = two_ages((100, 150), (0, 30), (0, 0))
    result = rm.loss_development(triangle, average="volume")
    assert (list(result.link_ratios), shown(result.average)) == (["2010"], "1.800")
    with pytest.warns(UserWarning, match=r"^triangle\[2011, 12\] is 0.* to 30\. .*counts it\.$"):
        assert shown(rm.loss_development(triangle).average) == "1.500"


def test_negative_divisors_and_factors_are_used_with_a_warning():
    with pytest.warns(UserWarning, match=r"triangle\[2011, 12\] is -20"):
        result = rm.loss_development(two_ages((100, 150), (-20, 10)), average="volume")
    assert shown(result.average) == "2.000"
    with pytest.warns(UserWarning, match=r"average\[12\] is -0.100"):
        rm.loss_development(two_ages((100, -10)))


@pytest.mark.parametrize(
    ("links", "average"), [([(0, 5), (0, 0)], "simple"), ([(9, 5), (-9, 1)], "volume")]
)
def test_an_average_with_nothing_to_divide_by_must_be_selected(links, average):
    with pytest.raises(rm.ReviewError, match=r"no factor from age 12: .* selected_ratios"):
        rm.loss_development(two_ages(*links), average=average)
    result = rm.loss_development(two_ages(*links), average=average, selected_ratios={12: 2})
    assert (result.average, shown(result.to_ultimate)) == ({}, "2.000 1.000")


@pytest.mark.parametrize(
    ("periods", "ages"),
    [
        (PAID, (1, 2, 3)),
        (PAID, (0, 1, 2)),
        (PAID, (6, 18, 60)),
        (PAID, ("0.5", "1.5", "2.5")),
        (PAID, ("1 year", "2 years", "3 years")),
        (("2023Q3", "2023Q4", "2024Q1"), (3, 6, 9)),
        (("2023-06-30", "2023-12-31", "2024-06-30"), (6, 12, 18)),
        (("2023-01-31", "2023-02-28", "2023-03-31"), (1, 2, 3)),
    ],
)
def test_any_periods_and_ages(periods, ages):
    triangle = {
        period: dict(zip(ages, row.values(), strict=False))
        for period, row in zip(periods, PAID.values(), strict=True)
    }
    assert shown(rm.loss_development(triangle).to_ultimate) == "1.540 1.100 1.000"


@pytest.mark.parametrize("step", [3, 1])
def test_years_valued_each_quarter(step):
    def row(*losses):
        return {step * quarter: amount for quarter, amount in enumerate(losses, 1)}

    triangle = {2022: row(10, 20, 40, 50, 55, 66), 2023: row(10, 30)}
    assert shown(rm.loss_development(triangle).average) == "2.500 2.000 1.250 1.100 1.200"
    with pytest.raises(rm.ReviewError, match=rf"\[2022, {6 * step}\] is a hole"):
        rm.loss_development(triangle | {2021: triangle[2022], 2022: row(10, 20, 40, 50, 55)})


def test_every_age_without_a_factor_is_named_at_once():
    with pytest.raises(rm.ReviewError, match="no factor from age 12 or 24: "):
        rm.loss_development({2021: {12: 0, 24: 0, 36: 0}, 2022: {12: 0, 24: 5}, 2023: {12: 9}})


def test_an_extract_of_the_latest_diagonals():
    with pytest.warns(UserWarning, match=r"triangle\[2021, 12\] is blank"):
        assert (
            shown(rm.loss_development(PAID | {2021: {24: 150, 36: 165}}).average) == "1.300 1.100"
        )


@pytest.mark.parametrize(
    ("frame", "columns"),
    [
        (POLARS, None),
        (POLARS.reverse().lazy(), None),
        (POLARS.cast(pl.Float64), None),
        (POLARS.cast(pl.String), None),
        (POLARS.cast({"paid": pl.Decimal(12, 2)}), None),
        (POLARS.with_columns(year=pl.date("year", 12, 31)), None),
        (POLARS.select(pl.lit("WC"), "paid", "age", "year"), ("year", "age", "paid")),
        (POLARS.pivot("age", index="year"), None),
        (PANDAS, None),
        (PANDAS.iloc[::-1], None),
        (PANDAS.assign(year=[datetime(row[0], 1, 1) for row in ROWS]), None),
        (PANDAS.set_index(["year", "age"]), None),
        (PANDAS.pivot(index="year", columns="age", values="paid"), None),
        (PANDAS.pivot(index="year", columns="age", values="paid").astype("Int64"), None),
        (PANDAS.pivot(index="year", columns="age", values="paid").reset_index(), None),
        (pd.DataFrame.from_dict(PAID, orient="index"), None),
    ],
)
def test_frames(frame, columns):
    result = rm.loss_development(frame, columns=columns)
    assert result.to_ultimate == {"12": Decimal("1.54"), "24": Decimal("1.1"), "36": 1}


def test_a_wide_frame_of_two_ages_is_not_taken_for_a_long_one():
    frame = POLARS.pivot("age", index="year").drop("36")
    assert shown(rm.loss_development(frame).average) == "1.400"


@pytest.mark.parametrize(
    ("triangle", "options", "message"),
    [
        (pl.concat([POLARS, POLARS]), {}, r"\[2021, 12\] is given twice"),
        (POLARS.with_columns(state=pl.lit("OH")), {}, r"name three as columns="),
        (POLARS, {"columns": ("year", "age", "payd")}, "Did you mean paid"),
        (POLARS.select("age", "year", "paid"), {}, r"\[12\] is not under a year"),
        (POLARS.with_columns(age=pl.col("year") + pl.col("age") // 12), {}, "years of valuation"),
        (POLARS.with_columns(pl.col("age").replace(36, None)), {}, "needs a period and an age"),
        (POLARS.with_columns(pl.col("paid").replace(150, None)), {}, r"\[2021, 24\] is a hole"),
        (POLARS.clear(), {}, "triangle is empty"),
        (PAID | {2022: {24: 390}}, {}, r"\[2022, 12\] is a hole"),
        ({2023: {"6 months": 1, "1 year": 2}}, {}, "in one unit"),
        ({"2023Q1": {3: 1, 6: 2}, "2023Q2": {3: 1, 6: 2}, "2023Q4": {3: 1}}, {}, "09-30. is miss"),
        (PAID, {"average": "weighted"}, 'may be "simple" or "volume"'),
        (PAID, {"columns": ("a", "b", "c")}, "is for a frame"),
    ],
)
def test_refusals(triangle, options, message):
    with pytest.raises(rm.ReviewError, match=message):
        rm.loss_development(triangle, **options)


def test_ages_in_years_are_not_taken_for_months():
    losses = {2022: 100, 2023: 100}
    factors = {1: 2, 2: "1.5", 3: 1}
    valued = date(2023, 12, 31)
    assert (
        shown(rm.ultimate_losses(losses, factors, valued, age_unit="years").ultimate) == "150 200"
    )
    with pytest.raises(rm.ReviewError, match="Give age_unit"):
        rm.ultimate_losses(losses, factors, valued)
    with pytest.raises(rm.ReviewError, match="is a lag"):
        rm.ultimate_losses(losses, {0: 3} | factors, valued, age_unit="years")
    with pytest.warns(UserWarning, match="read as months"):
        rm.ultimate_losses(losses, dict.fromkeys(range(1, 25), 1), valued)


LONG = "Volume,Year,Age,Paid\n" + "".join(f"1,{year},{age},{paid}\n" for year, age, paid in ROWS)
COLUMNS = 'columns = ["year", "age", "paid"]'


@pytest.fixture
def develop(edited_review, tmp_path):
    """Adds a step with that file and those options to a review, and gives its factors."""

    def run(text, options):
        step = f'[wc.paid]\nmethod = "loss_development"\ntriangle = "paid.csv"\n{options}\n[tables]'
        review = edited_review(
            ("selections.toml", "[tables]", step), review="wy-commercial-auto/reviews/2022"
        )
        (review / "paid.csv").write_text(text, "utf-8")
        return shown(rm.revise(review, tmp_path / "new").indicated["wc.paid.to_ultimate"])

    return run


@pytest.mark.parametrize(
    ("text", "options", "factors"),
    [
        (LONG, f'{COLUMNS}\naverage = "volume"\nyears = "all"', "1.485 1.100 1.000"),
        (
            "quarter,3,6\n2023Q2,0,20\n2023Q3,100,130\n2023Q4,(5),\n",
            'average = "volume"',
            "1.500 1.000",
        ),
        ("year,1,2\n2022,0,20\n2023,0,\n", "selected_ratios = { 1 = 4 }", "4.000 1.000"),
    ],
)
def test_in_a_review(develop, text, options, factors):
    assert develop(text, options) == factors


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG + "1,2023,12,5\n", COLUMNS, r"(?s)paid.csv:8:.*2023, 12 is given twice"),
        (LONG + "1,2023,,5\n", COLUMNS, "This row needs year and age"),
        (LONG.replace("390", "39o"), COLUMNS, r"(?s)paid.csv:6:.*'39o' is not a number"),
        (LONG.replace("Paid", "Pad"), COLUMNS, "has no paid. Did you mean Pad"),
        (LONG, 'columns = "paid"', "Name three"),
    ],
)
def test_a_bad_long_file(develop, text, options, message):
    with pytest.raises(rm.ReviewError, match=message):
        develop(text, options)
