"""Tests editions that price differently while their declarations look alike."""

import json
from decimal import Decimal

import polars as pl
import pytest

import rater
from rater.comparison import compare

KENNELS = """
    edition 1
    table t[a, b]
      | a | b | rate |
      | x | x | 90   |
      | x | y | 100  |
      | y | x | 150  |
      | y | y | 80   |
    risk r { input a: code  input b: code  coverage c = t[a, b] }
"""


def listed(diff):
    return [(rule.name, rule.kind, rule.old, rule.new) for rule in diff.rules + diff.inputs]


@pytest.fixture
def marked_pages(cli, tmp_path):
    def write(old, new):
        assert cli("pages", new, "--against", old, "-o", tmp_path / "pages.html")[0] == 0
        text = (tmp_path / "pages.html").read_text("utf-8")
        assert "No table, rule or input differs" not in text
        return text

    return write


def test_keys_in_another_order(write_manual, marked_pages):
    old = write_manual(KENNELS, "old")
    new = write_manual(KENNELS.replace("table t[a, b]", "table t[b, a]"), "new")
    totals = [rater.load(manual).quote({"a": "x", "b": "y"}).total for manual in (old, new)]
    assert totals == [100, 150]
    assert listed(rater.diff(old, new)) == [
        ("t", "table keys", "a: exact, b: exact", "b: exact, a: exact")
    ]
    assert "it was t[a, b]" in marked_pages(old, new)


def layers(*coverages):
    """Return a manual in which each edition restates one coverage."""
    first, *later = coverages
    text = f"edition 1\nrisk r {{ input n: integer  coverage {first} }}\n"
    for number, coverage in enumerate(later, 2):
        text += f"edition {number} extends {number - 1}\n"
        text += f"risk r {{ override coverage {coverage} }}\n"
    return text


@pytest.mark.parametrize(
    ("old", "new", "old_text", "new_text"),
    [
        (
            ["c when n > 1 = 10", "c = 20"],
            ["c when n > 5 = 10", "c = 20"],
            "c = 20, only when n > 1",
            "c = 20, only when n > 5",
        ),
        (
            ["c when n > 1 = 10", "c when inherited and n < 9 = 15", "c = 20"],
            ["c when n > 5 = 10", "c when inherited and n < 9 = 15", "c = 20"],
            "c = 20, only when inherited and n < 9 (inherited: when n > 1)",
            "c = 20, only when inherited and n < 9 (inherited: when n > 5)",
        ),
        (["c = 10 fully earned", "c = 20"], ["c = 10", "c = 20"], "c = 20 fully earned", "c = 20"),
    ],
)
def test_what_an_override_keeps(write_manual, marked_pages, old, new, old_text, new_text):
    old = f"{write_manual(layers(*old), 'old')}@{len(old)}"
    new = f"{write_manual(layers(*new), 'new')}@{len(new)}"
    diff = rater.diff(old, new)
    assert listed(diff) == [("r.c", "coverage", old_text, new_text)]
    assert diff.rules[0].change_pct is None
    marked_pages(old, new)


def test_a_default_that_builds_on_an_earlier_one(write_manual, marked_pages):
    rules = """
        edition 1
        risk r { input v: integer = 3  coverage c = v }
        edition 2 extends 1
        risk r { override input v: integer = inherited + 1 }
    """
    old = f"{write_manual(rules, 'old')}@2"
    new = f"{write_manual(rules.replace('= 3', '= 7'), 'new')}@2"
    text = "default inherited + 1: a whole number, where inherited is: "
    assert listed(rater.diff(old, new)) == [("r.v", "input", text + "3", text + "7")]
    marked_pages(old, new)


def test_an_input_that_is_a_key_of_another_table(manual_of):
    rules = """
        table small[zone]
          | zone | f |
          | 1    | 2 |
        table large[zone]
          | zone | f |
          | 1    | 2 |
          | 2    | 3 |
        risk r { input zone: key of TABLE  coverage c = large[zone] + small["1"] }
    """
    old, new = (manual_of(rules.replace("TABLE", name), name) for name in ("small", "large"))
    assert listed(rater.diff(old, new)) == [
        ("r.zone", "input", "required: a key of small (1)", "required: a key of large (1 or 2)")
    ]


