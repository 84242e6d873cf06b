"""An impact, set out for a reader."""

from collections.abc import Iterator

from rater.errors import listing
from rater.impact import exhibits
from rater.impact import results as r
from rater.impact.exhibits import CHANGE, figures, step_name
from rater.reports.document import Cell, Chart, Column, Document, Figure, Form, Section, Table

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


def impact_report(impact: r.Figures) -> Document:
    overall = impact.overall
    left_out = impact.excluded.policies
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
        [impact.titles.coverages[name], *figures(each)] for name, each in impact.coverages.items()
    ]
    coverages.append(["All coverages", *figures(impact.overall)])
    by_coverage = Table(
        "By coverage", [Column("Coverage"), *CHANGE], coverages, "", True, Chart("bars", 4)
    )
    yield Section("Summary", [by_coverage, _schedule(impact), *exhibits.overall(impact)])
    yield exhibits.dislocation(impact)
    if impact.largest_increases:
        yield exhibits.largest_increases(impact)
    if impact.attribution and impact.attribution.steps:
        yield _attribution(impact, impact.attribution)
    if impact.segments:
        yield Section("Segments", list(exhibits.segments(impact)))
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
    if impact.book.exposure:
        note += f" Premiums, but not counts, are multiplied by {impact.book.exposure}."
    if impact.capping and impact.capping.expiring_column:
        note += f" Capped figures start from {impact.capping.expiring_column}."
    return Table(
        "Rate filing schedule",
        [Column("Item"), *(Column(title, "number") for title in sides)],
        rows,
        note,
    )


def _attribution(impact: r.Figures, attribution: r.Attribution) -> Section:
    titles = impact.titles.coverages
    moving = [step for step in attribution.steps if step.coverages]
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
    lists = {
        "Steps of several changes": ["; ".join(step.titles) for step in moving if step.changes[1:]],
        "No effect on this book's premium": [
            step_name(step) for step in attribution.steps if not step.coverages
        ],
    }
    return Section(
        "Attribution",
        [Table("", columns, rows, attribution.method, True, Chart("waterfall", 2))],
        [],
        lists,
    )


def _capping(impact: r.Figures, capping: r.Capping) -> Section:
    limits = [
        f"a {way} of {percent:f}%"
        for way, percent in (("rise", capping.rise_pct), ("fall", capping.fall_pct))
        if percent is not None
    ]
    sides: list[list[Cell]] = [
        ["Uncapped", *figures(impact.overall)],
        ["Capped", *figures(capping.overall)],
    ]
    start = ""
    if capping.expiring_column:
        start = (
            f"The capped row starts from the column {capping.expiring_column}. "
            "Policies without one, which renew from the old edition's: "
            f"{capping.policies_without_expiring:,f}."
        )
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
                [Column("Basis"), *CHANGE],
                sides,
                start,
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
        [impact.titles.coverages[name], factor] for name, factor in off.coverages.items()
    ]
    rows.append(["All coverages", off.overall])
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
        ["Old", *figures(charged.to_old)],
        ["New", *figures(charged.to_new)],
    ]
    note = (
        f"From the column {charged.column}, summed over each policy's rows unless it is repeated "
        f"on them. Of {charged.policies:,f} policies, "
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
    old = impact.catch_alls["old"]
    new = impact.catch_alls["new"]
    lists = {
        "Under both editions": [str(each) for each in new if each in old],
        "Under the old edition": [str(each) for each in old if each not in new],
        "Under the new edition": [str(each) for each in new if each not in old],
    }
    return Section("Rows at a catch-all", lists=lists)


def _basis(impact: r.Figures) -> Section:
    old = impact.old_edition
    new = impact.new_edition
    book = impact.book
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
