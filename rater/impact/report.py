"""Sets out the figures of an impact as a report, and as the short summary shown at a prompt.

An *impact* measures what a new edition of a manual does to the premiums of a book. The report and
the summary are each a `Document`: sections of tables and lists, which `rater.reports` shows as
text, a page or a workbook. The `rater impact` command and `Impact.write` ask for the report. This
module orders its sections and makes most of them; the rest come from `exhibits`,
`edition_exhibits`, `segment_exhibits` and `capping_exhibits`. Nothing is calculated here: a new
figure is first added to `results` and filled by `summarize`.

Each row of a `Table` needs one cell for each column. Cells hold bare numbers, and a `Column`'s
second argument is the *form* in which to print them: "money" as 1,234.50, "change" as +1,234.50 and
"percent" as +7.4%. A `Figure` is a number with a form of its own, which wins over its column's.
A `Chart` names its column by position, from 0. A section leaves out any of its `lists` that is
empty. `change_cells` gives the four cells under `CHANGE_COLUMNS`: old, new, change and % change.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from rater.impact import exhibits, results
from rater.impact.capping_exhibits import capping_section
from rater.impact.edition_exhibits import editions_section
from rater.impact.exhibits import CHANGE_COLUMNS, change_cells, step_name
from rater.impact.segment_exhibits import segment_tables
from rater.reports.document import Cell, Chart, Column, Document, Figure, Form, Section, Table

# Each line of the filing schedule: its label, its field of `results.Filing`, and how it is shown.
_FILING: list[tuple[str, str, Form]] = [
    ("Overall % rate impact", "overall_pct", "percent"),
    ("Written premium for this program", "written_premium", "money"),
    ("Written premium change for this program", "written_premium_change", "change"),
    ("Policyholders", "policyholders", "count"),
    ("Policyholders affected", "policyholders_affected", "count"),
    ("Maximum % change", "maximum_pct", "percent"),
    ("Minimum % change", "minimum_pct", "percent"),
]


def impact_report(impact: results.Figures) -> Document:
    """Return the full report.

    Its cautions say if policies were left out, and give notes that only the new edition has.
    """
    left_out = impact.excluded.policies
    cautions = []
    if left_out:
        cautions.append(
            f"{left_out:,} of {impact.book.policies:,} policies are left out of every "
            "figure. Their reasons are listed below."
        )
    old_notes = impact.old_edition.notes
    if not impact.editions:  # The notes of many editions would crowd the figures out.
        cautions += [note for note in impact.new_edition.notes if note not in old_notes]
    editions = f"{impact.old_edition.manual} to {impact.new_edition.manual}"
    return Document(
        title="Rate impact",
        subtitle=f"{editions}, on {impact.book.name}",
        headline=_headline(impact),
        sections=list(_sections(impact)),
        cautions=cautions,
    )


def impact_summary(impact: results.Figures) -> Document:
    """Return only the report's headline and its table by coverage."""
    left_out = impact.excluded.policies
    caution = f"{left_out:,} of {impact.book.policies:,} policies are left out: see `excluded`."
    return replace(
        impact_report(impact),
        sections=[Section("", [_by_coverage(impact)])],
        cautions=[caution] if left_out else [],
    )


def _headline(impact: results.Figures) -> list[tuple[str, Figure]]:
    """Return the figures that open the report. With a cap, they show the change both ways."""
    overall = impact.overall
    policies = ("Policies compared", Figure(impact.filing.policyholders, "count"))
    if not impact.capping:
        return [
            ("Overall change", Figure(overall.change_pct, "percent")),
            ("Old premium", Figure(overall.old, "money")),
            ("New premium", Figure(overall.new, "money")),
            ("Premium change", Figure(overall.change, "change")),
            policies,
        ]
    capped = impact.capping.overall
    # The capped change starts from the book's expiring premiums, if it has a column of them.
    capped_from = [("Expiring premium", Figure(capped.old, "money"))]
    return [
        ("Overall change, uncapped", Figure(overall.change_pct, "percent")),
        ("Premium change, uncapped", Figure(overall.change, "change")),
        ("New premium, uncapped", Figure(overall.new, "money")),
        ("Old premium", Figure(overall.old, "money")),
        ("Overall change, capped", Figure(capped.change_pct, "percent")),
        ("Premium change, capped", Figure(capped.change, "change")),
        ("New premium, capped", Figure(capped.new, "money")),
        *(capped_from if impact.capping.expiring_column else []),
        policies,
    ]


