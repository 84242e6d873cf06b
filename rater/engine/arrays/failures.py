"""Keeps track of why rows fail while ops are worked out on whole columns, and words the reasons.

A row *fails* where it cannot be rated. Beside its values, an op therefore has *failures*: a whole
number for each row, which is 0 if the row does not fail there. None stands for all zeros.

A *site* is a place in the rules that can fail. When some rows reach one, `FailureLog.add` makes a
*note* of the site, the rows, and the values that its reason shows. A failure is the number of a
note, a position within that, and a last bit that is set if the row is invalid, and not referred:

    failure = (note * 2**32 + position) * 2 + is_invalid

Many failures never count, as they arise on a side of an `if` that their row does not take. Only
those that reach a row's total are worded, by `rater.engine.sites` and once for each distinct one.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.engine.arrays.cells import BatchCells
from rater.engine.integers.graph import FailureSite
from rater.engine.reasons import ELSEWHERE
from rater.engine.sites import SiteWording, repeated_cells
from rater.reading.numbers import Ambiguous

Failures = Array | None

_NOTE_SHIFT = 33
_POSITION_MASK = 2**32 - 1
_STATUSES = ("rated", "referred", "invalid")


def first_of(earlier: Failures, later: Failures) -> Failures:
    """Return each row's earlier failure, or else its later one."""
    if earlier is None or earlier is later:
        return later
    if later is None:
        return earlier
    return np.where(earlier, earlier, later)


def unless_all_zero(failures: Array) -> Failures:
    """Return None if no row fails, which spares later ops any work on failures."""
    return failures if np.count_nonzero(failures) else None


def is_invalid(failures: Array) -> Array:
    """Tell for each failure whether it makes its row invalid, and not referred."""
    return (failures & 1).astype(bool)


class _Note(NamedTuple):
    site: FailureSite
    shown: list[Array]
    rows: Array | None  # those of the batch, or None if each failure is a whole policy's


class FailureLog:
    """The notes of one block of rows.

    Attributes:
        notes: The notes by their numbers, from 1.
    """

    def __init__(self) -> None:
        self.notes: dict[int, _Note] = {}

    def add(self, site: FailureSite, shown: list[Array], rows: Array, of_policies: bool) -> Array:
        """Note that some rows of the batch reach a site, and return the failure of each.

        If `of_policies`, each row only stands for its policy, and is not itself at fault.
        """
        number = len(self.notes) + 1
        self.notes[number] = _Note(site, shown, None if of_policies else rows)
        first = (number << _NOTE_SHIFT) + (site.status == "invalid")
        return np.arange(first, first + 2 * len(rows), 2)


class Reasons:
    """The status and the reason of every row of a batch. A row is rated until it is `set`.

    Attributes:
        is_echo: Whether each row is unrated only because another row of its policy is.
        in_doubt: Whether some cell failed because it has two readings, as 03/04/2025 has.
    """

    def __init__(self, length: int, cells: BatchCells, wording: SiteWording) -> None:
        self.is_echo = np.zeros(length, bool)
        self.in_doubt = False
        self._cells = cells
        self._wording = wording
        self._status_numbers = np.zeros(length, np.uint32)
        self._reason_numbers = np.zeros(length, np.uint32)
        self._reasons: list[str | None] = [None]
        self._numbers: dict[tuple[FailureSite, tuple[object, ...]], int] = {}

    def set(self, rows: Array, failures: Array, log: FailureLog) -> None:
        """Give some rows of the batch the status and the reason of a failure each."""
        self._status_numbers[rows] = 1 + is_invalid(failures)
        note_numbers = failures >> _NOTE_SHIFT
        for number in np.unique(note_numbers).tolist():
            note = log.notes[number]
            has_note = note_numbers == number
            positions = (failures[has_note] >> 1) & _POSITION_MASK
            their_rows = rows[has_note]
            self._reason_numbers[their_rows] = self._word(note, positions)
            if note.rows is not None:
                self.is_echo[their_rows] = note.rows[positions] != their_rows

    def _word(self, note: _Note, positions: Array) -> list[int]:
        """Return the number of the reason for each of some positions in a note."""
        # A value that all rows share is an array of one item, which "clip" takes for every row.
        columns = dict(enumerate(each.take(positions, mode="clip").tolist() for each in note.shown))
        for place, input_ in repeated_cells(note.site).items():
            assert note.rows is not None  # The policy itself has no cells.
            columns[place] = self._cells.as_written(input_, note.rows[positions])
        failures = zip(*columns.values(), strict=True) if columns else [()] * len(positions)
        return [self._reason_number(note.site, shown) for shown in failures]

    def _reason_number(self, site: FailureSite, shown: tuple[object, ...]) -> int:
        number = self._numbers.get((site, shown))
        if number is None:
            cause = self._wording.cause(site, shown)
            self.in_doubt |= isinstance(cause, Ambiguous)
            number = len(self._reasons)
            self._reasons.append(str(cause))
            self._numbers[site, shown] = number
        return number

    def columns(self) -> tuple[pl.Series, pl.Series]:
        """Return the column of statuses and that of reasons."""
        reasons = pl.Series(self._reasons, dtype=pl.String)
        numbers = self._reason_numbers
        if self.is_echo.any():
            numbers = np.where(self.is_echo, numbers + len(reasons), numbers)
            reasons = pl.concat([reasons, ELSEWHERE + reasons])
        return pl.Series(_STATUSES).gather(self._status_numbers), reasons.gather(numbers)
