"""Drafts are held against their pages, and what a warning suggests has been loaded."""

import re

import pytest
from drafting.messy_workbooks import save
from manual.printed_pages import figure, load_quietly, offered, write_table

import rater

_ = None
SHEETS = {
    "Cover": {"B5": [["Effective date", "March 1, 2027"], ["Filing no.", "X-1"], ["Edition", 27]]},
    "Misc": {
        "A1": [["Table 8. Minimums"], ["ILF Table", "A", "B"], ["Minimum Premium", 350, 500]],
        "A6": [["Table 9. Constants"], ["Multiplier", 1.55], ["Policy fee", "$75.00"]],
    },
    "Classes": {
        "A1": [["Class", "Rate", "ILF Table", "Floor"], [8810, 0.25, "A"], [8742, 0.3, "B", 500]],
        "A4": [[5403, 9.87, "B"]],
    },
    "Zones": {"A1": [["Zone", "Country", "ISO Code"], [1, "Canada", "124"], [_, "Cuba", "192"]]}
    | {"A4": [[2, "Austria", "040"], [_, "Belgium", "056"]]},
    "Zips": {
        "A1": [["ZIP Code", "Territory"], ["02101", "001"], ["02102", "002"]],
        "A5": [["All other ZIP codes: Territory 003"]],
    },
    "Rider": {
        "A1": [["Age", _, "Single", _, "Married"], ["From", "To", *["Male", "Female"] * 2]],
        "A3": [[16, 20, 2.6, 2.1, 2.2, 1.9], [21, 99, 1.8, 1.5, 1.4, 1.35]],
        "merged": ["A1:B1", "C1:D1", "E1:F1"],
    },
    "Size": {
        "A1": [["Type", "Size", "Factor"], ["Sport", "Up to 500cc", 1.2], [_, "Over 500cc", 2.2]],
        "A4": [["Scooter", "All", 0.55]],
    },
    "Value": {
        "A1": [["Cost New", "Factor"], ["$5,000 or less", 0.7], ["$5,001 - $20,000", 1.6]],
        "A4": [["Each additional $1,000 over $20,000, add", 0.05]],
    },
    "Credits": {"A1": [["Discount", "Amount"], ["Course", "10%"], ["Homeowner", "7½%"]]},
}


def test_a_draft_reads_or_reports_every_figure(tmp_path, cli):
    folder = tmp_path / "draft"
    _, report, _ = cli("new", folder, "--from", save(tmp_path / "r.xlsx", SHEETS))
    assert "r.xlsx[Cover] B5:C7: it is about the filing" in report
    assert re.findall("NOT READ.*", report) == ["NOT READ: 1 figure in that range, from D3: 500"]
    assert "rider[age: band, marital_status across, gender across]" in report
    text = (folder / "rules.rater").read_text("utf-8")
    assert "#   edition 2027 effective 2027-03-01\nedition draft" in text
    assert "GUESS: the note in A5" in text
    expected = {
        'misc_minimums["B"]': "500",
        'misc_constants["Policy fee"]': "75",
        'misc_minimums[classes["8810"].ilf_table]': "350",
        'if zones["Belgium"].zone is "2" then 1 else 0': "1",
        'if zips["99999"] is "003" then 1 else 0': "1",
        'rider[30, "Married", "Male"]': "1.4",
        'size["Scooter", 900]': "0.55",
        'size["Sport", 501]': "2.2",
        "value[22000]": "1.7",
        'credits["Homeowner"]': "0.075",
    }
    tables = re.sub(r"(?m)^# (override rows|  \|)", r"\1", text.partition("risk insured")[0])
    coverages = [
        f"coverage c{at} when n is {at} = round({each}, 3)" for at, each in enumerate(expected)
    ]
    rules = tables + "\n".join(["risk r { input n: integer", *coverages, "}"])
    (folder / "rules.rater").write_text(rules, "utf-8")
    with pytest.warns(rater.ManualWarning, match="has 1 warning"):
        manual = rater.load(folder)
    assert "Floor is mostly blank" in "".join(cli("check", folder)[1:])
    assert {each: figure(manual, at) for at, each in enumerate(expected)} == expected


def rows_of(tmp_path, keys, text, clauses="fill down"):
    """Return the rows of a table as text. Its last column of numbers is `rate`."""
    folder = tmp_path / "m"
    write_table(folder, f'table t{keys} from "t.csv" {clauses}', text, "k: code")
    rules = folder / "rules.rater"
    lookup = "t[k, k].rate" if "state" in keys else "t[k].rate"
    rules.write_text(rules.read_text().replace("round(t[k]", f"round({lookup}"))
    return [" ".join(map(str, row)) for row in rater.load(folder).tables["t"].rows()]


