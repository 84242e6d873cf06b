"""Impact, solve, diff, pages and show, where each policy has an edition of its own."""

import json
import random
from collections import Counter
from decimal import Decimal

import polars as pl
import pytest
from boat_program import BOOK, IN_2025, IN_2026, RULES, boat_premium, policy_premium

import rater


def write(folder, rules):
    folder.mkdir()
    (folder / "rules.rater").write_text(rules)
    return folder


@pytest.fixture(scope="module")
def boats(tmp_path_factory):
    return write(tmp_path_factory.mktemp("program") / "boats", RULES)


@pytest.fixture(scope="module")
def filing(boats):
    return rater.load(f"{boats}@on:2025-06-30"), rater.load(f"{boats}@on:2026-06-30")


def steps_of(steps):
    return {", ".join(step.changes): step.change for step in steps}


# From mid-2025 to mid-2026:
#   F1  160 + 35 = 195          240 + 35 = 275         base +32, load +48
#   F2  90 + 360 + 60 = 510     112.5 + 540 + 60       base +72, load +130.50
#   M1  300 + 10 = 310          396 + 12 = 408         base +60, load +36, fee +2
#   M2  100 + 10 = 110          110 + 12 = 122         load +10, fee +2
#   W1  200 + 10 = 210          the same


def test_the_attribution_of_a_filing_adds_each_change_up_across_states(filing):
    result = rater.impact(*filing, BOOK, by="state", cap=10)
    assert (result.overall.old, result.overall.new) == (1335, Decimal("1727.50"))
    assert list(steps_of(result.attribution.steps).items()) == [
        ("table base", 164),
        ("rule load", Decimal("224.50")),
        ("coverage policy.fee", 4),
    ]
    by_state = [(segment.value, segment.change) for segment in result.segments["state"]]
    assert by_state == [("FL", Decimal("282.50")), ("MI", 110), ("WI", 0)]
    assert result.capping.overall.new == Decimal("1.1") * (1335 - 210) + 210
    drivers = {policy.policy: steps_of(policy.drivers) for policy in result.largest_increases}
    assert drivers["F2"] == {"table base": 72, "rule load": Decimal("130.50")}
    assert drivers["M2"] == {"rule load": 10, "coverage policy.fee": 2}


def test_each_pair_of_editions_has_its_change_and_its_policies_left_out(filing):
    result = rater.impact(*filing, BOOK)
    pairs = [
        (pair.old_edition, pair.new_edition, pair.policies, pair.left_out, steps_of(pair.steps))
        for pair in result.editions
    ]
    assert pairs == [
        ("fl-2025", "fl-2026", 2, 0, {"table base": 104, "rule load": Decimal("178.50")}),
        ("lakes-2025", "lakes-2025", 1, 0, {}),
        (
            "lakes-2025",
            "mi-2026",
            2,
            0,
            {"table base": 60, "rule load": 46, "coverage policy.fee": 4},
        ),
        (None, None, 0, 1, {}),
        (None, "me-2026", 0, 1, {}),
    ]
    assert result.new_edition.notes == ["boats@cw-2026: Motor boats cost more."]
    assert (result.excluded.new_only, result.excluded.neither) == (1, 1)
    assert result.to_frame("editions")["change"].sum() == Decimal("392.50")


def test_on_level_factors_go_from_each_policys_own_edition(boats):
    result = rater.impact(f"{boats}@by:start", boats, BOOK)
    factors = {(pair.old_edition, pair.new_edition): pair.factor for pair in result.editions}
    assert factors["fl-2025", "fl-2026"] == round(Decimal(275) / 195, 6)
    assert factors["lakes-2025", "mi-2026"] == round(Decimal(408) / 310, 6)
    assert factors["fl-2026", "fl-2026"] == 1
    assert steps_of(result.attribution.steps) == {
        "table base": 92,
        "rule load": 84,
        "coverage policy.fee": 2,
    }
    with pytest.raises(rater.BookError, match="no column 'start' to take dates from"):
        rater.impact(f"{boats}@by:start", boats, BOOK.drop("start"))


