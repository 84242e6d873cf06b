"""Random formulas, each with a function that works it out."""

import operator
from datetime import date
from fractions import Fraction as F
from math import prod

from generated import meaning as m
from generated.keys import BLANK, draw_keys
from generated.meaning import BAD, Term, require
from generated.tables import Table

COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "is": operator.eq, "is not": operator.ne,
}  # fmt: skip
INCREMENTS = {", 0": 1, ", 1": F(1, 10), ", 2": F(1, 100), ", 3": F(1, 1000)} | {
    f" to {text}": F(text) for text in ("5", "0.05", "0.3")
}
NUMBERS = {"0.5": F(1, 2), "-1.25": F(-5, 4), "3": 3, "$1,000": 1000, "15%": F(15, 100)}
# What follows a lookup, for each heading of a column.
SUFFIXES = {"value": "", "total": ".total", "Max Rate": ".max_rate"}
SUFFIXES |= {"25/50": '."25/50"', "100/300": '."100/300"'}
EVE = date(2023, 2, 28)  # of a leap day that does not come
DEFAULTS = {"n": 3, "f": 1, "flag": False, "day": date(2024, 2, 29), "mod": 1, "year": 1995}


def constant(text, value):
    return Term(text, lambda row: value)


def applied(text, function, *terms):
    """Of a form that needs all its parts."""
    return Term(text, lambda row: function(*(term.value(row) for term in terms)))


def chosen(test, then, otherwise):
    return Term(
        f"(if {test} then {then} else {otherwise})",
        lambda row: (then if test.value(row) else otherwise).value(row),
    )


def both(one, other):
    return Term(f"({one} and {other})", lambda row: one.value(row) and other.value(row))


