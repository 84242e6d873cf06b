"""Amounts and limits, as typed."""

import re
from collections.abc import Iterable
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from typing import NamedTuple

from rater import limits

# Never rounds a sum or a product, whatever context the calling program has set.
EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
_FLOAT_DIGITS = Context(prec=15)


class Style(NamedTuple):
    """What a file, or its user, has settled about numbers and dates."""

    decimal: str | None = None  # "." or ","
    dates: str | None = None  # "mdy" or "dmy"
    semicolons: bool = False  # such files come from places where 1.250 may be 1250
    sas_days: bool = False  # day numbers count from 1960, not as Excel's do


UNSETTLED = Style()
POINT = Style(".")


class Unreadable(ValueError):
    """Carries the cause, where there is more to say than that the value is of another kind."""


class Ambiguous(Unreadable):
    """Has two readings, of which another cell of the same book may settle one."""


class Split(tuple[int, ...]):
    """A split limit, in dollars: per person, per accident and perhaps property damage."""

    def __str__(self) -> str:
        return "/".join(
            f"{part / 1000:g}" if max(self) < 10_000_000 else f"{part:,}" for part in self
        )


_AMOUNT = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£]?) ?(?P<late_sign>-?) ?"
    r"(?P<digits>[0-9.,][0-9.,' ]*?)(?:e(?P<power>[-+]?[0-9]{1,3}))? ?(?P<unit>[%km€]?)"
    r"(?P<last_sign>-?)"
)
_DIGITS = {
    ".": re.compile(
        r"([1-9][0-9]{0,2}(?:[,' ][0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|[0-9]*)"
        r"(?:\.([0-9]*))?"
    ),
    ",": re.compile(r"([1-9][0-9]{0,2}(?:[.' ][0-9]{3})+|[0-9]*)(?:,([0-9]+))?"),
}
_BRACKETED = re.compile(r"([$€£]?) ?\((.*)\)")
_ACCOUNTING_ZERO = re.compile(r"[$€£] ?-+|-+ ?€")
_PLAIN = re.compile(r"[0-9]{1,15}|0\.[0-9]{1,12}|[0-9]{1,12}\.[0-9]{1,2}")
_UNITS = {"": 0, "€": 0, "%": -2, "k": 3, "m": 6}
_TYPOGRAPHY = str.maketrans("−–—’", "---'")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE_LIKE = re.compile(
    rf"[0-9]+[- ]({_MONTHS})|({_MONTHS})[- ][0-9]+|[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}.*"
    r"|(0?[1-9]|[12][0-9]|3[01])/(0?[1-9]|[12][0-9]|3[01])/(19|20)[0-9]{2}"
)

