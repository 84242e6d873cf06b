"""Sets out the figures of an impact as a report, and as the short summary shown at a prompt.

An *impact* measures what a new edition of a manual does to the premiums of a book. The report and
the summary are each a `Document`: sections of tables and lists, which `rater.reports` shows as
text, a page or a workbook. The `rater impact` command and `Impact.write` ask for the report. This
module orders its sections and makes most of them; those on averages, dislocation and segments come
from `exhibits`. Nothing is calculated here: a new figure is first added to `results` and filled by
`summarize`.

Each row of a `Table` needs one cell for each column. Cells hold bare numbers, and a `Column`'s
second argument is the *form* in which to print them: "money" as 1,234.50, "change" as +1,234.50 and
"percent" as +7.4%. A `Figure` is a number with a form of its own, which wins over its column's.
A `Chart` names its column by position, from 0. A section leaves out any of its `lists` that is
empty. `change_cells` gives the four cells under `CHANGE_COLUMNS`: old, new, change and % change.
"""

from collections.abc import Iterator

from msgspec.structs import replace

from rater.errors import listing
from rater.impact import exhibits, results
from rater.impact.exhibits import CHANGE_COLUMNS, change_cells, step_name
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
    overall = impact.overall
    left_out = impact.excluded.policies
    cautions = []
    if left_out:
        cautions.append(
            f"{left_out:,} of {impact.book.policies:,} policies are left out of every "
            "figure. Their reasons are listed below."
        )
    cautions += [note for note in impact.new_edition.notes if note not in impact.old_edition.notes]
    editions = f"{impact.old_edition.manual} to {impact.new_edition.manual}"
    return Document(
        title="Rate impact",
        subtitle=f"{editions}, on {impact.book.name}",
        headline=[
            ("Overall change", Figure(overall.change_pct, "percent")),
            ("Old premium", Figure(overall.old, "money")),
            ("New premium", Figure(overall.new, "money")),
            ("Premium change", Figure(overall.change, "change")),
            ("Policies compared", Figure(impact.filing.policyholders, "count")),
        ],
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


def _sections(impact: results.Figures) -> Iterator[Section]:
    """Yield the report's sections in order, leaving out those that have nothing to show."""
    summary = [_by_coverage(impact), _filing_schedule(impact), *exhibits.overall_tables(impact)]
    yield Section("Summary", summary)
    yield exhibits.dislocation(impact)
    if impact.largest_increases:
        yield exhibits.largest_increases(impact)
    if impact.attribution and impact.attribution.steps:
        yield _attribution(impact, impact.attribution)
    if impact.segments:
        yield Section("Segments", list(exhibits.segment_tables(impact)))
    if impact.capping:
        yield _capping(impact, impact.capping)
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


def _capping(impact: results.Figures, capping: results.Capping) -> Section:
    """Show the change under the cap, what the cap costs, and how long it lasts.

    A *cap* limits each policy's change at a renewal, so a policy may take several renewals to reach
    the *full rate*, which is the new edition's premium.
    """
    renewals = Table(
        "Policies by the renewal at which they reach full rate",
        [Column("Renewal"), Column("Policies", "count")],
        [[renewal, policies] for renewal, policies in capping.policies_by_renewals.items()],
    )
    return Section("Capping", [_capped_change(impact, capping), _cost_of_cap(capping), renewals])


def _capped_change(impact: results.Figures, capping: results.Capping) -> Table:
    limits = []
    if capping.rise_pct is not None:
        limits.append(f"a rise of {capping.rise_pct:f}%")
    if capping.fall_pct is not None:
        limits.append(f"a fall of {capping.fall_pct:f}%")
    rows: list[list[Cell]] = [
        ["Uncapped", *change_cells(impact.overall)],
        ["Capped", *change_cells(capping.overall)],
    ]
    note = ""
    if capping.expiring_column:
        note = (
            f"The capped row starts from the column {capping.expiring_column}. "
            "Policies without one, which renew from the old edition's: "
            f"{capping.policies_without_expiring:,f}."
        )
    title = f"Each policy limited to {listing(limits, last='and')} at a renewal"
    return Table(title, [Column("Basis"), *CHANGE_COLUMNS], rows, note)


def _cost_of_cap(capping: results.Capping) -> Table:
    renewals = Figure(capping.renewals_to_full_rate, "count")
    rows: list[list[Cell]] = [
        ["Policies capped", Figure(capping.policies_capped, "count")],
        ["Increases withheld", capping.increases_withheld],
        ["Decreases withheld", capping.decreases_withheld],
        ["Premium given up at the first renewal", capping.given_up],
        ["Premium given up over all renewals", capping.given_up_in_all],
        ["Renewals until every policy is at full rate", renewals],
    ]
    note = (
        "Supposing that every policy renews and that rates do not change again. A negative "
        "amount given up is premium kept."
    )
    return Table("What the cap costs", [Column("Item"), Column("Figure", "money")], rows, note)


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
