"""The same policy gives the same result quoted, nested, flat and as related tables.

The policies are random, and many break a rule of nesting. `RATER_TEST_SEED` moves them on.
"""

import json
import os
from collections import Counter
from random import Random

import polars as pl
import pytest

import rater
from rater.books.read import source
from rater.books.read.text import jsonl
from rater.engine.quote.nesting import NotAPolicy

pytestmark = [
    pytest.mark.filterwarnings("ignore::rater.BookWarning"),
    pytest.mark.usefixtures("without_kernels"),
]
SEED = int(os.environ.get("RATER_TEST_SEED", 0))
VALUES = {
    "member": [True, False],
    "slips": [2, 3],
    "guarded": [True, False],
    "length": [20, 30, 100],
    "rate": [1.125, 3.0],
    "paid": [50.5, 200.0],
    "novice": [True, False],
}
OWN = {
    "dock": ["slips", "guarded"],
    "boat": ["length", "rate"],
    "claim": ["paid", "rate"],
    "person": ["novice"],
}
USUALLY_INSIDE = {
    None: ["dock", "boat", "person"],
    "dock": ["boat"],
    "person": ["boat"],
    "boat": ["claim"],
    "claim": [],
}


class PolicyMaker:
    """Draws nested policies, with an odd thing at each place with the chance `oddness`."""

    def __init__(self, seed, oddness):
        self.random = Random(seed)
        self.oddness = oddness
        self.count = 0

    def is_odd(self):
        return self.random.random() < self.oddness

    def policy(self, number):
        self.count = 0
        names = [name for name in ("member", "length", "rate") if self.random.random() < 0.3]
        top = {"policy_id": f"P{number}", **self.values(names)}
        if self.is_odd():
            return top | {"risk": "dock", "dock_id": "top", "boat": [self.row("boat", "dock", 2)]}
        return top | (self.lists(None, 1) or {"boat": []})

    def values(self, names):
        return {name: self.random.choice(VALUES[name]) for name in names}

    def lists(self, parent, depth):
        risks = [risk for risk in USUALLY_INSIDE[parent] if self.random.random() < 0.7]
        if depth < 4 and self.is_odd():
            risks.append(self.random.choice(list(OWN)))
        self.random.shuffle(risks)
        return {
            risk: [self.row(risk, parent, depth + 1) for _ in range(self.random.randint(0, 3))]
            for risk in risks
        }

    def row(self, risk, parent, depth):
        self.count += 1
        row = self.values(name for name in OWN[risk] if self.random.random() < 0.5)
        if risk != "claim" and not self.is_odd():
            row[f"{risk}_id"] = f"{risk}{self.count}"
        if risk == "dock" and self.random.random() < 0.5:
            row |= self.values([self.random.choice(["length", "rate", "paid"])])
        if parent == "person" and not self.is_odd():
            row[self.random.choice(["owner", "skipper"])] = ""
        if self.is_odd():
            odd = [{"berth": "dock1"}, {"vessel": "BOAT1"}, {"risk": "boat"}, {"dock_id": "N/A"}]
            row |= self.random.choice([*odd, self.values(["member"]), self.values(["paid"])])
        return row | self.lists(risk, depth)


def quoted(manual, policy):
    """Return a quote's rows, or the reason why it is no policy, or else its status."""
    try:
        quote = manual.quote(policy)
    except NotAPolicy as error:
        return error.faults[0].reason
    except (rater.Invalid, rater.Referred) as error:
        return error.status
    return [(row.risk, row.total) for row in quote.rows]


def assert_as_quoted(manual, book, quotes, in_order=True):
    rated = manual.rate(book)
    by_id = rated.partition_by("policy_id", as_dict=True)
    assert len(by_id) == len(quotes)
    for policy_id, quote in quotes.items():
        rows = by_id[(policy_id,)]
        if quote in ("invalid", "referred"):
            assert quote in rows["rating_status"], policy_id
        elif isinstance(quote, str):
            assert set(rows["rating_status", "rating_reason"].rows()) == {("invalid", quote)}
        elif in_order:
            assert rows["risk", "total"].rows() == quote, policy_id
        else:
            assert not rows["total"].has_nulls(), policy_id
            assert rows["total"].sum() == sum(total for _, total in quote), policy_id
    return rated


