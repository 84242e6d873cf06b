"""Delta Lake, Iceberg and Hudi tables, whose folders still hold the rows that were deleted."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import msgspec

from rater.errors import BookError

DELTA_LOG = "_delta_log"
# Features that leave a listed file's rows as they are, unless `_obstacle` finds them in use.
_HARMLESS = {
    "columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck",
}  # fmt: skip
_EXPORT = "export its present rows to plain Parquet"
_IN_PYTHON = {
    "Delta Lake": ", or in Python rate polars.scan_delta(folder)",
    "Iceberg": ", or in Python rate polars.scan_iceberg(table)",
    "Hudi": "",
}


def table_format(folder: Path) -> str | None:
    if (folder / DELTA_LOG).is_dir():
        return "Delta Lake"
    if (folder / ".hoodie").is_dir():
        return "Hudi"
    return "Iceberg" if any(folder.glob("metadata/*.metadata.json*")) else None


def refusal(folder: Path, form: str, obstacle: str = "") -> BookError:
    return BookError(
        f"{folder} is a table of {form}{obstacle}. Its files may hold rows that were deleted or "
        f"replaced, so {_EXPORT}{_IN_PYTHON[form]}."
    )


def delta_files(table: Path) -> dict[Path, dict[str, str | None]]:
    """The files of the latest version, each with its partition values, by replaying the log."""
    commits = sorted(
        path for path in (table / DELTA_LOG).iterdir() if re.fullmatch(r"\d{20}\.json", path.name)
    )
    if not commits or int(commits[-1].stem) != len(commits) - 1:
        raise refusal(table, "Delta Lake", " whose log does not go back to its start")
    present: dict[str, Any] = {}
    latest: dict[str, Any] = {}
    try:
        for commit in commits:
            actions = msgspec.json.Decoder(dict[str, Any]).decode_lines(commit.read_bytes())
            # A commit may remove a file and add it again, in either order.
            for action in actions:
                if removed := action.get("remove"):
                    present.pop(unquote(removed["path"]), None)
            for action in actions:
                if added := action.get("add"):
                    present[unquote(added["path"])] = added
                latest |= {kind: body for kind, body in action.items() if body}
        if obstacle := _obstacle(present, latest["protocol"], latest["metaData"]):
            raise refusal(table, "Delta Lake", f" that uses {obstacle}")
        return {
            table / name: present[name].get("partitionValues") or {} for name in sorted(present)
        }
    except (msgspec.MsgspecError, LookupError, TypeError, AttributeError):
        raise refusal(table, "Delta Lake", " whose log is damaged") from None


def _obstacle(present: dict[str, Any], protocol: Any, metadata: Any) -> str | None:
    if any(added.get("deletionVector") for added in present.values()):
        return "deletion vectors"
    if (metadata.get("configuration") or {}).get("delta.columnMapping.mode", "none") != "none":
        return "column mapping"
    if any(re.match(r"/|\w+:/", name) for name in present):
        return "files kept elsewhere"
    if protocol["minReaderVersion"] > 3:
        return "a newer protocol"
    return min(set(protocol.get("readerFeatures") or ()) - _HARMLESS, default=None)
