"""Manuals whose rows refer to one another, with outputs, charges and powers.

Each meaning simply goes through every row of the policy, for every row that asks.
"""

from decimal import Decimal, localcontext
from fractions import Fraction as F
from math import floor

import polars as pl

from generated.formulas import applied, both, chosen, constant
from generated.keys import LONG
from generated.manuals import LARGEST, Generator
from generated.meaning import Term, require

ALWAYS = constant("", True)
MOST_PAIRED = 1_000


def _real(function, *args):
    """To sixty places, so that a tie which is reached through a root is still one."""
    with localcontext(prec=120):
        value = function(*(Decimal(F(a).numerator) / F(a).denominator for a in args))
        require(abs(value) < 10**15)
        return F(value.quantize(Decimal("1e-60")))


def _power(base, exponent):
    require(base > 0 or (base == 0 and exponent >= 0) or (base < 0 and exponent % 1 == 0))
    return base**exponent if exponent else Decimal(1)


class ReferenceGenerator(Generator):
    taken_names = ("policy_total", "amount_due", "this")
    more_types = (("link", pl.Int64),)

    def __init__(self, seed, plain=False):
        self.scope, self.is_counted = None, False
        self.charges, self.outputs = {}, {}
        super().__init__(seed, plain)

    def _risk(self):
        self.scope = "two" if self.scope else "one"
        risk, two, age = super()._risk(), self.names["two"], self.names["age"]
        risk.lines.append(f"input link: optional key of {two}.{age}")
        risk.rules.append(Term("", self._linked))
        self._extras(risk, self.scope)
        return risk

    def _policy(self):
        self.scope = None
        policy = super()._policy()
        whole = Term("policy_total", self._policy_total)
        tax = self.rounded(applied("policy_total * 3.3%", lambda t: t * F("0.033"), whole))
        mean = self.average()
        policy.lines += [f"charge tax = {tax}", f"output mean = {mean}"]
        self.charges["policy"], self.outputs["policy"] = (
            {"tax": (ALWAYS, tax)},
            {"mean": (ALWAYS, mean)},
        )
        return policy

    def _extras(self, risk, scope):
        spelt = {"a": "a", "b": "b", LONG: LONG}
        other = self.read(self.input("code"))
        shown = {
            "figure": (self.test(0), self.rounded(self.reference())),
            "sort": (other[0], applied(other[1].text, spelt.get, other[1])),
            "since": self.read(self.input("day")),
            "holds": (ALWAYS, self.test(1)),
        }
        self.charges[scope] = {"levy": (self.simple_test(), self.rounded(self.reference()))}
        self.outputs[scope] = dict(self.chance.sample(list(shown.items()), 2))
        for word, results in (("charge", self.charges[scope]), ("output", self.outputs[scope])):
            for name, (test, value) in results.items():
                risk.lines.append(f"{word} {name}{test.text and f' when {test}'} = {value}")

    def link(self, rows):
        """Most rows refer to none, and few to one that is not there."""
        ages = [inputs["age"] for _, (risk, inputs) in rows if risk == "two"]
        for cells, (_, inputs) in rows:
            age = self.pick([*ages, None, None] * 8 + [99])
            cells["link"] = inputs["link"] = int(age) if type(age) in (F, int) else None

    def _linked(self, row):
        if (age := row.inputs["link"]) is None:
            return None
        found = [each for each in row.policy.of("two") if self.input("age").value(each) == age]
        require(len(found) == 1)
        return found[0]

    def aggregate(self):
        if not self.scope or self.is_counted or self.chance.random() < 0.2:
            was, self.is_counted = self.is_counted, True
            found = super().aggregate()
            self.is_counted = was
            return found
        return self.reference()

    def rare(self, a):
        x, f, n = map(self.input, "xfn")
        text, function, args = self.pick([
            (f"sqrt({f})", Decimal.sqrt, [f]),
            (f"exp({x})", Decimal.exp, [x]),
            (f"ln({f})", lambda f: require(f > 0) or f.ln(), [f]),
            (f"power({f}, {x})", _power, [f, x]),
            (f"power({x}, min({n}, 4))", lambda x, n: _power(x, min(n, 4)), [x, n]),
            (f"min(1, sqrt({f} / 2)) * {x}", lambda f, x: min(1, (f / 2).sqrt()) * x, [f, x]),
        ])  # fmt: skip
        real = self.rounded(applied(text, lambda *values: _real(function, *values), *args))
        bounded = applied(real.text, lambda v: require(abs(v) < 10**15) or v, real)
        return applied(f"({a} + {bounded})", lambda a, b: a + b, a, bounded)

    def of_other(self, make):
        """A formula of the row being counted, which has not this risk's steps."""
        outer, self.steps, was, self.is_counted = self.steps, [], self.is_counted, True
        term = make()
        self.steps, self.is_counted = outer, was
        return Term(term.text, lambda row: row.once(term, term.value))

    def maybe(self):
        return self.of_other(self.simple_test) if self.chance.random() < 0.4 else ALWAYS

    def condition(self, risk, paired=False):
        """Its text, and a function from a row to the rows that it takes."""
        before, after = self.maybe(), self.maybe()
        pairs = [("code", "code"), ("flag", "flag"), ("zip", "code"), ("n", "x"), ("lim", "lim")]
        keys = self.chance.sample(
            [*pairs, ("day", "day")], self.pick([0, 1] if paired else [1, 1, 2])
        )
        keys = [(self.of_other(lambda r=r: self.input(r)), self.input(own)) for r, own in keys]
        parts = [before.text, *(f"{theirs} is this.{ours}" for theirs, ours in keys), after.text]
        x, f = self.input("x"), self.input("f")
        if paired and not keys:
            before, after = both(before, after), ALWAYS

        def groups(itself):
            found = {}
            for row in itself.policy.of(risk):
                if before.value(row):
                    found.setdefault(tuple(key.value(row) for key, _ in keys), []).append(row)
            return found

        def taken(row):
            own = tuple(key.value(row) for _, key in keys)
            rows = row.policy.itself.once(groups, groups).get(own, [])
            require(not paired or len(rows) <= MOST_PAIRED)
            return [r for r in rows if after.value(r) and (not paired or x.value(r) < f.value(row))]

        return " and ".join(filter(None, [*parts, paired and f"{x} < this.{f}"])), taken

    def reference(self):
        form = self.pick([self.joined, self.joined, self.rank, self.rank, self.share, self.member])
        term = form()
        return Term(term.text, lambda row: row.once(term, term.value))

    def joined(self):
        risk, paired = self.pick(["one", "two"]), self.chance.random() < 0.3
        (text, taken), name = self.condition(risk, paired), self.names[risk]
        term = self.of_other(lambda: self.rounded(self.number(self.pick([0, 1]))))
        function = self.pick([sum, sum, min, max])
        reduced = Term(
            f"{function.__name__}({term} of {name} when {text})",
            lambda row: function([term.value(each) for each in taken(row)]),
        )
        count = Term(f"count({name} when {text})", lambda row: len(taken(row)))
        some = applied(f"{count} > 0", lambda n: n > 0, count)
        return self.pick([count, reduced if function is sum else chosen(some, reduced, count)])

    def rank(self):
        scope, wide = self.scope, self.input("big")
        squared = applied(f"{wide} * {wide} * {wide}", lambda big: big**3, wide)
        keys = self.chance.sample([*map(self.input, ("n", "x", "flag", "day")), squared], 2)
        keys = [
            (self.of_other(lambda k=k: k), self.pick([1, -1])) for k in keys[: self.pick([1, 2])]
        ]
        text, taken = self.condition(scope, self.chance.random() < 0.2)
        if self.chance.random() < 0.4:
            text, taken = "", lambda row: row.policy.of(scope)

        def place(row):
            values = ((key.value(row), sign) for key, sign in keys)
            return [
                s * (v.toordinal() if hasattr(v, "day") else v) for v, s in values
            ], row.position

        def value(row):
            own = row.once(place, place)
            others = [each.once(place, place) for each in taken(row) if each is not row]
            row.policy.has_ties |= any(other[0] == own[0] for other in others)
            return 1 + sum(other < own for other in others)

        by = ", ".join(f"{key}{' descending' * (sign < 0)}" for key, sign in keys)
        return Term(f"rank({self.names[scope]} by {by}{text and f' when {text}'})", value)

    def share(self):
        scope, weight, places = self.scope, self.input("f"), self.pick([0, 2])
        n = self.input("n")
        amount = self.over_rows(f"sum({n} * 7)", None, ALWAYS, applied("", lambda n: 7 * n, n), sum)

        def parts(itself):
            rows, units = itself.policy.of(scope), abs(amount.value(itself)) * 10**places
            weights = sum(weight.value(row) for row in rows)
            require(weights or not units)
            exact = {row: units * F(weight.value(row)) / (weights or 1) for row in rows}
            lucky = sorted(rows, key=lambda row: -(exact[row] % 1))
            lucky = set(lucky[: int(units - sum(map(floor, exact.values())))])
            losing = {exact[row] % 1 for row in rows if row not in lucky}
            itself.policy.has_ties |= any(exact[row] % 1 in losing for row in lucky)
            unit = F(-1 if amount.value(itself) < 0 else 1, 10**places)
            return {row: (floor(exact[row]) + (row in lucky)) * unit for row in rows}

        return Term(
            f"share({amount}, {weight}, {places})",
            lambda row: row.policy.itself.once(parts, parts)[row],
        )

    def read(self, term):
        """Whether there is some other row, and the input's value there."""
        text, find = "link", self._linked
        if self.chance.random() < 0.5:
            risk = self.pick(["one", "two"])
            condition, taken = self.condition(risk)
            text = f"the({self.names[risk]} when {condition})"

            def find(row):
                require(len(rows := taken(row)) < 2)
                return rows[0] if rows else None

        def is_there(row):
            return (row.inputs["link"] if text == "link" else find(row)) is not None

        return Term(f"{text} given", is_there), Term(
            f"{text}.{term}", lambda r: term.value(find(r))
        )

    def member(self):
        return chosen(*self.read(self.input(self.pick("nxf"))), constant("3", 3))

    def average(self):
        x = self.input("x")
        mean = self.over_rows(f"average({x})", None, ALWAYS, x, lambda v: F(sum(v)) / len(v))
        return self.rounded(mean)

    def _policy_total(self, itself):
        return sum(self._total(row) for row in (*itself.policy.of(None), itself))

    def _results(self, row):
        amounts = self._amounts(row)
        charges = {n: v.value(row) for n, (t, v) in self.charges[row.risk].items() if t.value(row)}
        due = amounts["total"] + sum(charges.values())
        require(all(abs(each) < LARGEST for each in (due, *charges.values())))
        shown = {} if row.risk == "policy" else self.outputs[row.risk] | self.outputs["policy"]
        outputs = {name: v.value(row) for name, (t, v) in shown.items() if t.value(row)}
        require(all(abs(v) < LARGEST for v in outputs.values() if type(v) in (F, int)))
        return amounts | charges | {"amount_due": due} | outputs
