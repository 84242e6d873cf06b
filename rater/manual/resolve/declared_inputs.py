"""Each input's declaration as an `Input`, made once, after any that it is a key of."""

from collections.abc import Callable

from rater.errors import suggestion
from rater.language import syntax as s
from rater.language.source import Problems, Span
from rater.manual.editions.layers import Entry, MergedEdition
from rater.manual.inputs import Input
from rater.manual.resolve.input_types import declare_input
from rater.manual.tables.table import Table
from rater.manual.values import Type, code


class DeclaredInputs:
    def __init__(
        self, merged: MergedEdition, table: Callable[[str, Span], Table | None], problems: Problems
    ) -> None:
        self.merged = merged
        self.table = table
        self.problems = problems
        self.declared: dict[Entry, Input | None] = {}

    def entries(self, scope: str) -> list[Entry]:
        """Also an input that a layer turned into a step, if the step builds on it."""
        found = []
        for entry in self.merged.risks.get(scope, self.merged.policy).values.values():
            while base := entry.builds_on():
                entry = base
            if isinstance(entry.declared, s.Input):
                found.append(entry)
        return found

    def of(self, entry: Entry) -> Input | None:
        if entry not in self.declared:
            declared = entry.declared
            assert isinstance(declared, s.Input)
            self.declared[entry] = made = None  # so that keys of one another cannot circle
            target = self._key_target(declared.type) if declared.type.key_of else None
            if target or not declared.type.key_of:
                made = declare_input(declared, entry.source, target, self.problems)
            if made and made.type.codes is not None:
                # A layer that offers fewer choices does not break the rules that name the others.
                earlier = [e.declared for e in entry.history() if isinstance(e.declared, s.Input)]
                codes = {code(word.text) for each in earlier for word in each.type.choices}
                made.type = Type("code", codes=made.type.codes | codes)
            self.declared[entry] = made
        return self.declared[entry]

    def _key_target(self, written: s.InputType) -> Table | Input | None:
        name = written.name
        detail = written.detail
        before = len(self.problems)
        block = self.merged.risks.get(name.text)
        table = (
            self.table(name.text, name.span)
            if not block or name.text in self.merged.tables
            else None
        )
        if not block or (
            name.text in self.merged.tables
            and (not table or not detail or detail.text in table.keys)
        ):
            return table
        inputs = {each.name: each for each in self.entries(name.text)}
        if not detail or detail.text not in inputs:
            hint = suggestion(detail.text if detail else "", inputs)
            message = f"Say which input identifies a {name.text}, as in {name.text}.id.{hint}"
            self.problems.add(message, (detail or name).span)
            return None
        if not (target := self.of(inputs[detail.text])) and len(self.problems) == before:
            self.problems.add(
                "This key refers to itself, or to an input with a problem.", detail.span
            )
        return target
