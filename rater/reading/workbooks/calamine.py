"""Workbooks whose values calamine reads, a whole sheet at a time.

Calamine gives an error cell as an empty one, which would pass for a coverage not bought. So each
format also surveys its sheets, for that and for what else calamine leaves out.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import python_calamine as calamine

from rater.reading.workbooks.workbook import Layout, SheetRow, Workbook, cell_text


@dataclass
class Survey(Layout):
    # By row and then column: the text of the cells that calamine gets wrong.
    corrections: dict[int, dict[int, str]] = field(default_factory=dict)


class CalamineWorkbook(Workbook):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self._surveys: dict[str, Survey] = {}
        # By its content: given a path, calamine would trust the ending.
        with self.library_errors(), path.open("rb") as file:
            if self._is_locked():
                raise self.locked()
            self._book = calamine.CalamineWorkbook.from_filelike(file)
        self.titles = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def _is_locked(self) -> bool:
        return False

    @abstractmethod
    def _survey(self, title: str) -> Survey: ...

    def layout(self, title: str) -> Survey:
        if title not in self._surveys:
            with self.library_errors():
                self._surveys[title] = self._survey(title)
        return self._surveys[title]

    def rows(self, title: str) -> Iterator[SheetRow]:
        corrections = self.layout(title).corrections
        with self.library_errors():
            values = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for number in range(max(len(values), max(corrections, default=-1) + 1)):
            row = [cell_text(value) for value in values[number]] if number < len(values) else []
            for column, text in corrections.get(number, {}).items():
                row += [None] * (column + 1 - len(row))
                row[column] = text
            yield row

    def stated_rows(self, title: str) -> int:
        with self.library_errors():
            last, _ = self._book.get_sheet_by_name(title).end or (0, 0)
        return max([last, *self.layout(title).corrections]) + 1
