"""Tables on the sheets of a workbook, as actuaries lay them out."""

from decimal import Decimal

import openpyxl
import polars as pl
import pytest

import rater

RULES = """
    table base[zip, deductible across] from "{path}" {sheet}
    risk r {{ input zip: code  input deductible: integer
      coverage c = round(base[zip, deductible] * 10, 0) }}
"""
PLAIN = [["zip", 250, 500], [2134, 1.5, 1.25], [10001, 3, 2]]


@pytest.fixture
def saved(write_manual):
    def save(rows, merged=(), formats=None, path="rates.xlsx", sheet='sheet "Base"'):
        folder = write_manual(RULES.format(path=path, sheet=sheet))
        workbook = openpyxl.Workbook()
        page = workbook.create_sheet("Base")
        for row in rows:
            page.append(row)
        for area in merged:
            page.merge_cells(area)
        for cell, number_format in (formats or {}).items():
            page[cell].number_format = number_format
        workbook.save(folder / path)
        return folder

    return save


def test_titles_merged_cells_and_formats(saved, cli):
    folder = saved(
        [
            ["Base rates"],
            [],
            [None, "ZIP", "Deductible", None, "Remarks"],
            [None, None, 250, 500],
            [None, 2134, 0.125, 1.05 - 1e-15, "Boston"],  # as a formula leaves 1.05
            [None, "10001", 7, None, "New York"],
        ],
        merged=["A1:E1", "B3:B4", "C3:D3", "E3:E4", "C6:D6"],
        formats={"B5": "00000", "C5": "0.0%", "D5": '"$"#,##0.00_);[Red]("$"#,##0.00)'},
    )
    assert cli("check", folder, "--strict")[0] == 0
    rated = rater.load(folder).rate(
        pl.DataFrame({"zip": ["02134", "2134", "10001"], "deductible": [250, 500, 500]})
    )
    assert rated["c"].to_list() == [1, 11, 70]


@pytest.mark.parametrize("number_format", ["0.0", "0", "#,##0.0", '0.0" pts"'])
def test_places_that_the_sheet_hides_are_used_with_a_warning(saved, cli, number_format):
    folder = saved(PLAIN, formats={"C2": number_format})
    assert "warning: The sheet shows 1.25 with fewer places" in "".join(cli("check", folder)[1:])
    with pytest.warns(rater.ManualWarning):
        assert rater.load(folder).quote({"zip": 2134, "deductible": 500}).total == Decimal(13)


@pytest.mark.parametrize(
    ("rows", "where", "message"),
    [
        ([*PLAIN, [5, "=B2*2", 1]], {}, "row 4: '=B2*2' is a formula with no saved result"),
        ([*PLAIN, [5, "#REF!", 1]], {}, "row 4: '#REF!' is a spreadsheet's error"),
        ([*PLAIN, [5, None, 1]], {}, "rates.xlsx[Base]:4:3: This cell is empty"),
        (PLAIN, {"sheet": 'sheet "base"'}, "has no sheet 'base'. Did you mean Base?"),
        (PLAIN, {"sheet": ""}, 'Follow its name with sheet "Sheet" or sheet "Base"'),
        (PLAIN, {"path": "../rates.xlsx"}, "is outside the manual's folder"),
    ],
)
def test_what_is_refused(saved, rows, where, message):
    with pytest.raises(rater.ManualError) as refusal:
        rater.load(saved(rows, **where))
    assert message in str(refusal.value)
