"""A book gives the clean file's premiums however it was saved or typed."""

import csv
import gzip
import io
import json
import subprocess
import sys
import warnings
from contextlib import nullcontext
from datetime import date, datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from clean_book import HEADER, ROWS, TOTALS, frame, text, totals
from ways import compiled

import rater


def typed(**columns):
    """Return the clean book's rows, with these columns typed in another way."""
    return [
        [
            columns[name][n] if name in columns else cell
            for name, cell in zip(HEADER, row, strict=True)
        ]
        for n, row in enumerate(ROWS)
    ]


COMMAS = typed(class_factor=["1,15", "1", "0,905"], pd_limit=["50.000", "25000,00", "100 000"])
FORMS = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-be"),
    "Windows-1252": text().encode("cp1252"),
    "CRLF": text(lineterminator="\r\n"),
    "CR": text(lineterminator="\r"),
    "no last line end": text().rstrip(),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "semicolons and decimal commas": "sep=;\n" + text(COMMAS, delimiter=";"),
    "tabs and decimal commas": text(COMMAS, delimiter="\t"),
    "pipes": text(delimiter="|"),
    "gzip": gzip.compress(text(delimiter="\t").encode()),
    "a title": "In-force book, by territory\nAs of 2008\n\n" + text(),
    "empty rows": text([[], ROWS[0], [""] * 10, ROWS[1], [" "], ROWS[2], [], []]),
    "empty columns": text([["", *row, "", ""] for row in ROWS], ["", *HEADER, "", ""]),
    "stray spaces": text(
        [[*row[:2], *(f" {cell} " for cell in row[2:])] for row in ROWS],
        [f" {name} " for name in HEADER],
    ),
    "headers as typed": text(header=[name.replace("_", " ").upper() for name in HEADER]),
    "dollars": text(typed(pd_limit=["$50,000", "$25,000.00", "$ 100,000"])),
    "floats": text(
        typed(pd_limit=["50000.0", "2.5E+04", "100000.00"], territory=["24.0", "021", "21"])
    ),
    "k and M": text(typed(pd_limit=["50k", "25K", "0.1M"], bi_limit=["100k/300k", "25 / 50", ""])),
    "limits in dollars": text(typed(bi_limit=["100,000/300,000", "$25,000/$50,000", ""])),
    "yes and no": text(typed(multi_car=["N", "TRUE", "0"])),
    "percent": text(typed(class_factor=["115%", "100 %", "90.5%"])),
    "float noise": text(
        typed(class_factor=["1.1500000000000001", "0.9999999999999999", "0.90500000000000003"])
    ),
    "blanks": text(
        typed(
            coll_deductible=["500", "N/A", "1000"],
            symbol=["12", "NULL", "8"],
            bi_limit=["100/300", "25/50", "NaN"],
        )
    ),
    "JSON Lines": "".join(
        json.dumps({k: v for k, v in zip(HEADER, row, strict=True) if v}) + "\n"
        for row in typed(class_factor=[1.15, 1, 0.905], symbol=[12, "", "8"])
    ),
}


@pytest.fixture(params=["in Python", "compiled"])
def each_way(request):
    """Run a test as a small book is rated, in Python, and again through the kernels."""
    with compiled() if request.param == "compiled" else nullcontext():
        yield


@pytest.mark.parametrize("form", FORMS)
def test_as_saved_and_typed(arkansas, book, form, each_way):
    rated = arkansas.rate(book(FORMS[form]))
    assert totals(rated) == TOTALS
    assert [list(row[:2]) for row in rated.rows()] == [row[:2] for row in ROWS]


