"""The cells in which a review carries its figures, so that each remembers where it came from.

A *review* works out a manual's next rates from loss experience. It passes figures, such as losses
by year from a CSV file, through a chain of ratemaking methods.

`Sources.resolve` turns every number or reference in a review into `Cells`. A ratemaking method gets
only the bare figures. If it then complains of one, the review finds the cell under the same keys,
and shows the user that line of the CSV file.
"""

from decimal import Decimal
from typing import NamedTuple

from rater.language.source import Problem, Span
from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.figures.nesting import Flat, Keys, indexed


class Cell(NamedTuple):
    """A figure, and what is known of how it was written.

    Attributes:
        figure: The number, or None if the cell is blank or unreadable.
        span: Where the cell stands, if it is in a CSV file.
        complaint: Why the cell is unreadable. This is an error only if the cell is used, so that
            a file may have a column of remarks.
        is_percentage: Whether it was written with a % sign, or is a change that a step computed.
    """

    figure: Decimal | None
    span: Span | None = None
    complaint: str = ""
    is_percentage: bool = False


Cells = dict[Keys, Cell]  # a lone figure is under the empty tuple


def figures_in(cells: Cells) -> Flat:
    """Return the bare figures, leaving out the cells that have none."""
    return {keys: cell.figure for keys, cell in cells.items() if cell.figure is not None}


def check_usable(file: str, cells: Cells, wants_percent: bool) -> None:
    """Refuse a cell of a CSV file that is unreadable, or that seems to lack its % sign.

    Where a change or a trend is wanted, a file may give 0.05 or 5%. A bare 5 is refused.
    """
    for keys, cell in cells.items():
        if cell.span is None:
            continue
        complaint = cell.complaint
        if wants_percent and not cell.is_percentage and cell.figure and abs(cell.figure) >= 1:
            complaint = f"{cell.figure} would be {cell.figure:%}. Write a change with its % sign."
        if complaint:
            problem = Problem(complaint, cell.span)
            raise ReviewError(f"{indexed(file, keys)} cannot be used.\n{problem}")


def error_in_file(message: str, span: Span) -> ReviewError:
    """Make an error that quotes a file. It starts on a new line, to follow the name of the step."""
    return ReviewError(f"\n{Problem(message, span)}")
