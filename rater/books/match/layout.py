"""Merges the columns of a book's sources into one table, so that every batch has the same schema.

A *source* is one file, sheet or frame of a book. Sources may spell a heading differently, store a
column as different types, or lack columns that others have. Opening a book adds each source to
a `Layout`, which then aligns every batch that is read. With a manual whose risks are `truck` and
`trailer`, two sheets come together like this:

    sheet "Trucks"       sheet "Trailers"         the book
    Territory  Radius    TERRITORY  Length        Territory  Radius  risk     Length
    21         local     24         40            21         local   truck
                                                  24                 trailer  40
"""

import polars as pl

from rater.books.read.cleanup.alignment import common_type, converted
from rater.books.read.cleanup.stored_dates import from_day_numbers
from rater.books.read.source import FAULT, Source, names_risk
from rater.errors import BookError


class Layout:
    """The columns of a whole book, and where each source's columns go among them.

    Call `add` for every source, and then `choose_types`, before aligning any batch.

    Args:
        risks: The manual's kinds of risk.
        code_places: The inputs in which a number must stay apart from text, each with the
            decimal places that mark one. With 1, the number 2134 becomes the text "2134.0".

    Attributes:
        schema: The book's columns, in the order in which the sources first have them.
        columns: The heading of each input's column, as the first source with that input has it.
        titled_risks: The kind of risk in each source whose title names one, such as a sheet
            "Trucks" that has no column `risk`.
        origins: For each of the book's headings, the sources that have it, with their own headings.
    """

    def __init__(self, risks: list[str], code_places: dict[str, int]) -> None:
        self.schema = pl.Schema()
        self.columns: dict[str, str] = {}
        self.titled_risks: dict[Source, str] = {}
        self.origins: dict[str, list[tuple[Source, str]]] = {}
        self._risks = risks
        self._code_places = code_places
        self._places_by_heading: dict[str, int] = {}
        self._renames: dict[Source, dict[str, str]] = {}  # from a source's headings to the book's

    def add(self, source: Source, matched: dict[str, str], renames: dict[str, str]) -> None:
        """Add a source's columns.

        `matched` gives its heading for each input that it has. `renames` gives the book's heading
        for any carried column that cannot keep its own.
        """
        self._renames[source] = dict(renames)
        for name, column in matched.items():
            if self.columns.setdefault(name, column) != column:
                self._renames[source][column] = self.columns[name]
        places_by_column = {
            matched[name]: places for name, places in self._code_places.items() if name in matched
        }
        if places_by_column:
            source.keep_numbers_apart(places_by_column)
        for column, places in places_by_column.items():
            self._places_by_heading[self.heading_of(source, column)] = places

        headings = [self.heading_of(source, column) for column in source.schema]
        if len(set(headings)) < len(headings):
            raise BookError(
                f"{source.name} and an earlier file give one heading two meanings. Rename one."
            )
        for heading, dtype in zip(headings, source.schema.values(), strict=True):
            self.schema[heading] = dtype
        titled = [risk for risk in self._risks if names_risk(source.title, risk)]
        if titled and len(self._risks) > 1 and "risk" not in matched:
            self.titled_risks[source] = titled[0]
            risk_column = self.columns.setdefault("risk", "risk")
            self.schema[risk_column] = pl.String()

    def heading_of(self, source: Source, column: str) -> str:
        """Return the book's heading for a column of one source."""
        return self._renames[source].get(column, column)

    def choose_types(self) -> None:
        """Give each column a type that holds the values of every source."""
        for source in self._renames:
            for column in source.schema:
                self.origins.setdefault(self.heading_of(source, column), []).append(
                    (source, column)
                )
        for heading, columns in self.origins.items():
            if self.titled_risks and heading == self.columns["risk"]:
                self.schema[heading] = pl.String()  # the names of risks fill part of it
            else:
                self.schema[heading] = common_type(columns)

    def align(self, source: Source, frame: pl.DataFrame, kinds: dict[str, str]) -> pl.DataFrame:
        """Return a source's batch with the book's headings and types, and nulls for what it lacks.

        `kinds` gives the kind of value, such as "date", in each column that is read. If the reader
        found damaged rows, its column `FAULT`, which says why, stays as the last column.
        """
        if self._renames[source]:
            frame = frame.rename(self._renames[source])
        if source in self.titled_risks:
            risk = pl.lit(self.titled_risks[source])
            frame = frame.with_columns(risk.alias(self.columns["risk"]))
        if source.day_zero:  # Its dates are numbers that count from another day than Excel's usual.
            frame = frame.with_columns(
                from_day_numbers(frame[heading], source.day_zero)
                for heading, kind in kinds.items()
                if kind == "date" and frame.schema.get(heading) == pl.String
            )
        if frame.schema == self.schema:
            return frame
        columns = []
        present = set(frame.columns)
        for heading, dtype in self.schema.items():
            if heading in present:
                is_amount = kinds.get(heading) in ("number", "limit")
                places = self._places_by_heading.get(heading, 0)
                columns.append(converted(frame[heading], dtype, is_amount, places))
            else:
                columns.append(pl.repeat(None, len(frame), dtype=dtype, eager=True).alias(heading))
        if FAULT in present and frame[FAULT].null_count() < len(frame):
            columns.append(frame[FAULT])
        return pl.DataFrame(columns)
