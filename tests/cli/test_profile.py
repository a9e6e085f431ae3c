import codecs

import pytest

from fixdesk.profile.load import load_profile
from fixdesk.venue.catalog import load_venue, venue_names
from tests.support.command import write_profile


@pytest.mark.parametrize("name", [x for x in venue_names() if not load_venue(x).connection.port])
def test_a_new_profile_passes_its_check_and_is_listed(fixdesk, name):
    assert fixdesk("profile", "new", "mine", "--venue", name, "--environment", "live").code == 0
    assert fixdesk("profile", "check", "mine").code == 0
    assert fixdesk("profile", "list").out.splitlines()[1].split()[:3] == ["mine", name, "live"]


def test_a_profile_for_a_public_venue_lacks_only_its_keys(fixdesk, home):
    assert fixdesk("profile", "new", "mine", "--venue", "binance").code == 0
    assert "<your API key>" in fixdesk("profile", "check", "mine").err
    path = home / "profiles" / "mine.toml"
    text = path.read_text().replace("<your API key>", "KEY").replace("[session.tls]", "")
    path.write_text(text)
    settings = load_profile("mine").settings
    orders, prices = settings.session, settings.market_data.session
    assert (prices.host, prices.port) == ("fix-md.testnet.binance.vision", 9000)
    assert (prices.sender, prices.username, prices.signing_key) == ("CLIENTMD", "KEY", "key.pem")
    assert None not in (orders.tls, prices.tls)

    path.write_text(text.replace(orders.host, "fix-oe.binance.com"))
    assert "trades real money" in fixdesk("profile", "check", "mine").err


def test_a_new_profile_never_overwrites_one_or_leaves_its_folder(fixdesk):
    before = write_profile().read_text()
    assert [fixdesk("profile", "new", name).code for name in ("uat", "../uat")] == [2, 2]
    assert write_profile().read_text() == before


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("sender =", "sendr =", 6, 'Did you mean "sender"'),
        ('sender = "CLIENT"', "", 3, '"sender" is missing in [session]'),
        ('"CLIENT"', "“CLIENT”", 6, "straight quotes"),
        ('"CLIENT"', '"A\\u0001B"', 6, "control character"),
        ("port = 1", "port = 70000", 5, "65535"),
        ("port = 1", 'port = "x"', 5, "integer"),
        ("port = 1", "port = true", 5, "not true or false"),
        ("port = 1", "port =\u00a01", 5, "no-break space"),
        ("fix44", "fx44", 1, 'Did you mean "fix44"'),
        ("127.0.0.1", "127.0.0.1:9878", 4, "the port has its own key"),
        ("127.0.0.1", "venue.invalid", 4, 'environment = "test"'),
        ("[session]", 'environment = "live"\n[session]', 3, "max_quantity and max_value"),
        ("[session]", 'environment = "prod"\n[session]', 3, "'test' or 'live'"),
        ("[session]", "format = 2\n[session]", 3, "Upgrade"),
        ("port = 1", 'port = 1\npassword = "hunter2"', 6, "password_env"),
        ("port = 1", "port = 1\npassword = hunter2", 6, "not valid TOML"),
        ("port = 1", 'port = 1\npassword_env = "hunter2!"', 6, "not the password itself"),
        ("port = 1", 'port = 1\ndictionary = "none.xml"', 6, "cannot read the dictionary"),
        ("port = 1", "port = 1\nlogon_tags = { 34 = 5 }", 6, "set by the session"),
        ("port = 1", 'port = 1\nlogon_tags = { 9407 = { env = "hunter2!" } }', 6, "the name of"),
        ("port = 1", 'port = 1\nlogon_tags = { 9407 = { evn = "KEY" } }', 6, "{ env = "),
        ("port = 1", 'port = 1\nlogon_tags = { 9407 = ["hunter2"] }', 6, "text in quotes"),
        ("port = 1", 'port = 1\nlogon_tags = { 141 = { env = "KEY" } }', 6, "cannot be a secret"),
        ("port = 1", 'port = 1\nlogon_tags = { 108 = "soon" }', 6, "0 to 3600"),
        ("port = 1", "port = 1\nheader_tags = { 789 = 1 }", 6, "cannot go on every message"),
        ("port = 1", "port = 1\nsecret_tags = [11]", 6, "ClOrdID (11) cannot be a secret"),
        ('"CLIENT"', '"CLI\u200bENT"', 6, "invisible character"),
        ('"VENUE"', '"VENUE"\n[defaults]\ntags = { 59 = "Forever" }', 9, "no value of TimeInForce"),
        ('"VENUE"', '"VENUE"\n[session.tls]\nca_file = "ca.pem"', 9, "cannot be read"),
        ('"VENUE"', '"VENUE"\n[limit]\nmax_quantity = 5', 8, 'Did you mean "limits"'),
        ('"VENUE"', '"VENUE"\n[limits]\nmax_value = -5', 9, "greater than 0"),
        ('"VENUE"', '"VENUE"\n[limits]\nmax_value = nan', 9, "finite"),
        ('"VENUE"', '"VENUE"\n[defaults]\nparties = [{ id = "9" }]', 9, '"role" is missing'),
    ],
)
def test_a_wrong_profile_gets_the_line_and_the_likely_fix(fixdesk, old, new, line, words):
    path = write_profile()
    path.write_text(path.read_text().replace(old, new))
    run = fixdesk("profile", "check", "uat")
    assert run.code == 2 and f"{path}:{line}: " in run.err and words in run.err
    assert "hunter2" not in run.err
    assert "broken" in fixdesk("profile", "list").out


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "cp1252")]
)
def test_a_profile_is_read_as_windows_saves_it(fixdesk, mark, encoding):
    path = write_profile(top="# café")
    path.write_bytes(mark + path.read_text().replace("\n", "\r\n").encode(encoding))
    assert "CLIENT to VENUE at 127.0.0.1:1" in fixdesk("profile", "check", path).out
