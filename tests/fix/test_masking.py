import pickle

import pytest

from fixdesk.fix.dictionary import Dictionary, stock_dictionary
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import parse
from fixdesk.fix.secret_tags import is_named_like_a_secret
from tests.support.venue import encode, pairs


def through(masker, text):
    """The journal's way and a log's way must agree."""
    raw = encode(pairs(text) if isinstance(text, str) else text)
    twin = pickle.loads(pickle.dumps(masker))
    masked = masker.mask(raw)
    assert twin.masked(raw, parse(raw))[0] == masked == twin.mask(masked)
    message = parse(masked)
    assert not message.problems
    return message


@pytest.mark.parametrize("kind", ["A", "BE", "BF"])
@pytest.mark.parametrize(
    "field",
    ["9407=open sesame", "9999=4711", "20030=1", "96=x", "5025=1688736075072", "553=" + "k" * 64],
)
def test_a_logons_values_are_masked_by_default(kind, field):
    [(number, _)] = pairs(field)
    assert through(Masker(), f"35={kind} {field}").get(number) == "***"


def test_what_explains_a_logon_stays_readable():
    logon = pairs(
        "35=A 49=DESK 56=MART 34=100245 50=TRADER1 57=TRADE 98=0 108=3600 141=Y 789=100301 "
        "553=ann@example.com 1=ACC-1 1137=FIX.5.0SP2 1408=2.3 383=65536 1409=3 58=Router 2.1 "
        "35003=12345 9406=N 8013=S 25035=2 25000=60000 1603=Router"
    )
    assert list(through(Masker(), logon).fields[2:-1]) == logon


@pytest.mark.parametrize("field", ["93=4 89=hush", "90=4 91=hush", "554=hush", "7001=hush"])
def test_a_secret_tag_is_masked_on_any_message(field):
    order = through(Masker(tags=[7001]), f"35=D 11=A 9999=plain {field}")
    assert "hush" not in str(order.fields) and order.get(9999) == "plain"


@pytest.mark.parametrize("number", [58, 355, 112, 372, 1328, 25016])
def test_a_logons_value_is_masked_wherever_it_comes_back(number):
    through(masker := Masker(), "35=A 9407=open-sesame")
    assert through(masker, f"35=3 {number}=no open-sesame!").get(number) == "no ***!"


def test_an_echo_in_another_encoding_is_masked():
    echo = encode(pairs("35=5 58=bad sésame12 148=déjà"), encoding="latin-1")
    masked = Masker(["sésame12"]).mask(echo)
    assert b"58=bad ***\x01148=d\xe9j\xe0" in masked


@pytest.mark.parametrize("password", ["100", "123456", "EURUSD", "DEMO0001"])
def test_a_password_that_is_also_a_figure_or_a_name_alters_no_report(password):
    report = pairs(
        "35=8 49=DEMO0001 11=123456 37=O123456+91== 1=DEMO0001 448=DEMO0001 55=EURUSD 38=100 "
        "31=1.123456 12=0.123456 58=Only 1000 left"
    )
    assert list(through(Masker([password]), report).fields[2:-1]) == report


def test_a_long_secret_is_masked_even_as_an_account():
    assert through(Masker(["correct-horse"]), "35=8 1=correct-horse").get(1) == "***"


@pytest.mark.parametrize("delimiter", ["|", "^A", " ", ";", "<SOH>", r"\u0001", r"\x01", "\x01"])
def test_a_logon_inside_another_message_is_masked(delimiter):
    inner = delimiter.join(["8=FIX.4.4", "35=A", "49=DESK", "108=30", "9407=hush", "10=000"])
    seen = through(Masker(), [(35, "3"), (354, len(inner)), (355, inner)]).get(355)
    assert "hush" not in seen and "108=30" in seen


def test_a_flood_of_signatures_and_tokens_does_not_push_the_password_out():
    through(masker := Masker(tags=[7001]), "35=A 554=open-sesame")
    for count in range(600):
        masker.mask(encode(pairs(f"35=D 7001=token-{count} 89=signed-{count}")))
    assert through(masker, "35=5 58=bad open-sesame").get(58) == "bad ***"


def test_a_garbled_report_stays_readable_and_a_fragment_does_not():
    report = encode(pairs("35=8 9999=plain"))[:-3]
    assert Masker().mask(report, garbled=True) == report
    assert b"hush" not in Masker().mask(b"9407=hush\x0110=000\x01", garbled=True)
    assert b"hunter2" not in Masker(["hunter2"]).mask(report + b"\x01hunter2\x01", garbled=True)


@pytest.mark.parametrize(
    "name",
    [
        "ApiSecret",
        "API_SECRET",
        "Passphrase",
        "ApiPassPhrase",
        "AccessToken",
        "SESSIONTOKEN",
        "PrivateKey",
        "ApiKey",
        "ExchCred",
        "UserPIN",
        "OTP",
        "SecretKey2",
        "TokenValue",
        "ClientPwd",
    ],
)
def test_a_name_can_give_a_secret_away(name):
    assert is_named_like_a_secret(name)


@pytest.mark.parametrize(
    "name",
    [
        "TokenSymbol",
        "OrderToken",
        "PasswordExpiryDate",
        "DaysBeforePwdExpiration",
        "PassivePriceLevel",
        "ByPassSessionRecovery",
        "ExchangeKeyID",
        "SecretLen",
        "Spin",
        "CreditRating",
        "NoTokens",
    ],
)
def test_a_name_that_only_sounds_secret_is_not(name):
    assert not is_named_like_a_secret(name)


def test_the_standard_names_no_other_secret():
    files = [stock_dictionary(name) for name in ("FIXT11.xml", "FIX50SP2.xml")]
    assert Dictionary(files).secret_tags() == {89, 554, 925, 1402, 1404}


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("raw 35=BE|923=R1|553=ann|9407=hush|924=1", "raw 35=BE|923=R1|553=ann|9407=***|924=1"),
        ("raw 35=BE|Password=a b|925=c|553=u", "raw 35=BE|Password=***|925=***|553=u"),
        ("raw 9407=hush|MsgType=BE", "raw 9407=***|MsgType=BE"),
        ("raw MsgType=UserRequest|9407=hush", "raw MsgType=UserRequest|9407=***"),
        ("buy 1 X @ 1 ApiSecret=hush hush", "buy 1 X @ 1 ApiSecret=***"),
        ("buy 1 X @ 1 089=hush", "buy 1 X @ 1 089=***"),
        ("buy 1 X @ 1 9407=plain 554=", "buy 1 X @ 1 9407=plain 554="),
    ],
)
def test_a_typed_line_is_masked_as_its_message_would_be(line, kept):
    assert Masker().typed(line) == kept


def test_a_profiles_own_secrets_are_masked_in_a_typed_line():
    masker = Masker(["open-sesame"], [7001], names={7001: "DeskCode"})
    assert masker.typed("buy 1 X @ 1 deskcode=hush") == "buy 1 X @ 1 deskcode=***"
    assert masker.typed("open-sesame") == "***"
