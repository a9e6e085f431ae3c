"""`exchange --certify`, taken by a small client on simplefix that shares no code with the desk."""

import json
import re
import signal
import socket
import subprocess

import pytest
import simplefix

from tests.support.command import FIXDESK


class Router:
    def __init__(self, port, target="CQG_Gateway"):
        self._target = target
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=30)
        self._parser, self._number = simplefix.FixParser(), 0
        self.send("A", "98=0 108=30" + " 50=VENDOR 95=11 96=secret-word 141=Y" * (target != "LSE1"))
        self.read("35=A")

    def send(self, message_type, body=""):
        self._number += 1
        message = simplefix.FixMessage()
        header = f"8=FIX.4.2 35={message_type} 49=ROUTER 56={self._target} 34={self._number}"
        message.append_strings(header.split(), header=True)
        message.append_utc_timestamp(52, header=True)
        message.append_strings(body.replace("NOW", "60=20270104-10:00:00").split())
        self._socket.sendall(message.encode())

    def read(self, wanted):
        pairs = [pair.split("=") for pair in wanted.split()]
        while True:
            while (message := self._parser.get_message()) is None:
                chunk = self._socket.recv(65536)
                assert chunk, f"the exchange hung up before {wanted}"
                self._parser.append_buffer(chunk)
            if all(message.get(number) == value.encode() for number, value in pairs):
                return message

    def drop(self):
        """Gives the port, once the exchange has hung up too."""
        with self._socket:
            port = self._socket.getpeername()[1]
            self._socket.shutdown(socket.SHUT_WR)
            while self._socket.recv(65536):
                pass
        return port

    def log_out(self):
        with self._socket:
            self.send("5")
            self.read("35=5")


@pytest.fixture
def exchange(tmp_path):
    started = []

    def start(*arguments, venue="cqg", stdin=subprocess.DEVNULL):
        command = [*FIXDESK, "exchange", venue, "--port=0", f"--report={tmp_path}", "--certify"]
        process = subprocess.Popen(
            [*command, *arguments], stdin=stdin, stdout=subprocess.PIPE, text=True
        )
        started.append(process)
        port = int(re.search(r":(\d+)", process.stdout.readline())[1])
        return process, Router(port, "LSE1" if venue == "sola" else "CQG_Gateway")

    yield start
    for process in started:
        process.kill()
        process.communicate()


def results(folder):
    cases = json.loads((folder / "report.json").read_text())["cases"]
    return {case["id"]: case["result"] for case in cases}


def test_a_program_passes_on_its_own_instrument_without_reading_the_prompts(exchange, tmp_path):
    process, router = exchange("QTS", "ICEBERG-MODIFY", "OCO-MKT-LMT")
    buy = "1=7 55=F.US.ZB 54=1 NOW"
    router.send("D", f"11=q {buy} 38=1 40=3 99=117.5 18=q 20004=100")
    router.read("11=q 39=2")
    router.send("D", f"11=i0 {buy} 38=100 40=2 44=116.25 18=i 210=10")
    report = router.read("11=i0 39=0")
    for number, change in enumerate(("38=100 210=15", "38=90 210=15", "38=95 210=15"), 1):
        order_id = report.get(37).decode()
        router.send("G", f"11=i{number} 41=i{number - 1} 37={order_id} {buy} {change}")
        report = router.read(f"11=i{number} 150=5")
        if number == 2:
            router.read("150=1")
    router.read("39=2")
    legs = f"11=a 67=1 {buy} 38=1 40=1 11=b 67=2 {buy} 38=1 40=2 44=110"
    router.send("E", f"66=L 394=3 51385=1 68=2 73=2 {legs}")
    router.read("11=b 39=4")
    router.log_out()
    out = process.communicate(timeout=30)[0]
    assert process.returncode == 0
    assert "send next, as an order line: amend i0 show 15" in out
    assert "orders: A = a (F.US.ZB), B = b (F.US.ZB)" in out
    assert set(results(tmp_path).values()) == {"pass"}
    assert b"secret-word" not in (tmp_path / "messages.log").read_bytes()
    assert "PRACTICE RUN" in (tmp_path / "report.html").read_text()


def test_a_wrong_order_fails_and_ctrl_c_still_leaves_the_report(exchange, tmp_path):
    process, router = exchange("ICEBERG", "QTS")
    router.send("D", "11=i 1=7 55=F.US.EPH27 54=1 NOW 38=100 40=2 44=6000")
    seen = ""
    while "QTS, step 1" not in seen:
        seen += process.stdout.readline()
    assert "MaxShow (210) was nothing" in seen
    process.send_signal(signal.SIGINT)
    router.read("35=5")
    process.communicate(timeout=30)
    assert (process.returncode, results(tmp_path)) == (1, {"ICEBERG": "fail", "QTS": "not run"})


