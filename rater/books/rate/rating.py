"""Rates one batch of a book under one edition.

This is where books meet the engine. A *batch* is a frame of rows that holds each of its policies
whole, since a premium may depend on the policy's other rows. `Rater` takes a batch as the book has
it. `rate_cells` takes *cells*, which are the batch's columns under the names of the manual's
inputs. Both return `Results`, whose frame has a row for each row of the batch:

    territory  bi_limit        bi      ...  total   rating_status  rating_reason
    24         100/300    ->   213.07  ...  213.07  rated
    24         30/60                   ...          referred       bi_limit 30/60 is not in ...

The engine rates a batch either with *kernels*, which are compiled machine code, or with numpy,
which needs no compile. The results are the same, and `choice` decides between the two.

A row that cannot be rated raises nothing here: it gets a status and a reason. A *fault* is damage
found before rating, such as a line with too many cells or a spoilt policy id. A *catch-all* is a
table's `all other` row, whose uses are counted for the book's summary.
"""

from time import perf_counter

import polars as pl

from rater.books.match.book import OpenBook, Reading
from rater.books.match.headings import SUFFIX
from rater.books.rate import choice
from rater.books.read.source import FAULT
from rater.columns.results import REASON, STATUS, CatchAllCounts, Results, output_type
from rater.columns.threads import thread_count
from rater.engine.bulk import AmountFormat, Policies
from rater.engine.caller import warn_caller
from rater.engine.edition_dates import EditionDates
from rater.engine.engine import Engine
from rater.manual.plan import UNREAD_ROW
from rater.reading.numbers import Style

# A cell of these types is blank only if it is null. A text may be "N/A", and a float may be NaN.
_BLANK_ONLY_IF_NULL = (pl.Boolean, pl.Int64, pl.Int32)


class Rater:
    """An edition, ready to rate the batches of a book. `RoutedRater` extends it to several.

    `RoutedRater` does not call this `__init__`, so a new attribute must be set in both.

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
            `OpenBook` to find. Only a `RoutedRater` has any, such as `{"effective": "date"}`.
        amounts: The form of amounts that the caller would like, as `Bulk.rate` describes. Only
            kernels heed it, so the caller must still be ready for decimals.
        fewest_batch_rows: How long a batch should be for it to rate at a good speed.
    """

    amounts: AmountFormat = "decimal"
    fewest_batch_rows = 0
    _rows_left: choice.RowsLeft | None = None  # of the book that `settled_results` is given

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
            rows_left=self._rows_left,
            amounts=self.amounts,
        )

    def settled_results(self, frame: pl.DataFrame, book: OpenBook) -> Results:
        """Rate one batch, and again if it was in doubt and the rest of the book settles that.

        A cell `3/4/2024` has two readings, until a `13/4/2024` anywhere in the book settles it.
        """
        self._rows_left = self._rows_left or choice.RowsLeft(book.most_rows)
        results = self.results(frame, book.reading)
        if results.in_doubt and book.look_further():
            results = self.results(frame, book.reading)
        self._rows_left.take_off(len(frame))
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


def group_into_policies(ids: pl.Series, threads: int | None = None) -> Policies:
    """Group a batch's rows by their policy ids. For a small batch this compiles nothing."""
    if len(ids) <= choice.SMALL_BOOK:
        return Policies(ids, threads=0)  # That uses no compiled code.
    return Policies(ids, threads or thread_count())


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
    rows_left: choice.RowsLeft | None = None,
    amounts: AmountFormat = "decimal",
    threads: int | None = None,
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
        rows_left: How long the rest of the book is, which may make a compile worth its time.
        amounts: The form of the amounts, if kernels rate the batch. Otherwise they are decimals.
        threads: How many threads the kernels may use, if not all.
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

    if not length:
        no_rows = pl.DataFrame(schema=_result_schema(engine))
        results = Results(no_rows, None, in_doubt=False, catch_alls=CatchAllCounts())
    elif choice.prefers_kernels(engine, length, rows_left):
        threads = threads or thread_count()
        results = _rate_in_kernels(engine, inputs, policies, length, style, threads, amounts)
    else:
        results = _rate_in_arrays(engine, inputs, policies, length, style)

    if policies and ids is not None:
        warn_of_blank_ids(policies, results.frame["total"], ids.name)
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


def warn_of_blank_ids(policies: Policies, totals: pl.Series, heading: str) -> None:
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
    threads: int,
    amounts: AmountFormat,
) -> Results:
    """Rate the whole batch in compiled code, on several threads."""
    # An input's default may look at the whole policy, but not if the input is always given.
    never_blank = frozenset(
        name
        for name, series in cells.items()
        if series.dtype in _BLANK_ONLY_IF_NULL and not series.null_count()
    )
    needs_policy_groups = engine.needs_policies(never_blank)
    return engine.bulk.rate(cells, policies, length, style, threads, needs_policy_groups, amounts)


def _rate_in_arrays(
    engine: Engine,
    cells: dict[str, pl.Series],
    policies: Policies | None,
    length: int,
    style: Style,
) -> Results:
    """Rate the whole batch with numpy, and record how long that took."""
    start = perf_counter()
    first_rows = policies.first_rows if policies and engine.needs_policies() else None
    results = engine.arrays.rate(cells, first_rows, length, style)
    choice.add_to_tally(length, perf_counter() - start)
    return results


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
