"""Holds some whole policies as numpy arrays, which is the form that the search for causes works on.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03".

A `Portfolio` is made from each batch of the book, and from the sample that is searched. It has each
row's premiums, what each policy was charged, and each row's *features*: the inputs, table rows and
other columns that a cause can be about. Amounts are floats, since no premium comes from them.

A feature is given as a small integer *code* for each row, so that rows can be grouped by
`np.bincount`. For the `territory` of a car:

    risk     territory     code
    car      24            3              values: ["21", "24"]
    driver                 OTHER_RISK
    car      21            2
    car                    BLANK

So the code `c` stands for `values[c - FIRST_VALUE]`. Codes are numbered afresh in each portfolio,
and mean nothing in another: carry the value across, and never its code.

A *risk* is a kind of row, such as a car or a driver. It is *priced* if it has coverages. A feature
is *spread* if one row's value is given to its whole policy, as a home's walls are to its items.

The `Catalog` lists the features. A `Feature`'s `kind` is "input" for what the manual reads or
gives, "table" for the row that was taken in a table, and "other" for a column that the manual
ignores. Its `risks` are the kinds of row that have it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.cells import distinct_texts
from rater.columns.arrow import Array
from rater.columns.results import EDITION
from rater.manual.plan import Plan
from rater.reading.words import is_blank
from rater.reconcile.features import RISK, Catalog, Feature

# These start with NUL characters, so that no column of a manual can have the same name.
POLICY = "\0\0policy"  # the column of policy numbers, which run from 0 without gaps
ROW_CHARGED = "\0\0charged "  # before an account's name: what the row itself was charged

OTHER_RISK = 0  # the code of a row whose kind of risk does not have the feature
BLANK = 1  # the code of a row that could have a value, and has none
FIRST_VALUE = 2  # the code of the least value

_MOST_OTHER_VALUES = 200  # a column that the manual does not read is as good as an id past this


class Coded(NamedTuple):
    """One feature's value in every row, as codes."""

    codes: Array
    values: Array  # of the codes from `FIRST_VALUE` on, sorted: texts, or floats if `is_ordered`
    dtype: pl.DataType  # of the column that they came from

    @property
    def is_ordered(self) -> bool:
        """Whether the values are numbers or dates, so that a condition can take a range."""
        return bool(self.values.dtype != object)

    @property
    def code_count(self) -> int:
        return len(self.values) + FIRST_VALUE


class Portfolio:
    """Whole policies, with their rated premiums, their charged premiums and their features.

    Args:
        catalog: The features that the rows have.
        rows: As `Catalog.rows` gives them, with the `POLICY` and `ROW_CHARGED` columns added.
        charged: What each policy was charged, by account. An account is one charged column. There
            must be at least one, and each array is indexed by the numbers in `POLICY`.

    The arrays from `premiums`, `rows_of_risks` and `coded` are kept and shared. Do not change them.
    """

    def __init__(self, catalog: Catalog, rows: pl.DataFrame, charged: dict[str, Array]) -> None:
        self.catalog = catalog
        self.rows = rows
        self.charged = charged
        self.policy_of_row = rows[POLICY].to_numpy().astype(np.intp)
        self.policy_count = len(next(iter(charged.values())))
        # The search asks for each of these many times over.
        self._premiums: dict[tuple[str, ...], Array] = {}
        self._coded: dict[Feature, Coded] = {}
        self._rows_of_risks: dict[frozenset[str], Array] = {}

    def premiums(self, coverages: list[str]) -> Array:
        """Return the rated premiums as a matrix of rows by `coverages`, with 0 for no premium."""
        key = tuple(coverages)
        if key not in self._premiums:
            matrix = np.empty((len(self.rows), len(coverages)), order="F")
            for column, coverage in zip(matrix.T, coverages, strict=True):
                amounts = self.rows[coverage]
                assert isinstance(amounts.dtype, pl.Decimal)
                # A Decimal column is stored as whole numbers of its last place, such as cents.
                units = amounts.to_physical().cast(pl.Int64).fill_null(0).to_numpy()
                np.divide(units, 10**amounts.dtype.scale, out=column)
            self._premiums[key] = matrix
        return self._premiums[key]

    def row_by_row(self) -> "Portfolio":
        """Return the same rows, with each as a policy by itself.

        Each is then charged its own `ROW_CHARGED` amount. The search uses this for fleets.
        """
        rows = self.rows.with_columns(pl.int_range(pl.len()).alias(POLICY))
        charged = {name: rows[ROW_CHARGED + name].to_numpy() for name in self.charged}
        return Portfolio(self.catalog, rows, charged)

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
        if feature.kind == "other" and self.rows[feature.column].n_unique() > _MOST_OTHER_VALUES:
            return False
        rows_by_code = np.bincount(self.coded(feature).codes)
        return bool(np.count_nonzero(rows_by_code[BLANK:]) > 1)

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
            coded = _encode_numbers(cells)
        else:
            coded = _encode_texts(cells, is_raw=feature.kind == "other")
        has_feature = self.rows_of_risks(feature.risks)
        return coded._replace(codes=np.where(has_feature, coded.codes, OTHER_RISK))

    def _cells(self, feature: Feature) -> pl.Series:
        """Return a feature's values as the report would word them."""
        cells = self.rows[feature.column]
        if cells.dtype == pl.Boolean:
            return pl.Series(["no", "yes"]).gather(cells.cast(pl.UInt32))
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
            names = names.fill_null(_row_names(plan, feature.name).gather(table_rows - 1))
        return names


def _encode_numbers(cells: pl.Series) -> Coded:
    numbers = cells.cast(pl.Float64).to_numpy()
    is_missing = np.isnan(numbers)
    values = np.unique(numbers[~is_missing])
    codes = np.where(is_missing, BLANK, values.searchsorted(numbers) + FIRST_VALUE)
    return Coded(codes, values, cells.dtype)


def _encode_texts(cells: pl.Series, is_raw: bool) -> Coded:
    """Encode texts. If the cells are raw from the book, any way of writing a blank is one."""
    texts, text_of_row = distinct_texts(cells)
    tidied = ["" if is_raw and is_blank(text) else text.strip() for text in texts]
    values = np.array(sorted(set(tidied) - {""}), object)
    code_of_value = {value: code for code, value in enumerate(values, FIRST_VALUE)}
    codes = np.array([code_of_value.get(text, BLANK) for text in tidied], np.intp)
    return Coded(codes[text_of_row], values, cells.dtype)


def _row_names(plan: Plan, table_name: str) -> pl.Series:
    """Name each row of a table by its keys, as in "state TX / age 25-29"."""
    table = plan.tables[table_name]
    names = []
    for row in table.rows:
        pairs = zip(table.keys, row.keys, strict=True)
        names.append(" / ".join(f"{key} {cell}" for key, cell in pairs))
    return pl.Series(names)
