"""What a new edition changes, and what that does to a book."""

import os
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from rater.api import ManualOrName, as_manual, engine_of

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
    """Rates the book under both editions, and measures the change.

    `weight`, `exposure`, `losses`, `charged` and `cap_from`, the expiring premium, name columns.
    Each `by` is a column, step, output or table, with any edges (`age:25,65`), or two crossed
    (`age*tier`). `cap` is a percentage, or the pair (rise, fall); `bands` are the edges of the
    dislocation, in percent; and `target` is the overall % change that the off-balance factors aim
    for. `detail` names a file to get one row for each policy.
    """
    from rater.books.sums.capping import read_cap, read_percent
    from rater.impact.dislocation import read_bands
    from rater.impact.measure import Request, measure

    columns = [by] if isinstance(by, str) else list(dict.fromkeys(by))
    aim = read_percent(target, "The target")
    request = Request(
        weight, columns, read_cap(cap), aim, charged, attribution, detail,
        exposure, losses, cap_from, read_bands(bands),
    )  # fmt: skip
    return measure(engine_of(as_manual(old)), engine_of(as_manual(new)), book, request)
