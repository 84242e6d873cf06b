"""Opens all the sources of a book, and finds the manual's inputs among the columns of each.

A *source* is one file, sheet or frame. `OpenBook` makes one `BookSources`, which reports what each
source lacks, and merges their columns in a `Layout`. If one source is a *policy table*, with a row
for each policy, its columns are the book's too, but its rows are not:

    policy.csv: policy_id, state, note        the book's columns:
    car.csv: policy_id, territory, note       policy_id, state, note_of_policy, territory, note
"""

from collections.abc import Collection, Sequence

import polars as pl

from rater.books.match.headings import Headings
from rater.books.match.layout import Layout
from rater.books.match.spec import BookSpec
from rater.books.read.expected import Expected
from rater.books.read.formats import open_sources
from rater.books.read.related.tables import PolicyColumns, TermIds, policy_tables, title_by_folders
from rater.books.read.source import Source, names_policies, names_risk, policy_heading
from rater.errors import BookError, listing
from rater.manual.plan import Plan
from rater.reading.words import heading, read_code


class BookSources:
    """The opened sources of one book. The arguments are as for `OpenBook`.

    Attributes:
        headings: What matches a source's columns to the manual's inputs.
        expected: What the readers were told of the manual.
        all: Every source, in the user's order.
        of_policies: Those that make up the policy table, if there is one.
        of_risks: The others.
        layout: The book's columns.
    """

    def __init__(
        self,
        spec: BookSpec,
        plans: Sequence[Plan],
        outputs: Collection[str],
        extra: dict[str, str],
        premiums: Sequence[str],
    ) -> None:
        self._has_inputs = any(plan.input_names() for plan in plans)
        self.headings, self.expected = expectations(spec, plans, outputs, extra, premiums)
        self.all = self._open(spec)
        title_by_folders(self.all, spec.paths, self.expected.risks)
        self.of_policies = policy_tables(self.all, self.expected)
        self.of_risks = [source for source in self.all if source not in self.of_policies]
        self.layout = Layout(self.expected.risks, self.expected.code_places)
        self._matched = {source: self._match(source) for source in self.all}
        for source in self.of_policies:
            self.layout.add(source, self._matched[source], self._policy_headings(source))
        for source in self.of_risks:
            self.layout.add(source, self._matched[source], {})
        self._report_missing()
        self.layout.choose_types()

    def _open(self, spec: BookSpec) -> list[Source]:
        """Open every file, sheet and frame, and check that the mapped headings are among them."""
        sources: list[Source] = []
        for position, origin in enumerate(spec.sources):
            title = spec.titles.get(position)
            if title is not None:
                _check_title(title, self.expected.risks)
            sources += open_sources(origin, self.expected, spec.sheet, title)
        if any(source.nested_fields for source in sources):
            from rater.books.read.nested.source import number_records

            number_records(sources, self.expected)
        fields = {field for source in sources for field in (*source.schema, *source.nested_fields)}
        self.headings.check_mapping(fields)
        return sources

    def _match(self, source: Source) -> dict[str, str]:
        """Find a source's inputs, and refuse it if it has none, unless the manual has none."""
        matched = self.headings.match(source.schema, source.name)
        if self._has_inputs and not matched:
            columns = listing([repr(column[:40]) for column in source.schema], last="and")
            inputs = listing(list(self.expected.kinds), last="and")
            raise BookError(
                f"{source.name} has none of the manual's inputs. Its columns are "
                f"{columns or 'none'}; the manual takes {inputs}. Rename them, or use --map."
            )
        return matched

    def _policy_headings(self, table: Source) -> dict[str, str]:
        """Rename each carried column of the policy table that a risk's table has too."""
        taken = {column for source in self.of_risks for column in source.schema}
        clashing = taken & set(table.schema) - set(self._matched[table].values())
        return {column: policy_heading(column, {*taken, *table.schema}) for column in clashing}

    def _report_missing(self) -> None:
        """Report the inputs that each source lacks, but only once for many like it."""
        lacking: dict[Source, list[str]] = {}
        of_policies = {name for table in self.of_policies for name in self._matched[table]}
        for source in self._one_of_each_kind(self.of_risks):
            titled_risk = self.layout.titled_risks.get(source)
            inputs = _inputs_for(self.expected.plans, titled_risk, "risk" in self._matched[source])
            given = {*of_policies, *self._matched[source]}
            lacking[source] = [name for name in inputs if name not in given]
        # The policy table might have held, under a misspelt heading, whatever the others lack.
        for_policies = list(dict.fromkeys(name for names in lacking.values() for name in names))
        lacking |= dict.fromkeys(self._one_of_each_kind(self.of_policies), for_policies)
        for source, names in lacking.items():
            self.headings.report_missing(source.name, source.schema, self._matched[source], names)

    def _one_of_each_kind(self, sources: list[Source]) -> list[Source]:
        """Return the first of the sources that have the same columns and are of the same risk."""
        first: dict[tuple[str | None, ...], Source] = {}
        for source in sources:
            first.setdefault((self.layout.titled_risks.get(source), *source.schema), source)
        return list(first.values())

    def policy_columns(self, term_ids: TermIds | None) -> PolicyColumns:
        """Describe the policy table's columns, as the book has them. There must be such a table.

        `term_ids` is as `PolicyColumns` has it.
        """
        layout = self.layout
        tables = self.of_policies
        headings = [layout.heading_of(table, column) for table in tables for column in table.schema]
        schema = pl.Schema({column: layout.schema[column] for column in headings})
        names = {column: name for name, column in layout.columns.items() if column in schema}
        id_column = layout.columns["policy_id"]
        del names[id_column]
        name = tables[0].name if len(tables) == 1 else "the policy table"
        return PolicyColumns(name, schema, id_column, names, term_ids)