@pytest.fixture(scope="module")
def policies():
    maker = PolicyMaker(SEED, oddness=0.03)
    return [maker.policy(number) for number in range(300)]


def quotes_of(manual, policies):
    return {policy["policy_id"]: quoted(manual, policy) for policy in policies}


def test_records_as_quoted(marina, policies, tmp_path, monkeypatch):
    quotes = quotes_of(marina, policies)
    kinds = Counter(quote[:8] if isinstance(quote, str) else "rated" for quote in quotes.values())
    assert kinds["rated"] > 80 and len(kinds) > 6, kinds
    assert_as_quoted(marina, policies, quotes)
    monkeypatch.setattr(jsonl, "BLOCK_BYTES", 40_000)
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, policies)))
    (tmp_path / "a.json").write_text(json.dumps(policies, separators=(",", ":")))
    assert_as_quoted(marina, tmp_path / "a.jsonl", quotes)
    assert_as_quoted(marina, tmp_path / "a.json", quotes)


def test_nested_columns_as_quoted(marina, policies, tmp_path):
    frame = pl.read_json(json.dumps(policies).encode(), infer_schema_length=None)
    frame.write_parquet(tmp_path / "a.parquet")
    # A frame has its lists in one order for all the policies, so its own rows are quoted.
    assert_as_quoted(marina, tmp_path / "a.parquet", quotes_of(marina, frame.to_dicts()))


def test_flat_rows_as_quoted(marina, policies):
    quotes = quotes_of(marina, policies)
    sound = [policy for policy in policies if isinstance(quotes[policy["policy_id"]], list)]
    flat = marina.rate(sound).drop(*marina.coverages, "total", "rating_status", "rating_reason")
    assert_as_quoted(marina, flat, quotes_of(marina, sound))
    assert_as_quoted(marina, flat.to_dicts(), quotes_of(marina, sound))


def test_related_tables_as_quoted(marina, tmp_path, monkeypatch):
    random = Random(SEED)
    maker = PolicyMaker(SEED, oddness=0)
    tables = {"policy": [], "boat": [], "dock": []}
    quotes = {}
    for number in range(200):
        names = [name for name in ("member", "length", "slips") if random.random() < 0.3]
        top = {"policy_id": f"P{number}", **maker.values(names)}
        tables["policy"].append(top)
        nested = dict(top)
        for risk in ("boat", "dock"):
            nested[risk] = [
                {f"{risk}_id": f"R{row}", **maker.values(OWN[risk][: random.randint(0, 2)])}
                for row in range(random.randint(0, 3))
            ]
            if nested[risk] and random.random() < 0.1:
                nested[risk][0]["member"] = True
            tables[risk] += [row | {"policy_id": f"P{number}"} for row in nested[risk]]
        quotes[f"P{number}"] = quoted(marina, nested)
    # Which row is first decides the words of a conflict, and the rows are about to be shuffled.
    quotes = {key: "invalid" if "both" in quote else quote for key, quote in quotes.items()}
    for name, rows in tables.items():
        random.shuffle(rows)
        pl.DataFrame(rows, infer_schema_length=None).write_parquet(tmp_path / f"{name}.parquet")
    rated = assert_as_quoted(marina, rater.Book(tables=tables), quotes, in_order=False)

    monkeypatch.setattr(source, "BATCH_ROWS", 150)
    marina.rate_to(tmp_path / "out.ndjson", sorted(tmp_path.glob("*.parquet")))
    streamed = pl.read_ndjson(tmp_path / "out.ndjson", infer_schema_length=None)
    shown = ["policy_id", "risk", "total", "rating_status"]
    assert streamed[shown].equals(rated[shown].cast(pl.String))
