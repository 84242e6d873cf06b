"""Finds the rows that head a printed table, and what they say about each column.

`panels` calls this for each rectangle of a table. The headings of the keys that run down the side
show where the *heading block* is. It goes on down while those keys' columns stay blank:

    Limit  | Deductibles |      |      |          a caption, which is passed over
           | $100        |      | $250 |          the first key across
           | New         | Used | New  | Used     the second key across
    6,000  | 12          | 16   | 8    | 11       the first row of the *body*

A *caption* is a row that says the same over every column of figures. A blank heading repeats the
one on its left. A `field` is the position of a column on the page, and a row's *position* is its
place among the rows that are not empty. Both count from 0.
"""

from collections.abc import Callable
from typing import NamedTuple

from rater.manual.tables.cells import Record
from rater.manual.tables.looks import is_like_a_figure
from rater.reading.delimited import TITLE_ROWS
from rater.reading.words import heading

_MOST_WRAPPED = 4  # rows that the headings of the keys may be spread over
_MOST_CAPTIONS = 2  # that are looked past for a row of headings further up


class Block(NamedTuple):
    """Where a table's headings are.

    Attributes:
        top: The position of the first row that has a key's heading.
        bottom: The position of the last row above the body.
        key_fields: The field of each heading that was looked for.
    """

    top: int
    bottom: int
    key_fields: list[int]


def cell_at(row: Record, field: int) -> str:
    """Return a row's cell, or "" if the row stops short of it."""
    return row.cells[field] if field < len(row.cells) else ""


def find_block(
    rows: list[Record],
    names: list[str],
    across_count: int,
    unmarked: Callable[[str], str],
    has_merges: bool,
) -> Block | None:
    """Find the heading block, or return None if the keys' headings are not all there.

    Args:
        rows: The rows that are not empty.
        names: The heading of each key's column. "" stands for a column with no heading.
        across_count: How many keys run across the top.
        unmarked: Takes the marks of footnotes off a cell.
        has_merges: Whether the page is a workbook's, where a merged heading is in each of its rows.
    """
    if not names:
        return _block_without_keys(rows, across_count)
    for top, bottom in _windows(rows[:TITLE_ROWS]):
        fields = _key_fields(rows, top, bottom, names, unmarked)
        if fields is not None:
            block = _extended_down(rows, Block(top, bottom, fields), across_count, has_merges)
            return block if across_count else _extended_up(rows, block)
    return None


def _extended_up(rows: list[Record], block: Block) -> Block:
    """Take in the row above a block, if it has the only heading of some column of figures."""
    if block.top == 0 or block.bottom + 1 == len(rows) or _filled(rows[block.top - 1]) < 2:
        return block
    for field, cell in enumerate(rows[block.bottom + 1].cells):
        is_headed = any(cell_at(row, field) for row in rows[block.top : block.bottom + 1])
        above = cell_at(rows[block.top - 1], field)
        if is_like_a_figure(cell) and not is_headed and above and not is_like_a_figure(above):
            return block._replace(top=block.top - 1)
    return block


def _block_without_keys(rows: list[Record], across_count: int) -> Block | None:
    """Find the headings of a table whose keys all run across. It has one row of figures."""
    if not rows:
        return None
    top = next((position for position, row in enumerate(rows) if _filled(row) > 1), 0)
    bottom = max(top, len(rows) - 2) if across_count > 1 else top
    return Block(top, bottom, [])


def _filled(row: Record) -> int:
    return sum(map(bool, row.cells))


def _windows(rows: list[Record]) -> list[tuple[int, int]]:
    """Return the first and last position of each run of rows to try, the likeliest first."""
    positions = range(len(rows))
    # A row of one cell is a title, unless nothing better comes.
    single = sorted(positions, key=lambda position: _filled(rows[position]) < 2)
    taller = [
        (top, bottom)
        for bottom in positions
        for top in reversed(range(max(0, bottom - _MOST_WRAPPED + 1), bottom))
    ]
    return [(position, position) for position in single] + taller


def _key_fields(
    rows: list[Record], top: int, bottom: int, names: list[str], unmarked: Callable[[str], str]
) -> list[int] | None:
    """Return the field that each name heads within some rows, or None if one heads none."""
    window = rows[top : bottom + 1]
    width = max(len(row.cells) for row in window)
    readings = [_readings(window, field, unmarked) for field in range(width)]
    fields: list[int] = []
    for name in names:
        if name:
            wanted = {heading(name) or name, heading(unmarked(name)) or name}
            found = [field for field in range(width) if wanted & readings[field]]
        else:
            found = _unheaded_fields(window, rows[bottom + 1 : bottom + 1 + _MOST_WRAPPED])
        unused = [field for field in found if field not in fields]
        if not unused:
            return None
        fields.append(unused[0])
    return fields


def _readings(window: list[Record], field: int, unmarked: Callable[[str], str]) -> set[str]:
    """Return the ways to read a column's heading: each of its cells, and all of them joined."""
    own = [cell_at(row, field) for row in window]
    if not any(own):
        return set()
    texts = [*own, *map(unmarked, own)]
    if len(window) > 1:
        spanning = [cell_at(repeated_rightward(row, []), field) for row in window[:-1]]
        texts += [joined(list(map(unmarked, own))), joined([*spanning, own[-1]])]
    return {heading(text) or text for text in texts if text}


