"""Turning what was done at the desk into a case file that can be edited and run again."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomlkit

from fixdesk import paths
from fixdesk.cert.cases.practice import Rehearsal
from fixdesk.cert.judge.recording import Chain, Record, Recording, parts_of
from fixdesk.errors import InputError
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import MASK
from fixdesk.fix.message import Field, Message, Traffic
from fixdesk.lines.commands import OrderType
from fixdesk.lines.templates import FRESH_ID, NOW
from fixdesk.lines.words import quote
from fixdesk.orders.events import Terms
from fixdesk.orders.narration import describe_terms
from fixdesk.profile.profile import Profile
from fixdesk.text import plain
from fixdesk.tomlfile import FORMAT
from fixdesk.venue import catalog
from fixdesk.venue.decode.terms import TermsReader, read_number, read_side

_REQUESTS = (msgtype.NEW_ORDER, msgtype.NEW_LIST, msgtype.REPLACE, msgtype.CANCEL)
_QUESTIONS = (msgtype.MARKET_DATA_REQUEST, msgtype.SECURITY_LIST_REQUEST)
# Answers to what the desk asks by itself, and to lists.
_BESIDE_THE_CASE = (msgtype.MARKET_DATA_REJECT, msgtype.LIST_STATUS, msgtype.SECURITY_LIST)
# The name of a tag that holds an id which is new in each run. Its groups say what it is the id of.
_FRESH_ID = re.compile(
    r"(?:Orig)?(\w*(?:Req|Request|Resp|Response|Report|Rpt|Quote|QuoteEntry|QuoteMsg|Ord|Order"
    r"|Exec|Cross|List|Alloc|IOI|Adv|Trade|Confirm))(?:Ref)?(?:ID|id)"
)
_STATUS_TAGS = (tag.EXEC_TRANS_TYPE, tag.EXEC_TYPE, tag.ORD_STATUS)
_FILL_TAGS = (tag.LAST_QTY, tag.LAST_PX, tag.LEAVES_QTY)
_PRICE_TAGS = (tag.PRICE, tag.STOP_PX)
_OPPOSITE = {"buy": "sell", "sell": "buy"}
# A fill that comes this soon after a request is taken to be that request's doing.
_AT_ONCE_SECONDS = 0.25

Table = dict[str, Any]


def case_path(profile: Profile, case_id: str) -> Path:
    if not re.fullmatch(r"\w[\w.-]{0,63}", case_id, re.ASCII):
        raise InputError(f'"{case_id}" cannot name a case. Use letters, digits and "-".')
    path = catalog.case_folders(profile.settings.venue)[-1] / f"{case_id.lower()}.toml"
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or delete it.")
    return path


class Recorder:
    """Subscribe `hear` to the desk's messages, trade, then `save`."""

    def __init__(self, profile: Profile, case_id: str) -> None:
        self.case_id, self.path = case_id, case_path(profile, case_id)
        self._profile, self._recording = profile, Recording(profile)
        self._rehearsal = Rehearsal(profile)

    def hear(self, traffic: Traffic) -> None:
        if traffic.message.type not in msgtype.MARKET_DATA and not traffic.problem:
            self._recording.add(traffic.outgoing, traffic.message, traffic.raw, traffic.at)

    @property
    def left_out(self) -> int:
        """Requests that the exchange answers itself, other than those of plain orders."""
        passed_over = {*_REQUESTS, *msgtype.ADMIN, *_QUESTIONS}
        return sum(
            len(sent)
            for kind, sent in self._recording.sent.items()
            if kind not in passed_over and self._rehearsal.answers(kind)
        )

    def save(self) -> Path:
        writer = _Writer(self._profile, self._rehearsal)
        text = tomlkit.dumps(writer.case(self.case_id, self._recording.records))
        try:
            paths.replace_file(self.path, text)
        except OSError as error:
            raise InputError(f"{self.path}: cannot write it: {error.strerror}.") from None
        return self.path


