"""The private or unstable parts of libraries that Rater uses, for want of public ones.

Raise a bound in pyproject.toml only when these pass with the newer version.
"""

from datetime import datetime

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter


def test_xlsxwriter_can_close_a_sheets_temporary_file(tmp_path):
    """For rater.books.write.workbook, which must remove that file after an error."""
    options = {"constant_memory": True, "tmpdir": tmp_path}
    sheet = xlsxwriter.Workbook(tmp_path / "a.xlsx", options).add_worksheet()
    assert not sheet.row_data_fh.closed
    sheet._opt_close()
    assert sheet.row_data_fh.closed


def test_polars_writes_parquet_from_a_generator(tmp_path):
    """For rater.books.write.formats."""
    batches = [pl.DataFrame({"n": [n]}) for n in range(3)]
    query = pl.io.plugins.register_io_source(lambda *_: iter(batches), schema={"n": pl.Int64})
    query.sink_parquet(tmp_path / "a.parquet", metadata={"made": "here"})
    assert pq.read_table(tmp_path / "a.parquet")["n"].to_pylist() == [0, 1, 2]
    assert pq.read_metadata(tmp_path / "a.parquet").metadata[b"made"] == b"here"


def test_polars_reads_int96_in_the_unit_asked_for(tmp_path):
    """For rater.books.read.parquet, which also knows a far date by its nanoseconds."""
    far, path = datetime(9999, 12, 31), tmp_path / "a.parquet"
    table = pa.table({"at": [far, datetime(1, 1, 1)]})
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False)
    assert pl.read_parquet(path)["at"].to_physical().to_list() == [2**63 - 1] * 2
    assert pl.scan_parquet(path, schema={"at": pl.Datetime("us")}).collect()["at"][0] == far
