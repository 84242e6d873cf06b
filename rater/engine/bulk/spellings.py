"""The hash tables in which machine code looks up what a book's cells mean.

A manual's rules work on whole numbers, and only Python knows all the ways to write a value. But
most columns repeat a few *spellings*, or cells exactly as they are written. So `inputs` has Python
read each spelling once, and keeps the answers in a `SpellingCache`. For a `yes_no` input:

    "Y" -> 1    "yes" -> 1    "No" -> 0    "" -> layout.BLANK    "maybe" -> layout.BAD

The runtime, which is the machine code that reads columns, then looks every cell up there. A manual
keeps its caches in `KnownSpellings`, so that the next batch or book need not read them again.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rater.columns import storage
from rater.columns.arrow import Buffers, Int64Array, address, record
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.manual.inputs import Input
from rater.manual.values import Code
from rater.reading.numbers import Style

FEW_SPELLINGS = 300  # A cache of up to so many can afford to be sparse.
# A cache has more than this many slots for each spelling.
_SPARSE_SLOTS = 16
_DENSE_SLOTS = 2
# A slot holds two words of key, the value, and the address of a long text or else 0.
_EMPTY_SLOT = np.array([0, 0, layout.UNSEEN, -1])


class SpellingCache:
    """A hash table from spellings to their values. It never changes, so threads share it freely.

    Attributes:
        spellings: The distinct cells, in the type of the book's column.
        values: The whole number that each one stands for.
        fields: The fields of a `layout.COLUMN` record that make the runtime use this cache.
    """

    def __init__(self, spellings: pl.Series, values: Int64Array) -> None:
        self.spellings = spellings.rechunk()
        self.values = values
        # `Buffers` tells machine code where the cells are in memory, and keeps them alive.
        self._buffers = Buffers(self.spellings)  # The slots point into its long texts.
        is_small = len(values) <= FEW_SPELLINGS
        slots_per_spelling = _SPARSE_SLOTS if is_small else _DENSE_SLOTS
        slot_bits = (slots_per_spelling * max(len(values), 1)).bit_length()
        # The runtime is quickest for a spelling that is in the very slot that it hashes to. A small
        # cache therefore tries seeds until all are. It still works if the last seed fails too.
        # A seed is the hash's multiplier, and `shift` cuts the hash down to a slot's number.
        for seed in layout.SEEDS:
            self._slots = np.tile(_EMPTY_SLOT, 2**slot_bits)
            self.fields = {"cache": address(self._slots), "seed": seed, "shift": 64 - slot_bits}
            displaced = self._fill_slots()
            if displaced == 0 or not is_small:
                break

    def _fill_slots(self) -> int:
        """Put the spellings in the slots, and return how many found their own slot taken."""
        if len(self.values) == 0:
            return 0
        column = record(
            layout.COLUMN,
            storage=self._buffers.storage,
            chunks=address(self._buffers.chunks),
            **self.fields,
        )
        cells = record(
            layout.CELLS,
            column=address(column),
            count=len(self.values),
            values=address(self.values),
        )
        # The runtime fills the slots itself, so that they are hashed just as it will look them up.
        return run(layout.LEARN, cells)


class EncodedCells:
    """The value of every row of one column, for a column with too many spellings for a cache.

    Attributes:
        fields: The fields of a `layout.COLUMN` record that make the runtime use these values.
    """

    def __init__(self, values: Int64Array) -> None:
        self.values = values
        self.fields = {"storage": storage.ENCODED, "cache": address(values)}


# Where the runtime finds the values of a column's cells.
ValueSource = SpellingCache | EncodedCells
# One input's caches. It has one for each type of column that books have given it.
CachesByType = dict[pl.DataType, SpellingCache]


class KnownSpellings:
    """The spellings that a manual's earlier batches held.

    Attributes:
        vocabulary: The numbers that the caches give to codes, such as territories. The manual's own
            codes come first, in the order in which `schedule/shared.py` numbers them.
    """

    def __init__(self, manuals_codes: Sequence[Code]) -> None:
        self.vocabulary = Vocabulary(manuals_codes)
        self._caches: dict[tuple[Input, Style], CachesByType] = {}

    def caches_for(self, input_: Input, style: Style) -> CachesByType:
        """Return an input's caches, which the caller may add to or replace.

        A style is how a book writes numbers and dates, such as with a decimal comma. Each has its
        own caches, since a spelling such as "1.250" has no one meaning in all books.
        """
        return self._caches.setdefault((input_, style), {})
