"""Lets a result show itself at a prompt and in a notebook, and give its parts as frames.

A manual, a quote, a diff and an impact all inherit `Displayed`. Each supplies a summary as a
`Document`, a report's content without layout. This module shortens that, and has it written as
text or as HTML. Everything that does so is imported only then, so that a quote does not load jinja2
or polars.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import asdict

from rater.errors import RaterError, listing

if TYPE_CHECKING:
    import polars as pl

    from rater.reports.document import Document

# What is shown is cut to this many rows in a table, besides a total, and characters in a cell.
_MOST_ROWS = 20
_MOST_CHARACTERS = 60


class Displayed:
    """A base class that gives a result its `repr`, its HTML and `to_frame`.

    A subclass defines `_summary`. It also defines `_parts`, unless it is a struct whose fields are
    its parts.
    """

    __slots__ = ()

    def _summary(self) -> "Document":
        """Return the report that stands for this result."""
        raise NotImplementedError

    def _parts(self) -> dict[str, object]:
        """Return what `to_frame` offers, by name. A costly part may be a function that makes it."""
        return dict(_parts_of(self, prefix=""))

    def _short_summary(self) -> "Document":
        from rater.reports.abridge import abridged

        return abridged(self._summary(), _MOST_ROWS, _MOST_CHARACTERS)

    def __repr__(self) -> str:
        from rater.reports.text import report_text

        return report_text(self._short_summary())

    def _repr_html_(self) -> str:
        """Return the summary as HTML. Notebooks look for a method of this name."""
        from rater.reports.page import fragment

        return fragment(self._short_summary())

    def to_frame(self, part: str) -> "pl.DataFrame":
        """Return one part of this result in full, as a polars frame.

        Args:
            part: For a manual, `inputs`, `tables` or `coverages`. For a quote, `premiums`, `rows`,
                `outputs`, `charges` or `steps`. For a diff or an impact, the name of a field, such
                as `cells`, `dislocation` or `attribution.steps`.

        Raises:
            RaterError: There is no such part. The message lists those that there are.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> quote = manual.quote({"territory": 21, "bi_limit": "25/50", "um_limit": "25/50"})
            >>> quote.to_frame("premiums").rows()
            [('bi', Decimal('194.00')), ('um', Decimal('25.78'))]
        """
        from rater.reports.frames import frame_of

        parts = self._parts()
        if part not in parts:
            top_level = [name for name in parts if "." not in name]
            choices = listing(top_level, len(parts), "and")
            kind = type(self).__name__.lower()
            raise RaterError(f"This {kind} has no part {part!r}. It has {choices}.")
        content = parts[part]
        return frame_of(content() if callable(content) else content)


def _parts_of(value: object, prefix: str) -> Iterator[tuple[str, object]]:
    """Yield a struct's lists, dicts and structs, and theirs in turn, under dotted names."""
    if not isinstance(value, Struct):
        return
    for name, field in asdict(value).items():
        if isinstance(field, list | dict | Struct):
            yield prefix + name, field
            yield from _parts_of(field, f"{prefix}{name}.")
