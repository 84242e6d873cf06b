"""Random manuals in two layers, and what each policy should cost under them."""

import csv
import io
import random
import re
from fractions import Fraction as F

import openpyxl

from generated import meaning as m
from generated.formulas import NUMBERS, Formulas, applied, chosen, constant
from generated.keys import KEYS, LONG, OTHER, band, exact
from generated.meaning import Policy, Term, Unpriced, require

INPUTS = {
    "code": f'code in (a, "b", "{LONG}")',
    "zip": "optional code",
    "n": "integer in -20 .. 20 = 3",
    "age": "integer in 0 .. 120 = {n} + 20",
    "year": "integer in 1900 .. = 1995",
    "big": "optional integer",
    "x": "decimal(2) in -5 .. 5",
    "f": "decimal(3) in 0 .. 3 = 1",
    "lim": "optional limit",
    "flag": "yes_no = no",
    "day": "date = 2024-02-29",
    "mod": "decimal(2) in 0.5 .. 1.5 = 1",
}
# Those of the language's functions, and those that a program might give its own columns.
AWKWARD_NAMES = [
    "year", "min", "max", "sum", "count", "any", "is_split", "per_person", "per_accident",
    "add_months", "months_between", "kind", "row", "head", "good", "weight", "value", "at", "id",
    "day", "renewal", "literal", "len", "index", "name", "status", "reason", "old", "new", "change",
    "premium", "rank", "share", "charge", "output", "this", "power", "policy_total", "amount_due",
    "title", "the", "average", "month", "exp", "ln", "sqrt", "rounded", "until", "list", "layers",
    "first", "sheet", "by", "descending",
]  # fmt: skip
LARGEST = 10**14  # with three places


class Names(dict):
    def __init__(self, chance, taken, plain):
        names = [name for name in AWKWARD_NAMES if name not in taken]
        self.free = {kind: chance.sample(names, 30) for kind in ("value", "table", "risk")}
        self.made, self.plain = 0, plain
        self |= {role: self.fresh("value") for role in INPUTS}
        self |= {risk: self.fresh("risk") for risk in ("one", "two")} | {"twice": "twice"}

    def fresh(self, kind):
        self.made += 1
        if self.plain or not self.free[kind]:
            return f"{kind}{self.made}"
        return self.free[kind].pop()


class Risk:
    def __init__(self):
        self.lines, self.layer = [], []
        self.steps, self.rules, self.coverages = {}, [], {}


