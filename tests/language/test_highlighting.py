"""The TextMate grammar, whose patterns mean the same to Python as to an editor."""

import json
import re

import pytest
from ways import ROOT

from rater.manual.functions import FUNCTIONS

PATTERNS = json.loads((ROOT / "grammar/rater.tmLanguage.json").read_text("utf-8"))["patterns"]
# Every keyword of the language is in this, and in no other use.
SAMPLE = """
edition 2025-01 effective 2025-01-01 renewals 2025-02-01 until 2025-12-31 extends base@1 what if
edition tx extends base@2 keeping 2025-01 for state is "TX"
include "rules/cars.rater"
override table t[a: list, b: band with gaps, c: next higher, d: interpolated, e: layers across]
  first match gives code from "rates.xlsx" sheet "Base" cite "1" assume "2" note "3" title "4"
table u[a: next lower, b: prefix] from "u.csv"
table v[a as "From" to "To": band] from "v.txt" range "A1:C9" fill down footnotes "*"
override rows of t from "ours.csv" "Remainder" means all other
default risk car { input a: optional decimal(2) rounded in 0 .. 5  input b: key of t  remove x
  define order = rank(car by a descending, b ascending when not a given or a is 1 and yes)
  coverage c = round(a to 5, half up) + round(a, 0, half even) + round(a, 0, down) fully earned
  rule r: refer "a" when if a > 1 then no else invalid "b" }
policy { charge tax = 1  output tier = 2  mix from "mix.csv" }
example "x" gives referred
"""


def scopes(line, patterns=PATTERNS, at=0):
    """Pieces of the line with their scopes: the earliest match wins, then the first listed."""
    while found := [
        (match, rule)
        for rule in patterns
        if (match := re.compile(rule.get("match") or rule["begin"]).search(line, at))
    ]:
        match, rule = min(found, key=lambda each: each[0].start())
        at = match.end()
        if "begin" in rule:
            end = re.compile(rule["end"]).search(line, at)
            yield line[match.start() : end.end()], rule["name"]
            yield from scopes(line[: end.start()], rule["patterns"], at)
            at = end.end()
        elif "name" in rule:
            yield match[0], rule["name"]
        for group, capture in rule.get("captures", {}).items():
            yield match[int(group)], capture["name"]


def test_the_keywords_are_those_of_the_language():
    lark = re.sub(r"(?m)^//.*| /.*/$", "", (ROOT / "grammar/manual.lark").read_text("utf-8"))
    pieces = (piece for line in SAMPLE.splitlines() for piece in scopes(line))
    marked = " ".join(text for text, scope in pieces if scope.startswith(("keyword", "storage")))
    assert set(re.findall("[a-z]+", marked)) == set(re.findall('"([a-z]+)"', lark))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_marked_only_where_it_is_called(name):
    assert [scope for text, scope in scopes(f"{name}({name})") if text == name] == [
        "support.function.rater",
        "variable.other.rater",
    ]


@pytest.mark.parametrize(
    ("line", "text", "scope"),
    [
        ("define a = sum(x of claim when id is this.id)", "this", "variable.language"),
        ("define a = rank(car by cost descending)", "rank", "support.function"),
        ("define a = charge * output", "charge", "variable.other"),
        ("define a = table is 1", "is", "keyword.operator.word"),
        ("charge tax when taxed = 2% * policy_total", "tax", "entity.name.function"),
        ("define a = base[zone].default", "default", "variable.other.member"),
        ("input a: optional limit", "limit", "support.type"),
        ("input a: integer in low..high", "high", "variable.other"),
        ('refer "no # of {cars} if" # why', "# why", "comment.line.number-sign"),
        ('refer "no # of {cars} if"', "{cars}", "variable.other.placeholder"),
        ("cite “Page 1” note", "“Page 1”", "string.quoted.double"),
        ("  | All Other | $1,250.50 |", "All Other", "constant.language"),
        ("  | All Other | $1,250.50 |", "$1,250.50", "constant.numeric"),
        ("when day < 2024-07-01", "2024-07-01", "constant.numeric.date"),
        ("when limit is 100/300/50", "100/300/50", "constant.numeric"),
    ],
)
def test_scopes(line, text, scope):
    assert (text, f"{scope}.rater") in scopes(line)
