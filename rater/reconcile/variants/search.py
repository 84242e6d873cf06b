"""Accepts, one after another, the mistakes that reproduce a sample's charged premiums.

A *finding* is a mistake of the billing system, with the conditions under which it was made. A
`Standing` says how near some findings come, and its *cost* is what they leave unexplained plus a
price for their complexity. So one stale table beats five wrong rows. Each round of the search:

1. has a `Screen` choose a few mistakes, and a few pairs and triples of them;
2. rates the whole sample under each, on top of the findings so far;
3. looks for a segment, for those that reproduce some policies and spoil others;
4. takes the one of least cost that cannot be chance, and drops whatever it makes needless.

An *amount* is one policy's premium in one charged column. A finding *improves* one by making it
exact or bringing it within the tolerance, and *spoils* one by doing the reverse.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import Account
from rater.reconcile.conditions import without_one
from rater.reconcile.ledger import term_price
from rater.reconcile.mistakes.mistake import Mistake
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.significance import FEWEST_POLICIES, LEVEL, RECONCILED_PER_SPOILT
from rater.reconcile.subgroups import evidence
from rater.reconcile.variants.rerate import Rerater
from rater.reconcile.variants.screen import Screen
from rater.reconcile.variants.segments import segments_of
from rater.reconcile.variants.standing import Finding, Findings, Judge, Rerated, Standing

MOST_FINDINGS = 6  # `Rerated` has a bit for each in one byte, and a round adds up to three.
_MOST_SEGMENT_SEARCHES = 3  # in each round
_MOST_ALTERNATIVES = 3
_LEAST_SHARE_REPRODUCED = 0.5  # of the amounts that a finding changes
# The least that is assumed for the chance that a wrong mistake improves an amount that it changes.
_CHANCE_OF_EXACT = 0.02
_CHANCE_OF_WITHIN = 0.1


class MistakeSearch:
    """A search of one sample.

    Args:
        rerater: Rates the mistakes.
        mistakes: All that could have been made.
        sample: The policies, with what they were charged.
        weights: How many of the book's policies each one in the sample stands for.
        accounts: The charged columns.
    """

    def __init__(
        self,
        rerater: Rerater,
        mistakes: Sequence[Mistake],
        sample: Portfolio,
        weights: Array,
        accounts: Sequence[Account],
    ) -> None:
        self._rerater = rerater
        self._mistakes = mistakes
        self._weights = weights
        self._judge = Judge(sample, accounts)
        self._rerated = Rerated(rerater, sample)
        self._candidate_count = len(mistakes)
        (unexplained,) = self.standings([()])
        self._price = term_price(int((~unexplained.is_exact).sum()))

    def standings(self, all_findings: Sequence[Findings]) -> list[Standing]:
        """Rate the sample under each list of findings."""
        all_premiums = self._rerated.under_each(all_findings)
        pairs = zip(all_findings, all_premiums, strict=True)
        return [Standing(self._judge, findings, premiums) for findings, premiums in pairs]

    def run(self, known: Findings) -> Findings:
        """Return the findings that hold up, starting from those of an earlier sample."""
        (standing,) = self.standings([known])
        # `_without_loading` may replace the judge, once. The true one is put back at the end.
        judge = self._judge
        while len(standing.findings) < MOST_FINDINGS and _is_worth_searching(standing):
            screen = Screen(self._rerater, self._mistakes, self._judge, standing)
            self._candidate_count = max(screen.candidate_count, 1)
            better = self._next(screen, standing) if screen.candidate_count else None
            if not better and self._judge is judge:
                better = self._without_loading(screen, standing)
            if not better:
                break
            standing = better
        self._judge = judge
        return standing.findings

    def _without_loading(self, screen: Screen, standing: Standing) -> Standing | None:
        """Take any factor or fee on every policy off what was charged, for the rest of the run."""
        is_mostly_off = 2 * standing.is_within.all(axis=1).sum() < len(standing.gaps)
        unloaded = screen.without_loading() if is_mostly_off else None
        if not unloaded:
            return None
        self._judge = Judge(unloaded, self._judge.accounts)
        return Standing(self._judge, standing.findings, standing.premiums)

    def _next(self, screen: Screen, current: Standing) -> Standing | None:
        """Return the best standing with further findings that hold up, if there is one."""
        known = current.findings
        singles = self.standings([(*known, Finding((), each)) for each in screen.singles()])
        candidates = [*singles, *self._in_segments(current, singles)]
        best = self._best(current, candidates, rival=current)
        if _is_worth_searching(best or current):
            groups = [tuple(Finding((), each) for each in group) for group in screen.combinations()]
            combined = self.standings([(*known, *group) for group in groups])
            best = self._best(current, combined, rival=best or current) or best
        if not best:
            return None
        return self._simplified(self._with_alternatives(best, singles))

    def _best(
        self, current: Standing, candidates: Sequence[Standing], rival: Standing
    ) -> Standing | None:
        """Return the cheapest candidate that beats a rival, and whose new findings hold up.

        Those are the findings that `current` lacks. They must hold up together, and each of them
        must beside the others.
        """
        for candidate in sorted(candidates, key=self._cost):
            if self._cost(candidate) >= self._cost(rival):
                break
            findings = candidate.findings
            if not self._holds_up(findings[-1], current, candidate):
                continue
            new = range(len(current.findings), len(findings))
            others = self.standings([_without(findings, position) for position in new])
            pairs = zip(new, others, strict=True)
            if all(self._holds_up(findings[position], each, candidate) for position, each in pairs):
                return candidate
        return None

    def _cost(self, standing: Standing) -> float:
        return standing.cost(self._price)

    def _in_segments(self, current: Standing, singles: Sequence[Standing]) -> list[Standing]:
        """Confine to segments those mistakes that would do best if they spoilt nothing."""

        def least_cost(single: Standing) -> float:
            spoilt = float((single.losses - current.losses).clip(min=0).sum())
            return self._cost(single) - spoilt + self._price  # A condition costs at least that.

        to_beat = min(map(self._cost, [current, *singles]))
        confined: list[Findings] = []
        searched: list[Standing] = []
        for single in sorted(singles, key=least_cost):
            is_new = all(single.differs_from(other).any() for other in searched)
            has_room = len(searched) < _MOST_SEGMENT_SEARCHES
            may_win = least_cost(single) < to_beat or self._judge.portfolio.has_fleets_by_row
            if is_new and has_room and may_win:
                searched.append(single)
                mistake = single.findings[-1].mistake
                for where in segments_of(self._judge, current, single):
                    confined.append((*current.findings, Finding(where, mistake)))
        return self.standings(confined)

    def _holds_up(self, finding: Finding, before: Standing, after: Standing) -> bool:
        """Tell whether a finding improves enough amounts, spoils few, and is no accident."""
        touched = after.differs_from(before)
        improved = after.improves_on(before)

        def weight(flags: Array) -> float:
            return float(self._weights @ flags.sum(axis=1))

        if (
            improved.any(axis=1).sum() < FEWEST_POLICIES
            or weight(improved) < RECONCILED_PER_SPOILT * weight(before.improves_on(after))
            or weight(touched & after.is_within) < _LEAST_SHARE_REPRODUCED * weight(touched)
        ):
            return False
        sample = self._judge.portfolio
        log_groups = sum(condition.log_alternatives(sample) for condition in finding.where)
        needed = math.log(self._candidate_count / LEVEL) + log_groups
        # The opposite shift is as likely to fit by chance, so it shows what chance gives.
        opposite_gaps = abs(2 * before.gaps - after.gaps)[touched]
        tests = [
            (after.is_exact & ~before.is_exact, self._judge.exact_gap, _CHANCE_OF_EXACT),
            (after.is_within & ~before.is_within, self._judge.allowed_gap, _CHANCE_OF_WITHIN),
        ]
        for hits, most_gap, least_chance in tests:
            chance = max(float(np.mean(opposite_gaps <= most_gap[touched])), least_chance)
            if evidence(hits.sum(), touched.sum(), chance) > needed:
                return True
        return False

    def _with_alternatives(self, best: Standing, singles: Sequence[Standing]) -> Standing:
        """Note which other mistakes on the short list would do just what the newest one does."""
        *earlier, newest = best.findings
        mistakes = [single.findings[-1].mistake for single in singles]
        if newest.mistake not in mistakes:
            return best
        mistakes = sorted({*mistakes} - {newest.mistake}, key=lambda m: (m.complexity, m.action))
        rivals = self.standings([(*earlier, Finding(newest.where, each)) for each in mistakes])
        named = [newest]
        for rival in rivals:
            finding = rival.findings[-1]
            is_news = not any(_repeats(finding.mistake, other.mistake) for other in named)
            # A trial figure that does just what another mistake does is one of many that would.
            if (
                is_news
                and not finding.mistake.has_trial_figure
                and not rival.differs_from(best).any()
            ):
                named.append(finding)
        actions = tuple(finding.action for finding in named[1 : 1 + _MOST_ALTERNATIVES])
        findings = (*earlier, newest._replace(alternatives=actions))
        return Standing(self._judge, findings, best.premiums)

    def _simplified(self, standing: Standing) -> Standing:
        """Drop findings and conditions for as long as that lowers the cost."""
        while True:
            simpler = self.standings(list(_simplifications(standing.findings)))
            best = min([standing, *simpler], key=self._cost)
            if best is standing:
                return standing
            standing = best


def _repeats(mistake: Mistake, named: Mistake) -> bool:
    """Tell whether a mistake is a named one in a single coverage, or ignores the same input."""
    if mistake.kind == named.kind == "ignored input" and mistake.subject == named.subject:
        return True
    # `Mistake.only_in` adds its words to the end of the action.
    return bool(mistake.rewrite.coverage) and mistake.action.startswith(named.action)


def _is_worth_searching(standing: Standing) -> bool:
    return bool((~standing.is_exact).any(axis=1).sum() >= FEWEST_POLICIES)


def _without(findings: Findings, position: int) -> Findings:
    return findings[:position] + findings[position + 1 :]


def _simplifications(findings: Findings) -> Iterator[Findings]:
    for position, finding in enumerate(findings):
        yield _without(findings, position)
        for where in without_one(finding.where):
            yield (*findings[:position], finding._replace(where=where), *findings[position + 1 :])
