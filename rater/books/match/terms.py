"""Tells the terms of one policy apart, for a book that names a column of terms.

A book may hold this year's and last year's term of a policy under one `policy_id`. With `--term
COLUMN`, each term is rated as a policy by itself. That is done here alone, by giving each term of
such a policy an id of its own, so that whatever groups rows by id also groups them by term:

>>> ids = pl.Series(["A", "A", "B", "B"])
>>> terms = pl.Series(["2025-03-01", "2026-03-01", "2026-01-01", None])
>>> ids_with_terms(ids, terms, Style()).to_list()
['A (term 2025-03-01)', 'A (term 2026-03-01)', 'B', 'B']

A row with a blank term belongs to its policy's only term, as the last row of B does. If the policy
has several terms, nothing says which of them has that row. Its id is then marked as unclear, which
makes all its rows invalid.

All the terms of one id must be in the batch. They are, since batches are cut by the book's own ids.

To compare terms, each row's gets a *number*, which is `BLANK` if it has none. Spellings with one
*meaning*, such as 2025-03-01 and 20250301, share a number. A policy is known by its first row,
which `first_rows` gives for every row.
"""

from collections.abc import Hashable, Mapping

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.ids import id_texts
from rater.columns.numbering import BLANK, for_each_policy, numbered
from rater.columns.threads import thread_count
from rater.columns.types import as_text
from rater.engine.bulk import Policies
from rater.engine.edition_dates import is_effective_date, readings
from rater.errors import BookError, suggestion
from rater.reading.ids import UNCLEAR_TERM
from rater.reading.numbers import Style
from rater.reading.words import heading, is_blank, read_code

# Up to this many rows are grouped with `threads=0`, which spares the loading of machine code.
_FEW_ROWS = 1_000


def term_column(name: str, schema: pl.Schema, columns: Mapping[str, str]) -> str:
    """Return the book's heading for the column of terms, which the user named as `name`.

    That may be a heading, or an input for which `columns` has the heading.
    """
    headings = {column: column for column in schema} | dict(columns)
    by_plain_form = {heading(known): column for known, column in headings.items()}
    column = name if name in schema else by_plain_form.get(heading(name))
    if column is None:
        raise BookError(
            f"The book has no column {name!r} to take terms from.{suggestion(name, schema)}"
        )
    if not _holds_plain_cells(schema[column]):
        raise BookError(f"The column {column!r} holds no plain values, so it cannot name terms.")
    return column


def date_columns(
    schema: pl.Schema, columns: Mapping[str, str], extra: Mapping[str, str]
) -> list[str]:
    """Return the headings of the columns that choose the edition, or are named as effective dates.

    Args:
        schema: The book's columns.
        columns: Its heading for each input that it has, and for each of `extra`.
        extra: The kind of value in each column that is read beside the inputs.
    """
    chosen = [columns[name] for name, kind in extra.items() if kind == "date" and name in columns]
    inputs = {column: name for name, column in columns.items()}
    named = [column for column in schema if is_effective_date(inputs.get(column, column))]
    return [name for name in dict.fromkeys(chosen + named) if _holds_plain_cells(schema[name])]


def _holds_plain_cells(dtype: pl.DataType) -> bool:
    return not (dtype.is_nested() or dtype in (pl.Object, pl.Binary))


def ids_with_terms(ids: pl.Series, terms: pl.Series, style: Style) -> pl.Series:
    """Return a batch's policy ids, with the term added to each that has several."""
    policies = Policies(ids, thread_count() if len(ids) > _FEW_ROWS else 0)
    numbers, names = _term_numbers(terms, style, policies.first_rows)
    _, has_several = for_each_policy(numbers, policies.first_rows)
    if not has_several.any():
        return ids
    # This is set at the first row of each policy that has several terms and also a blank one.
    lacks_a_term = np.zeros(len(ids), bool)
    lacks_a_term[policies.first_rows[has_several & (numbers == BLANK)]] = True
    columns = {
        "written": id_texts(ids),
        "id": policies.ids.cast(pl.String),  # as it is compared, without any padding
        "term": pl.Series(names).gather(numbers),
        "has_several": has_several,
        "is_unclear": lacks_a_term.take(policies.first_rows),
    }
    new_ids = (
        pl.when("is_unclear")
        .then(UNCLEAR_TERM + pl.col("id"))  # Rating refuses an id with this prefix.
        .when("has_several")
        .then(pl.format("{} (term {})", "id", "term"))
        .otherwise("written")
    )
    return pl.DataFrame(columns).select(new_ids.alias(ids.name)).to_series()


def _term_numbers(terms: pl.Series, style: Style, first_rows: Array) -> tuple[Array, list[str]]:
    """Return the number of each row's term, and a spelling of each term by its number."""
    cells, spelling_of_row = numbered(as_text(terms))
    texts = [str(cell).strip() for cell in cells]
    meanings = [_meaning(text, style) for text in texts]
    number_of_meaning: dict[Hashable, int] = {None: BLANK}
    names = [""]
    # They are taken in order, so that a term's spelling does not depend on the order of the rows.
    for position in sorted(range(len(texts)), key=texts.__getitem__):
        if meanings[position] not in number_of_meaning:
            number_of_meaning[meanings[position]] = len(names)
            names.append(texts[position])
    numbers = np.array([BLANK, *(number_of_meaning[meaning] for meaning in meanings)], np.uint32)
    return _settled(numbers.take(spelling_of_row), number_of_meaning, first_rows), names


def _settled(numbers: Array, number_of_meaning: dict[Hashable, int], first_rows: Array) -> Array:
    """Renumber each term that could be two dates, if its policy plainly has one of those.

    The term 5/1/2025 may be 1 May or 5 January. If another row of its policy says 2025-05-01, it
    takes that row's number. Otherwise it stays a term of its own.
    """
    in_doubt = {
        number: days
        for days, number in number_of_meaning.items()
        if isinstance(days, tuple) and len(days) > 1
    }
    if not in_doubt:
        return numbers
    # Adding a term's number to this gives a whole number that stands for the policy and the term.
    term_count = len(number_of_meaning)
    policy_bases = first_rows.astype(np.int64) * term_count

    settled = numbers
    for reading in (0, 1):  # the first of each term's two dates, and then the second
        # For each term in doubt, the number of the term that is plainly that date. Else `BLANK`.
        plain_term = np.zeros(term_count, np.uint32)
        for number, days in in_doubt.items():
            plain_term[number] = number_of_meaning.get((days[reading],), BLANK)
        candidates = plain_term.take(numbers)
        if candidates.any():
            policy_has_it = np.isin(policy_bases + candidates, policy_bases + numbers)
            settled = np.where((candidates != BLANK) & policy_has_it, candidates, settled)
    return settled


def _meaning(text: str, style: Style) -> Hashable:
    """Return what all the spellings of one term share, or None for a blank.

    For a date that is a tuple of the one or two days that it may be. Any other term is a code.
    """
    if is_blank(text):
        return None
    return tuple(readings(text, style)) or read_code(text)
