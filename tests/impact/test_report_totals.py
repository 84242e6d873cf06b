"""The headline of a capped impact, and the totals under its segments."""

from decimal import Decimal

import polars as pl
import pytest

import rater
from rater.impact.report import impact_report
from rater.reports.document import Column, shown

KENNELS = """
    edition old
    table rate[size]
      | size  | rate |
      | small | 100  |
      | large | 300  |
    table load[coverage]
      | coverage  | factor |
      | boarding  | 1      |
      | all other | 1      |
    risk dog {
      input size: code
      coverage boarding = rate[size] * load[coverage]
      coverage grooming = 50 * load[coverage]
    }
    edition new extends old
    override rows of rate
      | size  | rate |
      | large | 370  |
"""
# A small dog stays at 150, and a large one goes from 350 to 420, which is +20%.
BOOK = pl.DataFrame(
    {
        "size": ["small", "large", "large"],
        "town": ["Ayr", "Ayr", "Bath"],
        "paid": [85, 85, 255],
        "years": [2, 1, 1],
        "billed": [150, 400, 400],
    }
)


@pytest.fixture
def report(write_manual):
    folder = write_manual(KENNELS)
    return lambda **options: impact_report(rater.impact(f"{folder}@old", folder, BOOK, **options))


def segment_tables(document):
    """Return the rows of each table of segments as they are printed, by the table's title."""
    [section] = [section for section in document.sections if section.title == "Segments"]
    assert all(table.has_total for table in section.tables)
    return {
        table.title: [list(map(shown, row, table.columns)) for row in table.rows]
        for table in section.tables
    }


def test_the_headline_gives_the_change_with_and_without_the_cap(report):
    headline = {label: shown(figure, Column("")) for label, figure in report(cap=10).headline}
    assert headline["Overall change, uncapped"] == "+16.5%"  # 140 / 850
    assert headline["Overall change, capped"] == "+8.2%"  # 70 / 850
    assert headline["New premium, capped"] == "920.00"
    from_billed = dict(report(cap=10, cap_from="billed").headline)
    assert from_billed["Expiring premium"].value == Decimal(950)
    assert from_billed["Premium change, capped"].value == Decimal(40)


def test_segment_tables_end_with_the_whole_book(report):
    tables = segment_tables(report(by=["town", "town*size"], losses="paid"))
    assert tables["By town"][-1] == ["Total", "3", "850.00", "990.00", "+140.00", "+16.5%"]
    averages = tables["Average premium and loss ratio by town"]
    assert averages[-1] == ["Total", "3", "283.33", "330.00", "425.00", "50.0%", "42.9%"]
    assert tables["By town and size"][-1][:4] == ["Total", "", "3", "850.00"]
    assert tables["% change by town, down, and size, across"] == [
        ["Ayr", "0.0%", "+20.0%", "+14.0%"],  # 70 / 500
        ["Bath", "", "+20.0%", "+20.0%"],
        ["Total", "0.0%", "+20.0%", "+16.5%"],
    ]


def test_a_row_that_is_in_two_segments_counts_once_in_the_total(report):
    assert [row[1] for row in segment_tables(report(by="load"))["By load"]] == ["3", "3", "3"]
    with_exposure = segment_tables(report(by=["load", "town"], exposure="years"))
    assert with_exposure["By town"][-1][:3] == ["Total", "3", "1,000.00"]
    assert with_exposure["By load"][-1][:3] == ["Total", "", "1,000.00"]
