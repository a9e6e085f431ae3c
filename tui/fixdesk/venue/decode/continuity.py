"""Whether a session's messages can all be accounted for, from one connection to the next."""

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import CancelOn
from fixdesk.orders.events import Event, GaveUp, Missed, Origin, Remark
from fixdesk.venue.model import Venue

_GAPS_KEPT = 100


class Continuity:
    """A reset voids whatever the venue had numbered and we had not read, and so does a gap fill.

    `breaks` counts these. Market data stays out of the journal, so its numbers seem unread too.
    """

    def __init__(self, session: str, resets_routinely: bool, venue: Venue) -> None:
        self.breaks = self.gap_fills = 0
        self._session, self._resets_routinely = session, resets_routinely
        self._can_ask = bool(venue.orders.mass_status) or msgtype.STATUS_REQUEST in venue.messages
        self._has_busts = venue.reports.trade_cancels != "never"
        mark = venue.reports.lost_messages
        self._admission = (mark.tag, mark.value) if mark else None
        # Where numbers last, the venue's own reports of the cancels come after the next Logon.
        self._canceling = venue.logon.cancel_on_disconnect if venue.logon.reset else None
        self.cancels_at_the_end = False
        self._highest = 0
        self._unread: list[range] = []
        self._asked_from: int | None = None
        self._is_leaving = self._was_sent_off = self._has_parted = False

    def sent(self, message: Message, origin: Origin) -> list[Event]:
        if message.type == msgtype.LOGOUT:
            self._is_leaving = True
            self._has_parted |= self._was_sent_off
            return self.ended(origin)
        if message.type == msgtype.RESEND_REQUEST:
            self._asked_from = message.integer(tag.BEGIN_SEQ_NO)
        if message.type != msgtype.LOGON:
            return []
        self._is_leaving = self._was_sent_off = False
        if rule := self._canceling:
            asked = message.get(rule.tag)
            self.cancels_at_the_end = asked not in ("", rule.values.get(CancelOn.NEVER))
        # The engine of a desk that was killed can send after the next desk has started.
        return [GaveUp(origin, "the link closed before an answer came", session=self._session)]

    def ended(self, origin: Origin) -> list[Event]:
        """The session is over, so no report will tell of the cancels that its Logon asked for."""
        if not self.cancels_at_the_end:
            return []
        reason = "the venue was asked to cancel it when the session ends"
        return [Missed(origin, self._session, reason, is_routine=True, may_hide_busts=False)]

    def count(self, message: Message) -> None:
        if (number := message.seq) == self._highest + 1:
            self._highest = number
        else:
            self._read(number, number + 1)

    def received(self, message: Message, origin: Origin, resets: int) -> list[Event]:
        """`resets` is that of the message's rank."""
        if message.type == msgtype.SEQUENCE_RESET:
            return self._skipped_by_the_venue(message, origin, resets)
        if message.type != msgtype.LOGON or message.flag(tag.POSS_DUP_FLAG):
            is_next = message.seq == self._highest + 1
            self.count(message)
            if message.type == msgtype.LOGOUT:
                self._has_parted |= self._is_leaving
                self._was_sent_off = is_next
                return self.ended(origin)
            return []
        was_reset = message.seq <= self._highest
        is_routine, self._has_parted = self._has_parted and self._resets_routinely, False
        if was_reset:
            self._highest, self._unread, self._asked_from = 0, [], None
        self.count(message)
        reason = "a sequence reset may have lost reports"
        return [self._break(origin, reason, is_routine=is_routine)] if was_reset else []

    def left_with_a_gap(self) -> None:
        self._has_parted = False

    def skipped(self, origin: Origin) -> Missed:
        return self._break(origin, 'the messages that "seq in" skipped may have been reports')

    def _skipped_by_the_venue(self, message: Message, origin: Origin, resets: int) -> list[Event]:
        end, is_gap_fill = message.integer(tag.NEW_SEQ_NO), message.flag(tag.GAP_FILL_FLAG)
        # In reset mode its own number means nothing, and all that is still awaited is given up.
        first = message.seq if is_gap_fill else self._asked_from or self._highest + 1
        lost = self._read(first, end)
        if self._admission in message.fields:
            reason = "the venue says that messages are missing, and will not send them"
            text = f"In a SequenceReset, {reason}. Check orders and positions with it."
            missed = self._break(origin, reason, is_routine=True)
            return [missed, Remark(origin, text, "reports-lost", alert=True)]
        if not lost:
            return []
        what = f"message {lost.start}, which may have been a report"
        if len(lost) > 1:
            what = f"messages {lost.start} to {lost[-1]}, which may have been reports"
        reason = f"the venue skipped its {what}"
        self.breaks += 1
        self.gap_fills += is_gap_fill
        suspected = is_gap_fill and not self._can_ask
        before = (resets, lost.stop)
        return [Missed(origin, self._session, reason, before, is_gap_fill, suspected)]

    def _break(self, origin: Origin, reason: str, *, is_routine: bool = False) -> Missed:
        self.breaks += 1
        return Missed(
            origin, self._session, reason, is_routine=is_routine, may_hide_busts=self._has_busts
        )

    def _read(self, first: int, end: int) -> range:
        """Takes these numbers as accounted for, and returns the span of those that were not."""
        expected = self._highest + 1
        if end > expected:
            self._highest = end - 1
            self._unread.append(range(expected, end))
        if len(self._unread) > _GAPS_KEPT:
            self._unread[:2] = [range(self._unread[0].start, self._unread[1].stop)]
        was_unread, self._unread = self._unread, []
        newly_read = []
        for gap in was_unread:
            if shared := range(max(gap.start, first), min(gap.stop, end)):
                newly_read.append(shared)
                self._unread += filter(None, (range(gap.start, first), range(end, gap.stop)))
            else:
                self._unread.append(gap)
        return range(newly_read[0].start, newly_read[-1].stop) if newly_read else range(0)
