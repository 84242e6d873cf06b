"""Layouts that companies print: each is declared or drafted, and gives the page's figure."""

import re

import pytest
from drafting.messy_workbooks import save
from manual.printed_pages import figure, load_quietly, offered, write_table

import rater

_ = None
ZIPS = {
    "A1": [["Territory Definitions"], ["First three digits of ZIP code"]],
    "A4": [["ZIP Prefix", "Factor"], ["010-013", 1.1], ["018, 019", 1.2], ["026*", 1.3]],
    "A8": [["900xx-902xx", 1.4], ["All Other", 1]],
}
CLASSES = {
    "A1": [
        ["Description", "Class Code", "Rate No.", "Rate", "Base Code"],
        ["OFFICES"],
        ["Accountants", "06361", "01", 11, "LOI"],
        ["Lawyers", "06612", "01", '"', '"'],
        ["RETAIL"],
        ["Bakeries", "07131", "03", 3, "LOI"],
        ["Florists (1)", "59685", "02", 14, '"'],
        ["CONTRACTORS"],
        ["Painters", "76052", "02", 15, "PAY"],
    ],
    "merged": ["A2:E2", "A5:E5", "A8:E8"],
}
KEY_FACTORS = {
    "A1": [["Rule 301. Key Factors"], ["Interpolate for amounts not shown"]],
    "A4": [["Cov. A (000)", "Factor"], [100, 0.7], [200, 1], ["Each Add'l $10,000", 0.04]],
}
DISCOUNT = {
    "A1": [
        ["Standard Premium", _, "Type A", "Type B"],
        ["First", 10000, 0.01, 0],
        ["Next", 190000, 0.091, 0.051],
        ["Over", 200000, 0.123, 0.075],
    ],
    "merged": ["A1:B1"],
}
WRAPPED = {
    "A1": [["Class", "Rate", "Min"], ["Code", _, "Prem"], ["0005", 4.12, 750], ["6824F", 9, 900]],
    "E1": [["Class", "Rate", "Min"], ["Code", _, "Prem"], ["8742", 0.31, 280], ["8810", 1, 250]],
    "A6": [["F = includes federal coverage"]],
}
OPTIONS = {
    "A1": [["Receivables"], ["Limit", "Rate"], ["First $10,000", 0], ["Over $10,000", 0.25]],
    "A7": [["Minimums"], ["With building", "$550"], ["Contents only", "$400"]],
}
DEDUCTIBLES = {
    "B2": [
        ["Coverage A", _, "Deductible"],
        ["From", "To", 500, 1000, "1%"],
        [0, 149999, 1.1, 1, 0.97],
        [150000, _, 1.08, 1, 0.9],
    ],
    "merged": ["B2:C2", "D2:F2"],
}
SMALL = {
    "A1": [["Age", "Factor"], ["New", 0.75], ["1 - 50", 1], ["Over 50", 1.12]],
    "D1": [["Waivers", "Charge"], [1, 100], [2, 175], ["Each additional", 40]],
    "A7": [["Zone", "Rate"], ["A", 10], ["B", 20], ["Total", 30]],
    "D7": [["Group", "Class Codes"], ["A", "8017, 2501"], ["B", "0008, 8810"]],
}
SHEETS = {
    "Zips": ZIPS,
    "Classes": CLASSES,
    "Key": KEY_FACTORS,
    "Discount": DISCOUNT,
    "Wrapped": WRAPPED,
    "Options": OPTIONS,
    "Deductibles": DEDUCTIBLES,
    "Small": SMALL,
    "Dogs": {
        "A1": [["Breed", "Fire", "Theft"], ["Pug", 1, 2], ["Large"], ["Dane", 3, 4]],
        "A5": [["Mastiff", 3.5, 5]],
    },
    "Fees": {"A1": [["Policy fee", 25, "per policy"], ["Inspection", 60]]},
}


