"""The rating variables of the full-size manual: its inputs, and the steps that tables are keyed by.

A variable is a `Choice` among listed values, such as a pay plan, or a `Number` that tables put in
bands, such as an age. The manual declares its inputs from these lists, its tables take their key
cells from them, and its books draw their values from them.
"""

from typing import Literal, NamedTuple


class Choice(NamedTuple):
    """A variable that takes one of some listed values."""

    name: str
    values: tuple[str, ...]  # from the commonest to the rarest
    type: Literal["code", "limit", "yes_no"] = "code"
    blank_share: float = 0  # how often a book leaves it blank; above 0, the input is optional
    decay: float = 0.6  # each value is this many times as common as the one before


class Number(NamedTuple):
    """A variable that is a whole number."""

    name: str
    starts: tuple[int, ...]  # where its bands may start; the first is its lowest value
    highest: int
    form: Literal["band", "next lower", "next higher"] = "band"
    blank_share: float = 0
    decay: float = 0.9  # each band is this many times as common as the one before


Variable = Choice | Number


def codes(name: str, values: str) -> Choice:
    return Choice(name, tuple(values.split(", ")))


def limits(name: str, values: str, blank_share: float = 0) -> Choice:
    return Choice(name, tuple(values.split(", ")), "limit", blank_share)


def yes_no(name: str, yes_share: float) -> Choice:
    return Choice(name, ("N", "Y"), "yes_no", decay=yes_share / (1 - yes_share))


def count(name: str, highest: int) -> Number:
    """Return a count of rare events, such as claims, which is 0 about four times in five."""
    return Number(name, tuple(range(highest + 1)), highest, decay=0.2)


def numbered(name: str, prefix: str, how_many: int) -> Choice:
    return Choice(name, tuple(f"{prefix}{number:02}" for number in range(1, how_many + 1)))


SPLIT_LIMITS = "25/50, 50/100, 100/300, 250/500, 300/300, 500/500"
DEDUCTIBLES = "500, 1000, 250, 100, 750, 1500, 2000"
ZIP_CODES = tuple(str(code) for code in range(43_001, 46_001, 2))

# With `effective_date`, these are the 35 inputs of the policy.
POLICY_INPUTS: tuple[Variable, ...] = (
    codes("term", "six months, twelve months"),
    codes("transaction", "renewal, new business, rewrite, transfer"),
    codes("channel", "independent agent, online, call center, captive agent, aggregator"),
    codes("pay_plan", "monthly, paid in full, quarterly, two pay, five pay, payroll"),
    codes("pay_method", "bank draft, credit card, debit card, check, cash"),
    codes("residence", "own home, rent, own condo, with parents, mobile home, other"),
    codes("other_policies", "none, home, renters, home and umbrella, life, boat, motorcycle"),
    codes("affinity_group", "none, employer, alumni, credit union, military, auto club"),
    codes("education", "high school, bachelor, some college, associate, graduate, no diploma"),
    codes("telematics", "not enrolled, enrolled, low risk, medium risk, high risk, opted out"),
    codes("prior_insurance", "continuous, short lapse, long lapse, none, not required"),
    codes("prior_carrier", "standard, preferred, nonstandard, affiliate, assigned risk"),
    codes("prior_limits", "state minimum, low, medium, high, very high"),
    codes("health_insurance", "private, medicare, medicaid, none"),
    yes_no("paperless", 0.6),
    yes_no("signed_online", 0.5),
    yes_no("accident_forgiveness", 0.2),
    yes_no("vanishing_deductible", 0.1),
    yes_no("excluded_driver", 0.05),
    yes_no("stacked_limits", 0.25),
    Number("credit_score", tuple(range(300, 900, 25)), 997, blank_share=0.06, decay=1.08),
    Number("tenure_months", (0, 6, 12, 24, 36, 48, 60, 96, 120), 360, "next lower"),
    Number("years_with_prior", (0, 1, 2, 3, 5, 10), 40),
    Number("years_at_address", (0, 2, 4, 6, 10), 50),
    Number("days_quoted_ahead", (0, 1, 3, 8, 15, 31), 60),
    count("not_at_fault_claims", 4),
    count("comprehensive_claims", 4),
    count("late_payments", 5),
    limits("bi_limit", SPLIT_LIMITS),
    limits("pd_limit", "25000, 50000, 100000, 250000, 300000"),
    limits("med_limit", "5000, 1000, 2000, 10000, 25000", blank_share=0.45),
    limits("pip_limit", "10000, 20000, 50000, 100000", blank_share=0.4),
    limits("um_limit", SPLIT_LIMITS, blank_share=0.15),
    limits("uim_limit", SPLIT_LIMITS, blank_share=0.3),
)

