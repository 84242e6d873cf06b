"""Collects *doubts*: input that a method can use, but that is more often a mistake than meant.

A *method* is a ratemaking calculation, such as loss development. A user calls one directly, or as a
step of a *review*, which chains methods to revise a manual's rates.

A trend of 5, which is 500%, is the typical case. A method calls `note_doubt` and carries on. Its
caller decides how to tell the user: a direct call turns the doubts into Python warnings, while a
review first drops those that a % sign in its files has settled, and names the step in the rest.

    >>> with collecting_doubts() as doubts:
    ...     note_doubt(Doubt(SCALE, "changes", ("north",), "is 5, which is read as 500%."))
    ...     note_doubt(Doubt(SCALE, "changes", ("south",), "is 7, which is read as 700%."))
    >>> warning_messages(doubts)
    ['changes[north] is 5, which is read as 500%. Check changes[south] too.']
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from rater.errors import listing
from rater.ratemaking.figures.nesting import Keys, indexed

SCALE = "scale"  # the kind of doubt that a % sign settles


class Doubt(NamedTuple):
    """A remark about one suspicious figure."""

    kind: str  # the doubts of one kind about one argument share a warning
    argument: str
    keys: Keys  # of the figure within the argument
    remark: str  # continues a sentence that starts with the figure's name


_DOUBTS: ContextVar[list[Doubt]] = ContextVar("doubts")


@contextmanager
def collecting_doubts() -> Iterator[list[Doubt]]:
    """Gather the doubts noted inside the `with` block into the list that it yields."""
    doubts: list[Doubt] = []
    token = _DOUBTS.set(doubts)
    try:
        yield doubts
    finally:
        _DOUBTS.reset(token)


def note_doubt(doubt: Doubt) -> None:
    """Add a doubt to the innermost `collecting_doubts` block, which must be open."""
    _DOUBTS.get().append(doubt)


def warning_messages(doubts: list[Doubt]) -> list[str]:
    """Word one warning for each argument and kind of doubt.

    A mistake tends to run through a whole series, so only its first figure is described in full.
    """
    groups: dict[tuple[str, str], list[Doubt]] = {}
    for doubt in doubts:
        groups.setdefault((doubt.argument, doubt.kind), []).append(doubt)
    messages = []
    for first, *others in groups.values():
        message = f"{indexed(first.argument, first.keys)} {first.remark}"
        if others:
            names = [indexed(other.argument, other.keys) for other in others]
            message += f" Check {listing(names, last='and')} too."
        messages.append(message)
    return messages