class Generator(Formulas):
    taken_names, more_types = (), ()

    def __init__(self, seed, plain=False):
        chance = random.Random(seed)
        super().__init__(chance, Names(chance, self.taken_names, plain))
        self.coverages = [self.names.fresh("value") for _ in range(5)]
        self.multipliers = {self.coverages[0]: F(3, 2), self.coverages[1]: F(-1, 4)}
        self.risks = {risk: self._risk() for risk in ("one", "two")}
        self.risks["policy"] = self._policy()
        self.sheets = {}  # of rates.xlsx
        self.declared_tables = []  # each as its statement, the table, and its first edition's rows
        self.files = self._files()

    def _risk(self):
        risk, self.steps = Risk(), []
        own = [role for role in INPUTS if role != "mod" or not self.mod_is_the_policys]
        for role in own:
            risk.lines.append(f"input {self.names[role]}: {INPUTS[role].format(**self.names)}")
            risk.rules.append(self.input(role) if role in ("code", "x") else self.given(role))
        for _ in range(3):
            self._step(risk, self.names.fresh("value"))
        if self.chance.random() < 0.3:
            x, test = self.input("x"), self.test(0)
            risk.lines.append(f'rule odd: invalid "x is {{{x}}}" when {x} is 0.25 and {test}')
            risk.rules.append(
                Term("", lambda row: require(not (x.value(row) == 0.25 and test.value(row))))
            )
        risk.lines.append('rule never: refer "withdrawn" when yes')
        risk.layer.append("remove never")
        for name in self.chance.sample(self.coverages, 3):
            self._coverage(risk, name, self.number(3))
        return risk

    def _step(self, risk, name):
        term = self.number(2)
        risk.lines.append(f"define {name} = {term}")
        # Else a table or an override that no coverage comes to use would be an error.
        risk.lines.append(f'rule uses_{name}: refer "never" when no and {name} > 0')
        if self.chance.random() < 0.3:
            risk.layer.append(f"override define {name} = inherited * 2 - 1")
            term = applied("", lambda value: value * 2 - 1, term)
        self.steps.append(Term(name, lambda row: row.once(name, term.value)))

    def _coverage(self, risk, name, amount):
        bought = self.test(1) if self.chance.random() < 0.7 else constant("", True)
        multiplier = self.multipliers.get(name, F(9, 10))
        if self.chance.random() < 0.3:
            amount = applied(f"loaded({amount})", lambda a: a * multiplier, amount)
        amount = self.rounded(amount)
        risk.lines.append(f"coverage {name}{bought.text and f' when {bought}'} = {amount}")
        if self.chance.random() < 0.2:
            risk.layer.append(f"override coverage {name} = inherited - 1.5")
            amount = applied("", lambda a: a - F(3, 2), amount)
        risk.coverages[name] = bought, amount
        # A coverage's name is its amount in later formulas.
        self.steps.append(Term(name, lambda row: self._amount(row, name) or 0))

    def _policy(self):
        policy, self.steps = Risk(), []
        if self.mod_is_the_policys:
            policy.lines.append(f"input {self.names['mod']}: {INPUTS['mod']}")
            policy.rules.append(self.given("mod"))
        always = constant("", True)
        total = self.over_rows("sum(total)", None, always, Term("total", self._total), sum)
        short = applied(f"150 - {total}", lambda total: 150 - total, total)
        credit = self.rounded(applied(f"-{total} * 110% - 5", lambda t: -t * F(11, 10) - 5, total))
        charges = {
            "fee": (always, constant("25", 25)),
            "least": (applied(f"{total} < 150", lambda total: total < 150, total), short),
            "credit": (always, credit),
            "other": (always, self.rounded(self.aggregate())),
        }
        for name in self.chance.sample(list(charges), self.pick([0, 1, 2, 2])):
            bought, amount = policy.coverages[name] = charges[name]
            policy.lines.append(f"coverage {name}{bought.text and f' when {bought}'} = {amount}")
        return policy

    def _files(self):
        """The rule file and the tables' files, by name."""
        files = {}
        multipliers = [f"| {name} | {float(m)} |" for name, m in self.multipliers.items()]
        first = [
            "edition 1",
            "define twice(max) = max + max",
            "define loaded(amount) = amount * load[coverage]",
            "\n".join(["table load[coverage]\n| coverage | by |", *multipliers, "| * | 0.9 |"]),
        ]
        second = ["edition 2 extends 1"]

        def cells(table, rows, file):
            rows = table.cells(rows)
            if self.chance.random() < 0.7:
                return "".join(f"\n| {' | '.join(row)} |" for row in rows)
            if self.chance.random() < 0.3:
                self.sheets[title := f"Page {len(self.sheets) + 1}"] = rows
                return f' from "rates.xlsx" sheet "{title}"'
            csv.writer(text := io.StringIO()).writerows(rows)
            files[file] = text.getvalue()
            return f' from "{file}"'

        written = " ".join(line for risk in self.risks.values() for line in risk.lines)
        for table in (each for each in self.tables if re.search(rf"\b{each.name}\[", written)):
            first.append(table.declaration() + cells(table, table.rows, f"{table.name}.csv"))
            self.declared_tables.append((first[-1], table, dict(table.rows)))
            if self.chance.random() < 0.2:
                rows = cells(table, table.amend(), f"{table.name}-2.csv")
                second.append(f"override rows of {table.name}{rows}")
        for role, risk in self.risks.items():
            opening = "policy {" if role == "policy" else f"risk {self.names[role]} {{"
            first.append(
                "\n".join([f"default {opening}" if role == "one" else opening, *risk.lines, "}"])
            )
            second.append("\n".join([opening, *risk.layer, "}"]))
        first.append(
            f"risk {self.names['one']} {{ coverage finest when no = round(loaded(1), 3) }}"
        )
        return files | {"rules.rater": "\n".join([*first, *second])}

    def write(self, folder, rules=None):
        folder.mkdir(exist_ok=True)
        for name, text in (self.files | ({"rules.rater": rules} if rules else {})).items():
            (folder / name).write_text(text, "utf-8", newline="")
        if self.sheets:
            self._workbook().save(folder / "rates.xlsx")
        return folder

    def _workbook(self):
        workbook = openpyxl.Workbook()
        for title, rows in self.sheets.items():
            sheet = workbook.create_sheet(title)
            for row in [[title], [], *rows]:
                sheet.append([float(c) if re.fullmatch(r"-?\d+(\.\d+)?", c) else c for c in row])
        return workbook

    def _amount(self, row, name):
        """None if it is not bought."""

        def work(row):
            bought, amount = self.risks[row.risk].coverages[name]
            if not bought.value(row):
                return None
            require(abs(value := amount.value(row)) < LARGEST)
            return value

        return row.once(("coverage", name), work)

    def _amounts(self, row):
        require(row.risk)
        for rule in self.risks[row.risk].rules:
            rule.value(row)
        amounts = {name: self._amount(row, name) for name in self.risks[row.risk].coverages}
        amounts = {name: amount for name, amount in amounts.items() if amount is not None}
        require(abs(total := sum(amounts.values())) < LARGEST)
        return amounts | {"total": total}

    def _total(self, row):
        return self._amounts(row)["total"]

    def _results(self, row):
        return self._amounts(row)

    def link(self, rows):
        """Adds to a policy's rows the cells by which they refer to one another."""

    def premiums(self, rows):
        """For each (risk, inputs) of one policy: its amounts by column, or None if unrated."""
        return self._premiums(Policy(rows))

    def has_ties(self, rows):
        """Whether the order of one policy's rows settles a tie in a rank or a share."""
        self._premiums(policy := Policy(rows))
        return policy.has_ties

    def _premiums(self, policy):
        found = []
        for row in (*policy.rows, policy.itself):
            try:
                found.append(self._results(row))
            except Unpriced:
                found.append(None)
        if (charges := found.pop()) is None:
            return [None] * len(policy.rows)
        if found[0]:
            found[0] |= {name: found[0].get(name, 0) + own for name, own in charges.items()}
        return found


class LookupGenerator(Generator):
    """Formulas that end in small tables, which a kernel works out beforehand."""

    def leaf(self):
        if self.chance.random() < 0.2:
            return constant(*self.pick(list(NUMBERS.items())))
        small = [key for key in KEYS if not key.blends]
        n, letters = self.input("n"), {"a": "a", "b": "b"}
        a, b = constant('"a"', "a"), constant('"b"', "b")
        if self.chance.random() < 0.2:
            inner = self.lookup([self.pick(small)])
            whole = applied(f"round({inner}, 0)", lambda v: m.rounded(v, 1, "half up"), inner)
            return self.lookup([exact(whole, {"1": 1, "2": 2, OTHER: None})])
        worked_out = [
            exact(chosen(self.input("flag"), a, b), letters),
            exact(b, letters),
            exact(applied(f"({n} + 20)", lambda n: n + 20, n), {"0": 0, "25": 25, OTHER: None}),
            band(
                applied(f"max({n}, 0)", lambda n: max(n, 0), n),
                {"0": lambda n: n == 0, "1-20": lambda n: n > 0},
            ),
        ]
        return self.lookup([self.pick(small + worked_out * 3)])
