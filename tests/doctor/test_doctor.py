import socket
from datetime import UTC, datetime, timedelta

import pytest

from fixdesk.desk.storage import location
from fixdesk.engine import probe
from fixdesk.profile.load import load_profile
from tests.engine.tls_venue import TlsVenue, tls_table
from tests.support.command import write_profile
from tests.support.venue import encode, lose


@pytest.fixture(autouse=True)
def short_probe(monkeypatch, request):
    """A venue in clear text never answers the probe, so waiting for it is time lost."""
    if "venue" in request.fixturenames:
        monkeypatch.setattr(probe, "PROBE_SECONDS", 0.05)


@pytest.fixture
def doctor(fixdesk):
    def run(*options):
        done = fixdesk("doctor", "uat", "--json", *options)
        assert done.json["ok"] is (done.code == 0)
        found = [(each["code"], each["message"]) for each in done.json["findings"]]
        return done.code, [code for code, _ in found], " ".join(text for _, text in found)

    return run


def test_a_sound_session_passes_and_leaves_the_numbers_right(fixdesk, venue, doctor):
    write_profile(venue.port)
    assert doctor() == (0, [], "")
    run = fixdesk("doctor", "uat")
    assert "next out 7, next in 7" in run.out and "not checked" not in run.out
    assert [(each.type, each[34]) for each in venue.received] == list(
        zip("A15A15", "123456", strict=True)
    )


def test_a_fill_that_was_missed_is_booked(fixdesk, venue, doctor):
    def logon_after_a_fill(logon):
        venue.send("35=8 11=X 17=E7 150=F 55=XYZ 54=1 32=25 31=10", spoil=lose)
        venue.accept_logon(logon)

    venue.on["A"] = logon_after_a_fill
    write_profile(venue.port)
    assert doctor()[:2] == (0, ["sequence-gap", "reports-booked"])
    assert fixdesk("orders", "uat", "--json").json["positions"] == {"XYZ": "25"}


