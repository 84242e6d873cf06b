"""Writes the rule file of a drafted manual.

The file has each table with its guesses, and then one risk. The risk has an input for each key, a
step for each lookup, and a coverage that refers every risk until the author writes its formula:

    risk insured {
      input territory: optional code
      define base_rates_fire = base_rates[territory].fire
      coverage premium = if yes then refer "..." else round(0 * max(0, base_rates_fire), 2)
    }

A manual may not have a table that nothing uses. So the coverage names every step, in a branch that
is never taken. Text from the source goes only into comments and quoted titles.
"""

import textwrap
from collections.abc import Iterator
from datetime import date

from rater.drafting.rest_note import RestNote
from rater.drafting.tables import DraftTable, Left
from rater.errors import counted, listing
from rater.manual.tables.ranges import address
from rater.manual.tables.survey.cover import effective_date
from rater.manual.tables.survey.naming import as_name, column_name, key_word_in, unused_name
from rater.manual.tables.survey.proposal import as_comment, in_quotes

_WIDTH = 100
_MOST_STEPS = 12  # for the columns or labels of one table
_MOST_LINES_SHOWN = 15  # of a table's notes, or of what is left
_LONGEST_REMARK = 400  # characters


def rule_text(tables: list[DraftTable], left: list[Left], folder: str) -> str:
    """Return the whole rule file. `folder` is what the author calls the manual."""
    lines = _comment(
        "A draft. Each GUESS is for you to check against the printed manual, and the premium "
        "formula is for you to write, where it says TO DO. To see how a table was understood:"
    )
    lines.append(f"#   rater show {as_comment(folder)} --table {tables[0].name}")
    lines += ["", "# Give it its name and date, as in: edition 2025 effective 2025-01-01"]
    lines += _date_guesses(left)
    lines.append("edition draft")
    for table in tables:
        lines += ["", *_table_lines(table)]
    lines += ["", *_Risk(tables).lines()]
    for part in left:
        lines += ["", *_comment(f"Not drafted: {part.place}, as {part.reason}.")]
        lines += _quoted_lines(part.lines)
    return "\n".join(lines) + "\n"


def _date_guesses(left: list[Left]) -> Iterator[str]:
    """Offer each effective date that is printed outside the tables, as on a cover sheet."""
    places: dict[date, str] = {}
    for part in left:
        for day in filter(None, map(effective_date, part.lines[:_MOST_LINES_SHOWN])):
            places.setdefault(day, part.place)
    for day, place in places.items():
        yield from _comment(f"GUESS: by the date in {place}, it is:")
        yield f"#   edition {day.year} effective {day}"


def _comment(text: str, indent: str = "") -> list[str]:
    lead = f"{indent}# "
    return textwrap.wrap(
        as_comment(text),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=lead,
        break_on_hyphens=False,
    )


def _quoted_lines(texts: list[str]) -> list[str]:
    """Return comments that show some of the source's own text."""
    lines = []
    for text in texts[:_MOST_LINES_SHOWN]:
        shown = as_comment(text)[:_LONGEST_REMARK]
        lines += textwrap.wrap(shown, _WIDTH, initial_indent="#   ", subsequent_indent="#     ")
    if len(texts) > _MOST_LINES_SHOWN:
        lines.append(f"#   ... and {counted(len(texts) - _MOST_LINES_SHOWN, 'more line')}")
    return lines


def _table_lines(table: DraftTable) -> Iterator[str]:
    proposal = table.proposal
    if table.remarks:
        yield "# The page also says this, which the table does not read:"
        yield from _quoted_lines(table.remarks)
    if table.unread:
        yield "# NOT READ: these figures are in its range, but the table passes them over:"
        yield from _quoted_lines(table.unread)
    down = [key.name for key in proposal.keys if not key.across]
    across = [key.name for key in proposal.keys if key.across]
    places = [f"{listing(down, last='and')} down the side"] if down else []
    places += [f"{listing(across, last='and')} across the top"] if across else []
    if table.labels:
        yield "# GUESS: the range, and that each row is a label with its value."
    else:
        keys = ", with ".join(places)
        yield from _comment(f"GUESS: the range, and that it is looked up by {keys}.")
    # A key's usual word, such as `deductible`, is what shows that numbers are headings.
    if across and not any(key_word_in(name.removeprefix(table.name)) for name in down + across):
        yield "# GUESS: the range starts with headings. If they are figures, that row is NOT READ."
    for name in table.in_thousands:
        yield from _comment(f"GUESS: the rows of {name} are in thousands, as its heading says.")
    for key, guess in zip(proposal.keys, table.guesses, strict=True):
        if guess.doubt:
            yield from _comment(f"GUESS: {guess.doubt}.")
        elif guess.form != "exact":
            yield from _comment(f"GUESS: the form of {key.name} is `{guess.form}`.")
    if proposal.fill_down:
        yield "# GUESS: a blank key or code, or a ditto mark, repeats the cell above it."
    if proposal.footnotes:
        yield "# GUESS: the marks are footnotes. Put what those say into the formula."
    for meaning in proposal.meanings:
        if not meaning.doubt:
            yield from _comment(f"GUESS: what {in_quotes(meaning.printed)} means.")
    yield proposal.text()
    if table.rest_note:
        yield from _rest_lines(table.rest_note)


