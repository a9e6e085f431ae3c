import contextlib
import decimal
import io
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import pytest

from fixdesk import (
    Fill,
    InputError,
    LinkError,
    NoAnswerError,
    RefusedError,
    StoppedError,
    open_desk,
    practice_exchange,
)
from tests.support.command import write_profile

LIMITS = "[limits]\nmax_quantity = 10\nmax_value = 10000"
# These look for processes that were left behind, among the children of this one.
pytestmark = pytest.mark.unforked


def children():
    lists = Path("/proc/self/task").glob("*/children")
    found = set()
    for path in lists:
        with contextlib.suppress(OSError):
            found.update(path.read_text().split())
    return found


@contextlib.contextmanager
def leaving_nothing_behind():
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD)
    threads, processes = set(threading.enumerate()), children()
    handlers = list(map(signal.getsignal, numbers))
    yield
    for thread in set(threading.enumerate()) - threads:
        assert not thread.name.startswith("fixdesk")
        # asyncio's watcher of a child ends a moment after it has reported.
        thread.join(10)
        assert not thread.is_alive()
    assert children() <= processes
    assert list(map(signal.getsignal, numbers)) == handlers


async def test_figures_are_exact_whatever_the_callers_loop_and_precision(capfd):
    with (
        decimal.localcontext(prec=2),
        leaving_nothing_behind(),
        practice_exchange("fix44", faults="drop") as exchange,
        open_desk("fix44", practice=exchange) as desk,
    ):
        assert "working" in desk.send("buy 1001 NEW @ 100.25 as A")
        before = desk.order("A")
        exchange.operate("sell 333 NEW @ 100.25")
        desk.send("wait A partial")
    [order] = desk.statement().orders
    assert (before.status, before.fills, before.avg_price) == ("working", (), 0)
    assert (order.filled, order.leaves, order.avg_price) == (333, 668, Decimal("100.25"))
    fill = Fill(exec_id=order.fills[0].exec_id, quantity=Decimal(333), price=Decimal("100.25"))
    assert order.fills == (fill,)
    assert (type(order.status), type(order.side), type(order.leaves)) == (str, str, Decimal)
    assert desk.statement().positions == {"NEW": 333}
    assert capfd.readouterr() == ("", "")
    with pytest.raises(StoppedError, match="closed"):
        desk.send("cancel A")


@pytest.mark.parametrize(("name", "symbol"), [("b3", "DI1F33"), ("sola", "ISP1")])
def test_two_desks_share_an_exchange_from_other_threads(name, symbol):
    def buy(quantity):
        with open_desk(name, practice=exchange) as desk:
            desk.send(f"buy {quantity} {symbol} mkt as A", "wait A filled")
        return desk.statement().positions

    with practice_exchange(name) as exchange, ThreadPoolExecutor() as pool:
        assert list(pool.map(buy, (1, 2))) == [{symbol: 1}, {symbol: 2}]
        with pytest.raises(InputError, match="one venue"), open_desk("cqg", practice=exchange):
            pass


def test_a_desk_signs_its_logon_at_a_running_exchange():
    with practice_exchange("binance") as exchange, open_desk("binance", practice=exchange) as desk:
        desk.send("buy 0.001 BTCUSDT mkt as A", "wait A filled")
    assert desk.statement().positions == {"BTCUSDT": decimal.Decimal("0.001")}


def test_each_failure_has_its_class_and_the_journal_is_the_commands(venue, fixdesk, monkeypatch):
    path = write_profile(venue.port, top='environment = "live"', tables=LIMITS)
    monkeypatch.chdir(path.parent)
    with pytest.raises(InputError, match="live=True"), open_desk("uat"):
        pass
    assert venue.connections == 0

    with (
        leaving_nothing_behind(),
        pytest.raises(RefusedError, match="No thanks"),
        open_desk(Path("uat.toml"), live=True) as desk,
    ):
        monkeypatch.chdir("/")
        with pytest.raises(InputError, match="already in use"), open_desk("uat", live=True):
            pass
        with pytest.raises(InputError, match="line 2"):
            desk.send("buy 1 XYZ @ 9", "bye 1 XYZ @ 9")
        with pytest.raises(StoppedError, match="max_quantity"):
            desk.send("buy 11 XYZ @ 9")
        desk.send("instrument XYZ tick 1", "buy 2 XYZ @ 9")
        venue.on["D"] = lambda order: venue.report(order, "150=8 39=8 58=No thanks")
        desk.send("buy 3 XYZ @ 9")
    assert [each[38] for each in venue.received if each.type == "D"] == ["2", "3"]
    assert venue.received[-1].type == "5"
    assert "[instruments.XYZ]" in path.read_text()
    journalled = fixdesk("orders", "uat", "--json").json["orders"]
    assert [each["status"] for each in journalled] == ["working", "rejected"]


