"""Keeps a code that was stored as a number apart from the same digits stored as text.

A table with the prefixes `021` and `21` cannot price the number 2134, which may be 02134 without
its zero. The text "2134" is sound. The engine tells the two apart by the column's type, but a sheet
is read as text, and so is any column that mixes numbers with text. So in the column of such an
input, a number is written with decimal places, which the engine takes as the sign of a number:

>>> with_places(pl.Series(["2134", "11.2", None]), 1).to_list()
['2134.0', '11.2', None]

Any other table reads 2134.0 as the code 2134. Whatever turns a book's numbers into text must call
`with_places` for the inputs that `places_by_input` lists.
"""

from collections.abc import Iterable
from functools import lru_cache

import polars as pl

from rater.manual import plan as nodes


def places_by_input(plans: Iterable[nodes.Plan]) -> dict[str, int]:
    """Return the inputs in which a number is in doubt, each with the places that show one."""
    places: dict[str, int] = {}
    for plan in plans:
        for name, needed in _doubting_inputs(plan):
            places[name] = max(needed, places.get(name, 0))
    return places


@lru_cache(maxsize=8)
def _doubting_inputs(plan: nodes.Plan) -> list[tuple[str, int]]:
    inputs = [node.input for node in plan.nodes() if isinstance(node, nodes.Field)]
    return [
        (input_.name, input_.prefixes.places_of_a_number)
        for input_ in inputs
        if input_.prefixes and input_.prefixes.doubts_numbers
    ]


def with_places(numbers: pl.Series, places: int) -> pl.Series:
    """Give the text of each number at least `places` decimal places. Other text is unchanged."""
    text = pl.first()
    parts = text.str.splitn(".", 2)
    fraction = parts.struct[1].fill_null("").str.pad_end(places, "0")
    is_number = text.str.contains(r"^[0-9]+(\.[0-9]+)?$")
    padded = pl.when(is_number).then(parts.struct[0] + "." + fraction).otherwise(text)
    return numbers.to_frame().select(padded).to_series().alias(numbers.name)
