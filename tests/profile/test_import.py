import tomllib
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from fixdesk.errors import InputError
from fixdesk.fix.dictionary import stock_dictionary
from fixdesk.profile.load import load_profile
from fixdesk.profile.quickfix_cfg.profiles import import_settings
from tests.logs.samples import run

SETTINGS = """\
[Default]
ConnectionType=initiator
SocketConnectHost=127.0.0.1
SocketConnectPort=7001
[SESSION]
BeginString=FIX.4.4
SenderCompID=DESK
TargetCompID=MART
"""
FIXT = "BeginString=FIXT.1.1|DefaultApplVerID=9"


@pytest.fixture
def settings(tmp_path):
    def write(*lines, encoding="utf-8"):
        path = tmp_path / "Our Desk.cfg"
        path.write_text(SETTINGS + "\n".join(lines), encoding=encoding)
        return path

    return write


@pytest.fixture
def imported(settings):
    def read(*lines):
        [profile], _ = import_settings(settings(*lines))
        return tomllib.loads(profile.text)["session"], " ".join(profile.notes)

    return read


def test_each_session_becomes_a_profile_that_loads(settings):
    second = ["[session]", "BeginString=FIXT.1.1", "DefaultApplVerID=9", "SenderCompID=DESK"]
    path = settings("HeartBtInt = 20 ", *second, "TargetCompID=FEED", encoding="utf-16")
    assert run("profile", "import", path).returncode == 0
    mart, feed = (load_profile(f"our-desk-{name}").settings for name in ("mart", "feed"))
    assert (mart.venue, mart.session.heartbeat, mart.session.port) == ("fix44", 20, 7001)
    assert (feed.venue, feed.session.target) == ("fix50sp2", "FEED")
    again = run("profile", "import", path)
    assert (again.returncode, b"exists already" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    "lines",
    [
        "SocketUseSSL=Y",
        "SSLEnable=Y",
        "UseTLS=true",
        "SocketUseSSL: Y",
        "socketusessl=${TLS}",
        "ClientCertificateFile=me.pem",
        "SocketUseSSL=N|SocketCertificateFile=me.pem|SocketPrivateKeyFile=me.key",
        "SSLEnable=N|SocketCertificateFile=me.pem",
        "SocketUseSSL=N|SocketPrivateKeyBytes=hush",
        "SocketUseSSL=N|SSLCertificate=me.pfx",
        "SocketUseSSL=N|ClientCertificateFile=me.pem",
        "CertificationAuthoritiesDirectory=certs",
        "SocketConnectHost=fix.example|SSLProtocol=TLSv1_2",
        "SocketConnectHost=ssl://fix.example",
        "[SSL]|SocketUseSSL=Y",
    ],
)
def test_tls_stays_on_wherever_an_engine_would_use_it(imported, lines):
    session, notes = imported(*lines.split("|"))
    assert "tls" in session and "hush" not in f"{session}{notes}"


@pytest.mark.parametrize(
    "lines",
    [
        "SSLEnable=N|SSLCertificate=me.pfx",
        "SocketUseSSL=N|SocketKeyStore=k.jks",
        "SocketUseSSL=N|SocketCAFile=ca.pem",
        "SSLProtocol=TLSv1_2",
    ],
)
def test_tls_that_is_off_in_every_engine_stays_off(imported, lines):
    assert "tls" not in imported(*lines.split("|"))[0]


def test_a_logon_tag_that_may_be_secret_becomes_a_variable(imported):
    tags = ["9407=hush-key", "9408=${OURS}", "96=hush", "554=hush", "35002=1", "9406=N"]
    session, notes = imported(*(f"LogonTag{n}={each}" for n, each in enumerate(tags)))
    assert session["logon_tags"] == {
        "9407": {"env": "FIX_OUR_DESK_9407"},
        "9408": {"env": "OURS"},
        "96": {"env": "FIX_OUR_DESK_96"},
        "35002": "1",
        "9406": "N",
    }
    assert "FIX_OUR_DESK_9407" in notes and "hush" not in notes


