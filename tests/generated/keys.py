"""The keys that a random table may have: their cells as printed, and what each means."""

from datetime import date
from fractions import Fraction as F
from math import ceil, inf
from typing import NamedTuple

from generated.meaning import require

OTHER, BLANK, ANY = "all other", "not given", "any"
LONG = "a long code past twelve bytes"


class Key(NamedTuple):
    match: str
    by: str  # the formula that it is looked up by
    cells: dict  # as printed, each to its value, a list's values, a band's test or a layer's ends

    @property
    def is_exact(self):
        return self.match in ("exact", "list", "prefix")

    @property
    def blends(self):
        return self.match in ("interpolated", "layers") or any(map(is_step, self.cells))

    def fits(self, cell, value):
        if cell == OTHER:
            return False
        if cell == BLANK or value is None:
            return cell == BLANK and value is None
        meant = self.cells[cell]
        if self.match == "next higher":
            higher = [p for p in self.cells.values() if p is not None and p >= value]
            return meant == min(higher, default=None)
        if self.match == "next lower":
            return meant == max((p for p in self.cells.values() if p <= value), default=None)
        if self.match == "prefix":  # Every row of digits shows that a code has five, or has five.
            return (value.zfill(5) if value.isdigit() else value).startswith(meant)
        if self.match == "list":
            return value in meant
        return meant == value if self.match == "exact" else meant(value)

    def weights(self, value):
        """Of a key that blends: the cells that make up the figure, each with its weight."""
        if self.match == "layers":
            require(0 <= value <= max(end for _, end in self.cells.values()))
            lowest = min(self.cells, key=self.cells.get)
            return {
                cell: max(min(value, end) - start, 0)
                for cell, (start, end) in self.cells.items()
                if value > start or cell == lowest
            }
        if self.match == "band":
            step = next(filter(is_step, self.cells))
            size, top = self.cells[step]
            bands = [cell for cell in self.cells if cell != step]
            fitting = [cell for cell in bands if self.cells[cell](min(value, top))]
            require(fitting)
            return {fitting[0]: 1} | ({step: ceil((value - top) / size)} if value > top else {})
        at = {point: cell for cell, point in self.cells.items() if not is_step(cell)}
        lowest, highest = min(at), max(at)
        if value > highest and (step := next(filter(is_step, self.cells), None)):
            steps = (value - highest) / self.cells[step]
            return {at[highest]: 1, step: ceil(steps) if self.match == "next higher" else steps}
        if at[lowest].startswith("up to"):
            value = max(value, lowest)
        if at[highest].endswith("+"):
            value = min(value, highest)
        require(value <= highest)
        high = min(point for point in at if point >= value)
        if self.match == "next higher" or value == high:
            return {at[high]: 1}
        require(value >= lowest)
        low = max(point for point in at if point < value)
        return {at[low]: (high - value) / (high - low), at[high]: (value - low) / (high - low)}

    def cases(self, cell):
        """What tells the cell apart from others. Only bands of n overlap."""
        if self.match.startswith("band") and self.by == "n":
            return {n for n in range(-20, 21) if cell == ANY or self.fits(cell, n)}
        return set(self.cells) - {OTHER, BLANK} if cell == ANY else {cell}


def is_step(cell):
    return cell.startswith("each additional")


def exact(by, cells):
    return Key("exact", by, cells)


def band(by, cells):
    return Key("band", by, cells)


def points(match, by, *cells):
    numbers = (None if cell[0] == "o" else F(cell.split()[-1].rstrip("+")) for cell in cells)
    return Key(match, by, dict(zip(cells, numbers, strict=True)))


