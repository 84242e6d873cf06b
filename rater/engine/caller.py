"""Issues a warning in the name of the line that called Rater, however deep inside Rater it arose.

Python shows a warning's file and line, and filters warnings by them. A fixed `stacklevel` cannot
find the caller, since a nested policy goes through more calls than a plain one.
"""

import inspect
import warnings

from rater.errors import BookWarning


def warn_caller(message: str) -> None:
    """Issue a `BookWarning` that points at the nearest caller outside this package."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("rater."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, BookWarning, stacklevel=level)
