"""Tests quotes of policies as programs hold them: nested dicts, structs, dataclasses and frames."""

import dataclasses
import enum
import json
import pickle
from copy import deepcopy
from datetime import date
from decimal import Decimal as D
from random import Random

import jsonschema
import msgspec
import pandas as pd
import polars as pl
import pytest

import rater

KENNELS = """
policy {
  input start: date in 2020-01-01 .. 2030-12-31  title "Start date"
  output busy = count(visit) > 2
  charge levy = 1.50
}
table base[size]
  | size  | rate |
  | small | 100  |
  | large | 160  |
risk owner title "Owner" {
  input owner_id: code
  input trained: yes_no = no
}
risk dog {
  input tag: code
  input keeper: key of owner.owner_id
  input size: code
  input age: integer in 0 .. 25 = 1
  define visits = sum(cost of visit when patient is this.tag)
  coverage vet = round(base[size] * (if keeper.trained then 0.9 else 1) + visits * 10%, 2)
}
risk visit {
  input patient: key of dog.tag
  input cost: decimal(2) in 0 ..
}
"""
NESTED = {
    "start": "2024-05-01",
    "owner": [
        {
            "owner_id": 1,
            "trained": True,
            "dog": [
                {"tag": "Rex", "size": "large", "visit": [{"cost": 55.5}, {"cost": 20}]},
                {"tag": "Pip", "size": "small"},
            ],
        },
        {"owner_id": 2, "dog": [{"tag": "Dot", "size": "small"}]},
    ],
}
FLAT = [
    {"risk": "owner", "owner_id": 1, "trained": True, "start": "2024-05-01"},
    {"risk": "dog", "tag": "Rex", "size": "large", "keeper": 1},
    {"risk": "visit", "cost": 55.5, "patient": "Rex"},
    {"risk": "visit", "cost": 20, "patient": "Rex"},
    {"risk": "dog", "tag": "Pip", "size": "small", "keeper": 1},
    {"risk": "owner", "owner_id": 2},
    {"risk": "dog", "tag": "Dot", "size": "small", "keeper": 2},
]
TOTALS = [0, D("151.55"), 0, 0, 90, 0, 100]


@pytest.fixture
def kennels(manual_of):
    return manual_of(KENNELS)


def changed(path, value):
    """Return a copy of the nested policy, with one value set at the end of a path."""
    policy = deepcopy(NESTED)
    *parent_keys, last_key = path
    parent = policy
    for key in parent_keys:
        parent = parent[key]
    parent[last_key] = value
    return policy


def test_nested_and_flat_are_one_policy(kennels):
    before = json.dumps(NESTED)
    nested = kennels.quote(NESTED)
    flat = kennels.quote(FLAT)
    assert [row.total for row in nested.rows] == TOTALS
    assert (nested.rows, nested.steps()) == (flat.rows, flat.steps())
    assert (nested.amount_due, nested.outputs) == (D("343.05"), {"busy": False})
    assert json.dumps(NESTED) == before
    copy = pickle.loads(pickle.dumps(nested))
    assert (copy.rows, copy.steps(), copy.charges) == (flat.rows, flat.steps(), {"levy": 1.5})


def test_structs_dataclasses_and_frames(kennels):
    class Size(enum.Enum):
        BIG = "large"

    class Dog(msgspec.Struct):
        tag: str
        size: Size
        age: int | msgspec.UnsetType = msgspec.UNSET

    owner = dataclasses.make_dataclass("Owner", ["owner_id", "dog", "phone"])
    policy = {"Start": date(2024, 5, 1), "Owner": owner(1, (Dog("Rex", Size.BIG),), "555")}
    assert kennels.quote(policy, ignore_unknown=True).total == 160
    with pytest.raises(rater.Invalid, match="no input 'phone'"):
        kennels.quote(policy)
    for frame in (pl.DataFrame(FLAT), pd.DataFrame(FLAT)):
        assert kennels.quote(frame).total == sum(TOTALS)
    cars = pd.DataFrame({"territory": [21], "bi_limit": ["25/50"], "agent": ["x"]})
    for row in (cars.iloc[0], next(cars.itertuples())):
        assert rater.load("ar-personal-auto").quote(row, ignore_unknown=True).total == 194


def test_an_input_at_the_top_is_for_each_row_without_its_own(arkansas):
    cars = [{"bi_limit": "25/50"}, {"bi_limit": "25/50", "territory": 24}]
    quote = arkansas.quote({"territory": 21, "car": cars})
    assert [row.total for row in quote.rows] == [194, 143]


def test_every_bad_input_is_listed(kennels):
    policy = changed(["owner", 0, "dog", 0, "visit", 1, "cost"], -5) | {"start": None}
    policy["owner"][0]["dog"][1] |= {"age": "old", "size": "huge"}
    with pytest.raises(rater.Invalid) as raised:
        kennels.quote(policy)
    error = pickle.loads(pickle.dumps(raised.value))
    assert {(fault.status, fault.row, fault.input, fault.path) for fault in error.faults} == {
        ("invalid", None, "start", ("start",)),
        ("invalid", 3, "cost", ("owner", 0, "dog", 0, "visit", 1, "cost")),
        ("invalid", 4, "age", ("owner", 0, "dog", 1, "age")),
        ("referred", 4, "size", ("owner", 0, "dog", 1, "size")),
    }
    assert error.reason.endswith(error.faults[0].reason) and error.input == error.faults[0].input


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (changed(["owner", 0, "dog", 1, "keeper"], 2), "stands inside the owner 1"),
        (changed(["owner", 1, "visit"], [{"cost": 1}]), "visit has no key of owner"),
        (changed(["owner", 0, "dog"], "Rex"), "dog holds a list of rows"),
        (changed(["owner", 0, "risk"], "dog"), "A row under owner has the risk 'dog'"),
        (changed(["owner", 0, "start"], "2025-01-01"), "start is both"),
        (changed(["dogs"], []), "no input 'dogs'. Did you mean dog?"),
        ({"start": "2024-05-01", "owner": []}, "has no owner, dog or visit"),
        ({"start": "2024-05-01", "size": "small", "owner": [{"owner_id": 1}]}, "input of dog"),
    ],
)
def test_a_policy_of_the_wrong_shape(kennels, policy, message):
    with pytest.raises(rater.Invalid) as raised:
        kennels.quote(policy)
    assert message in raised.value.reason
    if "dogs" in policy:
        assert raised.value.faults[0].path == ("dogs",)


