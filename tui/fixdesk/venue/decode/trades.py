"""What a report may tell of a trade beside one size and price: fees, listed fills, legs.

A trade capture report is read here too.
"""

from dataclasses import replace
from decimal import Decimal

from fixdesk.fix import tag
from fixdesk.fix.message import Message
from fixdesk.fix.values import currency_code
from fixdesk.lines.commands import Side
from fixdesk.orders.events import FilledLeg, Origin, Report, ReportKind, Terms
from fixdesk.orders.fees import Basis, Fee, Fees, without_amounts
from fixdesk.venue.decode.terms import TermsReader, read_exec_id, read_number, read_side, read_size
from fixdesk.venue.profile import TradingProfile

# A leg's tags, and those that they stand for.
_LEG_TAGS = {600: 55, 601: 65, 602: 48, 603: 22, 608: 461, 609: 167, 610: 200, 611: 541, 612: 202}
_LEG_TAGS |= {613: 206, 616: 207, 620: 107, 1358: 201, 624: tag.SIDE}
# FIX 4.2 has no legs, so a venue that needs them there may add this to the standard's numbers.
PRIVATE_RANGE = 50000
_BUSTS = {
    tag.TRADE_REPORT_TRANS_TYPE: ("1", "4"),
    tag.TRADE_REPORT_TYPE: ("6", "7"),
    tag.EXEC_TYPE: ("H", "4"),
}
_CORRECTIONS = {
    tag.TRADE_REPORT_TRANS_TYPE: ("2",),
    tag.TRADE_REPORT_TYPE: ("5",),
    tag.EXEC_TYPE: ("G", "5"),
}
_COMM_TYPES = {"": Basis.AMOUNT, "1": Basis.PER_UNIT, "2": Basis.RATE, "3": Basis.AMOUNT}
_FEE_BASES = {"": Basis.AMOUNT, "0": Basis.AMOUNT, "1": Basis.PER_UNIT, "2": Basis.RATE}


def read_fees(message: Message) -> Fees:
    """Commission (12), and each of MiscFees (136). FIX writes 5% as 0.05."""
    if tag.COMMISSION not in message and tag.NO_MISC_FEES not in message:
        return ()
    stated = [
        (entry, tag.MISC_FEE_AMT, _FEE_BASES.get(entry.get(tag.MISC_FEE_BASIS)), tag.MISC_FEE_CURR)
        for entry in message.entries(tag.NO_MISC_FEES)
    ]
    if message.get(tag.COMMISSION):
        stated += [
            (
                message,
                tag.COMMISSION,
                _COMM_TYPES.get(message.get(tag.COMM_TYPE)),
                tag.COMM_CURRENCY,
            )
        ]
    fees = []
    for part, number, basis, currency_tag in stated:
        usual = "" if basis is Basis.RATE else message.get(tag.CURRENCY)
        figure = read_number(part, number) if basis else None
        currency = currency_code(part.get(currency_tag) or usual)
        fees.append(Fee(figure, basis or Basis.AMOUNT, currency))
    return tuple(fees)


def with_listed_fills(report: Report, message: Message) -> list[Report]:
    """A report for each entry of the fills group, and then what the message says beside them."""
    entries = [each for each in message.entries(tag.NO_FILLS) if read_size(each, tag.FILL_QTY)]
    if not entries or report.is_adjustment:
        return [report]
    sizes = [read_size(each, tag.FILL_QTY) or Decimal(0) for each in entries]
    fills = []
    for place, entry in enumerate(entries):
        later = sum(sizes[place + 1 :], Decimal(0))
        fill = replace(
            report,
            kind=ReportKind.FILL,
            exec_id=entry.get(tag.FILL_EXEC_ID)
            or f"{report.exec_id or report.cumulative}.{place + 1}",
            last_quantity=sizes[place],
            last_price=read_number(entry, tag.FILL_PX),
            cumulative=None if report.cumulative is None else report.cumulative - later,
            leaves=None if report.leaves is None else report.leaves + later,
            average_price=None if later else report.average_price,
            listed_in=report.exec_id,
            fees=without_amounts(report.fees) if later else report.fees,
        )
        is_last_word = report.kind is ReportKind.FILL and not later
        fills.append(fill if is_last_word else replace(fill, status=None, done_for_day=False))
    return (
        fills
        if report.kind is ReportKind.FILL
        else [*fills, replace(report, listed_in=report.exec_id)]
    )


