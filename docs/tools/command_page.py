"""Makes docs/reference/commands.md from the parser of each command.

Each argument becomes a row of a table, and the example from `--help` becomes a `console` block:

    add_argument("--seed", metavar="S", help="default: 0")   ->   | `--seed S` | default: 0 |
"""

from argparse import Action

from rater.cli import COMMANDS, parser_of
from rater.cli.examples import EXAMPLES

INTRODUCTION = """\
# Commands

`rater COMMAND --help` prints what this page says of a command.

| Command | Use it to |
|---|---|
{index}

## Naming a manual

Wherever a command takes a manual, give the name of a shipped one or the path of a folder.
`rater show` lists the shipped ones. What follows an `@` chooses the edition.

| Write | To rate under |
|---|---|
| `auto` | The newest edition. If editions say whom they are `for`, each policy gets the newest that is for it. |
| `auto@2008-05` | The edition of that name. |
| `auto@on:2008-06-30` | The edition in force on that day. |
| `auto@by:effective_date` | The edition in force on each policy's own date, which is in that column or input. |

## Exit status

| Status | Meaning |
|---|---|
| 0 | Everything was done. |
| 1 | The output was written, but some rows or policies have no premium, or `solve` missed its target. |
| 2 | Nothing was done. The message says why. |
| 130 | Ctrl+C, SIGTERM or SIGHUP stopped the command, which removed its partial and temporary files. |

Results go to standard output. Errors, warnings and notes go to standard error.

## The book in the examples

```text file=book.csv
policy_id,territory,bi_limit,pd_limit,billed
A,21,25/50,25000,343
B,22,25/50,25000,323
```
"""
BOOK_GROUP = "reading the book"  # the title of the options that several commands share


def commands() -> str:
    """Return the whole page."""
    index = [f"| [`{name}`](#rater-{name}) | {use} |" for name, use in COMMANDS.items()]
    sections = [INTRODUCTION.format(index="\n".join(index)), *map(_section, COMMANDS)]
    sections.append(
        "## Options for reading a book\n\n"
        "Every command that takes a `BOOK` has these. [Books](books.md) explains them.\n\n"
        + _table(_book_options("rate"))
    )
    return "\n".join(sections)


def _section(name: str) -> str:
    parser = parser_of(name)
    shared = _book_options(name)
    left_out = {"help", *(action.dest for action in shared)}
    own = [action for action in parser._actions if action.dest not in left_out]
    own.sort(key=lambda action: bool(action.option_strings))
    needed = [_spelling(action) for action in own if action.required or not action.option_strings]
    purpose, transcript = EXAMPLES[name].split("\n\n", 1)
    # The server runs until it is stopped, so it has a test of its own.
    fence = "console test=tests/test_docs.py" if name == "serve" else "console"
    parts = [
        f"## rater {name}\n",
        f"{parser.description}\n",
        f"```text syntax\nrater {name} {' '.join(needed)} [OPTIONS]\n```\n",
        _table(own),
    ]
    if shared:
        parts.append(
            "It also takes the [options for reading a book](#options-for-reading-a-book).\n"
        )
    parts.append(f"**Example.** {purpose}\n\n```{fence}\n{transcript}```\n")
    return "\n".join(parts)


def _book_options(name: str) -> list[Action]:
    groups = [group for group in parser_of(name)._action_groups if group.title == BOOK_GROUP]
    return [action for group in groups for action in group._group_actions]


def _table(actions: list[Action]) -> str:
    rows = ["| Argument | Meaning |", "|---|---|"]
    for action in actions:
        # A bar would end the table's cell, and an asterisk would start italics.
        spelling = _spelling(action, every_flag=True).replace(" | ", "` or `")
        meaning = (action.help or "").replace("%%", "%").replace("*", r"\*")
        rows.append(f"| `{spelling}` | {meaning} |")
    return "\n".join(rows) + "\n"


def _spelling(action: Action, every_flag: bool = False) -> str:
    """Write an argument as it is typed, such as `-o OUT` or `BOOK ...`."""
    value = str(action.metavar or action.dest.upper())
    if action.choices:
        value = "{" + ",".join(action.choices) + "}"
    forms = {0: "", "?": f"[{value}]", "+": f"{value} ..."}
    flags = action.option_strings if every_flag else action.option_strings[:1]
    return f"{', '.join(flags)} {forms.get(action.nargs, value)}".strip()
