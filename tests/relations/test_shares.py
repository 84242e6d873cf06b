"""The parts of a shared amount add up to it, and each is within one unit of its exact share."""

from fractions import Fraction as F

from relations.cases import results

AMOUNTS = ["100", "-7", "sum({n} * 7 + 1)", "round(sum(total), 0)", "sum({year}) * 1000003"]
WEIGHTS = ["1", "{f} + 0.001", "{age} + 1", "{year} * {year} * {year}", "max(round(total, 2), 1)"]


def test_parts_add_up(case, chance):
    shares, statements = {}, list(case.statements)
    for n, amount in enumerate(AMOUNTS):
        role, places = ("one", "two")[n % 2], chance.choice([0, 1, 2, 3])
        weight = chance.choice(WEIGHTS).format(**case.names)
        statements += case.added("policy", f"output whole{n} = {amount.format(**case.names)}")
        part = f"output part{n} = share({amount.format(**case.names)}, {weight}, {places})"
        statements += case.added(role, part, f"output weight{n} = {weight}")
        shares[n] = F(1, 10**places)
    rated = iter(results(case.load(statements), case.book))

    uneven = 0
    for policy in case.policies:
        rows = [next(rated) for _ in policy]
        if all("total" in row for row in rows):
            uneven += sum(_check(rows, n, unit) for n, unit in shares.items())
    assert uneven >= 5, "too few amounts left a remainder to show anything"


def _check(rows, n, unit):
    """Checks one share of one policy, and tells whether it left a remainder to hand out."""
    if not (rows := [row for row in rows if f"weight{n}" in row]):
        return False
    whole, weights = rows[0][f"whole{n}"], sum(row[f"weight{n}"] for row in rows)
    parts = [F(row[f"part{n}"]) for row in rows]
    exact = [F(whole) * F(row[f"weight{n}"]) / F(weights) for row in rows]
    assert sum(parts) == whole, rows
    for part, due in zip(parts, exact, strict=True):
        assert part % unit == 0 and abs(part - due) < unit, rows
    return parts != exact
