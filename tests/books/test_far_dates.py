"""A carried date beyond the year 9999, as databases store "no end", reaches every kind of file."""

import json
from datetime import datetime

import openpyxl
import polars as pl
import pytest
from workers_comp import manual

# Each type with a far value, as stored. The largest are well known as Java's and Arrow's limits.
FAR = [
    (pl.Date, 2_932_897, "+10000-01-01"),
    (pl.Date, 2**31 - 1, "+5881580-07-11"),
    (pl.Date, -(2**31), "-5877641-06-23"),
    (pl.Datetime("us"), 2**63 - 1, "+294247-01-10 04:00:54.775807"),
    (pl.Datetime("ms", "UTC"), 2**63 - 1, "+292278994-08-17 07:12:55.807+00:00"),
    (pl.Datetime("ms", "Asia/Tokyo"), 253_402_300_799_001, "+10000-01-01 08:59:59.001+09:00"),
    (pl.Datetime("us"), 253_402_300_799_999_999, "9999-12-31 23:59:59.999999"),
]


def written(path, until):
    """Rate a book that carries a column, and return that column's cells from the file."""
    book = until.alias("until").to_frame().with_columns(payroll=400)
    assert manual().rate_to(path, book).rated == len(until)
    if path.suffix == ".xlsx":
        return [cell.value for cell in openpyxl.load_workbook(path).active["A"][1:]]
    if path.suffix == ".jsonl":
        return [json.loads(line)["until"] for line in path.read_text().splitlines()]
    return pl.read_csv(path, infer_schema=False)["until"].to_list()


@pytest.mark.parametrize("ending", ["csv", "jsonl", "xlsx"])
@pytest.mark.parametrize(("dtype", "stored", "shown"), FAR)
def test_a_far_date_is_carried(tmp_path, ending, dtype, stored, shown):
    until = pl.Series([1, None, stored]).cast(dtype)
    *near, far = written(tmp_path / f"far.{ending}", until)
    assert far.replace("T", " ").replace(":", "") == shown.replace(":", "")
    assert near == written(tmp_path / f"near.{ending}", until.head(2))


def test_far_dates_inside_lists_and_records(tmp_path):
    dtype = pl.List(pl.Struct({"end": pl.Date}))
    until = pl.Series([[], [{"end": 2**31 - 1}, None, {"end": 0}], None]).cast(dtype)
    terms = [{"end": "+5881580-07-11"}, None, {"end": "1970-01-01"}]
    assert written(tmp_path / "a.jsonl", until) == [[], terms, None]
    for name in ("a.csv", "a.xlsx"):
        assert written(tmp_path / name, until) == ["[]", str(terms), None]


def test_the_last_day_is_still_a_date_in_excel(tmp_path):
    last = datetime(9999, 12, 31, 23, 59, 59)
    assert written(tmp_path / "a.xlsx", pl.Series([last])) == [last]


@pytest.mark.parametrize(("dtype", "stored"), [case[:2] for case in FAR[:-1]])
def test_a_far_date_is_invalid_as_an_input(dtype, stored):
    near = pl.Series([datetime(2024, 1, 11, 0, 0)]).cast(dtype)
    expires = pl.concat([near, pl.Series([stored]).cast(dtype)])
    rated = manual().rate(pl.DataFrame({"payroll": 400, "expires": expires}))
    assert rated["total"].to_list() == [11, None]  # 4 x 0.25, and 10 days
    assert rated["rating_status"][1] == "invalid"
