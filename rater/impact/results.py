"""Defines the figures that `rater.impact` returns. `Figures`, at the end, holds all the others.

An *impact* measures what a new edition of a manual does to the premiums of a book. `summarize`
fills these structs, and `report` sets them out. They are public, and the JSON of
`rater impact --json` has the same names in the same order.

A percentage is -7.4 for a fall of 7.4%, to four places, and is None where it would divide by zero.
Premiums cover only the policies *compared*, which are those that both editions rate. A count that
is a Decimal is weighted, and so need not be a whole number.

`summarize` passes the fields of many of these structs by position, so add a new field at the end.
A field added to `Change` also comes before the fields of each of its subclasses.
"""

from decimal import Decimal

from msgspec import Struct

from rater.books.rate.catch_alls import CatchAll

FACTOR_PLACES = 6  # of an off-balance factor, and of the new premium over the old


class EditionFacts(Struct):
    """Which edition was rated, and what it rests on."""

    manual: str  # with its edition, as in ar-personal-auto@2008-05
    effective: str | None  # as in 2008-05-01; None if each policy has its own edition
    fingerprint: str  # a hash that identifies the edition's contents
    sources: list[str]  # the documents that it cites
    notes: list[str]
    assumptions: list[str]


class BookFacts(Struct):
    """Which book was rated. Its counts are unweighted, and include what was left out."""

    name: str
    fingerprint: str
    rows: int
    policies: int
    weight: str | None  # the heading of the column of weights
    exposure: str | None = None  # the heading of the column of exposures


class Change(Struct):
    """A premium before and after, with the difference as an amount and as a percentage."""

    old: Decimal
    new: Decimal
    change: Decimal
    change_pct: Decimal | None  # None where the old premium is zero


class Experience(Struct):
    """Losses as the book gives them, and as a percentage of the old and the new premium."""

    losses: Decimal
    old_loss_ratio: Decimal | None
    new_loss_ratio: Decimal | None


class Segment(Change):
    """The change for the rows that share a value of one `by`.

    A `by` is something that the user asked to group by, such as `age`. Two things may be *crossed*,
    as in `age*tier`, which gives a segment for each pair of their values that the book has.
    """

    value: str | None  # None for a blank; two crossed values are joined by " * "
    rows: Decimal
    values: list[str | None]  # one for each thing crossed
    ranks: list[int]  # of each value in its own order, from 1
    exposure: Decimal  # the rows, unless there is a column of exposures
    average: Change | None  # for one exposure
    experience: Experience | None  # None without losses, or if the segments are of coverages


class Band(Change):
    """The policies whose uncapped changes lie in one range of percentages."""

    band: str  # such as "+5% to +10%"
    policies: Decimal
    capped_policies: Decimal | None  # those in this band once capped
    average: Change | None  # for one policy


class Driver(Struct):
    """What one step of the attribution does to one policy."""

    changes: list[str]  # as in `AttributionStep`
    titles: list[str]
    change: Decimal
    points: Decimal | None  # the change, as a percentage of the policy's old premium


class PolicyChange(Change):
    """One of the policies that change most. Its amounts are for one policy and a full term."""

    policy: str
    characteristics: dict[str, list[str]]  # the values that its rows have
    drivers: list[Driver]  # the largest in its own direction first


class Averages(Struct):
    """The average premium. An exposure is a row, unless the book has a column of exposures."""

    per_policy: Change | None
    per_exposure: Change | None
    exposure: Decimal  # the total, over the policies compared


class Titles(Struct):
    """What the report calls each name: its title in the manual, or else the name itself."""

    coverages: dict[str, str]
    segments: dict[str, list[str]]  # for each `by`, a title for each thing crossed
    characteristics: dict[str, str]


class Filing(Struct):
    """The rate information of a US filing schedule."""

    overall_pct: Decimal | None
    written_premium: Decimal  # before the change
    written_premium_change: Decimal
    policyholders: Decimal
    policyholders_affected: Decimal  # those whose total changes
    maximum_pct: Decimal | None  # the highest change of any policy
    minimum_pct: Decimal | None  # the lowest


