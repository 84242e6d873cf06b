"""Decides how many rows of each risk a sample's policies have, and lays out empty rows for them.

The sampler starts here. *Counts* are an array with a row for each policy and a column for each of
the manual's risks. From them come *slots*: rows that have a policy and a risk, but no inputs yet.
With the risks driver and car, for a policy with one driver and two cars, and another with one car:

>>> slots_for(np.array([[1, 2], [0, 1]])).select("policy_id", RISK, ORDINAL).rows()
[(0, 0, 0), (0, 1, 0), (0, 1, 1), (1, 1, 0)]
"""

import numpy as np
import polars as pl

from rater.books.sample.links import Link
from rater.books.sample.values import mixed_names
from rater.columns.arrow import Array
from rater.manual import plan as nodes

# Working columns, under names that no input can have.
ROW = "\0row"  # the slot's number, by which rows are put back in order
RISK = "\0risk"  # the position of its risk among the manual's
ORDINAL = "\0ordinal"  # its number among its policy's rows of that risk, from 0
LUCK = "\0luck"  # a random number, from which `references.py` picks a car's driver, for instance

_CHANCES_OF_1_TO_4 = (0.35, 0.35, 0.2, 0.1)  # rows of what a policy always has, such as cars
_CHANCES_OF_0_TO_4 = (0.5, 0.25, 0.15, 0.07, 0.03)  # rows of what it may have, such as claims
_TAIL_ROWS = 100  # the end of a book, for which policies of the right sizes are picked


def supporting_risks(plan: nodes.Plan) -> list[str]:
    """List the risks that have no coverage, such as drivers and claims, if any other has one."""
    names = [name for name, risk in plan.risks.items() if not risk.coverages]
    return names if len(names) < len(plan.risks) else []


def draw_counts(
    plan: nodes.Plan,
    links: list[Link],
    policy_values: dict[str, pl.Series],
    policies: int,
    random: np.random.Generator,
) -> Array:
    """Draw the number of rows of each risk, for that many policies.

    A manual may declare a `mix` for the policy: a table of how often values occur. A column in it
    that is named for a risk, such as `car`, gives the number of cars. Such a column has been drawn
    into `policy_values` already, and this takes it out of there.

    A supporting risk that has no such column gets 1 to 4 rows if other rows refer to it, and else 0
    to 4. The other risks are *priced*. They share 1 to 4 rows, unless the mix counts any of them:
    then those that it leaves out get none.
    """
    risks = list(plan.risks)
    supporting = supporting_risks(plan)
    priced = [risk for risk in risks if risk not in supporting]
    mixed = mixed_names(plan.policy)  # the headings of the columns in the policy's mixes
    if mixed.isdisjoint(priced):
        # The default risk is that of a row that names none. With a weight of `len(risks)` it
        # outweighs all the others together, so on average it gets over half of the priced rows.
        weights = np.array([len(risks) if risk == plan.default_risk else 1 for risk in risks])
        weights[np.isin(risks, supporting)] = 0
        counts = random.multinomial(_one_to_four(policies, random), weights / weights.sum())
    else:
        counts = np.zeros((policies, len(risks)), np.int64)
    referred_to = {link.parent.risk.name for link in links}  # such as the drivers that cars name
    for number, risk in enumerate(risks):
        if risk in mixed:
            counts[:, number] = policy_values.pop(risk).cast(pl.Int64).fill_null(0).to_numpy()
        elif risk in supporting and risk in referred_to:
            counts[:, number] = _one_to_four(policies, random)
        elif risk in supporting:
            counts[:, number] = _zero_to_four(policies, random)
    return counts


def _one_to_four(policies: int, random: np.random.Generator) -> Array:
    return 1 + random.choice(len(_CHANCES_OF_1_TO_4), policies, p=_CHANCES_OF_1_TO_4)


def _zero_to_four(policies: int, random: np.random.Generator) -> Array:
    return random.choice(len(_CHANCES_OF_0_TO_4), policies, p=_CHANCES_OF_0_TO_4)


def slots_for(counts: Array) -> pl.DataFrame:
    """Return the empty rows of each policy in turn, in the order of the manual's risks."""
    # A group is one policy's rows of one risk.
    group_sizes = counts.ravel()
    group_starts = group_sizes.cumsum() - group_sizes
    group = np.repeat(np.arange(counts.size), group_sizes)
    policy, risk = np.divmod(group, counts.shape[1])
    ordinal = np.arange(len(group)) - group_starts[group]
    return pl.DataFrame({"policy_id": policy, RISK: risk, ORDINAL: ordinal}).with_row_index(ROW)


def trim_counts(counts: Array, most: int, random: np.random.Generator) -> Array:
    """Return counts with no policy of over `most` rows. Its commonest risks lose rows first."""
    counts = np.minimum(counts, most)
    while True:
        too_large = np.flatnonzero(counts.sum(axis=1) > most)
        if not len(too_large):
            return counts
        tie_breaks = random.random(counts[too_large].shape)
        commonest = (counts[too_large] + tie_breaks).argmax(axis=1)
        counts[too_large, commonest] -= 1


def take_whole_policies(rateable: pl.DataFrame, most: int) -> pl.DataFrame:
    """Take whole policies that have `most` rows in all, or else leave room for a later batch.

    Policies are taken in order until the end of the book is near. The rest is filled only if some
    of the remaining policies fit it exactly.
    """
    policies = rateable["policy_id"].rle().struct.unnest()  # each id as `value`, with its `len`
    sizes = policies["len"].to_numpy().astype(np.int64)
    in_order = int(np.searchsorted(sizes.cumsum(), most - _TAIL_ROWS, side="right"))
    head = rateable.head(int(sizes[:in_order].sum()))
    if in_order == len(sizes):
        return head
    fitting = exact_fit(sizes[in_order:].tolist(), most - len(head))
    if not fitting:
        return head
    tail_ids = policies["value"].slice(in_order).gather(fitting)
    tail = rateable.filter(pl.col("policy_id").is_in(tail_ids.implode()))
    return pl.concat([head, tail])


def exact_fit(sizes: list[int], total: int) -> list[int] | None:
    """Return the positions of some sizes that add up to the total, or None if no choice does.

    This chooses whole policies that bring a sample to just the number of rows
    that was asked for. Early positions are preferred. They are listed last first.

    >>> exact_fit([3, 5, 4, 2], 7)
    [2, 0]
    """
    # Bit n of reachable[k] says that some of the first k sizes add up to n.
    reachable = [1]
    up_to_total = (1 << (total + 1)) - 1
    for size in sizes:
        without = reachable[-1]
        reachable.append((without | (without << size)) & up_to_total)
    if not _has_bit(reachable[-1], total):
        return None
    taken = []
    remaining = total
    for position in reversed(range(len(sizes))):
        if not _has_bit(reachable[position], remaining):  # the earlier sizes cannot make it alone
            taken.append(position)
            remaining -= sizes[position]
    return taken


def _has_bit(bits: int, position: int) -> bool:
    return bool((bits >> position) & 1)
