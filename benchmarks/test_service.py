"""Measures the quote service: how many quotes it answers on loopback, and whether its memory grows.

Quotes race an echo, a route of the same server that only returns the request's body. The difference
is what rating adds to the cost of HTTP. `conftest.py` explains races. Another benchmark shows
how long a single quote waits while the largest batch is rated.
"""

import asyncio
import json
import random
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from http.client import HTTPConnection
from multiprocessing import get_context
from pathlib import Path
from statistics import median, quantiles
from time import perf_counter
from urllib.request import urlopen

import pytest
from books import scaled
from http_clients import TIMEOUT_SECONDS, post_all

import rater
from rater.limits import BATCH_POLICIES
from rater.service import app

DIFFERENT_POLICIES = 500
ROUNDS = 9
CAR_CHOICES = {
    "territory": range(21, 34),
    "model_year": range(1998, 2009),
    "symbol": range(10, 21),
    "bi_limit": ["50/100", "100/300"],
    "pd_limit": [25000, 50000],
    "med_limit": [1000, 5000],
    "comp_deductible": [250, 500],
    "coll_deductible": [250, 500],
    "um_limit": ["25/50", "50/100"],
}
SHOP_RULES = """\
edition 1
risk shop {
  input name: code
  input sales: integer in 0 ..
  output shown = name
  coverage liability = sales * 0.01
}
"""
MEMORY_READINGS = 100
QUOTES_TO_FILL_CACHES = 40_000


def random_car(rng):
    return {name: rng.choice(values) for name, values in CAR_CHOICES.items()}


def random_household(rng):
    """Return a policy of two cars, two drivers and one incident."""

    def day_in(first_year, last_year):
        year = rng.randint(first_year, last_year)
        return f"{year}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"

    drivers = [{"driver_id": name, "birth_date": day_in(1940, 1991)} for name in ("D1", "D2")]
    violation = rng.choice(["minor", "accident"])
    drivers[0]["incident"] = [{"incident_date": day_in(2005, 2008), "violation": violation}]
    return {
        # The newest edition starts in July 2009. An earlier date would rightly get a warning.
        "effective_date": day_in(2010, 2010),
        "car": [random_car(rng), random_car(rng)],
        "driver": drivers,
    }


def worksheet_amounts(manual, policy):
    """Return a policy's premiums, charges, total and amount due, summed from its worksheet.

    The worksheet comes from the reference interpreter, which the service does not rate with.
    """
    quote = manual.quote(policy)
    amounts = Counter()
    for step in quote.steps():
        if step.kind == "result" and isinstance(step.value, Decimal):  # outputs here are codes
            amounts[step.name] += step.value
    amount_due = sum(amounts.values())
    total = amount_due - sum(amounts[name] for name in quote.charges)
    return {**amounts, "total": total, "amount_due": amount_due}


def answered_amounts(body):
    """Return the same amounts as `worksheet_amounts`, from the service's answer."""
    answer = json.loads(body, parse_float=Decimal)
    sums = {"total": answer["total"], "amount_due": answer["amount_due"]}
    return answer["premiums"] | answer["charges"] | sums


@pytest.fixture
def port(manual_name):
    """Start `echo_server.py` for the test's manual, and give its port."""
    command = [sys.executable, Path(__file__).with_name("echo_server.py"), manual_name]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield int(server.stdout.readline())
        finally:
            server.terminate()


def server_cpu_seconds(port):
    with urlopen(f"http://127.0.0.1:{port}/cpu", timeout=TIMEOUT_SECONDS) as response:
        return float(response.read())


