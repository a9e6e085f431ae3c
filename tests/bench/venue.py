"""An acceptor that costs next to nothing, so that a benchmark times its client.

It acknowledges each order. An order's Text (58) may ask for more, as `KIND:COUNT` for a burst or
`KIND:COUNT:RATE` for a steady flood. The venue then prints the moment at which that begins.
"""

import contextlib
import itertools
import random
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

SYMBOL = "XYZ"
WATCHED = [SYMBOL, *(f"S{number:02}" for number in range(1, 20))]
DEEP, DEEP_ENTRIES = "DEEP", 10_000


def framed(body):
    content = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
    return b"%b10=%03d\x01" % (content, sum(content) % 256)


def stamp(seconds):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds)) + f".{seconds % 1:.3f}"[2:]


def price(step):
    return f"{100 + step % 20 * 0.25:.2f}"


def report(cl_ord_id, size, filled, last, step, now, limit="105.00", symbol=SYMBOL, side=1):
    status = 0 if not filled else 1 if filled < size else 2
    trade = f"32={last}|31={price(step)}|" if last else ""
    return (
        f"37=V{cl_ord_id}|11={cl_ord_id}|17=E{step}|150={'F' if last else 0}|39={status}|1=A1|"
        f"55={symbol}|54={side}|38={size}|40=2|44={limit}|59=0|{trade}151={size - filled}|"
        f"14={filled}|6={price(step) if filled else 0}|60={now}|"
    )


class DeepBook:
    """Order by order, and numbered. Changes fall anywhere in it, and it keeps its size."""

    def __init__(self, request_id):
        self._head, self._number = f"262={request_id}|", 1
        self._dice = random.Random(0)
        self._orders = [self._new_order() for _ in range(DEEP_ENTRIES)]

    def _new_order(self):
        side, away = self._dice.randrange(2), self._dice.randrange(1, 20_000) / 100
        name = f"{self._dice.getrandbits(128):036x}"
        return f"269={side}|278={name}|", f"270={70_000 + away * (side * 2 - 1):.2f}|"

    def _size(self):
        return f"271={self._dice.uniform(0.001, 2):.8f}|"

    def snapshot(self):
        for end in range(100, DEEP_ENTRIES + 1, 100):
            entries = "".join(a + b + self._size() for a, b in self._orders[end - 100 : end])
            last = "Y" if end == DEEP_ENTRIES else "N"
            yield f"{self._head}83=1|893={last}|55={DEEP}|268=100|{entries}"

    def update(self, now):
        self._number += 1
        action, place = self._number % 3, self._dice.randrange(len(self._orders))
        if action == 0:
            self._orders.insert(place, self._new_order())
        name, at = self._orders.pop(place) if action == 2 else self._orders[place]
        entry = f"279={action}|{name}83={self._number}|55={DEEP}|{at}{self._size()}60={now}|"
        return f"{self._head}268=1|{entry}"


class Session:
    def __init__(self, peer):
        self._peer, self._lock = peer, threading.Lock()
        self._numbers, self._steps = itertools.count(1), itertools.count(time.time_ns() // 1000)

    def _message(self, kind, body, now):
        head = f"35={kind}|49=VENUE|56=CLIENT|34={next(self._numbers)}|52={now}|"
        return framed((head + body).replace("|", "\x01"))

    def _send(self, kind, body):
        with self._lock:
            self._peer.sendall(self._message(kind, body, stamp(time.time())))

    def serve(self):
        rest = b""
        while chunk := self._peer.recv(65536):
            *messages, rest = (rest + chunk).split(b"\x0110=")
            for raw in messages:
                self._answer(dict(x.partition("=")[::2] for x in raw.decode().split("\x01")))

    def _answer(self, asked):
        match asked["35"]:
            case "A":
                self._send("A", "98=0|108=30|141=Y|")
            case "1":
                self._send("0", f"112={asked['112']}|")
            case "5":
                self._send("5", "")
            case "V" if asked["55"] == DEEP:
                self._deep = DeepBook(asked["262"])
                for part in self._deep.snapshot():
                    self._send("W", part)
            case "V":
                self._send("W", self._book(asked["55"]))
            case "D":
                size, now = int(asked["38"]), stamp(time.time())
                self._send("8", report(asked["11"], size, 0, 0, next(self._steps), now))
                if "58" in asked:
                    threading.Thread(target=self._pour, args=(asked,), daemon=True).start()

    def _book(self, symbol=SYMBOL):
        step = next(self._steps)
        levels = [
            f"269={side}|270={102 + (depth + 0.25) * (side * 2 - 1)}|271={(step + depth) % 90 + 1}|"
            for side in (0, 1)
            for depth in range(5)
        ]
        return f"55={symbol}|268=10|{''.join(levels)}"

    def _next_of(self, kind, asked, count, now):
        step = next(self._steps)
        match kind:
            case "fills":
                return "8", report(asked["11"], int(asked["38"]), count, 1, step, now)
            case "orders":
                return "8", report(f"U{step}", 2, count % 3, count % 3, step, now, price(step))
            case "deep":
                return "X", self._deep.update(now)
            case "watched":
                return "W", self._book(WATCHED[count % len(WATCHED)])
            case "mixed":
                return self._next_of("books" if count % 2 else "orders", asked, count, now)
        return "W", self._book()

    def _pour(self, asked):
        kind, total, *rate = asked["58"].split(":")
        batch = int(rate[0]) // 200 if rate else int(total)
        counts, began = iter(range(1, int(total) + 1)), None
        with contextlib.suppress(OSError):
            while some := list(itertools.islice(counts, batch)):
                with self._lock:
                    now = stamp(time.time())
                    content = b"".join(
                        self._message(*self._next_of(kind, asked, count, now), now)
                        for count in some
                    )
                    if began is None:
                        print(began := time.monotonic(), flush=True)
                    self._peer.sendall(content)
                if rate:
                    time.sleep(max(began + some[-1] / int(rate[0]) - time.monotonic(), 0))


class Venue:
    def __init__(self, process):
        self._process = process
        self.port = int(process.stdout.readline())

    def pouring_began(self):
        return float(self._process.stdout.readline())


@contextlib.contextmanager
def running_venue():
    command = [sys.executable, "-P", str(Path(__file__))]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield Venue(process)
        finally:
            process.kill()


def main():
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    while True:
        peer, _ = listener.accept()
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with peer, contextlib.suppress(OSError):
            Session(peer).serve()


if __name__ == "__main__":
    main()
