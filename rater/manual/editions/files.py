"""Reads the files in a manual's folder, and refuses any that is outside it.

A manual is data, and may come from a stranger. So a path in its rules, such as `from "rates.csv"`,
must not lead out of its folder, whether by `..` or by a link. Every rule file and table is read
through `Files`, and so is every file of a ratemaking review.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from rater.errors import ManualError, suggestion
from rater.reading.delimited import decode

_T = TypeVar("_T")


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
        shown = self.shown(relative)
        try:
            path = (self.path / relative.replace("\\", "/")).resolve()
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
