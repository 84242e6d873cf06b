"""Runs the examples in the package's docstrings, each module's in an empty folder of its own."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import rater
import rater.ratemaking
import rater.service

PACKAGE = Path(rater.__file__).parent
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(import_module(name), optionflags=flags, report=False)
    assert attempted
    assert not failed


def public_names():
    """Yields each public function, class, method and property, with its dotted name."""
    for module in (rater, rater.ratemaking):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    for owner in (rater.Manual, rater.Quote):
        for name in dir(owner):
            member = getattr(owner, name)
            if not name.startswith("_") and not inspect.ismemberdescriptor(member):
                yield f"{owner.__name__}.{name}", member
    yield "rater.service.app", rater.service.app


def test_every_public_name_has_an_example():
    assert [name for name, thing in public_names() if ">>> " not in (thing.__doc__ or "")] == []
