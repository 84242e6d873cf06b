"""Sets the figures of a reconciliation out as a report for a reader.

A reconciliation compares what each policy was *charged* with what the manual *rates* it at.
`reconciliation_report` gives a `Document`: a headline, and sections of tables. The command prints
that as text, and `Reconciliation.write` saves it as a page or a workbook.

A *cause* is a pattern among the differences. It is worded in two parts: where it applies, such as
"territory 24 and model_year 2007+", and its `action`, such as "premium x 1.0300".

A `Column` takes its heading and then the way to print its cells, such as "money" or "count". A
`Figure` takes a number and the same.

Nothing here decides what matches or finds a cause: `results.Figures` has all that, and its
fields are also the JSON. A ratio is charged over rated, and a difference is charged less rated. A
policy *matches* if it is within the tolerance. The *basis* is the record of what was compared.

The ways to print are listed in `document.Form`. "change" is money with a sign, "share" takes
percentage points (97.5 is 97.5%), and "number" prints every place that the figure has. A row needs
one cell for each column, in the same order, so `_AMOUNT_COLUMNS` and `_amount_cells` go together.
"""

from collections.abc import Iterator

from rater.errors import counted, listing
from rater.reconcile import results
from rater.reconcile.charged import TOTAL
from rater.reports.document import Cell, Column, Document, Figure, Section, Table

_AMOUNT_COLUMNS = [
    Column("Charged", "money"),
    Column("Rated", "money"),
    Column("Difference", "change"),
    Column("Ratio", "number"),
]


def describe_where(cause: results.Cause) -> str:
    """Word a cause's conditions, as in "territory 24 and model_year 2007+".

    A condition may be on the row that was taken in a table, as in "table base at state TX".
    """
    terms = [
        f"table {name} at {value}" if name in cause.tables else f"{name} {value}"
        for name, value in cause.where.items()
    ]
    return " and ".join(terms) or "every policy"


def describe_cause(cause: results.Cause) -> str:
    """Word a cause in one line, as in "territory 24: premium x 1.0300"."""
    return f"{describe_where(cause)}: {cause.action}"


def reconciliation_report(figures: results.Figures) -> Document:
    """Return the whole report."""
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
    if basis.exposure:
        cautions.append(f"Rated premiums are multiplied by {basis.exposure}.")
    return Document(
        title="Reconciliation",
        subtitle=f"{listing(list(basis.editions), last='and')}, against {basis.book}",
        headline=[
            ("Policies compared", Figure(figures.policies, "count")),
            (f"Matching within {figures.tolerance}", Figure(figures.matching_pct, "share")),
            ("Not matching", Figure(figures.policies - figures.matching, "count")),
            ("Charged less rated", Figure(figures.difference, "change")),
            ("Causes found", Figure(len(figures.causes), "count")),
        ],
        sections=list(_sections(figures)),
        cautions=cautions,
    )


def _sections(figures: results.Figures) -> Iterator[Section]:
    yield _agreement(figures)
    if figures.causes or figures.matching < figures.policies:
        yield _causes(figures)
    if figures.matching < figures.policies:
        yield _worst(figures)
    if figures.excluded.policies:
        yield _left_out(figures.excluded)
    yield _basis(figures)


def _agreement(figures: results.Figures) -> Section:
    """Give a row to each coverage that has its own charged column, and a last row to the whole.

    `figures` serves for that last row, since a `Figures` is the `Agreement` of the whole book.
    `TOTAL` is the name under which a column of whole premiums is listed, if the book has one.
    """
    columns = [
        Column("Coverage"),
        Column("Policies", "count"),
        Column("Matching", "count"),
        Column("Share", "share"),
        Column("Exactly", "count"),
        *_AMOUNT_COLUMNS,
    ]
    # Without a column for the whole premium, the last row adds up only the coverages above it.
    label = "All coverages" if TOTAL in figures.basis.columns else "These coverages"
    rows = [_agreement_row(name, agreement) for name, agreement in figures.coverages.items()]
    rows.append(_agreement_row(label, figures))
    note = "A ratio is charged over rated."
    if figures.coverages:
        note += " A policy matches if each of its charged amounts does."
    table = Table(
        title="", columns=columns, rows=rows, note=note, has_total=bool(figures.coverages)
    )
    return Section("Summary", tables=[table])


