"""The figures that `rater.reconcile` returns, as structs. Its JSON has the same names.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03".

`measure` fills these in, and `report` sets them out for a reader. Throughout, a difference is the
charged premium less the rated one. A ratio is charged over rated, and is None if rated is zero.
"""

from decimal import Decimal

from msgspec import Struct

from rater.books.rate.catch_alls import CatchAll

RATIO_PLACES = 4  # of ratios and of percentages


class Agreement(Struct):
    """How well charged and rated premiums agree, in one coverage or in all."""

    policies: int  # that are compared; for a coverage, those charged or rated for it
    matching: int  # within the tolerance
    matching_pct: Decimal | None
    exact: int  # with no difference at all
    charged: Decimal
    rated: Decimal
    difference: Decimal
    ratio: Decimal | None


class WorkedExample(Struct):
    """One policy that shows a cause at work."""

    policy: str
    rated: Decimal  # by the manual
    charged: Decimal
    added: Decimal | None  # by this cause; None if it is irregular
    reproduced: Decimal | None  # the rated premium with all its causes


class Cause(Struct):
    """A group of policies that was charged differently from the manual, and in what way.

    Attributes:
        where: The conditions, such as {"territory": "24"}. It is empty for the whole book.
        policies: How many policies the cause falls on.
        ratio: For a factor, the ratio on just the premium that it falls on. For any other kind,
            the same as `policy_ratio`.
        kind: For a mistake in applying the manual: "edition", "stale", "omitted", "doubled",
            "neighbour", "wrong cell", "ignored input", "pro rata", "rounding" or "formula".
            Otherwise "factor", "amount per policy", "amount per row" or "irregular". The last is a
            group in which mismatches gather, but which nothing reproduces.
        coverages: The coverages that it falls on, each with its ratio if the cause is a factor.
            It is empty if the cause falls on them all alike.
        amount: The fee or credit, if the cause is a flat amount.
        tables: The names in `where` that are of tables.
        mismatching: How many of its policies do not match.
        difference: What the cause adds in all, which is `overcharged` less `undercharged`.
        policy_ratio: The ratio of its policies' whole premium, with any other cause in it.
        examples: The first few of its policies that do not match.
        subject: The edition, table, step, coverage or input at fault, if that is known.
        action: What the billing system did, in a few words.
        description: The cause in full sentences, with its amounts and its worked example.
        overcharged: What it adds to the policies whose premium it raises.
        undercharged: What it takes off those whose premium it lowers.
        worked_example: One of its policies.
        alternatives: The `action` of other mistakes that would give the same premiums.
    """

    where: dict[str, str]
    policies: int
    ratio: Decimal | None
    kind: str
    coverages: dict[str, Decimal | None]
    amount: Decimal | None
    tables: list[str]
    mismatching: int
    difference: Decimal
    policy_ratio: Decimal | None
    examples: list[str]
    subject: str | None = None
    action: str = ""
    description: str = ""
    overcharged: Decimal = Decimal(0)
    undercharged: Decimal = Decimal(0)
    worked_example: WorkedExample | None = None
    alternatives: list[str] = []


class Mismatch(Struct):
    """One policy whose charged premium is not within the tolerance."""

    policy: str  # its id, or else its row, as in "row 7"
    charged: Decimal
    rated: Decimal
    difference: Decimal
    ratio: Decimal | None
    coverages: dict[str, Decimal]  # the difference in each that has a column and does not match
    explained: bool  # whether the causes reproduce it


class Reason(Struct):
    """One reason for which policies were left out."""

    status: str  # "referred", "invalid", or "no amount" if the charged premium is lacking
    reason: str
    policies: int
    example: str  # the first such policy


class Excluded(Struct):
    """The policies that could not be compared, and so are in no other figure of agreement."""

    policies: int
    unrated: int  # those that the manual does not rate
    no_amount: int  # those that have no usable charged premium
    reasons: list[Reason]  # the commonest first


class Basis(Struct):
    """What was reconciled with what, so that the result can be reproduced."""

    editions: dict[str, str]  # each with its fingerprint
    book: str  # its name
    fingerprint: str  # of the book
    rows: int
    policies: int  # including those left out
    columns: dict[str, str]  # the charged column of each coverage, or of "total"
    repeated: list[str]  # the columns that hold a policy's amount on each of its rows
    exposure: str | None = None  # the column that the rated premiums were multiplied by


class Figures(Agreement):
    """A whole reconciliation. The fields that it inherits are for all the charged columns together.

    Attributes:
        tolerance: How far a policy may be off and match, such as "1.00" or "0.5%".
        coverages: The agreement in each coverage that has a charged column of its own.
        causes: Why policies do not match. The cause with the most policies is first, except that
            one which never moves a premium by more than the tolerance comes after the others.
        explained: How many of the mismatches the causes reproduce.
        rounding: How many more are within what rounding each premium to a whole unit gives.
        unexplained: The rest of the mismatches.
        worst: The 20 largest differences.
        excluded: The policies that were left out.
        catch_alls: The tables whose `all other` row was taken, and by which values.
        basis: The editions, the book and the columns that were used.
    """

    tolerance: str
    coverages: dict[str, Agreement]
    causes: list[Cause]
    explained: int
    rounding: int
    unexplained: int
    worst: list[Mismatch]
    excluded: Excluded
    catch_alls: list[CatchAll]
    basis: Basis
