"""Warns of a band such as `10-25k`, which has a unit on its upper end only.

Rater reads it as 10 to 25,000. In print the unit is often meant for both ends. It seldom is in
`0-25k` or `1-25k`, so those are left alone.
"""

import re
from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.reading.numbers import tidy

# The groups are the low end, the high end and its unit: 10, 25 and k in $10-$25k.
_ONE_UNIT = re.compile(
    r"\$?(\d+(?:\.\d+)?) ?(?:-|to|through|thru|\.\.) ?\$?(\d+(?:\.\d+)?) ?([km])m?"
)


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the first row of each such band."""
    for index, key in manual.keys_looked_up():
        form = index.table.forms[key]
        if form.is_exact or form.rows_are_points:  # Its cells are not bands with two ends.
            continue
        for text, row in index.table.first_rows(key).items():
            band = _ONE_UNIT.fullmatch(tidy(text))
            if not band:
                continue
            low, high, unit = band.groups()
            if float(low) not in (0, 1) and float(low) < float(high):
                yield Problem(
                    f"{text} starts at {low}, not at {low}{unit}. Write {low}{unit}-{high}{unit}, "
                    "or both ends in full.",
                    row.span(key),
                )
