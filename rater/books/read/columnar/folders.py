"""Opens a folder of Parquet files as a book, as Spark and Hive write one.

`formats.py` calls `open_folder`, and gets a `Source` (a reader of rows) for each *part*, which is
one file of rows. It calls `open_part` for a Parquet file that the user named by itself.
A subfolder named `column=value` is a *partition*, and gives that column to the rows beneath it:

    book/state=OH/part-0.parquet    read, with "OH" in the column state
    book/_SUCCESS                   ignored, as the writer's bookkeeping
    book/late.csv                   not read, and named in a warning

No row may be dropped or doubled unseen. So whatever might hold rows is either read or named, and a
file that links lead to twice is read once.

A *table* here is a folder that a data lake, such as Delta Lake, manages. It keeps the files of rows
that were deleted, so it cannot be read as a plain folder. `lakes.py` deals with those.
"""

import re
import warnings
from collections import deque
from collections.abc import Collection, Iterable
from pathlib import Path
from urllib.parse import unquote

from rater.books.read.columnar import lakes
from rater.books.read.columnar.delta import DeltaTable
from rater.books.read.columnar.lakes import Partition
from rater.books.read.columnar.parquet import MAGIC, Parquet
from rater.books.read.source import BookFile, Source
from rater.errors import BookError, BookWarning, listing
from rater.reading.words import heading

_PARQUET_ENDINGS = (".parquet", ".pq")
# Hive and others give a part no ending, or one such as .snappy or .c000. A file with any other,
# such as .bak or .tmp, may repeat rows. The pattern's first alternative is the empty ending.
_OTHER_PART_ENDING = re.compile(r"|\.(parq|snappy|gz|gzip|zstd?|lz4|c?\d+)")
# What writers and file managers leave beside the data.
_BOOKKEEPING = re.compile(
    r"_SUCCESS|_(common_)?metadata|_(started|committed)_.*|.*\.crc|\._.*|\.DS_Store"
    r"|Thumbs\.db|desktop\.ini"
)
# Hive's name for a null: the rows under state=__HIVE_DEFAULT_PARTITION__ have a blank state.
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def open_part(file: BookFile) -> Source:
    """Open a Parquet file that the user named by itself, and that was not found in a folder.

    The folders above it give it no columns. They are looked at only to refuse a piece of a table,
    and to warn of a partition whose column the manual reads.
    """
    lakes.check_not_inside_a_table(file.path)
    source = Parquet(file.path, file.name, partition={})
    _warn_of_partitions_above(file.path.absolute().parent, source, file.wanted)
    return source


def open_folder(folder: Path, wanted: Collection[str]) -> list[Source]:
    """Open every part in a folder and its subfolders, and warn of what else is there.

    `wanted` holds the headings that the manual reads. The sources are sorted by path, so that the
    order of the book's rows does not depend on the file system.

    Raises:
        BookError: If there is nothing to read, a link leads nowhere, the folder lies inside a
            table, or it holds a table that cannot be read.
    """
    _check_not_inside_a_table(folder)
    contents = _Contents(folder)
    passed_over = listing(contents.passed_over, last="and") if contents.passed_over else ""
    if not contents.parts and not contents.tables:
        others = f", only {passed_over}" if passed_over else ""
        raise BookError(
            f"The folder {folder} holds no .parquet file to read{others}. "
            "Name other files one by one."
        )
    if passed_over:
        message = (
            f"Not read from the folder {folder}: {passed_over}. "
            "To rate one, name it beside the folder."
        )
        warnings.warn(message, BookWarning, stacklevel=1)
    sources: list[Source] = [*contents.tables]
    sources += [Parquet(path, str(path), partition) for path, partition in contents.parts.items()]
    sources.sort(key=lambda source: source.path)
    _warn_of_partitions_above(folder.absolute(), sources[0], wanted)
    return sources


def _check_not_inside_a_table(path: Path) -> None:
    """Refuse a folder that lies inside a table, unless the folder is a whole table itself."""
    if not lakes.table_format(path):
        lakes.check_not_inside_a_table(path)


def _warn_of_partitions_above(folder: Path, source: Source, wanted: Collection[str]) -> None:
    """Warn if the name of a folder, or of one above it, gives an input that the source lacks.

    Only the folders beneath the one that the user named give columns. If the user names
    book/state=OH and not book, the input `state` would be blank. `wanted` holds the headings that
    the manual reads.
    """
    # `heading` gives the form in which names are compared, whatever their case or spacing.
    lacking = set(map(heading, wanted)) - set(map(heading, source.schema))
    for ancestor in (folder, *folder.parents):
        for column in _partition_of([ancestor.name]):
            if heading(column) in lacking:
                message = (
                    f"The column {column!r} is only in the names of the folders in "
                    f"{ancestor.parent}, so it is not read. Name that folder as the book."
                )
                warnings.warn(message, BookWarning, stacklevel=1)