def test_a_logon_tag_of_the_sessions_own_becomes_its_setting(settings):
    tags = ["LogonTag=108=5", "LogonTag1=141=Y", "LogonTag2=1137=6"]
    [made], _ = import_settings(settings(*FIXT.split("|"), "HeartBtInt=30", *tags))
    profile = tomllib.loads(made.text)
    session = profile["session"]
    assert (profile["venue"], profile["dialect"]["protocol"]["appl_ver_id"]) == ("fix44", "6")
    assert (session["heartbeat"], session["reset_on_logon"]) == (5, True)
    assert "logon_tags" not in session and not made.to_fill_in


def test_a_password_in_raw_data_still_goes_out_there(settings):
    run("profile", "import", settings("LogonTag=96=hush"))
    profile = load_profile("our-desk")
    assert profile.venue.logon.password_tag == 96
    assert profile.settings.session.password_env == "FIX_OUR_DESK_PASSWORD"


def test_tls_files_are_found_and_verification_stays_on(imported, tmp_path):
    (tmp_path / "ca.pem").touch()
    session, notes = imported(
        "SocketUseSSL=Y",
        r"SocketCAFile=.\ca.pem",
        "SocketKeyStore=k.jks",
        "SocketInsecureSkipVerify=Y",
    )
    assert session["tls"] == {
        "ca_file": str(tmp_path / "ca.pem"),
        "cert_file": "<k.jks as a PEM file>",
    }
    assert "always verified" in notes


def test_a_comment_after_a_comp_id_is_dropped_and_said(imported):
    session, notes = imported("SenderCompID=DESK1   # ours", "TargetCompID=A#B")
    assert (session["sender"], session["target"]) == ("DESK1", "A#B")
    assert "comment after SenderCompID on line 9" in notes


def test_no_password_is_written_or_printed(settings, tmp_path):
    path = settings(
        "Password=hush #hush",
        "SocketKeyStorePassword=hush",
        "LogonTag=553=ann",
        "LogonTag1=554=hush",
        "LogonTag2=925=hush",
        "ApiSecret=hush",
        "hush hush",
    )
    done = run("profile", "import", path, "--out", tmp_path / "out")
    written = (tmp_path / "out" / "our-desk.toml").read_bytes()
    assert b"hush" not in written + done.stdout + done.stderr
    assert b'password_env = "FIX_OUR_DESK_PASSWORD"\nusername = "ann"' in written
    assert b"ApiSecret" in done.stdout


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["StartDay=Sunday", "EndDay=FR"], {"start_day": "sun", "end_day": "fri", "zone": "UTC"}),
        (["Weekdays=Mon, Tue", "UseLocalTime=Y"], {"days": ["mon", "tue"], "zone": "local"}),
        (["TimeZone=Eastern Standard Time"], {"zone": "America/New_York"}),
        (["EndTime=17:00:00 Asia/Tokyo"], {"zone": "UTC", "end_zone": "Asia/Tokyo"}),
        (["TimeZone=Nowhere"], {"zone": "<Nowhere>"}),
    ],
)
def test_a_schedule_is_kept_and_gains_no_reset(imported, lines, expected):
    session, notes = imported("StartTime=8:00:00", "EndTime=17:00:00", *lines)
    assert (
        session["schedule"] == {"start": "08:00:00", "end": "17:00:00", "reset": False} | expected
    )
    assert "reset = true" in notes


@pytest.mark.parametrize(("zone", "hours"), [("GMT+8", 8), ("GMT-05:00", -5), ("GMT+1000", 10)])
def test_a_zone_may_be_an_offset_from_gmt(imported, zone, hours):
    session, _ = imported("StartTime=08:00:00", "EndTime=17:00:00", f"TimeZone={zone}")
    assert datetime.now(ZoneInfo(session["schedule"]["zone"])).utcoffset() == timedelta(hours=hours)


def test_a_dictionary_beside_the_file_is_used_even_when_turned_off(imported, tmp_path):
    (tmp_path / "mart.xml").write_text("<fix/>")
    session, notes = imported("UseDataDictionary=N", r"DataDictionary=C:\fix\mart.xml")
    assert session["dictionary"] == str(tmp_path / "mart.xml")
    assert "UseDataDictionary=N" in notes


