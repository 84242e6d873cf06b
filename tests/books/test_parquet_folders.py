"""Folders and data lakes: no row is dropped or doubled unseen, and no carried value changes."""

import json
import shutil
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from clean_book import totals
from workers_comp import manual, rate

import rater
from rater.books import thrift

pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")
CHICAGO = ZoneInfo("America/Chicago")


def part(path, payroll=400, int96=False, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    length = max(map(len, columns.values()), default=1)
    table = pa.table({"payroll": [payroll] * length} | columns)
    pq.write_table(table, path, use_deprecated_int96_timestamps=int96, store_schema=not int96)
    return path


def test_parts_of_any_name_and_linked_folders(tmp_path):
    folder = tmp_path / "book"
    part(folder / "000000_0", 400)
    part(folder / "_day=1" / "part-0.c000", 800)
    part(tmp_path / "elsewhere" / "a.parquet", 100)
    (folder / "class_code=0042").symlink_to(tmp_path / "elsewhere")
    for name in ("_SUCCESS", ".000000_0.crc", "_metadata"):
        (folder / name).write_text("PAR1")
    assert totals(rate(folder)) == ["1.00", "2.00", "5.00"]


def test_what_is_not_read_is_named(tmp_path):
    first = part(tmp_path / "b.parquet")
    shutil.copy(first, tmp_path / "b.parquet.bak")
    part(tmp_path / "_temporary" / "c.parquet")
    (tmp_path / "late.csv").write_text("payroll\n800\n")
    (tmp_path / "a.parquet").symlink_to(first)
    (tmp_path / "loop").symlink_to(tmp_path)
    with pytest.warns(rater.BookWarning) as said:
        assert totals(rate(tmp_path)) == ["1.00"]
    for name in ("b.parquet.bak", "_temporary", "late.csv", "a.parquet", "loop"):
        assert f"{name} (" in str(said[0].message)
    (tmp_path / "gone").symlink_to(tmp_path / "nowhere")
    with pytest.raises(rater.BookError, match="gone is a link that leads nowhere"):
        rate(tmp_path)


def commit(table, version, *actions):
    (table / "_delta_log").mkdir(exist_ok=True)
    lines = "".join(json.dumps(action) + "\n" for action in actions)
    (table / "_delta_log" / f"{version:020}.json").write_text(lines)


@pytest.fixture
def delta(tmp_path):
    """Make a Delta Lake table that was written, and then overwritten."""
    table = tmp_path / "lake" / "table"
    for name, payroll in (("class_code=42/old", 100), ("x/new one", 200), ("uncommitted", 300)):
        part(table / f"{name}.parquet", payroll)
    old = {"path": "class_code=42/old.parquet"}
    new = {"path": "x/new%20one.parquet", "partitionValues": {"class_code": "42"}}
    commit(table, 0, {"protocol": {"minReaderVersion": 1}}, {"metaData": {"id": 1}}, {"add": old})
    commit(table, 1, {"add": new}, {"remove": old})
    return table


def test_a_delta_table_gives_its_present_rows(delta):
    assert totals(rate(delta)) == totals(rate(delta.parent)) == ["10.00"]
    with pytest.raises(rater.BookError, match="is only a part of it"):
        rate(delta / "class_code=42")


@pytest.mark.parametrize(
    ("version", "action", "cause"),
    [
        (2, {"add": {"path": "a", "deletionVector": {"cardinality": 1}}}, "deletion vectors"),
        (2, {"metaData": {"configuration": {"delta.columnMapping.mode": "id"}}}, "column mapping"),
        (2, {"protocol": {"minReaderVersion": 3, "readerFeatures": ["novel"]}}, "uses novel"),
        (2, {"add": {"path": "file:/a.parquet"}}, "files kept elsewhere"),
        (3, {}, "does not go back to its start"),
    ],
)
def test_delta_tables_that_need_the_extra(delta, monkeypatch, version, action, cause):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert totals(rate(delta)) == ["10.00"]
    commit(delta, version, action)
    with pytest.raises(rater.BookError, match=rf"{cause}.*pip install '.\[delta\]'"):
        rate(delta)


@pytest.mark.parametrize(
    ("added", "cause"), [({"size": 1}, "log is damaged"), ({"path": "x9://a"}, "another machine")]
)
def test_delta_tables_that_the_extra_would_not_help(delta, monkeypatch, added, cause):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    commit(delta, 2, {"add": added})
    with pytest.raises(rater.BookError, match=cause):
        rate(delta)


def test_the_files_of_a_delta_table_named_one_by_one(delta, tmp_path):
    current = delta / "x" / "new one.parquet"
    assert len(rate(current)) == 1
    for name, target in (("file/a.parquet", delta / "uncommitted.parquet"), ("dir/a", delta / "x")):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).symlink_to(target)
    old = delta / "class_code=42" / "old.parquet"
    for book in (old, f"{delta}/*/*.parquet", delta / "x", tmp_path / "file", tmp_path / "dir"):
        with pytest.raises(rater.BookError, match=r"only a part of it.*Name the table's folder"):
            rate(book)
    commit(delta, 2, {"remove": {"path": "x/new%20one.parquet"}})
    with pytest.raises(rater.BookError, match="only a part of it"):
        rate(current)


def test_an_input_in_the_name_of_a_folder_above_the_book(tmp_path):
    path = part(tmp_path / "class_code=0042" / "day=1" / "a.parquet")
    assert totals(rate(tmp_path)) == ["20.00"]
    for book in (path, path.parent, path.parent.parent):
        with pytest.warns(rater.BookWarning, match="'class_code' is only in the names") as said:
            assert totals(rate(book)) == ["1.00"]
        assert len(said) == 1


