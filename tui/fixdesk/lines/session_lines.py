"""The lines that work a FIX session."""

import re
from typing import Any, Literal

from fixdesk.lines.commands import (
    DROP_COPY,
    MARKET_DATA,
    ORDERS,
    SECOND,
    CancelOn,
    Resend,
    SessionAction,
    SetSequence,
)
from fixdesk.lines.options import Options, read_options
from fixdesk.lines.words import Words

SESSIONS = (ORDERS, SECOND, DROP_COPY, MARKET_DATA)
LONGEST_HEARTBEAT = 3600
_TAKE_VIA = ("buy", "sell", "oco", "opo", "bracket", "cross", "resend", "seq")


def _heartbeat(words: Words) -> dict[str, Any]:
    if (seconds := words.whole("the heartbeat in seconds", least=0)) > LONGEST_HEARTBEAT:
        raise words.error(f"the longest heartbeat is {LONGEST_HEARTBEAT} s.")
    return {"heartbeat": seconds}


def _cancel(words: Words) -> dict[str, Any]:
    when = CancelOn(words.choice("when the venue cancels day orders", CancelOn))
    return {"cancel_on": when, "cancel_after": words.duration() if words.accept("after") else 0}


LOGON_OPTIONS: Options = {
    "cancel": _cancel,
    "reset": lambda _: {"action": "logon reset"},
    "keep": lambda _: {"keeps_numbers": True},
    "seq": lambda words: {"first_number": words.whole("the Logon's sequence number")},
    "heartbeat": _heartbeat,
    "sub": lambda words: {"sender_sub": words.take("the SenderSubID")},
    **dict.fromkeys(SESSIONS, lambda words: {"session": words.taken()}),
}


def read_logon(words: Words) -> SessionAction:
    values: dict[str, Any] = {"action": "logon"} | read_options(words, LOGON_OPTIONS)
    for name, value in values.pop("tags"):
        if name.lower() not in ("50", "sendersubid"):
            raise words.error(f"of all tags, logon takes only 50. Put {name} in logon_tags.")
        values["sender_sub"] = value
    if "first_number" in values:
        values["keeps_numbers"] = True
    if values["action"] == "logon reset" and "keeps_numbers" in values:
        raise words.error('"reset" starts both numbers at 1, so it takes no "keep" or "seq".')
    return SessionAction(**values)


def read_action(action: Literal["logout", "disconnect", "ping"], words: Words) -> SessionAction:
    return SessionAction(action, words.choice("a session", SESSIONS) if words else "")


def read_resend(words: Words) -> Resend:
    first = words.whole("the first number")
    last = words.whole("the last number", least=0) if words and words.peek() != "via" else 0
    if 0 < last < first:
        raise words.error(f"the last number is below the first, {first}. Swap them.")
    return Resend(first, last, _via(words))


def read_sequence(words: Words) -> SetSequence:
    numbers = {}
    while words and words.peek() != "via":
        direction = words.choice("a direction", ("out", "in"))
        if direction in numbers:
            raise words.error(f'"{direction}" is given twice. Remove one.')
        numbers[direction] = words.whole("the next sequence number")
    return SetSequence(numbers.get("out"), numbers.get("in"), _via(words))


def on_session(line: str, session: str) -> str:
    """The line as it is typed for that session. One that names a session or an order stays."""
    verb, *rest = re.sub(r'"[^"]*"', "", line).lower().split() or [""]
    if session == ORDERS or "via" in rest:
        return line
    if verb == "raw":
        return re.sub(r"(?i)raw", f"raw via {session}", line, count=1)
    if verb in ("logon", "logout", "disconnect", "ping"):
        return line if set(rest) & set(SESSIONS) else f"{line} {session}"
    takes_via = verb in _TAKE_VIA or (verb, rest) == ("status", ["all"])
    return f"{line} via {session}" if takes_via else line


def _via(words: Words) -> str:
    return words.choice("a session", SESSIONS) if words.accept("via") else ORDERS
