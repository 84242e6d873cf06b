"""Lays a policy's steps out as text, to be read beside the printed manual."""

import textwrap
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from rater.engine.interpreter import Policy
from rater.engine.steps import Step, steps_of
from rater.manual import plan as p
from rater.manual.values import show
from rater.reading.numbers import EXACT

_WORKING_WIDTH = 66
_AFTER_NAME = {"default": " (default)", "function": "(...)", "condition": " applies"}


class _Line(NamedTuple):
    working: str
    value: str = ""
    notes: tuple[str, ...] = ()
    indent: int = 0


def worksheet(policy: Policy) -> str:
    return _Worksheet(policy).text()


class _Worksheet:
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.plan = policy.plan
        self.lines: list[_Line] = []
        self.assumptions: dict[str, int] = {}

    def text(self) -> str:
        by_row = {row: list(own) for row, own in groupby(steps_of(self.policy), lambda s: s.row)}
        for row in self.policy.rows:
            self.section(
                f"Row {(row.number or 0) + 1}: {row.risk.name}", by_row.get(row.number, [])
            )
        if None in by_row:
            self.section("Policy", by_row[None])
        self.totals()
        cells = [each for line in self.lines for each in _cells(line)]
        width = max(len(working) for working, _, _ in cells)
        figures = min(16, max(len(value) for _, value, _ in cells))
        body = [f"{w:<{width}}  {v:>{figures}}  {source}".rstrip() for w, v, source in cells]
        return "\n".join([*self.heading(), *body, *self.footnotes()])

    def heading(self) -> Iterator[str]:
        for position, layer in enumerate(reversed(self.plan.layers)):
            cites = "".join(f", {cite}" for cite in layer.source.cites)
            yield f"{'  extends' if position else 'Worksheet:'} {layer.source.layer}{cites}"
            for assumption in layer.source.assumptions:
                yield _wrapped("    Assumed: ", assumption)

    def footnotes(self) -> Iterator[str]:
        if self.assumptions:
            yield "\nAssumed by the manual's author:"
        for assumption, number in self.assumptions.items():
            yield _wrapped(f"  [{number}] ", assumption)

    def totals(self) -> None:
        sums: dict[str, Decimal] = {}
        for outcome in self.policy.outcomes():
            for name, amount in outcome.amounts.items():
                sums[name] = EXACT.add(sums.get(name, 0), amount)
        self.lines += [_Line(""), _Line("Total", show(sums["total"]))]
        if self.plan.charges:
            self.lines += [_Line(n, show(sums[n]), (), 2) for n in self.plan.charges if n in sums]
            self.lines.append(_Line("Amount due", show(sums[p.DUE])))

    def section(self, title: str, steps: list[Step]) -> None:
        self.lines += [_Line(""), _Line(title)]
        for (coverage, kind), own in groupby(steps, _part):
            if kind == "total":
                (step,) = own
                name = "the policy's own premium" if step.row is None else f"{step.risk} total"
                self.lines += [_Line(""), _Line(name, step.shown, (), 2)]
                continue
            if kind != "input":
                self.lines += [_Line(""), _Line(coverage or "for other rows", indent=2)]
            for step in own:
                self.add(step)

    def add(self, step: Step) -> None:
        numbers = [
            self.assumptions.setdefault(a, len(self.assumptions) + 1) for a in step.assumptions
        ]
        notes = [*([step.cite] if step.cite else ()), *(f"assumed [{n}]" for n in numbers)]
        # Any layer may have changed a table's row. A rule's cite says enough if it is the first's.
        layers = [each.source.layer for each in self.plan.layers]
        if layers[1:] and (
            step.kind == "lookup" or numbers or (notes and step.layer in layers[1:])
        ):
            notes.append(f"({step.layer})")
        name = step.name + _AFTER_NAME.get(step.kind, "")
        if step.kind == "input":
            working = " ".join(filter(None, (name, step.working)))
            self.lines.append(_Line(working, step.shown, tuple(notes), 2))
            return
        last = self.lines[-1]
        own = "" if step.kind == "lookup" else name
        if not step.working and last.value == step.shown and step.passes_on:
            # It only names the line before, so the two are one.
            if step.kind == "function" and not notes:
                return
            if len(joined := f"{name} = {last.working}") + last.indent <= _WORKING_WIDTH:
                both = (*last.notes, *(note for note in notes if note not in last.notes))
                self.lines[-1] = last._replace(working=joined, notes=both)
                return
        working = (" " if step.kind == "reference" else " = ").join(
            filter(None, (own, step.working))
        )
        self.lines.append(_Line(working, step.shown, tuple(notes), 4))


def _part(step: Step) -> tuple[str | None, str | None]:
    return step.coverage, step.kind if step.kind in ("input", "total") else None


def _cells(line: _Line) -> Iterator[tuple[str, str, str]]:
    room = _WORKING_WIDTH - line.indent
    margin = " " * line.indent
    *above, last = textwrap.wrap(line.working, room, subsequent_indent="  ") or [""]
    yield from ((margin + each, "", "") for each in above)
    notes = "".join(
        (" " if n.startswith(("(", "assumed [")) else "; ") + n for n in line.notes
    ).lstrip("; ")
    yield margin + last, line.value, notes


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=lead, subsequent_indent=" " * len(lead))
