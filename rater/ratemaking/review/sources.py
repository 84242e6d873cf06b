"""Where a review's figures come from: its CSV files, the manual, and the steps above."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from rater import limits
from rater.errors import ManualError, listing, suggestion
from rater.language import syntax as s
from rater.language.source import Problem, Problems, Span
from rater.manual.editions.folder import Files
from rater.manual.plan import Plan
from rater.manual.tables.sheet import Sheet, read_sheet
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.ratemaking.methods.figures import Keys, ReviewError, indexed
from rater.ratemaking.review.selections import MANUAL
from rater.reading.dates import read_date
from rater.reading.numbers import POINT, Style, Unreadable, read_number
from rater.reading.words import is_blank, read_code

EVERY = "*"
_ENDINGS = (".csv", ".tsv", ".txt")
_REFERENCE = re.compile(r"([^\[\]]+)(?:\[([^\[\]]+)\])?")
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}\b.*|.*[0-9].*[- ](19|20)[0-9]{2}")


class Cell(NamedTuple):
    figure: Decimal | None  # None where it is blank
    span: Span | None = None
    complaint: str = ""  # raised only if the cell is used, so a file may have a column of remarks
    percentage: bool = False  # written with its % sign, or a change that a step has worked out


Cells = dict[Keys, Cell]


def split_reference(text: str) -> tuple[str, list[str]]:
    """`name[a, *]` as its name and its keys."""
    if not (match := _REFERENCE.fullmatch(text.strip())):
        raise ReviewError(
            f"{text!r} is neither a number nor a reference such as file.csv[*, name]."
        )
    return match[1].strip(), [key.strip() for key in match[2].split(",")] if match[2] else []


def figures_in(cells: Cells) -> dict[Keys, Decimal]:
    return {keys: cell.figure for keys, cell in cells.items() if cell.figure is not None}


def cells_of(table: Table) -> dict[Keys, Decimal | None]:
    """A table's figures, under its keys and then its column, unless it is a grid."""
    grid = list(table.columns) == [GRID_COLUMN]
    return {
        row.keys if grid else (*row.keys, column): cell if isinstance(cell, Decimal) else None
        for row in table.rows
        for (column, kind), cell in zip(table.columns.items(), row.cells, strict=True)
        if kind.kind == "number"
    }


