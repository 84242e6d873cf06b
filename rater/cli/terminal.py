"""What the commands use to turn their results into text for the terminal.

`as_json` serves the `--json` option. The rest come from `rater.reports.text`: `table` lines up
rows in columns, `report_text` lays out a whole report, and `printable` blanks out control
characters, so that text from a book or a manual cannot drive the terminal.
"""

import msgspec

from rater.reports.text import printable, report_text, table

__all__ = ["LINE_WIDTH", "as_json", "printable", "report_text", "table"]

LINE_WIDTH = 100  # at which the commands wrap paragraphs


def as_json(value: object) -> str:
    """Return a value as indented JSON, in which a Decimal is a number with exactly its digits.

    Example:
        >>> from decimal import Decimal
        >>> print(as_json({"total": Decimal("194.00")}))
        {
          "total": 194.00
        }
    """
    compact = msgspec.json.Encoder(decimal_format="number").encode(value)
    return msgspec.json.format(compact).decode()