LEAP, LATER = date(2000, 2, 29), date(2024, 1, 31)
KEYS = [
    exact("code", {"a": "a", "B": "b", LONG: LONG}),
    exact("zip", {"02134": "2134", "10001": "10001", OTHER: None}),
    exact("zip", {"2134": "2134", "X": "x", "10001": "10001", "Far-Away Place Name": "far"}),
    exact("lim", {"25/50": (25_000, 50_000), "100k": 100_000, "$5,000": 5_000, OTHER: None}),
    exact("flag", {"yes": True, "N": False}),
    exact("flag", {"yes": True, OTHER: None}),
    exact("n", {"-20": -20, "0": 0, "5": 5, "2.5": F(5, 2), OTHER: None}),
    exact("big", {"0": 0, "1,000": 1_000, "-100000000000": -(10**11), OTHER: None}),
    band("n", {
        "under -5": lambda n: n < -5, "-5 to 0": lambda n: -5 <= n <= 0,
        "1-9": lambda n: 1 <= n <= 9, "10": lambda n: n == 10, "11+": lambda n: n >= 11,
    }),
    band("n", {"1": lambda n: n == 1, "2 thru 4": lambda n: 2 <= n <= 4, OTHER: None}),
    band("n", {"3 and newer": lambda n: n <= 3, "4...9": lambda n: 4 <= n <= 9, OTHER: None}),
    band("age", {"65 and older": lambda n: n >= 65, OTHER: None}),
    band("age", {
        "22 and younger": lambda n: n <= 22, "(22,26]": lambda n: 22 < n <= 26,
        "Greater than 26": lambda n: n > 26,
    }),
    band("age", {"0-13": lambda n: n <= 13, "14 & older": lambda n: n >= 14}),
    band("year", {
        "1989 & older": lambda n: n <= 1989, "1990 to 1999": lambda n: 1990 <= n <= 1999,
        "2000 and newer": lambda n: n >= 2000,
    }),
    band("x", {
        "Not exceeding -0.5": lambda x: x <= -0.5, "over -0.5 to under 1": lambda x: -0.5 < x < 1,
        "[1, 5)": lambda x: 1 <= x < 5,
    }),
    band("big", {
        "up to 1000": lambda n: n <= 1_000, "1,001-5k": lambda n: 1_001 <= n <= 5_000,
        "over 1M": lambda n: n > 10**6, OTHER: None,
    }),
    band("big squared", {"0-999999": lambda n: n < 10**6, "1000000 and up": lambda n: n >= 10**6}),
    band("day", {
        "before 2000-02-29": lambda day: day < LEAP,
        "2000-02-29 to 2024-01-31": lambda day: LEAP <= day <= LATER,
        "after 2024-01-31": lambda day: day > LATER,
    }),
    band("age", {
        "under 14 years": lambda n: n < 14, ">= 14 years and < 26 years": lambda n: 14 <= n < 26,
        "26+ years": lambda n: n >= 26,
    }),
    band("big", {
        "[0..1000]": lambda n: 0 <= n <= 1_000, "(1000..$1MM)": lambda n: 1_000 < n < 10**6,
        "$1MM+": lambda n: n >= 10**6, OTHER: None,
    }),
    # The last cell has the size of its step, and the top of the highest band.
    band("n", {
        "under 1": lambda n: n < 1, "1-4": lambda n: 1 <= n <= 4, "each additional child": (1, 4),
    }),
    Key("layers", "age", {"0-13.99": (0, F("13.99")), "14+": (F("13.99"), inf)}),
    points("next higher", "big", "1", "5000", "1000000", "over 1000000"),
    points("next higher", "x", "-0.5", "0.255", "2.5", "4.99"),
    points("next lower", "age", "1", "14", "26", "65"),
    points("next lower", "x", "2.5", "0.255", "-0.5", "-2.5"),
    points("next lower", "quotient", "-6", "0.3333", "0.6667", "1"),
    Key("next lower", "day", {"1900-02-28": date(1900, 2, 28), "2024-01-31": LATER}),
    points("interpolated", "n", "-20", "-3", "2.5", "10", "20"),
    points("interpolated", "f", "2.9", "0.7", "0"),
    Key("list", "zip", {"02134, X": {"2134", "x"}, "9999-10001; a": {"10001", "a"}, OTHER: None}),
    Key("list", "n", {"1-4, 8": {1, 2, 3, 4, 8}, "-20, 0, 5": {-20, 0, 5}, OTHER: None}),
    Key("list", "lim", {
        "25/50, 100k": {(25_000, 50_000), 100_000}, "5,000, 1M": {5_000, 10**6},
        BLANK: None,
    }),
    Key("prefix", "zip", {
        "021xx": "021", "0213-": "0213", "1xxxx": "1", "10001": "10001", "21XXX": "21",
        "Far*": "far", OTHER: None,
    }),
    Key("prefix", "zip", {"0xxxx": "0", "021--": "021", "100xx": "100", "X": "x", BLANK: None}),
    Key("prefix", "joined", {"a": "a", "A0*": "a0", "b": "b", "b8": "b8", "b9": "b9"}),
    exact("joined", {"a07": "a07", "B8": "b8", OTHER: None}),
    Key("band with gaps", "age", {
        "0-13": lambda n: n <= 13, "14 to 23": lambda n: 14 <= n <= 23, "26+": lambda n: n >= 26,
    }),
    Key("band with gaps", "x", {"under 0": lambda x: x < 0, "0.25+": lambda x: x >= 0.25}),
    exact("zip", {"X": "x", BLANK: None, OTHER: None}),
    band("big", {"up to 1000": lambda n: n <= 1_000, "1001+": lambda n: n > 1_000, BLANK: None}),
    band("big", {"1 to 5000": lambda n: 1 <= n <= 5_000, OTHER: None, BLANK: None}),
    band("quotient", {
        "under 0": lambda q: q < 0, "0 to 1": lambda q: 0 <= q <= 1,
        "over 1 to 1.6667": lambda q: 1 < q <= F("1.6667"),
        "over 1.6667": lambda q: q > F("1.6667"),
    }),
    points("interpolated", "quotient", "up to -1", "0.3333", "2", "each additional 0.7"),
    points("interpolated", "big", "up to 1", "5000", "1000000+"),
    points("interpolated", "age", "0", "14", "26", "each additional 3"),
    points("next higher", "big", "1000", "5000", "each additional 995000"),
    points("next higher", "quotient", "-1", "0.6667", "1", "each additional 0.25"),
    Key("layers", "age", {"1-13": (0, 13), "14-26": (13, 26), "27 and over": (26, inf)}),
    # These count units, and the first that is charged is the second.
    Key("layers", "age", {"2-5": (1, 5), "6+": (5, inf)}),
    Key("layers", "big", {
        "First $1,000": (0, 1_000), "next 2000": (1_000, 3_000), "Next 2,000": (3_000, 5_000),
        "over 5000": (5_000, inf),
    }),
    Key("layers", "f", {"over 0.5 to 2.9": (F(1, 2), F("2.9")), "0.005-0.5": (F(1, 200), F(1, 2))}),
    Key("layers", "positive quotient", {"up to 1": (0, 1), "over 1": (1, inf)}),
]  # fmt: skip
OVERLAPPING = band("n", {
    "0-5": lambda n: 0 <= n <= 5, "3+": lambda n: n >= 3, "under 2": lambda n: n < 2,
    "2": lambda n: n == 2,
})  # fmt: skip


def draw_keys(chance):
    """Keys that one table may have: beside layers, none is layers or interpolated."""
    while True:
        keys = chance.sample(KEYS, chance.choice([1, 1, 2, 2, 3]))
        blending = [key.match for key in keys if key.match in ("layers", "interpolated")]
        if "layers" not in blending or len(blending) == 1:
            return keys
