"""The Makefile and the install script, run in a copy of the project with no network."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
VERSION = sysconfig.get_python_version()
REAL_PYTHON = shlex.quote(str(Path(sys.executable).resolve()))

# Stands in for `python -m venv` and `python -m pip`, and is the real Python otherwise.
OFFLINE_PYTHON = f"""
case "$1 $2 $3" in
    "-m venv "*) mkdir -p .venv/bin && cp "$0" .venv/bin/python ;;
    "-m pip --version") ;;
    "-m pip install")
        echo "pip: $* CFLAGS=$CFLAGS; CXXFLAGS=$CXXFLAGS;"
        printf '#!/bin/sh\\necho "fixdesk $*"\\n' > .venv/bin/fixdesk
        chmod +x .venv/bin/fixdesk
        exit "${{PIP_STATUS:-0}}" ;;
    *) exec {REAL_PYTHON} -S "$@" ;;
esac
"""


class Machine:
    """A copy of the project, and a PATH that holds only what a test puts there."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.project = folder / "my checkout"
        self.bin = folder / "my tools"
        self.bin.mkdir()
        for name in ("Makefile", "pyproject.toml", "scripts/install.sh"):
            (self.project / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, self.project / name)
        for name in ("chmod", "cp", "dirname", "make", "mkdir", "sed", "sh", "touch"):
            (self.bin / name).symlink_to(shutil.which(name))
        self.add("uname", "echo Linux")
        self.add("id", "echo 1000")
        self.add("apt-get")
        self.add("compiler")
        self.add("python3", OFFLINE_PYTHON)

    def add(self, name: str, script: str = "") -> Path:
        tool = self.bin / name
        tool.write_text(f"#!/bin/sh\n{script}\n")
        tool.chmod(0o755)
        return tool

    def add_old_python(self, name: str) -> Path:
        pretend = "import sys; sys.version_info = (3, 9, 2); exec(sys.argv[1])"
        return self.add(name, f'exec {REAL_PYTHON} -c "{pretend}" "$2"')

    def strip_python(self, *, module: str = "") -> None:
        """Make python3 an installation with no headers, and without the given module."""
        home = self.folder / "python"
        stdlib = Path(sysconfig.get_path("stdlib"))
        copy = home / sys.platlibdir / stdlib.name
        copy.mkdir(parents=True)
        for entry in stdlib.iterdir():
            if entry.name != module:
                (copy / entry.name).symlink_to(entry)
        self.add("python3", f'PYTHONHOME={shlex.quote(str(home))} exec {REAL_PYTHON} -S "$@"')

    def make(self, *arguments: str, **variables: str) -> subprocess.CompletedProcess[str]:
        libraries = {name: value for name, value in os.environ.items() if name.startswith("LD_")}
        return subprocess.run(
            ["make", *arguments],
            cwd=self.project,
            env={"PATH": str(self.bin), "CXX": "compiler", **libraries, **variables},
            capture_output=True,
            text=True,
        )

    def refusal(self, *arguments: str, **variables: str) -> str:
        result = self.make("install", *arguments, **variables)
        assert result.returncode != 0
        assert not (self.project / ".venv").exists()
        return result.stderr


@pytest.fixture
def machine(tmp_path: Path) -> Machine:
    return Machine(tmp_path)


@pytest.mark.parametrize(
    ("manager", "compiler", "headers"),
    [
        ("apt-get", "sudo apt-get install g++", f"sudo apt-get install python{VERSION}-dev"),
        ("dnf", "sudo dnf install gcc-c++", f"sudo dnf install python{VERSION}-devel"),
        ("apk", "sudo apk add g++", "sudo apk add python3 python3-dev"),
        ("pacman", "sudo pacman -S gcc", "sudo pacman -S python"),
    ],
)
def test_a_missing_compiler_and_header_are_named_together(machine, manager, compiler, headers):
    (machine.bin / "apt-get").rename(machine.bin / manager)
    machine.strip_python()
    message = machine.refusal(CXX="no-such-compiler")
    assert "needs a C++17 compiler, and no-such-compiler is missing" in message
    assert "needs Python.h" in message
    assert f"    {compiler}\n" in message
    assert f"    {headers}\n" in message


