"""Converts figures between their nested form and their flat form.

Ratemaking methods take and return nested dicts, such as losses by year and then by age. A review
holds the same figures flat, each under the tuple of keys that leads to it, because that makes it
easy to pick out or replace single cells. A lone figure is under the empty tuple.

    >>> flat = dict(flatten({"2023": {"12": Decimal(90), "24": Decimal(117)}}))
    >>> flat
    {('2023', '12'): Decimal('90'), ('2023', '24'): Decimal('117')}
    >>> nest(flat)
    {'2023': {'12': Decimal('90'), '24': Decimal('117')}}
    >>> nest({(): Decimal(5)})
    Decimal('5')
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import TypeAlias

Keys: TypeAlias = tuple[str, ...]  # the keys that lead to one figure, outermost first
Nested: TypeAlias = Decimal | Mapping[str, "Nested"]
Flat: TypeAlias = dict[Keys, Decimal]


def indexed(name: str, keys: Keys) -> str:
    """Name a figure as messages do: `losses[2023, 12]`, or just `losses` if it has no keys."""
    return f"{name}[{', '.join(keys)}]" if keys else name


def flatten(figures: Nested, outer_keys: Keys = ()) -> Iterator[tuple[Keys, Decimal]]:
    """Yield each figure with the keys that lead to it."""
    if isinstance(figures, Mapping):
        for key, inner in figures.items():
            yield from flatten(inner, (*outer_keys, key))
    else:
        yield outer_keys, figures


def nest(figures: Flat) -> Nested:
    """Rebuild the nested form of figures that all have the same number of keys."""
    if () in figures:
        return figures[()]
    by_first_key: dict[str, Flat] = {}
    for keys, figure in figures.items():
        by_first_key.setdefault(keys[0], {})[keys[1:]] = figure
    return {key: nest(inner) for key, inner in by_first_key.items()}
