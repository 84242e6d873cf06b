"""Reads a Delta Lake table through the `deltalake` package, where `lakes.py` cannot list its files.

Such a table is a folder of Parquet files, with a *log* of the files that each version added and
removed. `folders.py` reads most tables by that log alone. It comes here when that would not give
the present rows, for instance because the table has:

- a log whose oldest entries have been cleaned away;
- *deletion vectors*, which mark rows as deleted while they stay in their file;
- *column mapping*, under which the files have other names for the columns.

The package is large, so it is an optional extra.

A book is read several times, and must give the same rows in the same order each time. The package
promises no order, so the rows are copied once to temporary Parquet files.
"""

import hashlib
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import polars as pl

from rater import storage
from rater.books.read.columnar import lakes
from rater.books.read.columnar.scans import Scanned, with_partition
from rater.books.read.source import batch_rows
from rater.books.scratch import needs_room, temporary_folder
from rater.errors import BookError

# With one thread, the rows of each file stay together and in order, as a policy's rows should.
_ONE_THREAD = {"datafusion.execution.target_partitions": "1"}


class DeltaTable(Scanned):
    """The present rows of a Delta Lake table.

    Args:
        table: The table's folder.
        obstacle: Why the package is needed, as in "that uses column mapping".
        partition: The columns that the table's place in a larger folder gives to its rows.
    """

    def __init__(self, table: Path, obstacle: str, partition: lakes.Partition) -> None:
        if not find_spec("deltalake"):
            raise BookError(
                f"{table} is a table of Delta Lake {obstacle}, and reading one needs the extra: "
                "pip install '.[delta]'."
            )
        purpose = f"Reading {table}"
        self._copies: list[Path] = []
        with ExitStack() as stack:
            folder = stack.enter_context(temporary_folder(purpose))
            for number, frame in enumerate(_present_rows(table)):
                self._copies.append(folder / f"{number}.parquet")
                with needs_room(purpose):
                    frame.write_parquet(self._copies[-1], compression="lz4", statistics=False)
            scan = pl.scan_parquet(self._copies, glob=False, hive_partitioning=False)
            super().__init__(table, str(table), with_partition(scan, partition))
            # Nothing failed, so the copies now last as long as this object does.
            weakref.finalize(self, stack.pop_all().close)
        self.title = ""  # as for the parts of any other folder, its name says nothing of its rows

    def fingerprint(self) -> str:
        """Return a hash of the present rows. Other versions of the libraries may give another."""
        hashes = [hashlib.sha256(path.read_bytes()).digest() for path in self._copies]
        return storage.digest(*hashes)


def _present_rows(table: Path) -> Iterator[pl.DataFrame]:
    """Yield the rows of a table's latest version, in at least one batch.

    It raises BookError if the package stops short of the newest version in the log, since the rows
    would then be out of date. It does so too if the log names a file on another machine.
    """
    import deltalake

    with _library_errors(table):
        opened = deltalake.DeltaTable(table.resolve())
        if opened.version() < lakes.latest_version(table):
            raise lakes.refusal(table, lakes.DELTA_LAKE, " whose log has a gap")
        files = pl.DataFrame(opened.get_add_actions(flatten=True))
        lakes.refuse_remote_files(table, _stored_paths(files))
        query = deltalake.QueryBuilder(_ONE_THREAD).register("book", opened)
        reader = query.execute("select * from book")
        waiting = [pl.DataFrame(reader.schema.empty_table())]
        size = batch_rows(waiting[0].width)
        rows = 0
        for batch in reader:
            if rows >= size:
                yield pl.concat(waiting)
                waiting = []
                rows = 0
            waiting.append(pl.DataFrame(batch))
            rows += batch.num_rows
        yield pl.concat(waiting)


def _stored_paths(files: pl.DataFrame) -> Iterator[str]:
    """Yield the path of each of a table's files, and of each deletion vector that has one."""
    yield from files["path"]
    if "deletion_vector.storage_type" in files.columns:
        # In Delta's protocol, "p" marks a vector that is stored at an absolute path.
        has_path = files["deletion_vector.storage_type"] == "p"
        yield from files["deletion_vector.path_or_inline_dv"].filter(has_path)


@contextmanager
def _library_errors(table: Path) -> Iterator[None]:
    """Turn a failure of the package into a BookError of one line."""
    try:
        yield
    except (BookError, MemoryError):
        raise
    except Exception as error:  # it raises some of its errors as bare Exceptions
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise lakes.refusal(table, lakes.DELTA_LAKE, f" that cannot be read ({cause})") from None
