"""Writes batches of rows as CSV, TSV, JSON Lines, Parquet or Excel, by the ending of the file.

Rated books, sample books and an impact's detail all go out through `write`. It takes the batches
one at a time while they are being made, so that, except for Excel, they need not all fit in memory.

A book's text may come from anyone, and a spreadsheet would run text that looks like a formula. So
in CSV and TSV such text gets an apostrophe in front:

>>> notes = pl.DataFrame({"note": ["=1+1", "-5", "fine"]})
>>> write([notes], notes.schema, "notes.csv", about={})
>>> Path("notes.csv").read_text().split()
['note', "'=1+1", '-5', 'fine']
"""

import gzip
import io
import os
from collections.abc import Collection, Iterable
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Literal

import polars as pl

from rater.books.write.files import STANDARD_OUTPUT, whole_file
from rater.books.write.parquet import write_parquet
from rater.columns.far_dates import CSV_TIMES, JSON_TIMES, printable
from rater.columns.types import plain
from rater.errors import BookError, listing

Format = Literal["csv", "tsv", "jsonl", "parquet", "xlsx"]

EXCEL_ROWS = 1_048_575  # the most that a sheet holds below its header
_FORMATS: dict[str, Format] = {
    ".csv": "csv",
    ".csv.gz": "csv",
    ".tsv": "tsv",
    ".tsv.gz": "tsv",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".jsonl.gz": "jsonl",
}
_GZIP_LEVEL = 3
_HARMLESS_TYPES = (pl.Boolean, pl.Date, pl.Datetime, pl.Time)  # like numbers, never a formula
# Text that a spreadsheet would run, such as `=1+1` or `@cmd`, or that starts with a tab or return.
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
# Text that starts like a formula but is harmless, such as `-5`, `+$1,200.50` or `-2.5%`.
_SIGNED_NUMBER = r"^\s*[+\-]\$?[0-9.,]*([eE][+\-]?[0-9]+)?%?\s*$"


def format_of(target: str | os.PathLike[str]) -> Format:
    """Return the format that a file's ending names.

    Without such an ending, standard output, a pipe or a device gets CSV, and a file is refused.
    """
    name = os.fspath(target).lower()
    for ending, file_format in _FORMATS.items():
        if name.endswith(ending):
            return file_format
    if name == STANDARD_OUTPUT or (os.path.exists(target) and not os.path.isfile(target)):
        return "csv"
    raise BookError(
        f"The ending of {target} does not say what to write. Use {listing(list(_FORMATS))}."
    )


def too_long_for_excel(target: object, rows: str) -> BookError:
    """Return the error for a book that overflows a sheet.

    `rows` is its number of rows as the message gives it, such as "at least 1,250,000".
    """
    return BookError(
        f"{target} would have {rows} rows, and an Excel sheet holds {EXCEL_ROWS:,} below its "
        "header. Write .parquet or .csv instead."
    )


def write(
    frames: Iterable[pl.DataFrame],
    schema: pl.Schema,
    target: str | os.PathLike[str],
    about: dict[str, str],
    in_units: Collection[str] = (),
) -> None:
    """Write batches as one file, which appears only when it is complete.

    Args:
        frames: The batches, of which there may be none.
        schema: The columns of every batch.
        target: The path to write, or "-" for standard output.
        about: Metadata that says what made the file. Only Parquet and Excel have a place for it.
        in_units: For Parquet only, the decimals of `schema` that the batches hold as whole numbers
            of their last place.
    """
    file_format = format_of(target)
    try:
        # `path` is a temporary file, which becomes the target only if the block succeeds.
        with whole_file(target) as path:
            if file_format == "parquet":
                write_parquet(frames, schema, path, about, in_units)
            elif file_format == "xlsx":
                _write_excel(frames, schema, path, about, target)
            elif os.fspath(target).lower().endswith(".gz"):
                _write_gzipped_text(frames, schema, path, file_format)
            else:
                _write_text(frames, schema, path, file_format)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        first_line = str(error).partition("\n")[0]
        raise BookError(f"{target} cannot be written: {first_line}") from None


