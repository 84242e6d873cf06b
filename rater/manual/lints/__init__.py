"""Warnings about a manual that is legal, but almost surely not what its author meant.

Each lint is one module, listed in `LINTS`. Its function `find` takes a `CheckedManual` and yields
a `Problem` for each place that it doubts. A lint changes no premium: the manual rates as written.
`rater check` shows the warnings, and `rater check --strict` fails on any. An author who has checked
a table's cell silences its warnings by naming it in a `means` clause, such as `"7001*" means
"7001*"`. Such a cell is *confirmed*.

`manual.check` runs the lints last, and only if the manual has no errors. CONTRIBUTING.md shows how
to add one.
"""

from collections.abc import Callable, Iterable

from rater.language.source import Problem
from rater.manual.lints import (
    absent_coverage,
    band_with_one_unit,
    captured_column,
    captured_name,
    cell_in_a_formula,
    ditto_as_code,
    formatting,
    hidden_gap,
    hidden_override,
    idle_clause,
    impossible_condition,
    inherited_rule,
    key_in_thousands,
    key_out_of_scale,
    list_as_one_code,
    miscounted_rows,
    mixed_limit_scales,
    mixed_prefix_lengths,
    odd_figure,
    odd_key,
    odd_override,
    passed_over_column,
    percent_or_points,
    prefix_as_whole_code,
    repeated_parameter,
    respelt_override,
    row_above_headings,
    row_compared_with_itself,
    rows_out_of_order,
    short_range,
    skipped_row,
    unchosen_edition,
    uneven_share,
    unread_column,
    unread_rule_file,
    unused_input,
    unused_means,
    unused_step,
)
from rater.manual.lints.subject import CheckedManual

Lint = Callable[[CheckedManual], Iterable[Problem]]

# Warnings are shown in this order: first what was not used, then single cells, then the rules.
LINTS: tuple[Lint, ...] = (
    unused_means.find,
    row_above_headings.find,
    short_range.find,
    passed_over_column.find,
    unread_column.find,
    formatting.find,
    odd_figure.find,
    ditto_as_code.find,
    odd_override.find,
    hidden_gap.find,
    row_compared_with_itself.find,
    list_as_one_code.find,
    odd_key.find,
    mixed_limit_scales.find,
    mixed_prefix_lengths.find,
    prefix_as_whole_code.find,
    band_with_one_unit.find,
    key_out_of_scale.find,
    key_in_thousands.find,
    rows_out_of_order.find,
    respelt_override.find,
    skipped_row.find,
    captured_column.find,
    repeated_parameter.find,
    cell_in_a_formula.find,
    percent_or_points.find,
    uneven_share.find,
    absent_coverage.find,
    miscounted_rows.find,
    captured_name.find,
    inherited_rule.find,
    impossible_condition.find,
    unused_input.find,
    unused_step.find,
    idle_clause.find,
    hidden_override.find,
    unchosen_edition.find,
    unread_rule_file.find,
)


def find_warnings(manual: CheckedManual) -> list[Problem]:
    """Run every lint, and return each different warning once, unless its cell is confirmed."""
    found = dict.fromkeys(problem for lint in LINTS for problem in lint(manual))
    if not found:
        return []
    confirmed = {sheet.span(*place) for sheet in manual.sheets() for place in sheet.confirmed}
    return [
        Problem(f"warning: {doubt.message}", doubt.span, doubt.related)
        for doubt in found
        if doubt.span not in confirmed
    ]
