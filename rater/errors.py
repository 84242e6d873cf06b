"""The errors and warnings that Rater raises on purpose, and helpers for wording their messages.

    RaterError
        ManualError     a manual cannot be found, read or checked
        BookError       a book of policies cannot be read, or an output cannot be written
        Unrated         a quoted policy has no premium, because
            Referred        the manual has no price for it, or
            Invalid         one of its inputs is wrong
    UserWarning
        ManualWarning, BookWarning

A message is written for the user, and says what is wrong and where. The `rater` command prints the
message of a `RaterError` with no traceback. So raise one only for what the user can put right, and
not for a fault in Rater itself. Every part of the package may import this module, which therefore
imports none of them.

Each error is made from its message alone. Whoever raises it then sets any `problems` or `faults`.
"""

from collections.abc import Iterable, Sequence

from msgspec import Struct

_MOST_CHARACTERS_COMPARED = 200  # of a name that is matched against known ones


class RaterError(Exception):
    """An error that the user can put right. Its message says what is wrong and where.

    This is the base of all of Rater's errors, so catch it to handle any of them.

    Example:
        >>> import rater
        >>> try:
        ...     rater.load("ar-personal-auto").sample(-1)
        ... except rater.RaterError as error:
        ...     print(error)
        A sample has a whole number of rows, zero or more, not -1.
    """


class ManualError(RaterError):
    """An error in finding, reading or checking a rate manual.

    Attributes:
        problems: Where the message lists problems in the manual's files, the text of each one,
            with its place. Otherwise it is empty.

    Example:
        >>> import rater
        >>> try:
        ...     rater.load("ar-personal-auto@1999")
        ... except rater.ManualError as error:
        ...     print(error)
        ar-personal-auto has no edition '1999'. It has 2007-07 and 2008-05.
    """

    problems: Sequence[str] = ()


class BookError(RaterError):
    """An error in reading a book of policies, or in writing an output.

    One bad row does not raise this. It is marked in the rated book, with a status and a reason.

    Example:
        >>> import rater
        >>> try:
        ...     rater.load("ar-personal-auto").rate("absent.csv")
        ... except rater.BookError as error:
        ...     print(error)
        absent.csv cannot be read: No such file or directory.
    """


class ManualWarning(UserWarning):
    """A warning that a manual has rules or tables that are legal, but almost surely a mistake.

    The manual still rates as it is written. `rater check` shows each such place.

    Example:
        Among percentages, a bare 5.1 means 510%.

        >>> import pathlib, warnings, rater
        >>> pathlib.Path("pets").mkdir()
        >>> _ = pathlib.Path("pets/2025.rater").write_text('''edition 2025
        ... table surcharge[species]
        ...   | species | rate |
        ...   | cat     | 2.5% |
        ...   | dog     | 4.0% |
        ...   | horse   | 5.1  |
        ... risk pet {
        ...   input species: key of surcharge
        ...   coverage vet = round(200 * (1 + surcharge[species]), 2)
        ... }''')
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     manual = rater.load("pets")
        >>> print(caught[0].category.__name__, caught[0].message)
        ManualWarning pets@2025 has 1 warning of a likely slip. Run: rater check pets@2025
    """


class BookWarning(UserWarning):
    """A warning that a book or a policy was rated, but perhaps not as the user meant.

    Example:
        This policy gives no limits, and so it buys nothing.

        >>> import warnings, rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     quote = manual.quote({"territory": 21})
        >>> print(caught[0].category.__name__, caught[0].message)
        BookWarning This policy buys no coverage of ar-personal-auto@2008-05, so its total is zero.
    """


class Fault(Struct, frozen=True):
    """One thing that keeps a policy from having a premium.

    Attributes:
        status: "referred" or "invalid".
        reason: What is wrong, in words.
        row: The position of the row at fault among the policy's rows, counted from 0. It is None
            if the fault is in the policy itself.
        input: The name of the input at fault, if there is one.
        path: The keys and positions that lead to that input, or else to the row, in the policy as
            it was given. ("car", 1, "territory") is the territory of the second car.
    """

    status: str
    reason: str
    row: int | None = None
    input: str | None = None
    path: tuple[str | int, ...] = ()


