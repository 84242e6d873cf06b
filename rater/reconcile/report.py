"""A reconciliation, set out for a reader."""

from collections.abc import Iterator

from rater.errors import counted, listing
from rater.reconcile import results as r
from rater.reconcile.charged import TOTAL
from rater.reports.document import Cell, Column, Document, Figure, Section, Table

_AMOUNTS = [
    Column("Charged", "money"),
    Column("Rated", "money"),
    Column("Difference", "change"),
    Column("Ratio", "number"),
]


def described(cause: r.Cause) -> tuple[str, str]:
    """Where it is, and what was charged there."""
    terms = [
        f"table {name} at {value}" if name in cause.tables else f"{name} {value}"
        for name, value in cause.where.items()
    ]
    where = " and ".join(terms) or "every policy"
    names = listing(list(cause.coverages), last="and")
    if cause.kind == "irregular":
        return where, f"no one factor or amount{names and ' on '}{names}"
    if cause.amount is not None:
        return (
            where,
            f"{cause.amount:+,f} {cause.kind.removeprefix('amount ')}{names and ' on '}{names}",
        )
    if len(set(cause.coverages.values())) > 1:
        return where, ", ".join(f"{name} x {each}" for name, each in cause.coverages.items())
    return where, f"{names or 'premium'} x {cause.ratio}"


def reconciliation_report(figures: r.Figures) -> Document:
    basis = figures.basis
    cautions = []
    if left_out := figures.excluded.policies:
        cautions.append(
            f"{left_out:,} of {counted(basis.policies, 'policy')} could not be compared. "
            "The reasons are listed below."
        )
    if basis.repeated:
        cautions.append(
            f"A policy's {listing(basis.repeated, last='and')} is repeated on its rows, "
            "so it is counted once."
        )
    return Document(
        "Reconciliation",
        f"{listing(list(basis.editions), last='and')}, against {basis.book}",
        [
            ("Policies compared", Figure(figures.policies, "count")),
            (f"Matching within {figures.tolerance}", Figure(figures.matching_pct, "share")),
            ("Not matching", Figure(figures.policies - figures.matching, "count")),
            ("Charged less rated", Figure(figures.difference, "change")),
            ("Causes found", Figure(len(figures.causes), "count")),
        ],
        list(_sections(figures)),
        cautions,
    )


def _sections(figures: r.Figures) -> Iterator[Section]:
    yield _agreement(figures)
    if figures.matching < figures.policies:
        yield _causes(figures)
        yield _worst(figures)
    if figures.excluded.policies:
        columns = [
            Column("Reason"),
            Column("Status"),
            Column("Policies", "count"),
            Column("Example"),
        ]
        rows: list[list[Cell]] = [
            [each.reason, each.status, each.policies, each.example]
            for each in figures.excluded.reasons
        ]
        yield Section("Left out", [Table("", columns, rows)])
    basis = figures.basis
    rows = [[f"Manual: {name}", fingerprint] for name, fingerprint in basis.editions.items()]
    rows.append([f"Book: {basis.book}, {counted(basis.rows, 'row')}", basis.fingerprint])
    table = Table("", [Column("Source"), Column("Fingerprint (SHA-256)", "code")], rows)
    lists = {
        "Charged premium": [f"{name}: column {column}" for name, column in basis.columns.items()],
        "Catch-all rows": [str(each) for each in figures.catch_alls],
    }
    yield Section("Basis", [table], [], lists)


def _agreement(figures: r.Figures) -> Section:
    columns = [
        Column("Coverage"),
        Column("Policies", "count"),
        Column("Matching", "count"),
        Column("Share", "share"),
        Column("Exactly", "count"),
        *_AMOUNTS,
    ]
    label = "All coverages" if TOTAL in figures.basis.columns else "These coverages"
    rows: list[list[Cell]] = [
        [
            name,
            e.policies,
            e.matching,
            e.matching_pct,
            e.exact,
            e.charged,
            e.rated,
            e.difference,
            e.ratio,
        ]
        for name, e in (*figures.coverages.items(), (label, figures))
    ]
    note = "A ratio is charged over rated."
    if figures.coverages:
        note += " A policy matches if each of its charged amounts does."
    return Section("Summary", [Table("", columns, rows, note, bool(figures.coverages))])


def _causes(figures: r.Figures) -> Section:
    columns = [
        Column("Where"),
        Column("Charged"),
        Column("Policies", "count"),
        Column("Ratio", "number"),
        Column("Difference", "change"),
        Column("Examples"),
    ]
    rows: list[list[Cell]] = [
        [*described(each), each.policies, each.ratio, each.difference, ", ".join(each.examples)]
        for each in figures.causes
    ]
    note = "A factor's ratio is on just the rows and coverages that it falls on."
    said = [f"Policies that do not match: {figures.policies - figures.matching:,}."]
    if rows:
        said.append(f"These causes account for {figures.explained:,}.")
    if figures.rounding:
        said.append(f"Rounding each premium to a whole amount could give {figures.rounding:,}.")
    if figures.unexplained:
        said.append(f"No cause was found for {figures.unexplained:,}.")
    if 2 * figures.unexplained > figures.policies:
        said.append(
            "With so many, check the edition, the term of the premium, and whether it has taxes."
        )
    return Section("Causes", [Table("", columns, rows, note)] if rows else [], [" ".join(said)])


def _worst(figures: r.Figures) -> Section:
    columns = [Column("Policy"), *_AMOUNTS, Column("Explained")]
    columns += [Column("Differs in")] if figures.coverages else []
    rows: list[list[Cell]] = []
    for each in figures.worst:
        explained = "yes" if each.explained else "no"
        rows.append([each.policy, each.charged, each.rated, each.difference, each.ratio, explained])
        if figures.coverages:
            rows[-1].append(", ".join(f"{name} {gap:+,f}" for name, gap in each.coverages.items()))
    return Section("Largest differences", [Table("", columns, rows)])