class Sources:
    def __init__(self, folder: Files, plan: Plan) -> None:
        self.folder = folder
        self.plan = plan
        self.indicated: dict[str, dict[Keys, Decimal]] = {}  # by `section.step.result`
        self.selected: dict[str, dict[Keys, Decimal]] = {}
        self.changes: set[str] = set()  # the results that are percentages
        self.used: set[str] = set()  # the results whose selections something has read
        self._spellings: dict[str, str] = {}
        self._files: dict[tuple[str, Keys], Cells] = {}

    def spelling(self, key: str) -> str:
        """One spelling for each key, so that the methods can compare keys as text."""
        return self._spellings.setdefault(read_code(key), key)

    def table(self, name: str) -> Table:
        if name not in self.plan.tables:
            hint = suggestion(name, self.plan.tables)
            raise ReviewError(f"{self.plan.label} has no table {name}.{hint}")
        return self.plan.tables[name]

    def resolve(self, value: object, percent: bool = False) -> Cells:
        """A number, a reference, or a TOML table of either."""
        if isinstance(value, dict):
            cells: Cells = {}
            if not value:
                raise ReviewError("{} is empty, and must hold at least one figure.")
            if len(set(map(read_code, value))) < len(value):
                raise ReviewError(f"two of the keys {', '.join(value)} mean the same. Keep one.")
            for key, inner in value.items():
                found = self.resolve(inner, percent)
                cells |= {(self.spelling(key), *keys): cell for keys, cell in found.items()}
            if len(set(map(len, cells))) > 1:
                raise ReviewError(f"{', '.join(value)} must each hold figures under as many keys.")
            return cells
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise ReviewError(f"{value} is not a number, a reference or a {{table}} of them.")
        try:
            figure = read_number(value, POINT) if isinstance(value, str) else Decimal(value)
        except Unreadable:
            return self._referenced(str(value), percent)
        if percent and figure and "%" not in str(value):
            raise ReviewError(f'{value} must be written as a percentage in quotes, such as "+10%".')
        return {(): Cell(figure, percentage="%" in str(value))}

    def long_file(self, name: object, columns: object) -> Cells:
        """A CSV file with a row for each cell. `columns` names its two keys and its figure."""
        if not (isinstance(name, str) and name.lower().endswith(_ENDINGS)):
            raise ReviewError(f"{name} must be the name of a CSV file, since `columns` is given.")
        if not (isinstance(columns, list) and len(columns) == 3):
            raise ReviewError(f'columns is {columns}. Name three, as ["year", "age", "paid"].')
        headings = tuple(map(str, columns))
        sheet = self._sheet(name, headings)
        found = []
        for heading in headings:
            if (at := sheet.column(heading)) is None:
                hint = suggestion(heading, sheet.header.cells)
                raise ReviewError(f"{name} has no {heading}.{hint}")
            found.append(at)
        *key_columns, column = found
        cells: Cells = {}
        for line, texts in sheet.rows:
            keys = tuple(self.spelling(_plain_date(texts[at], sheet.style)) for at in key_columns)
            if not all(keys) or keys in cells:
                twice = f"{', '.join(keys)} is given twice. Keep one."
                message = (
                    twice if all(keys) else f"This row needs {listing(headings[:2], last='and')}."
                )
                raise ReviewError(f"\n{Problem(message, sheet.span(line))}")
            cells[keys] = _cell(texts[column], sheet.span(line, column), sheet.style)
        _check_usable(name, cells, percent=False)
        return cells

    def _referenced(self, text: str, percent: bool) -> Cells:
        name, picks = split_reference(text)
        cells = self._whole(name, picks)
        depth = len(next(iter(cells)))
        if len(picks) > depth:
            raise ReviewError(f"{text} gives {len(picks)} keys, and {name} has {depth}.")
        for level, pick in enumerate(picks):
            if pick != EVERY:
                known = {keys[level] for keys in cells}
                wanted = self.spelling(pick)
                if wanted not in known:
                    hint = suggestion(pick, known)
                    if level and name.lower().endswith(_ENDINGS):
                        hint += " A file's first column holds its keys, and the others its figures."
                    raise ReviewError(f"{name} has no {pick}.{hint}")
                cells = {keys: cell for keys, cell in cells.items() if keys[level] == wanted}
        _check_usable(name, cells, percent)
        if not figures_in(cells):
            raise ReviewError(f"{text} is blank, and must hold a figure.")
        kept = [at for at in range(depth) if at >= len(picks) or picks[at] == EVERY]
        return {tuple(keys[at] for at in kept): cell for keys, cell in cells.items()}

    def _whole(self, name: str, picks: list[str]) -> Cells:
        if name.lower().endswith(_ENDINGS):
            headings = tuple(pick for pick in picks[1:] if pick != EVERY)
            if (name, headings) not in self._files:
                self._files[name, headings] = self._cells(self._sheet(name, headings))
            return self._files[name, headings]
        found: dict[Keys, Decimal | None]
        percentage = False
        if name.startswith(f"{MANUAL}."):
            if not (found := cells_of(self.table(name.removeprefix(f"{MANUAL}.")))):
                raise ReviewError(f"{name} has no column of numbers.")
        else:
            result = name.removeprefix("indicated ").strip()
            results = self.selected if result == name else self.indicated
            if result not in results:
                raise ReviewError(
                    f"{name} is not a number, a CSV file, {MANUAL}.TABLE or the result of a step "
                    f"above.{suggestion(result, results)}"
                )
            self.used.add(name)
            found = dict(results[result])
            percentage = result in self.changes
        return {
            tuple(map(self.spelling, keys)): Cell(each, percentage=percentage)
            for keys, each in found.items()
        }

    def _sheet(self, name: str, headings: Keys) -> Sheet:
        problems = Problems()
        nowhere = Span(self.folder.shown(name), 1, 1, 0)
        try:
            self.folder.read(name, limits.TABLE_FILE_BYTES)  # its own errors need no excerpt
            sheet = read_sheet(s.Cells(s.Word(name, nowhere), ()), self.folder, headings, problems)
            problems.raise_any()
        except ManualError as error:
            raise ReviewError(str(error).rsplit("\n\n", 1)[0]) from None
        assert sheet
        if len(sheet.header.cells) < 2 or not sheet.rows:
            raise ReviewError(f"{sheet.file} needs a column of keys, then columns of figures.")
        return sheet

    def _cells(self, sheet: Sheet) -> Cells:
        def key_at(text: str, line: int, column: int, taken: list[str]) -> str:
            key = self.spelling(_plain_date(text, sheet.style))
            if not key or key in taken:
                message = f"{text} is given twice. Keep one." if key else "This row needs a key."
                raise ReviewError(f"\n{Problem(message, sheet.span(line, column))}")
            taken.append(key)
            return key

        columns: list[str] = []
        rows: list[str] = []
        for column, text in enumerate(sheet.header.cells[1:], 1):
            key_at(text, sheet.header.line, column, columns)
        cells: Cells = {}
        for line, texts in sheet.rows:
            row = key_at(texts[0], line, 0, rows)
            for column, (name, text) in enumerate(zip(columns, texts[1:], strict=True), 1):
                cells[row, name] = _cell(text, sheet.span(line, column), sheet.style)
        return cells


def _check_usable(name: str, cells: Cells, percent: bool) -> None:
    for keys, (figure, span, complaint, percentage) in cells.items():
        if percent and span and figure and abs(figure) >= 1 and not percentage:
            complaint = f"{figure} would be {figure:%}. Write a change with its % sign."
        if complaint and span:
            raise ReviewError(f"{indexed(name, keys)} cannot be used.\n{Problem(complaint, span)}")


def _cell(text: str, span: Span, style: Style) -> Cell:
    try:
        figure = None if is_blank(text) else read_number(text, style)
    except Unreadable as error:
        return Cell(None, span, f"{text[:80]!r} {str(error) or 'is not a number'}.")
    return Cell(figure, span, percentage="%" in text)


def _plain_date(text: str, style: Style) -> str:
    """Only the file knows whether its dates have the day first."""
    if _DATE.fullmatch(text):
        with suppress(Unreadable):
            return str(read_date(text, style))
    return text
