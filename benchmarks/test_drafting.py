"""Times `rater new --from` on a workbook of 100 sheets and 200,000 cells.

Each sheet has a title, a note, and one of three tables: a grid under merged headings, a list of
classes with descriptions, or bands in two columns beneath blank keys.
"""

import random
from itertools import count

import xlsxwriter

from rater.cli import main

SHEETS = 100
CELLS_ON_A_SHEET = 2_000


def grid(number, chance):
    yield ["Territory", *(peril for peril in ("Fire", "Wind", "Theft") for _ in range(3))]
    yield ["", *[250, 500, 1000] * 3]
    for row in range(CELLS_ON_A_SHEET // 10):
        yield [f"T{row}", *(round(chance.uniform(100, 900), 2) for _ in range(9))]


def classes(number, chance):
    yield ["Class Code", "Description", "Rate", "Minimum"]
    for row in range(CELLS_ON_A_SHEET // 4):
        rate = "Submit to company" if row == 7 else round(chance.uniform(1, 9), 2)
        yield [f"{row:04}", f"Trade {row} of schedule {number}", rate, chance.randint(200, 900)]


def bands(number, chance):
    yield ["State", "Min Age", "Max Age", "Liability", "Damage"]
    for row in range(CELLS_ON_A_SHEET // 4):  # Most rows have four cells that are not blank.
        state, band = divmod(row, 10)
        factors = (round(chance.uniform(0.8, 1.6), 2) for _ in range(2))
        yield ["" if band else f"S{state}", band * 10, band * 10 + 9, *factors]


def write_workbook(path):
    chance = random.Random(1)
    with xlsxwriter.Workbook(path) as workbook:
        for number in range(SHEETS):
            sheet = workbook.add_worksheet(f"Rule {number}")
            rows = [[f"Table {number}"], [], *(grid, classes, bands)[number % 3](number, chance)]
            for line, row in enumerate([*rows, ["* A note."]]):
                sheet.write_row(line, 0, row)


def test_drafting(benchmark, tmp_path, capsys):
    source = tmp_path / "rates.xlsx"
    write_workbook(source)
    folders = (tmp_path / f"draft{number}" for number in count())

    def draft():
        return main(["new", str(next(folders)), "--from", str(source)])

    benchmark.group = f"Drafting a manual from {SHEETS} sheets"
    assert benchmark.pedantic(draft, rounds=1) == 0
    report = capsys.readouterr().out
    assert f"Drafted {SHEETS} tables" in report and "Left:" not in report