def expectations(
    spec: BookSpec,
    plans: Sequence[Plan],
    outputs: Collection[str],
    extra: dict[str, str],
    premiums: Sequence[str] = (),
) -> tuple[Headings, Expected]:
    """Return what matches a book's headings, and what its readers need to know."""
    kinds = _input_kinds(plans) | extra
    if spec.term and heading(spec.term) not in map(heading, (*kinds, "policy_id", "risk")):
        kinds[spec.term] = "code"  # so that a policy's term goes to its rows, as an input would
    risks = {risk for plan in plans for risk in plan.risks}
    headings = Headings([*kinds, "policy_id", "risk"], outputs, spec.translations, risks)
    # A workbook's reader repeats a merged cell on each of its rows, in the columns that are
    # `wanted`. A weight or a charged premium would then count several times, so it is left out.
    wanted = headings.wanted(but=[name for name, kind in extra.items() if kind == "number"])
    risk_codes = {
        read_code(theirs): ours
        for name, codes in spec.translations.codes.items()
        if heading(name) == "risk"
        for theirs, ours in codes.items()
    }
    return headings, Expected(
        plans, kinds, wanted, headings.match, premiums, headings.risk_fields, risk_codes
    )


def _check_title(title: str, risks: list[str]) -> None:
    """Refuse a name in `Book(tables=...)` that does not say what its table holds."""
    if not names_policies(title, risks) and not any(names_risk(title, risk) for risk in risks):
        names = listing(list(dict.fromkeys(["policy", *risks])), 40)
        raise BookError(f"tables has {title!r}, but a table's name is {names}.")


def _input_kinds(plans: Sequence[Plan]) -> dict[str, str]:
    """Return the kind of value, such as "code", that each input of the editions takes.

    If editions or risks differ on an input's kind, the last one wins.
    """
    kinds = {}
    for plan in plans:
        for risk in plan.risks:
            for input_ in plan.inputs_of(risk).values():
                kinds[input_.name] = str(input_.type.kind)
    return kinds


def _inputs_for(plans: Sequence[Plan], titled_risk: str | None, has_risk_column: bool) -> list[str]:
    """List the inputs that a source should have: those of its one risk, or else all of them.

    `titled_risk` is the risk that its title names, if any, as a sheet "Trucks" names `truck`.

    A source without such a title is of the manual's default risk, if there is one. But a source
    with a column `risk` may hold any risk, and so should have all the inputs.
    """
    names: list[str] = []
    for plan in plans:
        risk = titled_risk or plan.default_risk
        if risk in plan.risks and not has_risk_column:
            names += plan.inputs_of(risk)
        else:
            names += plan.input_names()
    return list(dict.fromkeys(names))
