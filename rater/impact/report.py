"""An impact, set out for a reader."""

from collections.abc import Iterator
from decimal import Decimal

from rater.errors import listing
from rater.impact import results as r
from rater.reading.numbers import EXACT
from rater.reports.document import Cell, Chart, Column, Document, Figure, Form, Section, Table
from rater.reports.figures import ratio

_CHANGE = [
    Column("Old premium", "money"),
    Column("New premium", "money"),
    Column("Change", "change"),
    Column("% change", "percent"),
]
_FILING: list[tuple[str, str, Form]] = [
    ("Overall % rate impact", "overall_pct", "percent"),
    ("Written premium for this program", "written_premium", "money"),
    ("Written premium change for this program", "written_premium_change", "change"),
    ("Policyholders", "policyholders", "count"),
    ("Policyholders affected", "policyholders_affected", "count"),
    ("Maximum % change", "maximum_pct", "percent"),
    ("Minimum % change", "minimum_pct", "percent"),
]
_RATED_BY = {"old": "old only", "new": "new only"}


def _figures(change: r.Change) -> list[Cell]:
    return [change.old, change.new, change.change, change.change_pct]


def impact_report(impact: r.Figures) -> Document:
    overall, left_out = impact.overall, impact.excluded.policies
    cautions = []
    if left_out:
        cautions.append(
            f"{left_out:,} of {impact.book.policies:,} policies are left out of every "
            "figure. Their reasons are listed below."
        )
    return Document(
        "Rate impact",
        f"{impact.old_edition.manual} to {impact.new_edition.manual}, on {impact.book.name}",
        [
            ("Overall change", Figure(overall.change_pct, "percent")),
            ("Old premium", Figure(overall.old, "money")),
            ("New premium", Figure(overall.new, "money")),
            ("Premium change", Figure(overall.change, "change")),
            ("Policies compared", Figure(impact.filing.policyholders, "count")),
        ],
        list(_sections(impact)),
        cautions
        + [note for note in impact.new_edition.notes if note not in impact.old_edition.notes],
    )


def _sections(impact: r.Figures) -> Iterator[Section]:
    coverages: list[list[Cell]] = [
        [name, *_figures(each)] for name, each in impact.coverages.items()
    ]
    coverages.append(["All coverages", *_figures(impact.overall)])
    by_coverage = Table(
        "By coverage", [Column("Coverage"), *_CHANGE], coverages, "", True, Chart("bars", 4)
    )
    yield Section("Summary", [by_coverage, _schedule(impact)])
    yield _dislocation(impact)
    if impact.attribution and impact.attribution.steps:
        yield _attribution(impact, impact.attribution)
    if impact.segments:
        yield Section("Segments", [_segments(name, each) for name, each in impact.segments.items()])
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


def _schedule(impact: r.Figures) -> Table:
    sides = (
        {"Uncapped": impact.filing, "Capped": impact.capping.filing}
        if impact.capping
        else {"Figure": impact.filing}
    )
    rows: list[list[Cell]] = [
        [label, *(Figure(getattr(side, name), form) for side in sides.values())]
        for label, name, form in _FILING
    ]
    note = (
        "Counts and extremes are by policy. Written premium is the book rated under the old "
        "edition."
    )
    if impact.book.weight:
        note += f" Premiums and counts are weighted by {impact.book.weight}."
    return Table(
        "Rate filing schedule",
        [Column("Item"), *(Column(title, "number") for title in sides)],
        rows,
        note,
    )