def test_the_schema_takes_good_policies_only(kennels, arkansas):
    schema = json.loads(json.dumps(kennels.schema()))
    jsonschema.validate(NESTED, schema)
    for path, value in [
        (["owner", 0, "dog", 0, "age"], 26),
        (["owner", 1, "x"], 1),
        (["dog"], [{}]),
    ]:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(changed(path, value), schema)
    dog = schema["$defs"]["dog"]["properties"]
    assert (dog["age"]["default"], dog["size"]["examples"]) == (1, ["small", "large"])
    assert schema["properties"]["start"]["title"] == "Start date"
    jsonschema.validate({"car": [{"territory": 21}, {"territory": "22"}]}, arkansas.schema())


def test_the_command_gives_the_same(kennels, write_manual, cli, book):
    folder = write_manual(KENNELS)
    status, out, _ = cli("quote", folder, book(json.dumps(NESTED), "p.json"), "--json")
    answer = json.loads(out, parse_float=D)
    assert (status, [row["total"] for row in answer["rows"]]) == (0, TOTALS)
    expected_steps = kennels.quote(FLAT).steps()
    assert [step["shown"] for step in answer["steps"]] == [step.shown for step in expected_steps]
    assert json.loads(cli("show", folder, "--json")[1]) == kennels.schema()
    bad = book(json.dumps(changed(["owner", 1, "trained"], "maybe")), "p.json")
    status, out, _ = cli("quote", folder, bad, "--json")
    assert (status, json.loads(out)["faults"][0]["path"]) == (1, ["owner", 1, "trained"])


FLEET = """
risk site {
  input site_id: code
  input guards: integer = 0
  output is_guarded = guards > 0
}
risk van {
  input van_id: code = "only"
  input site: key of site.site_id
  input f: integer = 1
  input guards: integer = 0
  coverage road = 100 * f + guards
}
risk trailer {
  input van: key of van.van_id
  input f: integer = 1
  input axles: integer = 1
  coverage tow = f * axles
}
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("top", "site", "total"),
    [
        ({}, {"f": 2, "van": [{}]}, 200),
        ({}, {"F": 2, "van": [{}, {"f": 3}]}, 500),
        ({"f": 7}, {"f": 2, "van": [{}]}, 200),  # the nearest wins
        ({}, {"f": 2, "axles": 3, "van": [{"van_id": "A", "trailer": [{}]}]}, 206),
        ({}, {"axles": 3, "van": [{"van_id": "A", "axles": 4, "trailer": [{}]}]}, 104),
        ({}, {"guards": 5, "van": [{}]}, 100),  # a site's own input is not its vans'
    ],
)
def test_an_input_on_a_row_is_for_the_rows_inside_it(manual_of, top, site, total):
    manual = manual_of(FLEET)
    assert manual.quote(top | {"site": [{"site_id": 1} | site]}).total == total
    assert manual.quote({"Risk": "site", "site_id": 1} | site).total == total


def test_an_input_for_other_rows_that_is_given_twice(manual_of):
    manual = manual_of(FLEET)
    site = {"site_id": 1, "van": [{}]}
    for policy in ({"site": [site | {"f": 2, "F": 3}]}, {"site": [site], "f": 2, "F": 3}):
        with pytest.raises(rater.Invalid, match="f is given twice"):
            manual.quote(policy)


def test_an_input_that_cannot_reach_its_rows_is_warned_of(manual_of):
    manual = manual_of(FLEET)
    rows = [{"risk": "site", "site_id": 1, "f": 0}, {"risk": "van", "site": 1}]
    message = "f is given for the risk site, which has no such input. It is not used"
    with pytest.warns(rater.BookWarning, match=message):
        assert manual.quote(rows).total == 100
    with pytest.warns(rater.BookWarning, match=message):
        assert manual.rate(pl.DataFrame(rows).with_columns(policy_id=1))["total"].sum() == 100


@pytest.mark.filterwarnings("error")
def test_where_an_input_stands_changes_nothing(manual_of):
    manual = manual_of(FLEET)
    random = Random(21)
    for _ in range(50):
        top = random.choice([None, 2])
        sites = []
        flat = []
        for site_id in range(random.randint(1, 3)):
            on_site = random.choice([None, 3, 4])
            on_vans = [random.choice([None, 5, 6]) for _ in range(random.randint(1, 3))]
            sites.append({"site_id": site_id, "f": on_site, "van": [{"f": f} for f in on_vans]})
            flat.append({"risk": "site", "site_id": site_id})
            flat += [{"risk": "van", "site": site_id, "f": f or on_site or top} for f in on_vans]
        total = sum(100 * (row["f"] or 1) for row in flat if row["risk"] == "van")
        random.shuffle(flat)
        assert manual.quote({"f": top, "site": sites}).total == manual.quote(flat).total == total
