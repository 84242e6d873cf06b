"""The routes, as a policy system calls them."""

import json
import os
import re
import socket
import subprocess
import sys
import tracemalloc
import warnings
from decimal import Decimal as D

import httpx
import jsonschema
import msgspec
import openapi_spec_validator
import pytest
from served_marina import POLICY, RULES, TOTALS, serving
from starlette.applications import Starlette
from starlette.routing import Mount
from starlette.testclient import TestClient

import rater
from rater import limits
from rater.service import app

QUOTE = "/manuals/marina/quote"


@pytest.fixture
def marina(write_manual):
    return write_manual(RULES, "marina")


@pytest.fixture
def client(marina):
    with TestClient(app(marina), "http://127.0.0.1:8000") as client:
        yield client


def exact(text):
    """Parse JSON, with its fractions as Decimals."""
    return json.loads(text, parse_float=D)


def as_sent(value):
    """Return a value as a caller would have it, after the trip through JSON."""
    return exact(msgspec.json.Encoder(decimal_format="number").encode(value))


def same_every_way(manual, nested, flat):
    """Check that a policy rates alike nested, flat, in Python and by HTTP; return its premiums."""
    client = TestClient(app(manual))
    for sent in (nested, flat):
        answer = exact(client.post(f"/manuals/{manual.name}/quote?steps=true", json=sent).text)
        for quote in (manual.quote(nested), manual.quote(flat)):
            assert answer["premiums"] == quote.premiums
            assert answer["rows"] == as_sent(quote.rows)
            assert answer["steps"] == as_sent(quote.steps())
    return answer["premiums"]


def test_boats_nested_flat_and_over_http(marina):
    flat = [
        {"risk": "boat", "name": "Tern", "hull": "wood", "worth": 10000, "start": "2025-05-01"},
        {"risk": "claim", "vessel": "Tern", "cost": 55.5},
        {"risk": "claim", "vessel": "Tern", "cost": 20},
        {"risk": "boat", "name": "Auk", "hull": "steel", "worth": 5000},
    ]
    assert same_every_way(rater.load(marina), POLICY, flat) == {"damage": D(TOTALS["2025"])}


def test_a_household_nested_flat_and_over_http():
    start = {"effective_date": "2008-09-01"}
    car = {"territory": 21, "bi_limit": "25/50"}
    driver = {"driver_id": "D1", "birth_date": "1968-04-02"}
    incident = {"incident_date": "2008-02-01", "violation": "accident"}
    nested = start | {"car": [car], "driver": [driver | {"incident": [incident]}]}
    flat = [
        {"risk": "car"} | car | start,
        {"risk": "driver"} | driver,
        {"risk": "incident", "driver_id": "D1"} | incident,
    ]
    manual = rater.load("example-household-auto@2008-07")
    # 194 x 1.40 x 1.35 is 366.66
    assert same_every_way(manual, nested, flat) == {"bi": 367, "policy_fee": 20}


@pytest.mark.parametrize(
    ("policy", "code"),
    [(POLICY, 200), (POLICY | {"start": "soon"}, 422), ({"boat": 3}, 400), ([], 400), (7, 400)],
)
def test_it_answers_as_the_command_does(client, marina, cli, book, policy, code):
    response = client.post(f"{QUOTE}?steps=true", json=policy)
    assert response.status_code == code
    if policy and policy != 7:
        printed = cli("quote", marina, book(json.dumps(policy), "policy.json"), "--json")[1]
        assert exact(response.text) == exact(printed)


@pytest.mark.parametrize(
    ("query", "edition"),
    [
        ("", "2025"),
        ("edition=2024", "2024"),
        ("on=2025-02-01", "2025"),
        ("on=2025-02-01&renewal=true", "2024"),
    ],
)
def test_the_edition_is_chosen(client, marina, query, edition):
    manual = rater.load(f"{marina}@{edition}")
    response = client.post(f"{QUOTE}?{query}", json=POLICY)
    assert f'"total":{TOTALS[edition]},"charges":{{"levy":1.10}}' in response.text
    assert response.json()["fingerprint"] == manual.fingerprint
    assert "steps" not in response.json()
    assert client.get(f"/manuals/marina/schema?{query}").json() == manual.schema()


