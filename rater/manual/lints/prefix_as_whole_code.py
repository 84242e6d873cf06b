"""Warns of a key that is headed as the starts of codes, but is matched against whole codes.

    table territory[zip_prefix: list]        looked up as territory[zip]
    | ZIP Prefix | Territory |
    | 010-013    | 01        |
    | all other  | 03        |

Under `list`, the ZIP code 01201 is not the code 012, so it takes `all other` in silence. The key
should be declared as `prefix`. An input whose own name says that it is a prefix is left alone.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.derived.domains import inputs_behind
from rater.manual.lints.other_forms import OtherForms
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.heading_hints import says_prefix


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the heading of each such key."""
    for index, key in manual.keys_looked_up():
        table = index.table
        form = table.forms[key]
        if not form.is_exact or form.matches_prefixes or not table.sheets:
            continue
        sheet = table.sheets[0]
        column = sheet.layout.key_columns[key]
        if column is None or not says_prefix(sheet.header.cells[column]):
            continue
        whole_codes = [
            input_.name
            for lookup in manual.indexes[index]
            for input_ in inputs_behind(lookup.keys[key])
            if input_.type.codes is None and not says_prefix(input_.name)
        ]
        if whole_codes and key in table.catch_all_keys():
            advice = OtherForms(manual, index, key).tried("Declare the key as <prefix>.")
            yield Problem(
                f"These rows are the starts of codes, but all of {whole_codes[0]} is matched, so a "
                f"longer code takes `all other`. {advice} "
                f"{confirmation(sheet.header.cells[column])}",
                sheet.span(sheet.header.line, column),
            )
