"""A failure in words: which step, which tag, what was expected and what came."""

from fixdesk.cert.cases.case import localized
from fixdesk.cert.judge.results import CaseResult, Item, Outcome, Source
from fixdesk.fix import tag
from fixdesk.fix.masking import shown


def failure_lines(result: CaseResult, language: str) -> list[str]:
    failed = result.failed_step
    if failed is None:
        return []
    position = f"{result.steps.index(failed) + 1} of {len(result.steps)}"
    named = "" if failed.step.id.isdigit() else f" ({failed.step.id})"
    title = localized(result.case.title, language)
    lines = [f"Failed at step {position}{named} of {result.case.id}: {title}"]
    wrong = [item for item in failed.items if item.outcome is Outcome.FAIL]
    # Once one report is wrong, those that then fail to come are no news.
    for item in wrong[:1] or [item for item in failed.items if item.outcome.is_failure]:
        lines += _item_lines(item)
    return lines


def _item_lines(item: Item) -> list[str]:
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
        if item.source is Source.RECEIVED and (text := message.get(tag.TEXT)):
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
