"""Arranges a table's lines for a rate page: as a grid where it can be one, and otherwise long.

`tables` gives a `Layout` the *lines* of one rate table, which are its rows with their changes
marked. It gets back a table of the document, ready to print. A long table has a row for each line.
A grid prints one key *across* the top, and the others *down* the side:

    long                                   grid
    territory  construction  rate                     construction
    001        frame         0.450         territory  frame  masonry
    001        masonry       0.380         001        0.450  0.380
    002        frame         0.510         002        0.510

Columns of text, such as descriptions, are called *remarks*. A figure that a later edition amended
gets a numbered footnote. Throughout, an argument named `key` is a key's position, counted from 0.

A key cell's *slot* is what it matches, however it is spelt. Its *place* decides which row or column
of a grid it falls in. That is usually its slot: see `Layout._place`.

A `Line` has a cell for each key and each figure. A cell that differs from the earlier edition's is
*marked*: it is a `Revised(new, old)`, where `new` is None if it is withdrawn, and `old` is None if
it is new. `line.sources` has an item only for the figures that an `override rows` amended.

`Table` is the manual's rate table, and `document.Table` is what gets printed.
"""

from itertools import takewhile

from rater.manual.derived.writing import declaration
from rater.manual.plan import Plan
from rater.manual.tables.panel import NO_HEADING
from rater.manual.tables.table import Table
from rater.manual.values import Source
from rater.pages.lines import Line, Lines
from rater.pages.marks import change_in
from rater.reports import document
from rater.reports.document import Cell, Column, Revised, shown

# Any key with up to this many values is as good as another to print across.
_FEW_ACROSS = 16
_MOST_ACROSS = 4_000  # A key with more values is never printed across, even if it is declared so.
# The share of its cells that a grid must fill, unless the manual itself writes it as a grid.
_LEAST_FILLED = 0.6

# The title to print over a key, by its table and its position.
KeyTitles = dict[tuple[Table, int], str]
# The lines in one row of a grid, by their places along the key across.
_GridRow = dict[object, Line]


