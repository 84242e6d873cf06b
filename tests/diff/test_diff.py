"""Tests `rater.diff` and the `rater diff` command, and through them `rater.comparison`."""

import json
from decimal import Decimal

import rater

OLD = """
    edition 1
    table base[territory, class across] cite "Page 1"
      | territory | a   | b   |
      | 01        | 100 | 200 |
      | 02        | 110 | 220 |
    define fee = 10
    define twice(x) = x * 2
    risk r { input territory: key of base  input class: code in (a, b)
      coverage c = round(twice(base[territory, class]), 2) + fee cite "Rule 1" }
"""


def test_what_does_not_change_a_rate_is_no_change(manual_of):
    same = """
        edition 2 cite "Renumbered"
        risk r { input class: code in (B, A)  input territory: key of base
          coverage c = round(twice(base[territory, class]) to 0.01, half up)
            + fee  cite "Rule 201" assume "So we read it." }
        define twice(amount) = amount * 2.0   # a comment
        define fee = $10.00
        table base[territory, class]
          | Class | Territory | Loss cost |
          | B     | 2         | 220.00    |
          | A     | 2         | 110       |
          | b     | 1         | $200      |
          | a     | 1         | 100       |
    """
    assert not rater.diff(manual_of(OLD, "old"), manual_of(same, "new"))


def test_cells_rules_and_inputs(manual_of):
    old = manual_of(OLD, "old")
    new = manual_of(
        """
        edition 2 extends old@1
        override table base[territory, class across]
          | territory | a   | b     |
          | 01        | 125 | refer |
          | 03        | 90  | 95    |
        override define fee = 12
        risk r { input extra: yes_no = no  override input class: code in (a, b) = "a"
          coverage d when extra = 5 }
    """,
        "new",
    )
    diff = rater.diff(old, new)
    cells = [
        (*cell.keys.values(), cell.status, cell.old, cell.new, cell.change_pct)
        for cell in diff.cells
    ]
    assert cells == [
        ("01", "a", "changed", 100, 125, 25),
        ("01", "b", "changed", 200, "refer", None),
        ("03", "a", "added", None, 90, None),
        ("03", "b", "added", None, 95, None),
        ("02", "a", "removed", 110, None, None),
        ("02", "b", "removed", 220, None, None),
    ]
    counts = [(table.table, table.changed, table.added, table.removed) for table in diff.tables]
    assert counts == [("base", 2, 2, 2)]
    assert [(rule.name, rule.status, rule.change_pct) for rule in diff.rules] == [
        ("fee", "changed", 20),
        ("r.d", "added", None),
    ]
    assert [(change.name, change.status) for change in diff.inputs] == [
        ("r.class", "changed"),
        ("r.extra", "added"),
    ]
    backwards = rater.diff(new, old).rules[1]
    assert (backwards.name, backwards.status) == ("r.d", "removed")


def test_wyoming_shows_the_two_misprints_and_the_zones(cli):
    status, output, _ = cli("diff", "wy-commercial-auto@prior", "wy-commercial-auto@2022", "--json")
    diff = json.loads(output, parse_float=Decimal)
    changed = [cell for cell in diff["cells"] if cell["status"] == "changed"]
    assert status == 0
    assert [
        (cell["table"], *cell["keys"].values(), str(cell["old"]), str(cell["new"]))
        for cell in changed
        if "zone" not in cell["table"]
    ] == [
        ("trailer_coll_excess", "long_distance", "1000", "0.007", "0.017"),
        ("um_single", "200000", "private_passenger", "19.64", "19.61"),
    ]
    computed = {
        tuple(cell["keys"].values()): (cell["old"], cell["new"])
        for cell in changed
        if cell["table"] == "auto.zone_loss_cost"
    }
    assert len(computed) == 94
    assert computed["coll", "01"] == (515, 992)
    removed = {table["table"] for table in diff["tables"] if table["status"] == "removed"}
    assert removed == {"zone_med"}
    text = cli("diff", "wy-commercial-auto@prior", "wy-commercial-auto@2022")[1]
    assert all(
        words in text for words in ("19.64", "0.017", "Mideast", "changed step auto.zone_loss_cost")
    )


def test_a_factor_behind_a_computed_table():
    diff = rater.diff("wy-commercial-auto@prior-relativities", "wy-commercial-auto@2022")
    costs = {
        tuple(cell.keys.values()): (cell.old, cell.new)
        for cell in diff.cells
        if cell.table == "auto.territory_loss_cost"
    }
    assert len(costs) == 48
    assert costs["liability", "taxi_limo", "111"] == (1012, 724)
    assert diff.rules == []


def test_a_formula_that_became_a_table():
    diff = rater.diff("ar-personal-auto@2007-07", "ar-personal-auto@2008-05")
    cell = next(
        cell
        for cell in diff.cells
        if cell.table == "car.comp_relativity"
        and cell.keys == {"model_year": "2005", "symbol": "12"}
    )
    assert (cell.old, cell.new) == (Decimal("1.31") * Decimal("0.857"), Decimal("1.13"))
