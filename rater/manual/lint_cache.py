"""Remembers that an edition has no warnings, so that loading it again need not look for any.

The warnings come from the *lints*, which look for what is legal but probably a mistake. Importing
and running the lints is an eighth of the time of `rater quote`. So `manual.check` stores an empty
mark under a hash of all that was read, once the lints have found nothing. Any edit to the rules or
tables changes that hash.

One lint warns of a rule file that nothing reads, so the hash also covers when the manual's folders
last changed. `rater check` never uses the mark, so it always runs every lint.
"""

from functools import cache
from pathlib import Path

from rater import storage
from rater.manual.editions.folder import Folder
from rater.manual.plan import Plan
from rater.manual.tables.table import Table

_NO_WARNINGS = b"no warnings"


def cache_key(plan: Plan, tables: list[Table]) -> str | None:
    """Return the name of the edition's mark, or None if its text is not all that the lints see.

    That is so for a workbook, whose formatting counts too.
    """
    sheets = [sheet for table in tables for sheet in table.sheets]
    if any(sheet.is_workbook for sheet in sheets):
        return None
    # Some lints look at the other editions of a manual, and not only at those that are extended.
    folders = dict.fromkeys(layer.folder for layer in plan.merged.layers)
    editions = [edition for folder in folders for edition in folder.editions.values()]
    texts = [plan.label, *(text for edition in editions for text in edition.texts)]
    texts += [sheet.text for sheet in sheets]
    try:
        texts += [_change_times(folder) for folder in folders]
    except OSError:
        return None
    return storage.digest(_code_version(), *(text.encode(errors="replace") for text in texts))


def has_no_warnings(key: str) -> bool:
    """Tell whether the lints have found nothing in this very edition before."""
    return storage.cached(key) == _NO_WARNINGS


def record_no_warnings(key: str) -> None:
    """Remember that the lints have found nothing."""
    storage.store(key, _NO_WARNINGS)


def _change_times(folder: Folder) -> str:
    """Return what changes if a file is added to a manual's folder, or to one of its subfolders."""
    subfolders = (path for path in folder.path.iterdir() if path.is_dir())
    paths = {folder.path, *subfolders, *(file.parent for file in folder.files)}
    return repr([(path, path.stat().st_mtime_ns) for path in sorted(paths)])


@cache
def _code_version() -> bytes:
    """Return what changes with any module of this package: the size and the time of each."""
    statuses = (path.stat() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return repr([(status.st_size, status.st_mtime_ns) for status in statuses]).encode()