@pytest.mark.parametrize(
    ("keys", "text", "expected"),
    [
        ("[k] gives zone: code", "zone,k,rate\nN,a,1\n,b,2\nS,c,3\n", ["a N 1", "b N 2", "c S 3"]),
        ("[k] gives zone: code", "zone,k,rate\nN,a,1\nS,,\n,b,2\n", ["a N 1", "b S 2"]),
        ("[k] gives zone: code", "k,rate,zone\na,1,N\nb,2,\n", ["a 1 N", "b 2 N"]),
        ("[k]", "zone,k,rate\n7,a,1\n,b,2\n,c,3\n", ["a 7 1", "b 7 2", "c 7 3"]),
        ("[k]", "k,rate\na,12 1/2%\nb,⅜\n", ["a 0.125", "b 0.375"]),
        ("[k] gives floors: code", "k,floors,rate\na,1½,2¼\n", ["a 1½ 2.25"]),
    ],
)
def test_results_that_are_plain(keys, text, expected, tmp_path):
    assert rows_of(tmp_path, keys, text) == expected


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ("[k]", "k,rate\na,1\nb,\n", "is empty"),
        ("[k]", "rate,k\n100,a\n,b\n", "is empty"),
        ("[k]", "bi,k,rate\n1.5,a,1\n,b,2\n", "is empty"),
        ("[k] gives zone: code", "zone,k,rate\n,a,1\nN,b,2\n", "is empty"),
        ("[state, k]", "state,k,rate\nTX,a,1\n,b,\nOK,,\n,a,2\n", "is empty"),
        ("[k]", "k,rate\na,33⅓%\n", "is not a number"),
    ],
)
def test_results_that_are_refused(keys, text, message, tmp_path):
    with pytest.raises(rater.ManualError, match=message):
        rows_of(tmp_path, keys, text)


def test_an_error_offers_fill_down_for_a_group(tmp_path):
    with pytest.raises(rater.ManualError) as error:
        rows_of(tmp_path, "[k] gives zone: code", "zone,k,rate\nN,a,1\n,b,2\n", clauses="")
    assert offered(error.value) == ['table t[k] gives zone: code\n  from "t.csv"\n  fill down']


STEPS = "k,f\n0-10,1\n11-20,2\n21-30,3\n"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (STEPS + "Over 30,4\n", "as [k: band], and"),
        (STEPS + "Over 30,4\nAll,5\n", 'as [k: band] with the clause `"All" means all other`'),
        (STEPS + "Each additional 5 over 30,4\n", '[k: band] with the clause `"Each additional 5'),
        (STEPS + "Over 25,4\n", "as [k: band] once this is mended (line 5: The bands"),
    ],
)
def test_a_warning_suggests_only_what_loads(text, advice, tmp_path, cli):
    folder = write_table(tmp_path / "m", 'table t[k] from "t.csv"', text, "k: code")
    _, output, notes = cli("check", folder)
    assert advice in output + notes


def test_an_error_offers_a_band_for_ranges(tmp_path):
    text = STEPS + "Each additional 5 over 30,0.5\n"
    folder = write_table(tmp_path / "m", 'table t[k: next higher] from "t.csv"', text, "k: integer")
    with pytest.raises(rater.ManualError) as error:
        rater.load(folder)
    (declaration,) = offered(error.value)
    assert figure(load_quietly(write_table(folder, declaration, text, "k: integer")), 40) == "4"


def test_nothing_is_offered_for_steps_that_start_elsewhere(tmp_path):
    text = STEPS + "Each additional 5 over 50,0.5\n"
    with pytest.raises(rater.ManualError) as error:
        rater.load(write_table(tmp_path / "m", 'table t[k: band] from "t.csv"', text, "k: integer"))
    assert offered(error.value) == []


def test_a_column_of_codes_is_offered_as_a_result(tmp_path, cli):
    text = "k,f,ILF Table\n1,2,A\n2,3,B\n"
    folder = write_table(tmp_path / "m", 'table t[k] from "t.csv"', text, "k: code")
    rules = folder / "rules.rater"
    rules.write_text(rules.read_text().replace("input k", "input ilf_table: code  input k"))
    _, output, notes = cli("check", folder)
    assert "add `gives ilf_table: code`" in output + notes
