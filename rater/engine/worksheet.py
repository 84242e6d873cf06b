"""Lays a rated policy's steps out as text, to be read beside the printed manual.

`steps` lists each value that led to the premium, and `Quote.worksheet` calls this to show the list.
A line has three columns: the working, its value, and notes on where the manual says so.

    Row 1: car
      territory                                                21
      bi_limit                                              25/50

      bi
        liability_base[territory 21].bi                       194  Table A4-1 <base.csv B2>
        class = class_factor (default)                          1  assumed [1]

Above the rows stands the edition, with each *layer*, or earlier edition, that it extends. Below
them come the totals, and the author's assumptions as footnotes.

Each line comes from a `Step`. Its `shown` is its value as text, and its `working` is the arithmetic
or lookup that gave that. Its `cite` is the rule or table of the printed manual, and its `layer` is
the edition that supplies it. A lookup's `cell` is the file, sheet and cell of its figure. A step's
`row` counts from 0, and is None for the policy's own steps.
"""

import textwrap
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from rater.engine.interpreter import Policy
from rater.engine.steps import Step, steps_of
from rater.manual.editions.lineage import kept_layers
from rater.manual.plan import DUE
from rater.manual.values import show
from rater.reading.numbers import EXACT

_PAGE_WIDTH = 100
_WORKING_WIDTH = 66  # Longer working is wrapped.
_VALUE_WIDTH = 16  # A longer value sticks out of its column.
_UNDER_ROW = 2  # the indent of inputs, totals and the names of coverages
_UNDER_COVERAGE = 4
_NAME_SUFFIX_BY_KIND = {"default": " (default)", "function": "(...)", "condition": " applies"}


class _Line(NamedTuple):
    """One entry of the worksheet, before it is wrapped. A title has only `working`."""

    working: str
    value: str = ""
    notes: tuple[str, ...] = ()
    indent: int = 0


class _PrintedLine(NamedTuple):
    """The text of the three columns in one line of the page."""

    working: str
    value: str = ""
    notes: str = ""


_BLANK = _Line("")


def worksheet(policy: Policy) -> str:
    """Return the worksheet of a policy that has a premium."""
    return _Worksheet(policy).text()


