"""The constants and record layouts that Python, the runtime and the kernels agree on.

Three kinds of code rate a large book. A *kernel* is a small loop that does one operation for many
rows, and a *listing* is a manual's rules as calls of kernels. The *runtime* is machine code that
reads columns and takes their rows through the listings. Python sets up the work, and calls the
runtime with `jit.loader.run(entry, record)`.

They share nothing but raw memory, which this module describes as a C header would. Every field of
every record is one signed 64-bit *word*. A field that stands for an array, a record or a function
holds its address. A *register* is an array with an item for each row that a kernel works on. Rows
are divided three times over:

    task       the rows that one thread takes at a time, which a TASK record describes
    segment    a few thousand of those, in whole policies, which go through every STEP together
    vector     up to VECTOR of a segment's rows, all of one risk, for one call of a kernel

A segment's rows are sorted by their *risk*, or kind of row, and a row's place in that order is its
*slot*. A *slot column* has a word for each slot. A *policy column* has one for each policy.

A *pass* is one trip over a policy's rows, and a *fold* is an aggregate such as `sum(total)`, whose
running value is kept in an *accumulator*. A *spelling* is a cell just as the book writes it. A
*site* is a place in the rules that can fail. Rows count from 0, and a `stop` is the row after the
last. A row's *bought bit* for an output column is set if it has a value there.

To add a field, name it in its record and give it a value where Python makes that record. A field
that Python leaves out is 0. Fields are found by name, so no offset needs changing. Machine code
checks no bounds, so an array that is too short corrupts memory.
"""

from enum import IntEnum

import numpy as np

from rater.engine.integers.graph import FAILED_STATE

BLOCK = 1024  # The runtime's loops over a whole column take this many rows at a time.
STRIDE = BLOCK + 8  # Their lists are this far apart, so that they do not share cache sets.

# The most rows in one call of a kernel. With fewer, the calls cost as much as the work. With more,
# a listing's registers outgrow the core's own cache.
VECTOR = 1024
REGISTER_WORDS = VECTOR + 8  # How far apart registers of words are, for the same reason as STRIDE.

# An *instruction* is the address of a kernel and then its operands. In place of an address it may
# have one of three numbers, which `runtime/listings.py` carries out itself.
MOST_OPERANDS = 9
INSTRUCTION_WORDS = 1 + MOST_OPERANDS
END = 0  # of the listing
ENTER = 1  # a side of a branch, which only some rows take
LEAVE = 2  # that side

# The slot columns start with these two. Inputs and accumulators follow.
ROW_COLUMN = 0  # the number of the slot's row in the batch
POLICY_COLUMN = 1  # the position of its policy in the policy columns
OWN_SLOT_COLUMNS = 2
# The slots before this one belong to no row, and their accumulators stay empty. A row that looks
# for other rows and finds none is linked to slot 0.
FIRST_SLOT = 8  # Eight words are one cache line, so the rows start on a line of their own.

# A column's cells are encoded so many at a time, while the next piece is fetched from memory.
PIECE_CELLS = 512
ENCODING_ROOM = 4 * PIECE_CELLS  # the words of working room that a piece needs

# A cell is *encoded* as one word. These three stand for no value, and every value is above them.
BLANK = -(2**63)
BAD = BLANK + 1  # The input does not take what the cell holds.
UNSEEN = BLANK + 2  # The cell has a spelling that Python has not read yet.

# A *fault* is a word that names the failure which left a row unrated. It is
#     status << STATUS_SHIFT | (LAST_RECORD - record)
# Here `record` is not a struct, but the number by which the log knows the failure. Those numbers
# rise with the row.
#
# An accumulator starts with a word of *state*: 0 if no row counts, 1 if some do, and FAILED_STATE
# (2**60) or more if one failed. The status starts at bit 60, so a fault can serve as that state.
# When several rows fail, the accumulator keeps the greatest fault. By the formula, an invalid row
# beats a referred one, and between two of the same status the earlier row wins.
STATUS_SHIFT = FAILED_STATE.bit_length() - 1
STATUSES = {"referred": 1, "invalid": 2}
STATUS_MASK = 3  # The number of a site ends in two bits for its status.
LAST_RECORD = FAILED_STATE - 1