def test_check_names_every_placeholder_and_the_environment(settings):
    path = settings("SocketConnectHost=${HOST}", "SocketConnectPort=tbc", "SenderCompID=YOUR_ID")
    run("profile", "import", path)
    done = run("profile", "check", "our-desk")
    assert done.returncode == 2
    for words in ('"host"', '"port"', "<YOUR_ID>", 'environment = "live"'):
        assert words in done.stderr.decode()


@pytest.mark.parametrize(
    ("text", "words"),
    [("some notes", r"no \[SESSION\]"), (SETTINGS + "ConnectionType=acceptor", "only acceptor")],
)
def test_a_file_with_nothing_to_import_is_refused(tmp_path, text, words):
    (path := tmp_path / "other.cfg").write_text(text)
    with pytest.raises(InputError, match=words):
        import_settings(path)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("ResetOnLogon=N|ResetOnLogout=Y", {"reset_on_logon": True}),
        ("ResetOnDisconnect=Y|ResetSeqNumFlag=Y", {"reset_on_logon": True}),
        ("EnableNextExpectedMsgSeqNum=Y", {"next_expected": True}),
        ("SendNextExpectedMsgSeqNum=Y", {"next_expected": True}),
        ("MaxMessagesInResendRequest=5", {"resend_chunk": 5}),
        ("ResendRequestChunkSize=2500", {"resend_chunk": 2500}),
        ("TimeStampPrecision=Microsecond|HeartBtInt=0", {"time_precision": "us", "heartbeat": 0}),
        ("TimeStampPrecision=NANOS", {"time_precision": "ns"}),
        ("TimestampPrecision=0", {"time_precision": "s"}),
        ("RedactFieldsInLogs=553, 9407", {"secret_tags": [553, 9407]}),
        ("SSLEnable=Y|SSLProtocols=Tls12|CheckCompID=Y|Encoding=utf-8", {"tls": {}}),
        ("MillisecondsInTimeStamp=N", {"time_precision": "s"}),
        (
            "SenderLocationID=US,IL|TargetLocationID=X",
            {"header_tags": {"142": "US,IL", "143": "X"}},
        ),
        (
            "SocketConnectHost10=::1|SocketConnectPort10=3|SocketConnectHost2=b|SocketConnectPort2=2",
            {"port": 7001, "failover": ["b:2", "[::1]:3"]},
        ),
        ("ProxyType=socks|ProxyVersion=4a|ProxyHost=p|ProxyPort=1", {"proxy": "socks4a://p:1"}),
        (
            "ProxyType=http|ProxyHost=p|ProxyPort=1|ProxyUser=a@b|ProxyPassword=hush",
            {"proxy": "http://a%40b@p:1", "proxy_password_env": "FIX_OUR_DESK_PROXY"},
        ),
        (
            "SocketUseSSL=Y|CipherSuites=TLS_RSA_WITH_AES_256_GCM_SHA384,"
            "TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA256,TLS_AES_128_GCM_SHA256",
            {"tls": {"ciphers": "AES256-GCM-SHA384:ECDHE-RSA-AES128-SHA256"}},
        ),
    ],
)
def test_a_setting_keeps_its_meaning(imported, lines, expected):
    session, notes = imported(*lines.split("|"))
    assert expected.items() <= session.items() and "Not carried over" not in notes


