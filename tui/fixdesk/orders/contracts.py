"""The contracts that were traded: which statements mean the same one, and what each is called."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from fixdesk.fix import tag
from fixdesk.orders.contract import (
    Contract,
    Identity,
    are_same,
    conflict,
    differ_in_terms,
    remarks_in,
    spelled_out,
    symbol_of,
)

_Key = frozenset[tuple[int, str]]

# What tells apart contracts that share a symbol, an expiry and a strike, the most readable first.
_TELLING = (
    *(tag.SECURITY_EXCHANGE, tag.SECURITY_TYPE, tag.MATURITY_DAY, tag.MATURITY_DATE),
    *(tag.CONTRACT_SETTL_MONTH, tag.SECURITY_DESC, tag.NO_LEGS, tag.COUPON_RATE),
    *(tag.SECURITY_SUB_TYPE, tag.EXERCISE_STYLE, tag.SETTL_TYPE, tag.CURRENCY, tag.SECURITY_ID),
    *(tag.SECURITY_ID_SOURCE, tag.SYMBOL),
)


@dataclass(eq=False)
class Group:
    """The statements of one contract. An ambiguous one fits several, and nets with none."""

    members: dict[_Key, Contract] = field(default_factory=dict)
    identity: Identity = field(default_factory=dict)
    is_ambiguous: bool = False

    @property
    def contract(self) -> Contract:
        """The statement that says most."""
        return max(self.members.values(), key=lambda each: len(each.identity))


class Contracts:
    """`revision` rises when a name may change, and `regroupings` when a position may."""

    def __init__(self) -> None:
        self.revision = self.regroupings = 0
        self.inverse_symbols: tuple[re.Pattern[str], ...] = ()
        self._group_of: dict[_Key, Group] = {}
        self._uses = Counter[_Key]()
        self._indexed: dict[tuple[object, ...], dict[Group, None]] = defaultdict(dict)
        self._names: dict[Contract, str] = {}
        self._defined: dict[str, Identity] = {}
        self._ordered_as: dict[_Key, Contract] = {}
        self._reported_as: dict[_Key, dict[_Key, Contract]] = defaultdict(dict)
        self._routed: set[_Key] = set()

    def is_inverse(self, contract: Contract) -> bool:
        """Its size is an amount of the price's currency, and it is settled in what is priced."""
        symbol = contract.identity.get(tag.SYMBOL, "") if self.inverse_symbols else ""
        return any(pattern.fullmatch(symbol) for pattern in self.inverse_symbols)

    def define(self, contract: Contract) -> None:
        """The user's name now means this one, as after a roll, so no other may go by it."""
        self._defined[contract.symbol] = contract.identity
        self._names.clear()
        self.revision += 1

    def forget_definitions(self) -> None:
        self._defined.clear()
        self._names.clear()

    def meet(self, contract: Contract) -> None:
        """An order or a leg is in this contract."""
        self.group(contract)
        self._uses[contract.key] += 1

    def leave(self, contract: Contract) -> None:
        """A later report has said more about that order's contract."""
        self._uses[contract.key] -= 1
        if not self._uses[contract.key] and len(self.group(contract).members) == 1:
            self._take_out(contract)

    def equate(self, stated: Contract, reported: Contract) -> None:
        """The venue says what an order of ours meant, as when ESH7 comes back with its expiry."""
        self._ordered_as[reported.key] = stated
        self._join_routes(stated, reported)
        if stated.is_same(reported):
            return
        known, meant = self._group_of.get(stated.key), self.group(reported)
        if known is None:
            self._set(meant, meant.members | {stated.key: stated})
        elif known is meant or known.is_ambiguous:
            pass
        elif conflict(known.identity, meant.identity):
            self._set_apart(stated)
        else:
            self._merge([known, meant])
        self._uses[stated.key] += 1

    def _join_routes(self, stated: Contract, reported: Contract) -> None:
        """Orders that we wrote alike are in one contract, whatever the venue remarks on each."""
        known = self._reported_as[stated.key]
        known[reported.key] = reported
        for key, other in known.items() if len(known) > 1 else ():
            groups = [self.group(reported), self._group_of.get(key) or self.group(reported)]
            if groups[0] is groups[1]:
                continue
            one, two = (each.identity for each in groups)
            remarks = {*remarks_in(one)} & {*remarks_in(two)} - stated.identity.keys()
            if (
                any(reported.identity.get(each) != other.identity.get(each) for each in remarks)
                and reported.without(remarks).is_same(other.without(remarks))
                and not conflict({n: text for n, text in one.items() if n not in remarks}, two)
            ):
                self._merge(groups).is_ambiguous = False
                self._routed |= {key, reported.key}

    def ordered_as(self, contract: Contract) -> Contract | None:
        """How an order of ours stated it, if that can still mean no other."""
        group = self.find(contract)
        stated = (self._ordered_as.get(key) for key in reversed(group.members if group else {}))
        return next((each for each in stated if each and self.find(each) is group), None)

    def has_met(self, stated: Contract) -> bool:
        """Whether an order that the venue took, or a position, has stated it just so."""
        return stated.key in self._reported_as or stated.key in self._group_of

    def meant_by(self, stated: Contract) -> Contract:
        """A Symbol that has stood for several contracts means the one that the venue named last."""
        group = self.find(stated)
        reported = self._reported_as.get(stated.key) if group and group.is_ambiguous else None
        return next(reversed(reported.values())) if reported else stated

    def group(self, contract: Contract) -> Group:
        return self._group_of.get(contract.key) or self._place(contract)

    def groups(self) -> list[Group]:
        return list(dict.fromkeys(self._group_of.values()))

    def find(self, contract: Contract) -> Group | None:
        """Unlike `group`, it adds nothing."""
        if known := self._group_of.get(contract.key):
            return known
        alike = self._alike(contract.identity)
        return alike[0] if len(alike) == 1 else None

    def name(self, contract: Contract) -> str:
        """Its symbol, and as much more as tells it from others that share that."""
        if (name := self._names.get(contract)) is None:
            group = self.find(contract) or Group(identity=contract.identity)
            name = self._names[contract] = self.name_of(group)
        return name

    def name_of(self, group: Group) -> str:
        identity = group.identity
        namesakes = self._indexed.get(("symbol", symbol_of(identity)), {})
        defined = self._defined.get(symbol_of(identity), {})
        if len(namesakes) == (group in namesakes) and not differ_in_terms(defined, identity):
            return symbol_of(identity)
        words = [spelled_out(identity)]
        twins = [
            each for each in self._indexed.get(("spelling", words[0]), ()) if each is not group
        ]
        for number in filter(identity.__contains__, _TELLING):
            left = [each for each in twins if each.identity.get(number) == identity[number]]
            if len(left) < len(twins):
                words.append(identity[number])
            twins = left
        return " ".join(words)

    def named(self, name: str) -> Contract | None:
        """The contract that a name such as `ES 202703` spells out."""
        for end in (place for place, letter in enumerate(name) if letter == " "):
            groups = self._indexed.get(("symbol", name[:end]), ())
            found = [each for each in groups if self.name_of(each) == name]
            found = found or [each for each in groups if spelled_out(each.identity) == name]
            if len(found) == 1:
                return found[0].contract
        return None

    def _near(self, identity: Identity) -> list[Group]:
        near = (group for key in _lookup_keys(identity) for group in self._indexed.get(key, ()))
        return [group for group in dict.fromkeys(near) if not group.is_ambiguous]

    def _alike(self, identity: Identity) -> list[Group]:
        return [
            group
            for group in self._near(identity)
            if not conflict(group.identity, identity) and _same_in(group, identity)
        ]

    def _place(self, contract: Contract) -> Group:
        identity = contract.identity
        alike = self._alike(identity)
        if any(conflict(one.identity, other.identity) for one in alike for other in alike):
            group = Group(is_ambiguous=True)
        else:
            group = self._merge(alike) if alike else Group()
            for rival in self._near(identity):
                for member in _same_in(rival, identity) if rival is not group else ():
                    if member.key not in self._routed:
                        self._set_apart(member)
        self._set(group, group.members | {contract.key: contract})
        return group

    def _merge(self, groups: list[Group]) -> Group:
        first, *others = groups
        for other in others:
            members = other.members
            self._set(other, {})
            self._set(first, first.members | members)
            self.regroupings += 1
        return first

    def _set_apart(self, contract: Contract) -> None:
        self._take_out(contract)
        self._set(Group(is_ambiguous=True), {contract.key: contract})
        self.regroupings += 1

    def _take_out(self, contract: Contract) -> None:
        group = self._group_of.pop(contract.key)
        self._set(group, {key: each for key, each in group.members.items() if key != contract.key})

    def _set(self, group: Group, members: dict[_Key, Contract]) -> None:
        for key in _index_keys(group):
            del self._indexed[key][group]
        # Of several Symbols for one id, the shortest names it, whichever came first.
        stated = sorted((each.identity for each in members.values()), key=_length_of_symbol)
        group.members = members
        group.identity = {n: value for each in reversed(stated) for n, value in each.items()}
        for key in _index_keys(group):
            self._indexed[key][group] = None
        self._group_of |= dict.fromkeys(members, group)
        self._names.clear()
        self.revision += 1


def _length_of_symbol(identity: Identity) -> int:
    return len(identity.get(tag.SYMBOL, ""))


def _same_in(group: Group, identity: Identity) -> list[Contract]:
    return [each for each in group.members.values() if are_same(each.identity, identity)]


def _lookup_keys(identity: Identity) -> list[tuple[object, ...]]:
    by_id = [("id", identity[tag.SECURITY_ID])] if tag.SECURITY_ID in identity else []
    return [("wire", identity.get(tag.SYMBOL), identity.get(tag.STRIKE_PRICE)), *by_id]


def _index_keys(group: Group) -> set[tuple[object, ...]]:
    if not group.members:
        return set()
    keys = {key for each in group.members.values() for key in _lookup_keys(each.identity)}
    symbols = {symbol_of(group.identity), group.identity.get(tag.SYMBOL)} - {None}
    return {
        *keys,
        *(("symbol", each) for each in symbols),
        ("spelling", spelled_out(group.identity)),
    }
