import getpass
import sys
import threading

import keyring
import pytest

from fixdesk import InputError, open_desk
from tests.cli.terminal import on_a_terminal
from tests.support.command import FIXDESK, run_fixdesk, write_profile
from tests.support.desk import trading_at
from tests.support.venue import ScriptedVenue

LOGIN = 'username = "u1"\npassword_env = "VENUE_PASSWORD"'


def no_keyring(*_):
    raise keyring.errors.NoKeyringError


@pytest.mark.parametrize("source", ["variable", "keyring", "prompt"])
def test_the_password_comes_from_the_first_place_that_has_it(
    fixdesk, venue, home, monkeypatch, source
):
    stored = {("fixdesk", "uat"): "secret-keyring"}
    if source == "variable":
        monkeypatch.setenv("VENUE_PASSWORD", "secret-variable")
    look_up = no_keyring if source == "prompt" else lambda *entry: stored.get(entry)
    monkeypatch.setattr(keyring, "get_password", look_up)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(getpass, "getpass", lambda _prompt: "secret-prompt")
    venue.on["A"] = lambda logon: venue.send(f"35=5 58=Wrong password {logon[554]}")
    write_profile(venue.port, session=LOGIN)
    run = fixdesk("doctor", "uat")
    assert venue.expect("A").has(f"553=u1 554=secret-{source}")
    assert "Wrong password" in run.out and "secret-" not in run.out + run.err
    assert not any(b"secret-" in file.read_bytes() for file in home.rglob("*") if file.is_file())


async def test_a_market_data_session_has_its_own_password_and_numbers(venue, monkeypatch):
    stored = {"uat": "for-orders", "uat.market_data": "for-prices"}
    monkeypatch.setattr(keyring, "get_password", lambda _service, account: stored.get(account))
    with ScriptedVenue() as feed:
        feed.on["V"] = lambda request: feed.send(
            f"35=W 262={request[262]} 55=XYZ 268=1 269=0 270=9.9 271=5"
        )
        tables = (
            '[market_data]\nsymbols = ["XYZ"]\n[market_data.session]\nhost = "127.0.0.1"\n'
            f'port = {feed.port}\nsender = "PRICES"\ntarget = "FEED"\n{LOGIN}'
        )
        async with trading_at(venue, session=LOGIN, tables=tables) as trader:
            await feed.arrival("V")
            await trader.until(trader.desk.feed.has_answered)
            feed.stop_listening()
            await trader.until(lambda: not trader.desk.links["market_data"].is_up)
            await trader.do("buy 1 XYZ @ 10")
    assert feed.expect("A").has("34=1 49=PRICES 554=for-prices") and not venue.of_type("V")
    assert venue.expect("A").has("554=for-orders") and venue.expect("D").has("34=2")


LOCKED_KEYRING = """
import threading
from keyring.backends import null

class Keyring(null.Keyring):
    def get_password(self, *_):
        threading.Event().wait()
"""


@pytest.fixture
def locked_keyring(tmp_path, monkeypatch):
    (tmp_path / "locked.py").write_text(LOCKED_KEYRING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "locked.Keyring")


@pytest.mark.unforked
@pytest.mark.usefixtures("locked_keyring")
@pytest.mark.parametrize(
    "command",
    [("send", "uat", "ping"), ("doctor", "uat"), ("certify", "uat", "ADM-04", "--auto")],
    ids=lambda command: command[0],
)
def test_a_locked_keyring_is_named_and_given_up_on(venue, command):
    write_profile(venue.port, "sola", session='username = "u1"')
    run = run_fixdesk(*command, "--timeout", "0.5")
    assert run.code == 2 and not venue.connections
    assert "waiting up to 0.5 s for the keyring" in run.err and "within 0.5 s. Unlock" in run.err


@pytest.mark.usefixtures("locked_keyring")
def test_the_screen_gives_up_on_a_locked_keyring(venue):
    write_profile(venue.port, session='username = "u1"')
    with on_a_terminal(*FIXDESK, "uat", "--timeout", "0.5") as terminal:
        terminal.expect("waiting up to 0.5 s for the keyring")
        assert "Unlock it, or" in terminal.rest() and terminal.process.wait(60) == 2


def test_the_api_gives_up_on_a_locked_keyring(venue, monkeypatch, caplog):
    unlocked = threading.Event()
    monkeypatch.setattr(keyring, "get_password", lambda *_: unlocked.wait() and "late")
    write_profile(venue.port, session='username = "u1"')
    with pytest.raises(InputError, match="keyring"), open_desk("uat", timeout=0.1):
        pass
    unlocked.set()
    assert "waiting up to 0.1 s" in caplog.text and not venue.connections


def test_each_session_takes_its_logon_values_from_the_environment(venue, fixdesk, monkeypatch):
    with ScriptedVenue() as copy:
        tables = (
            f'[sessions.drop_copy]\nhost = "127.0.0.1"\nport = {copy.port}\nsender = "DC"\n'
            'target = "VENUE"\nlogon_tags = { RawData = { env = "COPY_KEY" } }'
        )
        write_profile(venue.port, session='logon_tags = { 9407 = { env = "KEY" } }', tables=tables)
        monkeypatch.setenv("KEY", "7\n")
        for command in (("send", "uat", "ping"), ("doctor", "uat")):
            run = fixdesk(*command)
            assert run.code == 2 and "RawData (96) of the Logon of DC. Set COPY_KEY" in run.err
        with pytest.raises(InputError, match="Set COPY_KEY"), open_desk("uat"):
            pass
        assert "Set COPY_KEY" in fixdesk("profile", "check", "uat").err
        assert not venue.connections
        monkeypatch.setenv("COPY_KEY", "clé")
        with open_desk("uat"):
            assert copy.expect("A").has("95=4 96=clé") and venue.expect("A").has("9407=7")
