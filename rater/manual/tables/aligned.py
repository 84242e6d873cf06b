"""Splits text that is lined up by spaces or tabs into cells, as a page copied from a PDF is.

`page` calls this for a `.txt` file that has no separator. A line is first cut into *chunks*, at
each tab, each run of spaces, and each single space between two figures.

    >>> lines = ["State  Age     Factor", "TX     16-24   1.50", "       25+     1.00"]
    >>> split_lines(lines).rows
    [['State', 'Age', 'Factor'], ['TX', '16-24', '1.50'], ['', '25+', '1.00']]

The lines with the most chunks are *full*. They have a chunk for every column, and so they show
where each column is. A chunk of any other line must stand under exactly one column. If it does
not, the line is *in doubt*, and a table that includes the line is refused.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from rater.manual.tables.looks import has_digit, is_like_a_figure

_WORD = re.compile(r"\S+")
_AMOUNT = re.compile(r"[-+(]?[$€£]?[\d,]*\.?\d+[%)*]?")
_CURRENCIES = ("$", "€", "£")
_TAB_WIDTH = 8
_NARROW_GAP = 3  # spaces
WIDE_GAP = re.compile(r"\S(?: {2,}|\s*\t\s*)\S")


class Split(NamedTuple):
    """The cells of each line, and the positions of the lines that are in doubt, from 0."""

    rows: list[list[str]]
    in_doubt: set[int]


class _Chunk(NamedTuple):
    """Some text of one line, from the character `start` up to `stop`."""

    text: str
    start: int
    stop: int


# Where each column is: from the leftmost character of any of its cells to the rightmost.
_Columns = list[range]


def split_lines(lines: list[str]) -> Split:
    """Split lines that share their columns. Every row has a cell for each column."""
    # Some programs copy a page with only one space between columns. Each word is then a chunk.
    has_wide_gaps = sum(bool(WIDE_GAP.search(line)) for line in lines) > 1
    ends = [line.split()[-1] for line in lines if line.strip()]
    by_words = not has_wide_gaps and sum(bool(_AMOUNT.fullmatch(end)) for end in ends) > 1
    chunks = [_chunks(line, by_words) for line in lines]
    width = _width(chunks)
    split = Split([], set())
    for section in _sections(chunks, width):
        _split_section(section, width, split)
    return split


def _chunks(line: str, by_words: bool) -> list[_Chunk]:
    """Cut a line into chunks. A tab reaches to the next multiple of eight characters."""
    chunks: list[_Chunk] = []
    offset = 0
    for piece in line.split("\t"):
        for position, word in enumerate(_WORD.finditer(piece)):
            chunk = _Chunk(word[0], offset + word.start(), offset + word.end())
            if position > 0 and _continues(chunks[-1], chunk, by_words):
                last = chunks.pop()
                chunk = _Chunk(f"{last.text} {chunk.text}", last.start, chunk.stop)
            chunks.append(chunk)
        offset = ((offset + len(piece)) // _TAB_WIDTH + 1) * _TAB_WIDTH
    return chunks


def _continues(last: _Chunk, word: _Chunk, by_words: bool) -> bool:
    """Tell whether a word belongs to the chunk before it."""
    if last.text in _CURRENCIES:  # Accountants print the sign at the far left of its column.
        return bool(_AMOUNT.match(word.text))
    if by_words or word.start - last.stop > 1:
        return False
    # Otherwise `100 250` would be read as one number, with a space between its thousands.
    follows_amount = _AMOUNT.fullmatch(last.text.rpartition(" ")[2])
    return not (follows_amount and (_AMOUNT.fullmatch(word.text) or word.text in _CURRENCIES))


def _is_amount(chunk: _Chunk) -> bool:
    return is_like_a_figure(chunk.text) and has_digit(chunk.text)


def _has_figure(line: list[_Chunk]) -> bool:
    return any(is_like_a_figure(chunk.text) for chunk in line[1:])


def _width(lines: list[list[_Chunk]]) -> int:
    """Count the columns, from the lines that end in figures and the headings just above those."""
    filled = [line for line in lines if line]
    counts = []
    for above, line in zip([[], *filled], filled, strict=False):
        if _has_figure(line):
            counts += [len(above), len(line)]
    return max(counts or map(len, lines), default=0)


def _sections(lines: list[list[_Chunk]], width: int) -> list[list[list[_Chunk]]]:
    """Cut the lines where the headings are repeated, since each page may have its own margins."""
    sections: list[list[list[_Chunk]]] = [[]]
    first_full_line = None
    for line in lines:
        texts = [chunk.text for chunk in line]
        if texts == first_full_line:
            sections.append([])
        elif first_full_line is None and len(line) == width:
            first_full_line = texts
        sections[-1].append(line)
    return sections


def _split_section(lines: list[list[_Chunk]], width: int, split: Split) -> None:
    """Add a row to `split` for each line."""
    columns, ragged = _find_columns([line for line in lines if len(line) == width])
    for position, line in enumerate(lines):
        texts = [chunk.text for chunk in line]
        cells: list[str] | None
        if len(line) == width:
            cells = None if line in ragged and _skips_a_column(line, columns) else texts
        elif not line or not columns or _is_at_the_margin(line, columns):
            cells = [" ".join(texts), *[""] * (width - 1)]
        elif ragged:
            cells = None
        else:
            cells = _place(line, columns, below=lines[position + 1 : position + 4])
        if cells is None:
            split.in_doubt.add(len(split.rows))
            cells = [*texts, *[""] * (width - len(texts))]
        split.rows.append(cells)


def _find_columns(full_lines: list[list[_Chunk]]) -> tuple[_Columns, list[list[_Chunk]]]:
    """Return the columns, and the *ragged* lines, whose chunks would make two columns touch."""
    columns: _Columns = []
    ragged = []
    for line in full_lines:
        own = [range(chunk.start, chunk.stop) for chunk in line]
        widened = [
            range(min(old.start, new.start), max(old.stop, new.stop))
            for old, new in zip(columns or own, own, strict=True)
        ]
        if all(left.stop < right.start for left, right in pairwise(widened)):
            columns = widened
        else:
            ragged.append(line)
    return columns, ragged


def _under(chunk: _Chunk, columns: _Columns) -> list[int]:
    """Return the positions of the columns that a chunk overlaps."""
    return [
        position
        for position, column in enumerate(columns)
        if chunk.start < column.stop and column.start < chunk.stop
    ]


def _skips_a_column(line: list[_Chunk], columns: _Columns) -> bool:
    """Tell whether a line leaves one column empty, and has something further right."""
    reached = {position for chunk in line for position in _under(chunk, columns)}
    empty = [column for position, column in enumerate(columns) if position not in reached]
    if not empty:
        return False
    # A line whose gaps are all alike has only lost its spacing, and so has left nothing out.
    gaps = {right.start - left.stop for left, right in pairwise(line)}
    has_lost_spacing = len(gaps) == 1 and max(gaps) <= _NARROW_GAP
    return not has_lost_spacing and line[-1].start >= empty[0].stop


def _is_at_the_margin(line: list[_Chunk], columns: _Columns) -> bool:
    """Tell whether a line is one chunk that starts in the first column, as a note does."""
    return len(line) == 1 and line[0].start < columns[0].stop


def _place(line: list[_Chunk], columns: _Columns, below: list[list[_Chunk]]) -> list[str] | None:
    """Return the cells of a line that is not full, or None if it is in doubt."""
    cells = [""] * len(columns)
    lower = next((other for other in below if len(other) >= len(columns) - 1), [])
    targets = _heads_of_groups(line, lower, columns) or _own_columns(line, lower, columns)
    if targets is None or len(set(targets)) < len(targets):
        return None
    for target, chunk in zip(targets, line, strict=True):
        cells[target] = chunk.text
    return cells


def _own_columns(line: list[_Chunk], lower: list[_Chunk], columns: _Columns) -> list[int] | None:
    """Return the column that each chunk stands under, or None if that is not plain.

    A heading may span several columns, and it then belongs to the first of them. Which is the
    first is plain only if it starts just where the cell below it does.
    """
    overlapped = [_under(chunk, columns) for chunk in line]
    beyond_the_first = [chunk for chunk in line if chunk.start >= columns[0].stop]
    has_amounts = any(_is_amount(chunk) for chunk in beyond_the_first)
    if len(beyond_the_first) == 1 and not has_amounts:  # A caption, or `Refer to company`.
        return [under[0] if under else 1 for under in overlapped]
    starts = {chunk.start for chunk in lower} | {column.start for column in columns}
    if not has_amounts and all(chunk.start in starts for chunk in beyond_the_first):
        return [under[0] for under in overlapped] if all(overlapped) else None
    if any(len(under) != 1 for under in overlapped):
        return None
    targets = [under[0] for under in overlapped]
    # Headings with empty columns after them may each span several, and nothing shows which.
    right_of_first = [target for target in targets if target > 0]
    has_holes = any(right - left > 1 for left, right in pairwise([*right_of_first, len(columns)]))
    return None if has_holes and not _has_figure(line) else targets


def _heads_of_groups(
    line: list[_Chunk], lower: list[_Chunk], columns: _Columns
) -> list[int] | None:
    """Place headings that are centred over groups of columns, if the line below shows the groups.

    Limit     Comprehensive      Collision
              New     Used     New     Used

    The lower line repeats `New Used` once for each heading, so a group has two columns, and each
    heading goes to the first column of its group: the result is [0, 1, 3]. How many of the line's
    chunks head keys, as `Limit` does, is not known, so each count is tried.
    """
    for key_count in range(len(line) - 1):
        keys = line[:key_count]
        headings = line[key_count:]
        below = [chunk for chunk in lower if not keys or chunk.start >= keys[-1].stop]
        size = len(below) // len(headings)
        below = below[-size * len(headings) :]
        texts = [chunk.text for chunk in below]
        repeats_for_each_heading = texts == texts[:size] * len(headings)
        if size < 2 or not repeats_for_each_heading or len(set(texts)) < 2:
            continue
        first = len(columns) - len(below)
        targets = list(range(first, len(columns), size))
        are_inside = all(
            columns[target].start
            <= (chunk.start + chunk.stop) / 2
            <= columns[target + size - 1].stop
            for target, chunk in zip(targets, headings, strict=True)
        )
        if are_inside and key_count in (0, first):
            return [*range(key_count), *targets]
    return None
