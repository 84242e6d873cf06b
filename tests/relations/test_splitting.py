"""An edition means the same as a base that is wrong in places, with a layer that puts it right."""

import re

import rater
from relations.cases import assert_same, results
from relations.statements import with_cell


def test_an_edition_may_be_split_into_two_layers(case, chance):
    statements = []
    for each in case.statements:
        if each.edition > 1:
            statements.append(each)
        elif each.kind == "coverage" or (each.kind in SPLITS and chance.random() < 0.6):
            wrong, mend = SPLITS[each.kind](each, chance)
            statements += [wrong._replace(edition=0), mend]
        else:
            statements.append(each._replace(edition=0))
    statements += case.added("one", "coverage withdrawn = 11", edition=0)
    statements += case.added("one", "remove withdrawn")
    split = case.load(statements)

    assert sum(each.text.startswith("override") and each.edition == 1 for each in statements) >= 8
    assert_same(results(split, case.book), case.results)
    assert not rater.diff(case.manual, split)


def _restated(statement, wrong):
    return statement._replace(text=wrong), statement._replace(text=f"override {statement.text}")


def _split_step(step, chance):
    head, _, formula = step.text.partition(" = ")
    return _restated(step, f"{head} = 1 + 2 * {formula}")


def _split_amount(amount, chance):
    """An override without a `when` keeps the earlier one, and an override with one replaces it."""
    head, _, formula = amount.text.partition(" = ")
    bare = f"{amount.kind} {amount.name}"
    if head != bare and chance.random() < 0.3:
        return _restated(amount, f"{bare} when no = {formula}")
    mend = amount._replace(text=f"override {bare} = {formula}")
    return amount._replace(text=f"{head} = 7.12345"), mend


def _split_input(input_, chance):
    """In the base it is required, and its range is narrower."""
    required = input_.text.partition(" = ")[0].replace("optional ", "")
    return _restated(input_, re.sub(r"\.\. \d+$", ".. 1", required).replace('"b", ', ""))


def _split_rule(rule, chance):
    return _restated(rule, f'rule {rule.name}: refer "not yet" when yes')


def _split_table(table, chance):
    """Some rows have a wrong figure or are missing, and the layer gives those rows or all."""
    header, *rows = table.rows
    column = -2 if header[-1] == "Remarks" else -1
    # Layers that are given by their sizes are told apart only by their order.
    wrong = rows if "layers" in table.text else chance.sample(rows, (len(rows) + 1) // 2)
    base = [with_cell(row, column, "9.5") if row in wrong else row for row in rows]
    if chance.random() < 0.3:
        mend = table._replace(text=f"override {table.text}")
    else:
        mended = [row for row in rows if row in wrong]
        mend = table._replace(text=f"override rows of {table.name}", rows=(header, *mended))
        # Only where rows have no order, and none needs a neighbour, is a base whole without one.
        if rows[1:] and not re.search("first match|band|next|interpolated|layers", table.text):
            del base[rows.index(wrong[0])]
    return table._replace(rows=(header, *base)), mend


SPLITS = {
    "define": _split_step,
    "coverage": _split_amount,
    "charge": _split_amount,
    "input": _split_input,
    "rule": _split_rule,
    "table": _split_table,
}