@pytest.mark.parametrize(
    ("address", "code", "phrase"),
    [
        (f"{QUOTE}?editon=2024", 400, "no parameter 'editon'"),
        (f"{QUOTE}?edition=2024&edition=2025", 400, "twice"),
        (f"{QUOTE}?edition=2024&on=2024-05-01", 400, "not both"),
        (f"{QUOTE}?renewal=true", 400, "Give on too"),
        (f"{QUOTE}?steps=maybe", 400, "true or false"),
        (f"{QUOTE}?on=soon", 400, "not a date"),
        (f"{QUOTE}?on=2020-01-01", 422, "before the first edition"),
        (f"{QUOTE}?edition=", 404, "Choose 2024 or 2025"),
        ("/manuals/ar-personal-auto/quote", 404, "Choose marina"),
        ("/manuals/..%2Fmarina/quote", 404, "Not Found"),
        ("/manuals", 405, "Not Allowed"),
    ],
)
def test_a_bad_address(client, address, code, phrase):
    response = client.post(address, json=POLICY)
    assert response.status_code == code and phrase in response.json()["reason"]


def test_only_what_is_named_is_served(marina, write_manual, tmp_path):
    client = TestClient(app(f"{marina}@2024"))
    (listed,) = client.get("/manuals").json()["manuals"]
    assert [served["edition"] for served in listed["editions"]] == ["2024"]
    assert client.post(QUOTE, json=POLICY).json()["edition"] == "2024"
    for query in ("edition=2025", "on=2025-06-01"):
        assert client.post(f"{QUOTE}?{query}", json=POLICY).status_code == 404
    (tmp_path / "other").mkdir()
    with pytest.raises(rater.ManualError, match="Two different manuals are named marina"):
        app(marina, write_manual(RULES, "other/marina"))


def test_every_fault_has_its_path(client):
    boat = {"name": "Tern", "hull": "foil", "worth": 1, "colour": "red"}
    policy = POLICY | {"boat": [boat, {"name": "Auk", "hull": "wood", "claim": [{"cost": -1}]}]}
    faults = client.post(f"{QUOTE}?ignore_unknown=true", json=policy).json()["faults"]
    assert sorted((fault["status"], fault["path"]) for fault in faults) == [
        ("invalid", ["boat", 1, "claim", 0, "cost"]),
        ("referred", ["boat", 0, "hull"]),
    ]
    assert client.post(QUOTE, json=policy).json()["faults"][0]["path"] == ["boat", 0, "colour"]


def test_bodies_at_and_past_the_limits(client):
    def code(body):
        return client.post(QUOTE, content=body).status_code

    def boats(count):
        rows = [{"name": n, "hull": "wood", "worth": 100} for n in range(count)]
        return json.dumps(POLICY | {"boat": rows})

    text = json.dumps(POLICY)
    assert [code(text.ljust(limits.REQUEST_BYTES + more)) for more in (0, 1)] == [200, 413]
    assert [code(boats(limits.REQUEST_ROWS + more)) for more in (0, 1)] == [200, 413]
    depths = (limits.REQUEST_DEPTH, limits.REQUEST_DEPTH + 1, 400_000)
    assert [code("[" * n + "]" * n) for n in depths] == [400, 413, 413]
    assert code(text.replace("Tern", r"\\\"" + "[{" * 2_000)) == 200
    assert code(b"\xef\xbb\xbf" + text.encode()) == 200
    for body in (b"", b"\xff", "{", '{"start": 1, "start": 2}', r'{"\ud800": 1}', "9" * 5_000):
        assert code(body) == 400, body


def test_a_large_body_is_refused_before_it_ends(marina):
    size = limits.REQUEST_BYTES + 1
    chunked = f"Transfer-Encoding: chunked\r\n\r\n{size:x}\r\n" + " " * size
    with serving(app(marina)) as port:
        for rest in (f"Content-Length: {size}\r\n\r\n", chunked):
            with socket.create_connection(("127.0.0.1", port), timeout=10) as connection:
                connection.sendall(f"POST {QUOTE} HTTP/1.1\r\nHost: localhost\r\n{rest}".encode())
                assert connection.recv(100).startswith(b"HTTP/1.1 413 ")


def test_foreign_hosts_on_loopback(marina):
    client = TestClient(app(marina, hosts=["Rates.example"]), "http://127.0.0.1")
    for code, hosts in (
        (200, ["localhost", "LOCALHOST:80", "127.0.0.1:8000", "[::1]:8000", "rates.example:443"]),
        (403, ["other.example", "localhost.example", "127.0.0.1.example", "localhost:1@x", ""]),
    ):
        for host in hosts:
            assert client.get("/manuals", headers={"Host": host}).status_code == code, host


