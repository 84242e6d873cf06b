"""Holds some whole policies as numpy arrays, which is the form that the search for causes works on.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03".

A `Portfolio` is made from each batch of the book, and from the sample that is searched. It has each
row's premiums, what each policy was charged, and each row's *features*: the inputs, table rows and
other columns that a cause can be about. Amounts are floats, since no premium comes from them.

A feature is given as a small integer *code* for each row, as `codes` describes.

A *risk* is a kind of row, such as a car or a driver. It is *priced* if it has coverages. A feature
is *spread* if one row's value is given to its whole policy, as a home's walls are to its items.

The `Catalog` lists the features. A `Feature`'s `kind` is "input" for what the manual reads or
gives, "table" for the row that was taken in a table, and "other" for a column that the manual
ignores. Its `risks` are the kinds of row that have it.
"""

from collections.abc import Callable, Hashable
from copy import copy
from functools import cached_property

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.results import EDITION
from rater.manual.plan import Plan
from rater.reading.words import heading
from rater.reconcile.cell_values import Kind
from rater.reconcile.charged import TOTAL
from rater.reconcile.codes import BLANK, OTHER_RISK, Coded, encode_numbers, encode_texts, row_names
from rater.reconcile.features import RISK, Catalog, Feature

# These start with NUL characters, so that no column of a manual can have the same name.
POLICY = "\0\0policy"  # the column of policy numbers, which run from 0 without gaps
ROW_CHARGED = "\0\0charged "  # before an account's name: what the row itself was charged
EXPOSURE = "\0\0exposure"  # the part of a term that the row is in force, if the user names a column
POSITION = "\0\0position"  # among `cells`: 1 for a policy's first row of a risk, 2 for the next

# A column that the manual does not read is searched if it has few values, or many policies to each.
_FEW_VALUES = 200
_FEWEST_PER_VALUE = 5
_FLEET_ROWS = 3  # A book is of fleets if its average policy has more priced rows than this.


