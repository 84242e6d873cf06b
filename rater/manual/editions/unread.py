"""Finds the rule files that lie in a manual's folder, and that no edition reads.

    rules/discounts.rater    if no `include` names it
    2026.rater.txt           as some editors save 2026.rater

The lint `unread_rule_file` warns of them. They are looked for here, once for each load, because the
cache must know of them too: a new one changes the manual's warnings.

Loading must not search a whole tree, so this looks only one folder down, and beside any file that
is included. A subfolder that is a manual by itself, or a ratemaking review, is let be.
"""

import re
from pathlib import Path

_EDITION_LINE = re.compile(rb"^(?:\xef\xbb\xbf)?\s*edition\s", re.MULTILINE)
_BYTES_SEARCHED = 20_000


def unread_rule_files(folder: Path, read: set[Path], suffix: str) -> list[Path]:
    """Return such files, given those that have been read and the ending of a rule file's name."""
    at_the_top = _listed(folder)
    unread = [path for path in at_the_top if path.name.lower().endswith(f"{suffix}.txt")]
    included = {path.parent for path in read if path.suffix.lower() == suffix}
    subfolders = {path for path in at_the_top if path.is_dir()}
    for subfolder in sorted((subfolders | included) - {folder}):
        paths = _listed(subfolder)
        if any(path.suffix == ".toml" for path in paths):
            continue
        rule_files = (path for path in paths if path.suffix.lower() == suffix)
        unread += [path for path in rule_files if path not in read and not _is_an_edition(path)]
    return unread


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
