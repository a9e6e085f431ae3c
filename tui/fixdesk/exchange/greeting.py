"""What a client needs to know to connect, in lines for a person."""

from fixdesk.exchange.acceptor.server import HOST
from fixdesk.exchange.exchange import Exchange
from fixdesk.text import plain
from fixdesk.venue.practice import PracticeInstrument


def how_to_connect(exchange: Exchange, port: int) -> str:
    venue, practice = exchange.venue, exchange.practice
    logon = [f"HeartBtInt {exchange.min_heartbeat} or more"]
    if venue.logon.password_required:
        logon.append(f"any password in tag {venue.logon.password_tag}")
    if venue.logon.sender_sub == "required-on-logon":
        logon.append("any SenderSubID (50)")
    roles = ", ".join(map(str, venue.orders.party_roles))
    feed = f"a second session on this port, with TargetCompID {practice.market_data_target}"
    feed = feed if venue.market_data.own_session else ""
    if exchange.feed_port:
        feed = f"HSVF over TCP on {HOST}:{exchange.feed_port}"
    lengths, prefix = practice.sender_length, practice.drop_copy_prefix
    firms = f"yours is {practice.client_firm}, and the exchange's own {practice.own_firm}"
    symbols = [_describe(symbol, listing) for symbol, listing in practice.instruments.items()]
    facts = {
        "BeginString": venue.protocol.begin_string,
        "SenderCompID": f"any of {lengths[0]} to {lengths[1]} characters" if lengths else "any",
        "Drop copy": prefix and f"a SenderCompID that starts with {prefix}",
        "TargetCompID": venue.logon.target or "any",
        "Logon": ", ".join(logon),
        "Account": f"any, such as {practice.account}" if practice.account else "any, or none",
        "Parties": roles and f"any ids, for the roles {roles}",
        "Firms": practice.client_firm and firms,
        "Market data": feed,
        "Symbols": ("\n" + " " * 16).join(symbols),
    }
    return "\n".join(
        [
            f"Practice exchange for {venue.title}, listening on {HOST}:{port}",
            *(f"  {name:<14}{value}" for name, value in facts.items() if value),
        ]
    )


def _describe(symbol: str, listing: PracticeInstrument) -> str:
    legs = f", {' minus '.join(reversed(listing.legs))}" if listing.legs else ""
    name = " ".join([symbol, *(f"{number}={value}" for number, value in listing.tags.items())])
    return f"{name} (near {plain(listing.price)}, tick {plain(listing.tick)}{legs})"
