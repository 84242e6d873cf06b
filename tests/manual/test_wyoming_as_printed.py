"""Four of the Wyoming filing's tables, read in their printed layout, against the shipped manual.

The files in wyoming/ have the filing's headings and figures on the same rows and columns.
"""

import shutil
from itertools import product
from pathlib import Path

import polars as pl
import pytest

import rater

EXTRA = '"Additional Charges Added For Every $1,000 Liability In Excess Of $20,000"'
LIMIT = 'limit as "Limit Of Liab- ility": next higher'
MILES = 'price as "Price New At Factory To Dealer": band, miles: band across, deductible across'
RULES = f"""edition printed extends wy-commercial-auto@2022

table keepers_otc[limit as "Maximum Limit Of Liability": next higher, peril across, basis across]
  from "garagekeepers.txt" range "A1:E31"
  "Specified Causes Of Loss" means "specified_causes", "Comprehensive" means "comp"
  "Direct (Primary)" means "direct_primary"
table keepers_coll[limit as "Maximum Limit Of Liability": next higher, deductible across,
    basis across]
  from "garagekeepers.txt" range "A33:G64"  "Direct (Primary)" means "direct_primary"

table individual[{MILES}] from "drive-away.txt" range "A1:M10"
table blanket[{MILES}] from "drive-away.txt" range "A12:M21"

table financed[balance as "Original Unpaid Balance Including Finance Charges": band,
    peril across, condition across]
  from "financed-autos.txt"
  "Comprehensive" means "comp", "Collision" means "coll", "Fire And Theft" means "fire_theft"
  "Conversion, Embezzlement And Secretion" means "conversion"
  "Over 8,000 per $100" means "over 8,000"

table interchange_coll[{LIMIT}, radius across, deductible across]
  from "trailer-interchange.txt" range "A2:A26", "C2:F26", "H2:K26", "M2:P26"
  fill down  {EXTRA} means "each additional 1000"
table local_otc[{LIMIT}] from "trailer-interchange.txt" range "A2:B26"
  fill down  {EXTRA} means "each additional 1000"
table intermediate_otc[{LIMIT}] from "trailer-interchange.txt" range "A2:A26", "G2:G26"
  fill down  {EXTRA} means "each additional 1000"
table distant_otc[{LIMIT}] from "trailer-interchange.txt" range "A2:A26", "L2:L26"
  fill down  {EXTRA} means "each additional 1000"

risk garagekeepers {{
  override define loss_cost = excess_factor * (
    if coverage is "coll" then keepers_coll[limit, coll_deductible, table_basis]
    else keepers_otc[limit, coverage, table_basis])
}}
risk drive_away {{
  override coverage coll = premium(trips * rate(
    if basis is "blanket" then blanket[price, miles, coll_deductible]
    else individual[price, miles, coll_deductible]))
}}
risk financed_auto {{
  override define amount = premium(rate(financed[dollars, coverage, condition] * units))
}}
risk trailer_interchange {{
  override define daily_coll = interchange_coll[limit, radius, coll_deductible]
  override define daily_otc =
    if radius is "local" then local_otc[limit]
    else if radius is "intermediate" then intermediate_otc[limit] else distant_otc[limit]
}}
"""
GARAGE_LIMITS = [1, 6000, 6001, 7500, 22500, 60000, 150000, 450000, 1200000, 2500000, 2500001]
CASES = {
    "garagekeepers": {
        "limit": GARAGE_LIMITS,
        "basis": ["legal_liability", "direct_primary", "direct_excess"],
        "otc": ["comp", "specified_causes"],
        "coll_deductible": [100, 250, 500, 1000],
    },
    "drive_away": {
        "basis": ["individual", "blanket"],
        "price_new": [7500, 7501, 25000, 40000, 65000, 65001],
        "miles": [50, 500, 501, 1500, 1501],
        "coll_deductible": [100, 250, 500],
        "trips": [3],
    },
    "financed_auto": {
        "balance": [1500, 1501, 2500, 3000, 3500, 4000, 4500, 5000, 6000, 8000, 12345],
        "condition": ["new", "used"],
        "otc": ["comp", "fire_theft"],
        "collision": [True],
        "conversion": [True],
    },
    "trailer_interchange": {
        "limit": [*range(1000, 20001, 1000), 500, 20001, 42500],
        "radius": ["local", "intermediate", "long_distance"],
        "coll_deductible": [100, 250, 500, 1000],
        "otc": ["comp"],
        "trailers": [10],
        "days": [100],
    },
}


@pytest.fixture(scope="module")
def manuals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printed") / "company"
    shutil.copytree(Path(__file__).parent / "wyoming", folder)
    (folder / "rules.rater").write_text(RULES, "utf-8")
    return rater.load(folder), rater.load("wy-commercial-auto@2022")


@pytest.mark.parametrize("risk", CASES)
def test_the_premiums_are_those_of_the_shipped_manual(manuals, risk):
    inputs = CASES[risk]
    book = pl.DataFrame(list(product(*inputs.values())), list(inputs), orient="row")
    printed, shipped = (manual.rate(book.with_columns(risk=pl.lit(risk))) for manual in manuals)
    assert printed.drop("rating_reason").equals(shipped.drop("rating_reason"))
    assert printed["total"].count() > len(book) / 2


def test_a_figure_is_traced_to_its_cell(manuals):
    inputs = {"limit": 7000, "basis": "direct_primary", "coll_deductible": 250}
    quote = manuals[0].quote({"risk": "garagekeepers", **inputs})
    (step,) = (step for step in quote.steps() if step.kind == "lookup")
    assert (step.value, step.cell) == (12, "garagekeepers.txt E38")
