"""What `reconcile` gives. Its JSON has the same names. A ratio is charged over rated."""

from decimal import Decimal

from msgspec import Struct

from rater.books.rate.catch_alls import CatchAll


class Agreement(Struct):
    policies: int  # compared
    matching: int  # within the tolerance
    matching_pct: Decimal | None
    exact: int
    charged: Decimal
    rated: Decimal
    difference: Decimal
    ratio: Decimal | None


class Cause(Struct):
    where: dict[str, str]  # empty if it is the whole book
    policies: int
    ratio: Decimal | None  # of a factor, on just the premium that it falls on; else `policy_ratio`
    kind: str
    coverages: dict[str, Decimal | None]  # each with its ratio; empty if it falls on them all alike
    amount: Decimal | None  # if it is flat
    tables: list[str]  # the names in `where` that are of tables
    mismatching: int
    difference: Decimal  # what this cause accounts for
    policy_ratio: Decimal | None  # of its policies' whole premium, with any other cause in it
    examples: list[str]


class Mismatch(Struct):
    policy: str
    charged: Decimal
    rated: Decimal
    difference: Decimal
    ratio: Decimal | None
    coverages: dict[str, Decimal]  # the difference in each that has a column and does not match
    explained: bool


class Reason(Struct):
    status: str  # referred, invalid, or `no amount` if it is the charged premium that is lacking
    reason: str
    policies: int
    example: str


class Excluded(Struct):
    policies: int
    unrated: int
    no_amount: int
    reasons: list[Reason]


class Basis(Struct):
    editions: dict[str, str]  # each with its fingerprint
    book: str
    fingerprint: str
    rows: int
    policies: int
    columns: dict[str, str]
    repeated: list[str]  # the columns that hold a policy's amount on each of its rows


class Figures(Agreement):
    tolerance: str
    coverages: dict[str, Agreement]
    causes: list[Cause]
    explained: int  # of the mismatches, those that the causes account for
    rounding: int  # those within what rounding each premium to a whole unit gives
    unexplained: int
    worst: list[Mismatch]
    excluded: Excluded
    catch_alls: list[CatchAll]
    basis: Basis
