"""Reports as the terminal shows them."""

import pytest

from rater.reports.document import Column, Document, Section, Table
from rater.reports.text import report_text


@pytest.mark.parametrize(("territories", "left_out"), [(40, []), (43, ["... and 3 more"])])
def test_a_long_table_keeps_its_total(territories, left_out):
    rows = [[f"territory {number}", "2"] for number in range(territories)]
    rows.append(["total", str(2 * territories)])
    table = Table("", [Column("Territory"), Column("Policies")], rows, has_total=True)

    lines = report_text(Document("Impact", "", [], [Section("", [table])])).splitlines()

    assert ["total", str(2 * territories)] in [line.split() for line in lines]
    assert sum("territory" in line for line in lines) == 40
    assert [line.strip().split(",")[0] for line in lines if "more" in line] == left_out
