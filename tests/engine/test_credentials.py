import getpass
import sys

import keyring
import pytest

from tests.support.command import write_profile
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
            await trader.until(lambda: not trader.desk.connection.feed_link.is_up)
            await trader.do("buy 1 XYZ @ 10")
    assert feed.expect("A").has("34=1 49=PRICES 554=for-prices") and not venue.of_type("V")
    assert venue.expect("A").has("554=for-orders") and venue.expect("D").has("34=2")
