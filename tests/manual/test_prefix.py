"""The `prefix` key: a row matches the codes that start with it, and the longest wins."""

import json
from decimal import Decimal

import polars as pl
import pytest
from ways import compiled, rate_every_way, way

import rater

REFERRED = "referred"
INVALID = "invalid"
ZIPS = ["021xx", "900", "9001*", "90012", "902--", "90210-1234", "all other"]


def rules(cells, declared="code", looked_up="zip"):
    """A manual whose table charges 10 in its first printed row, 20 in its second, and so on."""
    rows = "".join(f"| {cell} | {10 * number} |\n" for number, cell in enumerate(cells, 1))
    risk = f"risk r {{ input zip: {declared}  coverage c = t[{looked_up}] }}"
    return f"table t[zip: prefix]\n| zip | charge |\n{rows}{risk}"


def results(rated, column="c"):
    """Each row's charge, or else its status."""
    pairs = zip(rated[column], rated["rating_status"], strict=True)
    return [charge if status == "rated" else status for charge, status in pairs]


def assert_charges(manual, expected, kernels=False):
    rated = rate_every_way(manual, [{"zip": zip_} for zip_ in expected], kernels)
    assert dict(zip(expected, results(rated), strict=True)) == expected


def test_the_longest_prefix_wins_in_each_spelling(manual_of):
    manual = manual_of(rules(ZIPS))
    texts = {"90001": 20, "90019": 30, "90012": 40, "90299": 50, "90300": 70, " 90012 ": 40}
    zeros = {"02134": 10, "21201": 70, "2134": 10, "900": 70, "2134.0": 10, "2,134": 10}
    excel = {'="02134"': 10, "'02134": 10, "#N/A": INVALID, "": INVALID}
    plus_four = {"90012-5678": 40, "900125678": 40, "02134 1234": 10, "2134-1234": 10}
    own_row = {"90210-1234": 60, "902101234": 60, "90210-1235": 50, "90210": 50}
    in_doubt = {"21341234": INVALID, "90012345": 40}
    assert_charges(manual, texts | zeros | excel | plus_four | own_row | in_doubt, kernels=True)
    assert_charges(manual, {2134: 10, 21201: 70, 900125678: 40, 21341234: INVALID}, kernels=True)
    assert_charges(manual, {2134.0: 10, 90012.0: 40, float("nan"): INVALID}, kernels=True)


def test_without_a_full_length_a_number_may_have_lost_a_zero(manual_of):
    manual = manual_of(rules(["021", "21*"]))
    expected = {"02134": 10, "2134": 20, "021": 10, "02": REFERRED, "21201.0": INVALID}
    assert_charges(manual, expected, kernels=True)
    assert_charges(manual, {2134: INVALID, 21201: INVALID}, kernels=True)
    assert manual.quote({"zip": "2134"}).total == 20
    for number in (2134, 2134.0, Decimal(2134)):
        with pytest.raises(rater.Invalid, match=r"zip 2134.* came as a number.*as text") as error:
            manual.quote({"zip": number})
        assert error.value.input == "zip"


def test_a_number_is_taken_if_no_prefix_starts_with_zero(manual_of):
    assert_charges(manual_of(rules(["54", "5411"])), {541110: 20, 541211: 10, 5: REFERRED})


def test_a_number_is_in_doubt_only_where_it_is_looked_up(manual_of):
    text = rules(["021"]).replace(
        "coverage c =", "input b: yes_no  coverage d = 1  coverage c when b ="
    )
    book = [{"zip": 2134, "b": False}, {"zip": 2134, "b": True}]
    assert results(rate_every_way(manual_of(text), book, kernels=False), "total") == [1, INVALID]


def test_letters_match_in_any_case_and_spacing(manual_of):
    manual = manual_of(rules(["K1X", "K1Axxx", "K1A 0", "TX", "E16", "E1", "E11.9", "9X*"]))
    expected = {"k1x 9z9": 10, "K1B": REFERRED, "K1A1B1": 20, "k1a-0b1": 30, "TX7": 40}
    expected |= {"TN7": REFERRED, "E16 2AA": 50, "E1 6AN": 60, "E11.90": 70, "9X1": 80}
    assert_charges(manual, expected | {"91": REFERRED})


def test_a_blank_takes_the_row_not_given(manual_of):
    manual = manual_of(rules(["900xx", "not given", "all other"], "optional code"))
    assert_charges(manual, {"90012": 10, None: 20, "Not Given": 20, "10001": 30})


