"""A percentage given where a fraction belongs keeps its result, and gets a warning."""

from datetime import date
from decimal import Decimal

import pytest

from rater import ratemaking as rm

pytestmark = pytest.mark.filterwarnings("error")
ONE = {"a": 1}
TRIANGLE = {2022: {12: 100, 24: 130}, 2023: {12: 90}}
WYOMING = "wy-commercial-auto/reviews/2022"


def indication(trend=0, **more):
    """Run an indication that trends a loss cost of 100 for two years, against 100."""
    return rm.statewide_indication({2023: 10}, {2023: 1000}, 100, trend, date(2024, 7, 1), **more)


def test_the_warning_says_what_was_read_and_points_at_the_caller():
    with pytest.warns(UserWarning) as caught:
        assert indication(5).change == 35  # 6 x 6 - 1
    assert [(warning.category, warning.filename, str(warning.message)) for warning in caught] == [
        (
            UserWarning,
            __file__,
            'trend is 5, which is read as 500%. For 5% write 0.05. If you mean it, write "500%".',
        )
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: indication(frequency_trend=-0.5), "frequency_trend .* For -0.5% write -0.005"),
        (lambda: indication(premium_trend={"wages": 0.03}), r"\[wages\] is 0.03.* write 1.05"),
        (lambda: rm.loss_trend(1, 0), "claim_cost is 1, which is read as 100%"),
        (lambda: rm.loss_trend(0, 0, leveraging=91), "For 91% write 0.91"),
        (lambda: rm.weighted_trend(0, 4, 1, {0: 1}), "region is 4"),
        (lambda: rm.loss_development(TRIANGLE, tail=5), "tail is 5.* It is a factor"),
        (lambda: rm.ultimate_losses({2023: 9}, {12: 1}, date(2023, 12, 31), 12), "expense is 12"),
        (lambda: rm.excess_loss_factor({1: 9}, {1: 1}, minimum_median=5), "minimum_median is 5"),
        (lambda: rm.discount_offset({"a": 85}), "For 85% write 0.85"),
        (lambda: rm.increased_limits(ONE, {"a": 100}, "a"), r"factors\[a\] is 100"),
        (
            lambda: rm.apply_changes(*[{"a": 5, "b": 7}] * 3),
            r"changes\[a\] is 5.* Check changes\[b\] too",
        ),
    ],
)
def test_each_kind_of_argument_gets_one_warning(call, message):
    with pytest.warns(UserWarning, match=message) as caught:
        call()
    assert len(caught) == 1


@pytest.mark.parametrize(("trend", "change"), [(0.4, "0.96"), ("10%", "0.21"), ("500%", "35")])
def test_no_warning_for_a_usual_fraction_or_a_percent_sign(trend, change):
    assert indication(trend).change == Decimal(change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trend": -2}, "trend is -200%, and must be above -100%. For -2% write -0.02.$"),
        ({"credibility": 60}, "must be from 0 to 1. For 60% write 0.60.$"),
        ({"credibility": "160%"}, "must be from 0 to 1.$"),
        ({"trend": "five%"}, "is 'five%', and must be a number"),
    ],
)
def test_an_impossible_figure_is_still_refused(arguments, message):
    with pytest.raises(rm.ReviewError, match=message):
        indication(**arguments)


@pytest.mark.parametrize("review", ["ar-personal-auto/reviews/2008-05", WYOMING])
def test_the_shipped_reviews_give_no_warning(review, tmp_path, recwarn):
    rm.revise(review, tmp_path / "new")
    assert [str(warning.message) for warning in recwarn] == []


def test_a_review_names_the_step(edited_review, tmp_path):
    review = edited_review(("selections.toml", "= 1.102", "= 110.2"), review=WYOMING)
    with pytest.warns(UserWarning, match=r"\[liability.off_balance\]: effects") as caught:
        folder = rm.revise(review, tmp_path / "new").folder
    assert caught[0].filename == __file__
    assert "For 110.2% write 1.102" in (folder / "exhibits.html").read_text("utf-8")


def test_a_review_may_mean_a_large_change(edited_review, tmp_path):
    review = edited_review(("selections.toml", '"+10.0%"', '"+150%"'))
    assert rm.revise(review, tmp_path / "new").selected["comp.indication.change"] == Decimal("1.5")


def test_a_review_that_has_the_percent_sign_is_not_told_to_write_a_fraction(
    edited_review, tmp_path
):
    review = edited_review(("selections.toml", '"+10.0%"', '"-110%"'))
    with pytest.raises(rm.ReviewError, match=r"must be above -100%\.$"):
        rm.revise(review, tmp_path / "new")
