"""Holds the memory in which one thread rates rows, and points a manual's listings at it.

A *listing* is some of a manual's rules as calls of machine code. Every thread has its own memory,
so a listing names an operand only by an `Area`, which is a kind of memory, and a number within it.
Each of `task.py`'s workers has a `Workspace`, which *links* a listing by turning those names into
addresses. An address is the area's start, plus the number times the area's spacing:

    arithmetic.add   word register 2,     word register 0,     word register 1
    its address      start + 2 * 8256,    start,               start + 8256

A *task* is a range of rows, which is rated a *segment* of a few thousand at a time. The areas are:

    registers         arrays of words or of flags, with an item for each row of one call
    slot columns      inputs and running values, with a word for each *slot*, or row of the segment
    policy columns    running values, with a word for each of its policies
    the log           an entry for each failure in the task
    probes            lists of the task's values that took a table's `all other` row

`layout.TASK` says what each array holds. Machine code checks no bounds, so each must be big enough
for the worst case. A word is 64 bits.
"""

import numpy as np

from rater.columns.arrow import Array, Int64Array, address, record
from rater.columns.memory import unfilled
from rater.engine.bulk import layout
from rater.engine.bulk.failures import FIRST_SHOWN_COLUMN
from rater.engine.bulk.jit.loader import kernel_addresses
from rater.engine.bulk.schedule.listing import Area, Listing
from rater.engine.bulk.schedule.manual import Schedule

_WORD_BYTES = 8
_CACHE_LINE_WORDS = 8
_REGISTER_BYTES = {
    Area.WORD_REGISTER: _WORD_BYTES * layout.REGISTER_WORDS,
    Area.FIXED_REGISTER: _WORD_BYTES * layout.REGISTER_WORDS,
    Area.FLAG_REGISTER: layout.VECTOR,
}


def _aligned(word_count: int) -> Int64Array:
    """Return words that start where a cache line does, as vector instructions like."""
    words = np.empty(word_count + _CACHE_LINE_WORDS, np.int64)
    skipped = -address(words) // _WORD_BYTES % _CACHE_LINE_WORDS
    return words[skipped : skipped + word_count]


