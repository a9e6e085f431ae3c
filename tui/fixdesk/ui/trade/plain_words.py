"""A message's booking tags, read back as the words of an order line."""

from collections.abc import Iterable

from fixdesk.fix import tag
from fixdesk.fix.message import Field, Message
from fixdesk.lines.words import quote
from fixdesk.profile.load import Profile
from fixdesk.venue import groups
from fixdesk.venue.encode.layout import ACCOUNT_TYPE, RULE_80A

_STAND_ALONE = ("position", "purpose", "publication")
_CLEARING_TEXT = 577
_IN_AN_ORDER = {_CLEARING_TEXT: tag.ACCOUNT, ACCOUNT_TYPE: RULE_80A, groups.LEG_TEXT: tag.TEXT}


def as_an_order(fields: Iterable[Field]) -> list[Field]:
    """A proposal's leg has tags of its own for the account, the capacity and the text."""
    fields = list(fields)
    is_leg = tag.PARTY_ID in dict(fields) and tag.NO_PARTY_IDS not in dict(fields)
    return [(_IN_AN_ORDER.get(n, n), value) for n, value in fields] if is_leg else fields


def plain_words(profile: Profile, fields: Iterable[Field], *, usual_too: bool = False) -> list[str]:
    """Without `usual_too`, only those in which the order departs from the profile's defaults."""
    message, orders, defaults = Message(fields), profile.venue.orders, profile.settings.defaults
    usual = {tag.ACCOUNT: defaults.account} | orders.stop_tags
    usual = {} if usual_too else usual | dict(profile.numbered(defaults.tags))
    account = message.get(tag.ACCOUNT)
    words = [f"account {quote(account)}"] if account not in ("", usual.get(tag.ACCOUNT)) else []
    for name, rule in orders.words.items():
        code = message.get(rule.tag)
        named = (value for value, its_code in rule.values.items() if its_code == code)
        value = next(named, "") if rule.values else code
        if value and code != usual.get(rule.tag):
            words.append(value if name in _STAND_ALONE else f"{name} {quote(value)}")
    return words
