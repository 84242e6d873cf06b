"""The differences between two editions."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from rater.diff.computed import computed_figures
from rater.errors import listing
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.derived.canonical import cells, differing, matching, precedence, written
from rater.manual.editions.layers import Entry
from rater.manual.tables.table import Table
from rater.manual.values import Code, Value, show
from rater.reading.numbers import POINT, Split, read_number
from rater.recursion import deep_recursion
from rater.reports.display import Displayed
from rater.reports.document import Document
from rater.reports.figures import change_pct, ratio

_NO_PRICE = "refer"


class CellChange(Struct):
    table: str
    keys: dict[str, str]
    column: str | None
    status: str  # changed, added or removed
    old: Decimal | str | None
    new: Decimal | str | None
    change_pct: Decimal | None


class TableChange(Struct):
    table: str
    status: str  # changed, added, removed, or computed: a step's figures, shown as a table
    changed: int
    added: int
    removed: int
    unchanged: int
    least_pct: Decimal | None
    most_pct: Decimal | None


class RuleChange(Struct):
    name: str
    kind: str
    status: str
    old: str | None
    new: str | None
    change_pct: Decimal | None = None  # where both are plain numbers


class Diff(Displayed, Struct):
    """False if the editions mean the same."""

    old: str
    new: str
    tables: list[TableChange] = []
    cells: list[CellChange] = []
    rules: list[RuleChange] = []
    inputs: list[RuleChange] = []
    notes: list[str] = []  # the new edition's own

    def __bool__(self) -> bool:
        return bool(self.tables or self.rules or self.inputs)

    def _summary(self) -> Document:
        from rater.diff.summary import diff_summary

        return diff_summary(self)


def _status(old: object, new: object) -> str:
    return "added" if old is None else "removed" if new is None else "changed"


@deep_recursion()
def compare(old: p.Plan, new: p.Plan) -> Diff:
    diff = Diff(old.label, new.label)
    changed = differing(old, new)
    diff.notes = [
        n for n in new.layers[-1].source.remarks if n not in old.layers[-1].source.remarks
    ]
    for name, (one, other) in changed.items():
        if name.space == "tables":
            _add_table(diff, name.name, old.tables.get(name.name), new.tables.get(name.name))
            continue
        texts = [written(e, name, plan) if e else None for e, plan in ((one, old), (other, new))]
        kinds = [_kind(entry) for entry in (other, one) if entry]
        change = RuleChange(str(name), kinds[0], _status(one, other), texts[0], texts[1])
        if (before := _constant(one)) is not None and (after := _constant(other)) is not None:
            change.change_pct = change_pct(before, after)
        (diff.inputs if "input" in kinds else diff.rules).append(change)
    if old.default_risk != new.default_risk:
        diff.inputs.append(
            RuleChange("risk", "default risk", "changed", old.default_risk, new.default_risk)
        )
    for table, figures in computed_figures(old, new, set(changed)).items() if changed else ():
        found = [_cell(table, keys, None, a, b) for keys, a, b in figures if a != b]
        _summarise(diff, table, "computed", found, len(figures))
    return diff


def _kind(entry: Entry) -> str:
    if not isinstance(declared := entry.declared, s.Definition):
        return "input"
    return "function" if declared.parameters else declared.role.replace("define", "step")


def _constant(entry: Entry | None) -> Decimal | None:
    if entry and isinstance(entry.declared, s.Definition) and entry.declared.body.form == "number":
        return read_number(entry.declared.body.words[0], POINT)
    return None


def _cell(
    table: str,
    keys: dict[str, str],
    column: str | None,
    old: Value | str | None,
    new: Value | str | None,
) -> CellChange:
    def plain(value: Value | str | None) -> Decimal | str | None:
        if isinstance(value, Fraction):
            return ratio(value, 1, 9)
        if isinstance(value, Code | Split | bool | date):
            return show(value)
        return value

    numbers = Decimal | Fraction
    percent = (
        change_pct(old, new) if isinstance(old, numbers) and isinstance(new, numbers) else None
    )
    return CellChange(table, keys, column, _status(old, new), plain(old), plain(new), percent)


def _described(
    table: Table | None,
) -> Iterator[tuple[object, tuple[dict[str, str], str | None, Value | str]]]:
    for identity, (row, column, cell) in cells(table) if table else ():
        assert table
        keys = dict(zip(table.keys, row.keys, strict=True))
        yield (
            identity,
            (keys, column if len(table.columns) > 1 else None, _NO_PRICE if cell is None else cell),
        )


def _add_table(diff: Diff, name: str, old: Table | None, new: Table | None) -> None:
    before = dict(_described(old))
    after = dict(_described(new))
    found = []
    for identity, (keys, column, _) in (after | before | after).items():
        one, other = (side[identity][2] if identity in side else None for side in (before, after))
        if one != other:
            found.append(_cell(name, keys, column, one, other))
    if found:
        _summarise(diff, name, _status(old, new), found, len(before | after))
    if old and new and matching(old) != matching(new):
        keyed = [
            ", ".join(f"{k}: {m}" for k, m in zip(t.keys, t.forms, strict=True)) for t in (old, new)
        ]
        diff.rules.append(RuleChange(name, "table keys", "changed", keyed[0], keyed[1]))
    if old and new and (old.first_match or new.first_match):
        orders = [precedence(old), precedence(new)]
        kept = set(orders[0] or ()) & set(orders[1] or ())
        if (
            None in orders
            or len({tuple(r for r in rows or () if r in kept) for rows in orders}) > 1
        ):
            diff.rules.append(RuleChange(name, "row order", "changed", _order(old), _order(new)))


def _order(table: Table) -> str:
    rows = [f"[{', '.join(row.keys)}]" for row in table.rows]
    return f"first match of {listing(rows, 40, 'and')}" if table.first_match else "best match"


def _summarise(diff: Diff, table: str, status: str, found: list[CellChange], size: int) -> None:
    counts = Counter(cell.status for cell in found)
    percents = [cell.change_pct for cell in found if cell.change_pct is not None]
    tally = counts["changed"], counts["added"], counts["removed"], size - len(found)
    diff.tables.append(
        TableChange(table, status, *tally, min(percents, default=None), max(percents, default=None))
    )
    diff.cells += found