def test_the_token(marina):
    client = TestClient(app(marina, token="s3cret"))
    for authorization, code in [
        (b"", 401),
        (b"Bearer s3cre", 401),
        (b"Basic s3cret", 401),
        (b"Bearer \xe9", 401),
        (b"bearer s3cret", 200),
    ]:
        headers = {b"Authorization": authorization}
        assert client.post(QUOTE, json=POLICY, headers=headers).status_code == code
        for path in ("/manuals", "/manuals/marina/schema", "/openapi.json"):
            assert client.get(path, headers=headers).status_code == code
    assert client.get("/health").status_code == client.get("/").status_code == 200
    with pytest.raises(rater.RaterError, match="token is empty"):
        app(marina, token="")


def test_warnings_are_in_the_answer_alone(client):
    boat = {"name": "Tern", "hull": "wood", "claim": [{"cost": 1, "worth": 5}]}
    with warnings.catch_warnings():
        warnings.simplefilter("error", rater.BookWarning)
        answer = client.post(QUOTE, json={"start": "05/31/2025", "boat": [boat]}).json()
    assert answer["warnings"] == [
        "worth is given for the risk claim, which has no such input. It buys nothing.",
        "This policy buys no coverage of marina@2025, so its total is zero.",
    ]


def test_a_crash_is_logged_without_the_policy(client, monkeypatch, caplog):
    def crash(_, policy, *__):
        raise KeyError(policy)

    monkeypatch.setattr("rater.engine.quote.quoter.Quoter.quote", crash)
    response = client.post(QUOTE, json=POLICY)
    assert response.status_code == 500
    assert "KeyError" in caplog.text and "in crash" in caplog.text
    assert "Tern" not in caplog.text + response.text


def test_one_requests_spelling_does_not_reach_another(client):
    for name in ("21.00", "21", "21.0"):
        body = json.dumps(POLICY).replace('"Auk"', name)
        assert client.post(QUOTE, content=body).json()["rows"][-1]["outputs"] == {"called": name}


def test_long_values_are_not_remembered(marina):
    manual = rater.load(marina)

    def quote(number):
        return manual.quote(POLICY | {"boat": [POLICY["boat"][1] | {"name": f"{number:x<9999}"}]})

    quote(0)
    tracemalloc.start()
    assert {quote(number).total for number in range(50)} == {150}
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 100_000


def test_the_description_is_valid_and_true(write_manual):
    inner = app(write_manual(RULES, "marina é"))
    client = TestClient(Starlette(routes=[Mount("/rates", inner)]))
    description = client.get("/rates/openapi.json").json()
    openapi_spec_validator.validate(description)
    assert description["servers"] == [{"url": "/rates"}]

    def fits(part, value):
        schema = part["content"]["application/json"]["schema"] | description
        return jsonschema.Draft202012Validator(schema).is_valid(value)

    path = "/manuals/marina%20%C3%A9/quote"
    operation = description["paths"][path]["post"]
    wrong = POLICY | {"boat": [{"name": "Auk", "hull": "wood", "claim": [{"cost": -1}]}]}
    for policy, code in ((POLICY, 200), (wrong, 422), (7, 400)):
        assert fits(operation["requestBody"], policy) == (code == 200)
        answer = client.post(f"/rates{path}?steps=true", json=policy).json()
        assert fits(operation["responses"][str(code)], answer)
    listing = description["paths"]["/manuals"]["get"]["responses"]["200"]
    assert fits(listing, client.get("/rates/manuals").json())


def test_the_command_serves_and_logs_nothing(marina):
    command = [sys.executable, "-m", "rater", "serve", marina, "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"RATER_TOKEN": "t"}, **pipes) as process:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0] + QUOTE
            with httpx.Client(headers={"Authorization": "Bearer t"}, trust_env=False) as client:
                assert exact(client.post(url, json=POLICY).text)["total"] == D(TOTALS["2025"])
                assert client.post(f"{url}?name=Tern", json=POLICY).status_code == 400
                for header, code in (("Authorization", 401), ("Host", 403)):
                    assert client.post(url, headers={header: "other"}).status_code == code
        finally:
            process.terminate()
        assert process.communicate(timeout=20) == ("", "")


def test_listening_widely_without_a_token_warns(marina, cli, monkeypatch):
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: None)
    monkeypatch.delenv("RATER_TOKEN", raising=False)
    assert cli("serve", marina, "--port", 0)[2] == ""
    assert "Warning: Anyone who" in cli("serve", marina, "--port", 0, "--host", "0.0.0.0")[2]
    monkeypatch.setenv("RATER_TOKEN", "t")
    assert cli("serve", marina, "--port", 0, "--host", "0.0.0.0")[2] == ""


def test_what_keeps_it_from_starting(marina, cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, notes = cli("serve", marina, "--port", taken.getsockname()[1])
    assert status == 2 and "Cannot listen on '127.0.0.1'" in notes
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    status, _, notes = cli("serve", marina)
    assert status == 2 and ".[serve]" in notes
