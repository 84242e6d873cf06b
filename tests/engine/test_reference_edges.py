"""Tests references between rows where they meet defaults, layers, nesting and mid-term changes.

Every figure here is worked by hand.
"""

import pytest
from ways import rate_every_way

import rater


def rated(manual, rows, *columns, kernels=False):
    """Rate the rows as one policy, and return some columns of the result as a tuple for each."""
    book = rate_every_way(manual, [{"policy_id": 1, **row} for row in rows], kernels)
    return book.select(columns).rows()


def test_a_condition_may_take_another_form_in_each_risk(manual_of):
    manual = manual_of("""
        risk building { input value: integer in 0 .. 999  define line = "property" }
        risk van { input value: integer in 0 .. 999  define line = "auto" }
        risk rider {
          input line: code
          input value: integer in 0 .. 999
          coverage whole = sum(value when line is this.line)
          output rows = sum(1 when line is this.line)
          output least = min(value when line is this.line)
          output over = any(value > 150 when line is this.line)
        }
    """)
    rows = [
        {"risk": "rider", "line": "property", "value": 500},
        {"risk": "rider", "line": "auto", "value": 7},
        {"risk": "rider", "line": "marine", "value": 3},
        {"risk": "building", "value": 100},
        {"risk": "building", "value": 200},
        {"risk": "van", "value": 40},
    ]
    results = rated(manual, rows, "whole", "rows", "least", "over", kernels=True)
    assert results[:3] == [(800, 3, 100, True), (47, 2, 7, False), (3, 1, 3, False)]


def test_risks_that_each_fix_the_key_are_told_apart(manual_of):
    manual = manual_of("""
        risk rider {
          input covers: code
          define line = "none"
          define value = 0
          coverage whole = sum(value when line is this.covers)
          output most = max(value when line is this.covers)
        }
        risk building { input value: integer  define line = "property" }
        risk van { input value: integer  define line = "auto" }
    """)
    rows = [
        {"risk": "rider", "covers": "property"},
        {"risk": "rider", "covers": "auto"},
        {"risk": "building", "value": 100},
        {"risk": "van", "value": 40},
    ]
    assert rated(manual, rows, "whole", "most")[:2] == [(100, 100), (40, 40)]
    rows[0]["covers"] = "marine"
    assert rated(manual, rows, "rating_status")[0] == ("referred",)


def test_another_rows_default_is_no_blank_in_a_lookup(manual_of):
    manual = manual_of("""
        table factor[points]
          | points    | factor |
          | 0         | 10     |
          | not given | 99     |
        risk driver {
          input id: code
          input points: integer = 0
          input claims: optional integer
          coverage towing when claims given = 5
        }
        risk car {
          input driver: optional key of driver.id
          coverage by_default = factor[driver.points]
          coverage by_coverage = factor[driver.towing]
          coverage by_blank = factor[driver.claims]
          output stated = driver.points given
        }
    """)
    rows = [{"risk": "car", "driver": "A"}, {"risk": "car"}, {"risk": "driver", "id": "A"}]
    results = rated(manual, rows, "by_default", "by_coverage", "by_blank", "stated")
    assert results[:2] == [(10, 10, 99, False), (99, 99, 99, False)]


def test_what_the_policy_inherits_is_the_policys_inside_an_aggregate(manual_of):
    manual = manual_of("""
        policy { input load: integer = 1 }
        risk car { input value: integer  coverage damage = load }
        edition 2 extends 1
        policy { override define load = sum(value * inherited) }
    """)
    assert rated(manual, [{"value": 1, "load": 5}, {"value": 10}], "damage") == [(55,), (55,)]


def test_a_pair_may_be_divided_by_a_named_number(manual_of):
    manual = manual_of("""
        define per = 100
        risk site {
          input value: integer in 0 .. 999
          coverage clash = sum(this.value * value / per of site)
        }
    """)
    assert rated(manual, [{"value": 100}, {"value": 300}], "clash") == [(400,), (1200,)]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sum(below(this.value) of car)", "`this.` is unclear"),
        ("driver.damage", "The risk driver has no damage"),
    ],
)
def test_a_formula_with_no_sure_meaning_is_refused(manual_of, formula, words):
    with pytest.raises(rater.ManualError, match=words):
        manual_of(f"""
            define below(limit) = count(car when value < this.limit)
            risk driver {{ input id: code }}
            risk car {{
              input driver: key of driver.id
              input value: integer
              coverage damage = below(value)
              coverage other = {formula}
            }}
        """)


def test_a_nested_row_is_never_cut_loose_from_its_parent(manual_of):
    manual = manual_of("""
        risk depot { input id: optional code }
        risk van {
          input home: optional key of depot.id
          coverage theft = if home given then 50 else 80
        }
    """)
    assert manual.quote({"depot": [{"id": "A", "van": [{}]}]}).total == 50
    with pytest.raises(rater.Invalid, match="Give this depot its id") as caught:
        manual.quote({"depot": [{"van": [{}]}]})
    assert caught.value.faults[0].path == ("depot", 0, "van", 0, "home")


def test_a_coverage_is_fully_earned_only_in_the_risk_that_says_so(manual_of):
    manual = manual_of("""
        risk shop { coverage liability = 100 }
        risk event { coverage liability = 20 fully earned }
    """)
    shop = {"risk": "shop"}
    event = {"risk": "event"}
    half = {"on": "2020-07-02", "effective": "2020-01-01", "expiration": "2021-01-01"}
    assert manual.change([shop, event], None, **half).total == -50
    assert manual.change([shop], [shop, shop, event], **half).total == 50 + 20
