"""Places each fold's accumulator in columns, and tells the runtime how to group rows for it.

A *fold* is an aggregate kept as a running value, which is filled in one *pass*, or trip over a
policy's rows. Its *accumulator* is a column of states (empty, in use or failed), followed by a
column for each 64-bit word of that value. A *policy column* has a word for each policy in hand, and
a *slot column* has one for each row. For two sums over the policy, of which the second needs two
words, the policy columns are these. The fault names the policy's own failure, if any.

    0       1       2       3       4       5
    fault   state   value   state   value   value

Rows may refer to other rows, as when a driver counts the cars that have that driver's id. The
driver is then an *asker*, the cars are *members*, and the members whose keys equal the asker's are
its *group*. A fold's scope decides whose word of the columns it uses, and whether it needs a
`layout.GROUPING` record, which `runtime/groups.py` carries out between passes:

    scope    the accumulator is     the GROUPING
    POLICY   the policy's           none
    ROW      the row's              none
    GROUP    the first member's     links each row to that member; one for each way to group
    RANK     the asker's            writes the asker's place among the members
    PAIR     the asker's            runs the fold's own listing once with each member
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from rater.columns.arrow import Array, record
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Area, Place
from rater.engine.integers.graph import Fold, Grouping, Scope, bits_for

_WORK = {Scope.GROUP: layout.LINKING, Scope.RANK: layout.RANKING, Scope.PAIR: layout.PAIRING}
_LINKS = 2  # columns that lead a row to its group's first member: as an asker, then as a member


def fold_limbs(fold: Fold) -> int:
    """Return how many words hold any value from `fold.low` to `fold.high`."""
    return bits_for(max(-fold.low, fold.high)) // 64


class GroupingWork(NamedTuple):
    """One thing that the runtime does with the rows of each policy."""

    after_pass: int
    record: Array  # the `layout.GROUPING`
    paired_fold: Fold | None  # the fold that it fills, if it pairs rows


class Accumulators:
    """The places of an op graph's accumulators.

    Args:
        folds: All the folds. One with a grouping must come after the two that hold its keys.
        carries: The folds in which a row keeps a value for a later pass. They come last.
        first_slot_column: The number of the first slot column that is free for them.

    Attributes:
        policy_column_count: How many policy columns there are.
        slot_column_count: How many slot columns there are, with those before the accumulators.
        cleared_column_count: How many of the accumulators' slot columns must start as zeros. Those
            of carries need not, as a row writes its own before it reads them.
        groupings: What the runtime must do between passes, in order.
    """

    def __init__(
        self, folds: Sequence[Fold], carries: Container[Fold], first_slot_column: int
    ) -> None:
        self.first_slot_column = first_slot_column
        self.policy_column_count = 1  # the first is the fault of the policy itself
        self.slot_column_count = first_slot_column
        self.cleared_column_count = 0
        self.groupings: list[GroupingWork] = []
        self._first_columns: dict[Fold | Grouping, Place] = {}
        for fold in folds:
            width = 1 + fold_limbs(fold)
            if fold.scope is Scope.POLICY:
                self._first_columns[fold] = Place(Area.POLICY_COLUMN, self.policy_column_count)
                self.policy_column_count += width
            else:
                self._add_slot_columns(fold, width)
            if fold.grouping and not (fold.scope is Scope.GROUP and self._is_linked(fold.grouping)):
                self._add_grouping(fold, fold.grouping)
            if fold not in carries:
                self.cleared_column_count = self.slot_column_count - first_slot_column

    def states(self, fold: Fold) -> Place:
        """Return the column of a fold's states. Those of its values come next."""
        return self._first_columns[fold]

    def links(self, grouping: Grouping, as_member: bool) -> Place:
        """Return the column that has the slot of the first member of each row's group."""
        return self._first_columns[grouping].later(1 if as_member else 0)

    def _is_linked(self, grouping: Grouping) -> bool:
        return grouping in self._first_columns

    def _add_slot_columns(self, owner: Fold | Grouping, count: int) -> None:
        self._first_columns[owner] = Place(Area.SLOT_COLUMN, self.slot_column_count)
        self.slot_column_count += count

    def _add_grouping(self, fold: Fold, grouping: Grouping) -> None:
        after_pass = fold.pass_number
        target = self.states(fold).later(1)
        if fold.scope is Scope.GROUP:
            # Rows are linked as soon as their keys are known, so that members can add to their
            # group in a later pass.
            after_pass = grouping.pass_number
            self._add_slot_columns(grouping, _LINKS)
            target = self.links(grouping, as_member=False)
        fields = record(
            layout.GROUPING,
            work=_WORK[fold.scope],
            # Each asker and each member leaves its keys in a ROW fold of its own.
            asker_keys=self.states(grouping.asker_keys).number,
            member_keys=self.states(grouping.member_keys).number,
            # `sizes` has each key's bits. The first `equal` keys choose the group, and any others
            # order it for a rank.
            key_words=sum(grouping.sizes) // 64,
            equal_words=sum(grouping.sizes[: grouping.equal]) // 64,
            target=target.number,
        )
        paired_fold = fold if fold.scope is Scope.PAIR else None
        self.groupings.append(GroupingWork(after_pass, fields, paired_fold))
