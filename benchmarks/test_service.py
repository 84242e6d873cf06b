"""The service on loopback: its rate beside an echo on the same stack, and its memory."""

import asyncio
import json
import random
import re
import selectors
import socket
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from decimal import Decimal
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter
from urllib.request import urlopen

import pytest
from books import scaled

import rater
from rater.engine.interpreter import Policy
from rater.reading.numbers import UNSETTLED
from rater.service import app

CLIENTS = 32
DIFFERENT = 500
ROUNDS = 9
ARKANSAS = "ar-personal-auto"
HOUSEHOLD = "example-household-auto"
CHOICES = {
    "territory": range(21, 34), "model_year": range(1998, 2009), "symbol": range(10, 21),
    "bi_limit": ["50/100", "100/300"], "pd_limit": [25000, 50000], "med_limit": [1000, 5000],
    "comp_deductible": [250, 500], "coll_deductible": [250, 500], "um_limit": ["25/50", "50/100"],
}  # fmt: skip


def car(rng):
    return {name: rng.choice(values) for name, values in CHOICES.items()}


def household(rng):
    """Two cars, two drivers and one incident."""

    def day(first, last):
        return f"{rng.randint(first, last)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"

    drivers = [{"driver_id": f"D{n}", "birth_date": day(1940, 1991)} for n in (1, 2)]
    kind = rng.choice(["minor", "accident"])
    drivers[0]["incident"] = [{"incident_date": day(2005, 2008), "violation": kind}]
    return {"effective_date": day(2009, 2009), "car": [car(rng), car(rng)], "driver": drivers}


def interpreted(manual, policy):
    """The amounts by the reference interpreter, which the service does not rate with."""
    rows, _ = manual._engine.quoter().nesting.flattened(policy)
    amounts = Counter()
    for outcome in Policy(manual._engine.plan, rows, UNSETTLED).outcomes():
        assert outcome.status == "rated", outcome.reason
        amounts.update(outcome.amounts)
    return dict(amounts)


def exchange(port, path, bodies):
    """Each client keeps its connection, and asks again when answered. Gives the answers' bodies."""
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n".encode()
    waiting = [
        (n, b"%sContent-Length: %d\r\n\r\n%s" % (head, len(b), b)) for n, b in enumerate(bodies)
    ]
    answers = [b""] * len(bodies)
    length = re.compile(rb"content-length: (\d+).*?\r\n\r\n", re.S)
    with ExitStack() as stack, selectors.DefaultSelector() as selector:

        def ask(client):
            if waiting:
                asked[client], request = waiting.pop()
                client.sendall(request)

        asked = {}
        for _ in range(CLIENTS):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            selector.register(client, selectors.EVENT_READ)
            ask(client)
        while asked:
            ready = selector.select(30)
            assert ready, "the server is silent"
            for key, _ in ready:
                number = asked[key.fileobj]
                part = key.fileobj.recv(65536)
                assert part, "the server hung up"
                answers[number] = answer = answers[number] + part
                found = length.search(answer)
                if found and len(answer) == found.end() + int(found[1]):
                    assert answer.startswith(b"HTTP/1.1 200 "), answer
                    answers[number] = answer[found.end() :]
                    del asked[key.fileobj]
                    ask(key.fileobj)
    return answers


@pytest.mark.parametrize(("name", "make"), [(ARKANSAS, car), (HOUSEHOLD, household)])
def test_rate_beside_an_echo(name, make, note):
    manual = rater.load(name)
    rng = random.Random(1)
    policies = [make(rng) for _ in range(DIFFERENT)]
    copies = max(1, scaled(3_000) // DIFFERENT)
    expected = [interpreted(manual, policy) for policy in policies] * copies
    bodies = [json.dumps(policy).encode() for policy in policies] * copies
    command = [sys.executable, Path(__file__).with_name("echo_server.py"), name]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server, ExitStack() as stack:
        stack.callback(server.terminate)
        port = int(server.stdout.readline())

        def cpu():
            with urlopen(f"http://127.0.0.1:{port}/cpu", timeout=30) as response:
                return float(response.read())

        def timed(path, times):
            used = cpu()
            start = perf_counter()
            answers = exchange(port, path, bodies)
            times.append((len(bodies) / (perf_counter() - start), (cpu() - used) / len(bodies)))
            return answers

        echoes = []
        quotes = []
        for _ in range(ROUNDS):
            assert timed("/echo", echoes) == bodies
            for text, amounts in zip(
                timed(f"/manuals/{name}/quote", quotes), expected, strict=True
            ):
                answer = json.loads(text, parse_float=Decimal)
                assert answer["amount_due"] == amounts.get("amount_due", amounts["total"])
                found = answer["premiums"] | answer["charges"] | {"total": answer["total"]}
                assert found == {n: a for n, a in amounts.items() if n != "amount_due"}
    for who, times in (("echo", echoes), ("quote", quotes)):
        rate, used = map(median, zip(*times, strict=True))
        note(
            f"{name}, {who}", f"{rate:,.0f} a second, {used * 1e6:.0f} us of the server's CPU each"
        )
    ratio = median(quote[0] / echo[0] for quote, echo in zip(quotes, echoes, strict=True))
    note(f"{name}, quote over echo", f"{ratio:.2f}")


def resident_mib():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def sizes_while_quoting(folder, count):
    """No two requests are alike. One in four has a long code, and one in fifty is invalid."""
    (folder / "rules.rater").write_text(
        "edition 1\nrisk shop {\n  input name: code\n  input sales: integer in 0 ..\n"
        "  output shown = name\n  coverage liability = sales * 0.01\n}\n"
    )
    service = app(folder)
    sizes = []

    async def post(number):
        name = f"S{number}".ljust(20 if number % 4 else 3_000, "x")
        is_invalid = number % 50 == 49
        body = json.dumps({"name": name, "sales": -number if is_invalid else number})
        sent = []

        async def receive():
            return {"type": "http.request", "body": body.encode()}

        async def send(message):
            sent.append(message)

        path = f"/manuals/{folder.name}/quote"
        await service(
            {"type": "http", "method": "POST", "path": path, "headers": []}, receive, send
        )
        assert sent[0]["status"] == (422 if is_invalid else 200)
        assert is_invalid or b'"total":%d.%02d,' % divmod(number, 100) in sent[1]["body"]

    async def post_all():
        for number in range(count):
            await post(number)
            if number % (count // 100) == 0:
                sizes.append(resident_mib())

    asyncio.run(post_all())
    return sizes


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat(tmp_path, note):
    """In a new process, as the memory that other benchmarks have freed would hide any growth."""
    count = scaled(1_000_000)
    with get_context("spawn").Pool(1) as pool:
        sizes = pool.apply(sizes_while_quoting, (tmp_path, count))
    early = max(sizes[: max(20, 100 * 40_000 // count)])
    late = max(sizes)
    note(
        f"Memory over {count:,} different quotes",
        f"{sizes[0]:.0f} MiB at first, {early:.0f} once the caches are full, {late:.0f} at most",
    )
    assert late < early + 3 and late < sizes[0] + 40
