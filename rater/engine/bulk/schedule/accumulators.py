"""Where each fold's accumulator is, and how the runtime is to group rows between passes."""

from collections.abc import Sequence

import numpy as np

from rater import limits
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Opcode
from rater.engine.integers.program import Fold, Grouping, Kind, Scope, bits_for

assert limits.PAIRED_ROWS <= layout.BLOCK  # the runtime lists a group's members as it does a block
_TASKS = {Scope.GROUP: layout.LINKING, Scope.RANK: layout.RANKING, Scope.PAIR: layout.PAIRING}


def fold_bits(fold: Fold) -> int:
    return bits_for(max(-fold.low, fold.high))


class Accumulators:
    """Each is its state, then its value. A group's are among the words of its first member."""

    def __init__(self, folds: Sequence[Fold], risks: Sequence[str]) -> None:
        self.policy_words = 1  # the first is the fault of the policy itself
        self.row_words = 0
        self._words: dict[Fold | Grouping, int] = {}
        # For those that pair rows: the number of the extra pass, which the asker's kernel has.
        self.pairings: dict[Fold, int] = {}
        records = []
        for fold in folds:
            size = 1 + fold_bits(fold) // 64
            if fold.scope is Scope.POLICY:
                self._words[fold], self.policy_words = self.policy_words, self.policy_words + size
                continue
            self._reserve(fold, size)
            if not (by := fold.grouping) or (fold.scope is Scope.GROUP and by in self._words):
                continue
            if fold.scope is Scope.PAIR:
                self.pairings[fold] = layout.FIRST_PAIRING + len(self.pairings)
            target = self._reserve(by, 2) if fold.scope is Scope.GROUP else self._words[fold]
            fields = {
                "after": by.pass_number if fold.scope is Scope.GROUP else fold.pass_number,
                "work": _TASKS[fold.scope],
                "ours": self._words[by.ours],
                "theirs": self._words[by.theirs],
                "key_words": sum(by.sizes) // 64,
                "equal_words": sum(by.sizes[: by.equal]) // 64,
                "target": target,
                "kernel": risks.index(by.asker),
                "pass_number": self.pairings.get(fold, 0),
            }
            records.append(tuple(fields[name] for name in layout.GROUPING.names or ()))
        self.groupings = np.array(records, layout.GROUPING)

    def _reserve(self, owner: Fold | Grouping, size: int) -> int:
        self._words[owner], self.row_words = self.row_words, self.row_words + size
        return self._words[owner]

    def address(self, kind: Kind, fold: Fold, as_member: bool) -> tuple[Opcode, list[int]]:
        """The instruction that finds it, and that one's data."""
        at = self._words[fold]
        if kind is Kind.PARTNERS_ACCUMULATOR:
            return Opcode.PARTNERS_ACCUMULATOR, [at]
        if fold.grouping and fold.scope is Scope.GROUP:
            return Opcode.GROUP_ACCUMULATOR, [at, self._words[fold.grouping] + as_member]
        return Opcode.ACCUMULATOR if fold.scope is Scope.POLICY else Opcode.ROW_ACCUMULATOR, [at]