# The runtime's entry points, each with the record that it takes. `jit/loader.py` says which part of
# the runtime has each.
RATE = 0  # TASK: rates rows.
ENCODE = 1  # CELLS: encodes some cells of a column.
LEARN = 2  # CELLS: fills a spelling cache.
PACK = 3  # PACKING: makes an output column's validity bitmap.
FIND_RUNS = 4  # RUNS: finds the runs of equal policy ids.
JOIN_RUNS = 5  # RUNS: joins the runs that have the same id.
FIND_WORDS = 6  # WORDS: looks through text for some words of English, such as "total".
# These are for columns of many different values. Each is compiled when a book first needs it.
PARSE_AMOUNTS = 16  # PARSING
PARSE_DATES = 17  # PARSING
PARSE_CODES = 18  # PARSING: writes each code's key.
NUMBER_CODES = 19  # PARSING: gives equal keys one number.
ENCODE_FOR_PARQUET = 20  # ENCODING
SPLIT_LINES = 21  # SPLITTING

# The bits of FIND_RUNS's result, which say what it noticed of the policy ids.
NOT_ASCENDING = 1
NOT_DESCENDING = 2
DOUBTFUL = 4  # Some id may be blank, padded or damaged, so Python must read them.

# Some rows *ask* about others, the *members*, as a driver may count the cars with that driver's id.
# A *group* is the rows of a policy whose keys are equal. These say what a GROUPING does with each.
LINKING = 0  # It links each row to its group's accumulators.
RANKING = 1  # It gives each asker its place among the members, counted from 1.
PAIRING = 2  # It runs a listing on every pair of an asker and a member.

# The kinds of STEP.
RATE_RISK = 0  # runs a listing on the rows of one risk
RATE_POLICIES = 1  # runs a listing on the first row of each policy
GROUP_ROWS = 2  # carries out a GROUPING
SPREAD_FAULTS = 3  # leaves every row of a policy unrated if the policy's own rules failed
READ_POLICY_INPUT = 4  # carries out a POLICY_INPUT
MAKE_FLOATS = 5  # turns the finished amounts from whole numbers into floats

# What RATE returns. After either of the last two, Python does what is needed and calls it again.
DONE = 0
NEEDS_SPELLINGS = 1  # A column has a spelling that its cache lacks, and has `unseen` set.
NEEDS_DIAGNOSIS = 2  # Some rows have failed in the task's current STEP, which has no `diagnosis`.


class RealOperator(IntEnum):
    """An operation of a formula that has powers, roots or logarithms."""

    RATIO = 0  # of two whole numbers, which is how exact numbers enter the formula
    NEGATE = 1
    ADD = 2
    MULTIPLY = 3
    DIVIDE = 4
    MIN = 5
    MAX = 6
    SQRT = 7
    LN = 8
    EXP = 9
    POWER = 10
    WHOLE_POWER = 11  # one whose exponent is a whole number


class RealRounding(IntEnum):
    """What is wanted of such a formula's value. DOWN is toward zero, and UP is away from it."""

    SIGN = 0
    NEAREST = 1
    DOWN = 2
    UP = 3


def _seed(number: int) -> int:
    """Return an odd multiplier for hashing, as a signed word."""
    golden_ratio = 0x9E3779B97F4A7C15  # its fractional part, in 64 bits
    multiplier = golden_ratio * (2 * number + 1) ** 3
    return (multiplier + 2**63) % 2**64 - 2**63


SEEDS = tuple(_seed(number) for number in range(48))  # A table tries these until one suits it.
SECOND_SEED = 0x2545F4914F6CDD1D  # This multiplies the second word of a two-word key.


class Punctuation(IntEnum):
    """The ways to mark an amount's digits that `rater.reading.numbers.read_number` tells apart.

    Each is called a *form*. In FACTOR and the two forms after it, the last mark has three digits
    after it, which may be decimals or a group of thousands. FACTOR has just one digit before its
    point. It is a form apart because 1.150 may be read as a factor where 25.000 is left in doubt.
    """

    POINT = 0  # 1234.5
    GROUPED_POINT = 1  # 1,234.5
    COMMA = 2  # 1234,5
    FACTOR = 3  # 1.234
    POINT_OR_GROUP = 4  # 12.345
    COMMA_OR_GROUP = 5  # 1,234
    NO_MARK = 6  # 1234


def _record(*fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in fields], align=True)


