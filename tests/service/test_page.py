"""The page in a real browser, mounted under a prefix, at the widths of a desktop and a phone."""

import json
import re
import shutil
from contextlib import ExitStack
from decimal import Decimal as D

import jsonschema
import pytest
from served_marina import MOORINGS, POLICY, RULES, TOTALS, serving
from starlette.applications import Starlette
from starlette.routing import Mount

import rater
from rater.service import app

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DESKTOP = {"width": 1280, "height": 720}
PHONE = {"width": 360, "height": 640}

VANS = """
edition 1
table zone[zip: prefix]
  | zip   | rate |
  | 021xx | 100  |
  | 0213x | 150  |
table use_factor[use]
  | use | factor |
  | 33  | 1.10   |
table trade_factor[trade]
  | trade | factor |
  | 121   | 2      |
risk van {
  input zip: code  title "ZIP"
  input use: key of use_factor  title "Use"
  input trade: key of trade_factor  title "Trade"
  coverage liability = zone[zip] * use_factor[use] * trade_factor[trade]
  output class_code = join(use, trade)  title "Class code"
}
"""


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    expect.set_options(timeout=20_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a manual's page, and later checks that it threw nothing and called only its service."""
    errors = []
    strays = []

    def open_page(manual, **options):
        host = Starlette(routes=[Mount("/rates", app(manual, **options))])
        root = f"http://127.0.0.1:{stack.enter_context(serving(host))}/rates"
        page = stack.enter_context(browser.new_page(viewport=DESKTOP))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: request.url.startswith(root) or strays.append(request))
        response = page.goto(root)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        return page

    with ExitStack() as stack:
        yield open_page
    assert not errors and not strays


@pytest.fixture
def marina(write_manual):
    return write_manual(RULES, "marina")


def settled(page):
    """Wait for the page's quote, and return its status line."""
    page.wait_for_selector("#results[aria-busy=false]")
    return page.get_by_role("status").inner_text()


def open_file(page, content):
    """Open a file of some bytes, or of a value in JSON. Return the status line and the notice."""
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    settled(page)
    page.set_input_files("#file", {"name": "p.json", "mimeType": "text/plain", "buffer": data})
    return settled(page), page.locator("#file-report").inner_text()


def test_an_underwriter_quotes_from_the_keyboard(visit, marina):
    def type_and_tab(*texts):
        for text in texts:
            page.keyboard.type(text)
            page.keyboard.press("Tab")

    page = visit(marina, token="s3cret")
    status = page.get_by_role("status")
    premium = page.locator("#premium")
    expect(page.get_by_label("Access token")).to_be_focused()
    page.keyboard.type("s3cret\n")
    expect(status).to_have_text("Still needed: Start and 2 more")
    type_and_tab("", "", "", "", "")  # past the three lists, Open and Save
    type_and_tab("P-1", "2025-05-01", "<u>Tern</u>", "wood", "10000", "")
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