def test_reasons_and_worksheets_show_the_whole_code(manual_of):
    manual = manual_of(rules(["021xx", "900"]))
    with pytest.raises(
        rater.Referred, match="zip 03101 is not in table t, which has 021xx and 900"
    ):
        manual.quote({"zip": "03101"})
    assert "t[zip 02134: 021xx]" in manual.quote({"zip": "02134"}).worksheet()
    assert "t[zip 90012-1234: 900]" in manual.quote({"zip": "90012-1234"}).worksheet()


OTHER_KEYS = """
table by_state[state, zip: prefix]
| state     | zip       | charge |
| TX        | 75xxx     | 1      |
| TX        | all other | 2      |
| OK        | 7501x     | 3      |
| all other | 750xx     | 4      |
table by_use[zip: prefix, use across]
| zip   | home | shop  |
| 75xxx | 10   | 20    |
| 7501x | 30   | refer |
table by_age[zip: prefix, use, age: band with gaps]
| zip   | use       | age   | charge |
| 7xxxx | all other | 0+    | 100    |
| 75xxx | home      | 0-49  | 200    |
| 7501x | home      | 20-59 | 300    |
| 7501x | farm      | 0+    | 400    |
table by_both[zip: prefix, class: prefix]
| zip   | class | charge |
| 75xxx | 1*    | 1000   |
| 75xxx | 123   | 2000   |
| 7501x | 12*   | 3000   |
risk r {
  input zip: code  input state: optional code  input use: optional code
  input age: optional integer  input class: optional code
  coverage a when state given = by_state[state, zip]
  coverage b when use given and age not given = by_use[zip, use]
  coverage c when age given = by_age[zip, use, age]
  coverage d when class given = by_both[zip, class]
}
"""


def test_the_longest_of_the_rows_that_fit_the_other_keys_wins(manual_of):
    cases = [
        ({"zip": "75012", "state": "TX"}, 1),
        ({"zip": "76012", "state": "TX"}, 2),
        ({"zip": "75012", "state": "OK"}, 3),
        ({"zip": "75022", "state": "OK"}, REFERRED),
        ({"zip": "75012", "state": "KS"}, 4),
        ({"zip": "75022", "use": "shop"}, 20),
        ({"zip": "75012", "use": "home"}, 30),
        ({"zip": "75012", "use": "shop"}, REFERRED),
        ({"zip": "75012", "use": "boat"}, REFERRED),
        ({"zip": "75012", "use": "home", "age": 19}, 200),
        ({"zip": "75012", "use": "home", "age": 20}, 300),
        ({"zip": "75012", "use": "home", "age": 60}, 100),
        ({"zip": "75012", "use": "farm", "age": 60}, 400),
        ({"zip": "75022", "use": "farm", "age": 60}, 100),
        ({"zip": "75012", "use": "home", "age": -1}, REFERRED),
        ({"zip": "75012", "class": "1234"}, 3000),
        ({"zip": "75012", "class": "1334"}, 1000),
        ({"zip": "75022", "class": "1234"}, 2000),
        ({"zip": "75022", "class": "1244"}, 1000),
    ]
    rated = rate_every_way(manual_of(OTHER_KEYS), [row for row, _ in cases])
    assert results(rated, "total") == [expected for _, expected in cases]


SOURCES = """
table t[zip: prefix]
| zip       | charge |
| 021       | 1      |
| 21        | 2      |
| 900       | 3      |
| all other | 4      |
table office[name] gives code
| name | zip   |
| a    | 02134 |
| b    | 2134  |
| c    | 90012 |
policy { input mailing: optional code }
risk site { input site_id: code  input zip: code = "02199"  coverage own = t[zip] }
risk van {
  input site: key of site.site_id
  input name: key of office = "c"
  input listed: code in ("02101", "21201") = 2101
  input away: yes_no = no
  coverage of_site = t[site.zip]
  coverage of_table = t[office[name]]
  coverage of_list = t[listed]
  coverage of_choice = t[if away then "21000" else site.zip]
  coverage of_join = t[join(if away then "0" else "", listed)]
  coverage of_policy when mailing given = t[mailing]
}
"""