# Cells that only one decimal mark explains. They settle it for the rest of their file.
DECIMAL_EVIDENCE = {
    mark: rf"^\D{{0,3}}(?:(?:0|\d{{4,}}|[\d{other}]*\d[{other}]\d{{3}})[{mark}]\d+"
    rf"|\d+[{mark}](?:\d{{1,2}}|\d{{4,}})|\d{{1,3}}(?:[{other}]\d{{3}}){{2,}})\D{{0,3}}$"
    for mark, other in (".,", ",.")
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells settle, if any."""
    marked = {cell.strip() for cell in cells if "," in cell or "." in cell}
    points, commas = (
        sum(1 for cell in marked if len(cell) < 60 and re.match(pattern, cell))
        for pattern in DECIMAL_EVIDENCE.values()
    )
    return None if points == commas else "." if points > commas else ","


def tidy(text: str) -> str:
    return " ".join(text.translate(_TYPOGRAPHY).lower().split())


def places_of(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))


def scaled(number: Decimal, places: int) -> int:
    """The number in units of its last place."""
    return int(number.scaleb(places, EXACT))


def without_noise(number: Decimal) -> Decimal:
    """1.1500000000000001 is how a float prints 1.15."""
    if len(number.as_tuple().digits) > 15 and places_of(number):
        short = _FLOAT_DIGITS.normalize(number)
        if len(short.as_tuple().digits) <= 13:
            return short
    return number


def _nearest(number: Decimal, places: int) -> Decimal:
    """4924.010000000009 is what a difference of floats makes of 4924.01."""
    if len(number.as_tuple().digits) < 13 or places_of(number) <= places + 6:
        return number
    nearest = number.quantize(Decimal(f"1e-{places}"), context=EXACT)
    return nearest if EXACT.subtract(number, nearest).adjusted() < -places - 6 else number


def read_number(
    text: str, style: Style = UNSETTLED, places: int | None = None, any_places: bool = False
) -> Decimal:
    """Read $25,000, 25k, 115%, (12.50) or 1,15. `places` is the most that the value may have."""
    if style.decimal != "," and _PLAIN.fullmatch(text):
        return Decimal(text)
    text = tidy(text)
    if _ACCOUNTING_ZERO.fullmatch(text):
        return Decimal(0)
    if brackets := _BRACKETED.fullmatch(text):
        text = brackets[1] + brackets[2].strip()
    match = _AMOUNT.fullmatch(text) if len(text) < 90 else None
    signs = match["sign"] + match["late_sign"] + match["last_sign"] if match else ""
    if not match or bool(brackets) + len(signs) > 1:
        raise Unreadable
    if match["unit"] in ("k", "m") and re.match("0[0-9]", match["digits"]):
        raise Unreadable(
            "looks like a mainframe's signed number, whose last letter stands for a digit and a "
            "minus: export it with a separate sign"
        )
    readings = {}
    for mark, pattern in _DIGITS.items():
        if (parts := pattern.fullmatch(match["digits"].strip())) and any(parts.groups()):
            readings[mark] = Decimal(f"0{re.sub('[^0-9]', '', parts[1])}.{parts[2] or ''}")
    if match["currency"] == "$" and "," in match["digits"] and "." in readings:
        style = POINT  # $25,000 is thousands in any file
    power = _UNITS[match["unit"]] + int(match["power"] or 0)
    number = _choose(readings, match["digits"], style, None if places is None else places + power)
    number = without_noise(number.scaleb(power, EXACT))
    if places is not None:
        number = _nearest(number, places)
    if max(number.adjusted(), 0 if any_places else places_of(number)) > limits.NUMBER_DIGITS:
        raise Unreadable(f"has more than {limits.NUMBER_DIGITS} digits")
    return number.copy_negate() if (brackets or "-" in signs) and number else number


def _choose(readings: dict[str, Decimal], digits: str, style: Style, places: int | None) -> Decimal:
    if not readings:
        raise Unreadable
    if len(readings) == 1:
        ((mark, number),) = readings.items()
        # Where whole numbers belong, 25,00 is more likely a slip than a decimal comma.
        expected = style.decimal or ("." if places == 0 and not style.semicolons else mark)
        if mark != expected:
            raise Unreadable(
                f"does not use '{expected}' as its decimal mark (--decimal sets a book's)"
            )
        return number
    if readings["."] == readings[","]:
        return readings["."]
    # One mark and three digits after it: decimals, or a group of thousands.
    written, other = ".," if "." in digits else ",."
    too_fine = places is not None and places < 3
    if style.decimal == written == "," and too_fine:
        raise Unreadable(
            "may be thousands in a file with decimal commas: leave the comma out, or else "
            "write fewer decimal places"
        )
    if style.decimal:
        return readings[style.decimal]
    if written == "." and not style.semicolons:
        if not too_fine or (places and readings["."] < 10):  # 1.150 is a factor; 25.000 may not be
            return readings["."]
    elif too_fine and not (places and written == "," and style.semicolons):
        return readings[other]
    raise Ambiguous(
        f"may be {readings[other]} or {readings[written]}, as nothing settles the decimal mark: "
        "write it another way or, for a book, give --decimal point or --decimal comma"
    )


def read_limit(text: str, style: Style = UNSETTLED) -> Decimal | Split:
    """Read a single limit, or a split one. Parts that are all under 10,000 are in thousands."""
    if _DATE_LIKE.fullmatch(tidy(text)):
        raise Unreadable(
            "looks like a split limit that Excel turned into a date: "
            "format the column as text and enter the limit again, or translate it with --map"
        )
    parts = text.split("/")
    if len(parts) == 1:
        amount = read_number(text, style, 0)
        if "%" in text or not 0 <= amount < 10**limits.INPUT_WHOLE_DIGITS or amount != int(amount):
            raise Unreadable
        return Decimal(int(amount))
    if len(parts) > 3 or "%" in text:
        raise Unreadable
    amounts = [read_number(part, Style(semicolons=True), 0) for part in parts]
    bare = [not part.strip().lower().endswith(("k", "m")) for part in parts]
    thousands = all(amount < 10_000 for amount, each in zip(amounts, bare, strict=True) if each)
    dollars = [
        amount.scaleb(3, EXACT) if thousands and each else amount
        for amount, each in zip(amounts, bare, strict=True)
    ]
    if any(not 0 < part <= 100_000_000 or part != int(part) // 100 * 100 for part in dollars):
        raise Unreadable
    return Split(int(part) for part in dollars)
