"""Tests which formulas are worked out beforehand, and what their arrays hold."""

from rater.engine.bulk.schedule.tabulate import tabulated
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.operations import DIVIDE
from rater.engine.integers.program import Kind, in_order

TABLES = """
    table base[zone]
      | zone | rate  |
      | 1    | 100   |
      | 2    | refer |
      | 3    | 333   |
    table age[age: band]
      | age  | factor |
      | 0-24 | 1.505  |
      | 25+  | 1      |
    risk r { input zone: integer  input age: integer  input f: decimal(2)
"""


def fast_path(manual):
    """Return the ops that are left of coverage `c` once it has been tabulated."""
    root = manual._engine.program.risks["r"].columns["c"][1]
    return in_order([tabulated([root], Vocabulary().number)[root]])


def test_a_formula_of_lookups_is_one_array(manual_of):
    ops = fast_path(manual_of(TABLES + "coverage c = round(base[zone] * age[age], 2) }"))
    assert DIVIDE not in [op.kind for op in ops]
    (answers,) = [op.data.values for op in ops if op.kind is Kind.CELL]
    # Any other zone and then the three, each below age 0, from 0 and from 25.
    unpriced = [None] * 3
    assert answers == [*unpriced, None, 15050, 10000, *unpriced, None, 50117, 33300]


def test_a_free_number_stays_outside_the_array(manual_of):
    ops = fast_path(manual_of(TABLES + "coverage c = round(base[zone] * age[age] * f, 2) }"))
    assert DIVIDE in [op.kind for op in ops]
    assert any(op.kind is Kind.CELL and 333 * 1505 in op.data.values for op in ops)