def test_a_key_may_come_from_anywhere(manual_of):
    book = [
        {"policy_id": 1, "risk": "site", "site_id": "s", "mailing": "02134"},
        {"policy_id": 1, "risk": "site", "site_id": "t", "zip": "2199"},
        {"policy_id": 1, "risk": "van", "site": "s", "name": "a"},
        {"policy_id": 1, "risk": "van", "site": "t", "name": "b", "listed": "21201"},
        {"policy_id": 1, "risk": "van", "site": "s", "listed": "021201", "away": True},
        {"policy_id": 2, "risk": "site", "site_id": "s", "mailing": "02134"},
        {"policy_id": 2, "risk": "van", "site": "s", "mailing": "2134"},
    ]
    rated = rate_every_way(manual_of(SOURCES), book)
    assert rated["own"].to_list()[:2] == [1, 2]
    assert rated.select("^of_.*$").rows()[2:5] == [
        (1, 1, 1, 1, 1, 1),
        (2, 2, 2, 2, 2, 1),
        (1, 3, 2, 2, 1, 1),
    ]
    assert "mailing is both 021* and 21* in this policy" in rated["rating_reason"][6]


@pytest.mark.parametrize("way_name", ["kernels", "python"])
@pytest.mark.parametrize("as_number", [False, True])
def test_a_book_in_which_every_code_differs(manual_of, as_number, way_name):
    manual = manual_of(rules(ZIPS[:-2]))
    zips = {"02134": 10, "90001": 20, "90019": 30, "90012": 40, "21201": REFERRED}
    cells = [f"{zip_}-{extra:04}" for extra in range(600) for zip_ in zips]
    if as_number:
        cells = [int(cell.replace("-", "")) for cell in cells]
        zips["02134"] = INVALID
    with way(way_name):
        rated = manual.rate(pl.DataFrame({"zip": cells}))
    assert results(rated) == list(zips.values()) * 600
    assert rated["rating_reason"][-1].startswith(f"zip {cells[-1]} is not in table t")


def test_a_books_summary_counts_the_codes_that_took_all_other(manual_of, tmp_path):
    book = pl.DataFrame({"zip": ["03101", "03101", "90012", "55555"]})
    with compiled():
        summary = manual_of(rules(ZIPS)).rate_to(tmp_path / "rated.csv", book)
    (catch_all,) = summary.catch_alls
    assert [(use.value, use.rows) for use in catch_all.commonest] == [("03101", 2), ("55555", 1)]


@pytest.mark.parametrize("suffix", ["parquet", "jsonl"])
def test_a_file_keeps_numbers_apart_from_text(manual_of, tmp_path, suffix):
    manual = manual_of(rules(["021", "21"]))
    for cell, expected in ((2134, INVALID), ("2134", 20)):
        path = tmp_path / f"{type(cell).__name__}.{suffix}"
        if suffix == "jsonl":
            path.write_text(json.dumps({"zip": cell}) + "\n")
        else:
            pl.DataFrame({"zip": [cell]}).write_parquet(path)
        assert results(manual.rate(path)) == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rules(["900", "900xx"]), "has 900xx twice"),
        (rules(["905-900"]), "is no range of prefixes"),
        (rules(["010-13"]), "is no range of prefixes"),
        (rules(["900-905", "903"]), "twice. Keep one"),
        (rules(["900, all other"]), "lists prefixes beside `all other`"),
        (rules(["9x0"]), "is not one prefix"),
        (rules(["900??"]), "is not one prefix"),
        (rules(["xxxxx"]), "is not one prefix"),
        (rules(["900"], "integer"), "zip is a number, and the prefixes of t.zip match codes"),
        (rules(["900"], "date"), "This is a date, where a code belongs"),
        (rules(["900"], "key of t"), "zip lists prefixes, and not whole codes"),
        (rules(["900xx"], "integer").replace(": prefix", ""), r"as \[zip: prefix\]"),
    ],
    ids=lambda text: text[-30:],
)
def test_errors(manual_of, text, message):
    with pytest.raises(rater.ManualError, match=message):
        manual_of(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (rules(["900xx", "90012"]).replace(": prefix", ""), "declare the key as [zip: prefix]"),
        (rules(["900*", "90012"]).replace(": prefix", ""), "declare the key as [zip: prefix]"),
        (rules(["9001x", "90022"]).replace(": prefix", ""), "declare the key as [zip: prefix]"),
        (rules(["021xx", "90xx"]), "90xx shows codes of 4 characters, but 021xx of 5"),
        (rules(["021", "900", "901", "Remainder of State"]), "is words among codes"),
    ],
    ids=range(5),
)
def test_warnings(write_manual, cli, text, warning):
    _, output, notes = cli("check", write_manual(text))
    assert warning in " ".join((output + notes).split())


def test_ordinary_prefixes_are_not_warned_of(write_manual, cli):
    for number, text in enumerate((rules(ZIPS), OTHER_KEYS, SOURCES)):
        status, output, notes = cli("check", write_manual(text, f"manual{number}"))
        assert status == 0 and "warning" not in output + notes, output + notes
