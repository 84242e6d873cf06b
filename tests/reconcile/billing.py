"""Two manuals, each with a billing system in plain arithmetic that can make any of many mistakes.

Run this file to make each mistake in turn, and see what is named:

python tests/reconcile/billing.py POLICIES [WORDS OF SOME MISTAKES' NAMES]
"""

import random
import sys
import tempfile
import time
from datetime import date, timedelta
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, ROUND_UP
from decimal import Decimal as D
from pathlib import Path

import polars as pl

import rater


def rounded(amount, places, mode=ROUND_HALF_UP):
    return D(amount).quantize(D(1).scaleb(-places), mode)


# Pet insurance: several pets on a policy, premiums in cents, a minimum premium and a fee.
PETS = """
edition 2024 effective 2024-01-01
table base[species]
  | species | accident | illness |
  | dog     | 110      | 290     |
  | cat     | 70       | 160     |
  | rabbit  | 45       | 95      |
table age_factor[age: band]
  | age  | factor |
  | 0-1  | 0.95   |
  | 2-5  | 1.05   |
  | 6-8  | 1.35   |
  | 9+   | 1.90   |
table area_factor[area]
  | area | factor |
  | A    | 0.87   |
  | B    | 1.02   |
  | C    | 1.13   |
  | D    | 1.31   |
table deductible_factor[deductible]
  | deductible | factor |
  | 100        | 1.15   |
  | 250        | 0.98   |
  | 500        | 0.81   |
define expense_load = 1.20
risk pet {
  input species: key of base
  input born: date
  input deductible: key of deductible_factor = 250
  input neutered: yes_no = no
  input chipped: yes_no = no
  input wellness_plan: yes_no = no
  define age = years_between(born, effective)
  define neuter_credit = if neutered then 0.93 else 1
  define multi_pet = if count(pet) > 1 then 0.9 else 1
  define chip_credit = if chipped then 0.96 else 1
  coverage accident =
    round(base[species].accident * area_factor[area] * chip_credit * multi_pet * expense_load, 2)
  coverage illness = round(base[species].illness * age_factor[age] * area_factor[area]
    * deductible_factor[deductible] * neuter_credit * multi_pet * expense_load, 2)
  coverage wellness when wellness_plan = 85
}
policy {
  input effective: date
  input area: key of area_factor
  coverage minimum_premium when sum(total) < 260 = 260 - sum(total)
  coverage policy_fee = 24
}

edition 2025 effective 2025-01-01 extends 2024
override rows of base
  | species | accident | illness |
  | dog     | 118      | 312     |
  | cat     | 73       | 171     |
override rows of area_factor
  | area | factor |
  | C    | 1.17   |
  | D    | 1.36   |
override define expense_load = 1.25
"""


def pet_policies(count, seed=1):
    draw = random.Random(seed)
    for number in range(count):
        effective = date(2025, 1, 1) + timedelta(draw.randrange(365))
        days = draw.choice([365, 365, 365, draw.randrange(40, 360)])
        policy = {
            "policy_id": f"P{number}",
            "effective": effective,
            "expires": effective + timedelta(days),
            "area": draw.choice("ABCD"),
            "agent": draw.choice(["north", "south", "east", "west", "online"]),
            "business": draw.choice(["new", "renewal"]),
        }
        yield [
            policy
            | {
                "species": draw.choice(["dog", "dog", "cat", "rabbit"]),
                "born": effective - timedelta(draw.randrange(60, 4500)),
                "deductible": draw.choice([100, 250, 500]),
                "neutered": draw.random() < 0.6,
                "chipped": draw.random() < 0.4,
                "wellness_plan": draw.random() < 0.3,
            }
            for _ in range(draw.choice([1, 1, 1, 2, 3]))
        ]


