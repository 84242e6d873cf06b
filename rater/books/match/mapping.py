"""A policy system's own column names and codes, translated to the manual's."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from rater.errors import BookError
from rater.reading.delimited import decode

MapSource = str | os.PathLike[str] | Mapping[str, str | Mapping[str, str]]
_FORMS = "COLUMN=input, or input:THEIR CODE=the manual's code"


class Translations:
    def __init__(self, sources: MapSource | Iterable[MapSource]) -> None:
        self.columns: list[tuple[str, str]] = []
        self.codes: dict[str, dict[str, str]] = {}
        for source in [sources] if isinstance(sources, str | os.PathLike | Mapping) else sources:
            if isinstance(source, Mapping):
                for name, target in source.items():
                    if isinstance(target, Mapping):
                        codes = {
                            str(old): str("" if new is None else new) for old, new in target.items()
                        }
                        self.codes.setdefault(name, {}).update(codes)
                    else:
                        self.columns.append((name, target))
            elif isinstance(source, str) and "=" in source and not os.path.isfile(source):
                self._add(source, "--map")
            else:
                self._add_file(Path(source))

    def _add_file(self, path: Path) -> None:
        try:
            text = decode(path.read_bytes())
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "it is not text"
            raise BookError(
                f"The mapping file {path} cannot be read: {cause}. --map takes a file, or {_FORMS}."
            ) from None
        for number, line in enumerate(text.split("\n"), 1):
            if line.strip() and not line.lstrip().startswith("#"):
                self._add(line, f"{path}, line {number}")

    def _add(self, entry: str, place: str) -> None:
        theirs, equals, ours = (part.strip() for part in entry.rpartition("="))
        name, colon, code = (part.strip() for part in theirs.partition(":"))
        if not (equals and name and (code if colon else ours)):
            raise BookError(f"{place}: {entry.strip()!r} should read {_FORMS}.")
        if not colon:
            self.columns.append((name, ours))
        elif self.codes.setdefault(name, {}).setdefault(code, ours) != ours:
            raise BookError(
                f"{place}: {name} {code!r} is already mapped to {self.codes[name][code]!r}."
            )
