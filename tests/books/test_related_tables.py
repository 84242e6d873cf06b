"""Tests books that are a table of policies beside the tables of their risks."""

import polars as pl
import pytest
import xlsxwriter
from boatyard import outcomes

import rater

pytestmark = pytest.mark.filterwarnings("error")

POLICIES = pl.DataFrame(
    {"policy_id": ["B", "A"], "member": [False, True], "rate": [None, 3], "id": ["p2", "p1"]}
)
BOATS = pl.DataFrame(
    {
        "Policy ID": ["A", " B", "A"],
        "boat_id": list("XYZ"),
        "rate": [None, None, 4],
        "id": [1, 2, 3],
    }
)
DOCKS = pl.DataFrame({"policy_id": ["B"], "dock_id": ["D"]})
TABLES = {"policies": POLICIES, "boat": BOATS, "docks": DOCKS}
TOTALS = [15 + 30, 20 + 20, 40, 10]


def as_files(folder):
    for name, table in TABLES.items():
        table.write_csv(folder / f"{name}.csv")
    return str(folder / "*.csv")


def as_sheets(folder):
    with xlsxwriter.Workbook(folder / "book.xlsx") as workbook:
        for name, table in TABLES.items():
            table.write_excel(workbook, name.title())
    return folder / "book.xlsx"


def as_folders(folder):
    for name, table in TABLES.items():
        (folder / name).mkdir()
        for number, part in enumerate(table.iter_slices(1)):
            part.write_parquet(folder / name / f"part-{number}.parquet")
    return folder


def as_tables(folder):
    BOATS.write_ndjson(folder / "export.jsonl")
    tables = {"policy": POLICIES.to_pandas(), "boat": folder / "export.jsonl", "dock": DOCKS}
    return rater.Book(tables=tables)


@pytest.mark.parametrize("form", [as_files, as_sheets, as_folders, as_tables])
def test_each_form(marina, tmp_path, form):
    rated = marina.rate(form(tmp_path))
    assert outcomes(rated) == TOTALS
    assert rated["risk"].to_list() == ["boat", "boat", "boat", "dock"]
    assert rated["id_of_policy"].to_list() == ["p1", "p2", "p1", "p2"]
    assert rated["id"].cast(pl.String).to_list() == ["1", "2", "3", None]


def test_tables_that_do_not_fit_together(marina, book):
    policies = book("policy_id,slips\nA,\nB,\nC,\nC,\n,3\nE,2\nF,,9\n", "policy.csv")
    boats = book("policy_id,boat_id\nA,1\nC,1\nD,1\n,1\nE,1\nF,1\n", "boat.csv")
    rated = marina.rate([policies, boats])
    assert rated["policy_id"].to_list() == ["A", "C", "D", None, "E", "F", "B", None]
    assert rated["rating_status"].to_list() == ["rated", *["invalid"] * 7]
    expected = [
        "policy_id 'C' is on several rows of",
        "policy_id 'D' is not in",
        "this row has no usable policy_id",
        "slips is an input of dock",
        "policy.csv, line 8",
        "This policy has no dock, boat, claim or person.",
        "policy.csv has no usable policy_id",
    ]
    for reason, words in zip(rated["rating_reason"][1:], expected, strict=True):
        assert words in reason


def test_a_policy_table_is_one_only_beside_the_tables_of_risks(arkansas, manual_of, book):
    policies = book("policy_id,territory,bi_limit\nA,21,25/50\n", "policies.csv")
    cars = book("policy_id,territory\nA,\nA,24\n", "cars.csv")
    assert outcomes(arkansas.rate([policies, cars])) == [194, 143]
    assert outcomes(arkansas.rate(policies)) == [194]
    more = book("policy_id,territory,bi_limit\nB,24,25/50\n", "more.csv")
    assert outcomes(arkansas.rate([policies, more])) == [194, 143]
    with pytest.warns(rater.BookWarning, match="Each row of .*policies.csv is rated as a risk"):
        assert len(arkansas.rate([policies, cars.rename(cars.with_name("autos.csv"))])) == 3
    manual = manual_of("risk policies { coverage a = 1 }\nrisk car { coverage b = 0 }")
    cars = book("policy_id\nA\n", "car.csv")
    assert manual.rate([policies, cars])["risk", "total"].rows() == [("policies", 1), ("car", 0)]


def test_a_risks_table_may_hold_its_children(marina):
    boats = [{"policy_id": "A", "boat_id": "X", "claim": [{"paid": 50}]}]
    rated = marina.rate(rater.Book(tables={"policy": POLICIES[1], "boat": boats}))
    assert rated["risk", "total"].rows() == [("boat", 15 + 30 + 5), ("claim", 3)]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"policy": POLICIES, "yacht": BOATS}, "a table's name is policy, dock, boat, claim or"),
        ({"policy": POLICIES, "boat": BOATS.drop("Policy ID")}, "'boat' has no column policy_id"),
        ([POLICIES], "tables is a dict"),
    ],
)
def test_tables_that_are_refused(marina, tables, message):
    with pytest.raises(rater.BookError, match=message):
        marina.rate(rater.Book(tables=tables))


def test_each_term_has_its_own_row_of_the_policy_table(marina):
    policies = [{"policy_id": "A", "year": 1, "rate": 3}, {"policy_id": "A", "year": 2, "rate": 4}]
    boats = [{"policy_id": "A", "year": year, "boat_id": "X"} for year in (2, 1)]
    book = rater.Book(tables={"policy": policies, "boat": boats}, term="year")
    assert outcomes(marina.rate(book)) == [60, 50]
    nested = [policy | {"boat": [{"boat_id": "X"}]} for policy in policies]
    assert outcomes(marina.rate(rater.Book(nested, term="year"))) == [50, 60]
    book = rater.Book(tables={"policy": policies, "boat": BOATS[0]}, term="year")
    assert "is on several rows" in outcomes(marina.rate(book))[0]
