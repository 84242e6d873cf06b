"""Sets out the section of an impact report that says what a cap does.

An *impact* measures what a new edition of a manual does to the premiums of a book. A *cap* limits
each policy's change at a renewal, so a policy may take several renewals to reach the *full rate*,
which is the new edition's premium. Under a cap of 10%, a policy that should go from 100 to 120 pays
110 at the first renewal and 120 at the second, and 10 is *given up*.

`report` adds this section if there is a cap. Cells hold bare numbers, and a `Column`'s second
argument says how to print them. A `Figure` brings a form of its own, which wins over its column's.
"""

from rater.errors import listing
from rater.impact import results
from rater.impact.exhibits import CHANGE_COLUMNS, change_cells
from rater.reports.document import Cell, Column, Figure, Section, Table


def capping_section(impact: results.Figures, capping: results.Capping) -> Section:
    """Show the change under the cap, what the cap costs, and how long it lasts."""
    renewals = Table(
        "Policies by the renewal at which they reach full rate",
        [Column("Renewal"), Column("Policies", "count")],
        [[renewal, policies] for renewal, policies in capping.policies_by_renewals.items()],
    )
    return Section("Capping", [_capped_change(impact, capping), _cost_of_cap(capping), renewals])


def _capped_change(impact: results.Figures, capping: results.Capping) -> Table:
    limits = []
    if capping.rise_pct is not None:
        limits.append(f"a rise of {capping.rise_pct:f}%")
    if capping.fall_pct is not None:
        limits.append(f"a fall of {capping.fall_pct:f}%")
    rows: list[list[Cell]] = [
        ["Uncapped", *change_cells(impact.overall)],
        ["Capped", *change_cells(capping.overall)],
    ]
    note = ""
    if capping.expiring_column:
        note = (
            f"The capped row starts from the column {capping.expiring_column}. "
            "Policies without one, which renew from the old edition's: "
            f"{capping.policies_without_expiring:,f}."
        )
    title = f"Each policy limited to {listing(limits, last='and')} at a renewal"
    return Table(title, [Column("Basis"), *CHANGE_COLUMNS], rows, note)


def _cost_of_cap(capping: results.Capping) -> Table:
    renewals = Figure(capping.renewals_to_full_rate, "count")
    rows: list[list[Cell]] = [
        ["Policies capped", Figure(capping.policies_capped, "count")],
        ["Increases withheld", capping.increases_withheld],
        ["Decreases withheld", capping.decreases_withheld],
        ["Premium given up at the first renewal", capping.given_up],
        ["Premium given up over all renewals", capping.given_up_in_all],
        ["Renewals until every policy is at full rate", renewals],
    ]
    note = (
        "Supposing that every policy renews and that rates do not change again. A negative "
        "amount given up is premium kept."
    )
    return Table("What the cap costs", [Column("Item"), Column("Figure", "money")], rows, note)