def declared(tmp_path, sheet, keys, inputs, clauses="", lookup=None):
    """Write a manual whose table `t` is one sheet of a workbook."""
    declaration = f'table t{keys} from "r.xlsx" {clauses}'
    folder = write_table(tmp_path / "m", declaration, "", inputs)
    save(folder / "r.xlsx", {"Sheet": sheet})
    if lookup:
        rules = folder / "rules.rater"
        rules.write_text(re.sub(r"round\(t\[.*?\]", f"round({lookup}", rules.read_text()))
    return folder


def test_the_draft_gives_the_printed_figures(tmp_path, cli):
    folder = tmp_path / "draft"
    _, report, _ = cli("new", folder, "--from", save(tmp_path / "r.xlsx", SHEETS))
    assert "Left:" not in report
    status, _, warnings = cli("check", folder, "--strict")
    assert status == 0, warnings
    text = (folder / "rules.rater").read_text("utf-8")
    assert "key[cov_a_in_thousands]" in text and "#   A10: Total | 30" in text
    assert 'title "Rule 301. Key Factors"' in text and 'title "Territory Definitions"' in text
    assert 'options_minimums["Contents only"]' in text
    expected = {
        'zips["01201"]': "1.1",
        'classes["06612"].rate': "11",
        'classes["76052"].rate': "15",
        'if classes["59685"].base_code is "LOI" then 1 else 2': "1",
        "key[150]": "0.85",
        "key[220]": "1.08",
        "discount[20000].type_a": "1010",  # 10,000 x .01 + 10,000 x .091
        'wrapped["6824"].min_prem': "900",
        'wrapped["8742"].rate': "0.31",
        "options_receivables[10100]": "25",
        'options_minimums["With building"]': "550",
        'deductibles[200000, "1%"]': "0.9",
        "small_age[0]": "0.75",
        "small_age[70]": "1.12",
        "small_waivers[4]": "255",
        'small_zone["B"]': "20",
        'dogs["Dane"].theft': "4",
        'fees["Policy fee"]': "25",
        'if small_class_codes["8810"] is "B" then 1 else 2': "1",
    }
    coverages = [
        f"  coverage c{at} when n is {at} = round({each}, 2)" for at, each in enumerate(expected)
    ]
    tables = text.partition("risk insured")[0]
    (folder / "rules.rater").write_text(
        tables + "\n".join(["risk r { input n: integer", *coverages, "}"]), "utf-8"
    )
    manual = rater.load(folder)
    found = [figure(manual, at) for at in range(len(expected))]
    assert dict(zip(expected, found, strict=True)) == expected
    assert manual.tables["small_zone"].rows() == [("A", 10), ("B", 20)]


def test_ranges_and_lists_of_prefixes(tmp_path):
    manual = load_quietly(declared(tmp_path, ZIPS, "[zip_prefix: prefix]", "zip: code"))
    zips = {"01001": "1.1", "01399": "1.1", "01401": "1", "01902": "1.2", "02601": "1.3"}
    zips |= {"90210": "1.4", "90301": "1", "1201": "1.1", "12010": "1"}
    assert {zip_: figure(manual, zip_) for zip_ in zips} == zips


def test_an_override_takes_one_prefix_out_of_a_range(manual_of):
    manual = manual_of("""
        table t[zip: prefix]
          | zip     | rate |
          | 010-013 | 10   |
        risk r { input zip: code  coverage c = t[zip] }
        edition 2 effective 2025-01-01 extends 1
        override rows of t
          | zip  | rate |
          | 011  | 12   |
          | 0125 | 14   |
    """)
    assert [figure(manual, zip_) for zip_ in ("01101", "01201", "01250")] == ["12", "10", "14"]