def test_one_side_may_be_a_single_edition(boats, filing):
    old, _ = filing
    result = rater.impact(old, f"{boats}@mi-2026", BOOK)
    assert (result.overall.old, result.overall.new) == (420, 530)
    assert result.excluded.old_only == 3
    # What Florida's exceptions add to the countrywide rules.
    result = rater.impact(f"{boats}@cw-2025", old, BOOK)
    moving = {name: change for name, change in steps_of(result.attribution.steps).items() if change}
    assert moving == {"table age_factor": -40 + 90, "new coverage boat.storm": 75}


def test_segments_follow_each_editions_own_rows_and_steps(filing):
    by = ["age_factor", "surge", "rating_edition", "old.rating_edition"]
    result = rater.impact(*filing, BOOK, by=by, attribution=False)
    rows = {name: {each.value: each.rows for each in result.segments[name]} for name in by}
    assert rows == {
        "age_factor": {"0-4": 1, "5-9": 1, "0-9": 2, "10+": 2},
        "surge": {"25": 3, None: 3},
        "rating_edition": {"lakes-2025": 1, "fl-2026": 3, "mi-2026": 2},
        "old.rating_edition": {"fl-2025": 3, "lakes-2025": 3},
    }


def test_a_long_weighted_book_agrees_with_arithmetic(filing, without_kernels):
    chance = random.Random(1)
    rows = []
    expected = Counter()
    for number in range(900):
        state = chance.choice(list(IN_2025))
        fleet = [(chance.choice(["sail", "motor"]), chance.randrange(20)) for _ in range(3)]
        fleet = fleet[: chance.randint(1, 3)]
        weights = [chance.randint(1, 4) for _ in fleet]
        for boat, weight in zip(fleet, weights, strict=True):
            rows.append((f"P{number}", state, *boat, weight))
            expected["old"] += weight * boat_premium(IN_2025[state], *boat, len(fleet))
            expected["new"] += weight * boat_premium(IN_2026[state], *boat, len(fleet))
        expected["fee"] += 2 * max(weights) if state == "MI" else 0
        expected["old fees"] += 10 * max(weights)
    chance.shuffle(rows)
    book = pl.DataFrame(rows, ["policy_id", "state", "hull", "age", "units"], orient="row")
    result = rater.impact(*filing, book, weight="units")
    steps = steps_of(result.attribution.steps)
    assert result.overall.old == expected["old"] + expected["old fees"]
    assert steps["coverage policy.fee"] == expected["fee"]
    assert steps["table base"] + steps["rule load"] == expected["new"] - expected["old"]


def test_a_fee_of_the_policy_in_one_state_and_of_each_row_in_another(tmp_path):
    folder = write(
        tmp_path / "fees",
        """
        edition cw
        table base[hull]
          | hull | rate   |
          | sail | 100.00 |
        policy { input state: code }
        risk boat { input hull: key of base
                    input dues: integer
                    coverage damage = base[hull] }
        edition fl extends cw for state is "FL"
        policy { coverage fee = 10 }
        edition mi extends cw for state is "MI"
        risk boat { coverage fee = dues }
        """,
    )
    book = pl.DataFrame(
        {
            "policy_id": ["F", "F", "M", "M"],
            "state": ["FL", "FL", "MI", "MI"],
            "hull": "sail",
            "dues": [0, 0, 7, 1],
            "units": [1, 3, 1, 3],
        }
    )
    fees = 10 * 3 + (7 + 1 * 3)
    assert rater.impact(folder, folder, book, weight="units").coverages["fee"].old == fees
    solution = rater.solve(folder, f"{folder}@cw", book, target=0, adjust="base", weight="units")
    assert solution.old_premium == 800 + fees