# One column of the book, and how to encode its cells for one input.
COLUMN = _record(
    "storage",  # how the cells are stored, from `rater.columns.storage`
    "chunks",  # a `storage.CHUNK` record for each of its Arrow arrays, or *chunks*
    "fill",  # the value of a null, and of every cell of an absent column
    # The runtime converts plain numbers by itself, with the next six fields.
    "scale",  # what to multiply one by; if this is 0, all cells go through the cache
    "divisor",  # what to divide a stored decimal by, if it has more places than the input
    "low",  # the least value allowed; for stored whole numbers, as it would be stored
    "high",  # the greatest
    "offset",  # what to add to a stored whole number
    "mark",  # the decimal mark in text, or -1 if that is in doubt
    # The spelling cache is a hash table. Each slot is two words of key, the value, and the address
    # of a long text.
    "cache",  # its slots; or for ENCODED storage, each row's value
    "seed",  # the multiplier of its hash
    "shift",  # how far to shift a hash right to get a slot
    # For rating:
    "slot_column",  # the address of the slot column that takes its values
    "risks",  # the numbers of the risks whose rows need them
    "risk_count",
    "unseen",  # set by the runtime when it meets a spelling that the cache lacks
)

# One column of results.
OUTPUT = _record(
    "cells",
    "cell_words",  # 2 for an Arrow decimal, and else 1
    "bought",  # an array with a byte for each row, which holds its bought bits for eight columns
    "bit",  # which bit of that byte is this column's
    "float_divisor",  # for amounts that are to end as floats, 100 if they count cents; else 0
    # If few rows have a value, they are listed in place of being written to the cells.
    "entries",  # a row's number and its value for each; or 0
    "entry_count",
)

# A task's failures. A row may fail once in each *part* of its work: its own rules, its policy's,
# and what it adds to each fold.
LOG = _record(
    "entries",  # for each failure: its record, its site, and the values that its reason shows
    "entry_words",
    "length",  # how many entries there are
    "records_per_row",  # A failure's record is its row's number times this, plus its part.
)

# Some work on the rows of each policy, between two passes. All but `work` and the counts of words
# are the numbers of slot columns.
GROUPING = _record(
    "work",  # LINKING, RANKING or PAIRING
    "asker_keys",  # holds 1 for a row that asks about a group; its keys are in the next columns
    "member_keys",  # the same, for a row that is a member of a group
    "key_words",  # how many columns of keys there are
    "equal_words",  # how many of those must be equal; the rest are to rank by
    "target",  # takes the rank; or the asker's link, and then the next column takes the member's
)

# An input of the policy, on which its rows must agree.
POLICY_INPUT = _record(
    "states",  # the number of the policy column for its states, which that for its values follows
    "part",  # which of a row's records in the log is for this input
    # The sites at which it can fail:
    "unreadable_site",
    "unknown_risk_site",
    "conflict_site",
)

# One piece of the work on a segment.
STEP = _record(
    "kind",  # such as RATE_RISK
    "risk",  # for RATE_RISK: the risk's number
    "details",  # its GROUPING or POLICY_INPUT record, if it has one
    "column",  # for READ_POLICY_INPUT: the number of the task's COLUMN to read
    "listing",  # the instructions to run, if any. They list the rows that fail.
    "diagnosis",  # the instructions that log why those rows fail, or 0 until some row has
)

# The rows that one thread rates at a time, and its working memory.
TASK = _record(
    "stop",  # the row after its last
    "segment_rows",  # the most rows in a segment, unless one policy has more
    "steps",  # the STEP records
    "step_count",
    "group_rows",  # the function of the runtime that carries out a GROUPING
    # The batch:
    "columns",  # a COLUMN record for each column that the steps read
    "column_count",
    "risk_column",  # a COLUMN that gives the number of each row's risk, or 0 if all are risk 0
    "risk_count",
    "first_rows",  # each row's policy as its first row, in 32 bits; or 0 if each row is a policy
    "outputs",  # the OUTPUT records
    "output_count",
    "faults",  # each row's fault, which stays 0 if the row is rated
    # The segment:
    "slot_columns",
    "slot_column_words",  # how far apart they are
    "first_accumulator",  # the number of the first that must start as zeros
    "accumulator_columns",  # how many must
    "policy_columns",  # The first has the policy's own fault, and the rest have its accumulators.
    "policy_column_words",
    "policy_column_count",
    # This is 1 if some policy's rows are far apart. All tasks then share the policy columns, in
    # which a policy's position is its first row.
    "is_scattered",
    "risk_starts",  # the first slot of each risk, and then the slot after the last
    "rows",  # the numbers of the segment's rows, in the book's order
    "slot_of_row",  # for each of those
    "policy_starts",  # the place in that order of each policy's first row, unless it is scattered
    "policy_count",
    "counting",  # the numbers 0, 1, 2 and so on, to serve as a list of consecutive slots
    "encoding_room",  # ENCODING_ROOM words
    "spare",  # SPARE_LISTS lists of working room, each as long as a slot column
    # Listings. A *partner* is the other row of a pair.
    "vector_slots",  # the register that has the slots of the vector's rows
    "vector_partners",  # the register that has the slots of their partners
    "log",
    "failed_slots",  # a count, and then the slots of so many rows that have failed
    "failed_partners",  # the same, of their partners
    # How far the task has come. The runtime may *pause*, or return to Python, and goes on from
    # here.
    "start",  # the first row of the segment
    "segment_stop",  # or 0 if the segment has yet to be set up
    "step",  # the number of the current STEP
)
SPARE_LISTS = 5

