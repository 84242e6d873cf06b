"""Rates a batch of whole policies, and adds the results to its rows."""

import warnings

import polars as pl

from rater.books.match.book import OpenBook, Reading
from rater.books.match.headings import SUFFIX
from rater.books.read.source import FAULT
from rater.columns.threads import thread_count
from rater.columns.types import cell_values
from rater.engine.bulk import Policies
from rater.engine.engine import Engine
from rater.errors import BookWarning
from rater.reading.dates import ORDER_OPTION
from rater.reading.numbers import DECIMAL_OPTION, Style

STATUS, REASON, EDITION = "rating_status", "rating_reason", "rating_edition"
# Python rates a book this small sooner than a kernel loads, let alone compiles.
SMALL_BOOK = 1_000


def money(places: int) -> pl.DataType:
    return pl.Decimal(18, places)


def output_schema(engine: Engine) -> dict[str, pl.DataType]:
    amounts = dict.fromkeys([*engine.plan.coverages, "total"], money(engine.plan.places))
    return amounts | {STATUS: pl.String(), REASON: pl.String()}


def policies_of(ids: pl.Series) -> Policies:
    return Policies(ids, thread_count() if len(ids) > SMALL_BOOK else 0)


def needs_policies(engine: Engine) -> bool:
    """Whether a row's result can depend on the other rows of its policy."""
    policy = engine.plan.policy
    return bool(policy.checks or policy.coverages or engine.program.folds())


def rate_cells(
    engine: Engine,
    cells: dict[str, pl.Series],
    length: int,
    style: Style,
    faults: pl.Series | None = None,
    by_policy: bool = False,
) -> pl.DataFrame:
    """The output columns alone. `faults` are reasons not to trust some rows at all.

    A damaged id is such a reason only if the manual, or what comes after, goes `by_policy`.
    """
    policies, known = None, {*engine.plan.input_names(), "risk"}
    if "policy_id" in cells and (by_policy or needs_policies(engine)):
        policies, id_column = policies_of(cells["policy_id"]), cells["policy_id"].name
        if policies.faults is not None:
            faults = policies.faults if faults is None else faults.fill_null(policies.faults)
    cells = {name: series for name, series in cells.items() if name in known}
    if faults is not None:
        # As rows of no known risk, they also stop what their policies would take from them.
        risk = cells["risk"].cast(pl.String) if "risk" in cells else None
        cells["risk"] = pl.select(
            pl.when(faults.is_null()).then(risk).otherwise(pl.lit("?"))
        ).to_series()
    if length > SMALL_BOOK:
        rated = engine.bulk.rate(cells, policies, length, style, thread_count())
    else:
        rated = _rate_in_python(engine, cells, policies, length, style)
    if policies and policies.blank is not None and rated["total"].filter(policies.blank).count():
        message = f"Some rows have a blank {id_column}. Each is rated as a policy by itself."
        warnings.warn(message, BookWarning, stacklevel=1)
    if faults is None:
        return rated
    unread = pl.col(REASON).str.replace(r": risk '\?' .*", ": it could not be read")
    return rated.with_columns(pl.coalesce(faults, unread).alias(REASON))


def _rate_in_python(
    engine: Engine,
    cells: dict[str, pl.Series],
    policies: Policies | None,
    length: int,
    style: Style,
) -> pl.DataFrame:
    columns = {name: cell_values(series) for name, series in cells.items()}
    members: dict[int, list[int]] = {}
    for row, head in enumerate(policies.first_rows.tolist() if policies else range(length)):
        members.setdefault(head, []).append(row)
    schema, quoter = output_schema(engine), engine.quoter(style)
    results: dict[str, list[object]] = {name: [None] * length for name in schema}
    for rows in members.values():
        policy = [{name: values[row] for name, values in columns.items()} for row in rows]
        for row, (status, reason, amounts) in zip(rows, quoter.outcomes(policy), strict=True):
            for name, value in (*amounts.items(), (STATUS, status), (REASON, reason)):
                results[name][row] = value
    return pl.DataFrame(results, schema)


def faults_of(frame: pl.DataFrame) -> pl.Series | None:
    return (
        frame[FAULT] if FAULT in frame.columns and frame[FAULT].null_count() < len(frame) else None
    )


def in_doubt(rated: pl.DataFrame) -> bool:
    if not rated["total"].null_count():
        return False
    reasons = rated[REASON]
    return bool(
        reasons.drop_nulls().unique().str.contains_any([DECIMAL_OPTION, ORDER_OPTION]).any()
    )


class Rater:
    """Rates under one edition."""

    extra: dict[str, str] = {}  # noqa: RUF012 - columns that it reads beside the inputs

    def __init__(self, engine: Engine, by_policy: bool = False) -> None:
        self.engines = [engine]
        self.schema = output_schema(engine)
        self.needs_policies = by_policy or needs_policies(engine)

    def results(self, frame: pl.DataFrame, reading: Reading) -> pl.DataFrame:
        cells, faults = reading.cells(frame), faults_of(frame)
        return rate_cells(
            self.engines[0], cells, len(frame), reading.style, faults, self.needs_policies
        )

    def settled_results(self, frame: pl.DataFrame, book: OpenBook) -> pl.DataFrame:
        """If a cell is in doubt, the rest of the book may settle it."""
        results = self.results(frame, book.reading)
        if in_doubt(results) and book.look_further():
            return self.results(frame, book.reading)
        return results


def beside(frame: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Every input column is kept: one that has a result's name gets a suffix."""
    taken, renames = {*frame.columns, *results.columns}, {}
    for name in results.columns:
        if name in frame.columns:
            free = name
            while free in taken:
                free += SUFFIX
            renames[name] = free
            taken.add(free)
    kept = frame.drop(FAULT, strict=False).rename(renames)
    return pl.concat([kept, results], how="horizontal") if kept.width else results
