"""Writes a second Python function for an edition, which finds all that fails in a policy.

The function that `source` writes says only that a row failed. This one takes the same rows, and
makes the same passes over them, but gives no amounts. For each row, and then for the policy itself,
it gives a tuple of failures. The first is that of the row as a whole. The others are those of its
*parts*, which are its inputs, rules, coverages, charges and outputs. Each is a `Note`, or 0 if
nothing fails there. For `input value: integer` and `coverage theft = value * 2`, it is in outline:

    def rate(rows):
     found = []
     for r in rows:
      t1 = (note(k0, r[-1], ) if (r[1] is unreadable) else 0x0)
      t2 = (note(k1, r[-1], ) if (r[1] is None) else 0x0)
      t3 = (t1 or t2)
      found.append((t3, t3, t3))
     return found

`k0` and `k1` are *sites*, the places in the rules that can fail. `r[-1]` is the row's position. A
*fold* is an aggregate's running value, which rows add to. A row that fails in doing so leaves its
note as the fold's state, and so the note reaches each row that reads the fold.

`faults` turns the notes into the error that a quote raises.
"""

from collections.abc import Callable, Sequence
from typing import cast

from rater.engine.integers.builder import Builder
from rater.engine.integers.failures import Propagation
from rater.engine.integers.graph import (
    FAILED_STATE,
    Conditional,
    FailureSite,
    Fold,
    Op,
    OpGraph,
    RowOps,
    Scope,
)
from rater.engine.integers.passes import Passes
from rater.engine.quote.folding import Slots
from rater.engine.quote.row_reader import UNREADABLE
from rater.engine.quote.slots import SPARE_SLOT
from rater.engine.quote.source import Compiled, Place, Writer
from rater.recursion import deep_recursion


class Note(int):
    """One failure. It is a number too, since the op graph takes a failure to be one.

    That number is at least FAILED_STATE, which marks a fold as failed. It is greater for an invalid
    row than for a referred one, so that a fold can keep the worse of two failures.

    Attributes:
        site: Where in the rules it arose.
        row: The position, from 0, of the row in which it arose, or None for the whole policy.
        shown: The values that its reason shows, as the op graph holds them.
    """

    site: FailureSite
    row: int | None
    shown: tuple[object, ...]


# A row's own failure, and then that of each of its parts. One that is not a `Note` is 0.
RowFailures = tuple[int, ...]


def _note(site: FailureSite, row: int | None, *shown: object) -> Note:
    note = Note(FAILED_STATE + (site.status == "invalid"))
    note.site = site
    note.row = row
    note.shown = shown
    return note


class Diagnosis:
    """The function that finds a policy's failures. It takes its rows as `compiled.rate` does."""

    @deep_recursion()
    def __init__(self, graph: OpGraph, compiled: Compiled) -> None:
        writer = _DiagnosisWriter(graph, compiled.passes)
        exec(compile(writer.write(), "<diagnosis>", "exec"), writer.namespace)
        self._function = cast(Callable[[list[Slots]], list[RowFailures]], writer.namespace["rate"])

    def failures(self, rows: list[Slots]) -> list[RowFailures]:
        """Return the failures of each row, and then the policy's if it has rules or amounts.

        The rows must be freshly read, since rating leaves its running values in them.
        """
        for position, row in enumerate(rows):
            row[SPARE_SLOT] = position
        return self._function(rows)


class _DiagnosisWriter(Writer):
    """A writer of that function, which replaces the parts of `Writer` that deal with failures.

    `Writer` writes the loops over the rows, and calls `write_folds` and `write_result` within them.
    Its `split` turns *ops*, the operations of the rules, into others for their values and failures.
    Its `write_ops` writes the Python for ops, and `name` says what the source calls an object.

    In the source, `f` is a failure and `v` is a row's value. `a` is a fold's *accumulator*: a tuple
    of its state and its running value. The state is 0 if it is empty, 1 if not, or else a `Note`.
    """

    def __init__(self, graph: OpGraph, passes: Passes) -> None:
        super().__init__(graph, passes)
        self.risks = graph.risks  # which include that of rows whose risk is unknown
        self.namespace |= {"note": _note, "unreadable": UNREADABLE}
        self._aggregates = set(graph.folds())
        self._row_position = "None"  # the expression for it, in the code that is being written

    def failure(self, site: FailureSite | None, shown: Sequence[str]) -> str:
        # Only the check that a row has kept a value has no site. By `_term`, every row keeps one.
        if site is None:
            return "0"
        return f"note({self.name(site, site)}, {self._row_position}, {', '.join(shown)})"

    def propagation(self, ops: Sequence[Op]) -> Propagation:
        return Propagation(ops, diagnostic=True)

    def write_folds(self, terms: dict[Fold, Conditional], place: Place) -> None:
        """Write the code that adds a row to folds. A *term* is whether it counts, and its value."""
        self._row_position = f"r[{SPARE_SLOT}]"
        super().write_folds({fold: self._term(fold, term) for fold, term in terms.items()}, place)

    def _term(self, fold: Fold, term: Conditional) -> Conditional:
        """Return whether a row counts toward a fold, and the value that it gives.

        A fold that is no aggregate keeps a value for a later pass. Its test is whether the value
        succeeds, which would lose the failure. So here every row counts, and keeps either.
        """
        if fold in self._aggregates:
            return term
        succeeds, _ = term
        (value,) = succeeds.args
        return Builder().yes, value

    def fold_lines(self, fold: Fold, failure: str, counts: str, value: str) -> list[str]:
        """Return the lines that add a row to a fold, or else leave a note as the fold's state.

        Of several failures, a fold keeps the first invalid one, or else the first referral. A fold
        over pairs of rows keeps the very first.
        """
        accumulator = self.layout.accumulator_of(fold, as_member=True)
        # An invalid note is greater than a referred one, and both are greater than 1.
        replaces = "a[0] <= 1" if fold.scope is Scope.PAIR else "a[0] < f"
        lines = [
            f"f = {failure}",
            "if f:",
            f" a = {accumulator}",
            f" if {replaces}: {accumulator} = f, 0",
            f"elif {counts}:",
        ]
        if not fold.conflict:
            return lines + self.adding_lines(fold, value)
        # The fold is for an input of the policy, so a value that is unlike the first is a failure.
        conflict = f"note({self.name(fold.conflict, fold.conflict)}, None, a[1], v)"
        return [
            *lines,
            f" a = {accumulator}; v = {value}",
            f" if not a[0]: {accumulator} = 1, v",
            f" elif a[0] == 1 and a[1] != v: {accumulator} = {conflict}, 0",
        ]

    def write_result(self, row_ops: RowOps, place: Place) -> None:
        """Write the code that adds the failures of a row, or of the policy itself, to `found`."""
        is_policy = row_ops is self.graph.policy
        self._row_position = "None" if is_policy else f"r[{SPARE_SLOT}]"
        # A row of no known risk has no parts, and its one fault is that of its total.
        parts = [row_ops.total, *(row_ops.parts or [row_ops.total])]
        propagation, replacements = self.split(parts, place)
        roots = [propagation.failure(replacements[part]) for part in parts]
        texts = self.write_ops(roots, place)
        self.add_lines([f"found.append(({', '.join(texts)}))"], place)