class _Worksheet:
    """A worksheet that is being written: its lines so far, and the footnotes that they cite."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.plan = policy.plan
        self.lines: list[_Line] = []
        self.footnote_numbers: dict[str, int] = {}  # by the text of the assumption

    def text(self) -> str:
        """Write the whole worksheet."""
        grouped = groupby(steps_of(self.policy), lambda step: step.row)
        steps_by_row = {number: list(steps) for number, steps in grouped}
        for number, row in enumerate(self.policy.rows):
            self._add_row(f"Row {number + 1}: {row.risk.name}", steps_by_row.get(number, []))
        if None in steps_by_row:
            self._add_row("Policy", steps_by_row[None])
        self._add_totals()
        return "\n".join([*self._heading(), *_aligned(self.lines), *self._footnotes()])

    def _heading(self) -> Iterator[str]:
        """Yield the name of the edition, and then of each that it keeps or extends."""
        kept = {edition.label for edition in kept_layers(self.plan.merged.layers)}
        for position, layer in enumerate(reversed(self.plan.layers)):
            relation = "keeps" if layer.source.layer in kept else "extends"
            lead = "Worksheet:" if position == 0 else f"  {relation}"
            cites = "".join(f", {cite}" for cite in layer.source.cites)
            yield f"{lead} {layer.source.layer}{cites}"
            for assumption in layer.source.assumptions:
                yield _paragraph("    Assumed: ", assumption)

    def _footnotes(self) -> Iterator[str]:
        if self.footnote_numbers:
            yield "\nAssumed by the manual's author:"
        for assumption, number in self.footnote_numbers.items():
            yield _paragraph(f"  [{number}] ", assumption)

    def _add_totals(self) -> None:
        """Add the policy's premium and, if the manual has charges, those and the amount due."""
        sums: dict[str, Decimal] = {}
        # There is an outcome for each row. The first also has the policy's own coverages and
        # charges.
        for outcome in self.policy.outcomes():
            for name, amount in outcome.amounts.items():
                sums[name] = EXACT.add(sums.get(name, 0), amount)
        self.lines += [_BLANK, _Line("Total", show(sums["total"]))]
        if self.plan.charges:
            for name in self.plan.charges:
                if name in sums:
                    self.lines.append(_Line(name, show(sums[name]), indent=_UNDER_ROW))
            self.lines.append(_Line("Amount due", show(sums[DUE])))

    def _add_row(self, title: str, steps: list[Step]) -> None:
        """Add the steps of one row, or the policy's own, in a block for each coverage."""
        self.lines += [_BLANK, _Line(title)]
        for (coverage, kind), block in groupby(steps, _block_of):
            if kind == "input":
                for step in block:
                    self._add_input(step)
            elif kind == "total":
                (step,) = block
                name = "the policy's own premium" if step.row is None else f"{step.risk} total"
                self.lines += [_BLANK, _Line(name, step.shown, indent=_UNDER_ROW)]
            else:
                # Steps without a coverage are those that only other rows' formulas use.
                self.lines += [_BLANK, _Line(coverage or "for other rows", indent=_UNDER_ROW)]
                for step in block:
                    self._add_step(step)

    def _add_input(self, step: Step) -> None:
        working = f"{step.name} {step.working}" if step.working else step.name
        self.lines.append(_Line(working, step.shown, self._notes(step), _UNDER_ROW))

    def _add_step(self, step: Step) -> None:
        """Add a line for a step. One that only names the line before is merged into it.

        Such a step `passes_on` its value, as `base` does in `define base = rates[territory]`. The
        line then reads `base = rates[territory 21]`, if that fits the column. A function's call
        that would add no note is left out.
        """
        notes = self._notes(step)
        name = step.name + _NAME_SUFFIX_BY_KIND.get(step.kind, "")
        previous = self.lines[-1]
        if step.passes_on and not step.working and previous.value == step.shown:
            if step.kind == "function" and not notes:
                return
            merged = f"{name} = {previous.working}"
            if previous.indent + len(merged) <= _WORKING_WIDTH:
                new_notes = tuple(note for note in notes if note not in previous.notes)
                # The sort keeps their order, except that a lookup's cell goes last.
                all_notes = sorted(previous.notes + new_notes, key=lambda note: note[0] == "<")
                self.lines[-1] = previous._replace(working=merged, notes=tuple(all_notes))
                return
        if step.kind == "lookup":
            name = ""  # Its working starts with the table's name.
        separator = " " if step.kind == "reference" else " = "
        working = separator.join(part for part in (name, step.working) if part)
        self.lines.append(_Line(working, step.shown, notes, _UNDER_COVERAGE))

    def _notes(self, step: Step) -> tuple[str, ...]:
        """Return a step's citation and footnotes, and perhaps its edition and its cell."""
        notes = [step.cite] if step.cite else []
        for assumption in step.assumptions:
            number = self.footnote_numbers.setdefault(assumption, len(self.footnote_numbers) + 1)
            notes.append(f"assumed [{number}]")
        # If the edition extends others, say which one a step is from. A lookup always needs that,
        # as any of them may have changed its row. A cite needs it unless it is the first layer's.
        later_layers = [layer.source.layer for layer in self.plan.layers[1:]]
        cites_later_layer = step.cite and step.layer in later_layers
        if later_layers and (step.kind == "lookup" or step.assumptions or cites_later_layer):
            notes.append(f"({step.layer})")
        if step.cell:
            notes.append(f"<{step.cell}>")
        return tuple(notes)


def _block_of(step: Step) -> tuple[str | None, str | None]:
    """Return a key that is equal for neighbouring steps of one block."""
    kind = step.kind if step.kind in ("input", "total") else None
    return step.coverage, kind


def _aligned(lines: list[_Line]) -> Iterator[str]:
    """Yield the lines as text, with their columns lined up."""
    printed = [printed_line for line in lines for printed_line in _wrapped(line)]
    working_width = max(len(line.working) for line in printed)
    value_width = min(_VALUE_WIDTH, max(len(line.value) for line in printed))
    for working, value, notes in printed:
        yield f"{working:<{working_width}}  {value:>{value_width}}  {notes}".rstrip()


def _wrapped(line: _Line) -> Iterator[_PrintedLine]:
    """Wrap a line's working to its column. The value and the notes go beside the last piece."""
    margin = " " * line.indent
    pieces = textwrap.wrap(line.working, _WORKING_WIDTH - line.indent, subsequent_indent="  ")
    *above, last = pieces or [""]
    for piece in above:
        yield _PrintedLine(margin + piece)
    yield _PrintedLine(margin + last, line.value, _joined_notes(line.notes))


def _joined_notes(notes: tuple[str, ...]) -> str:
    """Join notes with a semicolon before each further citation, as in `Rule 3; Rule 4 (2008)`."""
    text = ""
    for note in notes:
        is_citation = not note.startswith(("(", "assumed [", "<"))
        text += f"; {note}" if is_citation else f" {note}"
    return text.lstrip("; ")


def _paragraph(lead: str, text: str) -> str:
    """Wrap some text to the page, with its later lines indented to clear the lead."""
    return textwrap.fill(text, _PAGE_WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
