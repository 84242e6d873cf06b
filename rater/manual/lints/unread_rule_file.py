"""Warns of a rule file that lies in a manual's folder, and that no edition reads.

    rules/discounts.rater    if no `include` names it
    2026.rater.txt           as some editors save 2026.rater

`editions.unread` finds those files.
"""

from collections.abc import Iterator
from pathlib import Path

from rater.language.source import Problem, span_in
from rater.manual.editions.folder import Folder
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning for each such file in the edition's own manual."""
    edition = manual.plan.top_layer
    folder = edition.folder
    if edition.base:  # A what-if in memory has no files.
        return
    for path in folder.unread_rule_files:
        if path.parent == folder.path:  # Only a wrong ending keeps a file there from being read.
            advice = f"Rename it {path.stem}, or move it out of the folder."
        else:
            relative = path.relative_to(folder.path).as_posix()
            advice = f'Add include "{relative}" to an edition, or move it out of the folder.'
        yield _warning(path, folder, advice)


def _warning(path: Path, folder: Folder, advice: str) -> Problem:
    relative = path.relative_to(folder.path).as_posix()
    span = span_in(folder.shown(relative), 1, relative, 1, len(relative))
    return Problem(f"No edition reads this file, so its rules have no effect. {advice}", span)
