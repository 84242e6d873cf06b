"""Writes a sample book in the forms that `rater.books.write` lacks: an array of JSON, and tables.

`rater sample` comes here with batches that `shapes.py` may have reshaped. Related tables become
the sheets of one workbook, or the files of a new folder:

    -o book.xlsx     the sheets policy, driver and car
    -o book          book/policy.csv, book/driver.csv and book/car.csv

As with any output, the file or the folder appears only when it is complete.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import polars as pl

from rater.books.scratch import needs_room, temporary_folder
from rater.books.write.files import whole_file, whole_folder
from rater.books.write.formats import write

Tables = Mapping[str, pl.DataFrame]  # one batch, as a table for each name
_PURPOSE = "Holding the sample's tables"


def write_json_array(batches: Iterable[pl.DataFrame], target: str) -> None:
    """Write the rows as one JSON array, with an object on each line."""
    with whole_file(target) as path, path.open("w", encoding="utf-8") as file:
        separator = "\n"
        file.write("[")
        for batch in filter(len, batches):
            file.write(separator + batch.write_ndjson().rstrip("\n").replace("\n", ",\n"))
            separator = ",\n"
        file.write("\n]\n")


def write_sheets(batches: Iterable[Tables], no_rows: Tables, target: str) -> None:
    """Write each table as a sheet. `no_rows` gives the tables' names and columns."""
    from rater.books.write.workbook import add_sheet, new_workbook

    held = list(batches)
    with whole_file(target) as path, new_workbook(path, about={}) as workbook:
        for name, table in no_rows.items():
            add_sheet(workbook, name, (tables[name] for tables in held), table.schema)


def write_folder(batches: Iterable[Tables], no_rows: Tables, target: str, ending: str) -> None:
    """Write each table as a file with the given ending, such as "csv", in a new folder."""
    with whole_folder(Path(target)) as folder, temporary_folder(_PURPOSE) as scratch:
        # A writer takes all of one table, but the batches bring a piece of each.
        pieces: dict[str, list[Path]] = {name: [] for name in no_rows}
        for number, tables in enumerate(batches):
            for name, table in tables.items():
                pieces[name].append(scratch / f"{number}-{name}")
                with needs_room(_PURPOSE):
                    table.write_ipc_stream(pieces[name][-1], compression="lz4")
        for name, paths in pieces.items():
            frames = map(pl.read_ipc_stream, paths)
            write(frames, no_rows[name].schema, folder / f"{name}.{ending}", about={})
