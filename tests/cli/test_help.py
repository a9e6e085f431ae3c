import subprocess
import sys

import pytest

from fixdesk.cli import main
from tests.support.command import write_profile

PROBE = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from fixdesk.cli.main import main
sys.exit(main())
"""
HEAVY = {"asyncio", "jinja2", "keyring", "pydantic", "quickfix", "sqlite3", "textual"}


def probed(*arguments):
    """What it printed, and which heavy modules it imported."""
    command = [sys.executable, "-c", PROBE, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, HEAVY & set(done.stderr.split())


def test_help_loads_every_command_and_nothing_heavy():
    out, heavy = probed("--help")
    assert heavy == set()
    assert [name for name in main.fixdesk.commands if f"\n  {name} " not in out] == []


def test_tab_imports_nothing_heavy(monkeypatch):
    monkeypatch.setenv("_FIXDESK_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", "fixdesk send fix44")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert probed() == ("plain,fix44\n", set())


@pytest.mark.parametrize("name", main.fixdesk.commands)
def test_each_command_shows_its_examples(fixdesk, name):
    run = fixdesk(name, "-h")
    assert (run.code, "Examples:\n    fixdesk " in run.out) == (0, True)


@pytest.mark.parametrize(
    "arguments",
    [(), ("uat",), ("cqg", "--practice"), ("--practice", "cqg"), ("desk", "uat"), ("uat.toml",)],
)
def test_the_desk_is_the_default_command(fixdesk, monkeypatch, arguments):
    monkeypatch.chdir(write_profile().parent)
    run = fixdesk(*arguments)
    assert (run.code, "the screen needs a terminal" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [(["sned", "uat", "ping"], "send"), (["uatt"], "uat"), (["send", "uatt", "ping"], "uat")],
)
def test_a_mistyped_command_or_profile_gets_its_nearest_spelling(fixdesk, arguments, meant):
    write_profile()
    run = fixdesk(*arguments, "--json")
    assert (run.code, run.json["error"]["code"]) == (2, "bad-input")
    assert f'Did you mean "{meant}"?' in run.err
