"""A scripted FIX venue on a raw loopback socket. It shares no code with the product.

Left alone it logs on, answers pings and resend requests, and accepts each order, amend and cancel.
A test replaces the answer to a message type, or sends whatever it likes at any time:

    venue.on["D"] = lambda order: venue.report(order, "150=8 39=8 58=No thanks")
    venue.send("35=B 148=Hello")

Fields are written as `tag=value` with spaces between them, and a later value replaces an earlier.
"""

import asyncio
import contextlib
import itertools
import re
import socket
import threading
from datetime import UTC, datetime

import simplefix

PATIENCE_SECONDS = 30
ADMIN_TYPES = ("0", "1", "2", "4", "5", "A")


def pairs(text):
    return [(int(n), value) for n, value in re.findall(r"(?s)(\d+)=(.*?)(?= \d+=|\Z)", text)]


def encode(fields, begin_string="FIX.4.4", encoding="utf-8"):
    """Frames the fields as they are, repeated and empty ones too."""
    body = "".join(f"{number}={value}\x01" for number, value in fields).encode(encoding)
    content = b"8=%b\x019=%d\x01%b" % (begin_string.encode(), len(body), body)
    return content + b"10=%03d\x01" % (sum(content) % 256)


def now():
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")


class Received:
    """A message from the client. `message[55]` is a tag's first value, or None."""

    def __init__(self, parsed):
        self.fields = [(int(number), value.decode()) for number, value in parsed.pairs]
        self.type = self[35]

    def __getitem__(self, number):
        return next((value for each, value in self.fields if each == number), None)

    def has(self, text):
        return all(pair in self.fields for pair in pairs(text))

    def __repr__(self):
        return " ".join(f"{number}={value}" for number, value in self.fields)


class ScriptedVenue:
    def __init__(self):
        self.on = {
            "A": self.accept_logon,
            "1": lambda ping: self.send(f"35=0 112={ping[112]}"),
            "2": self.resend,
            "5": self.confirm_logout,
            "D": self.acknowledge,
            "G": lambda amend: self.report(amend, "150=5 39=0"),
            "F": lambda cancel: self.report(cancel, "150=4 39=4 151=0"),
            "H": self.state_the_status,
        }
        self.received = []
        self.connections = 0
        self.next_out = 1
        self._logon = None
        self._sent = {}
        self._order_ids = {}
        self._statuses = {}
        self._exec_ids = itertools.count(1)
        self._errors = []
        self._changed = threading.Condition()
        self._peer = None
        self._closing = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stop_listening()
        self._listener.close()
        if self._errors:
            raise self._errors[0]

    def stop_listening(self):
        """The port then refuses connections, but stays bound so that nothing else can take it."""
        if self._closing:
            return
        self._closing = True
        self.hang_up()
        socket.create_connection(("127.0.0.1", self.port)).close()
        self._thread.join(PATIENCE_SECONDS)
        self._listener.close()
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(("127.0.0.1", self.port))

    def ignore(self, *message_types):
        self.on |= dict.fromkeys(message_types, lambda _: None)

    def of_type(self, *message_types):
        return [message for message in self.received if message.type in message_types]

    def expect(self, message_type, count=1):
        """Waits for the `count`th message of a type, and until the venue has answered it."""
        with self._changed:
            self._changed.wait_for(
                lambda: len(self.of_type(message_type)) >= count, PATIENCE_SECONDS
            )
            found = self.of_type(message_type)
        assert len(found) >= count, f"35={message_type} did not come; got {self.received}"
        return found[count - 1]

    async def arrival(self, message_type, count=1):
        return await asyncio.to_thread(self.expect, message_type, count)

    def send(self, text, *, spoil=None, encoding="utf-8"):
        """`spoil` changes the bytes on their way; a resend brings the message as it should be."""
        with self._changed:
            fields = pairs(text) if isinstance(text, str) else list(text)
            self._sent[self.next_out] = fields
            self.next_out += 1
            raw = self.framed(fields, self.next_out - 1, encoding)
            self.send_bytes(spoil(raw) if spoil else raw)

    def framed(self, fields, number, encoding="utf-8"):
        header = {35: "", 49: self._logon[56], 56: self._logon[49], 34: number, 52: now()}
        header |= {tag: value for tag, value in fields if tag in (*header, 43, 97, 122)}
        body = [pair for pair in fields if pair[0] not in header]
        return encode([*header.items(), *body], self._logon[8], encoding)

    def send_bytes(self, raw):
        with self._changed, contextlib.suppress(OSError):
            self._peer.sendall(raw)

    def hang_up(self):
        if self._peer:
            with contextlib.suppress(OSError):
                self._peer.shutdown(socket.SHUT_RDWR)

    def report(self, request, text, **how):
        """An execution report that echoes the request, with `text` laid over it."""
        first = self._order_ids.get(request[41]) or f"O{len(self._order_ids) + 1}"
        order_id = self._order_ids.setdefault(request[11], first)
        fields = {35: "8", 37: order_id, 17: f"E{next(self._exec_ids)}"}
        fields |= {tag: request[tag] for tag in (11, 41, 55, 54, 38, 40, 44)}
        fields |= dict(pairs(text))
        self._statuses[order_id] = fields.get(39)
        self.send([pair for pair in fields.items() if pair[1]], **how)

    def state_the_status(self, request):
        status = self._statuses.get(self._order_ids.get(request[11])) or 0
        self.report(request, f"150=I 39={status}")

    def acknowledge(self, order):
        self.report(order, f"150=0 39=0 14=0 151={order[38]}")

    def fill(self, order, price=None, **how):
        size, price = order[38], price or order[44] or 100
        self.report(order, f"150=F 39=2 32={size} 31={price} 14={size} 151=0", **how)

    def accept_logon(self, logon):
        if logon[141] == "Y":
            self.next_out, self._sent = 1, {}
        echoed = [(tag, logon[tag]) for tag in (98, 108, 141, 1137) if logon[tag]]
        self.send([(35, "A"), *echoed])

    def confirm_logout(self, _):
        self.send("35=5")
        self.hang_up()

    def resend(self, request):
        for number in range(int(request[7]), self.next_out):
            if 0 < int(request[16]) < number:
                break
            fields = self._sent.get(number, [(35, "0")])
            if dict(fields)[35] in ADMIN_TYPES:
                fields = [(35, "4"), (123, "Y"), (36, number + 1)]
            again = [*fields, (43, "Y"), (122, "20200101-00:00:00")]
            self.send_bytes(self.framed(again, number))

    def _serve(self):
        while not self._closing:
            peer, _ = self._listener.accept()
            with peer, contextlib.suppress(OSError, simplefix.errors.ParsingError):
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._peer = peer
                self.connections += not self._closing
                parser = simplefix.FixParser()
                while chunk := peer.recv(65536):
                    parser.append_buffer(chunk)
                    while parsed := parser.get_message():
                        self._take(Received(parsed))

    def _take(self, message):
        with self._changed:
            self.received.append(message)
            if message.type == "A":
                self._logon = message
            try:
                self.on.get(message.type, lambda _: None)(message)
            except Exception as error:
                self._errors.append(error)
            self._changed.notify_all()


def lose(_raw):
    """For `spoil`: the message takes its number and never arrives."""
    return b""
