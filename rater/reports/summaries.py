"""Describes a manual or a quote in brief, for a prompt or a notebook.

`Manual` and `Quote` call this when they are shown. A summary is a `Document`, a report's content
without its layout, which `display` then turns into text or HTML. A quote's comes out as:

    Quote: ar-personal-auto@2008-05

        Coverage  Premium
        bi         194.00
        um          25.78
        Total      219.78

A `Plan` is a checked edition. Its `risks` are the kinds of row, such as a car, and its `policy` is
one more of the same type, for what the policy as a whole declares. `plan.tables` has the tables as
they were read, and `plan.merged.tables` their declarations, which is where the titles are.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from rater.errors import counted, listing
from rater.manual.plan import Plan
from rater.reports.document import Cell, Column, Document, Section, Table

_MOST_COVERAGES_NAMED = 6  # for each risk


def manual_parts(plan: Plan) -> dict[str, list[dict[str, object]]]:
    """Return a record for each of a manual's inputs, tables and coverages, for `to_frame`."""
    # `described` gives "required", "optional" or the default, and then the values allowed.
    inputs: list[dict[str, object]] = [
        {"risk": risk.name, "name": name, "title": input_.source.title, "takes": input_.described()}
        for risk in (*plan.risks.values(), plan.policy)
        for name, input_ in risk.inputs.items()
    ]
    tables: list[dict[str, object]] = [
        {
            "name": name,
            "title": plan.merged.tables[name].title,
            "keys": list(table.keys),
            "columns": list(table.columns),
            "rows": len(table.rows),
            "cites": list(table.source.cites),
        }
        for name, table in plan.tables.items()
    ]
    coverages: list[dict[str, object]] = [
        {"name": name, "title": plan.title_of(name)} for name in plan.coverages
    ]
    return {"inputs": inputs, "tables": tables, "coverages": coverages}


def manual_summary(plan: Plan) -> Document:
    """Summarise a checked edition: each kind of risk with its coverages, and each rate table."""
    risk_rows: list[list[Cell]] = []
    for risk in (*plan.risks.values(), plan.policy):
        if risk.inputs or risk.coverages:
            coverages = listing(list(risk.coverages), _MOST_COVERAGES_NAMED, "and")
            risk_rows.append([risk.name, len(risk.inputs), coverages])
    table_rows: list[list[Cell]] = [
        [name, ", ".join(table.keys), len(table.rows)] for name, table in plan.tables.items()
    ]
    tables = [
        Table("", [Column("Risk"), Column("Inputs", "count"), Column("Coverages")], risk_rows),
        Table("", [Column("Table"), Column("Keys"), Column("Rows", "count")], table_rows),
    ]
    facts = [plan.label]
    edition = plan.layers[-1]  # the earlier layers are the editions that it extends
    if effective := edition.effective:
        facts.append(f"effective {effective}")
    facts.append(counted(len(plan.coverages), "coverage"))
    return _document("Manual", ", ".join(facts), tables)


def editions_summary(label: str, plans: Sequence[Plan]) -> Document:
    """Summarise a manual that gives each policy its own edition, with a line for each edition."""
    rows: list[list[Cell]] = [
        [plan.edition, _whom(plan), str(plan.layers[-1].effective or ""), len(plan.coverages)]
        for plan in plans
    ]
    columns = [Column("Edition"), Column("For"), Column("Effective"), Column("Coverages", "count")]
    subtitle = f"{label}, {counted(len(plans), 'edition')}"
    return _document("Manual", subtitle, [Table("", columns, rows)])


def editions_parts(plans: Sequence[Plan]) -> dict[str, list[dict[str, object]]]:
    """Return what `manual_parts` does for several editions, with the edition in each record."""
    parts: dict[str, list[dict[str, object]]] = {}
    for plan in plans:
        for name, records in manual_parts(plan).items():
            parts.setdefault(name, []).extend({"edition": plan.edition} | one for one in records)
    return parts


def _whom(plan: Plan) -> str:
    requirements = plan.top_layer.requirements
    return " and ".join(requirement.described() for requirement in requirements) or "every policy"


def quote_summary(
    manual: str,
    *,
    premiums: Mapping[str, Decimal],
    total: Decimal,
    charges: Mapping[str, Decimal],
    amount_due: Decimal,
    outputs: Mapping[str, object],
) -> Document:
    """Summarise a quote from its parts. The amount due is shown only if there are charges."""
    amount_rows: list[list[Cell]] = [[name, amount] for name, amount in premiums.items()]
    amount_rows.append(["Total", total])
    if charges:
        amount_rows += [[name, amount] for name, amount in charges.items()]
        amount_rows.append(["Amount due", amount_due])
    output_rows: list[list[Cell]] = [
        [name, str(value)] for name, value in outputs.items() if value is not None
    ]
    tables = [
        Table("", [Column("Coverage"), Column("Premium", "number")], amount_rows, has_total=True),
        Table("", [Column("Output"), Column("Value")], output_rows),
    ]
    return _document("Quote", manual, tables)


def _document(title: str, subtitle: str, tables: list[Table]) -> Document:
    """Make a document of one section, which holds those of the tables that have rows."""
    section = Section("", [table for table in tables if table.rows])
    return Document(title, subtitle, headline=[], sections=[section])
