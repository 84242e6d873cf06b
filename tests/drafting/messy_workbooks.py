"""Rate workbooks for four lines of business, laid out as companies do. The figures are invented."""

import openpyxl


def save(path, sheets):
    """Write a workbook. Each sheet maps a top left cell to rows, and may list `merged` ranges."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, blocks in sheets.items():
        sheet = workbook.create_sheet(title)
        for corner, rows in blocks.items():
            if corner in ("merged", "hidden"):
                continue
            for down, row in enumerate(rows):
                for right, value in enumerate(row):
                    sheet[corner].offset(down, right).value = value
        for area in blocks.get("merged", ()):
            sheet.merge_cells(area)
        if blocks.get("hidden"):
            sheet.sheet_state = "hidden"
    workbook.save(path)
    return path


_ = None
HOMEOWNERS = {
    "Cover": {"B2": [["Acme Mutual"], ["Homeowners Program"]], "B6": [["Prepared by", "Pricing"]]},
    "Base Rates": {
        "A1": [["HO-3 Base Rates"], ["Effective 1/1/2025"]],
        "A4": [
            ["Territory", "Description", "Frame", _, "Masonry", _],
            [_, _, "PC 1-6", "PC 7-10", "PC 1-6", "PC 7-10"],
            ["01", "Coast", 910, 1240, 820, 1105],
            ["02*", "Metro", 640, 870, 575, 780],
            ["Remainder of State", _, 500, "Submit to company", 450, 610],
            ["* Wind is excluded east of the canal."],
        ],
        "merged": ["A1:F1", "A4:A5", "B4:B5", "C4:D4", "E4:F4"],
    },
    "Factors": {
        "A1": [
            ["Age of Home"],
            ["From", "To", "Factor"],
            [0, 9, 0.85],
            [10, 39, 1],
            [40, "No limit", 1.2],
        ],
        "E1": [
            ["Deductible Credits"],
            ["Coverage A", "Deductible", _, _],
            [_, 500, 1000, 2500],
            ["Up to $200,000", 1, 0.92, 0.8],
            ["$200,001 - $1MM", 1, 0.95, 0.86],
            ["Over $1MM", "N/A", 1, 0.9],
        ],
        "A9": [
            ["Optional coverages"],
            ["Option", "Premium", "Remarks"],
            ["Water backup", 45, "per policy"],
            ["Identity theft", "No Charge"],
            ["Mold", "Included"],
            ["Jewelry", 30],
        ],
        "merged": ["F2:H2"],
    },
    "Fees": {"A1": [["Policy fee", 25], ["Minimum premium", 300]]},
    "2019 rates": {"A1": [["Territory", "Rate"], [1, 700]], "hidden": True},
    "Sheet3": {},
}

WORKERS_COMP = {
    "Class Rates": {
        "A1": [["Rates per $100 of payroll"]],
        "A3": [
            ["Class Code", "Rate", "Min Prem", "Class Code", "Rate", "Min Prem"],
            ["0042", 6.12, 900, "8742", 0.35, 250],
            ["5403*", 9.87, 1000, "8810", 0.2, 200],
            ["5645", "(a) rated", 1000],
        ],
    },
    "Premium Discount": {
        "B2": [
            ["Standard Premium", "Discount"],
            ["First $10,000", 0],
            ["Next $190,000", 0.091],
            ["Over $200,000", 0.113],
        ],
    },
    "EL Limits": {
        "A1": [
            ["Limit", "100/100/500", "500/500/500", "1000/1000/1000"],
            ["Factor", 1, 1.008, 1.011],
        ],
    },
    "Hazard": {
        "A1": [
            ["State", "Hazard Group", "Deductible", "Credit"],
            ["TX", "A", 1000, 0.05],
            [_, _, 5000, 0.11],
            [_, "B", 1000, 0.04],
            [_, _, 5000, 0.09],
            [],
            ["OK", "A", 1000, 0.06],
            ['"', '"', 5000, 0.12],
        ],
    },
}

PETS = {
    "Rates": {
        "B2": [["Monthly base rate"], [_, "Dog", "Cat"], ["Accident", 12, 8], ["Full", 38, 21]],
        "B8": [
            ["Pet Age", "Factor"],
            ["Under 1 year", 1.1],
            ["1-4 years", 1],
            ["5-9 years", 1.6],
            ["10+ years", 2.4],
        ],
        "E8": [["No. of Pets", "Fee"], ["1-2", 3], ["3-4", 5], ["Each additional pet", 1]],
    },
    "ZIP": {
        "A1": [["ZIP", "Area"], ["02134", "A"], ["10001", "B"], ["60601", "B"]],
        "D1": [["ZIP", "Area"], ["73301", "C"], ["94105", "A"]],
    },
    "Breeds": {
        "A1": [
            ["Breed", "Factor"],
            ["Large dogs"],
            ["Great Dane", 1.8],
            ["Mastiff", 1.7],
            ["Small dogs"],
            ["Beagle", 1],
            ["All other breeds", 1.1],
        ],
    },
    "Log": {
        "A1": [
            ["Date", "Who", "Change"],
            ["2024-01-05", "Pricing", "Raised the factor for old dogs"],
            ["2024-06-01", "Pricing", "Added an area"],
        ]
    },
}

CARGO = {
    "Cargo": {
        "A1": [
            ["Radius factors"],
            ["Min Miles", "Max Miles", "Factor"],
            [_, 50, 0.9],
            [51, 200, 1],
            [201, _, 1.3],
            ["Commodity rates"],
            ["Commodity Class", "0-10,000 lbs", "10,001-26,000 lbs", "Over 26,000 lbs"],
            ["1-3, 7", 0.5, 0.6, 0.75],
            ["4-6", 0.8, 0.95, _],
        ],
    },
    "Trailers": {
        "A1": [
            ["Limit \\ Deductible", "$250", "$500"],
            ["Dry van"],
            [10000, 80, 70],
            [20000, 140, 125],
            ["Refrigerated"],
            [10000, 120, 105],
            [20000, 210, 190],
        ],
    },
}
