"""A sample that is written nested, or as related tables, is the same book as the flat one."""

import json

import pytest

import rater

pytestmark = pytest.mark.filterwarnings("ignore::rater.BookWarning")


@pytest.mark.parametrize(
    ("name", "forms"),
    [
        ("example-household-auto", ["a.json --nested", "b.json", "c.xlsx --tables", "d --tables"]),
        ("example-fleet-auto", ["a.parquet --nested", "b.jsonl --nested", "c --tables parquet"]),
    ],
)
def test_each_form_rates_as_the_flat_sample(cli, tmp_path, monkeypatch, name, forms):
    monkeypatch.chdir(tmp_path)
    manual = rater.load(name)
    flat = manual.rate(manual.sample(150, seed=3), by_policy=True).sort("policy_id")
    assert set(flat["rating_status"]) == {"rated"}
    for form in forms:
        output, *flags = form.split()
        assert cli("sample", name, "--rows", 150, "--seed", 3, "-o", output, *flags)[0] == 0
        book = "d/*.csv" if output == "d" else output
        assert manual.rate(book, by_policy=True).sort("policy_id").equals(flat), form
    if "household" in name:
        policies = json.loads((tmp_path / "a.json").read_text())
        drivers = [driver for policy in policies for driver in policy["driver"]]
        incidents = [incident for driver in drivers for incident in driver["incident"]]
        assert set(incidents[0]) == {"incident_date", "violation"}


@pytest.mark.parametrize("arguments", ["--nested", "--nested -o a.csv", "--tables -o a.csv"])
def test_an_output_that_cannot_hold_the_shape(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    status, _, notes = cli("sample", "ar-personal-auto", *arguments.split())
    assert status == 2 and "needs -o with" in notes
    assert not list(tmp_path.iterdir())
