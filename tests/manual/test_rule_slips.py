"""Rules that mislead, or have no effect, keep their results and are warned of."""

import pytest

import rater
from rater.manual.check import check
from rater.manual.editions.folder import find_folder

pytestmark = pytest.mark.filterwarnings("ignore::rater.ManualWarning")


def warnings_of(folder):
    editions = find_folder(str(folder)).editions.values()
    return list(dict.fromkeys(str(found) for one in editions for found in check(one).warnings))


def barn(rules):
    return f"""risk barn {{
        input on: yes_no  input w: integer in 0 .. 99  output x = on  output y = w
        {rules} }}"""


def kennel(owner="", policy="", top=""):
    return f"""{top}
        risk dog {{ input cost: integer  coverage vet = cost }}
        risk owner {{ {owner} }}
        policy {{ coverage fee = 10  {policy} }}"""


def extra(formula):
    return kennel(policy=f"coverage extra = round({formula}, 2)")


def boat(rules):
    return f"risk boat {{ coverage hull = 100\n{rules} }}"


def overridden_twice(second_row):
    return f"""
        table t[k]
          | k | f |
          | a | 1 |
          | b | 1 |
        risk boat {{ input k: key of t  coverage hull = t[k] }}
        edition 2 extends 1
        override rows of t
          | k | f |
          | a | 2 |
        override rows of t
          | k | f |
          | {second_row} | 3 |"""


TWO_SHARERS = "risk a {{ coverage c = {0} }}  risk b {{ coverage c = {0} }}"
LENGTH = "input feet: integer in 8 .. 60 "
DATED = "edition 1 effective 2025-01-01 " + boat("")

