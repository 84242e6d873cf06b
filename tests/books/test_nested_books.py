"""Tests books of nested policies: JSON, Parquet, frames and Python's own records."""

import dataclasses
import gzip
import json
from datetime import date
from decimal import Decimal as D

import pandas as pd
import polars as pl
import pytest
from boatyard import RULES, outcomes

import rater
from rater import limits
from rater.books.read.memory import iterables
from rater.books.read.text import jsonl

pytestmark = pytest.mark.filterwarnings("error")

BOAT = {"boat_id": "B"}  # which pays 10 x 2
POLICIES = [
    {
        "policy_id": "A",
        "agent": "Ames",
        "member": True,
        "rate": 3,
        "dock": [
            {
                "dock_id": "D",
                "guarded": True,
                "length": 20,
                "boat": [BOAT | {"claim": [{"paid": 50}]}],
            }
        ],
    },
    {"policy_id": "B", "agent": "Bell", "boat": [BOAT, {"boat_id": "C", "length": 30}]},
]
# The dock pays 10 and the fee of 15, its boat 20 x 3 - 5 + 5, and the claim takes the rate too.
TOTALS = [25, 60, 3, 40, 60]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


FILES = {
    "lines": lines(POLICIES),
    "packed lines": gzip.compress(lines(POLICIES).encode()),
    "array": json.dumps(POLICIES),
    "indented array": "\ufeff" + json.dumps(POLICIES, indent=2).replace("\n", "\r\n"),
    "UTF-16 array": json.dumps(POLICIES).encode("utf-16"),
    "indented objects": "\n".join(json.dumps(policy, indent=1) for policy in POLICIES),
}
IN_MEMORY = {
    "list": lambda: POLICIES,
    "generator": lambda: (policy for policy in POLICIES),
    "Book": lambda: rater.Book(POLICIES),
    "polars": lambda: pl.DataFrame(POLICIES),
    "lazy": lambda: pl.DataFrame(POLICIES).lazy(),
    "Arrow": lambda: pl.DataFrame(POLICIES).to_arrow(),
    "pandas": lambda: pd.DataFrame(POLICIES).set_index("policy_id"),
    "pandas from Arrow": lambda: pl.DataFrame(POLICIES).to_pandas(),
}


@pytest.mark.parametrize("form", [*FILES, *IN_MEMORY])
def test_each_form(marina, book, form, monkeypatch):
    monkeypatch.setattr(jsonl, "BLOCK_BYTES", 50)
    rated = marina.rate(book(FILES[form]) if form in FILES else IN_MEMORY[form]())
    assert outcomes(rated) == TOTALS
    assert rated["policy_id", "risk", "agent", "berth", "vessel"].rows() == [
        ("A", "dock", "Ames", None, None),
        ("A", "boat", "Ames", "D", None),
        ("A", "claim", "Ames", None, "B"),
        ("B", "boat", "Bell", None, None),
        ("B", "boat", "Bell", None, None),
    ]


def test_the_command_by_policy(marina, write_manual, cli, book):
    status, out, _ = cli("rate", write_manual(RULES), book(lines(POLICIES)), "--by-policy")
    assert status == 0
    assert pl.read_csv(out.encode())["policy_id", "total"].rows() == [("A", 88), ("B", 100)]


def test_records_with_one_id_are_one_policy(marina):
    records = [
        {"policy_id": 7, "dock": [{"dock_id": "D", "guarded": True}]},
        {"policy_id": 8, "boat": BOAT},
        {"policy_id": 7, "risk": "boat", "berth": "D", **BOAT},
        {"boat": [{"boat_id": "C", "policy_id": 7}]},
    ]
    assert marina.rate(records, by_policy=True)["policy_id", "total"].rows() == [(7, 65), (8, 40)]


def test_a_record_without_an_id_is_numbered_and_joins_no_other(marina):
    policy = {"boat": [BOAT]}
    two_tables = rater.Book([policy, policy], pl.DataFrame([policy]))
    assert marina.rate(two_tables)["policy_id", "total"].rows() == [(1, 40), (2, 40), (3, 40)]
    records = [policy, policy | {"policy_id": "N/A"}, policy | {"policy_id": "1"}]
    assert marina.rate(records)["policy_id", "total"].rows() == [("-1", 40), ("2", 40), ("1", 40)]


