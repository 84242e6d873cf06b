"""Warns of what is legal in a manual, but almost surely not what its author meant."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice, pairwise, product

from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.build_index import Route, routes
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS, point_reader, read_band
from rater.manual.tables.keys.words import ALL_OTHER, BLANK, EACH_ADDITIONAL, RANGE
from rater.manual.tables.table import TableRow
from rater.manual.values import CODE, NOT_GIVEN, Value, code, show_plain
from rater.reading.numbers import EXACT, tidy
from rater.reading.words import heading

_OPEN_RANGE = re.compile(
    r"\d+ *(\+|(and|or|&) (over|above|up|more|under|below|less))|(over|under) \d+", re.IGNORECASE
)
_LIST = re.compile(r".+[,;].+|\w{1,5}( (and|or|&) \w{1,5})+|[A-Z]{2}( */ *[A-Z]{2})+")
_RUN_TOGETHER = re.compile(
    r"[A-Z]{2}( [A-Z]{2})+|\d+( \d+)+|.+(\n.+)+|\d+[A-Z]? *[-–] *\d+[A-Z]|[A-Z] *[-–] *[A-Z]"
)
_ONE_UNIT = re.compile(
    r"\$?(\d+(?:\.\d+)?) ?(?:-|to|through|thru|\.\.) ?\$?(\d+(?:\.\d+)?) ?([km])"
)
_MOST_TRIES = 20_000  # lookups for each table, in search of one that passes a row by
_UNLISTED = code("(any other)")


def warn_of_slips(plan: p.Plan, resolver: Resolver) -> None:
    if problems := resolver.problems:
        return
    by_index: dict[Index, list[p.Lookup]] = {}
    for lookup in resolver.lookups.made:
        by_index.setdefault(lookup.index, []).append(lookup)
    for index, uses in by_index.items():
        for key, match in enumerate(index.table.matches):
            if match in ("next higher", "interpolated"):
                _warn_of_disorder(index, key, problems)
            elif match in ("band", "layers"):
                _warn_of_one_unit(index, key, problems)
            elif match == "exact" and any(use.args[key].type == CODE for use in uses):
                _warn_of_lists(index, key, problems)
        if len(index.order) > 1 and (index.last_resort or index.fallback):
            _warn_of_skipped_rows(index, uses, problems)
    _warn_of_captured_columns(plan, problems)
    _warn_of_repeated_parameters(plan, problems)
    plan.warnings = list(problems.warnings)


def _warn_of_lists(index: Index, key: int, problems: Problems) -> None:
    """A key cell is one code. Beside `all other`, the members of a list take that row unseen."""
    table = index.table
    first_rows = {
        text: row for row in reversed(table.rows) for text in table.members(row.keys[key], key)
    }
    if not any(map(table.takes_anything, first_rows)):
        return
    for text, row in reversed(first_rows.items()):
        ends = RANGE.fullmatch(text)
        # Not a ZIP+4 or a class with a suffix, whose parts are of other lengths.
        is_range = ends and int(ends[1]) < int(ends[2]) and len(ends[1]) <= len(ends[2])
        if table.forms[key] == "list":
            if not any(each.fullmatch(text) for each in (_OPEN_RANGE, _LIST, _RUN_TOGETHER)):
                continue
            advice = "Name each code, with commas between them."
        elif is_range or _OPEN_RANGE.fullmatch(text):
            name = table.keys[key]
            advice = f"For ranges, declare the key as [{name}: list] or [{name}: band]."
            if ends and "-" in text:
                advice += f" If it is one code, write {ends[1]}_{ends[2]}."
        elif _LIST.fullmatch(text) and not re.fullmatch(r"\$?\d{1,3}(,\d{3})+", text):
            advice = f"For several codes in a cell, declare the key as [{table.keys[key]}: list]."
        else:
            continue
        message = f"{text[:80]!r} is read as one code, so what it names takes `all other`."
        problems.warn(f"{message} {advice}", row.span(key))


def _warn_of_one_unit(index: Index, key: int, problems: Problems) -> None:
    """In print, the unit of `10-25k` is often meant for both ends. In `1-25k` it seldom is."""
    for text, row in {row.keys[key]: row for row in reversed(index.table.rows)}.items():
        if text[-1:] in "kKmM" and (ends := _ONE_UNIT.fullmatch(tidy(text))):
            low, high, unit = ends.groups()
            if float(low) not in (0, 1) and float(low) < float(high):
                problems.warn(
                    f"{text} starts at {low}, not at {low}{unit}. Write {low}{unit}-{high}{unit}, "
                    "or both ends in full.",
                    row.span(key),
                )


def _warn_of_disorder(index: Index, key: int, problems: Problems) -> None:
    """The rows are sorted by their keys, which would hide a slipped digit."""
    type_ = index.types[key]
    runs: dict[object, list[TableRow]] = {}
    for row in index.table.rows:
        if not any(each.fullmatch(row.keys[key]) for each in (ALL_OTHER, BLANK, EACH_ADDITIONAL)):
            runs.setdefault((row.sheet, row.keys[:key], row.keys[key + 1 :]), []).append(row)
    checked = set()
    for rows in runs.values():
        rows.sort(key=lambda row: row.places[key])
        if (texts := tuple(row.keys[key] for row in rows)) in checked:
            continue
        checked.add(texts)
        point = point_reader(type_.kind == "date", rows[0].sheet.style, type_.places)
        bands = [read_band(text, point) for text in texts]
        if (at := _out_of_order([(band.point, band.over) for band in bands])) is not None:
            problems.warn(
                f"{texts[at]} is out of order among the rows of {index.table.name}, and is priced "
                "as written. Correct it, or put the rows in rising or falling order.",
                rows[at].span(key),
            )


def _out_of_order(points: Sequence[tuple[Decimal, bool]]) -> int | None:
    """The position of the likeliest culprit, unless they only rise or only fall."""
    rises = [one < other for one, other in pairwise(points)]
    if len(set(rises)) < 2:
        return None
    rising = 2 * sum(rises) >= len(rises)
    at = rises.index(not rising)
    fits_without = at == 0 or (points[at - 1] < points[at + 1]) == rising
    return at if fits_without else at + 1


def _warn_of_skipped_rows(index: Index, uses: list[p.Lookup], problems: Problems) -> None:
    """A listed key commits a lookup to its own rows, though a row with `all other` may fit too."""
    found = [route for route in routes(index) if NOT_GIVEN not in route.keys.values()]
    declared = index.declared_order
    if len(declared) < len(index.order):
        return
    order = declared if index.fallback else index.order[:-1]
    partial = (
        route
        for route in found
        if route.leads_to is not index.last_resort and any(route.keys[k] is None for k in order)
    )
    tries = ((route, keys) for route in partial for keys in _fitting(route, found, index, uses))
    warned = set()
    for route, keys in islice(tries, _MOST_TRIES):
        first = index.follow(index.root, index.order, keys)
        second = index.fallback and index.follow(index.fallback, declared, keys)
        taken = first or second or index.last_resort
        skipped = route.leads_to
        if (
            taken is skipped
            or skipped in warned
            or not (taken is index.last_resort or second is skipped)
        ):
            continue
        if isinstance(taken, TableRow) and isinstance(skipped, TableRow):
            warned.add(skipped)
            lookup = ", ".join(map(show_plain, keys))
            problems.warn(
                f"{index.table.name}[{lookup}] skips this row, and takes {', '.join(taken.keys)}. "
                "`all other` covers only what is not listed for the same earlier keys, exact keys "
                "first. Add a row for that lookup.",
                skipped.span(0),
                ("the row taken", taken.span(0)),
            )


def _fitting(
    route: Route, found: list[Route], index: Index, uses: list[p.Lookup]
) -> Iterator[tuple[Value, ...]]:
    """Lookups that the route would fit, were its `all other` to take anything."""
    alike = [
        other
        for other in found
        if all(
            own is None or isinstance(own, range) or other.keys[key] in (own, None)
            for key, own in route.keys.items()
        )
    ]
    options = []
    for key in range(len(index.order)):
        own = route.keys[key]
        listed = dict.fromkeys(other.keys[key] for other in alike)
        if index.table.matches[key] != "exact":
            options.append(_band_ends(own, list(listed), index, key))
        elif own is None:
            options.append(_possible(list(listed), index, key, uses))
        elif not isinstance(own, range):
            options.append([own])
    return product(*options)


def _band_ends(
    own: Value | range | None, listed: list[Value | range | None], index: Index, key: int
) -> list[Value]:
    """A value from each piece that the listed bands cut the route's own band into."""
    bands = [band for band in listed if isinstance(band, range)]
    ends = {n for band in bands for n in (band.start - 1, band.start, band.stop - 1, band.stop)}
    inside = sorted(
        n for n in ends if abs(n) < ENDLESS - 1 and (not isinstance(own, range) or n in own)
    )
    if (type_ := index.types[key]).kind == "date":
        return [date.fromordinal(n) for n in inside if 0 < n <= date.max.toordinal()]
    return [Decimal(n).scaleb(-(type_.places or 0), EXACT) for n in inside]


