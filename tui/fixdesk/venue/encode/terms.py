"""An order's terms, words, typed tags and defaults, each as the venue's fields."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal

from fixdesk.errors import InputError, NotOfferedError, StoppedError
from fixdesk.fix import tag
from fixdesk.fix.dictionary import code_for
from fixdesk.fix.message import Field, Message
from fixdesk.lines.commands import OrderType, PlainWords, TimeInForce, TypedTags
from fixdesk.lines.numbers import read_number
from fixdesk.lines.options import POST_ONLY
from fixdesk.orders.events import Terms
from fixdesk.text import did_you_mean, plain, trimmed
from fixdesk.venue.decode.terms import UNPRICED
from fixdesk.venue.model import Venue
from fixdesk.venue.orders import Modifier
from fixdesk.venue.profile import TradingProfile

SUB_IDS = frozenset({tag.SENDER_SUB_ID, tag.TARGET_SUB_ID})
# The header's tags that say who asks and of whom, rather than describe one message.
ROUTING = SUB_IDS | {115, 116, 128, 129, 142, 143, 144, 145, 347, 1128, 1129}


def unsupported(venue: Venue, feature: str) -> NotOfferedError:
    return NotOfferedError(f"{venue.title} does not offer {feature}.")


def written_size(size: Decimal | None) -> str:
    return "" if size is None else trimmed(size)


def written_price(venue: Venue, price: Decimal | None) -> str:
    """As typed, but without its trailing zeros where those would make it too long."""
    if price is None:
        return ""
    longest = venue.orders.max_lengths.get(tag.PRICE)
    return trimmed(price) if longest and len(plain(price)) > longest else plain(price)


def write_words(
    profile: TradingProfile, words: PlainWords, said: Mapping[int, str] | None = None
) -> dict[int, str]:
    """`said` is what the line's other words set, which these must not contradict."""
    said, fields = said or {}, dict[int, str]()
    for word, value in words:
        number, code = _word_as_field(profile, word, value)
        earlier = fields.get(number) or said.get(number)
        if number == tag.EXEC_INST:
            code = " ".join(dict.fromkeys(f"{earlier or ''} {code}".split()))
        elif earlier and earlier != code:
            raise InputError(
                f'"{word}" and another word of the line both set '
                f"{profile.dictionary.label(number)}. Remove one."
            )
        fields[number] = code
    return fields


def without_rivals(venue: Venue, words: PlainWords, standing: list[Field]) -> list[Field]:
    """ExecInst (18) adds up, but a word's value there takes the place of its other values."""
    rules = filter(None, (venue.orders.words.get(word) for word, _ in words))
    rivals = {code for rule in rules if rule.tag == tag.EXEC_INST for code in rule.values.values()}
    return [
        (n, " ".join(x for x in value.split() if x not in rivals) if n == tag.EXEC_INST else value)
        for n, value in standing
    ]


def _word_as_field(profile: TradingProfile, word: str, value: str) -> Field:
    venue = profile.venue
    if (rule := venue.orders.words.get(word)) is None:
        if word == "text":
            return tag.TEXT, value
        if word == POST_ONLY:
            raise unsupported(venue, "post-only orders")
        raise unsupported(venue, f'"{word} {value}". Type the tag that it asks for, if any')
    if not rule.values:
        text = ((str(rule.tag), value),)
        return (rule.tag, rule.value) if rule.value else typed_fields(profile, text)[0]
    by_lower_case = {name.lower(): code for name, code in rule.values.items()}
    if (code := rule.values.get(value, by_lower_case.get(value.lower()))) is None:
        hint = did_you_mean(value, rule.values, f"Use one of: {', '.join(rule.values)}.")
        raise InputError(f'{venue.title} has no {word} "{value}".{hint}')
    return rule.tag, code


def write_terms(profile: TradingProfile, terms: Terms) -> dict[int, str]:
    """A tag that these terms have no use for is there, with no value."""
    venue, orders = profile.venue, profile.venue.orders
    check_whole(venue, terms)
    if terms.time_in_force == TimeInForce.FOK and orders.fill_or_kill == "ioc-with-minimum":
        terms = replace(terms, time_in_force=TimeInForce.IOC, minimum=terms.quantity)
    is_lasting_stop = (terms.type, terms.time_in_force) == (OrderType.STOP, TimeInForce.GTC)
    if is_lasting_stop and orders.time_in_force_by_type.get(OrderType.STOP) == []:
        # A stop that can be given no end waits until it is canceled.
        terms = replace(terms, time_in_force=None)
    types = [*orders.types.items(), *orders.special_types.items()]
    stop = None if terms.type in ("market", "limit", "through", "market_to_limit") else terms.stop
    fields = {
        tag.ORDER_QTY: written_size(terms.quantity),
        tag.ORD_TYPE: _code(profile, tag.ORD_TYPE, terms.type, types),
        tag.PRICE: orders.unused_price
        if terms.type in UNPRICED
        else written_price(venue, terms.price),
        orders.stop_price_tag: written_price(venue, stop),
        tag.TIME_IN_FORCE: _code(
            profile, tag.TIME_IN_FORCE, terms.time_in_force, orders.time_in_force.items()
        ),
        tag.MIN_QTY: written_size(terms.minimum),
        orders.expire_tag: "",
    }
    if terms.expires and terms.time_in_force == TimeInForce.GTD:
        end_of_day = "-23:59:59" if orders.expire_tag == tag.EXPIRE_TIME else ""
        fields[orders.expire_tag] = f"{terms.expires:%Y%m%d}{end_of_day}"
    instructions = []
    for what, modifier, size in (
        ("iceberg orders", orders.iceberg, terms.show),
        ("quantity-triggered stops", orders.qts, terms.qts),
    ):
        if size is not None:
            modifier = _usable(venue, what, modifier, terms)
            fields[modifier.tag] = written_size(size)
            instructions.append(modifier.exec_inst)
    return fields | {tag.EXEC_INST: " ".join(filter(None, instructions))}