def _column_words(slot_count: int) -> int:
    """Return how far apart to lay columns of so many words.

    That is an odd number of cache lines, so that the columns do not compete for the same part of
    the processor's cache.

    >>> _column_words(17), _column_words(25)
    (24, 40)
    """
    lines = -(-slot_count // _CACHE_LINE_WORDS)
    return _CACHE_LINE_WORDS * (lines | 1)


class Workspace:
    """The arrays that one thread works in, for one batch.

    Args:
        schedule: The manual's steps.
        most_segment_rows: The most rows that a segment can have.
        most_task_rows: The most rows that a task can have.
        batch_places: The start of each area that belongs to the batch, and is not made here.
        shared_policy_columns: The policy columns, if all threads share them. They do where a
            policy's rows may be far apart.

    Attributes:
        task_fields: The fields of a `layout.TASK` record that point to the arrays.
    """

    def __init__(
        self,
        schedule: Schedule,
        most_segment_rows: int,
        most_task_rows: int,
        batch_places: dict[Area, int],
        shared_policy_columns: Array | None,
    ) -> None:
        shared = schedule.shared
        self._most_shown_values = shared.most_shown_values
        self._kept: list[Array] = []  # whatever an address has been given out for

        # A list as long as a column also serves to count the rows of each risk.
        slot_count = layout.FIRST_SLOT + max(most_segment_rows, len(schedule.risks))
        self.task_fields = self._allocate_segment(
            schedule, _column_words(slot_count), shared_policy_columns
        )

        # The log has room for every possible failure, which costs nothing unless it is written.
        entry_words = FIRST_SHOWN_COLUMN + shared.most_shown_values
        most_failures = most_task_rows * shared.records_per_row
        self._log_entries = unfilled(most_failures * entry_words).reshape(-1, entry_words)
        self._log = record(
            layout.LOG,
            entries=address(self._log_entries),
            entry_words=entry_words,
            records_per_row=shared.records_per_row,
        )
        self.task_fields["log"] = address(self._log)

        probe_words = 1 + most_task_rows  # A list is its length and then its items.
        self._probe_lists = unfilled(len(shared.probes) * probe_words).reshape(-1, probe_words)
        self._probe_lists[:, 0] = 0

        self._starts, self._spacings = self._lay_out_areas(batch_places)

    def _allocate_segment(
        self, schedule: Schedule, column_words: int, policy_columns: Array | None
    ) -> dict[str, int]:
        """Make the arrays for one segment, and return the TASK fields that describe them."""
        accumulators = schedule.shared.accumulators  # This knows how many columns the rules need.
        if policy_columns is None:
            policy_words = _aligned(accumulators.policy_column_count * column_words)
            policy_columns = policy_words.reshape(-1, column_words)
        return {
            "slot_columns": self._new(accumulators.slot_column_count * column_words),
            "slot_column_words": column_words,
            "first_accumulator": accumulators.first_slot_column,
            "accumulator_columns": accumulators.cleared_column_count,
            "policy_columns": self._keep(policy_columns),
            "policy_column_words": policy_columns.shape[1],
            "policy_column_count": accumulators.policy_column_count,
            "risk_starts": self._new(len(schedule.risks) + 1),
            "rows": self._new(column_words),
            "policy_starts": self._new(column_words),
            "slot_of_row": self._new(column_words),
            "counting": self._keep(np.arange(column_words, dtype=np.int64)),
            "encoding_room": self._new(layout.ENCODING_ROOM),
            "spare": self._new(layout.SPARE_LISTS * column_words),
            "vector_slots": self._new(layout.VECTOR),
            "vector_partners": self._new(layout.VECTOR),
            # A list is its length and then its items.
            "failed_slots": self._new_zeros(column_words + 1),
            "failed_partners": self._new_zeros(column_words + 1),
        }

    def _new(self, word_count: int) -> int:
        """Allocate some words that last as long as the workspace, and return their address."""
        return self._keep(_aligned(word_count))

    def _new_zeros(self, word_count: int) -> int:
        words = _aligned(word_count)
        words[:] = 0
        return self._keep(words)

    def _keep(self, array: Array) -> int:
        self._kept.append(array)
        return address(array)

    def _lay_out_areas(self, batch_places: dict[Area, int]) -> tuple[Int64Array, Int64Array]:
        """Return each area's start and its spacing, as arrays that an `Area` can index.

        The same formula gives the operands that are no addresses. A CONSTANT is its own number, so
        it starts at 0 with a spacing of 1. The two areas named `..._WORDS` are just their starts.
        Registers get their starts in `link`.
        """
        fields = self.task_fields
        starts = batch_places | {
            Area.SLOT_COLUMN: fields["slot_columns"],
            Area.POLICY_COLUMN: fields["policy_columns"],
            Area.PROBE: address(self._probe_lists),
            Area.SLOT_COLUMN_WORDS: fields["slot_column_words"],
            Area.POLICY_COLUMN_WORDS: fields["policy_column_words"],
            Area.VECTOR_SLOTS: fields["vector_slots"],
            Area.VECTOR_PARTNERS: fields["vector_partners"],
            Area.FAILED_SLOTS: fields["failed_slots"],
            Area.FAILED_PARTNERS: fields["failed_partners"],
            Area.LOG: address(self._log),
        }
        spacings = _REGISTER_BYTES | {
            Area.CONSTANT: 1,
            Area.SLOT_COLUMN: _WORD_BYTES * fields["slot_column_words"],
            Area.POLICY_COLUMN: _WORD_BYTES * fields["policy_column_words"],
            Area.OUTPUT: layout.OUTPUT.itemsize,
            Area.PROBE: _WORD_BYTES * self._probe_lists.shape[1],
        }
        return (
            np.array([starts.get(area, 0) for area in Area], np.int64),
            np.array([spacings.get(area, 0) for area in Area], np.int64),
        )

    def slot_column_address(self, number: int) -> int:
        return int(self._starts[Area.SLOT_COLUMN] + number * self._spacings[Area.SLOT_COLUMN])

    def link(self, listings: list[Listing]) -> list[int]:
        """Return the address of each listing's instructions, with operands for this workspace.

        One listing runs at a time, so those that are linked together share their registers.
        """
        starts = self._starts.copy()
        for area, size in _REGISTER_BYTES.items():
            count = max((listing.register_counts[area] for listing in listings), default=0)
            if area is Area.FIXED_REGISTER:
                # These hold the values that a failure's reason shows. The log always copies as many
                # as the longest reason has, and so may read past the last register.
                count += self._most_shown_values
            # A branch that no row takes leaves its flags unwritten, and they must still be 0 or 1.
            allocate = self._new_zeros if area is Area.FLAG_REGISTER else self._new
            starts[area] = allocate(count * size // _WORD_BYTES)
        addresses = []
        for listing in listings:
            instructions = np.empty((len(listing.kernels), layout.INSTRUCTION_WORDS), np.int64)
            instructions[:, 0] = kernel_addresses(listing.kernels)
            spacings = self._spacings[listing.areas]
            instructions[:, 1:] = starts[listing.areas] + listing.numbers * spacings
            addresses.append(self._keep(instructions))
        return addresses

    def take_log(self) -> Int64Array:
        """Return the entries of the log of failures, and empty it."""
        entries = self._log_entries[: self._log["length"][0]].copy()
        self._log["length"] = 0
        return entries

    def take_probe_values(self) -> list[Int64Array]:
        """Return the values that each probe has noted, and empty their lists.

        They are good only until the workspace is used again.
        """
        values = [items[1 : 1 + items[0]] for items in self._probe_lists]
        self._probe_lists[:, 0] = 0
        return values
