"""Puts the pages together: the edition and its changes, rules, tables and examples."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from rater.diff.changes import Diff, compare
from rater.manual import plan as p
from rater.manual.derived.domains import assumptions
from rater.pages.examples import example_sections
from rater.pages.lines import marked
from rater.pages.marks import CHANGE, mark_of, with_change_column
from rater.pages.rules import rule_sections
from rater.pages.tables import table_sections
from rater.recursion import deep_recursion
from rater.reports.document import Cell, Column, Document, Section, Table, shown

PART = "The edition"


@deep_recursion()
def rate_pages(new: p.Plan, old: p.Plan | None = None) -> Document:
    """`new` is checked with its examples. Whatever differs from `old` is marked."""
    before = old or new
    rules = list(rule_sections(new, before))
    tables = table_sections(new, before)
    front = [_edition(new)]
    computed = []
    cautions = []
    if old:
        diff = compare(old, new)
        front.append(_summary(diff, rules, tables))
        computed = list(_computed(diff))
        cautions.append(
            f"Marked against {old.label}, {_dates(old)}. What is new is bold and underlined. "
            "What it replaces stands beside it, in [brackets] or in a column headed (was). "
            "What is withdrawn is struck out."
        )
    front += _assumptions(new, before)
    title = next(filter(None, (layer.source.title for layer in reversed(new.layers))), new.manual)
    sections = [*front, *rules, *tables.values(), *example_sections(new), *computed]
    return Document(title, f"{new.label}, {_dates(new)}", [], sections, cautions, is_booklet=True)


def _dates(plan: p.Plan, layer: int = -1) -> str:
    starts = plan.layers[layer]
    header = plan.merged.layers[layer].header
    words = [f"effective {starts.effective}" if starts.effective else "undated"]
    if starts.renewals != starts.effective:
        words.append(f"renewals {starts.renewals}")
    if header.until:
        words.append(f"until {header.until.text}")
    if header.what_if:
        words.append("a what-if")
    return ", ".join(words)


def _edition(plan: p.Plan) -> Section:
    layers = list(enumerate(layer.source for layer in plan.layers))[::-1]
    rows: list[list[Cell]] = [
        [source.layer, _dates(plan, number), "; ".join(source.cites)] for number, source in layers
    ]
    lead = (
        "Each edition below extends the next. These pages merge them, and hold what is in force. "
        "A table or rule is from the last of them unless it names another."
    )
    return Section(
        "Sources",
        [Table("", [Column("Edition"), Column("Dates"), Column("Citation")], rows)],
        [f"Fingerprint of the rules and tables (SHA-256): {plan.fingerprint}"],
        {f"Notes to {source.layer}": list(source.remarks) for _, source in layers},
        [lead] if len(layers) > 1 else [],
        PART,
    )


def _assumptions(new: p.Plan, old: p.Plan) -> Iterator[Section]:
    after = assumptions(new)
    before = assumptions(old)
    rows: list[list[Cell]] = []
    for text, name in (after | before | after).items():
        kept = text in after, text in before
        rows.append([marked(*(each if k else None for k in kept)) for each in (name, text)])
    if rows:
        table = with_change_column(Table("", [Column("For"), Column("Assumed")], rows, keys=2))
        yield Section("Assumptions", [table], part=PART, mark=mark_of([table]) and "changed")


def _summary(diff: Diff, rules: list[Section], tables: dict[str, Section]) -> Section:
    counted = {each.table: each for each in diff.tables}
    table_rows: list[list[Cell]] = []
    for name, section in tables.items():
        if section.mark:
            figures: list[Cell] = [""] * 5
            if each := counted.get(name):
                ends = ("" if end is None else end for end in (each.least_pct, each.most_pct))
                figures = [each.changed, each.added, each.removed, *ends]
            table_rows.append([section.title, section.mark, *figures])
    rule_rows: list[list[Cell]] = [
        [shown(row[0], Column("")).replace("\n", " "), row[-1], f"{section.title}: {table.title}"]
        for section in rules
        for table in section.tables
        for row in table.rows
        if table.columns[-1] is CHANGE and row[-1]
    ]
    rule_rows += [
        ["The default risk", "changed", f"Was {each.old or 'none'}, now {each.new or 'none'}"]
        for each in diff.inputs
        if each.kind == "default risk"
    ]
    columns = [
        Column("Table"),
        Column("Change"),
        *(Column(title, "count", "Figures") for title in ("Changed", "New", "Withdrawn")),
        *(Column(title, "percent", "Changes range") for title in ("From", "To")),
    ]
    found = [
        Table("Tables", columns, table_rows, keys=1),
        Table("Rules", [Column("Name"), Column("Change"), Column("Where")], rule_rows, keys=1),
    ]
    found = [table for table in found if table.rows]
    lead = [] if found else ["No table, rule or input differs."]
    return Section(f"Changes since {diff.old}", found, lead=lead, part=PART)


def _computed(diff: Diff) -> Iterator[Section]:
    """Steps that are tables in all but name, whose changes no table's marks would show."""
    names = {each.table for each in diff.tables if each.status == "computed"}
    for name, group in groupby((c for c in diff.cells if c.table in names), lambda c: c.table):
        cells = list(group)
        keys = list({key: None for cell in cells for key in cell.keys})
        rows: list[list[Cell]] = [
            [
                *(cell.keys.get(key, "") for key in keys),
                marked(cell.new, cell.old),
                cell.change_pct if isinstance(cell.change_pct, Decimal) else "",
            ]
            for cell in cells
        ]
        columns = [*map(Column, keys), Column("Figure", "number"), Column("Change", "percent")]
        lead = ["Worked out by the rules. Only the figures that differ are listed."]
        table = Table("", columns, rows, keys=len(keys))
        yield Section(name, [table], lead=lead, part="Computed figures that change")