@pytest.mark.sides("quote", "echo")
@pytest.mark.parametrize(
    ("manual_name", "make_policy"),
    [("ar-personal-auto", random_car), ("example-household-auto", random_household)],
    ids=["car", "household"],
)
def test_rate_beside_an_echo(race, benchmark, side, port, manual_name, make_policy):
    manual = rater.load(manual_name)
    rng = random.Random(1)
    policies = [make_policy(rng) for _ in range(DIFFERENT_POLICIES)]
    copies = max(1, scaled(3_000) // DIFFERENT_POLICIES)
    expected = [worksheet_amounts(manual, policy) for policy in policies] * copies
    bodies = [json.dumps(policy).encode() for policy in policies] * copies
    cpu_readings = []  # the server is idle between turns, so one turn's end is the next one's start
    cpu_per_request = []

    def check_turn(name, answers):
        cpu_readings.append(server_cpu_seconds(port))
        if name == "echo":
            assert answers == bodies
        else:
            assert [answered_amounts(answer) for answer in answers] == expected

    def check(quotes, echoes):
        check_turn("quote", quotes)
        check_turn("echo", echoes)

    def after_turn(name, answers):
        check_turn(name, answers)
        if name == side:
            cpu_per_request.append((cpu_readings[-1] - cpu_readings[-2]) / len(bodies))
            benchmark.extra_info["server_cpu_microseconds_each"] = median(cpu_per_request) * 1e6

    sides = {
        "quote": lambda: post_all(port, f"/manuals/{manual_name}/quote", bodies),
        "echo": lambda: post_all(port, "/echo", bodies),
    }
    work = f"{len(bodies):,} requests to the service, {manual_name}"
    race(work, sides, check, rounds=ROUNDS, operations=len(bodies), after_turn=after_turn)


def seconds_for(connection, path, body):
    """Post a body on an open connection, and return how long its answer took, and the answer."""
    start = perf_counter()
    connection.request("POST", path, body)
    answer = connection.getresponse().read()
    return perf_counter() - start, answer


@pytest.mark.parametrize("manual_name", ["example-household-auto"])
def test_a_batch_does_not_hold_up_single_quotes(benchmark, port, manual_name):
    """One caller sends the largest batch, while another sends single quotes one after another."""
    manual = rater.load(manual_name)
    rng = random.Random(1)
    policies = [random_household(rng) for _ in range(DIFFERENT_POLICIES)]
    totals = [worksheet_amounts(manual, policy)["total"] for policy in policies]
    copies = max(1, min(scaled(BATCH_POLICIES), BATCH_POLICIES) // DIFFERENT_POLICIES)
    batch = json.dumps(policies * copies).encode()
    single = json.dumps(policies[0]).encode()
    path = f"/manuals/{manual_name}"
    batch_caller = HTTPConnection("127.0.0.1", port, timeout=TIMEOUT_SECONDS)
    single_caller = HTTPConnection("127.0.0.1", port, timeout=TIMEOUT_SECONDS)

    def quote_one():
        seconds, answer = seconds_for(single_caller, f"{path}/quote", single)
        assert answered_amounts(answer)["total"] == totals[0]
        return seconds

    def quote_during_a_batch():
        waits = []
        with ThreadPoolExecutor(1) as pool:
            pending = pool.submit(seconds_for, batch_caller, f"{path}/quotes", batch)
            while not pending.done():
                waits.append(quote_one())
        return waits, *pending.result()

    batch_alone, _ = seconds_for(batch_caller, f"{path}/quotes", batch)
    alone = [quote_one() for _ in range(300)]
    benchmark.group = f"A batch of {len(policies) * copies:,} households, beside single quotes"
    waits, batch_seconds, answer = benchmark.pedantic(quote_during_a_batch)
    quotes = json.loads(answer, parse_float=Decimal)["quotes"]
    assert [quote["total"] for quote in quotes] == totals * copies
    benchmark.extra_info.update(
        batch_alone_seconds=batch_alone,
        batch_seconds=batch_seconds,
        single_alone_median_ms=median(alone) * 1e3,
        singles_during_batch=len(waits),
        single_median_ms=median(waits) * 1e3,
        single_99th_percentile_ms=quantiles(waits, n=100)[-1] * 1e3,
        single_longest_ms=max(waits) * 1e3,
    )
    # A quote that had to wait for the batch would take as long as the batch does.
    assert max(waits) < batch_seconds / 5


def resident_mib():
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024  # from a line like "VmRSS: 86016 kB"


async def quote_shop(service, path, number):
    """Call the ASGI app with a request that no other number gives, and check the answer.

    One request in four has a long code, and one in fifty is invalid.
    """
    name = f"S{number}".ljust(20 if number % 4 else 3_000, "x")
    is_invalid = number % 50 == 49
    body = json.dumps({"name": name, "sales": -number if is_invalid else number})
    messages = []

    async def receive():
        return {"type": "http.request", "body": body.encode()}

    async def send(message):
        messages.append(message)

    await service({"type": "http", "method": "POST", "path": path, "headers": []}, receive, send)
    if is_invalid:
        assert messages[0]["status"] == 422
    else:
        assert messages[0]["status"] == 200
        assert b'"total":%d.%02d,' % divmod(number, 100) in messages[1]["body"]


def memory_while_quoting(folder, count):
    """Make `count` different quotes, and return this process's MiB at even intervals among them."""
    (folder / "rules.rater").write_text(SHOP_RULES)
    service = app(folder)
    readings = []

    async def quote_all():
        for number in range(count):
            await quote_shop(service, f"/manuals/{folder.name}/quote", number)
            if number % (count // MEMORY_READINGS) == 0:
                readings.append(resident_mib())

    asyncio.run(quote_all())
    return readings


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat(benchmark, tmp_path):
    """This uses a new process, as memory that other benchmarks have freed would hide any growth."""
    count = scaled(1_000_000, at_least=MEMORY_READINGS)
    benchmark.group = f"{count:,} different quotes by the app, with the start of its process"
    with get_context("spawn").Pool(1) as pool:
        readings = benchmark.pedantic(pool.apply, args=(memory_while_quoting, (tmp_path, count)))
    early_readings = max(MEMORY_READINGS // 5, MEMORY_READINGS * QUOTES_TO_FILL_CACHES // count)
    first_mib = readings[0]
    caches_full_mib = max(readings[:early_readings])
    peak_mib = max(readings)
    benchmark.extra_info.update(
        first_mib=first_mib, caches_full_mib=caches_full_mib, peak_mib=peak_mib
    )
    assert peak_mib < caches_full_mib + 3
    assert peak_mib < first_mib + 40
