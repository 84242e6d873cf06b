"""Reads one row of a policy into the list of slots that the generated quote function takes.

That function works on whole numbers, so each value is read and then encoded. `source` gives every
input a *slot*, its position in the list. Slot 0 has the number of the row's risk.

    {"class_factor": "1.15", "pd_limit": "$50,000"}   ->   [0, ..., 1150, ..., 50000, ...]

Reading a value takes far longer than rating it. So each input remembers the *spellings*, or values
as they were written, that it has met, and most cells cost the quoter one look in a dict.
"""

import sys
from collections.abc import Callable, Mapping, Sequence

from msgspec import Struct

from rater.engine.integers.encoding import encode
from rater.engine.interpreter import Cells
from rater.engine.quote.folding import Slots
from rater.engine.quote.input_names import AsText, InputNames
from rater.engine.quote.source import SPARE_SLOT, Compiled
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import Code, Value
from rater.reading.numbers import Style

_Encoded = int | Code | None  # None is a blank
# By an input's name, the tests of whether a value of it may deserve a warning.
Doubts = Mapping[str, Sequence[Callable[[Value], bool]]]

# These bound the memory that each input's spellings can take.
_MOST_SPELLINGS = 20_000
_LARGEST_SPELLING = 128  # bytes
_LONGEST_ZERO_OR_ONE = len("False")


class Doubtful(KeyError):
    """The signal that a value may deserve a warning. Such a spelling is never remembered.

    It is a KeyError, like a name that is not spelt exactly, since both mean that the quoter must
    take more trouble over the policy.
    """


class _Spellings(dict[object, _Encoded]):
    """One input's encoded values by how they were written. It reads a new spelling when asked."""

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
        value = self._input.read(raw, self._style)
        if value is None:
            return None
        for is_doubtful in self._doubts:
            if is_doubtful(value):
                raise Doubtful
        return encode(value, self._input.type)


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
        if plan.default_risk:
            self._layouts[None] = self._layouts[plan.default_risk]

    def read(self, cells: Cells) -> Slots:
        """Return the slots of one row. This runs for every quote, so it checks nothing beforehand.

        Raises:
            Unreadable: A value, or the row's risk, is not one that the manual takes.
            KeyError: A name is not spelt exactly as an input is.
            Doubtful: A value meets one of the reader's `doubts`.
            TypeError: A value, such as a list, cannot be the key of a dict.
        """
        risk = cells.get("risk")
        layout = self._layouts.get(risk) or self._layouts[self._plan.risk_of(risk)]
        readers = layout.readers
        row = layout.blank_row.copy()
        for name, raw in cells.items():
            slot, spellings = readers[name]
            row[slot] = spellings[raw]
        for name, (slot, spellings) in layout.verbatim_readers:
            row[slot] = spellings[cells.get(name)]
        return row
