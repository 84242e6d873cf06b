"""The mistakes of a billing system in plain arithmetic are named, alone and together.

`python tests/reconcile/billing.py 400` makes every one of the mistakes, of which these are some.
"""

import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from billing import LINES, PET_MISTAKES, billed_book, names
from polars import col

import rater
from rater.books.read import source

pytestmark = pytest.mark.usefixtures("without_kernels")


@pytest.fixture(scope="module")
def manuals(tmp_path_factory):
    loaded = {}
    for line, (rules, *_) in LINES.items():
        folder = tmp_path_factory.mktemp(line)
        (folder / "rules.rater").write_text(rules)
        loaded[line] = rater.load(folder)
    return loaded


def found(result):
    return {(cause.kind, cause.subject) for cause in result.causes}


@pytest.mark.parametrize("line", LINES)
def test_a_clean_book_has_no_cause(manuals, line):
    result = rater.reconcile(manuals[line], billed_book(line, 200), charged="billed")
    assert (result.exact, result.causes) == (200, [])


@pytest.mark.parametrize(
    ("line", "mistake"),
    [
        ("pets", "renewals on old"),
        ("pets", "old load"),
        ("pets", "no area on accident"),
        ("pets", "fee for each pet"),
        ("pets", "band edges"),
        ("pets", "short terms"),
        ("pets", "credits added"),
        ("trades", "next lower limit"),
        ("trades", "sales for payroll"),
        ("trades", "truncated"),
        ("trades", "minimum before discount"),
    ],
)
def test_one_mistake_is_the_one_cause(manuals, line, mistake):
    result = rater.reconcile(manuals[line], billed_book(line, 200, mistake), charged="billed")
    (cause,) = result.causes
    assert names(cause, *LINES[line][3][mistake])
    assert (result.unexplained, cause.difference) == (0, result.difference)


def test_three_mistakes_that_overlap_in_premiums_by_coverage(manuals):
    wrong = ("old base", "no age factor", "lost online")
    book = billed_book("pets", 300, *wrong, by_coverage=True)
    columns = {name: f"billed_{name}" for name in manuals["pets"].coverages}
    result = rater.reconcile(manuals["pets"], book, charged=columns)
    assert found(result) == {PET_MISTAKES[name][:2] for name in wrong}
    assert [cause.where for cause in result.causes] == [{}, {}, {"agent": "online"}]
    assert result.unexplained == 0


def test_a_mistake_is_found_under_a_fee_on_every_policy(manuals):
    book = billed_book("pets", 200, "no age factor")
    book = book.with_columns(col("billed") + 17 * col("policy_id").is_first_distinct())
    result = rater.reconcile(manuals["pets"], book, charged="billed")
    assert found(result) == {("omitted", "age_factor"), ("amount per policy", None)}
    assert result.unexplained == 0


def test_a_factor_on_the_whole_book_is_not_taken_for_a_discount_of_the_same_size(manual_of):
    manual = manual_of("""
        risk shed { input feet: integer  input alarm: yes_no
          coverage fire = feet * (if alarm then 0.9 else 1) }""")
    book = pl.DataFrame({"feet": range(100, 500, 4), "alarm": [True, False] * 50})
    billed = col("feet") * pl.when("alarm").then(0.81).otherwise(0.9)
    result = rater.reconcile(manual, book.with_columns(billed=billed), charged="billed")
    assert [(c.kind, c.where, c.ratio) for c in result.causes] == [("factor", {}, Decimal("0.9"))]


SHEDS = """
risk shed {
  input feet: integer
  input alarm: yes_no = no
  coverage fire = feet * (if alarm then 0.9 else 1)
}
"""


def sheds_book():
    """Sheds of 100 to 690 feet, all with alarms, whose credit is lost in those sold in March."""
    lines = ["policy_id,feet,alarm,sold,paid"]
    for number in range(60):
        feet = 100 + 10 * number
        month = number % 3 + 2
        paid = feet if month == 3 else feet * 9 // 10
        lines.append(f"S{number},{feet},yes,{month}/{number // 3 + 1}/2025,{paid}")
    return "\n".join([*lines, "S60,100,yes,2/1/2025,77", "S61,x,no,2/1/2025,100\n"])


