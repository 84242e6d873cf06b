"""Tables that are hard to print: too wide, too long, or with too many keys."""

from decimal import Decimal

from rater.reports.document import Chart, Column, Document, Revised, Section, Table

TRIANGLE = Table(
    "Triangle",
    [Column("Year", "code"), *(Column(f"{age} months", "money") for age in range(12, 241, 12))],
    [[str(year), *(year * 10_000 + age for age in range(20))] for year in range(2015, 2025)],
)
MANY_KEYS = Table(
    "Many keys",
    [*(Column(f"Characteristic {number}") for number in range(14)), Column("Premium", "money")],
    [[*["joisted masonry"] * 14, 1_234]] * 3,
    keys=14,
)
AGENTS = Table(
    "By agent",
    [Column("Agent"), *[Column("Premium", "money")] * 3, Column("% change", "percent")],
    [
        *([f"Agency {number}", *[12_345_678_901] * 3, Decimal(number - 9)] for number in range(70)),
        ["Total", *[864_197_523_070] * 3, Decimal(5)],
    ],
    has_total=True,
    chart=Chart("bars", 4),
    keys=1,
)
RULES = Table(
    "Rules",
    [Column("Name"), Column("Rule", "code"), Column("Source")],
    [
        ["W" * 90, Revised("rate * factor + " * 12, "rate\n  * load " * 9), "Prämie 保険 " * 20],
        ["Base\n(base)", "x" * 300, "Mountain WAWA Warehouses, MMM-1. " * 9],
    ]
    * 5,
    note="A note that is long enough to wrap. " * 8,
    keys=1,
)


def document(is_booklet=False):
    sections = [
        Section("Development", [TRIANGLE, MANY_KEYS], part="One", lead=["A lead. " * 40]),
        Section("Segments", [AGENTS, RULES], part="One", lists={"Notes": ["A note. " * 50] * 12}),
        Section("Rules again", [RULES], part="Two", mark="withdrawn"),
    ]
    return Document("Awkward", "tables", [], sections, is_booklet=is_booklet)
