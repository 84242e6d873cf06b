"""Makes every picture in docs/pictures/, from the files that the pages' own examples write.

Run `python docs/tools/pictures.py` after a change to how a report looks. To make only some pages'
pictures, set PAGES to their names, as in `PAGES="tutorial reconcile"`. It needs the `dev` extra,
Chromium, LibreOffice and Poppler's `pdftoppm`.

Each page is run in an empty folder, as the tests run it. A web page that it wrote is then
photographed in Chromium, and a workbook is printed by LibreOffice.
"""

import contextlib
import io
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

import rater.cli
import rater.service

ROOT = Path(__file__).resolve().parents[2]
PICTURES = ROOT / "docs/pictures"
WIDTH = 900  # pixels, which is about the width of the site's text
sys.path += [str(ROOT / "tests"), str(ROOT / "tests/service")]


@dataclass
class WebPage:
    """A picture of part of an HTML file. It starts at a heading, or else at the top."""

    name: str
    file: str
    height: int
    heading: str = ""

    def take(self, target: Path) -> None:
        with browser_tab(WIDTH, self.height) as tab:
            tab.goto(Path(self.file).resolve().as_uri())
            if self.heading:
                heading = tab.get_by_role("heading", name=self.heading).first
                heading.evaluate("found => { found.scrollIntoView(); scrollBy(0, -16); }")
            tab.screenshot(path=target)


@dataclass
class Sheets:
    """A picture of the first rows of some sheets of a workbook, side by side.

    A sheet is named by the start of its title. Columns with nothing under the first row are hidden.
    """

    name: str
    file: str
    titles: tuple[str, ...] = ("",)
    rows: int = 40

    def take(self, target: Path) -> None:
        parts = [self.print_sheet(title, f"sheet-{n}") for n, title in enumerate(self.titles)]
        size = (sum(part.width for part in parts), max(part.height for part in parts))
        whole = Image.new("RGB", size, "white")
        left = 0
        for part in parts:
            whole.paste(part, (left, 0))
            left += part.width
        whole.save(target)

    def print_sheet(self, title: str, stem: str) -> Image.Image:
        workbook = openpyxl.load_workbook(self.file)
        sheet = next(each for each in workbook if each.title.startswith(title))
        for other in workbook.worksheets:
            if other is not sheet:
                workbook.remove(other)
        workbook.active = 0
        if not sheet.page_setup.orientation:  # A report has its own layout for printing.
            lay_out_as_on_screen(sheet)
        last_cell = sheet.cell(min(self.rows, sheet.max_row), sheet.max_column)
        sheet.print_area = f"A1:{last_cell.coordinate}"
        sheet.HeaderFooter = openpyxl.worksheet.header_footer.HeaderFooter()
        workbook.save(f"{stem}.xlsx")
        profile = f"-env:UserInstallation={Path('../office').resolve().as_uri()}"
        run("soffice", profile, "--headless", "--convert-to", "pdf", f"{stem}.xlsx")
        run("pdftoppm", "-png", "-r", "110", "-singlefile", f"{stem}.pdf", stem)
        paper = Image.open(f"{stem}.png").convert("RGB")
        printed_part = paper.crop(ImageOps.invert(paper).getbbox())
        return ImageOps.expand(printed_part, border=12, fill="white")


@dataclass
class QuotePage:
    """A picture of the service's page, with one car filled in."""

    name: str

    def take(self, target: Path) -> None:
        from served_marina import serving

        service = rater.service.app("ar-personal-auto")
        with serving(service) as port, browser_tab(1150, 640) as tab:
            tab.goto(f"http://127.0.0.1:{port}/")
            for label, value in (("Territory", "21"), ("Bodily injury limit", "25/50")):
                field = tab.get_by_label(label).first
                if field.evaluate("found => found.tagName") == "SELECT":
                    field.select_option(value)
                else:
                    field.fill(value)
            field.blur()
            tab.get_by_text("194.00").first.wait_for()
            tab.screenshot(path=target)


PICTURES_OF_PAGES: dict[str, list[WebPage | Sheets | QuotePage]] = {
    "tutorial": [
        Sheets("tutorial-workbook", "docs/boats.xlsx", ("Hull", "Age", "Liability")),
        Sheets("tutorial-rated", "rated.xlsx"),
        WebPage("tutorial-impact", "impact.html", 540),
    ],
    "rate-a-book": [Sheets("rated-book", "rated.xlsx")],
    "quote-over-http": [QuotePage("quote-page")],
    "adopt-an-edition": [WebPage("marked-page", "filing.html", 560, "Liability base loss costs")],
    "measure-a-change": [
        WebPage("impact-report", "report.html", 760),
        Sheets("impact-workbook", "capped.xlsx"),
    ],
    "reconcile": [WebPage("reconcile-report", "report.html", 760)],
    "many-states": [WebPage("program-impact", "filing.html", 225, "By edition")],
    "loss-costs": [WebPage("exhibits", "next-edition/exhibits.html", 885)],
    "rate-pages": [
        WebPage("rate-page", "pages.html", 520, "Liability base loss costs"),
        Sheets("marked-workbook", "marked.xlsx", ("3.1 Liability base",)),
    ],
}


def lay_out_as_on_screen(sheet: openpyxl.worksheet.worksheet.Worksheet) -> None:
    """Have a plain sheet print on one page with its grid, in columns that fit what they hold."""
    sheet.print_options.gridLines = True
    sheet.print_options.headings = True
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(
        fitToPage=True
    )
    sheet.column_dimensions.clear()
    for column in sheet.columns:
        letter = openpyxl.utils.get_column_letter(column[0].column)
        longest = max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[letter].width = min(max(longest, 6) + 4, 36)
        sheet.column_dimensions[letter].hidden = all(cell.value is None for cell in column[1:])


@contextlib.contextmanager
def browser_tab(width: int, height: int) -> Iterator[Page]:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        yield browser.new_page(viewport={"width": width, "height": height})
        browser.close()


def run(*command: str) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def run_rater(*arguments: str) -> tuple[int, str, str]:
    """Run the `rater` command in this process, and return its status, its output and its notes."""
    output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()) as notes:
        status = rater.cli.main(list(arguments))
    return status, output.buffer.getvalue().decode(), notes.getvalue()


def take_pictures(page_name: str, folder: Path) -> None:
    """Run one page's examples in a new folder, and save its pictures."""
    from doc_examples import run_page

    folder.mkdir()
    for name in ("docs", "manuals"):
        (folder / name).symlink_to(ROOT / name)
    page = ROOT / "docs" / f"{page_name}.md"
    if not page.exists():
        page = ROOT / "docs/guides" / page.name
    with contextlib.chdir(folder):
        run_page(page, run_rater)
        for picture in PICTURES_OF_PAGES[page_name]:
            picture.take(Path("full.png"))
            # Text needs few colours, and a palette makes the file about a third of the size.
            small = Image.open("full.png").convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)
            small.save(PICTURES / f"{picture.name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for page_name in os.environ.get("PAGES", "").split() or PICTURES_OF_PAGES:
            take_pictures(page_name, Path(scratch, page_name))
