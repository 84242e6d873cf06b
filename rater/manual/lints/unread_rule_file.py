"""Warns of a rule file that lies in a manual's folder, and that no edition reads.

    rules/discounts.rater    if no `include` names it
    2026.rater.txt           as some editors save 2026.rater

Loading must not search a whole tree, so this looks only one folder down, and beside any file that
is included. A subfolder that is a manual by itself, or a ratemaking review, is let be.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from rater.language.source import Problem, span_in
from rater.manual.editions.folder import SUFFIX, Folder
from rater.manual.lints.subject import CheckedManual

_EDITION_LINE = re.compile(rb"^(?:\xef\xbb\xbf)?\s*edition\s", re.MULTILINE)
_BYTES_SEARCHED = 20_000


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning for each such file in the edition's own manual."""
    edition = manual.plan.top_layer
    folder = edition.folder
    if edition.base:  # A what-if in memory has no files.
        return
    for path in _listed(folder.path):
        if path.name.lower().endswith(f"{SUFFIX}.txt"):
            yield _warning(path, folder, f"Rename it {path.stem}, or move it out of the folder.")
    included = {path.parent for path in folder.files if path.suffix.lower() == SUFFIX}
    subfolders = {path for path in _listed(folder.path) if path.is_dir()}
    for subfolder in sorted((subfolders | included) - {folder.path}):
        paths = _listed(subfolder)
        if any(path.suffix == ".toml" for path in paths):
            continue
        for path in paths:
            is_unread = path.suffix.lower() == SUFFIX and path not in folder.files
            if is_unread and not _is_an_edition(path):
                relative = path.relative_to(folder.path).as_posix()
                advice = f'Add include "{relative}" to an edition, or move it out of the folder.'
                yield _warning(path, folder, advice)


def _listed(folder: Path) -> list[Path]:
    """Return what is in a folder, but for hidden files, and links, which may lead outside it."""
    try:
        paths = sorted(folder.iterdir())
        return [path for path in paths if path.name[0] not in ".~" and not path.is_symlink()]
    except OSError:
        return []


def _is_an_edition(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return bool(_EDITION_LINE.search(file.read(_BYTES_SEARCHED)))
    except OSError:
        return False


def _warning(path: Path, folder: Folder, advice: str) -> Problem:
    relative = path.relative_to(folder.path).as_posix()
    span = span_in(folder.shown(relative), 1, relative, 1, len(relative))
    return Problem(f"No edition reads this file, so its rules have no effect. {advice}", span)
