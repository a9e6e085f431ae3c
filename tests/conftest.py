import asyncio
import compileall
import gc
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fixdesk.cli.main import main
from fixdesk.desk.storage import store
from tests.support import bundled, forking
from tests.support.command import Run
from tests.support.venue import ScriptedVenue

# A slow or busy machine must not fail a test.
settings.register_profile("untimed", deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("untimed")
# At its usual pace, the collector would walk all that is imported again and again.
gc.set_threshold(400_000)
store._GC_THRESHOLDS = gc.get_threshold()
bundled.read_once()


def pytest_configure(config):
    config.addinivalue_line("markers", "unforked: child processes start as they do for a user")
    # Where Python may not save bytecode, each child process would compile fixdesk anew.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(sys.modules["fixdesk"].__file__).parent, quiet=2)


@pytest.fixture(autouse=True, scope="session")
def fork_server():
    """Before any test has changed the environment or a limit."""
    forking.start_server()


@pytest.fixture(autouse=True)
def forked_children(request, monkeypatch):
    if not request.node.get_closest_marker("unforked"):
        monkeypatch.setattr(asyncio, "create_subprocess_exec", forking.create_subprocess_exec)
        monkeypatch.setattr(subprocess, "Popen", forking.Popen)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test reads or writes the user's own profiles, journals or keyring."""
    folder = tmp_path / "fixdesk-home"
    monkeypatch.setenv("FIXDESK_HOME", str(folder))
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.null.Keyring")
    return folder


@pytest.fixture
def venue():
    with ScriptedVenue() as scripted:
        yield scripted


@pytest.fixture
def fixdesk(monkeypatch, capsys):
    """Like `run_fixdesk`, but in the test's own process, which saves a start-up."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fixdesk", *map(str, arguments)])
        return Run(main(), *capsys.readouterr())

    return run
