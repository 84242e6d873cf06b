import os
import random
import warnings

import pytest

import rater
from relations.cases import Case

FIRST = int(os.environ.get("RATER_TEST_SEED", 0))
SEEDS = range(FIRST, FIRST + int(os.environ.get("RATER_TEST_MANUALS", 2)))


@pytest.fixture(scope="session", params=SEEDS)
def case(request, tmp_path_factory):
    return Case(request.param, tmp_path_factory.mktemp("relations"))


@pytest.fixture
def chance(request):
    """Seeded by the test's name, which holds the manual's seed, so a test repeats by itself."""
    return random.Random(request.node.name)


@pytest.fixture(autouse=True)
def _quiet():
    """Random manuals and books are full of things that are rightly warned of."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rater.ManualWarning)
        warnings.simplefilter("ignore", rater.BookWarning)
        yield
