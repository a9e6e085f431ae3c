"""What the tap makes of a session: its findings, orders, log and printed lines."""

import socket
import stat
from pathlib import Path

import pytest

from tests.support.tap import Program, codes, order, tap_command, tapping, until
from tests.support.venue import lose

PASSWORD = "hunter2-xyzzy"


async def test_findings_come_as_they_arise_and_orders_outlast_a_connection(venue):
    venue.on["D"] = lambda request: venue.report(request, "150=0 39=0 14=0 151=5 6=0")
    async with tapping(venue.port) as tap:
        with Program(tap.address.port) as program:
            program.log_on()
            program.ask(order("A"), "39=0")
            await until(tap, lambda: len(tap.heard) == 4)
            assert [each.text for each in tap.findings.values()] == []
            venue.send("35=0", spoil=lose)
            venue.report(venue.expect("D"), "150=F 39=1 32=2 31=99 14=2 151=3 6=99")
            venue.send("35=3 45=2 371=44 373=5")
            venue.send("35=0", spoil=lambda raw: raw.replace(b"35=0", b"35=1"))
            program.read("35=1")
            program.ask("35=D 11=B 55=XYZ 54=Q 38=1 40=1", "11=B")
            await until(tap, lambda: "invalid-message" in codes(tap))
            assert {"sequence-gap", "session-reject", "garbled-message"} < set(codes(tap))
        await until(tap, lambda: "connection-lost" in codes(tap))
        with Program(tap.address.port) as again:
            again.next_out = program.next_out
            again.log_on()
            venue.report(venue.expect("D"), "150=F 39=2 32=3 31=99 14=5 151=0 6=99")
            await until(tap, lambda: tap.heard[-1].message.get(14) == "5")
    (session,) = tap.sessions.values()
    assert (session.blotter.orders[0].status, len(session.blotter.orders)) == ("filled", 2)
    assert session.blotter.positions()["XYZ"].quantity == 5


def test_with_no_terminal_it_prints_and_logs_with_secrets_masked(venue, fixdesk, tmp_path):
    log = tmp_path / "tap.log"
    with tap_command(venue.port, "--log", log) as tap, Program(tap.port) as program:
        program.log_on(f"553=me 554={PASSWORD}")
        program.ask(order("A"), "39=0")
        venue.send(f"35=5 58={PASSWORD}_has_expired\x1b[2J")
        program.read("35=5")
        program.socket.sendall(b"8=FIX.4.4\x019=70\x0135=A\x01554=another-sec")
        program.socket.shutdown(socket.SHUT_WR)
        assert program.socket.recv(1) == b""
    assert venue.expect("A")[554] == PASSWORD
    assert tap.returncode == 0
    assert "ROUTER > VENUE  #2  NewOrderSingle" in tap.out and "finding logout" in tap.out
    assert "\x1b" not in tap.out
    for text in (tap.out + tap.err, log.read_text()):
        assert PASSWORD not in text and "another-sec" not in text
    assert stat.S_IMODE(log.stat().st_mode) == 0o600
    summary = fixdesk("log", log, "--summary", "--json").json
    assert (summary["messages"], summary["orders"][0]["cl_ord_id"]) == (6, "A")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.unforked
def test_a_full_disk_and_an_unread_pipe_stop_no_order(venue):
    with tap_command(venue.port, "--log", "/dev/full") as tap, Program(tap.port) as program:
        program.log_on()
        for number in range(300):
            program.ask(order(number), f"11={number}")
    assert "lacks 602 messages: No space left on device" in tap.err
    assert tap.out.count("ExecutionReport  ") == 300


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--listen 0 --to nowhere", "fix.example.com:9878"),
        ("--listen 70000 --to 127.0.0.1:1", "0.0.0.0:9878"),
        ("--listen {taken} --to 127.0.0.1:1", "Stop what has that port"),
        ("--listen 0 --to 127.0.0.1:1 --ca-file x", "need --tls"),
        ("--listen 0 --to 127.0.0.1:1 --tls --ca-file x", "--ca-file x cannot be read"),
        ("--listen 0 --to 127.0.0.1:1 --log .", "cannot write it"),
        ("--listen 0 --to 127.0.0.1:1 QTS", "need --certify"),
        ("--listen 0 --to 127.0.0.1:1 --certify cqg QST", 'no case "QST"'),
    ],
)
def test_bad_usage_is_refused_with_its_fix(fixdesk, venue, arguments, words):
    run = fixdesk("tap", *arguments.format(taken=venue.port).split())
    assert run.code == 2
    assert words in run.err


def test_a_tap_that_would_pass_to_itself_is_refused(fixdesk):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    run = fixdesk("tap", "--listen", port, "--to", f"localhost:{port}")
    assert (run.code, "the tap's own port" in run.err) == (2, True)
