"""Which rows took a table's `all other`. A catch-all also prices damaged codes, so it is shown."""

import logging
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec import Struct

from rater.columns.results import CatchAllCounts
from rater.errors import BookWarning, counted, listing
from rater.manual.keys import ALL_OTHER
from rater.manual.plan import Plan
from rater.manual.tables import Table
from rater.reading.words import read_code

_COMMONEST = 5
_MOST_KEPT = 100_000  # values; past that only the commoner half is counted further
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_AND_MONTH = re.compile(r"(\d\d?)[- ]([a-z]{3})|([a-z]{3})[- ](\d\d?)")
_DATE = re.compile(r"\d{4}-(\d\d)-(\d\d)(?: .*)?|(\d\d?)/(\d\d?)/\d{2,4}")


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
    if len(total) > _MOST_KEPT:
        for (table, key, value), rows in total.most_common()[_MOST_KEPT // 2 :]:
            if value is not None:
                del total[table, key, value]
                total[table, key, None] += rows


def summarize(counts: CatchAllCounts, plans: Iterable[Plan]) -> list[CatchAll]:
    """Also warns where a value resembles a code that its table lists."""
    found = []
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
        if table.matches[position] != "exact":
            continue
        key, written = table.keys[position], {row.keys[position] for row in table.rows}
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
    if found := re.fullmatch(r"(\d{5})[- ]?\d{4}", text):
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
    if re.fullmatch(r"[\do]+", text):
        yield text.replace("o", "0")