@pytest.mark.parametrize(
    ("lines", "key"),
    [
        ("StartDay=Sunday|EndDay=Sunday|StartTime=00:00:00|EndTime=23:59:59", "end"),
        ("SocketConnectHost1=127.0.0.1", "failover"),
        ("SocketConnectHost1=<BACKUP>|SocketConnectPort1=2", "failover"),
        ("ProxyHost=127.0.0.1|ProxyPort=1", "proxy"),
        ("ProxyType=http|ProxyHost=${PROXY}|ProxyPort=1", "proxy"),
        ("ProxyType=http|ProxyHost=127.0.0.1|ProxyPort=1|ProxyDomain=CORP", "proxy"),
        ("HttpProxy=http://ann:hush@127.0.0.1:1", "proxy"),
        ("ResetOnLogout=${RESET}", "reset_on_logon"),
        ("ResetSeqNumFlag=Y", "reset_on_logon"),
        ("TimestampPrecision=4", "time_precision"),
        ("SenderLocationID=YOUR_PLACE", "142"),
        ("EnableLastMsgSeqNumProcessed=Y", "not_carried_over"),
        ("SocketLocalHost=127.0.0.2", "not_carried_over"),
        ("SocketUseSSL=Y|SocketMinimumTLSVersion=TLS13", "not_carried_over"),
        ("SocketUseSSL=Y|SSLProtocol=-all +TLSv1_3", "not_carried_over"),
        ("SocketUseSSL=Y|SSLProtocol=+SSLv3 +TLSv1 -SSLv2", "not_carried_over"),
        ("SocketUseSSL=Y|SSLProtocol=all -TLSv1_2", "not_carried_over"),
        ("SocketUseSSL=Y|CipherSuites=TLS_AES_128_GCM_SHA256", "not_carried_over"),
        ("SocketUseSSL=Y|SocketInsecureSkipVerify=Y", "not_carried_over"),
        ("SSLEnable=Y|SSLCheckCertificateRevocation=Y", "not_carried_over"),
        ("CertificationAuthoritiesDirectory=certs", "ca_file"),
        ("DataDictionary=mart.xml", "dictionary"),
        ("DataDictionary=FIX42.xml", "dictionary"),
        ("DataDictionary=Our Desk.cfg", "dictionary"),
        (f"{FIXT}|TransportDataDictionary=mart.xml", "transport_dictionary"),
        (f"{FIXT}|AppDataDictionary.FIX.5.0SP2=mart.xml", "dictionary"),
        (f"{FIXT}|AppDataDictionary.FIX.4.2=mart.xml", "not_carried_over"),
        ("LogonTag=925=hush", "not_carried_over"),
        ("LogonTag=hush", "not_carried_over"),
        ("LogonTag=98=1", "not_carried_over"),
        ("LogonTag=789=1", "not_carried_over"),
        ("LogonTag=141=N|ResetOnLogon=Y", "not_carried_over"),
        ("LogonTag=108=soon", "heartbeat"),
        ("EnableResetSeqTime=Y", "not_carried_over"),
        ("CheckCompID=N", "not_carried_over"),
        ("ValidateSequenceNumbers=N", "not_carried_over"),
        ("Encoding=iso-8859-2", "not_carried_over"),
        ("CmeEnhancedResend=Y", "not_carried_over"),
        ("StartTime=08:00:00|EndTime=17:00:00|UseLocalTime=${LOCAL}", "not_carried_over"),
        ("StartDay=Sunday|EndDay=Friday", "start"),
        ("RedactFieldsInLogs=Password", "secret_tags"),
        ("SocketUseSSL=Y|CertificateRevocationListFile=revoked.pem", "not_carried_over"),
    ],
)
def test_what_cannot_be_kept_is_refused_by_check(fixdesk, settings, lines, key):
    made = fixdesk("profile", "import", settings(*lines.split("|")))
    assert f"fill in: {key}" in made.out
    checked = fixdesk("profile", "check", "our-desk")
    assert checked.code == 2 and f'"{key}" is still the placeholder' in checked.err
    assert "hush" not in made.out + checked.err


@pytest.mark.parametrize(
    ("lines", "logon"),
    [
        ("BeginString=FIXT.1.1|DefaultApplVerID=FIX.4.4", "8=FIXT.1.1 1137=6"),
        ("BeginString=FIXT.1.1|DefaultApplVerID=4|ResetOnLogout=Y", "8=FIXT.1.1 1137=4 141=Y"),
        ("BeginString=FIX.4.2|LogonTag=95=6|LogonTag1=96=hunter", "8=FIX.4.2 95=6 96=hunter"),
    ],
)
def test_an_imported_profile_logs_on_and_trades(
    fixdesk, settings, venue, monkeypatch, lines, logon
):
    monkeypatch.setenv("FIX_OUR_DESK_PASSWORD", "hunter")
    fixdesk("profile", "import", settings(f"SocketConnectPort={venue.port}", *lines.split("|")))
    assert fixdesk("send", "our-desk", "buy 5 XYZ @ 10").code == 0
    assert venue.expect("A").has(logon) and venue.expect("A")[554] is None