def test_a_change_in_the_middle_of_a_long_list_of_choices(manual_of):
    choices = ", ".join(f"k{number}" for number in range(40))
    rules = f"risk r {{ input k: code in ({choices})  coverage c = 5 }}"
    diff = rater.diff(manual_of(rules, "old"), manual_of(rules.replace("k20", "z"), "new"))
    assert "k19, k20, k21" in diff.inputs[0].old
    assert "k19, z, k21" in diff.inputs[0].new


def test_parameters_that_are_read_through_this(manual_of):
    rules = """
        risk r { input v: integer
          define cheaper(PARAMETERS) = count(r when v < this.p)
          coverage c = cheaper(v, 0) }
    """
    old = manual_of(rules.replace("PARAMETERS", "p, q"), "old")
    new = manual_of(rules.replace("PARAMETERS", "q, p"), "new")
    assert [(rule.name, rule.kind) for rule in rater.diff(old, new).rules] == [
        ("r.cheaper", "function")
    ]


def test_a_risk_that_declares_nothing(write_manual, marked_pages):
    rules = "default risk r { coverage c = 5 }"
    old = write_manual(rules, "old")
    new = write_manual(rules + " risk trailer { }", "new")
    assert listed(rater.diff(old, new)) == [("trailer", "risk", None, "risk trailer")]
    assert listed(rater.diff(new, old)) == [("trailer", "risk", "risk trailer", None)]
    assert "The risk trailer" in marked_pages(old, new)


def test_a_probe_finds_what_no_declaration_shows(write_manual, marked_pages, cli):
    # `1-5` counts units from the first, and `1.0-5` measures an amount above 1.0.
    rules = """
        table rate[trailers: layers]
          | trailers | each |
          | 1-5      | 40   |
          | over 5   | 0    |
        risk van { input trailers: decimal(1) in 5 .. 5  coverage cargo = round(rate[trailers], 0)
          coverage fee = 10 }
    """
    old = write_manual(rules, "old")
    new = write_manual(rules.replace("1-5", "1.0-5"), "new")
    found = ("van.cargo", "result", "200 for trailers=5.0", "160 for trailers=5.0")
    assert listed(rater.diff(old, new)) == [found]
    assert "changed result van.cargo -20.0%" in cli("diff", old, new)[1]
    assert "160 for trailers=5.0" in marked_pages(old, new)

    # A change that cannot explain it does not hide it.
    new = write_manual(rules.replace("1-5", "1.0-5").replace("= 10", "= 12"), "new")
    assert listed(rater.diff(old, new)) == [("van.fee", "coverage", "fee = 10", "fee = 12"), found]


STABLES = """
    table base[use, age: band]
      | use  | age  | rate |
      | hack | 0-14 | 100  |
      | hack | 15+  | 160  |
      | race | 0+   | 400  |
    policy { input starts: date  coverage fee = if starts < 2025-07-01 then 25 else 30 }
    risk barn { input barn_id: code  input alarm: yes_no  coverage roof = 70 }
    default risk horse {
      input use: key of base  input age: integer in 0 .. 40  input worth: optional integer
      input barn: key of barn.barn_id
      rule too_old: refer "too old" when age > 30
      coverage vet = base[use, age] * (if count(horse) > 1 then 0.9 else 1)
      coverage theft when worth given = worth * (if barn.alarm then 0.01 else 0.02)
      charge tax = round(vet * 5%, 2)
      output tier = if age < 3 then "foal" else "adult" }
"""


