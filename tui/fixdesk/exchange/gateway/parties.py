"""The Parties group of a request, which every answer to it repeats."""

from fixdesk.exchange.acceptor.session import SessionReject
from fixdesk.exchange.matching.events import Refusal
from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.venue.model import Venue

_MEMBERS = (tag.PARTY_ID, tag.PARTY_ID_SOURCE, tag.PARTY_ROLE)


def read_parties(request: Message, venue: Venue) -> list[Field]:
    """Empty at a venue that asks for none."""
    if not (venue.orders.party_roles and tag.NO_PARTY_IDS in request):
        return []
    group = [each for each in request.fields if each[0] in _MEMBERS]
    numbers, count = [number for number, _ in group], request.integer(tag.NO_PARTY_IDS)
    is_counted = all(numbers.count(member) == count for member in _MEMBERS)
    if not is_counted or set(numbers[:: len(_MEMBERS)]) != {tag.PARTY_ID}:
        text = "Tag 453 must count the parties, and each needs 448, then 447 and 452"
        raise SessionReject(SessionReject.WRONG_VALUE, tag.NO_PARTY_IDS, text)
    return [(tag.NO_PARTY_IDS, str(count)), *group]


def check_roles(parties: list[Field], venue: Venue) -> None:
    for role, name in venue.orders.party_roles.items():
        if (tag.PARTY_ROLE, str(role)) not in parties:
            raise Refusal(f"a party with PartyRole (452) {role}, {name}, is missing.")
