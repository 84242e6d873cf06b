"""Warns of a lookup that passes by a row with `all other`, and takes a less specific one.

    | state     | class     | rate |
    | TX        | A         | 11   |
    | all other | B         | 20   |
    | all other | all other | 99   |

A reader would price class B in Texas at 20. But a listed key commits a lookup to that key's own
rows, so it gets 99.

To find such a lookup, this lint takes each way through the table's index that uses `all other` (a
*route*), makes up risks that would fit it if `all other` took anything, and looks them up. For each
key a route has a *choice*: one value, a `range` for a band, or None for `all other`.

An index takes exact keys first. Some also have a `fallback`, a second tree that takes the keys in
their declared order, and a `last_resort`, the row that says `all other` for every key.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain, islice, product
from operator import itemgetter

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.manual.plan import Lookup
from rater.manual.tables.fallback import Choice, Route, routes
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.rows import TableRow
from rater.manual.values import NOT_GIVEN, Code, Type, Value, code, show_plain
from rater.reading.numbers import EXACT

_MOST_TRIES = 20_000  # lookups in each index
_UNLISTED_CODE = code("(any other)")

_Start = tuple[Choice, ...]
_Codes = list[list[Code] | None]  # for each key, the codes that can be looked up, or None for any


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each row that some lookup skips."""
    for index, lookups in manual.indexes.items():
        has_catch_all = index.last_resort or index.fallback
        # A key that works a figure out from several rows, as an interpolated one does, is not in
        # `declared_order`.
        blends_rows = len(index.declared_order) < len(index.order)
        if lookups and len(index.order) > 1 and has_catch_all and not blends_rows:
            codes = [_codes_looked_up(lookups, key) for key in range(len(index.order))]
            facts = (__name__, index.types, codes, _spellings(codes))
            yield from manual.remembered(index.table, facts, partial(_skipped_rows, index, codes))


def _codes_looked_up(lookups: list[Lookup], key: int) -> list[Code] | None:
    """Return the codes that some lookups may be given for a key, or None if that may be any."""
    possible: set[Code] = set()
    for lookup in lookups:
        codes = lookup.args[key].type.codes
        if codes is None:
            return None
        possible |= codes
    return sorted(possible)


def _spellings(codes: _Codes) -> list[str]:
    return [listed.spelling for of_key in codes for listed in of_key or ()]


def _skipped_rows(index: Index, codes: _Codes) -> Iterator[Problem]:
    """Try risks against one index, and warn once of each row that one of them passes by.

    A risk passes its row by if it ends at the last resort, or if the first tree gives it another
    row though the fallback would have given it this one.
    """
    warned_of = set()
    for fitting_row, keys in islice(_trial_risks(index, codes), _MOST_TRIES):
        by_exact_keys = index.follow(index.root, index.order, keys)
        by_fallback = index.fallback and index.follow(index.fallback, index.declared_order, keys)
        taken = by_exact_keys or by_fallback or index.last_resort
        if taken is fitting_row or fitting_row in warned_of or not isinstance(taken, TableRow):
            continue
        if taken is index.last_resort or by_fallback is fitting_row:
            warned_of.add(fitting_row)
            risk = ", ".join(map(show_plain, keys))
            yield Problem(
                f"{index.table.name}[{risk}] skips this row, and takes {', '.join(taken.keys)}. "
                "`all other` covers only what is not listed for the same earlier keys, exact keys "
                "first. Add a row for that lookup.",
                fitting_row.span(0),
                ("the row taken", taken.span(0)),
            )


def _trial_risks(index: Index, codes: _Codes) -> Iterator[tuple[TableRow, tuple[Value, ...]]]:
    """Yield each row that could be skipped, with the keys of each risk that would fit it."""
    all_routes = [route for route in routes(index) if NOT_GIVEN not in route.keys.values()]
    rivals = _Rivals(all_routes, index.order)
    # With one tree, an `all other` for the last key is never passed by.
    skippable_keys = index.declared_order if index.fallback else index.order[:-1]
    for route in all_routes:
        row = route.leads_to
        if not isinstance(row, TableRow) or row is index.last_resort:
            continue
        if any(route.keys[key] is None for key in skippable_keys):
            for keys in _fitting_keys(route, rivals, index, codes):
                yield row, keys