def test_a_cause_is_a_sentence_and_each_policy_has_a_line(manual_of, book, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BATCH_ROWS", 25)
    result = rater.reconcile(manual_of(SHEDS), book(sheds_book()), charged="paid")
    (cause,) = result.causes
    lost = sum(range(110, 700, 30)) // 10
    assert (cause.overcharged, cause.undercharged, result.unexplained) == (lost, 0, 1)
    assert cause.description.startswith(
        "Where sold is 2025-03-01 to 2025-03-20, the billing system ignored alarm, and used its "
        f"default of no. That affects 20 policies, charged {lost}.00 too much. For example, policy "
        "S1 is rated at 99.00. This adds 11.00, which makes 110.00, and it was charged 110.00."
    )
    assert "left out the factor 0.9 for alarm" in cause.alternatives
    result.write(tmp_path / "policies.csv")
    lines = (tmp_path / "policies.csv").read_text().splitlines()
    assert lines[:3] == [
        "policy_id,charged,rated,difference,status,cause",
        "S0,90.00,90.00,0.00,matching,",
        'S1,110.00,99.00,11.00,explained,"sold 2025-03-01 to 2025-03-20: ignored alarm, and '
        'used its default of no"',
    ]
    assert lines[-2] == "S60,77.00,90.00,-13.00,unexplained,"
    assert lines[-1].startswith("S61,,,,invalid,")


def test_an_exposure_prorates_the_rated_premium(manual_of, book, cli, write_manual):
    path = book("feet,term,paid\n101,0.5,50.50\n333,0.333,110.89\n200,1,190\n100,half,50\n")
    result = rater.reconcile(manual_of(SHEDS), path, charged="paid", exposure="term", tolerance=0)
    assert (result.policies, result.exact, result.rated) == (3, 2, Decimal("361.39"))
    assert "term 'half' is not an exposure" in result.excluded.reasons[0].reason
    options = ["--charged", "paid", "--exposure", "term"]
    _, printed, notes = cli("reconcile", write_manual(SHEDS), path, *options)
    assert "Rated premiums are multiplied by term." in printed + notes


def test_a_mistake_is_found_in_prorated_premiums(manuals):
    book = billed_book("pets", 200, "short terms", "multi twice")
    book = book.with_columns(term=(col("expires") - col("effective")).dt.total_days() / 365)
    result = rater.reconcile(manuals["pets"], book, charged="billed", exposure="term")
    assert (found(result), result.unexplained) == ({("doubled", "multi_pet")}, 0)


PROGRAM = """
edition cw-2025
table base[size: band]
  | size | rate |
  | 0-49 | 2.00 |
  | 50+  | 1.50 |
define fee = 10
define load = 1
policy { input state: code  input start: date }
risk shed { input size: integer  coverage fire = round(base[size] * size * load, 2) + fee }
edition tx-2025 effective 2025-01-01 extends cw-2025 for state is "TX"
override define load = 1.3
edition ok-2025 effective 2025-01-01 extends cw-2025 for state is "OK"
override define load = 1.1
edition cw-2026 extends cw-2025
override define fee = 25
override rows of base
  | size | rate |
  | 0-49 | 2.40 |
edition tx-2026 effective 2026-03-01 extends cw-2026 keeping tx-2025
edition ok-2026 effective 2026-06-01 extends cw-2026 keeping ok-2025
"""


def program_book(is_new_table, is_new_fee):
    """Bill policies of 2026. Each function takes a state and a day, and says which year it has."""
    draw = random.Random(1)
    rows = []
    for _ in range(200):
        state = draw.choice(["TX", "OK"])
        start = date(2026, draw.randint(1, 12), 10)
        size = draw.randint(10, 90)
        rate = 1.5 if size >= 50 else 2.4 if is_new_table(state, start) else 2
        fire = round(rate * size * {"TX": 1.3, "OK": 1.1}[state], 2)
        rows.append((state, start, size, fire + (25 if is_new_fee(state, start) else 10)))
    return pl.DataFrame(rows, ["state", "start", "size", "billed"], orient="row")


def is_adopted(state, day):
    return day.month >= {"TX": 3, "OK": 6}[state]


def only_texas(state, day):
    return state == "TX" and is_adopted(state, day)


@pytest.mark.parametrize(
    ("name", "table", "fee", "expected"),
    [
        ("@by:start", only_texas, only_texas, ("edition", "ok-2025", {"state": "OK"})),
        ("@by:start", lambda *_: False, is_adopted, ("stale", "base")),
        ("@on:2026-12-31", lambda *_: False, lambda *_: False, ("edition", "ok-2025, tx-2025")),
    ],
)
def test_each_state_of_a_program_has_its_own_editions(write_manual, name, table, fee, expected):
    manual = f"{write_manual(PROGRAM)}{name}"
    result = rater.reconcile(manual, program_book(table, fee), charged="billed")
    (cause,) = result.causes
    assert names(cause, *expected)
    assert result.unexplained == 0