# Each has the words of the warning, the slip, and the same rules as the warning says to write them.
SLIPS = [
    (
        "only under a condition",
        barn("coverage a when on = share(100, w, 0)"),
        barn("coverage a when on = share(100, if on then w else 0, 0)"),
    ),
    (
        "only under a condition",
        barn("define part = share(100, w, 0)  charge a = if on then 0 else -part  coverage b = 1"),
        barn("define v = if not on then w else 0  coverage a = if on then 0 else share(9, v, 0)"),
    ),
    (
        "only under a condition",
        barn("coverage a when w > 5 = 2 * share(100, w, 0)"),
        barn("coverage a = 2 * share(100, w, 0) * (if w > 5 then 1 else 0)"),
    ),
    (
        "rounded again",
        barn("define premium(v) = round(v, 0)  coverage a = premium(share(100, w, 2))"),
        barn("define premium(v) = round(v, 0)  coverage a = premium(share(100, w, 0))"),
    ),
    (
        "a and b each share",
        "define part = share(100, 1, 0) " + TWO_SHARERS.format("part"),
        TWO_SHARERS.format("share(50, 1, 0)"),
    ),
    (
        "0 for every owner. Write sum(vet of dog)",
        kennel("coverage bond = 10% * vet"),
        kennel("coverage bond = 10% * sum(vet of dog)"),
    ),
    (
        "bond is always 0",
        kennel("coverage bond = tenth", "coverage c = sum(tenth)", "define tenth = 10% * vet"),
        kennel("", "coverage c = sum(tenth)", "define tenth = 10% * vet"),
    ),
    ("0 for every owner", extra("count(owner when vet > 0)"), extra("count(dog when vet > 0)")),
    ("counts every owner", extra("average(vet)"), extra("average(vet of dog)")),
    ("counts every owner", extra("min(vet)"), extra("min(vet when vet given)")),
    ("counts every owner", extra("average(total)"), extra("average(total when total > 0)")),
    ("counts every owner", extra("sum(vet + 5)"), extra("sum(vet + 5 of dog)")),
    (
        "counts every owner",
        extra("if any(vet < 50) then 1 else 0"),
        extra("if any(vet < 50 of dog) then 1 else 0"),
    ),
    ("once for each row", extra("sum(vet + fee)"), extra("sum(vet) + fee")),
    ("once for each row", extra("sum((vet - fee) * 5% of dog)"), extra("fee * count(dog)")),
    (
        "once for each row",
        boat("") + "policy { define load = 5  coverage c = sum(hull + load) }",
        boat("") + "policy { define load = 5  coverage c = sum(hull + load of boat) }",
    ),
    (
        "the step of manual@2, and not the coverage of manual@1",
        boat("coverage tax = hull * 10%") + "\nedition 2 extends 1 risk boat { define hull = 0 }",
        boat("coverage tax = hull * 10%")
        + "\nedition 2 extends 1 risk boat { define mast = 0  output m = mast }",
    ),
    (
        "not the earlier condition",
        boat(LENGTH + 'rule long: refer "long" when feet > 40')
        + '\nedition 2 extends 1 risk boat { override rule long: refer "no" when inherited }',
        boat(LENGTH + 'rule long: refer "long" when feet > 40')
        + '\nedition 2 extends 1 risk boat { override rule long: refer "no" when feet > 40 }',
    ),
    (
        "c never applies",
        boat(LENGTH + "coverage c when feet < 12 and feet > 40 = 5"),
        boat(LENGTH + "coverage c when feet < 12 or feet > 40 = 5"),
    ),
    (
        "long never applies",
        boat(LENGTH + 'rule long: refer "long" when feet > 60'),
        boat(LENGTH + 'rule long: refer "long" when feet >= 60'),
    ),
    (
        "c never applies",
        boat('input k: code  coverage c when k is "a" and k is "b" = 5'),
        boat('input k: code  coverage c when k is "a" or k is "b" = 5'),
    ),
    (
        "c never applies",
        boat("") + "policy { input n: integer  output c when n not given = 5 }",
        boat("") + "policy { input n: optional integer  output c when n not given = 5 }",
    ),
    ("reads the input feet", boat(LENGTH), boat(LENGTH + 'assume "It is only reported."')),
    (
        "reads the input feet",
        boat(LENGTH) + "policy { coverage c = sum(total) }",
        boat(LENGTH) + "policy { coverage c = sum(feet) }",
    ),
    (
        "an answer of no too",
        boat("input tow: optional yes_no  coverage c when tow given = 5"),
        boat("input tow: yes_no = no  coverage c when tow = 5"),
    ),
    (
        "default is never used",
        boat("input n: integer = 5  coverage c when n given and n > 0 = n"),
        boat("input n: integer = 5  coverage c when n > 0 = n"),
    ),
    (
        "default is never used",
        boat("coverage c = if n not given then 0 else n") + "policy { input n: integer = 5 }",
        boat("coverage c = if n given then 2 * n else n") + "policy { input n: integer = 5 }",
    ),
    (
        "Nothing uses credit",
        boat("define size = 1  define credit = size * 5%"),
        boat("define size = 1  define credit = size * 5%  output shown = credit"),
    ),
    (
        "never uses its argument b",
        boat("define f(a, b) = a  coverage c = f(1, 2)"),
        boat("define f(a) = a  coverage c = f(1)"),
    ),
    (
        "`fully earned` has no effect",
        boat("coverage c = fee  define fee = 5 fully earned"),
        boat("coverage c = fee fully earned  define fee = 5"),
    ),
    (
        "withdraws this c",
        boat("input c: code") + "\nedition 2 extends 1 risk boat { coverage c = 5  remove c }",
        boat("input c: code") + "\nedition 2 extends 1 risk boat { remove c  coverage c = 5 }",
    ),
    ("what this one gives for t[a]", overridden_twice("a"), overridden_twice("b")),
    (
        "gives k twice",
        boat("input k: code") + 'example "e" { k = a, k = b } gives hull = 100',
        boat("input k: code") + 'example "e" { k = a } { k = b } gives hull = 200',
    ),
    (
        "edition 2: it extends another",
        DATED + "\nedition 2 extends 1",
        DATED + "\nedition 2 extends 1 what if",
    ),
    (
        "edition 2: 4 starts on the same day",
        DATED + "\nedition 2 effective 2026-01-01 extends 1\nedition 3 extends 1"
        "\nedition 4 effective 2026-01-01 extends 3",
        DATED + "\nedition 2 effective 2026-01-01 extends 1"
        "\nedition 4 effective 2026-01-01 extends 2",
    ),
]


@pytest.mark.parametrize(("words", "slip", "cured"), SLIPS, ids=range(len(SLIPS)))
def test_a_slip_is_warned_of_once_and_its_cure_is_quiet(write_manual, words, slip, cured):
    (warning,) = warnings_of(write_manual(slip))
    assert words in warning
    assert warnings_of(write_manual(cured)) == []


