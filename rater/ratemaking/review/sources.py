"""Resolves the numbers and references in a review to the figures that they stand for.

A *review* works out a manual's next rates from loss experience. Its `selections.toml` names the
ratemaking methods to run and the cells of the manual to revise.

Wherever `selections.toml` needs figures, it may give any of these:

    11.34 or "+10%"                     a number
    { a = 1, b = "..." }                figures by key, each given in any of these ways
    "years.csv"                         a file in the review's folder, by row and column
    "manual.base"                       a table of the present edition, by its keys and column
    "um.indication.change"              a result of an earlier step, as the actuary selected it
    "indicated um.indication.change"    the same result as it was computed

A reference may end in *picks*, one for each level of keys. A pick keeps only the figures under that
key, and removes that level. `*` keeps the level whole. So `"years.csv[*, losses]"` is the column
of losses by year.

One `Sources` serves a whole review. Each *step*, or call of a ratemaking method, reads its
arguments from it and records its results in it. The `[tables]` and `[summary]` headings then read
from it too. What they get is `Cells`: each figure, with how it was written, under a tuple of keys.
A lone figure is under `()`. `Flat` is the same with bare figures: `{("2023",): Decimal(1500)}`.
"""

import re
from collections.abc import Mapping
from decimal import Decimal

from rater.errors import suggestion
from rater.manual.editions.files import Files
from rater.manual.plan import Plan
from rater.manual.tables.table import GRID_COLUMN, Table
from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import Flat, Keys
from rater.ratemaking.review.cells import Cell, Cells, check_usable, figures_in
from rater.ratemaking.review.experience import ExperienceFiles, is_file_name
from rater.ratemaking.review.selections import MANUAL, TomlTable
from rater.reading.numbers import POINT, Unreadable, read_number
from rater.reading.words import read_code

WILDCARD = "*"
# A name, and then any picks in square brackets: `years.csv[*, losses]`.
_REFERENCE = re.compile(r"(?P<name>[^\[\]]+)(?:\[(?P<picks>[^\[\]]+)\])?")


def split_reference(text: str) -> tuple[str, list[str]]:
    """Split a reference into its name and its picks.

    >>> split_reference("years.csv[*, losses]")
    ('years.csv', ['*', 'losses'])
    """
    match = _REFERENCE.fullmatch(text.strip())
    if not match:
        raise ReviewError(
            f"{text!r} is neither a number nor a reference such as file.csv[*, name]."
        )
    picks = match["picks"].split(",") if match["picks"] else []
    return match["name"].strip(), [pick.strip() for pick in picks]


def table_figures(table: Table) -> dict[Keys, Decimal | None]:
    """Return the cells in the number columns of a manual's table, with None for any non-number.

    Each is under its row's keys and then its column's name. A grid, whose headings are the values
    of a key, has only one column of figures, so there the column's name is left off.
    """
    is_grid = list(table.columns) == [GRID_COLUMN]
    figures: dict[Keys, Decimal | None] = {}
    for row in table.rows:
        for (column, column_type), value in zip(table.columns.items(), row.cells, strict=True):
            if column_type.kind == "number":
                keys = row.keys if is_grid else (*row.keys, column)
                figures[keys] = value if isinstance(value, Decimal) else None
    return figures


