"""A sheet of an Excel workbook, as the rows of a table."""

import re
from pathlib import Path

from rater import limits
from rater.errors import BookError, ManualError, listing, suggestion
from rater.reading.words import damage_in
from rater.reading.workbooks.xlsx import Xlsx


def read_cells(path: Path, file: str, title: str | None) -> tuple[str, list[list[str]]]:
    """The sheet's title, and rows of one width. What is in merged cells stands in each of them."""
    try:
        workbook = Xlsx(path, file)
        title = _chosen(workbook, title)
        rows, size = [], 0
        for cells in workbook.rows(title):
            if (size := size + len(cells) + 1) > limits.TABLE_CELLS:
                raise ManualError(
                    f"{file} has more than the limit of {limits.TABLE_CELLS:,} cells."
                )
            # The reader pads 1.125 to settle a book's decimal mark, which a table does not need.
            rows.append([re.sub(r"^(-?\d+\.\d\d[1-9])0$", r"\1", (c or "").strip()) for c in cells])
        merged = workbook.layout(title).merged
    except BookError as error:
        raise ManualError(str(error)) from None
    width = max(map(len, rows), default=0)
    if width > limits.COLUMNS:
        raise ManualError(f"{file} has more than the limit of {limits.COLUMNS:,} columns.")
    for number, row in enumerate(rows, 1):
        row += [""] * (width - len(row))
        for cell in row:
            if damage := damage_in(cell):
                raise ManualError(f"{file}, sheet {title!r}, row {number}: {cell[:40]!r} {damage}.")
    for top, left, bottom, right in merged:
        for row in rows[top : bottom + 1] if left < width else ():
            if any(row[:left] + row[right + 1 :]):  # a title across the page stays one cell
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])
    return title, rows


def _chosen(workbook: Xlsx, title: str | None) -> str:
    visible = [name for name, is_visible in workbook.titles.items() if is_visible]
    if title is None and len(visible) != 1:
        options = listing([f'sheet "{name}"' for name in workbook.titles])
        raise ManualError(f"{workbook.name} has several sheets. Follow its name with {options}.")
    if title is not None and title not in workbook.titles:
        hint = suggestion(title, workbook.titles)
        raise ManualError(f"{workbook.name} has no sheet {title!r}.{hint}")
    return title or visible[0]
