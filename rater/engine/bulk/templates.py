"""Words in bulk the reasons that differ only in a value which they show.

Failures fall into classes that get the same words. Python words one of each class, with a hole for
the value, and polars fills the holes.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import DAY_ZERO, Array
from rater.engine.bulk import layout
from rater.engine.bulk.parsing import Parser, ends
from rater.engine.integers.encoding import SPLIT, encode
from rater.errors import Referred
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.tables.index import Between, Index, IndexNode, show_key
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.values import Type, Value
from rater.reading.numbers import Style

_MARK = "\0"  # around a value's position; no manual's text holds it
_MARKED = re.compile(f"{_MARK}([0-9]+){_MARK}")


class Hole(NamedTuple):
    """One of the values that a site shows, for each failure there."""

    texts: pl.Series
    classes: Array  # negative where Python must word it


Template = list[str | int]  # words, and the positions of the values between them


def value_hole(words: Array, type_: Type, node: p.Lookup | p.Fail) -> Hole | None:
    """For a number, a limit or a date, as `show_key` gives it."""
    series = pl.Series(words)
    if type_.kind == "date":
        texts = (series - DAY_ZERO).cast(pl.Date).cast(pl.String)
    elif type_.kind not in ("number", "limit") or (type_.places or 0) > 18:
        return None
    elif type_.places:
        exact = pl.Decimal(38, type_.places)
        texts = (series.cast(exact) / 10**type_.places).cast(exact).cast(pl.String)
        texts = texts.str.strip_chars_end("0").str.strip_suffix(".")
    else:
        texts = series.cast(pl.String)
    edges = sorted(set(_edges(node.index, type_))) if isinstance(node, p.Lookup) else []
    classes = np.searchsorted(np.array(edges, np.int64), words, side="right")
    classes[(words <= -ENDLESS) | (words >= (SPLIT if type_.kind == "limit" else ENDLESS))] = -1
    return Hole(texts, classes)


def _edges(index: Index, type_: Type) -> Iterator[int]:
    """Between two of these, all values lead to the same rows. Other keys' edges do no harm."""
    waiting: list[object] = [index.root, index.fallback]
    seen = set()
    while waiting:
        at = waiting.pop()
        if isinstance(at, Between):
            waiting += [at.below, at.above]
        elif isinstance(at, IndexNode) and at not in seen:
            seen.add(at)
            waiting += [at.other, *at.exact.values(), *(each.leads_to for each in at.intervals)]
            exact = [int(encode(key, type_)) for key in at.exact if isinstance(key, Decimal | date)]
            for first, last, *_ in [*at.intervals, *zip(exact, exact, strict=True)]:
                yield from (max(-ENDLESS, min(edge, ENDLESS)) for edge in (first, last + 1))


def code_hole(numbers: Array, cells: pl.Series, each: Input, known: Sequence[str]) -> Hole | None:
    """For an open code that is none of the manual's `known` ones, as its cell spells it."""
    if not _prints_alike(cells) or not set(known).issuperset(each.listed.values()):
        return None
    texts = cells.cast(pl.String)
    is_bare = texts.str.contains(r"^[0-9A-Za-z].*[!-~]$").fill_null(False).to_numpy()
    return Hole(texts, np.where(is_bare & (numbers > len(known)), 0, -1))


def _prints_alike(cells: pl.Series) -> bool:
    return cells.dtype == pl.String or cells.dtype.is_integer()


def cell_hole(cells: pl.Series, each: Input, style: Style, threads: int) -> Hole | None:
    """For a number or a date that is below its range, above it, or has too many places."""
    if not (parser := Parser.of(each, style)):
        return None
    low, high = ends(each)
    values = parser.parse(cells, threads, low=-ENDLESS, high=ENDLESS)
    classes = np.select([values <= layout.UNSEEN, values < low, values > high], [-1, 0, 1], -1)
    if len(fine := np.flatnonzero(values == layout.BAD)):
        near = parser.parse(cells[fine], threads, rounded=True)
        classes[fine[(near > low) & (near < high)]] = 2
    texts = cells.cast(pl.String)
    if not cells.dtype.is_integer():
        # Python quotes, trims or prints these in its own way, or adds advice.
        odd = r"[^ -&(-~]|^ | $|^-?0\.000|^[0-9]+,[0-9]{3}$"
        classes[texts.str.contains(odd).fill_null(True).to_numpy()] = -1
    return Hole(texts, classes)


def cell_template(reason: str, each: Input, text: str) -> Template | None:
    start = f"{each.name} '"
    return [start, 0, reason[len(start + text) :]] if reason.startswith(f"{start}{text}'") else None


def site_template(
    node: p.Lookup | p.Fail, values: list[Value], holes: dict[int, str]
) -> Template | None:
    """From the values of one failure, and the texts that its holes would get."""
    template: Template = []
    if isinstance(node, p.Fail):
        for position, piece in enumerate(node.pieces):
            template.append(piece)
            if position in holes:
                template.append(position)
            elif position < len(node.args):
                template.append(show_key(values[position], node.args[position].type))
        return template
    if any(
        _MARK in show_key(value, type_)
        for value, type_ in zip(values, node.index.types, strict=False)
    ):
        return None
    # A lookup's reason shows each key after its label, so marked labels find the keys.
    marks = [f"{_MARK}{position}{_MARK}" for position in range(len(node.labels))]
    try:
        node.index.find(node.key_values(values), node.column, marks)
    except Referred as error:
        first, *rest = _MARKED.split(str(error))
        template.append(first)
        for position, after in zip(map(int, rest[::2]), rest[1::2], strict=True):
            if position not in holes:
                template.append(node.labels[position] + after)
            elif after.startswith(shown := f" {holes[position]}"):
                template += [f"{node.labels[position]} ", position, after[len(shown) :]]
            else:
                return None
    return template or None


def filled(template: Template, texts: dict[int, pl.Series], rows: Array) -> pl.Series:
    frame = pl.DataFrame({str(position): each for position, each in texts.items()})
    frame = frame if len(rows) == len(frame) else frame[rows]  # the rows ascend
    parts = [pl.lit(part) if isinstance(part, str) else pl.col(str(part)) for part in template]
    query = frame.lazy().with_columns(reason=pl.concat_str(parts))
    return query.collect(engine="streaming")["reason"]  # on every thread