class Sources:
    """Everything that a review can refer to: its files, the manual, and the results so far.

    Attributes:
        plan: The present edition, checked and with its tables loaded.
        files: The reader of the review's CSV files.
        indicated: The results as computed, by `section.step.result`.
        selected: The same results, with the actuary's selections laid over them.
        used_results: The references to results that have been read, without their picks. One that
            starts with `indicated` keeps that word, so it does not count as use of a selection.
    """

    def __init__(self, folder: Files, plan: Plan) -> None:
        self.plan = plan
        self.files = ExperienceFiles(folder, self.spelling)
        self.indicated: dict[str, Flat] = {}
        self.selected: dict[str, Flat] = {}
        self.used_results: set[str] = set()
        self._percent_results: set[str] = set()
        self._first_spellings: dict[str, str] = {}

    def spelling(self, key: str) -> str:
        """Return a key as the review first spelt it, so that the methods can compare keys as text.

        Keys are the same if `read_code` makes them so. It ignores case and spacing, and takes a
        number by its value, so that `021` is `21`.
        """
        return self._first_spellings.setdefault(read_code(key), key)

    def table(self, name: str) -> Table:
        """Return a table of the present edition, or raise `ReviewError` if it has none such."""
        if name not in self.plan.tables:
            hint = suggestion(name, self.plan.tables)
            raise ReviewError(f"{self.plan.label} has no table {name}.{hint}")
        return self.plan.tables[name]

    def record(self, name: str, indicated: Flat, selections: Flat, is_percent: bool) -> None:
        """Make a step's result available to later references, as `section.step.result`."""
        self.indicated[name] = indicated
        self.selected[name] = indicated | selections
        if is_percent:
            self._percent_results.add(name)

    def resolve(self, value: object, wants_percent: bool = False) -> Cells:
        """Return the cells that a value in `selections.toml` stands for.

        Args:
            value: A number, a reference, or a TOML table of either.
            wants_percent: Whether the figures are changes or trends. A number other than 0 must
                then be written with its % sign, so that 5 cannot be taken for 500%. A cell of a
                CSV file needs the sign only if it is 1 or more, or -1 or less.
        """
        if isinstance(value, dict):
            return self._resolve_by_key(value, wants_percent)
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise ReviewError(f"{value} is not a number, a reference or a {{table}} of them.")
        try:
            figure = read_number(value, POINT) if isinstance(value, str) else Decimal(value)
        except Unreadable:
            return self._resolve_reference(str(value), wants_percent)
        has_percent_sign = "%" in str(value)
        if wants_percent and figure and not has_percent_sign:
            raise ReviewError(f'{value} must be written as a percentage in quotes, such as "+10%".')
        return {(): Cell(figure, is_percentage=has_percent_sign)}

    def _resolve_by_key(self, values: TomlTable, wants_percent: bool) -> Cells:
        """Resolve each value of a TOML table, and put its key in front of the value's own keys."""
        if not values:
            raise ReviewError("{} is empty, and must hold at least one figure.")
        distinct_keys = {read_code(key) for key in values}
        if len(distinct_keys) < len(values):
            raise ReviewError(f"two of the keys {', '.join(values)} mean the same. Keep one.")
        cells: Cells = {}
        for key, value in values.items():
            for inner_keys, cell in self.resolve(value, wants_percent).items():
                keys = (self.spelling(key), *inner_keys)
                cells[keys] = cell
        depths = {len(keys) for keys in cells}
        if len(depths) > 1:
            raise ReviewError(f"{', '.join(values)} must each hold figures under as many keys.")
        return cells

    def _resolve_reference(self, reference: str, wants_percent: bool) -> Cells:
        """Return the cells that a reference picks, under the keys that its picks leave open."""
        name, picks = split_reference(reference)
        cells = self._all_cells(name, picks)
        depth = len(next(iter(cells)))
        if len(picks) > depth:
            raise ReviewError(f"{reference} gives {len(picks)} keys, and {name} has {depth}.")
        picked = {level: pick for level, pick in enumerate(picks) if pick != WILDCARD}
        for level, pick in picked.items():
            cells = self._pick(name, cells, level, pick)
        # Only the picked cells are refused for being unreadable or for lacking a % sign, so a file
        # may have a column of remarks. Blank cells pass, unless every picked cell is blank.
        check_usable(name, cells, wants_percent)
        if not figures_in(cells):
            raise ReviewError(f"{reference} is blank, and must hold a figure.")
        open_levels = [level for level in range(depth) if level not in picked]
        return {tuple(keys[level] for level in open_levels): cell for keys, cell in cells.items()}

    def _pick(self, name: str, cells: Cells, level: int, pick: str) -> Cells:
        """Keep the cells whose key at that level is `pick`. `name` is their source, for errors."""
        known = {keys[level] for keys in cells}
        wanted = self.spelling(pick)
        if wanted not in known:
            hint = suggestion(pick, known)
            if level > 0 and is_file_name(name):
                hint += " A file's first column holds its keys, and the others its figures."
            raise ReviewError(f"{name} has no {pick}.{hint}")
        return {keys: cell for keys, cell in cells.items() if keys[level] == wanted}

    def _all_cells(self, name: str, picks: list[str]) -> Cells:
        """Return every cell of the file, the manual's table or the result that has this name.

        The picks select nothing here. They only help to find a file's row of headings. A result is
        noted in `used_results`, so that the exhibits can point out selections that nothing reads.
        """
        if is_file_name(name):
            picked_columns = tuple(pick for pick in picks[1:] if pick != WILDCARD)
            return self.files.read_wide(name, picked_columns)
        if name.startswith(f"{MANUAL}."):
            figures = table_figures(self.table(name.removeprefix(f"{MANUAL}.")))
            if not figures:
                raise ReviewError(f"{name} has no column of numbers.")
            return self._as_cells(figures, is_percentage=False)
        result = name.removeprefix("indicated ").strip()
        results = self.selected if result == name else self.indicated
        if result not in results:
            raise ReviewError(
                f"{name} is not a number, a CSV file, {MANUAL}.TABLE or the result of a step "
                f"above.{suggestion(result, results)}"
            )
        self.used_results.add(name)
        return self._as_cells(results[result], is_percentage=result in self._percent_results)

    def _as_cells(self, figures: Mapping[Keys, Decimal | None], is_percentage: bool) -> Cells:
        return {
            tuple(map(self.spelling, keys)): Cell(figure, is_percentage=is_percentage)
            for keys, figure in figures.items()
        }
