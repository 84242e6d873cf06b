"""The words that a table's key cell may hold in place of one value."""

import re

from rater import limits
from rater.reading.numbers import Unreadable

ALL_OTHER = re.compile(r"\*|all[ _]+(others?|remaining)", re.IGNORECASE)
ANY = re.compile(rf"any|{ALL_OTHER.pattern}", re.IGNORECASE)  # in a `first match` table
BLANK = re.compile(r"not[ _]+given", re.IGNORECASE)
EACH_ADDITIONAL = re.compile(
    r"(?:(?:for )?each|ea\.?|per) add(?:itional|['’]?l)\b\.? ?(?P<step>.*?)"
    r"(?P<whole>,? or (?:any )?(?:part|fraction|portion)(?: thereof)?)?",
    re.IGNORECASE,
)
FIRST_OR_NEXT = re.compile(r"(?P<word>first|next) (?P<size>.+)", re.IGNORECASE)
RANGE = re.compile(r"(\d+) *(?:[-–—]|\.\.+|…|to|thru|through) *(\d+)", re.IGNORECASE)


def list_members(text: str) -> list[str]:
    """Each code of a cell such as `CA, NY` or `1-4, 8B`."""
    spaced = ";" in text or ", " in text
    if not spaced and re.search(r"(?<!\d)[1-9]\d?,\d{3}(?!\d)|\d,000", text):
        raise Unreadable("may be one number or several: drop its commas, or space them out")
    separator = r"[,;] (?:and|or|&) |;|(?<!\d),|,(?!\d{3}(?!\d))" if spaced else ","
    members = []
    for item in filter(None, map(str.strip, re.split(separator, text))):
        if not (ends := RANGE.fullmatch(item)):
            members.append(item)
            continue
        first = int(ends[1][:20])
        last = int(ends[2][:20])
        if first > last:
            raise Unreadable(
                f"has a range that runs backwards. For one code, write {ends[1]}_{ends[2]}"
            )
        if last - first + len(members) >= limits.LISTED_CODES:
            raise Unreadable(f"lists more than {limits.LISTED_CODES:,} codes. Use a band")
        members += [str(number).zfill(len(ends[1])) for number in range(first, last + 1)]
    return members
