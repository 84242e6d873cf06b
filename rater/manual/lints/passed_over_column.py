"""Warns of a column that is passed over as text, though it seems to bear on the premium.

    | item   | class | charge   |
    | towing | 7003  | $40 each |
    | rental | 7004  | Included |
    | glass  | 7005  | 25       |

A column that is mostly words or blanks is taken for a description. Here that leaves `class` as the
only figures, so glass would cost 7005. A passed-over column is doubted if it holds an amount, a
date or a referral, if it has a rare remark beside a price of zero, or if it is headed by an input's
name. So is one under a heading such as `500` in a *grid*, a table whose headings are the values of
a key. A cell that a `means` clause names is *confirmed*, and is left alone.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.shapes import Shape, shape_of
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.cells import Sheet
from rater.manual.tables.looks import is_like_a_figure
from rater.manual.tables.survey.naming import column_name
from rater.reading.words import heading

# A number alone, a number for each of something, or an amount of money or a percentage anywhere.
_AMOUNT = re.compile(
    r"^[-+]?[\d,]*\.?\d+( ?(each|ea|per|flat)\b.*| ?/ ?[a-z].*)?$|^[-+]?\d*\.\d+ |[$€£] ?\d|\d ?%",
    re.IGNORECASE,
)
# Such as "Refer to company", but not "Refer to Rule 12".
_REFERRAL = re.compile(r"\D*\brefer\b\D*", re.IGNORECASE)
_ZERO = re.compile(r"[$€£ ]*0*[.,]?0+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d\d(\d\d)?")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield at most one warning for each column that is passed over."""
    inputs = {heading(name) for name in manual.plan.input_names()}
    for sheet in manual.sheets():
        for column in sheet.layout.text_columns:
            warning = _by_heading(sheet, column, inputs) or _by_cells(sheet, column)
            if warning:
                yield warning


def _by_heading(sheet: Sheet, column: int, inputs: set[str]) -> Problem | None:
    """Doubt a column that is headed as a key would be."""
    name = sheet.header.cells[column]
    if (sheet.header.line, column) in sheet.confirmed:
        return None
    # In `Limit | 100 | 200` over `Factor | 1.0 | 1.2`, the first column only labels the two rows.
    is_label = column == 0 and len(sheet.rows) == 1 and set(sheet.layout.key_columns) == {None}
    if sheet.layout.is_grid and shape_of(name) is Shape.NUMBERED:
        message = (
            f"The column {name} holds no figure, so it is passed over, and {name} has no price. "
            'Say what its words mean, as in "Included" means 0.'
        )
    elif heading(name) in inputs and not is_label:
        message = (
            f"The column {name} is passed over, so each row applies whatever a risk's {name} is. "
            f"To look the table up by it, make it a key.{_as_result(sheet, column)}"
        )
    else:
        return None
    return Problem(f"{message} {confirmation(name)}", sheet.span(sheet.header.line, column))


def _by_cells(sheet: Sheet, column: int) -> Problem | None:
    """Doubt a column at its first cell that bears on a price, unless its heading is confirmed."""
    name = sheet.header.cells[column]
    if (sheet.header.line, column) in sheet.confirmed:
        return None
    remarks_are_rare = 2 * sum(bool(cells[column]) for _, cells in sheet.rows) <= len(sheet.rows)
    for line, cells in sheet.rows:
        text = cells[column]
        if not text or (line, column) in sheet.confirmed:
            continue
        is_free = all(_ZERO.fullmatch(cells[figure]) for figure in sheet.layout.figure_columns)
        if _DATE.fullmatch(text):
            message = (
                f"The column {name} is passed over, so this row applies on every day, whatever "
                f"{text} means. Make the column a key, or put the row in a dated edition."
            )
        elif _AMOUNT.search(text) and _is_figures_and_blanks(sheet, column):
            message = (
                f"The column {name} is mostly blank, so it is passed over, and {text[:80]!r} is "
                'never charged. If a blank has no price, add "" means refer to the table.'
                f"{_as_result(sheet, column)}"
            )
        elif _AMOUNT.search(text):
            message = (
                f"The column {name} is mostly words, so it is passed over, and {text[:80]!r} is "
                'never charged. If it holds prices, say what its words mean, as in "Included" '
                "means 0."
            )
        elif _REFERRAL.fullmatch(text) or (is_free and remarks_are_rare):
            message = (
                f"The column {name} is passed over, so this row is priced whatever {text[:80]!r} "
                "means. If it has no price, write refer in place of its figure."
            )
        else:
            continue
        return Problem(f"{message} {confirmation(name)}", sheet.span(line, column))
    return None


def _is_figures_and_blanks(sheet: Sheet, column: int) -> bool:
    """Tell whether a column would be mostly figures, but for its blanks."""
    texts = [cells[column] for _, cells in sheet.rows if cells[column]]
    return 2 * sum(map(is_like_a_figure, texts)) > len(texts)


def _as_result(sheet: Sheet, column: int) -> str:
    """Return a sentence on how to read a column as codes that the table gives, if it can be."""
    name = column_name(sheet.header.cells[column])
    if name is None or sheet.layout.is_grid or not sheet.rows[0].cells[column]:
        return ""
    has_blanks = not all(cells[column] for _, cells in sheet.rows)
    filling = ", and `fill down` if a blank repeats the code above" if has_blanks else ""
    return (
        f" If it holds codes that the table gives, add `gives {name}: code` after the keys"
        f"{filling}. Each lookup then names its column, as in .{name}."
    )
