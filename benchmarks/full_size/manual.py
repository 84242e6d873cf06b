"""Writes the full-size manual's folder: one rule file, and a CSV file for each table.

The rules are those in `RULES`, with the long lists filled in from `variables` and `plan`. Each
coverage comes out like this, with 25 lookups in all:

    coverage um when um_limit given = round(um_household_factor
      * base_rate[term, channel].um
      * territory_factor[territory].um
      * um_limit_factor[um_limit, prior_class].um, 2)
"""

from collections.abc import Iterable
from pathlib import Path

from full_size import plan
from full_size.tables import Table, all_tables
from full_size.variables import (
    DRIVER_INPUTS,
    POLICY_INPUTS,
    VARIABLES,
    VEHICLE_INPUTS,
    Number,
    Variable,
)

RULE_FILE = "2025-01.rater"
RULES = """\
# A personal auto manual of the size that companies file. Every figure is invented.

edition 2025-01 effective 2025-01-01

{tables}

policy {{
  input effective_date: date
  {policy_inputs}

  rule driver_and_vehicle:
    invalid "a policy needs a driver and a vehicle" when driver_count is 0 or vehicle_count is 0
  rule uninsured_limit:
    refer "um_limit {{um_limit}} is above bi_limit {{bi_limit}}"
    when um_limit given and per_person(um_limit) > per_person(bi_limit)

  define driver_count = count(driver)
  define vehicle_count = count(vehicle)
  define youngest_age = min(age of driver)
  define household_points = sum(points of driver)
  define credit_tier = {credit_tier_table}
  define prior_class = {prior_class_table}
  define household_class = {household_class_table}
  define underwriting_tier = {underwriting_tier_table}

  {household_factors}
}}

risk driver {{
  input birth_date: date
  {driver_inputs}

  define age = years_between(birth_date, effective_date)
  define points = {violation_points}
    + {accident_points}

  # The highest-rated drivers are rated, up to as many as the policy has vehicles.
  define is_rated = rank(driver by bi_driver_factor descending) <= vehicle_count

  {driver_factors}
}}

risk vehicle {{
  input garaging_zip: key of territory_table
  input model_year: integer in 1900 .. 2030
  input make: code
  input model: code
  input style: code
  {vehicle_inputs}

  rule collision_alone:
    refer "collision is sold only with comprehensive"
    when coll_deductible given and comp_deductible not given

  define territory = {territory_table}
  define vehicle_age = max(0, year(effective_date) - model_year)

  {coverages}
}}
"""


def write_manual(folder: Path) -> Path:
    """Write the manual in `folder`, which is made if need be, and return that folder."""
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for table in all_tables().values():
        table.rows.write_csv(folder / "tables" / f"{table.name}.csv")
    (folder / RULE_FILE).write_text(_rules())
    return folder


def _rules() -> str:
    tables = all_tables().values()
    return RULES.format(
        tables="\n".join(_declare_table(table, page) for page, table in enumerate(tables, 1)),
        policy_inputs=_in_block(map(_declare_input, POLICY_INPUTS)),
        driver_inputs=_in_block(map(_declare_input, DRIVER_INPUTS)),
        vehicle_inputs=_in_block(map(_declare_input, VEHICLE_INPUTS)),
        driver_factors=_in_block(map(_driver_factor, plan.COVERAGES)),
        household_factors=_in_block(map(_household_factor, plan.COVERAGES)),
        coverages=_in_block(map(_coverage, plan.COVERAGES)),
        **{name: _lookup(name) for name in plan.CLASS_TABLES | plan.POINT_TABLES},
    )


def _in_block(declarations: Iterable[str]) -> str:
    return "\n  ".join(declarations)


def _declare_table(table: Table, page: int) -> str:
    keys = [key if form == "exact" else f"{key}: {form}" for key, form in table.forms.items()]
    words = [f"table {table.name}[{', '.join(keys)}]"]
    if table.name in plan.SYMBOL_TABLES:
        words.append("first match")
    if table.name in plan.CLASS_TABLES:
        words.append("gives code")
    return " ".join(words) + f'\n  from "tables/{table.name}.csv"  cite "Exhibit {page}"'


def _declare_input(variable: Variable) -> str:
    if isinstance(variable, Number):
        input_type = f"integer in {variable.starts[0]} .. {variable.highest}"
    elif variable.type == "code":
        quoted = ", ".join(f'"{value}"' for value in variable.values)
        input_type = f"code in ({quoted})"
    else:
        input_type = variable.type
    optional = "optional " if variable.blank_share else ""
    return f"input {variable.name}: {optional}{input_type}"


def _lookup(name: str) -> str:
    return f"{name}[{', '.join(all_tables()[name].forms)}]"


def _product(table_names: Iterable[str], coverage: str) -> str:
    return "\n    * ".join(f"{_lookup(name)}.{coverage}" for name in table_names)


def _driver_factor(coverage: str) -> str:
    return f"define {coverage}_driver_factor = {_product(plan.DRIVER_TABLES, coverage)}"


def _household_factor(coverage: str) -> str:
    average = f"average({coverage}_driver_factor of driver when is_rated)"
    return f"define {coverage}_household_factor = {average}"


def _coverage(coverage: str) -> str:
    limit = VARIABLES[plan.LIMIT_OF[coverage]]
    condition = f" when {limit.name} given" if limit.blank_share else ""
    factors = _product(plan.factor_tables(coverage), coverage)
    amount = f"round({coverage}_household_factor\n    * {factors}, 2)"
    return f"coverage {coverage}{condition} = {amount}"
