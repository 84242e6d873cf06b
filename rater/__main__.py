"""Lets `python -m rater ...` do the same as the installed `rater` command.

Both call `rater.cli.run`, which reads the command line and exits when the command is done.
"""

from rater.cli import run

run()
