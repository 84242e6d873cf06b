"""The rating plan of the full-size manual: its 65 tables, their keys, and the coverages they rate.

Each table is listed by its name, with the names of its keys, which are in `variables`. A coverage
multiplies 25 tables: the 16 that all coverages share, the 2 symbol tables, the 6 of its group, and
the one for its own limit or deductible.

    >>> len(factor_tables("bi"))
    25
"""

# The input that says whether each coverage is bought, and for how much.
LIMIT_OF = {
    "bi": "bi_limit",
    "pd": "pd_limit",
    "med": "med_limit",
    "pip": "pip_limit",
    "um": "um_limit",
    "uim": "uim_limit",
    "comp": "comp_deductible",
    "coll": "coll_deductible",
    "rental": "rental_limit",
    "towing": "towing_limit",
}
COVERAGES = tuple(LIMIT_OF)
# The filed tables also have columns for six coverages that the rules do not rate.
COLUMNS = (*COVERAGES, "umpd", "loan", "equipment", "trailer_comp", "trailer_coll", "contents")

# Each of these gives the code that its name ends in: `territory_table` gives `territory`.
CLASS_TABLES = {
    "territory_table": "garaging_zip",
    "credit_tier_table": "credit_score youngest_age",
    "prior_class_table": "prior_insurance prior_carrier years_with_prior",
    "household_class_table": "driver_count vehicle_count youngest_age residence",
    "underwriting_tier_table": (
        "prior_class prior_limits credit_tier not_at_fault_claims household_points "
        "late_payments excluded_driver transaction"
    ),
}

# A driver's points are the sum of these two.
POINT_TABLES = {
    "violation_points": "minor_violations major_violations",
    "accident_points": "at_fault_accidents minor_violations",
}

# A driver's factor for a coverage is the product of these.
DRIVER_TABLES = {
    "driver_class": "age gender marital_status",
    "driving_experience": "years_licensed age",
    "driving_record": "points age",
    "driver_training": "training age points",
    "driver_occupation": "occupation relationship marital_status",
    "driver_license": "license_status years_licensed",
}

SYMBOL_TABLES = ("vehicle_symbol", "vehicle_features")
SYMBOL_KEYS = {"model_year": "band", "make": "exact", "model": "exact", "style": "exact"}

SHARED_TABLES = {
    "base_rate": "term channel",
    "territory_factor": "territory",
    "tier_factor": "underwriting_tier prior_class",
    "credit_factor": "credit_tier prior_class youngest_age",
    "household_structure": "household_class driver_count vehicle_count",
    "payment_discount": "pay_plan pay_method prior_class credit_tier",
    "package_discount": (
        "residence other_policies vehicle_count pay_plan prior_class paperless signed_online"
    ),
    "loyalty_discount": "tenure_months prior_class years_with_prior",
    "advance_quote": "days_quoted_ahead transaction prior_insurance",
    "affinity_discount": "affinity_group channel",
    "education_factor": "education youngest_age",
    "telematics_factor": "telematics tenure_months",
    "stability_factor": "years_at_address residence late_payments transaction credit_tier",
    "vehicle_age_factor": "vehicle_age ownership",
    "use_factor": "use annual_miles",
    "excess_vehicle": "vehicle_count driver_count use vehicle_age",
}

GROUP_TABLES = {
    ("bi", "pd"): {
        "liability_history": "not_at_fault_claims household_points prior_class",
        "limit_change": "prior_limits bi_limit",
        "forgiveness_charge": "accident_forgiveness household_points tenure_months",
        "exclusion_charge": "excluded_driver driver_count youngest_age",
        "avoidance_discount": "safety vehicle_age",
        "commute_factor": "territory use annual_miles",
    },
    ("med", "pip"): {
        "health_factor": "health_insurance youngest_age",
        "restraint_discount": "safety vehicle_age use",
        "injury_history": "not_at_fault_claims prior_insurance transaction",
        "occupancy_factor": "driver_count vehicle_count household_class residence",
        "injury_tier": "underwriting_tier health_insurance education",
        "injury_mileage": "annual_miles youngest_age",
    },
    ("um", "uim"): {
        "stacking_factor": "stacked_limits vehicle_count",
        "uninsured_territory": "territory stacked_limits",
        "uninsured_history": "not_at_fault_claims prior_carrier prior_limits",
        "uninsured_household": (
            "household_class residence health_insurance excluded_driver credit_tier channel"
        ),
        "uninsured_limits": "bi_limit prior_class",
        "uninsured_use": "use safety",
    },
    ("comp", "coll", "rental", "towing"): {
        "theft_discount": "anti_theft territory",
        "damage_history": "comprehensive_claims not_at_fault_claims tenure_months",
        "deductible_savings": "vanishing_deductible household_points comprehensive_claims",
        "lienholder_factor": "ownership credit_tier vehicle_age prior_class",
        "garaging_factor": "residence years_at_address anti_theft",
        "damage_profile": (
            "ownership use vehicle_age annual_miles vehicle_count youngest_age "
            "accident_forgiveness bi_limit"
        ),
    },
}

LIMIT_TABLES = {f"{limit}_factor": f"{limit} prior_class" for limit in LIMIT_OF.values()}


def factor_tables(coverage: str) -> list[str]:
    """Return the names of the 25 tables whose figures a coverage multiplies."""
    group = next(tables for coverages, tables in GROUP_TABLES.items() if coverage in coverages)
    return [*SHARED_TABLES, *SYMBOL_TABLES, *group, f"{LIMIT_OF[coverage]}_factor"]


def coverages_rated_by(table: str) -> list[str]:
    """Return the coverages whose premiums depend on a table of factors."""
    if table in DRIVER_TABLES:
        return list(COVERAGES)
    return [coverage for coverage in COVERAGES if table in factor_tables(coverage)]
