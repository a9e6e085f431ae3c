import contextlib
import gzip
import json
import signal
import subprocess
import sys

import pytest

from fixdesk.engine.journal import EntryKind, Journal
from fixdesk.errors import InputError
from fixdesk.logs.read.reader import read_log
from tests.logs.samples import ACK, FILL, ORDER, conversation, json_lines, message, run, write

MESSAGES = conversation("> A 554=hush-hush", "< A", ORDER, ACK, FILL + " 58=\x1b[2Jgone 9001=7")
DICTIONARY = b"""<fix><fields><field number="9001" name="Mood" type="INT">
<value enum="7" description="GLAD"/></field></fields></fix>"""


@pytest.fixture
def log(tmp_path):
    return write(tmp_path, [b"connecting with password hush-hush", *MESSAGES])


def test_json_has_a_line_for_each_message(fixdesk, log):
    done = fixdesk("log", log, "--json", "--where", "MsgType=ExecutionReport")
    first, _ = json_lines(done.out)
    assert (first["type"], first["fields"][0], first["problems"]) == ("8", [8, "FIX.4.4"], [])
    assert "1 line (34 bytes) not understood" in done.err


def test_printed_messages_are_named_masked_and_harmless(log, tmp_path):
    done = run("log", log, "--as", "DESK", "--dictionary", write(tmp_path, DICTIONARY, "d.xml"))
    lines = done.stdout.decode().splitlines()
    assert "out  DESK > MART  #1  Logon" in lines[0]
    assert "Password 554=***" in lines[0]
    assert r"Text 58=\x1b[2Jgone | Mood 9001=7 (Glad)" in lines[4]
    assert b"hush" not in done.stdout + done.stderr


def test_an_order_is_followed_through_packed_standard_input(log):
    done = run("log", "-", "--order", "V1", "--json", given=gzip.compress(log.read_bytes()))
    assert [each["type"] for each in json_lines(done.stdout)] == ["D", "8", "8"]


def test_a_summary_interleaves_a_file_for_each_direction(fixdesk, tmp_path):
    incoming = write(tmp_path, [MESSAGES[n] for n in (1, 3, 4)], "in.log")
    outgoing = write(tmp_path, [MESSAGES[n] for n in (0, 2)], "out.log")
    result = json.loads(fixdesk("log", incoming, outgoing, "--summary", "--json").out)
    assert (len(result["orders"]), result["positions"], result["findings"]) == (
        1,
        {"KIWI": "4"},
        [],
    )


def test_a_summary_for_people_never_loads_quickfix_or_textual(tmp_path):
    path = write(tmp_path, MESSAGES[:3])
    command = [sys.executable, "-X", "importtime", "-m", "fixdesk", "log", path, "--summary"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "3 messages, 1 session, 1 order" in done.stdout
    assert "unanswered-order" in done.stdout
    assert "line 3" in done.stdout
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "fixdesk.logs.summary.summarizer" in loaded
    assert not loaded & {"quickfix", "textual"}


def test_an_export_is_masked_and_reads_back_sound(fixdesk, log, tmp_path):
    out = tmp_path / "support.log"
    assert fixdesk("log", log, "--export", out).code == 0
    assert b"hush" not in out.read_bytes()
    assert [each["problems"] for each in json_lines(fixdesk("log", out, "--json").out)] == [[]] * 5


def test_an_export_never_replaces_its_log(fixdesk, log):
    before = log.read_bytes()
    assert fixdesk("log", log, "--export", log).code == 2
    assert log.read_bytes() == before


def test_a_missing_file_stops_everything_with_json_alone(fixdesk, log):
    done = fixdesk("log", log, "absent.log", "--json")
    assert done.code == 2
    assert "absent.log" in json.loads(done.out)["error"]["message"]


def test_follow_prints_what_is_added(tmp_path):
    path = write(tmp_path, [message("35=B¦58=one")])
    command = [sys.executable, "-m", "fixdesk", "log", path, "--follow", "--raw"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process, path.open("ab", 0) as log:
        try:
            assert b"|58=one|" in process.stdout.readline()
            log.write(message("35=B¦58=two") + b"\n")
            assert b"|58=two|" in process.stdout.readline()
        finally:
            process.send_signal(signal.SIGTERM)


def test_a_journal_is_read_by_row_with_what_only_its_write_ahead_log_holds(tmp_path):
    with contextlib.closing(Journal(path := tmp_path / "journal.sqlite")) as journal:
        journal.note("orders", {"note": "remark", "text": "8=FIX.4.4|9=5|35=0|10=000|"})
        for raw in MESSAGES:
            journal.append("orders", EntryKind.IN if b"49=MART" in raw else EntryKind.OUT, raw)
        entries = list(read_log(path))
        with pytest.raises(InputError, match="a journal cannot be packed"):
            list(read_log(write(tmp_path, gzip.compress(path.read_bytes()))))
    rows = [(each.line, each.message.type, each.outgoing) for each in entries]
    assert rows == [
        (2, "A", True),
        (3, "A", False),
        (4, "D", True),
        (5, "8", False),
        (6, "8", False),
    ]
    assert entries[0].message.get(554) == "***"
