"""Makes the next batch of a book on another thread, while the caller works on the one before.

Reading a file and rating its rows each leave a core idle at times, so together they finish sooner.
Only one batch is made ahead, which bounds the memory. An error in making a batch is raised when the
caller asks for that batch, just as it would be without this module.

>>> list(read_ahead(number * 10 for number in range(3)))
[0, 10, 20]
"""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rater.columns.threads import thread_count

_Batch = TypeVar("_Batch")


def read_ahead(batches: Iterator[_Batch]) -> Generator[_Batch, None, None]:
    """Yield the batches, none of which may be None. Closing this waits for the one being made."""
    if thread_count() == 1:
        yield from batches
        return
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(next, batches, None)
        while (batch := following.result()) is not None:
            following = pool.submit(next, batches, None)
            yield batch
