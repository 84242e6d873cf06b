"""Reads a review's experience: the CSV files of losses, exposures and the like in its folder.

A *review* works out a manual's next rates from loss experience. Its `selections.toml` names the
ratemaking methods to run and the cells of the manual to revise.

`Sources` calls this module when a review names a file, as in `years.csv[*, losses]`. The files are
read as a manual's tables are, in any common encoding, separator or number format. The result holds
each cell under two keys.

Most files are *wide*, and the keys are those of the row and the column:

    year,exposures,losses         ("2006", "exposures"): 310000
    2006,310000,3500000           ("2006", "losses"): 3500000

A triangle may instead be *long*, with one row for each cell. The review then names the columns:

    year,age,paid                 ("2006", "12"): 100
    2006,12,100                   ("2006", "24"): 150
    2006,24,150

A `Sheet` is a file split into texts. Its `rows` are pairs of a line number and that line's cells.
Its `style` is the decimal mark and the order of dates, as far as the file settles them. Its `span`
gives the place of a line or a cell, so that an error can quote it.
"""

import re
from collections.abc import Callable
from contextlib import suppress

from rater import limits
from rater.errors import ManualError, listing, suggestion
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.manual.editions.files import Files
from rater.manual.tables.cells import Sheet
from rater.manual.tables.sheet import read_sheet
from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import Keys
from rater.ratemaking.review.cells import Cell, Cells, check_usable, error_in_file
from rater.reading.dates import read_date
from rater.reading.numbers import Style, Unreadable, read_number
from rater.reading.words import is_blank

_FILE_ENDINGS = (".csv", ".tsv", ".txt")
_LONGEST_QUOTE = 80  # characters of an unreadable cell that a message repeats
_LOOKS_LIKE_DATE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}\b.*"  # 2006-12-31, or 31/12/06 00:00
    r"|.*[0-9].*[- ](19|20)[0-9]{2}"  # 31 Dec 2006, or December 31, 2006
)


def is_file_name(name: str) -> bool:
    return name.lower().endswith(_FILE_ENDINGS)


class ExperienceFiles:
    """The reader of the CSV files in one review's folder.

    Every key that it reads is passed through `spelling`, which gives the one spelling that the
    whole review uses for that key. If `Urban` was met first, then `URBAN` is read as `Urban`.
    """

    def __init__(self, folder: Files, spelling: Callable[[str], str]) -> None:
        self._folder = folder
        self._spelling = spelling

    def read_wide(self, name: str, expected_headings: Keys) -> Cells:
        """Read a file by row and column. `expected_headings` help to find its row of headings.

        A cell that is no number raises nothing here, since the file may have a column of remarks.
        The caller must pass the cells that it picks to `check_usable`, which refuses such a cell.
        """
        sheet = self._read_sheet(name, expected_headings)

        def new_key(text: str, line: int, column: int, taken: list[str]) -> str:
            key = self._key(text, sheet.style)
            if not key:
                raise error_in_file("This row needs a key.", sheet.span(line, column))
            if key in taken:
                raise error_in_file(f"{text} is given twice. Keep one.", sheet.span(line, column))
            return key

        column_keys: list[str] = []
        for column, heading in enumerate(sheet.header.cells[1:], 1):
            column_keys.append(new_key(heading, sheet.header.line, column, column_keys))
        row_keys: list[str] = []
        cells: Cells = {}
        for line, texts in sheet.rows:
            row_key = new_key(texts[0], line, column=0, taken=row_keys)
            row_keys.append(row_key)
            for column, column_key in enumerate(column_keys, 1):
                span = sheet.span(line, column)
                cells[row_key, column_key] = _read_cell(texts[column], span, sheet.style)
        return cells

    def read_long(self, name: object, columns: object) -> Cells:
        """Read a file that has a row for each cell.

        Both arguments are as the review wrote them, and are checked here. `columns` lists the
        headings of the two keys and of the figure.
        """
        if not (isinstance(name, str) and is_file_name(name)):
            raise ReviewError(f"{name} must be the name of a CSV file, since `columns` is given.")
        if not (isinstance(columns, list) and len(columns) == 3):
            raise ReviewError(f'columns is {columns}. Name three, as ["year", "age", "paid"].')
        headings = tuple(map(str, columns))
        sheet = self._read_sheet(name, headings)
        *key_columns, figure_column = (_find_column(sheet, name, heading) for heading in headings)
        cells: Cells = {}
        for line, texts in sheet.rows:
            keys = tuple(self._key(texts[column], sheet.style) for column in key_columns)
            if not all(keys):
                key_headings = listing(headings[:2], last="and")
                raise error_in_file(f"This row needs {key_headings}.", sheet.span(line))
            if keys in cells:
                message = f"{', '.join(keys)} is given twice. Keep one."
                raise error_in_file(message, sheet.span(line))
            span = sheet.span(line, figure_column)
            cells[keys] = _read_cell(texts[figure_column], span, sheet.style)
        # All these cells are wanted, so refuse now any that could not be read as a number.
        check_usable(name, cells, wants_percent=False)
        return cells

    def _read_sheet(self, name: str, expected_headings: Keys) -> Sheet:
        """Split a file into cells of text, with the reader of a manual's tables."""
        # That reader wants the rule that names the file. A review has none, so one is made up.
        start_of_file = Span(self._folder.shown(name), 1, 1, 0)
        rule = syntax.Cells(syntax.Word(name, start_of_file), ())
        # The reader adds its errors to this. It returns None only after adding one.
        problems = Problems()
        try:
            # Opened here first, so that a missing file is not reported against the made-up rule.
            self._folder.read(name, limits.TABLE_FILE_BYTES)
            sheet = read_sheet(rule, self._folder, expected_headings, problems)
            problems.raise_any()
        except ManualError as error:
            without_problem_count = str(error).rsplit("\n\n", 1)[0]
            raise ReviewError(without_problem_count) from None
        assert sheet
        if len(sheet.header.cells) < 2 or not sheet.rows:
            raise ReviewError(f"{sheet.file} needs a column of keys, then columns of figures.")
        return sheet

    def _key(self, text: str, style: Style) -> str:
        """Return the key in a cell, as the review spells it."""
        # A date is rewritten as 2006-12-31 here, since only the file shows if the day comes first.
        if _LOOKS_LIKE_DATE.fullmatch(text):
            with suppress(Unreadable):
                text = str(read_date(text, style))
        return self._spelling(text)


def _find_column(sheet: Sheet, file: str, heading: str) -> int:
    column = sheet.column(heading)
    if column is None:
        raise ReviewError(f"{file} has no {heading}.{suggestion(heading, sheet.header.cells)}")
    return column


def _read_cell(text: str, span: Span, style: Style) -> Cell:
    """Read a cell as a number. If it is not one, keep the complaint in case the cell is used."""
    try:
        figure = None if is_blank(text) else read_number(text, style)
    except Unreadable as error:
        reason = str(error) or "is not a number"
        return Cell(None, span, complaint=f"{text[:_LONGEST_QUOTE]!r} {reason}.")
    return Cell(figure, span, is_percentage="%" in text)
