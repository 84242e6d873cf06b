"""A small program of boat insurance in four states, and its premiums by plain arithmetic."""

from decimal import Decimal

import polars as pl

RULES = """
edition cw-2025
table base[hull]
  | hull  | rate |
  | sail  | 100  |
  | motor | 200  |
table age_factor[age: band]
  | age       | factor |
  | 0-9       | 1      |
  | 10+       | 1.5    |
define load = 1
policy {
  input state: code
  coverage fee = 10
}
risk boat {
  input hull: key of base
  input age: integer
  define fleet = if count(boat) > 1 then 0.9 else 1
  coverage damage = round(base[hull] * age_factor[age] * load * fleet, 2)
}

edition fl-2025 effective 2025-01-01 extends cw-2025 for state is "FL"
override table age_factor[age: band]
  | age       | factor |
  | 0-4       | 0.8    |
  | 5-9       | 1      |
  | 10+       | 2      |
risk boat {
  define surge = 25
  coverage storm = surge
}

edition lakes-2025 effective 2025-02-01 extends cw-2025 for state in ("MI", "WI")

edition cw-2026 extends cw-2025
  note "Motor boats cost more."
override rows of base
  | hull  | rate |
  | motor | 240  |

edition fl-2026 effective 2026-01-01 extends cw-2026 keeping fl-2025
override define load = 1.25

edition mi-2026 effective 2026-02-01 extends cw-2026 for state is "MI"
override define load = 1.1
policy { override coverage fee = 12 }

edition me-2026 effective 2026-03-01 extends cw-2026 for state is "ME"
"""

# The rate for a motor boat, the load and the fee.
TERMS = {
    "fl-2025": (200, "1", 10),
    "lakes-2025": (200, "1", 10),
    "fl-2026": (240, "1.25", 10),
    "mi-2026": (240, "1.1", 12),
    "me-2026": (240, "1", 10),
}
IN_2025 = {"FL": "fl-2025", "MI": "lakes-2025", "WI": "lakes-2025"}
IN_2026 = {"FL": "fl-2026", "MI": "mi-2026", "WI": "lakes-2025", "ME": "me-2026"}

BOOK = pl.DataFrame(
    [
        ("F1", "FL", "motor", 3, "2025-05-01"),
        ("M1", "MI", "motor", 12, "2026-01-15"),
        ("F2", "FL", "sail", 7, "2026-05-01"),
        ("W1", "WI", "motor", 2, "2025-07-01"),
        ("F2", "FL", "motor", 15, "2026-05-01"),
        ("M2", "MI", "sail", 1, "2026-04-01"),
        ("E1", "ME", "sail", 1, "2026-04-01"),
        ("T1", "TX", "sail", 1, "2026-04-01"),
    ],
    schema=["policy_id", "state", "hull", "age", "start"],
    orient="row",
)


def boat_premium(edition, hull, age, boats=1):
    """The premium for one of a policy's boats, without the policy's fee."""
    motor, load, _ = TERMS[edition]
    factor = "1.5" if age >= 10 else "1"
    storm = 0
    if edition.startswith("fl"):
        factor = "2" if age >= 10 else "1" if age >= 5 else "0.8"
        storm = 25
    fleet = Decimal("0.9" if boats > 1 else 1)
    return (motor if hull == "motor" else 100) * Decimal(factor) * Decimal(load) * fleet + storm


def policy_premium(edition, boats):
    """The premium for a policy, whose boats are pairs of a hull and an age."""
    return sum(boat_premium(edition, *boat, len(boats)) for boat in boats) + TERMS[edition][2]
