"""Writing a profile, and running the `fixdesk` command as a user would."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

FIXDESK = (sys.executable, "-m", "fixdesk")


def profile_text(port=1, venue="fix44", *, top="", session="", tables=""):
    """For a venue on 127.0.0.1. The three texts are more TOML for each part of the file."""
    target = "CQG_Gateway" if venue == "cqg" else "VENUE"
    return (
        f'venue = "{venue}"\n{top}\n'
        f'[session]\nhost = "127.0.0.1"\nport = {port}\nsender = "CLIENT"\ntarget = "{target}"\n'
        f"{session}\n{tables}\n"
    )


def write_profile(port=1, venue="fix44", *, name="uat", **parts):
    path = Path(os.environ["FIXDESK_HOME"]) / "profiles" / f"{name}.toml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(profile_text(port, venue, **parts))
    return path


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run_fixdesk(*arguments, stdin="", env=None):
    """In a process of its own. No run may end in a traceback."""
    done = subprocess.run(
        [*FIXDESK, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=100,
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return Run(done.returncode, done.stdout, done.stderr)
