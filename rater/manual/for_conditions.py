"""Holds an edition's `for` as values, so that it can be compared with a policy or another `for`.

A *condition* gives some inputs their *options*. An option is one value or a range, and a policy
meets the condition if each of those inputs has one of its options. A *case* is a condition with one
option for each input, such as one state.

    >>> from rater.manual.values import code
    >>> plains = Condition({"state": (code("OK"), code("KS"))})
    >>> [str(case) for case in plains.cases()]
    ['state OK', 'state KS']
    >>> plains.admits({"state": code(" ok ")}), plains.admits({"state": code("TX")})
    (True, False)
    >>> plains.admits({}) is None  # The state is not known.
    True
"""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import product

from msgspec import Struct

from rater.errors import listing
from rater.language.source import Problems
from rater.language.syntax import Requirement
from rater.manual.inputs import Input
from rater.manual.values import Value, read_value, show
from rater.reading.numbers import POINT, Unreadable


class Between(Struct, frozen=True):
    """The numbers or dates from one to another, with both included."""

    low: Decimal | date
    high: Decimal | date

    def __contains__(self, value: Value) -> bool:
        if isinstance(value, date) and isinstance(self.low, date) and isinstance(self.high, date):
            return self.low <= value <= self.high
        if isinstance(self.low, Decimal) and isinstance(self.high, Decimal):
            return isinstance(value, Decimal) and self.low <= value <= self.high
        return False


Option = Value | Between


class Condition(Struct):
    """The options of each input that a `for` compares. With none, it admits every policy."""

    options: dict[str, tuple[Option, ...]]

    def __str__(self) -> str:
        return " and ".join(
            f"{name} {listing([_shown(option) for option in options])}"
            for name, options in self.options.items()
        )

    def admits(self, values: Mapping[str, Value]) -> bool | None:
        """Tell whether a policy meets it. The answer is None if that turns on a missing value."""
        for name, options in self.options.items():
            if name in values and not any(_holds(option, values[name]) for option in options):
                return False
        return True if self.options.keys() <= values.keys() else None

    def cases(self) -> Iterator["Condition"]:
        """Yield each combination of one option for every input."""
        for combination in product(*self.options.values()):
            pairs = zip(self.options, combination, strict=True)
            yield Condition({name: (option,) for name, option in pairs})

    def covers(self, case: "Condition") -> bool:
        """Tell whether it admits every policy of a case."""
        return all(
            name in case.options
            and any(_holds(option, case.options[name][0]) for option in options)
            for name, options in self.options.items()
        )

    def overlap(self, other: "Condition") -> "Condition | None":
        """Return a case of the policies that meet both conditions, or None if there are none."""
        case = {name: options[:1] for name, options in (self.options | other.options).items()}
        for name in self.options.keys() & other.options.keys():
            ours = self.options[name]
            theirs = other.options[name]
            # Two options that overlap both hold the greater of their lowest values.
            shared = [
                lowest
                for lowest in map(_lowest, (*ours, *theirs))
                if any(_holds(option, lowest) for option in ours)
                and any(_holds(option, lowest) for option in theirs)
            ]
            if not shared:
                return None
            case[name] = (shared[0],)
        return Condition(case)


def options_of(requirement: Requirement, input_: Input, problems: Problems) -> tuple[Option, ...]:
    """Read the values in a requirement as an input does, and report any that it does not take."""
    values = []
    for word in requirement.values:
        try:
            value = read_value(word.text, input_.type.kind, POINT)
            # The ends of a range may lie beyond what the input takes.
            values.append(value if requirement.is_range else input_.admit(value))
        except Unreadable:
            message = f"{input_.name} is never {word.text}: the manual takes {input_.allowed()}."
            problems.add(message, word.span)
            return ()
    if not requirement.is_range:
        return tuple(values)
    low, high = values
    if not isinstance(low, Decimal | date) or not isinstance(high, Decimal | date):
        problems.add("Only numbers and dates have a range. List the values.", requirement.test.span)
        return ()
    if low not in Between(low, high):
        problems.add("This range runs backwards. Put the lower end first.", requirement.test.span)
    return (Between(low, high),)


def _holds(option: Option, inner: Option) -> bool:
    """Tell whether an option takes in a value, or all of a range."""
    if not isinstance(option, Between):
        return option == inner
    if isinstance(inner, Between):
        return inner.low in option and inner.high in option
    return inner in option


def _lowest(option: Option) -> Value:
    return option.low if isinstance(option, Between) else option


def _shown(option: Option) -> str:
    if isinstance(option, Between):
        return f"{show(option.low)} to {show(option.high)}"
    return show(option)
