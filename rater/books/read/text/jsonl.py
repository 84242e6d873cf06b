"""JSON Lines: one object on each line."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import polars as pl

from rater.books.read.source import FAULT, Source, check_width
from rater.books.read.text.delimited import BLOCK_BYTES, decoded, line_blocks


class JsonLines(Source):
    """A first pass finds every key. A column keeps its type if all its values share one."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name, self.title = path, name, Path(name).name.partition(".")[0]
        kinds: dict[str, set[type]] = {}
        self.length = 0
        for rows in self._rows():
            self.length += len(rows)
            for key, kind in dict.fromkeys((k, _kind(v)) for row in rows for k, v in row.items()):
                kinds.setdefault(key, set()).add(kind)
            check_width(len(kinds), name)
        types = {
            (int,): pl.Int64,
            (bool,): pl.Boolean,
            (float,): pl.Float64,
            (float, int): pl.Float64,
        }
        kinds.pop(FAULT, None)
        self.schema = pl.Schema(
            {
                k: types.get(tuple(sorted(found - {type(None)}, key=str)), pl.String)
                for k, found in kinds.items()
            }
        )

    def _rows(self) -> Iterator[list[dict[str, Any]]]:
        decoder = msgspec.json.Decoder(dict[str, Any])
        number = 0
        for block in line_blocks(self.path, self.name, BLOCK_BYTES // 4):
            rows = []
            for line in decoded(block).split("\n")[:-1]:
                number += 1
                try:
                    rows += [_decode(decoder, line)] if line.strip() else []
                except (ValueError, RecursionError):
                    place = f"{self.name}, line {number}"
                    rows.append({FAULT: f"{place}: this is not a JSON object: {line[:200]}"})
            yield rows

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._rows():
            columns = {}
            for key, dtype in (*self.schema.items(), (FAULT, pl.String())):
                values = [row.get(key) for row in rows]
                if dtype == pl.String:
                    values = [
                        v if v is None or isinstance(v, str) else msgspec.json.encode(v).decode()
                        for v in values
                    ]
                columns[key] = pl.Series(values, dtype=dtype)
            yield pl.DataFrame(columns)

    def most_rows(self) -> int:
        return self.length


def _decode(decoder: msgspec.json.Decoder[dict[str, Any]], line: str) -> dict[str, Any]:
    try:
        return decoder.decode(line)
    except msgspec.MsgspecError:
        import json  # which takes the NaN that Python programs write

        row = json.loads(line, parse_constant=lambda name: None if name == "NaN" else name)
        return decoder.decode(json.dumps(row))


def _kind(value: object) -> type:
    return str if isinstance(value, int) and abs(value) >= 2**53 else type(value)
