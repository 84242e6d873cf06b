"""`join(a, b)`, which makes one code of several, and `t[k]."100/300"`, which names a column."""

import pytest
from ways import rate_every_way

import rater

CLASSES = """
table primary[size] gives code
| size  | class |
| light | 011   |
| heavy | 331   |
| odd   | 11    |
table rate[class]
| class     | 100/300 | 25/50 | $1,000 |
| 33121     | 10      | 20    | 1      |
| 01109     | 30      | 40    | 2      |
| all other | 50      | 60    | 3      |
risk truck {
  input size: key of primary
  input secondary: optional code in ("09", "21", "X")
  define class = join(primary[size], secondary)
  output class_code = class
  output statistic = join("CA-", class, if class is "33121" then "a" else "b")
  coverage high = rate[class]."100/300"
  coverage low = rate[class]."25 / 50" + rate[class]."1000"
}
"""


def test_a_join_is_an_output_or_a_key_as_the_manual_spells_it(manual_of):
    pairs = [("heavy", "21"), ("light", "9"), ("light", "x"), ("odd", "21"), ("light", "21")]
    book = [{"size": size, "secondary": secondary} for size, secondary in pairs]
    rated = rate_every_way(manual_of(CLASSES), [*book, {"size": "light"}])
    assert rated.select("class_code", "statistic", "high", "low").rows() == [
        ("33121", "CA-33121a", 10, 21),
        ("01109", "CA-01109b", 30, 42),
        ("011X", "CA-011Xb", 50, 63),
        ("1121", "CA-1121b", 50, 63),
        ("01121", "CA-01121b", 50, 63),
        (None, None, None, None),
    ]
    assert rated["rating_reason"][-1].startswith("secondary is blank")


def test_a_worksheet_shows_the_join_and_the_column(manual_of):
    steps = manual_of(CLASSES).quote({"size": "heavy", "secondary": 21}).steps()
    lines = {(step.name, step.working, step.shown) for step in steps}
    assert ("class", "join(331, 21)", "33121") in lines
    assert ("rate.100/300", "rate[class 33121].100/300", "10") in lines


def test_a_manuals_own_join_and_prefix_keep_their_meanings(manual_of):
    own_function = "define join(a, b) = a + b  risk r { input prefix: integer  coverage c = "
    assert manual_of(own_function + "join(prefix, 2) }").quote({"prefix": 1}).total == 3


def test_an_input_named_join_does_not_hide_the_function(manual_of):
    text = 'risk r { input join: code in (a, b)  output o = join(join, "1")  coverage c = 1 }'
    assert rate_every_way(manual_of(text), [{"join": "B"}], kernels=False)["o"].to_list() == ["b1"]


FIFTY = ", ".join(map(str, range(50)))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("join(a)", "join takes two codes or more"),
        ("join(a, open)", "open can be any code, and join takes only those that the manual lists"),
        ("join(a, 01)", "This is a number, and join takes codes. Write a code in quotes"),
        ("join(a, a, a)", r"can give 125,000 codes \(50 x 50 x 50\), and the limit is 100,000"),
        ('if join(a, "x") is "50x" then a else a', "This is never '50x'"),
        ("t[a]", r'end with ."25" or ."100/300"'),
        ('t[a]."2.5"', 't has no column "2.5"'),
        ('t[a]."100/30"', 'Did you mean "100/300"'),
    ],
)
def test_errors(manual_of, formula, message):
    table = "table t[k]\n| k | 25 | 100/300 |\n| 1 | 1 | 2 |\n"
    inputs = f"input a: code in ({FIFTY})  input open: code"
    risk = f'risk r {{ {inputs}  output o = {formula}  coverage c = t[a]."25" }}'
    with pytest.raises(rater.ManualError, match=message):
        manual_of(table + risk)


def test_outputs_that_list_equal_codes_keep_their_own_spellings(manual_of):
    manual = manual_of("""
        risk truck {
          input zone: code in ("01", "02")
          input tier: code in ("1", "2")
          output zone_code = zone
          output tier_code = tier
          coverage fee = 1
        }""")
    rated = rate_every_way(manual, [{"zone": "1", "tier": "01"}], kernels=False)
    assert rated.select("zone_code", "tier_code").rows() == [("01", "1")]
