"""Reading a venue's answer to a request for positions."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from fixdesk.errors import RefusedError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.lines.commands import Side
from fixdesk.orders.contract import Contract
from fixdesk.venue.decode.terms import read_number, read_side, read_size
from fixdesk.venue.decode.trades import leg_entries, read_legs
from fixdesk.venue.orders import PositionRequests
from fixdesk.venue.profile import TradingProfile

POSITION_ID, _AVERAGE_PRICE = 721, 730
VALID, NONE_FOUND = "0", "2"
_REJECTED = "2"
_WHOLE_POSITION, _START_OF_DAY, _TRADED_TODAY = ("FIN", "NET"), "SOD", ("TOT", "TQ")


class Told(NamedTuple):
    """A position or a part of one. `trade` is set where a single fill can be told by it.

    A hedging account's positions each have an id, and the price at which they were opened.
    """

    contract: Contract
    account: str
    quantity: Decimal
    trade: tuple[str, ...] = ()
    position_id: str = ""
    price: Decimal | None = None


class PositionAnswer:
    """Of all the messages that came since one request, those that answer it."""

    def __init__(
        self,
        profile: TradingProfile,
        rule: PositionRequests,
        request: Message,
        since: Sequence[Message],
    ) -> None:
        self._profile, self._rule, self._account = profile, rule, request.get(tag.ACCOUNT)
        request_id = self._get(request, tag.POS_REQ_ID)
        own = [each for each in since if self._get(each, tag.POS_REQ_ID) in ("", request_id)]
        own = list(
            {each.seq: each for each in own if not each.flag(tag.UNSOLICITED_INDICATOR)}.values()
        )
        self._reports = [each for each in own if each.type == rule.report_type]
        self._acks = [each for each in own if each.type == rule.ack_type]
        self._rejects = [
            each
            for each in since
            if each.type in msgtype.MESSAGE_REJECTS
            and each.pick((tag.REF_MSG_TYPE, tag.BUSINESS_REJECT_REF_ID))
            in ((request.type, ""), (request.type, request_id), ("", request_id))
        ]

    def _get(self, message: Message, number: int) -> str:
        return message.get(number + self._rule.tag_offset) or message.get(number)

    @property
    def size(self) -> int:
        return len(self._reports) + len(self._acks)

    @property
    def refusal(self) -> str | None:
        for each in (*self._rejects, *self._acks, *self._reports):
            result = self._get(each, tag.POS_REQ_RESULT)
            is_turned_down = (
                each in self._rejects or self._get(each, tag.POS_REQ_STATUS) == _REJECTED
            )
            if result != NONE_FOUND and (is_turned_down or result not in ("", VALID)):
                number = tag.POS_REQ_RESULT + self._rule.tag_offset
                meaning = self._profile.dictionary.describe(number, result) if result else ""
                return each.get(tag.TEXT) or meaning or "it gave no reason"
        return None

    @property
    def is_whole(self) -> bool | None:
        """None where the venue has answered, but gives no way to tell its last report."""
        answers = (*self._acks, *self._reports)
        counts = [self._get(each, tag.TOTAL_NUM_POS_REPORTS) for each in answers]
        promised = [int(each) for each in counts if each.isdecimal() and len(each) < 10]
        if any(promised):
            return len(self._reports) >= max(promised)
        if self._rule.one_report and self._reports:
            return True
        if self._rule.ack_comes_last:
            return bool(self._acks)
        results = [self._get(each, tag.POS_REQ_RESULT) for each in answers]
        if (
            promised
            or NONE_FOUND in results
            or any(x.flag(tag.LAST_RPT_REQUESTED) for x in self._reports)
        ):
            return True
        return None if self._reports and tag.LAST_RPT_REQUESTED not in self._reports[-1] else False

    def positions(self) -> Iterator[Told]:
        for report in self._reports:
            if self._get(report, tag.POS_REQ_RESULT) != NONE_FOUND:
                yield from self._told_in(report)

    def _told_in(self, report: Message) -> Iterator[Told]:
        contract_in = self._profile.instruments.contract_in
        account = report.get(tag.ACCOUNT) or self._account
        entries = report.entries(tag.NO_POSITIONS + self._rule.tag_offset) or report.entries(
            tag.NO_POSITIONS
        )
        if len(report.all(tag.SYMBOL)) > 1:
            # All of an account's positions in one report, each entry with its own instrument.
            yield from (Told(contract_in(x), account, self._net_of([x], x)) for x in entries)
        elif not (contract := contract_in(report)).symbol:
            if entries or tag.LAST_QTY in report:
                raise _unreadable(report, "names no instrument")
        elif entries or self._get(report, tag.LONG_QTY) or self._get(report, tag.SHORT_QTY):
            told = Told(contract, account, self._net_of(entries or [report], report))
            if self._rule.hedging:
                price = read_number(report, _AVERAGE_PRICE)
                told = told._replace(position_id=self._get(report, POSITION_ID), price=price)
            yield told
        else:
            yield from self._as_a_fill(report, contract, account)

    def _as_a_fill(self, report: Message, contract: Contract, account: str) -> Iterator[Told]:
        side, size = read_side(report), read_size(report, tag.LAST_QTY)
        if size is None or (size and not side):
            raise _unreadable(report, "has no size or no side")
        trade = report.pick((tag.ORDER_ID, tag.EXEC_ID)) if report.get(tag.EXEC_ID) else ()
        legs = read_legs(self._profile, report, leg_entries(report))
        parts = [(leg.contract, leg.side, size * leg.ratio) for leg in legs]
        for part, its_side, quantity in parts or [(contract, side or Side.BUY, size)]:
            yield Told(part, account, quantity if its_side is Side.BUY else -quantity, trade)

    def _net_of(self, entries: list[Message], report: Message) -> Decimal:
        """Each PosType is another view of the position, or a part of it."""
        by_type: dict[str, Decimal] = {}
        for entry in entries:
            long, short = (self._quantity(entry, each) for each in (tag.LONG_QTY, tag.SHORT_QTY))
            kind = self._get(entry, tag.POS_TYPE)
            by_type[kind] = by_type.get(kind, 0) + long - abs(short)
        for kind in (*_WHOLE_POSITION, *(by_type if len(by_type) == 1 else ())):
            if kind in by_type:
                return by_type[kind]
        for kind in _TRADED_TODAY:
            if kind in by_type:
                return by_type.get(_START_OF_DAY, 0) + by_type[kind]
        raise _unreadable(report, f"has only the PosTypes (703) {', '.join(by_type)}")

    def _quantity(self, entry: Message, number: int) -> Decimal:
        text = self._get(entry, number) or "0"
        if (quantity := read_number(Message([(number, text)]), number)) is None:
            raise _unreadable(entry, f'has "{text}" for a quantity')
        return quantity


def _unreadable(report: Message, why: str) -> RefusedError:
    which = f"report {report.seq}" if report.seq else "a report"
    return RefusedError(f"the venue's positions cannot be compared: {which} {why}.")
