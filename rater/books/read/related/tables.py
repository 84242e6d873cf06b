"""Finds the table of policies among the sources of a book, if it has one.

A *source* is one file, sheet or frame, and its *title* is its bare name. A source with the title
`policy` or `policies` has a row for each policy, but only beside the tables of risks. Many a flat
book is called policies.csv too:

    policy.csv, car.csv         the first is the policy table
    policies.csv                a flat book
    policies.csv, more.csv      a flat book in two files, with a warning if their columns differ
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from rater.books.read.expected import Expected
from rater.books.read.source import Source, names_policies, names_risk
from rater.engine.caller import warn_caller
from rater.errors import BookError, listing

TermIds = Callable[[pl.DataFrame], pl.Series | None]


class PolicyColumns(NamedTuple):
    """The columns of a policy table.

    Attributes:
        name: What messages call the table.
        schema: The book's heading and type for each.
        id_column: The heading of `policy_id`.
        names: What the manual or the user calls each other column that is not merely carried.
        term_ids: If the table has a column of terms, a function that gives some rows' ids with the
            term added to each that has several. Each term then has its own row in the table.
    """

    name: str
    schema: pl.Schema
    id_column: str
    names: dict[str, str]
    term_ids: TermIds | None


def title_by_folders(sources: Sequence[Source], paths: Sequence[Path], risks: list[str]) -> None:
    """Give files the titles of their folders, if those are named as related tables are.

    Spark writes a table as a folder of parts, such as policy/part-0.parquet. Only folders at or
    beneath the `paths` that the user named count. No title changes unless the book would then have
    both a table of policies and some other table.
    """
    named = {path.absolute() for path in paths}
    titles = {}
    for source in sources:
        if not hasattr(source, "path") or _is_telling(source.title, risks):
            continue
        path = source.path.absolute()
        beneath = [
            one for one in (path, *path.parents) if not named.isdisjoint([one, *one.parents])
        ]
        names = (folder.name.partition(".")[0] for folder in beneath)
        titles[source] = next((name for name in names if _is_telling(name, risks)), source.title)
    of_policies = {names_policies(titles.get(one, one.title), risks) for one in sources}
    if of_policies == {True, False}:
        for source, title in titles.items():
            source.title = title


def _is_telling(title: str, risks: list[str]) -> bool:
    """Tell whether a title says what its table holds: the policies, or one kind of risk."""
    return names_policies(title, risks) or any(names_risk(title, risk) for risk in risks)


def policy_tables(sources: Sequence[Source], expected: Expected) -> list[Source]:
    """Return the sources that make up the policy table, or none if the book is not related.

    Raises:
        BookError: If there is a policy table, and it or another lacks the ids that join them.
    """
    titled = [source for source in sources if names_policies(source.title, expected.risks)]
    if not titled:
        return []
    # The inputs that each source has a column for. One with a column `risk` holds risks.
    names = {source: expected.match(source.schema, source.name).keys() for source in sources}
    tables = [source for source in titled if "risk" not in names[source]]
    others = [source for source in sources if source not in tables]
    if not tables or not others:
        return []
    has_table_of_risks = any(
        "risk" in names[source] or _is_named_for_a_risk(source, expected) for source in others
    )
    if not has_table_of_risks:
        if any(names[source] != names[tables[0]] for source in others):
            warn_caller(
                f"Each row of {tables[0].name} is rated as a risk, since no table beside it is "
                f"named for one. If it has a row for each policy, name {others[0].name} for its "
                f"risk: {listing(expected.risks)}."
            )
        return []
    for source in sources:
        if "policy_id" not in names[source]:
            raise BookError(
                f"{source.name} has no column policy_id, by which the rows of {others[0].name} are "
                f"joined to the policies in {tables[0].name}. Add one, or give "
                '--map "COLUMN=policy_id".'
            )
    return tables


def _is_named_for_a_risk(source: Source, expected: Expected) -> bool:
    return any(names_risk(source.title, risk) for risk in expected.risks)
