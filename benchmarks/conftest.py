"""Runs races, and ends the run with their medians.

RATER_BENCHMARK_SCALE=0.05 makes the books a twentieth of their size.
"""

import compileall
import gc
import os
import subprocess
import sys
from statistics import median
from time import perf_counter

import polars as pl
import pytest

import rater

RATER = [sys.executable, "-m", "rater"]
ROUNDS = 5  # more of the largest results would not fit in 12 GiB
summary = []


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ.setdefault("RATER_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session", autouse=True)
def bytecode():
    """As pip leaves an installed package. A checkout may lack it, and polars never does."""
    compileall.compile_dir(rater.__path__[0], quiet=2)


@pytest.fixture(scope="session")
def arkansas():
    return rater.load("ar-personal-auto@2008-05")


@pytest.fixture
def race():
    """Times `contestants`, a dict of functions by name. Ratios are to the first one's median.

    Each is run once untimed, and `check` is given those results. Then they take turns, as a shared
    machine's speed drifts. Results are kept until the race ends, as a user keeps them: one that is
    dropped hands the next its memory, already paged in. `per` divides the times.
    """

    def time(work, contestants, check=None, *, rounds=ROUNDS, keep=True, per=1):
        gc.collect()
        results = [function() for function in contestants.values()]
        if check:
            check(*results)
        times = {who: [] for who in contestants}
        for _ in range(rounds):
            for who, function in contestants.items():
                start = perf_counter()
                results.append(function())
                if not keep:
                    results.clear()
                times[who].append((perf_counter() - start) / per)
        medians = {who: median(each) for who, each in times.items()}
        first = next(iter(medians.values()))
        summary.append(work)
        summary.extend(f"  {who:40}{_shown(t):>10}{t / first:9.2f}x" for who, t in medians.items())

    return time


@pytest.fixture
def note():
    """Records a figure that is not a race."""
    return lambda name, figure: summary.append(f"{name}: {figure}")


def run(*command, cwd=None, **environment):
    return subprocess.run(
        [str(part) for part in command],
        cwd=cwd,
        env=os.environ | environment,
        check=True,
        capture_output=True,
        text=True,
    )


def same_premiums(rated, peer):
    """To a cent, as a peer uses floats."""
    assert rated["total"].null_count() == 0
    for name in rated.select(pl.selectors.decimal()).columns:
        ours = rated[name].cast(pl.Float64)
        theirs = peer[name].cast(pl.Float64)
        assert ours.is_null().equals(theirs.is_null()), name
        assert ((ours - theirs).abs().max() or 0) <= 0.0101, name


def _shown(seconds):
    return f"{seconds * 1e3:,.1f} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.1f} us"


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("median times, and each over the first")
    for line in summary:
        terminalreporter.line(line)