@dataclass
class _Writer:
    profile: Profile
    rehearsal: Rehearsal
    steps: list[Table] = field(default_factory=list)
    slots: dict[str, str] = field(default_factory=dict)
    names: dict[Chain, str] = field(default_factory=dict)
    terms: dict[str, Terms] = field(default_factory=dict)
    filled: dict[str, Decimal] = field(default_factory=dict)
    request: Record | None = None
    # The expression for each id that a step has met, by what it is the id of and its value.
    ids: dict[tuple[str, str], str] = field(default_factory=dict)
    ids_left_out: set[tuple[str, str]] = field(default_factory=set)
    raw_requests: dict[Record, Table] = field(default_factory=dict)

    def case(self, case_id: str, records: Iterable[Record]) -> Table:
        for record in records:
            message = record.message
            if record.outgoing and message.type in _REQUESTS:
                if record.chains:
                    self._add_request(record)
            elif not record.outgoing and record.chains and record.chains[0] in self.names:
                self._add_reply(record)
            elif message.flag(tag.POSS_DUP_FLAG) or message.type in msgtype.ADMIN - {
                *msgtype.MESSAGE_REJECTS
            }:
                continue
            elif record.outgoing:
                self._add_other_request(record)
            else:
                self._add_other_message(record)
        if not self.steps:
            raise InputError(
                "no order was placed while recording, and no other message came or went, so there "
                "is no case to save."
            )
        return {
            "format": FORMAT,
            "id": case_id,
            "title": f"Recorded case {case_id}",
            "mandatory": False,
            "setup": [f"clear {{{slot}}}" for slot in self.slots.values()],
            "slots": {slot: symbol for symbol, slot in self.slots.items()},
            "step": [{key: value for key, value in step.items() if value} for step in self.steps],
        }

    def _add_other_request(self, record: Record) -> None:
        message = record.message
        if message.type in (*_QUESTIONS, msgtype.REJECT) or self.rehearsal.answers(message.type):
            self.ids_left_out |= self._ids_in(message).keys() - self.ids.keys()
            return
        line, checks = self._as_raw(message, may_force=False)
        say = f"Send a {self._title(message)}."
        step = {"by": "client", "say": say, "do": line, "sent": [checks], "expect": []}
        self.steps.append(self.raw_requests.setdefault(record, step))

    def _add_other_message(self, record: Record) -> None:
        """Unless the exchange would send it by itself, a step of the venue's does."""
        message, ids = record.message, self._ids_in(record.message).keys()
        if message.type in msgtype.MESSAGE_REJECTS:
            for request, step in self.raw_requests.items():
                if request.refusal is record:
                    step["expect"].append(self._fields(message, [tag.MSG_TYPE]))
            return
        is_of_an_order = message.type in msgtype.ORDER_ANSWERS
        if is_of_an_order and ids.isdisjoint(self.ids):
            return
        if ids & self.ids_left_out or message.type in _BESIDE_THE_CASE:
            return
        if not self.rehearsal.answers(message.type):
            line, checks = self._as_raw(message, may_force=True)
            checks |= self._fields(message, _STATUS_TAGS)
            say = f"Ask the venue for a {self._title(message)}."
            self.steps.append({"by": "venue", "say": say, "do": line, "expect": [checks]})

    def _title(self, message: Message) -> str:
        return self.profile.dictionary.describe(tag.MSG_TYPE, message.type)

    def _ids_in(self, message: Message) -> dict[tuple[str, str], int]:
        return {
            (found[1], value): number
            for number, value in message.fields
            if value and (found := _FRESH_ID.fullmatch(self.profile.dictionary.name(number)))
        }

    def _as_raw(self, message: Message, *, may_force: bool) -> tuple[str, Table]:
        """Its line and its checks. A new id is fresh in each run, and captured for later steps."""
        dictionary, checks = self.profile.dictionary, self._fields(message, [tag.MSG_TYPE])
        blanks = self._known_ids(message)
        blanks[tag.TRANSACT_TIME, message.get(tag.TRANSACT_TIME)] = NOW
        if (symbol := message.get(tag.SYMBOL)) and symbol == self.profile.instruments.symbol_in(
            message
        ):
            blanks[tag.SYMBOL, symbol] = self._slot(message)
        for key, number in self._ids_in(message).items():
            if key[1] != message.get(number):
                continue
            if key not in self.ids:
                self.ids[key], blanks[number, key[1]] = f"{key[0]}ID{len(self.ids) + 1}", FRESH_ID
            name = self.ids[key]
            checks[dictionary.name(number)] = f"{{{name}}}" if "." in name else f"${name}"
        fields = [
            (
                number,
                blanks.get((number, value))
                or " ".join(re.sub(r"[{}|\0-\x1f]", " ", value).split()),
            )
            for number, value in message.fields
            if number not in tag.HEADER | tag.FRAMING and MASK not in value
            if number not in {*tag.DATA_AFTER_LENGTH, *tag.DATA_AFTER_LENGTH.values()}
        ]
        pieces = [f"raw 35={message.type}", *(f"{number}={value}" for number, value in fields)]
        is_unlisted = any(
            v not in dictionary.meanings(n) for n, v in fields if dictionary.meanings(n)
        )
        return "|".join(pieces + ["force"] * (may_force and is_unlisted)), checks

    def _known_ids(self, message: Message) -> dict[Field, str]:
        known = ((key, number) for key, number in self._ids_in(message).items() if key in self.ids)
        return {(number, key[1]): f"{{{self.ids[key]}}}" for key, number in known}

    def _slot(self, message: Message) -> str:
        symbol = self.profile.instruments.symbol_in(message)
        return "{" + self.slots.setdefault(symbol, f"INST{len(self.slots) + 1}") + "}"

    def _fields(self, message: Message, numbers: Iterable[int]) -> Table:
        dictionary, table = self.profile.dictionary, {}
        for number in numbers:
            if value := message.get(number):
                meaning = dictionary.meanings(number).get(value, "")
                is_plain = re.fullmatch(r"[\w.-]+", value) and value not in ("none", "absent")
                table[dictionary.name(number) or str(number)] = meaning or (
                    value if is_plain else f"={value}"
                )
        return table

    def _add_request(self, record: Record) -> None:
        message, self.request = record.message, record
        sent = [self._fields(message, [tag.MSG_TYPE])]
        if message.type == msgtype.NEW_ORDER:
            line, checks = self._new_order(message, record.chains[0])
            sent[0] |= checks
        elif message.type == msgtype.NEW_LIST:
            lists = self.profile.venue.orders.lists
            kinds = {code: kind for kind, code in lists.kinds.items()} if lists else {}
            legs = [
                self._new_order(*each)
                for each in zip(parts_of(message), record.chains, strict=True)
            ]
            kind = kinds.get(message.get(lists.tag) if lists else "", "oco")
            line = f"{kind} {' ; '.join(leg for leg, _ in legs)}"
            sent += [checks for _, checks in legs]
        elif name := self.names.get(record.chains[0]):
            line = self._change(name, message)
            sent[0]["order"] = name
            if message.type == msgtype.REPLACE:
                sent[0] |= self._fields(message, (tag.ORDER_QTY, *_PRICE_TAGS))
        else:
            return
        self.steps.append(
            {"by": "client", "say": f"Send: {line}", "do": line, "sent": sent, "expect": []}
        )

    def _new_order(self, message: Message, chain: Chain) -> tuple[str, Table]:
        name = self.names[chain] = f"O{len(self.names) + 1}"
        terms = self.terms[name] = TermsReader(self.profile).terms(message)
        if self._has_a_typed_type(message):
            terms = replace(
                terms, type=OrderType.MARKET if terms.price is None else OrderType.LIMIT
            )
        slot, quantity = self._slot(message), plain(terms.quantity or Decimal(0))
        words = [
            str(read_side(message)),
            quantity,
            slot,
            describe_terms(terms),
            *self._extras(message),
        ]
        self.ids["ClOrd", chain.cl_ord_id] = f"{name}.cl_ord_id"
        checks = {"order": name, "Symbol": slot}
        checks |= self._fields(message, (tag.SIDE, tag.ORDER_QTY, tag.ORD_TYPE, *_PRICE_TAGS))
        return f"{' '.join(words)} as {name}", checks

    def _has_a_typed_type(self, message: Message) -> bool:
        """Such as PreviouslyQuoted, for which the order line has no word."""
        orders = self.profile.venue.orders
        return message.get(tag.ORD_TYPE) not in (
            *orders.types.values(),
            *orders.special_types.values(),
        )

    def _extras(self, message: Message) -> list[str]:
        """The tags that were typed: those that no order line or profile would send by itself."""
        profile = self.profile
        rules, orders = profile.venue.messages[msgtype.NEW_ORDER], profile.venue.orders
        usual = {
            tag.CL_ORD_ID,
            tag.LIST_SEQ_NO,
            tag.TRANSACT_TIME,
            tag.SYMBOL,
            tag.SIDE,
            tag.ORDER_QTY,
        }
        usual |= {
            tag.ORD_TYPE,
            tag.PRICE,
            tag.STOP_PX,
            tag.TIME_IN_FORCE,
            tag.MIN_QTY,
            tag.EXEC_INST,
        }
        usual |= {
            tag.NO_PARTY_IDS,
            tag.PARTY_ID,
            tag.PARTY_ID_SOURCE,
            tag.PARTY_ROLE,
            orders.expire_tag,
        }
        usual |= {each.tag for each in (orders.iceberg, orders.qts) if each}
        usual |= tag.HEADER | tag.FRAMING
        usual -= {tag.ORD_TYPE} if self._has_a_typed_type(message) else set()
        defaults, ids = profile.settings.defaults, self._known_ids(message)
        standing = {
            *rules.tags.items(),
            *profile.numbered(defaults.tags),
            (tag.ACCOUNT, defaults.account),
        }
        standing |= profile.instruments[profile.instruments.symbol_in(message)].fields.items()
        return [
            f"{number}={ids.get((number, value)) or quote(re.sub('[{}]', '', value))}"
            for number, value in message.fields
            if number not in usual and (number, value) not in standing and MASK not in value
        ]

    def _change(self, name: str, message: Message) -> str:
        if message.type == msgtype.CANCEL:
            return f"cancel {{{name}}}"
        old = self.terms[name]
        asked = TermsReader(self.profile).terms(message, self.filled.get(name, Decimal(0)))
        new = self.terms[name] = asked.over(old)
        figures = {
            "qty": "quantity",
            "price": "price",
            "stop": "stop",
            "show": "show",
            "qts": "qts",
        }
        changes = [
            f"{word} {plain(getattr(new, figure))}"
            for word, figure in figures.items()
            if getattr(new, figure) != getattr(old, figure)
        ]
        changes += [new.time_in_force or ""] * (new.time_in_force != old.time_in_force)
        return f"amend {{{name}}} {' '.join(changes) or f'qty {new.quantity}'}"

    def _add_reply(self, record: Record) -> None:
        message, name = record.message, self.names[record.chains[0]]
        if message.get(tag.EXEC_TRANS_TYPE) == "3" or message.get(tag.EXEC_TYPE) in ("I", "D"):
            return
        expected: Table = {"order": name}
        self.ids.setdefault(("Order", message.get(tag.ORDER_ID)), f"{name}.order_id")
        if message.get(tag.EXEC_TYPE) in ("A", "6", "E"):
            expected["optional"] = True
        if message.type != msgtype.EXECUTION_REPORT:
            expected |= self._fields(message, [tag.MSG_TYPE])
        else:
            expected |= self._fields(message, _STATUS_TAGS)
            if read_number(message, tag.LAST_QTY):
                expected |= self._fields(message, _FILL_TAGS)
            if message.get(tag.MULTI_LEG_REPORTING_TYPE) != "2":
                self.filled[name] = read_number(message, tag.CUM_QTY) or Decimal(0)
            self._play_the_venue(record, name)
        self.steps[-1]["expect"].append(expected)

    def _play_the_venue(self, record: Record, name: str) -> None:
        """In practice the market stands still, so each fill needs an operator's order."""
        message = record.message
        assert self.request
        at_once = (record.at - self.request.at).total_seconds() < _AT_ONCE_SECONDS
        at_once &= record.chains[0] in self.request.chains and self.steps[-1]["by"] == "client"
        is_trade = message.get(tag.EXEC_TYPE) in ("1", "2", "F")
        if message.get(tag.MULTI_LEG_REPORTING_TYPE) == "2":
            return
        if is_trade and message.get(tag.EXEC_TRANS_TYPE, "0") == "0":
            side = _OPPOSITE[read_side(message) or "buy"]
            slot = self._slot(message)
            line = f"{side} {message.get(tag.LAST_QTY)} {slot} @ {message.get(tag.LAST_PX)}"
            self._venue_step(line, f"Ask the venue to {line}.", before_the_request=at_once)
        elif message.get(tag.ORD_STATUS) == "4" and not (at_once or self._has_a_cause(message)):
            self._venue_step(f"cancel {{{name}.order_id}}", f"Ask the venue to cancel {name}.")
        elif message.get(tag.ORD_STATUS) == "8" and not at_once and tag.LIST_ID not in message:
            self._reject_by_hand(name)

    def _reject_by_hand(self, name: str) -> None:
        step = self._venue_step(f"reject {{{name}}}", f"Ask the venue to reject {name}.")
        placing = next(x for x in self.steps if x.get("sent", [{}])[0].get("order") == name)
        if all(each.get("optional") for each in placing["expect"]):
            hold = {"by": "venue", "say": f"Ask the venue to hold {name}.", "do": "hold silent"}
            self.steps.insert(self.steps.index(placing), hold)
            step["do"] = [step["do"], "hold off"]

    def _has_a_cause(self, cancellation: Message) -> bool:
        asked = self.request is not None and self.request.message.type == msgtype.CANCEL
        return asked or tag.LIST_ID in cancellation

    def _venue_step(self, line: str, say: str, *, before_the_request: bool = False) -> Table:
        step: Table = {"by": "venue", "say": say, "do": line, "expect": []}
        self.steps.insert(len(self.steps) - before_the_request, step)
        return step
