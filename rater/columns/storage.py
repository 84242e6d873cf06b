"""The constants that tell machine code how a column's cells lie in memory.

`rater.columns.arrow.Buffers` describes a polars column in these terms, and the compiled code in
`rater.engine.bulk.runtime` reads the column by that description. A description is one kind of
storage, and a CHUNK record for each of the Arrow arrays that make up the column.
"""

import numpy as np

# The kinds of storage.
ABSENT = 0  # There are no cells to read.
TEXT = 1  # A 16-byte view for each cell, which holds a text of up to 12 bytes or locates a longer.
INT64 = 2
INT32 = 3  # This is also how dates are stored, as days since 1970.
FLOAT = 4  # A 64-bit float for each cell.
DECIMAL = 5  # A 128-bit whole number for each cell, in units of the column's last decimal place.
BOOLEAN = 6  # One bit for each cell.
ENCODED = 7  # Not Arrow: a word for each row, which already is the value that the rules work with.

CHUNK = np.dtype(
    [
        ("stop", np.int64),  # the row of the column after this array's last
        ("shift", np.int64),  # what to add to a row of the column to get a position in this array
        ("validity", np.int64),  # the address of the bitmap of cells that are not null, or 0 if all
        ("data", np.int64),  # the address of the cells
        ("buffers", np.int64),  # the address of a list of the buffers that hold long texts
    ],
    align=True,
)