# With `birth_date`, these are the 11 inputs of a driver.
DRIVER_INPUTS: tuple[Variable, ...] = (
    Choice("gender", ("F", "M"), decay=1),
    codes("marital_status", "married, single, divorced, widowed"),
    codes("relationship", "named insured, spouse, child, parent, other"),
    codes("license_status", "valid, out of state, permit, foreign, suspended"),
    codes("training", "none, driver education, defensive driving, good student, distant student"),
    codes("occupation", "office, trades, retired, sales, student, medical, teacher, unemployed"),
    Number("years_licensed", (0, 1, 2, 3, 4, 6, 9, 14, 20, 30), 80, decay=1.4),
    count("minor_violations", 4),
    Number("major_violations", (0, 1, 2), 2, decay=0.03),
    Number("at_fault_accidents", (0, 1, 2, 3), 3, decay=0.12),
)

# With `garaging_zip`, `model_year`, `make`, `model` and `style`, these are the 14 of a vehicle.
VEHICLE_INPUTS: tuple[Variable, ...] = (
    codes("use", "commute, pleasure, business, farm, rideshare"),
    codes("ownership", "owned, financed, leased"),
    codes("anti_theft", "none, passive disabling, alarm, active disabling, tracking"),
    codes("safety", "front airbags, side airbags, automatic braking, lane keeping, none"),
    Number("annual_miles", (0, *range(4_001, 22_000, 2_000)), 60_000, "next higher", decay=1),
    limits("comp_deductible", DEDUCTIBLES, blank_share=0.22),
    limits("coll_deductible", DEDUCTIBLES, blank_share=0.08),
    limits("rental_limit", "900, 1200, 1500, 1800", blank_share=0.5),
    limits("towing_limit", "75, 50, 100, 200", blank_share=0.55),
)

# The rules work these out from the inputs.
DRIVER_STEPS: tuple[Variable, ...] = (
    Number("age", (15, *range(17, 26), *range(27, 90, 3)), 110),
    Number("points", tuple(range(16)), 40),
)
POLICY_STEPS: tuple[Variable, ...] = (
    Number("driver_count", (1, 2, 3, 4, 5), 20),
    Number("vehicle_count", (1, 2, 3, 4, 5), 20),
    Number("youngest_age", (15, 19, 21, 25, 30, 40, 50, 60, 70), 110),
    Number("household_points", (0, 1, 2, 3, 5, 8, 12), 200),
    numbered("credit_tier", "C", 12),
    numbered("prior_class", "P", 5),
    numbered("household_class", "H", 8),
    numbered("underwriting_tier", "U", 15),
)
VEHICLE_STEPS: tuple[Variable, ...] = (
    Number("vehicle_age", (*range(13), 15, 20, 25), 130),
    numbered("territory", "T", 90),
)

GARAGING_ZIP = Choice("garaging_zip", ZIP_CODES, decay=0.998)

OF_POLICY = (*POLICY_INPUTS, *POLICY_STEPS)
OF_DRIVER = (*DRIVER_INPUTS, *DRIVER_STEPS)
OF_VEHICLE = (*VEHICLE_INPUTS, *VEHICLE_STEPS, GARAGING_ZIP)
VARIABLES = {variable.name: variable for variable in (*OF_POLICY, *OF_DRIVER, *OF_VEHICLE)}
