"""Tests how results show themselves at a prompt and in a notebook, and their parts as frames."""

import subprocess
import sys
from decimal import Decimal

import msgspec
import polars as pl
import pytest

import rater

RULES = """
edition 1
table t[k] from "old.csv"
risk pet { input k: code  coverage vet = t[k]  coverage theft = 2.50 }
edition 2 extends 1
override table t[k] from "new.csv"
"""


@pytest.fixture
def editions(write_manual):
    """Return two editions that differ in all 500 rows of a table. Their name needs escaping."""
    folder = write_manual(
        RULES,
        name="<i>pets",
        old="k,f\n" + "".join(f"{k},100\n" for k in range(500)),
        new="k,f\n0,refer\n" + "".join(f"{k},110.5\n" for k in range(1, 500)),
    )
    return rater.load(f"{folder}@1"), rater.load(f"{folder}@2")


def test_each_result_is_short_and_escaped(editions):
    book = pl.DataFrame({"k": [0, 1, 2]})
    for result, words in (
        (editions[1], "500"),
        (editions[1].quote({"k": 1}), "113.00"),
        (rater.diff(*editions), "+10.5%"),
        (rater.impact(*editions, book), "1 of 3 policies are left out"),
    ):
        for shown in (repr(result), str(result), result._repr_html_()):
            assert words in shown
        assert len(repr(result)) < 1_000
        assert "&lt;i&gt;pets" in result._repr_html_()
        assert "<i>" not in result._repr_html_()


def test_a_long_table_keeps_its_total(manual_of):
    coverages = " ".join(f"coverage c{n} = 1" for n in range(50))
    lines = repr(manual_of(f"risk r {{ {coverages} }}").quote({})).splitlines()
    assert [" ".join(line.split()) for line in lines[-3:]] == [
        "c19 1.00",
        "Total 50.00",
        "The first 20 of 50 rows.",
    ]


def test_a_quote_with_charges_and_outputs(manual_of):
    quote = manual_of(
        'risk r { coverage c = 100  output tier = "A"  output mod = 0.9 } '
        "policy { charge tax = round(policy_total * 2%, 2) }"
    ).quote({})
    assert "Total 100.00 tax 2.00 Amount due 102.00" in " ".join(repr(quote).split())
    assert quote.to_frame("outputs").rows() == [("tier", None, "A"), ("mod", Decimal("0.9"), None)]
    assert quote.to_frame("rows")["charges.tax"].to_list() == [2]
    assert quote.to_frame("steps").filter(name="c")["value"].to_list() == [100]
    assert "100.00" in repr(msgspec.json.decode(msgspec.json.encode(quote), type=rater.Quote))


def test_parts_as_frames(editions):
    cells = rater.diff(*editions).to_frame("cells")
    assert len(cells) == 500
    assert cells.select("keys.k", "old", "new", "new_text").rows()[:2] == [
        ("0", 100, None, "refer"),
        ("1", 100, Decimal("110.5"), None),
    ]
    quote = editions[0].quote({"k": 1})
    assert quote.to_frame("premiums").rows() == [("vet", 100), ("theft", Decimal("2.5"))]
    assert editions[0].to_frame("tables")["rows"].to_list() == [500]
    impact = rater.impact(*editions, pl.DataFrame({"k": [0, 1, 2]}), by="k", cap=5)
    assert impact.to_frame("coverages").row(0)[:4] == ("vet", 200, 221, 21)
    assert impact.to_frame("segments")["value"].to_list() == ["1", "2"]
    assert impact.to_frame("attribution.steps")["change"].to_list() == [21]
    for part, value in msgspec.structs.asdict(impact).items():
        assert not isinstance(value, msgspec.Struct) or len(impact.to_frame(part)) == 1
    with pytest.raises(rater.RaterError, match=r"no part 'cell'\. It has tables, cells"):
        rater.diff(*editions).to_frame("cell")


def test_showing_a_quote_loads_neither_polars_nor_jinja(write_manual):
    script = (
        "import sys, rater; print(rater.load(sys.argv[1]).quote({})); "
        "print({'polars', 'jinja2'} & set(sys.modules))"
    )
    folder = write_manual("risk r { coverage c = 7 }")
    printed = subprocess.check_output([sys.executable, "-c", script, folder], text=True)
    assert printed.split()[-3:] == ["Total", "7.00", "set()"]
