"""Reads what the user asks to group a book by, and finds the column that holds its values.

An *impact* measures what a new edition of a manual does to the premiums of a book. The user may ask
for that change by group, as in `by="territory"`. An *axis* is one thing to group by. Each `by` of
an impact gives one axis, or two that are crossed:

    agent          a column of the book, which wins over any other reading of the text
    tier           a step, output or premium of the new edition, or else of the old
    old.tier       the old edition's
    age_factor     a table: the row of it that each risk takes, or each of its coverages
    age:25,65      a number, in bands with these edges
    value:each     every value of a number, however many there are
    age*tier       two axes
    rating_edition the edition that rates the row, where each policy has its own

A *step* is a value that the manual names with `define`. A *plan* is a checked edition. The old
or the new *side* may have several, as a program does. A step is then blank in those that lack it.

`measure` reads them with an `AxisReader` before any row is rated, and `segments` then adds up the
book along them.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.sums.cells import distinct_texts, read_cell, style_of
from rater.columns.results import EDITION
from rater.errors import BookError, listing, suggestion
from rater.impact.coverage_rows import columns_by_coverage
from rater.impact.sides import Side
from rater.impact.table_rows import TableRows
from rater.impact.titles import titles_in
from rater.manual import plan as nodes
from rater.manual.derived.step_columns import ALL, ROW_OF, step_names
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import Code, show_plain
from rater.reading.numbers import POINT, Unreadable, read_number
from rater.reading.words import heading, is_blank

PLACES = 12  # the decimal places to which a number is read for banding
# Each side's position in every pair of sides or results.
OLD = 0
NEW = 1
_SIDES = {"old": OLD, "new": NEW}
_EVERY_VALUE = "each"
_ROWS_SAMPLED = 2_000  # to guess whether a column of text holds numbers
LEADING_ZERO = "^ *0[0-9]"  # as in the code 02134
_THOUSANDS_SEPARATOR = re.compile(",0[0-9]")  # as in 100,000, which is not two edges


class Axis(NamedTuple):
    """One thing that rows are grouped by.

    Attributes:
        name: The book's heading for it, or else its name as the user wrote that.
        title: What the report calls it.
        column: The column that holds each row's value.
        side: The edition whose results have that column, or None if the book has it.
        is_number: Whether it may be put in bands: at its `edges`, or else if it has many values.
            It is False for `value:each`, though the values are numbers.
        edges: The edges of the bands, if the user gave them.
        order: Its values in the order in which to list them, where they have one.
        readers: The inputs that read the column, with the new edition's last. They tell which
            spellings are one value, as 25/50 and 25,000/50,000 are.
        table: The table's rows, if the column holds the number of the row taken, counted from 1.
        coverage_columns: If coverages may take different rows of the table, a column of row numbers
            for each coverage that looks it up. They take the place of `column`.
        is_guess: Whether `is_number` is only a guess, from the first rows of a column of text.
    """

    name: str
    title: str
    column: str
    side: int | None = None
    is_number: bool = False
    edges: tuple[Decimal, ...] = ()
    order: Sequence[str] = ()
    readers: Sequence[Input] = ()
    table: TableRows | None = None
    coverage_columns: Mapping[str, str] = {}
    is_guess: bool = False

    def cells(
        self, book: pl.DataFrame, results: Sequence[pl.DataFrame], coverage: str = ""
    ) -> pl.Series:
        """Take the axis's column from a batch of the book, or from the two editions' results.

        An axis with `coverage_columns` gives that of `coverage`, or blanks if it has none.
        """
        frame = book if self.side is None else results[self.side]
        if self.coverage_columns and coverage not in self.coverage_columns:
            return pl.repeat(None, len(frame), dtype=pl.Int64, eager=True)
        column = self.coverage_columns.get(coverage, self.column)
        return self.table.numbers(frame, column) if self.table else frame[column]

    def row_name(self, row_number: str) -> str:
        """Return the keys of a row of the axis's table, as the manual writes them."""
        if not (self.table and row_number):
            return ""
        return self.table.name(int(row_number))


