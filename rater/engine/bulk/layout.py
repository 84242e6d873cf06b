"""The constants and record layouts that Python, the runtime and the kernels agree on.

Three kinds of code rate a large book. A *kernel* is machine code for one manual's rules for one
kind of risk. The *runtime* is machine code that reads columns and takes their rows through the
kernels. Python sets up the work, and calls the runtime with `jit.loader.run(entry, record)`.

They share nothing but raw memory, which this module describes as a C header would. Every field of
every record is one signed 64-bit *word*. A field that stands for an array, a record or a function
holds its address. The records for rating point to one another like this:

    TASK (one thread's rows) -> JOB (the batch) -> KERNEL (one risk) -> COLUMN (one input)

A *pass* is one trip over a policy's rows, and a *fold* is an aggregate such as `sum(total)`, whose
running value is kept in an *accumulator*. A *spelling* is a cell just as the book writes it. A
*site* is a place in the rules that can fail. A *probe* notes the values that take a table's
`all other`. Rows and passes count from 0, and a `stop` is the row after the last.

A *block* is up to BLOCK rows that are rated together. The *policies in hand* are those that a
thread is taking through the passes: as many as fit in a block, or else one longer policy. A row's
*bought bit* for an output column is set if it has a value there, as for a coverage that it bought.

To add a field, name it in its record and give it a value where Python makes that record. A field
that Python leaves out is 0. Fields are found by name, so no offset needs changing, but CALL has a
limit on its size. Machine code checks no bounds, so an array that is too short corrupts memory.
"""

from enum import IntEnum

import numpy as np

from rater.engine.integers.program import FAILED_STATE

BLOCK = 1024  # This many rows are encoded and rated together, within one core's own cache.
STRIDE = BLOCK + 8  # A block's columns are this far apart, so that they do not share cache sets.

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
PAIRING = 2  # It runs a kernel on every pair of an asker and a member.
# Pairs go through passes of their own, which are numbered from here. A GROUPING runs such a pass by
# its number, so it has no bit in `pass_bits` or `fresh`. Those have bits only for ordinary passes,
# which `limits.POLICY_PASSES` keeps below 64.
FIRST_PAIRING = 64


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
    "chunks",  # a CHUNK record for each Arrow array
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
    "pass_bits",  # bit n is set if pass n reads the column
    "unseen",  # set by the runtime when it meets a spelling that the cache lacks
)

# One kernel, and the columns that it reads.
KERNEL = _record(
    "function",
    "pool",  # its constants, such as the addresses of its tables
    "columns",  # a COLUMN record for each input
    "column_count",
    "pass_bits",  # a bit for each pass in which it has work
    # A task's scratch has lists of STRIDE words from INPUTS_AT on, numbered from 0. A kernel owns
    # `column_count + 2` of them, from the number `inputs`. With two columns and `inputs` of 5:
    #     list 5      for each row of the block, whether any of its cells is BAD
    #     lists 6, 7  for each row of the block, its encoded cell in each column
    #     list 8      the numbers of the block's rows that this kernel rates
    "inputs",
    "rows_end",  # set by the runtime: the address after the last entry in the kernel's list of rows
)

# One piece of work on the rows of each policy, between two passes. The two sets of keys and
# `target` are positions among the words that each row has to itself.
GROUPING = _record(
    "after",  # the pass that it follows
    "work",  # LINKING, RANKING or PAIRING
    "asker_keys",  # the row's keys as one that asks about a group
    "member_keys",  # its keys as a member of a group
    "key_words",  # the length of those keys
    "equal_words",  # how many of those words must be equal; the rest are to rank by
    "target",  # where the link or the rank goes
    "kernel",  # for pairs: the number of the kernel to run
    "pass_number",  # for pairs: the pass to run it in
)