def bill_pet(pet, pets, wrong):
    """Return one pet's premiums by coverage."""
    is_old = "old edition" in wrong or ("renewals on old" in wrong and pet["business"] == "renewal")
    base = {"dog": (118, 312), "cat": (73, 171), "rabbit": (45, 95)}
    if is_old or "old base" in wrong:
        base |= {"dog": (110, 290), "cat": (70, 160)}
    areas = {"A": "0.87", "B": "1.02", "C": "1.17", "D": "1.36"}
    if (
        is_old
        or "old areas" in wrong
        or ("old areas in March" in wrong and pet["effective"].month == 3)
    ):
        areas |= {"C": "1.13", "D": "1.31"}
    load = D("1.20" if is_old or "old load" in wrong else "1.25")
    start, born = pet["effective"], pet["born"]
    age = start.year - born.year
    if "calendar age" not in wrong:
        age -= (start.month, start.day) < (born.month, born.day)
    age += "a year older" in wrong
    band = sum(age > edge if "band edges" in wrong else age >= edge for edge in (2, 6, 9))
    age_factor = D(1 if "no age factor" in wrong else ["0.95", "1.05", "1.35", "1.90"][band])
    area = D(
        areas[
            dict(zip("ABCD", "BCDD", strict=True))[pet["area"]]
            if "next area" in wrong
            else pet["area"]
        ]
    )
    deductible = 250 if "default deductible" in wrong else pet["deductible"]
    deductible = D({100: "1.15", 250: "0.98", 500: "0.81"}[deductible])
    is_lost = "neutering lost" in wrong or ("lost online" in wrong and pet["agent"] == "online")
    neuter = D("0.93") if pet["neutered"] and not is_lost else D(1)
    multi = D("0.9") if len(pets) > 1 + ("multi from three" in wrong) else D(1)
    multi **= 2 if "multi twice" in wrong else 1
    chip = D("0.96") if pet["chipped"] else D(1)
    accident, illness = base[(pets[0] if "first pet's species" in wrong else pet)["species"]]
    if "wrong column" in wrong:
        accident = illness
    credits = [neuter + multi - 1] if "credits added" in wrong else [neuter, multi]
    accident_credits = [chip + multi - 1] if "credits added" in wrong else [chip, multi]
    if "chip on illness" in wrong:
        credits.append(chip)

    def premium(amount, *factors):
        for factor in factors:
            amount = rounded(amount * factor, 2) if "round each step" in wrong else amount * factor
        mode = ROUND_DOWN if "truncated" in wrong else ROUND_HALF_UP
        return rounded(amount, 0 if "whole dollars" in wrong else 2, mode)

    has_wellness = pet["wellness_plan"] and "no wellness" not in wrong
    return {
        "accident": premium(
            D(accident), 1 if "no area on accident" in wrong else area, *accident_credits, load
        ),
        "illness": premium(D(illness), age_factor, area, deductible, *credits, load),
        "wellness": D(85 * has_wellness) * (multi if "multi on wellness" in wrong else 1),
    }


def bill_pets(pets, wrong):
    """Return each pet's premiums by coverage. The first has the policy's own."""
    rows = [bill_pet(pet, pets, wrong) for pet in pets]
    totals = [sum(row.values()) for row in rows]
    fee = 24 * (len(pets) if "fee for each pet" in wrong else 1)
    fee *= 0 if "no fee" in wrong else 2 if "fee twice" in wrong else 1
    least = 0 if "no minimum" in wrong else 300 if "other minimum" in wrong else 260
    least -= fee if "fee in minimum" in wrong else 0
    parts = totals if "minimum for each pet" in wrong else [sum(totals)]
    rows[0] |= {
        "minimum_premium": sum(max(least - part, D(0)) for part in parts),
        "policy_fee": D(fee),
    }
    share = D((pets[0]["expires"] - pets[0]["effective"]).days) / 365
    if "short terms" in wrong:
        rows = [{name: rounded(each * share, 2) for name, each in row.items()} for row in rows]
    return rows