def test_silence_and_a_closed_port_free_the_profile(venue):
    venue.on["A"] = lambda _: None
    write_profile(venue.port)
    with leaving_nothing_behind(), pytest.raises(NoAnswerError), open_desk("uat", timeout=0.5):
        pass
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        write_profile(unused.getsockname()[1])
        with leaving_nothing_behind(), pytest.raises(LinkError) as caught, open_desk("uat"):
            pass
    assert caught.value.findings[0].code == "connection-refused"


def test_an_interrupt_ends_a_long_wait_and_all_that_was_started():
    interrupt = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGUSR1))
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with (
            leaving_nothing_behind(),
            pytest.raises(KeyboardInterrupt),
            open_desk("fix44", practice=True) as desk,
        ):
            interrupt.start()
            desk.send("wait 1h")
    finally:
        signal.signal(signal.SIGUSR1, before)


WATCHING_THE_PROCESS = """
import gc, logging, os, signal, sys
import keyring
import fixdesk

def state():
    root = logging.getLogger()
    return (
        (sys.stdin, sys.stdout, sys.stderr, sys.getswitchinterval(), sys.excepthook),
        (gc.get_threshold(), gc.isenabled(), gc.get_freeze_count() > 0),
        [signal.getsignal(number) for number in signal.valid_signals()],
        (root.level, root.handlers[:], logging.getLogger("fixdesk").level),
        (dict(os.environ), os.getcwd()),
    )

def forbidden(*_):
    os._exit(9)

def look_up(*_):
    seen.append(state())
    return "hush"

gc.set_threshold(123, 4, 5)
gc.freeze()
gc.freeze = gc.unfreeze = gc.disable = gc.set_threshold = forbidden
keyring.get_password, before, seen = look_up, state(), []
with fixdesk.open_desk("uat") as desk:
    desk.send("buy 1 XYZ @ 10 as A", "wait A filled")
    seen.append(state())
with fixdesk.practice_exchange("fix44") as exchange, fixdesk.open_desk("fix44", practice=exchange):
    seen.append(state())
assert [*seen, state()] == [before] * 4
"""


def test_the_callers_process_is_left_alone_even_in_a_burst(venue):
    def burst(order):
        news = [venue.framed([(35, "B"), (148, "x")], venue.next_out + n) for n in range(2000)]
        venue.next_out += len(news)
        venue.send_bytes(b"".join(news))
        venue.fill(order)

    venue.on["D"] = burst
    write_profile(venue.port, session='username = "u1"')
    subprocess.run([sys.executable, "-c", WATCHING_THE_PROCESS], check=True, timeout=100)


def test_a_missing_password_is_never_asked_for(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdin", Terminal())
    monkeypatch.setattr("getpass.getpass", lambda _: pytest.fail("it prompted"))
    write_profile(session='password_env = "NOT_SET_ANYWHERE"')
    with pytest.raises(InputError, match="Set NOT_SET_ANYWHERE"), open_desk("uat"):
        pass
    assert sys.stdin.isatty()


@pytest.mark.parametrize(
    ("opening", "words"),
    [
        (lambda: open_desk("fix44"), "practice=True"),
        (lambda: open_desk("fix44", practice=True, timeout=0), "above 0"),
        (lambda: practice_exchange("fix40"), "no practice exchange"),
        (lambda: practice_exchange("fix44", faults=["dorp"]), '"drop"'),
        (lambda: practice_exchange("cqg", certify=["QST"]), '"QTS"'),
        (lambda: practice_exchange("cqg", certify=[]), "names no case"),
        (lambda: practice_exchange("cqg", settings={"FUTURES3": "X"}), "need certify"),
    ],
)
def test_bad_input_names_the_fix(opening, words):
    with leaving_nothing_behind(), pytest.raises(InputError, match=words), opening():
        pass
