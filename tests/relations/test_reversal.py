"""A mid-term change and its reverse on the same day net to zero, but for what is fully earned."""

from collections import Counter
from datetime import date, timedelta

import rater

START = date(2023, 7, 1)
PAIRS = 40


def test_a_change_and_its_reverse_net_to_zero(case, chance):
    moved = 0
    for there, back in _there_and_back(case, case.manual, chance):
        assert not _net(there, back), (there, back)
        assert there.total + back.total == there.amount_due + back.amount_due == 0
        moved += there.total != 0
    assert moved >= 10


def test_only_what_is_fully_earned_is_kept(case, chance):
    """The fee is charged in full on whichever way adds rows, and is not returned on the other."""
    fee = f"coverage kept = 40 * count({case.names['one']}) fully earned"
    manual = case.load([*case.statements, *case.added("policy", fee)])
    kept = 0
    for there, back in _there_and_back(case, manual, chance):
        net = _net(there, back)
        rows = [
            sum(row.risk == case.names["one"] for row in q.rows)
            for q in (there.before, there.after)
        ]
        if rows[0] != rows[1]:
            assert net.pop("kept", 0) == 40 * abs(rows[0] - rows[1]), (there, back)
            net.pop("tax", None)  # It is a part of the policy's total, which holds the fee.
            kept += 1
        assert not net, (there, back)
    assert kept >= 5


def _there_and_back(case, manual, chance):
    """Changes that add a row, drop one or replace them all, each with its reverse."""
    for _ in range(PAIRS):
        before, other = chance.sample(case.policies, 2)
        after = chance.choice([[*before, other[0]], before[1:] or other, other])
        days = chance.choice([184, 366])
        # Half of an odd amount is a tie, which must round alike in both directions.
        on = START + timedelta(chance.choice([0, days // 2, chance.randrange(days), days - 1]))
        term = {"on": on, "effective": START, "expiration": START + timedelta(days)}
        try:
            there = manual.change(before, after, **term)
        except (rater.Referred, rater.Invalid):
            continue
        yield there, manual.change(after, before, **term)


def _net(*changes):
    """The coverages and charges that do not come to zero."""
    net = Counter()
    for change in changes:
        net.update(change.premiums | change.charges)
    return {name: amount for name, amount in net.items() if amount}
