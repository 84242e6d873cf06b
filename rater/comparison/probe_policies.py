"""Makes up the policies that `probes` works out under two editions.

`rater diff` lists what changed between two editions of a manual. To check that list, it tries
made-up policies under both, and looks for a difference that the list does not explain.

A *probe* is one such policy: a list of rows, each of one *risk*, such as a car or a driver.

Each input takes the values that either edition lists for it: its choices, the keys of its tables,
the ends and middles of their bands, and both sides of each figure that it is compared with. An
input that may be blank sometimes is. With `age` looked up in `16-24` and `25+`, a probe may be:

    [{"risk": "driver", "age": "24"}, {"risk": "driver", "age": "25"}]

The values are dealt like cards, so that each is used before any comes again. The same two editions
always get the same probes.
"""

import random
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from rater.manual.derived.domains import Choice, thresholds
from rater.manual.derived.guesses import likely_values
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.reading.numbers import EXACT, scaled

_MOST_ROWS_OF_A_RISK = 2
_BLANK_SHARE = 0.25  # of the cells of an input that may be blank

# The cells of each row, by the names of its inputs, and under `risk` the row's kind.
ProbePolicy = list[dict[str, str]]


def probe_policies(old: Plan, new: Plan, count: int) -> Iterator[ProbePolicy]:
    """Yield `count` policies, which have one or two rows of each risk that both editions know."""
    dealer = _Dealer([old, new])
    inputs_by_risk = {
        name: old.risks[name].inputs | risk.inputs
        for name, risk in new.risks.items()
        if name in old.risks
    }
    if not inputs_by_risk:
        return
    policy_inputs = old.policy.inputs | new.policy.inputs
    for number in range(count):
        policy_cells = dealer.cells(policy_inputs)
        yield [
            {"risk": risk} | policy_cells | dealer.cells(inputs) | dealer.identifiers(risk, row)
            for risk, inputs in inputs_by_risk.items()
            for row in range(1 + number % _MOST_ROWS_OF_A_RISK)
        ]


class _Dealer:
    """A source of cells for the inputs of some editions. Inputs of one name share their values."""

    def __init__(self, plans: list[Plan]) -> None:
        self._random = random.Random(0)
        self._texts: dict[str, dict[str, None]] = {}  # each is an ordered set
        self._undealt: dict[str, list[str]] = {}
        # The risk and the name of each input that other rows refer to. An input that is declared as
        # `key of driver.id` has ("driver", "id") as its `refers_to`.
        self._identifiers: set[tuple[str, str]] = set()
        for plan in plans:
            # `thresholds` gives the figures that the rules compare each input with, as 25 in `age <
            # 25`. `likely_values` gives the values that the manual lists for each, with guesses
            # where it lists too few. Each choice is one value or a range.
            compared_with = thresholds(plan)
            for input_, choices in likely_values(plan).items():
                for threshold in compared_with[input_]:
                    # A range counts in the input's last place: 1.50 gives 149, 150 and 151.
                    units = scaled(threshold, input_.type.places or 0)
                    choices.append(range(units - 1, units + 2))
                texts = (text for choice in choices for text in _texts_of(choice, input_))
                self._texts.setdefault(input_.name, {}).update(dict.fromkeys(texts))
                if input_.refers_to:
                    self._identifiers.add(input_.refers_to)

    def cells(self, inputs: dict[str, Input]) -> dict[str, str]:
        """Return a cell for each input, apart from those that are left blank."""
        cells = {}
        for name, input_ in inputs.items():
            if not input_.required and self._random.random() < _BLANK_SHARE:
                continue
            if input_.refers_to:
                cells[name] = "1"  # Every risk has a first row, which `identifiers` calls "1".
            elif self._texts[name]:
                cells[name] = self._deal(name)
        return cells

    def identifiers(self, risk: str, row: int) -> dict[str, str]:
        """Return the cells by which other rows refer to a risk's row, which is counted from 0."""
        return {name: str(row + 1) for owner, name in sorted(self._identifiers) if owner == risk}

    def _deal(self, name: str) -> str:
        if not self._undealt.get(name):
            self._undealt[name] = list(self._texts[name])
            self._random.shuffle(self._undealt[name])
        return self._undealt[name].pop()


def _texts_of(choice: Choice, input_: Input) -> Iterator[str]:
    """Yield a listed value as a cell, or the ends and the middle of a listed run of values.

    A range counts in the input's last decimal place or, for a date, in days as `toordinal` does.
    """
    if not isinstance(choice, range):
        yield show(choice)
        return
    last = choice.stop - 1
    for units in (choice.start, (choice.start + last) // 2, last):
        if input_.type.kind == "date":
            yield date.fromordinal(units).isoformat()
        else:
            yield show(Decimal(units).scaleb(-(input_.type.places or 0), EXACT))
