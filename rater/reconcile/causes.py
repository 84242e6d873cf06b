"""Turns the totals of each cause into its figures, and into a sentence for the billing team.

A reconciliation compares what each policy was charged with what the manual rates it at, and a
*cause* explains some of the differences. `measure` calls `reported_cause` for each one, once the
whole book is counted. Its `description` reads like this:

    Where agent is C, the billing system left out the factor 0.9 for alarm. That overcharged 41
    policies by 1,804.00 in all. For example, policy P17 is rated at 378.00 and was charged 420.00.
    With this cause it comes to 420.00.

A *finding* is a mistake in applying the manual, and has its own words. Any other cause is a fitted
factor or amount, which its class in `kinds` words.
"""

from rater.errors import counted, listing
from rater.reconcile import results
from rater.reconcile.cause_totals import CauseTotals
from rater.reconcile.kinds.effect import EffectFigures
from rater.reconcile.kinds.irregular import Irregular
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.tally import Tally
from rater.reports.figures import ratio


def reported_cause(totals: CauseTotals, tally: Tally, sample: Portfolio) -> results.Cause:
    """Return one cause as it is reported. The `sample` supplies the types of its conditions."""
    catalog = tally.job.catalog
    conditions = sorted(
        totals.reported_conditions, key=lambda term: catalog.features.index(term.feature)
    )
    tables = [term.feature.name for term in conditions if term.feature.kind == "table"]
    policy_ratio = ratio(totals.charged, totals.rated, results.RATIO_PLACES)
    finding = totals.finding
    if finding:
        kind: str = finding.mistake.kind
        changed = [name for name in catalog.coverages if name in totals.coverages]
        figures = EffectFigures(policy_ratio, dict.fromkeys(changed))
        if changed == catalog.coverages:
            figures = EffectFigures(policy_ratio, coverages={})
    else:
        # Each account that has the cause gives an effect. They are of one kind, so any will do.
        effect = totals.effect_totals.effects[0]
        kind = effect.kind
        figures = effect.figures(totals.effect_totals, policy_ratio, len(catalog.coverages))
    overcharged = tally.estimate(totals.overcharged)
    undercharged = tally.estimate(totals.undercharged)
    cause = results.Cause(
        where={
            term.feature.name: term.text(sample.coded(term.feature).dtype) for term in conditions
        },
        policies=totals.policies,
        ratio=figures.ratio,
        kind=kind,
        coverages=figures.coverages,
        amount=tally.estimate(figures.amount) if figures.amount else None,
        tables=tables,
        mismatching=totals.mismatching,
        difference=overcharged - undercharged,
        policy_ratio=policy_ratio,
        examples=[example.policy for example in totals.examples],
        subject=finding.mistake.subject if finding else _subject(tables, figures),
        overcharged=overcharged,
        undercharged=undercharged,
        worked_example=_worked_example(totals, tally, kind),
        alternatives=list(finding.alternatives) if finding else [],
    )
    cause.action = finding.action if finding else effect.describe(cause)
    cause.description = _description(cause, is_finding=bool(finding))
    return cause


def _subject(tables: list[str], figures: EffectFigures) -> str | None:
    """Return the table or the coverage that a fitted cause points to, if it points to just one."""
    names = tables or list(figures.coverages)
    return names[0] if len(names) == 1 else None


def _worked_example(totals: CauseTotals, tally: Tally, kind: str) -> results.WorkedExample | None:
    worked = totals.worked
    if not worked:
        return None
    rated = tally.money(worked.rated)
    has_formula = kind != Irregular.kind
    return results.WorkedExample(
        policy=worked.policy,
        rated=rated,
        charged=tally.money(worked.charged),
        added=tally.estimate(worked.shift) if has_formula else None,
        reproduced=rated + tally.estimate(worked.shift + worked.other_shifts)
        if has_formula
        else None,
    )


def _description(cause: results.Cause, is_finding: bool) -> str:
    conditions = [
        f"the table {name} is read at {value}" if name in cause.tables else f"{name} is {value}"
        for name, value in cause.where.items()
    ]
    who = f"Where {' and '.join(conditions)}, the" if conditions else "The"
    if is_finding:
        what = cause.action
    elif cause.kind == Irregular.kind:
        what = f"differs from the manual by {cause.action}, so this is not explained"
    else:
        what = f"charged {cause.action}"
    sentences = [f"{who} billing system {what}.", _money_sentence(cause)]
    if cause.worked_example:
        sentences.append(_example_sentence(cause.worked_example))
    if cause.alternatives:
        others = "; or ".join(cause.alternatives)
        sentences.append(f"The premiums would be the same if it {others}.")
    return " ".join(sentences)


def _money_sentence(cause: results.Cause) -> str:
    amounts = [
        f"{amount:,f} {words}"
        for amount, words in ((cause.overcharged, "too much"), (cause.undercharged, "too little"))
        if amount
    ]
    total = listing(amounts, last="and") or "the same in all"
    return f"That affects {counted(cause.policies, 'policy')}, charged {total}."


def _example_sentence(example: results.WorkedExample) -> str:
    name = example.policy if example.policy.startswith("row ") else f"policy {example.policy}"
    start = f"For example, {name} is rated at {example.rated:,f}"
    if example.added is None or example.reproduced is None:
        return f"{start}, and was charged {example.charged:,f}."
    change = f"{'adds' if example.added >= 0 else 'takes off'} {abs(example.added):,f}"
    is_alone = example.rated + example.added == example.reproduced
    result = "which makes" if is_alone else "and with the other causes that makes"
    return (
        f"{start}. This {change}, {result} {example.reproduced:,f}, "
        f"and it was charged {example.charged:,f}."
    )
