"""The page in a real browser, mounted under a prefix and behind a token."""

import re
import shutil

import pytest
from marina import RULES, serving
from starlette.applications import Starlette
from starlette.routing import Mount

from rater.service import app

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture
def page(write_manual):
    """Yield the open page. Afterwards, check that it threw nothing and called only its service."""
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    host = Starlette(routes=[Mount("/rates", app(write_manual(RULES, "marina"), token="s3cret"))])
    with serving(host) as port, playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page()
        errors = []
        requested = []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requested.append(request.url))
        root = f"http://127.0.0.1:{port}/rates"
        response = page.goto(root)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        expect.set_options(timeout=20_000)
        yield page
        browser.close()
    assert not errors and all(url.startswith(root) for url in requested)


def test_an_underwriter_quotes_from_the_keyboard(page):
    def type_and_tab(*texts):
        for text in texts:
            page.keyboard.type(text)
            page.keyboard.press("Tab")

    status = page.get_by_role("status")
    premium = page.locator("#premium")
    expect(page.get_by_label("Access token")).to_be_focused()
    page.keyboard.type("s3cret\n")
    expect(status).to_have_text("Not rated (invalid)")
    type_and_tab("", "", "", "2025-05-01", "<u>Tern</u>", "wood", "10000", "")
    page.keyboard.press("Enter")  # on the button that adds a claim to this boat
    cost = page.get_by_role("group", name="Boat 1").get_by_label("Cost")
    expect(cost).to_be_focused()
    page.keyboard.type("7x")
    expect(cost).to_have_accessible_description(re.compile("cost '7x' is not allowed"))
    expect(cost).to_have_attribute("aria-invalid", "true")
    cost.fill("75.5")
    expect(status).to_have_text("Total 457.55")  # 10000 x 0.03 x 1.5 + 7.55

    # While an answer is awaited there is no figure, and one that is overtaken is never shown.
    held = []
    page.route("**/quote?*", lambda route: held.append(route), times=1)
    with page.expect_request("**/quote?*"):
        cost.fill("1000")
    assert "457.55" not in page.locator("#results").inner_text()
    cost.fill("20")
    expect(status).to_have_text("Total 452.00")
    held[0].continue_()
    page.wait_for_timeout(100)
    assert status.inner_text() == "Total 452.00"

    page.get_by_role("button", name="Remove Claim 1").press("Enter")
    expect(page.get_by_role("button", name="Add Claim")).to_be_focused()
    page.get_by_label("Compare with").select_option("2024")
    page.get_by_label("Racing").select_option("yes")
    page.get_by_label("Worth").fill("999999999999")
    # That worth x 0.03, and x 15001 under 2025: more digits than a float holds.
    expect(premium.get_by_role("row", name="Damage <b>cover</b>").locator("td")).to_have_text(
        ["29,999,999,999.97", "450,029,999,999,549.97", "+449,999,999,999,550.00"]
    )
    page.locator("summary", has_text="Damage").press("Enter")
    expect(page.get_by_text("Rule <i>1</i>")).to_have_count(2)
    expect(page.locator("summary", has_text="Called")).to_contain_text("<u>Tern</u>")
    assert page.locator("img, b, i, u").count() == 0
