"""From a reject to the message that it names, and back."""

from functools import lru_cache
from typing import NamedTuple

from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message
from fixdesk.logs.browse.store import Kind, Store

FARTHEST = 2000
_REJECTS_TRIED = 200
_BUSINESS_IDS = (tag.CL_ORD_ID, tag.LIST_ID, tag.MD_REQ_ID, tag.EXEC_ID, 117, 131, 320)


class _Reference(NamedTuple):
    sender: str
    target: str
    tags: tuple[int, ...]
    value: str

    def fits(self, message: Message) -> bool:
        if message.get(tag.SENDER_COMP_ID) != self.sender:
            return False
        if message.get(tag.TARGET_COMP_ID) != self.target:
            return False
        if self.tags == (tag.MSG_SEQ_NUM,):
            return str(message.seq) == self.value
        return any(self.value in message.all(number) for number in self.tags if number in message)


def _reference(reject: Message) -> _Reference | None:
    tags: tuple[int, ...]
    if reject.type in msgtype.ORDER_ANSWERS:
        tags, value = (tag.CL_ORD_ID,), reject.get(tag.CL_ORD_ID)
    elif reject.type == msgtype.MARKET_DATA_REJECT:
        tags, value = (tag.MD_REQ_ID,), reject.get(tag.MD_REQ_ID)
    elif number := reject.integer(tag.REF_SEQ_NUM):
        tags, value = (tag.MSG_SEQ_NUM,), str(number)
    else:
        tags, value = _BUSINESS_IDS, reject.get(tag.BUSINESS_REJECT_REF_ID)
    sides = reject.get(tag.TARGET_COMP_ID), reject.get(tag.SENDER_COMP_ID)
    return _Reference(*sides, tags, value) if value else None


class RejectLinks:
    """Looks only near the message asked about, so a huge log costs no more than a small one."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._reference_in = lru_cache(maxsize=4096)(lambda n: _reference(store[n].message))
        self.named_by = lru_cache(maxsize=4096)(self._named_by)

    def is_reject(self, number: int) -> bool:
        return self._store.kinds[number] == Kind.REJECT

    def _named_by(self, reject: int) -> int | None:
        """The nearest that fits, since numbers and ids can be used again."""
        if not (self.is_reject(reject) and (reference := self._reference_in(reject))):
            return None
        earlier = range(reject - 1, max(reject - FARTHEST, 0) - 1, -1)
        return next((each for each in earlier if reference.fits(self._store[each].message)), None)

    def reject_of(self, number: int) -> int | None:
        message, reject = self._store[number].message, number
        for _ in range(_REJECTS_TRIED):
            reject = self._store.kinds.find(Kind.REJECT, reject + 1, number + FARTHEST + 1)
            if reject < 0:
                break
            reference = self._reference_in(reject)
            if reference and reference.fits(message) and self.named_by(reject) == number:
                return reject
        return None
