"""Recognizes the tables of data lakes, and finds the current files of a Delta Lake table.

A Delta Lake, Iceberg or Hudi table looks like a folder of Parquet files. But it still holds the
files whose rows were deleted or replaced, so reading them all would rate those rows too.
`folders.py` therefore asks here about each folder that it enters.

A Delta Lake table has a log of *commits*, one JSON file for each version. Each line of a commit is
an *action*, such as {"add": {"path": "part-1.parquet"}}, and replaying them gives the current
files. The other two formats are refused.

A Delta Lake table is left to `delta.py` and its library if replaying is not enough. Its first
commits may have been cleaned away. Or it may use *deletion vectors*, which mark rows as deleted
while they stay in their file, or *column mapping*, under which files have other column names.

So there are two ways to give up. `NeedsLibrary` means that the table can still be read, by the
library. A `BookError` means that it is not read at all.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

import msgspec

from rater.errors import BookError

DELTA_LAKE = "Delta Lake"
Partition = dict[str, str | None]  # columns that have one value throughout a file

_DELTA_LOG = "_delta_log"
_COMMIT_NAME = re.compile(r"\d{20}\.json")  # its version, from 0, padded with zeros
_ABSOLUTE_PATH = re.compile(r"/|\w+:/")  # how /data/a or s3://bucket/a starts
# How s3://bucket/a starts, but not file:///data/a, which is on this machine.
_REMOTE_PATH = re.compile(r"(?!file:)[a-z][\w+.-]+://", re.IGNORECASE)
# A table states the version of Delta's protocol that a reader must know. At version 3 it also lists
# the features that it needs, by name. One that is not known here is left to the library.
_NEWEST_READER_VERSION = 3
# Features that leave a listed file's rows as they are, unless `_obstacle` finds them in use.
_HARMLESS_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "v2Checkpoint",
    "vacuumProtocolCheck",
}
# What `refusal` adds to its advice. Every name that `table_format` gives needs an entry.
_ADVICE_FOR_PYTHON = {
    DELTA_LAKE: "",
    "Iceberg": ", or in Python rate polars.scan_iceberg(table)",
    "Hudi": "",
}


class NeedsLibrary(Exception):
    """The signal that a Delta Lake table must be read by the `deltalake` package.

    Its text says why, in words that follow "a table of Delta Lake": "that uses column mapping".
    """


class _File(msgspec.Struct, rename="camel"):
    """A file that a commit adds or removes."""

    path: str
    partition_values: Partition | None = None
    deletion_vector: dict[str, object] | None = None


class _Protocol(msgspec.Struct, rename="camel"):
    """What a table demands of its readers."""

    min_reader_version: int
    reader_features: list[str] | None = None


class _Metadata(msgspec.Struct):
    """A table's settings."""

    configuration: dict[str, object] | None = None


class _Action(msgspec.Struct, rename="camel"):
    """One line of a commit. The kinds that are not listed here change no row."""

    add: _File | None = None
    remove: _File | None = None
    protocol: _Protocol | None = None
    meta_data: _Metadata | None = None


@dataclass
class _DeltaState:
    """A Delta Lake table as it stands after some of its commits."""

    files: dict[str, _File] = field(default_factory=dict)  # by path
    protocol: _Protocol | None = None
    metadata: _Metadata | None = None

    def apply(self, actions: list[_Action]) -> None:
        """Apply one commit. It may remove a file and add it again, listed in either order.

        Such a file stays in the table, which is why all the removals are done first.
        """
        for action in actions:
            if action.remove:
                self.files.pop(unquote(action.remove.path), None)
        for action in actions:
            if action.add:
                self.files[unquote(action.add.path)] = action.add
            self.protocol = action.protocol or self.protocol
            self.metadata = action.meta_data or self.metadata


def table_format(folder: Path) -> str | None:
    """Return the name of the format of the table that a folder is, or None for a plain folder."""
    if os.path.isdir(folder / _DELTA_LOG):
        return DELTA_LAKE
    if os.path.isdir(folder / ".hoodie"):
        return "Hudi"
    has_metadata = os.path.isdir(folder / "metadata")
    return "Iceberg" if has_metadata and any(folder.glob("metadata/*.metadata.json*")) else None


