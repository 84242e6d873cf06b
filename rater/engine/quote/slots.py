"""Lays out a row as the generated quote function takes it: a list, whose places are *slots*.

A row has the number of its risk, then its inputs, and then what it needs for aggregates such as
`count(car)`. An aggregate is a *fold*, and the place that holds its running value is an
*accumulator*. A fold's *scope* says where that is: in a variable of the function if it is the
policy's, in a list that a group of rows shares, or in a slot of each row.

A *grouping* matches rows by their keys, as a driver *asks* for the group that its incidents have
*joined*. With two inputs, one grouping and nothing else, a row is as follows. The keys are the
row's as an asker and as a member of a group.

    [risk, input, input, keys, keys, group asked, group joined, spare]

An accumulator is a tuple of a state and a value, as `folding` describes. It is replaced, and never
changed. That matters because every row starts as a shallow copy of `empty_row`.
"""

from collections.abc import Sequence

from rater.engine.integers.graph import Fold, Grouping, Scope
from rater.engine.quote import folding
from rater.manual import plan as nodes
from rater.manual.inputs import Input

SPARE_SLOT = -1  # takes the values that a row has no use for, and in a diagnosis the row's position


class RowLayout:
    """The slots of a manual's rows, and the places of the accumulators of some folds.

    Attributes:
        slots: The slot of each input, from 1, since the risk's number is at 0.
        empty_row: The slots of a row that has no values, after the first.
        positions: For a fold, a slot of the row, a place in its group's list, or the number in the
            name of the policy's variable. For a grouping, the first of its two slots.
        empty_groups: For each grouping, the accumulators of a group that no row has joined.
    """

    def __init__(self, plan: nodes.Plan, folds: Sequence[Fold]) -> None:
        self.slots = {input_: slot for slot, input_ in enumerate(_all_inputs(plan), 1)}
        self.empty_row: list[object] = [None] * len(self.slots)
        self.positions: dict[Fold | Grouping, int] = {}
        self.empty_groups: dict[Grouping, list[folding.Accumulator]] = {}
        self._lay_out_accumulators(folds)

    def _lay_out_accumulators(self, folds: Sequence[Fold]) -> None:
        """Give each fold a place for its accumulator, and end the row with the spare slot."""
        for number, fold in enumerate(folds):
            if fold.scope is Scope.POLICY:
                self.positions[fold] = number
            elif fold.grouping and fold.scope is Scope.GROUP:
                grouping = fold.grouping
                if grouping not in self.positions:
                    # A row has two slots for it: the group that it asks, and the one that it is in.
                    self.empty_groups[grouping] = []
                    self.positions[grouping] = self._add_slot(self.empty_groups[grouping])
                    self._add_slot(None)
                accumulators = self.empty_groups[grouping]
                self.positions[fold] = len(accumulators)
                accumulators.append(folding.EMPTY)
            else:
                self.positions[fold] = self._add_slot(folding.EMPTY)
        self._add_slot(None)

    def _add_slot(self, initial_value: object) -> int:
        """Add a slot to every row, and return its position."""
        self.empty_row.append(initial_value)
        return len(self.empty_row)  # The risk's number will stand before them all.

    def accumulator_of(self, fold: Fold, row: str = "r", as_member: bool = False) -> str:
        """Return the expression for a fold's accumulator, as a row reads it or as it adds to it.

        `as_member` matters only for a group's fold: a row adds to the group that it is in, but
        reads the group that it asks for. `row` is "q" to read the other row of a pair.
        """
        position = self.positions[fold]
        if fold.scope is Scope.POLICY:
            return f"p{position}"
        if fold.grouping and fold.scope is Scope.GROUP:
            asked_slot = self.positions[fold.grouping]
            group_slot = asked_slot + 1 if as_member else asked_slot
            return f"r[{group_slot}][{position}]"
        return f"{row}[{position}]"

    def key_slots(self, grouping: Grouping) -> str:
        """Return, as two arguments, the slots of a row's keys as an asker and as a member."""
        asker_slot = self.positions[grouping.asker_keys]
        member_slot = self.positions[grouping.member_keys]
        return f"{asker_slot}, {member_slot}"


def _all_inputs(plan: nodes.Plan) -> list[Input]:
    """List every input once, then the copies that keep a code as it was written, for an output.

    Such a *verbatim* copy is a second `Input` of the same name, with a slot of its own.
    """
    risks = (*plan.risks.values(), plan.policy)
    declared = [input_ for risk in risks for input_ in risk.inputs.values()]
    read = [node.input for node in plan.nodes() if isinstance(node, nodes.Field)]
    verbatim = [input_ for input_ in read if input_.verbatim]
    return list(dict.fromkeys([*declared, *verbatim]))