def test_a_fleet_opens_on_an_auto_and_says_what_is_needed(visit):
    page = visit("example-fleet-auto")
    marked = page.locator("[aria-invalid=true]")
    assert settled(page) == "Still needed: Location and 2 more"
    location = page.get_by_role("group", name="Garaging location 1")
    auto = location.get_by_role("group", name="Auto 1")
    assert page.locator("#needed dd").all_inner_texts() == [
        "Location",
        "Territory",
        "Class of auto",
    ]
    assert not re.search("invalid|Required|blank", page.locator("main").inner_text())
    assert marked.count() == 0 and page.get_by_role("group", name="Garagekeepers").count() == 0

    page.locator("#needed").get_by_role("button", name="Class of auto").click()
    expect(auto.get_by_label("Class of auto")).to_be_focused()
    auto.get_by_label("Liability limit").focus()
    expect(auto.get_by_label("Class of auto")).to_have_accessible_description(
        re.compile("Required")
    )
    assert marked.count() == 1
    auto.get_by_label("Cost new").fill("lots")
    assert settled(page) == "Not rated (invalid)" and marked.count() == 2

    location.get_by_role("button", name="Add Auto", exact=True).click()
    expect(location.get_by_role("group", name="Auto 2")).to_be_visible()
    page.get_by_role("button", name="Add Liability claim").click()  # with a year to stand in
    year = page.get_by_role("group", name="Year of experience 1")
    expect(year.get_by_role("group", name="Liability claim 1")).to_be_visible()
    risks = rater.load("example-fleet-auto").schema()["$defs"].values()
    assert set(page.locator(".add").all_inner_texts()) == {f"Add {risk['title']}" for risk in risks}

    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        for button in ("Open", "Add Hired autos"):  # at the top, and at the end of the form
            page.get_by_role("button", name=button).focus()
            expect(page.get_by_role("status")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


def test_saving_opening_and_printing_on_a_phone(visit, marina):
    page = visit(marina)
    page.set_viewport_size(PHONE)
    assert page.get_by_role("button", name="Print", include_hidden=True).is_disabled()
    rows = [
        {"risk": "claim", "Vessel": "<b>Tern</b>", "cost": 75.5, "policy_id": "P-1"},
        {"Risk": "Boat", "name": "<b>Tern</b>", "hull": "wood", "worth": 10000, "racing": False},
        {"risk": "boat", "name": "Auk", "hull": "steel", "worth": 5000, "start": "2025-05-01"},
    ]
    assert open_file(page, json.dumps(rows).encode("utf-16")) == (f"Total {TOTALS['2025']}", "")
    expect(page.get_by_role("status")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("group", name="Boat 1").get_by_label("Cost")).to_have_value("75.5")

    with page.expect_download() as download:
        page.get_by_role("button", name="Save").click()
    assert download.value.suggested_filename == "P-1.json"
    saved = json.loads(download.value.path().read_text())
    jsonschema.validate(saved, rater.load(marina).schema())
    assert rater.load(marina).quote(saved).total == D(TOTALS["2025"])
    assert open_file(page, saved) == (f"Total {TOTALS['2025']}", "")

    # As a browser's own print does, this tells the page before it takes what is to be printed.
    page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')); }")
    page.get_by_role("button", name="Print").click()
    page.emulate_media(media="print")
    printed = page.locator("body").inner_text()
    for text in ("P-1", "marina", TOTALS["2025"], "hull_rate[hull wood]", "<b>Tern</b>"):
        assert text in printed
    assert "Add Boat" not in printed and page.locator("img, b, i").count() == 0
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("details[open]").count() == 0


def test_what_a_form_cannot_hold_is_reported(visit, marina):
    page = visit(marina)
    boat = {"name": "Auk", "hull": "steel", "<img src=x>": "red", "claim": [{"cost": "1\n2"}]}
    policy = {
        "start": "2025-05-01",
        "worth": 5000,  # for every boat
        "agent": {"name": "Baker"},
        "__proto__": "x",
        "boat": [boat | {"start": "2025-06-01"}, {"risk": "claim"}],
        "claim": [{"vessel": "Gull", "cost": 5}],
    }
    assert open_file(page, policy)[0] == "Still needed: Cost"
    assert page.locator("#file-report li").all_inner_texts() == [
        'In the policy, agent {"name":"Baker"}: the form has no such rows.',
        'In boat 1, start "2025-06-01": start is also given as "2025-05-01".',
        'In boat 1, claim 1, cost "1\\n2": a field holds one line.',
        'In boat 1, <img src=x> "red": the form has no such field there.',
        'All of boat 2: it says that its risk is "claim".',
        'In the policy, __proto__ "x": the form has no such field there.',
        'All of claim 1: its vessel "Gull" names no one boat.',
    ]
    assert page.locator("img").count() == 0
    expect(page.get_by_label("Worth")).to_have_value("5000")

    digits = json.dumps(POLICY).replace("5000", "5000.001000000000000001").encode()
    assert open_file(page, digits) == ("Not rated (invalid)", "")
    expect(page.get_by_label("Worth").last).to_have_value("5000.001000000000000001")

    # The form moves this claim to the boat that it names, whereas the service refuses it.
    tern, auk = POLICY["boat"]
    open_file(page, POLICY | {"boat": [tern, auk | {"claim": [{"vessel": "Tern", "cost": 0}]}]})
    expect(page.locator("#file-report")).to_contain_text("stands inside the boat 'Auk'")

    for content, reason in [
        (b"", "it is not JSON"),
        (b'{"start": "\xe9"}', "not text in UTF-8"),
        (b'{"boat": [{"worth": 1, "worth": 2}]}', '"worth" is given twice'),
        (b"[7]", "it is not a policy"),
    ]:
        status, notice = open_file(page, content)
        assert status == f"Total {TOTALS['2025']}" and "not opened" in notice and reason in notice


def test_prefixes_joins_and_an_edit_to_the_manual(visit, write_manual):
    page = visit(write_manual(VANS), reload=True)
    page.get_by_label("ZIP").fill("02134")
    page.get_by_label("Use").select_option("33")
    page.get_by_label("Trade").select_option("121")
    expect(page.get_by_role("status")).to_have_text("Total 330.00")  # 150 x 1.10 x 2
    expect(page.locator("#premium").get_by_role("row", name="Class code")).to_contain_text("33121")

    def come_back_until(condition):
        """Give the window the focus, as someone does who comes back from their editor."""
        nudge = "window.dispatchEvent(new Event('focus'))"
        page.wait_for_function(f"() => {condition} || !{nudge}", polling=200)

    write_manual(VANS.replace("* trade_factor[trade]", "* trade_factor[trade] + fee"))
    come_back_until("document.querySelector('#reload-error').textContent.includes('fee')")
    assert settled(page) == "Total 330.00"
    write_manual(
        VANS.replace(
            "  coverage liability =", "  input fee: integer = 7\n  coverage liability = fee +"
        )
    )
    come_back_until("document.querySelector('#status').textContent === 'Total 337.00'")
    expect(page.get_by_label("fee")).to_be_visible()
    expect(page.locator("#reload-error")).to_be_hidden()


@pytest.mark.parametrize(
    ("suffix", "edition", "total"),
    [("", "fl-2", "3,000.00"), ("@by:effective_date", "fl-1", "2,000.00")],
)
def test_a_program_chooses_the_edition(visit, write_manual, suffix, edition, total):
    page = visit(f"{write_manual(MOORINGS)}{suffix}")
    assert settled(page).startswith("Still needed: State and")
    page.get_by_label("State").fill("FL")
    page.get_by_label("Feet").fill("100")
    if suffix:
        assert settled(page) == "Still needed: effective_date"
        page.get_by_label("effective_date").fill("2024-05-01")
    assert settled(page) == f"Total {total}"
    expect(page.locator("#premium thead")).to_contain_text(edition)
    page.get_by_label("Compare with").select_option("base")
    assert settled(page) == f"base: Not rated (invalid); {edition}: Total {total}"
