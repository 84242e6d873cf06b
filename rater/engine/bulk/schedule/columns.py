"""Writes the calls by which a listing reads its rows' inputs and accumulators.

A *listing* is some of a manual's rules as calls of *kernels*, which are loops over a vector of
rows. A row's inputs are in *slot columns*, at its *slot*, and a listing copies them to *registers*
to work on. An *accumulator* holds the running value of an aggregate, or *fold*. It is in columns
too, at the position of its *owner*: the row's policy, the first row of its group, or the row
itself. The first of those columns has each owner's *state*, which says if it is empty or failed.

    age             slot column 2, at the row's slot
    count(car)      policy column 2, at the position that slot column 1 gives for the row

`selection.py` and `listings.py` read all columns through a `ColumnReader`. Its `writer` collects
the
calls: `writer.words(kernel, ...)` adds one, and returns the register that will hold its result.

Part of a listing may be a *side* of a branch, which only some rows run. What is first read there
could not be used after it. So whatever is remembered here is read `within` the `top` level.
"""

from typing import NamedTuple

from rater.engine.bulk import layout
from rater.engine.bulk.schedule.assembler import Register
from rater.engine.bulk.schedule.listing import Area, Place
from rater.engine.bulk.schedule.logic import Test
from rater.engine.bulk.schedule.shared import Shared
from rater.engine.bulk.schedule.wide import NumberWriter
from rater.engine.integers.graph import Fold, Scope
from rater.manual.inputs import Input


class Cell(NamedTuple):
    """Each row's cell for one input."""

    value: Register  # It is 0 if either test holds.
    is_blank: Test
    is_unreadable: Test


class Accumulator(NamedTuple):
    """Where each row finds one fold's accumulator."""

    states: Place  # the column of states, which those of the values follow
    owners: Register  # each row's position in those columns


class ColumnReader:
    """A writer of the calls that read columns, for one listing.

    Args:
        writer: Takes the calls.
        shared: Says which column is which.
        slots_are_consecutive: Whether the listing is always run on an unbroken stretch of slots,
            which can be copied much faster than scattered ones.
    """

    def __init__(self, writer: NumberWriter, shared: Shared, slots_are_consecutive: bool) -> None:
        self._writer = writer
        self._shared = shared
        self._slots_are_consecutive = slots_are_consecutive
        self._cells: dict[Input, Cell] = {}
        self._own_values: dict[Place, Register] = {}

    def rows(self) -> Register:
        """Return each row's number in the batch."""
        return self._own_value(Place(Area.SLOT_COLUMN, layout.ROW_COLUMN))

    def policies(self) -> Register:
        """Return the position of each row's policy in the policy columns."""
        return self._own_value(Place(Area.SLOT_COLUMN, layout.POLICY_COLUMN))

    def cell(self, input_: Input) -> Cell:
        """Return an input's cell. It is read once, for all the rows, wherever it is first used."""
        if input_ not in self._cells:
            with self._writer.within(self._writer.top):
                self._cells[input_] = self._read_cell(self._shared.input_columns[input_])
        return self._cells[input_]

    def _read_cell(self, column: Place) -> Cell:
        writer = self._writer
        is_blank = writer.new_register(Area.FLAG_REGISTER)
        is_bad = writer.new_register(Area.FLAG_REGISTER)
        if self._slots_are_consecutive:
            value = writer.words("moves.read_input", is_blank, is_bad, column, writer.slots)
        else:
            # That kernel reads only consecutive slots. So the cells are first gathered into a
            # register, which it then reads as if that were a column, from slot 0.
            cells = self.read(column, writer.slots)
            from_start = writer.in_register(0)
            value = writer.words("moves.read_input", is_blank, is_bad, cells, from_start)
        return Cell(value, writer.flag(is_blank), writer.flag(is_bad))

    def accumulator(self, fold: Fold, as_member: bool = False) -> Accumulator:
        """Return a fold's accumulator.

        `as_member` matters only for a fold over groups of rows. A row adds to the group of which it
        is a member, but reads the group that it asks for, as a driver asks for its incidents.
        """
        accumulators = self._shared.accumulators
        owners = self._writer.slots
        if fold.scope is Scope.POLICY:
            owners = self.policies()
        elif fold.grouping and fold.scope is Scope.GROUP:
            owners = self._own_value(accumulators.links(fold.grouping, as_member))
        return Accumulator(accumulators.states(fold), owners)

    def partners_accumulator(self, fold: Fold) -> Accumulator:
        """Return the accumulator of the other row, for a rule that compares two rows."""
        return Accumulator(self._shared.accumulators.states(fold), self._writer.partners)

    def read(self, column: Place, positions: Register) -> Register:
        """Return a column's word at each row's position."""
        writer = self._writer
        is_for_all_rows = positions is writer.slots and writer.open_side is writer.top
        if self._slots_are_consecutive and is_for_all_rows:
            return writer.words("moves.load", column, positions)
        return writer.words("moves.gather", column, positions)

    def _own_value(self, column: Place) -> Register:
        """Return each row's own word of a slot column that the listing does not change."""
        if column not in self._own_values:
            with self._writer.within(self._writer.top):
                self._own_values[column] = self.read(column, self._writer.slots)
        return self._own_values[column]
