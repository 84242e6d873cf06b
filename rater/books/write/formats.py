"""Writes batches as CSV, Parquet, Excel or JSON Lines, by the file's ending."""

import gzip
import io
import os
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from rater.books.write.files import STANDARD_OUTPUT, whole_file
from rater.books.write.parquet import write_parquet
from rater.columns.types import plain
from rater.errors import BookError, listing

EXCEL_ROWS = 1_048_575  # below the header
_FORMATS = {
    ".csv": "csv", ".csv.gz": "csv", ".tsv": "tsv", ".tsv.gz": "tsv", ".parquet": "parquet",
    ".xlsx": "xlsx", ".jsonl": "jsonl", ".ndjson": "jsonl", ".jsonl.gz": "jsonl",
}  # fmt: skip
# What a spreadsheet would run, unless it is just a signed number.
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_SIGNED_NUMBER = r"^\s*[+\-]\$?[0-9.,]*([eE][+\-]?[0-9]+)?%?\s*$"


def format_of(target: str | os.PathLike[str]) -> str:
    name = os.fspath(target).lower()
    if name == STANDARD_OUTPUT or (os.path.exists(target) and not os.path.isfile(target)):
        return next((form for ending, form in _FORMATS.items() if name.endswith(ending)), "csv")
    for ending, form in _FORMATS.items():
        if name.endswith(ending):
            return form
    raise BookError(
        f"The ending of {target} does not say what to write. Use {listing(list(_FORMATS))}."
    )


def too_long_for_excel(target: object, rows: str) -> BookError:
    return BookError(
        f"{target} would have {rows} rows, and an Excel sheet holds {EXCEL_ROWS:,} below its "
        "header. Write .parquet or .csv instead."
    )


def write(
    frames: Iterable[pl.DataFrame],
    schema: pl.Schema,
    target: str | os.PathLike[str],
    about: dict[str, str],
) -> None:
    """`about` says what made the file, in the formats that have a place for it."""
    form = format_of(target)
    with whole_file(target) as path:
        try:
            if form == "parquet":
                write_parquet(frames, schema, path, about)
            elif form == "xlsx":
                _write_excel(frames, schema, path, about, target)
            else:
                with ExitStack() as stack:
                    file: Any = stack.enter_context(path.open("wb"))
                    if os.fspath(target).lower().endswith(".gz"):
                        file = stack.enter_context(gzip.GzipFile("", "wb", 3, file, mtime=0))
                    _write_text(frames, schema, file, form)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise BookError(
                f"{target} cannot be written: {str(error).partition(chr(10))[0]}"
            ) from None


def _write_text(frames: Iterable[pl.DataFrame], schema: pl.Schema, file: Any, form: str) -> None:
    for number, frame in enumerate(chain([pl.DataFrame(schema=schema)], frames)):
        # Given a gzip stream, polars would write past it, straight to the file.
        target = io.BytesIO() if isinstance(file, gzip.GzipFile) else file
        if form == "jsonl":
            frame.with_columns(plain(s) for s in frame if s.dtype == pl.Binary).write_ndjson(target)
        else:
            if not number:
                frame = pl.DataFrame(
                    [[name] for name in schema], [f"{n}" for n in range(len(schema))], orient="col"
                )
            safe = pl.DataFrame([_kept_as_text(series) for series in frame])
            safe.write_csv(target, include_header=False, separator="\t" if form == "tsv" else ",")
        if target is not file:
            file.write(target.getbuffer())


def _kept_as_text(series: pl.Series) -> pl.Series:
    """An apostrophe in front tells a spreadsheet that the cell is text."""
    if series.dtype.is_numeric() or series.dtype in (pl.Boolean, pl.Date, pl.Datetime, pl.Time):
        return series
    series = plain(series)
    risky = series.str.contains(_FORMULA).fill_null(False)
    if not risky.any():
        return series
    return (
        ("'" + series)
        .zip_with(risky & ~series.str.contains(_SIGNED_NUMBER).fill_null(False), series)
        .alias(series.name)
    )


def _write_excel(
    frames: Iterable[pl.DataFrame],
    schema: pl.Schema,
    path: Path,
    about: dict[str, str],
    target: object,
) -> None:
    from rater.books.write.workbook import add_frames, new_workbook

    held = []
    rows = 0
    for frame in frames:
        held.append(frame)
        if (rows := rows + len(frame)) > EXCEL_ROWS:
            raise too_long_for_excel(target, f"at least {rows:,}")
    with new_workbook(path, about) as workbook:
        add_frames(workbook, "Book", held, schema)
