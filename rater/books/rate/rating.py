"""Rates one batch of a book under one edition.

This is where books meet the engine. A *batch* is a frame of rows that holds each of its policies
whole, since a premium may depend on the policy's other rows. `Rater` takes a batch as the book has
it. `rate_cells` takes *cells*, which are the batch's columns under the names of the manual's
inputs. Both return `Results`, whose frame has a row for each row of the batch:

    territory  bi_limit        bi      ...  total   rating_status  rating_reason
    24         100/300    ->   213.07  ...  213.07  rated
    24         30/60                   ...          referred       bi_limit 30/60 is not in ...

A large batch is rated by the engine's kernels, which are compiled machine code. A small one is
rated in Python, one policy at a time, with the same results.

A row that cannot be rated raises nothing here: it gets a status and a reason. A *fault* is damage
found before rating, such as a line with too many cells or a spoilt policy id. A *catch-all* is a
table's `all other` row, whose uses are counted for the book's summary.
"""

from collections.abc import Iterable

import polars as pl

from rater.books.match.book import OpenBook, Reading
from rater.books.match.headings import SUFFIX
from rater.books.read.source import FAULT
from rater.columns.results import REASON, STATUS, CatchAllCounts, Results, output_type
from rater.columns.threads import thread_count
from rater.columns.types import cell_values
from rater.engine.bulk import Policies
from rater.engine.caller import warn_caller
from rater.engine.edition_dates import EditionDates
from rater.engine.engine import Engine
from rater.engine.integers.encoding import decode
from rater.engine.integers.program import Probe
from rater.manual.plan import UNREAD_ROW
from rater.reading.numbers import Style

# Python rates a book of this many rows sooner than a kernel loads, let alone compiles.
SMALL_BOOK = 1_000
_TINY_BOOK = 50  # the same limit, once the kernels are loaded
# A cell of these types is blank only if it is null. A text may be "N/A", and a float may be NaN.
_BLANK_ONLY_IF_NULL = (pl.Boolean, pl.Int64, pl.Int32)


class Rater:
    """An edition, ready to rate the batches of a book. `DatedRater` extends it to several.

    `DatedRater` does not call this `__init__`, so a new attribute must be set in both.

    Args:
        engine: The edition's engine.
        by_policy: Whether the caller will gather the results by policy.
        dates: The days on which the edition is in force. Pass them only if the user named no
            edition and so got the newest. The caller then warns of policies dated outside them.

    Attributes:
        engines: The engine of every edition that it may use.
        schema: The columns of its results.
        needs_policy_groups: Whether each batch must hold its policies whole.
        extra: The columns that it reads beside the inputs, each with its kind of value, for
            `OpenBook` to find. Only a `DatedRater` has any, such as `{"effective": "date"}`.
    """

    def __init__(
        self, engine: Engine, by_policy: bool = False, dates: EditionDates | None = None
    ) -> None:
        self.engines = [engine]
        self.dates = dates
        self.schema = _result_schema(engine)
        self.needs_policy_groups = by_policy or engine.needs_policies()
        self.extra: dict[str, str] = {}

    def results(self, frame: pl.DataFrame, reading: Reading) -> Results:
        """Rate one batch, and return each row's amounts, outputs, status and reason."""
        cells = reading.cells(frame)
        faults = faults_of(frame)
        return rate_cells(
            self.engines[0],
            cells,
            len(frame),
            reading.style,
            faults,
            by_policy=self.needs_policy_groups,
        )

    def settled_results(self, frame: pl.DataFrame, book: OpenBook) -> Results:
        """Rate one batch, and again if it was in doubt and the rest of the book settles that.

        A cell `3/4/2024` has two readings, until a `13/4/2024` anywhere in the book settles it.
        """
        results = self.results(frame, book.reading)
        if results.in_doubt and book.look_further():
            return self.results(frame, book.reading)
        return results


def money(places: int) -> pl.DataType:
    """Return the type of a column of premiums with that many decimal places."""
    return pl.Decimal(18, places)


def _result_schema(engine: Engine) -> dict[str, pl.DataType]:
    """Return the type of each column of results: amounts, outputs, and then status and reason."""
    plan = engine.plan
    amounts = dict.fromkeys(plan.amounts, money(plan.places))
    outputs = {name: output_type(type_) for name, type_ in plan.outputs.items()}
    return amounts | outputs | {STATUS: pl.String(), REASON: pl.String()}


def group_into_policies(ids: pl.Series) -> Policies:
    """Group a batch's rows by their policy ids. For a small batch this compiles nothing."""
    threads = thread_count() if len(ids) > SMALL_BOOK else 0  # 0 uses no compiled code
    return Policies(ids, threads)


def faults_of(frame: pl.DataFrame) -> pl.Series | None:
    """Return the reader's reason to distrust each row of a batch, or None if it trusts them all."""
    if FAULT in frame.columns and frame[FAULT].null_count() < len(frame):
        return frame[FAULT]
    return None