def _partition_of(folder_names: Iterable[str]) -> Partition:
    """Return the columns that folders give by their names.

    >>> _partition_of(["book", "city=St%20Paul"])
    {'city': 'St Paul'}
    """
    partition: Partition = {}
    for folder_name in folder_names:
        if "=" in folder_name:
            column, _, value = unquote(folder_name).partition("=")
            partition[column] = None if value == _NULL_PARTITION else value
    return partition


class _Contents:
    """All that a folder holds, found by walking it when this is made.

    Attributes:
        parts: The files to read, each with its partition's columns.
        tables: The Delta Lake tables that are read by their library, and not as files.
        passed_over: What else might hold rows, each with the reason that it is not read.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parts: dict[Path, Partition] = {}
        self.tables: list[DeltaTable] = []
        self.passed_over: list[str] = []
        self._first_paths: dict[Path, Path] = {}  # by real path, the path that first led there
        # Paths are taken from the left. Real children join there, and links join on the right.
        self._waiting = deque([folder])
        while self._waiting:
            self._visit(self._waiting.popleft())

    def _visit(self, path: Path) -> None:
        """Take one path as a part, enter it as a folder, pass it over, or refuse it.

        It is passed over if it has been reached before by another path, is hidden, or is a file
        but no part. An empty file of the last two kinds is left out of the warning. A link may
        lead into a table elsewhere, so it is checked as a path from the user is. A link that leads
        nowhere may stand for lost rows, so it is refused unless it is hidden.
        """
        if not path.exists():
            if not _is_hidden(path.name):
                raise BookError(f"{path} is a link that leads nowhere. Mend it or delete it.")
        elif first_path := self._first_paths.get(path.resolve()):
            self._pass_over(path, f"the same as {first_path}")
        elif path != self.folder and _is_hidden(path.name):
            if path.is_dir() or (path.is_file() and path.stat().st_size):
                self._pass_over(path, "hidden")
        elif path.is_dir():
            if path.is_symlink():
                _check_not_inside_a_table(path)
            self._first_paths[path.resolve()] = path
            self._enter(path)
        elif path.is_file() and _is_part(path):
            if path.is_symlink():
                lakes.check_not_inside_a_table(path)
            self._add_part(path, from_log={})
        elif path.stat().st_size:
            self._pass_over(path, "not a Parquet part")

    def _enter(self, folder: Path) -> None:
        """Queue a plain folder's children, add a Delta Lake table, or refuse any other table."""
        table_format = lakes.table_format(folder)
        if table_format == lakes.DELTA_LAKE:
            self._add_table(folder)
        elif table_format:
            raise lakes.refusal(folder, table_format)
        else:
            children = sorted(
                child for child in folder.iterdir() if not _BOOKKEEPING.fullmatch(child.name)
            )
            # Links come last, so that a file is read under its own partition's name.
            real_children = [child for child in children if not child.is_symlink()]
            self._waiting.extendleft(reversed(real_children))
            self._waiting.extend(child for child in children if child.is_symlink())

    def _add_table(self, table: Path) -> None:
        """Add the current files of a Delta Lake table, or else the table as a whole."""
        try:
            files = lakes.delta_files(table)
        except lakes.NeedsLibrary as obstacle:
            above = _partition_of(table.relative_to(self.folder).parts)
            self.tables.append(DeltaTable(table, str(obstacle), above))
        else:
            for path, partition in files.items():
                self._add_part(path, from_log=partition)

    def _add_part(self, path: Path, from_log: Partition) -> None:
        """Add a file to read, with the columns that the names of its folders give.

        `from_log` has the columns that a Delta Lake table's log gives the file, which win.
        """
        self._first_paths[path.resolve()] = path
        partition = _partition_of(path.relative_to(self.folder).parts[:-1])
        self.parts[path] = partition | from_log

    def _pass_over(self, path: Path, reason: str) -> None:
        self.passed_over.append(f"{path.relative_to(self.folder).as_posix()} ({reason})")


def _is_hidden(name: str) -> bool:
    """Say whether a name is hidden, as `_temporary` is. A partition such as `_day=1` is not."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _is_part(path: Path) -> bool:
    """Say whether a file has Parquet's ending, or else a part's ending and Parquet's content."""
    ending = path.suffix.lower()
    if ending in _PARQUET_ENDINGS:
        return True
    with path.open("rb") as file:
        return bool(_OTHER_PART_ENDING.fullmatch(ending)) and file.read(len(MAGIC)) == MAGIC
