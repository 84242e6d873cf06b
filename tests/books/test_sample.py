import polars as pl
import pytest
from generated import generate

import rater


def test_seeded_and_rateable(arkansas, cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert (
            cli(
                "sample",
                "ar-personal-auto",
                "--rows",
                3001,
                "--seed",
                seed,
                "-o",
                tmp_path / f"{name}.csv",
            )[0]
            == 0
        )
    a, b, c = ((tmp_path / f"{name}.csv").read_bytes() for name in "abc")
    assert a == b != c
    assert arkansas.rate(tmp_path / "a.csv")["total"].count() == 3001


def test_follows_the_filings_exposures(arkansas):
    book = arkansas.sample(60_000)
    shares = book.select(
        territory_24=(pl.col("territory") == "24").mean(),
        collision=pl.col("coll_deductible").is_not_null().mean(),
        alone=(pl.len().over("policy_id") == 1).mean(),
    )
    # Tables B3-1, B3-5 and D4A-3.
    assert shares.row(0) == pytest.approx((73_447 / 352_016, 251_903 / 352_016, 0.181), abs=0.01)


@pytest.mark.parametrize("rows", [0, 1, 2, 7])
def test_few_rows(rows):
    manual = rater.load("example-commercial-auto")
    assert manual.rate(manual.sample(rows))["total"].count() == rows


@pytest.mark.parametrize("seed", [1, 3, 4])
@pytest.mark.filterwarnings("ignore::rater.ManualWarning")
def test_a_manual_without_a_mix(tmp_path, seed):
    manual = rater.load(generate(seed)[0].write(tmp_path))
    book = manual.sample(150)
    assert manual.rate(book)["total"].count() == 150
    assert book["policy_id"].n_unique() < 150


def test_every_kind_of_risk():
    assert rater.load("wy-commercial-auto").sample(900)["risk"].n_unique() == 9
    prior = rater.load("wy-commercial-auto@prior")
    assert prior.rate(prior.sample(300))["total"].count() == 300


def test_a_manual_that_rates_nothing(manual_of):
    with pytest.raises(rater.ManualError, match="commonest reason: never"):
        manual_of('risk r { input x: integer coverage c = refer "never" }').sample(5)
