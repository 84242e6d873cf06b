"""Cuts a text file into *blocks*: runs of whole lines, as bytes, that can be parsed one at a time.

The readers of CSV and JSON Lines both take their input from `line_blocks`. It hides how the file
was saved: packed or not, in UTF-16 or UTF-8, with or without a byte-order mark, with returns alone
for line ends, or with the Ctrl-Z that DOS programs put at the end.
"""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rater.books.read.text.compressed import unpacked
from rater.errors import BookError
from rater.reading.delimited import encoding_of

# How much of a file is looked at to tell its encoding, its line ends and its header.
SAMPLE_BYTES = 1 << 18
# One line with its end: a line feed after any number of returns, or else a return alone.
LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r)")
_LONGEST_LINE = 1 << 24
_CTRL_Z = b"\x1a"
_PIECE_BYTES = 1 << 18  # a block is searched in pieces that stay in the processor's cache


def line_blocks(path: Path, name: str, size: int) -> Iterator[bytes]:
    """Yield a file's text in blocks of about `size` bytes, each of which ends with a line feed.

    UTF-16 and UTF-32 come as UTF-8. Other bytes come as they are, for `decoded` to read. `name` is
    what messages call the file.
    """
    with unpacked(path, name) as file:
        head = file.read(SAMPLE_BYTES)
        encoding, _ = encoding_of(head)
        # Only UTF-16 and UTF-32 have a decoder. Their bytes cannot be searched for line feeds.
        decoder = None if encoding == "utf-8-sig" else codecs.getincrementaldecoder(encoding)()
        skips_mark = not decoder and head.startswith(codecs.BOM_UTF8)
        file.seek(len(codecs.BOM_UTF8) if skips_mark else 0)
        returns_only = b"\r" in head and b"\n" not in head
        unfinished_line = b""
        is_at_end = False
        while not is_at_end:
            data = file.read(size)
            if not decoder and not returns_only:
                data += file.readline(_LONGEST_LINE)  # so that no line is left unfinished
            is_at_end = not data
            if decoder:
                data = decoder.decode(data, is_at_end).encode()
            if returns_only:
                data = data.replace(b"\r", b"\n")
            data = unfinished_line + data
            cut = len(data) if is_at_end else data.rfind(b"\n") + 1
            unfinished_line = data[cut:]
            if len(unfinished_line) >= _LONGEST_LINE:
                raise BookError(f"{name} has a line past the limit of {_LONGEST_LINE:,} bytes.")
            if data := data[:cut].rstrip(_CTRL_Z):
                yield data if data.endswith(b"\n") else data + b"\n"


def decoded(data: bytes) -> str:
    """Decode UTF-8, and read any bytes that are not UTF-8 as Windows-1252."""
    return data.decode("utf-8", "rater-windows-1252")  # rater.reading.delimited registers this


def count_character(block: bytes, character: str) -> int:
    """Count an ASCII character in a block, several times as fast as `bytes.count` does."""
    codes = np.frombuffer(block, np.uint8)
    return sum(
        int(np.count_nonzero(codes[start : start + _PIECE_BYTES] == ord(character)))
        for start in range(0, len(codes), _PIECE_BYTES)
    )


def has_bare_return(block: bytes) -> bool:
    """Say whether a block has a return that no line feed follows."""
    if b"\r" not in block:
        return False
    codes = np.frombuffer(block, np.uint8)
    for start in range(0, len(codes), _PIECE_BYTES):
        piece = codes[start : start + _PIECE_BYTES + 1]  # with the byte after it
        if ((piece[:-1] == ord("\r")) & (piece[1:] != ord("\n"))).any():
            return True
    return False
