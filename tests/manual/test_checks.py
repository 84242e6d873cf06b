"""Manuals that are refused before anything is rated, and the messages that say why."""

import os
import re

import pytest

import rater
from rater import limits


def risk(body):
    """Return a risk with a number `x`, a code `k` and these further declarations."""
    return f"risk r {{ input x: decimal(2) input k: code in (a, b)\n{body} }}"


def table(keys, *rows, lookup="x"):
    """Return an inline table `t`, and a risk whose coverage looks it up by `lookup`."""
    return (
        f"table t[{keys}]\n"
        + "".join(f"| {row} |\n" for row in rows)
        + risk(f"coverage c = round(t[{lookup}], 2)")
    )


# Rules with one error, and words that its message must hold.
BAD = [
    (risk("coverage c = xx"), "There is nothing named xx. Did you mean x?"),
    (risk("coverage c = rond(x)"), "There is no function rond. Did you mean round?"),
    (risk("coverage c = x * k"), "This is a code, where a number belongs."),
    (risk("coverage c when x = 1"), "This is a number, where yes or no belongs."),
    (risk('coverage c when k is "bb" = 1'), "This is never 'bb'. Did you mean b?"),
    (risk("coverage c = x / 3"), "may not terminate. Round it."),
    (risk("coverage c = x * x * x * x"), "has 8 decimal places"),
    (risk("coverage c = x / 0"), "divides by zero"),
    (risk("coverage c = x * 1/12"), "To divide, put spaces around the /."),
    (risk("coverage c = min(x, 2,500)"), "2,500 may be one number or several"),
    (risk("define a = b define b = a coverage c = a"), "a depends on itself: a needs b needs a."),
    ("define f(n) = f(n - 1)\n" + risk("coverage c = f(x)"), "f depends on itself"),
    (risk("coverage c = sum(total)"), "depends on itself"),
    (risk("define idle = nothing coverage c = 1"), "There is nothing named nothing."),
    (risk("input x: integer coverage c = 1"), "x is declared twice."),
    (risk("override coverage c = 1"), "There is no c to override."),
    (
        risk("input n: integer in 1 .. 5 = 9 coverage c = n"),
        "The default must be a whole number from 1 to 5.",
    ),
    (risk("input n: intger coverage c = 1"), "Did you mean integer?"),
    (risk("coverage c = 1") + "policy { coverage p = x }", "x belongs to each row."),
    (risk("coverage c = if x = 1 then 1 else 2"), "To compare two values, write `is`."),
    (risk("coverge c = 1"), "Did you mean `coverage`?"),
    (risk("coverage c when x > 1 orange = 1"), "a word is misspelt"),
    ("edition 1 effective 2024-02-30", "2024-02-30 is no date"),
    ("edition 1 extends 2\nedition 2 extends 1", "cannot extend each other in a circle"),
    ("edition 1 extends ar-personal-auto", "name its edition too"),
    (
        "table idle[a]\n| a | b |\n| 1 | 2 |\n" + risk("coverage c = 1"),
        "No coverage, rule or input uses the table idle.",
    ),
    ('table t[x] from "nowhere.csv"\n' + risk("coverage c = t[x]"), "There is no file"),
    (table("x", "x | f", "1 | 2", "1.0 | 3"), "The table t has 1.0 twice."),
    (table("k", "k | f", "A | 2", "a | 3", lookup="k"), "The table t has a twice."),
    (table("x: band", "x | f", "0-10 | 1", "10-20 | 2"), "The bands 0-10 and 10-20 overlap."),
    (table("x: band", "x | f", "0-10 | 1", "11-20 | 2"), "leave a gap at 10.01."),
    (table("x: band", "x | f", "10-0 | 1"), "'10-0' runs backwards."),
    (table("x: band", "x | f", "young | 1"), "'young' is not a band"),
    (table("x", "x | f", "0-9 | 1"), "declare the key as [x: band]"),
    (risk("coverage c = round(x)"), "as in round(x, 2)"),
    (risk("input p: code = basic coverage c = 1"), 'a code has quotes: "basic"'),
    ("risk r { coverage c = 1", "where a closing '}' should follow"),
    (table("x", "x | f", "1 | 1.O5"), "'1.O5' is not a number."),
    (table("x", "x | f", "1 | ", "2 | 1"), "This cell is empty."),
    (table("x", "x | f", "1 | 2 | 3"), "This row has 3 cells and the header has 2."),
    (table("x", "y | f", "1 | 2"), "needs a column for each key (x)"),
    (table("x", "x | f | g", "1 | 2 | 3"), "Say which column of t: end with .f or .g."),
    (table("x", "x | f", "1 | 2", lookup="x, k"), "The table t is looked up by [x]."),
    (table("x", "x | f", "0+ | 2", lookup="x / 3"), "This key holds a division"),
    (risk("coverage c = " + "-" * 1500 + "x"), "nested more than 1,000 deep"),
    (
        risk(
            "".join(f"define s{n} = s{n + 1}\n" for n in range(1500))
            + "define s1500 = 1 coverage c = s0"
        ),
        "nest over 1,000 deep",
    ),
    (
        "define f0(a) = a\n"
        + "".join(f"define f{n + 1}(a) = f{n}(a + 1) + f{n}(a + 2)\n" for n in range(40))
        + risk("coverage c = f40(x)"),
        "limit of 100,000 parts",
    ),
    (
        risk(
            "input s0: integer"
            + "".join(f" define s{n + 1} = s{n} * s{n}" for n in range(40))
            + " coverage c = s40"
        ),
        "more than 600 digits",
    ),
]


