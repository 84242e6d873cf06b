"""Chooses the edition for each policy of a batch, by asking a `Router` as few times as it can.

To choose a policy's edition is to *route* it. A book has millions of rows, but few states and few
thousand dates. So each distinct cell is read once and given a *number*, and the router is asked
once for each *case*, which is a distinct combination of those numbers:

    policy_id  state   number   the policy's   edition
    A          TX      1        1              tx-2026
    A                  0        1              tx-2026
    B          ok      2        2              plains-2025
    C          TX      1        mixed          none: state is both OK and TX in this policy
    C          OK      2        mixed          none

A blank has the number 0, so a policy's number is the one on its other rows.

There are two passes. The first serves most policies, and goes by the *kind* of each value: values
that must route alike, such as all the dates between two editions' starts, are of one kind. The
second goes by the values themselves. It takes each *mixed* policy, whose rows differ, and each that
got no edition, since its reason repeats its own date.

The router's `readers` name the inputs that it needs. Its `choose` takes the distinct values that
one policy has for each, such as {"state": ["TX"]}, and gives an edition's name or raises `Unrated`.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.rate.choice import SMALL_BOOK
from rater.columns.arrow import Array
from rater.columns.numbering import BLANK, for_each_policy, numbered
from rater.columns.results import REASON, STATUS
from rater.engine.bulk import number_texts
from rater.errors import Unrated
from rater.manual.programs.router import Parsed, Router
from rater.reading.numbers import Ambiguous, Style

NO_EDITION = 0
_MOST_CASES_COUNTED = 1 << 20  # With more possible cases, those that occur are found by sorting.


class Routes(NamedTuple):
    """The edition of each row of a batch.

    Attributes:
        names: The editions' names by their numbers. The first, for `NO_EDITION`, is empty.
        editions: The number of each row's edition.
        refusals: The status and the reason of each row that has no edition, in the batch's order.
        in_doubt: Whether a cell had two readings, as `3/4/2024` may.
    """

    names: list[str]
    editions: Array
    refusals: pl.DataFrame
    in_doubt: bool

    def column(self) -> pl.Series:
        """Return the name of each row's edition, or null."""
        # A gather is much quicker from a column without nulls.
        first = None if len(self.refusals) else ""
        names = pl.Series([first, *self.names[1:]], dtype=pl.String)
        return names.gather(self.editions.astype(np.uint32))


class _Numbered(NamedTuple):
    """One input's column, with a number in place of each cell."""

    numbers: Array
    values: list[Parsed | None]  # by their numbers; an unreadable cell's value is its error


def route_rows(
    router: Router,
    cells: Mapping[str, pl.Series],
    length: int,
    style: Style,
    first_rows: Array | None,
) -> Routes:
    """Choose the edition of each row of a batch of whole policies.

    Args:
        router: Chooses for one policy.
        cells: The book's column for each input that it has. Those in `router.readers` are read.
        length: The number of rows.
        style: The book's decimal mark and order of dates.
        first_rows: The first row of each row's policy, or None if each row is a policy by itself.
    """
    names = ["", *router.adoptions.conditions]
    columns = {
        name: _numbered(router, name, cells[name], style)
        for name in router.readers
        if name in cells
    }
    of_policies = dict(columns)
    is_mixed = np.zeros(length, bool)
    if first_rows is not None:
        for name, column in columns.items():
            numbers, differs = for_each_policy(column.numbers, first_rows)
            of_policies[name] = _Numbered(numbers, column.values)
            is_mixed |= differs
    editions = _route_by_kind(router, of_policies, length, names)

    rows = np.flatnonzero(is_mixed | (editions == NO_EDITION))
    policies = rows if first_rows is None else first_rows[rows]
    by_value = _route_by_value(router, columns, rows, policies, names)
    editions[rows] = by_value["edition"].to_numpy()
    refusals = by_value.filter(pl.col("edition") == NO_EDITION).select(STATUS, REASON)
    values = (value for column in columns.values() for value in column.values)
    return Routes(names, editions, refusals, any(isinstance(one, Ambiguous) for one in values))


def _numbered(router: Router, name: str, column: pl.Series, style: Style) -> _Numbered:
    """Read each distinct cell of a column. Those with equal values get the same number."""
    # Both ways give the distinct cells, and each row's place among them, from 1. The quicker,
    # `number_texts`, needs machine code, and gives None for a column that it cannot take.
    is_long_text = column.dtype == pl.String and len(column) > SMALL_BOOK
    quickly_numbered = number_texts(column) if is_long_text else None
    cells, spelling_of_row = quickly_numbered or numbered(column)

    number_of_value: dict[Parsed | None, int] = {None: BLANK}
    numbers = [BLANK]
    for cell in cells:
        value = router.read(name, cell, style)
        numbers.append(number_of_value.setdefault(value, len(number_of_value)))
    if len(number_of_value) == len(numbers):  # Each spelling has a value of its own.
        return _Numbered(spelling_of_row, list(number_of_value))
    return _Numbered(np.array(numbers, np.uint32).take(spelling_of_row), list(number_of_value))


