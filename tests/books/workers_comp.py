"""A small workers' compensation manual, and a book whose premiums are worked out below."""

import tempfile
from datetime import date
from functools import cache
from pathlib import Path

import rater

RULES = """edition 1
table rate[class_code]
  | class_code | rate |
  | 0042       | 5    |
  | 8810       | 0.25 |
  | all other  | 9    |
risk employer {
  input class_code: code = 8810
  input payroll: decimal(2)
  input modifier: decimal(3) = 1
  input expires: date = 2024-01-01
  coverage compensation = round(payroll / 100 * rate[class_code] * modifier, 2)
  coverage days = expires - 2024-01-01
}
"""
HEADER = ["insured", "class_code", "payroll", "modifier", "expires"]
ROWS = [
    ["Muñoz", "0042", 120000, 1.125, date(2024, 3, 4)],
    ["Baker", "8810", 50000.5, None, date(2024, 1, 11)],
]
# 1,200 x 5 x 1.125 + 63 days; 500.005 x 0.25 + 10 days
TOTALS = ["6813.00", "135.00"]
CSV = (
    "insured,class_code,payroll,modifier,expires\n"
    "Muñoz,0042,120000,1.1250,2024-03-04\n"
    "Baker,8810,50000.5,,2024-01-11\n"
)


@cache
def manual():
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "rules.rater").write_text(RULES, "utf-8")
        return rater.load(folder)


def rate(*sources, **options):
    """Rate sources under the manual above. The options are those of `rater.Book`."""
    return manual().rate(rater.Book(*sources, **options))
