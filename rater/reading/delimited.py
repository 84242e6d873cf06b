"""Text files as saved: their encoding, their separator and where their header is."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from rater.reading.words import heading

SEPARATORS = ",;\t|"
TITLE_ROWS = 50  # how far down a header is looked for
ROW_NAMES_ADVICE = "If the first column is R's row names, write the file with row.names = FALSE"
# R's write.table separates with spaces unless told otherwise, and quotes every heading.
_SPACED_HEADER = re.compile(r'"[^"\n,;\t|]+"( "[^"\n,;\t|]+")+\r*\n')


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error("rater-windows-1252", _as_windows_1252)


def encoding_of(head: bytes) -> tuple[str, str]:
    """The codec and its error handler. Bytes that are not UTF-8 are read as Windows-1252."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", "strict"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", "strict"
    even = head[:400:2].count(0)
    odd = head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be", "strict"
    return "utf-8-sig", "rater-windows-1252"


def decode(data: bytes) -> str:
    """A whole file's text, with plain line ends. Raises UnicodeError where it is not text."""
    text = data.decode(*encoding_of(data))
    if "\0" in text:
        raise UnicodeError
    return re.sub(r"\r{1,2}\n|\r", "\n", text).removesuffix("\x1a")


def records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line that it starts on. Raises csv.Error for a runaway quote."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    for cells in reader:
        yield line, cells
        line = reader.line_num + 1


def find_header(rows: Iterable[Sequence[str]], names: Collection[str]) -> tuple[int, int, int]:
    """The row with the most known names: how many it has, its filled cells, and its position."""
    known = {heading(name) for name in names}
    best = (0, 0, 0)
    for position, cells in enumerate(islice(rows, TITLE_ROWS)):
        filled = [cell for cell in cells if cell.strip()]
        matches = len(known.intersection(heading(cell) for cell in filled))
        # A lone cell is a title, unless nothing better comes.
        if (matches, min(len(filled), 2)) > (best[0], min(best[1], 2)):
            best = (matches, len(filled), position)
    return best


def are_row_names(cells: Sequence[str]) -> bool:
    """Distinct whole numbers, as R and pandas give to rows that have no other names."""
    return len(set(cells)) == len(cells) and all(re.fullmatch("0|[1-9][0-9]*", c) for c in cells)


def lacks_first_heading(text: str, separator: str, rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether R's write.table wrote the text, with row names and a header one cell short.

    `rows` are the header and the records below it. Rows that all have a stray separator, or a last
    column without a heading, have the same shape. So it takes R's quoting as well: around every
    heading and every row number, and around no other number.
    """
    (first, header), *body = [row for row in rows if row[1]]
    if {len(cells) for _, cells in body} != {len(header) + 1}:
        return False
    lines = re.split(r"\r\n|\r|\n", text)

    def quoted(cells: Sequence[str]) -> str:
        return separator.join(f'"{cell}"' for cell in cells)

    return (
        lines[first - 1] == quoted(header)
        and are_row_names([cells[0] for _, cells in body])
        and any(cells[-1] for _, cells in body)
        and all(lines[line - 1].startswith(quoted(cells[:1])) for line, cells in body)
        and not all(
            lines[line - 1] == quoted(cells) and any(re.fullmatch("[0-9.]+", c) for c in cells[1:])
            for line, cells in body
        )
    )


def find_layout(text: str, names: Collection[str]) -> tuple[str, int]:
    """The separator, and how many records stand above the header."""
    if _SPACED_HEADER.match(text):
        return " ", 0
    found = {}
    for separator in SEPARATORS:
        rows: list[list[str]] = []
        with suppress(csv.Error):  # whoever reads the rows reports it
            rows.extend(cells for _, cells in islice(records(text, separator), TITLE_ROWS))
        found[separator] = find_header(rows, names)
    separator = max(found, key=lambda each: found[each][:2])
    return separator, found[separator][2]
