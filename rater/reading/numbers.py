"""Reads amounts and limits as people type them, for tables, quotes and books alike.

    >>> [str(read_number(text)) for text in ("$25,000.00", "115%", "(12.50)", "1,15")]
    ['25000.00', '1.15', '-12.50', '1.15']
    >>> tuple(read_limit("25/50"))
    (25000, 50000)

The hard part is the decimal mark, since `1,250` is a thousand times more in some countries than in
others. A `Style` holds what the rest of the file, or the user, has settled. Where that is not
enough, `_GUESSES` has the rule, and a cell that is still in doubt is refused.

An amount is read as a `Decimal`. Use the context `EXACT` for arithmetic that must not round.
"""

import re
from collections.abc import Iterable
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from typing import Literal, NamedTuple

from rater import limits

# Never rounds a sum or a product, whatever context the calling program has set.
EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
_FLOAT_DIGITS = 15  # the significant digits that a float always keeps
_TO_FLOAT_DIGITS = Context(prec=_FLOAT_DIGITS)
# An amount that a person meant is taken to have two digits fewer, at most. The two zeros that then
# follow it in a float are what tell it from a number that really has all those digits.
_MEANT_DIGITS = _FLOAT_DIGITS - 2
_ERROR_PLACES = 6  # a float's error starts more than this far past a value's last place
_LONGEST_AMOUNT = 89  # characters; a longer cell is not worth matching
# The parts of a split limit are in thousands if they are all below this.
_THOUSANDS_BELOW = 10_000
_LARGEST_PART = 100_000_000  # of a split limit, in dollars


class Style(NamedTuple):
    """What a file, or its user, has settled about how numbers and dates are written.

    Attributes:
        decimal: The decimal mark, "." or ",", or None if it is not settled.
        dates: The order of day and month, "mdy" or "dmy", or None if it is not settled.
        semicolons: Whether semicolons part the cells. Such files come from places where 1.250 may
            be 1250.
        sas_days: Whether day numbers count from 1960, as SAS's do, and not as Excel's do.
    """

    decimal: str | None = None
    dates: str | None = None
    semicolons: bool = False
    sas_days: bool = False


UNSETTLED = Style()
POINT = Style(".")


class Unreadable(ValueError):
    """A cell that is not a value of the kind that is wanted.

    Its message is the rest of a sentence that starts with the cell, such as "has a two-digit year".
    It is empty if there is nothing more to say than that the cell is of another kind.
    """


class Ambiguous(Unreadable):
    """A cell with two readings. Another cell of the same book may settle which is meant."""


class Split(tuple[int, ...]):
    """A split limit, in dollars: per person, per accident, and perhaps for property damage."""

    def __str__(self) -> str:
        """Write it in thousands, as `25/50`, unless a part is too large to be read that way."""
        if max(self) < _THOUSANDS_BELOW * 1000:
            return "/".join(f"{part / 1000:g}" for part in self)
        return "/".join(f"{part:,}" for part in self)


# An amount in its parts. A minus may come before the currency, after it, or last: -$5, $-5, 5-.
_AMOUNT = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£]?) ?(?P<late_sign>-?) ?"
    r"(?P<digits>[0-9.,][0-9.,' ]*?)(?:e(?P<power>[-+]?[0-9]{1,3}))? ?(?P<unit>[%km€]?)"
    r"(?P<last_sign>-?)"
)
# For each decimal mark, the whole part and the decimals. The whole part may be grouped by threes,
# or as in India: 1,00,000.
_DIGITS = {
    ".": re.compile(
        r"([1-9][0-9]{0,2}(?:[,' ][0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|[0-9]*)"
        r"(?:\.([0-9]*))?"
    ),
    ",": re.compile(r"([1-9][0-9]{0,2}(?:[.' ][0-9]{3})+|[0-9]*)(?:,([0-9]+))?"),
}
# Accountants write -5 as (5), and zero as $ -.
_BRACKETED = re.compile(r"([$€£]?) ?\((.*)\)")
_ACCOUNTING_ZERO = re.compile(r"[$€£] ?-+|-+ ?€")
# The usual cells, which need no second look. 1.250 is left out, as it may be thousands.
_PLAIN = re.compile(r"[0-9]{1,15}|0\.[0-9]{1,12}|[0-9]{1,12}\.[0-9]{1,2}")
# The power of ten that each unit stands for.
_UNITS = {"": 0, "€": 0, "%": -2, "k": 3, "m": 6}
_DOUBLE_M = re.compile(r"(\d ?)MM\b|(\$ ?[\d.,]+ ?)mm\b")
_TYPOGRAPHY = str.maketrans("−–—’", "---'")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What Excel makes of a limit such as 10/20: 20-Oct, Oct-20, 2024-10-20 or 10/20/2024.
_DATE_LIKE = re.compile(
    rf"[0-9]+[- ]({_MONTHS})|({_MONTHS})[- ][0-9]+|[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}.*"
    r"|(0?[1-9]|[12][0-9]|3[01])/(0?[1-9]|[12][0-9]|3[01])/(19|20)[0-9]{2}"
)