@pytest.mark.parametrize(
    ("reply", "codes", "words"),
    [
        ("35=5 58=Account locked", ["logon-refused"], "Account locked"),
        ("35=5 58=MsgSeqNum too low, expecting 58", ["sequence-too-low"], "the venue expected 58"),
        ("35=A 49=OTHER", ["comp-id-mismatch"], 'target = "OTHER"'),
        ("35=3 45=1 373=10", ["logon-refused", "clock-skew"], "SendingTime"),
        (encode([(35, "A"), (34, 1)], "FIX.4.2"), ["version-mismatch"], '"fix42"'),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", ["no-logon-reply"], "with HTTP"),
        (b"", ["no-logon-reply"], "closed the connection"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_failed_logon_is_explained_and_not_repeated(venue, doctor, reply, codes, words):
    send = venue.send if isinstance(reply, str) else venue.send_bytes
    venue.on["A"] = lambda _: (send(reply), venue.hang_up())
    write_profile(venue.port)
    code, found, text = doctor()
    assert (code, found) == (3, codes) and words in text
    assert [message.type for message in venue.received] == ["A"]


def test_send_gives_the_doctors_finding(fixdesk, venue):
    venue.on["A"] = lambda _: venue.send("35=5 58=Account locked")
    write_profile(venue.port)
    [finding] = fixdesk("doctor", "uat", "--json").json["findings"]
    assert finding in fixdesk("send", "uat", "ping", "--json").json["findings"]


def test_silence_points_at_a_comment_in_a_comp_id(venue, doctor):
    venue.ignore("A")
    path = write_profile(venue.port)
    path.write_text(path.read_text().replace('"CLIENT"', '"DESK1   # our id"'))
    code, found, text = doctor("--timeout", "0.3")
    assert (code, found) == (3, ["comp-id-mismatch", "no-logon-reply"])
    assert 'sender = "DESK1"' in text


def test_a_venue_that_is_behind_is_not_followed_or_reset(venue, doctor):
    write_profile(venue.port)
    assert doctor()[0] == 0
    venue.next_out = 1
    code, found, text = doctor()
    assert (code, found) == (3, ["sequence-too-low"]) and "expecting 4 but received 1" in text
    assert [logon[141] for logon in venue.of_type("A")] == [None, None]


@pytest.mark.parametrize(
    ("replies", "words"),
    [(["35=A 34=3"], "its Logon has number 3"), (["35=A 141=Y", "35=2 7=1 16=0"], "from 1")],
)
def test_the_side_that_ignored_a_reset_is_named(venue, doctor, replies, words):
    def answer(_logon):
        venue.next_out = 3 if "34=3" in replies[0] else 1
        for reply in replies:
            venue.send(reply)

    venue.on["A"] = answer
    write_profile(venue.port, session="reset_on_logon = true")
    _, found, text = doctor()
    assert found[0] == "reset-ignored" and "the venue did not reset" in text and words in text


def test_a_resend_loop_is_one_finding_and_we_serve_first_and_ask_once(venue, doctor):
    def logon_with_gaps(logon):
        venue.accept_logon(logon)
        venue.send("35=0", spoil=lose)
        venue.send("35=2 7=1 16=0")

    venue.on["A"] = logon_with_gaps
    asking = iter(["35=2 7=1 16=0"] * 2)
    venue.on["2"] = lambda _: [venue.send(each) for each in asking]
    write_profile(venue.port)
    code, found, text = doctor("--timeout", "1.5")
    assert (code, found.count("resend-loop")) == (3, 1) and "asked 3 times for messages 1" in text
    # A request that brings nothing is made again after two seconds.
    assert [message.type for message in venue.of_type("2", "4")][:4] == ["4", "2", "4", "4"]


@pytest.mark.parametrize(
    ("skew", "words"),
    [(timedelta(minutes=5), "(5 min) ahead of ours"), (timedelta(hours=-2), "(2 h) behind ours")],
)
def test_a_skew_has_a_size_and_a_direction(venue, doctor, skew, words):
    venue.on["A"] = lambda _: venue.send(f"35=A 52={datetime.now(UTC) + skew:%Y%m%d-%H:%M:%S}")
    write_profile(venue.port)
    code, found, text = doctor()
    assert (code, found) == (0, ["clock-skew"]) and words in text
    assert ("time zone" in text) is ("h)" in words)


def test_the_logon_interval_and_the_lock_are_respected(venue, doctor):
    write_profile(venue.port, session="min_logon_interval = 3600")
    assert doctor("--no-logon") == (0, [], "") and not venue.received
    assert doctor()[0] == 0
    assert doctor()[:2] == (3, ["logon-interval"])
    _, lock = location.claim(load_profile("uat"))
    code, _, text = doctor()
    lock.release()
    assert (code, len(venue.of_type("A"))) == (2, 1) and "already in use" in text


def test_a_bad_profile_is_2(fixdesk, doctor):
    assert "profile new" in fixdesk("doctor", "cqg").err
    write_profile(session="sendr = 1")
    code, _, text = doctor()
    assert code == 2 and 'Did you mean "sender"' in text


@pytest.mark.parametrize("options", [(), ("--no-logon",)])
def test_a_closed_port(venue, doctor, options):
    venue.stop_listening()
    write_profile(venue.port)
    code, found, text = doctor(*options)
    assert (code, found) == (3, ["connection-refused"]) and f"127.0.0.1:{venue.port}" in text


@pytest.mark.parametrize(
    ("call", "error", "finding"),
    [
        ("getaddrinfo", socket.gaierror, "name-not-found"),
        ("create_connection", TimeoutError, "connection-timeout"),
    ],
)
def test_a_host_that_cannot_be_reached(doctor, monkeypatch, call, error, finding):
    def fail(*_, **__):
        raise error

    write_profile()
    monkeypatch.setattr(socket, call, fail)
    assert doctor("--no-logon")[:2] == (3, [finding])


@pytest.mark.parametrize(("options", "logons"), [((), 1), (("--no-logon",), 0)])
def test_clear_text_at_a_tls_port(doctor, options, logons):
    with TlsVenue() as secure:
        write_profile(secure.port)
        assert doctor(*options)[:2] == (3, ["tls-expected"])
    assert secure.wire.count(b"35=A") == logons


def test_tls_at_a_clear_port_sends_no_logon(venue, doctor):
    write_profile(venue.port, tables=tls_table())
    assert doctor("--timeout", "0.3")[:2] == (3, ["tls-not-offered"])
    # If it hangs up in time, a second handshake offers every cipher.
    assert (venue.connections in (1, 2), venue.received) == (True, [])


def test_a_reject_for_a_repeated_tag_points_at_the_dictionary(venue, doctor):
    venue.on["A"] = lambda logon: (venue.accept_logon(logon), venue.send("35=3 45=1 373=13"))
    write_profile(venue.port)
    code, found, text = doctor()
    assert (code, found) == (0, ["session-reject"]) and "dictionary" in text