def _sections(impact: results.Figures) -> Iterator[Section]:
    """Yield the report's sections in order, leaving out those that have nothing to show."""
    summary = [_by_coverage(impact), _filing_schedule(impact), *exhibits.overall_tables(impact)]
    yield Section("Summary", summary)
    if impact.editions:
        yield editions_section(impact)
    yield exhibits.dislocation(impact)
    if impact.largest_increases:
        yield exhibits.largest_increases(impact)
    if impact.attribution and impact.attribution.steps:
        yield _attribution(impact, impact.attribution)
    if impact.segments:
        yield Section("Segments", list(segment_tables(impact)))
    if impact.capping:
        yield capping_section(impact, impact.capping)
    yield _off_balance(impact)
    if impact.charged:
        yield _charged(impact.charged)
    if impact.excluded.policies:
        yield _excluded(impact.excluded)
    if any(impact.catch_alls.values()):
        yield _catch_alls(impact)
    yield _basis(impact)


def _by_coverage(impact: results.Figures) -> Table:
    rows: list[list[Cell]] = [
        [impact.titles.coverages[name], *change_cells(change)]
        for name, change in impact.coverages.items()
    ]
    rows.append(["All coverages", *change_cells(impact.overall)])
    columns = [Column("Coverage"), *CHANGE_COLUMNS]
    percent_changes = Chart("bars", column=4)  # "% change"
    return Table("By coverage", columns, rows, has_total=True, chart=percent_changes)


def _filing_schedule(impact: results.Figures) -> Table:
    """Show the figures that a rate filing asks for, both uncapped and capped if there is a cap."""
    filings = {"Figure": impact.filing}
    if impact.capping:
        filings = {"Uncapped": impact.filing, "Capped": impact.capping.filing}
    rows: list[list[Cell]] = []
    for label, field, form in _FILING:
        figures = [Figure(getattr(filing, field), form) for filing in filings.values()]
        rows.append([label, *figures])
    note = (
        "Counts and extremes are by policy. Written premium is the book rated under the old "
        "edition."
    )
    if impact.book.weight:
        note += f" Premiums and counts are weighted by {impact.book.weight}."
    if impact.book.exposure:
        note += f" Premiums, but not counts, are multiplied by {impact.book.exposure}."
    if impact.capping and impact.capping.expiring_column:
        note += f" Capped figures start from {impact.capping.expiring_column}."
    columns = [Column("Item"), *(Column(title, "number") for title in filings)]
    return Table("Rate filing schedule", columns, rows, note)


def _attribution(impact: results.Figures, attribution: results.Attribution) -> Section:
    """Show each step that moves some coverage's premium, and list those that move none.

    A *step* is one change to the manual, or several that cannot be parted. Its `coverages` are only
    those that it moves, and its `points` are its change as a percentage of the book's old premium.
    """
    titles = impact.titles.coverages
    moving = [step for step in attribution.steps if step.coverages]
    idle = [step for step in attribution.steps if not step.coverages]
    rows: list[list[Cell]] = [
        [
            step_name(step),
            "; ".join(titles[name] for name in step.coverages),
            step.change,
            step.points,
        ]
        for step in moving
    ]
    rows.append(["All changes", "", impact.overall.change, impact.overall.change_pct])
    columns = [
        Column("Cause"),
        Column("Coverages"),
        Column("Change", "change"),
        Column("Of old premium", "percent"),
    ]
    changes = Chart("waterfall", column=2)  # "Change"
    table = Table("", columns, rows, attribution.method, has_total=True, chart=changes)
    compound = [step for step in moving if len(step.changes) > 1]
    lists = {
        "Steps of several changes": ["; ".join(step.titles) for step in compound],
        "No effect on this book's premium": [step_name(step) for step in idle],
    }
    return Section("Attribution", [table], lists=lists)