def leg_entries(message: Message) -> list[Message]:
    """Each under the tags of an outright."""
    for offset in (0, PRIVATE_RANGE):
        if tag.NO_LEGS + offset in message:
            return [_as_outright(each, offset) for each in message.entries(tag.NO_LEGS + offset)]
    return []


def _as_outright(entry: Message, offset: int) -> Message:
    own = ((number - offset, value) for number, value in entry.fields if number >= offset)
    kept = {*_LEG_TAGS, tag.LEG_RATIO_QTY, tag.LEG_LAST_PX, tag.LEG_QTY, tag.LEG_LAST_QTY}
    return Message((_LEG_TAGS.get(n, n), value) for n, value in own if n in kept)


def read_legs(
    profile: TradingProfile, fill: Message, entries: list[Message]
) -> tuple[FilledLeg, ...]:
    """None of them, unless the report leaves no doubt of what each leg traded."""
    ratios, sides = _ratios(fill, entries), [read_side(each) for each in entries]
    legs = [
        FilledLeg(contract, side, ratio, read_number(entry, tag.LEG_LAST_PX))
        for entry, side, ratio in zip(entries, sides, ratios, strict=False)
        if side and ratio and (contract := profile.instruments.contract_in(entry)).symbol
    ]
    if len({leg.contract for leg in legs}) < max(len(entries), 2):
        return ()
    if read_side(fill) is not Side.SELL:
        return tuple(legs) if read_side(fill) else ()
    # For a sale, some venues give each leg's side as it traded, and some as the spread defines it.
    price, prices = read_number(fill, tag.LAST_PX), [_paid_for(leg) for leg in legs]
    paid = sum(each for each in prices if each is not None)
    if not price or None in prices or abs(paid) != abs(price):
        return ()
    return tuple(legs if paid == -price else map(_reversed, legs))


def _ratios(fill: Message, entries: list[Message]) -> list[Decimal | None]:
    size, ordered = read_size(fill, tag.LAST_QTY), read_size(fill, tag.ORDER_QTY)

    def of_each(number: int) -> list[Decimal]:
        sizes = [size for entry in entries if (size := read_size(entry, number))]
        return sizes if len(sizes) == len(entries) else []

    if not size:
        return []
    if traded := of_each(tag.LEG_LAST_QTY):
        return [_exactly(each, size) for each in traded]
    if ratios := of_each(tag.LEG_RATIO_QTY):
        return list(ratios)
    if sizes := of_each(tag.LEG_QTY):
        # That is the leg's share of this fill at some venues, and of the whole order at others.
        is_clear = min(sizes) in (size, ordered)
        return [_exactly(each, min(sizes)) for each in sizes] if is_clear else []
    return [Decimal(1)] * 2 if len(entries) == 2 else []


def _exactly(size: Decimal, unit: Decimal) -> Decimal | None:
    ratio = size / unit
    return ratio if len(ratio.as_tuple().digits) < 20 else None


def _paid_for(leg: FilledLeg) -> Decimal | None:
    if leg.price is None:
        return None
    return leg.price * leg.ratio * (1 if leg.side is Side.BUY else -1)


def _reversed(leg: FilledLeg) -> FilledLeg:
    return replace(leg, side=Side.SELL if leg.side is Side.BUY else Side.BUY)


def read_capture(profile: TradingProfile, message: Message, origin: Origin) -> Report | None:
    """A TradeCaptureReport, as the bust, correction or trade that it tells of."""
    kind = ReportKind.FILL
    for codes, meaning in ((_CORRECTIONS, ReportKind.CORRECTION), (_BUSTS, ReportKind.BUST)):
        if any(message.get(number) in values for number, values in codes.items()):
            kind = meaning
    size = read_size(message, tag.LAST_QTY)
    if kind is ReportKind.FILL and not size:
        return None
    naming = (
        tag.EXEC_REF_ID,
        tag.EXEC_ID,
        tag.TRADE_REPORT_REF_ID,
        tag.TRADE_ID,
        tag.TRADE_REPORT_ID,
    )
    trade = next(filter(None, (read_exec_id(message, number) for number in naming)), "")
    is_change = kind is not ReportKind.FILL
    return Report(
        origin,
        kind,
        TermsReader(profile).ids(message),
        contract=profile.instruments.contract_in(message),
        terms=Terms(),
        exec_id=(read_exec_id(message, tag.EXEC_ID) or trade) if is_change else trade,
        refers_to=(trade or "?") if is_change else "",
        last_quantity=size,
        last_price=read_number(message, tag.LAST_PX),
        text=message.get(tag.TEXT),
        spares_order=True,
        is_capture=True,
        fees=read_fees(message),
    )