class Layout:
    """Turns the lines of one rate table into a table of the document.

    Attributes:
        figure_names: The name of each column of figures, in the order of a line's `figures`.
        is_ordered: Whether a row's meaning depends on the rows above it, as in a `first match`
            table. Such a table is always long, and its rows are numbered.
        key_headings: The heading of each key.
        remark_headings: The heading of each column of text.
        footnotes: The number of each source of amended figures. `arrange` fills this in.
    """

    def __init__(self, plan: Plan, table: Table, lines: Lines, key_titles: KeyTitles) -> None:
        self.plan = plan
        self.table = table
        self.lines = lines.lines
        self.figure_names = lines.columns
        self.is_ordered = lines.is_ordered
        self.key_headings = [
            key_titles.get((table, key)) or self._heading_in_file(key)
            for key in range(len(table.keys))
        ]
        headings = (heading for line in self.lines for heading in line.remarks)
        self.remark_headings = list(dict.fromkeys(headings))
        self.footnotes: dict[Source, int] = {}

    def arrange(self) -> document.Table:
        """Return the table to print."""
        across = self._key_across()
        return self._long_table() if across is None else self._grid(across)

    def _heading_in_file(self, key: int) -> str:
        """Return a key's heading as the table's own file writes it, or else its name."""
        sheet = self.table.sheets[0]
        column = sheet.layout.key_columns[key]
        if column is None or key in sheet.upper_ends or sheet.header.cells[column] == NO_HEADING:
            return self.table.keys[key]
        return sheet.header.cells[column]

    def _key_across(self) -> int | None:
        """Choose the key to print across a grid, or return None if the table must be long.

        A table is long if it is ordered, or has several columns of figures. If the manual declares
        a key `across`, only that one is tried. Otherwise it takes two keys to make a grid. Those
        with few values are tried from the last to the first, and then the rest from the fewest up.
        """
        if self.is_ordered or len(self.figure_names) > 1:
            return None
        declared = declaration(self.plan, self.table.name).across
        if declared is not None:
            candidates = [declared]
        elif len(self.table.keys) > 1:
            candidates = list(reversed(range(len(self.table.keys))))
        else:
            return None
        widths = {key: len({self._place(line, key) for line in self.lines}) for key in candidates}
        # The keys with few values tie, and so keep their order.
        candidates.sort(key=lambda key: max(widths[key], _FEW_ACROSS))
        for key in candidates:
            if self._suits_grid(key, widths[key], is_declared=declared is not None):
                return key
        return None

    def _suits_grid(self, across: int, width: int, is_declared: bool) -> bool:
        """Tell whether a grid with this key across, in `width` columns, would do for the table."""
        rows = self._grid_rows(across)
        # Two lines in one cell would lose a figure.
        if width > _MOST_ACROSS or sum(map(len, rows)) < len(self.lines):
            return False
        # A row of the grid has room for only one line's remarks.
        for row in rows:
            if len({tuple(line.remarks.items()) for line in row.values()}) > 1:
                return False
        is_well_filled = len(self.lines) >= _LEAST_FILLED * (len(rows) * width)
        return is_declared or (width > 1 and is_well_filled)

    def _place(self, line: Line, key: int) -> object:
        """Return a value that is equal for the lines that can share a heading of this key.

        A cell whose amount changed is its own place, since its heading names both amounts, as in
        `over 300 (was over 250)`. Where a row keeps its slot when its amount changes, as it may in
        a `layers` or `next higher` key, the place is the cell's text. Otherwise it is the slot.
        """
        cell = line.keys[key]
        if isinstance(cell, Revised) and None not in (cell.new, cell.old):
            return cell
        # `each additional 10` and `each additional 20` share a slot, but cannot share a heading.
        return _text(cell) if self.table.forms[key].rows_can_move else line.slots[key]

    def _keys_down(self, across: int) -> list[int]:
        return [key for key in range(len(self.table.keys)) if key != across]

    def _grid_rows(self, across: int) -> list[_GridRow]:
        """Group the lines that agree in every key but the one across."""
        down = self._keys_down(across)
        rows: dict[object, _GridRow] = {}
        for line in self.lines:
            places_down = tuple(self._place(line, key) for key in down)
            rows.setdefault(places_down, {})[self._place(line, across)] = line
        return list(rows.values())

    def _grid(self, across: int) -> document.Table:
        """Print the lines with one key across the top. They have only one figure each."""
        down = self._keys_down(across)
        headings: dict[object, str] = {}
        for line in self.lines:
            headings.setdefault(self._place(line, across), _heading_across(line.keys[across]))

        grid_rows = self._grid_rows(across)
        rows = []
        notes = []
        for row in grid_rows:
            lines = list(row.values())
            keys = [_shared_key([line.keys[key] for line in lines]) for key in down]
            figures = [row[place].figures[0] if place in row else "" for place in headings]
            rows.append([*keys, *figures, *self._remarks(lines[0])])
            amended = {
                headings[place]: line.sources[0] for place, line in row.items() if line.sources
            }
            notes.append(self._note(amended, figure_count=len(row)))

        key_columns = [Column(self.key_headings[key]) for key in down]
        cell_format = self._format_of(self.figure_names[0])
        group = self.key_headings[across]
        figure_columns = [Column(heading, cell_format, group) for heading in headings.values()]
        grid = self._assemble(key_columns, figure_columns, rows, notes)
        if any(len(row) < len(headings) for row in grid_rows):
            grid.note = "A blank has no figure of its own."
        return grid

    def _long_table(self) -> document.Table:
        """Print a row for each line, and number the rows if their order matters."""
        rows = []
        notes = []
        for line in self.lines:
            keys = [line.order, *line.keys] if self.is_ordered else line.keys
            rows.append([*keys, *line.figures, *self._remarks(line)])
            amended = {self.figure_names[column]: source for column, source in line.sources.items()}
            notes.append(self._note(amended, figure_count=len(self.table.columns)))

        key_headings = ["Order", *self.key_headings] if self.is_ordered else self.key_headings
        figure_columns = []
        for name in self.figure_names:
            # A column that is named for a coverage, a charge or an output takes its title too.
            title = self.plan.title_of(name)
            heading = f"{title} ({name})" if title else name
            figure_columns.append(Column(heading, self._format_of(name)))
        return self._assemble(list(map(Column, key_headings)), figure_columns, rows, notes)

    def _format_of(self, figure_name: str) -> document.Form:
        """Return whether a column is printed as text or as numbers. A withdrawn one is numbers."""
        type_ = self.table.columns.get(figure_name)
        return "text" if type_ and type_.kind == "code" else "number"

    def _remarks(self, line: Line) -> list[Cell]:
        return [line.remarks.get(heading, "") for heading in self.remark_headings]

    def _note(self, amended: dict[str, Source], figure_count: int) -> str:
        """Return a row's footnote marks, such as `(1) bi, pd; (2) med`, and number any new source.

        Args:
            amended: The source of each amended figure, by the name of its column.
            figure_count: How many figures the row has. A note for them all names no columns.
        """
        columns_by_number: dict[int, list[str]] = {}
        for column, source in amended.items():
            number = self.footnotes.setdefault(source, len(self.footnotes) + 1)
            columns_by_number.setdefault(number, []).append(column)
        return "; ".join(
            f"({number})" if len(columns) == figure_count else f"({number}) {', '.join(columns)}"
            for number, columns in columns_by_number.items()
        )

    def _assemble(
        self,
        key_columns: list[Column],
        figure_columns: list[Column],
        rows: list[list[Cell]],
        notes: list[str],
    ) -> document.Table:
        """Finish a table whose rows hold their keys, their figures and then their remarks.

        Remarks that the manual prints before its figures are moved there. If any row has a note,
        the notes become a last column.
        """
        columns = [*key_columns, *figure_columns, *map(Column, self.remark_headings)]
        first_remark = len(key_columns) + len(figure_columns)
        if leading := [first_remark + remark for remark in self._leading_remarks()]:
            front = [*range(len(key_columns)), *leading]
            order = front + [position for position in range(len(columns)) if position not in front]
            columns = [columns[position] for position in order]
            rows = [[row[position] for position in order] for row in rows]
        if any(notes):
            columns.append(Column("Note"))
            rows = [[*row, note] for row, note in zip(rows, notes, strict=True)]
        return document.Table("", columns, rows, keys=len(key_columns))

    def _leading_remarks(self) -> list[int]:
        """Find which of `remark_headings` the table's own file has before its first figure."""
        sheet = self.table.sheets[0]
        key_columns = [sheet.column(name) for name in self.table.keys]
        other_headings = [
            text for column, text in enumerate(sheet.header.cells) if column not in key_columns
        ]
        leading = takewhile(lambda text: text in self.remark_headings, other_headings)
        return [self.remark_headings.index(text) for text in leading]


def _text(key_cell: Cell) -> str:
    """Return a key cell without its mark: its new text, or its old one if it is withdrawn."""
    return shown(key_cell, Column(""))


def _heading_across(key_cell: Cell) -> str:
    """Return a grid column's heading. A heading takes no marks, so it words a changed amount."""
    if isinstance(key_cell, Revised) and key_cell.new and key_cell.old:
        return f"{key_cell.new} (was {key_cell.old})"
    return _text(key_cell)


def _shared_key(key_cells: list[Cell]) -> Cell:
    """Return one key cell for a grid's row. It keeps its mark only if all the row's lines agree."""
    changes = set(map(change_in, key_cells))
    return key_cells[0] if len(changes) == 1 else _text(key_cells[0])
