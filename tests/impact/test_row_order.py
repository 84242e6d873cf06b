"""An impact and a solve give the same answers in any order of the book's rows."""

import random
from decimal import Decimal as D

import polars as pl
import pytest

import rater
from rater.books.read.memory import frames

MARINA = """
    edition old
    table hull_rate[kind]
      | kind  | rate   |
      | sail  | 100.00 |
      | motor | 170.00 |
    define fee = 10
    risk boat { input kind: code  coverage hull = hull_rate[kind] }
    policy { coverage admin = fee }
    edition fee extends old
    override define fee = 30
    edition both extends fee
    override rows of hull_rate
      | kind  | rate   |
      | motor | 201.00 |
    policy { coverage minimum = max(0, 260 - sum(total)) }
"""


@pytest.fixture
def marina(write_manual):
    folder = write_manual(MARINA)
    return {name: rater.load(f"{folder}@{name}") for name in ("old", "fee", "both")}


@pytest.mark.parametrize("option", ["exposure", "weight"])
@pytest.mark.parametrize("parts", [("1", "0.1"), ("0.1", "1"), ("0", "1", "0.1")])
def test_a_fee_takes_the_largest_weight(marina, tmp_path, option, parts):
    book = pl.DataFrame({"policy_id": "A", "kind": "sail", "part": parts})
    editions = marina["old"], marina["fee"]
    detail = tmp_path / "detail.csv"
    result = rater.impact(*editions, book, by="part", cap=10, detail=detail, **{option: "part"})
    # The boats pay 100 + 10, and the fee goes from 10 to 30.
    assert (result.overall.old, result.overall.new) == (120, 140)
    assert result.filing.maximum_pct == D("16.6667")
    assert (result.coverages["admin"].old, result.coverages["admin"].new) == (10, 30)
    segments = {each.value: (each.old, each.new) for each in result.segments["part"] if each.old}
    assert segments == {"0.1": (10, 10), "1": (110, 130)}
    assert pl.read_csv(detail).select("old", "new", "capped").rows() == [(120, 140, 132)]

    # To come to 162, the boats must pay 132.
    solution = rater.solve(*editions, book, target=35, adjust="hull_rate", **{option: "part"})
    assert (solution.old_premium, solution.new_premium) == (120, 162)


def boats():
    """Make policies whose rows differ in exposure, so that one row of each is the heaviest."""
    chance = random.Random(4)
    rows = []
    for policy in range(30):
        expiring = chance.choice([None, "333.33", "251.07"])
        copies = chance.choice([1, 2])
        for earned in chance.sample(["1", "0.5", "0.3", "0.125", "0"], chance.randint(1, 3)):
            kind = chance.choice(["sail", "motor"] * 15 + ["raft"])
            rows.append((f"P{policy}", kind, earned, copies, expiring, chance.randint(0, 99)))
            expiring = None
    names = ["policy_id", "kind", "earned", "copies", "expiring", "paid"]
    return pl.DataFrame(rows, names, orient="row")


def test_no_figure_depends_on_the_order_of_the_rows(marina, monkeypatch, tmp_path):
    monkeypatch.setattr(frames, "BATCH_ROWS", 7)
    editions = marina["old"], marina["both"]
    basis = {"exposure": "earned", "weight": "copies", "cap": 7, "cap_from": "expiring"}
    further = {"by": ["kind", "total"], "losses": "paid", "charged": "expiring"}

    def answers(book):
        detail = tmp_path / "detail.parquet"
        result = rater.impact(*editions, book, detail=detail, **basis, **further)
        result.book.fingerprint = ""
        result.excluded.first.sort(key=lambda left_out: left_out.policy)
        solution = rater.solve(*editions, book, target=3, adjust="hull_rate", **basis)
        totals = solution.factor, solution.old_premium, solution.new_premium
        assert solution.old_premium == result.capping.overall.old
        return result, pl.read_parquet(detail).sort("policy_id").rows(), totals

    book = boats()
    expected = answers(book)
    assert answers(book.reverse()) == expected
    assert answers(book.sample(fraction=1, shuffle=True, seed=1)) == expected


@pytest.mark.parametrize(("odd", "is_banded"), [(["02134"], False), (["none"] * 2_000, True)])
def test_the_whole_book_says_whether_text_is_numbers(marina, odd, is_banded):
    cells = [str(10_000 + 100 * (row % 150)) for row in range(2_000)] + odd
    found = []
    for ordered in (cells, cells[::-1]):
        book = pl.DataFrame({"kind": "sail", "dock": ordered})
        found.append(rater.impact(marina["old"], marina["fee"], book, by="dock").segments["dock"])
    assert found[0] == found[1]
    assert len(found[0]) == (10 if is_banded else 150) + 1
