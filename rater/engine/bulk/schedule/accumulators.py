"""Places each fold's accumulator in memory, and tells the runtime how to group rows between passes.

A fold is an aggregate kept as a running value, which is filled in one pass, or trip over a policy's
rows. Its accumulator is a 64-bit word of state (empty, in use or failed) followed by that value.
The runtime gives each policy some words, and each row some more. `kernels.py` asks this module how
many, and where each accumulator is among them. For two sums over the policy, of which the second
needs two words, a policy's words are these. The fault names the policy's own failure, if any.

    0       1       2       3       4       5
    fault   state   value   state   value   value

Rows may refer to other rows, as when a driver counts the cars that have that driver's id. The
driver is then an *asker*, the cars are *members*, and the members whose keys equal the asker's are
its *group*. A fold's scope decides where it goes, and whether it needs a `layout.GROUPING` record,
which `runtime/groups.py` carries out between passes:

    scope    the accumulator is in       the GROUPING
    POLICY   the policy's words          none
    ROW      the row's words             none
    GROUP    the first member's words    links each row to that member; one for each way to group
    RANK     the asker's words           writes the asker's place among the members
    PAIR     the asker's words           runs the asker's kernel once with each member
"""

from collections.abc import Sequence

import numpy as np

from rater import limits
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Opcode
from rater.engine.integers.program import Fold, Grouping, Kind, Scope, bits_for

assert limits.PAIRED_ROWS <= layout.BLOCK  # the runtime lists a group's members as it does a block
_WORK = {Scope.GROUP: layout.LINKING, Scope.RANK: layout.RANKING, Scope.PAIR: layout.PAIRING}
_LINKS = 2  # words that lead a row to its group's first member: as an asker, then as a member


def fold_bits(fold: Fold) -> int:
    """Return the bits, a multiple of 64, that hold any value from `fold.low` to `fold.high`."""
    return bits_for(max(-fold.low, fold.high))


class Accumulators:
    """The places of a program's accumulators.

    Args:
        folds: All the folds. One with a grouping must come after the two that hold its keys.
        risks: The names of the risks, in the order of their kernels.
    Attributes:
        policy_words: How many words each policy needs.
        row_words: How many words each row needs.
        pairings: For each fold over pairs of rows, the number of the extra pass that fills it. The
            asker's kernel has that pass.
        groupings: The `layout.GROUPING` records.
    """

    def __init__(self, folds: Sequence[Fold], risks: Sequence[str]) -> None:
        self.policy_words = 1  # the first is the fault of the policy itself
        self.row_words = 0
        self._first_word: dict[Fold | Grouping, int] = {}
        self.pairings: dict[Fold, int] = {}
        records = []
        for fold in folds:
            size = 1 + fold_bits(fold) // 64
            if fold.scope is Scope.POLICY:
                self._first_word[fold] = self.policy_words
                self.policy_words += size
                continue
            target = self._reserve_in_row(fold, size)
            grouping = fold.grouping
            if not grouping:
                continue
            # The runtime does a grouping's work at the end of the pass `after`. Rows are linked as
            # soon as their keys are known, so that members can add to their group in a later pass.
            after = fold.pass_number
            if fold.scope is Scope.GROUP:
                if grouping in self._first_word:
                    continue  # another fold has already had these rows linked
                target = self._reserve_in_row(grouping, _LINKS)
                after = grouping.pass_number
            elif fold.scope is Scope.PAIR:
                self.pairings[fold] = layout.FIRST_PAIRING + len(self.pairings)
            fields = {
                "after": after,
                "work": _WORK[fold.scope],
                # Each asker and each member leaves its keys in a ROW fold of its own.
                "asker_keys": self._first_word[grouping.asker_keys],
                "member_keys": self._first_word[grouping.member_keys],
                # `sizes` has each key's bits. The first `equal` keys choose the group, and any
                # others order it for a rank.
                "key_words": sum(grouping.sizes) // 64,
                "equal_words": sum(grouping.sizes[: grouping.equal]) // 64,
                "target": target,
                "kernel": risks.index(grouping.asker),
                "pass_number": self.pairings.get(fold, 0),
            }
            records.append(tuple(fields[name] for name in layout.GROUPING.names or ()))
        self.groupings = np.array(records, layout.GROUPING)

    def _reserve_in_row(self, owner: Fold | Grouping, size: int) -> int:
        """Set aside `size` of each row's words, and return the first of them."""
        self._first_word[owner] = self.row_words
        self.row_words += size
        return self._first_word[owner]

    def address(self, kind: Kind, fold: Fold, as_member: bool) -> tuple[Opcode, list[int]]:
        """Return the opcode and the data of the instruction that finds a fold's accumulator.

        `kind` is ACCUMULATOR for this row's, or PARTNERS_ACCUMULATOR for that of the member with
        which it is paired. `as_member` says that the row adds to its group's accumulator, rather
        than asks for it.

        The data is the accumulator's first word among its owner's words, from 0. For a group it
        also has the word of this row that links to the first member.
        """
        first_word = self._first_word[fold]
        if kind is Kind.PARTNERS_ACCUMULATOR:
            return Opcode.PARTNERS_ACCUMULATOR, [first_word]
        if fold.grouping and fold.scope is Scope.GROUP:
            link = self._first_word[fold.grouping] + (1 if as_member else 0)
            return Opcode.GROUP_ACCUMULATOR, [first_word, link]
        if fold.scope is Scope.POLICY:
            return Opcode.ACCUMULATOR, [first_word]
        return Opcode.ROW_ACCUMULATOR, [first_word]
