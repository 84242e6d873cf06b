"""`steps=` adds a manual's steps and lookups to the rated book, and changes no premium."""

from decimal import Decimal as D

import polars as pl
import pytest
from ways import compiled

import rater

PETS = """
table base[species]
  | species | accident | illness |
  | dog     | 100      | 200     |
  | cat     | 60       | 90      |
table loading[coverage]
  | coverage | loading |
  | accident | 1.1     |
  | illness  | 1.25    |
table age_factor[age: band]
  | age | factor |
  | 0-7 | 1.0    |
  | 8+  | 1.5    |
risk pet {
  input species: code
  input age: optional integer in 0 .. 30
  input weight: integer = 10
  input sick_cover: yes_no = no
  define size = if weight > 20 then "Large" else "Small"
  define per_year = 100 / age
  coverage accident = round(base[species].accident * loading[coverage], 2)
  coverage illness when sick_cover = round(
    base[species].illness * loading[coverage] * age_factor[age]
    + (if size is "Large" then per_year else 0), 2)
}
"""
BOOK = pl.DataFrame(
    {
        "species": ["dog", "cat", "cat", "emu"],
        "age": [9, 3, None, 1],
        "weight": [30, None, 4, 40],
        "sick_cover": [True, False, False, True],
    }
)


@pytest.fixture
def pets(manual_of):
    return manual_of(PETS)


def test_steps_and_lookups_are_columns_and_change_nothing(pets):
    plain = pets.rate(BOOK)
    small = pets.rate(BOOK, steps="all")
    with compiled():
        assert pets.rate(BOOK, steps="all").equals(small)
    results = plain.columns[4:]
    assert small.select(results).equals(plain.select(results))
    expected = {
        "size": ["Large", "Small", "Small", None],
        "per_year": [D("11.111111111111"), D("33.333333333333"), None, None],
        "weight": [30, 10, 4, None],
        "base.accident": [100, 60, 60, None],
        "base.illness": [200, None, None, None],
        "age_factor": [D("1.5"), None, None, None],
        "accident.loading": [D("1.1")] * 3 + [None],
        "illness.loading": [D("1.25"), None, None, None],
    }
    assert small.select(list(expected)).to_dict(as_series=False) == expected


def test_a_table_gives_its_columns_and_a_wrong_name_an_error(pets):
    rated = pets.rate(BOOK, steps=["base", "illness.loading"])
    assert rated.columns[7:-2] == ["base.accident", "base.illness", "illness.loading"]
    with pytest.raises(rater.ManualError, match="Did you mean age_factor"):
        pets.rate(BOOK, steps=["age_factr"])


def test_floats_divide_as_floats(pets, tmp_path):
    rated = pets.rate(BOOK, amounts="float", steps=["age_factor"])
    assert rated.row(0)[4:8] == (110.0, 386.11, 496.11, 1.5)
    summary = pets.rate_to(tmp_path / "r.parquet", BOOK, amounts="float", steps=["age_factor"])
    assert summary.totals == {"accident": 242, "illness": D("386.11"), "total": D("628.11")}
    with pytest.raises(rater.RaterError, match="amounts is"):
        pets.rate(BOOK, amounts="int")


def test_the_command_and_a_shipped_manual(cli, book):
    path = book("territory,bi_limit,pd_limit\n24,100/300,\n24,,25000\n")
    _, out, _ = cli("rate", "ar-personal-auto", path, "--steps", "bi_factor,liability_base.bi")
    rated = pl.read_csv(out.encode()).select("bi_factor", "liability_base.bi")
    assert rated.rows() == [(1.49, 143), (None, None)]