TABLES = {
    "polars": frame,
    "lazy": lambda: frame().lazy(),
    "chunks and slices": lambda: pl.concat(
        [pl.concat([frame()] * 5).slice(n + 9, 1) for n in range(3)], rechunk=False
    ),
    "categorical": lambda: frame().cast(pl.String).cast(pl.Categorical),
    "floats": lambda: (
        frame().cast({pl.Int64: pl.Float64, pl.Float64: pl.Float32}).fill_null(float("nan"))
    ),
    "decimals": lambda: frame().cast({pl.Int64: pl.Decimal(12, 2), pl.Float64: pl.Decimal(38, 18)}),
    "small integers": lambda: frame().cast(
        {"territory": pl.UInt8, "symbol": pl.Int8, "model_year": pl.Int32, "pd_limit": pl.UInt64}
    ),
    "pandas": lambda: pd.read_csv(
        io.StringIO(text()), dtype={"policy_id": str, "bi_limit": "category"}
    ),
    "pandas, mixed objects": lambda: pd.DataFrame(
        typed(pd_limit=[50000, "25k", 1e5], symbol=[12, pd.NA, 8]), columns=HEADER
    ).set_index("policy_id"),
    "Arrow": lambda: pa.table(frame().to_dict(as_series=False)),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables_in_memory(arkansas, kind, each_way):
    assert totals(arkansas.rate(TABLES[kind]())) == TOTALS


def test_parquet_files_folders_and_standard_input(arkansas, tmp_path):
    frame().write_parquet(tmp_path / "book.parquet")
    frame().write_parquet(tmp_path / "parts", partition_by="territory")
    assert totals(arkansas.rate(tmp_path / "book.parquet")) == TOTALS
    assert sorted(totals(arkansas.rate(tmp_path / "parts"))) == sorted(TOTALS)
    command = [sys.executable, "-m", "rater", "rate", "ar-personal-auto", "-"]
    piped = subprocess.run(command, input=FORMS["UTF-16"], capture_output=True, check=True)
    assert pl.read_csv(piped.stdout, infer_schema=False)["total"].to_list() == TOTALS


def test_mapping(arkansas, book, cli, tmp_path):
    path = book(
        text(
            typed(territory=["Pulaski Rest", "LR", "lr"]),
            [name.replace("territory", "TERR") for name in HEADER],
        )
    )
    entries = ["TERR=territory", "territory: LR = 21", "territory:Pulaski Rest=24"]
    as_dict = {"TERR": "territory", "territory": {"LR": 21, "pulaski_rest": "24"}}
    for mapping in (entries, as_dict, book("# ours\n" + "\n".join(entries), "map.txt")):
        assert totals(arkansas.rate(rater.Book(path, map=mapping))) == TOTALS
    assert (
        cli(
            "rate",
            "ar-personal-auto",
            path,
            "-o",
            tmp_path / "o.csv",
            *(f"--map={entry}" for entry in entries),
        )[0]
        == 0
    )
    for entry, message in [
        ("TERR=teritory", "Did you mean territory"),
        ("TER=territory", "no column 'TER'"),
        ("nonsense", "cannot be read"),
    ]:
        with pytest.raises(rater.BookError, match=message):
            arkansas.rate(rater.Book(path, map=entry))


@pytest.fixture
def days(manual_of):
    return manual_of(
        "risk r { input day: date input f: decimal(3) = 0 coverage c = day - 2024-01-01 + f }"
    )


def test_dates(days, book, each_way):
    spellings = [
        "2024-03-04",
        "2024/3/4",
        "20240304",
        "3/4/2024",
        "04.03.2024",
        "4 Mar 2024",
        '"March 4, 2024"',
        "45355",
        "2024-03-04 00:00:00",
    ]
    assert totals(days.rate(book("\n".join(["day", *spellings, "1/31/2024"])))) == [
        "63.000"
    ] * 9 + ["30.000"]
    for column in ([date(2024, 3, 4)], [datetime(2024, 3, 4, 12)], [45355]):
        assert totals(days.rate(pl.DataFrame({"day": column}))) == ["63.000"]


def test_what_is_truly_ambiguous(days, book, each_way):
    def rate(content, **options):
        return days.rate(rater.Book(book(content), **options))

    assert "--dates mdy or --dates dmy" in rate("day\n3/4/2024\n")["rating_reason"][0]
    assert totals(rate("day\n3/4/2024\n", dates="dmy")) == ["93.000"]
    for content in (
        'day,f\n2024-01-01,"1,250"\n',
        "day;f\n2024-01-01;1,250\n",
        "day;f\n2024-01-01;1.250\n",
    ):
        assert "--decimal point or --decimal comma" in rate(content)["rating_reason"][0]
    assert totals(rate("day;f\n2024-01-01;1,250\n", decimal="comma")) == ["1.250"]
    assert totals(rate("day;f\n2024-01-01;1,250\n", decimal="point")) == ["1250.000"]
    # The only cell that settles it is far down.
    assert set(totals(rate("day;f\n" + "3/4/2024;1,250\n" * 3000 + "13/4/2024;0,5\n"))) == {
        "94.250",
        "103.500",
    }
    for header in ("day,f,f", "day,Day,f"):
        with pytest.raises(rater.BookError, match="duplicate header"):
            rate(f"{header}\n2024-01-01,1,2\n")


def test_near_misses_and_missing_inputs(arkansas, book, cli, tmp_path):
    path = book(
        text().replace("coll_deductible", "coll_deductable").replace("policy_id", "Policy No")
    )
    status, _, notes = cli("rate", "ar-personal-auto", path, "-o", tmp_path / "out.csv")
    assert status == 0
    for words in (
        "'coll_deductable' but no coll_deductible",
        '--map "Policy No=policy_id"',
        "no column for cost_new, med_limit",
    ):
        assert words in notes
    with warnings.catch_warnings(action="error"):
        arkansas.rate(book(text()))
    with pytest.raises(rater.BookError, match="none of the manual's inputs"):
        arkansas.rate(book("a,b\n1,2\n"))


def test_columns_that_buy_nothing_are_named(book, cli, tmp_path):
    path = book("territory,UM,Collision,Med Limit\n21,25/50,500,\n21,,,None\n")
    status, out, notes = cli("rate", "ar-personal-auto", path, "-o", tmp_path / "out.csv")
    assert status == 1
    assert '--map "UM=um_limit"' in notes and "not rated on: 'UM' and 'Collision'" in notes
    assert "The total is zero for 1 of them" in out and '--map "med_limit: None="' in out


def test_ditto_marks_swallow_no_rows(arkansas, book):
    rows = ['A,21,25/50,"', "B,21,25/50,x", 'C,21,25/50,"', 'D,21,25/50,"a\nb"', "E,21,25/50,\x01"]
    rated = arkansas.rate(book("\n".join(["policy_id,territory,bi_limit,note", *rows])))
    assert totals(rated) == [None, "194.00", None, "194.00", "194.00"]


@pytest.mark.parametrize("label", ["Total", "Report Total", "Total payroll:"])
def test_a_totals_row_that_would_pass_for_a_risk(manual_of, book, label):
    manual = manual_of("risk r { input pay: decimal(2) coverage c = round(pay / 100, 2) }")
    table = pl.DataFrame({"name": ["Total Recall Ltd", "B", label], "pay": [1000, 2000, 3000]})
    for source in (table, book(table.write_csv())):
        assert totals(manual.rate(source)) == ["10.00", "20.00", None]
    assert "--decimal" in manual.rate(book("name;pay\nA;1,250\n"))["rating_reason"][0]


def test_rare_column_types(arkansas, tmp_path, each_way):
    cars = {"territory": ["21"] * 2, "um_limit": ["25/50"] * 2}
    two_cars = ["20.62"] * 2
    wide = pa.array([1, 1], pa.decimal256(40, 3))
    assert (
        totals(arkansas.rate(pa.table(cars | {"policy_id": [b"\xff"] * 2, "class_factor": wide})))
        == two_cars
    )
    arkansas.rate_to(tmp_path / "out.jsonl", pl.DataFrame(cars | {"guid": [b"\xff", b"\x00"]}))
    assert pl.read_ndjson(tmp_path / "out.jsonl")["guid"].to_list() == ["ff", "00"]
    table = pd.DataFrame(cars | {"quarter": pd.period_range("2008Q1", periods=2, freq="Q")})
    rated = arkansas.rate(table.assign(band=pd.cut([1, 5], [0, 3, 9])))
    assert rated.select("quarter", "band").row(0) == ("2008Q1", "(0, 3]")
    one = pl.DataFrame(cars).head(1)
    files = [one.with_columns(policy_id=pl.lit(one_id)) for one_id in (1.0, "1")]
    assert totals(arkansas.rate(files)) == two_cars


def test_bad_rows_are_marked_and_kept(arkansas, book, each_way):
    lines = [
        "policy_id,note,territory,bi_limit,um_limit",
        'a,5" tyre,21,25/50,',
        'b,6" tyre,21,25/50,',
        "c,short,21,25/50",
        "d,long,er,21,25/50,25/50",
        'e,"two\nlines",21,25/50,',
        'f,"open,21,25/50,',
        "c,its sibling needs the count,21,25/50,25/50",
        "N/A,alone,21,,25/50",
        "N/A,alone,21,,25/50",
        "Total:,,,,",
    ]
    rated = arkansas.rate(book("\n".join(lines)))
    assert totals(rated) == [
        "194.00",
        "194.00",
        None,
        None,
        "194.00",
        None,
        None,
        "25.78",
        "25.78",
        None,
    ]
    reasons = rated["rating_reason"]
    assert reasons[2].endswith("line 4: this row has 4 cells and the header has 5")
    assert "line 5: this row has cells under no heading ('25/50')" in reasons[3]
    assert reasons[5].endswith("line 8: a quote is left open")
    assert reasons[6] == "another row of this policy is unrated: it could not be read"
    assert rated["note"].to_list()[:2] == ['5" tyre', '6" tyre']


def test_columns_named_like_results_are_kept(arkansas):
    again = arkansas.rate(arkansas.rate(arkansas.rate(frame().with_columns(total=7))))
    assert (again["total_input"].to_list(), totals(again)) == ([7] * 3, TOTALS)
    manual = rater.load("wy-commercial-auto")
    financed = pl.DataFrame(
        [{"risk": "financed_auto", "balance": 1000, "condition": "new", "conversion": "Y"}]
    )
    assert totals(manual.rate(manual.rate(financed))) == ["4.00"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no header"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a book that Rater reads"),
        (b"PAR1 and no more", "cannot be read"),
        (b"PK\x03\x04 and no more", "cannot be read as an Excel workbook"),
        (gzip.compress(text().encode())[:-20], "damaged or cut short"),
        (
            "territory" + "".join(f",c{n}" for n in range(2_000)) + "\n21\n",
            "limit of 2,000 columns",
        ),
        ("territory,note\n21," + "x" * 40_000, "limit of 32,767 characters"),
    ],
    ids=["empty", "picture", "Parquet", "Excel", "gzip", "columns", "cell"],
)
def test_files_that_cannot_be_read(cli, book, tmp_path, content, message):
    status, _, errors = cli("rate", "ar-personal-auto", book(content), "-o", tmp_path / "out.csv")
    assert (status, "book.csv" in errors, message in errors) == (2, True, True)
    assert [path.name for path in tmp_path.iterdir()] == ["book.csv"]


def test_another_risks_deductible_far_down_is_warned_of():
    auto = {"territory": "111", "auto_class": "truck", "coll_deductible": 500}
    loan = {"risk": "financed_auto", "balance": 5000, "condition": "new", "coll_deductible": 500}
    book = pl.DataFrame([auto] * 1_200 + [loan], infer_schema_length=None)
    with pytest.warns(rater.BookWarning, match="coll_deductible is given for the risk financed"):
        rater.load("wy-commercial-auto").rate(book)
