"""Adapts the pages for MkDocs, so that their source can stay plain Markdown.

MkDocs calls `on_page_markdown` for each page. The words after a code block's language are for the
tests, and MkDocs does not know them, so they are dropped or made into a caption:

    ```text file=book.csv    becomes    ```text title="book.csv"
    ```text syntax           becomes    ```text

A link to a file of the repository that is outside docs/ works on a code host, but the site has no
such file. It becomes the link's text and the file's path.
"""

import logging
import re
from pathlib import Path

from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^( *```\w+) (.+)$", re.MULTILINE)
LINK_UPWARD = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")
# The long list of ratemaking methods would otherwise come first in a search for any common term.
SEARCH_WEIGHTS = {"glossary.md": 2, "reference/python-ratemaking.md": 0.3}
log = logging.getLogger("mkdocs.hooks")


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Return a page's text as MkDocs should read it."""
    source = ROOT / "docs" / page.file.src_uri
    if weight := SEARCH_WEIGHTS.get(page.file.src_uri):
        page.meta["search"] = {"boost": weight}
    markdown = FENCE.sub(_captioned, markdown)
    return LINK_UPWARD.sub(lambda link: _within_site(link, source), markdown)


def _captioned(fence: re.Match[str]) -> str:
    saved = re.search(r"file=(\S+)", fence[2])
    return f'{fence[1]} title="{saved[1]}"' if saved else fence[1]


def _within_site(link: re.Match[str], source: Path) -> str:
    target = (source.parent / link[2]).resolve()
    if target.is_relative_to(ROOT / "docs"):
        return link[0]
    if not target.exists():
        log.warning("%s links to %s, which does not exist.", source.name, link[2])
        return link[0]
    path = target.relative_to(ROOT).as_posix()
    return link[1] if path in link[1] else f"{link[1]} (`{path}` in the repository)"