def _dislocation(impact: r.Figures) -> Section:
    everyone, capped = impact.filing.policyholders, impact.capping is not None

    def row(
        label: str, policies: Decimal, change: r.Change, after_cap: Decimal | None
    ) -> list[Cell]:
        share = ratio(EXACT.multiply(policies, 100), everyone, 4)
        return [label, policies, share, *_figures(change), *([after_cap] if capped else [])]

    filled = [
        n for n, band in enumerate(impact.dislocation) if band.policies or band.capped_policies
    ]
    bands = impact.dislocation[filled[0] : filled[-1] + 1] if filled else []
    rows = [row(band.band, band.policies, band, band.capped_policies) for band in bands]
    rows.append(row("All policies", everyone, impact.overall, everyone))
    columns = [
        Column("Change in premium"),
        Column("Policies", "count"),
        Column("Share", "share"),
        *_CHANGE,
    ]
    if capped:
        columns.append(Column("Policies once capped", "count"))
    note = "Uncapped. A change of exactly 5% is in the band nearer to no change, and so on."
    tables = [Table("Policies by size of change", columns, rows, note, True, Chart("histogram", 2))]
    for title, policies in (
        ("Largest increases", impact.largest_increases),
        ("Largest decreases", impact.largest_decreases),
    ):
        if policies:
            tables.append(
                Table(
                    title,
                    [Column("Policy"), *_CHANGE],
                    [[each.policy, *_figures(each)] for each in policies],
                )
            )
    return Section("Dislocation", tables)


def _step_name(step: r.AttributionStep) -> str:
    """Tables that come or go with a rule are named in a list of their own."""
    own = [each for each in step.changes if not each.startswith(("new table", "withdrawn table"))]
    return listing(own or step.changes, 6, "and")


def _attribution(impact: r.Figures, attribution: r.Attribution) -> Section:
    moving = [step for step in attribution.steps if step.coverages]
    rows: list[list[Cell]] = [
        [_step_name(step), listing(list(step.coverages), 5, "and"), step.change, step.points]
        for step in moving
    ]
    rows.append(["All changes", "", impact.overall.change, impact.overall.change_pct])
    columns = [
        Column("Cause"),
        Column("Coverages"),
        Column("Change", "change"),
        Column("Of old premium", "percent"),
    ]
    lists = {
        "Steps of several changes": [
            "; ".join(step.changes) for step in moving if step.changes[1:]
        ],
        "No effect on this book": [
            _step_name(step) for step in attribution.steps if not step.coverages
        ],
    }
    return Section(
        "Attribution",
        [Table("", columns, rows, attribution.method, True, Chart("waterfall", 2))],
        [],
        lists,
    )


def _segments(column: str, segments: list[r.Segment]) -> Table:
    rows: list[list[Cell]] = [
        [each.value or "(blank)", each.rows, *_figures(each)] for each in segments
    ]
    return Table(
        f"By {column}",
        [Column(column), Column("Rows", "count"), *_CHANGE],
        rows,
        chart=Chart("bars", 5),
    )


def _capping(impact: r.Figures, capping: r.Capping) -> Section:
    limits = [
        f"a {way} of {percent:f}%"
        for way, percent in (("rise", capping.rise_pct), ("fall", capping.fall_pct))
        if percent is not None
    ]
    sides: list[list[Cell]] = [
        ["Uncapped", *_figures(impact.overall)],
        ["Capped", *_figures(capping.overall)],
    ]
    cost: list[list[Cell]] = [
        ["Policies capped", Figure(capping.policies_capped, "count")],
        ["Increases withheld", capping.increases_withheld],
        ["Decreases withheld", capping.decreases_withheld],
        ["Premium given up at the first renewal", capping.given_up],
        ["Premium given up over all renewals", capping.given_up_in_all],
        [
            "Renewals until every policy is at full rate",
            Figure(capping.renewals_to_full_rate, "count"),
        ],
    ]
    renewals: list[list[Cell]] = [list(pair) for pair in capping.policies_by_renewals.items()]
    note = (
        "Supposing that every policy renews and that rates do not change again. A negative "
        "amount given up is premium kept."
    )
    return Section(
        "Capping",
        [
            Table(
                f"Each policy limited to {listing(limits, last='and')} at a renewal",
                [Column("Basis"), *_CHANGE],
                sides,
            ),
            Table("What the cap costs", [Column("Item"), Column("Figure", "money")], cost, note),
            Table(
                "Policies by the renewal at which they reach full rate",
                [Column("Renewal"), Column("Policies", "count")],
                renewals,
            ),
        ],
    )


