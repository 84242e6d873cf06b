"""The bars that a page draws beside a table."""

import pytest

from rater.reports.document import Chart, Column, Table
from rater.reports.page import _bars, _shown_panels


def test_a_waterfall_that_is_cut_short_ends_in_its_true_total():
    rows = [*([f"step {number}", 1] for number in range(2_000)), ["Total", 2_000]]
    columns = [Column("Step"), Column("Change", "count")]
    [panel] = _shown_panels(Table("", columns, rows, has_total=True, chart=Chart("waterfall", 1)))
    *_, last_step, total = _bars(panel.table)
    # The page shows 1,000 steps of 1 out of 2,000, so the last ends at half the width.
    assert last_step[:2] == (pytest.approx(49.95), pytest.approx(0.05))
    assert last_step.tone == "rise"
    assert (total.start, total.length, total.tone) == (0, pytest.approx(100), "net")
