"""The `positions` lines: showing them, comparing them with the venue's, and setting one by hand."""

from collections.abc import Iterable
from datetime import UTC, datetime

from fixdesk.desk.desk import Desk
from fixdesk.desk.storage.replay import contract_note
from fixdesk.errors import InputError, StoppedError
from fixdesk.fix import tag
from fixdesk.lines.commands import SetPosition
from fixdesk.lines.words import quote
from fixdesk.orders.contract import Contract
from fixdesk.orders.events import Compared
from fixdesk.orders.positions.pnl_text import describe_holdings, size
from fixdesk.text import counted, did_you_mean, plain, printable
from fixdesk.venue.instrument_rules import near_miss

_BOOK_SECONDS = 1


async def show_positions(desk: Desk) -> str:
    for holding in desk.blotter.holdings():
        if holding.quantity:
            desk.watch(holding.symbol)
    if desk.link.is_up:
        await desk.wait_for_books(min(desk.timeout, _BOOK_SECONDS))
    holdings = desk.blotter.holdings(desk.pricing_of)
    title = f"{counted(sum(bool(each.quantity) for each in holdings), 'position')} open"
    return "\n".join(map(printable, [title, *describe_holdings(holdings, datetime.now(UTC))]))


async def compare_positions(desk: Desk) -> str:
    rows = await desk.venue_positions.compare(desk.timeout)
    differing = [each for each in rows if each.ours != each.venues]
    agreeing = [each for each in rows if each.ours == each.venues and each.ours]
    title = f"{counted(len(differing), 'difference')} from the venue's positions"
    if not differing:
        title = "the venue agrees" + ("" if agreeing else ": nothing is held")
    lines = [_beside(desk, each) for each in differing + agreeing]
    hedged = [each for each in desk.venue_positions.told if each.position_id]
    if hedged and not differing:
        title = "the venue agrees"
    for each in hedged:
        name = desk.blotter.contracts.name(each.contract)
        price = "" if each.price is None else f" at {plain(each.price)}"
        lines.append(f"position {each.position_id}: {name} {size(each.quantity)}{price}")
    return "\n".join([title, *map(printable, lines)])


def _beside(desk: Desk, row: Compared) -> str:
    name = desk.blotter.contracts.name(row.contract) + f" in {row.account}" * bool(row.account)
    if row.ours == row.venues:
        return f"{name}: {size(row.ours)} at both"
    figures = f"the venue has {size(row.venues)}, and we have {size(row.ours)}"
    return f"{name}: {figures}, a difference of {size(row.venues - row.ours)}".replace("flat", "0")


async def set_position(desk: Desk, command: SetPosition) -> str:
    blotter, symbol = desk.blotter, command.symbol
    held = {each.symbol: each.contract for each in blotter.holdings()}
    if name := name_meant(symbol, held.items()):
        contract = held[name]
    elif not command.quantity:
        raise InputError(f'nothing is held in "{symbol}".{did_you_mean(symbol, held)}')
    elif meant := near_miss(symbol, [*held, *(each.symbol for each in desk.profile.instruments)]):
        raise InputError(f'"{symbol}" is no known instrument: did you mean "{meant}"?')
    else:
        contract = desk.profile.instruments[symbol].contract
    for account in _accounts_meant(desk, command, list(blotter.held_by_account(contract))):
        await desk.store.note(
            "position",
            **contract_note(desk.profile, contract),
            account=account,
            quantity=plain(command.quantity),
            price=None if command.price is None else plain(command.price),
            reason=command.reason,
        )
    name = blotter.contracts.name(contract)
    own = [each for each in blotter.holdings(desk.pricing_of) if each.symbol == name]
    return printable("; ".join(describe_holdings(own, datetime.now(UTC))[: len(own)]))


def _accounts_meant(desk: Desk, command: SetPosition, known: list[str]) -> list[str]:
    if command.account is not None:
        if not command.quantity and command.account not in known:
            raise InputError(f'account "{command.account}" holds nothing in {command.symbol}.')
        return [command.account]
    if len(known) > 1:
        listed = ", ".join(f"account {quote(each) if each else 'none'}" for each in known)
        raise InputError(f"{command.symbol} is in several accounts. Add one of: {listed}.")
    return known or [desk.profile.default_account]


def name_meant(typed: str, contracts: Iterable[tuple[str, Contract]]) -> str | None:
    """Of these named contracts, that with this name, or else the only one with this Symbol."""
    by_name = dict(contracts)
    if typed in by_name:
        return typed
    under = [n for n, c in by_name.items() if typed in (c.symbol, c.identity.get(tag.SYMBOL))]
    if len(under) > 1:
        listed = ", ".join(map(quote, under))
        raise StoppedError(f'"{typed}" is the Symbol of several contracts. Name one: {listed}.')
    return under[0] if under else None
