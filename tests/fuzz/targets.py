"""What each parser must do with any bytes, and the inputs that fuzzing starts from."""

import contextlib
import gzip
import json
import os
from decimal import Decimal
from functools import cache
from pathlib import Path

from fixdesk import hsvf, paths
from fixdesk.cert.cases import expressions
from fixdesk.desk.scripts.script import read_script
from fixdesk.errors import InputError
from fixdesk.extensions.registry import LANGUAGE
from fixdesk.fix.framing import Framer
from fixdesk.fix.groups import nest
from fixdesk.fix.masking import Masker
from fixdesk.fix.message import decode, parse
from fixdesk.hsvf.framing import Framer as HsvfFramer
from fixdesk.hsvf.layouts import layouts
from fixdesk.profile.load import load_profile
from fixdesk.profile.quickfix_cfg.profiles import import_settings
from fixdesk.tomlfile import decode_file
from tests.logs.samples import ACK, FILL, LOGONS, ORDER, conversation, summarize
from tests.support.certifying import load_cases
from tests.support.tape import profile_of

STORED = Path(__file__).parents[1] / "stored" / "format-1"
MESSAGES = conversation(
    "> A 98=0 108=30 95=3 96=a\x01b 554=hunter22",
    LOGONS[1],
    f"{ORDER} 453=2 448=a 452=1 448=b 452=7",
    ACK,
    FILL,
    "< 2 7=1 16=0",
    "> 4 34=1 43=Y 123=Y 36=3",
    "< 3 45=2 371=44 373=5 58=No",
)
LINES = (
    'buy 5 XYZ @ 99,5 show 2 gtd 2027-06-05 account A1 58="two words" as A',
    "sell 9 XYZ stop 2.10 @ 2.00 qts 100 ioc min 1 force",
    "oco buy 1 XYZ mkt ; buy 1 XYZ @ 99",
    "amend A qty 90 price 2.25",
    "raw 35=D|11=Q1|55=XYZ|54=1|38=1|40=2|44=1",
    "instrument F 55=FIB 167=FUT 200=202703 tick 5 reference 34000",
    "wait 1,5s",
    *(verb.usage for verb in LANGUAGE.verbs.values()),
)
SETTINGS = b"""[DEFAULT]
ConnectionType=initiator
HeartBtInt=30
StartTime=08:00:00
EndTime=17:00:00 Europe/Rome
StartDay=Mon
EndDay=Fri
TimeZone=Europe/Rome
SocketUseSSL=Y
[SESSION]
BeginString=FIX.4.4
SenderCompID=CLIENT
TargetCompID=VENUE
SocketConnectHost=127.0.0.1
SocketConnectPort=9878
LogonTag=553=u1
Password=x
DataDictionary=FIX44.xml
"""


def saved(name, content):
    path = Path(os.environ["FIXDESK_HOME"]) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def fix(data):
    framer, middle = Framer(), len(data) // 2
    for raw in [*framer.feed(data[:middle]), *framer.feed(data[middle:]), data]:
        message = parse(raw)
        nest(message, profile_of().dictionary)
        masked = parse(Masker(["hunter22"]).mask(raw, garbled=bool(message.problems)))
        assert message.problems or not masked.problems
        assert set(masked.all(554)) <= {"***"}


def logs(data):
    with contextlib.suppress(InputError):
        json.dumps(summarize(Path(os.environ["FIXDESK_HOME"]), data))


def lines(data):
    with contextlib.suppress(InputError):
        read_script(decode_file(data, "script"), "line ", profile_of())


def feed(data):
    for raw in [*HsvfFramer().feed(data), data]:
        hsvf.decode(raw)


def expression(data):
    template = decode(data)
    with contextlib.suppress(InputError, expressions.UnknownValue):
        expressions.names_in(template)
        for value in (Decimal(0), Decimal("2.5"), Decimal("9" * 20), "text"):
            with contextlib.suppress(expressions.UnknownValue):
                expressions.fill_in(template, lambda _path, value=value: value)


@cache
def _practice_profile():
    return load_profile("fix44", practice=True)


def case(data):
    saved("venues/fix44/cases/mine.toml", data)
    with contextlib.suppress(InputError):
        load_cases(_practice_profile())


def profile(data):
    with contextlib.suppress(InputError):
        load_profile(str(saved("profiles/uat.toml", data)))


def settings(data):
    with contextlib.suppress(InputError):
        for imported in import_settings(saved("client.cfg", data))[0]:
            assert Path(imported.name).name == imported.name
            profile(imported.text.encode())


def _feed_seeds():
    for kind, layout in layouts().items():
        width = sum(column.width for column in layout.columns)
        yield f"\x020000000001{kind:<2}20270305100000000000{'0' * width}\x03".encode()


def _case_seeds():
    bundled = sorted(paths.bundled_venues().glob("*/cases/*.toml"))[::6]
    return [path.read_bytes() for path in (STORED / "case.toml", *bundled)]


_LOG = b"\n".join(MESSAGES)
TARGETS = {
    "fix": (fix, [*MESSAGES, b"".join(MESSAGES)]),
    "logs": (logs, [_LOG, _LOG.replace(b"\x01", b"|"), gzip.compress(_LOG)]),
    "lines": (lines, [line.encode() for line in LINES]),
    "hsvf": (feed, list(_feed_seeds())),
    "expressions": (
        expression,
        [b"{A.bid - 2 ticks}", b"{inside(A, 50)} {date(3)}", b"{first(min(A.q, 1) // 2, -B.p)}"],
    ),
    "cases": (case, _case_seeds()),
    "profiles": (profile, [(STORED / "profile.toml").read_bytes()]),
    "settings": (settings, [SETTINGS]),
}