ORDINARY = [
    barn("coverage a when w > 0 = share(100, w, 0)"),
    barn("coverage a when count(barn) > 1 = share(100, w, 0)"),
    barn("coverage fire when on = w  coverage a when fire given = share(-10, fire, 0)"),
    barn("define part = share(-10, w, 0)  coverage a when part is not 0 = part"),
    barn("define part = share(9, w, 0)  coverage a when on = part  coverage b when not on = part"),
    barn("coverage a when on = share(1000000, w, 0) * w"),
    extra("sum(vet) + max(vet) + sum(total) + sum(vet * fee)"),
    extra("if any(vet > 0) then 1 else 0"),
    kennel("coverage bond = 5", "coverage c = min(total) + min(vet + bond)"),
    kennel("coverage bond = 5", "coverage c = sum(both)", "define both = vet + bond"),
    boat("") + "policy { input ded: integer  coverage c = sum(hull - ded) }",
    boat("input tow: integer  coverage tow = tow * 2  coverage c = tow"),
    boat("input tow: integer  output n = tow")
    + "\nedition 2 extends 1 risk boat { coverage tow when tow > 0 = tow }",
    boat("input tow: yes_no  output n = tow")
    + "\nedition 2 extends 1 risk boat { coverage tow when tow = 5  coverage c when tow = 1 }",
    boat(LENGTH + "define offered = no  coverage c when offered and feet > 9 = 5"),
    boat(LENGTH + "coverage c when feet >= 20 and feet <= 20 = 5"),
    boat(LENGTH + "coverage c when feet > 40 = 5")
    + "\nedition 2 extends 1 risk boat { override input feet: integer in 8 .. 30 }",
    boat(LENGTH + "coverage c = feet") + "\nedition 2 extends 1 risk boat { remove c }",
    boat(LENGTH) + "\nedition 2 extends 1 risk boat { coverage c = feet }",
    boat("input boat_id: integer  input name: code") + "policy { input effective_date: date }",
    boat(LENGTH + 'define most = 40  rule long: refer "over {most}" when feet > 40'),
]


@pytest.mark.parametrize("rules", ORDINARY, ids=range(len(ORDINARY)))
def test_ordinary_rules_are_quiet(write_manual, rules):
    assert warnings_of(write_manual(rules)) == []


def test_a_share_adds_up_once_its_weight_has_the_condition(manual_of):
    barns = [{"on": True, "w": 3}, {"on": False, "w": 1}]
    _, slip, cured = SLIPS[0]
    assert manual_of(slip).quote(barns).total == 75
    assert manual_of(cured).quote(barns).total == 100


def test_a_bureaus_new_input_does_not_capture_a_coverage_in_silence(write_manual):
    next_edition = "\nedition 2 extends 1 risk boat { input towing: integer = 0 }"
    write_manual(boat("") + next_edition, name="bureau")
    company = """edition 1 extends bureau@{0}
        risk boat {{ coverage {1} = 20  coverage tax = {1} * 10% }}"""
    assert warnings_of(write_manual(company.format(1, "towing"))) == []
    (warning,) = warnings_of(write_manual(company.format(2, "towing")))
    assert "the input of bureau@2, and not the coverage of manual@1" in warning
    renamed = write_manual(company.format(2, "tow"))
    assert warnings_of(renamed) == []
    assert rater.load(renamed).quote({}).premiums["tax"] == 2


def test_a_rule_file_that_nothing_reads(write_manual):
    folder = write_manual(boat(""))
    files = {
        "rules/fees.rater": "policy { coverage fee = 5 }",
        "old/2020.rater": "edition 2020",
        "review/selections.toml": "",
        "review/rules.rater": "define x = 1",
        "2.rater.txt": "edition 2",
    }
    for relative, text in files.items():
        (folder / relative).parent.mkdir(exist_ok=True)
        (folder / relative).write_text(text)
    misnamed, left_out = warnings_of(folder)
    assert "Rename it 2.rater" in misnamed
    assert 'Add include "rules/fees.rater"' in left_out
    (folder / "2.rater.txt").unlink()
    assert warnings_of(write_manual('include "rules/fees.rater" ' + boat(""))) == []
