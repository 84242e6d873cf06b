"""What Python, the runtime and the kernels agree on. Every field is one 64-bit word."""

from enum import IntEnum

import numpy as np

from rater.engine.integers.program import FAILED_STATE

BLOCK = 1024  # rows that are encoded and rated together, within one core's own cache
STRIDE = BLOCK + 8  # between a block's columns, so that they do not share cache sets

# Encoded cells that hold no value. Every value is above all three.
BLANK = -(2**63)
BAD = BLANK + 1
UNSEEN = BLANK + 2  # a spelling that Python has not read yet

# A fault names the failure that left a row unrated: its status, and its record in the log.
# Of two faults the greater is invalid rather than referred, and then of the earlier row.
STATUS_SHIFT = FAILED_STATE.bit_length() - 1
STATUSES = {"referred": 1, "invalid": 2}
LAST_RECORD = FAILED_STATE - 1

# The runtime's entry points.
RATE, ENCODE, LEARN, PACK, FIND_RUNS, JOIN_RUNS, FIND_WORDS = range(7)
# For columns of many different values. Each is compiled when a book first needs it.
PARSE_AMOUNTS, PARSE_DATES, PARSE_CODES, NUMBER_CODES = range(16, 20)
ENCODE_FOR_PARQUET = 20
# What FIND_RUNS notes of the policy ids.
NOT_ASCENDING = 1
NOT_DESCENDING = 2
DOUBTFUL = 4

# What a GROUPING does. Pairs go through passes of their own, numbered from here.
LINKING, RANKING, PAIRING = range(3)
FIRST_PAIRING = 64

# Odd multipliers for hashing, as signed words.
SEEDS = tuple((0x9E3779B97F4A7C15 * (2 * n + 1) ** 3 + 2**63) % 2**64 - 2**63 for n in range(48))
SECOND_SEED = 0x2545F4914F6CDD1D


class Punctuation(IntEnum):
    """The ways to mark an amount's digits that `read_number` tells apart."""

    POINT = 0
    GROUPED_POINT = 1
    COMMA = 2
    FACTOR = 3
    POINT_OR_GROUP = 4
    COMMA_OR_GROUP = 5
    NO_MARK = 6


def _record(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)


COLUMN = _record(
    "storage chunks "
    "fill "  # for a null, and for every cell of an absent column
    "scale divisor low high "  # for plain numbers; with a scale of 0 all go through the cache
    "offset "  # added to a stored whole number
    "mark "  # the decimal mark in plain text
    "cache seed shift "  # slots of (key, key, value, address of a long text); or ENCODED cells
    "pass_bits "  # a bit for each pass that reads it
    "unseen"
)
# `inputs` is where its lists start in the scratch: which of the block's rows have a BAD cell, then
# each input, then its own rows, as far as `rows_end`.
KERNEL = _record("function pool columns column_count pass_bits inputs rows_end")
# What the runtime does `after` a pass. `ours`, `theirs` and `target` are among each row's words.
GROUPING = _record("after work ours theirs key_words equal_words target kernel pass_number")
JOB = _record(
    "kernels kernel_count "  # the risks', then the policy's
    "risk_column "  # 0 if every row is of the first kernel's risk
    "passes "
    "first_rows "  # each row's policy as its first row, or 0 if each row is a policy
    "fold_words shared_folds "  # shared, by first row, when a policy's rows are not adjacent
    "row_words groupings grouping_count "
    "group_rows "  # the part of the runtime that does those
    "outputs bought_bits bought_arrays faults"
)
TASK = _record(
    "job stop first_pass last_pass scratch folds log logged "
    "row_area "  # words for a row that stays empty, then for each row of the policies in hand
    "entries "  # room to sort those rows
    "probes "  # for each, the address of its count and values
    # How far it has come. These only move forward, so no kernel runs twice on a row.
    "start pass_number block kernel "
    "fresh"  # a bit for each pass whose inputs are still encoded from this same block
)
BEFORE_KERNELS = -1  # as a task's `kernel`: its block has yet to be set up
CALL = _record(
    "pass_number count rows inputs pool folds outputs bought_bits faults log logged probes spare "
    "row_area "  # where the words of the book's first row would be
    "partners"  # in a pass over pairs: for each of `rows`, the words of the row being counted
)
CELLS = _record("column rows count values spare")  # for ENCODE and LEARN
PARSING = _record(
    "storage chunks start stop values "  # of one chunk
    "low high places rounded stored_places "
    "decimals thousands "  # a bit for each form of amount, if its last mark is read so
    "day_first month_first sas_days "
    "keys width verbatim doubtful_digit "  # a key is `width` words: its length, then its bytes
    "table shift scratch"
)
# A task's scratch, in words: a CALL, lists for a block's rows, then the kernels' inputs.
ROWS_AT, KINDS_AT, FOLDS_AT, LISTED_AT, SPARE_AT, _, INPUTS_AT = (16 + n * STRIDE for n in range(7))
PACKING = _record("bought bit bitmap size")
RUNS = _record("column start stop first_rows table slots part parts scratch")
WORDS = _record("text size words word_count")
DICTIONARY_SLOTS = 1 << 17
ENCODING = _record(
    "storage cell_words chunks chunk_count "
    "present "  # a bit for each row that is not null
    "table "  # slots of 16 bits, each an entry's number from 1
    "entries size most "  # an entry is a cell's first word and its last
    "indices count width "  # for the rows present: 16 bits each, then packed to `width` bits
    "values value_bytes "  # of the entries, or without a dictionary of the rows present
    "least greatest"  # the addresses of those texts' views
)