@pytest.mark.parametrize("stated", [0, 1, 4, 9])
def test_a_footer_that_miscounts_its_rows(tmp_path, stated):
    path = tmp_path / "b.parquet"
    part(tmp_path / "a.parquet")
    pq.write_table(pa.table({"payroll": [800, 1200, 1600, 2000, 2400]}), path, row_group_size=2)
    with path.open("r+b") as file:
        wrong = thrift.serialized(dict(thrift.footer(file)) | {3: stated})
        file.seek(0, 2)
        file.write(wrong + len(wrong).to_bytes(4, "little") + b"PAR1")
    assert totals(rate(tmp_path)) == ["1.00", "2.00", "3.00", "4.00", "5.00", "6.00"]


@pytest.mark.parametrize(
    ("mark", "form"), [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/properties", "Hudi")]
)
def test_other_table_formats(tmp_path, mark, form):
    part(tmp_path / "data" / "a.parquet")
    (tmp_path / mark).parent.mkdir()
    (tmp_path / mark).touch()
    for folder in (tmp_path, tmp_path / "data", tmp_path / "data" / "a.parquet"):
        with pytest.raises(rater.BookError, match=f"a table of {form}"):
            rate(folder)


EVENING = datetime(2008, 6, 30, 20, 15, 0, 250_000)
FAR = datetime(9999, 12, 31, 23, 59)


def times(value, *form):
    return pa.array([value], pa.timestamp(*form))


CARRIED = {
    "units": (times(EVENING, "ms"), times(EVENING, "ns"), [EVENING, EVENING]),
    "beyond nanoseconds": (times(FAR, "ms"), times(EVENING, "ns"), [FAR, EVENING]),
    "untyped nulls": (pa.nulls(1), times(EVENING, "us"), [None, EVENING]),
    "nulls as floats": (times(EVENING, "us"), pa.array([float("nan")]), [EVENING, None]),
    "integers": (pa.array([1], pa.int8()), pa.array([2**40]), [1, 2**40]),
    "zones": (
        times(EVENING.replace(tzinfo=CHICAGO), "ms", "America/Chicago"),
        times(EVENING, "ms"),
        ["2008-06-30 20:15:00.250-05:00", "2008-06-30 20:15:00.250"],
    ),
    "a date and a time": (
        pa.array([date(2008, 1, 2)]),
        times(EVENING, "ms"),
        ["2008-01-02", "2008-06-30 20:15:00.250"],
    ),
}


@pytest.mark.parametrize("case", CARRIED)
def test_a_carried_column_whose_type_differs(tmp_path, case):
    first, second, expected = CARRIED[case]
    part(tmp_path / "a.parquet", seen=first)
    part(tmp_path / "b.parquet", seen=second)
    assert rate(tmp_path)["seen"].to_list() == expected


@pytest.mark.parametrize(
    "other", [pa.array([Decimal("1.5")], pa.decimal128(3, 1)), pa.array([1.5]), pa.array(["1.5"])]
)
def test_a_stored_number_is_never_in_doubt(tmp_path, other):
    part(tmp_path / "a.parquet", modifier=pa.array([Decimal("500.000")], pa.decimal128(9, 3)))
    part(tmp_path / "b.parquet", modifier=other)
    part(tmp_path / "c.parquet", modifier=pa.array([2]))
    assert totals(rate(tmp_path)) == ["500.00", "1.50", "2.00"]


def test_int96_keeps_far_dates_and_nanoseconds(tmp_path):
    early = datetime(1, 1, 1)
    fine = pa.array([1, 2], pa.timestamp("ns"))
    rated = rate(part(tmp_path / "a", int96=True, until=[FAR, early], log=[[FAR], []], fine=fine))
    assert rated.select("until", "log").rows() == [(FAR, [FAR]), (early, [])]
    assert rated["fine"].dt.nanosecond().to_list() == [1, 2]


def test_times_in_utc_that_are_used_as_dates(tmp_path):
    local = datetime(2024, 1, 10, 20, tzinfo=CHICAGO)
    in_utc = [local.astimezone(UTC)]
    for path in (
        part(tmp_path / "a", int96=True, expires=in_utc),
        part(tmp_path / "b", expires=in_utc),
    ):
        with pytest.warns(rater.BookWarning, match="'expires' are read as UTC, so 2024-01-11 02:"):
            assert totals(rate(path)) == ["11.00"]
    for clear in (local, local.replace(tzinfo=None), datetime(2024, 1, 10, tzinfo=UTC)):
        assert totals(rate(part(tmp_path / "c", expires=[clear], seen=in_utc))) == ["10.00"]


def test_times_in_utc_that_choose_the_edition(tmp_path):
    evening = datetime(2008, 6, 30, 20, tzinfo=CHICAGO)
    path = part(tmp_path / "a", int96=True, territory=["21"], written=[evening])
    with pytest.warns(rater.BookWarning, match="'written' are read as UTC"):
        rater.load("ar-personal-auto").rate(path, by_date="written")


def test_a_zone_survives_in_excel(tmp_path):
    table = pl.DataFrame({"payroll": [400], "seen": [datetime(2008, 6, 30, 20, tzinfo=CHICAGO)]})
    manual().rate_to(tmp_path / "out.xlsx", table)
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["B2"]
    assert cell.value == "2008-06-30 20:00:00-05:00"