# Some cells of one column.
CELLS = _record(
    "column",  # a COLUMN record
    "rows",  # for ENCODE: the cells' rows, which ascend
    "count",
    "values",  # the cells' values, which ENCODE writes and LEARN reads
    "spare",  # for ENCODE: ENCODING_ROOM words
)

# Some rows of a column that has too many different values for a spelling cache.
PARSING = _record(
    "storage",
    "chunks",  # The column must be in one chunk.
    "start",
    "stop",
    "values",  # where each row's value goes
    # For amounts and dates:
    "low",
    "high",
    # For amounts:
    "places",  # the input's decimal places
    "rounded",  # whether an amount with more places is rounded, rather than BAD
    "stored_places",  # the places of a column of decimals
    # The next two have four bits for each `Punctuation`. An amount's bit is number
    # `4 * form + 2 * has_dollar + has_percent`. If it is set in neither, the amount is UNSEEN.
    "decimals",  # set if the last mark is a decimal mark
    "thousands",  # set if the last mark separates thousands
    # For dates:
    "day_first",
    "month_first",
    "sas_days",  # whether day numbers count from 1960
    # For codes:
    "keys",  # each row's key: a byte for its length, and then its bytes
    "width",  # the words in a key
    "verbatim",  # whether a code equals only the same spelling
    # Exports add and drop leading zeros, so 08B may mean the manual's 8B, and only Python has the
    # manual's lists. A code that starts with a digit up to this character is therefore left UNSEEN,
    # unless it is all digits or is verbatim. 0 leaves none.
    "doubtful_digit",
    # For NUMBER_CODES:
    "table",  # an empty hash table
    "shift",  # how far to shift a 63-bit hash right to get a slot
    "scratch",  # room for STRIDE words
)

# One output column's validity bitmap, to be made from its bought bits.
PACKING = _record(
    "bought",  # a byte for each row
    "bit",  # which bit of that byte is this column's
    "bitmap",  # where the result goes
    "size",  # its length in bytes
)

# A column of policy ids. A *run* is a stretch of neighbouring rows with the same id.
RUNS = _record(
    "column",  # a COLUMN record
    "start",
    "stop",
    "first_rows",  # for each row, the first row of its run, in 32 bits
    # For JOIN_RUNS, where each thread takes the ids that hash to its own part:
    "table",  # an empty hash table
    "slots",  # its size
    "part",
    "parts",
    "scratch",  # room for two words for each row of a block, and a few more
)

# Some bytes of text, and the words to look for in them.
WORDS = _record(
    "text",
    "size",  # in bytes
    "words",  # the first three letters of each
    "word_count",
)

# A column to be encoded for Parquet, and the buffers that take the result.
DICTIONARY_SLOTS = 1 << 17
ENCODING = _record(
    "storage",
    "cell_words",  # the words in one cell: 1 or 2
    "chunks",
    "chunk_count",
    "present",  # a bit for each row that is not null
    "table",  # DICTIONARY_SLOTS slots of 16 bits, each an entry's number from 1
    "entries",  # the dictionary: each entry is a cell's first word, and its second or 0
    "size",  # how many entries it has
    "most",  # how many it may have
    "indices",  # the entry of each row that is present: 16 bits each, then packed to `width` bits
    "count",  # how many indices there are
    "width",  # the bits in each index, or 0 without a dictionary
    "numbers_every_row",  # 1 asks for unpacked indices from 1, with a 0 for each null
    "values",  # the entries in the PLAIN encoding; or without a dictionary, the rows present
    "value_bytes",  # the length of those
    # A *view* is the 16 bytes in which Arrow holds a text: its length, and up to 12 bytes of it.
    "least",  # the address of the view of the least text, or 0
    "greatest",  # the same for the greatest
)

# Lines of delimited text to be split into cells, and the buffers that take those, by column.
SPLITTING = _record(
    "text",
    "size",  # of the text, in bytes
    "separator",
    "rows",
    "columns",
    "views",  # the address of each column's views
    "bitmaps",  # the address of each column's validity bitmap
    "lengths",  # a word for each column, into which the length of every cell over 12 bytes is OR-ed
)
