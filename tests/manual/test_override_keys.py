"""An overriding row replaces the row that a lookup of its key would take, and no other."""

import warnings

import pytest

import rater


@pytest.fixture
def overridden(write_manual):
    """Loads a table of two rows, priced 5 and 6, under a layer that prices one key at 50."""

    def load(input_type, first, second, overriding):
        rules = f"""
            edition 1
            table rate[k]
              | k | rate |
              | {first} | 5 |
              | {second} | 6 |
            risk kiln {{
              input k: {input_type}
              coverage fire = rate[k]
            }}
            edition 2 extends 1
            override rows of rate
              | k | rate |
              | {overriding} | 50 |
        """
        return rater.load(f"{write_manual(rules)}@2")

    return load


def premiums(manual, *keys):
    return [manual.quote({"k": key}).total for key in keys]


@pytest.mark.parametrize("input_type", ["code", "key of rate"])
@pytest.mark.parametrize(("code", "alike"), [("10", "1E1"), ("1000", "1K"), ("1E1", "10")])
def test_a_code_that_reads_as_the_same_number_is_a_row_of_its_own(
    overridden, input_type, code, alike
):
    with warnings.catch_warnings(action="error"):
        manual = overridden(input_type, code, "11", alike)
    assert premiums(manual, code, "11", alike) == [5, 6, 50]


@pytest.mark.parametrize(
    ("input_type", "first", "second", "respelt"),
    [
        ("code", "8B", "9", "8 b"),
        ("code", "021", "22", "21"),
        ("integer", "10", "11", "1E1"),
        ("integer", "25000", "50000", "25k"),
        ("decimal(2)", "0.5", "0.75", "50%"),
        ("limit", "1000000", "2000000", "1M"),
        ("limit", "25/50", "50/100", "25,000/50,000"),
        ("key of rate", "25/50", "50/100", "25,000/50,000"),
        ("yes_no", "yes", "no", "Y"),
        ("date", "2025-01-31", "2025-02-28", "1/31/2025"),
    ],
)
def test_another_spelling_of_a_value_replaces_its_row(
    overridden, input_type, first, second, respelt
):
    with warnings.catch_warnings(action="error"):
        manual = overridden(input_type, first, second, respelt)
    assert premiums(manual, first, second) == [50, 6]
    assert len(manual.tables["rate"]) == 2


def test_a_code_that_only_respells_an_amount_is_warned_of(overridden, cli, tmp_path):
    with pytest.warns(rater.ManualWarning):
        manual = overridden("code", "25/50", "50/100", "25000/50000")
    assert premiums(manual, "25/50", "25000/50000") == [5, 50]
    status, *printed = cli("check", tmp_path / "manual", "--strict")
    assert status != 0
    assert "25000/50000 does not replace the row 25/50" in "".join(printed)


def test_a_diff_and_a_what_if_keep_such_codes_apart(overridden, tmp_path):
    manual = overridden("code", "10", "11", "1E1")
    (cell,) = rater.diff(f"{tmp_path / 'manual'}@1", manual).cells
    assert (cell.keys, cell.status, cell.new) == ({"k": "1E1"}, "added", 50)
    frame = manual.tables["rate"]
    trial = manual.what_if(tables={"rate": frame.with_columns(rate=frame["rate"].scatter(2, 70))})
    assert premiums(trial, "10", "1E1") == [5, 70]


def exception_page(figures, heading, row):
    rows = "".join(
        f"| {key} | {figure} |\n" for key, figure in zip(("NY", "Cook"), figures, strict=True)
    )
    return f"""edition 1
        table t[k]\n| k | f |\n{rows}
        risk r {{ input k: code  coverage c = round(1000 * t[k], 0) }}
        edition 2 extends 1
        override rows of t\n| {heading} |\n| {row} |"""


@pytest.mark.parametrize(
    ("figures", "heading", "row", "words"),
    [
        (("2%", "8%"), "k | f", "NY | 8", "8 is far larger"),
        (("2%", "8%"), "k | f", "NY | 0.94", "0.94 is far larger"),
        (("2%", "8%"), "k | f", "NY | (6%)", "is negative"),
        (("1.40", "0.95"), "k | f", "NY | 160", "160 is far larger"),
        (("1.40", "0.95"), "k | f", "NY | 10%", "10% is far smaller"),
        (("$200", "$350"), "k | f", "NY | +$20", "has a plus sign"),
        (("1.40", "0.95"), "k | f | Action", "NY | 1.40 | Delete", "no column Action"),
        (("1.40", "0.95"), "k | f", "N.Y. | 1.50", "does not replace NY"),
        (("1.40", "0.95"), "k | f", "Cook County | 1.50", "does not replace Cook"),
        (("2%", "8%"), "k | f", "NY | 0.06", None),
        (("1.40", "0.95"), "k | f", "TX | 2.75", None),
        (("$200", "$350"), "k | f", "NY | 0", None),
    ],
)
def test_an_override_that_is_unlike_its_table(write_manual, cli, figures, heading, row, words):
    status, _, notes = cli("check", write_manual(exception_page(figures, heading, row)), "--strict")
    assert (status, notes.count("warning:")) == ((2, 1) if words else (0, 0))
    assert (words or "") in notes
