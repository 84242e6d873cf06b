"""A policy is quoted alike as a list of rows, and nested with shared values given only once."""

from collections import Counter

import rater

# Only the risk `one` has this input, so on a row of `two` it can only be for the rows inside.
EXTRA = ("input extra: integer in 1 .. 9 = 1", "coverage extras = 10 * extra")


def test_nested_or_flat(case, chance):
    manual = case.load([*case.statements, *case.added("one", *EXTRA)])
    can_nest, shown = "link" in case.book.columns, Counter()
    for policy in case.policies * 2:
        if not (rows := _with_known_risks(case, policy, chance)):
            continue
        nesting = Nesting(case, rows, chance, can_nest)
        flat = _outcome(manual, nesting.flat)
        assert _outcome(manual, nesting.top) == flat, (nesting.top, nesting.flat)
        if flat[0] == "rated":
            shown.update(nesting.moves)
    assert shown["to the top"] >= 20
    assert not can_nest or (shown["inside"] >= 3 and shown["to a parent"] >= 1)


def _with_known_risks(case, policy, chance):
    """The rows, each with its risk spelt plainly. There are none if one names no risk."""
    one, two = case.names["one"], case.names["two"]
    rows = [row | {"risk": (row["risk"] or one).strip().lower()} for row in policy]
    for row in rows:
        if row["risk"] == one:
            row["extra"] = chance.choice([2, 2, 3])
    return rows if all(row["risk"] in (one, two) for row in rows) else []


class Nesting:
    """One policy as `top`, and as `flat` in the same order. `moves` says what the nesting did."""

    def __init__(self, case, rows, chance, can_nest):
        self.names, self.chance, self.moves = case.names, chance, set()
        self.top, self.flat = {}, []
        inside = self._adopted(rows) if can_nest else {}
        records = [{name: row[name] for name in row if name != "risk"} for row in rows]
        for risk in dict.fromkeys(row["risk"] for row in rows):
            for n in (n for n, row in enumerate(rows) if row["risk"] == risk and n not in inside):
                children = [child for child in inside if inside[child] == n]
                self.top.setdefault(risk, []).append(records[n])
                self.flat += [rows[each] for each in (n, *children)]
                self._put_inside(records[n], [records[child] for child in children])
        for name in chance.sample([name for name in records[0] if name != "extra"], 6):
            self._lift(name, records, self.top, "to the top")
        if not inside:
            takers = [record for record in records if "extra" in record]
            self._lift("extra", takers, self.top, "to the top")

    def _adopted(self, rows):
        """Links most rows of `one` to a row of `two`, and gives the position of each's parent."""
        one, two, age = (self.names[role] for role in ("one", "two", "age"))
        parents = [n for n, row in enumerate(rows) if row["risk"] == two and row[age] is not None]
        inside = {}
        for n, row in enumerate(rows):
            if parents and row["risk"] == one and self.chance.random() < 0.8:
                inside[n] = self.chance.choice(parents)
                row["link"] = rows[inside[n]][age]
        return inside

    def _put_inside(self, parent, children):
        if children:
            self.moves.add("inside")
            parent[self.names["one"]] = children
            for child in children:
                del child["link"]
            self._lift("extra", children, parent, "to a parent")

    def _lift(self, name, records, holder, move):
        """Gives one row's value once, above them. The rows that differ keep their own."""
        values = [record.get(name) for record in records]
        # A blank would take the lifted value, and a parent must keep the id that is referred to.
        if not values or None in values or (name == self.names["age"] and "inside" in self.moves):
            return
        self.moves.add(move)
        holder[name] = self.chance.choice(values)
        for record in records:
            if record[name] == holder[name]:
                del record[name]


def _outcome(manual, policy):
    try:
        quote = manual.quote(policy)
    except (rater.Referred, rater.Invalid) as error:
        return (error.status,)
    rows = [(row.risk, row.premiums, row.total, row.charges, row.outputs) for row in quote.rows]
    return "rated", quote.total, quote.premiums, quote.amount_due, quote.outputs, rows
