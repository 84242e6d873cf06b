"""The routes for many quotes and for a mid-term change, and the id that every answer repeats."""

import asyncio
import json
import warnings
from decimal import Decimal as D

import httpx
import pytest
from served_marina import MOORINGS, POLICY, RULES, TOTALS
from starlette.testclient import TestClient

from rater import limits
from rater.service import app

ROOT = "/manuals/marina"
AUK = {"start": "2025-05-01", "boat": [{"name": "Auk", "hull": "steel", "worth": 5000}]}  # 150.00
FOIL = AUK | {"boat": [{"name": "Gull", "hull": "foil", "worth": 1}]}
TERM = {"on": "2026-02-17", "effective": "2025-05-01", "expiration": "2026-05-01"}  # 73 days left
CANCELLATION = {"before": AUK, "after": None, **TERM}


@pytest.fixture
def client(write_manual):
    with TestClient(app(write_manual(RULES, "marina"))) as client:
        yield client


def exact(response):
    return json.loads(response.text, parse_float=D)


@pytest.mark.parametrize("query", ["", "edition=2024&steps=true", "on=2020-01-01"])
def test_each_policy_is_answered_as_if_alone(client, query):
    policies = [POLICY, FOIL, AUK | {"start": "soon"}, {"boat": 3}, 7, None, [], AUK]
    policies.append(AUK | {"boat": [{}] * (limits.REQUEST_ROWS + 1)})
    texts = [json.dumps(policy) for policy in policies]
    texts += ['{"start": 1, "start": 2}', '{"start": NaN}', r'{"\ud800": 1}', "9" * 5_000]
    texts += ['{"policy_id": "é],[\\""}', json.dumps(AUK | {"start": " " * limits.REQUEST_BYTES})]
    response = client.post(f"{ROOT}/quotes?{query}", content=f"\ufeff [ {' , '.join(texts)} ]\n")
    alone = [client.post(f"{ROOT}/quote?{query}", content=text).text for text in texts]
    assert response.status_code == 200
    if query.startswith("on="):  # The last is too large to be received alone.
        assert exact(response)["quotes"][:-1] == [json.loads(text) for text in alone[:-1]]
    else:
        assert response.text == f'{{"quotes":[{",".join(alone)}]}}'


def test_a_batch_keeps_its_order_and_its_ids(client):
    boats = [[{"name": "A", "hull": "steel", "worth": 100 * number}] for number in range(500)]
    policies = [AUK | {"policy_id": number, "boat": boat} for number, boat in enumerate(boats)]
    quotes = exact(client.post(f"{ROOT}/quotes", json=policies))["quotes"]
    # 100 x 0.02 x 1.5 is 3.
    assert [(q["policy_id"], q["total"]) for q in quotes] == [(n, 3 * n) for n in range(500)]
    assert client.post(f"{ROOT}/quotes", json=[]).json() == {"quotes": []}


@pytest.mark.parametrize("body", ["", "{}", "[", "[{},]", "[,{}]", "[{} {}]", "[{}] 1", b"[\xff]"])
def test_what_is_no_list_is_refused_whole(client, body):
    response = client.post(f"{ROOT}/quotes", content=body)
    assert (response.status_code, response.json()["status"]) == (400, "error")


def test_batches_at_and_past_the_limits(client, monkeypatch):
    def code(body):
        return client.post(f"{ROOT}/quotes", content=body).status_code

    monkeypatch.setattr(limits, "BATCH_POLICIES", 3)
    assert [code(json.dumps([AUK] * count)) for count in (3, 4)] == [200, 413]
    assert [code("[]".ljust(limits.BATCH_BYTES + more)) for more in (0, 1)] == [200, 413]
    depths = (limits.REQUEST_DEPTH + 1, limits.REQUEST_DEPTH + 2, 400_000)
    assert [code("[" * depth + "]" * depth) for depth in depths] == [200, 413, 413]


