"""A sample takes values that tables price together, where values drawn one by one seldom are."""

import os
import subprocess
import sys
from decimal import Decimal

import polars as pl
import pytest

from rater.books.sample import routes

MANY = range(300)


def table(declaration, heading, rows):
    """Return the declaration of a table with its rows inline."""
    lines = [heading.split(","), *rows]
    return "\n".join([declaration, *("| " + " | ".join(map(str, row)) + " |" for row in lines), ""])


BOATS = (
    table(
        "table hull[built: band, builder, design, rig] first match",
        "built,builder,design,rig,rate",
        [(f"{1700 + n}-{1702 + n}", f"yard{n % 30}", f"design{n}", "any", 100) for n in MANY]
        + [("any", "any", "any", "any", "refer")],
    )
    + table(
        "table sails[design, rig]",
        "design,rig,factor",
        [(f"design{n}", f"rig{n % 50}", 2) for n in MANY],
    )
    + """risk boat {
      input built: integer in 1500 .. 2030  input builder: code  input design: code  input rig: code
      coverage damage = hull[built, builder, design, rig] * sails[design, rig]
    }"""
)


def number(name):
    return pl.col(name).str.extract(r"(\d+)").cast(pl.Int64)


def holds(book, *conditions):
    return len(book.filter(*conditions)) == len(book) > 0


def test_two_tables_agree_on_a_boat(manual_of):
    manual = manual_of(BOATS)
    book = manual.sample(400, seed=1)
    design = number("design")
    assert len(book) == 400
    assert holds(book, number("builder") == design % 30, number("rig") == design % 50)
    assert set(book.select(pl.col("built") - 1700 - design).to_series()) == {0, 1, 2}
    assert book["design"].n_unique() > 150  # 400 even draws from 300 give about 220
    assert book.equals(manual.sample(400, seed=1))
    assert not book.equals(manual.sample(400, seed=2))


def test_the_seed_gives_the_same_book_in_another_process(write_manual, tmp_path):
    folder = write_manual(BOATS)
    books = []
    for hash_seed in ("1", "2"):
        path = tmp_path / f"{hash_seed}.csv"
        command = [sys.executable, "-m", "rater", "sample", folder, "--rows", "20", "-o", path]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": hash_seed}, check=True)
        books.append(path.read_text())
    assert books[0] == books[1]


def test_a_table_with_too_many_routes_gives_some_of_them(manual_of, monkeypatch):
    monkeypatch.setattr(routes, "_MOST_ROUTES", 100)
    book = manual_of(BOATS).sample(100)
    assert holds(book, number("builder") == number("design") % 30)
    assert book["design"].n_unique() > 10


FARMS = (
    table(
        "table rate[county, crop, state]",
        "county,crop,state,rate",
        [(f"county{n}", f"crop{n % 40}", f"state{n % 25}", 5) for n in MANY],
    )
    + "policy { input state: code }"
    + """risk field {
      input county: code  input crop: code
      coverage hail = rate[county, crop, state]
    }"""
)


def test_rows_go_with_their_policys_input(manual_of):
    book = manual_of(FARMS).sample(300)
    county = number("county")
    assert holds(book, number("state") == county % 25, number("crop") == county % 40)
    assert holds(book, pl.col("state").n_unique().over("policy_id") == 1)
    assert book["policy_id"].n_unique() < 200
    assert book["state"].n_unique() > 20


def test_a_mix_keeps_its_shares(manual_of):
    mix = table("risk field { mix", "county,weight", [("county7", 9), ("county32", 1)]) + "}"
    book = manual_of(FARMS + mix).sample(300)
    assert set(book.select("county", "crop", "state").rows()) == {
        ("county7", "crop7", "state7"),
        ("county32", "crop32", "state7"),
    }
    assert (book["county"] == "county7").mean() == pytest.approx(0.9, abs=0.06)


def test_tables_that_are_alternatives_both_occur(manual_of):
    rules = "".join(
        table(
            f"table {species}_rate[breed, plan]",
            "breed,plan,rate",
            [(f"{species}{n}", f"plan{n}", 30) for n in MANY],
        )
        for species in ("dog", "cat")
    )
    rules += """risk pet {
      input species: code in (dog, cat)  input breed: code  input plan: code
      coverage vet = if species is "dog" then dog_rate[breed, plan] else cat_rate[breed, plan]
    }"""
    book = manual_of(rules).sample(200)
    assert holds(book, pl.col("breed").str.starts_with(pl.col("species")))
    assert (book["species"] == "dog").mean() == pytest.approx(0.5, abs=0.15)


def test_every_kind_of_key(manual_of):
    """Row n is for the nth of everything, and an odd one has no price."""
    rows = [
        (
            f"{n:03}xx",
            f"a{n}, b{n}",
            f"{n + 1}/900",
            "yes" if n % 4 else "no",
            f"{n}.25-{n}.5",
            f"{1900 + n}-03-01 to {1900 + n}-03-31",
            "refer" if n % 2 else 10,
        )
        for n in range(100)
    ]
    keys = "zip: prefix, trade: list, cover, alarm, size: band with gaps, built: band with gaps"
    rules = table(f"table rate[{keys}]", "zip,trade,cover,alarm,size,built,rate", rows)
    rules += """risk shop {
      input zip: code  input trade: code  input cover: optional limit  input alarm: yes_no = no
      input size: decimal(2)  input built: date
      coverage fire when cover given = rate[zip, trade, cover, alarm, size, built]
    }"""
    book = manual_of(rules).sample(200)
    bought = book.drop_nulls("cover")
    assert 120 < len(bought) < 200
    assert {trade[0] for trade in bought["trade"]} == {"a", "b"}
    for shop in bought.to_dicts():
        n = int(shop["trade"][1:])
        assert n % 2 == 0
        assert shop["zip"].startswith(f"{n:03}")
        assert shop["cover"] == f"{n + 1}/900"
        assert shop["alarm"] == bool(n % 4)
        assert Decimal("0.25") <= shop["size"] - n <= Decimal("0.5")
        assert (shop["built"].year, shop["built"].month) == (1900 + n, 3)


def test_an_interpolated_key_beside_one_that_is_worked_out(manual_of):
    rows = [
        (f"trade{n}", age, 1000 * n + step, 5)
        for n in range(100)
        for age in ("0-9", "10+")
        for step in (0, 10)
    ]
    rules = table("table rate[trade, age: band, value: interpolated]", "trade,age,value,rate", rows)
    rules += """risk machine {
      input trade: code  input built: integer in 2000 .. 2025  input value: integer
      coverage breakdown = round(rate[trade, 2025 - built, value], 2)
    }"""
    book = manual_of(rules).sample(200)
    assert holds(book, (pl.col("value") - 1000 * number("trade")).is_between(0, 10))
    assert book["trade"].n_unique() > 60  # 200 even draws from 100 give about 87
