"""Words in bulk the reasons that differ only in a value which they show.

A *reason* is the text that tells the user why a row of a book got no premium. A book may have a
million unrated rows, each for its own value, and Python is too slow to word them all. So `wording`
asks this module for a `Hole` for that value. A hole sorts the failures into *classes* that get the
same words. Python words one failure of each class, this module cuts the value out of that reason to
leave a *template*, and polars fills it in for the whole class:

>>> ages = Hole(pl.Series(["130", "-4", "207"]), classes=np.array([1, 0, 1]))
>>> template = ["age '", 0, "' is too high"]  # The 0 stands for the first value that it shows.
>>> fill(template, {0: ages}, rows=np.array([0, 2])).to_list()
["age '130' is too high", "age '207' is too high"]

The result must be exactly what Python would have written. Wherever that is in doubt, a function
here returns None or gives the class NO_TEMPLATE, and Python words those failures one by one.

Only one failure of a class is worded, and the rest are not checked against it. So if the reasons
from `Input.read` or `Index.find` come to depend on a value in a new way, the classes here must tell
those values apart too. There are three kinds of hole:

    hole         the value shown                     its template comes from
    value_hole   a number, limit or date             site_template
    code_hole    a code that the manual lacks        site_template
    cell_hole    a cell that its input refused       cell_template

A `node` is the part of the manual's rules that failed: a table `Lookup`, or a `Fail`, which is a
`refer "..."` or an `invalid "..."`. A value's *position* is its place among those shown, from 0.
ENDLESS, which is 2**62, stands for the open end of a band.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import DAY_ZERO, Array, Int64Array
from rater.engine.bulk import layout
from rater.engine.bulk.parsing import encoded_range, parser_for
from rater.engine.integers.encoding import SPLIT, encode
from rater.errors import Referred
from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.tables.index import Index, show_key
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.tree import Between, IndexNode
from rater.manual.values import Type, Value
from rater.reading.numbers import Style

NO_TEMPLATE = -1  # the class of the failures that Python must word
# The classes of a cell that an input refuses.
_BELOW_RANGE = 0
_ABOVE_RANGE = 1
_TOO_MANY_PLACES = 2

_MOST_PLACES = 18  # so that ten to this power fits in 64 bits
# No manual's text holds this character, so "\0" + "2" + "\0" can mark the label of key 2.
_MARK = "\0"
_MARKED_POSITION = re.compile(f"{_MARK}([0-9]+){_MARK}")
# This matches a code that is shown just as its cell is written: P-17, but not " P-17" or ="P-17".
_BARE_CODE = r"^[0-9A-Za-z].*[!-~]$"
# This matches a refused cell that Python quotes, trims or prints in its own way, or adds advice to.
_IRREGULAR_CELL = "|".join(
    [
        r"[^ -&(-~]",  # It has an apostrophe, or a character that is not printable ASCII.
        r"^ | $",  # It is padded.
        r"^-?0\.000",  # Python prints the float 0.00001 as 1e-05.
        r"^[0-9]+,[0-9]{3}$",  # The reason for 1,234 may say how its comma was read.
    ]
)


class Hole(NamedTuple):
    """One of the values that a reason shows, for all the failures at one place in the rules.

    Attributes:
        texts: The value in each failure, as its reason would show it.
        classes: Each failure's class, or NO_TEMPLATE.
    """

    texts: pl.Series
    classes: Array


# A reason's words, with the position of a shown value wherever that value's text is to go.
Template = list[str | int]


def value_hole(numbers: Int64Array, type_: Type, node: nodes.Lookup | nodes.Fail) -> Hole | None:
    """Return the hole for a number, limit or date that a failed lookup or a `refer` shows.

    `numbers` are the values as the compiled rules hold them, such as 1250 for 12.50.
    """
    texts = _shown_texts(pl.Series(numbers), type_)
    if texts is None:
        return None
    # A lookup's reason depends on which of the table's rows the value matches. With one band of
    # 16-24, the edges are 16 and 25, and the values 9, 20 and 30 are in the classes 0, 1 and 2.
    edges = sorted(set(_edges(node.index, type_))) if isinstance(node, nodes.Lookup) else []
    classes = np.searchsorted(np.array(edges, np.int64), numbers, side="right")
    # From SPLIT up, a number stands for a split limit such as 100/300, which is not shown as one.
    too_high = SPLIT if type_.kind == "limit" else ENDLESS
    classes[(numbers <= -ENDLESS) | (numbers >= too_high)] = NO_TEMPLATE
    return Hole(texts, classes)


def _shown_texts(numbers: pl.Series, type_: Type) -> pl.Series | None:
    """Return each value as `show_key` writes it, or None for a type that polars cannot write so."""
    if type_.kind == "date":
        return (numbers - DAY_ZERO).cast(pl.Date).cast(pl.String)
    places = type_.places or 0
    if type_.kind not in ("number", "limit") or places > _MOST_PLACES:
        return None
    if places == 0:
        return numbers.cast(pl.String)
    decimal_type = pl.Decimal(38, places)
    amounts: pl.Series = (numbers.cast(decimal_type) / 10**places).cast(decimal_type)
    return amounts.cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")


def _edges(index: Index, type_: Type) -> Iterator[int]:
    """Yield the values at which a table's rows start or stop matching, as whole numbers.

    Between two edges, all values lead to the same rows. The edges of the table's other keys are
    yielded too. They do no harm, as they only divide a class further.
    """
    for node in _index_nodes(index):
        spans = [(interval.first, interval.last) for interval in node.intervals]
        for key in node.exact:
            if isinstance(key, Decimal | date):
                number = int(encode(key, type_))
                spans.append((number, number))
        for first, last in spans:
            for edge in (first, last + 1):
                yield max(-ENDLESS, min(edge, ENDLESS))


def _index_nodes(index: Index) -> set[IndexNode]:
    """Return every node of a table's index, each of which chooses among rows by one key."""
    visited: set[IndexNode] = set()
    to_visit: list[object] = [index.root, index.fallback]
    while to_visit:
        target = to_visit.pop()
        if isinstance(target, Between):
            to_visit += [target.below, target.above]
        elif isinstance(target, IndexNode) and target not in visited:
            visited.add(target)
            to_visit.append(target.other)
            to_visit += target.exact.values()
            to_visit += [interval.leads_to for interval in target.intervals]
    return visited


