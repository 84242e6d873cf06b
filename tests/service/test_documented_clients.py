"""Runs the docs' requests and clients against a live service, as their reader would."""

import json
import os
import re
import shlex
import subprocess
import sys
from decimal import Decimal

import httpx
import pytest
from doc_examples import blocks_of
from served_marina import documented_file, serving
from ways import ROOT

from rater.service import app

GUIDE = "guides/quote-over-http.md"
SERVE, CURL, ANSWER, CLIENT_OUTPUT = (
    body for info, body in blocks_of(ROOT / "docs" / GUIDE) if " test=" in info
)


@pytest.fixture(scope="module")
def address():
    with serving(app("ar-personal-auto", "example-household-auto@2009-07")) as port:
        yield f"http://127.0.0.1:{port}"


def python(folder, *arguments):
    """Run Python in a folder, and return what it prints."""
    environment = os.environ | {"no_proxy": "127.0.0.1"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def test_the_guides_first_request():
    """Starts the guide's own command, but on a free port, and sends it the guide's request."""
    command = [sys.executable, "-m", *shlex.split(SERVE.replace("--port 8000", "--port 0"))]
    _, url, _, body = shlex.split(CURL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as server:
        try:
            address = re.search(r"http://[\d.]+:\d+", server.stdout.readline())[0]
            response = httpx.post(
                url.replace("localhost:8000", address), content=body, trust_env=False
            )
        finally:
            server.terminate()
    answer = response.json(parse_float=Decimal)
    shown = json.loads(ANSWER, parse_float=Decimal)
    assert response.status_code == 200
    assert {field: answer[field] for field in shown} == shown


def test_the_small_client(address, tmp_path):
    assert python(tmp_path, "-c", documented_file(GUIDE, "client.py"), address) == CLIENT_OUTPUT


def test_the_household(address):
    route = f"{address}/manuals/example-household-auto/quote"
    policy = documented_file("reference/service.md", "household.json")
    answer = httpx.post(route, content=policy, trust_env=False).json()
    assert (answer["policy_id"], answer["status"], answer["warnings"]) == ("H-7", "rated", [])
    assert [row["risk"] for row in answer["rows"]] == ["car", "driver", "incident"]
