"""The result of comparing two editions: a `Diff`, and the changes that it lists.

`compare.compare` fills a `Diff` in, and `rater.diff` hands it to the user. These structs are
public, and their fields are those of `rater diff --json`.

Percentages are rounded to four places, and -7.4 is a fall of 7.4%.
"""

from decimal import Decimal

from msgspec import Struct

from rater.reports.display import Displayed
from rater.reports.document import Cell, Column, Document, Section, Table


class CellChange(Struct):
    """One figure of a table that differs between the editions.

    Attributes:
        table: The table's name. For a computed table it is the step's, as in `car.comp_relativity`.
        keys: The row's cell for each key, as it is written.
        column: The figure's column, or None if the table has only one.
        status: `changed`, `added` or `removed`.
        old: The old figure, or None if there was none. What is not a number is text, and a cell
            with no price is `refer`.
        new: The new figure, in the same way.
        change_pct: The change, if both are numbers and the old one is not zero. A `substitute`
            stands in for the missing one.
        substitute: For an added or a removed cell, the figure that its keys take from another row
            in the edition that lacks it, such as from `all other` or the next higher row.
    """

    table: str
    keys: dict[str, str]
    column: str | None
    status: str
    old: Decimal | str | None
    new: Decimal | str | None
    change_pct: Decimal | None
    substitute: Decimal | str | None = None


class TableChange(Struct):
    """A count of the figures that differ in one table.

    Attributes:
        table: The table's name.
        status: `changed`, `added`, `removed` or `computed`. A computed table is a step of the
            rules, worked out under both editions for every listed value of its inputs.
        changed: How many figures are in both editions, and differ.
        added: How many are only in the new edition.
        removed: How many are only in the old one.
        unchanged: How many are the same in both.
        least_pct: The lowest `change_pct` of its figures, or None if none has one.
        most_pct: The highest.
    """

    table: str
    status: str
    changed: int
    added: int
    removed: int
    unchanged: int
    least_pct: Decimal | None
    most_pct: Decimal | None


class RuleChange(Struct):
    """A formula, an input or a table's way of matching that differs between the editions.

    Attributes:
        name: Its name, after that of its risk if it has one, as in `car.comp_relativity`.
        kind: `step`, `function`, `coverage`, `charge`, `output` or `rule` for a formula;
            `table keys` or `row order` for a table; `input`, `risk` or `default risk`. A `result`
            is a coverage, charge, output or rule that differs for some risk although nothing that
            it uses is listed. Its texts are its two values for such a risk.
        status: `changed`, `added` or `removed`.
        old: Its text in the old edition, or None if it was not there.
        new: Its text in the new edition, or None if it is not there.
        change_pct: The change, if both sides are plain numbers and the old one is not zero.
    """

    name: str
    kind: str
    status: str
    old: str | None
    new: str | None
    change_pct: Decimal | None = None


class Diff(Displayed, Struct):
    """All that differs in meaning between two editions. It is false if nothing does.

    It prints as a short summary, and `to_frame("cells")` gives a part in full as a polars frame.

    Attributes:
        old: The old edition's name, such as `ar-personal-auto@2007-07`.
        new: The new edition's name.
        tables: A count for each table in which some figure differs.
        cells: Every figure that differs, table by table.
        rules: The formulas that differ, and the tables whose keys or rows match in another way.
        inputs: The inputs that differ, the risks that come or go, and the default risk.
        notes: The new edition's own notes, less any that the old one has too.

    Example:
        Of the 52 liability loss costs, 42 changed.

        >>> import rater
        >>> changes = rater.diff("ar-personal-auto@2007-07", "ar-personal-auto@2008-05")
        >>> table = changes.tables[0]
        >>> bool(changes), table.table, table.changed, table.unchanged
        (True, 'liability_base', 42, 10)
    """

    old: str
    new: str
    tables: list[TableChange] = []
    cells: list[CellChange] = []
    rules: list[RuleChange] = []
    inputs: list[RuleChange] = []
    notes: list[str] = []

    def __bool__(self) -> bool:
        return bool(self.tables or self.rules or self.inputs)

    def _summary(self) -> Document:
        """Return the short report that is shown at a prompt or in a notebook.

        The base class `Displayed` makes the `repr` and the HTML from it, and supplies `to_frame`.
        """
        tables = [_summary_of_tables(self.tables), _summary_of_rules(self.rules + self.inputs)]
        paragraphs = [] if self else ["No table cell, rule or input differs."]
        section = Section("", [table for table in tables if table.rows], paragraphs=paragraphs)
        return Document(
            "Diff", subtitle=f"{self.old} to {self.new}", headline=[], sections=[section]
        )


def status_of(old: object, new: object) -> str:
    """Return `added`, `removed` or `changed`, for a thing that is None where it is absent."""
    if old is None:
        return "added"
    if new is None:
        return "removed"
    return "changed"


def _summary_of_tables(changes: list[TableChange]) -> Table:
    """Return a row of counts for each table, with the range of its percentage changes."""
    columns = [
        Column("Table"),
        Column("Status"),
        Column("Changed", "count"),
        Column("Added", "count"),
        Column("Removed", "count"),
        Column("Same", "count"),
        Column("From", "percent"),
        Column("To", "percent"),
    ]
    rows: list[list[Cell]] = [
        [
            change.table,
            change.status,
            change.changed,
            change.added,
            change.removed,
            change.unchanged,
            "" if change.least_pct is None else change.least_pct,
            "" if change.most_pct is None else change.most_pct,
        ]
        for change in changes
    ]
    return Table("", columns, rows)


def _summary_of_rules(changes: list[RuleChange]) -> Table:
    columns = [Column("Rule or input"), Column("Status"), Column("Kind")]
    rows: list[list[Cell]] = [[change.name, change.status, change.kind] for change in changes]
    return Table("", columns, rows)