# Each mistake, with the kind and the subject that name it, and any conditions.
PET_MISTAKES = {
    "old edition": ("edition", "2024"),
    "renewals on old": ("edition", "2024", {"business": "renewal"}),
    "old base": ("stale", "base"),
    "old areas": ("stale", "area_factor"),
    "old areas in March": ("stale", "area_factor", {"effective"}),
    "old load": ("stale", "expense_load"),
    "no age factor": ("omitted", "age_factor"),
    "no area on accident": ("omitted", "area_factor"),
    "no fee": ("omitted", "policy_fee"),
    "no minimum": ("omitted", "minimum_premium"),
    "no wellness": ("ignored input", "wellness_plan"),
    "multi twice": ("doubled", "multi_pet"),
    "fee twice": ("doubled", "policy_fee"),
    "fee for each pet": ("doubled", "policy_fee"),
    "band edges": ("neighbour", "age_factor"),
    "a year older": ("neighbour", "age"),
    "calendar age": ("neighbour", "age"),
    "next area": ("neighbour", "area_factor"),
    "wrong column": ("neighbour", "base"),
    "multi from three": ("neighbour", "multi_pet"),
    "default deductible": ("ignored input", "deductible"),
    "neutering lost": ("ignored input", "neutered"),
    "lost online": ("ignored input", "neutered", {"agent": "online"}),
    "first pet's species": ("ignored input", "species"),
    "short terms": ("pro rata", "expires"),
    "truncated": ("rounding", "total"),
    "whole dollars": ("rounding", "total"),
    "round each step": ("rounding", "total"),
    "credits added": ("formula", "chip_credit"),
    "chip on illness": ("formula", "illness"),
    "multi on wellness": ("formula", "wellness"),
    "minimum for each pet": ("formula", "minimum_premium"),
    "fee in minimum": ("formula", "minimum_premium"),
    "other minimum": ("formula", "minimum_premium"),
}

# Contractors: one row for a policy, whole dollars, layers, interpolation, a cap and a minimum.
TRADES = """
edition 2025 effective 2025-01-01
table class_rate[trade, zone across]
  | trade       | urban | suburb | rural |
  | carpenter   | 14.20 | 12.60  | 10.90 |
  | electrician | 9.85  | 8.70   | 7.95  |
  | painter     | 11.40 | 10.15  | 9.20  |
  | roofer      | 31.50 | 28.25  | 24.80 |
table limit_factor[limit: next higher]
  | limit   | factor |
  | 300000  | 1.00   |
  | 500000  | 1.14   |
  | 1000000 | 1.33   |
  | 2000000 | 1.58   |
table tools_rate[tools: layers]
  | tools         | rate  |
  | first $5,000  | 2.4%  |
  | next $15,000  | 1.7%  |
  | over $20,000  | 1.1%  |
table size_factor[employees: interpolated]
  | employees | factor |
  | 1         | 1.10   |
  | 10        | 0.97   |
  | 40        | 0.85   |
risk firm {
  input trade: key of class_rate.trade
  input zone: key of class_rate.zone
  input payroll: integer in 0 .. 5000000
  input limit: integer in 1 .. 2000000
  input employees: integer in 1 .. 40
  input tools: optional integer in 0 .. 100000
  input years: integer in 0 .. 60
  input claims: integer in 0 .. 9
  input safety_plan: yes_no
  input paid_in_full: yes_no
  define rate = round(class_rate[trade, zone] * limit_factor[limit], 2)
  define experience_credit = if years >= 5 then 12% else 0
  define safety_credit = if safety_plan then 15% else 0
  define credits = min(experience_credit + safety_credit, 20%)
  define claims_debit = 1 + claims * 8%
  define payment_discount = if paid_in_full then 0.95 else 1
  define expense_constant = 60
  coverage liability = max(round(rate * payroll / 1000 * size_factor[employees] * (1 - credits)
    * claims_debit * payment_discount, 0), 500) + expense_constant
  coverage equipment when tools given = round(tools_rate[tools], 0)
}
"""