@pytest.mark.unforked
def test_ctrl_c_just_after_the_last_verdict_loses_nothing(exchange, tmp_path):
    process, router = exchange("QTS")
    router.send("D", "11=q 1=7 55=F.US.ENQH27 54=1 NOW 38=1 40=3 99=21501 18=q 20004=100")
    while " pass " not in process.stdout.readline():
        assert process.poll() is None
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=30)
    assert (process.returncode, results(tmp_path)) == (0, {"QTS": "pass"})


def shows(process, words):
    seen = ""
    while words not in seen:
        line = process.stdout.readline()
        assert line, seen
        seen += line
    return seen


def type_in(process, line):
    print(line, file=process.stdin, flush=True)


ICEBERG = "1=7 55=F.US.EPH27 54=1 NOW 38=100 40=2 44=6000"
QTS = "1=7 55=F.US.ENQH27 54=1 NOW 38=1 40=3 99=21501 18=q 20004=100"


def test_the_console_says_what_was_wrong_and_takes_retry_and_skip(exchange, tmp_path):
    process, router = exchange("ICEBERG", "QTS", stdin=subprocess.PIPE)
    router.send("F", "11=c 41=nobody 1=7 55=F.US.EPH27 54=1 NOW")
    seen = shows(process, "The venue rejected OrderCancelRequest (F) c")
    assert "is not the request awaited in ICEBERG, step 1: that is NewOrderSingle" in seen
    router.send("D", f"11=a {ICEBERG}")
    shows(process, "QTS, step 1")
    router.send("D", f"11=b {ICEBERG} 18=i 210=10")
    shows(process, 'it looks like part of ICEBERG, which "retry" takes again')
    type_in(process, "retyr")
    shows(process, 'Did you mean "retry"?')
    type_in(process, "retry")
    shows(process, "ICEBERG, step 1")
    router.send("D", f"11=d {ICEBERG} 18=i 210=10")
    shows(process, "QTS, step 1")
    type_in(process, "skip no time")
    assert "not run (skipped: no time)" in process.communicate(timeout=30)[0]
    iceberg, qts = json.loads((tmp_path / "report.json").read_text())["cases"]
    assert (iceberg["result"], iceberg["attempts"], qts["attempts"]) == ("pass", 2, 1)


def test_a_program_that_leaves_a_step_out_fails_that_case_alone(exchange, tmp_path):
    process, router = exchange("ICEBERG-MODIFY", "QTS")
    router.send("D", f"11=a {ICEBERG} 18=i 210=10")
    router.send("D", f"11=q {QTS}")
    router.read("11=q 39=2")
    router.log_out()
    out = process.communicate(timeout=30)[0]
    assert results(tmp_path) == {"ICEBERG-MODIFY": "fail", "QTS": "pass"}
    assert "Mandatory cases that stand failed: ICEBERG-MODIFY." in out


def test_a_case_that_the_venue_opens_can_come_first_and_an_unread_feed_is_no_evidence(
    exchange, tmp_path
):
    process, router = exchange("BO-03", "BO-01", "--mandatory", venue="sola")
    router.read("35=AE")
    router.log_out()
    process.communicate(timeout=30)
    (case,) = json.loads((tmp_path / "report.json").read_text())["cases"]
    assert (process.returncode, case["id"], case["result"]) == (0, "BO-03", "pass")
    assert case["unchecked"]


def test_a_program_that_rejects_the_last_message_of_a_case_fails_it(exchange, tmp_path):
    process, router = exchange("BO-03", venue="sola")
    proposal = router.read("35=AE")
    router.send("3", f"45={proposal.get(34).decode()} 372=AE 373=11")
    router.log_out()
    out, _ = process.communicate(timeout=30)
    assert (process.returncode, results(tmp_path)) == (1, {"BO-03": "fail"})
    assert "expected no reject" in out


@pytest.mark.unforked
def test_ctrl_c_just_after_the_last_message_keeps_the_pass(exchange, tmp_path):
    process, router = exchange("FILL")
    router.send("D", "11=m 1=7 55=F.US.EPH27 54=1 NOW 38=1 40=1")
    router.read("39=2")
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=30)
    assert (process.returncode, results(tmp_path)) == (0, {"FILL": "pass"})


def test_a_program_that_returns_without_having_logged_out_fails_at_once(exchange, tmp_path):
    process, router = exchange("PERSIST-FILL")
    router.send("D", "11=a 1=7 55=F.US.EPH27 54=1 NOW 38=1 40=2 44=5000")
    shows(process, "Log out.")
    Router(router.drop())
    out = process.communicate(timeout=30)[0]
    assert "dropped the connection, where it was to send a Logout" in out
    assert (process.returncode, results(tmp_path)) == (1, {"PERSIST-FILL": "fail"})


def test_a_program_that_sends_its_order_twice_fails(exchange, tmp_path):
    process, router = exchange("ICEBERG-MODIFY")
    for name in "ij":
        router.send("D", f"11={name} 1=7 55=F.US.ZB 54=1 NOW 38=100 40=2 44=116.25 18=i 210=10")
    assert "sent twice, as i and j" in process.communicate(timeout=60)[0]
    assert results(tmp_path) == {"ICEBERG-MODIFY": "fail"}