def _possible(
    listed: list[Value | range | None], index: Index, key: int, uses: list[p.Lookup]
) -> list[Value]:
    """The listed values that can be looked up, and one that is not listed if there can be any."""
    values: list[Value] = [v for v in listed if v is not None and not isinstance(v, range)]
    codes = [use.args[key].type.codes for use in uses]
    if index.types[key].kind == "yes_no":
        return [False, True]
    if None in codes:
        return [*values, _UNLISTED]
    every = {each for known in codes for each in known or ()}
    return [*(value for value in values if value in every), *sorted(every - set(values))[:1]]


def _warn_of_captured_columns(plan: p.Plan, problems: Problems) -> None:
    """Headings match in any case or spacing, so an input can take a column that Rater needs."""
    purposes = {heading("policy_id"): "groups rows into policies"}
    if len(plan.risks) > 1:
        purposes["risk"] = "says which risk a row is"
    for block in (*plan.merged.risks.values(), plan.merged.policy):
        for name, entry in block.values.items():
            if heading(name) in purposes and name in plan.input_names():
                problems.warn(
                    f"The input {name} takes the book's column that {purposes[heading(name)]}. "
                    "Choose another name.",
                    entry.declared.name.span,
                )


def _warn_of_repeated_parameters(plan: p.Plan, problems: Problems) -> None:
    for entry in sorted(plan.in_use, key=lambda each: str(each.declared.name.span)):
        names: list[str] = []
        for word in getattr(entry.declared, "parameters", ()):
            if word.text in names:
                message = f"{entry.name} has two arguments named {word.text}, and uses the last."
                problems.warn(f"{message} Give each its own name.", word.span)
            names.append(word.text)
