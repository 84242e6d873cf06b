"""Makes the pages of the Python API from the docstrings of everything public.

Griffe parses each docstring into sections. `Args:` and its like become tables, and an example
becomes a `pycon` block, which the tests of the docs then run.
"""

import inspect
import itertools
import re
from collections.abc import Iterator

import griffe

import rater
import rater.ratemaking
import rater.service
from rater.books.rate.summary import Summary
from rater.engine.quote.change import Adjustment, Change
from rater.engine.quote.result import QuoteRow
from rater.engine.steps import Step
from rater.errors import Fault
from rater.impact.measure import Impact
from rater.solving.solve import Solution

RATING = """\
# Python API

`import rater` gives every name on this page but the service's, which needs `import rater.service`.
Start with [`rater.load`](#raterload), which returns a [`Manual`](#ratermanual).
`rater.__version__` is the version.

- [Policies](policies.md) describes what `quote` takes, and [Books](books.md) what `rate` takes.
- The results of `diff`, `impact` and `reconcile` have the same fields as their [JSON](json.md).
- [Python API for ratemaking](python-ratemaking.md) has the actuarial methods.
- [Environment](environment.md) covers notebooks, threads, logging and the cache.
"""
RATEMAKING = """\
# Python API for ratemaking

`rater.ratemaking` has the actuarial methods that lead from loss experience to a manual's next
edition. Each takes numbers and dicts. [`revise`](#revise) chains them, as `rater revise` does.

A figure may be an int, a float, a `Decimal` or a string, so five percent is `0.05` or `"5%"`.
Results are `Decimal`s under string keys. The examples on this page start from this import:

```python
from rater.ratemaking import *
```
"""
# Users get these as results and never import them, so they are in no `__all__`.
RESULTS = (QuoteRow, Step, Fault, Change, Adjustment, Summary, Impact, Solution)
TABLE_HEADINGS = {
    "parameters": "Argument",
    "attributes": "Attribute",
    "raises": "Raises",
    "warns": "Warns with",
}


def rating() -> str:
    """Return the page of `rater` and `rater.service`."""
    public = {f"rater.{name}": getattr(rater, name) for name in rater.__all__}
    errors = {name: each for name, each in public.items() if _is_error(each)}
    first = {name: public[name] for name in ("rater.load", "rater.Manual", "rater.Quote")}
    others = {name: each for name, each in public.items() if name not in first | errors}
    parts = [RATING]
    for name, thing in (first | others | {"rater.service.app": rater.service.app}).items():
        parts += _entry(name, thing, level=2)
    parts.append("## Results\n\nThe functions above return these. You need not import them.\n")
    for result in RESULTS:
        parts += _entry(result.__name__, result, level=3)
    parts.append("## Errors and warnings\n")
    for name, error in errors.items():
        parts += _entry(name, error, level=3)
    return "\n".join(parts)


def ratemaking() -> str:
    """Return the page of `rater.ratemaking`."""
    parts = [RATEMAKING]
    for name in rater.ratemaking.__all__:
        parts += _entry(name, getattr(rater.ratemaking, name), level=2)
    return "\n".join(parts)


def _is_error(thing: object) -> bool:
    return isinstance(thing, type) and issubclass(thing, Exception)


def _entry(name: str, thing: object, level: int) -> Iterator[str]:
    """Yield the paragraphs for one function, property or class, and then for a class's members."""
    yield f"{'#' * level} {name}\n"
    # Book is the one class that users call.
    if inspect.isfunction(thing) or thing is rater.Book:
        yield f"```text syntax\n{_signature(name, thing)}\n```\n"
    for section in griffe.Docstring(inspect.getdoc(thing)).parse("google", warnings=False):
        yield from _section(section)
    if isinstance(thing, type) and not _is_error(thing):
        for member_name, member in inspect.getmembers(thing):
            is_documented = inspect.isfunction(member) or isinstance(member, property)
            if is_documented and not member_name.startswith("_"):
                yield from _entry(f"{thing.__name__}.{member_name}", member, level + 1)


def _signature(name: str, function: object) -> str:
    """Write a call with its defaults but without its types, on several lines if it is long."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    text = f"{name}{inspect.Signature(parameters)}"
    return "\n    ".join(line.strip() for line in re.findall(r".{1,80}(?:, |$)", text))


def _section(section: griffe.DocstringSection) -> Iterator[str]:
    kind = section.kind.value
    if kind in TABLE_HEADINGS:
        rows = [f"| {TABLE_HEADINGS[kind]} | Meaning |", "|---|---|"]
        for item in section.value:
            name = getattr(item, "name", item.annotation)
            rows.append(f"| `{name}` | {' '.join(item.description.split())} |")
        yield "\n".join(rows) + "\n"
    elif kind == "returns":
        text = " ".join(item.description for item in section.value)
        yield f"**Returns:** {text}\n"
    elif kind == "admonition":  # which is how Griffe reads `Example:`
        yield from _paragraphs(section.value.description)
    elif kind == "text":
        yield from _paragraphs(section.value)
    else:
        raise ValueError(f"A docstring has a section of {kind}, which this cannot write.")


def _paragraphs(text: str) -> Iterator[str]:
    """Yield prose as it is, with fences around examples and around what is indented."""
    for fence, paragraphs in itertools.groupby(text.split("\n\n"), key=_fence_of):
        body = "\n\n".join(paragraphs)
        if "doctest: +SKIP" in body:  # it needs Spark, and the docs show only what is tested
            continue
        yield f"```{fence}\n{body}\n```\n" if fence else f"{body}\n"


def _fence_of(paragraph: str) -> str:
    if paragraph.lstrip().startswith(">>>"):
        return "pycon"
    return "text diagram" if paragraph.startswith("    ") else ""
