"""Lists what a cause of mismatches can be about: inputs, outputs, table rows and other columns.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches, such as "territory 24: premium x 1.03".

A *feature* is something that each row of the book has a value for, such as `territory`, the row
that it takes in the table `age_factor`, an `agent` column that the manual never reads, or
`count(car)`, the number of cars in its policy. A cause is found by putting conditions on features.

`measure` rates the book with `rater_with_features`, so that the results hold these values beside
the premiums, and makes one `Catalog`. `Catalog.rows` then picks them out of each rated batch.

A `Plan` is a checked edition, and a `Rater` has one engine for each edition that it may use. Names
passed to it as `steps` become further columns of the results: they join `plan.outputs`, and each
risk lists its own in `shown`. A column whose name is `ROW_OF` and then a table's name holds the
number of the row that was taken in that table.
"""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from rater.api import Manual, book_rater
from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.books.sums.cells import distinct_texts
from rater.columns.arrow import Array
from rater.columns.results import EDITION
from rater.columns.types import plain
from rater.manual.derived.step_columns import ROW_OF, step_names
from rater.manual.plan import Plan
from rater.reading.numbers import Style, Unreadable
from rater.reconcile.cell_values import CellValues
from rater.reconcile.charged import TOTAL

# These start with NUL characters, so that no column of a manual can have the same name.
RISK = "\0\0risk"  # the column that says which kind of risk each row is
_OTHER_COLUMN = "\0\0\0"  # before the heading of a column that the manual does not read
_INPUT_CELLS = "\0\0cells "  # before an input's name: its cells, as the book has them
_ROW_COUNT = "\0\0count "  # before a risk's name: how many such rows the row's policy has

_MOST_OTHER_COLUMNS = 100


class Feature(NamedTuple):
    """Something about a row that a condition can test.

    Attributes:
        name: What the report calls it.
        column: The column of `Catalog.rows` that holds it.
        kind: "input" for an input, an output, the risk, the edition or a count of rows; "table"
            for the row taken in a table; "other" for a column that the manual does not read.
        risks: The kinds of risk whose rows have it.
        spread_from: If this gives all of a policy's rows the value that one of them has, the
            feature of that one row. So the walls of a home can select the items insured with it.
    """

    name: str
    column: str
    kind: Literal["input", "table", "other"]
    risks: frozenset[str]
    spread_from: "Feature | None" = None

    @property
    def is_row_count(self) -> bool:
        return self.column.startswith(_ROW_COUNT)


def rater_with_features(manual: Manual, by_date: str | None) -> Rater:
    """Return a rater whose results also hold each input as read, and each table row taken.

    `by_date` names the book's column of dates that chooses each policy's edition, if one does.
    """
    plans = [engine.plan for engine in book_rater(manual, by_date).engines]
    input_kinds: dict[str, set[str]] = {}
    for plan in plans:
        for risk in plan.risks:
            for name, declared in plan.inputs_of(risk).items():
                input_kinds.setdefault(name, set()).add(declared.type.kind)
    names = []
    for plan in plans:
        # Each name that `steps` accepts, with the columns that it gives. A feature needs just one.
        for name, columns in step_names(plan).items():
            # An input that is a number in one place and a code in another cannot be one column.
            is_input_of_one_kind = len(input_kinds.get(name, ())) == 1
            if columns == [name] and (name.startswith(ROW_OF) or is_input_of_one_kind):
                names.append(name)
    return book_rater(manual, by_date, by_policy=True, steps=list(dict.fromkeys(names)))


def coverages_of(plans: Collection[Plan]) -> list[str]:
    """Return the coverages of any of some editions, in the manual's order."""
    return list(dict.fromkeys(name for plan in plans for name in plan.coverages))