def _rest_lines(rest: RestNote) -> Iterator[str]:
    cell = address(rest.note.row, rest.note.column)
    remedy = "Add a row for `all other`, with `override rows`."
    if rest.override:
        remedy = "To add it, take the # off these lines:"
    yield from _comment(
        f"GUESS: the note in {cell} is for all that the rows do not list, which is referred as the "
        f"table stands. {remedy}"
    )
    for line in rest.override.splitlines():
        yield f"# {line}"


def _has_step_for_each_row(table: DraftTable) -> bool:
    """Tell whether a table is a short list of labels, each of which a rule can quote."""
    can_be_quoted = not any(quote in label for label in table.labels for quote in '"“”')
    return 0 < len(table.labels) <= _MOST_STEPS and can_be_quoted


class _Risk:
    """The inputs and steps of the draft's one risk. Keys with one name and type share an input."""

    def __init__(self, tables: list[DraftTable]) -> None:
        self._types: dict[str, str] = {}  # of each input, by its name
        self._steps: list[str] = []
        self._amounts: list[str] = []  # the names of the steps that are numbers
        arguments = [self._add_inputs(table) for table in tables]
        self._names = {*self._types, *(table.name for table in tables)}
        for table, inputs in zip(tables, arguments, strict=True):
            self._add_steps(table, inputs)

    def _add_inputs(self, table: DraftTable) -> list[str]:
        inputs: list[str] = []
        if _has_step_for_each_row(table):
            return inputs
        for key, guess in zip(table.proposal.keys, table.guesses, strict=True):
            name = key.name
            if name in table.in_thousands and guess.lookup_type.kind == "number":
                name += "_in_thousands"
            if self._types.get(name, guess.type) != guess.type:
                name = unused_name(f"{table.name}_{name}", self._types)
            self._types[name] = guess.type
            inputs.append(name)
        return inputs

    def _add_steps(self, table: DraftTable, inputs: list[str]) -> None:
        if _has_step_for_each_row(table):
            for label in table.labels:
                name = self._step_name(table, label)
                self._steps.append(f"  define {name} = {table.name}[{in_quotes(label)}]")
                self._amounts.append(name)
            return
        lookup = f"{table.name}[{', '.join(inputs)}]"
        columns = list(table.columns.items())
        for text, type_ in columns[:_MOST_STEPS]:
            name = self._step_name(table, text)
            column = f".{column_name(text) or in_quotes(text)}" if len(columns) > 1 else ""
            self._steps.append(f"  define {name} = {lookup}{column}")
            if type_.kind == "number":
                self._amounts.append(name)
            else:
                condition = " and ".join(f"{input_} given" for input_ in inputs)
                self._steps.append(f"  output {name} when {condition} = {name}")
        if others := [text for text, _ in columns[_MOST_STEPS:]]:
            self._steps += _comment(f"{table.name} also has {listing(others, last='and')}.", "  ")

    def _step_name(self, table: DraftTable, text: str) -> str:
        """Take a new name for a step, from its table's name and a heading or label."""
        suffix = as_name(f"x {text}").removeprefix("x")  # A suffix may start with a digit.
        name = unused_name(f"{table.name}{suffix}", self._names)
        self._names.add(name)
        return name

    def lines(self) -> Iterator[str]:
        yield "risk insured {"
        yield "  # GUESS: each type. Take `optional` off the inputs that every risk must give."
        for name, type_ in self._types.items():
            yield f"  input {name}: optional {type_}"
        yield ""
        yield from self._steps
        yield ""
        yield from _comment(
            "TO DO: write the premium formula in place of all that follows the `=`, as in "
            "round(rate * factor, 2). Until then every risk is referred. The `else` is never "
            "reached: it only keeps the steps in use.",
            "  ",
        )
        yield "  coverage premium ="
        yield '    if yes then refer "the premium formula is not written yet"'
        steps = ", ".join(self._amounts) or "0"
        unreached = f"else round(0 * max(0, {steps}), 2)"
        yield from textwrap.wrap(
            unreached,
            _WIDTH,
            initial_indent="    ",
            subsequent_indent="      ",
            break_long_words=False,
        )
        yield "}"
