"""An extra step that shows the pre-trade controls at work, each on a real order."""

import asyncio
import contextlib
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from fixdesk.cert.judge.results import Control, Outcome
from fixdesk.cert.run.runner import Runner
from fixdesk.desk.desk import Confirm, Desk, decline
from fixdesk.desk.marketdata.prices import Prices
from fixdesk.desk.practice import PracticeExchange
from fixdesk.errors import FixdeskError, InputError, StoppedError
from fixdesk.lines.commands import ORDERS, NewOrder, Side, TimeInForce
from fixdesk.orders.limits import Limits
from fixdesk.text import plain, trimmed
from fixdesk.venue.instrument_rules import rules_for

RATE = "Messages a second"
SIZE = "Quantity and countervalue"
PRICE = "Static and dynamic price limits"
NAMES = (RATE, SIZE, PRICE)

MOST_ORDERS_FOR_THE_RATE = 200
_IN_PRACTICE = Limits(
    messages_per_second=5,
    max_quantity=Decimal(1000),
    max_value=Decimal(1_000_000),
    static_band_percent=Decimal(10),
    dynamic_band_percent=Decimal(5),
)


def unchecked_controls(outcome: Outcome = Outcome.NOT_CHECKED) -> list[Control]:
    """Another program's controls leave no trace on the wire."""
    return [Control(name, outcome) for name in NAMES]


async def exercise_controls(
    desk: Desk, runner: Runner, confirm: Confirm = decline
) -> list[Control]:
    """On the first instrument of the run whose market is known."""
    for case in (*runner.run.asked_cases(), *runner.run.cases):
        market = runner.setup.market(case)
        for slot, symbol in market.symbols().items():
            if (bid := market.figure(slot, "bid")) is not None:
                await runner.driver.arrange({ORDERS: True})
                if desk.exchange:
                    bid = await _practice_market(desk, desk.exchange, symbol, bid)
                runner.run.save_controls(await _exercise(desk, confirm, symbol, bid))
                return runner.run.controls
    raise InputError(
        "the controls need an instrument and its bid, as in: set INST1=SYMBOL INST1.bid=2.00"
    )


async def _practice_market(
    desk: Desk, exchange: PracticeExchange, symbol: str, bid: Decimal
) -> Decimal:
    """An empty book that has just traded at its reference price, inside both bands."""
    price = desk.profile.instruments[symbol].reference_price or bid
    for line in (f"clear {symbol} all", f"sell 1 {symbol} @ {plain(price)}", f"buy 1 {symbol} mkt"):
        await exchange.operate(line)
    await desk.until(lambda: desk.last_price(symbol) == price, desk.timeout)
    return price


async def _exercise(desk: Desk, confirm: Confirm, symbol: str, price: Decimal) -> list[Control]:
    """Each order is a buy at the bid for immediate cancellation, so none trades or rests."""
    order = NewOrder(Side.BUY, Decimal(1), symbol, price, time_in_force=TimeInForce.IOC)
    contract = desk.profile.instruments[symbol].contract
    prices = Prices(desk.profile.instruments, desk.blotter, desk.books)
    with _practice_limits(desk) as remark:
        instrument = rules_for(desk.profile, contract)
        limits = instrument.limits
        tick = instrument.tick or Decimal("0.01")
        quantity = value = static = dynamic = None
        if limit := limits.max_quantity:
            quantity = replace(order, quantity=limit // 1 + 1)
        if (limit := limits.max_value) and price:
            value = replace(order, quantity=limit // abs(price * instrument.multiplier) + 1)
        if (band := limits.static_band_percent) and (centre := instrument.reference_price):
            static = replace(order, price=_below(centre, band, tick))
        if (band := limits.dynamic_band_percent) and (centre := prices.of(contract).last):
            dynamic = replace(order, price=_below(centre, band, tick))
        controls = [
            await _held(desk, confirm, order, desk.profile.settings.limits.messages_per_second),
            await _stopped(desk, confirm, limits, SIZE, "max_quantity", quantity),
            await _stopped(desk, confirm, limits, SIZE, "max_value", value),
            await _stopped(desk, confirm, limits, PRICE, "static_band_percent", static),
            await _stopped(desk, confirm, limits, PRICE, "dynamic_band_percent", dynamic),
        ]
    return [replace(each, setting=each.setting + remark) for each in controls]


@contextlib.contextmanager
def _practice_limits(desk: Desk) -> Iterator[str]:
    """A practice profile with no limits of its own borrows some, and the report says so."""
    profile, settings = desk.profile, desk.profile.settings
    if not profile.practice or settings.limits != Limits():
        yield ""
        return
    profile.settings = settings.model_copy(update={"limits": _IN_PRACTICE})
    desk.limit_rate(_IN_PRACTICE.messages_per_second)
    try:
        yield ", for this practice step only"
    finally:
        profile.settings = settings
        desk.limit_rate(None)


def _below(centre: Decimal, percent: Decimal, tick: Decimal) -> Decimal:
    return ((centre - abs(centre) * percent / 100) // tick - 1) * tick


def _line(order: NewOrder) -> str:
    return f"buy {trimmed(order.quantity)} {order.symbol} @ {plain(order.price or Decimal(0))} ioc"


async def _stopped(
    desk: Desk, confirm: Confirm, limits: Limits, name: str, key: str, order: NewOrder | None
) -> Control:
    limit = getattr(limits, key)
    if limit is None:
        return Control(name, setting=f"{key} is not set")
    control = Control(name, setting=f"{key} = {trimmed(limit)}")
    if order is None:
        return replace(control, effect="The instrument has no price to measure from.")
    try:
        await desk.submit(order, confirm)
    except StoppedError as stop:
        # Another limit, or a link that is down, proves nothing about this one.
        result = Outcome.PASS if f"{key} {trimmed(limit)}" in str(stop) else Outcome.NOT_CHECKED
        return replace(control, result=result, order=_line(order), effect=f"Not sent: {stop}")
    return replace(control, result=Outcome.FAIL, order=_line(order), effect="It was sent.")


async def _held(desk: Desk, confirm: Confirm, order: NewOrder, per_second: int | None) -> Control:
    if per_second is None:
        return Control(RATE, setting="messages_per_second is not set")
    control = Control(RATE, setting=f"messages_per_second = {per_second}")
    if per_second >= MOST_ORDERS_FOR_THE_RATE:
        return replace(control, effect="Too high to reach with test orders.")
    control.order = f"{per_second + 1} at once of: {_line(order)}"
    try:
        receipts = await asyncio.gather(
            *(desk.submit(order, confirm) for _ in range(per_second + 1))
        )
        await desk.settle(desk.timeout)
    except FixdeskError as error:
        return replace(control, effect=f"Not sent: {error}")
    first, *_, last = (receipt.requests[0].sent for receipt in receipts)
    seconds = (last.origin.at - first.origin.at).total_seconds()
    effect = f"The last, {last.ids.cl_ord_id}, went out {seconds:.3f} s after the first."
    return replace(control, result=Outcome.PASS if seconds >= 1 else Outcome.FAIL, effect=effect)
