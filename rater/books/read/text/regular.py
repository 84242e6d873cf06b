r"""Parses a block of CSV lines quickly, but only where the result can be trusted.

Polars pads a short row with blanks, and a stray quote can make it join two rows. Either would price
a row wrongly. So a block counts as *regular* only if every line and every separator in it is
accounted for. `delimited.py` tries each block here, and gives the others to `irregular.py`.

A long block without quotes goes first to the engine's `split_lines`, which is faster than polars.

>>> fields = pl.Schema({"zone": pl.String, "payroll": pl.String})
>>> parse_regular(b"A,400\nB,800\n", ",", fields).rows()
[('A', '400'), ('B', '800')]
>>> parse_regular(b"A,400\nB\n", ",", fields) is None
True
"""

import codecs

import polars as pl

from rater.books.read.text.lines import count_character, decoded, has_bare_return
from rater.engine.bulk import split_lines

# Polars drops a byte-order mark, and unpacks what starts as zlib's data does.
_MISREAD_STARTS = (codecs.BOM_UTF8, b"x\x01", b"x^")


def parse_regular(block: bytes, separator: str, fields: pl.Schema) -> pl.DataFrame | None:
    """Return a block's rows, or None unless each line is one row with a cell for every field."""
    if has_bare_return(block):
        # Python's csv module writes this line end on Windows, unless told not to.
        block = block.replace(b"\r\r\n", b"\n")
        if has_bare_return(block):
            return None
    if not block.isascii():
        block = decoded(block).encode()
    if block.startswith(_MISREAD_STARTS):
        return None
    line_count = count_character(block, "\n")
    columns = split_lines(block, separator, fields.names(), line_count)
    if not columns:
        return _parse_with_polars(block, separator, fields, line_count)
    # Every line has proved whole, so polars can be trusted with the columns of long texts.
    if left_out := [number for number, name in enumerate(fields) if name not in columns]:
        rest = pl.read_csv(
            block, has_header=False, separator=separator, infer_schema=False, columns=left_out
        )
        columns |= {
            fields.names()[number]: cells for number, cells in zip(left_out, rest, strict=True)
        }
    return pl.DataFrame({name: columns[name] for name in fields})


def _parse_with_polars(
    block: bytes, separator: str, fields: pl.Schema, line_count: int
) -> pl.DataFrame | None:
    """Return a block's rows, or None unless polars accounts for every line and every separator."""
    try:
        frame = pl.read_csv(block, has_header=False, separator=separator, schema=fields)
    except pl.exceptions.PolarsError:
        return None
    separators_between_cells = count_character(block, separator)
    if b'"' in block:
        inside_cells = pl.all().str.count_matches(separator, literal=True).sum()
        separators_between_cells -= sum(frame.select(inside_cells).row(0))
        if _has_stray_quote(block, separator):
            return None
        frame = frame.select(pl.all().replace("", None))  # "" is blank, as in an irregular block
    has_every_line = len(frame) == line_count
    has_every_cell = separators_between_cells == len(frame) * (frame.width - 1)
    return frame if has_every_line and has_every_cell else None


def _has_stray_quote(block: bytes, separator: str) -> bool:
    """Say whether a quote stands inside a cell's text, as it does in `5" tyre`.

    Such a quote has no separator, line end or other quote on either side.
    """
    ordinary = rf'[^"\r\n\x{ord(separator):02x}]'
    text = pl.Series([block]).cast(pl.String)
    return bool(text.str.contains(f'{ordinary}"{ordinary}').item())
