"""Impact, solve and reconcile read a column of charged or expiring premiums in one way.

Every car is rated at 100 under the old edition and 120 under the new.
"""

import json
from decimal import Decimal

import polars as pl
import pytest

import rater
from rater.books.read import source
from rater.errors import BookWarning

EDITIONS = """
    edition old
    table base[kind]
      | kind | rate   |
      | car  | 100.00 |
    risk car { input kind: code  coverage liability = base[kind] }
    edition new extends old
    override rows of base
      | kind | rate   |
      | car  | 120.00 |
"""


@pytest.fixture
def editions(write_manual):
    folder = write_manual(EDITIONS)
    return f"{folder}@old", f"{folder}@new"


@pytest.fixture
def notes(caplog):
    caplog.set_level("INFO", "rater")
    return caplog


def cars(*policies, **columns):
    """Make a book from each policy's cells in the column `paid`, one for each of its cars."""
    rows = [(f"P{n:03}", "car", paid) for n, cells in enumerate(policies) for paid in cells]
    book = pl.DataFrame(rows, ["policy_id", "kind", "paid"], orient="row")
    return book.with_columns(pl.Series(name, cells) for name, cells in columns.items())


def capped(editions, book, **options):
    return rater.impact(*editions, book, cap=5, cap_from="paid", **options).capping


def totals_read(editions, book):
    """Return the book's total in the column `paid`, as each of its four readers has it."""
    impact = rater.impact(*editions, book, cap=5, cap_from="paid", charged="paid")
    solved = rater.solve(*editions, book, target=0, adjust="base", cap=90, cap_from="paid")
    reconciled = rater.reconcile(editions[0], book, charged="paid")
    return {
        impact.charged.to_old.old,
        impact.capping.overall.old,
        solved.old_premium,
        reconciled.charged,
    }


@pytest.mark.parametrize("cells", [(200, 200), (100, 100), (200, None), (None, 200), (150, 50)])
def test_two_cars_go_from_200_to_210_however_the_premium_is_laid_out(editions, cells, notes):
    overall = capped(editions, cars(cells)).overall
    assert (overall.old, overall.new, overall.change_pct) == (200, 210, 5)
    assert ("paid is repeated on its rows" in notes.text) == (cells == (200, 200))
    assert totals_read(editions, cars(cells)) == {200}


def test_the_command_says_that_a_premium_is_repeated(editions, book, cli):
    path = book("policy_id,kind,expiring\nA,car,200\nA,car,200\n")
    options = ["--cap", "5", "--cap-from", "expiring", "--charged", "expiring", "--json"]
    status, printed, notes = cli("impact", *editions, path, *options)
    figures = json.loads(printed)
    assert (status, figures["capping"]["overall"]["new"]) == (0, 210)
    assert (figures["charged"]["to_new"]["old"], figures["charged"]["to_new"]["new"]) == (200, 240)
    assert "A policy's expiring is repeated on its rows, so it is counted once." in notes


def test_a_solve_runs_from_a_repeated_expiring_premium(editions):
    options = {"target": 4, "adjust": "base", "cap": 5, "cap_from": "paid"}
    solved = rater.solve(*editions, cars((200, 200)), **options)
    assert (solved.old_premium, solved.new_premium) == (200, 208)
    assert solved.manual.tables["base"]["rate"].to_list() == [104]


def test_equal_amounts_are_added_up_in_a_book_that_gives_each_row_its_own(editions):
    # Alone, the first policy would look repeated: 160 is nearer to 200 than 320 is.
    book = cars((160, 160), (100, 100), (90, 110))
    assert totals_read(editions, book) == {320 + 200 + 200}


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize(
    ("policies", "total"),
    [
        ([(160, 160)] * 10 + [(100, 100)] * 11, 10 * 320 + 11 * 200),
        ([(100, 100)] * 10 + [(200, 200)] * 11, 10 * 100 + 11 * 200),
        ([(100,)] * 20 + [(200, 200)], 20 * 100 + 200),
    ],
)
def test_the_whole_book_overrules_its_first_batch(
    editions, policies, total, scattered, monkeypatch, tmp_path
):
    monkeypatch.setattr(source, "BATCH_ROWS", 8)
    book = cars(*policies)
    if scattered:
        book = book.sample(fraction=1, shuffle=True, seed=1)
    book.write_parquet(path := tmp_path / "book.parquet")
    assert totals_read(editions, path) == {total}
    capped(editions, path, detail=tmp_path / "detail.parquet")
    expiring = pl.read_parquet(tmp_path / "detail.parquet")["expiring"]
    assert (len(expiring), expiring.sum()) == (21, total)


