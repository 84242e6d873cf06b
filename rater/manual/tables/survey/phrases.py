"""The words in printed tables whose meaning is plain enough to suggest a `means` clause for.

These are only ever suggested, and the author must still write the clause. `Included` is not among
them, since it may stand for a charge of 0 or a factor of 1.

    >>> [plain_meaning(text) for text in ("No Charge", "Submit to Company", "Included")]
    ['0', 'refer', None]
"""

import re

_NO_CHARGE = re.compile(r"no (additional |add'?l\.? |extra )?(charge|cost|fee)|n/c|free|nil")
_REFERRAL = re.compile(
    r"(submit|refer|call|contact|consult|see)( to| for| with)?( the| your)?"
    r"( company| co\.?| home office| ho| underwrit(er|ers|ing)| uw| rating| quote| rate| approval)?"
    r"|rtc|n\.?a\.?|(not|un) ?(available|offered|written|eligible|applicable)|ineligible"
    r"|declined?|prohibited|\(?a\)? ?-?rated?|individually rated"
)
# A key that stands for whatever the other rows do not list.
THE_REST = re.compile(
    r"(all )?others?|(all|any) (other|remaining)\b.*|(remainder|rest|balance)( of\b.*)?"
    r"|elsewhere|everything else|all else",
    re.IGNORECASE,
)
# The start of a note that prices whatever the rows do not list.
ABOUT_THE_REST = re.compile(
    r"[*†\s]*(note:? )?(for )?((all|any) (others?|remaining)|(the )?(remainder|rest|balance) of)\b",
    re.IGNORECASE,
)
# A cell among bands that takes every amount.
ANY_AMOUNT = re.compile(r"(all|any)( (?!other|over|above)[a-z]+)?", re.IGNORECASE)
# A row among bands for a risk that has no value at all.
NO_VALUE = re.compile(r"no[ -](hit|score|record|history)|unscored|unknown|thin file", re.IGNORECASE)
# The cell of a `To` column that says that its band has no upper end.
NO_UPPER_END = re.compile(
    r"no (upper )?(limit|max\.?|maximum)|unlimited|max\.?|maximum|none|n/a|[-–—∞]+|infinity",
    re.IGNORECASE,
)
# A key among amounts that stands for nought, as `New` does among ages.
NOUGHT = re.compile(r"none|new|nil|zero", re.IGNORECASE)
# Words that stand for some figure, though it is not plain which.
SOME_FIGURE = re.compile(r"incl(uded|\.)?|waived|none", re.IGNORECASE)


def plain_meaning(text: str) -> str | None:
    """Return what to write after `means` for a figure's words, or None if that is not plain."""
    words = " ".join(text.lower().rstrip("*†‡").split())
    if _NO_CHARGE.fullmatch(words):
        return "0"
    return "refer" if _REFERRAL.fullmatch(words) else None