@pytest.mark.parametrize(
    ("old", "new", "results"),
    [
        ("| 160", "| 161", ["horse.vet", "horse.tax"]),
        ("0.9", "0.8", ["horse.vet", "horse.tax"]),
        ("0.01", "0.03", ["horse.theft"]),
        ("5%", "6%", ["horse.tax"]),
        ("age < 3", "age <= 3", ["horse.tier"]),
        ("age > 30", "age > 31", ["horse.too_old"]),
        ("2025-07-01", "2025-07-02", ["policy.fee"]),
        ('"foal"', '"FOAL"', []),
    ],
)
def test_probes_alone_find_an_edit(manual_of, monkeypatch, old, new, results):
    monkeypatch.setattr(compare, "differing", lambda old, new: {})
    diff = rater.diff(manual_of(STABLES, "old"), manual_of(STABLES.replace(old, new), "new"))
    assert [rule.name for rule in diff.rules] == results


def table_manual(form, rows):
    lines = "".join(f"| {row.replace(':', '|')} |\n" for row in rows.split("/"))
    kind = "code" if form == "list" else "integer"
    return (
        f"table t[k: {form}]\n| k | rate |\n{lines}"
        f"risk r {{ input k: {kind}  coverage c = round(t[k], 2) }}"
    )


@pytest.mark.parametrize(
    ("form", "rows", "added", "before", "percent"),
    [
        ("next higher", "1000:20/2500:50", "1500:30", 50, -40),
        ("next higher", "1000:20/2500:50", "3000:30", None, None),
        ("next higher", "1000:20/each additional 500:5", "2000:33", 30, 10),
        ("next lower", "1000:20/2500:50", "1500:30", 20, 50),
        ("next lower", "1000:20/2500:50", "500:30", None, None),
        ("interpolated", "1000:20/2000:60", "1500:30", 40, -25),
        ("list", "CA:20/all other:40", "TX:30", 40, -25),
    ],
)
def test_a_new_row_shows_the_figure_that_its_values_had(
    write_manual, cli, form, rows, added, before, percent
):
    key, figure = added.split(":")
    layer = f"\nedition 2 extends 1\noverride rows of t\n| k | rate |\n| {key} | {figure} |\n"
    folder = write_manual(table_manual(form, rows) + layer)
    diff = json.loads(cli("diff", f"{folder}@1", f"{folder}@2", "--json")[1])
    (cell,) = diff["cells"]
    assert (cell["status"], cell["old"], cell["new"]) == ("added", None, int(figure))
    assert cell["substitute"] == before
    assert (f"[{before}" in cli("diff", f"{folder}@1", f"{folder}@2")[1]) == (before is not None)
    assert cell["change_pct"] == diff["tables"][0]["least_pct"] == percent
    (removed,) = rater.diff(f"{folder}@2", f"{folder}@1").cells
    assert (removed.status, removed.old, removed.new) == ("removed", int(figure), None)
    assert removed.substitute == before


def test_a_band_that_is_cut_in_two(manual_of):
    old = manual_of(table_manual("band", "0-9:100/10+:200"), "old")
    new = manual_of(table_manual("band", "0-4:90/5-9:120/10+:200"), "new")
    diff = rater.diff(old, new)
    assert [(cell.keys["k"], cell.old, cell.new, cell.substitute) for cell in diff.cells] == [
        ("0-4", None, 90, 100),
        ("5-9", None, 120, 100),
        ("0-9", 100, None, None),
    ]
    assert (diff.tables[0].least_pct, diff.tables[0].most_pct) == (Decimal(-10), Decimal(20))


def test_a_table_that_only_a_kept_condition_uses_is_still_in_force(manual_of):
    rules = """edition 1
        table sold[boat]
          | boat      | sold |
          | skiff     | 1    |
          | all other | {}   |
        risk hull {{ input boat: code  coverage tow when sold[boat] > 0 = 10 }}
        edition 2 extends 1
        risk hull {{ override coverage tow = 20 }}"""
    old = manual_of(rules.format(0), "old")
    new = manual_of(rules.format(1), "new")
    assert [(cell.table, cell.old, cell.new) for cell in rater.diff(old, new).cells] == [
        ("sold", 0, 1)
    ]
    assert new.rate(pl.DataFrame({"boat": ["barge"]}))["total"].to_list() == [20]
