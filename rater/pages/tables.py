"""Makes a section of the rate pages for each rate table.

`booklet` calls `table_sections` with the edition to print and an earlier one to mark it against.
`lines` pairs the rows of a table's two versions, and `layout` arranges them. This module adds the
section's title and mark, and the paragraphs that go before the figures:

    classes[class], 8 figures. Page 4.         its keys, its size and its source
    (1) Bulletin 7. From shops@2.              a footnote for each source of amended figures

A key's *form* is the way that it matches, such as `next higher`. Between those two paragraphs go a
sentence on how to read each form that needs one, and the old keys if they have changed.

A section's *mark* is the word beside its title: `new`, `changed`, `withdrawn`, or "" for none.
`with_change_column` gives each row such a word, and `mark_of` sums those up.
"""

from collections.abc import Iterator

from rater.errors import counted
from rater.manual import plan as nodes
from rater.manual.derived.canonical import key_forms, ordered_keys
from rater.manual.plan import Plan
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.tables.table import Table
from rater.pages.layout import KeyTitles, Layout
from rater.pages.lines import lines_of
from rater.pages.marks import mark_of, source_text, with_change_column
from rater.reports.document import Section

_PART = "Rate tables"


def table_sections(new: Plan, old: Plan) -> dict[str, Section]:
    """Return each table's section by its name, in the order declared, with withdrawn ones last."""
    names = dict.fromkeys(_tables_in_use(new) + _tables_in_use(old))
    key_titles = _key_titles(old) | _key_titles(new)
    return {name: _section(name, new, old, key_titles) for name in names}


def _tables_in_use(plan: Plan) -> list[str]:
    """Return the names of the tables that some formula looks up, in the order declared."""
    return [name for name in plan.merged.tables if name in plan.tables]


def _key_titles(plan: Plan) -> KeyTitles:
    """Find the keys that are always looked up by an input or a step with the same title."""
    titles_seen: dict[tuple[Table, int], set[str | None]] = {}
    for node in plan.nodes():
        if isinstance(node, nodes.Lookup):
            for key, argument in enumerate(node.keys):
                titles_seen.setdefault((node.index.table, key), set()).add(_title_of(argument))
    key_titles = {}
    for table_and_key, (title, *other_titles) in titles_seen.items():
        if title and not other_titles:
            key_titles[table_and_key] = title
    return key_titles


def _title_of(node: nodes.Node) -> str | None:
    """Return the title of an input or a step. Any other formula has none."""
    if isinstance(node, nodes.Field):
        return node.input.source.title
    if isinstance(node, nodes.Step):
        return node.source.title
    return None


def _section(name: str, new: Plan, old: Plan, key_titles: KeyTitles) -> Section:
    """Return the section of a table that one edition has, or both."""
    new_table = new.tables.get(name)
    old_table = old.tables.get(name)
    plan = new if new_table else old
    table = plan.tables[name]

    if new_table and old_table and key_forms(new_table).keys() != key_forms(old_table).keys():
        # Rows with other keys cannot be paired. The table is printed as new, and as withdrawn.
        layouts = [
            Layout(new, new_table, lines_of(new_table, None), key_titles),
            Layout(old, old_table, lines_of(None, old_table), key_titles),
        ]
    else:
        layouts = [Layout(plan, table, lines_of(new_table, old_table), key_titles)]
    printed = [with_change_column(layout.arrange()) for layout in layouts]

    size = counted(len(table.rows) * len(table.columns), "figure")
    lead = [f"{_signature(table)}, {size}. {source_text(table.source, plan)}".strip()]
    lead += _how_to_read(table, layouts[0].key_headings)
    mark = mark_of(printed)
    if new_table and old_table:
        if not _match_alike(new_table, old_table):
            lead.append(f"Changed: it was {_signature(old_table)}.")
            mark = "changed"
        elif mark:
            # A table that both editions have is never new or withdrawn, whatever its rows are.
            mark = "changed"
    # `arrange` numbered the footnotes as it placed the figures, so it must have been called.
    for source, number in layouts[0].footnotes.items():
        lead.append(f"({number}) {source_text(source, plan, with_layer=True)}")
    title = plan.merged.tables[name].title or name
    return Section(title, printed, lead=lead, part=_PART, mark=mark)


def _match_alike(new: Table, old: Table) -> bool:
    """Tell whether two tables have the same keys in one order, and find a row in the same way."""
    return ordered_keys(new) == ordered_keys(old) and new.first_match == old.first_match


def _signature(table: Table) -> str:
    """Return a table's name and keys, as in `tiers[construction, age: band] first match`."""
    pairs = zip(table.keys, table.forms, strict=True)
    keys = ", ".join(form.declaration(key) for key, form in pairs)
    signature = f"{table.name}[{keys}]"
    return f"{signature} first match" if table.first_match else signature


def _how_to_read(table: Table, key_headings: list[str]) -> Iterator[str]:
    """Yield a sentence for each way of matching that a reader could not guess."""
    if table.first_match:
        yield "The first row that fits is taken."
    for key, form in enumerate(table.forms):
        has_each_additional = form.takes_each_additional and table.says(key, EACH_ADDITIONAL)
        if form.reading or has_each_additional:  # Only some forms need explaining to a reader.
            yield f"{key_headings[key]}: {form.describe(has_each_additional)}."
        if unit := table.sheets[0].units.get(key):
            yield f"{key_headings[key]}: the unit is the {unit}."
