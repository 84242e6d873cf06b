"""Each step of an attribution changes only what it names, and the steps end at the new premium."""

import polars as pl
import pytest

import rater
from rater.impact import changes

pytestmark = pytest.mark.filterwarnings("error")

BOOK = pl.DataFrame({"breed": ["pug"]})


def rates(pug):
    return f"table base[breed]\n| breed | rate |\n| pug | {pug} |\n| lab | 70 |\n"


@pytest.fixture
def impact(write_manual):
    """Measure the impact between two manuals, in which the rate for a pug goes from 100 to 110."""

    def measure(old, new, book=BOOK):
        old_folder = write_manual(rates(100) + old, "old")
        new_folder = write_manual(rates(110) + new, "new")
        return rater.impact(old_folder, new_folder, book)

    return measure


def steps_of(result):
    return [(sorted(step.changes), step.change) for step in result.attribution.steps]


def pet(top="", inside="", policy=""):
    risk = f"risk pet {{ input breed: code  {inside}\n coverage vet = base[breed] * m }}"
    return f"{top}\n{risk}\npolicy {{ {policy} }}"


PLACES = {"top": "m", "inside": "pet.m", "policy": "policy.m"}


@pytest.mark.parametrize(("old", "new"), [(a, b) for a in PLACES for b in PLACES if a != b])
def test_a_step_that_moves_is_a_change(impact, old, new):
    result = impact(pet(**{old: "define m = 1"}), pet(**{new: "define m = 1.5"}))
    moved = [f"new rule {PLACES[new]}", f"withdrawn rule {PLACES[old]}"]
    assert steps_of(result) == [(["table base"], 10), (moved, 55)]
    drivers = result.largest_increases[0].drivers
    assert [driver.change for driver in drivers] == [55, 10]


@pytest.mark.parametrize(
    ("declared", "label"),
    [("input m: decimal(1) = 1.5", "new input pet.m"), ("output m = 1.5", "new output pet.m")],
)
def test_a_step_that_becomes_something_else_is_a_change(impact, declared, label):
    result = impact(pet(top="define m = 1"), pet(inside=declared))
    assert steps_of(result) == [(["table base"], 10), ([label, "withdrawn rule m"], 55)]


def test_a_new_input_that_hides_a_coverage_is_a_change(impact):
    rules = "risk pet {{ input breed: code  {}\n coverage vet = base[breed]\n"
    rules += "coverage dental = 20  coverage tax = dental * 10% }}"
    result = impact(rules.format(""), rules.format("input dental: integer = 0"))
    assert steps_of(result) == [(["table base"], 10), (["new input pet.dental"], -2)]


def test_a_coverage_that_moves_to_the_policy_is_one_change(impact):
    old = pet("define m = 1", inside="coverage fee = 5")
    new = pet("define m = 2", policy="coverage fee = 8")
    book = pl.DataFrame({"policy_id": 1, "breed": ["pug", "pug"]})
    assert steps_of(impact(old, new, book)) == [
        (["table base"], 20),
        (["rule m"], 220),
        (["new coverage policy.fee", "withdrawn coverage pet.fee"], 8 - 10),
    ]


def animals(default):
    dog = "{} risk dog {{ input breed: code  coverage vet = base[breed] }}\n"
    cat = "{} risk cat {{ input breed: code  coverage vet = base[breed] * 1.5 }}\n"
    return dog.format("default" * (default == "dog")) + cat.format("default" * (default == "cat"))


def test_another_default_risk_is_a_change(impact):
    result = impact(animals("dog"), animals("cat"))
    assert steps_of(result) == [(["table base"], 10), (["default risk"], 55)]
    assert result.attribution.steps[1].titles == ["Default risk (dog to cat)"]


def test_a_risk_is_withdrawn_after_its_rows_have_gone_to_another(impact):
    dog, cat = animals(None).splitlines()
    assert steps_of(impact(dog, cat)) == [
        (["table base"], 10),
        (["new coverage cat.vet"], 0),
        (["default risk"], 55),
        (["withdrawn coverage dog.vet"], 0),
    ]


def test_a_table_that_only_refers_is_in_no_title(impact):
    table = "table oldest[breed]\n| breed | age |\n| all other | 12 |\n"
    rule = 'input age: integer = 3  rule old: refer "Too old" when age > oldest[breed]'
    result = impact(pet(table + "define m = 1", rule), pet(table + "define m = 2", rule))
    assert steps_of(result) == [(["table base"], 10), (["rule m"], 110)]


def test_a_step_names_what_it_changes_unplanned(impact, monkeypatch):
    monkeypatch.setattr(changes.Differences, "_moved_words", lambda self: set())
    old = pet("define fee = 1  define m = 1", "coverage admin = fee")
    new = pet("define fee = 3", "coverage admin = fee  define m = 1.5")
    assert steps_of(impact(old, new)) == [
        (["new rule pet.m", "table base", "withdrawn rule m"], 65),
        (["rule fee"], 2),
    ]


@pytest.mark.parametrize(
    ("overlooked", "found", "policies"),
    [("base", "rule m", "1 policy, such as B"), ("m", "table base", "2 policies, such as A")],
)
def test_a_change_that_was_overlooked_is_reported(impact, monkeypatch, overlooked, found, policies):
    differing = changes.differing

    def careless(old, new):
        return {name: pair for name, pair in differing(old, new).items() if name.name != overlooked}

    monkeypatch.setattr(changes, "differing", careless)
    book = pl.DataFrame({"policy_id": ["B", "A"], "breed": ["pug", "lab"]})
    with pytest.warns(UserWarning, match=f"do not lead to the new premium of {policies}"):
        result = impact(pet("define m = 1"), pet("define m = 2"), book)
    assert steps_of(result) == [([found, "unidentified change"], 2 * (110 + 70) - 170)]


def test_a_table_that_is_only_printed_anew_is_no_change(write_manual):
    rules = pet("define m = 1")
    reordered = "table base[breed]\n| breed | rate |\n| lab | 70 |\n| pug | 100 |\n"
    editions = write_manual(rates(100) + rules, "old"), write_manual(reordered + rules, "new")
    assert rater.impact(*editions, BOOK).attribution.steps == []