def test_records_of_the_wrong_shape(marina):
    no_rows = "This policy has no dock, boat, claim or person."
    records = [
        {"policy_id": "A", "boat": []},
        {"policy_id": "B", "boat": None, "length": 5},
        {"policy_id": "C", "member": True},
        {"policy_id": "D", "boat": [BOAT, 5]},
        {"policy_id": "E", "boat": [BOAT | {"policy_id": "F"}]},
        "G",
        {"policy_id": "H", "boat": [BOAT]},
    ]
    assert outcomes(marina.rate(records)) == [
        *[no_rows] * 3,
        "boat holds a list of rows, each a dict of inputs.",
        "policy_id is both 'E' and 'F'.",
        "record 6 is a str, and not a dict of inputs",
        40,
    ]
    frame = pl.DataFrame({"boat": [[BOAT], [BOAT, None]]})
    assert marina.rate(frame, by_policy=True)["rating_status"].to_list() == ["rated", "invalid"]


def test_a_plain_value_under_a_risks_name_is_carried(arkansas, marina):
    car = {"territory": 21, "bi_limit": "25/50"}
    rated = arkansas.rate([car | {"car": "Honda"}, car | {"car": None}])
    assert rated["car", "total"].rows() == [("Honda", 194), (None, 194)]
    assert arkansas.quote(car | {"car": "Honda"}, ignore_unknown=True).total == 194
    records = [{"boat": [BOAT], "dock": "North"}, {"dock": [{"dock_id": "D"}]}]
    with pytest.warns(rater.BookWarning, match="'dock' holds rows in some records"):
        assert marina.rate(records)["dock", "total"].rows() == [("North", 40), (None, 30)]


@pytest.mark.parametrize("form", [list, pl.DataFrame])
def test_rows_under_another_name(marina, form):
    records = form([{"dock": [{"dock_id": "D"}], "craft": [{"boat_id": "B", "Feet": 30}]}])
    with pytest.warns(rater.BookWarning, match="""'craft' has the input boat_id .* "craft=boat"""):
        assert outcomes(marina.rate(records)) == [30]
    assert outcomes(marina.rate(rater.Book(records, map=["craft=boat", "Feet=length"]))) == [30, 60]
    with pytest.raises(rater.BookError, match="no column 'crafts'"):
        marina.rate(rater.Book(records, map=["craft=boat", "crafts=boat"]))


def test_late_fields_and_types_are_kept(marina, monkeypatch):
    monkeypatch.setattr(iterables, "BATCH_RECORDS", 1)
    records = [
        {"note": 1, "boat": [{"boat_id": 1, "rate": 1.125, "built": date(2001, 2, 3)}]},
        {"note": True, "boat": [{"boat_id": "B", "Rate": None, "note": [1, 2]}]},
        {"boat": [{"boat_id": "C", "rate": "1.5", "claim": [{"paid": D("10.50")}]}]},
    ]
    with pytest.raises(rater.BookError, match="'rate' and 'Rate' both mean rate"):
        marina.rate(records)
    del records[1]["boat"][0]["Rate"]
    rated = marina.rate(records)
    assert outcomes(rated) == [D("31.25"), 40, D("36.05"), 0]
    assert rated["note_of_policy", "note", "built"].rows()[:2] == [
        ("1", None, date(2001, 2, 3)),
        ("true", "[1,2]", None),
    ]


def test_numbers_keep_their_digits(manual_of, book):
    manual = manual_of("risk r { input v: decimal(6)  coverage c = v }")
    text = '{"r": [{"v": 12345678901.234567, "k": 0.1234567890123456789}, {"v": 0.1, "k": 1e400}]}'
    rated = manual.rate(book(text))
    assert outcomes(rated) == [D("12345678901.234567"), D("0.1")]
    assert list(map(D, rated["k"])) == [D("0.1234567890123456789"), D("1e400")]
    assert manual.rate(book('{"v": 1.00000000000000000001e3}'))["total"].to_list() != [1]


def test_a_malformed_line_spoils_only_its_policy(marina, book):
    good = json.dumps({"policy_id": "C", "boat": [BOAT]})
    text = [good[:-9], "", *map(json.dumps, POLICIES), good, '{"boat": [{}], "boat": []}', "[1]"]
    rated = marina.rate(book("\n".join(text), "a.jsonl"), by_policy=True)
    assert rated["policy_id"].to_list() == ["C", "A", "B", "5", "6"]
    first, a, b, repeated, no_object = outcomes(rated)
    assert (a, b) == (88, 100)
    assert "a.jsonl, line 1: this is not a JSON object" in first
    assert "line 6: the field 'boat' comes twice" in repeated
    assert "line 7: this is not a JSON object: [1]" in no_object


def test_a_malformed_element_of_an_array(marina, book):
    good = json.dumps({"note": 'a \\", ]}', "boat": [BOAT]})
    one, bad, other = outcomes(marina.rate(book(f'[{good},\n\n {{"boat": oops}},\n{good},]')))
    assert (one, other) == (40, 40) and "line 3: this is not a JSON object" in bad
    for text, message in [
        (f"[{good},\n{good[:-1]}", "line 2: the JSON that starts here never ends"),
        (f"[{good}]\n[{good}]", "line 2: the JSON array has ended"),
    ]:
        with pytest.raises(rater.BookError, match=message):
            marina.rate(book(text))