def test_a_single_quote_is_answered_in_the_midst_of_a_batch(client, monkeypatch):
    from rater.service import routes

    rate = routes.quote_answer
    order = []
    batch_has_begun = asyncio.Event()

    def note_and_rate(edition, body, query):
        order.append(json.loads(body)["policy_id"])
        batch_has_begun.set()
        return rate(edition, body, query)

    async def both():
        transport = httpx.ASGITransport(client.app)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as caller:
            policies = [AUK | {"policy_id": "batch"}] * 200
            batch = asyncio.create_task(caller.post(f"{ROOT}/quotes", json=policies))
            await batch_has_begun.wait()
            await caller.post(f"{ROOT}/quote", json=AUK | {"policy_id": "single"})
            await batch

    monkeypatch.setattr(routes, "quote_answer", note_and_rate)
    asyncio.run(both())
    assert len(order) == 201 and order.index("single") < 10


def test_a_crash_spoils_one_answer_of_a_batch(client, monkeypatch, caplog):
    monkeypatch.setattr("rater.service.answers.unrated_answer", lambda error, _: {}[error.reason])
    quotes = exact(client.post(f"{ROOT}/quotes", json=[FOIL, AUK]))["quotes"]
    assert [quote["status"] for quote in quotes] == ["error", "rated"]
    assert "KeyError" in caplog.text and "foil" not in caplog.text


@pytest.mark.parametrize(
    ("address", "body", "code"),
    [
        ("quote", AUK | {"policy_id": "007"}, 200),
        ("quote", AUK | {"Policy ID": "007"}, 200),
        ("quote", AUK | {"boat": [AUK["boat"][0] | {"policy_id": "007"}]}, 200),
        ("quote", [AUK["boat"][0] | {"risk": "boat", "policy_id": "007"}], 422),
        ("quote", FOIL | {"policy_id": "007"}, 422),
        ("quote", {"policy_id": "007", "boat": 3}, 400),
        ("quote?on=2020-01-01", AUK | {"policy_id": "007"}, 422),
        ("quote?edition=1999", AUK | {"policy_id": "007"}, 404),
        ("change", CANCELLATION | {"policy_id": "007"}, 200),
        ("change", CANCELLATION | {"before": AUK | {"policy_id": "007"}}, 200),
        ("change", CANCELLATION | {"after": FOIL | {"policy_id": "007"}}, 422),
        ("change", {"before": AUK | {"policy_id": "007"}}, 400),
        ("change?steps=true", CANCELLATION | {"before": AUK | {"policy_id": "007"}}, 400),
    ],
)
def test_every_answer_repeats_the_id(client, address, body, code):
    response = client.post(f"{ROOT}/{address}", json=body)
    assert (response.status_code, response.json()["policy_id"]) == (code, "007")


def test_an_id_is_not_taken_from_what_is_passed_over(client):
    policy = AUK | {"prior": {"policy_id": "OLD"}}
    answer = client.post(f"{ROOT}/quote?ignore_unknown=true", json=policy).json()
    assert answer["total"] == 150 and "policy_id" not in answer


def test_an_endorsement_and_a_cancellation(client):
    added = exact(client.post(f"{ROOT}/change", json=CANCELLATION | {"after": POLICY}))
    assert added["premiums"] == {"damage": D("91.51")}  # (607.55 - 150) / 5
    assert added["adjustments"][0] == {
        "name": "damage",
        "before": 150,
        "after": D(TOTALS["2025"]),
        "amount": D("91.51"),
        "working": "(607.55 - 150.00) x 73 / 365, rounded half up to 0.01",
    }
    assert (added["edition"], added["days_left"], added["days"]) == ("2025", 73, 365)
    ended = exact(client.post(f"{ROOT}/change", json=CANCELLATION | {"short_rate": 0.9}))
    # 150 / 5 x 0.9, and the levy of 1.10 / 5 x 0.9, which is 0.198.
    assert (ended["total"], ended["charges"]) == (-27, {"levy": D("-0.20")})
    assert ended["amount_due"] == D("-27.20")
    assert client.post(f"{ROOT}/change?edition=2024", json=CANCELLATION).json()["total"] == -20