def test_a_trade_and_a_quote_session_become_one_profile(fixdesk, settings):
    same = ["BeginString=FIX.4.4", "SenderCompID=DESK", "TargetCompID=MART", "Password=hush"]
    trade = ["[SESSION]", *same, "TargetSubID=TRADE", "SocketConnectPort=7002"]
    fixdesk("profile", "import", settings("TargetSubID=QUOTE", "Password=hush", *trade))
    profile = load_profile("our-desk").settings
    orders, feed = profile.session, profile.market_data.session
    assert (orders.target_sub, orders.port, feed.target_sub, feed.port) == (
        "TRADE",
        7002,
        "QUOTE",
        7001,
    )
    assert orders.password_env == feed.password_env == "FIX_OUR_DESK_PASSWORD"


def test_a_named_venue_takes_the_place_of_plain_fix(fixdesk, settings):
    fixdesk("profile", "import", settings("Password=hush"), "--venue", "b3")
    profile = load_profile("our-desk")
    assert (profile.settings.venue, profile.venue.logon.password_tag) == ("b3", 96)


@pytest.mark.parametrize(
    ("venue", "version", "appl_ver_id"),
    [("fix50", "FIX.5.0SP2", "9"), ("fix50sp2", "7", "7"), ("fix44", "FIX.4.4", "6")],
)
def test_a_named_venue_keeps_the_sessions_version(fixdesk, settings, venue, version, appl_ver_id):
    path = settings("BeginString=FIXT.1.1", f"DefaultApplVerID={version}")
    assert "plain FIX" not in fixdesk("profile", "import", path, "--venue", venue).out
    profile = load_profile("our-desk")
    protocol = profile.venue.protocol
    assert profile.settings.venue == venue
    assert (protocol.begin_string, protocol.appl_ver_id) == ("FIXT.1.1", appl_ver_id)


@pytest.mark.parametrize(
    "lines",
    [
        r"DataDictionary=..\spec\FIX44.xml",
        "UseDataDictionary=N|DataDictionary=mart.xml",
        "AppDataDictionary=mart.xml|TransportDataDictionary=mart.xml",
        f"{FIXT}|DataDictionary=FIX44.xml|TransportDataDictionary=FIXT11.xml",
        "NonStopSession=Y|StartTime=08:00:00|UseLocalTime=Y",
        "SocketUseSSL=Y|SSLProtocol=all -SSLv3|SocketMinimumTLSVersion=TLS12",
        "SocketInsecureSkipVerify=Y|SSLProtocol=+TLSv1",
        "SocketLocalHost=0.0.0.0|EncryptMethod=NONE|ProxyType=none",
        "ResetSeqTime=00:00:00|EnableResetSeqTime=N",
    ],
)
def test_what_changes_nothing_for_this_session_leaves_nothing_to_fill_in(settings, lines):
    [profile], _ = import_settings(settings(*lines.split("|")))
    assert profile.to_fill_in == []


def test_a_transport_dictionary_decides_the_header(fixdesk, settings, tmp_path):
    stock = stock_dictionary("FIXT11.xml").read_text()
    stock = stock.replace("<header>", '<header><field name="Desk" required="Y"/>')
    stock = stock.replace("<fields>", '<fields><field number="9100" name="Desk" type="STRING"/>')
    (tmp_path / "wire.xml").write_text(stock)
    path = settings(
        "BeginString=FIXT.1.1", "DefaultApplVerID=7", "TransportDataDictionary=wire.xml"
    )
    fixdesk("profile", "import", path)
    assert 9100 in load_profile("our-desk").dictionary.header.required


@pytest.mark.parametrize(("venue", "to_fill_in"), [("ctrader", []), ("fix44", ["dictionary"])])
def test_only_a_venue_with_rules_of_its_own_stands_in_for_a_dictionary(settings, venue, to_fill_in):
    same = ["BeginString=FIX.4.4", "SenderCompID=DESK", "TargetCompID=MART"]
    trade = ["[SESSION]", *same, "TargetSubID=TRADE", "[DEFAULT]", "DataDictionary=mart.xml"]
    [profile], _ = import_settings(settings("TargetSubID=QUOTE", *trade), venue)
    assert profile.to_fill_in == to_fill_in