def find_column(book: OpenBook, name: str) -> str | None:
    """Find a column by its heading, in any case or spacing, or by the input that it stands for."""
    if name in book.schema:
        return name
    by_input = {heading(read_as): column for read_as, column in book.reading.columns.items()}
    by_heading = {heading(column): column for column in book.schema}
    return (by_input | by_heading).get(heading(name))


def read_list(option: object) -> list[str]:
    """Return the items of a sequence, or of a text such as "5, 10", as texts."""
    items = option if isinstance(option, list | tuple | range) else str(option).split(",")
    return [str(item).strip() for item in items]


class AxisReader:
    """A reader of each `by`, for one book and two sides.

    A `by` that cannot be understood, or that names nothing, raises a `BookError`.

    Args:
        book: The open book. Its `schema` gives each heading's type. Its `reading.columns` gives the
            heading that each input is read from, by the input's name.
        sides: The old side and the new.
        sources: The paths and tables that the user gave as the book. They serve only to find the
            order of a pandas category.
    """

    def __init__(self, book: OpenBook, sides: Sequence[Side], sources: Sequence[object]) -> None:
        self._book = book
        self._sides = sides
        self._plans = [plan for side in sides for plan in side.plans]
        self._sources = sources
        self._titles = titles_in(self._plans)
        self._step_columns = cache(step_names)

    def read(self, by: str) -> tuple[str, list[Axis]]:
        """Return the name that the result lists these segments under, and their one or two axes."""
        if column := self._find_column(by):
            return column, [self._book_axis(column)]
        stars = [position for position, character in enumerate(by) if character == "*"]
        if not stars:
            return by, [self._single_axis(by)]
        # A heading may itself have a star, so each star is tried as the one that crosses.
        for star in stars:
            halves = [by[:star].strip(), by[star + 1 :].strip()]
            if all(map(self._is_single, halves)):
                return by, [self._single_axis(half) for half in halves]
        raise BookError(f"Grouping by {by!r} crosses more than two things. Give A*B.")

    def input_axes(self) -> list[Axis]:
        """Return an axis for each of the book's columns that the editions read."""
        inputs = {"risk", *(name for plan in self._plans for name in plan.input_names())}
        columns = self._book.reading.columns
        return [self._book_axis(column) for name, column in columns.items() if name in inputs]

    def _is_single(self, text: str) -> bool:
        """Return whether the text names one axis: it has no star, or it starts with a heading."""
        name, _, _ = text.partition(":")
        return "*" not in text or bool(self._find_column(name))

    def _find_column(self, name: str) -> str | None:
        """Find a column as `find_column` does, but only if it has the name's colon or star too.

        `find_column` ignores those marks, and would take the crossing a*b for the heading a_b.
        """
        column = find_column(self._book, name)
        operators = set(name) & set(":*")
        return column if column and operators <= set(column) else None

    def _single_axis(self, text: str) -> Axis:
        """Read NAME, NAME:EDGES or NAME:each.

        A table's bare name groups by the row taken. With a suffix, it groups by the figure found.
        """
        if ":" not in text or self._find_column(text):
            return self._named_axis(text, table_by_row=True)
        name, _, suffix = (part.strip() for part in text.rpartition(":"))
        if not suffix:
            raise BookError(f"Grouping by {text!r} lacks its edges, such as {name}:25,65.")
        edges = () if suffix == _EVERY_VALUE else _read_edges(suffix, text)
        axis = self._named_axis(name, table_by_row=False)
        return axis._replace(edges=edges, is_number=bool(edges), is_guess=False)

    def _named_axis(self, name: str, table_by_row: bool) -> Axis:
        column = self._find_column(name)
        return self._book_axis(column) if column else self._manual_axis(name, table_by_row)

    def _book_axis(self, column: str) -> Axis:
        """Describe a column of the book, by any inputs that read it or else by its cells.

        It is a number if the last input that reads it is one. A policy's id never is. For any other
        column, `_holds_numbers` decides.
        """
        read_as = [name for name, source in self._book.reading.columns.items() if source == column]
        # The new edition's inputs come last, and have the last word.
        inputs = [
            declared
            for plan in self._plans
            for risk in plan.risks
            for name, declared in plan.inputs_of(risk).items()
            if name in read_as
        ]
        # A plan's `kind` is the input that reads the column which names each row's risk.
        readers = [plan.kind for plan in self._sides[NEW].plans] if "risk" in read_as else inputs
        is_guess = False
        if readers:
            is_number = readers[-1].type.kind == "number"
        elif "policy_id" in read_as:
            is_number = False
        else:
            is_number = self._holds_numbers(column)
            is_guess = self._book.schema[column] == pl.String
        order = self._ordered_categories(column) or self._listed_codes(readers)
        title = self._titles.get(inputs[-1].name) if inputs else None
        return Axis(
            name=column,
            title=title or column,
            column=column,
            is_number=is_number,
            order=order,
            readers=readers,
            is_guess=is_guess,
        )

    def _listed_codes(self, readers: Sequence[Input]) -> list[str]:
        """Return the codes of some inputs in the manual's order, with the last input's first."""
        # Each edition of a program mentions only its own states, which gives them no useful order.
        routes_by = {name for side in self._sides for name in side.routes_by}
        ordered = [reader for reader in readers if reader.choices or reader.name not in routes_by]
        return [show_plain(code) for reader in reversed(ordered) for code in _codes_of(reader)]

    def _ordered_categories(self, column: str) -> list[str]:
        """Return the values of a polars Enum or an ordered pandas category, or else nothing."""
        dtype = self._book.schema[column]
        if isinstance(dtype, pl.Enum):
            return dtype.categories.to_list()
        # Polars does not keep the order of pandas' categories, so the user's own frame is asked.
        for source in self._sources:
            if hasattr(source, "iloc") and hasattr(source, "dtypes"):
                pandas_dtype = source.dtypes.get(column)
                if getattr(pandas_dtype, "ordered", False):
                    return [str(category) for category in pandas_dtype.categories]
        return []

    def _holds_numbers(self, column: str) -> bool:
        """Return whether a column that no input reads holds numbers.

        For text this is a guess, that its first values are mostly numbers and none has a code's
        leading zero. `Segments.settled_axes` checks the guess against the whole book.
        """
        dtype = self._book.schema[column]
        if dtype != pl.String:
            return dtype.is_numeric()
        source = next((source for source in self._book.sources if column in source.schema), None)
        if source is None:
            return False
        cells = source.head()[column]
        distinct, _ = distinct_texts(cells.head(_ROWS_SAMPLED))
        texts = [text for text in distinct if not is_blank(text)]
        style = style_of(cells, self._book.reading.style)
        number_count = sum(read_cell(text, style, PLACES) is not None for text in texts)
        has_leading_zero = any(re.match(LEADING_ZERO, text) for text in texts)
        return 2 * number_count > len(texts) and not has_leading_zero

    def _manual_axis(self, text: str, table_by_row: bool) -> Axis:
        """Find a premium, output, step or table in the new edition, or else in the old.

        With `table_by_row`, a table's name stands for the row taken, and not for its figure.
        A prefix, as in `old.tier`, chooses the edition, unless the whole text is itself a name.
        Within an edition a premium comes first, then an output, a table's row, and a step.
        """
        prefix, _, unprefixed = text.partition(".")
        candidates = [(NEW, text), (OLD, text)]
        if prefix in _SIDES:
            candidates.append((_SIDES[prefix], unprefixed))
        for side, name in candidates:
            if axis := self._axis_on_side(side, name, table_by_row):
                title = axis.title if name == text else f"{axis.title} ({prefix})"
                return axis._replace(name=text, title=title)

        outputs = [name for plan in self._plans for name in plan.outputs]
        names = (name for plan in self._plans for name in self._step_columns(plan))
        steps = [name for name in dict.fromkeys(names) if not _is_reserved(name)]
        raise BookError(
            f"The book has no column {text!r} to group by, and neither edition has such a step, "
            f"output or table.{suggestion(text, [*self._book.schema, *outputs, *steps])}"
        )

    def _axis_on_side(self, side: int, name: str, table_by_row: bool) -> Axis | None:
        """Return the axis that a name gives in any of one side's editions, if it gives one."""
        editions = self._sides[side].engines
        plans = self._sides[side].plans
        if name == EDITION and self._sides[side].is_routed:
            return Axis(name, "Edition", column=name, side=side, order=list(editions))
        title = titles_in(plans).get(name, name)
        if any(name in plan.amounts for plan in plans):  # money, such as a coverage or the total
            return Axis(name, title, column=name, side=side, is_number=True)
        is_output = any(name in plan.outputs for plan in plans)
        if table_by_row and not is_output:
            # A plan that looks a table up offers the column `ROW_OF + table`, for the row taken.
            tables = {
                edition: engine.plan.tables[name]
                for edition, engine in editions.items()
                if ROW_OF + name in self._step_columns(engine.plan)
            }
            if tables:
                axis = Axis(name, title, ROW_OF + name, side=side, table=TableRows(tables))
                return axis._replace(coverage_columns=columns_by_coverage(plans, name))
        offered = (column for plan in plans for column in self._step_columns(plan).get(name, []))
        columns = [name] if is_output else list(dict.fromkeys(offered))
        if not columns or _is_reserved(name):
            return None
        if len(columns) > 1:
            raise BookError(f"{name} is several figures. Group by {listing(columns)}.")
        formulas = [formula for plan in plans for formula in _formulas_named(plan, name)]
        order = [code.spelling for formula in formulas for code in _possible_codes(formula)]
        is_number = not formulas or formulas[0].type.kind == "number"
        return Axis(name, title, columns[0], side=side, is_number=is_number, order=order)


