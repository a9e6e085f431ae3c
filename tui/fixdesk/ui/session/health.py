"""How one session stands, in words and figures."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from statistics import median

from fixdesk.engine.protocol import LinkState
from fixdesk.engine.supervisor import Link
from fixdesk.fix.values import TOLERATED_SKEW
from fixdesk.session.clocks import time_zone_hours
from fixdesk.session.latency import Latency, Stopwatch
from fixdesk.session.reasons import SequenceMismatch
from fixdesk.ui.keys.table import key_of
from fixdesk.ui.session import numbers
from fixdesk.ui.widgets.styles import Cells, Style

_BARS = "▁▂▃▄▅▆▇"
_LABEL_WIDTH = 12
_NOTICEABLE_SKEW = timedelta(seconds=2)


def sparkline(samples: Sequence[float], width: int) -> str:
    """The newest that fit, scaled from zero to the largest of them."""
    shown = samples[-width:] if width > 0 else []
    top = max(shown, default=0) or 1
    return "".join(_BARS[round(each / top * (len(_BARS) - 1))] for each in shown)


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds * 1000:.0f} ms"


def health(link: Link, latency: Latency, mismatch: SequenceMismatch | None, width: int) -> Cells:
    rows = [("Connection", _address(link)), ("Sequence", _numbers(link))]
    if mismatch:
        fix = numbers.setting(numbers.fix_for(mismatch, link.config.name))
        rows.append(("Refused", [(numbers.describe(mismatch), Style.BAD)]))
        press = f"Press {key_of('sessions.cure')}."
        rows.append(("Fix", [(f"{fix}, or reset both. ", Style.PLAIN), (press, Style.MINE)]))
    else:
        unmeasured = f"not measured yet; {key_of('sessions.ping')} pings"
        rows += [
            ("Heartbeat", _heartbeat(link, latency)),
            *measurements(latency, width, unmeasured),
        ]
    return in_rows(rows)


def measurements(latency: Latency, width: int, unmeasured: str) -> list[tuple[str, Cells]]:
    room = width - _LABEL_WIDTH
    return [
        ("Round trip", _timings(latency.round_trips, room, unmeasured)),
        ("Order ack", _timings(latency.acknowledgements, room, "timed from your first order")),
        ("Clock", _clock(latency)),
    ]


def in_rows(rows: list[tuple[str, Cells]]) -> Cells:
    cells: Cells = []
    for label, words in rows:
        cells += [("\n" * bool(cells) + label.ljust(_LABEL_WIDTH), Style.QUIET), *words]
    return cells


def _address(link: Link) -> Cells:
    config = link.config
    if encryption := link.encryption:
        secrecy = (f"encrypted, {encryption}", Style.GOOD)
    elif config.tls and not link.is_up:
        secrecy = ("TLS when connected", Style.PLAIN)
    else:
        secrecy = ("not encrypted", Style.WARNING)
    way = f" via {config.proxy}" if config.proxy else ""
    return [(f"{config.address}{way}  {config.begin_string}  ", Style.PLAIN), secrecy]


def _numbers(link: Link) -> Cells:
    cells = [(f"next out {link.next_out}  next in {link.next_in}", Style.STRONG)]
    if link.state is LinkState.RECOVERING:
        return [*cells, (f"  waiting for {link.next_in} to be resent", Style.WARNING)]
    return [*cells, ("  reset at each logon" if link.config.reset else "", Style.QUIET)]


def _heartbeat(link: Link, latency: Latency) -> Cells:
    interval, now = link.config.heartbeat, datetime.now(UTC)
    cells = [(f"every {interval} s" if interval else "none", Style.PLAIN)]
    if link.retry_at:
        cells.append(
            (f"  next Logon in {max(link.retry_at - time.monotonic(), 0):.0f} s", Style.WARNING)
        )
    if not (interval and link.is_up and latency.last_sent and latency.last_heard):
        return cells
    due = max(interval - (now - latency.last_sent).total_seconds(), 0)
    return [
        *cells,
        (f"  ours due in {due:.0f} s", Style.PLAIN),
        last_heard("venue heard", latency.last_heard, interval),
    ]


def last_heard(who: str, at: datetime, interval: int) -> tuple[str, Style]:
    silence = max((datetime.now(UTC) - at).total_seconds(), 0)
    is_late = 0 < interval * 1.2 < silence
    words = f"  {who} {silence:.0f} s ago{', overdue' * is_late}"
    return words, Style.BAD if is_late else Style.PLAIN


def _timings(stopwatch: Stopwatch, width: int, when_none: str) -> Cells:
    if not (samples := list(stopwatch.samples)):
        return [(when_none, Style.QUIET)]
    last = f"{duration(samples[-1]):<9}"
    spread = f"median {duration(median(samples))}  worst {duration(max(samples))}".ljust(30)
    bars = sparkline(samples, width - len(last) - len(spread) - 1)
    return [(last, Style.STRONG), (f"{spread} ", Style.QUIET), (bars, Style.ACCENT)]


def _clock(latency: Latency) -> Cells:
    if (skew := latency.skew) is None:
        return [("nothing heard yet", Style.QUIET)]
    seconds = abs(skew.total_seconds())
    if latency.stamps_whole_seconds and seconds < 1:
        return [("within 1 s of the venue's", Style.PLAIN)]
    words = (
        f"the venue's is {duration(seconds)} {'behind' if skew < timedelta() else 'ahead of'} ours"
    )
    if abs(skew) <= TOLERATED_SKEW:
        return [(words, Style.WARNING if abs(skew) > _NOTICEABLE_SKEW else Style.PLAIN)]
    if hours := time_zone_hours(skew):
        return [(f"{words}: {hours:g} h, as if one side sent local time, not UTC", Style.BAD)]
    return [(f"{words}. Set both by NTP", Style.BAD)]