class Formulas:
    """`names` has the manual's own name for each input, risk and function."""

    def __init__(self, chance, names):
        self.chance, self.pick, self.names = chance, chance.choice, names
        self.tables, self.steps = [], []
        self.aggregates = []  # the text of each that is the same for all of a policy's rows
        self.mod_is_the_policys = chance.random() < 0.7

    def cell(self, row, role):
        if role == "mod" and self.mod_is_the_policys:
            return row.policy.itself.once(role, self._policys_mod)
        require(row.inputs[role] is not BAD)
        return row.inputs[role]

    def _policys_mod(self, itself):
        values = {row.inputs["mod"] for row in itself.policy.of(None)} - {None}
        require(len(values) < 2 and BAD not in values)
        return values.pop() if values else None

    def input(self, role):
        def value(row):
            given = self.cell(row, role)
            if given is None and role == "age":  # its default is a formula
                return self.input("n").value(row) + 20
            require(given is not None or role in DEFAULTS)
            return DEFAULTS[role] if given is None else given

        return Term(self.names[role], value)

    def given(self, role):
        return Term(f"{self.names[role]} given", lambda row: self.cell(row, role) is not None)

    def key(self, key):
        by, n, f = key.by, self.input("n"), self.input("f")
        if BLANK in key.cells:
            return Term(self.names[by], lambda row: self.cell(row, by))
        if by == "quotient":
            return applied(f"{n} / 3", lambda n: F(n, 3), n)
        if by == "positive quotient":
            return applied(f"0.7 / {f}", lambda f: m.divided(F("0.7"), f), f)
        if by == "joined":
            code = self.input("code")
            suffix = chosen(self.input("flag"), constant('"07"', "07"), constant('"8"', "8"))
            return applied(f"join({code}, {suffix})", operator.add, code, suffix)
        if by == "big squared":
            big = self.input("big")
            return applied(f"{big} * {big}", operator.mul, big, big)
        return by if isinstance(by, Term) else self.input(by)

    def lookup(self, keys=None):
        keys = keys or draw_keys(self.chance)
        table = Table(self.names.fresh("table"), keys, self.chance)
        self.tables.append(table)
        terms, column = (
            [self.key(key) for key in keys],
            self.chance.randrange(len(table.columns)),
        )
        suffix = SUFFIXES[table.columns[column]]
        text = f"{table.name}[{', '.join(term.text for term in terms)}]{suffix}"
        return applied(text, lambda *values: table.figure(values, column), *terms)

    def rounded(self, term):
        how = self.pick(list(INCREMENTS))
        mode = self.pick(["", "half up", "half even", "up", "down"])
        return applied(
            f"round({term}{how}{mode and ', '}{mode})",
            lambda amount: m.rounded(amount, INCREMENTS[how], mode or "half up"),
            term,
        )

    def leaf(self):
        if self.steps and self.chance.random() < 0.3:
            return self.pick(self.steps)
        role = self.pick(["n", "x", "f", "x", "f", "mod", "age", *NUMBERS])
        return constant(role, NUMBERS[role]) if role in NUMBERS else self.input(role)

    def number(self, depth):
        if depth <= 0:
            return self.leaf()
        form = self.pick(
            [
                "+",
                "*",
                "*",
                "/",
                "round",
                "round",
                "if",
                "extreme",
                "call",
                "lookup",
                "rare",
                "rare",
                "aggregate",
            ]
        )
        if form in ("lookup", "aggregate"):
            return getattr(self, form)()
        a = self.number(depth - self.pick([1, 1, 2]))
        if form == "round":
            half = applied(f"{a} * 0.5", lambda a: F(a) / 2, a)  # for ties
            return self.rounded(self.pick([a, half]))
        if form == "call":
            return applied(f"{self.names['twice']}({a})", lambda a: 2 * a, a)
        if form == "rare":
            return self.rare(a)
        b = self.number(depth - self.pick([1, 2]))
        if form == "+":
            c = self.leaf()
            return applied(f"(-{a} + {b} - {c})", lambda a, b, c: b - a - c, a, b, c)
        if form == "*":
            return applied(f"({a} * {b})", operator.mul, a, b)
        if form == "if":
            return chosen(self.test(depth - 1), a, b)
        if form == "extreme":
            function, c = self.pick([min, max]), self.leaf()
            return applied(f"{function.__name__}({a}, {b}, {c})", function, a, b, c)
        if self.chance.random() < 0.5:
            text = self.pick(["3", "8", "100", "-0.7"])
            return applied(f"({a} / {text})", m.divided, a, constant(text, F(text)))
        return applied(f"({a} / {b})", m.divided, a, b)

    def rare(self, a):
        n, day, lim, big = map(self.input, ("n", "day", "lim", "big"))
        factors = [self.pick([self.input("f"), constant("1.005", F("1.005"))]) for _ in range(30)]
        status = self.pick(["refer", "invalid"])
        refusal = Term(
            f'{status} "n is {{{n}}}, {{{self.names["zip"]}}}"', lambda row: m.unpriced()
        )
        part, end = self.pick([0, 1]), date(2024, 1, 30)
        moved = applied(f"add_months({day}, {n})", m.add_months, day, n)
        later = applied(f"add_days({day}, {n} * 61)", lambda d, n: m.add_days(d, n * 61), day, n)
        start, stop = self.chance.sample([day, moved, later, constant("2023-02-28", EVE)], 2)
        return self.pick([
            applied(f"({a} + month({stop}) * 100 + day({stop}))",
                    lambda a, day: a + day.month * 100 + day.day, a, stop),
            applied(f"({a} + years_between({start}, {stop}))",
                    lambda a, *days: a + m.years_between(*days), a, start, stop),
            applied(f"({later} - {end} + {a})", lambda day, a: (day - end).days + a, later, a),
            chosen(applied(f"{n} is 7", lambda n: n == 7, n), refusal, a),
            applied(f"({a} * {' * '.join(map(format, factors))})", lambda *f: prod(f), a, *factors),
            chosen(self.given("big"), applied(f"{big} * {a}", operator.mul, big, a), n),
            applied(f"({a} + {['per_person', 'per_accident'][part]}({lim}) / 1000)",
                    lambda a, lim: a + F(lim[part] if type(lim) is tuple else lim, 1000), a, lim),
            applied(f"({a} + {lim} / 1000)", lambda a, lim: a + F(m.single(lim), 1000), a, lim),
            applied(f"({a} + year({moved}))", lambda a, day: a + day.year, a, moved),
            applied(f"(max({moved}, {end}) - {day} + {a})",
                    lambda moved, day, a: (max(moved, end) - day).days + a, moved, day, a),
            applied(f"({a} + months_between({day}, {end}))",
                    lambda a, day: a + m.months_between(day, end), a, day),
        ])  # fmt: skip

    def over_rows(self, text, risk, test, term, combine):
        def value(itself):
            return combine([term.value(row) for row in itself.policy.of(risk) if test.value(row)])

        self.aggregates.append(text)
        return Term(text, lambda row: row.policy.itself.once(value, value))

    def aggregate(self):
        outer, self.steps = self.steps, []  # a step belongs to one risk
        risk, function = self.pick(["one", "two", None]), self.pick(["count", "sum", "min", "max"])
        test = self.simple_test() if self.chance.random() < 0.4 else constant("", True)
        when = test.text and f" when {test}"
        if function == "count":
            risk = risk or "one"
            found = self.over_rows(f"count({self.names[risk]}{when})", risk, test, test, len)
        else:
            # A row is sure to exist only among all the rows.
            risk = risk if function == "sum" or self.chance.random() < 0.2 else None
            term = self.rounded(self.number(self.pick([0, 1])))
            text = f"{function}({term}{f' of {self.names[risk]}' if risk else ''}{when})"
            extreme = {"min": min, "max": max}.get(function)
            combine = (lambda v: extreme(v) if v else m.unpriced()) if extreme else sum
            found = self.over_rows(text, risk, test, term, combine)
        self.steps = outer
        return found

    def test(self, depth):
        if depth > 0 and self.chance.random() < 0.4:
            a, b = self.test(depth - 1), self.test(depth - 1)
            return self.pick([
                both(a, b),
                Term(f"({a} or {b})", lambda row: a.value(row) or b.value(row)),
                both(a, applied(f"not {b}", operator.not_, b)),
            ])  # fmt: skip
        if self.chance.random() < 0.4:
            a, word = self.number(depth), self.pick(list(COMPARISONS))
            b = self.pick(self.steps) if self.steps else constant("0.5", F(1, 2))
            return applied(f"{a} {word} {b}", COMPARISONS[word], a, b)
        if self.chance.random() < 0.1:
            flag = self.input("flag")
            return self.over_rows(f"any({flag})", None, constant("", True), flag, any)
        return self.simple_test()

    def simple_test(self):
        code, zip_, n, lim, day = map(self.input, ("code", "zip", "n", "lim", "day"))
        return self.pick([
            self.input("flag"),
            self.given(self.pick(["lim", "mod", "n"])),
            applied(f"{self.names['big']} not given", operator.not_, self.given("big")),
            applied(f'{code} is "A"', lambda code: code == "a", code),
            applied(f'{code} not in ("a", "b")', lambda code: code not in ("a", "b"), code),
            applied(f"{n} in -5 .. 5", lambda n: -5 <= n <= 5, n),
            applied(f"{n} not in (1, 2.5, -3)", lambda n: n not in (1, -3), n),
            both(self.given("lim"), applied(f"is_split({lim})", lambda x: type(x) is tuple, lim)),
            applied(f"{lim} is 25/50", lambda lim: lim == (25_000, 50_000), lim),
            applied(f"{day} < 2024-01-31", lambda day: day < date(2024, 1, 31), day),
            applied(f"{zip_} is 2134", lambda zip_: zip_ == "2134", zip_),
            applied(f"{zip_} is {code}", operator.eq, zip_, code),
        ])  # fmt: skip
