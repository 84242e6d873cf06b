"""An impact in brief."""

from msgspec.structs import replace

from rater.impact.report import impact_report
from rater.impact.results import Figures
from rater.reports.document import Document, Section


def impact_summary(impact: Figures) -> Document:
    """The report's headline and first table."""
    report = impact_report(impact)
    left_out = impact.excluded.policies
    caution = f"{left_out:,} of {impact.book.policies:,} policies are left out: see `excluded`."
    return replace(
        report,
        sections=[Section("", report.sections[0].tables[:1])],
        cautions=[caution] if left_out else [],
    )
