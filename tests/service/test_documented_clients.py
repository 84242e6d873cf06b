"""Runs the clients in docs/service.md against a live service, as their reader would."""

import os
import subprocess
import sys

import httpx
import pytest
from served_marina import documented_file, serving

from rater.service import app


@pytest.fixture(scope="module")
def address():
    with serving(app("ar-personal-auto", "example-household-auto@2009-07")) as port:
        yield f"http://127.0.0.1:{port}"


def python(folder, *arguments):
    """Run Python in a folder, and return what it prints."""
    environment = os.environ | {"no_proxy": "127.0.0.1"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def test_the_small_client(address, tmp_path):
    assert python(tmp_path, "-c", documented_file("client.py"), address) == documented_file(
        "client.out"
    )


def test_the_household(address):
    route = f"{address}/manuals/example-household-auto/quote"
    policy = documented_file("household.json")
    answer = httpx.post(route, content=policy, trust_env=False).json()
    assert (answer["policy_id"], answer["status"], answer["warnings"]) == ("H-7", "rated", [])
    assert [row["risk"] for row in answer["rows"]] == ["car", "driver", "incident"]
