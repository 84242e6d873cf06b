"""Recognizes the tables of data lakes, and finds the current files of a Delta Lake table.

A Delta Lake, Iceberg or Hudi table looks like a folder of Parquet files. But it still holds the
files whose rows were deleted or replaced, so reading them all would rate those rows too.
`folders.py` therefore asks here about each folder that it enters.

A Delta Lake table has a log of *commits*, one JSON file for each version. Each line of a commit is
an *action*, such as {"add": {"path": "part-1.parquet"}}, and replaying them gives the current
files. The other two formats are refused, as is a Delta Lake table that needs more than that.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import msgspec

from rater.errors import BookError

DELTA_LAKE = "Delta Lake"
Partition = dict[str, str | None]  # columns that have one value throughout a file

# Part of a log, as it was written. Its shape is not checked: a wrong one raises, and is refused.
_JsonObject = dict[str, Any]

_DELTA_LOG = "_delta_log"
_COMMIT_NAME = re.compile(r"\d{20}\.json")  # its version, from 0, padded with zeros
_ABSOLUTE_PATH = re.compile(r"/|\w+:/")  # how /data/a or s3://bucket/a starts
_NEWEST_READER_VERSION = 3
# Features that leave a listed file's rows as they are, unless `_obstacle` finds them in use.
_HARMLESS_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "v2Checkpoint",
    "vacuumProtocolCheck",
}
_ADVICE_FOR_PYTHON = {
    DELTA_LAKE: ", or in Python rate polars.scan_delta(folder)",
    "Iceberg": ", or in Python rate polars.scan_iceberg(table)",
    "Hudi": "",
}


@dataclass
class _DeltaState:
    """A Delta Lake table as it stands after some of its commits."""

    files: dict[str, _JsonObject] = field(default_factory=dict)  # by path, the "add" of each
    latest: dict[str, _JsonObject] = field(default_factory=dict)  # the last action of each kind

    def apply(self, actions: list[_JsonObject]) -> None:
        """Apply one commit. It may remove a file and add it again, listed in either order."""
        for action in actions:
            if removed := action.get("remove"):
                self.files.pop(unquote(removed["path"]), None)
        for action in actions:
            if added := action.get("add"):
                self.files[unquote(added["path"])] = added
            self.latest |= {kind: body for kind, body in action.items() if body}


def table_format(folder: Path) -> str | None:
    """Return the name of the format of the table that a folder is, or None for a plain folder."""
    if (folder / _DELTA_LOG).is_dir():
        return DELTA_LAKE
    if (folder / ".hoodie").is_dir():
        return "Hudi"
    return "Iceberg" if any(folder.glob("metadata/*.metadata.json*")) else None


def refusal(folder: Path, format_name: str, detail: str = "") -> BookError:
    """Return the error for a table that is not read. `detail` follows the format's name in it."""
    return BookError(
        f"{folder} is a table of {format_name}{detail}. Its files may hold rows that were deleted "
        "or replaced, so export its present rows to plain Parquet"
        f"{_ADVICE_FOR_PYTHON[format_name]}."
    )


def delta_files(table: Path) -> dict[Path, Partition]:
    """Replay a table's log, and return the files of its latest version, with their partitions."""
    log = table / _DELTA_LOG
    commits = sorted(path for path in log.iterdir() if _COMMIT_NAME.fullmatch(path.name))
    if not commits or int(commits[-1].stem) != len(commits) - 1:
        raise refusal(table, DELTA_LAKE, " whose log does not go back to its start")
    state = _DeltaState()
    decoder = msgspec.json.Decoder(_JsonObject)
    try:
        for commit in commits:
            state.apply(decoder.decode_lines(commit.read_bytes()))
        if obstacle := _obstacle(state):
            raise refusal(table, DELTA_LAKE, f" that uses {obstacle}")
        return {
            table / name: state.files[name].get("partitionValues") or {}
            for name in sorted(state.files)
        }
    except (msgspec.MsgspecError, LookupError, TypeError, AttributeError):
        raise refusal(table, DELTA_LAKE, " whose log is damaged") from None


def _obstacle(state: _DeltaState) -> str | None:
    """Name something in the table that keeps its current files from being read as they stand."""
    protocol = state.latest["protocol"]
    metadata = state.latest["metaData"]
    if any(added.get("deletionVector") for added in state.files.values()):
        return "deletion vectors"
    configuration = metadata.get("configuration") or {}
    if configuration.get("delta.columnMapping.mode", "none") != "none":
        return "column mapping"
    if any(_ABSOLUTE_PATH.match(name) for name in state.files):
        return "files kept elsewhere"
    if protocol["minReaderVersion"] > _NEWEST_READER_VERSION:
        return "a newer protocol"
    unknown_features: set[str] = set(protocol.get("readerFeatures") or ()) - _HARMLESS_FEATURES
    return min(unknown_features, default=None)
