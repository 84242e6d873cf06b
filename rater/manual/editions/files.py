"""Reads the files in a manual's folder, and refuses any that is outside it.

A manual is data, and may come from a stranger. So a path in its rules, such as `from "rates.csv"`,
must not lead out of its folder, whether by `..` or by a link. Every rule file and table is read
through `Files`, and so is every file of a ratemaking review.

That also tells the cache what a checked manual depends on. Within a `recording`, each file that is
read leaves a `Reading`, which can later say whether the file is still the same:

    >>> _ = Path("rates.csv").write_text("zone,rate")
    >>> with recording() as readings:
    ...     text = Files(Path(), shown=Path()).read("rates.csv", most_bytes=100)
    >>> readings[0].is_current()
    True
    >>> _ = Path("rates.csv").write_text("zone,cost")
    >>> readings[0].is_current()
    False
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from rater import limits, storage
from rater.errors import ManualError, suggestion
from rater.reading.delimited import decode

_T = TypeVar("_T")

# The hash that is recorded for a file that changed while it was being read. No file has it.
_UNSETTLED = "unsettled"


class Reading(Struct, frozen=True):
    """What was found when a file was looked for.

    Attributes:
        folder: The folder's path.
        relative: The file's path from the folder, as the rules write it.
        path: Where that led, after any links. It is empty if it led to no file in the folder.
        digest: The hash of the file's content, or else empty.
    """

    folder: str
    relative: str
    path: str = ""
    digest: str = ""

    @property
    def is_settled(self) -> bool:
        """Whether the file stayed the same while it was read. If not, what was read is unknown."""
        return self.digest != _UNSETTLED

    def is_current(self) -> bool:
        """Tell whether looking for the file again finds the same."""
        reading, _ = _look(self.folder, self.relative)
        return reading == self


# The lists of the recordings that are open. A table's own lies within its edition's.
_recordings: ContextVar[tuple[list[Reading], ...]] = ContextVar("recordings", default=())


@contextmanager
def recording() -> Iterator[list[Reading]]:
    """Give a list that gains each file which this thread looks for within the `with` block."""
    readings: list[Reading] = []
    token = _recordings.set((*_recordings.get(), readings))
    try:
        yield readings
    finally:
        _recordings.reset(token)


def record(readings: Iterable[Reading]) -> None:
    """Add some readings to every recording that is open."""
    for reading in readings:
        for recorded in _recordings.get():
            recorded.append(reading)


def _look(folder: str, relative: str) -> tuple[Reading, object]:
    """Hash a file, and also return its `storage.stamp`. This refuses what `Files` would refuse."""
    try:
        path = _resolved(Path(folder), relative)
        if path.is_relative_to(folder) and path.is_file():
            status = path.stat()
            if status.st_size <= limits.TABLE_FILE_BYTES:
                digest = hashlib.sha256(path.read_bytes()).hexdigest()
                return Reading(folder, relative, str(path), digest), storage.stamp(status)
    except (OSError, ValueError, RuntimeError):
        pass  # Whoever reads the file words the error.
    return Reading(folder, relative), None


def _resolved(folder: Path, relative: str) -> Path:
    return (folder / relative.replace("\\", "/")).resolve()


class Files:
    """The files of one folder.

    Args:
        path: The folder.
        shown: What messages call the folder.

    Attributes:
        files: The files that have been read so far. No output may be written over them.
    """

    def __init__(self, path: Path, shown: Path) -> None:
        self.path = path.resolve()
        self._shown = shown
        self.files: set[Path] = set()

    def shown(self, relative: str) -> str:
        """Return a file's path as messages show it."""
        return str(self._shown / relative)

    def read(self, relative: str, most_bytes: int) -> str:
        """Return the text of a file, given by its path from the folder."""
        return self.read_with(lambda path: decode(path.read_bytes()), relative, most_bytes)

    def read_with(self, reader: Callable[[Path], _T], relative: str, most_bytes: int) -> _T:
        """Return what `reader` makes of a file, or raise a `ManualError` that names the file."""
        if not _recordings.get():
            return self._read_with(reader, relative, most_bytes)
        # A reader may open the file several times. It has seen the content that is recorded only
        # if nothing wrote to the file from before it began until after it ended.
        reading, stamp = _look(str(self.path), relative)
        try:
            return self._read_with(reader, relative, most_bytes)
        finally:
            is_unchanged = _look(str(self.path), relative) == (reading, stamp)
            record([reading if is_unchanged else replace(reading, digest=_UNSETTLED)])

    def _read_with(self, reader: Callable[[Path], _T], relative: str, most_bytes: int) -> _T:
        shown = self.shown(relative)
        try:
            path = _resolved(self.path, relative)
            if not path.is_relative_to(self.path):
                raise ManualError(f"{relative} is outside the manual's folder. Copy it inside.")
            if not path.is_file():
                siblings = [file.name for file in path.parent.glob(f"*{path.suffix}")]
                raise ManualError(f"There is no file {shown}.{suggestion(path.name, siblings)}")
            if path.stat().st_size > most_bytes:
                raise ManualError(f"{shown} is larger than the limit of {most_bytes:,} bytes.")
            self.files.add(path)
            return reader(path)
        except UnicodeError:
            raise ManualError(f"{shown} is not text. Save it as CSV or plain text.") from None
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ManualError(f"{shown} cannot be read: {cause}.") from None
