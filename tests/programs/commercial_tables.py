"""Reads the CSV tables of example-commercial-program for commercial_arithmetic.py, without Rater.

A *path* is from that manual's folder, and has no `.csv`. A *line* is a row of a table, as a dict.
"""

import csv
from decimal import Decimal
from functools import cache
from pathlib import Path

MANUALS = Path(__file__).parents[2] / "manuals"


@cache
def table(path):
    with open(MANUALS / "example-commercial-program" / f"{path}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@cache
def lines(path, *keys):
    """The lines of a table whose first cells are these keys."""
    wanted = list(map(str, keys))
    return [line for line in table(path) if list(line.values())[: len(keys)] == wanted]


@cache
def figure(path, column, *keys):
    (line,) = lines(path, *keys)
    return Decimal(line[column])


@cache
def band_ends(band):
    words = band.split()
    if words[0] == "over":
        return int(words[1]) + 1, float("inf")
    if words[-1] == "over":
        return int(words[0]), float("inf")
    ends = band.split("-")
    return int(ends[0]), int(ends[-1])


def in_band(candidates, column, value):
    for line in candidates:
        low, high = band_ends(line[column])
        if low <= value <= high:
            return line
    raise LookupError(value)


def next_higher(candidates, limit):
    return next(line for line in candidates if limit <= int(line["limit"]))


def whole_parts(amount, size):
    """How many parts of a size an amount has, if what is left over counts as one."""
    return max(-(-amount // size), 0)