# One batch of rows to be rated.
JOB = _record(
    "kernels",  # a KERNEL record for each risk, for rows of no known risk, and for the policy
    "kernel_count",
    "risk_column",  # a COLUMN that gives each row's kernel, or 0 if all take the first
    "passes",  # how many passes the risks make, which is also the number of the policy's own pass
    "first_rows",  # each row's policy as its first row, in 32 bits; or 0 if each row is a policy
    "fold_words",  # the size of one policy's accumulators
    "shared_folds",  # all policies' accumulators, by first row, if their rows are apart; or 0
    "row_words",  # how many words each row has to itself
    "groupings",  # the GROUPING records
    "grouping_count",
    "group_rows",  # the function of the runtime that carries those out
    "outputs",  # the address of each output column's cells
    "bought_bits",  # the addresses of arrays with a byte a row: its bought bits for eight columns
    "bought_arrays",  # how many of those there are
    "faults",  # each row's fault, which stays 0 if the row is rated
)

# The rows that one thread rates at a time, and its working memory.
TASK = _record(
    "job",
    "stop",  # the row after its last
    "first_pass",
    "last_pass",
    "scratch",  # laid out as ROWS_AT and the constants after it say
    "folds",  # the accumulators of the policies in hand
    "log",  # for each failure: its record, its site, and the values that its reason shows
    "logged",  # how many entries the log has
    # `row_words` words for a dummy row, and then for each row of the policies in hand. An asker
    # with no members is linked to the dummy, whose words stay 0 and so read as empty accumulators.
    "row_area",
    "entries",  # room to sort those rows
    "probes",  # for each probe, the address of a count that is followed by so many values
    # The rest say how far the task has come. The runtime *pauses*, or returns to Python, at a
    # spelling that its cache lacks. When it is called again, it goes on from where these point.
    "start",  # the first row of the policies in hand
    "pass_number",
    "block",  # the first row of the current block
    "kernel",  # the number of the next kernel to run on that block
    "fresh",  # a bit for each pass whose inputs are still encoded from this same block
)
BEFORE_KERNELS = -1  # As a task's `kernel`, this says that its block has yet to be set up.

# The arguments of one call of a kernel. Fields without a comment are as in the records above. A
# kernel indexes its lists by a row's number in the batch, though they hold only one block. So for a
# block that starts at row 2048, `inputs` and `folds` point 2048 words before their lists.
# A CALL may have at most ROWS_AT fields. Raise ROWS_AT for more, or they overwrite the first list.
CALL = _record(
    "pass_number",
    "count",  # how many rows to work on
    "rows",  # their numbers
    "inputs",  # where the book's first row would be in the kernel's first list
    "pool",
    "folds",  # the same, in the list of where each row's policy has its accumulators
    "outputs",
    "bought_bits",
    "faults",
    "log",
    "logged",
    "probes",
    "spare",  # the scratch from SPARE_AT
    "row_area",  # where the words of the book's first row would be
    "partners",  # in a pass over pairs: for each of `rows`, the words of the row being counted
)

# A task's scratch starts with a CALL. Lists with a word for each row of a block follow it, at
# these positions in words.
ROWS_AT = 16  # the rows' numbers; the words before this are the CALL's
KINDS_AT = ROWS_AT + STRIDE  # the number of each row's kernel
FOLDS_AT = KINDS_AT + STRIDE  # the address of the accumulators of each row's policy
# Working room: the encoded cells of just one kernel's rows, or the `rows` of a pass over pairs.
LISTED_AT = FOLDS_AT + STRIDE
SPARE_AT = LISTED_AT + STRIDE  # room for two words a row
INPUTS_AT = SPARE_AT + 2 * STRIDE  # the kernels' own lists

# Some cells of one column.
CELLS = _record(
    "column",  # a COLUMN record
    "rows",  # for ENCODE: the cells' rows, which ascend
    "count",
    "values",  # the cells' values, which ENCODE writes and LEARN reads
    "spare",  # for ENCODE: room for two words for each row of a block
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

# One output column's validity bitmap, to be made from one of a job's `bought_bits`.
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
    "entries",  # the dictionary: each entry is a cell's first word and its last
    "size",  # how many entries it has
    "most",  # how many it may have
    "indices",  # the entry of each row that is present: 16 bits each, then packed to `width` bits
    "count",  # how many indices there are
    "width",  # This stays 0 if there is no dictionary.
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
    "lengths",  # a word for each column, into which the length of every cell is OR-ed
)
