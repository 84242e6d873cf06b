"""The fixtures that run the benchmarks on pytest-benchmark.

Most benchmarks are a *race*: one piece of work done in several ways, each of which is a *side*.
A side is often a *peer*, the same rating written in another tool (see `peers/`).

pytest-benchmark times one function in each test. So a race's test runs once for each side, and
those runs are the rows of one group in the report:

    @pytest.mark.sides("rater", "polars")
    def test_cars(race):
        sides = {"rater": lambda: manual.rate(book), "polars": lambda: peer.rate(book)}
        race("Arkansas cars", sides, same_premiums)

This gives the rows `test_cars[rater]` and `test_cars[polars]`. Ratios, memory and other figures go
into `benchmark.extra_info`, which is saved in the JSON and printed at the end of the run.

`-m headline` runs only the ratios by which Rater's speed is judged. Each side's test times its
rival too, so that takes just one side of a race: the one that `sides` names as its `headline`.
"""

import compileall
import gc
import os
import sys
from pathlib import Path
from statistics import median
from time import perf_counter

import full_size
import pytest
from books import NEW_ARKANSAS, ROUNDS, SCALE
from processes import run

import rater

pytest.register_assert_rewrite("checks")

EXTRA_INFO = pytest.StashKey[dict]()  # each test's `extra_info`, by the test's name


@pytest.hookimpl(trylast=True)  # so that the side comes last in a test's id
def pytest_generate_tests(metafunc):
    marker = metafunc.definition.get_closest_marker("sides")
    if marker:
        headline = marker.kwargs.get("headline")
        sides = [
            pytest.param(side, marks=[pytest.mark.headline] if side == headline else [])
            for side in marker.args
        ]
        metafunc.parametrize("side", sides)


@pytest.fixture
def race(benchmark, request, side):
    """Give the test a function that times its side of a race, in turns with a rival side.

    The first side is the rival of all the others, and the second side is the rival of the first.
    Taking turns keeps the ratio of the two fair on a shared machine, whose speed drifts.

    The function first runs every side once, untimed. It takes these arguments:

    Args:
        work: What is being done, in words. It names the group in the report.
        sides: A function for each name in the test's `sides` mark, in the same order.
        check: A function that is given the result of each side's untimed run.
        rounds: How many timed turns the side and its rival each take.
        keep: Whether results are kept until the race ends, as a user keeps them. A result that is
            dropped hands the next one its memory, already paged in.
        operations: How many quotes or requests one turn makes, to report the time of one.
        after_turn: A function that is given a side's name and its result after each timed turn,
            outside the timing. It needs `keep`.
    """
    names = request.node.get_closest_marker("sides").args
    rival = names[1] if side == names[0] else names[0]

    def run_race(
        work, sides, check=None, *, rounds=ROUNDS, keep=True, operations=None, after_turn=None
    ):
        assert tuple(sides) == names
        gc.collect()
        results = [function() for function in sides.values()]
        if check:
            check(*results)
        # pytest-benchmark does not time the rival's turns, so the ratio needs a clock of its own.
        seconds = {side: [], rival: []}

        def take_turn(name):
            start = perf_counter()
            results.append(sides[name]())
            if not keep:
                results.clear()
            seconds[name].append(perf_counter() - start)

        def finish_turn(name):
            if after_turn:
                after_turn(name, results[-1])

        def take_rivals_turn():
            take_turn(rival)
            finish_turn(rival)

        benchmark.group = work
        benchmark.pedantic(
            take_turn, args=(side,), setup=take_rivals_turn, teardown=finish_turn, rounds=rounds
        )
        results.clear()
        turn_seconds = median(seconds[side])
        benchmark.extra_info["rival"] = rival
        benchmark.extra_info["time_over_rival"] = turn_seconds / median(seconds[rival])
        if operations:
            benchmark.extra_info["microseconds_each"] = turn_seconds / operations * 1e6
            benchmark.extra_info["per_second"] = operations / turn_seconds

    return run_race


@pytest.fixture
def arkansas():
    """Load the manual afresh for each test, as a manual remembers the spellings it has read."""
    return rater.load(NEW_ARKANSAS)


@pytest.fixture(scope="session")
def full_size_folder(tmp_path_factory):
    """Write the full-size manual once, and give its folder."""
    return full_size.write_manual(tmp_path_factory.mktemp("manuals") / "full-size")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Give a folder for large files, and empty it afterwards, as pytest would keep them."""
    path = tmp_path_factory.mktemp("books")
    yield path
    for file in path.iterdir():
        file.unlink()


@pytest.fixture(scope="session", autouse=True)
def separate_cache(tmp_path_factory):
    """Keep compiled kernels out of the user's own cache."""
    os.environ.setdefault("RATER_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Rate every long book with kernels, as a warm cache does. A first run turns this off."""
    os.environ["_RATER_WAY"] = "kernels"


@pytest.fixture(scope="session", autouse=True)
def bytecode():
    """Compile Rater's bytecode, as pip does. A checkout may lack it, and polars never does."""
    compileall.compile_dir(rater.__path__[0], quiet=2)


@pytest.fixture(scope="session", autouse=True)
def same_rater_in_child_processes():
    """Make every child process import the `rater` that this process did, and find `peers`."""
    folders = [Path(rater.__file__).parents[1], Path(__file__).parent]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join(map(str, folders)), prepend=os.pathsep)
        patch.setenv("PYTHONSAFEPATH", "1")  # else a `rater` in the working folder would win
        child = run(sys.executable, "-c", "import rater; print(rater.__file__)")
        assert child.stdout.strip() == rater.__file__
        yield


@pytest.fixture(autouse=True)
def report_extra_info(benchmark, request):
    """Remember the test's `extra_info`, which pytest-benchmark saves but does not print."""
    yield
    if benchmark.extra_info:
        request.config.stash.setdefault(EXTRA_INFO, {})[request.node.name] = benchmark.extra_info


def pytest_benchmark_update_machine_info(machine_info):
    """Save the scale, so that comparing runs at different scales gives a warning."""
    machine_info["rater_benchmark_scale"] = SCALE


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section(f"other figures, for {rater.__path__[0]} at scale {SCALE:g}")
    for test, figures in config.stash.get(EXTRA_INFO, {}).items():
        shown = ", ".join(f"{name} {_format(value)}" for name, value in figures.items())
        terminalreporter.line(f"{test:55} {shown}")


def _format(value):
    return f"{value:,.2f}" if isinstance(value, float) else str(value)
