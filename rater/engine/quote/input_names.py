"""Matches the names in a policy to a manual's inputs, however they are spelt.

A name is matched as a book's column is, by its *heading*: a form that ignores case and spacing.
The quoter comes here when a row will not rate under its names as they stand.

    {"BI Limit": "25/50", "Territory": 21}   ->   {"bi_limit": "25/50", "territory": 21}

A name that matches no input becomes a `Fault`, since it may be a misspelt coverage.
"""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from rater.errors import Fault, counted, suggestion
from rater.manual.plan import Plan
from rater.reading.words import heading

Row = dict[str, object]  # one row's values, by their names
Path = tuple[str | int, ...]  # the keys and positions that lead to a place in a nested policy

_MOST_FAULTS = 10  # in names; finding what each may have meant is slow


class StrayName(str):
    """An unknown name that stood at the top of a policy, and was moved into its first row."""


class AsText:
    """A stand-in for a value, such as a list, that might not serve as the key of a dict.

    Nothing is lost, since an input is read from how its value prints.
    """

    def __init__(self, raw: object) -> None:
        self.text = str(raw)

    def __str__(self) -> str:
        return self.text


class UnknownName(NamedTuple):
    """A name that is no input, with its value and the position of its row, from 0."""

    written: str
    raw: object
    row: int


class RepeatedName(NamedTuple):
    """A second name, in the row at some position, for an input that has a value already."""

    written: str
    input: str
    row: int


class Tidied(Struct):
    """A policy's rows under the inputs' own names, and the names that were left out of them."""

    rows: list[Row]
    unknown: list[UnknownName]
    repeated: list[RepeatedName]


class InputNames:
    """The names that a row may hold: every input of the manual, `risk` and `policy_id`.

    Attributes:
        by_heading: Each name, under its heading.
        exact: The names as the manual spells them.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        names = (*plan.input_names(), "risk", "policy_id")
        self.by_heading = {heading(name): name for name in names}
        self.exact = set(self.by_heading.values())

    def match(self, written: str) -> str | None:
        """Return the manual's own spelling of a name, or None if it has no such input."""
        if written in self.exact:
            return written
        return self.by_heading.get(heading(str(written)))

    def value_in(self, row: Row, name: str) -> object:
        """Return a row's value for an input, under any spelling, or None if it has none."""
        if name in row or self.exact.issuperset(row):
            return row.get(name)
        for written, value in row.items():
            if self.match(written) == name:
                return value
        return None

    def tidied(self, rows: Sequence[Row]) -> Tidied:
        """Put a policy's rows under the inputs' own names, and list the names that do not fit."""
        policy = Tidied([], [], [])
        for number, row in enumerate(rows):
            tidied: Row = {}
            for written, raw in row.items():
                name = self.match(written)
                if name is None:
                    policy.unknown.append(UnknownName(written, raw, number))
                elif raw is None:
                    tidied.setdefault(name, None)
                elif tidied.get(name) is None:
                    tidied[name] = raw if isinstance(raw, str | int) else AsText(raw)
                else:
                    policy.repeated.append(RepeatedName(written, name, number))
            policy.rows.append(tidied)
        return policy

    def faults(
        self, names: Sequence[UnknownName | RepeatedName], paths: Sequence[Path]
    ) -> list[Fault]:
        """Return a fault for each of the first few names, and then one that counts the rest.

        `paths` says where each row stood in the policy as it was given.
        """
        faults = [self._fault(name, paths[name.row]) for name in names[:_MOST_FAULTS]]
        if len(names) > _MOST_FAULTS:
            rest = counted(len(names) - _MOST_FAULTS, "more name")
            faults.append(Fault("invalid", f"The policy has {rest}, unknown or given twice."))
        return faults

    def _fault(self, name: UnknownName | RepeatedName, path: Path) -> Fault:
        written = name.written
        input_name = None
        if isinstance(name, RepeatedName):
            input_name = name.input
            reason = f"{input_name} is given twice, the second time as {written!r}."
        else:
            hint = suggestion(str(written), [*self.by_heading.values(), *self._plan.risks])
            reason = f"{self._plan.label} has no input {written!r}.{hint}"
        if isinstance(written, StrayName):
            return Fault("invalid", reason, None, input_name, (str(written),))
        return Fault("invalid", reason, name.row, input_name, (*path, str(written)))
