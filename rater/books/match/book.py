"""Opens a book for rating: finds the manual's inputs among its columns, and gives its rows.

A book is one or more *sources* (files, sheets or frames) with a row for each thing insured.
Everything that rates one, including impact, solve and reconcile, reads it through two classes:

- `OpenBook` opens the sources that a `BookSpec` names, for particular editions, and gives the rows
  in batches. A batch keeps the book's own headings and codes, because the rated book must show them
  unchanged.
- `Reading` takes from a batch what the engine needs: each input's column, in the manual's codes.

With `map=["TERR=territory", "territory:LR=21"]`, for instance:

    a batch                        Reading.cells(batch)
    Agent   TERR  BI Limit         territory  bi_limit
    Baker   LR    25/50            21         25/50

A *risk* is a type of row that the manual declares, such as `car` or `driver`, and the column `risk`
names each row's. A book of *related tables* also has a *policy table*, with a row for each policy,
whose cells are joined to that policy's rows. A *term* is one period of a policy, such as one year.
If the user names a column of terms, each term is rated as a policy by itself.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial

import polars as pl

from rater import storage
from rater.books.match.evidence import settle_style
from rater.books.match.headings import Headings
from rater.books.match.risks import warn_of_other_risks_inputs
from rater.books.match.sources import BookSources
from rater.books.match.spec import BookSpec, book_spec
from rater.books.match.terms import date_columns, ids_with_terms, term_column
from rater.books.read.cleanup.code_numbers import with_places
from rater.books.read.cleanup.stored_dates import note_day_numbers, warn_of_utc
from rater.books.read.cleanup.tidying import tidied
from rater.books.read.source import Source
from rater.columns.threads import refuse_forked_child
from rater.columns.types import as_text, plain
from rater.manual.plan import Plan
from rater.manual.values import code
from rater.reading.numbers import Style
from rater.reading.words import heading, read_code

_MOST_SOURCES_SAMPLED = 50  # when a book is opened, for its decimal mark and its order of dates


class Reading:
    """The recipe for taking a manual's inputs out of a batch of one book.

    It holds no rows and no open files, so that Spark can send it to other machines.

    Attributes:
        columns: The book's heading for each input that it has, and likewise for `policy_id`,
            `risk` and any further columns that were asked for.
        codes: For each input, the manual's code for each of the book's codes. The book's codes
            are in the form that `read_code` gives, so that any spelling of them matches.
        style: The decimal mark and the order of dates, as far as they are known yet.
        code_places: The inputs for which it matters whether a cell was stored as a number. The
            number 2134 may be the ZIP code 02134 without its zero, and the text "2134" may not.
            Each has the decimal places that mark a number once it is text: with 1, it is "2134.0".
        term: The heading of the column that tells a policy's terms apart, if the user named one.
    """

    term: str | None = None

    def __init__(
        self,
        columns: dict[str, str],
        codes: dict[str, dict[str, str]],
        style: Style,
        code_places: dict[str, int],
    ) -> None:
        self.columns = columns
        self.codes = codes
        self.style = style
        self.code_places = code_places

    def cells(self, frame: pl.DataFrame) -> dict[str, pl.Series]:
        """Return a batch's column for each input, with the book's codes translated."""
        cells = {}
        for name, column in self.columns.items():
            series = frame[column]
            if name in self.code_places and series.dtype.is_numeric():
                series = self._marked_as_numbers(name, series)
            if name in self.codes:
                series = _translate_codes(series, self.codes[name])
            # `plain` converts to a type that the engine reads. An id only groups rows.
            cells[name] = series if name == "policy_id" else plain(series)
        if self.term and "policy_id" in cells:
            cells["policy_id"] = ids_with_terms(cells["policy_id"], frame[self.term], self.style)
        return cells

    def policy_ids(self, frame: pl.DataFrame) -> pl.Series | None:
        """Return the ids that group a batch's rows into policies, with each term by itself."""
        if "policy_id" not in self.columns:
            return None
        ids = frame[self.columns["policy_id"]]
        return ids_with_terms(ids, frame[self.term], self.style) if self.term else ids

    def _marked_as_numbers(self, name: str, numbers: pl.Series) -> pl.Series:
        """Write 2134 as "2134.0" if its column is about to become text, and else leave it.

        The engine takes the decimal places as the sign that the cell was stored as a number.
        """
        # Translating codes makes text. So does `plain`, of a type that the engine cannot read.
        if name in self.codes or plain(numbers).dtype == pl.String:
            return with_places(as_text(numbers), self.code_places[name])
        return numbers


def _translate_codes(series: pl.Series, codes: dict[str, str]) -> pl.Series:
    """Return a column as text, with each code in `codes` replaced and any other unchanged."""
    texts = series.cast(pl.String)
    replacements = {}
    for text in texts.unique().drop_nulls():
        code = read_code(text)
        if code in codes:
            replacements[text] = codes[code]
    return texts.replace(replacements)


