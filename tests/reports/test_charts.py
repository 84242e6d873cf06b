"""The bars that a page draws beside a table."""

import pytest

from rater.reports.document import Chart, Column, Table
from rater.reports.page import _bars


def test_a_waterfall_that_is_cut_short_does_not_end_in_a_false_total():
    rows = [*([f"step {number}", 1] for number in range(150)), ["Total", 150]]
    columns = [Column("Step"), Column("Change", "count")]
    *_, last = _bars(Table("", columns, rows, has_total=True, chart=Chart("waterfall", 1)))
    # The page shows 100 steps of 1, so the last runs from 99% to 100% of the width.
    assert (last.start, last.length, last.tone) == (pytest.approx(99), pytest.approx(1), "rise")
