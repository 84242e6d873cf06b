"""Measures what a new edition of a manual does to the premiums of a book.

`impact` is the entry point, for `rater.impact` and the `rater impact` command. The book is read in
batches of whole policies, and only running totals are kept, so it may be larger than memory.

The *dislocation* is how many policies fall in each band of change, such as +5% to +10%. The
*attribution* is how much of the overall change each edit to the manual makes. An *off-balance
factor* multiplies the new premiums so that the overall change meets a target.

- `request` holds and checks the options, and `measure` directs the whole job.
- `sides` holds the old and the new side, each of which may give every policy its own edition.
  `pairs` adds the book up by each policy's two editions, and `edition_facts` describes them.
- `run` rates each batch under both editions and hands it to the modules that add it up: `tally`
  for the overall sums, `dislocation` for the spread of the policies' changes, `characteristics`
  for the policies that change most, and `detail` for the file with a row for each policy.
- `axes` reads what the book is to be grouped by, `segments` adds up each group, and `banding`
  cuts a number into ranges. `coverage_rows` serves a table whose rows go by the coverage,
  and `table_rows` one whose rows differ by edition.
- `attribution` plans a route from the old edition to the new, making the `changes` one at a time.
  `waterfall` rates the book along that route, and `pruning` saves it from rating anything twice.
- `summarize` turns the sums into the structs of `results`. `report` and the four modules of
  `exhibits` set those out for a reader, with names from `titles`.
"""

import os
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from rater.api import ManualOrName, as_manual, editions_of, engine_of

if TYPE_CHECKING:
    from rater.impact.measure import Impact

_Percent = Decimal | float | str


def impact(
    old: ManualOrName,
    new: ManualOrName,
    book: object,
    *,
    weight: str | None = None,
    by: str | Sequence[str] = (),
    cap: _Percent | tuple[_Percent | None, _Percent | None] | None = None,
    target: _Percent = 0,
    charged: str | None = None,
    attribution: bool = True,
    detail: str | os.PathLike[str] | None = None,
    exposure: str | None = None,
    losses: str | None = None,
    cap_from: str | None = None,
    bands: str | Sequence[_Percent] | None = None,
) -> "Impact":
    """Rate a book under two editions, and measure the change in premium.

    A policy is compared only if both editions rate all its rows. The others are counted, with
    their reasons, in the result's `excluded`. Every percentage is given as 5 for 5%.

    Args:
        old: The present edition, as a `Manual`, a name or a folder. A program, or a name with
            `@on:` or `@by:`, gives each policy its own. The result's `editions` then has the change
            for each pair of an old and a new edition.
        new: The proposed edition, in the same forms.
        book: The in-force book: a path, a table, a list of those, or a `Book`.
        weight: The column that says how many risks each row stands for. It multiplies premiums
            and counts.
        by: One or more things to segment the change by. Each is a column, step, output or table.
            `"age:25,65"` cuts a number into bands, and `"age*tier"` crosses two things.
        cap: The most that a policy's premium may change at a renewal. Give one percentage for
            both ways, or a pair `(rise, fall)` in which None is no limit.
        target: The overall rate change that the off-balance factors aim for.
        charged: The column of premiums that were billed, to set beside both editions. A column
            with a usual name for that, such as `written_premium`, is found unasked.
        attribution: Whether to work out what each change to the manual contributes.
        detail: A file, such as a .csv or .parquet, to write with one row for each policy.
        exposure: The column that gives the part of a term that each row is in force. It
            multiplies premiums only.
        losses: The column of losses, for loss ratios before and after.
        cap_from: The column of expiring premiums, from which the cap runs. By default it runs
            from the old edition's premium.
        bands: The edges of the dislocation's bands. They apply both ways unless one is negative.
            The default is 2, 5, 10, 15 and 25.

    Returns:
        An `Impact`, which has the fields of `rater impact --json` and can `write` a report.

    Example:
        One car stays at 343, and the other goes from 307 to 323. A cap of 5% holds it to 322.35.

        >>> import polars as pl
        >>> import rater
        >>> book = pl.DataFrame({"territory": [21, 22], "bi_limit": "25/50", "pd_limit": 25000})
        >>> old, new = "ar-personal-auto@2007-07", "ar-personal-auto@2008-05"
        >>> result = rater.impact(old, new, book, by="territory", cap=5)
        >>> result.overall
        Change(old=Decimal('650.00'), new=Decimal('666.00'), change=Decimal('16.00'),
               change_pct=Decimal('2.4615'))
        >>> [(segment.value, segment.change) for segment in result.segments["territory"]]
        [('21', Decimal('0.00')), ('22', Decimal('16.00'))]
        >>> result.capping.given_up
        Decimal('0.65')
    """
    # These need numpy and polars, which `import rater` must not load.
    from rater.books.sums.capping import read_cap, read_percent
    from rater.impact.dislocation import read_bands
    from rater.impact.measure import measure
    from rater.impact.request import Request
    from rater.impact.sides import Side

    request = Request(
        by=[by] if isinstance(by, str) else list(dict.fromkeys(by)),
        target=read_percent(target, "The target"),
        cap=read_cap(cap),
        bands=read_bands(bands),
        attribution=attribution,
        detail=detail,
        weight=weight,
        exposure=exposure,
        losses=losses,
        charged=charged,
        cap_from=cap_from,
    )
    manuals = (as_manual(old), as_manual(new))
    old_side, new_side = (Side(editions_of(manual) or engine_of(manual)) for manual in manuals)
    return measure(old_side, new_side, book, request)
