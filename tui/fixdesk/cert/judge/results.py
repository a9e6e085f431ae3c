"""What the judge found, as checks within items within steps within a case, and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from fixdesk.cert.cases.case import DEPARTS, THE_DESK, Case, Step, localized
from fixdesk.cert.judge.feed import FeedRecord
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.scope import Scope
from fixdesk.fix import msgtype, tag
from fixdesk.fix.masking import shown
from fixdesk.text import counted


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    TIMED_OUT = "timed out"
    CONFIRMED = "confirmed"
    DECLINED = "declined"
    NOT_CHECKED = "not checked"
    WAITING = "waiting"
    NOT_REACHED = "not reached"
    LEFT_OUT = "left out"

    @property
    def is_failure(self) -> bool:
        return self in _FAILURES


_FAILURES = (Outcome.FAIL, Outcome.TIMED_OUT)
_UNSEEN = (Outcome.LEFT_OUT, Outcome.NOT_CHECKED)
# Of the outcomes of its parts, a whole has the first that stands here.
_GRAVEST_FIRST = (
    *(*_FAILURES, Outcome.WAITING, Outcome.NOT_REACHED, Outcome.NOT_CHECKED, Outcome.DECLINED),
    *(Outcome.CONFIRMED, Outcome.PASS, Outcome.LEFT_OUT),
)


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    NOT_RUN = "not run"


@dataclass
class Check:
    name: str
    expected: str
    received: str
    outcome: Outcome
    tag: int | None = None


class Source(StrEnum):
    SENT = "sent"
    RECEIVED = "received"
    BOOK = "book"
    FEED = "feed"
    CLIENT = "client"


@dataclass
class Item:
    """One message, or one look at a book."""

    source: Source
    title: str
    checks: list[Check]
    record: Record | None = None
    feed: FeedRecord | None = None

    @property
    def has_evidence(self) -> bool:
        return bool(self.record or self.feed)

    @property
    def outcome(self) -> Outcome:
        return _overall({check.outcome for check in self.checks})


@dataclass(frozen=True)
class Difference:
    """A harmless way in which the venue departed from its script."""

    text: str
    record: Record


@dataclass(eq=False)
class StepResult:
    step: Step
    items: list[Item] = field(default_factory=list)
    request: Record | None = None
    reached: bool = True
    differences: list[Difference] = field(default_factory=list)

    @property
    def outcome(self) -> Outcome:
        if not self.reached:
            return Outcome.NOT_REACHED
        return _overall({item.outcome for item in self.items})

    @property
    def awaits_client(self) -> bool:
        if self.request or not self.step.sent:
            return False
        return not (self.step.optional and all(item.outcome in _UNSEEN for item in self.items))

    def checks(self) -> Iterator[Check]:
        return (check for item in self.items for check in item.checks)


@dataclass
class CaseResult:
    """Without a `scope` there was no attempt."""

    case: Case
    steps: list[StepResult] = field(default_factory=list)
    scope: Scope | None = None
    left_because: str = ""
    agreed: bool = True
    span: tuple[int, int] = (0, 0)
    guessed: bool = False
    skipped: float = 0

    @property
    def failed_step(self) -> StepResult | None:
        return next((step for step in self.steps if step.outcome.is_failure), None)

    @property
    def differences(self) -> list[Difference]:
        return [each for step in self.steps if step.reached for each in step.differences]

    @property
    def is_open(self) -> bool:
        return not self.failed_step and any(step.outcome is Outcome.WAITING for step in self.steps)

    @property
    def verdict(self) -> Verdict:
        if self.failed_step:
            return Verdict.FAIL
        unfinished = self.scope is None or self.left_because or self.is_open
        return Verdict.NOT_RUN if unfinished else Verdict.PASS

    def count(self, outcome: Outcome) -> int:
        reached = (step for step in self.steps if step.reached)
        return sum(check.outcome is outcome for step in reached for check in step.checks())

    @property
    def caveats(self) -> str:
        """What keeps a pass from being a plain one."""
        kinds = (Outcome.NOT_CHECKED, Outcome.CONFIRMED, Outcome.DECLINED)
        counts = [(self.count(each), each) for each in kinds]
        return ", ".join(f"{counted(count, 'check')} {what}" for count, what in counts if count)

    @property
    def summary(self) -> str:
        if not self.agreed:
            return "not agreed"
        remark = self.caveats if self.verdict is Verdict.PASS else self.left_because
        return f"{self.verdict} ({remark})" if remark else self.verdict


def _overall(found: set[Outcome]) -> Outcome:
    if len(found) == 1:
        return found.pop()
    return min(found, key=_GRAVEST_FIRST.index, default=Outcome.PASS)


@dataclass
class Control:
    """One of the pre-trade controls that a venue asks a firm to have, and how it fared."""

    name: str
    result: str = Outcome.NOT_CHECKED
    setting: str = ""
    order: str = ""
    effect: str = ""


def failure_lines(result: CaseResult, language: str) -> list[str]:
    failed = [step for step in result.steps if step.outcome.is_failure]
    return [line for step in failed for line in _failure_lines(result, step, language)]


def departure_lines(result: CaseResult) -> list[str]:
    """Where the client did not do as the standard says, and was let."""
    lines, declared = [], result.scope.values.get(DEPARTS) if result.scope else ""
    for step in result.steps:
        declined = [check for check in step.checks() if check.outcome is Outcome.DECLINED]
        if declined and step.reached:
            why, check = step.step.desk * (declared == THE_DESK), declined[0]
            what = f"{check.name} was {check.received}, expected {check.expected}"
            lines.append(f"Step {step.step.id}, declined on purpose: {what}. {why}".strip())
    return lines


def _failure_lines(result: CaseResult, failed: StepResult, language: str) -> list[str]:
    position = f"{result.steps.index(failed) + 1} of {len(result.steps)}"
    named = "" if failed.step.id.isdigit() else f" ({failed.step.id})"
    title = localized(result.case.title, language)
    lines = [f"Failed at step {position}{named} of {result.case.id}: {title}"]
    wrong = [item for item in failed.items if item.outcome is Outcome.FAIL]
    # Once one report is wrong, those that then fail to come are no news.
    for item in wrong[:1] or [item for item in failed.items if item.outcome.is_failure]:
        lines += _item_lines(item, result.scope)
    if wrong and wrong[0].source is Source.SENT:
        replies = (item.record for item in wrong if item.source is Source.RECEIVED and item.record)
        if text := next((_venues_words(r, result.scope) for r in replies if _is_reject(r)), ""):
            lines.insert(-1, f"the venue says: {text}")
    return lines


def _is_reject(record: Record) -> bool:
    message = record.message
    return message.type != msgtype.EXECUTION_REPORT or message.get(tag.EXEC_TYPE) == "8"


def _venues_words(record: Record, scope: Scope | None) -> str:
    """Its text, and what its reject code means."""
    message = record.message
    codes = [
        f"[{scope.profile.dictionary.describe(number, message.get(number))}]"
        for number in (tag.ORD_REJ_REASON, tag.CXL_REJ_REASON)
        if scope and message.get(number)
    ]
    return " ".join(filter(None, (message.get(tag.TEXT), *codes)))


def _item_lines(item: Item, scope: Scope | None) -> list[str]:
    if item.outcome is Outcome.TIMED_OUT:
        what = "was not sent" if item.source is Source.SENT else "did not come in time"
        expected = ", ".join(f"{check.name} {check.expected}" for check in item.checks[:3])
        return [f"{item.title} {what}; expected {expected}"]
    lines = [
        f"{item.title}: {check.name} was {check.received}, expected {check.expected}"
        for check in item.checks
        if check.outcome.is_failure
    ]
    if item.record and item.source is not Source.BOOK:
        message = item.record.message
        if item.source is Source.RECEIVED and (text := _venues_words(item.record, scope)):
            lines.append(f"the venue says: {text}")
        body = [pair for pair in message.fields if pair[0] not in tag.FRAMING]
        lines.append(f"{item.source}: {shown(body)}")
    return lines


def binding_lines(result: CaseResult) -> list[str]:
    """Which orders were taken for the case's names."""
    orders = result.scope.orders.items() if result.scope else ()
    return [f"{name} = {order.chain.cl_ord_id} ({order.listing.symbol})" for name, order in orders]


def slot_lines(result: CaseResult) -> list[str]:
    slots = result.scope.slots.items() if result.scope else ()
    return [f"{slot} = {listing.symbol}" for slot, listing in slots]
