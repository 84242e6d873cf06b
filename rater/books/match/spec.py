"""Holds what a user gave as a book: where its rows are, and the options for reading them.

A book is one or more *sources* (files, sheets or frames) with a row for each risk. `Book` is the
public way to name them. `BookSpec` is the same once checked, and `book_spec` makes one of anything
that a user may pass as a book. Nothing here reads a row: `book.py` opens a `BookSpec` to do that.

>>> for name in ("in-2.csv", "in-1.csv"):
...     Path(name).touch()
>>> spec = book_spec(Book("in-*.csv", decimal="comma"))
>>> spec.sources
('in-1.csv', 'in-2.csv')
"""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from msgspec import Struct

from rater.books.match.mapping import MapSource, Translations
from rater.engine.quote.records import as_row
from rater.errors import BookError
from rater.reading.dates import ORDER_EVIDENCE
from rater.reading.numbers import Style

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}


class BookSpec(Struct, frozen=True):
    """The checked arguments of a `Book`, which say where its rows are and how to read them."""

    sources: tuple[object, ...]  # paths, with wildcards expanded, and tables in memory
    translations: Translations
    style: Style  # what the user said of decimal marks and dates
    sheet: str | None
    term: str | None = None
    titles: dict[int, str] = {}  # the name that `tables` gave a source, by the source's position

    @property
    def paths(self) -> list[Path]:
        """Return the sources that are files or folders."""
        return [Path(source) for source in self.sources if isinstance(source, str | os.PathLike)]


class Book:
    """A book of risks in one or more files or tables, with the options for reading it.

    Wherever Rater takes a book, a bare path or table will do. Wrap it in a `Book` to give an
    option, which you need only when a message asks for it. No rows are read until it is used.

    Args:
        *sources: Paths of files or folders; polars, pandas or Arrow tables; or iterables of dicts.
            Their rows are taken in this order. A path may have the wildcards `*` and `?`.
        tables: Further sources, each under the name of the risk that its rows are. One named
            "policy" has a row for each policy, whose columns apply to that policy's rows.
        map: Translations from your policy system's headings and codes to the manual's inputs and
            codes. Give a dict as below, an entry such as `"TERR=territory"` or
            `"territory:LR=21"`, the path of a file of entries, or a list of any of those.
        decimal: The decimal mark, "point" or "comma". It decides whether `1,250` is over a
            thousand, where no other cell shows that.
        dates: "mdy" or "dmy", for the order of month and day in `3/4/2024`. Or "sas", if dates
            are day numbers that count from 1960, and not as Excel's do.
        sheet: The name of the one sheet to read from a workbook.
        term: A column, such as the effective date, that tells a policy's terms apart. Rows with one
            `policy_id` but different values in it are different terms, and each is rated as a
            policy by itself.

    Raises:
        BookError: If there is no source, a file is named twice, or an option cannot be read.

    Example:
        The policy system calls territory 21 "LR". The rated book keeps that code.

        >>> import polars as pl
        >>> import rater
        >>> cars = pl.DataFrame({"TERR": ["LR", "24"], "BI Limit": ["25/50", "100/300"]})
        >>> book = rater.Book(cars, map={"TERR": "territory", "territory": {"LR": "21"}})
        >>> rater.load("ar-personal-auto@2008-05").rate(book).select("TERR", "total").rows()
        [('LR', Decimal('194.00')), ('24', Decimal('213.07'))]
    """

    def __init__(
        self,
        *sources: object,
        tables: Mapping[str, object] | None = None,
        map: MapSource | Iterable[MapSource] = (),
        decimal: str | None = None,
        dates: str | None = None,
        sheet: str | None = None,
        term: str | None = None,
    ) -> None:
        if not isinstance(tables, Mapping | None):
            raise BookError('tables is a dict, such as {"policy": policies, "car": cars}.')
        if not sources and not tables:
            raise BookError("A book needs at least one file or table.")
        if decimal not in _DECIMAL_MARKS:
            raise BookError(f"decimal is point or comma, not {decimal!r}.")
        if dates not in (None, "sas", *ORDER_EVIDENCE):
            raise BookError(f"dates is mdy, dmy or sas, not {dates!r}.")
        expanded = [match for source in sources for match in _expand_wildcards(source)]
        titles = {}
        for title, table in (tables or {}).items():
            for match in _expand_wildcards(table):
                titles[len(expanded)] = str(title)
                expanded.append(match)
        date_order = None if dates == "sas" else dates
        style = Style(_DECIMAL_MARKS[decimal], date_order, sas_days=dates == "sas")
        self._spec = BookSpec(tuple(expanded), Translations(map), style, sheet, term, titles)
        _refuse_repeats(self._spec.paths)


def _expand_wildcards(source: object) -> Sequence[object]:
    """Return the files that a wildcard names, since Windows leaves that to each program.

    Any other source comes back alone, and so does a pattern that matches nothing.
    """
    if isinstance(source, str) and {"*", "?"} & set(source) and not os.path.lexists(source):
        pattern = source.replace("[", "[[]")  # a bracket is part of the name
        return sorted(glob.glob(pattern)) or [source]
    return [source]


def _refuse_repeats(paths: list[Path]) -> None:
    """Raise BookError if two paths, however they are written, lead to the same file."""
    seen = set()
    for path in paths:
        resolved = path.resolve()
        if resolved in seen:
            raise BookError(f"{path} is named twice, which would count its rows twice.")
        seen.add(resolved)


def book_spec(book: object) -> BookSpec:
    """Describe whatever a user gave as a book: a `Book`, one source, or a list of sources.

    A list of dicts or other records is one source.
    """
    if isinstance(book, BookSpec):
        return book
    if isinstance(book, list | tuple) and not (book and as_row(book[0]) is not None):
        book = Book(*book)
    elif not isinstance(book, Book):
        book = Book(book)
    return book._spec  # noqa: SLF001 - hidden from users of `Book`, but not from its own module