def _write_text(
    frames: Iterable[pl.DataFrame], schema: pl.Schema, path: Path, file_format: Format
) -> None:
    with path.open("wb") as file:
        for frame in chain([_header(schema, file_format)], frames):
            _write_lines(frame, file, file_format)


def _write_gzipped_text(
    frames: Iterable[pl.DataFrame], schema: pl.Schema, path: Path, file_format: Format
) -> None:
    # Without a name or a time in it, the same rows always give the same bytes.
    with (
        path.open("wb") as file,
        gzip.GzipFile(
            filename="", mode="wb", compresslevel=_GZIP_LEVEL, fileobj=file, mtime=0
        ) as packed,
    ):
        for frame in chain([_header(schema, file_format)], frames):
            # Given a gzip stream, polars would write past it, straight to the file.
            lines = io.BytesIO()
            _write_lines(frame, lines, file_format)
            packed.write(lines.getbuffer())


def _header(schema: pl.Schema, file_format: Format) -> pl.DataFrame:
    """Return the headings as a row of data, so that one like a formula gets its apostrophe too.

    JSON Lines has no header, so for that format the frame has no rows.
    """
    if file_format == "jsonl":
        return pl.DataFrame(schema=schema)
    return pl.DataFrame({str(number): [name] for number, name in enumerate(schema)})


def _write_lines(frame: pl.DataFrame, file: BinaryIO, file_format: Format) -> None:
    """Append a line for each row, in one of the three text formats."""
    if file_format == "jsonl":
        pl.DataFrame([_for_json(series) for series in frame]).write_ndjson(file)
    else:
        guarded = pl.DataFrame([_for_csv(series) for series in frame])
        separator = "\t" if file_format == "tsv" else ","
        guarded.write_csv(file, include_header=False, separator=separator)


def _for_json(series: pl.Series) -> pl.Series:
    """Return a column that polars can write as JSON, with text for bytes and for far-off dates.

    `plain` turns bytes into text. `printable` changes only a column with a date outside the years 1
    to 9999, on which polars may panic. That column becomes text, in the given formats.
    """
    return plain(series) if series.dtype == pl.Binary else printable(series, JSON_TIMES)


def _for_csv(series: pl.Series) -> pl.Series:
    """Return a column that polars can write as CSV, and that a spreadsheet will not run."""
    # This is decided before `printable` turns far-off dates into text. Such a date may start with a
    # sign, as +5881580-07-11 does, and must not get an apostrophe.
    is_harmless = series.dtype.is_numeric() or series.dtype in _HARMLESS_TYPES
    series = printable(series, CSV_TIMES)
    return series if is_harmless else _guard_formulas(series)


def _guard_formulas(series: pl.Series) -> pl.Series:
    """Put an apostrophe before each cell like a formula, to tell a spreadsheet that it is text."""
    texts = plain(series)  # Categories, bytes, lists and the like become text.
    like_formula = texts.str.contains(_FORMULA).fill_null(value=False)
    if not like_formula.any():
        return texts
    is_number = texts.str.contains(_SIGNED_NUMBER).fill_null(value=False)
    with_apostrophes = "'" + texts
    return with_apostrophes.zip_with(like_formula & ~is_number, texts).alias(texts.name)


def _write_excel(
    frames: Iterable[pl.DataFrame],
    schema: pl.Schema,
    path: Path,
    about: dict[str, str],
    target: str | os.PathLike[str],
) -> None:
    """Write the rows to `path` as one sheet. `target` is the name that an error gives the file."""
    from rater.books.write.workbook import add_sheet, new_workbook

    # Writing cells is slow, so all the batches are counted before any is written.
    batches = []
    rows = 0
    for frame in frames:
        batches.append(frame)
        rows += len(frame)
        if rows > EXCEL_ROWS:
            raise too_long_for_excel(target, f"at least {rows:,}")
    with new_workbook(path, about) as workbook:
        add_sheet(workbook, "Book", batches, schema)
