"""How many rows of each risk a sample's policies have, and the empty rows that stand for them."""

import numpy as np
import polars as pl

from rater.books.sample.links import Link
from rater.books.sample.values import mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as p

# Working columns, under names that no input can have. ORDINAL numbers a policy's rows of one risk
# from 0, and LUCK is a random number that chooses the rows that a row refers to.
ROW = "\0row"
RISK = "\0risk"
ORDINAL = "\0ordinal"
LUCK = "\0luck"

_SIZES = (0.35, 0.35, 0.2, 0.1)  # of one to four rows
_EVENTS = (0.5, 0.25, 0.15, 0.07, 0.03)  # of no rows to four


def supporting_risks(plan: p.Plan) -> list[str]:
    """Those with no coverage, such as drivers and claims, where other risks have some."""
    names = [name for name, risk in plan.risks.items() if not risk.coverages]
    return names if len(names) < len(plan.risks) else []


def draw_counts(
    plan: p.Plan,
    links: list[Link],
    shared: dict[str, pl.Series],
    policies: int,
    random: np.random.Generator,
) -> Array:
    """A row for each policy and a column for each risk. Takes a mix's counts out of `shared`."""
    risks = list(plan.risks)
    supporting = supporting_risks(plan)
    mixed = mixed_names(plan.policy)
    counts = np.zeros((policies, len(risks)), np.int64)
    if not mixed & (set(risks) - set(supporting)):
        shares = np.array([len(risks) if risk == plan.default_risk else 1 for risk in risks])
        shares *= [risk not in supporting for risk in risks]
        sizes = 1 + random.choice(len(_SIZES), policies, p=_SIZES)
        counts = random.multinomial(sizes, shares / shares.sum())
    parents = {link.parent.risk.name for link in links}
    for number, risk in enumerate(risks):
        if risk in mixed:
            counts[:, number] = shared.pop(risk).cast(pl.Int64).fill_null(0).to_numpy()
        elif risk in supporting and risk in parents:
            counts[:, number] = 1 + random.choice(len(_SIZES), policies, p=_SIZES)
        elif risk in supporting:
            counts[:, number] = random.choice(len(_EVENTS), policies, p=_EVENTS)
    return counts


def slots_for(counts: Array) -> pl.DataFrame:
    """Each policy's rows, in the order of the risks."""
    sizes = counts.ravel()
    policy, kind = np.divmod(np.repeat(np.arange(counts.size), sizes), counts.shape[1])
    ordinal = np.arange(len(policy)) - np.repeat(sizes.cumsum() - sizes, sizes)
    return pl.DataFrame({"policy_id": policy, RISK: kind, ORDINAL: ordinal}).with_row_index(ROW)


def trimmed(counts: Array, most: int, random: np.random.Generator) -> Array:
    """No policy has more than `most` rows. Its commonest risks lose theirs first."""
    counts = np.minimum(counts, most)
    while len(over := np.flatnonzero(counts.sum(1) > most)):
        largest = (counts[over] + random.random(counts[over].shape)).argmax(1)
        counts[over, largest] -= 1
    return counts


def exact_fit(sizes: list[int], total: int) -> list[int] | None:
    """The positions of some sizes that add up to the total, if any do. Early ones are preferred."""
    sums = [1]  # bit n of sums[k] says that some of the first k sizes add up to n
    for size in sizes:
        sums.append((sums[-1] | sums[-1] << size) & ((2 << total) - 1))
    if not sums[-1] >> total:
        return None
    taken = []
    for position in reversed(range(len(sizes))):
        if not sums[position] >> total & 1:
            taken.append(position)
            total -= sizes[position]
    return taken
