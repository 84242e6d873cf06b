"""Makes the `Input` for each input's declaration, once, and finds what a `key of` points to.

An *input* is a fact that a quote or a book supplies, such as an age. A `key of` input takes only
a key that a rate table lists, or one that names another row of the policy.

The resolver asks here when it meets an input. `input_types` does the checking, and this module
first finds the table or the other input that it needs:

    input zone: key of base                ->  the table base
    input depot: key of depot.depot_id     ->  the `Input` for depot_id, of the risk depot

An `Entry` is a declaration, linked to the one of an earlier edition that it overrides. Its
`history()` is itself and then each that it has replaced. Its `builds_on()` is the one that it
overrides, but only if its formula uses that by the word `inherited`.
"""

from collections.abc import Callable
from functools import cached_property

from rater.errors import suggestion
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.manual.editions.layers import POLICY, Entry, MergedEdition
from rater.manual.inputs import Input
from rater.manual.resolve.input_types import declare_input
from rater.manual.tables.table import Table
from rater.manual.values import Code, Type, code


class DeclaredInputs:
    """The inputs of one edition.

    Args:
        merged: The edition's declarations.
        find_table: Returns the table of a name, or reports why there is none and returns None.
        problems: Where errors in the manual are collected.

    Attributes:
        declared: The inputs that have been asked for. One whose declaration has errors is None.
    """

    def __init__(
        self,
        merged: MergedEdition,
        find_table: Callable[[str, Span], Table | None],
        problems: Problems,
    ) -> None:
        self._merged = merged
        self._find_table = find_table
        self._problems = problems
        self.declared: dict[Entry, Input | None] = {}

    def entries(self, scope: str) -> list[Entry]:
        """Return the declarations of the inputs of a risk, or of "policy".

        An input that a later edition overrides with a step still counts, if that uses `inherited`.
        """
        inputs = []
        for entry in self._merged.risks.get(scope, self._merged.policy).values.values():
            while base := entry.builds_on():
                entry = base
            if isinstance(entry.declared, syntax.Input):
                inputs.append(entry)
        return inputs

    def is_replaced(self, entry: Entry) -> bool:
        """Tell whether a later declaration has taken an input's place, so that no cell fills it."""
        return entry not in self._in_force

    @cached_property
    def _in_force(self) -> set[Entry]:
        return {entry for scope in (*self._merged.risks, POLICY) for entry in self.entries(scope)}

    def of(self, entry: Entry) -> Input | None:
        """Return the input that an entry declares, or None if the declaration has errors."""
        if entry not in self.declared:
            self.declared[entry] = None  # Inputs that are keys of one another would else circle.
            self.declared[entry] = self._declare(entry)
        return self.declared[entry]

    def _declare(self, entry: Entry) -> Input | None:
        """Check an input's declaration, and make its `Input`."""
        declared = entry.declared
        assert isinstance(declared, syntax.Input)
        target = None
        if declared.type.key_of:
            target = self._key_target(declared.type)
            if not target:
                return None
        input_ = declare_input(declared, entry.source, target, self._problems)
        if input_ and input_.type.codes is not None:
            # An edition that drops a choice does not break inherited rules that still name it.
            input_.type = Type("code", codes=input_.type.codes | _choices_ever_listed(entry))
        return input_

    def _key_target(self, written: syntax.InputType) -> Table | Input | None:
        """Find what follows `key of`: a table, or the input that identifies a risk's rows."""
        name = written.name
        # In `key of depot.depot_id` the name is `depot`, and the detail is `depot_id`.
        detail = written.detail
        problems_before = len(self._problems)  # to tell, at the end, whether any was reported here
        if name.text not in self._merged.risks:
            return self._find_table(name.text, name.span)
        if name.text in self._merged.tables:
            # A risk and a table share the name. The table is meant, unless it lacks the key named.
            table = self._find_table(name.text, name.span)
            if not table or not detail or detail.text in table.keys:
                return table
        inputs = {entry.name: entry for entry in self.entries(name.text)}
        if not detail or detail.text not in inputs:
            hint = suggestion(detail.text if detail else "", inputs)
            message = f"Say which input identifies a {name.text}, as in {name.text}.id.{hint}"
            self._problems.add(message, (detail or name).span)
            return None
        target = self.of(inputs[detail.text])
        # `of` gives None without a message for an input that it is still making, or has refused.
        if not target and len(self._problems) == problems_before:
            message = "This key refers to itself, or to an input with a problem."
            self._problems.add(message, detail.span)
        return target


def _choices_ever_listed(entry: Entry) -> set[Code]:
    """Return the codes that an input lists after `in`, in this edition or an earlier one."""
    codes: set[Code] = set()
    for version in entry.history():
        if isinstance(version.declared, syntax.Input):
            codes.update(code(word.text) for word in version.declared.type.choices)
    return codes