class Portfolio:
    """Whole policies, with their rated premiums, their charged premiums and their features.

    Args:
        catalog: The features that the rows have.
        rows: As `Catalog.rows` gives them, with the `POLICY` and `ROW_CHARGED` columns added.
        charged: What each policy was charged, by account. An account is one charged column. There
            must be at least one, and each array is indexed by the numbers in `POLICY`.

    The arrays that it gives are kept and shared. Do not change them.
    """

    def __init__(self, catalog: Catalog, rows: pl.DataFrame, charged: dict[str, Array]) -> None:
        self.catalog = catalog
        self.rows = rows
        self.charged = charged
        self.policy_of_row = rows[POLICY].to_numpy().astype(np.intp)
        self.policy_count = len(next(iter(charged.values())))
        # The search asks for each of these many times over.
        self._premiums: dict[tuple[str, ...], Array] = {}
        self._remembered: dict[Hashable, Array] = {}
        self._coded: dict[Feature, Coded] = {}
        self._rows_of_risks: dict[frozenset[str], Array] = {}

    @cached_property
    def full_term(self) -> Array:
        """The manual's premiums as a matrix of rows by coverages, with 0 for no premium."""
        matrix = np.empty((len(self.rows), len(self.catalog.coverages)), order="F")
        for column, coverage in zip(matrix.T, self.catalog.coverages, strict=True):
            amounts = self.rows[coverage]
            assert isinstance(amounts.dtype, pl.Decimal)
            # A Decimal column is stored as whole numbers of its last place, such as cents.
            units = amounts.to_physical().cast(pl.Int64).fill_null(0).to_numpy()
            np.divide(units, 10**amounts.dtype.scale, out=column)
        return matrix

    @cached_property
    def rated(self) -> Array:
        """The same matrix for the rows' exposures. It is what the charges are compared with."""
        return self.for_exposure(self.full_term)

    @property
    def has_exposures(self) -> bool:
        return EXPOSURE in self.rows.schema

    def for_exposure(self, premiums: Array) -> Array:
        """Prorate a matrix of premiums by the rows' exposures, if they have any."""
        if not self.has_exposures:
            return premiums
        return self.prorated(premiums, self.rows[EXPOSURE].to_numpy())

    def prorated(self, premiums: Array, terms: Array) -> Array:
        """Multiply each row's premiums by its part of a term, and a policy's by its longest."""
        longest = np.zeros(self.policy_count)
        np.maximum.at(longest, self.policy_of_row, terms)
        of_policy = longest[self.policy_of_row, None]
        return np.asarray(premiums * np.where(self.catalog.is_of_policy, of_policy, terms[:, None]))

    def premiums(self, coverages: list[str]) -> Array:
        """Return the columns of `rated` for some coverages."""
        key = tuple(coverages)
        if key not in self._premiums:
            columns = [self.catalog.coverages.index(name) for name in coverages]
            self._premiums[key] = np.asfortranarray(self.rated[:, columns])
        return self._premiums[key]

    def account_of(self, coverage: str) -> str:
        """Return the account that pays for a coverage: its own, or else the total."""
        return coverage if coverage in self.charged else TOTAL

    def with_premiums(self, premiums: Array) -> "Portfolio":
        """Return the same policies with another matrix as `rated`."""
        other = copy(self)
        other.__dict__.update(rated=premiums, _premiums={})
        return other

    def with_charged(self, charged: dict[str, Array]) -> "Portfolio":
        """Return the same policies, as if they had been charged other amounts."""
        other = copy(self)
        other.charged = charged
        return other

    def subset(self, policies: Array) -> tuple["Portfolio", Array]:
        """Return some of the policies, numbered in the order given, and the rows that they have."""
        numbers = np.full(self.policy_count, -1)
        numbers[policies] = np.arange(len(policies))
        kept = np.flatnonzero(numbers[self.policy_of_row] >= 0)
        rows = self.rows[kept].with_columns(pl.Series(POLICY, numbers[self.policy_of_row[kept]]))
        charged = {name: amounts[policies] for name, amounts in self.charged.items()}
        return Portfolio(self.catalog, rows, charged), kept

    def rows_by_edition(self) -> dict[Plan, Array]:
        """Return the positions of the rows that each edition rates, if it rates any."""
        plans = self.catalog.plans
        if EDITION not in self.rows.schema:
            return {plans[0]: np.arange(len(self.rows))}
        found = {plan: np.flatnonzero(self.rows[EDITION] == plan.edition) for plan in plans}
        return {plan: rows for plan, rows in found.items() if len(rows)}

    def cells(self) -> dict[str, pl.Series]:
        """Return the book's own cells, by the name of their input or else by their heading."""
        return {name: self.rows[column] for name, column in self.catalog.cell_columns.items()}

    def cells_for(self, plan: Plan) -> dict[str, pl.Series]:
        """Return `cells` for rating under any edition, whose inputs may be other columns here."""
        cells = self.cells()
        by_heading = {heading(name): column for name, column in cells.items()}
        for name in plan.input_names():
            if name not in cells and heading(name) in by_heading:
                cells[name] = by_heading[heading(name)]
        return cells | {POSITION: self.positions}

    @cached_property
    def positions(self) -> pl.Series:
        """Each row's position among its policy's rows of the same risk, counted from 1."""
        position = pl.col(POLICY).cum_count().over(POLICY, RISK)
        return self.rows.select(position.cast(pl.Int64)).to_series()

    def holds(self, name: str, kind: Kind) -> bool:
        """Tell whether one of `cells` holds dates, or numbers, or text."""
        cells = self.rows[self.catalog.cell_columns[name]]
        return self.catalog.cell_values.kind(name, cells, self.catalog.style) == kind

    def numbers(self, name: str) -> Array:
        """Return one of `cells` as floats. A blank takes the policy's value, or else is NaN."""

        def read() -> Array:
            cells = self.rows[self.catalog.cell_columns[name]]
            values = self.catalog.cell_values.floats(name, cells, self.catalog.style)
            of_policy = np.full(self.policy_count, np.nan)
            np.fmax.at(of_policy, self.policy_of_row, values)
            return np.where(np.isnan(values), of_policy[self.policy_of_row], values)

        return self.remembered(name, read)

    def remembered(self, key: Hashable, work_out: Callable[[], Array]) -> Array:
        """Return an array about these rows, which is worked out only the first time."""
        if key not in self._remembered:
            self._remembered[key] = work_out()
        return self._remembered[key]

    @cached_property
    def has_fleets_by_row(self) -> bool:
        """Whether policies have many priced rows, nearly all with charged amounts of their own.

        Nearly every fleet has some row in any group, so those amounts say far more than its total.
        """
        is_priced = self.full_term.any(axis=1) & self.rows_of_risks(self.catalog.priced_risks)
        has_amount = np.any([self.rows[ROW_CHARGED + name] != 0 for name in self.charged], axis=0)
        priced_rows = is_priced.sum()
        is_of_fleets = priced_rows > _FLEET_ROWS * self.policy_count
        return bool(is_of_fleets and has_amount.sum() > 0.9 * priced_rows)

    def row_by_row(self) -> "Portfolio":
        """Return the same rows, with each as a policy by itself.

        Each is then charged its own `ROW_CHARGED` amount. The search uses this for fleets.
        """
        rows = self.rows.with_columns(pl.int_range(pl.len()).alias(POLICY))
        charged = {name: rows[ROW_CHARGED + name].to_numpy() for name in self.charged}
        return Portfolio(self.catalog, rows, charged).with_premiums(self.rated)

    def by_policy(self, rows: Array) -> Array:
        """Add up a number for each row into one for each policy."""
        return np.bincount(self.policy_of_row, rows, self.policy_count)

    def any_row(self, flags: Array) -> Array:
        """Return, for each policy, whether any of its rows is flagged."""
        return self.by_policy(flags) > 0

    def rows_of_risks(self, risks: frozenset[str]) -> Array:
        """Return whether each row is of one of these kinds of risk."""
        if risks not in self._rows_of_risks:
            self._rows_of_risks[risks] = self.rows[RISK].is_in(list(risks)).to_numpy()
        return self._rows_of_risks[risks]

    @cached_property
    def row_shares(self) -> Array:
        """A weight for each row, under which a policy counts once among the rows of each risk.

        In a policy of two cars and one driver, each car weighs 0.5 and the driver 1.
        """
        like_rows = self.rows.select(pl.len().over(POLICY, RISK)).to_series().to_numpy()
        return np.asarray(1 / like_rows)

    @cached_property
    def features(self) -> list[Feature]:
        """The features that are worth searching in these rows."""
        return [feature for feature in self.catalog.features if self._is_searchable(feature)]

    def _is_searchable(self, feature: Feature) -> bool:
        """Return whether a feature varies, is not like an id, and has one row to spread from.

        The last applies only to a spread feature. A blank counts as a value.
        """
        if feature.spread_from and not self._is_sole(feature.spread_from.risks):
            return False
        if feature.kind == "other" and not self._is_segment(feature):
            return False
        rows_by_code = np.bincount(self.coded(feature).codes)
        return bool(np.count_nonzero(rows_by_code[BLANK:]) > 1)

    def _is_segment(self, feature: Feature) -> bool:
        """Return whether a column that the manual does not read sorts policies into groups.

        An id or an amount does not, as it has nearly as many values as there are policies.
        """
        most_values = max(_FEW_VALUES, self.policy_count / _FEWEST_PER_VALUE)
        is_date = self.holds(feature.name, "date")
        return is_date or self.rows[feature.column].n_unique() <= most_values

    def _is_sole(self, risks: frozenset[str]) -> bool:
        """Return whether these risks are like a home beside its items.

        No policy may have two such rows, and some policy must have one beside other priced rows.
        """
        counts = self.by_policy(self.rows_of_risks(risks))
        others = self.by_policy(self.rows_of_risks(self.catalog.priced_risks - risks))
        return bool(counts.max(initial=0) == 1 and others[counts == 1].any())

    def coded(self, feature: Feature) -> Coded:
        """Return a feature's code in every row, and the values that the codes stand for."""
        if feature not in self._coded:
            if feature.spread_from:
                self._coded[feature] = self._spread(self.coded(feature.spread_from))
            else:
                self._coded[feature] = self._encode(feature)
        return self._coded[feature]

    def _spread(self, coded: Coded) -> Coded:
        """Give every row the code of the row in its policy that has the feature."""
        policy_codes = np.full(self.policy_count, OTHER_RISK)
        # OTHER_RISK is the least code, so the maximum is that of the one row with the feature.
        np.maximum.at(policy_codes, self.policy_of_row, coded.codes)
        return coded._replace(codes=policy_codes[self.policy_of_row])

    def _encode(self, feature: Feature) -> Coded:
        cells = self._cells(feature)
        if cells.dtype.is_numeric() or cells.dtype == pl.Date:
            coded = encode_numbers(cells)
        else:
            coded = encode_texts(cells, is_raw=feature.kind == "other")
        has_feature = self.rows_of_risks(feature.risks)
        return coded._replace(codes=np.where(has_feature, coded.codes, OTHER_RISK))

    def _cells(self, feature: Feature) -> pl.Series:
        """Return a feature's values as the report would word them."""
        cells = self.rows[feature.column]
        if cells.dtype == pl.Boolean:
            return pl.Series(["no", "yes"]).gather(cells.cast(pl.UInt32))
        if feature.kind == "other" and self.holds(feature.name, "date"):
            days = pl.Series(self.numbers(feature.name), nan_to_null=True)
            return days.cast(pl.Int32).cast(pl.Date)
        if feature.kind != "table":
            return cells
        # A table's row is named by its keys, since editions number the rows differently.
        plans = self.catalog.plans
        names = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
        for plan in plans:
            if feature.name not in plan.tables:
                continue
            table_rows = cells  # numbered from 1
            if len(plans) > 1:
                table_rows = cells.set(self.rows[EDITION] != plan.edition, None)
            names = names.fill_null(row_names(plan.tables[feature.name]).gather(table_rows - 1))
        return names
