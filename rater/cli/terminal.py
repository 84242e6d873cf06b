"""Plain tables and JSON for the terminal."""

import msgspec

from rater.reports.text import printable, table

__all__ = ["as_json", "printable", "table"]


def as_json(value: object) -> str:
    """Amounts are JSON numbers, with exactly their digits."""
    return msgspec.json.format(msgspec.json.Encoder(decimal_format="number").encode(value)).decode()
