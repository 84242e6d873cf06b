"""Rates a batch of whole policies, and adds the results to its rows."""

import warnings

import polars as pl

from rater.books.match.book import OpenBook, Reading
from rater.books.match.headings import SUFFIX
from rater.books.read.source import FAULT
from rater.columns.results import REASON, STATUS, CatchAllCounts, Results, output_type
from rater.columns.threads import thread_count
from rater.columns.types import cell_values
from rater.engine.bulk import Policies
from rater.engine.engine import Engine
from rater.engine.integers.encoding import decode
from rater.engine.integers.program import Probe
from rater.errors import BookWarning
from rater.manual.plan import UNREAD_ROW
from rater.reading.numbers import Style

# Python rates a book this small sooner than a kernel loads, let alone compiles.
SMALL_BOOK = 1_000
_TINY_BOOK = 50  # the same, once the kernels are loaded
_NEVER_BLANK = (pl.Boolean, pl.Int64, pl.Int32)  # a cell of these is blank only if it is null


def money(places: int) -> pl.DataType:
    return pl.Decimal(18, places)


def output_schema(engine: Engine) -> dict[str, pl.DataType]:
    plan = engine.plan
    outputs = {name: output_type(type_) for name, type_ in plan.outputs.items()}
    amounts = dict.fromkeys(plan.amounts, money(plan.places))
    return amounts | outputs | {STATUS: pl.String(), REASON: pl.String()}


def policies_of(ids: pl.Series) -> Policies:
    return Policies(ids, thread_count() if len(ids) > SMALL_BOOK else 0)


def rate_cells(
    engine: Engine,
    cells: dict[str, pl.Series],
    length: int,
    style: Style,
    faults: pl.Series | None = None,
    by_policy: bool = False,
    policies: Policies | None = None,
) -> Results:
    """The output columns alone. `faults` are reasons not to trust some rows at all.

    A damaged id is such a reason only if the manual, or what comes after, goes `by_policy`.
    A caller that has found the `policies` already may pass them.
    """
    known = {*engine.plan.input_names(), "risk"}
    if "policy_id" in cells and (by_policy or engine.needs_policies()):
        policies = policies or policies_of(cells["policy_id"])
        id_column = cells["policy_id"].name
        if policies.faults is not None:
            faults = policies.faults if faults is None else faults.fill_null(policies.faults)
    cells = {name: series for name, series in cells.items() if name in known}
    if faults is not None:
        # As rows of no known risk, they also stop what their policies would take from them.
        risk = cells["risk"].cast(pl.String) if "risk" in cells else None
        cells["risk"] = pl.select(
            pl.when(faults.is_null()).then(risk).otherwise(pl.lit(UNREAD_ROW))
        ).to_series()
    if length > (min(SMALL_BOOK, _TINY_BOOK) if engine.has_kernels else SMALL_BOOK):
        filled = (n for n, s in cells.items() if s.dtype in _NEVER_BLANK and not s.null_count())
        needed = engine.needs_policies(frozenset(filled))
        rated = engine.bulk.rate(cells, policies, length, style, thread_count(), needed)
    else:
        rated = _rate_in_python(engine, cells, policies, length, style)
    rated = rated._replace(outputs=engine.plan.outputs)
    if (
        policies
        and policies.blank is not None
        and rated.frame["total"].filter(policies.blank).count()
    ):
        message = f"Some rows have a blank {id_column}. Each is rated as a policy by itself."
        warnings.warn(message, BookWarning, stacklevel=1)
    if faults is None:
        return rated
    return rated._replace(frame=rated.frame.with_columns(pl.coalesce(faults, REASON).alias(REASON)))


def _rate_in_python(
    engine: Engine,
    cells: dict[str, pl.Series],
    policies: Policies | None,
    length: int,
    style: Style,
) -> Results:
    columns = {name: cell_values(series) for name, series in cells.items()}
    members: dict[int, list[int]] = {}
    for row, first in enumerate(policies.first_rows.tolist() if policies else range(length)):
        members.setdefault(first, []).append(row)
    schema = output_schema(engine)
    quoter = engine.quoter(style, for_books=True)
    results: dict[str, list[object]] = {name: [None] * length for name in schema}
    echoes = [False] * length
    in_doubt = False
    counts = CatchAllCounts()
    for rows in members.values():
        policy = [{name: values[row] for name, values in columns.items()} for row in rows]
        outcomes, watched = quoter.watched_outcomes(policy)
        for row, each in zip(rows, outcomes, strict=True):
            for name, value in (
                *each.amounts.items(),
                *each.outputs.items(),
                (STATUS, each.status),
                (REASON, each.reason),
            ):
                results[name][row] = value
            echoes[row] = each.is_echo
            in_doubt = in_doubt or each.is_ambiguous
        for probe, seen in (pair for each in watched for pair in each.items()):
            if isinstance(probe, Probe):
                counts[probe.describe(decode(seen, probe.type))] += 1
    frame = pl.DataFrame(results, schema)
    return Results(frame, pl.Series(echoes) if any(echoes) else None, in_doubt, counts)


def faults_of(frame: pl.DataFrame) -> pl.Series | None:
    return (
        frame[FAULT] if FAULT in frame.columns and frame[FAULT].null_count() < len(frame) else None
    )


class Rater:
    """Rates under one edition."""

    extra: dict[str, str] = {}  # noqa: RUF012 - columns that it reads beside the inputs

    def __init__(self, engine: Engine, by_policy: bool = False) -> None:
        self.engines = [engine]
        self.schema = output_schema(engine)
        self.needs_policies = by_policy or engine.needs_policies()

    def results(self, frame: pl.DataFrame, reading: Reading) -> Results:
        cells = reading.cells(frame)
        faults = faults_of(frame)
        return rate_cells(
            self.engines[0], cells, len(frame), reading.style, faults, self.needs_policies
        )

    def settled_results(self, frame: pl.DataFrame, book: OpenBook) -> Results:
        """If a cell is in doubt, the rest of the book may settle it."""
        results = self.results(frame, book.reading)
        if results.in_doubt and book.look_further():
            return self.results(frame, book.reading)
        return results


def beside(frame: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Every input column is kept: one that has a result's name gets a suffix."""
    taken = {*frame.columns, *results.columns}
    renames = {}
    for name in results.columns:
        if name in frame.columns:
            free = name
            while free in taken:
                free += SUFFIX
            renames[name] = free
            taken.add(free)
    kept = frame.drop(FAULT, strict=False).rename(renames)
    return pl.concat([kept, results], how="horizontal") if kept.width else results
