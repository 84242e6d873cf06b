"""Writes the reference pages that come from the code. Run it after changing what they describe.

The pages are committed, so that they can be read in the repository as well as on the site. A test
fails if one is out of date.

    python docs/tools/generate.py
"""

from pathlib import Path

import command_page
import python_pages

REFERENCE = Path(__file__).resolve().parents[1] / "reference"
NOTICE = (
    "<!-- Written by docs/tools/generate.py. Edit the code that it describes, and run that. -->"
)


def pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    texts = {
        "commands.md": command_page.commands(),
        "python.md": python_pages.rating(),
        "python-ratemaking.md": python_pages.ratemaking(),
    }
    return {REFERENCE / name: f"{text.strip()}\n\n{NOTICE}\n" for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