def test_the_command_writes_every_output(boats, cli, tmp_path):
    BOOK.write_csv(tmp_path / "book.csv")
    names = ["report.html", "report.xlsx", "policies.csv"]
    outputs = [part for name in names for part in ("-o", tmp_path / name)]
    sides = (f"{boats}@on:2025-06-30", f"{boats}@on:2026-06-30")
    status, out, _ = cli("impact", *sides, tmp_path / "book.csv", "--by", "state", *outputs)
    assert status == 1
    assert "boats@on:2025-06-30 to boats@on:2026-06-30" in out
    assert "fl-2025 fl-2026 2 0 705.00 987.50 +282.50 +40.1% 1.400709" in " ".join(out.split())
    assert "By edition" in (tmp_path / "report.html").read_text("utf-8")
    detail = pl.read_csv(tmp_path / "policies.csv")
    editions = {row[0]: row[1:] for row in detail["policy_id", "old_edition", "new_edition"].rows()}
    assert editions["M1"] == ("lakes-2025", "mi-2026")
    assert editions["E1"] == (None, "me-2026")


def test_solve_goes_from_several_editions_but_scales_one(boats, filing):
    old, new = filing
    # Michigan paid 420. With its base rates at 80 and 192 it pays 88 + 316.80 + 24.
    solution = rater.solve(old, f"{boats}@mi-2026", BOOK, target="2.1", adjust="base")
    assert (solution.old_premium, solution.new_premium) == (420, Decimal("428.80"))
    for needs_one in (
        lambda: rater.solve(old, new, BOOK, target=0, adjust="base"),
        lambda: new.tables,
        lambda: new.what_if(steps={"load": "2"}),
    ):
        with pytest.raises(rater.ManualError, match=r"needs one edition.*fl-2026, mi-2026"):
            needs_one()


def test_a_day_with_one_edition_in_force_is_as_good_as_that_edition(boats):
    only_florida = rater.load(f"{boats}@on:2025-01-15")
    assert only_florida.tables["age_factor"].height == 3
    boat = {"state": "FL", "hull": "sail", "age": 5}
    assert only_florida.what_if(steps={"load": "2"}).quote(boat).total == 200 + 35
    with pytest.raises(rater.ManualError, match="needs one edition"):
        _ = rater.load(f"{boats}@on:2020-01-01").tables


def test_a_diff_goes_state_by_state(filing):
    diff = rater.diff(*filing)
    assert [(pair.whom, pair.status) for pair in diff.editions] == [
        ("state FL", "changed"),
        ("state MI", "changed"),
        ("state WI", "unchanged"),
        ("state ME", "added"),
    ]
    cells = [(cell.whom, cell.old, cell.new) for cell in diff.cells if cell.table == "base"]
    assert cells == [("state FL", 200, 240), ("state MI", 200, 240)]
    rules = [(rule.whom, rule.name) for rule in diff.rules]
    assert rules == [("state FL", "load"), ("state MI", "load"), ("state MI", "policy.fee")]
    assert diff.to_frame("rules")["whom"].n_unique() == 2
    assert diff.editions[0].notes == ["Motor boats cost more."]
    assert not rater.diff(filing[1], filing[1])


def test_a_diff_is_true_if_only_a_state_is_added(boats):
    diff = rater.diff(f"{boats}@on:2026-02-15", f"{boats}@on:2026-03-15")
    assert diff
    assert not diff.cells


def test_a_diff_by_date_goes_period_by_period(boats):
    diff = rater.diff(f"{boats}@by:start", boats)
    assert [(pair.whom, pair.status) for pair in diff.editions[:2]] == [
        ("state FL, from 2025-01-01", "changed"),
        ("state FL, from 2026-01-01", "unchanged"),
    ]


def test_a_diff_cuts_ranges_and_crosses_conditions(tmp_path):
    base = """
        edition cw
        define rate = 1
        policy { input size: integer
                 input web: code }
        risk boat { coverage damage = rate }
    """
    old = write(tmp_path / "old", base + "edition a extends cw for size in 1 .. 4")
    new = write(
        tmp_path / "new",
        base
        + """
        edition a effective 2025-01-01 extends cw for size in 3 .. 9
        edition b effective 2026-01-01 extends cw for web is "Y"
        override define rate = 2
        """,
    )
    statuses = {pair.whom: pair.status for pair in rater.diff(old, new).editions}
    assert statuses == {
        "size 1 to 2": "removed",
        "size 3 to 4": "unchanged",
        "size 5 to 9": "added",
        "web Y": "added",
        "size 1 to 2 and web Y; size 3 to 4 and web Y": "changed",
    }


