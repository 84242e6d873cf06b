"""Output appears whole or not at all, and text in it stays text."""

import gzip
import json
import os
import shutil
import subprocess
import sys
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
from ways import CAR, ROOT

import rater
from rater.books.rate import run

FORMULAS = [
    "=1+1",
    "+SUM(A1)",
    "-2+3",
    "@cmd",
    " =1",
    "{=1}",
    "<r><t>x</t></r>",
    "http://example.com",
    "-5",
    "007",
]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits")


@pytest.fixture
def book(tmp_path):
    pl.DataFrame([CAR | {"=note": text} for text in FORMULAS]).write_csv(tmp_path / "book.csv")
    return tmp_path / "book.csv"


def test_csv_and_json_lines(arkansas, book, tmp_path):
    for name in ("out.csv", "out.tsv.gz", "out.jsonl"):
        summary = arkansas.rate_to(tmp_path / name, book)
    assert (summary.rows, summary.rated, summary.totals["total"]) == (10, 10, Decimal("9331.90"))
    guarded = [f"'{text}" for text in FORMULAS[:5]] + FORMULAS[5:]
    assert pl.read_csv(tmp_path / "out.csv", infer_schema=False)["'=note"].to_list() == guarded
    assert gzip.decompress((tmp_path / "out.tsv.gz").read_bytes()).count(b"\t933.19\t") == 10
    rows = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert [(row["=note"], row["total"]) for row in rows] == [(text, "933.19") for text in FORMULAS]


def test_excel(arkansas, book, tmp_path):
    arkansas.rate_to(tmp_path / "out.xlsx", pl.read_csv(book).with_columns(long=12345678901234567))
    header, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows
    columns = {cell.value: [row[n] for row in rows] for n, cell in enumerate(header)}
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in columns["=note"]] == [
        (text, "s", None) for text in FORMULAS
    ]
    assert (columns["total"][0].value, columns["total"][0].number_format) == (933.19, "#,##0.00")
    assert columns["long"][0].value == "12345678901234567"


def test_parquet_says_what_made_it(arkansas, book, tmp_path, write_manual):
    arkansas.rate_to(tmp_path / "out.parquet", book)
    assert pl.read_parquet(tmp_path / "out.parquet").equals(arkansas.rate(book))
    about = pl.read_parquet_metadata(tmp_path / "out.parquet")
    assert [about[f"rater.{key}"] for key in ("manual", "edition", "fingerprint")] == [
        "ar-personal-auto",
        "2008-05",
        arkansas.fingerprint,
    ]
    rules = 'table t[k] from "t.csv" risk r { input k: code coverage c = t[k] }'
    one, same, other = (
        rater.load(write_manual(rules, name, t=f"k,c\na,{cost}"))
        for name, cost in zip("abc", (1, 1, 2), strict=True)
    )
    assert one.fingerprint == same.fingerprint != other.fingerprint


def test_the_summary(cli, tmp_path):
    pl.DataFrame(
        [
            CAR,
            CAR | {"bi_limit": "30/60"},
            CAR | {"bi_limit": "30/60"},
            CAR | {"territory": "\x1b[2J"},
        ]
    ).write_csv(tmp_path / "book.csv")
    status, output, _ = cli(
        "rate", "ar-personal-auto", tmp_path / "book.csv", "-o", tmp_path / "out.csv"
    )
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert (status, lines[0]) == (1, "Rated 1 of 4 rows under ar-personal-auto@2008-05.")
    assert "total 933.19" in lines
    assert lines[-2].startswith(
        "2 referred bi_limit 30/60 is not in table bi_factor (Table C11-1), which has 25/50"
    )
    assert "\x1b" not in output


def test_never_replaces_an_input(cli, book, tmp_path):
    before = book.read_bytes()
    (tmp_path / "link.csv").symlink_to(book)
    # A copy, so that a failure here cannot overwrite a shipped table.
    manual = shutil.copytree(ROOT / "manuals/ar-personal-auto", tmp_path / "manual")
    table = manual / "factors/bi-limits.csv"
    for target in (book, tmp_path / "link.csv", table):
        status, _, errors = cli("rate", manual, book, "-o", target)
        assert (status, "never replaces" in errors) == (2, True)
    assert book.read_bytes() == before
    for target, message in (
        ("out.txt", "does not say what to write"),
        ("no/out.csv", "there is no folder"),
    ):
        assert message in cli("rate", "ar-personal-auto", book, "-o", tmp_path / target)[2]


def test_too_long_for_excel_before_any_rating(arkansas, tmp_path, monkeypatch):
    monkeypatch.delattr(run, "_rate_batch")
    (tmp_path / "book.csv").write_text("territory\n" + "21\n" * 1_048_576)
    with pytest.raises(rater.BookError, match="1,048,576 rows, and an Excel sheet holds 1,048,575"):
        arkansas.rate_to(tmp_path / "out.xlsx", tmp_path / "book.csv")


@posix
@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx", "out.jsonl"])
def test_a_full_disk(arkansas, tmp_path, name):
    import resource

    arkansas.sample(900).write_csv(tmp_path / "book.csv")
    (tmp_path / name).write_text("earlier")
    # Without -B, Python would leave a module's cached bytecode cut short.
    command = [sys.executable, "-Bm", "rater", "rate", "ar-personal-auto", "book.csv", "-o", name]

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=small_disk
    )
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    # A workbook is put together in the temporary folder, so that is where room runs out first.
    assert ("needs room in" if name.endswith(".xlsx") else "cannot be written") in done.stderr
    assert "File too large. Free some space" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"book.csv", name}
    assert (tmp_path / name).read_text() == "earlier"


@pytest.mark.skipif(not os.path.exists("/dev/stdin"), reason="needs /dev/stdin")
def test_the_file_on_standard_input_is_not_replaced(tmp_path):
    path = tmp_path / "book.csv"
    before = "territory,bi_limit\n21,25/50\n"
    path.write_text(before)
    with path.open() as book:
        command = [sys.executable, "-m", "rater", "rate", "ar-personal-auto", "-", "-o", path]
        assert subprocess.run(command, stdin=book, capture_output=True).returncode == 2
    assert path.read_text() == before
