import random
from decimal import Decimal

import pytest
from ways import rate_every_way

import rater

TABLES = """
    table ages[sex, age: band]
      | sex | age         | factor |
      | f   | under 25    | 1.5    |
      | f   | 25+         | 1      |
      | m   | 16 - 20     | 2      |
      | m   | 21 to 29    | refer  |
      | m   | 30 and over | 1.1    |
    table limits[limit: next higher]
      | limit  | cost |
      | 1,000  | 10   |
      | $5,000 | 20   |
    table values[value: interpolated, age: interpolated across]
      | value | 20  | 50  |
      | 100   | 1   | 4   |
      | 400   | 2   | 8   |
    table states[state, class]
      | state     | class     | cost |
      | TX        | 1         | 5    |
      | TX        | all other | 6    |
      | New York  | 1         | 7    |
      | all other | 2         | 8    |
    table zips[zip, class] gives code
      | zip       | class     | state    |
      | 02134     | 1         | new_york |
      | all other | all other | tx       |
    risk r {
      input sex: optional key of ages   input age: optional integer   input limit: optional limit
      input value: optional decimal(2)  input state: optional code    input zip: optional code
      input class: optional code
      coverage a when sex given = ages[sex, age]
      coverage b when limit given = limits[limit]
      coverage c when value given = round(values[value, age], 4)
      coverage d when state given = states[state, class]
      coverage e when zip given = states[zips[zip, class], class]
    }
"""
LOOKUPS = [
    ({"sex": "F", "age": 24}, "1.5"),
    ({"sex": "f", "age": 25}, "1"),
    ({"sex": "m", "age": 20}, "2"),
    ({"sex": "m", "age": 21}, "age 21 has no price in table ages: refer to company"),
    (
        {"sex": "m", "age": 15},
        "age 15 is not in table ages, which for sex m has 16 - 20, 21 to 29 and 30 and over",
    ),
    ({"limit": 1}, "10"),
    ({"limit": 1000}, "10"),
    ({"limit": 1001}, "20"),
    ({"limit": 5001}, "limit 5001 is not in table limits"),
    ({"value": "100", "age": 50}, "4"),
    ({"value": "200", "age": 20}, "1.3333"),
    ({"value": "250", "age": 35}, "3.75"),
    ({"value": "400.01", "age": 35}, "value 400.01 is not in table values"),
    ({"state": "tx", "class": "2"}, "6"),
    ({"state": "NEW  YORK", "class": "01"}, "7"),
    ({"state": "Ohio", "class": "2"}, "8"),
    # New York is listed, so the row for other states is not its own.
    ({"state": "New York", "class": "2"}, "class 2 is not in table states"),
    ({"zip": "2134", "class": "1"}, "7"),
    ({"zip": "02134", "class": "3"}, "6"),
]


def test_every_kind_of_key(manual_of):
    rated = rate_every_way(manual_of(TABLES), [row for row, _ in LOOKUPS])
    for (row, expected), result in zip(LOOKUPS, rated.to_dicts(), strict=True):
        if " " in expected:
            assert result["rating_status"] == "referred", row
            assert expected in result["rating_reason"]
        else:
            assert result["total"] == Decimal(expected), row


@pytest.mark.parametrize("kind", ["code", "integer"])
def test_a_large_table_and_sparse_keys(manual_of, kind):
    chance = random.Random(5)
    zips = {
        f"{zip_:05}": chance.randrange(10_000) for zip_ in chance.sample(range(100_000), 50_000)
    }
    sparse = {tuple(chance.randrange(10**9) for _ in "abc"): n for n in range(3_000)}
    manual = manual_of(
        f"""
        table zips[zip] from "zips.csv"   table sparse[a, b, c: next higher] from "sparse.csv"
        risk r {{ input zip: {kind} input a: integer input b: {kind} input c: integer
          coverage one = zips[zip]  coverage two = sparse[a, b, c] }}
        """,
        zips="zip,cost\n" + "".join(f"{zip_},{cost}\n" for zip_, cost in zips.items()),
        sparse="a,b,c,cost\n" + "".join(f"{a},{b},{c},{n}\n" for (a, b, c), n in sparse.items()),
    )
    rows = [
        {"zip": f"{chance.randrange(100_000):05}", "a": a, "b": b, "c": c - n % 2}
        for (a, b, c), n in sparse.items()
    ]
    expected = [zips[row["zip"]] + n if row["zip"] in zips else None for n, row in enumerate(rows)]
    assert rate_every_way(manual, rows)["total"].to_list() == expected
    shared = manual._engine.bulk.schedule.shared
    held = [*shared.arrays.values(), *shared.searches.values()]
    # As one grid the sparse keys alone would take 3,000 cubed cells.
    assert sum(array.nbytes for each in held for array in getattr(each, "arrays", [each])) < 3e6


CLEAN = "class,limit,factor\nLong Distance,25000,1.15\ncafé,100000,0.905\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows-1252 and CRLF": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "pipes": CLEAN.replace(",", "|").encode(),
    "title, empty rows and columns": (
        "Class factors,,,,\n\n" + "".join(f",{line},\n,,,,\n" for line in CLEAN.splitlines())
    ).encode(),
    "as typed": ' Class , LIMIT ,Factor\n long_distance ,"$25,000", 115%\n'
    "CAFÉ,100k,0.9050000000000001\n".encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_tables_and_rules_as_people_save_them(write_manual, form):
    rules = """table t[class, limit] from "t.csv"  # café
        risk r { input class: code  input limit: limit
          coverage c = round(100 * t[class, limit], 2) }"""
    folder = write_manual(rules)
    (folder / "t.csv").write_bytes(SAVED[form])
    encoding = {
        "byte-order mark": "utf-8-sig",
        "UTF-16": "utf-16",
        "Windows-1252 and CRLF": "cp1252",
    }.get(form, "utf-8")
    (folder / "rules.rater").write_bytes(
        f"edition 1\n{rules}".replace("\n", "\r" if form == "CR" else "\r\n").encode(encoding)
    )
    policy = [{"class": "long distance", "limit": 25000}, {"class": "Café", "limit": 100000}]
    assert rater.load(folder).quote(policy).total == Decimal("205.50")