def test_the_diff_command_gives_an_unchanged_state_one_line(boats, cli):
    sides = (f"{boats}@on:2025-06-30", f"{boats}@on:2026-06-30")
    _, out, _ = cli("diff", *sides)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert [line for line in lines if "WI" in line] == ["state WI lakes-2025 lakes-2025 unchanged"]
    assert [line for line in lines if "ME" in line] == ["state ME no edition me-2026 added"]
    assert lines.count("motor 200 240 +20.0%") == 2
    _, out, _ = cli("diff", *sides, "--json")
    assert json.loads(out)["editions"][0]["new"] == "boats@fl-2026"


def test_pages_go_state_by_state(boats, cli, tmp_path):
    page = tmp_path / "pages.html"
    assert cli("pages", boats, "-o", page, "-o", tmp_path / "pages.xlsx")[0] == 0
    for edition in IN_2026.values():
        assert f"{edition}: Sources" in page.read_text("utf-8")
    assert cli("pages", boats, "--against", f"{boats}@on:2025-06-30", "-o", page)[0] == 0
    text = page.read_text("utf-8")
    assert "fl-2026: Changes since boats@fl-2025" in text
    assert "me-2026: Sources" in text
    assert "unchanged, so not printed" in text
    assert "lakes-2025: Sources" not in text
    status, _, error = cli("pages", f"{boats}@on:2020-01-01", "-o", tmp_path / "none.html")
    assert status == 2
    assert "no edition in force" in error


def test_show_prints_the_calendar(boats, cli):
    _, out, _ = cli("show", f"{boats}@on:2026-01-15")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    start = lines.index("Calendar")
    assert lines[start + 1 : start + 8] == [
        "for from until edition",
        "state FL 2025-01-01 2025-12-31 fl-2025",
        "2026-01-01 fl-2026 <- used",
        "state MI 2025-02-01 2026-01-31 lakes-2025 <- used",
        "2026-02-01 mi-2026",
        "state WI 2025-02-01 lakes-2025 <- used",
        "state ME 2026-03-01 me-2026",
    ]
    assert "state" in json.loads(cli("show", boats, "--json")[1])["properties"]
    status, _, error = cli("show", boats, "--table", "base")
    assert status == 2
    assert "needs one edition" in error


def test_a_date_serves_a_manual_that_is_no_program(cli):
    dated = ("ar-personal-auto@on:2008-01-01", "ar-personal-auto@on:2008-06-01")
    assert cli("show", dated[0])[1] == cli("show", "ar-personal-auto@2007-07")[1]
    assert "every policy" in cli("show", "ar-personal-auto@by:start")[1]
    diff = rater.diff(*dated)
    assert (diff.old, diff.new) == ("ar-personal-auto@2007-07", "ar-personal-auto@2008-05")


def test_each_term_is_a_policy_in_impact_and_solve(boats):
    frame = pl.DataFrame(
        {"policy_id": "P", "state": "MI", "hull": "motor", "age": 1}
        | {"start": ["2025-06-01", "2026-06-01"]}
    )
    book = rater.Book(frame, term="start")
    boat = [("motor", 1)]
    old = policy_premium("lakes-2025", boat) + policy_premium("mi-2026", boat)
    result = rater.impact(f"{boats}@by:start", boats, book)
    assert (result.book.policies, result.overall.old) == (2, old)
    assert result.overall.new == 2 * policy_premium("mi-2026", boat)
    assert [policy.policy for policy in result.largest_increases] == ["P (term 2025-06-01)"]
    # At a rate of 210 each term pays 231 + 12, which is the 486 that they paid.
    solution = rater.solve(f"{boats}@by:start", f"{boats}@mi-2026", book, target=0, adjust="base")
    assert (solution.old_premium, solution.new_premium) == (old, 2 * (231 + 12))
