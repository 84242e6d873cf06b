"""Reads the rows of a policy into the lists of slots that the generated quote function takes.

That function works on whole numbers, so each value is read and then encoded. `slots` gives every
input a *slot*, its position in the list. Slot 0 has the number of the row's risk.

    {"class_factor": "1.15", "pd_limit": "$50,000"}   ->   [0, ..., 1150, ..., 50000, ...]

Reading a value takes far longer than rating it. So each input remembers the *spellings*, or values
as they were written, that it has met, and most cells cost the quoter one look in a dict.

A value is *plain* if it can be read and is not *doubtful*, which means that it may deserve a
warning. `read_plain` is the quick way, for rows whose names are exact and whose values are plain.
`read_any` takes any value, and says what it met.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from msgspec import Struct

from rater.engine.integers.encoding import encode
from rater.engine.interpreter import Cells
from rater.engine.quote.folding import Slots
from rater.engine.quote.input_names import AsText, InputNames
from rater.engine.quote.slots import SPARE_SLOT
from rater.engine.quote.source import Compiled
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import Code, Value
from rater.reading.numbers import Style, Unreadable

_Encoded = int | Code | None  # None is a blank
# By an input's name, the tests of whether a value of it may deserve a warning.
Doubts = Mapping[str, Sequence[Callable[[Value], bool]]]

# These bound the memory that each input's spellings can take.
_MOST_SPELLINGS = 20_000
_LARGEST_SPELLING = 128  # bytes
_LONGEST_ZERO_OR_ONE = len("False")


class _Unreadable(int):
    """The type of `UNREADABLE`."""


# The slot of a value that cannot be read. It counts as 0, so that formulas can go on past it.
UNREADABLE = _Unreadable()


class _Spellings(dict[object, _Encoded]):
    """One input's plain values, encoded, by how they were written. Any other raises KeyError.

    It reads a new spelling when it is asked for one.
    """

    def __init__(
        self, input_: Input, style: Style, doubts: Sequence[Callable[[Value], bool]] = ()
    ) -> None:
        self._input = input_
        self._doubts = doubts
        self._style = style
        self._zeros_and_ones: dict[tuple[type, str], _Encoded] = {}

    def __missing__(self, raw: object) -> _Encoded:
        if raw in (0, 1) and self._input.type.kind != "yes_no":
            return self._zero_or_one(raw)
        encoded = self._read(raw)
        if self._can_remember(raw):
            if len(self) >= _MOST_SPELLINGS:
                self.clear()
            self[raw] = encoded
        return encoded

    def _zero_or_one(self, raw: object) -> _Encoded:
        """Read a value that equals 0 or 1, and remember it under its type and its text.

        As a plain key of a dict, False would be taken for a deductible of 0.
        """
        text = str(raw)
        if len(text) > _LONGEST_ZERO_OR_ONE:
            return self._read(raw)
        key = (type(raw), text)
        if key not in self._zeros_and_ones:
            self._zeros_and_ones[key] = self._read(raw)
        return self._zeros_and_ones[key]

    def _can_remember(self, raw: object) -> bool:
        if sys.getsizeof(raw) > _LARGEST_SPELLING:
            return False
        if self._input.verbatim:
            # 21 and 21.00 are one key, so an output would show whichever was quoted first.
            return raw is None or isinstance(raw, str)
        return type(raw) is not AsText  # Each of those equals only itself, and is never met again.

    def _read(self, raw: object) -> _Encoded:
        # An Enum prints as its name. `nesting` must first replace it with its value.
        is_wrapped = isinstance(raw, Enum) and not isinstance(raw, str)
        encoded, is_doubtful = self.read_any(raw)
        if encoded is UNREADABLE or is_doubtful or is_wrapped:
            raise KeyError(raw)
        return encoded

    def read_any(self, raw: object) -> tuple[_Encoded, bool]:
        """Return the slot for any value, and whether the value is doubtful."""
        try:
            value = self._input.read(raw, self._style)
        except Unreadable:
            return UNREADABLE, False
        if value is None:
            return None, False
        encoded = encode(value, self._input.type)
        for is_doubtful in self._doubts:
            if is_doubtful(value):
                return encoded, True
        return encoded, False


class _Ignored:
    """Stands in for the spellings of a name that a risk has no use for. It reads nothing."""

    def __getitem__(self, raw: object) -> None:
        return None


_Reader = tuple[int, _Spellings | _Ignored]  # a slot, and what reads the values for it


class _RiskLayout(Struct):
    """How the rows of one risk are read.

    Attributes:
        blank_row: The slots of a row that has no values.
        readers: The reader for each name that a row may hold.
        verbatim_readers: A second reader for each code that an output shows just as it was written.
    """

    blank_row: Slots
    readers: dict[str, _Reader]
    verbatim_readers: list[tuple[str, _Reader]]


class ReadRows(NamedTuple):
    """The slots of a policy's rows, and what kinds of value were met in them."""

    slots: list[Slots]
    has_unreadable: bool  # If so, the policy has no premium, and only `diagnosis` can take it.
    has_doubtful: bool


