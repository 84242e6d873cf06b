"""The private or unstable parts of libraries that Rater uses, for want of public ones.

Raise a bound in pyproject.toml only when these pass with the newer version.
"""

import ctypes
from datetime import datetime

import llvmlite.binding as llvm
import nanoarrow
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
from numba import cfunc, njit

from rater.engine.bulk.runtime.intrinsics import NUMBA_OPTIONS, native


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
    """For rater.books.read.columnar.parquet, which also knows a far date by its nanoseconds."""
    far = datetime(9999, 12, 31)
    path = tmp_path / "a.parquet"
    table = pa.table({"at": [far, datetime(1, 1, 1)]})
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False)
    assert pl.read_parquet(path)["at"].to_physical().to_list() == [2**63 - 1] * 2
    assert pl.scan_parquet(path, schema={"at": pl.Datetime("us")}).collect()["at"][0] == far


def test_numba_compiles_a_function_once_for_all_literals():
    """For rater.engine.bulk.runtime.intrinsics, which replaces `get_call_template`."""

    @native
    def double(n):
        return 2 * n

    assert cfunc("int64(int64)")(lambda n: double(1) + double(2) + double(n)).ctypes(4) == 14
    assert len(double.signatures) == 1


def test_numba_names_the_function_that_it_compiles():
    """For rater.engine.bulk.jit.compiler, which calls that directly and without numba's runtime."""
    (compiled,) = njit("int64(int64, int64)", **NUMBA_OPTIONS)(
        lambda a, b: a + b
    ).overloads.values()
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    inner = module.get_function(compiled.fndesc.llvm_func_name)
    # Where to put the result, where to put an exception, then the arguments.
    assert [str(argument.type) for argument in inner.arguments] == ["ptr", "ptr", "i64", "i64"]


def test_nanoarrow_gives_the_buffers_of_polars_text():
    """For rater.columns.arrow: validity, views, each buffer of long texts, then their sizes."""
    (array,) = nanoarrow.c_array_stream(pl.Series(["short", "longer than twelve bytes", None]))
    assert (array.schema.format, len(array.buffers)) == ("vu", 4)
    assert ctypes.string_at(array.buffers[1] + 4, 5) == b"short"
    assert ctypes.string_at(array.buffers[2], 6) == b"longer"
