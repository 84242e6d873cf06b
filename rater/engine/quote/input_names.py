"""Matches the names in a policy to a manual's inputs, however they are spelt.

A name is matched as a book's column is, by its *heading*: a form that ignores case and spacing.
The quoter comes here when a row will not rate under its names as they stand.

    {"BI Limit": "25/50", "Territory": 21}   ->   {"bi_limit": "25/50", "territory": 21}

A name that matches no input becomes a `Fault`, since it may be a misspelt coverage.
"""

from rater.errors import Fault, suggestion
from rater.manual.plan import Plan
from rater.reading.words import heading

Row = dict[str, object]  # one row's values, by their names
Path = tuple[str | int, ...]  # the keys and positions that lead to a place in a nested policy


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

    def tidied(self, row: Row, number: int, path: Path) -> tuple[Row, list[Fault]]:
        """Return a row under the inputs' own names, and a fault for each unknown or repeated name.

        Only the fault of a repeated name has an `input`. `number` and `path` say where the row is.
        """
        tidied: Row = {}
        faults = []
        for written, raw in row.items():
            name = self.match(written)
            if name is None:
                known_names = [*self.by_heading.values(), *self._plan.risks]
                hint = suggestion(str(written), known_names)
                reason = f"{self._plan.label} has no input {written!r}.{hint}"
            elif raw is None:
                tidied.setdefault(name, None)
                continue
            elif tidied.get(name) is None:
                tidied[name] = raw if isinstance(raw, str | int) else AsText(raw)
                continue
            else:
                reason = f"{name} is given twice, the second time as {written!r}."
            if isinstance(written, StrayName):
                faults.append(Fault("invalid", reason, None, name, (str(written),)))
            else:
                faults.append(Fault("invalid", reason, number, name, (*path, str(written))))
        return tidied, faults