def _code(
    profile: TradingProfile, number: int, name: str | None, codes: Iterable[tuple[str, str]]
) -> str:
    """`name` is one of ours, or how an order sent with typed tags was read back."""
    if name is None or name in (ours := dict(codes)):
        return ours[name] if name else ""
    known = {meaning: code for code, meaning in profile.dictionary.meanings(number).items()}
    if name in known:
        return known[name]
    if name.startswith(f"{number}="):
        return name.partition("=")[2]
    if name == OrderType.STOP and OrderType.STOP_LIMIT in ours:
        how = 'Give it a limit: "stop P @ LIMIT", or "stop P limit LIMIT" for a bracket\'s exit'
        raise unsupported(profile.venue, f"stop orders. {how}")
    raise unsupported(profile.venue, f"{name.replace('_', ' ')} orders")


def require_its_time_in_force(profile: TradingProfile, order: Message) -> None:
    """A venue may ignore any other, and leave an order resting that was meant to end."""
    orders, code = profile.venue.orders, order.get(tag.TIME_IN_FORCE)
    for kind, allowed in orders.time_in_force_by_type.items():
        is_of_it = code and orders.types.get(kind) == order.get(tag.ORD_TYPE)
        if is_of_it and code not in (orders.time_in_force[each] for each in allowed):
            asked = (name for name, its_code in orders.time_in_force.items() if its_code == code)
            rule = f"is {' or '.join(allowed)}" if allowed else "has no time in force"
            raise StoppedError(
                f"at {profile.venue.title}, a {kind.replace('_', ' ')} order {rule}, so it cannot "
                f"be {next(asked, f'59={code}')}."
            )


def with_instructions_settled(
    profile: TradingProfile, fields: list[Field], tags: TypedTags
) -> list[Field]:
    """ExecInst (18) as the venue spells it, and a post-only order as the venue takes it."""
    orders, order = profile.venue.orders, Message(fields)
    if orders.joins_instructions:
        fields = [(n, x.replace(" ", "") if n == tag.EXEC_INST else x) for n, x in fields]
    post = orders.words.get(POST_ONLY)
    if not (post and post.value and post.value in order.get(post.tag)):
        return fields
    if tag.TIME_IN_FORCE in dict(typed_fields(profile, tags)):
        return fields
    resting = (OrderType.LIMIT, OrderType.STOP_LIMIT)[: 1 + orders.post_only_has_time_in_force]
    at_once = [orders.time_in_force.get(each) for each in (TimeInForce.IOC, TimeInForce.FOK)]
    is_resting = order.get(tag.ORD_TYPE) in ("", *map(orders.types.get, resting))
    if not is_resting or order.get(tag.TIME_IN_FORCE) in at_once:
        raise StoppedError("a post-only order must be a limit order that can rest in the book.")
    return [x for x in fields if x[0] != tag.TIME_IN_FORCE or orders.post_only_has_time_in_force]


def _usable(venue: Venue, what: str, modifier: Modifier | None, terms: Terms) -> Modifier:
    if modifier is None:
        raise unsupported(venue, what)
    usual = venue.orders.usual_time_in_force(next((t for t in OrderType if t == terms.type), None))
    if terms.type not in modifier.types:
        allowed = " or ".join(modifier.types).replace("_", " ")
    elif (terms.time_in_force or usual or TimeInForce.DAY) not in modifier.time_in_force:
        allowed = " or ".join(modifier.time_in_force)
    else:
        return modifier
    raise StoppedError(f"at {venue.title}, {what} must be {allowed} orders.")


def check_whole(venue: Venue, terms: Terms) -> None:
    for size in (terms.quantity, terms.show, terms.qts, terms.minimum):
        if venue.orders.whole_quantities and size and size != size.to_integral_value():
            raise StoppedError(f"{venue.title} takes whole quantities, not {plain(size)}.")


def typed_fields(profile: TradingProfile, tags: TypedTags) -> list[Field]:
    dictionary, fields = profile.dictionary, []
    for name, value in tags:
        number = dictionary.number(name)
        if number in tag.SET_BY_SESSION | {tag.MSG_TYPE, tag.POSS_DUP_FLAG}:
            raise InputError(f"{dictionary.label(number)} is set by the session. Remove it.")
        if value and dictionary.is_decimal(number):
            try:
                value = plain(read_number(value, profile.decimal_mark))
            except InputError as error:
                raise InputError(f"{dictionary.label(number)}: {error}") from None
        fields.append((number, code_for(dictionary, number, value)))
    return fields


def routing_fields(profile: TradingProfile) -> list[Field]:
    """The defaults that belong in the header, which any request may carry."""
    return [pair for pair in profile.default_tags if pair[0] in ROUTING]


def default_fields(profile: TradingProfile) -> list[Field]:
    return [*profile.default_tags, *profile.default_parties]
