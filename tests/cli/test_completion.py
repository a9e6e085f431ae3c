"""Tab, pressed in real shells."""

import os
import shlex
import shutil
import subprocess

import pytest

from tests.cli.terminal import on_a_terminal
from tests.support.command import FIXDESK, run_fixdesk, write_profile

# What is typed before Tab, and the last word after it.
COMPLETIONS = {
    "cert": "certify",
    "ua": "uat",
    "cqg --pr": "--practice",
    "send u": "uat",
    "send x": "x $(y)",
    "send my": "my desk",
    "certify uat ICEBERG-": "ICEBERG-MODIFY",
    "certify sola --without TRD-05 II": "IIT-01",
    "certify --set A=B cqg QT": "QTS",
    "certify cqg --from-l": "--from-log",
    "certify cqg --from-log rou": "router.log",
    "exchange cqg --fault=gar": "--fault=garble",
    "profile ch": "check",
}
INTERACTIVE = {"bash": ("--norc", "--noprofile", "-i"), "zsh": ("-f", "-i", "-o", "emacs")}


@pytest.fixture(autouse=True)
def _a_users_folder(tmp_path, monkeypatch):
    write_profile(venue="cqg")
    write_profile(name="my desk")
    write_profile(name="x $(y)")
    (tmp_path / "router.log").touch()
    (program := tmp_path / "bin" / "fixdesk").parent.mkdir()
    program.write_text(f'#!/bin/sh\nexec {shlex.join(FIXDESK)} "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(program.parent), prepend=os.pathsep)
    for name in ("HOME", "ZDOTDIR", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("INPUTRC", os.devnull)
    monkeypatch.chdir(tmp_path)


def installed(shell):
    return shutil.which(shell) or pytest.skip(f"{shell} is not installed")


@pytest.mark.parametrize("shell", INTERACTIVE)
def test_tab_finishes_the_word(shell):
    found = {}
    with on_a_terminal(installed(shell), *INTERACTIVE[shell]) as terminal:
        terminal.type("""PS1='ready''> '; last() { shift $(($# - 1)); echo "<<$1>>"; }\n""")
        terminal.expect("ready> ")
        if shell == "zsh":
            # Where others may write to its function folders, compinit would stop to ask.
            terminal.type("autoload -Uz compinit; compinit -iD; last done\n")
            terminal.expect("(?s)<<done>>.*ready> ")
        terminal.type(f'eval "$(fixdesk --completion {shell})"; last loaded\n')
        terminal.expect("(?s)<<loaded>>.*ready> ")
        for typed in COMPLETIONS:
            terminal.type(f"fixdesk {typed}\t\x01last \n")
            found[typed] = terminal.expect("(?s)<<(.*?)>>.*ready> ")[1]
    assert found == COMPLETIONS


def test_fish_offers_the_word():
    asking = (f"complete -C 'fixdesk {typed}'" for typed in COMPLETIONS)
    script = "; ".join(["fixdesk --completion fish | source", *asking])
    offers = subprocess.check_output([installed("fish"), "--no-config", "-c", script], text=True)
    assert [line.partition("\t")[0] for line in offers.splitlines()] == [*COMPLETIONS.values()]


@pytest.mark.parametrize("line", ["fixdesk certify broken Q", 'fixdesk certify "no such" Q'])
def test_a_broken_profile_offers_nothing(line):
    write_profile(name="broken").write_bytes(b"venue = \xff[")
    asking = {"_FIXDESK_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": "3"}
    run = run_fixdesk(env=asking)
    assert (run.code, run.out.strip(), run.err) == (0, "", "")