@pytest.mark.parametrize(
    ("body", "code", "phrase"),
    [
        ([], 400, "A change is a JSON object"),
        ({"before": AUK, **TERM}, 400, "The change has no after"),
        (CANCELLATION | {"shortrate": 0.9}, 400, "no field 'shortrate'"),
        (CANCELLATION | {"before": None}, 400, "before the change, A policy is"),
        (CANCELLATION | {"on": "2027-01-01"}, 422, "outside the term"),
        (CANCELLATION | {"on": None}, 422, "on is blank"),
        (CANCELLATION | {"on": {"day": 1}}, 422, "is not allowed"),
        (CANCELLATION | {"short_rate": [9]}, 422, "short_rate"),
        (CANCELLATION | {"after": AUK, "short_rate": 0.9}, 422, "is for a cancellation"),
    ],
)
def test_a_bad_change(client, body, code, phrase):
    response = client.post(f"{ROOT}/change", json=body)
    assert response.status_code == code and phrase in response.json()["reason"]


@pytest.mark.parametrize("side", ["before", "after"])
def test_a_fault_in_a_change_has_its_side(client, side):
    answer = client.post(f"{ROOT}/change", json=CANCELLATION | {side: FOIL}).json()
    assert (answer["status"], answer["faults"][0]["path"]) == (
        "referred",
        [side, "boat", 0, "hull"],
    )


def test_a_change_warns_in_its_answer_alone(client):
    last_year = {"on": "2025-02-17", "effective": "2024-05-01", "expiration": "2025-05-01"}
    with warnings.catch_warnings(action="error"):
        answers = [
            client.post(f"{ROOT}/change?{query}", json=CANCELLATION | last_year).json()
            for query in ("", "edition=2025", "on=2024-05-01")
        ]
    assert [answer["total"] for answer in answers] == [-30, -30, -20]
    assert [len(answer["warnings"]) for answer in answers] == [1, 0, 0]
    assert "effective 2024-05-01 falls under marina@2024" in answers[0]["warnings"][0]


@pytest.mark.parametrize(
    ("suffix", "florida", "rate"), [("", "fl-2", 30), ("@by:effective_date", "fl-1", 20)]
)
def test_a_program_names_each_policys_edition(write_manual, suffix, florida, rate):
    client = TestClient(app(f"{write_manual(MOORINGS, 'moorings')}{suffix}"))
    (listed,) = client.get("/manuals").json()["manuals"]
    fingerprints = {served["edition"]: served["fingerprint"] for served in listed["editions"]}
    dated = {"effective_date": "2024-05-01"} if suffix else {}
    policies = [
        {"policy_id": state, "state": state, "berth": [{"feet": 100}]}
        for state in ("FL", "ME", "VT")
    ]
    quotes = client.post("/manuals/moorings/quotes", json=[policy | dated for policy in policies])
    assert [
        (q["policy_id"], q["status"], q.get("edition"), q.get("total"))
        for q in quotes.json()["quotes"]
    ] == [
        ("FL", "rated", florida, 100 * rate),
        ("ME", "invalid", "me-1", None),
        ("VT", "referred", None, None),
    ]
    term = {"on": "2025-02-17", "effective": "2024-05-01", "expiration": "2025-05-01"}
    body = {"before": policies[0], "after": None, **term}  # Its date is the term's first day.
    change = client.post("/manuals/moorings/change", json=body).json()
    assert (change["manual"], change["total"]) == (f"moorings@{florida}", -100 * rate / 5)
    assert change["fingerprint"] == fingerprints[florida]
    assert client.post("/manuals/moorings/change?on=2024-05-01", json=body).json()["total"] == -400
