"""Copies the files that a manual is drafted from into its folder, and lists their pages.

A *page* is one sheet of a workbook, or one text file. `rates.xlsx` with the sheets `Base` and
`Old`, of which the second is hidden, gives:

    Source(file="rates.xlsx", sheet="Base")
    Source(file="rates.xlsx", sheet="Old", fault="it is hidden")
"""

import re
from pathlib import Path
from typing import NamedTuple

from rater import limits
from rater.errors import ManualError, listing
from rater.manual.tables.page import WORKBOOK_ENDINGS

_ENDINGS = (*WORKBOOK_ENDINGS, ".csv", ".tsv", ".txt")
# A string of the rule language cannot hold these. A backslash would be read as a folder's.
_UNQUOTABLE = re.compile(r'["“”\\\x00-\x1f\ud800-\udfff]')


class Source(NamedTuple):
    """One page of the copied files. `fault` is the reason, if any, why it is not looked at."""

    file: str
    sheet: str | None = None
    fault: str = ""

    @property
    def title(self) -> str:
        """What its tables are named after."""
        return Path(self.file).stem if self.sheet is None else self.sheet

    @property
    def clause(self) -> str:
        """The words by which a declaration names it."""
        sheet = "" if self.sheet is None else f' sheet "{self.sheet}"'
        return f'from "{self.file}"{sheet}'

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}[{self.sheet}]"


def copy_sources(origin: Path, folder: Path) -> list[Source]:
    """Copy a file, or the files of a folder, and return their pages. Raise `ManualError`."""
    try:
        if origin.is_dir():
            return _copy_folder(origin, folder)
        if not origin.is_file():
            raise ManualError(f"There is no file or folder {origin}.")
        if origin.suffix.lower() not in _ENDINGS:
            raise ManualError(
                f"A manual cannot read {origin}. Save it as {listing(_ENDINGS)}, and try again."
            )
        return _copy_file(origin, folder)
    except OSError as error:
        raise ManualError(
            f"{error.filename or origin} cannot be copied: {error.strerror}."
        ) from None


def _copy_folder(origin: Path, folder: Path) -> list[Source]:
    sources = []
    for path in sorted(origin.iterdir()):
        # Excel keeps a file such as ~$rates.xlsx beside a workbook that is open.
        if path.name.startswith((".", "~$")):
            continue
        if not path.is_file():
            sources.append(Source(path.name, fault="it is a folder"))
        elif path.suffix.lower() not in _ENDINGS:
            sources.append(Source(path.name, fault=f"it is no {listing(_ENDINGS)} file"))
        else:
            try:
                sources += _copy_file(path, folder)
            except ManualError as error:
                sources.append(Source(path.name, fault=str(error).rstrip(".")))
    return sources


def _copy_file(path: Path, folder: Path) -> list[Source]:
    if path.stat().st_size > limits.TABLE_FILE_BYTES:
        raise ManualError(f"{path} is larger than the limit of {limits.TABLE_FILE_BYTES:,} bytes.")
    name = _UNQUOTABLE.sub("_", path.name)
    (folder / name).write_bytes(path.read_bytes())
    if path.suffix.lower() not in WORKBOOK_ENDINGS:
        return [Source(name)]

    from rater.manual.tables.workbook import sheet_titles

    sources = []
    for title, is_visible in sheet_titles(folder / name, str(path)).items():
        if _UNQUOTABLE.search(title):
            sources.append(Source(name, title, "a rule cannot name a sheet with a quote in it"))
        else:
            sources.append(Source(name, title, "" if is_visible else "it is hidden"))
    return sources