class Unrated(RaterError):
    """An error that says why a policy has no premium. It is the base of `Referred` and `Invalid`.

    Attributes:
        status: "referred" or "invalid", as a rated book would show it.
        faults: Everything that is wrong with the policy, starting with the fault that `reason`
            tells of. It can be empty, as it is when no edition is in force on a date.
    """

    status: str
    faults: Sequence[Fault] = ()

    @property
    def row(self) -> int | None:
        """The position of the first fault's row, counted from 0, or None if it has no row."""
        return self.faults[0].row if self.faults else None

    @property
    def input(self) -> str | None:
        """The name of the first fault's input, or None if it has no input."""
        return self.faults[0].input if self.faults else None

    @property
    def reason(self) -> str:
        """The error's message, which says why the policy has no premium."""
        return str(self)


class Referred(Unrated):
    """An error that says that the manual has no price for a policy, so an underwriter must decide.

    It has a `status`, a `reason`, the `row` and the `input` at fault, and a list of all `faults`.

    Example:
        >>> import rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> try:
        ...     manual.quote({"territory": 21, "bi_limit": "30/60"})
        ... except rater.Referred as error:
        ...     print(error.status, error.input)
        ...     print(error.reason)
        referred bi_limit
        bi_limit 30/60 is not in table bi_factor (Table C11-1), which has 25/50, 50/100, ...
    """

    status = "referred"


class Invalid(Unrated):
    """An error that says that a policy lacks an input, or has one that the manual does not take.

    It has a `status`, a `reason`, the `row` and the `input` at fault, and a list of all `faults`.

    Example:
        >>> import rater
        >>> manual = rater.load("ar-personal-auto@2008-05")
        >>> cars = [{"territory": 99}, {"territory": 21, "class_factor": "high"}]
        >>> try:
        ...     manual.quote({"car": cars})
        ... except rater.Invalid as error:
        ...     print(error.reason)
        ...     print([fault.path for fault in error.faults])
        row 1: territory '99' is not allowed: the manual takes 21, 22, 23, ...
        [('car', 0, 'territory'), ('car', 1, 'class_factor')]
    """

    status = "invalid"


def listing(items: Sequence[str], most: int = 16, last: str = "or") -> str:
    """Join items into a phrase for a message.

    Args:
        items: The words to list.
        most: A longer list than this is cut down to its first `most - 4` items and its last.
        last: The word that stands before the last item.

    Example:
        >>> listing(["bi", "pd", "med"], last="and")
        'bi, pd and med'
        >>> listing(list("abcdefgh"), most=6)
        'a, b ... h (8 in all)'
    """
    if len(items) > most:
        first_items = ", ".join(items[: most - 4])  # leaves room for the last and the count
        return f"{first_items} ... {items[-1]} ({len(items):,} in all)"
    if len(items) > 1:
        return f"{', '.join(items[:-1])} {last} {items[-1]}"
    return "".join(items)


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, in the plural unless the number is 1.

    The plural adds "s", or turns any final "y" into "ies". So it is wrong for "day" or "class".

    Example:
        >>> counted(1, "row"), counted(2500, "policy")
        ('1 row', '2,500 policies')
    """
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known name that is most like `name`, ignoring case, or None if none is close.

    `cutoff` is the least similarity that counts as close, from 0 for anything to 1 for the same.
    """
    from difflib import get_close_matches

    by_lower_case = {known_name.lower(): known_name for known_name in known}
    wanted = name.lower()[:_MOST_CHARACTERS_COMPARED]
    matches = get_close_matches(wanted, by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence to end a message about an unknown name, with a space before it.

    The result is empty if no names are known.

    Example:
        >>> suggestion("teritory", ["territory", "symbol"])
        ' Did you mean territory?'
        >>> suggestion("age", ["territory", "symbol"])
        ' Choose from symbol or territory.'
    """
    names = sorted(set(known))
    if match := closest(name, names):
        return f" Did you mean {match}?"
    return f" Choose from {listing(names)}." if names else ""
