"""Measures reports in a real browser, as they are laid out for print."""

import re
import shutil

import awkward
import pytest

from rater.ratemaking.review.revision import revise_and_report
from rater.reports.page import page

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

PIXELS_PER_MM = 96 / 25.4
PRINTED_WIDTH = round((210 - 2 * 14) * PIXELS_PER_MM)  # of A4, which is narrower than Letter
PRINTED_HEIGHT = (279.4 - 2 * 14) * PIXELS_PER_MM  # of Letter, which is shorter than A4

# What would spoil a printed page, by the text of the element at fault.
FAULTS = """width => {
  const faults = [];
  for (const element of document.body.querySelectorAll("*")) {
    const text = [...element.childNodes].find(node => node.nodeType == 3 && node.data.trim());
    if (!text) continue;
    const range = document.createRange();
    range.selectNode(text);
    const lines = range.getClientRects().length;
    const points = parseFloat(getComputedStyle(element).fontSize) * 0.75;
    if (points < 8) faults.push(`tiny: ${text.data}`);
    if (element.getBoundingClientRect().right > width + 0.5) faults.push(`cut off: ${text.data}`);
    if (element.scrollWidth > element.clientWidth + 1) faults.push(`overflows: ${text.data}`);
    if (/^[-+−\\d,.%]+$/.test(text.data) && lines > 1) faults.push(`broken: ${text.data}`);
  }
  return faults;
}"""


@pytest.fixture(scope="module")
def tab():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        tab = browser.new_page(viewport={"width": PRINTED_WIDTH, "height": 900})
        tab.emulate_media(media="print")
        yield tab
        browser.close()


def test_the_exhibits_of_a_review_print_whole(tab, tmp_path):
    _, exhibits = revise_and_report("wy-commercial-auto/reviews/2022", tmp_path / "new")
    tab.set_content(page(exhibits))
    assert tab.evaluate(FAULTS, PRINTED_WIDTH) == []


@pytest.mark.parametrize("is_booklet", [False, True])
def test_a_wide_table_is_split_into_panels_that_repeat_its_keys(tab, is_booklet):
    tab.set_content(page(awkward.document(is_booklet)))
    assert tab.evaluate(FAULTS, PRINTED_WIDTH) == []
    panels = tab.locator("tr", has_text="2024").all_inner_texts()
    assert len(panels) > 1 and all(text.startswith("2024\t") for text in panels)
    figures = [figure for text in panels for figure in text.split()[1:]]
    assert figures == [f"20,240,{age:03}.00" for age in range(20)]
    # Fourteen keys cannot be repeated, so the rows are numbered in their place.
    assert tab.locator("tr", has_text="1,234.00").last.inner_text().startswith("3\t")


def assert_pages_are_as_the_contents_say(tab):
    """Check that each of a booklet's pages fits a sheet, and return how many there are."""
    pages = tab.locator(".page").evaluate_all("""pages => pages.map(page => ({
      height: page.offsetHeight,
      sections: [...page.querySelectorAll("h3")].map(title => "#" + title.id),
      last: page.firstElementChild.lastElementChild.tagName,
      footer: page.querySelector("footer").innerText,
    }))""")
    found = []
    for number, printed in enumerate(pages, 1):
        assert printed["height"] <= PRINTED_HEIGHT
        assert printed["last"] not in ("H2", "H3", "H4")
        assert printed["footer"].endswith(f"Page {number} of {len(pages)}")
        found += [[section, str(number)] for section in printed["sections"]]
    entries = "links => links.map(link => [link.getAttribute('href'), link.lastChild.innerText])"
    assert tab.locator("a").evaluate_all(entries) == found != []
    return len(pages)


def test_a_booklet_has_the_same_pages_on_either_paper(tab):
    tab.set_content(page(awkward.document(is_booklet=True)))
    page_count = assert_pages_are_as_the_contents_say(tab)
    for paper in ("Letter", "A4"):
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(format=paper))) == page_count


def test_the_contents_of_marked_rate_pages_give_true_page_numbers(tab, cli, tmp_path):
    editions = ["ar-personal-auto@2008-05", "--against", "ar-personal-auto@2007-07"]
    assert cli("pages", *editions, "-o", tmp_path / "pages.html")[0] == 0
    tab.set_content((tmp_path / "pages.html").read_text("utf-8"))
    assert_pages_are_as_the_contents_say(tab)
    assert tab.evaluate(FAULTS, PRINTED_WIDTH) == []
