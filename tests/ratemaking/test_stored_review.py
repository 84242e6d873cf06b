"""A review saved for an earlier release still opens, and gives the same figures."""

from pathlib import Path

import rater
from rater.ratemaking import revise

STORED = Path(__file__).parents[1] / "stored"


def test_format_1(tmp_path):
    revision = revise(STORED / "format1" / "review", tmp_path / "new")

    def shown(name):
        figures = revision.indicated[f"hull.{name}"]
        return " ".join(map(str, figures.values() if isinstance(figures, dict) else [figures]))

    # (1.2 + 1.3) / 2 x 1.05, for which 1.3 is selected.
    assert shown("development.to_ultimate") == "1.313 1.050 1.000"
    assert shown("losses.ultimate") == "150150 137280"  # 130000 x 1.05 x 1.1; 96000 x 1.3 x 1.1
    assert shown("trend.weighted") == "0.050"  # 4.95%
    assert shown("indication.projected_loss_cost") == "182.58 158.97"  # x 1.216 and x 1.158
    assert shown("indication.change") == "0.123"  # 168.41 / 150, for which +10% is selected
    assert shown("zones.index") == "1.065 0.871"  # 1.1 and .9, over 1.033
    revised = rater.load(revision.folder)
    # 200 x 1.1 x 1.065 and 100 x 1.1 x .871
    assert [revised.quote({"zone": zone}).total for zone in ("coast", "lake")] == [234, 96]
