import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])


@pytest.fixture(scope="session")
def program():
    """The command that the wheel has installed."""
    return str(Path(sys.executable).with_name("xq-rpda"))


@pytest.fixture(scope="session")
def records(program):
    """Runs the command, and gives its JSON."""

    def run(*arguments):
        command = [program, *map(str, arguments), "--format", "json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run


@pytest.fixture
def interruptible():
    """A job in the background inherits a Ctrl-C that is ignored."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)
