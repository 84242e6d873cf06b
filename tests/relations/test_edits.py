"""Any single edit that changes a premium shows in the diff, under the name of what was edited."""

import re

import rater
from relations.cases import results
from relations.edits import EDITS
from relations.statements import TOP, Statement

ENOUGH, TRIES = 7, 2
# Few random tables have two keys that could change places, or rows that overlap.
PAIR = Statement(
    1,
    TOP,
    "table pair[k0: band, k1: band] first match",
    (["k0", "k1", "rate"], ["1+", "under 1", "10"], ["any", "under 2", "20"], ["any", "any", "30"]),
)


def test_an_edit_that_moves_a_premium_shows(case, chance):
    """Each manual starts at another kind of edit, so that a few manuals try them all."""
    lookup = f"coverage paired = pair[{case.names['x']}, {case.names['f']}]"
    statements = [*case.statements, PAIR, *case.added("two", lookup)]
    old = case.load(statements)
    premiums = _premiums(old, case.book)
    kinds, start, moved = list(EDITS), case.seed * ENOUGH % len(EDITS), 0
    for kind in kinds[start:] + kinds[:start]:
        for before, after, new in _edited(case, statements, EDITS[kind], chance):
            if _premiums(new, case.book) != premiums:
                assert before.name in _names(rater.diff(old, new)), (kind, before, after)
                moved += 1
                break
        if moved == ENOUGH:
            break
    assert moved == ENOUGH, "too few edits moved a premium to show anything"


def test_another_default_risk_shows(case):
    one, two = (f"risk {case.names[role]}" for role in ("one", "two"))
    scopes = {f"default {one}": one, two: f"default {two}"}
    new = case.load(
        [
            each._replace(scope=scopes.get(each.scope, each.scope)) if each.edition == 1 else each
            for each in case.statements
        ]
    )
    assert _premiums(new, case.book) != _premiums(case.manual, case.book)
    assert "default risk" in [each.kind for each in rater.diff(case.manual, new).inputs]


def _edited(case, statements, edit, chance):
    """A few of an edit's manuals that load, each with the statement before and after."""
    options = [(n, after) for n, before in enumerate(statements) for after in edit(before)]
    for n, after in chance.sample(options, min(TRIES, len(options))):
        try:
            manual = case.load([*statements[:n], *filter(None, [after]), *statements[n + 1 :]])
        except rater.ManualError:
            continue
        yield statements[n], after, manual


def _premiums(manual, book):
    """Each row's coverages and total. A row that is not rated has none."""
    names = [*manual.coverages, "total"]
    return [{name: row[name] for name in names if name in row} for row in results(manual, book)]


def _names(diff):
    """The words in the names of all that a diff lists."""
    listed = [each.table for each in diff.tables] + [each.name for each in diff.rules + diff.inputs]
    return set(re.findall(r"\w+", " ".join(listed)))
