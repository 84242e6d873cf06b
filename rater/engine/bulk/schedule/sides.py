"""Decides which sides of branches are worth running for only the rows that take them.

Machine code works on up to a thousand rows or so at once. For `if young then rate * 2 else rate` it
is quickest to do the multiplication for all of them, and then to choose. For a side with a dozen
lookups it is quicker to pick out the rows that take it, or to skip it if there are none.
`selection.py` asks this module which to do, for each side.

A side is a `Block`: a list of *ops*, or operations on whole numbers, and of further branches. Its
cost is counted in plain operations, such as one addition for every row.
"""

from rater.engine.bulk.schedule.estimates import is_wide_division
from rater.engine.integers import operations
from rater.engine.integers.branches import Block, Branch
from rater.engine.integers.graph import Kind, Op, bits_for

# Picking out a few values and putting a result back costs about this much.
_LEAST_COST_APART = 24
_SCATTERED_READ_COST = 4  # of reading from a table or an accumulator, which goes row by row
_SCATTERED_READS = (Kind.SEARCH, Kind.CELL, Kind.STATE, Kind.HELD)


class SideCosts:
    """A judge of sides, which remembers what it has worked out for those within them."""

    def __init__(self) -> None:
        # These go by the identity of each block, since a list cannot be a key.
        self._costs: dict[int, int] = {}
        self._have_reals: dict[int, bool] = {}

    def is_worth_setting_apart(self, block: Block) -> bool:
        return self._cost(block) >= _LEAST_COST_APART or self.is_strict(block)

    def is_strict(self, block: Block) -> bool:
        """Tell whether a side is so slow that no row may go through it needlessly.

        Long division is. So is a power, root or logarithm for a row that the branch was meant to
        keep from it, since an argument such as the root of -1 is left to Python.
        """
        divides = any(isinstance(op, Op) and is_wide_division(op) for op in block)
        return divides or self._has_real(block)

    def _cost(self, block: Block) -> int:
        if id(block) not in self._costs:
            self._costs[id(block)] = sum(map(self._statement_cost, block))
        return self._costs[id(block)]

    def _statement_cost(self, statement: Op | Branch) -> int:
        if isinstance(statement, Branch):
            return (
                len(statement.results)
                + self._cost(statement.then)
                + self._cost(statement.otherwise)
            )
        if statement.kind in _SCATTERED_READS or statement.kind is operations.DIVIDE:
            return _SCATTERED_READ_COST
        limbs = bits_for(statement.size) // 64
        return 1 if limbs == 1 else _SCATTERED_READ_COST * limbs

    def _has_real(self, block: Block) -> bool:
        if id(block) not in self._have_reals:
            self._have_reals[id(block)] = any(
                self._has_real(statement.then) or self._has_real(statement.otherwise)
                if isinstance(statement, Branch)
                else statement.kind is Kind.REAL
                for statement in block
            )
        return self._have_reals[id(block)]