def rate_cells(
    engine: Engine,
    cells: dict[str, pl.Series],
    length: int,
    style: Style,
    faults: pl.Series | None = None,
    by_policy: bool = False,
    policies: Policies | None = None,
) -> Results:
    """Rate columns of inputs, and return each row's amounts, outputs, status and reason.

    Without a column `policy_id`, or any need to group by it, each row is a policy by itself. A
    row's fault replaces whatever reason the engine gave it.

    Args:
        engine: The edition to rate under.
        cells: A column for each input that the book has, and perhaps `policy_id` and `risk`.
            Any other column is ignored.
        length: The number of rows, which `cells` cannot tell if it is empty.
        style: The book's decimal mark and order of dates.
        faults: For each row, null or a reason not to trust it. Such a row is invalid.
        by_policy: Whether the caller will gather the results by policy. A damaged policy id makes
            its row invalid only if so, or if the manual itself needs whole policies.
        policies: The rows grouped by `group_into_policies`, if the caller has done that already.
    """
    ids = cells.get("policy_id")
    if ids is not None and (by_policy or engine.needs_policies()):
        policies = policies or group_into_policies(ids)
        if policies.faults is not None:
            faults = policies.faults if faults is None else faults.fill_null(policies.faults)

    names = {*engine.plan.input_names(), "risk"}
    inputs = {name: series for name, series in cells.items() if name in names}
    if faults is not None:
        inputs["risk"] = _mark_unread(inputs.get("risk"), faults)

    most_for_python = min(SMALL_BOOK, _TINY_BOOK) if engine.has_kernels else SMALL_BOOK
    if length > most_for_python:
        results = _rate_in_kernels(engine, inputs, policies, length, style)
    else:
        results = _rate_in_python(engine, inputs, policies, length, style)

    if policies and ids is not None:
        _warn_of_blank_ids(policies, results.frame["total"], ids.name)
    frame = results.frame
    if faults is not None:
        frame = frame.with_columns(pl.coalesce(faults, REASON).alias(REASON))
    return results._replace(frame=frame, outputs=engine.plan.outputs)


def _mark_unread(risks: pl.Series | None, faults: pl.Series) -> pl.Series:
    """Return the column `risk`, with a risk that no manual has on every row that has a fault.

    The engine then refuses those rows, and also whatever their policies would take from them.
    """
    texts = None if risks is None else risks.cast(pl.String)
    marked = pl.when(faults.is_null()).then(texts).otherwise(pl.lit(UNREAD_ROW))
    return pl.select(marked).to_series()


def _warn_of_blank_ids(policies: Policies, totals: pl.Series, heading: str) -> None:
    """Warn if a row that got a premium has no policy id."""
    is_blank = policies.blank
    if is_blank is not None and totals.filter(is_blank).count():
        message = f"Some rows have a blank {heading}. Each is rated as a policy by itself."
        warn_caller(message)


def _rate_in_kernels(
    engine: Engine,
    cells: dict[str, pl.Series],
    policies: Policies | None,
    length: int,
    style: Style,
) -> Results:
    """Rate the whole batch in compiled code, on several threads."""
    # An input's default may look at the whole policy, but not if the input is always given.
    never_blank = frozenset(
        name
        for name, series in cells.items()
        if series.dtype in _BLANK_ONLY_IF_NULL and not series.null_count()
    )
    needs_policy_groups = engine.needs_policies(never_blank)
    return engine.bulk.rate(cells, policies, length, style, thread_count(), needs_policy_groups)


def _rate_in_python(
    engine: Engine,
    cells: dict[str, pl.Series],
    policies: Policies | None,
    length: int,
    style: Style,
) -> Results:
    """Rate each policy as a quote would, and gather the outcomes into columns.

    Whatever is added to these `Results` must also come from `_rate_in_kernels`, since the size of a
    batch decides which of the two runs.
    """
    inputs = {name: cell_values(series) for name, series in cells.items()}
    schema = _result_schema(engine)
    quoter = engine.quoter(style, for_books=True)
    columns: dict[str, list[object]] = {name: [None] * length for name in schema}
    failed_elsewhere = [False] * length  # the rows that are unrated for the fault of another row
    in_doubt = False
    catch_alls = CatchAllCounts()
    for rows in _rows_of_each_policy(policies, length):
        policy = [{name: values[row] for name, values in inputs.items()} for row in rows]
        outcomes, watched = quoter.watched_outcomes(policy)
        for row, outcome in zip(rows, outcomes, strict=True):
            for name, value in (*outcome.amounts.items(), *outcome.outputs.items()):
                columns[name][row] = value
            columns[STATUS][row] = outcome.status
            columns[REASON][row] = outcome.reason
            failed_elsewhere[row] = outcome.is_echo
            in_doubt = in_doubt or outcome.is_ambiguous
        # A row's raw results have its amounts by name, and a `Probe` for each `all other` that it
        # took. The probe names the table, and its entry is the encoded value that was looked up.
        for raw_results in watched:
            for probe, key in raw_results.items():
                if isinstance(probe, Probe):
                    catch_alls[probe.describe(decode(key, probe.type))] += 1
    frame = pl.DataFrame(columns, schema)
    return Results(
        frame, pl.Series(failed_elsewhere) if any(failed_elsewhere) else None, in_doubt, catch_alls
    )


def _rows_of_each_policy(policies: Policies | None, length: int) -> Iterable[list[int]]:
    """Return the row numbers of each policy. Without `policies`, each row is one by itself."""
    # A policy is known by its first row: the ids A, B, A give the first rows 0, 1, 0.
    first_rows = policies.first_rows.tolist() if policies else range(length)
    rows_by_first: dict[int, list[int]] = {}
    for row, first in enumerate(first_rows):
        rows_by_first.setdefault(first, []).append(row)
    return rows_by_first.values()


def append_results(batch: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Put the results beside a batch's columns. A column with a result's name gets a suffix.

    >>> append_results(pl.DataFrame({"total": ["old"]}), pl.DataFrame({"total": [194]})).columns
    ['total_input', 'total']
    """
    taken = {*batch.columns, *results.columns}
    renames = {}
    for name in results.columns:
        if name in batch.columns:
            new_name = name
            while new_name in taken:
                new_name += SUFFIX
            renames[name] = new_name
            taken.add(new_name)
    carried = batch.drop(FAULT, strict=False).rename(renames)
    return pl.concat([carried, results], how="horizontal") if carried.width else results
