"""The few values that a summary needs of a sound message, without building a Message."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from fixdesk.fix import tag
from fixdesk.logs.secrets import may_quote_a_secret
from fixdesk.logs.wire import tag_number

MAX_FLOOR = 111

_HEADER = (
    *(tag.BEGIN_STRING, tag.SENDER_COMP_ID, tag.TARGET_COMP_ID),
    *(tag.MSG_TYPE, tag.MSG_SEQ_NUM, tag.SENDING_TIME, tag.CL_ORD_ID, tag.EXEC_ID),
)
# What sort of message it is. A log has few combinations of these, so each is judged once.
STYLE = (
    *(tag.MSG_TYPE, tag.EXEC_TYPE, tag.ORD_STATUS, tag.EXEC_TRANS_TYPE, tag.ORD_TYPE),
    *(tag.TIME_IN_FORCE, tag.POSS_DUP_FLAG, tag.POSS_RESEND, tag.MULTI_LEG_REPORTING_TYPE),
    *(tag.STOP_PX, tag.MIN_QTY, MAX_FLOOR, tag.EXPIRE_DATE, tag.EXPIRE_TIME),
)
_REQUEST = (tag.CL_ORD_ID, tag.ORIG_CL_ORD_ID, tag.SYMBOL, tag.SIDE, tag.ORDER_QTY, tag.PRICE)
_REPORT = (
    *(tag.CL_ORD_ID, tag.ORDER_ID, tag.EXEC_ID, tag.SIDE, tag.ORDER_QTY, tag.PRICE),
    tag.TEXT,
)
_TOTALS = (tag.LAST_QTY, tag.LAST_PX, tag.CUM_QTY, tag.LEAVES_QTY, tag.AVG_PX)
_NO_SIDES = 552
_SEVERAL_ORDERS = frozenset({tag.LIST_ID, tag.NO_ORDERS, _NO_SIDES})
_LAYOUTS_KEPT = 2000

Pick = Callable[[Sequence[str]], tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class Layout:
    """Picks values from what `split_plain` gives, for all messages with the same tags."""

    header: Pick
    style: Pick
    request: Pick
    report: Pick
    totals: Pick
    stands_alone: bool
    has_free_text: bool


class Layouts(dict[str, Layout | None]):
    """By a message's tags, joined with "=". None where one of them needs the careful reader."""

    def __missing__(self, tags: str) -> Layout | None:
        if len(self) == _LAYOUTS_KEPT:
            self.clear()
        self[tags] = layout = _layout_of(tags.split("="))
        return layout


def _layout_of(tags: list[str]) -> Layout | None:
    try:
        places = {tag_number(tags[at]): 2 * at + 1 for at in reversed(range(len(tags) - 1))}
    except KeyError:
        return None

    def pick(numbers: tuple[int, ...]) -> Pick:
        # The last part is empty, and stands in for a tag that is absent.
        return itemgetter(*(places.get(number, -1) for number in numbers))

    return Layout(
        header=pick(_HEADER),
        style=pick(STYLE),
        request=pick(_REQUEST),
        report=pick(_REPORT),
        totals=pick(_TOTALS),
        stands_alone=_SEVERAL_ORDERS.isdisjoint(places),
        has_free_text=any(map(may_quote_a_secret, places)),
    )