class AttributionStep(Struct):
    """What one change to the manual, or several that cannot be parted, does to the book."""

    changes: list[str]  # such as "table base" or "rule car.fee"
    change: Decimal
    points: Decimal | None  # the change, as a percentage of the book's old premium
    coverages: dict[str, Decimal]  # the change in each coverage that moves
    titles: list[str]  # the `changes` in words for a reader


class Attribution(Struct):
    """The overall change, split into steps that add up to it exactly."""

    method: str  # a paragraph on how it was split
    steps: list[AttributionStep]


class EditionChange(Change):
    """The change for the policies that have the same old edition, and the same new one."""

    old_edition: str | None  # its name, as in tx-2025, or None if the old side has none for them
    new_edition: str | None
    policies: Decimal  # those compared
    left_out: int  # those that are not, and so are in neither premium
    factor: Decimal | None  # the new premium over the old, as for on-levelling
    steps: list[AttributionStep]  # their `points` are of this old premium, and not of the book's


class Capping(Struct):
    """What happens if each policy's change at a renewal is limited.

    A policy's *full rate* is the new edition's premium. Reaching it may take several renewals.
    The policy's *expiring* premium is what it pays before the first of them.
    """

    rise_pct: Decimal | None  # None is no limit
    fall_pct: Decimal | None  # as a positive number
    overall: Change  # at the first renewal
    filing: Filing
    policies_capped: Decimal
    given_up: Decimal  # at the first renewal: increases withheld, less decreases withheld
    increases_withheld: Decimal
    decreases_withheld: Decimal
    renewals_to_full_rate: int | None  # None if some policy is not there after 100
    policies_by_renewals: dict[str, Decimal]  # how many reach the full rate at "1", "2" and so on
    given_up_in_all: Decimal | None  # over all those renewals
    expiring_column: str | None  # if given, `overall` and `filing` take `old` from this column
    policies_without_expiring: Decimal | None  # these start from the old edition's premium
    experience: Experience | None


class OffBalance(Struct):
    """The factors on the new premium that would give the target change from the old.

    From an old premium of 100 and a new one of 120, a target of 5% gives 0.875. A factor is None if
    the new premium is zero, or the premium aimed at is.
    """

    target_pct: Decimal
    overall: Decimal | None
    coverages: dict[str, Decimal | None]


class Charged(Struct):
    """The premium that was billed, beside each edition's.

    It covers the policies compared that have a charged premium. In both `to_old` and `to_new`,
    `old` is the charged premium and `new` is the edition's.
    """

    column: str
    policies: Decimal
    policies_without: Decimal
    policies_differing: Decimal  # from the old edition's premium
    to_old: Change
    to_new: Change


class Reason(Struct):
    """One reason for leaving policies out, and how many it applies to."""

    rated_by: str  # old, new or neither; both if it is the weight that is bad
    status: str
    reason: str
    policies: int


class LeftOut(Struct):
    """One policy that is left out. `rated_by` is as in `Reason`."""

    policy: str
    rated_by: str
    reason: str


class Excluded(Struct):
    """The policies that are in neither total. The detail file lists them all."""

    policies: int
    old_only: int  # how many of them only the old edition rates
    new_only: int
    neither: int
    reasons: list[Reason]  # the commonest first
    first: list[LeftOut]  # up to 50, in the book's order


class Figures(Struct):
    """Everything that an impact measures. Only `capping` and `capped_policies` reflect a cap."""

    old_edition: EditionFacts
    new_edition: EditionFacts
    book: BookFacts
    overall: Change
    coverages: dict[str, Change]  # those for which some compared row has a premium
    segments: dict[str, list[Segment]]  # for each `by`
    filing: Filing
    dislocation: list[Band]
    largest_increases: list[PolicyChange]  # up to ten, by percentage
    largest_decreases: list[PolicyChange]
    attribution: Attribution | None  # None if it was turned off
    capping: Capping | None  # None without a cap
    off_balance: OffBalance
    charged: Charged | None  # None if the book has no charged premiums
    excluded: Excluded
    catch_alls: dict[str, list[CatchAll]]  # the tables whose `all other` "old" and "new" took
    average_premium: Averages
    experience: Experience | None  # None without a column of losses
    titles: Titles
    editions: list[EditionChange] = []  # empty unless a side gives each policy its own edition
