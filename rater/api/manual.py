"""`Manual`, which `rater.load` returns: the start of almost every use of Rater.

A *manual* is a folder of rule files and tables, and an *edition* is one version of it. A `Manual`
stands for one edition or, as a program does, for several among which each policy gets its own. Its
*pricing*, from `pricing.py`, hides which. The methods here are thin, and most of this file is their
documentation.

The parts that rate books are imported inside the methods. They need polars, which is slow to
import, and a caller that only quotes should not wait for it.

The examples use the shipped Arkansas manual. In its edition 2008-05, bodily injury (`bi`) at the
basic limit of 25/50 costs 194 in territory 21 and 155 in territory 22.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rater.api.pricing import OneEdition, SeveralEditions
from rater.engine.edition_set import EditionSet
from rater.engine.engine import Engine, engines_for
from rater.engine.quote.result import Quote
from rater.manual.editions.folder import Edition
from rater.manual.plan import Plan
from rater.reports.display import Displayed

if TYPE_CHECKING:
    import polars as pl
    from pyspark.sql import DataFrame as SparkDataFrame

    from rater.books.match.spec import Book
    from rater.books.rate.summary import Summary
    from rater.engine.quote.change import Change
    from rater.manual.derived.schema import Schema
    from rater.reports.document import Document


class Manual(Displayed):
    """One checked edition of a rate manual, which quotes policies and rates books.

    For a program, or a name with `@on:` or `@by:`, it holds several editions and gives each policy
    its own. `tables`, `what_if` and `save` then raise a `ManualError` that lists the editions.

    Get one from `rater.load`. It never changes, so threads may share it, and it can be pickled.
    At a prompt or in a notebook it shows a summary of itself. `to_frame` gives its "inputs",
    "tables" or "coverages" in full.

    Example:
        >>> import rater
        >>> rater.load("ar-personal-auto@2008-05")
        Manual: ar-personal-auto@2008-05, effective 2008-05-01, 10 coverages
        <BLANKLINE>
            Risk  Inputs  Coverages
            car       16  bi, pd ... uim (10 in all)
        ...
    """

    def __init__(self, edition: Edition | Plan | Engine | EditionSet, pinned: bool) -> None:
        """Wrap an edition, checking it first if need be, or a set of editions.

        A manual is `pinned` if the user chose this very edition, or the date that chooses it.
        Rating by date would overrule that choice, so a pinned manual refuses it.
        """
        self._pricing: OneEdition | SeveralEditions
        if isinstance(edition, EditionSet):
            self._pricing = SeveralEditions(edition, pinned)
        elif isinstance(edition, Edition):
            self._pricing = OneEdition(engines_for([edition])[0], pinned)
        else:
            engine = Engine(edition) if isinstance(edition, Plan) else edition
            self._pricing = OneEdition(engine, pinned)

    @property
    def name(self) -> str:
        """The manual's name, which is the name of its folder.

        Example:
            >>> import rater
            >>> rater.load("ar-personal-auto@2008-05").name
            'ar-personal-auto'
        """
        return self._pricing.name

    @property
    def edition(self) -> str:
        """The name of this edition, as it would follow the `@` in `load`.

        With several editions it is the text after the `@`, which a program's bare name lacks.

        Example:
            >>> import rater
            >>> rater.load("ar-personal-auto", on="2008-06-01").edition
            '2008-05'
        """
        return self._pricing.edition

    @property
    def fingerprint(self) -> str:
        """A hash of the edition's rules and tables, which any edit to them changes.

        Store it beside a premium to show later which rates gave that premium. With several editions
        it covers every one that a policy can get.

        Example:
            >>> import rater
            >>> fingerprint = rater.load("ar-personal-auto@2008-05").fingerprint
            >>> fingerprint == rater.load("ar-personal-auto@2008-05").fingerprint
            True
            >>> fingerprint == rater.load("ar-personal-auto@2007-07").fingerprint
            False
        """
        return self._pricing.fingerprint

    @property
    def coverages(self) -> list[str]:
        """The names of the coverages that the edition prices, in the order of a rated book.

        Example:
            >>> import rater
            >>> rater.load("ar-personal-auto@2008-05").coverages
            ['bi', 'pd', 'med', 'csl', 'comp', 'coll', 'um', 'umpd', 'um_csl', 'uim']
        """
        return self._pricing.coverages

    def quote(self, policy: object, *, ignore_unknown: bool = False) -> Quote:
        """Rate one policy.

        Args:
            policy: A record of inputs, or a list or a frame of such records, one for each risk
                (a car, say, or a driver). A record is a dict, a msgspec struct, a dataclass or a
                row of a frame. A policy may also be nested: the name of a kind of risk then holds
                a list of its records, and an input at the top serves all that do not give it.
            ignore_unknown: Whether to pass over names that are not inputs of the manual. By
                default such a name makes the policy invalid, as it may be a misspelt coverage.

        Returns:
            The quote, with its `premiums` by coverage, its `total` and its `worksheet()`.

        Raises:
            Referred: The manual has no price for the policy.
            Invalid: An input is missing, or has a value that the manual does not take.

        Warns:
            BookWarning: The premium may not be what was meant. A code such as `CA.` took a table's
                `all other`, say, or a name that was passed over resembles an input.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> quote = manual.quote({"territory": 21, "bi_limit": "50/100"})
            >>> quote.premiums  # 194 times the increased limit factor of 1.23
            {'bi': Decimal('238.62')}
            >>> cars = [{"territory": 21}, {"territory": 22}]
            >>> manual.quote({"bi_limit": "25/50", "car": cars}).total  # 194 + 155
            Decimal('349.00')
        """
        return self._quote(policy, ignore_unknown)

    def change(
        self,
        before: object,
        after: object,
        *,
        on: date | str,
        effective: date | str,
        expiration: date | str,
        short_rate: object = None,
        ignore_unknown: bool = False,
    ) -> "Change":
        """Price a mid-term endorsement or a cancellation.

        The whole policy is rated both ways for the full term. The difference in each coverage is
        then charged or returned pro rata, for the days that remain. A coverage that the manual
        marks `fully earned` is never returned, and an increase in it is charged in full.

        Args:
            before: The policy as it was, in any form that `quote` takes.
            after: The policy as it will be, or None to cancel it.
            on: The day on which the change takes effect, as that day begins.
            effective: The policy's effective date.
            expiration: The policy's expiration date.
            short_rate: For a cancellation, the share of the unearned premium that is returned,
                such as "0.9". By default all of it is.
            ignore_unknown: As in `quote`.

        Returns:
            The additional premium, by coverage in `premiums` and in `total`, with a
            `worksheet()`. A return premium is negative.

        Raises:
            Referred: The manual has no price for the policy, before or after the change.
            Invalid: An input is wrong, or `on` is outside the term.

        Example:
            With 73 of 365 days left, a fifth of the term is unearned.

            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> dates = {"on": "2009-10-20", "effective": "2009-01-01", "expiration": "2010-01-01"}
            >>> manual.change(car, car | {"territory": 22}, **dates).total  # (155 - 194) / 5
            Decimal('-7.80')
            >>> manual.change(car, None, short_rate="0.9", **dates).total  # -194 / 5 * 0.9
            Decimal('-34.92')
        """
        from rater.api.changes import price_change
        from rater.engine.quote.change import read_term

        term = read_term(on=on, effective=effective, expiration=expiration)
        return price_change(self._pricing, before, after, term, short_rate, ignore_unknown)

    def schema(self) -> "Schema":
        """Return the JSON Schema of a nested policy, as a dict.

        It gives each input's title, type, range, default and listed values, which is enough to
        build a form. Each kind of risk is described under "$defs". With several editions it admits
        the inputs of any of them.

        Example:
            >>> import rater
            >>> car = rater.load("ar-personal-auto@2008-05").schema()["$defs"]["car"]
            >>> car["required"]
            ['territory']
            >>> car["properties"]["model_year"]
            {'title': 'Model year', 'type': 'integer', 'minimum': 1900, 'maximum': 2100, ...}
        """
        return self._pricing.schema()

    def rate(
        self,
        book: object,
        *,
        by_policy: bool = False,
        by_date: str | None = None,
        steps: str | Sequence[str] = (),
        amounts: Literal["decimal", "float"] = "decimal",
    ) -> "pl.DataFrame":
        """Rate a book of policies in memory.

        Args:
            book: A table with a row for each risk and a column for each input. Rows that share a
                `policy_id` are one policy. It may be a polars, pandas or Arrow table, the path of
                a file, a list of those, or a `rater.Book`, which adds options for reading them.
            by_policy: Whether to return one row for each policy, rather than for each risk.
            by_date: The name of a column of effective dates. Each policy is then rated under the
                edition in force on its date. Load the manual without choosing an edition for this.
            steps: The names of rating steps and tables to add as columns, or "all".
            amounts: "decimal" for exact amounts, or "float". Use floats to take ratios, since
                polars divides Decimals of two places to only two places.

        Returns:
            The book's rows as a polars frame, with a column for each coverage, and then `total`,
            `rating_status` and `rating_reason`. A row that cannot be rated raises no error. It
            has no amounts, and its status is "referred" or "invalid". If each policy gets its own
            edition, a last column `rating_edition` names it.

        Raises:
            BookError: The book cannot be read.

        Example:
            >>> import polars as pl
            >>> import rater
            >>> book = pl.DataFrame({"territory": [21, 22], "bi_limit": ["25/50", "30/60"]})
            >>> rated = rater.load("ar-personal-auto@2008-05").rate(book)
            >>> rated.select("territory", "total", "rating_status").rows()
            [(21, Decimal('194.00'), 'rated'), (22, None, 'referred')]
        """
        from rater.books.rate.run import Shape, rate_frame

        rater = self._pricing.book_rater(by_date, by_policy, steps)
        return rate_frame(rater, book, Shape.of(by_policy, amounts))

    def rate_to(
        self,
        output: str | os.PathLike[str],
        book: object,
        *,
        by_policy: bool = False,
        by_date: str | None = None,
        steps: str | Sequence[str] = (),
        amounts: Literal["decimal", "float"] = "decimal",
    ) -> "Summary":
        """Rate a book into a file, a batch at a time, so that it need not fit in memory.

        Args:
            output: The file to write. Its ending, such as .csv, .parquet or .xlsx, chooses the
                format. "-" writes CSV to standard output.
            book: The policies, in any form that `rate` takes.
            by_policy: Whether to write one row for each policy, rather than for each risk.
            by_date: The column of effective dates that choose each policy's edition, as in `rate`.
            steps: The names of rating steps and tables to add as columns, or "all".
            amounts: "decimal" for exact amounts, or "float".

        Returns:
            A summary, with the number of `rows` written and of those `rated`, the `totals` by
            coverage, and the `reasons` why the others were not rated.

        Raises:
            BookError: The book cannot be read, or the output cannot be written or is an input.

        Example:
            >>> import polars as pl
            >>> import rater
            >>> book = pl.DataFrame({"territory": [21, 22], "bi_limit": ["25/50", "25/50"]})
            >>> summary = rater.load("ar-personal-auto@2008-05").rate_to("rated.csv", book)
            >>> summary.rows, summary.rated, summary.totals["total"]  # 194 + 155
            (2, 2, Decimal('349.00'))
        """
        from rater.books.rate.run import Shape, rate_file
        from rater.books.write.files import check_target

        check_target(output, self._pricing.files)
        rater = self._pricing.book_rater(by_date, by_policy, steps)
        return rate_file(rater, book, output, Shape.of(by_policy, amounts))

    def rate_spark(
        self,
        frame: "SparkDataFrame | Book",
        *,
        by_date: str | None = None,
        steps: str | Sequence[str] = (),
    ) -> "SparkDataFrame":
        """Rate a book on a Spark cluster.

        The executors need Rater with its `spark` extra. The manual is sent to them with the job.

        Args:
            frame: The book as a Spark DataFrame, or a `rater.Book` of one.
            by_date: The column of effective dates that choose each policy's edition, as in `rate`.
            steps: The names of rating steps and tables to add as columns, or "all".

        Returns:
            A Spark DataFrame with the columns that `rate` adds. Its rows are in no fixed order.

        Example:
            >>> import rater
            >>> columns = ["territory", "bi_limit"]
            >>> book = spark.createDataFrame([(21, "25/50")], columns)  # doctest: +SKIP
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> manual.rate_spark(book).first().total  # doctest: +SKIP
            Decimal('194.00')
        """
        from rater.books.spark import rate_spark

        return rate_spark(self._pricing.book_rater(by_date, steps=steps), frame)

    def sample(self, rows: int, seed: int = 0) -> "pl.DataFrame":
        """Make a synthetic book in which the manual has a price for every row.

        Args:
            rows: The number of rows, which is the number of risks rather than of policies.
            seed: Chooses among the possible books. The same seed gives the same book.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> book = manual.sample(3, seed=1)
            >>> manual.rate(book)["rating_status"].to_list()
            ['rated', 'rated', 'rated']
        """
        import polars as pl

        schema, batches = self._pricing.sample_batches(rows, seed)
        return pl.concat([pl.DataFrame(schema=schema), *batches], rechunk=True)

    @property
    def tables(self) -> Mapping[str, "pl.DataFrame"]:
        """The rate tables in force in this edition, by name, each as a polars frame.

        A frame has the table's keys first, as text, and then its columns of figures. To try other
        figures, change a frame and give it to `what_if`.

        Example:
            >>> import rater
            >>> base = rater.load("ar-personal-auto@2008-05").tables["liability_base"]
            >>> base.select("territory", "bi").head(2).rows()
            [('21', Decimal('194')), ('22', Decimal('155'))]
        """
        from rater.what_if.frames import Tables

        return Tables(self._engine.plan)

    def what_if(
        self,
        *,
        tables: Mapping[str, object] | None = None,
        steps: Mapping[str, object] | None = None,
    ) -> "Manual":
        """Return a trial edition, held in memory, that has some tables or formulas replaced.

        The trial is checked like any edition, and quotes and rates like one. This manual stays as
        it is.

        Args:
            tables: New tables by name. Each is the whole table, with the columns that it has in
                `Manual.tables`, as a polars or pandas frame or a dict of lists. A row that is left
                out is withdrawn.
            steps: New formulas in the rule language, by the name of the step, function, coverage,
                charge or output. In a formula, `inherited` stands for the one that it replaces.

        Raises:
            ManualError: A name is unknown, or a new table or formula does not pass the checks.

        Example:
            Raise the base rates for bodily injury by 10, and then apply a loss cost multiplier.

            >>> import polars as pl
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> base = manual.tables["liability_base"].with_columns(pl.col("bi") + 10)
            >>> trial = manual.what_if(tables={"liability_base": base})
            >>> trial.quote(car).total
            Decimal('204.00')
            >>> trial.what_if(steps={"rate": "inherited(loss_cost) * 1.5"}).quote(car).total
            Decimal('306.00')
        """
        from rater.what_if.edit import edited

        return Manual(edited(self._engine.plan, tables, steps), pinned=True)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a trial edition from `what_if` to a folder, which `load` can then read.

        The folder is a *layer*: it extends the edition that the trial came from, and holds only
        what differs from it.

        Args:
            folder: A new or empty folder. Its name becomes the saved manual's name.

        Example:
            >>> import rater
            >>> manual = rater.load("ar-personal-auto@2008-05")
            >>> manual.what_if(steps={"rate": "inherited(loss_cost) * 1.5"}).save("proposed")
            >>> car = {"territory": 21, "bi_limit": "25/50"}
            >>> rater.load("proposed").quote(car).total  # 194 * 1.5
            Decimal('291.00')
        """
        from rater.what_if.layer import save

        save(self._engine.plan, Path(folder))

    @property
    def _engine(self) -> Engine:
        """The engine of its one edition. If it has several, this raises a `ManualError`."""
        return self._pricing.engine

    @cached_property
    def _quote(self) -> Callable[[object, bool], Quote]:
        """The function for quoting, kept so that no quote spends time on finding it."""
        return self._pricing.quoter.quote

    def _summary(self) -> "Document":
        """Return the report that `Displayed` shows at a prompt or in a notebook."""
        return self._pricing.summary()

    def _parts(self) -> dict[str, object]:
        """Return the parts that `to_frame` offers, by name."""
        return self._pricing.parts()

    def __getstate__(self) -> dict[str, object]:
        """Leave the function for quoting out of a pickle. It is made again when needed."""
        return {"_pricing": self._pricing}
