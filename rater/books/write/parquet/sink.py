"""Has polars write the whole file, while batches are still being made."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

import polars as pl

from rater.books.read.source import batch_rows
from rater.books.write.parquet.chunks import ZSTD_LEVEL


def sink(
    frames: Iterable[pl.DataFrame], schema: pl.Schema, path: Path, about: dict[str, str]
) -> None:
    """Polars writes on other threads, so this one can be interrupted, and goes on rating.

    An interrupt in a polars query is raised twice, the second time in the next Python function
    called. SimpleQueue is written in C, so the writer is always told to end.
    """
    waiting: SimpleQueue[pl.DataFrame | None] = SimpleQueue()
    room: SimpleQueue[bool] = SimpleQueue()  # for one more batch; False once the writer has ended
    room.put(True)

    def source(*_: object) -> Iterator[pl.DataFrame]:
        while (frame := waiting.get()) is not None:
            room.put(True)
            yield frame

    query = pl.io.plugins.register_io_source(source, schema=schema)
    group = batch_rows(len(schema)) // 2 + 1  # polars holds several row groups at once
    with ThreadPoolExecutor(1) as pool:
        try:
            writing = pool.submit(
                query.sink_parquet,
                path,
                metadata=about,
                row_group_size=group,
                compression_level=ZSTD_LEVEL,
            )
            writing.add_done_callback(lambda _: room.put(False))
            for frame in frames:
                if not room.get():
                    break
                waiting.put(frame)
        finally:
            waiting.put(None)
        writing.result()
