"""The phrases that a table's key cell may hold in place of one value.

The parsers of `band`, `list` and the other kinds of key use these patterns. Other modules use them
to ask whether a table has such a row at all. Use each with `fullmatch`. They ignore case.

    >>> EACH_ADDITIONAL.fullmatch("Each add'l $1,000 or part thereof")["step"]
    '$1,000'
"""

import re

# `all other`, `all remaining` or `*` matches whatever the other rows do not.
ALL_OTHER = re.compile(r"\*|all[ _]+(others?|remaining)", re.IGNORECASE)
# A `first match` table may also say `any`.
ANY = re.compile(rf"any|{ALL_OTHER.pattern}", re.IGNORECASE)
# `not given` matches an optional input that is blank.
BLANK = re.compile(r"not[ _]+given", re.IGNORECASE)
# `each additional 500` extends a table above its highest row. `whole` is set if the cell goes on
# to say that a part of the step counts as a whole one.
EACH_ADDITIONAL = re.compile(
    r"(?:(?:for )?each|ea\.?|per) add(?:itional|['’]?l)\b\.? ?(?P<step>.*?)"
    r"(?P<whole>,? or (?:any )?(?:part|fraction|portion)(?: thereof)?)?",
    re.IGNORECASE,
)
# `first 50,000` and `next 200,000` give the sizes of the slices that a `layers` key prices.
FIRST_OR_NEXT = re.compile(r"(?P<word>first|next) (?P<size>.+)", re.IGNORECASE)
# `1-4` or `1 to 4`, in a `list` key's cell, stands for each whole number from one to the other.
RANGE = re.compile(r"(\d+) *(?:[-–—]|\.\.+|…|to|thru|through) *(\d+)", re.IGNORECASE)