STEP = '"Each Add\'l $10,000" means "each additional 10"'
KEY = '[cov_a as "Cov. A (000)": interpolated]'
UNLABELLED = {"A1": [["Cov A", "Factor"], *KEY_FACTORS["A4"][1:]]}
CODES = "[class_code] gives rate_no: code, base_code: code, rate: code"
OVER = {"A1": [["Age", "Factor"], [1, 1], [2, 1.1], [3, 1.2], ["Over 3", 1.3]]}
EACH = {"A1": [["Age", "Factor"], [1, 1], [2, 1.1], [3, 1.2], ["Each additional", 1.3]]}
PANELS = 'range "A1:C4", "E1:G4" footnotes "F"'
IS_LOI = '(if t[k].base_code is "LOI" then 1 else 2)'
# A sheet, its table's keys, the inputs, further clauses, the lookup, and the warning.
WARNINGS = [
    (ZIPS, "[zip_prefix: list]", "zip: code", "", None, "as [zip_prefix: prefix]"),
    (KEY_FACTORS, KEY, "a: integer", STEP, None, "Look up a / 1000"),
    (UNLABELLED, "[cov_a: interpolated]", "a: integer", STEP, None, "Look up a / 1000"),
    (CLASSES, CODES, "k: code", "", IS_LOI, "This ditto mark is read as a code"),
    (CLASSES, "[class_code]", "k: code", 'range "A1:E4" fill down', "t[k].rate", "more of the"),
    (OVER, "[age]", "age: code", "", None, "as [age: band] or [age: next higher]"),
    (EACH, "[age]", "age: code", "", None, '[age: next higher] with the clause `"Each addi'),
]


@pytest.mark.parametrize("case", WARNINGS, ids=range(len(WARNINGS)))
def test_warnings(case, tmp_path, cli):
    _, output, notes = cli("check", declared(tmp_path, *case[:-1]))
    assert case[-1] in output + notes


@pytest.mark.parametrize(
    ("sheet", "keys", "clauses", "lookup", "value", "expected"),
    [
        (KEY_FACTORS, KEY, STEP, "t[a / 1000]", 200000, "1"),
        (DISCOUNT, "[standard_premium: layers]", "", "t[a].type_b", 210000, "10440"),
        (DISCOUNT | {"merged": []}, "[standard_premium: layers]", "", "t[a].type_a", 100, "1"),
        (CLASSES, "[class_code]", "fill down", "t[a].rate", 6612, "11"),
        (CLASSES, "[description]", 'fill down footnotes "(1)"', 'a * t["Bakeries"].rate', 1, "3"),
        (WRAPPED, "[code]", PANELS, "t[a].rate * t[a].min_prem", 5, "3090"),
        (WRAPPED, "[class_code]", PANELS, "t[a].prem", 8810, "250"),
        (OPTIONS, '[item as ""]', 'range "A8:B9"', 'a * t["With building"]', 1, "550"),
    ],
    ids=range(8),
)
def test_declared_by_hand(sheet, keys, clauses, lookup, value, expected, tmp_path):
    folder = declared(tmp_path, sheet, keys, "a: integer", clauses, lookup)
    assert figure(load_quietly(folder), value) == expected


@pytest.mark.parametrize(
    ("row", "merged"), [(["Ohio"], []), (["Refer all Ohio risks"], ["A3:B3"])], ids=range(2)
)
def test_a_row_without_figures_is_no_section(row, merged, tmp_path):
    sheet = {"A1": [["State", "Rate"], ["Iowa", 1], row, ["all other", 2]], "merged": merged}
    with pytest.raises(rater.ManualError, match="is empty"):
        rater.load(declared(tmp_path, sheet, "[state]", "state: code"))


def test_an_offer_names_the_rows_that_it_leaves_out(tmp_path):
    folder = declared(tmp_path, OPTIONS, "[limit: layers]", "a: integer", 'range "A2:B9"')
    with pytest.raises(rater.ManualError, match="LEAVES OUT 2 rows with figures: 8 to 9") as error:
        rater.load(folder)
    assert offered(error.value) == ['table t[limit: layers]\n  from "r.xlsx" range "A2:B4"']
