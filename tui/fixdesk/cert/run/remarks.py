"""What to tell the user when another program, or its venue, departs from the case."""

from fixdesk.cert.judge.comparing import message_types
from fixdesk.cert.judge.recording import Record
from fixdesk.cert.judge.requests import judge_request
from fixdesk.cert.judge.results import Outcome
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Turn
from fixdesk.fix import msgtype, tag
from fixdesk.fix.message import Message

_REFUSALS = (
    msgtype.REJECT,
    msgtype.BUSINESS_REJECT,
    msgtype.CANCEL_REJECT,
    msgtype.MARKET_DATA_REJECT,
)


def why_not_awaited(runner: Runner, turn: Turn, record: Record) -> str:
    run = runner.run
    step, message = turn.case.steps[turn.index], record.message
    scope, dictionary = run.result(turn.case).scope, run.profile.dictionary
    if not (step.sent and scope and runner.awaits_client()):
        return "it is the venue's turn"
    if message.type not in (types := message_types(step.sent[0])):
        return f"that is {' or '.join(dictionary.describe(tag.MSG_TYPE, t) for t in types)}"
    if not scope.copy().bind_session(step.session, record.session):
        return f'it came on {record.session}, which is not the case\'s "{step.session}" session'
    if (order := scope.orders.get(step.sent[0].order)) and order.chain not in record.chains:
        return f"it is about another order than {order.chain.cl_ord_id}"
    items = judge_request(step, record, scope.copy(), turn.case)
    wrong = [check for item in items for check in item.checks if check.outcome.is_failure]
    faults = [f"{each.name} was {each.received}, expected {each.expected}" for each in wrong]
    return "; ".join(faults) or "it is about something else"


def unexpected_refusal(run: Run, turn: Turn | None, record: Record) -> str:
    """Empty unless the venue refuses something, and no step expects that."""
    message = record.message
    before = run.recording.records[-2:-1]
    if message.type == msgtype.LOGOUT:
        if not (before and before[0].outgoing and before[0].message.type == msgtype.LOGON):
            return ""
        request = before[0].message
    elif message.type in _REFUSALS or message.get(tag.ORD_STATUS) == "8":
        request = _refused(run, record)
    else:
        return ""
    steps = run.result(turn.case).steps if turn and turn.attempt else []
    if any(i.record is record and i.outcome is Outcome.PASS for s in steps for i in s.items):
        return ""
    about = run.profile.dictionary.label(message.integer(tag.REF_TAG_ID))
    text = message.get(tag.TEXT, "it gave no reason").rstrip(".")
    tagged = f" for {about}" if tag.REF_TAG_ID in message else ""
    return f"The venue rejected {describe_request(run, request)}{tagged}: {text}."


def _refused(run: Run, refusal: Record) -> Message:
    name = refusal.message.get(tag.CL_ORD_ID)
    for record in reversed(run.recording.records):
        is_named = bool(name) and record.message.get(tag.CL_ORD_ID) == name
        if record.outgoing and (record.refusal is refusal or is_named):
            return record.message
    return Message([])


def describe_request(run: Run, message: Message) -> str:
    kind = run.profile.dictionary.describe(tag.MSG_TYPE, message.type)
    return f"{kind} {message.get(tag.CL_ORD_ID)}".strip() or "a request"