# Cells that only one decimal mark explains. They settle it for the rest of their file. For the
# point, the alternatives are, in order:
#     0.125, 1234.567, 1,234.567    what comes before the mark cannot be a first group of thousands
#     1.15, 1.1234                  what comes after it is not three digits
#     1,000,000                     the other mark comes twice, so it parts thousands
# Up to three other characters may stand at each end, as in ($1.15). The patterns are left as text
# since polars runs them too, so they must suit its engine, which has no look-around.
DECIMAL_EVIDENCE = {
    mark: rf"^\D{{0,3}}(?:(?:0|\d{{4,}}|[\d{other}]*\d[{other}]\d{{3}})[{mark}]\d+"
    rf"|\d+[{mark}](?:\d{{1,2}}|\d{{4,}})|\d{{1,3}}(?:[{other}]\d{{3}}){{2,}})\D{{0,3}}$"
    for mark, other in (".,", ",.")
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark for which more of the cells are evidence, or None on a tie.

    A text counts once, however often it is repeated. No evidence at all is a tie.
    """
    marked = {cell.strip() for cell in cells if "," in cell or "." in cell}
    points, commas = (
        sum(1 for cell in marked if len(cell) < 60 and re.match(pattern, cell))
        for pattern in DECIMAL_EVIDENCE.values()
    )
    if points == commas:
        return None
    return "." if points > commas else ","


def tidy(text: str) -> str:
    """Return text in lower case, with plain dashes and apostrophes, and with single spaces."""
    return " ".join(text.translate(_TYPOGRAPHY).lower().split())


def plain_millions(text: str) -> str:
    """Write $1MM as $1M. Without a dollar sign it must be in capitals, as 25mm is a length."""
    return _DOUBLE_M.sub(r"\1\2M", text) if "MM" in text or "mm" in text else text


def places_of(number: Decimal) -> int:
    """Count the decimal places that a number is written with: 2 for 1.50, and 0 for 1E+3."""
    return max(0, -int(number.as_tuple().exponent))


def scaled(number: Decimal, places: int) -> int:
    """Return a number as a whole count of the given decimal place: 1.5 at 2 places is 150.

    Any further places are cut off, and not rounded: 1.559 at 2 places is 155.
    """
    return int(number.scaleb(places, EXACT))


def without_noise(number: Decimal) -> Decimal:
    """Drop the stray last digits of a float, which may print 1.15 as 1.1500000000000001.

    They count as stray if the number has over 15 digits, and rounding it to 15 leaves at most 13.
    """
    if len(number.as_tuple().digits) > _FLOAT_DIGITS and places_of(number):
        short = _TO_FLOAT_DIGITS.normalize(number)
        if len(short.as_tuple().digits) <= _MEANT_DIGITS:
            return short
    return number


def _nearest(number: Decimal, places: int) -> Decimal:
    """Round to the places that a value may have, if only a float's error is lost by that.

    A difference of two floats has more error than `without_noise` drops: 4924.01 may come as
    4924.010000000009. The error counts as a float's if the number has 13 digits or more, and is
    off by less than a millionth of its last allowed place.
    """
    first_error_place = places + _ERROR_PLACES + 1
    if len(number.as_tuple().digits) < _MEANT_DIGITS or places_of(number) < first_error_place:
        return number
    nearest = number.quantize(Decimal(f"1e-{places}"), context=EXACT)
    error = EXACT.subtract(number, nearest)
    # `adjusted` is the power of ten of the first digit: -12 for 0.000000000009.
    return nearest if error.adjusted() <= -first_error_place else number


def read_number(
    text: str, style: Style = UNSETTLED, places: int | None = None, any_places: bool = False
) -> Decimal:
    """Read an amount such as `$25,000`, `25k`, `115%`, `(12.50)` or `1,15`.

    Args:
        text: The cell.
        style: What is settled about the decimal mark.
        places: The most decimal places that the value may have, if that is known. It is evidence
            only: `1,250` for a whole number must be thousands. The caller checks the places.
        any_places: Whether to lift the limit on decimal places, for a value that will be rounded.

    Raises:
        Ambiguous: The cell has two readings, and nothing settles which.
        Unreadable: The cell is no amount.
    """
    if style.decimal != "," and _PLAIN.fullmatch(text):
        return Decimal(text)
    text = tidy(plain_millions(text))
    if _ACCOUNTING_ZERO.fullmatch(text):
        return Decimal(0)
    match, is_negative = _parts_and_sign(text)
    readings = _readings(match["digits"])
    if match["currency"] == "$" and "," in match["digits"] and "." in readings:
        style = POINT  # $25,000 is thousands in any file
    power = _UNITS[match["unit"]] + int(match["power"] or 0)
    # A value of 2 places is written with none as a percentage (115%), and with 5 in thousands.
    written_places = None if places is None else places + power
    number = _choose(readings, match["digits"], style, written_places)
    number = without_noise(number.scaleb(power, EXACT))
    if places is not None:
        number = _nearest(number, places)
    counted_places = 0 if any_places else places_of(number)
    if max(number.adjusted(), counted_places) > limits.NUMBER_DIGITS:
        raise Unreadable(f"has more than {limits.NUMBER_DIGITS} digits")
    return number.copy_negate() if is_negative and number else number


def _parts_and_sign(text: str) -> tuple[re.Match[str], bool]:
    """Split a tidied cell into the groups of `_AMOUNT`, and tell whether it is negative."""
    if brackets := _BRACKETED.fullmatch(text):
        currency, inside = brackets.groups()
        text = currency + inside.strip()
    match = _AMOUNT.fullmatch(text) if len(text) <= _LONGEST_AMOUNT else None
    if not match:
        raise Unreadable
    signs = match["sign"] + match["late_sign"] + match["last_sign"]
    if brackets:
        signs += "-"
    if len(signs) > 1:  # as in (-5) or -5-
        raise Unreadable
    if match["unit"] in ("k", "m") and re.match("0[0-9]", match["digits"]):
        raise Unreadable(
            "looks like a mainframe's signed number, whose last letter stands for a digit and a "
            "minus: export it with a separate sign"
        )
    return match, signs == "-"


def _readings(digits: str) -> dict[str, Decimal]:
    """Return the value of the digits under each decimal mark that makes sense of them.

    >>> _readings("1,15"), _readings("1,250")
    ({',': Decimal('1.15')}, {'.': Decimal('1250'), ',': Decimal('1.250')})
    """
    readings = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits.strip())
        if parts and any(parts.groups()):
            whole_part = re.sub("[^0-9]", "", parts[1])
            readings[mark] = Decimal(f"0{whole_part}.{parts[2] or ''}")
    return readings


def _choose(readings: dict[str, Decimal], digits: str, style: Style, places: int | None) -> Decimal:
    """Choose between reading the digits with a decimal point and with a decimal comma.

    `readings` has the value under each mark that makes sense of the digits, and `places` is the
    most decimal places that they may have, if that is known.
    """
    if not readings:
        raise Unreadable
    if len(readings) == 1:  # such as 1,15
        ((mark, number),) = readings.items()
        _check_mark(mark, style, places)
        return number
    if readings["."] == readings[","]:  # such as 1 250, which has no mark
        return readings["."]
    return _decimals_or_thousands(readings, digits, style, places)


def _check_mark(mark: str, style: Style, places: int | None) -> None:
    """Refuse a cell that makes sense only with this decimal mark, if the other is expected."""
    expected = style.decimal
    if not expected and places == 0 and not style.semicolons:
        expected = "."  # Where whole numbers belong, 25,00 is more likely a slip than a decimal.
    if expected and mark != expected:
        raise Unreadable(f"does not use '{expected}' as its decimal mark (--decimal sets a book's)")


class _Guesses(NamedTuple):
    """What three digits after a mark are taken for, by the places that the value may have."""

    three_places: Literal["decimals", "ambiguous"]
    fewer_places: Literal["decimals if under 10", "thousands", "ambiguous"]
    whole_number: Literal["thousands", "ambiguous"]


# How to read 1.250 and 1,250 in a file whose decimal mark is not settled. The keys are the mark
# that the cell has, and whether semicolons part the file's cells.
_GUESSES = {
    # 1.150 is surely a factor, but 25.000 may be an amount.
    (".", False): _Guesses("decimals", "decimals if under 10", "ambiguous"),
    (".", True): _Guesses("ambiguous", "thousands", "thousands"),
    (",", False): _Guesses("ambiguous", "thousands", "thousands"),
    (",", True): _Guesses("ambiguous", "ambiguous", "thousands"),
}


def _decimals_or_thousands(
    readings: dict[str, Decimal], digits: str, style: Style, places: int | None
) -> Decimal:
    """Read digits that have one mark with three digits after it, such as `1.250` or `1,250`."""
    written_mark, other_mark = (".", ",") if "." in digits else (",", ".")
    as_decimals = readings[written_mark]
    as_thousands = readings[other_mark]
    takes_three_places = places is None or places >= 3

    if style.decimal == written_mark == "," and not takes_three_places:
        raise Unreadable(
            "may be thousands in a file with decimal commas: leave the comma out, or else "
            "write fewer decimal places"
        )
    if style.decimal:
        return readings[style.decimal]

    guesses = _GUESSES[written_mark, style.semicolons]
    guess: str = guesses.fewer_places
    if takes_three_places:
        guess = guesses.three_places
    elif places == 0:
        guess = guesses.whole_number
    if guess == "decimals" or (guess == "decimals if under 10" and as_decimals < 10):
        return as_decimals
    if guess == "thousands":
        return as_thousands
    raise Ambiguous(
        f"may be {as_thousands} or {as_decimals}, as nothing settles the decimal mark: "
        "write it another way or, for a book, give --decimal point or --decimal comma"
    )


def read_limit(text: str, style: Style = UNSETTLED) -> Decimal | Split:
    """Read a single limit as a `Decimal`, or one such as `25/50` as a `Split`.

    A single limit is in whole dollars as written: `25` is 25, though `25/50` is 25,000/50,000.
    `style` applies only to a single limit. Anything that is no limit raises `Unreadable`.
    """
    if _DATE_LIKE.fullmatch(tidy(text)):
        raise Unreadable(
            "looks like a split limit that Excel turned into a date: "
            "format the column as text and enter the limit again, or translate it with --map"
        )
    parts = text.split("/")
    if len(parts) == 1:
        amount = read_number(text, style, places=0)
        if "%" in text or not 0 <= amount < 10**limits.INPUT_WHOLE_DIGITS or amount != int(amount):
            raise Unreadable
        return Decimal(int(amount))
    if len(parts) > 3 or "%" in text:
        raise Unreadable
    return _read_split(parts)


def _read_split(parts: list[str]) -> Split:
    """Read the parts of a split limit. Those without a unit are in thousands if all are small.

    So `25/50` and `25,000/50,000` are the same limit, and `500/1m` is 500,000/1,000,000.
    """
    # With `semicolons`, both 25,000 and 25.000 are read as thousands.
    amounts = {part: read_number(part, Style(semicolons=True), places=0) for part in parts}
    without_unit = [part for part in amounts if not part.strip().lower().endswith(("k", "m"))]
    if all(amounts[part] < _THOUSANDS_BELOW for part in without_unit):
        for part in without_unit:
            amounts[part] = amounts[part].scaleb(3, EXACT)
    for dollars in amounts.values():  # Each must be a whole number of hundreds.
        if not 0 < dollars <= _LARGEST_PART or dollars != int(dollars) // 100 * 100:
            raise Unreadable
    return Split(int(amounts[part]) for part in parts)
