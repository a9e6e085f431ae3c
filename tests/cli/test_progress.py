import json
import signal
import subprocess
import sys

from tests.cli.terminal import on_a_terminal
from tests.support.command import FIXDESK, run_fixdesk, write_profile

ERASE = "\r\x1b[2K"
LONGER_THAN_THE_QUIET_SECOND = "wait 1500ms"


def test_a_terminal_says_what_is_awaited_and_json_stays_alone(venue):
    venue.ignore("A")
    write_profile(venue.port)
    command = (*FIXDESK, "send", "uat", "wait 1h", "--json", "--timeout=90")
    with on_a_terminal(*command, stdout=subprocess.PIPE) as terminal:
        terminal.expect(rf"\[\d+:\d\d\] waiting for 127.0.0.1:{venue.port} to answer the Logon")
        venue.accept_logon(venue.expect("A"))
        terminal.expect(r"\[\d+:\d\d\] line 1 of 1: wait 1h")
        terminal.process.send_signal(signal.SIGINT)
        after_the_line = terminal.rest().rpartition(ERASE)[2]
        assert json.load(terminal.process.stdout)["error"]["code"] == "interrupted"
    assert after_the_line.startswith("error: interrupted")


def test_a_narrow_line_keeps_markup_as_text_and_ends_between_words():
    program = (
        "import threading; from fixdesk.cli.progress import progress\n"
        "with progress(lambda: '[red]:smile: buy 1234567890'): threading.Event().wait()"
    )
    with on_a_terminal(sys.executable, "-c", program, env={"COLUMNS": "30"}) as terminal:
        assert terminal.expect(r"\d\d\] (.*?)\x1b")[1] == "[red]:smile: buy …"


def test_judging_a_log_counts_its_messages():
    command = (*FIXDESK, "certify", "cqg", "--from-log", "-")
    with on_a_terminal(*command, stdin=subprocess.PIPE) as terminal:
        assert terminal.expect(r"\] judging .*: 0 messages read")


def test_a_pipe_and_a_dumb_terminal_get_no_progress(venue):
    write_profile(venue.port)
    run = run_fixdesk("send", "uat", LONGER_THAN_THE_QUIET_SECOND, env={"TERM": "xterm"})
    assert (run.code, run.err, "\x1b" in run.out) == (0, "", False)
    command = (*FIXDESK, "send", "uat", LONGER_THAN_THE_QUIET_SECOND)
    with on_a_terminal(*command, env={"TERM": "dumb"}) as terminal:
        assert terminal.rest().replace("\r\n", "\n") == run.out


def test_ctrl_c_while_a_log_is_summarized_leaves_one_json_object():
    command = (*FIXDESK, "log", "-", "--summary", "--json")
    with on_a_terminal(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as terminal:
        terminal.expect(r"\] Read 0 messages")
        terminal.process.send_signal(signal.SIGINT)
        assert json.load(terminal.process.stdout)["error"]["code"] == "interrupted"
        assert terminal.process.wait() == 130
