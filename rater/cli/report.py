"""A report in the terminal."""

from rater.reports.text import report_text

__all__ = ["report_text"]
