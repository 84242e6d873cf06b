import pytest
from pet_program import RULES


@pytest.fixture(scope="session")
def pets(tmp_path_factory):
    """The folder of the pet program."""
    folder = tmp_path_factory.mktemp("program") / "pets"
    folder.mkdir()
    (folder / "rules.rater").write_text(RULES)
    return folder
