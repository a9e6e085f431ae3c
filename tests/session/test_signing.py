import base64
import hashlib
import hmac
import json
import os
import re
import time
import tomllib
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fixdesk.fix.message import Message
from fixdesk.session.signing import PRACTICE_KEY
from fixdesk.venue.logon import Signature
from tests.support.command import write_profile
from tests.support.desk import trading_at
from tests.support.venue import lose

PAGE = Path(__file__).parents[2] / "docs/reference/venue-files.md"
*_, KRAKEN, PRIME = re.findall(r"(?s)```toml\n(title = .*?)```", PAGE.read_text("utf-8"))
RECIPES = {
    "kraken": KRAKEN,
    "prime": PRIME,
    "binance": """[logon.signature]
        tag = 96
        algorithm = "ed25519"
        values = [35, 49, 56, 34, 52]""",
    "exchange": """[logon.signature]
        tag = 96
        algorithm = "hmac-sha256"
        secret_encoding = "base64"
        fields = { 553 = "{49}" }
        values = [52, 35, 34, 49, 56, 554]""",
    "deribit": """[logon.signature]
        tag = 554
        algorithm = "sha256"
        fields = { 96 = "{time_ms}.{nonce}" }
        values = [96, "{secret}"]
        separator = ''""",
    "hex": """[logon.signature]
        tag = 9000
        algorithm = "hmac-sha384"
        encoding = "hex"
        values = [52]""",
}
SECRET = base64.b64encode(b"the secret of this test").decode()
PEM, PKCS8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
PRIVATE = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
PUBLIC_PEM = PRIVATE.public_key().public_bytes(PEM, serialization.PublicFormat.SubjectPublicKeyInfo)
LOCKED_PEM = PRIVATE.private_bytes(PEM, PKCS8, serialization.BestAvailableEncryption(b"open up"))


def recipe(name):
    return Signature(**tomllib.loads(RECIPES[name])["logon"]["signature"]).recipe


def vector(name):
    path = Path(os.environ.get("FIXDESK_PUBLIC_DATA", "")) / "venues/data" / name
    if not path.exists():
        pytest.skip("FIXDESK_PUBLIC_DATA is not set")
    return json.loads(path.read_text())


def signed(name, secret, logon, time_ms=0, nonce=b""):
    its = recipe(name)
    return its.sign(logon, its.read_key(secret.encode()), int(time_ms) * 10**6, nonce)


def test_binances_vector():
    known = vector("binance/logon-vector.json")
    logon = dict(zip((35, 49, 56, 34, 52), known["signed"].split("\x01"), strict=True))
    assert signed("binance", known["private_key_pkcs8_base64"], logon) == {
        95: "88",
        96: known["96"],
    }


def test_coinbase_exchanges_vector():
    known = vector("coinbase/logon-vectors.json")["exchange"]
    logon = dict(zip((52, 35, 34, 49, 56, 554), known["signed"].split("\x01"), strict=True))
    assert signed("exchange", known["secret"], logon) == {553: logon[49], 95: "44", 96: known["96"]}


def test_coinbase_primes_vector():
    known = vector("coinbase/logon-vectors.json")["prime"]
    values = re.fullmatch(r"(.{21})(A)(1)(.*)(COIN)(.*)", known["signed"]).groups()
    logon = dict(zip((52, 35, 34, 9407, 56, 554), values, strict=True))
    assert signed("prime", known["secret"], logon)[96] == known["96"]


def test_deribits_vector():
    known = vector("deribit/logon-vector.json")
    time_ms, nonce = known["96"].split(".")
    fields = signed("deribit", known["secret"], {}, time_ms, base64.b64decode(nonce))
    assert fields == {95: str(len(known["96"])), 96: known["96"], 554: known["554"]}


def test_krakens_vector():
    known = vector("kraken/logon-vector.json")
    logon = {int(n): value for n, value in re.findall(r"(\d+)=([^\x01]+)", known["hashed"])}
    fields = signed("kraken", known["secret"], logon, known["5025"])
    assert fields == {5025: known["5025"], 554: known["554"]}


@pytest.mark.parametrize("name", RECIPES)
def test_a_signature_verifies_until_a_signed_value_changes(name):
    its, logon = recipe(name), {35: "A", 34: "1", 52: "20270101-00:00:00", 553: "K", 554: "P"}
    logon |= its.sign(logon, PRACTICE_KEY, 10**18, b"nonce")
    assert its.verify(Message(logon.items()), PRACTICE_KEY)
    assert re.fullmatch(its.pattern, logon[its.tag])
    changed = {**logon, 34: "2", 52: "20270101-00:00:01", 96: "1.x", its.tag: logon[its.tag]}
    assert not its.verify(Message(changed.items()), PRACTICE_KEY)
    assert not its.verify(Message({**logon, its.tag: "é?"}.items()), PRACTICE_KEY)


def test_a_public_key_verifies():
    its = recipe("binance")
    logon = {34: "1"} | its.sign({34: "1"}, its.read_key(LOCKED_PEM, b"open up"), 0, b"")
    assert its.verify(Message(logon.items()), its.read_key(PUBLIC_PEM))
    assert not its.verify(Message((logon | {34: "2"}).items()), its.read_key(PUBLIC_PEM))


def own_venue(home, name):
    text = RECIPES[name]
    text = text if "extends" in text else f'title = "Signing"\nextends = "fix44"\n{text}'
    (folder := home / "venues/signing").mkdir(parents=True)
    (folder / "venue.toml").write_text(text)
    return "signing"


def on_disk(home):
    return b"".join(each.read_bytes() for each in home.rglob("*") if each.is_file())


