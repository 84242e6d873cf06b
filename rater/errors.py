"""Every error that Rater raises on purpose."""

from collections.abc import Iterable, Sequence

from msgspec import Struct


class RaterError(Exception):
    """Something that the user can put right. The message says what and where."""


class ManualError(RaterError):
    """A manual that cannot be found, read or checked."""

    problems: Sequence[str] = ()  # each with its place, where the message lists several


class BookError(RaterError):
    """A book that cannot be read, or an output that cannot be written."""


class ManualWarning(UserWarning):
    """A manual has rules or tables that are legal, but almost surely a slip."""


class BookWarning(UserWarning):
    """Something in a book or a policy that is rated, but perhaps not as was meant."""


class Fault(Struct, frozen=True):
    """One thing that keeps a policy from a premium.

    `row` is a position among the policy's rows, from 0; it is None for the policy's own. `path`
    leads to the input, or else to the row, by keys and positions in the policy as it was given.
    """

    status: str
    reason: str
    row: int | None = None
    input: str | None = None
    path: tuple[str | int, ...] = ()


class Unrated(RaterError):
    """A policy without a premium. `faults` lists all that is wrong, first what `reason` tells."""

    status: str
    faults: Sequence[Fault] = ()

    @property
    def row(self) -> int | None:
        return self.faults[0].row if self.faults else None

    @property
    def input(self) -> str | None:
        return self.faults[0].input if self.faults else None

    @property
    def reason(self) -> str:
        return str(self)


class Referred(Unrated):
    """The manual has no price for the policy."""

    status = "referred"


class Invalid(Unrated):
    """An input of the policy is missing, or is not one that the manual takes."""

    status = "invalid"


def listing(items: Sequence[str], most: int = 16, last: str = "or") -> str:
    """'a, b or c', cut short in the middle when there are many."""
    if len(items) > most:
        return f"{', '.join(items[: most - 4])} ... {items[-1]} ({len(items):,} in all)"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(number: int, noun: str) -> str:
    """'1 policy', or '2,500 policies'."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    from difflib import get_close_matches

    spelled = {each.lower(): each for each in known}
    matches = get_close_matches(name.lower()[:200], spelled, n=1, cutoff=cutoff)
    return spelled[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to end an 'unknown name' message with."""
    names = sorted(set(known))
    if match := closest(name, names):
        return f" Did you mean {match}?"
    return f" Choose from {listing(names)}." if names else ""
