"""Books for a generated manual, with what each row should come to."""

from datetime import date
from fractions import Fraction as F

import polars as pl

from generated.keys import LONG
from generated.meaning import BAD


def _numbers(*values):
    return {value: F(str(value)) for value in values}


# For each input: its everyday cells, then those that first appear far down a book.
CELLS = {
    "code": (
        {"a": "a", "B": "b", LONG.title(): LONG},
        {" A ": "a", LONG.replace(" ", "_"): LONG, LONG[:-1] + "z": BAD, None: None},
    ),
    "zip": (
        {"02134": "2134", "x": "x", "10001": "10001", "far away place name": "far"},
        {"2134.0": "2134", "99999": "99999", "A": "a", "Far_Away_Place_Name": "far", None: None},
    ),
    "n": (_numbers(*range(-20, 21), 0, 1, 2, 3, 5) | {None: None}, {21: BAD}),
    "age": (
        _numbers(0, 1, 2, 5, 6, 13, 14, 22, 23, 26, 27, 30, 64, 65, 70) | {None: None},
        {-1: BAD},
    ),
    "year": (_numbers("1975", "1989", "1990", "1999", "2000"), {"2,010": 2010, "MCMXC": BAD}),
    "big": (
        _numbers(0, 1, 1_000, 5_000, 5_001, 10**6, 10**6 + 1),
        _numbers(-(10**11), 10**12 - 1) | {10**12: BAD, None: None},
    ),
    "x": (
        _numbers("0.5", "-0.5", "2.50", "-2.5", "0.05", "0.25", "1", "0", "-4.99", "4.99"),
        {"$1.50": F(3, 2), "(2.00)": -2, "25%": F(1, 4), "5": 5, "1.005": BAD, None: None},
    ),
    "f": (
        _numbers(0.005, 0.5, 1.125, 1.005, 2.9, 0.7) | {None: None},
        {1.1 + 0.05: F("1.15"), 0.0: 0, 2.999: F("2.999"), 3.001: BAD, 0.1234: BAD},
    ),
    "lim": (
        {"25/50": (25_000, 50_000), "100k": 100_000, "5000": 5_000, "1M": 10**6},
        {"25,000/50,000": (25_000, 50_000), "100/300/50": (100_000, 300_000, 50_000), "?": BAD},
    ),
    "flag": ({True: True, False: False, None: None}, {True: True}),
    "day": (
        {day: date.fromisoformat(day) for day in ("2024-01-31", "2000-02-29", "1900-02-28")},
        {"1 Mar 2023": date(2023, 3, 1), "2299-12-31": date(2299, 12, 31), "2024-02-30": BAD},
    ),
    "mod": ({None: None}, _numbers("0.9", "1.10") | {"2": BAD}),
}
TYPES = dict.fromkeys(CELLS, pl.String) | dict.fromkeys(("n", "age", "big"), pl.Int64)
TYPES |= {"f": pl.Float64, "flag": pl.Boolean}
PADDING = ["{}", " {}", "{}\t", "{}\u202f", "\u2009{}\u3000", "\xa0{}", "\ufeff{}\u200b"]


class Books:
    """Draws a stock of policies, most of which the manual prices, and lays books out from them."""

    def __init__(self, generator, policies=120):
        self.generator, self.chance = generator, generator.chance
        self.early = [self._policy(0, priced=True) for _ in range(policies // 3)]
        self.late = [self._policy(0.06, priced=n % 3 > 0) for n in range(policies * 2 // 3)]

    def _row(self, oddity):
        chance, names = self.chance, self.generator.names
        spelt = {names["one"]: "one", names["two"]: "two", None: "one"}
        if chance.random() < oddity:
            spelt = {names["two"].upper(): "two", f" {names['one']}": "one", "neither": None}
        cells, inputs = {"risk": chance.choice(list(spelt))}, {}
        for role, (everyday, odd) in CELLS.items():
            options = odd if chance.random() < oddity else everyday
            cells[names[role]], inputs[role] = chance.choice(list(options.items()))
        return cells, (spelt[cells["risk"]], inputs)

    def _policy(self, oddity, priced):
        """Each row's cells, its risk and values, and its expected amounts."""
        for _ in range(20):
            rows = [self._row(oddity) for _ in range(self.chance.choice([1, 1, 2, 3, 5]))]
            self.generator.link(rows)
            if all(row[2] for row in self._priced(rows)) or not priced:
                break
        return self._priced(rows)

    def _priced(self, rows):
        amounts = self.generator.premiums([values for _, values in rows])
        return [(*row, own) for row, own in zip(rows, amounts, strict=True)]

    def short(self):
        """Each policy of the stock once."""
        return self._laid_out([*self.early, *self.late], scatter=False)

    def long(self, rows):
        """New spellings, failures, odd ids and a policy longer than a block all come late."""
        chance, policies, length = self.chance, [], 0
        turn = chance.randrange(1_100, rows * 3 // 4)
        while length < rows:
            stock = self.late if length > turn and chance.random() < 0.1 else self.early
            policies.append(chance.choice(stock))
            length += len(policies[-1])
        fleet = [row[:2] for row in chance.choice(self.early)] * 1_100
        fleet = fleet[:1_100] + [row[:2] for row in chance.choice(self.late)]
        policies.insert(-20, self._priced(fleet))
        return self._laid_out(policies, scatter=chance.random() < 0.4)

    def _laid_out(self, policies, scatter):
        chance = self.chance
        spell = chance.choice([int, str, "a long policy number {}".format, "P{:06}".format])
        numbers = list(range(1, len(policies) + 1))
        if chance.random() < 0.5:
            chance.shuffle(numbers)
        odd_ids, placed = spell is not int and chance.random() < 0.5, []
        for position, (number, policy) in enumerate(zip(numbers, policies, strict=True)):
            place, late = position, position > len(policies) * 3 // 4
            for cells, _, amounts in policy:
                key = spell(number)
                if late and len(policy) == 1 and chance.random() < 0.2:
                    key = chance.choice([None, "N/A", "NA", ".", "-"]) if odd_ids else None
                elif late and odd_ids:
                    key = chance.choice(PADDING).format(key)
                placed.append((place, cells | {"policy_id": key}, amounts))
                # A policy's rows keep their order, so its own charges stay on the same row.
                place += chance.randrange(len(policies) // 3) if scatter and len(policy) < 9 else 0
        placed.sort(key=lambda row: row[0])
        book = self.frame([row[1] for row in placed], pl.Int64 if spell is int else pl.String)
        return book, [row[2] for row in placed]

    def frame(self, rows, id_type):
        """A book of these rows of cells, each of which has its `policy_id`."""
        schema = {self.generator.names[role]: dtype for role, dtype in TYPES.items()}
        schema |= {"risk": pl.String, "policy_id": id_type} | dict(self.generator.more_types)
        return pl.DataFrame(rows, schema)
