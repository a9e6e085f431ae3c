import ssl

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from fixdesk.engine import supervisor
from fixdesk.errors import LinkError
from tests.engine.tls_venue import AUTHORITY, LONG_AGO, TlsVenue, server_context, tls_table
from tests.support.command import write_profile
from tests.support.desk import trading_at

TLS_1_2 = ssl.TLSVersion.TLSv1_2
FILL = "35=8 11=X 150=F 55=XYZ 54=1 32=1 31=10"


async def test_a_session_trades_and_reconnects_with_nothing_in_clear(monkeypatch, tmp_path):
    monkeypatch.setattr(supervisor, "FIRST_RETRY_SECONDS", 0.02)
    monkeypatch.setenv("VENUE_PASSWORD", "hunter2")
    monkeypatch.setenv("SSLKEYLOGFILE", str(tmp_path / "keys"))
    table = tls_table('server_name = "fix.example"', client_of=AUTHORITY)
    with TlsVenue(server_context("fix.example", wants_client=True)) as venue:
        venue.on["D"] = venue.fill
        async with trading_at(venue, session='password_env = "VENUE_PASSWORD"', tables=table) as us:
            venue.hang_up()
            await us.until_logged_on(2)
            await us.do("buy 5 XYZ @ 10 as A", "wait A filled")
            assert us.desk.link.encryption == "TLSv1.3"
        assert us.desk.link.encryption == ""
    assert venue.expect("A")[554] == "hunter2" and venue.of_type("5")
    assert b"8=FIX" not in venue.wire and not (tmp_path / "keys").exists()


async def test_half_a_record_blocks_nothing_and_a_burst_arrives_whole():
    with TlsVenue() as venue:
        venue.ignore("1")
        async with trading_at(venue, tables=tls_table()) as trader:
            records = venue.sealed(f"{FILL} 17=BIG 58={'x' * 100_000}")
            records += b"".join(venue.sealed(f"{FILL} 17=E{n}") for n in range(200))
            venue.send_records(records[:100])
            await trader.desk.link.send([(35, "1"), (112, "meanwhile")])
            await venue.arrival("1")
            venue.send_records(records[100:])
            await trader.until(lambda: trader.desk.link.next_in == 203)
            assert trader.desk.blotter.positions()["XYZ"].quantity == 201
        assert venue.connections == 1


async def test_a_certificate_that_fails_is_not_tried_again_nor_in_clear():
    with TlsVenue() as venue:
        async with trading_at(venue, tables="[session.tls]", log_on=False) as trader:
            with pytest.raises(LinkError, match=r"not trusted.*ca_file"):
                await trader.do("logon")
            await trader.until(lambda: not trader.desk.link.is_trying)
        assert (venue.connections, venue.received) == (1, [])


async def test_the_desk_finds_out_that_a_port_expects_tls():
    with TlsVenue() as venue:
        async with trading_at(venue, log_on=False) as trader:
            with pytest.raises(LinkError, match=r"expects TLS.*\[session.tls\]"):
                await trader.do("logon")
        assert venue.wire.count(b"35=A") == 1


@pytest.mark.parametrize(
    ("server", "client_of", "alerts", "words"),
    [
        ({"name": "other.example"}, None, True, 'another host name than "127.0.0.1"'),
        ({"not_after": LONG_AGO}, None, True, "has expired"),
        ({"wants_client": True}, None, True, "requires a client certificate"),
        ({"wants_client": True}, None, False, "requires a client certificate"),
        ({"wants_client": True, "newest": TLS_1_2}, None, True, "requires a client certificate"),
        ({"wants_client": True, "newest": TLS_1_2}, None, False, "requires a client certificate"),
        ({"wants_client": True}, trustme.CA(), True, "did not accept our client certificate"),
    ],
)
def test_each_certificate_fault_is_named(fixdesk, server, client_of, alerts, words):
    with TlsVenue(server_context(**server), alerts=alerts) as venue:
        write_profile(venue.port, tables=tls_table(client_of=client_of))
        run = fixdesk("doctor", "uat", "--json")
    [finding] = run.json["findings"]
    assert (run.code, finding["code"], venue.received) == (3, "certificate", [])
    assert words in finding["message"]


@pytest.mark.parametrize(
    ("keys", "line", "words"),
    [
        ('ca_file = "gone.pem"', 10, "cannot be read"),
        ('ca_file = "~nobody-at-all/ca.pem"', 10, "cannot be read"),
        ('ca_file = "."', 10, "is not a file"),
        ('ca_file = "me.key"', 10, "no certificate in PEM form"),
        ('key_file = "me.key"', 10, "Add cert_file"),
        ('cert_file = "me.pem"', 10, "no private key"),
        ('cert_file = "ca.pem"\nkey_file = "me.key"', 11, "is not the key of ca.pem"),
        ('cert_file = "me.pem"\nkey_file = "locked.key"', 11, "has a passphrase"),
        ('server_name = ".example"', 10, "bare name"),
    ],
)
def test_profile_check_names_the_line_of_an_unusable_file(fixdesk, keys, line, words):
    tls_table(client_of=AUTHORITY)
    path = write_profile(tables=f"[session.tls]\n{keys}")
    key = serialization.load_pem_private_key(path.with_name("me.key").read_bytes(), None)
    form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8)
    locked = key.private_bytes(*form, serialization.BestAvailableEncryption(b"phrase"))
    path.with_name("locked.key").write_bytes(locked)
    run = fixdesk("profile", "check", "uat")
    assert run.code == 2 and f"{path}:{line}: " in run.err and words in run.err
