"""A column that nothing reads is warned of only if it seems to hold the ends of the rows."""

import pytest

from rater.manual.check import check
from rater.manual.editions.folder import find_folder

RULES = """
table factor[class, claims: next lower] from "factor.csv"
risk boat {
  input class: code
  input claims: integer
  coverage hull = 100 * factor[class, claims].hull
}
"""


@pytest.mark.parametrize(
    "rows, is_warned_of",
    [
        (["0,1.00,4", "5,1.20,9", "10,1.50,99"], True),
        # The 1.00 lies between the keys 0 and 1 by chance, however many classes repeat it.
        (["0,1.00,1.00", "1,1.20,1.00"], False),
    ],
)
def test_a_column_of_upper_ends(write_manual, rows, is_warned_of):
    lines = [f"{class_},{row}" for class_ in "AB" for row in rows]
    folder = write_manual(RULES, factor="\n".join(["class,claims,hull,other", *lines]))
    warnings = check(find_folder(str(folder)).edition(None)).warnings
    assert any("where each row ends" in warning.message for warning in warnings) == is_warned_of
