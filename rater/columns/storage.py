"""How a column's cells lie in memory, as compiled code is told of them."""

import numpy as np

ABSENT, TEXT, INT64, INT32, FLOAT, DECIMAL, BOOLEAN = range(7)
ENCODED = 7  # already the kernels' whole numbers, one for each row
# One Arrow array of a column. `shift` turns a row of the book into a position in the array.
CHUNK = np.dtype(
    [(name, np.int64) for name in ("stop", "shift", "validity", "data", "buffers")], align=True
)
