"""Runs commands for the benchmarks that time a whole process, from its start to its exit.

A fixture in `conftest.py` sets the environment so that `RATER` runs the same source as the tests.
"""

import os
import subprocess
import sys

RATER = [sys.executable, "-m", "rater"]

# Runs the command in its arguments, and prints that command's peak resident memory.
_PEAK_MEMORY_SCRIPT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_MAXRSS_UNITS_IN_A_MIB = 2**20 if sys.platform == "darwin" else 2**10


def run(*command, **environment):
    """Run a command that must succeed, with extra environment variables, and capture its output."""
    return subprocess.run(
        [str(part) for part in command],
        env=os.environ | environment,
        check=True,
        capture_output=True,
        text=True,
    )


def run_for_peak_mib(*command):
    """Run a command, and return its peak resident memory in MiB.

    A small parent starts the command, because a child's peak begins at its parent's size.
    """
    parent = run(sys.executable, "-c", _PEAK_MEMORY_SCRIPT, *command)
    return int(parent.stdout) / _MAXRSS_UNITS_IN_A_MIB