def check_not_inside_a_table(path: Path) -> None:
    """Refuse a Parquet file or a folder that lies inside a table, where it may hold deleted rows.

    The exception is a current file of a Delta Lake table that can be read without the library.
    """
    real_path = path.resolve()
    for table in real_path.parents:
        format_name = table_format(table)
        # An Iceberg table is told by a folder with the common name "metadata". So only what is in
        # the "data" folder beside that counts as inside it.
        if format_name == "Iceberg" and not real_path.is_relative_to(table / "data"):
            continue
        if format_name == DELTA_LAKE:
            if real_path in _files_if_known(table):
                return
            raise BookError(
                f"{table} is a table of Delta Lake, and {path} is only a part of it, which may "
                "hold rows that were deleted or replaced. Name the table's folder instead."
            )
        if format_name:
            raise refusal(table, format_name, f", and {path} is only a part of it")


def _files_if_known(table: Path) -> dict[Path, Partition]:
    """Return a table's current files, or none if that needs the library.

    With none, `check_not_inside_a_table` refuses every file of the table, as any may be stale.
    """
    log = table / _DELTA_LOG
    return _remembered_files(table, (log.stat().st_mtime_ns, frozenset(os.listdir(log))))


@lru_cache(maxsize=1)  # a wildcard may name thousands of one table's files
def _remembered_files(table: Path, _state_of_log: object) -> dict[Path, Partition]:
    """Do the work of `_files_if_known`. `_state_of_log` makes the cache miss if the log changes."""
    try:
        return delta_files(table)
    except NeedsLibrary:
        return {}


def refusal(folder: Path, format_name: str, detail: str = "") -> BookError:
    """Return the error for a table that is not read. `detail` follows the format's name in it."""
    return BookError(
        f"{folder} is a table of {format_name}{detail}. Its files may hold rows that were deleted "
        "or replaced, so export its present rows to plain Parquet"
        f"{_ADVICE_FOR_PYTHON[format_name]}."
    )


def refuse_remote_files(table: Path, paths: Iterable[str]) -> None:
    """Refuse a table whose log names a file on another machine, which is never fetched."""
    if any(map(_REMOTE_PATH.match, paths)):
        raise refusal(table, DELTA_LAKE, " whose files are kept on another machine")


def latest_version(table: Path) -> int:
    """Return the number of the last commit in a table's log, or -1 if it has none."""
    return max((int(commit.stem) for commit in _commits(table)), default=-1)


def _commits(table: Path) -> list[Path]:
    log = table / _DELTA_LOG
    return sorted(path for path in log.iterdir() if _COMMIT_NAME.fullmatch(path.name))


def delta_files(table: Path) -> dict[Path, Partition]:
    """Replay a table's log, and return the files of its latest version, with their partitions.

    Raises:
        NeedsLibrary: If a commit is missing, or the current files cannot be read as they stand.
        BookError: If the log is damaged, or names a file on another machine.
    """
    commits = _commits(table)
    # Versions count from 0, so five commits must end at version 4.
    if not commits or int(commits[-1].stem) != len(commits) - 1:
        raise NeedsLibrary("whose log does not go back to its start")
    state = _DeltaState()
    decoder = msgspec.json.Decoder(_Action)
    for commit in commits:
        try:
            state.apply(decoder.decode_lines(commit.read_bytes()))
        except msgspec.MsgspecError:
            raise refusal(table, DELTA_LAKE, f" whose log is damaged at {commit.name}") from None
    if not state.protocol or not state.metadata:
        raise refusal(table, DELTA_LAKE, " whose log is damaged")
    refuse_remote_files(table, state.files)
    if obstacle := _obstacle(state.files, state.protocol, state.metadata):
        raise NeedsLibrary(f"that uses {obstacle}")
    return {table / name: state.files[name].partition_values or {} for name in sorted(state.files)}


def _obstacle(files: dict[str, _File], protocol: _Protocol, metadata: _Metadata) -> str | None:
    """Name something in the table that keeps its current files from being read as they stand.

    The name follows "that uses" in a message. Return None if there is no such thing.
    """
    if any(file.deletion_vector for file in files.values()):
        return "deletion vectors"
    if (metadata.configuration or {}).get("delta.columnMapping.mode", "none") != "none":
        return "column mapping"
    if any(_ABSOLUTE_PATH.match(name) for name in files):
        return "files kept elsewhere"
    if protocol.min_reader_version > _NEWEST_READER_VERSION:
        return "a newer protocol"
    return min(set(protocol.reader_features or ()) - _HARMLESS_FEATURES, default=None)