class Catalog:
    """The features of one book under one manual.

    Args:
        rater: From `rater_with_features`.
        book: The book, whose other columns become features too.
        charged: The heading of each charged column, by its coverage or `TOTAL`. None of them may
            become a feature.

    Attributes:
        plans: Each edition that the book may be rated under.
        priced_risks: The kinds of risk that have coverages, as a car does and a driver does not.
        policy_coverages: The coverages of the policy itself, such as a minimum premium.
        is_of_policy: For each of `coverages`, whether it is one of those.
        cell_columns: The column of `rows` with the book's own cells, by input or else by heading.
        cell_values: Reads those cells as dates or numbers.
    """

    def __init__(self, rater: Rater, book: OpenBook, charged: Mapping[str, str]) -> None:
        self.plans = [engine.plan for engine in rater.engines]
        self.coverages = coverages_of(self.plans)
        self._risks = [risk for plan in self.plans for risk in plan.risks.values()]
        self._all_risks = frozenset(risk.name for risk in self._risks)
        self.priced_risks = frozenset(risk.name for risk in self._risks if risk.coverages)
        self.policy_coverages = {name for plan in self.plans for name in plan.policy.coverages}
        self.is_of_policy = np.array([name in self.policy_coverages for name in self.coverages])
        self._book = book
        self._in_total = [
            name for name in self.coverages if TOTAL in charged and name not in charged
        ]

        from_results = self._features_in_results(rater)
        self._result_columns = [*self.coverages, *(feature.column for feature in from_results)]
        self._other_columns = _other_columns(rater, book, charged.values())
        inputs = dict.fromkeys(name for plan in self.plans for name in plan.input_names())
        self._inputs = [name for name in inputs if name in book.reading.columns]
        self.cell_columns = {heading: _OTHER_COLUMN + heading for heading in self._other_columns}
        self.cell_columns |= {name: _INPUT_CELLS + name for name in self._inputs}
        self.cell_values = CellValues()
        self.features = [Feature("risk", RISK, "input", self._all_risks), *from_results]
        for heading in self._other_columns:
            self.features.append(
                Feature(heading, _OTHER_COLUMN + heading, "other", self._all_risks)
            )
        self.features += self._spread_features()
        for risk_name in sorted(self._all_risks):
            self.features.append(
                Feature(f"count({risk_name})", _ROW_COUNT + risk_name, "input", self._all_risks)
            )

    @property
    def style(self) -> Style:
        """How the book writes numbers and dates."""
        return self._book.reading.style

    def column_for(self, coverage: str) -> int | None:
        """Return the position among `coverages` at which to count a coverage of any edition.

        One that only another edition has is counted with the last that the total pays for, or
        else nowhere.
        """
        if coverage in self.coverages:
            return self.coverages.index(coverage)
        return self.coverages.index(self._in_total[-1]) if self._in_total else None

    def _features_in_results(self, rater: Rater) -> list[Feature]:
        """Return the inputs, outputs and table rows that the results hold, and the edition."""
        features = []
        for column in dict.fromkeys(name for plan in self.plans for name in plan.outputs):
            owners = frozenset(risk.name for risk in self._risks if column in risk.shown)
            # An output that the manual itself declares is in no risk's `shown`.
            risks = owners or self._all_risks
            if column.startswith(ROW_OF):
                features.append(Feature(column.removeprefix(ROW_OF), column, "table", risks))
            else:
                features.append(Feature(column, column, "input", risks))
        if EDITION in rater.schema:
            features.append(Feature(EDITION, EDITION, "input", self._all_risks))
        return features

    def _spread_features(self) -> list[Feature]:
        """Return a policy-wide copy of each input that some priced risks have, but not all."""
        spread = []
        for feature in self.features:
            owners = feature.risks & self.priced_risks
            if feature.kind == "input" and owners and owners != self.priced_risks:
                spread.append(feature._replace(risks=self._all_risks, spread_from=feature))
        return spread

    def rows(self, frame: pl.DataFrame, results: pl.DataFrame, policies: Array) -> pl.DataFrame:
        """Return the premiums, features and cells of some rows, all of which are rated.

        Args:
            frame: The rows as the book has them.
            results: Their results.
            policies: The number of each one's policy, from 0.
        """
        cells = self._book.reading.cells(frame)
        risks = cells.get("risk")  # It says whether a row is a car or a driver, say.
        if risks is None:
            risks = pl.repeat(None, len(results), dtype=pl.String, eager=True)
        # Each distinct spelling is resolved once. `plain` gives a type that the engine reads.
        texts, text_of_row = distinct_texts(risks)
        risk_names = pl.Series(RISK, [self._risk_of(text) for text in texts], pl.String)
        from_results = [results[name] for name in self._result_columns]
        others = [plain(frame[name]).alias(_OTHER_COLUMN + name) for name in self._other_columns]
        inputs = [cells[name].alias(_INPUT_CELLS + name) for name in self._inputs]
        risk_of_row = risk_names.gather(text_of_row)
        counts = []
        for name in sorted(self._all_risks):
            by_policy = np.bincount(policies, (risk_of_row == name).to_numpy()).astype(np.int32)
            counts.append(pl.Series(_ROW_COUNT + name, by_policy[policies]))
        return pl.DataFrame([*from_results, risk_of_row, *others, *inputs, *counts])

    def _risk_of(self, text: str) -> str:
        """Return the risk that a cell names, in the newest edition that has it."""
        earliest, *later = self.plans
        for plan in reversed(later):
            try:
                return plan.risk_of(text)
            except Unreadable:
                continue
        return earliest.risk_of(text)


def _other_columns(rater: Rater, book: OpenBook, charged: Collection[str]) -> list[str]:
    """Return the book's first columns of plain values that are not otherwise used."""
    known_names = {"policy_id", "risk", *rater.schema}
    known_headings = [
        column for name, column in book.reading.columns.items() if name in known_names
    ]
    used = {*charged, *known_names, *known_headings}
    others = [
        column
        for column, dtype in book.schema.items()
        if column not in used and not dtype.is_nested() and dtype != pl.Object
    ]
    return others[:_MOST_OTHER_COLUMNS]
