"""Sets out the segments of an impact report as tables, each of which ends with the whole book.

An *impact* measures what a new edition of a manual does to the premiums of a book. A *segment* is
the rows that share a value of a `by`, which is something that the user asked to group by. Two
things may be *crossed*, as in `age*tier`. `report` puts these tables in its section "Segments":

    By tier      Rows   Old premium   New premium   Change   % change
    preferred       2        200.00        210.00   +10.00      +5.0%
    standard        1        300.00        330.00   +30.00     +10.0%
    Total           3        500.00        540.00   +40.00      +8.0%

Each row of a `Table` needs one cell for each column. Cells hold bare numbers, and a `Column`'s
second argument says how to print them. None is a figure that is missing, while "" is left empty.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import reduce

from rater.impact import results
from rater.impact.exhibits import CHANGE_COLUMNS, EXPERIENCE_COLUMNS, change_cells, experience_cells
from rater.reading.numbers import EXACT
from rater.reports.document import Cell, Chart, Column, Table
from rater.reports.figures import change_pct

_AVERAGE_COLUMNS = [Column("Old average", "money"), Column("New average", "money")]
_MOST_ACROSS = 10  # columns in a grid of two crossed things
_TOTAL = "Total"
_OVERLAP_NOTE = "A row counts in each segment that has one of its coverages, but once in the total."


def segment_tables(impact: results.Figures) -> Iterator[Table]:
    """Yield the change and the average premium for each `by`, after a grid if it is crossed."""
    for name, segments in impact.segments.items():
        titles = impact.titles.segments[name]
        if len(titles) > 1:
            yield from _grid(titles, segments)
        yield _changes(impact, titles, segments)
        yield _averages(impact, titles, segments)


def _names(segment: results.Segment) -> list[str]:
    """Return a segment's value for each thing grouped by: one, or two if they are crossed."""
    return [value or "(blank)" for value in segment.values]


def _total_names(titles: list[str]) -> list[str]:
    return [_TOTAL, *("" for _ in titles[1:])]


def _sum(figures: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, figures, Decimal(0))


def _overlap(impact: results.Figures, segments: list[results.Segment]) -> bool:
    """Tell whether some row is in several segments, as it can be when they divide its coverages."""
    return _sum(segment.exposure for segment in segments) > impact.average_premium.exposure


def _total_rows(impact: results.Figures, segments: list[results.Segment]) -> Cell:
    """Count the rows that were compared, or give an empty cell if the impact does not tell."""
    if not impact.book.exposure:
        return impact.average_premium.exposure  # each row is then one exposure
    return "" if _overlap(impact, segments) else _sum(segment.rows for segment in segments)


def _changes(impact: results.Figures, titles: list[str], segments: list[results.Segment]) -> Table:
    columns = [*map(Column, titles), Column("Rows", "count"), *CHANGE_COLUMNS]
    rows = [[*_names(segment), segment.rows, *change_cells(segment)] for segment in segments]
    total_rows = _total_rows(impact, segments)
    rows.append([*_total_names(titles), total_rows, *change_cells(impact.overall)])
    return Table(
        f"By {' and '.join(titles)}",
        columns,
        rows,
        note=_OVERLAP_NOTE if _overlap(impact, segments) else "",
        has_total=True,
        chart=Chart("bars", column=len(columns) - 1) if len(titles) == 1 else None,  # "% change"
        keys=len(titles),
    )


def _averages(impact: results.Figures, titles: list[str], segments: list[results.Segment]) -> Table:
    """Show each segment's average premium, and its loss ratios if the segments have losses."""
    subject = "Average premium"
    unit = "Exposure" if impact.book.exposure else "Rows"
    columns = [*map(Column, titles), Column(unit, "count"), *_AVERAGE_COLUMNS]
    overall = impact.average_premium
    total = [*_total_names(titles), overall.exposure, *_average_cells(overall.per_exposure)]
    if impact.experience and all(segment.experience for segment in segments):
        subject += " and loss ratio"
        columns += EXPERIENCE_COLUMNS
        total += experience_cells(impact.experience)
    rows = []
    for segment in segments:
        row: list[Cell] = [*_names(segment), segment.exposure, *_average_cells(segment.average)]
        if segment.experience:
            row += experience_cells(segment.experience)
        rows.append(row)
    title = f"{subject} by {' and '.join(titles)}"
    return Table(title, columns, [*rows, total], has_total=True, keys=len(titles))


def _average_cells(average: results.Change | None) -> list[Cell]:
    return [average.old, average.new] if average else [None, None]


def _grid(titles: list[str], segments: list[results.Segment]) -> Iterator[Table]:
    """Yield the % change with one thing down and the other across, if that fits a page."""
    down_title, across_title = titles
    in_order_across = sorted(segments, key=lambda segment: segment.ranks[1])
    across = list(dict.fromkeys(_names(segment)[1] for segment in in_order_across))
    if not 0 < len(across) <= _MOST_ACROSS:
        return
    by_row: dict[str, list[results.Segment]] = {}
    for segment in segments:
        by_row.setdefault(_names(segment)[0], []).append(segment)
    rows = [_grid_row(name, members, across) for name, members in by_row.items()]
    yield Table(
        f"% change by {down_title}, down, and {across_title}, across",
        [Column(down_title), *(Column(name, "percent") for name in (*across, _TOTAL))],
        [*rows, _grid_row(_TOTAL, segments, across)],
        has_total=True,
        keys=1,
    )


def _grid_row(name: str, segments: list[results.Segment], across: list[str]) -> list[Cell]:
    """Return the % change of those segments that are in each column, and then of them all."""
    in_columns = [
        [segment for segment in segments if _names(segment)[1] == column] for column in across
    ]
    return [name, *map(_combined_change, in_columns), _combined_change(segments)]


def _combined_change(segments: list[results.Segment]) -> Cell:
    if not segments:
        return ""
    old = _sum(segment.old for segment in segments)
    new = _sum(segment.new for segment in segments)
    return change_pct(old, new)