def test_a_csv_file_may_start_with_a_bracket(arkansas, book):
    assert outcomes(arkansas.rate(book("[Territory],[BI Limit]\n21,25/50\n"))) == [194]


def test_dataclasses_and_what_is_no_book(marina):
    boat = dataclasses.make_dataclass("Boat", ["boat_id"])
    policy = dataclasses.make_dataclass("Policy", ["boat"])
    records = rater.Book(iter([policy((boat("B"),))]))
    assert outcomes(marina.rate(records)) == [40]
    with pytest.raises(rater.BookError, match="A generator can be rated only once"):
        marina.rate(records)
    for no_book in ({"boat": [BOAT]}, range(3), 5):
        with pytest.raises(rater.BookError, match="A book is a path, an iterable of dicts"):
            marina.rate(no_book)


def test_limits(marina, book, monkeypatch):
    endless = {"boat_id": "B"}
    endless["boat"] = [endless]
    sound = {"boat": [BOAT]}
    rated = marina.rate([endless, sound], by_policy=True)
    assert outcomes(rated) == ["Rows are nested more than 50 deep.", 40]
    monkeypatch.setattr(limits, "POLICY_ROWS", 2)
    records = [{"boat": [{"boat_id": "B", "claim": [{"paid": 1}] * 2}]}, sound]
    for form in (records, pl.DataFrame(records)):
        large, small = outcomes(marina.rate(form, by_policy=True))
        assert "more than the limit of" in large and small == 40
    monkeypatch.setattr(limits, "POLICY_BYTES", 100)
    with pytest.raises(rater.BookError, match="line 1: a record here is past the limit of 100"):
        marina.rate(book(json.dumps(POLICIES)))
    with pytest.raises(rater.BookError, match="limit of 2,000 columns"):
        marina.rate([{"boat": [{str(number): 1 for number in range(2001)}]}])


def test_a_number_among_codes_in_json_may_have_lost_a_zero(manual_of, book, monkeypatch):
    table = "table t[zip: prefix]\n| zip | c |\n| 021 | 10 |\n| 21 | 20 |\n"
    manual = manual_of(table + "risk r { input zip: code  coverage c = t[zip] }")
    flat = [{"zip": 2134}, {"zip": "2134"}]
    for block_bytes in (1, 1000):
        monkeypatch.setattr(jsonl, "BLOCK_BYTES", block_bytes)
        for records in (flat, [{"zip": 2134, "r": [{}, {"zip": "2134"}]}]):
            assert manual.rate(book(lines(records)))["total"].to_list() == [None, 20]


@pytest.mark.parametrize("form", ["nested", "related"])
def test_a_policys_premium_counts_once(marina, write_manual, form):
    """The rows' premiums are 40 and 20, and what was billed is so low that 2 x 30 looks right."""
    tops = [{"policy_id": name, "billed": 30, "copies": 2} for name in "AB"]
    boats = [BOAT, {"boat_id": "C"}]
    book = [top | {"boat": boats} for top in tops]
    if form == "related":
        rows = [boat | {"policy_id": name} for name in "AB" for boat in boats]
        book = rater.Book(tables={"policy": tops, "boat": rows})
    dearer = rater.load(write_manual(RULES.replace("else 20", "else 26")))
    impact = rater.impact(marina, dearer, book, weight="copies")
    assert (impact.overall.old, impact.overall.new) == (240, 264)
    capped = rater.impact(marina, dearer, book, cap=10, cap_from="billed")
    assert capped.capping.overall.new == 66
    assert rater.reconcile(marina, book, charged="billed").charged == 60


def test_editions_that_disagree_on_whose_input_it_is(marina, write_manual):
    later = rater.load(
        write_manual(
            RULES.replace(
                "input slips", "input length: integer = 1\n coverage x = length\n input slips"
            )
        )
    )
    with pytest.raises(rater.BookError, match="gives length on a dock"):
        rater.impact(marina, later, POLICIES)


def test_solve_reads_a_generator_once(arkansas):
    """The cars pay 194 and 143, so 10% more is 370.70, which each rate's rounding may shift."""
    cars = [{"territory": 21}, {"territory": 24}]
    policies = ({"bi_limit": "25/50", "expiring": 337, "car": cars} for _ in range(2))
    options = {"target": 10, "adjust": "liability_base", "cap": 50, "cap_from": "expiring"}
    with pytest.warns(UserWarning, match="Rounding is too coarse"):
        solution = rater.solve(arkansas, arkansas, policies, **options)
    quote = solution.manual.quote({"bi_limit": "25/50", "car": cars})
    assert abs(quote.total - D("370.70")) <= 1
