"""Warns when a book gives a parent's input on a child's row, and the parent says something else.

A *child* is a row that refers to another, its *parent*, as a building names its location. The
building's row may say that it is sprinklered while the location's row does not. It is still rated
by the location's value. Polars sets aside the cells that only repeat their parent's text. A few
policies of those that remain go to `engine.parent_inputs`, which judges them as it does a quote.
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
        self._wanted: list[ParentInput] = []
        columns = set(book.reading.columns)
        if len(plan.risks) > 1 and columns >= {"policy_id", "risk"}:
            self._wanted = [one for one in parent_inputs(plan) if one.input.name in columns]

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check a batch of whole policies."""
        if not self._wanted:
            return
        cells = pl.DataFrame(self._reading.cells(frame))
        worth_a_look = _given_off_parents(self._wanted, cells)
        if not worth_a_look:
            return
        cells = cells.with_columns(risk=self._risks(cells["risk"]))
        for wanted in worth_a_look:
            if message := self._warning(wanted, cells):
                warn_caller(message)
                self._wanted.remove(wanted)

    def _risks(self, spellings: pl.Series) -> pl.Series:
        """Return each row's risk as the manual spells it, or null if it has no such risk."""
        kinds = pl.Enum(list(self._plan.risks))
        named = [
            pl.when(is_of_risk).then(pl.lit(risk, kinds))
            for risk, is_of_risk in rows_by_risk(self._plan, spellings).items()
        ]
        unknown = pl.repeat(None, len(spellings), dtype=kinds)
        return pl.select(pl.coalesce(*named, unknown)).to_series()

    def _warning(self, wanted: ParentInput, cells: pl.DataFrame) -> str | None:
        gives_it = (cells["risk"] == wanted.risk) & cells[wanted.input.name].is_not_null()
        if not gives_it.any():
            return None
        policy = pl.col("policy_id").cast(pl.String)
        suspects = cells.filter(policy.is_in(_suspect_policies(wanted, cells, gives_it)))
        for rows in suspects.partition_by("policy_id"):
            texts = rows.cast(pl.String, strict=False)
            risks = texts["risk"].to_list()
            # Python has no date past 9999, so dates go as text. Numbers keep their own type.
            records = texts.with_columns(rows.select(pl.selectors.numeric())).to_dicts()
            if message := disagreement(wanted, records, risks, self._reading.style):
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


def _suspect_policies(wanted: ParentInput, cells: pl.DataFrame, gives_it: pl.Series) -> list[str]:
    """Return the id of one policy for each way in which a cell's text differs from its parent's."""

    def text(name: str) -> pl.Expr:
        cell = pl.col(name) if name in cells.columns else pl.lit(None)
        return cell.cast(pl.String, strict=False)

    policy = text("policy_id")
    value = text(wanted.input.name)
    handed_on = [text(link.key.name) for link in wanted.links] + [value]
    reached = cells.lazy().filter(gives_it).select(policy, given=value, held=handed_on[0])
    for link, held in zip(wanted.links, handed_on[1:], strict=True):
        of_risk = cells.lazy().filter(pl.col("risk") == link.parent)
        parents = of_risk.select(policy, held=text(link.id.name), next=held, found=True)
        joined = reached.join(parents, on=["policy_id", "held"], how="left", maintain_order="left")
        reached = joined.select("policy_id", "given", "found", held="next")
    differing = reached.filter(pl.col("given").ne_missing(pl.col("held")))
    # A key may be spelt unlike its parent's id, and then nothing is known of the parent's value.
    case = pl.struct("given", "held").is_first_distinct() | pl.col("found").is_null()
    ids = differing.filter(case).select("policy_id").drop_nulls().unique(maintain_order=True)
    return ids.head(_MOST_POLICIES_TRIED).collect().to_series().to_list()
