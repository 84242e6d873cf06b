"""Words all that keeps a policy from a premium, so that a form can mark every bad field at once.

`diagnosis` finds a policy's failures, each as a `Note` of where in the rules it arose. The quoter
then asks a `FailedPolicy` for its `refusal`. That has each note worded just as a book's failures
are, and makes it a `Fault`, whose *path* leads to the field in the policy as it was given:

    {"car": [{"territory": 99}, {"territory": 21, "class_factor": "high"}]}

has faults at ("car", 0, "territory") and at ("car", 1, "class_factor").
"""

from collections.abc import Sequence

from rater.engine import reasons
from rater.engine.integers.encoding import decode
from rater.engine.interpreter import Cells
from rater.engine.quote.diagnosis import Note, RowFailures
from rater.engine.quote.input_names import Path
from rater.engine.sites import SiteWording, repeated_cells
from rater.errors import Fault, Invalid, Referred, Unrated
from rater.manual import plan as nodes
from rater.manual.derived.domains import inputs_behind
from rater.reading.numbers import Style


class FailedPolicy:
    """A policy with the failures that were found in it.

    Args:
        plan: The manual's checked rules.
        style: How the policy writes numbers and dates.
        rows: Its rows, under the inputs' own names.
        paths: Where each of its rows stood in the policy as it was given.
        failures: What `Diagnosis.failures` gave for the rows.
    """

    def __init__(
        self,
        plan: nodes.Plan,
        style: Style,
        rows: Sequence[Cells],
        paths: Sequence[Path],
        failures: list[RowFailures],
    ) -> None:
        self._plan = plan
        self._rows = rows
        self._paths = paths
        self._failures = failures
        self._wording = SiteWording(plan, style, decode)
        self._faults: dict[int, Fault] = {}  # by the `id` of a note, as many parts may share one

    def faults(self) -> list[Fault]:
        """List the failure of each input, rule and result of each row, and then of the policy."""
        notes = {id(note): note for row in self._failures for note in row[1:] if note}
        faults = [self._fault(note) for note in notes.values() if isinstance(note, Note)]
        return list(dict.fromkeys(faults))

    def refusal(self) -> Unrated:
        """Return the error to raise. Its message tells of one row, and its faults of them all."""
        number, note = self._row_to_tell_of()
        status = note.site.status
        reason = self._fault(note).reason
        if _is_echo(number, note):
            reason = reasons.ELSEWHERE + reason
        message = f"row {number + 1}: {reason}" if len(self._rows) > 1 else reason
        error = Referred(message) if status == "referred" else Invalid(message)
        # The fault that the message tells of goes first.
        faults = sorted(self.faults(), key=lambda fault: not reason.endswith(fault.reason))
        error.faults = faults or [Fault(status, reason, number, None, self._paths[number])]
        return error

    def _row_to_tell_of(self) -> tuple[int, Note]:
        """Return the first row that is itself at fault, or else the first that is unrated."""
        own_failures = [row[0] for row in self._failures]
        policys_failure = own_failures.pop() if self._plan.policy.has_work else 0
        failures = enumerate(own or policys_failure for own in own_failures)
        unrated = [(number, note) for number, note in failures if isinstance(note, Note)]
        assert unrated, "the quote and its diagnosis disagree"
        return min(unrated, key=lambda row: _is_echo(*row))

    def _fault(self, note: Note) -> Fault:
        """Word a failure, and place it at the input to blame, or else at its row."""
        if id(note) not in self._faults:
            reason, name = self._reason_and_input(note)
            row = None if name in self._plan.policy.inputs else note.row
            path = () if row is None else self._paths[row]
            if name:
                path = (*path, name)
            self._faults[id(note)] = Fault(note.site.status, reason, row, name, path)
        return self._faults[id(note)]

    def _reason_and_input(self, note: Note) -> tuple[str, str | None]:
        """Return a failure's reason, and the name of the input to blame if there is one."""
        site = note.site
        cells = {} if note.row is None else self._rows[note.row]
        if site.cell_of:
            name = site.cell_of.name
            return str(self._wording.cause(site, [cells.get(name)])), name
        shown = list(note.shown)
        for position, input_ in repeated_cells(site).items():
            shown[position] = cells.get(input_.name)
        if isinstance(site.node, nodes.Lookup):
            reason, key = reasons.missed_lookup(site.node, self._wording.values(site, shown))
            return reason, input_to_blame(key)
        return str(self._wording.cause(site, shown)), input_to_blame(site.about)


def _is_echo(row_number: int, note: Note) -> bool:
    """Tell whether a row is unrated only because another row of its policy is."""
    return note.row not in (None, row_number)


def input_to_blame(node: nodes.Node | None) -> str | None:
    """Name the input that a node with a bad value reads, or else the first that lies behind it."""
    if node is None:
        return None
    if isinstance(node, nodes.Field | nodes.Given | nodes.Aggregate) and node.input:
        return node.input.name
    inputs = inputs_behind(node)
    return inputs[0].name if inputs else None
