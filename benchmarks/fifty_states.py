"""Writes a program of 50 states with 3 editions each, and a book for it.

The countrywide rules are those of the shipped Arkansas manual, in three editions. Each state has
its own base rates and loss cost multiplier in every edition. One state in five also has a rule of
its own, and one in ten has a coverage of its own.
"""

import numpy as np
import polars as pl

import rater

STATES = [f"S{number:02}" for number in range(50)]
YEARS = (2024, 2025, 2026)

COUNTRYWIDE = """
edition cw-2024 extends ar-personal-auto@2008-05
policy { input state: code }
define multiplier = 1.4
define trend = 1
override define rate(loss_cost) = loss_cost * multiplier * trend

edition cw-2025 extends cw-2024
override define trend = 1.03

edition cw-2026 extends cw-2025
override define trend = 1.07
"""
WHOLE_DOLLARS = "override define premium(amount) = round(amount, 0)\n"
OWN_COVERAGE = "risk car { coverage assessment when bi_limit given = 2.50 }\n"


def write_program(folder):
    """Write the program into a new folder, and return that."""
    folder.mkdir()
    (folder / "countrywide.rater").write_text(COUNTRYWIDE)
    base = rater.load("ar-personal-auto@2008-05").tables["liability_base"]
    for number, state in enumerate(STATES):
        (folder / state).mkdir()
        editions = []
        for year in YEARS:
            figures = pl.exclude("territory") + number + year - YEARS[0]
            base.with_columns(figures).write_csv(folder / state / f"{year}.csv")
            editions.append(_edition(number, year))
        (folder / f"{state}.rater").write_text("\n".join(editions))
    return folder


def _edition(number, year):
    state = STATES[number]
    is_first = year == YEARS[0]
    whom = f'for state is "{state}"' if is_first else f"keeping {state}-{year - 1}"
    start = f"{year}-{number % 12 + 1:02}-01"
    return (
        f"edition {state}-{year} effective {start} extends cw-{year} {whom}\n"
        f'override rows of liability_base from "{state}/{year}.csv"\n'
        f"override define multiplier = 1.{number + year % 10 + 20}\n"
        + (WHOLE_DOLLARS if is_first and number % 5 == 1 else "")
        + (OWN_COVERAGE if is_first and number % 10 == 2 else "")
    )


def with_states(cars, states):
    """Give each policy of an Arkansas book one of some states, and a date, at random."""
    random = np.random.default_rng(0)
    policies = cars["policy_id"].rle_id().to_numpy()
    state_of_policy = random.integers(len(states), size=policies[-1] + 1)
    # Every state has started by the first of these days.
    day_of_policy = np.datetime64("2024-12-01") + random.integers(900, size=policies[-1] + 1)
    return cars.with_columns(
        state=pl.Series(states).gather(state_of_policy[policies]),
        start=pl.Series(day_of_policy[policies]),
    )
