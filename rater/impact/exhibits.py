"""Sets out the parts of an impact report that say who pays what.

They are the average premiums and loss ratios, the dislocation (the policies by size of change) and
the largest increases. `report` puts them among its other sections. Each function takes the impact's
finished figures, and returns tables or a section that can be shown in any format.

An *impact* measures what a new edition of a manual does to the premiums of a book. A *step* of the
attribution is one change to the manual, or several that cannot be parted. A policy's *drivers* are
the steps that move its premium.

Each row of a `Table` needs one cell for each column, so a column and its cells are added together.
Cells hold bare numbers, and a `Column`'s second argument says how to print them: "money" as
1,234.50, "change" as +1,234.50, "percent" as +7.4% and "share" as 7.4%. A cell of None is a figure
that is missing, while "" is left empty. A `Chart` names its column by position, from 0.
"""

from collections.abc import Iterator
from decimal import Decimal

from rater.errors import listing
from rater.impact import results
from rater.reading.numbers import EXACT
from rater.reports.document import Cell, Chart, Column, Figure, Form, Section, Table, shown
from rater.reports.figures import ratio

# The headings over `change_cells` and `experience_cells`.
CHANGE_COLUMNS = [
    Column("Old premium", "money"),
    Column("New premium", "money"),
    Column("Change", "change"),
    Column("% change", "percent"),
]
EXPERIENCE_COLUMNS = [
    Column("Losses", "money"),
    Column("Old loss ratio", "share"),
    Column("New loss ratio", "share"),
]
_MOST_DRIVERS = 3  # that are named for one policy, before the rest are added together
_MOST_LISTED = 6  # names or values in one phrase


def change_cells(change: results.Change) -> list[Cell]:
    """Return the cells that go under `CHANGE_COLUMNS`."""
    return [change.old, change.new, change.change, change.change_pct]


def experience_cells(experience: results.Experience) -> list[Cell]:
    """Return the cells that go under `EXPERIENCE_COLUMNS`."""
    return [experience.losses, experience.old_loss_ratio, experience.new_loss_ratio]


def step_name(step: results.AttributionStep | results.Driver) -> str:
    """Name a step of the attribution by its changes.

    Tables that only come or go with a rule are left out, since the report lists them elsewhere.
    """
    titles = [
        title
        for change, title in zip(step.changes, step.titles, strict=True)
        if not change.startswith(("new table", "withdrawn table"))
    ]
    return listing(titles or step.titles, _MOST_LISTED, "and")


def overall_tables(impact: results.Figures) -> Iterator[Table]:
    """Yield the whole book's average premium and its loss ratio, if it has them.

    The average for an exposure is left out where there are as many exposures as policies.
    """
    averages = impact.average_premium
    policies = impact.filing.policyholders
    rows: list[list[Cell]] = []
    if averages.per_policy:
        rows.append(["Policy", policies, *change_cells(averages.per_policy)])
    if averages.per_exposure and averages.exposure != policies:
        unit = f"Unit of {impact.book.exposure}" if impact.book.exposure else "Row"
        rows.append([unit, averages.exposure, *change_cells(averages.per_exposure)])
    if rows:
        columns = [Column("Per"), Column("Number", "count"), *CHANGE_COLUMNS]
        yield Table("Average premium", columns, rows)
    if impact.experience:
        basis = "Uncapped" if impact.capping else "All policies"
        rows = [[basis, *experience_cells(impact.experience)]]
        if impact.capping and impact.capping.experience:
            rows.append(["Capped", *experience_cells(impact.capping.experience)])
        note = "The book's losses as given, without trend or development, over each premium."
        yield Table("Loss ratio", [Column("Basis"), *EXPERIENCE_COLUMNS], rows, note)


def dislocation(impact: results.Figures) -> Section:
    """Show the policies by size of change, and then those that change most."""
    tables = [_bands_table(impact)]
    for title, policies in (
        ("Largest increases", impact.largest_increases),
        ("Largest decreases", impact.largest_decreases),
    ):
        if policies:
            rows = [[policy.policy, *change_cells(policy)] for policy in policies]
            tables.append(Table(title, [Column("Policy"), *CHANGE_COLUMNS], rows))
    return Section("Dislocation", tables)


def _bands_table(impact: results.Figures) -> Table:
    """Show a row for each band of the dislocation, and a last one for the whole book."""
    all_policies = impact.filing.policyholders
    overall = impact.overall
    total = results.Band(
        old=overall.old,
        new=overall.new,
        change=overall.change,
        change_pct=overall.change_pct,
        band="All policies",
        policies=all_policies,
        capped_policies=all_policies,
        average=impact.average_premium.per_policy,
    )
    rows = []
    for band in (*_without_empty_ends(impact.dislocation), total):
        share = ratio(EXACT.multiply(band.policies, 100), all_policies, 4)
        per_policy = band.average.change if band.average else ""
        row: list[Cell] = [band.band, band.policies, share, *change_cells(band), per_policy]
        if impact.capping:
            row.append(band.capped_policies)
        rows.append(row)
    columns = [
        Column("Change in premium"),
        Column("Policies", "count"),
        Column("Share", "share"),
        *CHANGE_COLUMNS,
        Column("Per policy", "change"),
    ]
    if impact.capping:
        columns.append(Column("Once capped", "count"))
    note = "Uncapped. A change that is exactly on an edge is in the band nearer to no change."
    shares = Chart("histogram", column=2)  # "Share"
    return Table("Policies by size of change", columns, rows, note, has_total=True, chart=shares)


def _without_empty_ends(bands: list[results.Band]) -> list[results.Band]:
    """Drop the empty bands at each end. Those between filled ones stay, to keep the scale."""
    filled = [number for number, band in enumerate(bands) if band.policies or band.capped_policies]
    return bands[filled[0] : filled[-1] + 1] if filled else []


def largest_increases(impact: results.Figures) -> Section:
    """Say what drove each of the largest increases, and what the policy is like."""
    lists = {}
    for rank, policy in enumerate(impact.largest_increases, 1):
        lines = []
        if policy.drivers:
            lines.append(f"Driven by: {'; '.join(_causes(policy.drivers))}.")
        if policy.characteristics:
            values = [
                f"{impact.titles.characteristics[name]} = {listing(texts, _MOST_LISTED, 'and')}"
                for name, texts in policy.characteristics.items()
            ]
            lines.append(f"Characteristics: {'; '.join(values)}.")
        percent = _text(policy.change_pct, "percent")
        old = _text(policy.old, "money")
        new = _text(policy.new, "money")
        lists[f"{rank}. {policy.policy}: {percent}, from {old} to {new}"] = lines
    return Section("Behind the largest increases", lists=lists)


def _causes(drivers: list[results.Driver]) -> list[str]:
    """Put a policy's drivers in words, such as "Theft base +6.00".

    If there are more than four, the first three are named and the rest are added together. Four are
    all named, since "all other changes" would stand for only one.
    """
    causes = [(step_name(driver), driver.change) for driver in drivers]
    if len(causes) > _MOST_DRIVERS + 1:
        rest = sum((change for _, change in causes[_MOST_DRIVERS:]), Decimal(0))
        causes[_MOST_DRIVERS:] = [("all other changes", rest)]
    return [f"{name} {_text(change, 'change')}" for name, change in causes]


def _text(value: Decimal | None, form: Form) -> str:
    """Print a figure as a table would, for use in a sentence."""
    return shown(Figure(value, form), Column(""))
