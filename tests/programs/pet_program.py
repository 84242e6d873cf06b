"""A small program of pet insurance in three states, and its premiums by plain arithmetic."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

RULES = """
edition cw-2025
table base[species]
  | species | rate |
  | cat     | 100  |
  | dog     | 200  |
define fee = 10
define load = 1
policy { input state: code }
risk pet {
  input species: key of base
  coverage vet = round(base[species] * load * (if count(pet) > 1 then 0.8 else 1), 2)
  coverage admin = fee
}

edition tx-2025 effective 2025-03-01 extends cw-2025 for state is "TX"
override define fee = 15
override rows of base
  | species | rate |
  | dog     | 250  |
risk pet {
  input snakebite: yes_no = no
  coverage antivenom when snakebite = 30
}

edition plains-2025 effective 2025-04-01 extends cw-2025 for state in ("OK", "KS")
override define load = inherited * 1.1

edition cw-2026 extends cw-2025
override define fee = 12
override define load = 1.05
override rows of base
  | species | rate |
  | cat     | 120  |
  | dog     | 220  |

edition tx-2026 effective 2026-03-01 extends cw-2026 keeping tx-2025

edition ok-2026 effective 2026-05-01 renewals 2026-07-01 extends cw-2026 keeping plains-2025
  for state is "OK"
"""

# The rates for a cat and a dog, the load and the fee.
TERMS = {
    "tx-2025": (100, 250, "1", 15),
    "plains-2025": (100, 200, "1.1", 10),
    "tx-2026": (120, 250, "1.05", 15),
    "ok-2026": (120, 220, "1.155", 12),
}


def edition_on(state, day, renewal=False):
    """The edition in force, or None."""
    starts = {
        "TX": {"tx-2025": date(2025, 3, 1), "tx-2026": date(2026, 3, 1)},
        "KS": {"plains-2025": date(2025, 4, 1)},
        "OK": {"plains-2025": date(2025, 4, 1), "ok-2026": date(2026, 7 if renewal else 5, 1)},
    }
    started = [name for name, start in starts.get(state, {}).items() if start <= day]
    return started[-1] if started else None


def total(edition, species, pets=1, snakebite=False):
    """The premium for one of a policy's pets."""
    cat, dog, load, fee = TERMS[edition]
    vet = (cat if species == "cat" else dog) * Decimal(load) * Decimal("0.8" if pets > 1 else 1)
    antivenom = 30 if snakebite and edition.startswith("tx") else 0
    return vet.quantize(Decimal("0.01"), ROUND_HALF_UP) + fee + antivenom