def code_hole(
    numbers: Int64Array, cells: pl.Series, input_: Input, manuals_codes: Sequence[str]
) -> Hole | None:
    """Return the hole for a code that a failed lookup or a `refer` shows as its cell spells it.

    The codes that the manual does not have all fail alike, so they are one class. They are told by
    their `numbers`, which come after those of `manuals_codes`.

    The result is None unless the cells are texts or whole numbers, which polars prints as Python
    does, and `manuals_codes` has every code that the input's `listed` leads to.
    """
    prints_as_in_python = cells.dtype == pl.String or cells.dtype.is_integer()
    if not prints_as_in_python or not set(manuals_codes).issuperset(input_.listed.values()):
        return None
    texts = cells.cast(pl.String)
    is_bare = texts.str.contains(_BARE_CODE).fill_null(value=False).to_numpy()
    is_unknown = numbers > len(manuals_codes)
    return Hole(texts, np.where(is_bare & is_unknown, 0, NO_TEMPLATE))


def cell_hole(cells: pl.Series, input_: Input, style: Style, threads: int) -> Hole | None:
    """Return the hole for the cells that an input of numbers or dates has refused.

    There is a class for those below its range, those above it, and those with too many places.
    Any other cell gets NO_TEMPLATE. The result is None if the input cannot be read in bulk.
    """
    parser = parser_for(input_, style)
    if parser is None:
        return None
    low, high = encoded_range(input_)
    values = parser.parse(cells, threads, low=-ENDLESS, high=ENDLESS)
    has_no_value = values <= layout.UNSEEN  # BLANK, BAD or UNSEEN, which are below every value
    classes = np.select(
        [has_no_value, values < low, values > high],
        [NO_TEMPLATE, _BELOW_RANGE, _ABOVE_RANGE],
        default=NO_TEMPLATE,
    )
    # That parse had no real range, so a cell that it found BAD has too many places. This is its
    # reason only if it is also in range, which is certain if it rounds to between the two ends.
    too_precise = np.flatnonzero(values == layout.BAD)
    if len(too_precise):
        rounded = parser.parse(cells[too_precise], threads, rounded=True)
        is_in_range = (rounded > low) & (rounded < high)
        classes[too_precise[is_in_range]] = _TOO_MANY_PLACES
    texts = cells.cast(pl.String)
    if not cells.dtype.is_integer():
        is_irregular = texts.str.contains(_IRREGULAR_CELL).fill_null(value=True).to_numpy()
        classes[is_irregular] = NO_TEMPLATE
    return Hole(texts, classes)


