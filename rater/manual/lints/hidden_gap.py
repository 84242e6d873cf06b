"""Warns of bands that touch as printed, while `all other` takes finer values between them.

`0-1500` and `1501-2000` look complete. If the amount that is looked up has cents, 1500.50 is in
neither. Without an `all other` row that is an error. With one, it would be priced in silence.

The `band` key form finds these gaps as it builds the index, and this lint words them.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.manual.tables.keys.band import HOW_TO_CLOSE_A_GAP


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at the band above each such gap."""
    for index in manual.indexes:
        for gap in index.hidden_gaps:
            yield Problem(
                f"{gap}, which `all other` takes. {HOW_TO_CLOSE_A_GAP}, or give the gap a row.",
                gap.above.span(gap.key),
                ("the other band", gap.below.span(gap.key)),
            )
