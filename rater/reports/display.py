"""How a result shows itself at a prompt and in a notebook. Nothing heavy loads until then."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import asdict

from rater.errors import RaterError, listing

if TYPE_CHECKING:
    import polars as pl

    from rater.reports.document import Document

_MOST_ROWS = 20
_MOST_CHARACTERS = 60


class Displayed:
    """Gives a class that has a `_summary` its text, its HTML, and frames of its parts."""

    __slots__ = ()

    def _summary(self) -> "Document":
        raise NotImplementedError

    def _parts(self) -> dict[str, object]:
        """A part may also be a function that makes one."""
        return dict(_parts_of(self, ""))

    def _short_summary(self) -> "Document":
        from rater.reports.abridge import abridged

        return abridged(self._summary(), _MOST_ROWS, _MOST_CHARACTERS)

    def __repr__(self) -> str:
        from rater.reports.text import report_text

        return report_text(self._short_summary())

    def _repr_html_(self) -> str:
        from rater.reports.page import fragment

        return fragment(self._short_summary())

    def to_frame(self, part: str) -> "pl.DataFrame":
        """The named part in full, as a polars frame."""
        from rater.reports.frames import frame_of

        parts = self._parts()
        if part not in parts:
            known = listing([name for name in parts if "." not in name], len(parts), "and")
            kind = type(self).__name__.lower()
            raise RaterError(f"This {kind} has no part {part!r}. It has {known}.")
        return frame_of(found() if callable(found := parts[part]) else found)


def _parts_of(value: object, prefix: str) -> Iterator[tuple[str, object]]:
    """A struct's lists, dicts and structs, and theirs in turn."""
    for name, each in asdict(value).items() if isinstance(value, Struct) else ():
        if isinstance(each, list | dict | Struct):
            yield prefix + name, each
            yield from _parts_of(each, f"{prefix}{name}.")