def _off_balance(impact: results.Figures) -> Section:
    """Show the factors that would bring the new premium to the target."""
    off_balance = impact.off_balance
    rows: list[list[Cell]] = [
        [impact.titles.coverages[name], factor] for name, factor in off_balance.coverages.items()
    ]
    rows.append(["All coverages", off_balance.overall])
    target = off_balance.target_pct
    aim = f"a change of {target:+f}%" if target else "no change in premium"
    note = f"The new premium times the factor gives {aim}, before rounding, minimums and caps."
    columns = [Column("Coverage"), Column("Factor", "number")]
    return Section("Off-balance", [Table("", columns, rows, note, has_total=True)])


def _charged(charged: results.Charged) -> Section:
    """Set the premium that was billed beside what each edition gives."""
    columns = [
        Column("Edition"),
        Column("Charged", "money"),
        Column("Rated", "money"),
        Column("Difference", "change"),
        Column("% of charged", "percent"),
    ]
    rows: list[list[Cell]] = [
        ["Old", *change_cells(charged.to_old)],
        ["New", *change_cells(charged.to_new)],
    ]
    note = (
        f"From the column {charged.column}, summed over each policy's rows unless it is repeated "
        f"on them. Of {charged.policies:,f} policies, "
        f"{charged.policies_differing:,f} were charged another amount than the old edition gives. "
        f"{charged.policies_without:,f} more have no usable amount, and are left out here."
    )
    return Section("Charged premium", [Table("", columns, rows, note)])


def _excluded(excluded: results.Excluded) -> Section:
    """Count the policies that are left out by their reasons, and list the first of them."""
    by_reason = Table(
        "By reason",
        [Column("Rated by"), Column("Policies", "count"), Column("Status"), Column("Reason")],
        [
            [_rated_by(group.rated_by), group.policies, group.status, group.reason]
            for group in excluded.reasons
        ],
        note=(
            f"Rated by the old edition only: {excluded.old_only:,}. "
            f"By the new only: {excluded.new_only:,}. "
            f"By neither: {excluded.neither:,}. The per-policy detail lists every one."
        ),
    )
    listed = len(excluded.first)
    first = Table(
        "The policies" if listed == excluded.policies else f"The first {listed}",
        [Column("Policy"), Column("Rated by"), Column("Reason")],
        [[policy.policy, _rated_by(policy.rated_by), policy.reason] for policy in excluded.first],
    )
    return Section("Policies left out", [by_reason, first])


def _rated_by(editions: str) -> str:
    """Word which editions rate a policy that is left out. It is "both" if its weight is bad."""
    return f"{editions} only" if editions in ("old", "new") else editions


def _catch_alls(impact: results.Figures) -> Section:
    """List the tables in which some rows of the book took the `all other` row."""
    old = impact.catch_alls["old"]
    new = impact.catch_alls["new"]
    lists = {
        "Under both editions": [str(catch_all) for catch_all in new if catch_all in old],
        "Under the old edition": [str(catch_all) for catch_all in old if catch_all not in new],
        "Under the new edition": [str(catch_all) for catch_all in new if catch_all not in old],
    }
    return Section("Rows at a catch-all", lists=lists)


def _basis(impact: results.Figures) -> Section:
    """Identify the editions and the book, and give the editions' notes and assumptions."""
    old = impact.old_edition
    new = impact.new_edition
    book = impact.book
    book_size = f"{book.rows:,} rows, {book.policies:,} policies"
    rows: list[list[Cell]] = [
        [f"Old edition: {old.manual}", _provenance(old), old.fingerprint],
        [f"New edition: {new.manual}", _provenance(new), new.fingerprint],
        [f"Book: {book.name}", book_size, book.fingerprint],
    ]
    in_both = [text for text in new.assumptions if text in old.assumptions]
    old_only = [text for text in old.assumptions if text not in new.assumptions]
    new_only = [text for text in new.assumptions if text not in old.assumptions]
    lists = {
        "Notes to the old edition": old.notes,
        "Notes to the new edition": new.notes,
        "Assumed in both editions": in_both,
        "Assumed in the old edition only": old_only,
        "Assumed in the new edition only": new_only,
    }
    columns = [Column("Source"), Column("Description"), Column("Fingerprint (SHA-256)", "code")]
    return Section("Basis", [Table("", columns, rows)], lists=lists)


def _provenance(edition: results.EditionFacts) -> str:
    facts = list(edition.sources)
    if edition.effective:
        facts.append(f"effective {edition.effective}")
    return "; ".join(facts)
