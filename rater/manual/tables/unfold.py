"""Makes the rows of a rate table from one of its sheets, and parses their figures.

A *long* table has a row for each printed line. A *grid* has keys across the top, and is unfolded
into a row for each figure:

    table factor[age: band, walls across]       keys                 figures
    | age  | frame | masonry |                  ("0-19", "frame")    [1.00]
    | 0-19 | 1.00  | 0.90    |                  ("0-19", "masonry")  [0.90]

Keys stay as text, because only a lookup says what type they have. A bad figure is reported and
read as "no price", so that the other cells are checked too.
"""

from rater.language.source import Problems
from rater.manual.tables.cells import Sheet
from rater.manual.tables.looks import NO_PRICE
from rater.manual.tables.rows import Origin, TableRow
from rater.manual.values import Kind, Source, Type, Value, read_value
from rater.reading.numbers import Unreadable


def unfold(sheet: Sheet, kinds: list[Kind], source: Source, problems: Problems) -> list[TableRow]:
    """Return a sheet's rows. `kinds` has the kind of each figure of a row."""
    layout = sheet.layout
    if layout.is_grid:
        columns_of_each_row = [[column] for column in layout.figure_columns]
    else:
        columns_of_each_row = [layout.figure_columns]
    across = {key: sheet.row_across(key) for key, at in enumerate(layout.key_columns) if at is None}
    reader = _FigureReader(sheet, problems)
    sources = [source] * len(kinds)
    origins_of_each_row = [
        tuple(Origin(sheet, column) for column in columns) for columns in columns_of_each_row
    ]
    rows = []
    for line, cells in sheet.rows:
        remarks = tuple([(sheet.header.cells[at], cells[at]) for at in layout.text_columns])
        for columns, origins in zip(columns_of_each_row, origins_of_each_row, strict=True):
            keys = []
            places = []
            for key, key_column in enumerate(layout.key_columns):
                if key_column is None:  # This key's cell is a heading above the figure.
                    keys.append(across[key].cells[columns[0]])
                    places.append((across[key].line, columns[0]))
                else:
                    keys.append(cells[key_column])
                    places.append((line, key_column))
            figures = [
                reader.read(cells[column], kind, line, column)
                for column, kind in zip(columns, kinds, strict=True)
            ]
            row = TableRow(tuple(keys), figures, sources, sheet, tuple(places), remarks)
            row.line = line
            row.origins = origins
            rows.append(row)
    return rows


class _FigureReader:
    """A parser of one file's figures, which reads each different text only once."""

    def __init__(self, sheet: Sheet, problems: Problems) -> None:
        self._sheet = sheet
        self._problems = problems
        self._parsed: dict[tuple[str, Kind], Value | None] = {}

    def read(self, text: str, kind: Kind, line: int, column: int) -> Value | None:
        """Return a cell's value. It is None if the cell has no price, or is reported as bad."""
        if (text, kind) not in self._parsed:
            try:
                self._parsed[text, kind] = self._parse(text, kind)
            except Unreadable as error:
                cause = str(error) or (
                    f"is not {Type(kind)}. Write refer where the manual has no price; "
                    "a column of text is declared with `gives column: code`"
                )
                subject = repr(text[:80]) if text else "This cell"
                self._problems.add(f"{subject} {cause}.", self._sheet.span(line, column))
                return None
        return self._parsed[text, kind]

    def _parse(self, text: str, kind: Kind) -> Value | None:
        if not text:
            raise Unreadable("is empty. Write refer or n/a where the manual has no price")
        if NO_PRICE.fullmatch(text):
            return None
        return read_value(text, kind, self._sheet.style)
