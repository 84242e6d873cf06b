"""A manual and a quote in brief."""

from contextlib import suppress
from typing import TYPE_CHECKING

from rater.errors import RaterError, counted, listing
from rater.manual.plan import Plan
from rater.reports.document import Cell, Column, Document, Section, Table

if TYPE_CHECKING:
    from rater.engine.quote.result import Quote


def manual_parts(plan: Plan) -> dict[str, list[dict[str, object]]]:
    inputs: list[dict[str, object]] = [
        {"risk": risk.name, "name": name, "title": each.source.title, "takes": each.described()}
        for risk in (*plan.risks.values(), plan.policy)
        for name, each in risk.inputs.items()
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
    rows: list[list[Cell]] = [
        [
            risk.name,
            len(risk.inputs),
            listing(list(risk.coverages), 6, "and") if risk.coverages else "",
        ]
        for risk in (*plan.risks.values(), plan.policy)
        if risk.inputs or risk.coverages
    ]
    tables: list[list[Cell]] = [
        [name, ", ".join(table.keys), len(table.rows)] for name, table in plan.tables.items()
    ]
    found = [
        Table("", [Column("Risk"), Column("Inputs", "count"), Column("Coverages")], rows),
        Table("", [Column("Table"), Column("Keys"), Column("Rows", "count")], tables),
    ]
    effective = plan.layers[-1].effective
    about = [plan.label, *([f"effective {effective}"] if effective else [])]
    about.append(counted(len(plan.coverages), "coverage"))
    return Document("Manual", ", ".join(about), [], [Section("", [t for t in found if t.rows])])


def quote_summary(quote: "Quote") -> Document:
    rows: list[list[Cell]] = [[*pair] for pair in quote.premiums.items()]
    rows.append(["Total", quote.total])
    outputs: list[list[Cell]] = []
    with suppress(RaterError):  # one read back from JSON has only its premiums
        outputs = [[name, str(each)] for name, each in quote.outputs.items() if each is not None]
        if quote.charges:
            rows += [[*pair] for pair in (*quote.charges.items(), ("Amount due", quote.amount_due))]
    found = [
        Table("", [Column("Coverage"), Column("Premium", "number")], rows, has_total=True),
        Table("", [Column("Output"), Column("Value")], outputs),
    ]
    return Document("Quote", quote.manual, [], [Section("", [t for t in found if t.rows])])