def _fitting_keys(
    route: Route, rivals: "_Rivals", index: Index, codes: _Codes
) -> Iterator[tuple[Value, ...]]:
    """Yield keys that the route would fit if its `all other` took anything."""
    values_of_each_key = []
    for key in range(len(index.order)):
        choice = route.keys[key]
        if not index.table.forms[key].is_exact:
            listed = rivals.choices(route, key)
            values_of_each_key.append(_values_at_band_ends(choice, listed, index.types[key]))
        elif choice is None:
            listed = rivals.choices(route, key)
            values_of_each_key.append(_possible_values(listed, index, key, codes))
        elif not isinstance(choice, range):
            values_of_each_key.append([choice])
    return product(*values_of_each_key)


class _Rivals:
    """All the routes of an index, arranged to tell which values are worth trying for a key.

    They are the values that rival routes list for it, as TX is in the module's example. A rival
    need agree only on the keys before this one. If it lacks the later ones, as TX lacks class B,
    that is the very case in which it leads a risk away from the route.

    A *start* is a route's choices for the first few keys, in the order of search.
    """

    def __init__(self, all_routes: list[Route], order: tuple[int, ...]) -> None:
        self._order = order
        # For each start, the choices that follow it, each with the number of its first route.
        self._following: dict[_Start, dict[Choice, int]] = {}
        self._choices: dict[_Start, list[Choice]] = {}
        for number, route in enumerate(all_routes):
            choices = tuple(route.keys[key] for key in order)
            for level, choice in enumerate(choices):
                self._following.setdefault(choices[:level], {}).setdefault(choice, number)

    def choices(self, route: Route, key: int) -> list[Choice]:
        """Return what a route's rivals choose for a key, in the order of the routes."""
        earlier = (route.keys[before] for before in self._order[: self._order.index(key)])
        # Only a single value rules a rival out. A band, like `all other`, rules out none.
        values = tuple(None if isinstance(choice, range) else choice for choice in earlier)
        if values not in self._choices:
            numbered = (self._following[start].items() for start in self._starts_admitting(values))
            in_order = sorted(chain.from_iterable(numbered), key=itemgetter(1))
            self._choices[values] = list(dict.fromkeys(choice for choice, _ in in_order))
        return self._choices[values]

    def _starts_admitting(self, values: _Start) -> list[_Start]:
        """Return the starts that a risk with these values for the first keys could follow.

        For the value TX those choose TX or `all other`. In `values`, None is not `all other`: it
        stands for a key whose value is left open, so that every choice for that key will do.
        """
        starts: list[_Start] = [()]
        for value in values:
            starts = [
                (*start, choice)
                for start in starts
                for choice in (self._following[start] if value is None else (value, None))
                if choice in self._following[start]
            ]
        return starts


def _values_at_band_ends(choice: Choice, listed: list[Choice], type_: Type) -> list[Value]:
    """Return a value from each piece that the listed bands cut the route's own band into.

    They are the values at each end of a band and just outside it: 9, 10, 19 and 20 for `10-19`.
    """
    ends = set()
    for band in listed:
        if isinstance(band, range):
            ends |= {band.start - 1, band.start, band.stop - 1, band.stop}
    inside = sorted(end for end in ends if abs(end) < ENDLESS - 1)
    if isinstance(choice, range):
        inside = [end for end in inside if end in choice]
    if type_.kind == "date":
        return [date.fromordinal(day) for day in inside if 0 < day <= date.max.toordinal()]
    return [Decimal(units).scaleb(-(type_.places or 0), EXACT) for units in inside]


def _possible_values(listed: list[Choice], index: Index, key: int, codes: _Codes) -> list[Value]:
    """Return the listed values that can be looked up, and an unlisted one if there can be any."""
    if index.types[key].kind == "yes_no":
        return [False, True]
    values = [value for value in listed if value is not None and not isinstance(value, range)]
    possible = codes[key]
    if possible is None:  # The lookup may be given any value.
        return [*values, _UNLISTED_CODE]
    both = set(values).intersection(possible)
    unlisted: list[Value] = [candidate for candidate in possible if candidate not in both]
    return [value for value in values if value in both] + unlisted[:1]
