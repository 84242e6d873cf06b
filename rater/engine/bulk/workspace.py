"""Holds the memory in which one thread rates rows, and points a manual's listings at it.

A *listing* is some of a manual's rules as calls of machine code. It names its registers and columns
only by kind and number, as every thread has its own. `task.py` borrows a `Workspace` for each range
of rows. That *links* each listing, by putting an address in place of each name:

    arithmetic.add   word register 2, word register 0, word register 1
    0x7f3a...10      0x55d0...1080,   0x55d0...0000,   0x55d0...0840

`layout.py` explains segments, slots and columns, and its TASK record says what each array holds.
Machine code checks no bounds, so each must be big enough for the worst case.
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


class Workspace:
    """The arrays that one thread works in, for one batch.

    Args:
        schedule: The manual's steps.
        most_segment_rows: The most rows that a segment can have.
        most_task_rows: The most rows that a task can have.
        batch_places: The address of the first thing in each area that all threads share.
        shared_policy_columns: The policy columns, if all threads share them.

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
        accumulators = shared.accumulators
        self._most_shown_values = shared.most_shown_values
        self._registers: dict[Area, Int64Array] = {}
        self._kept: list[Array] = []  # whatever an address has been given out for

        # An odd number of cache lines keeps the columns from competing for the same cache sets.
        slot_count = layout.FIRST_SLOT + max(most_segment_rows, len(schedule.risks))
        column_words = _CACHE_LINE_WORDS * (-(-slot_count // _CACHE_LINE_WORDS) | 1)
        policy_columns = shared_policy_columns
        if policy_columns is None:
            policy_words = _aligned(accumulators.policy_column_count * column_words)
            policy_columns = policy_words.reshape(-1, column_words)
        self.task_fields = {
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
        probe_words = most_task_rows + 1
        self._probe_lists = unfilled(len(shared.probes) * probe_words).reshape(-1, probe_words)
        self._probe_lists[:, 0] = 0
        self._lay_out_areas(batch_places)

    def _new(self, word_count: int) -> int:
        return self._keep(_aligned(word_count))

    def _new_zeros(self, word_count: int) -> int:
        words = _aligned(word_count)
        words[:] = 0
        return self._keep(words)

    def _keep(self, array: Array) -> int:
        self._kept.append(array)
        return address(array)

    def _lay_out_areas(self, batch_places: dict[Area, int]) -> None:
        """Note where each area starts, and how far apart the things in it are."""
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
        self._starts = np.array([starts.get(area, 0) for area in Area], np.int64)
        self._spacings = np.array([spacings.get(area, 0) for area in Area], np.int64)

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
                count += self._most_shown_values  # A failure's note is copied whole, however short.
            # A side that is skipped leaves flags unwritten, and those must still be 0 or 1.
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
