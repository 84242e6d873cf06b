"""A book, opened for some manuals: its rows in batches, and the cells that the manuals read."""

import glob
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl
from msgspec import Struct

from rater import storage
from rater.books.match.evidence import settled
from rater.books.match.headings import Headings, warn_of_passed_over
from rater.books.match.mapping import MapSource, Translations
from rater.books.read.cleanup.alignment import common_type, converted
from rater.books.read.cleanup.stored_dates import from_day_numbers, note_day_numbers, warn_of_utc
from rater.books.read.cleanup.tidying import tidied
from rater.books.read.formats import open_sources
from rater.books.read.source import FAULT, Source, names_risk
from rater.columns.threads import refuse_forked_child
from rater.columns.types import plain
from rater.errors import BookError, listing
from rater.manual.plan import Plan
from rater.reading.dates import ORDER_EVIDENCE
from rater.reading.numbers import Style
from rater.reading.words import heading, read_code

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}


class BookSpec(Struct, frozen=True):
    """Where a book's rows are and how to read them: the checked arguments of a `Book`."""

    sources: tuple[object, ...]
    translations: Translations
    style: Style
    sheet: str | None

    @property
    def paths(self) -> list[Path]:
        """The sources that are files or folders."""
        return [Path(source) for source in self.sources if isinstance(source, str | os.PathLike)]


class Book:
    """One or more files or tables, and how to read them.

    `map` translates column names and codes, `decimal` is "point" or "comma", `dates` is "mdy",
    "dmy" or "sas", and `sheet` names one sheet. Each is needed only when a message asks for it.
    """

    def __init__(
        self,
        *sources: object,
        map: MapSource | Iterable[MapSource] = (),
        decimal: str | None = None,
        dates: str | None = None,
        sheet: str | None = None,
    ) -> None:
        if not sources:
            raise BookError("A book needs at least one file or table.")
        if decimal not in _MARKS:
            raise BookError(f"decimal is point or comma, not {decimal!r}.")
        if dates not in (None, "sas", *ORDER_EVIDENCE):
            raise BookError(f"dates is mdy, dmy or sas, not {dates!r}.")
        sources = tuple(each for source in sources for each in _expanded(source))
        order = None if dates == "sas" else dates
        style = Style(_MARKS[decimal], order, sas_days=dates == "sas")
        self._spec = BookSpec(sources, Translations(map), style, sheet)
        paths = self._spec.paths
        resolved = [path.resolve() for path in paths]
        if twice := [path for n, path in enumerate(paths) if resolved[n] in resolved[:n]]:
            raise BookError(f"{twice[0]} is named twice, which would count its rows twice.")


def _expanded(source: object) -> Sequence[object]:
    """The files that a wildcard names, since Windows leaves that to each program."""
    if isinstance(source, str) and {"*", "?"} & set(source) and not os.path.lexists(source):
        return sorted(glob.glob(source.replace("[", "[[]"))) or [source]
    return [source]


def book_spec(given: object) -> BookSpec:
    """Describe whatever a user gave as a book: a `Book`, one source, or a list of sources."""
    if isinstance(given, BookSpec):
        return given
    if not isinstance(given, Book):
        given = Book(*given) if isinstance(given, list | tuple) else Book(given)
    return given._spec


class Reading:
    """How to get the inputs out of a batch. Small, so that it can travel to other machines."""

    def __init__(
        self, columns: dict[str, str], codes: dict[str, dict[str, str]], style: Style
    ) -> None:
        self.columns = columns
        self.codes = codes
        self.style = style

    def cells(self, frame: pl.DataFrame) -> dict[str, pl.Series]:
        cells = {name: frame[column] for name, column in self.columns.items()}
        for name, series in cells.items():
            if name in self.codes:
                text = series.cast(pl.String)
                codes = self.codes[name]
                found = (cell for cell in text.unique().drop_nulls() if read_code(cell) in codes)
                series = text.replace({cell: codes[read_code(cell)] for cell in found})
            cells[name] = series if name == "policy_id" else plain(series)
        return cells


