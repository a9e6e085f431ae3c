"""What the messages of one connection show, beyond why it ended."""

from collections import Counter
from collections.abc import Iterator

from fixdesk.engine.protocol import SessionConfig
from fixdesk.errors import Finding
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message, Traffic
from fixdesk.session import diagnosis
from fixdesk.session.faults import Fault

_REPEATED_TAG = "13"


class Conversation:
    def __init__(self, config: SessionConfig, expected_in: int) -> None:
        self._config, self._expected_in = config, expected_in
        self._ours: list[Traffic] = []
        self._theirs: list[Traffic] = []

    def hear(self, traffic: Traffic) -> None:
        if traffic.session == self._config.name and not traffic.message.problems:
            (self._ours if traffic.outgoing else self._theirs).append(traffic)

    @property
    def logon(self) -> Message | None:
        return next(_of_type(self._ours, msgtype.LOGON), None)

    @property
    def reply(self) -> Message | None:
        """The venue's Logon, if it sent one for this session."""
        sound = [each for each in self._theirs if not each.problem]
        return next(_of_type(sound, msgtype.LOGON), None)

    @property
    def was_answered(self) -> bool:
        return bool(self._theirs)

    def findings(self, *, caught_up: bool) -> list[Finding]:
        found = [*self._addresses(), *self._clock()]
        if self.logon and self.reply:
            found += diagnosis.other_application_version(self.reply, self._config)
            found += self._numbers(self.logon, self.reply, caught_up)
            found += [*self._resend_loops(), *self._rejects()]
        return found

    def _addresses(self) -> Iterator[Finding]:
        for each in self._theirs:
            yield from diagnosis.wrong_session(each.message, self._config)

    def _clock(self) -> list[Finding]:
        skews = (diagnosis.clock_skew(each.message, each.at) for each in self._theirs)
        return next(filter(None, skews), [])

    def _numbers(self, logon: Message, reply: Message, caught_up: bool) -> Iterator[Finding]:
        request = next(_of_type(self._theirs, msgtype.RESEND_REQUEST), None)
        first = request.integer(tag.BEGIN_SEQ_NO) if request else 0
        if logon.flag(tag.RESET_SEQ_NUM_FLAG):
            if reply.seq != 1:
                yield Fault.RESET_IGNORED(how=f"its Logon has number {reply.seq}")
            elif request:
                how = f"it did not count our Logon, and asked for our messages from {first}"
                yield Fault.RESET_IGNORED(how=how)
            return
        if reply.flag(tag.RESET_SEQ_NUM_FLAG):
            if (logon.seq, self._expected_in) != (1, 1):
                yield Fault.RESET_UNASKED(sent=logon.seq)
        elif reply.seq > self._expected_in and caught_up:
            yield Fault.WE_MISSED(expected=self._expected_in, seen=reply.seq)
        if request:
            yield Fault.VENUE_MISSED(first=first)

    def _resend_loops(self) -> Iterator[Finding]:
        for who, side in (("the venue", self._theirs), ("we", self._ours)):
            ranges = Counter(
                (request.integer(tag.BEGIN_SEQ_NO), request.integer(tag.END_SEQ_NO))
                for request in _of_type(side, msgtype.RESEND_REQUEST)
            )
            for (first, last), count in ranges.items():
                if count > 1:
                    yield Fault.RESEND_LOOP(
                        who=who, count=count, first=first, last=last or "the end"
                    )

    def _rejects(self) -> Iterator[Finding]:
        for each in self._theirs:
            if (reject := each.message).type != msgtype.REJECT:
                continue
            fix = "Ask the venue which tags it wants, and set logon_tags or the sub IDs to match"
            if reject.get(tag.SESSION_REJECT_REASON) == _REPEATED_TAG:
                fix = "The venue's dictionary may lack a repeating group: compare it with ours"
            number, reason = reject.get(tag.REF_SEQ_NUM), diagnosis.reason_in(reject)
            causes = diagnosis.objections(reject, self._config, each.at)
            yield Fault.REJECTED(number=number, reason=reason, fix="" if causes else fix)
            yield from causes


def _of_type(side: list[Traffic], message_type: str) -> Iterator[Message]:
    return (each.message for each in side if each.message.type == message_type)
