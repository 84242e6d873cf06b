"""The order of a book's rows changes nothing but ties, and which row has a policy's own amounts."""

from collections import Counter
from decimal import Decimal

import msgspec
import polars as pl

import rater
from relations.cases import assert_same, results, without


def test_policies_may_be_interleaved(case, chance):
    """Each policy's rows keep their own order, so there is no exception at all."""
    rows = case.book.with_row_index().partition_by("policy_id", as_dict=True)
    waiting = {number: iter(policy["index"]) for (number,), policy in rows.items()}
    turns = chance.sample(case.book["policy_id"].to_list(), len(case.book))
    order = [next(waiting[number]) for number in turns]
    assert case.book[order]["policy_id"].rle().len() >= len(case.policies) + 10
    assert_same(results(case.manual, case.book[order]), [case.results[n] for n in order])


def test_rows_may_come_in_any_order(case, chance):
    book = _untied(case).with_row_index("line")
    shuffled = book[chance.sample(range(len(book)), len(book))]
    rows, policies = _apart(case, book)
    shuffled_rows, shuffled_policies = _apart(case, shuffled)
    assert_same(shuffled_rows, rows)
    assert shuffled_policies == policies
    assert len(_with_another_first_row(book, shuffled) & set(policies)) >= 2


def test_impact_is_the_same_in_any_order(case, chance):
    fee = case.added("policy", "coverage stamp = 10")
    rise = case.added("policy", "override coverage stamp = 30", edition=2)
    folder = case.write([*case.statements, *fee, *rise])
    old, new = rater.load(f"{folder}@1"), rater.load(f"{folder}@2")
    # Ties are known only for the new edition, but the editions rank and share by the same inputs.
    book = _with_experience(_untied(case).with_row_index("line"), chance)
    shuffled = book[chance.sample(range(len(book)), len(book))]

    figures = _figures(old, new, book)
    for name, part in _figures(old, new, shuffled).items():
        assert part == figures[name], name
    left_out = {int(each["policy"]) for each in figures["excluded"]["first"]}
    assert len(_with_another_first_row(book, shuffled) - left_out) >= 2
    assert any("stamp" in str(step["changes"]) for step in figures["attribution"]["steps"])


def _untied(case):
    return case.book.filter(~pl.col("policy_id").is_in(list(case.tied)))


def _with_another_first_row(book, shuffled):
    """The ids of the policies that the shuffle has given another first row."""
    firsts = (
        set(each.unique("policy_id", keep="first").select("policy_id", "line").rows())
        for each in (book, shuffled)
    )
    return {number for number, _ in next(firsts) - next(firsts)}


def _apart(case, book):
    """Each line's results without its policy's own amounts, and each whole policy's sums."""
    own = [each for each in case.statements if each.scope == "policy"]
    coverages = [each.name for each in own if each.kind == "coverage"]
    amounts = coverages + [each.name for each in own if each.kind == "charge"]
    rows, policies, unrated = {}, {}, set()
    rated = results(case.manual, book)
    for line, number, row in zip(book["line"], book["policy_id"], rated, strict=True):
        held = {name: row.pop(name) for name in amounts if name in row}
        policies.setdefault(number, Counter()).update(held)
        if "total" not in row:
            unrated.add(number)
        for name, parts in (("total", coverages), ("amount_due", amounts)):
            if name in row:
                row[name] -= sum(held.get(part, 0) for part in parts)
        rows[line] = row
    whole = {number: dict(sums) for number, sums in policies.items() if number not in unrated}
    # Of several faults in one policy, any may be the one that its rows are told of.
    return without([rows[line] for line in sorted(rows)], "rating_reason"), whole


def _with_experience(book, chance):
    """Weights, exposures and losses differ between a policy's rows. Its agent does not."""

    def drawn(*cells):
        return pl.Series([chance.choice(cells) for _ in range(len(book))])

    return book.with_columns(
        risks=drawn("1", "1", "2", "0.5"),
        earned=drawn("1", "0.5", "0.1"),
        incurred=drawn("0", "0", "120.50", "900"),
        expiring=drawn("40", "75.25", "300", "1000"),
        agent=pl.format("agent {}", pl.col("policy_id") % 3),
    )


def _figures(old, new, book):
    """All of an impact, with the lists that follow the book's order sorted."""
    columns = {"weight": "risks", "exposure": "earned", "losses": "incurred"}
    impact = rater.impact(old, new, book, by="agent", cap=10, cap_from="expiring", **columns)
    figures = msgspec.to_builtins(impact, builtin_types=[Decimal])
    del figures["book"]["fingerprint"]
    for policy in (*figures["largest_increases"], *figures["largest_decreases"]):
        for values in policy["characteristics"].values():
            values.sort()
    excluded = figures["excluded"]
    del excluded["reasons"]
    excluded["first"] = sorted(without(excluded["first"], "reason"), key=lambda row: row["policy"])
    return figures
