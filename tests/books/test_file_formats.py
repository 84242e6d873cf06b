"""Packed files, Arrow and SAS give what CSV gives, and other files get their real cause."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from datetime import date, datetime

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from clean_book import totals
from pyarrow import feather
from workers_comp import CSV, HEADER, ROWS, TOTALS, rate

import rater
from rater.books.read import formats, source

TABLE = pl.DataFrame(ROWS, HEADER, orient="row")


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def tarred(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("book.csv"))


READ = {
    "zip": lambda: zipped({"in/": "", "in/a.csv": CSV.encode("utf-16"), "__MACOSX/._a.csv": "x"}),
    "bzip2": lambda: bz2.compress(CSV.encode()),
    "xz": lambda: lzma.compress(CSV.encode()),
    "zipped JSON Lines": lambda: zipped({"a": TABLE.write_ndjson()}),
    "gzipped Parquet": lambda: gzip.compress(written(TABLE.write_parquet)),
    "Arrow file": lambda: written(TABLE.write_ipc),
    "Arrow stream": lambda: written(TABLE.write_ipc_stream),
    "Feather": lambda: written(lambda file: feather.write_feather(TABLE.to_arrow(), file)),
}


@pytest.mark.parametrize("form", READ)
def test_read_by_content(book, form):
    rated = rate(book(READ[form]()))
    assert (totals(rated), rated["insured"].to_list()) == (TOTALS, ["Muñoz", "Baker"])


class Numbers(source.Source):
    """A made-up format: a signature, and then a byte for each row's payroll."""

    def __init__(self, file):
        self.path = file.path
        self.name = file.name
        self.title = file.title
        self.schema = pl.Schema({"payroll": pl.Int64})

    def batches(self):
        yield pl.DataFrame({"payroll": list(self.path.read_bytes().removeprefix(b"NUM1"))})

    def most_rows(self):
        return self.path.stat().st_size


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_new_format_is_one_source_and_one_entry(book, monkeypatch, pack):
    entry = formats.BookFormat(Numbers, magics=(b"NUM1",))
    monkeypatch.setattr(formats, "FORMATS", (entry, *formats.FORMATS))
    assert totals(rate(book(pack(b"NUM1" + bytes([40, 200]))))) == ["0.10", "0.50"]


def parquet_interval():
    """Pyarrow cannot write one, so 12 plain bytes get the converted type 21 after their name."""
    table = pa.table({"payroll": [1], "term": pa.array([bytes(12)], pa.binary(12))})
    data = written(lambda file: pq.write_table(table, file, store_schema=False))
    size = int.from_bytes(data[-8:-4], "little") + 2
    data = data[:-8].replace(b"\x04term\0", b"\x04term\x25\x2a\0", 1)
    return data + size.to_bytes(4, "little") + b"PAR1"


INTERVALS = pa.table({"payroll": [1], "term": pa.array([(1, 2, 3)], pa.month_day_nano_interval())})
REFUSED = {
    "a web page": lambda: "\ufeff\n<html><table><tr><td>payroll</td></tr></table></html>",
    "is a web page (HTML)": lambda: "<meta charset=utf-16><TABLE>".encode("utf-16"),
    "XML Spreadsheet 2003": lambda: (
        '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
    ),
    "in EBCDIC": lambda: CSV.encode("cp037"),
    "packed with Zstandard": lambda: pa.compress(CSV.encode(), "zstd", asbytes=True),
    "a tar archive": lambda: written(tarred),
    "holds a.csv and b.csv": lambda: zipped({"a.csv": CSV, "b.csv": CSV}),
    "holds another zip file": lambda: zipped({"a.zip": zipped({"a.csv": CSV})}),
    "damaged or cut short": lambda: bz2.compress(CSV.encode())[:-9],
    "Arrow stream is cut short": lambda: written(TABLE.write_ipc_stream)[:-40],
    "'term' is of the type INTERVAL,": parquet_interval,
    "'term' is of the type INTERVAL_": lambda: written(
        lambda f: feather.write_feather(INTERVALS, f)
    ),
    "limit of 2,000 columns": lambda: written(
        pl.DataFrame({f"c{n}": [1] for n in range(2_001)}).write_ipc
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_with_the_real_cause(book, capfd, cause):
    with pytest.raises(rater.BookError) as refused:
        rate(book(REFUSED[cause](), "book.xls"))
    assert cause in str(refused.value) and "book.xls" in str(refused.value)
    assert capfd.readouterr().err == ""


def test_an_interval_in_memory(capfd):
    with pytest.raises(rater.BookError, match="'term' is of the type INTERVAL"):
        rate(INTERVALS)
    assert capfd.readouterr().err == ""


@pytest.fixture(params=["sas7bdat", "compressed", "xpt"])
def sas(request, tmp_path):
    def save(columns, **options):
        write = pyreadstat.write_xport if request.param == "xpt" else pyreadstat.write_sas7bdat
        if request.param == "compressed":
            options["row_compress"] = True
        write(pl.DataFrame(columns), path := tmp_path / "book", **options)
        return path

    return save


def test_sas_gives_what_csv_gives(sas, book):
    rated = rate(sas(TABLE))
    assert totals(rated) == TOTALS
    assert rated.cast({"expires": pl.String}).equals(rate(book(CSV)))


def test_sas_formats(sas):
    day = 64 * 365 + 16 + 63  # from 1960 to 63 days into 2024
    numbers = {"payroll": 400, "class_code": 42, "expires": day, "born": -1, "clock": 90_061}
    numbers["until"] = (date(9999, 12, 31) - date(1960, 1, 1)).days * 86_400 + 86_399
    sas_formats = {"class_code": "Z4.", "born": "YYQ6.", "until": "E8601DT19.", "clock": "TIME8."}
    for for_expires in ({"expires": "MONYY7."}, {}):
        rated = rate(
            sas(
                {k: [float(v)] for k, v in numbers.items()},
                variable_format=sas_formats | for_expires,
            )
        )
        assert rated.select(*sas_formats).row(0) == (
            "0042",
            date(1959, 12, 31),
            datetime(9999, 12, 31, 23, 59, 59),
            "25:01:01",
        )
        assert totals(rated) == ["83.00"]


def test_sas_special_missing_values(tmp_path):
    table = pl.DataFrame(
        {"payroll": [400, 400], "modifier": pl.Series([2.0, "A"], dtype=pl.Object)}
    )
    pyreadstat.write_sas7bdat(table, tmp_path / "a", missing_user_values={"modifier": ["A"]})
    assert totals(rate(tmp_path / "a")) == ["2.00", "1.00"]


@pytest.mark.parametrize("rows", [0, 900, 950])
def test_sas_in_batches(sas, monkeypatch, rows):
    monkeypatch.setattr(source, "BATCH_ROWS", 300)
    path = sas({"payroll": pl.int_range(rows, eager=True) * 400.0})
    assert totals(rate(path)) == [f"{n}.00" for n in range(rows)]


def test_sas_cut_short_or_without_its_library(sas, monkeypatch):
    path = sas({"payroll": [400.0] * 3_000})
    path.write_bytes(path.read_bytes()[:-4_096])
    with pytest.raises(rater.BookError, match="cannot be read as a SAS file"):
        rate(path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(rater.BookError, match=r"needs the extra: .*\[sas\]"):
        rate(sas(TABLE))
