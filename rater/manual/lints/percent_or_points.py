"""Warns of a column of percentages that a formula uses as points, or the other way about.

    | deductible | credit |         1 - credits[deductible] / 100        takes off 0.1%
    | 1000       | 10%    |

    | deductible | surcharge (%) |  1 + surcharges[deductible]           adds 1,000%
    | 250        | 10            |

A figure with a percent sign is already a fraction. One under a heading with that sign is not. A
credit that is printed as a negative, and then subtracted, is warned of too.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual import plan as nodes
from rater.manual.derived.percent_points import divided_by_100, sole_variable_factor
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.resolve.operations import known
from rater.manual.tables.cells import Cell, Sheet

_SAYS_PERCENT = re.compile(r"%|(?<![a-z])(percent(age)?|pct)(?![a-z])", re.IGNORECASE)
_SAYS_CREDIT = re.compile(r"(?!.*(debit|surcharge)).*(credit|discount).*", re.IGNORECASE)
# As a fraction, such a figure would be 50% or more.
_HALF_OR_MORE = re.compile(r"[-+]?([1-9]\d*(\.\d+)?|0?\.[5-9]\d*)")
_TWO_OR_MORE = re.compile(r"([2-9]|[1-9]\d+)(\.\d+)?")
_NEGATIVE = re.compile(r"[-−(].*[1-9]")


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first figure, or the heading, of each such column."""
    for value in divided_by_100(manual.plan):
        lookup = sole_variable_factor(value)
        if isinstance(lookup, nodes.Lookup):
            sheet, figures = _figures_read(lookup)
            percentages = [cell for cell in figures if _is_percentage(cell, sheet)]
            if percentages:
                line, column, text = percentages[0]
                yield Problem(
                    f"{text} is already a fraction, and a formula divides it by 100 again. Drop "
                    f"that division, or the percent signs. {confirmation(text)}",
                    sheet.span(line, column),
                )
    for sign, lookup in _added_to_one(manual.plan):
        sheet, figures = _figures_read(lookup)
        if sheet.layout.is_grid:
            continue
        column = figures[0].column
        name = sheet.header.cells[column]
        has_signs = any(_is_percentage(cell, sheet) for cell in figures)
        is_in_points = any(_HALF_OR_MORE.fullmatch(cell.text) for cell in figures)
        # Whatever the heading, taking more than 1 from 1 leaves a negative premium.
        takes_too_much = sign < 0 and any(_TWO_OR_MORE.fullmatch(cell.text) for cell in figures)
        says_points = _SAYS_PERCENT.search(name) and is_in_points
        if (says_points or takes_too_much) and not has_signs:
            yield Problem(
                f"The figures under {name} have no percent sign, so 10 is 1,000%. Give each its "
                f"sign, or divide by 100 in the formula. {confirmation(name)}",
                sheet.span(sheet.header.line, column),
            )
        negatives = [cell for cell in figures if _NEGATIVE.match(cell.text)]
        if sign < 0 and negatives and _SAYS_CREDIT.fullmatch(name):
            line, column, text = negatives[0]
            yield Problem(
                f"A formula subtracts this column from 1, so the credit {text} is a surcharge. "
                f"Drop its sign, or add the column instead. {confirmation(text)}",
                sheet.span(line, column),
            )


def _added_to_one(plan: nodes.Plan) -> Iterator[tuple[int, nodes.Lookup]]:
    """Yield each lookup that is used as in `1 + lookup` or `1 - lookup`, with its sign there."""
    for node in plan.nodes():
        if isinstance(node, nodes.Sum) and any(known(term) == 1 for term in node.args):
            for sign, term in zip(node.signs, map(nodes.bare, node.args), strict=True):
                if isinstance(term, nodes.Lookup):
                    yield sign, term


def _figures_read(lookup: nodes.Lookup) -> tuple[Sheet, list[Cell]]:
    """Return the table's own file, and the cells in it that a lookup may read."""
    sheet = lookup.index.table.sheets[0]
    return sheet, sheet.cells_in(sheet.layout.figure_groups[lookup.column])


def _is_percentage(cell: Cell, sheet: Sheet) -> bool:
    return "%" in cell.text or cell.text in sheet.formatting.shown_as_percent