def trade_policies(count, seed=1):
    draw = random.Random(seed)
    for number in range(count):
        payroll = draw.randrange(15_000, 250_000)
        months = draw.choice([12, 12, 12, 9, 6, 3])
        yield [
            {
                "policy_id": f"T{number}",
                "trade": draw.choice(["carpenter", "electrician", "painter", "roofer"]),
                "zone": draw.choice(["urban", "suburb", "rural"]),
                "payroll": payroll,
                "sales": payroll * 2 + draw.randrange(90_000),
                "limit": draw.choice([300_000, 400_000, 500_000, 750_000, 1_000_000, 2_000_000]),
                "employees": draw.randint(1, 40),
                "tools": draw.choice([None, draw.randrange(4, 160) * 250]),
                "years": draw.randrange(15),
                "claims": draw.choice([0, 0, 0, 1, 2]),
                "safety_plan": draw.random() < 0.4,
                "paid_in_full": draw.random() < 0.4,
                "earned": months / 12,
                "from": "03/15/2025",
                "to": f"{(2 + months) % 12 + 1:02}/15/{2025 + (2 + months) // 12}",
            }
        ]


def trade_factors(firm, wrong):
    """Return the rate for each $1,000, and the factor for the firm's size."""
    rates = {
        "carpenter": ["14.20", "12.60", "10.90"],
        "electrician": ["9.85", "8.70", "7.95"],
        "painter": ["11.40", "10.15", "9.20"],
        "roofer": ["31.50", "28.25", "24.80"],
    }[firm["trade"]]
    zone = 0 if "always urban" in wrong else ["urban", "suburb", "rural"].index(firm["zone"])
    zone = max(zone - 1, 0) if "column to the left" in wrong else zone
    limits = [300_000, 500_000, 1_000_000, 2_000_000]
    row = sum(firm["limit"] > limit for limit in limits)
    if "next lower limit" in wrong:
        row = sum(firm["limit"] >= limit for limit in limits) - 1
    rate = D(rates[zone]) * D(["1.00", "1.14", "1.33", "1.58"][row])
    staff = firm["employees"]
    low, high, below, above = (1, 10, "1.10", "0.97") if staff < 10 else (10, 40, "0.97", "0.85")
    part = D(staff - low) / (high - low)
    size = D(below) + (D(above) - D(below)) * (int(part) if "not interpolated" in wrong else part)
    return rate if "rate not rounded" in wrong else rounded(rate, 2), size


def bill_trades(firms, wrong):
    (firm,) = firms
    modes = {"truncated": ROUND_DOWN, "rounded up": ROUND_UP, "half even": ROUND_HALF_EVEN}
    mode = next((mode for name, mode in modes.items() if name in wrong), ROUND_HALF_UP)
    places = 2 if "cents" in wrong else 0
    rate, size = trade_factors(firm, wrong)
    thousands = D(firm["sales" if "sales for payroll" in wrong else "payroll"]) / 1000
    thousands = rounded(thousands, 0, ROUND_UP) if "whole thousands" in wrong else thousands
    experience = D("0.12") * (firm["years"] >= 5 + ("over five years" in wrong))
    safety = D("0.15") * (firm["safety_plan"] and "safety lost" not in wrong)
    credit = min(
        experience + safety,
        D(1 if "no cap" in wrong else "0.25" if "other cap" in wrong else "0.2"),
    )
    credit = -credit if "credits as debits" in wrong else credit
    debit = 1 + D("0.08") * (0 if "claims lost" in wrong else firm["claims"])
    discount = D("0.95") if firm["paid_in_full"] else D(1)
    gross = rounded(rate * thousands * size * (1 - credit) * debit * discount, 12)
    liability = rounded(gross, places, mode)
    if "discount again" in wrong:
        liability = rounded(liability * discount, 0)
    liability = max(liability, 0 if "no minimum" in wrong else 500)
    if "minimum before discount" in wrong:
        liability = rounded(max(gross / discount, 500) * discount, 0)
    liability += (
        0 if "no constant" in wrong else 60 * (discount if "constant discounted" in wrong else 1)
    )
    tools = firm["tools"] or 0
    layers = [min(tools, 5000), min(max(tools - 5000, 0), 15000), max(tools - 20000, 0)]
    rates = [D("0.024"), D("0.017"), D("0.011")]
    if "one rate for all layers" in wrong:
        rates = [rates[(tools > 5000) + (tools > 20000)]] * 3
    equipment = rounded(sum(map(D.__mul__, rates, layers)), places, mode)
    row = {"liability": liability, "equipment": D(0) if "no equipment" in wrong else equipment}
    if "part of the term" in wrong:
        return [{"liability": rounded(sum(row.values()) * D(firm["earned"]), 0)}]
    return [row]


