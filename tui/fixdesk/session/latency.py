"""A session's timings, measured from its messages."""

from collections import OrderedDict, deque
from datetime import UTC, datetime, timedelta
from statistics import median

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Traffic

SAMPLES_KEPT = 120
_MOST_AWAITED = 1000
_SKEW_SAMPLES = 9
_ACKNOWLEDGED = (msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.REPLACE, msgtype.CANCEL, "AB", "AC")
_ANSWERS = (*msgtype.ORDER_ANSWERS, msgtype.BUSINESS_REJECT)
# A venue that puts its own id in 11 returns ours in 41.
_QUOTING_A_REQUEST = (tag.CL_ORD_ID, tag.BUSINESS_REJECT_REF_ID, tag.ORIG_CL_ORD_ID)


class Stopwatch:
    """The seconds between questions and their first answers."""

    def __init__(self, kept: int | None) -> None:
        self.samples: deque[float] = deque(maxlen=kept)
        self.awaited: OrderedDict[str, datetime] = OrderedDict()

    def start(self, key: str, at: datetime) -> None:
        self.awaited[key] = at
        if self.samples.maxlen and len(self.awaited) > _MOST_AWAITED:
            self.awaited.popitem(last=False)

    def stop(self, key: str, at: datetime) -> None:
        if started := self.awaited.pop(key, None):
            self.samples.append(max((at - started).total_seconds(), 0))


class Latency:
    def __init__(self, kept: int | None = SAMPLES_KEPT) -> None:
        self.last_sent: datetime | None = None
        self.last_heard: datetime | None = None
        self.round_trips, self.acknowledgements = Stopwatch(kept), Stopwatch(kept)
        self.stamps_whole_seconds = False
        self._stamps: deque[tuple[str, datetime]] = deque(maxlen=_SKEW_SAMPLES)

    def hear(self, traffic: Traffic) -> None:
        message, at = traffic.message, traffic.at
        if traffic.outgoing:
            self.last_sent = at
        else:
            self.last_heard = at
        # A resent message would time the recovery, not the venue.
        if traffic.problem or message.flag(tag.POSS_DUP_FLAG):
            return
        if not traffic.outgoing:
            self._stamps.append((message.get(tag.SENDING_TIME), at))
            self.stamps_whole_seconds = "." not in message.get(tag.SENDING_TIME)
            if message.type == msgtype.HEARTBEAT:
                self.round_trips.stop(message.get(tag.TEST_REQ_ID), at)
            elif message.type in _ANSWERS:
                awaited = self.acknowledgements.awaited
                quoted = (each for each in map(message.get, _QUOTING_A_REQUEST) if each in awaited)
                self.acknowledgements.stop(next(quoted, ""), at)
        elif message.type == msgtype.TEST_REQUEST:
            self.round_trips.start(message.get(tag.TEST_REQ_ID), at)
        elif message.type in _ACKNOWLEDGED:
            for cl_ord_id in message.all(tag.CL_ORD_ID):
                self.acknowledgements.start(cl_ord_id, at)
        elif message.type == msgtype.LOGON:
            self.round_trips.awaited.clear()
            self.acknowledgements.awaited.clear()
            self._stamps.clear()

    @property
    def skew(self) -> timedelta | None:
        """How far the venue's clock is ahead of ours, less a message's time on the way."""
        aheads = []
        for stamp, at in self._stamps:
            try:
                sent = datetime.fromisoformat(stamp).replace(tzinfo=UTC)
            except ValueError:
                continue
            aheads.append((sent - at).total_seconds() + (0 if "." in stamp else 0.5))
        return timedelta(seconds=median(aheads)) if aheads else None