def _is_reserved(name: str) -> bool:
    """Return whether a name from `step_names` is Rater's own, and not one from the manual."""
    return name == ALL or name.startswith(ROW_OF)


def _read_edges(text: str, by: str) -> tuple[Decimal, ...]:
    """Read edges such as "25,65". `by` is the whole text that they end, for the message."""
    try:
        edges = tuple(read_number(item, POINT) for item in read_list(text))
    except Unreadable:
        edges = ()
    if not edges or list(edges) != sorted(set(edges)) or _THOUSANDS_SEPARATOR.search(text):
        raise BookError(
            f"The edges in {by!r} are not numbers in rising order. "
            "Give them without thousands separators, as in age:25,65 or value:50k,100000."
        )
    return edges


def _codes_of(declared: Input) -> list[Code]:
    """Return an input's codes, in the order of its declaration or else of its tables."""
    values = declared.choices or declared.listed.values()
    return [value for value in values if isinstance(value, Code)]


def _formulas_named(plan: Plan, name: str) -> Iterator[nodes.Node]:
    """Yield the formulas of an output or a step, or the lookups of a table or of its column."""
    for risk in plan.risks.values():
        if name in risk.outputs:
            yield risk.outputs[name].amount
    _, _, step = name.rpartition(".")  # a step may follow its coverage, as in bi.multiplier
    for node in plan.nodes():
        if isinstance(node, nodes.Lookup):
            table = node.index.table
            column = list(table.columns)[node.column]
            if name in (table.name, f"{table.name}.{column}"):
                yield node
        elif nodes.label(node) == step:
            yield node


def _possible_codes(formula: nodes.Node) -> Iterator[Code]:
    """Yield the codes that a formula may give, in the order in which the manual writes them."""
    if formula.type.kind != "code":
        return
    for node in nodes.walk([formula], _parts_giving_value):
        values: Sequence[object] = ()
        if isinstance(node, nodes.Constant):
            values = [node.value]
        elif isinstance(node, nodes.Lookup):
            values = [row.cells[node.column] for row in node.index.table.rows]
        elif isinstance(node, nodes.Recode):
            values = list(node.results.values())
        elif isinstance(node, nodes.Field):
            values = _codes_of(node.input)
        yield from (value for value in values if isinstance(value, Code))


def _parts_giving_value(node: nodes.Node) -> Sequence[nodes.Node]:
    """Return a node's parts, without a lookup's keys, a join's parts or the test of an `if`."""
    if isinstance(node, nodes.Lookup | nodes.Recode):
        return ()
    if isinstance(node, nodes.Choose):
        _condition, *branches = nodes.parts(node)
        return branches
    return nodes.parts(node)