class RowReader:
    """A reader of rows for one generated function, and one style of numbers and dates."""

    def __init__(
        self,
        plan: Plan,
        compiled: Compiled,
        names: InputNames,
        style: Style,
        doubts: Doubts | None = None,
    ) -> None:
        doubts = doubts or {}
        self.style = style
        self._plan = plan
        self._layouts: dict[object, _RiskLayout] = {}  # by what a row's `risk` cell holds
        for number, risk in enumerate(plan.risks):
            inputs = plan.inputs_of(risk)
            # Inputs of other risks are passed over, as a book's columns are.
            readers: dict[str, _Reader] = dict.fromkeys(names.exact, (SPARE_SLOT, _Ignored()))
            for name, input_ in inputs.items():
                spellings = _Spellings(input_, style, doubts.get(name, ()))
                readers[name] = (compiled.slots[input_], spellings)
            # Several risks may each have such a copy of one name, and nothing says whose it is.
            verbatim_readers: list[tuple[str, _Reader]] = [
                (input_.name, (slot, _Spellings(input_, style)))
                for input_, slot in compiled.slots.items()
                if input_.verbatim and input_.name in inputs
            ]
            blank_row = [number, *compiled.empty_row]
            self._layouts[risk] = _RiskLayout(blank_row, readers, verbatim_readers)
        # A row of no known risk has the number after the last risk's, and its cells are not read.
        self._unknown_row: Slots = [len(plan.risks), *compiled.empty_row]
        if plan.default_risk:
            self._layouts[None] = self._layouts[plan.default_risk]

    def read_plain(self, rows: Sequence[Cells]) -> list[Slots] | None:
        """Return each row's slots, or None unless all names are exact and all values are plain.

        This runs for every quote, so it checks nothing beforehand.
        """
        slots_of_rows = []
        try:
            for cells in rows:
                risk = cells.get("risk")
                layout = self._layouts.get(risk) or self._layouts[self._plan.risk_of(risk)]
                readers = layout.readers
                slots = layout.blank_row.copy()
                for name, raw in cells.items():
                    slot, spellings = readers[name]
                    slots[slot] = spellings[raw]
                for name, (slot, spellings) in layout.verbatim_readers:
                    slots[slot] = spellings[cells.get(name)]
                slots_of_rows.append(slots)
        # These are for a name or a value that is not plain, a value such as a list that cannot be
        # the key of a dict, and an unknown risk.
        except (KeyError, TypeError, Unreadable):
            return None
        return slots_of_rows

    def read_any(self, rows: Sequence[Cells]) -> ReadRows:
        """Read rows whose names are exact, whatever their values are."""
        if slots_of_rows := self.read_plain(rows):
            return ReadRows(slots_of_rows, has_unreadable=False, has_doubtful=False)
        read_rows = [self._read_any_row(cells) for cells in rows]
        return ReadRows(
            [slots for slots, _, _ in read_rows],
            has_unreadable=any(has_unreadable for _, has_unreadable, _ in read_rows),
            has_doubtful=any(has_doubtful for _, _, has_doubtful in read_rows),
        )

    def _read_any_row(self, cells: Cells) -> tuple[Slots, bool, bool]:
        """Return a row's slots, whether any value is unreadable, and whether any is doubtful."""
        try:
            layout = self._layouts[self._plan.risk_of(cells.get("risk"))]
        except Unreadable:
            return self._unknown_row.copy(), True, False
        slots = layout.blank_row.copy()
        has_doubtful = False
        readers = [(name, layout.readers[name]) for name in cells]
        for name, (slot, spellings) in readers + layout.verbatim_readers:
            if isinstance(spellings, _Ignored):
                continue
            raw = cells.get(name)
            try:
                slots[slot] = spellings[raw]
            except (KeyError, TypeError):
                slots[slot], is_doubtful = spellings.read_any(raw)
                has_doubtful |= is_doubtful
        return slots, any(value is UNREADABLE for value in slots), has_doubtful
