"""Writes a task's log of failures, from which Python later words each unrated row's reason.

An *entry* has a failure's record, its site, and the values that its reason shows. The *site* is the
number of the place in the rules that failed. The *record* says in which row, and in which *part* of
that row's work: its own rules, its policy's, or its share of some aggregate. With 4 records to a
row, part 2 of row 10 has the record 42.

A *fault* is one word that names a logged failure. `layout.py` describes it, and the LOG record.
"""

from rater.engine.bulk.layout import LAST_RECORD, STATUS_MASK, STATUS_SHIFT
from rater.engine.bulk.runtime.intrinsics import native, words
from rater.engine.bulk.runtime.records import WORD_BYTES, Log, Pointer

ENTRY_HEAD_WORDS = 2  # the record and the site


@native
def log_failure(log: Log, row: int, part: int, site: int) -> int:
    """Add an entry to the log, and return its fault."""
    record = row * log.records_per_row + part
    entry = words(log.entries + WORD_BYTES * log.entry_words * log.length)
    entry[0] = record
    entry[1] = site
    log.length += 1
    return (site & STATUS_MASK) << STATUS_SHIFT | (LAST_RECORD - record)


@native
def shown_values(log: Log) -> Pointer[int]:
    """Return the room in the latest entry for the values that its reason shows."""
    entry = log.entries + WORD_BYTES * log.entry_words * (log.length - 1)
    return words(entry + WORD_BYTES * ENTRY_HEAD_WORDS)
