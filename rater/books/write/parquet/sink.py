"""Has polars write a whole Parquet file, while its batches are still being made.

This is the writer for short or very wide books. Polars streams to a file only from a lazy query,
which pulls its batches. So the query runs on another thread, and the caller's thread hands it one
batch at a time. That leaves the caller's thread free to go on rating, and to be interrupted.
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

import polars as pl

from rater.books.read.source import batch_rows
from rater.books.write.parquet.chunks import ZSTD_LEVEL

# What the writer's thread tells the caller's.
_READY = True  # it has taken the batch before, if there was one
_ENDED = False  # it has finished or failed, and takes no more


def sink(
    frames: Iterable[pl.DataFrame], schema: pl.Schema, path: Path, about: dict[str, str]
) -> None:
    """Write the batches to `path`, with `about` as the file's metadata."""
    # An interrupt in a polars query is raised twice, the second time in the next Python function
    # called. SimpleQueue is written in C, so the `finally` below always tells the writer to end.
    batches: SimpleQueue[pl.DataFrame | None] = SimpleQueue()  # None ends the file
    # That queue has no bound. So each batch waits for a _READY from the writer.
    writer_state: SimpleQueue[bool] = SimpleQueue()
    writer_state.put(_READY)

    def pull_batches(*_: object) -> Iterator[pl.DataFrame]:
        while (frame := batches.get()) is not None:
            writer_state.put(_READY)
            yield frame

    query = pl.io.plugins.register_io_source(pull_batches, schema=schema)
    row_group_size = batch_rows(len(schema)) // 2 + 1  # polars holds several row groups at once
    with ThreadPoolExecutor(1) as pool:
        try:
            writing = pool.submit(
                query.sink_parquet,
                path,
                metadata=about,
                row_group_size=row_group_size,
                compression_level=ZSTD_LEVEL,
            )
            writing.add_done_callback(lambda _: writer_state.put(_ENDED))
            for frame in frames:
                if writer_state.get() == _ENDED:
                    break
                batches.put(frame)
        finally:
            batches.put(None)
        writing.result()  # raises the writer's error, if it had one