def _route_by_kind(
    router: Router, columns: dict[str, _Numbered], length: int, names: list[str]
) -> Array:
    """Return the number of each row's edition, taking values that route alike as one.

    The rows start in one case, which each input splits further. If the input has 3 kinds, a row of
    case 2 and kind 1 gets the *pair* 2 * 3 + 1. The pairs that occur become the new cases.
    """
    case_of_row = np.zeros(length, np.int64)
    cases: list[dict[str, list[Parsed]]] = [{}]  # the values of one policy of each case
    for name, column in columns.items():
        kind_of_number, examples = _kinds(router, name, column.values)
        kind_count = len(examples)
        pair_of_row = case_of_row * kind_count + kind_of_number.take(column.numbers)
        pairs, case_of_row = _renumbered(pair_of_row, limit=len(cases) * kind_count)
        cases_and_kinds = (divmod(pair, kind_count) for pair in pairs.tolist())
        cases = [cases[case] | {name: examples[kind]} for case, kind in cases_and_kinds]

    number_of_name = {name: number for number, name in enumerate(names)}
    editions = [number_of_name[_decision(router, case).edition] for case in cases]
    return np.array(editions, np.min_scalar_type(len(names))).take(case_of_row)


def _kinds(
    router: Router, name: str, values: list[Parsed | None]
) -> tuple[Array, list[list[Parsed]]]:
    """Return the number of each value's kind, and for each kind a list with one of its values.

    The first of `values` is the blank. It is of the kind 0, whose list is empty.
    """
    numbers: dict[Hashable, int] = {}
    examples: list[list[Parsed]] = [[]]
    kinds = [BLANK]
    for value in values:
        if value is not None:
            kind = router.kind_of(name, value)
            if kind not in numbers:
                numbers[kind] = len(examples)
                examples.append([value])
            kinds.append(numbers[kind])
    return np.array(kinds, np.int64), examples


def _renumbered(numbers: Array, limit: int) -> tuple[Array, Array]:
    """Return the distinct numbers, which are all below `limit`, and each one's place among them.

    >>> [array.tolist() for array in _renumbered(np.array([7, 2, 7]), limit=9)]
    [[2, 7], [1, 0, 1]]
    """
    if limit > _MOST_CASES_COUNTED:
        return np.unique(numbers, return_inverse=True)
    occurs = np.zeros(limit, bool)
    occurs[numbers] = True
    return np.flatnonzero(occurs), (occurs.cumsum() - 1).take(numbers)


class _Decision(NamedTuple):
    """A policy's edition, or else the status and the reason for its having none."""

    edition: str = ""
    status: str | None = None
    reason: str | None = None


def _decision(router: Router, policy: Mapping[str, list[Parsed]]) -> _Decision:
    try:
        return _Decision(router.choose(policy))
    except Unrated as error:
        return _Decision(status=error.status, reason=error.reason)


def _route_by_value(
    router: Router, columns: dict[str, _Numbered], rows: Array, policies: Array, names: list[str]
) -> pl.DataFrame:
    """Route some rows, which make up whole policies, by every value that their policies have.

    `policies` has a number for the policy of each of the `rows`. Here a case has, for each input,
    the list of the distinct numbers on a policy's rows.

    Returns:
        For each of those rows, the number of its `edition`, and any status and reason.
    """
    schema = {"edition": pl.UInt32, STATUS: pl.String, REASON: pl.String}
    if not len(rows):
        return pl.DataFrame(schema=schema)
    # The inputs go by their positions, so that none can have the name of a working column.
    numbers = {str(place): each.numbers[rows] for place, each in enumerate(columns.values())}
    frame = pl.DataFrame({"policy": policies, "any": np.zeros(len(rows), np.uint32), **numbers})
    keys = [*numbers, "any"]  # The last is there for a book with none of the inputs.
    by_policy = frame.group_by("policy").agg(pl.col(keys).unique().sort())
    cases = by_policy.group_by(keys).agg("policy")
    decisions = []
    for case in cases.select(keys).iter_rows():
        policy = {}
        for (name, column), distinct in zip(columns.items(), case, strict=False):
            values = (column.values[number] for number in distinct)
            policy[name] = [value for value in values if value is not None]
        edition, status, reason = _decision(router, policy)
        decisions.append((names.index(edition), status, reason))
    decided = pl.DataFrame(decisions, schema, orient="row").with_columns(cases["policy"])
    in_order = frame.select("policy").join(
        decided.explode("policy"), "policy", maintain_order="left"
    )
    return in_order.drop("policy")
