"""Generates a client from the OpenAPI description, and calls every route through it."""

import json
import subprocess
import sys
from datetime import date
from importlib import import_module

import pytest
from served_marina import MOORINGS, RULES, documented_file, serving
from starlette.testclient import TestClient

from rater.service import app

pytest.importorskip("openapi_python_client")

# What is hard to generate from: codes that look alike as identifiers, codes that are numbers, a
# default that an edition changes, titles that repeat, and an input that has a risk's name.
KENNELS = """
edition 1 effective 2024-01-01
table grade_factor[grade]
  | grade | factor |
  | A+    | 1      |
  | A     | 2      |
  | A-    | 3      |
  | 21    | 4      |
risk dog title "Boat" {
  input grade: key of grade_factor  title "Kind"
  input dog: code = "none"  title "Kind"
  input visits: integer = 10
  coverage vet = visits * grade_factor[grade]
}
edition 2 effective 2025-01-01 extends 1
risk dog { override input visits: integer = 100 }
"""


@pytest.fixture
def client(write_manual, tmp_path, monkeypatch):
    """Generate the package `rates`, and yield its client for a live service."""
    folders = [write_manual(RULES, "marina"), write_manual(KENNELS, "kennels")]
    program = f"{write_manual(MOORINGS, 'moorings')}@by:effective_date"
    service = app(*folders, program, "ar-personal-auto@2008-05", token="t")
    description = TestClient(service).get("/openapi.json", headers={"Authorization": "Bearer t"})
    (tmp_path / "openapi.json").write_text(description.text)
    (tmp_path / "config.json").write_text(json.dumps({"post_hooks": []}))  # no formatting
    options = "--path openapi.json --config config.json --meta none --output-path rates"
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    subprocess.run([*command, *options.split()], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    with serving(service) as port:
        settings = {"token": "t", "httpx_args": {"trust_env": False}}
        with import_module("rates").AuthenticatedClient(
            f"http://127.0.0.1:{port}", **settings
        ) as made:
            yield made


def test_every_route_through_a_generated_client(client, monkeypatch, capsys):
    models = import_module("rates.models")

    def call(operation, **arguments):
        return import_module(f"rates.api.default.{operation}").sync(client=client, **arguments)

    def policy(hull, **fields):
        claim = models.Marina2025BoatClaim(cost=75.5)
        boat = models.Marina2025Boat(name="Tern", hull=hull, worth=10000, claim=[claim])
        return models.Marina2025(start=date(2025, 5, 1), boat=[boat], **fields)

    assert call("health").status == "ok"
    assert call("manuals").manuals[0].editions[1].renewals == date(2025, 3, 1)
    assert "boat" in call("schema_marina_policy", edition="2024")["$defs"]

    wood = policy(models.Marina2025BoatHull.WOOD, policy_id="P1")
    foil = policy(models.Marina2025BoatHull.FOIL, policy_id=2)
    quote = call("quote_marina_policy", body=wood, steps=True)
    assert (quote.policy_id, quote.premiums["damage"]) == ("P1", 457.55)  # 10000 x 0.045 + 7.55
    assert quote.rows[0].outputs["called"] == "Tern" and isinstance(quote.steps[0], models.Step)
    assert call("quote_marina_policy", body=wood, on=date(2024, 6, 1)).total == 307.55
    assert call("quote_marina_policy", body=foil).faults[0].path == ["boat", 0, "hull"]
    assert isinstance(call("quote_marina_policy", body=wood, renewal=True), models.Error)

    rated, referred = call("quotes_marina_policy", body=[wood, foil]).quotes
    assert isinstance(rated, models.Quote) and rated.total == 457.55
    assert isinstance(referred, models.Unrated) and referred.policy_id == 2

    term = {"effective": date(2025, 5, 1), "expiration": date(2026, 5, 1)}
    body = models.MarinaChange(before=wood, after=None, on=date(2026, 2, 17), **term)
    change = call("change_marina_policy", body=body)
    assert (change.policy_id, change.total, change.adjustments[1].amount) == ("P1", -91.51, -0.22)

    grades = models.Kennels1DogGrade
    chosen = [grades.A_PLUS, grades.A, grades.A_MINUS, grades.VALUE_21, 21]
    dogs = [models.Kennels1(dog=[models.Kennels1Dog(grade=grade)]) for grade in chosen]
    # The classes are of edition 1, but must not send its default for visits.
    quotes = call("quotes_kennels_policy", body=dogs, edition="2").quotes
    assert [quote.total for quote in quotes] == [100, 200, 300, 400, 400]

    berths = [models.MooringsAnyBerth(feet=100)]
    florida = models.MooringsAny(state="FL", effective_date=date(2024, 5, 1), berth=berths)
    quote = call("quote_moorings_policy", body=florida)
    assert (quote.edition, quote.total) == ("fl-1", 2000)

    # The example in the docs runs too, with this client, which has the address and the token.
    monkeypatch.setattr("rates.Client", lambda _: client)
    monkeypatch.setattr(sys, "argv", ["typed_client.py", "the address"])
    exec(documented_file("reference/service.md", "typed_client.py"), {})
    assert capsys.readouterr().out == "194.0\n"
