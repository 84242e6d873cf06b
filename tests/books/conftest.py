import pytest
from boatyard import RULES

import rater


@pytest.fixture(scope="session")
def marina(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manuals") / "marina"
    folder.mkdir()
    (folder / "rules.rater").write_text("edition 1\n" + RULES)
    return rater.load(folder)
