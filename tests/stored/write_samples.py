"""Writes the journal and run samples of a new format: `python -m tests.stored.write_samples DIR`.

DIR holds profile.toml and case.toml already. Samples of earlier formats are never written again.
"""

import contextlib
import os
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

from tests.support.command import run_fixdesk
from tests.support.venue import ScriptedVenue

MARKET = ["--set=INST=XYZ", "--set=INST.bid=100", "--set=INST.ask=101"]


def install(samples, home, port=9878):
    profile = (samples / "profile.toml").read_text("utf-8").replace("9878", str(port))
    case = (samples / "case.toml").read_text("utf-8")
    for name, text in {"profiles/kept.toml": profile, "venues/fix44/cases/kept.toml": case}.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text, "utf-8")


def _trade(venue):
    def fill_in_part(order):
        venue.acknowledge(order)
        venue.report(order, "150=F 39=1 32=4 31=100.25 14=4 151=6 58=Café")
        venue.send("35=B 148=News", spoil=lambda raw: raw.replace(b"News", b"Nevs"))

    venue.on["D"] = fill_in_part
    venue.on["G"] = lambda amend: venue.report(amend, "150=5 39=1 14=4 151=8")
    lines = ["buy 10 XYZ @ 100.25 gtc as A", "ping", "amend A qty 12", "cancel A"]
    assert run_fixdesk("send", "kept", *lines).code == 0
    venue.ignore("D")
    assert run_fixdesk("send", "kept", "sell 3 XYZ @ 101 as B", "--timeout=2").code == 4
    assert run_fixdesk("send", "kept", 'resolve B canceled "by phone"', "halt").code == 0


def main(samples):
    with tempfile.TemporaryDirectory() as folder, ScriptedVenue() as venue:
        os.environ |= {"FIXDESK_HOME": folder, "VENUE_PASSWORD": "hunter22"}
        install(samples, home := Path(folder), venue.port)
        assert run_fixdesk("certify", "kept", "KEPT", "--auto", *MARKET).code == 0
        shutil.copyfile(*home.glob("data/*/certification/*.jsonl"), samples / "run.jsonl")
        _trade(venue)
        (journal,) = home.glob("data/*/journal.sqlite")
        with contextlib.closing(sqlite3.connect(journal)) as database:
            database.execute("VACUUM INTO ?", [str(samples / "journal.sqlite")])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
