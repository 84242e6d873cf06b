"""Writes a random manual's tables again, laid out as a printed page might have them.

The layout never changes what a table means, so the manual's own meaning still holds.
"""

import csv
import io
import re

import openpyxl

# The bands that can be printed in two columns, and their two cells.
TWO_ENDS = [
    (r"(\d+)(?:-| to | thru )(\d+)", r"\1|\2"),
    (r"(\d+)(?:\+| and up)", r"\1|"),
    (r"up to (\d+)", r"|\1"),
    (r"(\d+)", r"\1|\1"),
    (r"(under -?\d+|-5 to 0|all other|not given|any|each additional .*)", r"\1|"),
]


def write_as_printed(generator, folder, chance):
    """Write the manual with each of its tables in a file of its own, in a random layout."""
    rules = generator.files["rules.rater"]
    folder.mkdir()
    for statement, table, rows in generator.declared_tables:
        rules = rules.replace(statement, Layout(table, rows, chance).write(folder), 1)
    return generator.write(folder, rules)


def two_ends(cell):
    for pattern, ends in TWO_ENDS:
        if match := re.fullmatch(pattern, cell):
            return match.expand(ends).split("|")
    return None


class Layout:
    def __init__(self, table, rows, chance):
        self.table, self.rows, self.chance = table, rows, chance
        count = len(table.keys)
        # An override's grid has one key across, and is taken by a table with that one or more.
        across_count = chance.randint(1, count - 1) if table.is_grid else 0
        self.down = range(count - across_count)
        self.across = range(count - across_count, count)
        self.headings = [self._headings(key) for key in self.down]
        self.heading_rows = self._heading_rows()
        self.fills_down = chance.random() < 0.5

    def _headings(self, key):
        is_band = self.table.keys[key].match in ("band", "band with gaps", "layers")
        if is_band and all(two_ends(keys[key]) for keys in self.rows):
            return [f"Min {key}", f"Max {key}"]
        return [self.chance.choice([f"k{key}", f"Rating Variable #{key}"])]

    def _key_cells(self, keys):
        pairs = zip(keys, self.headings, strict=True)
        return [two_ends(cell) if names[1:] else [cell] for cell, names in pairs]

    def _heading_rows(self):
        names = [name for names in self.headings for name in names]
        if not self.across:
            return [[*names, *self.table.columns]]
        tops = list(dict.fromkeys(keys[len(self.down) :] for keys in self.rows))
        rows = [["Factors", *[""] * (len(tops) - 1)]] if self.chance.random() < 0.5 else []
        for level in range(len(self.across)):
            cells = [top[level] for top in tops]
            pairs = zip(cells, [None, *cells], strict=False)
            rows.append([cell if cell != left else "" for cell, left in pairs])
        at = self.chance.choice([0, len(rows) - 1])
        return [[*(names if n == at else [""] * len(names)), *row] for n, row in enumerate(rows)]

    def _bodies(self):
        """Return the keys and figures of each line, shared among one panel or two."""
        lines = {}
        for keys, figures in self.rows.items():
            lines.setdefault(keys[: len(self.down)], []).extend(map(self._figure, figures))
        body = [(self._key_cells(keys), figures) for keys, figures in lines.items()]
        size = 1 + len(body) // self.chance.choice([1, 2])
        return [body[start : start + size] for start in range(0, len(body), size)]

    def _figure(self, figure):
        if figure is None:
            return "Submit to company"
        return figure + self.chance.choice(["", "", "", "†", " (a)"])

    def _panel(self, body):
        rows = self.heading_rows
        above = None
        for keys, figures in body:
            shown = list(keys)
            if self.fills_down and above and keys[0] == above[0] and len(keys) > 1:
                shown[0] = [self.chance.choice(["", "ditto"])] * len(keys[0])
            rows = [*rows, [*(cell for cells in shown for cell in cells), *figures]]
            above = keys
        return rows

    def write(self, folder):
        """Write the table's file, and return its declaration."""
        chance = self.chance
        panels = [self._panel(body) for body in self._bodies()]
        page, ranges = _arranged(panels, side_by_side=chance.random() < 0.5)
        file = self.table.name + chance.choice(["-page.csv", "-page.txt", "-page.xlsx"])
        _save(page, folder / file)
        clauses = ['footnotes "†", "(a)"', '"Submit to company" means refer']
        clauses += ["fill down"] * self.fills_down
        chance.shuffle(clauses)
        return f'{self._declaration()} from "{file}" {ranges} {" ".join(clauses)}'

    def _declaration(self):
        keys = []
        for n, key in enumerate(self.table.keys):
            names = self.headings[n] if n in self.down else []
            headings = " as " + " to ".join(f'"{name}"' for name in names) if names else ""
            form = "" if key.match == "exact" else f": {key.match}"
            keys.append(f"k{n}{headings}{form}{' across' if n in self.across else ''}")
        return (
            f"table {self.table.name}[{', '.join(keys)}]{' first match' * self.table.first_match}"
        )


def _arranged(panels, side_by_side):
    """Return a page with a title and the panels, and the clause that names their ranges."""
    page = [["Rate page 7"]]
    if not side_by_side:  # The second panel is then what follows a page break.
        return page + [row for panel in panels for row in panel], ""
    width = len(panels[0][0])
    ranges = []
    for number, panel in enumerate(panels):
        left = number * (width + 1)
        for line, row in enumerate(panel, 1):
            page += [[]] * (line + 1 - len(page))
            page[line] = [*page[line], *[""] * (left - len(page[line])), *row]
        first, last = map(openpyxl.utils.get_column_letter, (left + 1, left + width))
        ranges.append(f'"{first}2:{last}{len(panel) + 1}"')
    return [*page, ["† A note."]], f"range {', '.join(ranges)}"


def _save(page, path):
    if path.suffix == ".xlsx":
        workbook = openpyxl.Workbook()
        for row in page:
            workbook.active.append([cell or None for cell in row])
        workbook.save(path)
        return
    csv.writer(text := io.StringIO(), delimiter="\t" if path.suffix == ".txt" else ",").writerows(
        page
    )
    path.write_text(text.getvalue(), "utf-8", newline="")
