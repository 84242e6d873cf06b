"""Proposes `means` clauses for the cells of a key that is read as amounts, such as a `band`.

    >>> cells = ["up to $20,000", "Each additional $1,000 over $20,000, add"]
    >>> [clause.value for clause in step_meanings(cells, in_thousands=False)]
    ['"each additional $1,000"']
    >>> [clause.value for clause in band_meanings(["0-500", "All"], has_two_columns=False)]
    ['all other']

`wording` calls these with a key's different cells. A *step* is the amount in a row that says
`each additional`. A clause's third field is a doubt, which is shown to the author as a guess.
"""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from rater.manual.tables.keys.units import is_number_word, split_unit
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.tables.survey.phrases import ANY_AMOUNT, NO_UPPER_END, NO_VALUE
from rater.manual.tables.survey.proposal import ProposedMeaning, in_quotes
from rater.manual.tables.survey.rows import band_in

# An amount with words after it that the formula must deal with, as in `Over 8,000 per $100`.
_BAND_AND_REMARK = re.compile(r"(?P<band>.*?\d\+?),? *(?P<remark>(?:per |\().*)", re.IGNORECASE)
# A row for `each additional` that goes on to say where it starts, or that its figure is added.
_STEP_AND_START = re.compile(
    r"(?P<row>.+?)(?:,? (?:over|above|in excess of|beyond) (?P<start>\S*\w))?"
    r"(?P<whole>,? or (?:any )?(?:part|fraction|portion)(?: thereof)?)?(?:[-–—,: ]+add)?:?",
    re.IGNORECASE,
)


def step_meanings(texts: list[str], in_thousands: bool) -> Iterator[ProposedMeaning]:
    """Yield a clause for an `each additional` with no step, one in other units, or more words."""
    ends = sorted({band.high for band in map(band_in, texts) if band and band.high is not None})
    if not ends:
        return
    # Where the rows are in thousands, the last one may still be printed in full.
    tops = [ends[-1], ends[-1] * 1000] if in_thousands else [ends[-1]]
    for text in filter(EACH_ADDITIONAL.fullmatch, texts):
        plain = _without_start(text, tops)
        extension = EACH_ADDITIONAL.fullmatch(plain)
        if not extension:
            continue
        step = band_in(extension["step"])
        whole = extension["whole"] or ""
        if not extension["step"]:
            if ends[-2:] == [ends[-1] - 1, ends[-1]]:
                yield ProposedMeaning(text, '"each additional 1"', "the rows go up by 1")
        elif step and in_thousands and step.point > ends[-1]:
            meant = f"each additional {step.point / 1000:f}{whole}"
            yield ProposedMeaning(text, in_quotes(meant), "the other rows are in thousands")
        elif plain != text:
            yield ProposedMeaning(text, in_quotes(f"each additional {extension['step']}{whole}"))


def _without_start(text: str, tops: list[Decimal]) -> str:
    """Drop words such as `over $20,000, add`, if they name the top of the highest row.

    Steps are always counted from there. A row that names another start is left to be refused.
    """
    parts = _STEP_AND_START.fullmatch(text)
    if not parts:
        return text
    if parts["start"]:
        start = band_in(parts["start"])
        if start is None or start.point not in tops:
            return text
    return parts["row"] + (parts["whole"] or "")


def band_meanings(texts: list[str], has_two_columns: bool) -> Iterator[ProposedMeaning]:
    """Yield a clause for each band whose words can be dropped, or put more plainly."""
    units = Counter(split_unit(text).unit for text in texts)
    for text in texts:
        _, joiner, upper_end = text.rpartition(" to ")
        bare, unit = split_unit(text)
        with_remark = _BAND_AND_REMARK.fullmatch(text)
        if has_two_columns and joiner and NO_UPPER_END.fullmatch(upper_end):
            yield ProposedMeaning(upper_end, '""')
        elif ANY_AMOUNT.fullmatch(text):
            yield ProposedMeaning(text, "all other", "this row is for any amount")
        elif NO_VALUE.fullmatch(text):
            yield ProposedMeaning(text, '"not given"', "this row is for a blank `optional` input")
        elif with_remark and band_in(with_remark["band"]) and not band_in(text):
            if not any(map(is_number_word, re.findall(r"\w+", with_remark["remark"]))):
                doubt = f"`{with_remark['remark']}` is dropped, so the formula must allow for it"
                yield ProposedMeaning(text, in_quotes(with_remark["band"]), doubt)
        elif unit and set(units) == {"", unit} and band_in(text):
            yield ProposedMeaning(text, in_quotes(bare))
