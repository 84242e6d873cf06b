"""Each file in good/ and bad/ ends with its commands and all that they print, behind `#>`."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

FILES = sorted(Path(__file__).parent.glob("*/*.rater"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_whole_output(path, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m").mkdir()
    shutil.copy(path, "m/rules.rater")
    transcript = "".join(re.findall(r"^#> ?(.*\n)", path.read_text("utf-8"), re.MULTILINE))
    _, *commands = re.split(r"^\$ rater ", transcript, flags=re.MULTILINE)
    assert commands
    for each in commands:
        command, _, expected = each.partition("\n")
        status, *printed = cli(*shlex.split(command))
        assert "".join(printed).replace("m\\rules", "m/rules") == expected
        assert (status == 0) == (path.parent.name == "good")