TRADE_MISTAKES = {
    "no cap": ("omitted", "credits"),
    "no minimum": ("omitted", "liability"),
    "no constant": ("omitted", "expense_constant"),
    "no equipment": ("omitted", "equipment"),
    "claims lost": ("omitted", "claims_debit"),
    "discount again": ("doubled", "payment_discount"),
    "column to the left": ("neighbour", "class_rate"),
    "next lower limit": ("neighbour", "limit_factor"),
    "not interpolated": ("neighbour", "size_factor"),
    "one rate for all layers": ("neighbour", "tools_rate"),
    "over five years": ("neighbour", "experience_credit"),
    "always urban": ("ignored input", "zone"),
    "safety lost": ("ignored input", "safety_plan"),
    "sales for payroll": ("ignored input", "payroll"),
    "part of the term": ("pro rata", "earned"),
    "truncated": ("rounding", "total"),
    "rounded up": ("rounding", "total"),
    "half even": ("rounding", "total"),
    "cents": ("rounding", "total"),
    "rate not rounded": ("rounding", "rate"),
    "whole thousands": ("rounding", "payroll"),
    "credits as debits": ("formula", "credits"),
    "minimum before discount": ("formula", "liability"),
    "constant discounted": ("formula", "expense_constant"),
    "other cap": ("formula", "credits"),
}
LINES = {
    "pets": (PETS, pet_policies, bill_pets, PET_MISTAKES),
    "trades": (TRADES, trade_policies, bill_trades, TRADE_MISTAKES),
}


def billed_book(line, count, *wrong, by_coverage=False):
    """Return a book with `billed` on each row, or else with `billed_COVERAGE`."""
    _, draw, bill, _ = LINES[line]
    rows = []
    for policy in draw(count):
        for row, premiums in zip(policy, bill(policy, wrong), strict=True):
            amounts = {f"billed_{name}": float(each) for name, each in premiums.items()}
            rows.append(
                row | (amounts if by_coverage else {"billed": float(sum(premiums.values()))})
            )
    return pl.DataFrame(rows, infer_schema_length=None)


def names(cause, kind, subject, where=()):
    """Tell whether a cause is the one expected. `where` may give only its conditions' names."""
    found = cause.where if isinstance(where, dict) else set(cause.where)
    return (cause.kind, cause.subject, found) == (kind, subject, where or set())


def main(count, *words):
    for line, (rules, _, _, mistakes) in LINES.items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "rules.rater").write_text(rules)
            manual = rater.load(folder)
            clean = rater.reconcile(manual, billed_book(line, int(count)), charged="billed")
            print(line, "clean:", clean.exact, "of", clean.policies, "exact", clean.causes)
            for name, expected in mistakes.items():
                if words and not any(word in name for word in words):
                    continue
                book = billed_book(line, int(count), name)
                start = time.process_time()
                result = rater.reconcile(manual, book, charged="billed")
                is_named = len(result.causes) == 1 and names(result.causes[0], *expected)
                found = [(c.kind, c.subject, c.where, c.action) for c in result.causes]
                seconds = f"{time.process_time() - start:.1f} s"
                print("ok  " if is_named else "MISS", seconds, name, result.unexplained, found)


if __name__ == "__main__":
    main(*sys.argv[1:])