@pytest.mark.parametrize(("rules", "message"), BAD, ids=[message for _, message in BAD])
def test_refused(write_manual, rules, message):
    with pytest.raises(rater.ManualError) as raised:
        rater.load(f"{write_manual(rules)}@1")
    assert message in str(raised.value)
    assert re.search(r"rules\.rater:\d+:\d+: .*\n +\d+ \| .*\n +\| +\^", str(raised.value))


def test_one_run_reports_everything_and_underlines_it(write_manual, cli, monkeypatch):
    folder = write_manual(
        """
        edition 1
        table base[territory] from "base.csv"
        risk car {
          input territory: code
          coverage bi = base[teritory]
          coverage pd = territory * 2
        }
        """,
        base="territory,cost\n21,194\n22,1x5\n21,200\n",
    )
    monkeypatch.chdir(folder.parent)
    status, _, errors = cli("check", "manual")
    assert status == 2
    assert errors.replace(os.sep, "/").splitlines() == [
        "manual/base.csv:3:4: '1x5' is not a number. Write refer where the manual has no price; "
        "a column of text is declared with `gives column: code`.",
        "     3 | 22,1x5",
        "       |    ^^^",
        "",
        "manual/base.csv:4:1: The table base has 21 twice. Keep one.",
        "     4 | 21,200",
        "       | ^^",
        "  manual/base.csv:2:1: first here",
        "     2 | 21,194",
        "       | ^^",
        "",
        "manual/rules.rater:5:22: There is nothing named teritory. Did you mean territory?",
        "     5 |   coverage bi = base[teritory]",
        "       |                      ^^^^^^^^",
        "",
        "manual/rules.rater:6:17: This is a code, where a number belongs.",
        "     6 |   coverage pd = territory * 2",
        "       |                 ^^^^^^^^^",
        "",
        "4 problems shown, in manual@1.",
    ]


def test_examples_that_fail(write_manual, cli):
    examples = """
        example "wrong" { x = 2, k = a } gives c = 5
        example "rated" { x = 2, k = a } gives referred
        example "unrated" { x = 2 } gives c = 4
        example "file" { k = a } from "e.csv"
    """
    status, _, errors = cli(
        "check", write_manual(risk("coverage c = 2 * x") + examples, e="x,c\n1,2\n3,7\n")
    )
    assert status == 2
    for message in (
        "wrong: c comes to 4.00, not 5.",
        "should be referred, but is rated",
        "k is blank",
        "e.csv:3:3: file, line 3",
    ):
        assert message in errors


def test_the_grammar_has_no_conflicts():
    import lark

    from rater.storage import GRAMMAR

    assert lark.Lark(
        GRAMMAR.read_text("utf-8"), parser="lalr", start=["start", "formula"], strict=True
    )


@pytest.mark.parametrize("way", ["parent", "absolute", "link", "include"])
def test_a_manual_reads_nothing_outside_its_folder(write_manual, tmp_path, way):
    outside = tmp_path / "outside.csv"
    outside.write_text("x,f\n1,777\n")
    path = {"absolute": outside.as_posix(), "link": "link.csv"}.get(way, "../outside.csv")
    first = f'include "{path}"' if way == "include" else f'table t[x] from "{path}"'
    folder = write_manual(first + risk("coverage c = t[x]"))
    (folder / "link.csv").symlink_to(outside)
    with pytest.raises(rater.ManualError, match="outside the manual's folder") as raised:
        rater.load(folder)
    assert "777" not in str(raised.value)


@pytest.mark.parametrize(
    ("rules", "cells", "message"),
    [
        ("#" * limits.RULE_FILE_BYTES, "", "larger than the limit of 2,000,000 bytes"),
        ("", "x,f\n" + "1,2\n" * (limits.TABLE_CELLS // 2), "limit of 5,000,000 cells"),
        ("", "x" + ",f" * limits.COLUMNS + "\n1,2\n", "limit of 2,000 columns"),
        ("", "x,f\n1," + "2" * (limits.CELL_LENGTH + 1), "32,767 characters"),
    ],
    ids=["rule file", "cells", "columns", "cell"],
)
def test_limits(manual_of, rules, cells, message):
    with pytest.raises(rater.ManualError, match=message):
        manual_of(f'table t[x] from "t.csv" {risk("coverage c = t[x]")}\n{rules}', t=cells)


def test_an_emptied_rule_file_does_not_hand_over_to_an_older_edition(write_manual):
    (write_manual(risk("coverage c = 1")) / "next.rater").touch()
    with pytest.raises(rater.ManualError, match="is empty"):
        rater.load(write_manual(risk("coverage c = 1")))
