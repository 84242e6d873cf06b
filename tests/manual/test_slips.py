"""What is legal but almost surely a slip keeps its result, and gets a warning."""

import warnings

import pytest

import rater
from rater.manual.check import check
from rater.manual.editions.folder import find_folder, shipped_names

pytestmark = pytest.mark.filterwarnings("ignore::rater.ManualWarning")


def keyed(key, *cells, type_="integer"):
    rows = "".join(f"| {cell} | {n} |\n" for n, cell in enumerate(cells, 1))
    lookup = f"risk r {{ input k: {type_}  coverage c = round(t[k], 2) }}"
    return f"table t[{key}]\n| k | f |\n{rows}{lookup}"


SKIPPED = """
    table t[age, status, state]
      | age       | status    | state     | charge |
      | Young     | Single    | CA        | 720    |
      | Young     | all other | all other | 300    |
      | all other | all other | all other | 0      |
    risk r {
      input age: code  input status: code  input state: code
      coverage c = t[age, status, state]
    }"""
SLIPS = [
    (SKIPPED, "t[Young, Single, (any other)] skips this row", "| Young     | all other"),
    (keyed("k", "CA, NY, VA", "all other", type_="code"), "is read as one code", "CA, NY, VA"),
    (keyed("k", "1-4", "all other", type_="code"), "[k: band]", "| 1-4 |"),
    (keyed("k: next higher", 100000, 2000000, 300000, 400000), "out of order", "| 2000000 |"),
    (keyed("k: interpolated", 100000, 2000000, 300000, 400000), "out of order", "| 2000000 |"),
    (keyed("k: band", "0-9", "10-19", "all other", type_="decimal(1)"), "gap at 9.1", "| 10-19 |"),
    (keyed("k: band", "10-25k", "over 25k"), "starts at 10, not at 10k", "| 10-25k |"),
    (keyed("k: band", "$2 to $5M"), "Write 2m-5m", "$2 to $5M"),
    ("risk r { input PolicyId: integer  coverage c = PolicyId }", "groups rows", "PolicyId"),
    ("define f(a, a) = a  risk r { coverage c = f(1, 2) }", "two arguments named a", "f(a, a)"),
]


@pytest.mark.parametrize(("rules", "message", "line"), SLIPS, ids=range(len(SLIPS)))
def test_check_shows_the_line(write_manual, cli, rules, message, line):
    folder = write_manual(rules)
    status, _, notes = cli("check", folder)
    first, source, *_ = notes.strip().splitlines()
    assert status == 0 and "warning" in first and message in first and line in source
    assert cli("check", folder, "--strict")[0] == 2


@pytest.mark.parametrize(
    "rules",
    [
        keyed("k: next higher", 300, 200, 100),
        keyed("k", "90019-1234", "all other", type_="code"),
        keyed("k: band", "1-25k", "over 25k"),
        keyed("k: band", "0-499", "500-1k"),
        keyed("k", "25,000", "all other", type_="code"),
        keyed("k", "1-4", "5-8", type_="key of t"),
    ],
)
def test_what_is_no_slip(write_manual, cli, rules):
    assert cli("check", write_manual(rules), "--strict")[::2] == (0, "")


def test_a_documented_result_stays(manual_of):
    assert manual_of(SKIPPED).quote({"age": "Young", "status": "Single", "state": "TX"}).total == 0


def test_the_other_commands_say_so_in_one_line(write_manual, cli, book):
    folder, rows = write_manual(SKIPPED), book("age,status,state\nYoung,Single,CA\n")
    with pytest.warns(rater.ManualWarning, match="has 1 warning"):
        rater.load(folder)
    for command in (("rate", folder, rows), ("impact", folder, folder, rows)):
        status, _, notes = cli(*command)
        assert status == 0 and notes.count("has 1 warning of a likely slip. Run: rater check") == 1


@pytest.mark.parametrize("name", shipped_names())
def test_the_shipped_manuals_have_none(cli, name):
    with warnings.catch_warnings(action="error"):
        assert cli("check", name, "--strict")[::2] == (0, "")


def test_a_percentage_without_its_sign(write_manual):
    folder = write_manual("""
        table credit[size]
          | size | credit |
          | 1    | 0      |
          | 2    | 5.1    |
          | 3    | 6.5%   |
          | 4    | 7.5%   |
        risk a { input size: integer  coverage c = round(100 * (1 - credit[size]), 2) }""")
    with pytest.warns(rater.ManualWarning):
        (warning,) = rater.load(folder)._engine.plan.warnings
    assert "Write 5.1%" in warning.message


def test_a_manual_that_was_clean_is_looked_at_again_once_it_changes(write_manual, monkeypatch):
    rules = 'table t[k] from "t.csv"  risk r { input k: code  coverage c = t[k] }'
    folder = write_manual(rules, t="k,f\n7001,1\n8810,2\n")
    rater.load(folder)
    with monkeypatch.context() as patched:
        patched.setattr("rater.manual.lints.LINTS", None)  # Running the lints would now fail.
        rater.load(folder)
        with pytest.raises(TypeError):
            check(find_folder(str(folder)).edition(None), with_examples=True)

    (folder / "t.csv").write_text("k,f\n7001*,1\n8810,2\n")
    for _ in range(2):
        with pytest.warns(rater.ManualWarning):
            rater.load(folder)

    (folder / "t.csv").write_text("k,f\n7001,1\n8810,2\n")
    rater.load(folder)
    (folder / "2026.rater.txt").write_text("edition 2026 extends 1")
    with pytest.warns(rater.ManualWarning):
        rater.load(folder)
