"""Reads the user's translations from a policy system's column names and codes to the manual's.

They come from `--map` on the command line, or `map=` of a `rater.Book`. This module checks only
their form. They are held against the manual and the book later, when the book is opened.

>>> translations = Translations(["TERR = territory", "territory: LR = 21"])
>>> translations.columns
[('TERR', 'territory')]
>>> translations.codes
{'territory': {'LR': '21'}}
"""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rater.errors import BookError
from rater.reading.delimited import decode

# One entry as text, the path of a file with an entry on each line, or a dict such as
# {"TERR": "territory", "territory": {"LR": "21"}}.
MapSource = str | os.PathLike[str] | Mapping[str, str | Mapping[str, str]]
_FORMS = "COLUMN=input, or input:THEIR CODE=the manual's code"


class Translations:
    """The entries of one or more mappings, gathered together.

    Attributes:
        columns: Pairs of a heading in the book and the input that it holds.
        codes: For each input, the manual's code for each of the book's codes. An empty text
            means that the book's code stands for a blank.
    """

    def __init__(self, sources: MapSource | Iterable[MapSource]) -> None:
        self.columns: list[tuple[str, str]] = []
        self.codes: dict[str, dict[str, str]] = {}
        if isinstance(sources, str | os.PathLike | Mapping):
            self._add_source(sources)
        else:
            for source in sources:
                self._add_source(source)

    def _add_source(self, source: MapSource) -> None:
        if isinstance(source, Mapping):
            self._add_dict(source)
        elif isinstance(source, str) and "=" in source and not os.path.isfile(source):
            self._add_entry(source, "--map")
        else:
            self._add_file(Path(source))

    def _add_dict(self, entries: Mapping[str, str | Mapping[str, str]]) -> None:
        for name, target in entries.items():
            if isinstance(target, Mapping):
                codes = self.codes.setdefault(name, {})
                for theirs, ours in target.items():
                    codes[str(theirs)] = "" if ours is None else str(ours)
            else:
                self.columns.append((name, target))

    def _add_file(self, path: Path) -> None:
        """Add each line of a mapping file, except blank lines and those that start with `#`."""
        try:
            text = decode(path.read_bytes())
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "it is not text"
            raise BookError(
                f"The mapping file {path} cannot be read: {cause}. --map takes a file, or {_FORMS}."
            ) from None
        for number, line in enumerate(text.split("\n"), 1):
            if line.strip() and not line.lstrip().startswith("#"):
                self._add_entry(line, f"{path}, line {number}")

    def _add_entry(self, entry: str, place: str) -> None:
        """Add `COLUMN=input` or `input:THEIRS=OURS`. An error names `place` as its origin."""
        theirs, equals, ours = (part.strip() for part in entry.rpartition("="))
        name, colon, code = (part.strip() for part in theirs.partition(":"))
        # A code may be mapped to nothing, which makes it a blank. A column may not.
        is_complete = equals and name and (code if colon else ours)
        if not is_complete:
            raise BookError(f"{place}: {entry.strip()!r} should read {_FORMS}.")
        if not colon:
            self.columns.append((name, ours))
            return
        codes = self.codes.setdefault(name, {})
        if codes.setdefault(code, ours) != ours:
            raise BookError(f"{place}: {name} {code!r} is already mapped to {codes[code]!r}.")
