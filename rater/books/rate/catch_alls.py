"""Which rows took a table's `all other`. A catch-all also prices damaged codes, so it is shown."""

import logging
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator

import polars as pl
from msgspec import Struct

from rater.columns.results import CatchAllCounts
from rater.errors import BookWarning, counted, listing
from rater.manual.plan import Plan
from rater.manual.tables.keys.words import ALL_OTHER
from rater.manual.tables.table import Table
from rater.reading.words import read_code

_COMMONEST = 5
_MOST_KEPT = 100_000  # values; past that only the commoner half is counted further
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_AND_MONTH = re.compile(r"([0-9][0-9]?)[- ]([a-z]{3})|([a-z]{3})[- ]([0-9][0-9]?)")
_DATE = re.compile(
    r"[0-9]{4}-([0-9][0-9])-([0-9][0-9])(?: .*)?|([0-9][0-9]?)/([0-9][0-9]?)/[0-9]{2,4}"
)
_ZIP_PLUS_FOUR = re.compile(r"([0-9]{5})[- ]?[0-9]{4}")
_O_FOR_ZERO = re.compile(r"[0-9o]*o[0-9o]*")
# Whatever does not match this gives `_undamaged` nothing to undo: codes ignore their inner gaps.
_PERHAPS_DAMAGED = "(?i)[^0-9a-z _-]|^[ _-]|[ _-]$|^(?:{})$".format(
    "|".join(each.pattern for each in (_ZIP_PLUS_FOUR, _DAY_AND_MONTH, _DATE, _O_FOR_ZERO))
)


class CatchAllValue(Struct):
    key: str
    value: str
    rows: int


class CatchAll(Struct):
    table: str
    rows: int
    commonest: list[CatchAllValue]

    def __str__(self) -> str:
        values = [f"{each.key} {each.value[:40]!r} ({each.rows:,})" for each in self.commonest]
        return (
            f"{counted(self.rows, 'row')} took `all other` in {self.table}, "
            f"most often for {listing(values, last='and')}."
        )


def add_counts(total: CatchAllCounts, more: CatchAllCounts) -> None:
    """In bounded memory: the values that are dropped still count toward their table's rows."""
    total.update(more)
    for place, frame in total.frames.items():
        if len(frame) > _MOST_KEPT:
            total.frames[place] = kept = _commonest(frame, _MOST_KEPT // 2)
            total[*place, None] += int(frame["rows"].sum()) - int(kept["rows"].sum())
    if len(total) > _MOST_KEPT:
        for (table, key, value), rows in total.most_common()[_MOST_KEPT // 2 :]:
            if value is not None:
                del total[table, key, value]
                total[table, key, None] += rows


def _commonest(frame: pl.DataFrame, count: int) -> pl.DataFrame:
    """Ties go to the first values in order. Two steps are quicker than one sort by both."""
    if len(frame) <= count:
        return frame
    rows = frame["rows"]
    least = frame["rows"].top_k(count).min()
    above = frame.filter(rows > least)
    tied = frame.filter(rows == least)
    return pl.concat([above, tied.bottom_k(count - len(above), by="value")])


def _without_frames(counts: CatchAllCounts) -> CatchAllCounts:
    """Of very many values, it names only the commonest and those that may be damaged."""
    plain = CatchAllCounts(dict(counts))
    for place in counts.frames:
        own = {v: plain.pop((t, k, v)) for t, k, v in list(plain) if (t, k) == place and v}
        merged = CatchAllCounts()
        merged.add_frame(place, counts.frames[place])
        if own:
            merged.add_frame(place, pl.DataFrame({"value": list(own), "rows": list(own.values())}))
        frame = merged.frames[place]
        suspects = frame.filter(pl.col("value").str.contains(_PERHAPS_DAMAGED))
        named = dict(_commonest(suspects, _MOST_KEPT // 2).iter_rows())
        named |= _commonest(frame, _COMMONEST).iter_rows()
        plain.update({(*place, value): rows for value, rows in named.items()})
        plain[*place, None] += int(frame["rows"].sum()) - sum(named.values())
    return plain


def summarize(counts: CatchAllCounts, plans: Iterable[Plan]) -> list[CatchAll]:
    """Also warns where a value resembles a code that its table lists."""
    found = []
    counts = _without_frames(counts)
    tables = {name: table for plan in plans for name, table in plan.tables.items()}
    for name in sorted({table for table, _, _ in counts}):
        own = {(key, value): n for (table, key, value), n in counts.items() if table == name}
        rows = own.pop((None, None), sum(own.values()))
        values = [CatchAllValue(k, v, n) for (k, v), n in own.items() if k and v is not None]
        values.sort(key=lambda each: (-each.rows, each.key, each.value))
        found.append(CatchAll(name, rows, values[:_COMMONEST]))
        _warn_of_resemblance(tables[name], values)
    return found


def log(catch_alls: Iterable[CatchAll]) -> None:
    for each in catch_alls:
        logging.getLogger("rater").info("%s", each)


def _warn_of_resemblance(table: Table, values: list[CatchAllValue]) -> None:
    for position in table.catch_all_keys():
        if not table.forms[position].is_exact:
            continue
        key = table.keys[position]
        written = {row.keys[position] for row in table.rows}
        written = {each for text in written for each in table.members(text, position)}
        listed = {read_code(text): text for text in written if not ALL_OTHER.fullmatch(text)}
        alike = Counter[tuple[str, str]]()
        for each in values:
            if each.key == key and read_code(each.value) not in listed:
                meant = (listed.get(read_code(text)) for text in _undamaged(each.value.lower()))
                if code := next(filter(None, meant), None):
                    alike[each.value, code] += each.rows
        if alike:
            pairs = [f"{value[:40]!r} ({code})" for (value, code), _ in alike.most_common()]
            value, code = alike.most_common(1)[0][0]
            message = (
                f"{counted(alike.total(), 'row')} took `all other` in {table.name} with a {key} "
                f"that resembles a listed one: {listing(pairs, 6, 'and')}. If that is what it "
                f'means, correct the book or give --map "{key}: {value[:40]}={code}".'
            )
            warnings.warn(message, BookWarning, stacklevel=1)


def _undamaged(text: str) -> Iterator[str]:
    """What a code may have been, before an export or a spreadsheet changed it."""
    if found := _ZIP_PLUS_FOUR.fullmatch(text):
        yield found[1]
    numbers: list[int] = []
    if (found := _DAY_AND_MONTH.fullmatch(text)) and (found[2] or found[3]) in _MONTHS:
        numbers = [int(found[1] or found[4]), 1 + _MONTHS.index(found[2] or found[3])]
    elif found := _DATE.fullmatch(text):
        numbers = [int(part) for part in found.groups() if part]
    for first, second in (numbers, numbers[::-1]) if numbers else ():
        yield from (f"{first}-{second}", f"{first}/{second}")
    yield re.sub(r"^\W+|\W+$", "", text)
    yield re.sub(r"(?<=[a-z])\W+|\W+(?=[a-z])", "", text)
    if _O_FOR_ZERO.fullmatch(text):
        yield text.replace("o", "0")
