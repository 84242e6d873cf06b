"""What `impact` gives. Its JSON has the same names. A percentage is -7.4 for a fall of 7.4%."""

from decimal import Decimal

from msgspec import Struct

from rater.books.rate.catch_alls import CatchAll


class EditionFacts(Struct):
    manual: str
    effective: str | None
    fingerprint: str
    sources: list[str]
    notes: list[str]
    assumptions: list[str]


class BookFacts(Struct):
    name: str
    fingerprint: str
    rows: int
    policies: int
    weight: str | None
    exposure: str | None = None


class Change(Struct):
    old: Decimal
    new: Decimal
    change: Decimal
    change_pct: Decimal | None  # None where the old premium is zero


class Experience(Struct):
    """Loss ratios are percentages."""

    losses: Decimal
    old_loss_ratio: Decimal | None
    new_loss_ratio: Decimal | None


class Segment(Change):
    value: str | None
    rows: Decimal
    values: list[str | None]  # one for each thing crossed
    ranks: list[int]  # of each value in its own order, from 1
    exposure: Decimal  # the rows, unless there is a column of exposures
    average: Change | None  # for one exposure
    experience: Experience | None


class Band(Change):
    band: str
    policies: Decimal
    capped_policies: Decimal | None  # those in this band once capped
    average: Change | None  # for one policy


class Driver(Struct):
    """What one step of the attribution does to one policy."""

    changes: list[str]
    titles: list[str]
    change: Decimal
    points: Decimal | None  # of the policy's percentage


class PolicyChange(Change):
    policy: str
    characteristics: dict[str, list[str]]  # the values that its rows have
    drivers: list[Driver]  # the largest in its own direction first


class Averages(Struct):
    per_policy: Change | None
    per_exposure: Change | None
    exposure: Decimal


class Titles(Struct):
    """What the manuals call things, or else their names."""

    coverages: dict[str, str]
    segments: dict[str, list[str]]
    characteristics: dict[str, str]


class Filing(Struct):
    """The rate information of a US filing schedule."""

    overall_pct: Decimal | None
    written_premium: Decimal
    written_premium_change: Decimal
    policyholders: Decimal
    policyholders_affected: Decimal
    maximum_pct: Decimal | None
    minimum_pct: Decimal | None


class AttributionStep(Struct):
    changes: list[str]
    change: Decimal
    points: Decimal | None  # of the overall percentage
    coverages: dict[str, Decimal]
    titles: list[str]  # of the changes


class Attribution(Struct):
    method: str
    steps: list[AttributionStep]


class Capping(Struct):
    rise_pct: Decimal | None
    fall_pct: Decimal | None
    overall: Change
    filing: Filing
    policies_capped: Decimal
    given_up: Decimal  # at the first renewal: increases withheld, less decreases withheld
    increases_withheld: Decimal
    decreases_withheld: Decimal
    renewals_to_full_rate: int | None  # None if some policy is not there after 100
    policies_by_renewals: dict[str, Decimal]
    given_up_in_all: Decimal | None
    expiring_column: str | None  # if there is one, `overall` and `filing` start from it
    policies_without_expiring: Decimal | None
    experience: Experience | None


class OffBalance(Struct):
    target_pct: Decimal
    overall: Decimal | None
    coverages: dict[str, Decimal | None]


class Charged(Struct):
    """Over the policies compared that have a charged premium. `old` in both changes is that."""

    column: str
    policies: Decimal
    policies_without: Decimal
    policies_differing: Decimal  # from the old edition's premium
    to_old: Change
    to_new: Change


class Reason(Struct):
    rated_by: str  # old, new or neither; both if it is the weight that is bad
    status: str
    reason: str
    policies: int


class LeftOut(Struct):
    policy: str
    rated_by: str
    reason: str


class Excluded(Struct):
    """Policies in neither total. The detail file lists them all."""

    policies: int
    old_only: int
    new_only: int
    neither: int
    reasons: list[Reason]
    first: list[LeftOut]


class Figures(Struct):
    old_edition: EditionFacts
    new_edition: EditionFacts
    book: BookFacts
    overall: Change
    coverages: dict[str, Change]
    segments: dict[str, list[Segment]]
    filing: Filing
    dislocation: list[Band]
    largest_increases: list[PolicyChange]
    largest_decreases: list[PolicyChange]
    attribution: Attribution | None
    capping: Capping | None
    off_balance: OffBalance
    charged: Charged | None
    excluded: Excluded
    catch_alls: dict[str, list[CatchAll]]  # for `old` and `new`
    average_premium: Averages
    experience: Experience | None
    titles: Titles
