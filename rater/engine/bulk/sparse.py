"""Lets a coverage that few rows buy keep its amounts in the memory of another.

A rated book has a column for each coverage, and getting fresh memory for one from the system costs
more than all the rating does. So while rows are rated, the amounts of a *sparse* coverage are only
listed. Afterwards `outputs.py` writes them into the buffer of a *host*: a column that is null in
all those rows. Arrow ignores what is in the cell of a null, so each column shows only its own:

    one buffer    2578    910    2062
    split limit   25.78   null   20.62      the host
    single limit  null    9.10   null       the sparse column

Columns are known by number. Each has a *bitmap*, with a bit for each row that is not null. Here
column 1 fits in the nulls of column 0. Column 2 then does not, and so stays in its own buffer:

>>> bitmaps = [np.array([bits], np.uint64) for bits in (0b101, 0b010, 0b010)]
>>> choose_hosts(sparse=[1, 2], dense=[0], bitmaps=bitmaps)
{1: 0, 2: 2}
"""

from collections.abc import Sequence

import numpy as np

from rater.columns.arrow import Array

SPARSE_SHARE = 1 / 16  # A coverage is sparse if fewer of a batch's first rows than this buy it.


def choose_hosts(
    sparse: Sequence[int], dense: Sequence[int], bitmaps: Sequence[Array]
) -> dict[int, int]:
    """Return the host of each sparse column, in order. It is the column itself if none has room.

    A host is one of the `dense` columns, whose memory is in use anyway, or else an earlier sparse
    column that found no host.
    """
    cells_in_use = {number: bitmaps[number].view(np.uint64) for number in dense}
    hosts = {}
    for number in sparse:
        needed = bitmaps[number].view(np.uint64)
        with_room = (host for host, used in cells_in_use.items() if not (used & needed).any())
        host = next(with_room, number)
        cells_in_use[host] = needed if host == number else cells_in_use[host] | needed
        hosts[number] = host
    return hosts