async def test_each_logon_is_signed_afresh_and_no_echo_reaches_a_file(venue, home, monkeypatch):
    monkeypatch.setenv("API_SECRET", SECRET)

    def answer(logon):
        venue.send(f"35=A 98=0 108=30 553={logon[553]} 554={logon[554]}")
        venue.send(f"35=B 148=Welcome 58=signed as {logon[554]} with {SECRET}")

    venue.on["A"] = answer
    keys = 'username = "APIKEY"\nsecret_env = "API_SECRET"'
    async with trading_at(venue, own_venue(home, "kraken"), session=keys) as trader:
        await trader.do("logout")
        venue.send(f"35=B 148=Late 58=you once sent {venue.expect('A')[554]}", spoil=lose)
        await trader.do("logon", "ping")
    first, second = venue.of_type("A")
    assert time.time() - 300 < int(first[5025]) / 1000 < int(second[5025]) / 1000 < time.time()
    for logon in (first, second):
        text = "".join(f"{n}={logon[n]}\x01" for n in (35, 34, 49, 56, 553)) + logon[5025]
        digest = hashlib.sha256(text.encode()).digest()
        assert base64.b64decode(logon[554]) == hmac.digest(
            base64.b64decode(SECRET), digest, "sha512"
        )
        assert logon[554][:20].encode() not in on_disk(home)
    assert SECRET.encode() not in on_disk(home) and b"you once sent ***" in on_disk(home)


def test_a_key_file_signs_and_a_known_refusal_says_what_to_check(fixdesk, venue, home, monkeypatch):
    monkeypatch.setenv("PHRASE", "open up")
    venue.on["A"] = lambda logon: venue.send(f"35=3 45=1 25016=-1022 58=Bad: {logon[96]}")
    path = write_profile(
        venue.port,
        own_venue(home, "binance"),
        session='username = "K"\nsigning_key = "key.pem"\nsecret_env = "PHRASE"',
        tables='[dialect.logon]\ntags = { 25035 = 2 }\nrefusals = { "-1022" = "Check the key" }',
    )
    path.with_name("key.pem").write_bytes(LOCKED_PEM)
    run, logon = fixdesk("doctor", "uat"), venue.expect("A")
    text = "\x01".join(logon[number] for number in (35, 49, 56, 34, 52))
    PRIVATE.public_key().verify(base64.b64decode(logon[96]), text.encode())
    assert logon.has("95=88 25035=2") and logon[554] is None
    assert run.code == 3 and "Fix: Check the key." in run.out
    assert logon[96][:20].encode() not in on_disk(home) + run.out.encode()


def test_a_new_profile_waits_for_the_key_that_it_signs(fixdesk, home):
    address = ("--host", "127.0.0.1", "--port", "1", "--sender", "ME")
    fixdesk("profile", "new", "uat", "--venue", own_venue(home, "kraken"), *address)
    run = fixdesk("profile", "check", "uat")
    assert run.code == 2 and "username" in run.err


def test_coinbase_prime_as_the_manual_has_it(fixdesk, venue, home, monkeypatch):
    for name, value in {"KEY": "key-1234", "PHRASE": "phrase-1234", "SECRET": "hush-1234"}.items():
        monkeypatch.setenv(f"PRIME_{name}", value)
    keys = "\n".join(re.findall(r"`(.*PRIME_.*)`", PAGE.read_text("utf-8")))
    write_profile(venue.port, own_venue(home, "prime"), session=keys)
    assert fixdesk("doctor", "uat").code == 0
    logon = venue.expect("A")
    text = f"{logon[52]}A1key-1234VENUEphrase-1234".encode()
    assert base64.b64decode(logon[96]) == hmac.digest(b"hush-1234", text, "sha256")
    assert b"-1234" not in on_disk(home)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("kraken", 'username = "K"', "Add secret_env to [session]"),
        ("kraken", 'secret_env = "API_SECRET"', "Add username"),
        ("kraken", 'username = "K"\nsecret_env = "UNSET_SECRET"', "Set UNSET_SECRET"),
        ("kraken", 'username = "K"\nsecret_env = "API_SECRET"', "API_SECRET is not base64"),
        ("prime", 'secret_env = "API_SECRET"', "Add 9407 to logon_tags"),
        ("binance", 'signing_key = "gone.pem"', "gone.pem of uat cannot be read"),
        ("binance", 'signing_key = "hush/hush"', "cannot be read"),
        ("binance", 'signing_key = "public.pem"', "no private key"),
        ("binance", 'signing_key = "locked.pem"', "has a passphrase"),
        ("binance", 'signing_key = "locked.pem"\nsecret_env = "API_SECRET"', "does not open"),
        ("binance", 'secret_env = "API_SECRET"', "is no Ed25519 key"),
    ],
)
def test_nothing_connects_without_a_usable_secret(
    fixdesk, venue, home, monkeypatch, name, keys, words
):
    monkeypatch.setenv("API_SECRET", "hush!")
    path = write_profile(venue.port, own_venue(home, name), session=keys)
    path.with_name("public.pem").write_bytes(PUBLIC_PEM)
    path.with_name("locked.pem").write_bytes(LOCKED_PEM)
    run = fixdesk("send", "uat", "buy 5 XYZ @ 10")
    assert (run.code, venue.connections) == (2, 0) and words in run.err and "hush" not in run.err


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithm": "sha256"}, "plain hash"),
        ({"values": ["{nonce}"]}, "cannot use {nonce}"),
        ({"fields": {5025: "{secret}"}}, "cannot use {secret}"),
        ({"values": [96]}, "cannot also sign"),
        ({"tag": 11}, "cannot set tag 11"),
    ],
)
def test_a_recipe_that_would_leak_or_not_verify_is_refused(changes, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        Signature(**{"tag": 96, "algorithm": "hmac-sha256", "values": [52]} | changes)