def _agreement_row(label: str, agreement: results.Agreement) -> list[Cell]:
    return [
        label,
        agreement.policies,
        agreement.matching,
        agreement.matching_pct,
        agreement.exact,
        *_amount_cells(agreement),
    ]


def _amount_cells(amounts: results.Agreement | results.Mismatch) -> list[Cell]:
    return [amounts.charged, amounts.rated, amounts.difference, amounts.ratio]


def _causes(figures: results.Figures) -> Section:
    """List the causes, and say how many mismatches they account for and how many are left.

    Each mismatch is counted once: as `explained` by a cause, as `rounding`, or as `unexplained`.
    """
    columns = [
        Column("Cause"),
        Column("Kind"),
        Column("Subject"),
        Column("Where"),
        Column("Policies", "count"),
        Column("Over", "money"),
        Column("Under", "money"),
        Column("Examples"),
    ]
    numbered = list(enumerate(figures.causes, 1))
    rows: list[list[Cell]] = [
        [
            str(number),
            cause.kind,
            cause.subject or "",
            describe_where(cause),
            cause.policies,
            cause.overcharged,
            cause.undercharged,
            ", ".join(cause.examples),
        ]
        for number, cause in numbered
    ]
    sentences = [f"Policies that do not match: {figures.policies - figures.matching:,}."]
    if rows:
        sentences.append(f"These causes reproduce {figures.explained:,}.")
    if figures.rounding:
        sentences.append(
            f"Rounding each premium to a whole amount could give {figures.rounding:,}."
        )
    if figures.unexplained:
        sentences.append(f"That leaves {figures.unexplained:,} unexplained.")
    if 2 * figures.unexplained > figures.policies:
        sentences.append(
            "With so many, check that this is the right manual, and whether the premium has taxes."
        )
    tables = [Table(title="", columns=columns, rows=rows)] if rows else []
    descriptions = [f"{number}. {cause.description}" for number, cause in numbered]
    return Section("Causes", tables=tables, paragraphs=[*descriptions, " ".join(sentences)])


def _worst(figures: results.Figures) -> Section:
    """List the policies with the largest differences."""
    columns = [Column("Policy"), *_AMOUNT_COLUMNS, Column("Explained")]
    if figures.coverages:
        columns.append(Column("Differs in"))
    rows = []
    for mismatch in figures.worst:
        explained = "yes" if mismatch.explained else "no"
        row: list[Cell] = [mismatch.policy, *_amount_cells(mismatch), explained]
        if figures.coverages:
            row.append(", ".join(f"{name} {gap:+,f}" for name, gap in mismatch.coverages.items()))
        rows.append(row)
    return Section("Largest differences", tables=[Table(title="", columns=columns, rows=rows)])


def _left_out(excluded: results.Excluded) -> Section:
    """List the reasons for which policies could not be compared."""
    columns = [Column("Reason"), Column("Status"), Column("Policies", "count"), Column("Example")]
    rows: list[list[Cell]] = [
        [reason.reason, reason.status, reason.policies, reason.example]
        for reason in excluded.reasons
    ]
    return Section("Left out", tables=[Table(title="", columns=columns, rows=rows)])


def _basis(figures: results.Figures) -> Section:
    """Say which manual, book and charged columns were used, and which catch-all rows.

    A *catch-all* row is a table's `all other`, which prices the values that no other row lists. It
    prices a mistyped code too, so its use may explain a difference. Each entry reads like
    "3 rows took `all other` in base, most often for state 'CA.' (2) and state 'TX' (1)."
    """
    basis = figures.basis
    rows: list[list[Cell]] = [
        [f"Manual: {name}", fingerprint] for name, fingerprint in basis.editions.items()
    ]
    rows.append([f"Book: {basis.book}, {counted(basis.rows, 'row')}", basis.fingerprint])
    columns = [Column("Source"), Column("Fingerprint (SHA-256)", "code")]
    table = Table(title="", columns=columns, rows=rows)
    lists = {
        "Charged premium": [f"{name}: column {column}" for name, column in basis.columns.items()],
        "Catch-all rows": [str(catch_all) for catch_all in figures.catch_alls],
    }
    return Section("Basis", tables=[table], lists=lists)
