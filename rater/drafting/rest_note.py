"""Finds a note under a table that prices all that its rows do not list, and words it as a row.

    All other ZIP codes: Territory 003     ->     override rows of territory
                                                    | zip_code  | Territory |
                                                    | all other | 003       |

A note is prose, so the draft only shows these rows in a comment, for the author to take or leave.
"""

import re
from typing import NamedTuple

from rater.manual.tables.survey.phrases import ABOUT_THE_REST
from rater.manual.tables.survey.piece import Remark
from rater.manual.tables.survey.proposal import Proposal, Trial
from rater.manual.tables.table import Table
from rater.manual.values import Type, code
from rater.reading.words import heading

# What follows a note's subject: perhaps the column's name, and then one value that ends the note.
_RESULT = re.compile(
    r"(?:[:=]| [-–—] | (?:are|is|use|uses|take|takes)(?: in)? ) *"
    r"(?P<label>(?:[A-Za-z.]+ ){0,2})(?P<value>\$?[\w.,]*[\w%])\.?$"
)


class RestNote(NamedTuple):
    """Such a note, and the `override rows` that adds it. That is "" unless it is known to load."""

    note: Remark
    override: str


def find_rest_note(
    notes: list[Remark], table: Table, proposal: Proposal, trial: Trial, types: tuple[Type, ...]
) -> RestNote | None:
    """Return the first such note of a table that has no row for `all other`."""
    note = next((note for note in notes if ABOUT_THE_REST.match(note.text)), None)
    if note is None or table.catch_all_keys():
        return None
    override = _override(note.text, table)
    return RestNote(
        note, override if override and trial.loads_with(proposal, override, types) else ""
    )


def _override(note: str, table: Table) -> str:
    """Write the rows, or return "" unless the table and the note each have one key and result."""
    result = _RESULT.search(note)
    if not result or len(table.keys) > 1 or len(table.columns) > 1:
        return ""
    ((column, type_),) = table.columns.items()
    label = heading(result["label"])
    value = result["value"]
    if type_.codes and code(result["label"] + value) in type_.codes:
        value = result["label"] + value  # The table prints its codes as `Zone 3`.
    elif not (label.startswith(heading(column)) or heading(column).startswith(label)):
        return ""
    elif type_.codes and code(value) not in type_.codes and not value.isdigit():
        return ""  # A word such as `ineligible` is no code.
    rows = [(table.keys[0], " ".join(column.split())), ("all other", value)]
    left, right = (max(map(len, cells)) for cells in zip(*rows, strict=True))
    lines = [f"  | {key:{left}} | {figure:{right}} |" for key, figure in rows]
    return "\n".join([f"override rows of {table.name}", *lines])
