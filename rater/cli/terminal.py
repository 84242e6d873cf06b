"""Plain tables and JSON for the terminal. A table library would double a quote's start-up time."""

import re
from collections.abc import Collection, Iterable, Sequence

import msgspec

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """A book's text must not drive the terminal."""
    return _CONTROL.sub(" ", text)


def table(rows: Iterable[Sequence[object]], left: Collection[int] = (0,), indent: str = "") -> str:
    """Columns are aligned right, but for those in `left`."""
    cells = [[printable(str(cell)).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(widths[n]) if n in left else cell.rjust(widths[n])
            for n, cell in enumerate(row)
        )
        for row in cells
    )
    return "\n".join((indent + line).rstrip() for line in lines)


def as_json(value: object) -> str:
    """Amounts are JSON numbers, with exactly their digits."""
    return msgspec.json.format(msgspec.json.Encoder(decimal_format="number").encode(value)).decode()
