"""The `band with gaps` key: bands, where the manual has no price for the values between them.

With the rows `0-9` and `15+`, an age of 12 is referred. Under a plain `band` key the same rows are
an error, because a gap is usually a slip of the pen.
"""

from rater.manual.tables.keys.band import Banded


class BandedWithGaps(Banded, frozen=True):
    """A key whose cells are bands that need not touch."""

    name = "band with gaps"
    reading = "a value between the bands is referred"
    allows_gaps = True


FORM = BandedWithGaps()
