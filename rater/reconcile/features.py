"""What a cause can be about: inputs, outputs, table rows, and the book's other columns."""

from collections.abc import Collection
from functools import cached_property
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
from rater.reading.numbers import Unreadable
from rater.reading.words import is_blank

POLICY, RISK = "\0\0policy", "\0\0risk"  # names that no column of a manual can have
ROW_CHARGED = "\0\0charged "  # before an account's name
OTHER_RISK, BLANK, FIRST_VALUE = 0, 1, 2  # a feature's codes
_MOST_OTHER_COLUMNS = 40
_MOST_OTHER_VALUES = 200


class Feature(NamedTuple):
    name: str
    column: str
    kind: Literal["input", "table", "other"]
    risks: frozenset[str]  # whose rows have it
    of: "Feature | None" = None  # if it is that of the policy's one such row, for all its rows


class Coded(NamedTuple):
    codes: Array  # of each row
    values: Array  # from `FIRST_VALUE` on, sorted: texts, or floats if it is ordered
    dtype: pl.DataType

    @property
    def is_ordered(self) -> bool:
        return bool(self.values.dtype != object)


def rater_with_features(manual: Manual, by_date: str | None) -> Rater:
    """One whose results also hold each input as the manual reads it, and each table row taken."""
    plans = [engine.plan for engine in book_rater(manual, by_date).engines]
    kinds: dict[str, set[str]] = {}
    for plan in plans:
        for name, each in (pair for risk in plan.risks for pair in plan.inputs_of(risk).items()):
            kinds.setdefault(name, set()).add(each.type.kind)
    names = {
        name: None
        for plan in plans
        for name, columns in step_names(plan).items()
        if columns == [name] and (name.startswith(ROW_OF) or len(kinds.get(name, ())) == 1)
    }
    return book_rater(manual, by_date, True, list(names))


class Catalog:
    """The features of one book under one manual."""

    def __init__(self, rater: Rater, book: OpenBook, charged: Collection[str]) -> None:
        self.plans = [engine.plan for engine in rater.engines]
        self.coverages = list({name: None for plan in self.plans for name in plan.coverages})
        risks = [risk for plan in self.plans for risk in plan.risks.values()]
        self.priced_risks = frozenset(risk.name for risk in risks if risk.coverages)
        every = frozenset(risk.name for risk in risks)
        found = [Feature("risk", RISK, "input", every)]
        for column in {name: None for plan in self.plans for name in plan.outputs}:
            own = frozenset(risk.name for risk in risks if column in risk.shown) or every
            name = column.removeprefix(ROW_OF)
            found.append(Feature(name, column, "input" if name == column else "table", own))
        if EDITION in rater.schema:
            found.append(Feature(EDITION, EDITION, "input", every))
        self._from_results = [*self.coverages, *(each.column for each in found[1:])]
        read = {"policy_id", "risk", *rater.schema}
        taken = {*charged, *read, *(c for name, c in book.reading.columns.items() if name in read)}
        self._others = [
            column
            for column, dtype in book.schema.items()
            if column not in taken
            and (dtype.is_integer() or dtype in (pl.String, pl.Boolean, pl.Categorical, pl.Enum))
        ][:_MOST_OTHER_COLUMNS]
        found += [Feature(column, f"\0\0\0{column}", "other", every) for column in self._others]
        found += [
            each._replace(risks=every, of=each)
            for each in found
            if each.kind == "input"
            and frozenset() < each.risks & self.priced_risks < self.priced_risks
        ]
        self.features = found

    def rows(
        self, frame: pl.DataFrame, results: pl.DataFrame, risks: pl.Series | None
    ) -> pl.DataFrame:
        """The premiums and features of rows that are all rated."""
        others = [plain(frame[name]).alias(f"\0\0\0{name}") for name in self._others]
        if risks is None:
            risks = pl.repeat(None, len(results), dtype=pl.String, eager=True)
        texts, at = distinct_texts(risks)
        named = pl.Series(RISK, [self._risk_of(text) for text in texts], pl.String).gather(at)
        return pl.DataFrame([*(results[name] for name in self._from_results), named, *others])

    def _risk_of(self, text: str) -> str:
        for plan in self.plans[:0:-1]:
            try:
                return plan.risk_of(text)
            except Unreadable:
                continue  # a risk of an earlier edition
        return self.plans[0].risk_of(text)