class OpenBook:
    """`extra` are further columns to find by name, with the kind of value that each holds."""

    def __init__(
        self,
        given: object,
        plans: Sequence[Plan],
        outputs: Collection[str],
        extra: dict[str, str] | None = None,
    ) -> None:
        book = book_spec(given)
        refuse_forked_child()
        self.paths = book.paths
        self.on_rows: Callable[[int], object] = lambda count: None
        inputs = [each for p in plans for risk in p.risks for each in p.inputs_of(risk).values()]
        kinds = {each.name: str(each.type.kind) for each in inputs} | (extra or {})
        headings = Headings([*kinds, "policy_id", "risk"], outputs, book.translations)
        risks = list({risk: 0 for plan in plans for risk in plan.risks})
        # A weight or a charged premium in merged cells is one amount, and must not be repeated.
        amounts = [name for name, kind in (extra or {}).items() if kind == "number"]
        self.sources = [
            source
            for origin in book.sources
            for source in open_sources(origin, headings.wanted(but=amounts), risks, book.sheet)
        ]
        headings.check_mapping({column for source in self.sources for column in source.schema})
        self.schema = pl.Schema()
        columns = dict[str, str]()
        self._renames: dict[Source, dict[str, str]] = {}
        self._risks: dict[Source, str] = {}
        warned = set()
        for source in self.sources:
            matched = headings.match(source.schema, source.name)
            if not matched and inputs:
                raise BookError(
                    f"{source.name} has none of the manual's inputs. Its columns are "
                    f"{listing([repr(c[:40]) for c in source.schema], last='and') or 'none'}; "
                    "the manual takes "
                    f"{listing(list(kinds), last='and')}. Rename them, or use --map."
                )
            self._add(source, matched, columns, risks)
            if (layout := (self._risks.get(source), *source.schema)) not in warned:
                warned.add(layout)
                headings.warn(
                    source.name, source.schema, matched, self._expected(source, matched, plans)
                )
        self._choose_types(columns.get("risk") if self._risks else None)
        for name in extra or ():  # it may be an input's column too, under either name
            alike = [column for column in self.schema if heading(column) == heading(name)]
            if found := columns.get(headings.known(name)) or next(iter(alike), None):
                columns[name] = found
        codes = {
            headings.known(name): {read_code(old): new for old, new in pairs.items()}
            for name, pairs in book.translations.codes.items()
        }
        semicolons = any(source.semicolons for source in self.sources)
        self.reading = Reading(columns, codes, book.style._replace(semicolons=semicolons))
        self.kinds = {columns[name]: kind for name, kind in kinds.items() if name in columns}
        self._surveyed = False
        self._remarked_on: set[str] = set()
        self._mixed = plans[-1] if len(risks) > 1 else None
        self._settle((source, source.head()) for source in self.sources[:50])

    def _add(
        self, source: Source, matched: dict[str, str], columns: dict[str, str], risks: list[str]
    ) -> None:
        """An input has one column, under the first source's heading."""
        self._renames[source] = {c: columns.setdefault(name, c) for name, c in matched.items()}
        names = [self._renames[source].get(column, column) for column in source.schema]
        if len(set(names)) < len(names):
            raise BookError(
                f"{source.name} and an earlier file give one heading two meanings. Rename one."
            )
        for name, dtype in zip(names, source.schema.values(), strict=True):
            self.schema[name] = dtype
        named = [risk for risk in risks if names_risk(source.title, risk)]
        if named and len(risks) > 1 and "risk" not in matched:
            self._risks[source] = named[0]
            self.schema[columns.setdefault("risk", "risk")] = pl.String()

    def _choose_types(self, risk_column: str | None) -> None:
        """`risk_column` is text, if the names of sheets or files fill it."""
        stored: dict[str, list[tuple[Source, str]]] = {}
        for source, renames in self._renames.items():
            for column in source.schema:
                stored.setdefault(renames.get(column, column), []).append((source, column))
        for name, columns in stored.items():
            self.schema[name] = pl.String() if name == risk_column else common_type(columns)

    def _expected(
        self, source: Source, matched: dict[str, str], plans: Sequence[Plan]
    ) -> list[str]:
        names = []
        for plan in plans:
            only = self._risks.get(source, plan.default_risk) if "risk" not in matched else None
            names += list(plan.inputs_of(only)) if only in plan.risks else plan.input_names()
        return list(dict.fromkeys(names))

    def _aligned(self, source: Source, frame: pl.DataFrame) -> pl.DataFrame:
        frame = frame.rename(self._renames[source])
        if source in self._risks:
            frame = frame.with_columns(
                pl.lit(self._risks[source]).alias(self.reading.columns["risk"])
            )
        if source.day_zero:
            frame = frame.with_columns(
                from_day_numbers(frame[name], source.day_zero)
                for name, kind in self.kinds.items()
                if kind == "date" and frame.schema.get(name) == pl.String
            )
        if frame.schema == self.schema:
            return frame
        columns = [
            converted(frame[name], dtype, self.kinds.get(name) in ("number", "limit"))
            if name in frame.columns
            else pl.repeat(None, len(frame), dtype=dtype, eager=True).alias(name)
            for name, dtype in self.schema.items()
        ]
        faulty = FAULT in frame.columns and frame[FAULT].null_count() < len(frame)
        return pl.DataFrame([*columns, frame[FAULT]] if faulty else columns)

    def _remark_on_dates(self, source: Source, frame: pl.DataFrame) -> None:
        """Says how they are read where that could surprise, once for each column."""
        for column in source.schema:
            name = self._renames[source].get(column, column)
            cells = frame[column]
            if self.kinds.get(name) != "date" or name in self._remarked_on:
                continue
            if warn_of_utc(source, cells) or note_day_numbers(source, cells, self.reading.style):
                self._remarked_on.add(name)

    def _settle(self, frames: Iterable[tuple[Source, pl.DataFrame]]) -> bool:
        before = self.reading.style
        aligned = ((source, self._aligned(source, frame)) for source, frame in frames)
        self.reading.style = settled(before, aligned, self.kinds)
        return self.reading.style != before

    def look_further(self) -> bool:
        """Reads the whole book, once, for what its first rows left in doubt; True if it helps."""
        if self._surveyed:
            return False
        self._surveyed = True
        return self._settle(
            (source, frame) for source in self.sources for frame in source.batches()
        )

    def batches(self, small: bool = True) -> Iterator[pl.DataFrame]:
        for source in self.sources:
            for frame in tidied(source, source.batches if small else source.whole):
                self.on_rows(len(frame))
                self._remark_on_dates(source, frame)
                frame = self._aligned(source, frame)
                if self._mixed:
                    warn_of_passed_over(self._mixed, self.reading.cells(frame), len(frame))
                yield frame

    def whole(self) -> pl.DataFrame:
        frames = list(self.batches(small=False)) or [pl.DataFrame(schema=self.schema)]
        return pl.concat(frames, how="diagonal", rechunk=False)

    @property
    def name(self) -> str:
        return (
            ", ".join(
                path.resolve().name if str(path) != "-" else "standard input" for path in self.paths
            )
            or "a table in memory"
        )

    def fingerprint(self) -> str:
        """For one file, its SHA-256."""
        files = {getattr(source, "path", source): source for source in self.sources}
        hashes = [source.fingerprint() for source in files.values()]
        return hashes[0] if len(hashes) == 1 else storage.digest(*map(str.encode, hashes))

    def most_rows(self) -> int:
        return sum(source.most_rows() for source in self.sources)