def _unheaded_fields(window: list[Record], below: list[Record]) -> list[int]:
    """Return the fields that are blank in the window, left of its last heading, and used below."""
    last = max(field for row in window for field, cell in enumerate(row.cells) if cell)
    return [
        field
        for field in range(last)
        if not any(cell_at(row, field) for row in window)
        and any(cell_at(row, field) and _filled(row) > 1 for row in below)
    ]


def _extended_down(rows: list[Record], block: Block, across_count: int, has_merges: bool) -> Block:
    """Take in the further rows of headings that stand between the keys' headings and the body.

    A row whose key cells are blank is more headings. So is one that repeats the keys' headings, as
    a cell that is merged downward does. The block then starts again at that row.
    """
    while block.bottom + 1 < len(rows):
        upper = rows[block.bottom]
        lower = rows[block.bottom + 1]
        pairs = [(cell_at(upper, field), cell_at(lower, field)) for field in block.key_fields]
        # Outside a workbook, a key that repeats its heading may simply be a code that is spelt so.
        repeats_heading = any(key and key == above for above, key in pairs)
        if repeats_heading and (has_merges or _spans(upper, lower, block.key_fields)):
            block = block._replace(top=block.bottom + 1, bottom=block.bottom + 1)
        elif any(key for _, key in pairs) or _lacks_only_its_key(rows, block, across_count):
            break
        else:
            block = block._replace(bottom=block.bottom + 1)
    return block


def _spans(upper: Record, lower: Record, key_fields: list[int]) -> bool:
    """Tell whether the upper row has fewer different headings than the lower has cells.

    It has when one heading, such as `$100`, stands over several, such as `New | Used`.
    """
    fields = [at for at, cell in enumerate(lower.cells) if cell and at not in key_fields]
    return len({cell_at(upper, field) for field in fields} - {""}) < len(fields)


def _lacks_only_its_key(rows: list[Record], block: Block, across_count: int) -> bool:
    """Tell whether the row below a block is a row of the body, though its keys are blank.

    It is then reported. Taken for more headings, it would be lost in silence.

    In a grid, headings may be numbers too. There `| 1.10 | 1.25` is a row of the body if each key
    across already has its row, since headings seldom have decimals. In any other table, a row is
    more headings only if it has no figure, and stands over figures or under a wider heading.
    """
    upper, lower, *further = rows[block.bottom : block.bottom + 2 + _MOST_WRAPPED]
    figures = list(filter(is_like_a_figure, lower.cells))
    if across_count:
        has_enough_rows = block.bottom + 1 - block.top >= across_count
        has_decimals = any("." in figure for figure in figures)
        return has_enough_rows and has_decimals and not _spans(upper, lower, block.key_fields)
    is_over_figures = any(
        cell and is_like_a_figure(cell_at(row, field))
        for field, cell in enumerate(lower.cells)
        for row in further
    )
    return bool(figures) or not (is_over_figures or _spans(upper, lower, block.key_fields))


def joined(texts: list[str]) -> str:
    """Join a column's headings from the top down. A cell that is merged downward counts once."""
    return " ".join(dict.fromkeys(filter(None, texts)))


def repeated_rightward(row: Record, key_fields: list[int], width: int = 0) -> Record:
    """Return a row of headings in which each blank repeats the heading on its left.

    >>> repeated_rightward(Record(1, ["Limit", "", "$100", "", "$250"]), [0], width=6).cells
    ['', '', '$100', '$100', '$250', '$250']
    """
    cells = []
    latest = ""
    for field in range(max(width, len(row.cells))):
        latest = "" if field in key_fields else cell_at(row, field) or latest
        cells.append(latest)
    return Record(row.line, cells)


def possible_rows(rows: list[Record], block: Block, fields: list[int], count: int) -> list[int]:
    """Return the positions that may hold the `count` rows of keys across, from the top down.

    They are those of the block, and of any rows just above it that have text over `fields`.
    """
    top = block.top
    highest = max(0, block.bottom + 1 - count - _MOST_CAPTIONS)
    while top > highest and any(cell_at(rows[top - 1], field) for field in fields):
        top -= 1
    positions = range(top, block.bottom + 1)
    return [at for at in positions if any(cell_at(rows[at], field) for field in fields)]


def choose_rows(texts: list[set[str]], in_block: list[bool], count: int) -> list[int] | None:
    """Choose the rows of the `count` keys across, or return None if there are too many or few.

    Args:
        texts: For each possible row from the top down, what it says over the columns of figures.
        in_block: For each, whether it is in the heading block, and so cannot be a mere title.
        count: How many keys run across.

    >>> choose_rows([{"Deductibles"}, {"$100", "$250"}, {"New", "Used"}], [True] * 3, count=2)
    [1, 2]
    """
    varied = [len(row) > 1 for row in texts]
    rows = range(len(texts))
    needed = [row for row in rows if varied[row] and in_block[row]]
    if len(needed) > count or len(texts) < count:
        return None
    # A row with one text can be a key's too, if the table prints only one of that key's values.
    preferred = sorted(rows, key=lambda row: (row in needed, varied[row], row), reverse=True)
    return sorted(preferred[:count])
