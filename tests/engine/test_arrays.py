"""Rating with numpy: what the generated manuals in `test_agreement.py` are unlikely to reach."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from ways import rate_every_way

from rater.columns.types import cell_values
from rater.engine.arrays.cells import plain_values
from rater.engine.integers.encoding import encode
from rater.reading.numbers import Style

pytestmark = pytest.mark.usefixtures("without_kernels")
TEXTS = ["0", "7", "007", "7.0", "7.5", "7.25", "1.250", "1,250", "-7", " 7", "7.", "99", "100"]
TEXTS += ["9" * 12, "9" * 13, "2024-02-29", "2023-02-29", "1700-01-01", "2024-2-9", "", None]
COLUMNS = [
    pl.Series(TEXTS),
    pl.Series([0, 7, -7, 100, 2**62, None]),
    pl.Series([0.0, 7.5, 7.25, 0.1 + 0.2, 1e11, 1e22, float("nan")]),
    pl.Series([Decimal("7.00"), Decimal("7.50"), Decimal("100.01")]),
    pl.Series([date(2024, 2, 29), date(1700, 1, 1), None]),
    pl.Series([True, False]),
]
TYPES = ["integer", "integer in 1 .. 99", "decimal(1)", "decimal(2) rounded", "decimal(9)"]
TYPES += ["decimal(3) in 7.251 .. 99.5", "limit", "date"]


@pytest.mark.parametrize("type_", TYPES)
def test_plain_cells_are_read_as_the_input_reads_them(manual_of, type_):
    manual = manual_of(f"risk r {{ input x: {type_}\n coverage c when x given = 1 }}")
    input_ = manual._engine.plan.risks["r"].inputs["x"]
    taken = 0
    for style in (Style(), Style(decimal=","), Style(dates="dmy", semicolons=True)):
        for column in COLUMNS:
            values = plain_values(column, input_, style)
            for cell, value in zip(cell_values(column), values, strict=True):
                if value is not None:
                    assert value == encode(input_.read(cell, style), input_.type), (cell, style)
                    taken += 1
    assert taken >= 6


def test_a_sum_and_an_output_that_outgrow_64_bits(manual_of):
    manual = manual_of("""risk r { input x: integer
        output square = 0 - x * x * 1.00000001
        coverage c = round(sum(x * x * 90000) / 1000000, 0) }""")
    rows = [{"policy_id": "A", "x": 10**7}] * 2 + [{"policy_id": "B", "x": 10}]
    rated = rate_every_way(manual, rows, kernels=False)
    assert rated["c"].to_list() == [18 * 10**12, 18 * 10**12, 9]
    assert rated["square"].to_list()[1:] == [-(10**14 + 10**6), Decimal("-100.000001")]


def test_of_several_faults_a_policy_is_told_of_the_first_invalid_one(manual_of):
    manual = manual_of("""policy { input term: integer }
        risk r { input x: integer
          define part = if x > 5 then refer "x is {x}" else x
          coverage c = sum(part) }""")
    cells = [("A", "6", "1"), ("A", "?", "1"), ("A", "1", "1")]
    cells += [("B", "1", "1"), ("B", "1", "2"), ("B", "1", "?")]
    book = pl.DataFrame(cells, ["policy_id", "x", "term"], orient="row")
    reasons = rate_every_way(manual, book, kernels=False)["rating_reason"]
    assert reasons[2].startswith("another row of this policy is unrated: x '?' is not allowed")
    assert reasons[3] == "term is both 1 and 2 in this policy: give it one value"
