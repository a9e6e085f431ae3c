import subprocess
import sys

import pytest

from fixdesk.cli.overview import COMMANDS

PROBE = """
import sys
before = set(sys.modules)
from fixdesk.cli.main import main
code = main()
print(*set(sys.modules) - before, file=sys.stderr)
sys.exit(code)
"""
HEAVY = {"asyncio", "jinja2", "keyring", "pydantic", "quickfix", "sqlite3", "textual"}


def imported_by(*arguments):
    command = [sys.executable, "-c", PROBE, *arguments]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_the_overview_imports_only_itself(option):
    own = {"fixdesk", "fixdesk.cli", "fixdesk.cli.main", "fixdesk.cli.overview"}
    assert imported_by(option) - {"os", "os.path"} == own


@pytest.mark.parametrize("name", ["desk", "send", "orders", "certify", "doctor", "exchange"])
def test_a_commands_help_imports_nothing_heavy(name):
    assert imported_by(name, "--help") & HEAVY == set()


def test_tab_imports_nothing_heavy():
    assert imported_by("--completion", "bash", "--line", "fixdesk send fi") & HEAVY == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_in_the_overview_and_shows_its_examples(fixdesk, name):
    assert f"\n  {name} " in fixdesk("--help").out
    run = fixdesk(name, "-h")
    assert (run.code, COMMANDS[name][1] in run.out) == (0, True)