def _off_balance(impact: r.Figures) -> Section:
    off = impact.off_balance
    rows: list[list[Cell]] = [
        [name, factor] for name, factor in (*off.coverages.items(), ("All coverages", off.overall))
    ]
    aim = f"a change of {off.target_pct:+f}%" if off.target_pct else "no change in premium"
    note = f"The new premium times the factor gives {aim}, before rounding, minimums and caps."
    return Section(
        "Off-balance",
        [Table("", [Column("Coverage"), Column("Factor", "number")], rows, note, True)],
    )


def _charged(charged: r.Charged) -> Section:
    columns = [
        Column("Edition"),
        Column("Charged", "money"),
        Column("Rated", "money"),
        Column("Difference", "change"),
        Column("% of charged", "percent"),
    ]
    rows: list[list[Cell]] = [
        ["Old", *_figures(charged.to_old)],
        ["New", *_figures(charged.to_new)],
    ]
    note = (
        f"From the column {charged.column}, summed over each policy's rows. Of "
        f"{charged.policies:,f} policies, "
        f"{charged.policies_differing:,f} were charged another amount than the old edition gives. "
        f"{charged.policies_without:,f} more have no usable amount, and are left out here."
    )
    return Section("Charged premium", [Table("", columns, rows, note)])


def _excluded(excluded: r.Excluded) -> Section:
    reasons: list[list[Cell]] = [
        [_RATED_BY.get(e.rated_by, e.rated_by), e.policies, e.status, e.reason]
        for e in excluded.reasons
    ]
    first: list[list[Cell]] = [
        [e.policy, _RATED_BY.get(e.rated_by, e.rated_by), e.reason] for e in excluded.first
    ]
    note = (
        f"Rated by the old edition only: {excluded.old_only:,}. By the new only: "
        f"{excluded.new_only:,}. "
        f"By neither: {excluded.neither:,}. The per-policy detail lists every one."
    )
    title = "The policies" if len(first) == excluded.policies else f"The first {len(first)}"
    return Section(
        "Policies left out",
        [
            Table(
                "By reason",
                [
                    Column("Rated by"),
                    Column("Policies", "count"),
                    Column("Status"),
                    Column("Reason"),
                ],
                reasons,
                note,
            ),
            Table(title, [Column("Policy"), Column("Rated by"), Column("Reason")], first),
        ],
    )


def _catch_alls(impact: r.Figures) -> Section:
    old, new = impact.catch_alls["old"], impact.catch_alls["new"]
    lists = {
        "Under both editions": [str(each) for each in new if each in old],
        "Under the old edition": [str(each) for each in old if each not in new],
        "Under the new edition": [str(each) for each in new if each not in old],
    }
    return Section("Rows at a catch-all", lists=lists)


def _basis(impact: r.Figures) -> Section:
    old, new, book = impact.old_edition, impact.new_edition, impact.book
    rows: list[list[Cell]] = [
        [
            f"{side} edition: {each.manual}",
            "; ".join(
                [*each.sources, f"effective {each.effective}"] if each.effective else each.sources
            ),
            each.fingerprint,
        ]
        for side, each in (("Old", old), ("New", new))
    ]
    rows.append(
        [f"Book: {book.name}", f"{book.rows:,} rows, {book.policies:,} policies", book.fingerprint]
    )
    lists = {
        "Notes to the old edition": old.notes,
        "Notes to the new edition": new.notes,
        "Assumed in both editions": [each for each in new.assumptions if each in old.assumptions],
        "Assumed in the old edition only": [
            each for each in old.assumptions if each not in new.assumptions
        ],
        "Assumed in the new edition only": [
            each for each in new.assumptions if each not in old.assumptions
        ],
    }
    columns = [Column("Source"), Column("Description"), Column("Fingerprint (SHA-256)", "code")]
    return Section("Basis", [Table("", columns, rows)], [], lists)