class Portfolio:
    """Whole policies, as arrays. `charged` has a row for each, in the order of `POLICY`."""

    def __init__(self, catalog: Catalog, rows: pl.DataFrame, charged: dict[str, Array]) -> None:
        self.catalog = catalog
        self.rows = rows
        self.charged = charged
        self.policy = rows[POLICY].to_numpy().astype(np.intp)
        self.size = len(next(iter(charged.values())))
        self._premiums: dict[tuple[str, ...], Array] = {}
        self._coded: dict[Feature, Coded] = {}
        self._of_risks: dict[frozenset[str], Array] = {}

    def premiums(self, coverages: list[str]) -> Array:
        """A row for each row, and a column for each of those coverages."""
        if (key := tuple(coverages)) not in self._premiums:
            self._premiums[key] = np.empty((len(self.policy), len(key)), order="F")
            for column, amounts in zip(
                self._premiums[key].T, map(self.rows.get_column, key), strict=True
            ):
                assert isinstance(amounts.dtype, pl.Decimal)
                units = amounts.to_physical().cast(pl.Int64).fill_null(0).to_numpy()
                np.divide(units, 10**amounts.dtype.scale, out=column)
        return self._premiums[key]

    def row_by_row(self) -> "Portfolio":
        """With each row as a policy by itself."""
        rows = self.rows.with_columns(pl.int_range(pl.len()).alias(POLICY))
        charged = {name: rows[ROW_CHARGED + name].to_numpy() for name in self.charged}
        return Portfolio(self.catalog, rows, charged)

    def by_policy(self, rows: Array) -> Array:
        return np.bincount(self.policy, rows, self.size)

    def of_risks(self, risks: frozenset[str]) -> Array:
        if risks not in self._of_risks:
            self._of_risks[risks] = self.rows[RISK].is_in(list(risks)).to_numpy()
        return self._of_risks[risks]

    @cached_property
    def row_shares(self) -> Array:
        """Weights under which each policy counts once among the rows of each risk."""
        return np.asarray(1 / self.rows.select(pl.len().over(POLICY, RISK)).to_series().to_numpy())

    @cached_property
    def features(self) -> list[Feature]:
        """Those that tell rows apart, but for other columns that are as good as ids."""
        return [
            each
            for each in self.catalog.features
            if (not each.of or self._is_sole(each.of.risks))
            and (each.kind != "other" or self.rows[each.column].n_unique() <= _MOST_OTHER_VALUES)
            and np.count_nonzero(np.bincount(self.coded(each).codes)[BLANK:]) > 1
        ]

    def _is_sole(self, risks: frozenset[str]) -> bool:
        """Whether, like a home beside its items, there is one such row and others with premium."""
        own = self.by_policy(self.of_risks(risks))
        others = self.by_policy(self.of_risks(self.catalog.priced_risks - risks))
        return bool(own.max(initial=0) == 1 and others[own == 1].any())

    def coded(self, feature: Feature) -> Coded:
        if feature.of and feature not in self._coded:
            own = self.coded(feature.of)
            codes = np.full(self.size, OTHER_RISK)
            np.maximum.at(codes, self.policy, own.codes)
            self._coded[feature] = own._replace(codes=codes[self.policy])
        if feature not in self._coded:
            cells = self._cells(feature)
            if cells.dtype.is_numeric() or cells.dtype == pl.Date:
                numbers = cells.cast(pl.Float64).to_numpy()
                values = np.unique(numbers[~np.isnan(numbers)])
                codes = np.where(
                    np.isnan(numbers), BLANK, values.searchsorted(numbers) + FIRST_VALUE
                )
            else:
                texts, at = distinct_texts(cells)
                tidy = [
                    None if feature.kind == "other" and is_blank(t) else t.strip() for t in texts
                ]
                values = np.array(sorted(set(filter(None, tidy))), object)
                number = {text: n for n, text in enumerate(values, FIRST_VALUE)}
                codes = np.array([number.get(text, BLANK) for text in tidy], np.intp)[at]
            codes = np.where(self.of_risks(feature.risks), codes, OTHER_RISK)
            self._coded[feature] = Coded(codes, values, cells.dtype)
        return self._coded[feature]

    def _cells(self, feature: Feature) -> pl.Series:
        cells = self.rows[feature.column]
        plans = self.catalog.plans
        if cells.dtype == pl.Boolean:
            return pl.Series(["no", "yes"]).gather(cells.cast(pl.UInt32))
        if feature.kind != "table":
            return cells
        # By its keys, since editions number a table's rows differently.
        named = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
        for plan in (each for each in plans if feature.name in each.tables):
            own = cells.set(self.rows[EDITION] != plan.edition, None) if plans[1:] else cells
            named = named.fill_null(_row_names(plan, feature.name).gather(own - 1))
        return named


def _row_names(plan: Plan, name: str) -> pl.Series:
    table = plan.tables[name]
    pairs = (zip(table.keys, row.keys, strict=True) for row in table.rows)
    return pl.Series([" / ".join(f"{key} {cell}" for key, cell in each) for each in pairs])
