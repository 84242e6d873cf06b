"""Input that can be used, but is more often a slip than meant."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from typing import NamedTuple

SCALE = "scale"  # the kind of doubt that a % sign settles


class Doubt(NamedTuple):
    kind: str
    argument: str
    keys: tuple[str, ...]
    remark: str  # continues a sentence that starts with the figure's name


_DOUBTS: ContextVar[list[Doubt]] = ContextVar("doubts")


@contextmanager
def collecting() -> Iterator[list[Doubt]]:
    """Gathers the doubts of one call, for whoever knows where its arguments came from."""
    doubts: list[Doubt] = []
    token = _DOUBTS.set(doubts)
    try:
        yield doubts
    finally:
        _DOUBTS.reset(token)


def note(doubt: Doubt) -> None:
    _DOUBTS.get().append(doubt)


def as_fraction(figure: Decimal) -> str:
    """What to write if the figure was meant as a percentage."""
    return f"For {figure:f}% write {figure.scaleb(-2):f}."


def as_factor(figure: Decimal) -> str:
    """What to write if the factor was meant as a percentage, or as a change."""
    if figure >= 50:
        return as_fraction(figure)
    return "It is a factor: write 1.05 for a rise of 5%, or 0.95 for a cut of 5%."