def cell_template(reason: str, input_: Input, text: str) -> Template | None:
    """Make a template from the reason why the input refused the cell `text`.

    Such a reason starts as in "age '130' is not allowed". The result is None if this one does not.
    """
    opening = f"{input_.name} '"
    if not reason.startswith(f"{opening}{text}'"):
        return None
    return [opening, 0, reason.removeprefix(opening + text)]


def site_template(
    node: nodes.Lookup | nodes.Fail, values: list[Value], hole_texts: dict[int, str]
) -> Template | None:
    """Make a template from one failure of a lookup or a `refer`, or return None if it cannot be.

    Args:
        node: What failed.
        values: The values that the failure shows.
        hole_texts: For each position that is to be a hole, the hole's text for this failure.
    """
    if isinstance(node, nodes.Fail):
        return _stated_template(node, values, hole_texts)
    return _lookup_template(node, values, hole_texts)


def _stated_template(node: nodes.Fail, values: list[Value], hole_texts: dict[int, str]) -> Template:
    """Make a template for a reason that the manual states, in pieces around its values.

    `refer "age {age} is too low"` has the pieces "age " and " is too low". With a hole for the age,
    its template is ["age ", 0, " is too low"]. A value without a hole is written in as text.
    """
    template: Template = []
    for position, piece in enumerate(node.pieces):
        template.append(piece)
        if position in hole_texts:
            template.append(position)
        elif position < len(node.args):
            template.append(show_key(values[position], node.args[position].type))
    return template


def _lookup_template(
    node: nodes.Lookup, values: list[Value], hole_texts: dict[int, str]
) -> Template | None:
    """Make a template for the reason why a table has no price for some keys."""
    marked_reason = _reason_with_marked_labels(node, values)
    if marked_reason is None:
        return None
    # After the opening words, the pieces alternate: a key's position, and the text that follows it.
    opening, *pieces = _MARKED_POSITION.split(marked_reason)
    template: Template = [opening]
    for position, following in zip(map(int, pieces[::2]), pieces[1::2], strict=True):
        label = node.labels[position]
        if position not in hole_texts:
            template.append(label + following)
            continue
        shown_key = f" {hole_texts[position]}"
        if not following.startswith(shown_key):
            return None
        template += [f"{label} ", position, following.removeprefix(shown_key)]
    return template


def _reason_with_marked_labels(node: nodes.Lookup, values: list[Value]) -> str | None:
    """Fail the lookup again, and return its reason with a marked position for each key's label.

    A lookup's reason shows each key just after its label, as in "zone 9 is not in table base". With
    a marked 0 in place of the label "zone", it is plain where the 9 stands, whatever else it says.
    The result is None if a key holds the mark itself, or if the lookup does not fail.
    """
    for value, type_ in zip(values, node.index.types, strict=False):
        if _MARK in show_key(value, type_):
            return None
    marks = [f"{_MARK}{position}{_MARK}" for position in range(len(node.labels))]
    try:
        node.index.find(node.key_values(values), node.column, marks)
    except Referred as error:
        return str(error)
    return None


def fill(template: Template, holes: dict[int, Hole], rows: Array) -> pl.Series:
    """Return the reasons for some failures.

    Args:
        template: Their words.
        holes: The hole for each position that the template has.
        rows: Which failures to word, as ascending indexes into each hole's `texts`.
    """
    frame = pl.DataFrame({str(position): hole.texts for position, hole in holes.items()})
    if len(rows) != len(frame):
        frame = frame[rows]
    parts = [pl.lit(part) if isinstance(part, str) else pl.col(str(part)) for part in template]
    query = frame.lazy().with_columns(reason=pl.concat_str(parts))
    return query.collect(engine="streaming")["reason"]  # This engine uses every thread.
