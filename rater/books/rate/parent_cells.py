"""Warns when a book gives a parent's input on a child's row, and the parent says something else.

A *child* is a row that refers to another, its *parent*, as a building names its location. Here the
building is rated as not sprinklered, since the manual takes that input from its location:

    risk      location_id  location  sprinklered
    location  L1                     no
    building               L1        yes           <- warned of

A `ParentInput` describes such a case: an `input`, and the `risk` of the child that does not have
it. Its `links` lead from the child up to the parent that does, perhaps by way of other rows. In
each link, the `key` of one row (`location`) holds the `id` (`location_id`) of a `parent` risk.

Polars only finds *suspects*: policies in which the two cells differ as text. They may still mean
the same, as "Y" and "yes" do, so `disagreement` reads a few of them as it would a quote.
"""

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.match.risks import rows_by_risk
from rater.engine.caller import warn_caller
from rater.engine.parent_inputs import ParentInput, disagreement, parent_inputs
from rater.manual.plan import Plan

_MOST_POLICIES_TRIED = 50  # for each input, in each batch


class ParentWatch:
    """A search through a book's batches, which warns once for each input and risk."""

    def __init__(self, plan: Plan, book: OpenBook) -> None:
        self._plan = plan
        self._reading = book.reading
        self._unwarned: list[ParentInput] = []  # those that the book has a column for
        columns = set(book.reading.columns)
        if len(plan.risks) > 1 and columns >= {"policy_id", "risk"}:
            self._unwarned = [one for one in parent_inputs(plan) if one.input.name in columns]

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check a batch of whole policies."""
        if not self._unwarned:
            return
        cells = pl.DataFrame(self._reading.cells(frame))
        worth_a_look = _given_off_parents(self._unwarned, cells)
        if not worth_a_look:
            return
        cells = cells.with_columns(risk=self._risks(cells["risk"]))
        for watched in worth_a_look:
            if message := self._warning(watched, cells):
                warn_caller(message)
                self._unwarned.remove(watched)

    def _risks(self, spellings: pl.Series) -> pl.Series:
        """Return each row's risk as the manual spells it, or null if it has no such risk."""
        kinds = pl.Enum(list(self._plan.risks))
        named = [
            pl.when(is_of_risk).then(pl.lit(risk, kinds))
            for risk, is_of_risk in rows_by_risk(self._plan, spellings).items()
        ]
        unknown = pl.repeat(None, len(spellings), dtype=kinds)
        return pl.select(pl.coalesce(*named, unknown)).to_series()

    def _warning(self, watched: ParentInput, cells: pl.DataFrame) -> str | None:
        """Return the warning for the first suspect in which the values really differ, if any."""
        gives_it = (cells["risk"] == watched.risk) & cells[watched.input.name].is_not_null()
        if not gives_it.any():
            return None
        policy = pl.col("policy_id").cast(pl.String)
        suspects = cells.filter(policy.is_in(_suspect_policies(watched, cells, gives_it)))
        for rows in suspects.partition_by("policy_id"):
            texts = rows.cast(pl.String, strict=False)
            risks = texts["risk"].to_list()
            # Python has no date past 9999, so dates go as text. Numbers keep their own type.
            records = texts.with_columns(rows.select(pl.selectors.numeric())).to_dicts()
            if message := disagreement(watched, records, risks, self._reading.style):
                return f"In policy {texts['policy_id'][0]}, {message}"
        return None


def _given_off_parents(inputs: list[ParentInput], cells: pl.DataFrame) -> list[ParentInput]:
    """Return the inputs that are filled in on some row whose risk is not spelt as their parent's.

    In most books there are none, and this is much quicker than reading every row's risk.
    """
    spellings = cells["risk"].cast(pl.String)
    parents = {one.links[-1].parent for one in inputs}
    is_not_parent = {parent: spellings.ne_missing(parent) for parent in parents}
    return [
        one
        for one in inputs
        if (is_not_parent[one.links[-1].parent] & cells[one.input.name].is_not_null()).any()
    ]


def _suspect_policies(watched: ParentInput, cells: pl.DataFrame, gives_it: pl.Series) -> list[str]:
    """Return the id of one policy for each way in which a cell's text differs from its parent's."""
    compared = _beside_parents_cell(watched, cells, gives_it)
    differing = compared.filter(pl.col("given").ne_missing(pl.col("reached")))

    is_new_pair = pl.struct("given", "reached").is_first_distinct()
    # A key may be spelt unlike its parent's id, and then nothing is known of the parent's value.
    is_parent_unknown = pl.col("found").is_null()
    suspects = differing.filter(is_new_pair | is_parent_unknown)
    ids = suspects.select("policy_id").drop_nulls().unique(maintain_order=True)
    return ids.head(_MOST_POLICIES_TRIED).collect().to_series().to_list()


def _beside_parents_cell(
    watched: ParentInput, cells: pl.DataFrame, gives_it: pl.Series
) -> pl.LazyFrame:
    """Follow the links up from each child that `gives_it` marks, with one join for each link.

    Returns:
        For each child, as text: its `policy_id`, its own cell as `given`, and its parent's cell as
        `reached`. The column `found` is null if the links led to no parent.
    """

    def text(name: str) -> pl.Expr:
        cell = pl.col(name) if name in cells.columns else pl.lit(None)
        return cell.cast(pl.String, strict=False)

    policy = text("policy_id")
    value = text(watched.input.name)
    childs_key, *later_keys = [text(link.key.name) for link in watched.links]
    children = cells.lazy().filter(gives_it).select(policy, given=value, reached=childs_key)

    # Each row on the way gives its key to the next row, and the last gives the input's cell.
    for link, onward in zip(watched.links, [*later_keys, value], strict=True):
        of_risk = cells.lazy().filter(pl.col("risk") == link.parent)
        parents = of_risk.select(policy, reached=text(link.id.name), onward=onward, found=True)
        joined = children.join(
            parents, on=["policy_id", "reached"], how="left", maintain_order="left"
        )
        children = joined.select("policy_id", "given", "found", reached="onward")
    return children