def test_macos_is_told_to_install_the_command_line_tools(machine):
    machine.add("uname", "echo Darwin")
    assert "    xcode-select --install\n" in machine.refusal(CXX="no-such-compiler")


def test_an_unknown_system_still_learns_what_is_missing(machine):
    (machine.bin / "apt-get").unlink()
    message = machine.refusal(CXX="no-such-compiler")
    assert "C++17 compiler" in message
    assert "your system's package manager" in message


def test_root_is_not_told_to_use_sudo(machine):
    machine.add("id", "echo 0")
    assert "    apt-get install g++\n" in machine.refusal(CXX="no-such-compiler")


def test_a_compiler_that_refuses_cpp17_is_named(machine):
    machine.add("compiler", 'case "$*" in *-std=c++17*) exit 1 ;; esac')
    assert "compiler is missing or too old" in machine.refusal()


def test_a_missing_ensurepip_is_named(machine):
    machine.strip_python(module="ensurepip")
    message = machine.refusal()
    assert "lacks the venv or ensurepip module" in message
    assert f"apt-get install python{VERSION}-venv\n" in message


def test_a_missing_python_is_named(machine):
    (machine.bin / "python3").unlink()
    message = machine.refusal()
    assert "python3 was not found" in message
    assert "apt-get install python3 python3-dev python3-venv\n" in message


def test_an_old_python_named_by_the_user_is_refused(machine):
    old = machine.add_old_python("old python")
    message = machine.refusal(f"PYTHON={old}")
    assert f"needs Python 3.11 or later, and {old} is 3.9." in message
    assert "apt-get install python3.11 " in message


def test_a_newer_python_is_found_beside_an_old_default(machine):
    machine.add_old_python("python3")
    machine.add("python3.12", OFFLINE_PYTHON)
    result = machine.make("install")
    assert result.returncode == 0
    assert "Creating .venv with python3.12" in result.stdout


def test_run_warns_of_the_build_then_installs_then_opens_the_practice_desk(machine):
    output = machine.make("run").stdout
    assert output.index("minutes") < output.index("pip:") < output.index("fixdesk cqg --practice")
    assert "--editable . " in output


@pytest.mark.parametrize(
    ("variables", "flags"),
    [
        ({}, "CFLAGS=-O0 -g0; CXXFLAGS=-O0 -g0;"),
        ({"CFLAGS": "-O2"}, "CFLAGS=-O2; CXXFLAGS=-O2;"),
        ({"CXXFLAGS": "-O2"}, "CFLAGS=-O2; CXXFLAGS=-O2;"),
        ({"CFLAGS": "-O1", "CXXFLAGS": "-O2"}, "CFLAGS=-O1; CXXFLAGS=-O2;"),
    ],
)
def test_the_build_is_unoptimised_unless_the_user_sets_flags(machine, variables, flags):
    assert flags in machine.make("install", **variables).stdout


def test_an_install_is_repeated_only_when_something_changed(machine):
    assert "pip:" in machine.make("install").stdout
    assert "pip:" not in machine.make("install").stdout

    (machine.project / ".venv/bin/fixdesk").unlink()
    assert "pip:" in machine.make("install").stdout

    later = (machine.project / ".venv/.installed").stat().st_mtime + 1
    os.utime(machine.project / "pyproject.toml", (later, later))
    assert "pip:" in machine.make("install").stdout


def test_an_unfinished_install_is_tried_again(machine):
    assert machine.make("install", PIP_STATUS="1").returncode != 0
    again = machine.make("install")
    assert again.returncode == 0
    assert "pip:" in again.stdout


def test_a_venv_whose_python_is_gone_is_made_again(machine):
    machine.make("install")
    (machine.project / ".venv/bin/python").unlink()
    assert "Creating .venv" in machine.make("install").stdout


def test_the_peer_is_installed_only_where_there_is_npm(machine):
    (machine.project / "tests/clients").mkdir(parents=True)
    (machine.project / "tests/clients/requirements.txt").touch()
    (machine.project / "tests/interop").mkdir()
    (machine.project / "tests/interop/package.json").touch()
    plan = machine.make("--dry-run", "test").stdout
    assert "install.sh dev" in plan
    assert "--requirement tests/clients/requirements.txt" in plan
    assert "npm" not in plan

    machine.add("npm")
    assert "npm install --ignore-scripts" in machine.make("--dry-run", "test").stdout
