"""Grouping by a table whose rows go by the coverage puts each coverage in its own segment."""

import polars as pl
import pytest

import rater

TRAVEL = """
    edition old
    table load[coverage]
      | coverage  | factor |
      | medical   | 1.0    |
      | admin     | 1.0    |
      | all other | 2.0    |
    table limit_factor[limit]
      | limit | factor |
      | 1     | 1      |
      | 2     | 3      |
    table zone_rate[zone]
      | zone | medical | baggage |
      | near | 100     | 10      |
      | far  | 200     | 20      |
    risk trip {
      input zone: code
      input medical_limit: integer = 1
      input baggage_limit: integer = 1
      input bags: yes_no = yes
      coverage medical = zone_rate[zone].medical * load[coverage] * limit_factor[medical_limit]
      coverage baggage when bags =
        zone_rate[zone].baggage * load[coverage] * limit_factor[baggage_limit]
      coverage delay = medical * 0.1 * load[coverage]
      coverage stamp = 1
    }
    policy { coverage admin = 5 * load[coverage] }
    edition new extends old
    override rows of load
      | coverage | factor |
      | medical  | 1.5    |
    risk trip { remove stamp  coverage rescue = 4 }
"""
# The premiums of the two rows are, under the old edition and then the new:
#   medical 100, 150; baggage 60; delay 20, 30; stamp 1, none; rescue none, 4; admin 5
#   medical 200, 300;             delay 40, 60; stamp 1, none; rescue none, 4
BOOK = pl.DataFrame(
    {"policy_id": 1, "zone": ["near", "far"], "baggage_limit": 2, "bags": [True, False], "paid": 9}
)


@pytest.fixture
def impact(write_manual):
    folder = write_manual(TRAVEL)
    return lambda book=BOOK, **options: rater.impact(f"{folder}@old", folder, book, **options)


def figures(segments):
    return {each.value: (each.rows, each.old, each.new) for each in segments}


def test_each_coverage_is_with_the_row_that_it_takes(impact):
    result = impact(by=["load", "limit_factor", "zone_rate", "old.load*zone"])
    assert figures(result.segments["load"]) == {
        "medical": (2, 300, 450),
        "admin": (1, 5, 5),
        "all other": (2, 120, 150),
        None: (2, 2, 8),
    }
    assert figures(result.segments["limit_factor"]) == {
        "1": (2, 300, 450),
        "2": (1, 60, 60),
        None: (2, 67, 103),
    }
    assert figures(result.segments["old.load*zone"])["all other * near"] == (1, 80, 90)
    # Every coverage that uses this table takes the same row of it, so rows stay whole.
    assert figures(result.segments["zone_rate"]) == {"near": (1, 186, 249), "far": (1, 241, 364)}
    taken = result.largest_increases[0].characteristics["load"]
    assert sorted(taken) == ["admin", "all other", "medical"]


def test_coverages_take_their_weights_but_no_losses(impact, tmp_path):
    result = impact(
        BOOK.with_columns(trips=pl.Series([1, 3])), by="load", weight="trips", losses="paid"
    )
    segments = result.segments["load"]
    assert figures(segments)["medical"] == (4, 700, 1050)
    assert figures(segments)["admin"] == (3, 15, 15)
    assert sum(each.new for each in segments) == result.overall.new
    assert {each.experience for each in segments} == {None}
    result.write(tmp_path / "report.html")
    assert "loss ratio by" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_coverage_that_does_not_use_the_table_is_apart(write_manual):
    folder = write_manual("""
        table load[coverage]
          | coverage | factor |
          | medical  | 2      |
        risk trip { input days: integer  coverage medical = days * load[coverage]
          coverage stamp = 1 }
    """)
    segments = rater.impact(folder, folder, pl.DataFrame({"days": [7]}), by="load").segments
    assert figures(segments["load"]) == {"medical": (1, 14, 14), None: (1, 1, 1)}
