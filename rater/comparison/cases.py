"""Splits all policies into cases, within each of which a program treats them alike.

A *program* is a manual whose editions say whom they are `for`. That *condition* gives some inputs
their *options*, each a value or a range. A *case* has one option for each input, and is usually a
state. `rater diff`, `rater pages` and `rater show` go through a program case by case.

    conditions                                cases
    state TX; state OK or KS                  state TX; state OK; state KS
    vehicles 1 to 4; vehicles 3 to 9          vehicles 1 to 2; vehicles 3 to 4; vehicles 5 to 9
    state TX; channel web                     state TX; channel web; state TX and channel web

A case stands only for the policies that are in no narrower case.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from rater.errors import Referred, listing
from rater.manual.editions.calendar import Calendar
from rater.manual.for_conditions import Between, Condition, Option
from rater.manual.inputs import Input


def cases_among(conditions: Sequence[Condition], inputs: Mapping[str, Input]) -> list[Condition]:
    """Return cases such that each condition admits either all of a case's policies, or none.

    `inputs` has each input that a condition compares, by its name.
    """
    cases: dict[frozenset[object], Condition] = {}
    for condition in conditions:
        pieces = {}
        for name, options in condition.options.items():
            rivals = [option for other in conditions for option in other.options.get(name, ())]
            cut = (_pieces(option, rivals, inputs[name]) for option in options)
            pieces[name] = tuple(piece for of_option in cut for piece in of_option)
        for case in Condition(pieces).cases():
            cases.setdefault(frozenset(case.options.items()), case)
    return _with_crossings(cases)


def _with_crossings(cases: dict[frozenset[object], Condition]) -> list[Condition]:
    """Add a case for the policies in both of any two cases. Each is keyed by its options."""
    found = list(cases.values())
    for position, case in enumerate(found):  # The list grows as this goes.
        for earlier in found[:position]:
            if earlier.options.keys() == case.options.keys() or not earlier.overlap(case):
                continue
            crossing = Condition(earlier.options | case.options)
            key = frozenset(crossing.options.items())
            if key not in cases:
                cases[key] = crossing
                found.append(crossing)
    return found


def _pieces(option: Option, rivals: Sequence[Option], input_: Input) -> Iterator[Option]:
    """Cut a range wherever one of the input's other options starts or ends inside it."""
    if not isinstance(option, Between):
        yield option
        return
    # Each end is counted in the input's own steps, so that the next value is always one more.
    places = input_.type.places or 0
    first = _steps(option.low, places)
    last = _steps(option.high, places)
    cuts = {first, last + 1}
    for rival in rivals:
        low, high = (rival.low, rival.high) if isinstance(rival, Between) else (rival, rival)
        if isinstance(low, Decimal | date) and isinstance(high, Decimal | date):
            cuts |= {_steps(low, places), _steps(high, places) + 1}

    def value_at(steps: int) -> Decimal | date:
        is_date = isinstance(option.low, date)
        return date.fromordinal(steps) if is_date else Decimal(steps).scaleb(-places)

    for start, stop in pairwise(sorted(cut for cut in cuts if first <= cut <= last + 1)):
        is_one_value = stop == start + 1
        yield value_at(start) if is_one_value else Between(value_at(start), value_at(stop - 1))


def _steps(value: Decimal | date, places: int) -> int:
    return value.toordinal() if isinstance(value, date) else int(value.scaleb(places))


def whom_text(cases: Sequence[Condition]) -> str:
    """Put some cases in words, as in `state OK or KS`. The case of every policy gives ""."""
    texts = [str(case) for case in cases]
    names = {name for case in cases for name in case.options}
    if len(names) == 1 and all(texts):
        (name,) = names
        values = [text.removeprefix(f"{name} ") for text in texts]
        return f"{name} {listing(values, len(values))}"
    if len(cases) > 1:
        return "; ".join(text or "any other policy" for text in texts)
    return texts[0]


def turning_days(calendar: Calendar, renewal: bool) -> list[date]:
    """Return the days on which the edition in force may differ from the day before, in order."""
    starts = {renewals if renewal else start for start, renewals in calendar.starts.values()}
    last_days = (calendar.last_days.get(name, date.max) for name in calendar.starts)
    return sorted(starts | {day + timedelta(days=1) for day in last_days if day < date.max})


def edition_on(calendar: Calendar, day: date, renewal: bool) -> str | None:
    """Return the name of the edition in force on a day, or None if there is none."""
    try:
        return calendar.in_force(day, renewal)
    except Referred:
        return None