def test_an_overruled_pass_prints_no_detail(editions, monkeypatch, tmp_path, capfd):
    monkeypatch.setattr(source, "BATCH_ROWS", 8)
    cars(*[(100,)] * 20, (200, 200)).write_parquet(path := tmp_path / "book.parquet")
    capped(editions, path, detail="-")
    assert capfd.readouterr().out.count("P000") == 1


def test_a_policy_that_varies_in_a_repeated_column_has_no_amount(editions):
    book = cars((190, 190), (210, 210), (70, 80))
    with pytest.warns(BookWarning, match="varies in 1 policy"):
        impact = rater.impact(*editions, book, cap=5, cap_from="paid", charged="paid")
    assert (impact.charged.to_old.old, impact.charged.policies_without) == (190 + 210, 1)
    assert rater.reconcile(editions[0], book, charged="paid").charged == 190 + 210
    capping = impact.capping
    assert (capping.overall.old, capping.policies_without_expiring) == (190 + 210 + 200, 1)


def test_a_repeated_premium_is_weighted_once(editions):
    book = cars((190, 190), copies=[3, 3], earned=[0.5, 0.5])
    options = {"weight": "copies", "exposure": "earned"}
    impact = rater.impact(*editions, book, cap=5, cap_from="paid", charged="paid", **options)
    assert (impact.capping.overall.old, impact.capping.overall.new) == (285, Decimal("299.25"))
    assert impact.charged.to_old.old == 285


def test_a_repeated_premium_for_rows_of_different_exposures_is_a_lump_sum(editions):
    book = cars((180, 180), earned=[1.0, 0.5])
    assert capped(editions, book, exposure="earned").overall.old == 90 + 45
    charged = rater.impact(*editions, book, charged="paid", exposure="earned").charged
    assert (charged.policies, charged.policies_without) == (0, 1)


def test_an_expiring_premium_of_zero_is_blank(editions, notes):
    # The zeros have no vote, so the last policy is still read as repeated.
    book = cars((0,), (0, 0), (0, 0), (180, 0), (190, 190))
    capping = capped(editions, book)
    start = 100 + 200 + 200 + 180 + 190
    assert (capping.overall.old, capping.overall.new) == (start, start * Decimal("1.05"))
    assert capping.policies_without_expiring == 3
    assert "paid is 0 in 3 policies. That is taken as blank" in notes.text
    notes.clear()
    solved = rater.solve(*editions, book, target=5, adjust="base", cap=5, cap_from="paid")
    assert solved.old_premium == start
    assert notes.text.count("paid is 0 in 3 policies") == 1


def test_a_charged_premium_of_zero_is_an_amount(editions):
    charged = rater.impact(*editions, cars((0,)), charged="paid").charged
    assert (charged.policies, charged.policies_differing, charged.to_old.old) == (1, 1, 0)


def test_a_solve_names_the_column_and_row_of_a_bad_expiring_premium(
    editions, monkeypatch, tmp_path
):
    monkeypatch.setattr(source, "BATCH_ROWS", 8)
    cars(*[("100",)] * 20, ("tbd",)).write_parquet(path := tmp_path / "book.parquet")
    with pytest.raises(rater.BookError, match="In row 21 of the book, paid 'tbd' is not an amount"):
        rater.solve(*editions, path, target=0, adjust="base", cap=5, cap_from="paid")


def test_a_late_cell_settles_the_decimal_mark_for_every_reader(editions, book):
    path = book('kind,paid\ncar,"1,250"\n' + "car,100\n" * 20_000 + "car,99.5\n")
    assert totals_read(editions, path) == {1250 + 2_000_000 + Decimal("99.5")}
