"""A generated manual as a list of statements, which a test can move, edit and write out again."""

import csv
import re
from itertools import groupby
from typing import NamedTuple

TOP = ""  # the scope of what is in no block


class Statement(NamedTuple):
    """One declaration. A table's cells are in `rows`, headings first, wherever they were kept."""

    edition: int
    scope: str  # such as `policy` or `default risk risk13`
    text: str
    rows: tuple = ()

    @property
    def kind(self):
        """Such as `define` or `table`, and `rows` for `override rows`."""
        return self.text.removeprefix("override ").split()[0]

    @property
    def name(self):
        return re.match(r"(?:override )?(?:rows of|\w+) (\w+)", self.text)[1]

    def written(self):
        lines = [self.text, *(f"| {' | '.join(row)} |" for row in self.rows)]
        return "\n".join(lines)


def statements_of(generator):
    """Its two editions, less the rule by which the first refers every risk."""
    found, edition, scope = [], 0, TOP
    rules = re.sub(r"\{ (.*) \}$", r"{\n\1\n}", generator.files["rules.rater"], flags=re.M)
    for line in rules.splitlines():
        if line.startswith("edition"):
            edition += 1
        elif line.endswith("{") or line == "}":
            scope = line.rstrip(" {}")
        elif line.startswith("|"):
            found[-1] = found[-1]._replace(rows=(*found[-1].rows, line[2:-2].split(" | ")))
        elif not line.startswith(("rule never", "remove never")):
            found.append(Statement(edition, scope, *_with_cells(line, generator)))
    return [_for_declared_coverages(each, found) for each in found]


def _for_declared_coverages(statement, statements):
    """The first edition is refused by itself if the table `load` has a row for no coverage."""
    if statement.text != "table load[coverage]":
        return statement
    known = {"coverage", "*", *(each.name for each in statements if each.kind == "coverage")}
    return statement._replace(rows=tuple(row for row in statement.rows if row[0] in known))


def _with_cells(line, generator):
    """A statement's text without its `from`, and the rows that this named."""
    if not (kept := re.fullmatch(r'(.*) from "(.*?)"(?: sheet "(.*)")?', line)):
        return line, ()
    text, file, sheet = kept.groups()
    rows = generator.sheets[sheet] if sheet else csv.reader(generator.files[file].splitlines())
    return text, tuple(rows)


def rule_text(statements):
    """The rule file, in which each edition extends the one before it."""
    lines, earlier = [], None
    for edition in sorted({1, 2} | {each.edition for each in statements}):
        extends = "" if earlier is None else f" extends {earlier}"
        lines.append(f"edition {edition}{extends}")
        own = (each for each in statements if each.edition == edition)
        for scope, members in groupby(own, lambda each: each.scope):
            block = [each.written() for each in members]
            lines += [f"{scope} {{", *block, "}"] if scope else block
        earlier = edition
    return "\n".join(lines)


def with_cell(row, column, cell):
    """A copy of a table's row, with one cell replaced."""
    changed = list(row)
    changed[column] = cell
    return changed
