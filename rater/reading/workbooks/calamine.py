"""The base class of the .xlsb and .ods readers, whose values come from the calamine library.

Calamine reads a whole sheet at a time, and gives only values. An error cell comes as an empty one,
which would pass for a coverage that is not bought. So each subclass also makes a *survey* of a
sheet: it reads the file itself, for the error cells and whatever else calamine leaves out. The
survey's corrections are then laid over calamine's rows.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import python_calamine as calamine

from rater.reading.workbooks.workbook import Layout, SheetRow, Workbook


@dataclass
class Survey(Layout):
    """A sheet's layout, together with the right text of each cell that calamine gets wrong.

    Rows and columns count from 0.
    """

    corrections: dict[int, dict[int, str]] = field(default_factory=dict)  # by row, then column
    # The format of each number that is shown as a code, such as "00000", by row and then column.
    code_formats: dict[int, dict[int, str]] = field(default_factory=dict)


class CalamineWorkbook(Workbook):
    """A workbook whose values calamine reads, and whose subclass surveys each sheet."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._surveys: dict[str, Survey] = {}
        # Calamine gets an open file, so that it goes by the content and not by the name's ending.
        with self.library_errors(), path.open("rb") as file:
            if self._is_locked():
                raise self.password_error()
            self._book = calamine.CalamineWorkbook.from_filelike(file)
        self.titles = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def _is_locked(self) -> bool:
        """Say whether the file needs a password. A format that can tell overrides this."""
        return False

    @abstractmethod
    def _survey(self, title: str) -> Survey:
        """Read from the file what calamine leaves out of a sheet."""

    def layout(self, title: str) -> Survey:
        if title not in self._surveys:
            with self.library_errors():
                self._surveys[title] = self._survey(title)
        return self._surveys[title]

    def rows(self, title: str) -> Iterator[SheetRow]:
        survey = self.layout(title)
        corrections = survey.corrections
        with self.library_errors():
            values = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        # A correction may lie below or to the right of every cell that calamine saw.
        height = max(len(values), max(corrections, default=-1) + 1)
        for number in range(height):
            row = list(map(self.text_of, values[number])) if number < len(values) else []
            for column, number_format in survey.code_formats.get(number, {}).items():
                row[column] = self.text_of(values[number][column], number_format)
            for column, text in corrections.get(number, {}).items():
                row += [None] * (column + 1 - len(row))
                row[column] = text
            yield row

    def stated_rows(self, title: str) -> int:
        with self.library_errors():
            last_row, _ = self._book.get_sheet_by_name(title).end or (0, 0)
        return max([last_row, *self.layout(title).corrections]) + 1
