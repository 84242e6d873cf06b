"""What `by` names: a column, a step, an output or a table's rows, perhaps in bands or crossed."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.sums.cells import distinct_texts, read_cell, style_of
from rater.errors import BookError, listing, suggestion
from rater.impact.titles import titles_in
from rater.manual import plan as p
from rater.manual.derived.step_columns import ALL, ROW_OF, step_names
from rater.manual.inputs import Input
from rater.manual.tables.table import Table
from rater.manual.values import Code, show_plain
from rater.reading.numbers import POINT, Unreadable, read_number
from rater.reading.words import heading, is_blank

PLACES = 12  # of a number that is banded
_SIDES = {"old": 0, "new": 1}
_EACH = "each"


class Axis(NamedTuple):
    name: str
    title: str
    column: str
    side: int | None = None  # the edition whose results hold the column; None for the book
    is_number: bool = False  # and so banded, if it has many values
    edges: tuple[Decimal, ...] = ()
    order: Sequence[str] = ()  # of its values, where they have one
    readers: Sequence[Input] = ()  # which tell the spellings of one value
    table: Table | None = None  # if the column holds the numbers of its rows

    def cells(self, book: pl.DataFrame, results: Sequence[pl.DataFrame]) -> pl.Series:
        return (book if self.side is None else results[self.side])[self.column]

    def row_name(self, number: str) -> str:
        """The keys of one of its table's rows, as the manual writes them."""
        return ", ".join(self.table.rows[int(number) - 1].keys) if self.table and number else ""


def find_column(book: OpenBook, name: str) -> str | None:
    """By the book's own heading, or by the input that it is mapped to."""
    known = {heading(column): column for column in book.schema}
    known = {heading(each): column for each, column in book.reading.columns.items()} | known
    return name if name in book.schema else known.get(heading(name))


def read_list(given: object) -> list[str]:
    items = given if isinstance(given, list | tuple | range) else str(given).split(",")
    return [str(each).strip() for each in items]