class OpenBook:
    """A book whose columns have been matched to the inputs of one or more editions.

    Opening it looks at the headings and the first rows, and reports what is wrong with them. After
    that its rows can be read any number of times.

    `BookSources` does the matching, and merges the sources' columns into one schema, so that `TERR`
    in one file and `Territory` in the next can be one column. Nested policies and related tables
    come out of it as flat rows, like any other book.

    A fault of the whole book, such as a file with none of the inputs, raises BookError. A damaged
    row raises nothing: `batches` marks it, and rating makes it invalid. A batch may end in the
    middle of a policy, so a caller that needs whole policies must regroup the rows.

    Args:
        book: Anything that `book_spec` takes.
        plans: The editions that will rate it.
        outputs: The columns that rating adds, which a book that was rated before has already.
        extra: Further columns to find by name, such as a weight, each with its kind of value,
            as in `{"exposure": "number"}`.
            The caller checks in `reading.columns` whether they were found.
        premiums: Those of `extra` that are amounts to be added up, such as charged premiums. If a
            nested record or a policy table gives one, it goes on the policy's first row alone.

    Attributes:
        paths: The files and folders that the user named.
        sources: Each file, sheet or frame.
        expected: What the sources' readers need to know of the manual, such as its risks, and the
            name and the kind of value of each input.
        is_scattered: Whether a policy's rows are known to be far apart, as in related tables.
        schema: The columns of every batch, under the book's own headings.
        reading: How to take the inputs out of a batch.
        kinds: The kind of value, such as "number" or "date", by the heading of each column read.
        effective_date_columns: The headings of the columns that seem to say when a term starts.
        fewest_batch_rows: A setting that rating leaves here for `books/rate/stream.py`, which joins
            batches until they have so many rows. This class does not use it.
        on_rows: A function for a progress bar to replace. It is called with the length of each
            batch. A caller that starts the book again calls it with a negative number.
    """

    def __init__(
        self,
        book: object,
        plans: Sequence[Plan],
        outputs: Collection[str],
        extra: dict[str, str] | None = None,
        premiums: Iterable[str | None] = (),
    ) -> None:
        spec = book_spec(book)
        refuse_forked_child()
        extra = extra or {}
        self._opened = BookSources(spec, plans, outputs, extra, [one for one in premiums if one])
        headings = self._opened.headings
        self.expected = self._opened.expected
        kinds = self.expected.kinds
        risks = self.expected.risks

        self._plans = plans
        self.paths = spec.paths
        self.fewest_batch_rows = 0
        self.on_rows: Callable[[int], object] = lambda count: None
        self.sources = self._opened.all
        # `of_policies` has the sources of the policy table, and `of_risks` has all the others.
        # Those are read one after another, so a policy's cars come long before its drivers.
        self.is_scattered = bool(self._opened.of_policies) and len(self._opened.of_risks) > 1
        self._layout = self._opened.layout
        self.schema = self._layout.schema
        self.reading = self._make_reading(spec, headings, extra)
        columns = self.reading.columns
        self.kinds = {columns[name]: kind for name, kind in kinds.items() if name in columns}
        if spec.term is not None:
            self.reading.term = term_column(spec.term, self.schema, columns)
        self.effective_date_columns = date_columns(self.schema, columns, extra)

        self._has_looked_further = False
        self._dates_remarked_on: set[str] = set()  # the headings of those columns
        # With several risks, each batch is checked for inputs on the rows of the wrong risk.
        self._plan_with_several_risks = plans[-1] if len(risks) > 1 else None
        sampled = self.sources[:_MOST_SOURCES_SAMPLED]
        self._settle_style((source, source.head()) for source in sampled)

    def _make_reading(self, spec: BookSpec, headings: Headings, extra: Iterable[str]) -> Reading:
        """Find the extra columns, and put them with the inputs' columns, codes and style."""
        columns = dict(self._layout.columns)
        for name in extra:
            # A weight may be an input's column too. With the map `VAL=value`, either name finds it.
            as_input = columns.get(headings.input_named(name))
            as_headed = (column for column in self.schema if heading(column) == heading(name))
            if column := as_input or next(as_headed, None):
                columns[name] = column
        codes = {}
        for name, translated in spec.translations.codes.items():
            codes[headings.input_named(name)] = {
                read_code(theirs): ours for theirs, ours in translated.items()
            }
        semicolons = any(source.semicolons for source in self.sources)
        return Reading(
            columns,
            codes,
            spec.style._replace(semicolons=semicolons),
            self.expected.code_places,
        )

    def _settle_style(self, frames: Iterable[tuple[Source, pl.DataFrame]]) -> bool:
        """Learn the decimal mark and order of dates from batches, and tell if anything was new."""
        before = self.reading.style
        aligned = (
            (source, self._layout.align(source, frame, self.kinds)) for source, frame in frames
        )
        self.reading.style = settle_style(before, aligned, self.kinds)
        return self.reading.style != before

    def look_further(self) -> bool:
        """Search the whole book for a cell that settles how `1,250` or `3/4/2024` is read.

        Returns:
            Whether `reading.style` changed, in which case the caller should rate its batch again.
            Only the first call searches, and later ones return False.
        """
        if self._has_looked_further:
            return False
        self._has_looked_further = True
        return self._settle_style(
            (source, frame) for source in self.sources for frame in source.batches()
        )

    def batches(self, small: bool = True) -> Iterator[pl.DataFrame]:
        """Yield the rows from the start, in batches of bounded size unless `small` is False.

        A batch has the columns of `schema`. If any of its rows is damaged, or is a row of totals,
        it also has the column `FAULT`, with the reason on those rows.
        """
        read_rows = partial(self._aligned, self._opened.of_risks, small)
        frames = self._with_policies(read_rows, small) if self._opened.of_policies else read_rows()
        for frame in frames:
            self.on_rows(len(frame))
            if plan := self._plan_with_several_risks:
                warn_of_other_risks_inputs(plan, self.reading.cells(frame), len(frame))
            yield frame

    def _aligned(self, sources: list[Source], small: bool) -> Iterator[pl.DataFrame]:
        """Yield the tidied batches of some sources, in the book's columns."""
        for source in sources:
            read = source.batches if small else source.whole
            for frame in tidied(source, read, partial(self._is_code, source)):
                self._remark_on_dates(source, frame)
                yield self._layout.align(source, frame, self.kinds)

    def _with_policies(
        self, read_rows: Callable[[], Iterator[pl.DataFrame]], small: bool
    ) -> Iterator[pl.DataFrame]:
        """Yield the risks' rows, each with the cells of its row in the policy table."""
        from rater.books.read.related.join import PolicyJoin  # Other books need not wait for it.

        opened = self._opened
        risk_column = self.reading.columns.get("risk")
        term_origins = self.origins_of(self.reading.term) if self.reading.term else []
        # A policy table with the column of terms has a row for each term. The join must then match
        # rows by id and term, so it gets the function that combines them. Otherwise the id will do.
        has_terms = any(source in opened.of_policies for source, _ in term_origins)
        columns = opened.policy_columns(term_ids=self.reading.policy_ids if has_terms else None)
        join = PolicyJoin(columns, self.schema, risk_column, self.expected)
        read_policies = partial(self._aligned, opened.of_policies, small)
        return join.batches(read_rows, read_policies, self.most_rows() if small else None)

    def origins_of(self, column: str) -> list[tuple[Source, str]]:
        """Return each source that has one of the book's columns, with its own heading for it."""
        return self._layout.origins.get(column, [])

    def _is_code(self, source: Source, column: str, text: str) -> bool:
        """Say whether a cell of a source's column is a code that the manual lists for its input."""
        book_heading = self._layout.heading_of(source, column)
        # `plan.kind` is the input that reads the column `risk`. Its codes are the risks' names.
        return any(
            self.reading.columns.get(input_.name) == book_heading and code(text) in input_.listed
            for plan in self._plans
            for risk in plan.risks
            for input_ in (plan.kind, *plan.inputs_of(risk).values())
        )

    def _remark_on_dates(self, source: Source, frame: pl.DataFrame) -> None:
        """Say how stored dates are read where that could surprise, once for each column."""
        for column in source.schema:
            name = self._layout.heading_of(source, column)
            if self.kinds.get(name) != "date" or name in self._dates_remarked_on:
                continue
            cells = frame[column]
            if warn_of_utc(source, cells) or note_day_numbers(source, cells, self.reading.style):
                self._dates_remarked_on.add(name)

    def whole(self) -> pl.DataFrame:
        """Return all the rows as one frame."""
        frames = list(self.batches(small=False)) or [pl.DataFrame(schema=self.schema)]
        return pl.concat(frames, how="diagonal", rechunk=False)

    @property
    def name(self) -> str:
        """Return what reports call the book: the names of its files, without their folders."""
        names = [
            "standard input" if str(path) == "-" else path.resolve().name for path in self.paths
        ]
        return ", ".join(names) or "a table in memory"

    def fingerprint(self) -> str:
        """Return a hash of the book's content. For a book of one file it is the file's SHA-256."""
        # The sheets of a workbook share a path, so it is hashed once.
        by_file = {getattr(source, "path", source): source for source in self.sources}
        hashes = [source.fingerprint() for source in by_file.values()]
        return hashes[0] if len(hashes) == 1 else storage.digest(*map(str.encode, hashes))

    def most_rows(self) -> int:
        """Return an upper bound on the number of rows, found without parsing them."""
        return sum(source.most_rows() for source in self.sources)
