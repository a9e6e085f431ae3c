"""What a venue writes stays text, and what fixdesk writes stays private."""

import csv
import io
import os
from xml.etree import ElementTree

import pytest

from tests.support.command import write_profile

STEERING = "\x1b]0;title\x07\x9b2J\u202e"
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1+1", "-1+1"]


def is_harmless(text):
    return not set(text) & set("\x1b\x07\x9b\u202e\r")


def test_no_symbol_id_or_text_steers_a_terminal_or_a_spreadsheet(fixdesk, venue):
    def greet(logon):
        venue.accept_logon(logon)
        for number, text in enumerate([*FORMULAS, STEERING]):
            named = [(tag, text) for tag in (11, 37, 55, 58)]
            trade = [(17, f"{text}{number}"), (150, "F"), (54, 2), (32, 5), (31, -3)]
            venue.send([(35, "8"), *named, *trade])

    venue.on["A"] = greet
    write_profile(venue.port)
    runs = [
        fixdesk("send", "uat", "ping", "show 9"),
        fixdesk("orders", "uat"),
        fixdesk("orders", "uat", "--json"),
        fixdesk("orders", "uat", "--csv"),
    ]
    assert all(run.code == 0 and is_harmless(run.out + run.err) for run in runs)
    assert r"\x1b]0;title" in runs[1].out
    assert runs[2].json["orders"][-1]["symbol"] == STEERING
    rows = list(csv.DictReader(io.StringIO(runs[3].out)))
    assert len(rows) == len(FORMULAS) + 1
    for row in rows:
        assert row["avg_price"] == "-3"
        for column in ("cl_ord_id", "order_id", "symbol", "text"):
            assert not row[column].lstrip().startswith(tuple("=+-@"))


@pytest.fixture
def open_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def test_a_symbol_stays_text_in_reports_and_the_data_folder_is_private(
    fixdesk, home, tmp_path, open_umask
):
    symbol = "F.US.<img/src=x>&[b]]]>"
    market = [f"--set=FUTURES3{key}" for key in (f"={symbol}", ".bid=49", ".ask=50", ".tick=1")]
    arguments = ["cqg", "QTS", "--practice", "--auto", "--report", tmp_path / "out", *market]
    fixdesk("certify", *arguments)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;img/src=x&gt;" in page and "<img/" not in page
    assert ElementTree.parse(tmp_path / "out" / "junit.xml").find(".//testcase") is not None

    assert fixdesk("send", "cqg", "--practice", "instrument F.US.X tick 1").code == 0
    written = [home, *home.rglob("*")]
    assert {".sqlite", ".jsonl", ".toml"} <= {path.suffix for path in written}
    assert [path for path in written if path.stat().st_mode & 0o077] == []
