"""One generated manual with a short book, and the ways in which the tests vary and compare them."""

from functools import cached_property
from itertools import count

import polars as pl
from generated import Generator, LookupGenerator, ReferenceGenerator, generate

import rater
from relations.statements import Statement, rule_text, statements_of

KINDS = (Generator, ReferenceGenerator, LookupGenerator, ReferenceGenerator)
POLICIES = 48


class Case:
    """`policies` has the cells of each policy's rows, and `book` has them all, with ids from 0."""

    def __init__(self, seed, folder, plain=True):
        self.seed, self.folder, self._numbers = seed, folder, count()
        self.generator, self._books = _drawn(seed, plain)
        self.names = self.generator.names
        self._stock = [*self._books.early, *self._books.late]
        self.policies = [[cells for cells, _, _ in policy] for policy in self._stock]
        rows = [row | {"policy_id": n} for n, policy in enumerate(self.policies) for row in policy]
        self.book = self._books.frame(rows, pl.Int64)
        self.statements = statements_of(self.generator)

    def added(self, role, *texts, edition=1):
        """New statements for the risk `one` or `two`, or for the `policy`."""
        scope = role if role == "policy" else f"risk {self.names[role]}"
        return [Statement(edition, scope, text) for text in texts]

    def write(self, statements):
        """Writes a variant in a folder of its own, where it can be read after a failure."""
        folder = self.folder / str(next(self._numbers)) / "manual"
        folder.mkdir(parents=True)
        (folder / "rules.rater").write_text(rule_text(statements), "utf-8")
        return folder

    def load(self, statements):
        return rater.load(f"{self.write(statements)}@2")

    @cached_property
    def manual(self):
        return self.load(self.statements)

    @cached_property
    def results(self):
        return results(self.manual, self.book)

    @cached_property
    def tied(self):
        """The ids of the policies in which the order of the rows settles a rank or a share."""
        rows = ([values for _, values, _ in policy] for policy in self._stock)
        return {number for number, each in enumerate(rows) if self.generator.has_ties(each)}


def _drawn(seed, plain):
    """A manual and its books, drawn again until enough priced policies have both risks."""
    for attempt in count():
        generator, books = generate(f"{seed} {attempt}", KINDS[seed % 4], POLICIES, plain)
        priced = [each for each in (*books.early, *books.late) if all(row[2] for row in each)]
        several = [[values for _, values, _ in each] for each in priced if len(each) > 1]
        risks = [{risk for risk, _ in rows} for rows in several if not generator.has_ties(rows)]
        if risks.count({"one", "two"}) >= 6:
            return generator, books


def results(manual, book):
    """For each row, all that rating adds to it. Blanks are left out."""
    added = manual.rate(book).drop(book.columns).to_dicts()
    return [{name: value for name, value in row.items() if value is not None} for row in added]


def without(rows, *names):
    return [{name: value for name, value in row.items() if name not in names} for row in rows]


def assert_same(found, expected):
    """The rows are equal, and enough of them are priced for that to mean something."""
    for number, (one, other) in enumerate(zip(found, expected, strict=True)):
        assert one == other, f"row {number} gives\n{one}\nin place of\n{other}"
    assert sum("total" in row for row in found) >= 20, "too few rows are rated to show anything"
