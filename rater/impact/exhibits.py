"""The parts of an impact report that say who pays what: on average, by segment and by policy."""

from collections.abc import Iterator
from decimal import Decimal

from rater.errors import listing
from rater.impact import results as r
from rater.reading.numbers import EXACT
from rater.reports.document import Cell, Chart, Column, Figure, Section, Table, shown
from rater.reports.figures import ratio

CHANGE = [
    Column("Old premium", "money"),
    Column("New premium", "money"),
    Column("Change", "change"),
    Column("% change", "percent"),
]
_AVERAGES = [Column("Old average", "money"), Column("New average", "money")]
_EXPERIENCE = [
    Column("Losses", "money"),
    Column("Old loss ratio", "share"),
    Column("New loss ratio", "share"),
]
_MOST_ACROSS = 10
_MOST_DRIVERS = 3


def figures(change: r.Change) -> list[Cell]:
    return [change.old, change.new, change.change, change.change_pct]


def _averages(average: r.Change | None) -> list[Cell]:
    return [average.old, average.new] if average else [None, None]


def _ratios(experience: r.Experience) -> list[Cell]:
    return [experience.losses, experience.old_loss_ratio, experience.new_loss_ratio]


def step_name(step: r.AttributionStep | r.Driver) -> str:
    """Tables that come or go with a rule are named in a list of their own."""
    own = [
        title
        for change, title in zip(step.changes, step.titles, strict=True)
        if not change.startswith(("new table", "withdrawn table"))
    ]
    return listing(own or step.titles, 6, "and")


def overall(impact: r.Figures) -> Iterator[Table]:
    averages = impact.average_premium
    policies = impact.filing.policyholders
    unit = f"Unit of {impact.book.exposure}" if impact.book.exposure else "Row"
    rows: list[list[Cell]] = []
    if averages.per_policy:
        rows.append(["Policy", policies, *figures(averages.per_policy)])
    if averages.per_exposure and averages.exposure != policies:
        rows.append([unit, averages.exposure, *figures(averages.per_exposure)])
    if rows:
        yield Table("Average premium", [Column("Per"), Column("Number", "count"), *CHANGE], rows)
    if impact.experience:
        rows = [["Uncapped" if impact.capping else "All policies", *_ratios(impact.experience)]]
        if impact.capping and impact.capping.experience:
            rows.append(["Capped", *_ratios(impact.capping.experience)])
        note = "The book's losses as given, without trend or development, over each premium."
        yield Table("Loss ratio", [Column("Basis"), *_EXPERIENCE], rows, note)


def dislocation(impact: r.Figures) -> Section:
    everyone = impact.filing.policyholders
    capped = impact.capping is not None

    def row(
        label: str, policies: Decimal, change: r.Change, average: r.Change | None, after_cap: Cell
    ) -> list[Cell]:
        share = ratio(EXACT.multiply(policies, 100), everyone, 4)
        cells = [label, policies, share, *figures(change), average.change if average else ""]
        return [*cells, after_cap] if capped else cells

    filled = [
        n for n, band in enumerate(impact.dislocation) if band.policies or band.capped_policies
    ]
    bands = impact.dislocation[filled[0] : filled[-1] + 1] if filled else []
    rows = [row(b.band, b.policies, b, b.average, b.capped_policies) for b in bands]
    average = impact.average_premium.per_policy
    rows.append(row("All policies", everyone, impact.overall, average, everyone))
    columns = [
        Column("Change in premium"),
        Column("Policies", "count"),
        Column("Share", "share"),
        *CHANGE,
        Column("Per policy", "change"),
    ]
    if capped:
        columns.append(Column("Once capped", "count"))
    note = "Uncapped. A change that is exactly on an edge is in the band nearer to no change."
    tables = [Table("Policies by size of change", columns, rows, note, True, Chart("histogram", 2))]
    for title, policies in (
        ("Largest increases", impact.largest_increases),
        ("Largest decreases", impact.largest_decreases),
    ):
        if policies:
            rows = [[each.policy, *figures(each)] for each in policies]
            tables.append(Table(title, [Column("Policy"), *CHANGE], rows))
    return Section("Dislocation", tables)


def largest_increases(impact: r.Figures) -> Section:
    """What drove each, and what the policy is like."""

    def text(figure: Figure) -> str:
        return shown(figure, Column(""))

    lists = {}
    for place, policy in enumerate(impact.largest_increases, 1):
        causes = [(step_name(each), each.change) for each in policy.drivers]
        if len(causes) > _MOST_DRIVERS + 1:
            rest = sum((change for _, change in causes[_MOST_DRIVERS:]), Decimal(0))
            causes[_MOST_DRIVERS:] = [("all other changes", rest)]
        lines = {
            "Driven by": [f"{name} {text(Figure(change, 'change'))}" for name, change in causes],
            "Characteristics": [
                f"{impact.titles.characteristics[name]} = {listing(values, 6, 'and')}"
                for name, values in policy.characteristics.items()
            ],
        }
        old, new = (text(Figure(each, "money")) for each in (policy.old, policy.new))
        percent = text(Figure(policy.change_pct, "percent"))
        lists[f"{place}. {policy.policy}: {percent}, from {old} to {new}"] = [
            f"{lead}: {'; '.join(items)}." for lead, items in lines.items() if items
        ]
    return Section("Behind the largest increases", lists=lists)


def segments(impact: r.Figures) -> Iterator[Table]:
    exposure = impact.book.exposure
    for name, found in impact.segments.items():
        titles = impact.titles.segments[name]
        keys = [Column(each) for each in titles]
        title = " and ".join(titles)
        named = [([value or "(blank)" for value in each.values], each) for each in found]
        if len(titles) > 1:
            yield from _grid(titles, named)
        yield Table(
            f"By {title}",
            [*keys, Column("Rows", "count"), *CHANGE],
            [[*values, each.rows, *figures(each)] for values, each in named],
            chart=Chart("bars", 5) if len(titles) == 1 else None,
        )
        yield Table(
            f"Average premium{' and loss ratio' if impact.experience else ''} by {title}",
            [
                *keys,
                Column("Exposure" if exposure else "Rows", "count"),
                *_AVERAGES,
                *(_EXPERIENCE if impact.experience else []),
            ],
            [
                [
                    *values,
                    each.exposure,
                    *_averages(each.average),
                    *(_ratios(each.experience) if each.experience else []),
                ]
                for values, each in named
            ],
        )


def _grid(titles: list[str], named: list[tuple[list[str], r.Segment]]) -> Iterator[Table]:
    """The % change, with one thing down and the other across, if that fits a page."""
    cells = {tuple(values): each.change_pct for values, each in named}
    down = list({values[0]: None for values, _ in named})
    across = [values[1] for values, _ in sorted(named, key=lambda pair: pair[1].ranks[1])]
    if 0 < len(across := list(dict.fromkeys(across))) <= _MOST_ACROSS:
        yield Table(
            f"% change by {titles[0]}, down, and {titles[1]}, across",
            [Column(titles[0]), *(Column(each, "percent") for each in across)],
            [[one, *(cells.get((one, other), "") for other in across)] for one in down],
        )