class Axes:
    """Reads each `by` against a book and the two editions. `tables` are what the book was given."""

    def __init__(self, book: OpenBook, plans: Sequence[p.Plan], tables: Sequence[object]) -> None:
        self.book = book
        self.plans = plans
        self.tables = tables
        self._titles = titles_in(plans)

    def read(self, asked: str) -> tuple[str, list[Axis]]:
        """The name that its segments go under, and one axis or two."""
        if column := self._column(asked):
            return column, [self._of_book(column)]
        cuts = [found.start() for found in re.finditer(r"\*", asked)]
        if not cuts:
            return asked, [self._axis(asked)]
        for cut in cuts:
            sides = asked[:cut].strip(), asked[cut + 1 :].strip()
            if all("*" not in side or self._column(side.partition(":")[0]) for side in sides):
                return asked, [self._axis(side) for side in sides]
        raise BookError(f"Grouping by {asked!r} crosses more than two things. Give A*B.")

    def _column(self, name: str) -> str | None:
        """Headings match without punctuation, but a*b is not the column a_b."""
        column = find_column(self.book, name)
        return column if column and set(name) & set(":*") <= set(column) else None

    def _axis(self, asked: str) -> Axis:
        name, colon, rest = (part.strip() for part in asked.rpartition(":"))
        if not colon or self._column(asked):
            name = asked
            rest = ""
        elif not rest:
            raise BookError(f"Grouping by {asked!r} lacks its edges, such as {name}:25,65.")
        edges = _edges(asked, rest) if rest not in ("", _EACH) else ()
        column = self._column(name)
        axis = self._of_book(column) if column else self._of_manual(name, by_row=not rest)
        return axis._replace(edges=edges, is_number=bool(edges)) if rest else axis

    def inputs(self) -> list[Axis]:
        """One for each of the book's columns that the editions read."""
        names = {"risk", *(name for plan in self.plans for name in plan.input_names())}
        columns = self.book.reading.columns.items()
        return [self._of_book(column) for name, column in columns if name in names]

    def _of_book(self, column: str) -> Axis:
        names = [name for name, own in self.book.reading.columns.items() if own == column]
        inputs = [
            each
            for plan in self.plans
            for risk in plan.risks
            for name, each in plan.inputs_of(risk).items()
            if name in names
        ]
        readers = [self.plans[1].kind] if "risk" in names else inputs
        if readers:
            is_number = readers[-1].type.kind == "number"
        else:
            is_number = "policy_id" not in names and self._holds_numbers(column)
        order = self._categories(column) or [
            show_plain(value) for each in readers[::-1] for value in _listed(each)
        ]
        title = self._titles.get(inputs[-1].name) if inputs else None
        return Axis(column, title or column, column, None, is_number, (), order, readers)

    def _categories(self, column: str) -> list[str]:
        if isinstance(dtype := self.book.schema[column], pl.Enum):
            return dtype.categories.to_list()
        for table in self.tables:  # polars does not keep the order of pandas' categories
            if hasattr(table, "iloc") and hasattr(table, "dtypes"):
                dtype = table.dtypes.get(column)
                if getattr(dtype, "ordered", False):
                    return [str(each) for each in dtype.categories]
        return []

    def _holds_numbers(self, column: str) -> bool:
        """Text does if its first rows are mostly numbers, and none has a code's leading zero."""
        if (dtype := self.book.schema[column]) != pl.String:
            return dtype.is_numeric()
        source = next((each for each in self.book.sources if column in each.schema), None)
        if source is None:
            return False
        cells = source.head()[column]
        texts = [each for each in distinct_texts(cells.head(2_000))[0] if not is_blank(each)]
        style = style_of(cells, self.book.reading.style)
        numbers = sum(read_cell(each, style, PLACES) is not None for each in texts)
        return 2 * numbers > len(texts) and not any(re.match(" *0[0-9]", each) for each in texts)

    def _of_manual(self, asked: str, by_row: bool) -> Axis:
        prefix, _, rest = asked.partition(".")
        tries = [(1, asked), (0, asked), *([(_SIDES[prefix], rest)] if prefix in _SIDES else [])]
        known = [step_names(plan) for plan in self.plans]
        for side, name in tries:
            plan = self.plans[side]
            title = titles_in([plan]).get(name, name)
            title = title if name == asked else f"{title} ({prefix})"
            if name in plan.amounts:
                return Axis(asked, title, name, side, True)
            if name not in plan.outputs and by_row and ROW_OF + name in known[side]:
                return Axis(asked, title, ROW_OF + name, side, table=plan.tables[name])
            columns = [name] if name in plan.outputs else known[side].get(name, [])
            if name == ALL or name.startswith(ROW_OF) or not columns:
                continue
            if len(columns) > 1:
                raise BookError(f"{name} is several figures. Group by {listing(columns)}.")
            nodes = list(_nodes(plan, name))
            order = [value.spelling for node in nodes for value in _codes(node)]
            is_number = not nodes or nodes[0].type.kind == "number"
            return Axis(asked, title, columns[0], side, is_number, order=order)
        offered = [*self.book.schema, *(n for plan in self.plans for n in plan.outputs)]
        offered += [n for each in known for n in each if n != ALL and not n.startswith(ROW_OF)]
        raise BookError(
            f"The book has no column {asked!r} to group by, and neither edition has such a step, "
            f"output or table.{suggestion(asked, offered)}"
        )


def _edges(asked: str, listed: str) -> tuple[Decimal, ...]:
    try:
        edges = tuple(read_number(each, POINT) for each in read_list(listed))
    except Unreadable:
        edges = ()
    if not edges or list(edges) != sorted(set(edges)) or re.search(",0[0-9]", listed):
        raise BookError(
            f"The edges in {asked!r} are not numbers in rising order. "
            "Give them without thousands separators, as in age:25,65 or value:50k,100000."
        )
    return edges


def _listed(each: Input) -> list[Code]:
    """An input's codes, as its declaration or else its tables order them."""
    return [value for value in each.choices or each.listed.values() if isinstance(value, Code)]


def _nodes(plan: p.Plan, name: str) -> Iterator[p.Node]:
    """The formulas of an output, a step or a table's column."""
    for risk in plan.risks.values():
        if name in risk.outputs:
            yield risk.outputs[name].amount
    for node in plan.nodes():
        if isinstance(node, p.Lookup):
            table = node.index.table
            if name in (table.name, f"{table.name}.{list(table.columns)[node.column]}"):
                yield node
        elif p.label(node) == name.rpartition(".")[2]:
            yield node


def _codes(root: p.Node) -> Iterator[Code]:
    """Those that a formula may give, in the order in which the manual writes them."""

    def results(node: p.Node) -> Sequence[p.Node]:
        return () if isinstance(node, p.Lookup) else p.parts(node)[isinstance(node, p.Choose) :]

    for node in p.walk([root], results) if root.type.kind == "code" else ():
        values: Sequence[object] = ()
        if isinstance(node, p.Constant):
            values = [node.value]
        elif isinstance(node, p.Lookup):
            values = [row.cells[node.column] for row in node.index.table.rows]
        elif isinstance(node, p.Field):
            values = _listed(node.input)
        yield from (value for value in values if isinstance(value, Code))
