"""Every bundled case fails each client bug that it could show, and names the bug.

A bug yields the attempt's messages as such a client would have left them, and words of the reason.
"""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from fixdesk.cert.judge.comparing import message_types
from fixdesk.cert.judge.results import Outcome, Verdict, failure_lines
from fixdesk.fix.message import Message
from fixdesk.session.sequence import STILL_CONNECTED
from tests.cert.tampering import ALL_RUNS, VENUES, Line, attempts_in


def requests_of(attempt, *types):
    return [line for line in attempt.requests if line[35] in types]


def one_of_each_type(lines):
    return {line[35]: line for line in lines}.values()


def named_by(line):
    return {number: each for pattern in line.step.sent for number, each in pattern.fields.items()}


def leaves_out_a_required_tag(attempt):
    rules = attempt.profile.venue.messages
    for line in one_of_each_type(attempt.requests):
        for number in rules[line[35]].required if line[35] in rules else ():
            # Without these it is not even the same message.
            if number not in (73, 552, 555, 600) and not (number in (11, 54) and line[552]):
                yield attempt.swapped(line, line.changed({number: None})), f"({number}) was nothing"


def leaves_out_the_limit(attempt):
    for line in one_of_each_type(requests_of(attempt, "D", "G")):
        if line[40] == "2":
            yield attempt.swapped(line, line.changed({44: None})), "(44) was nothing"


def writes_a_decimal_comma(attempt):
    for line in one_of_each_type(attempt.requests):
        if "." in line[44]:
            wrong = line[44].replace(".", ",")
            yield attempt.swapped(line, line.changed({44: wrong})), f"(44) was {wrong}"


def rejects_a_reply(attempt):
    sent = {line[35] for line in attempt.requests}
    for reply in one_of_each_type(each for each in attempt.replies if not each.step.optional):
        ends = [(49, reply[56]), (56, reply[49]), (34, "99999")]
        ways = {"3": [(45, reply[34])], "j": [(45, reply[34]), (372, reply[35]), (380, "3")]}
        if reply[35] == "8" and (reply[37] or reply[17]):
            ways |= {"Q": [(37, reply[37]), (17, reply[17]), (127, "D")]}
        answers = reply.step.reaction.answer if reply.step.reaction else ()
        for kind in ways.keys() - sent - {kind for x in answers for kind in message_types(x)}:
            reject = Line(True, Message([(35, kind), *ends, *ways[kind]]), reply.at)
            yield attempt.swapped(reply, reply, reject), "expected no reject"


def departs_from_a_stated_value(attempt):
    for line in attempt.requests:
        for number, condition in named_by(line).items():
            if number in (38, 210, 20004, 7) and condition.is_exact and line[number]:
                wrong = Decimal(line[number]) + 1
                yield (
                    attempt.swapped(line, line.changed({number: wrong})),
                    f"({number}) was {wrong}",
                )


def amends_what_it_should_keep(attempt):
    for line in requests_of(attempt, "G"):
        changes = named_by(line).keys() - {35}
        for number in {38, 44, 210, 1} - changes if changes else ():
            if line[number]:
                wrong = "OTHER" if number == 1 else Decimal(line[number]) + 1
                yield (
                    attempt.swapped(line, line.changed({number: wrong})),
                    f"({number}) was {wrong}",
                )


def amends_nothing(attempt):
    for line in requests_of(attempt, "G"):
        old = [each for each in attempt.earlier(line) if each.outgoing][-1]
        for number in named_by(line).keys() & {n for n in (44, 210) if old[n]}:
            yield attempt.swapped(line, line.changed({number: old[number]})), f"({number}) was"


def loses_the_decimal_point_in_an_amend(attempt):
    for line in requests_of(attempt, "G"):
        for factor in (100, Decimal("0.01")) if line[44] else ():
            wrong = (Decimal(line[44]) * factor).quantize(Decimal("0.0001"))
            yield attempt.swapped(line, line.changed({44: wrong})), f"(44) was {wrong}"


def names_the_order_by_a_stale_id(attempt):
    for line in requests_of(attempt, "G", "F"):
        first = next(each for each in attempt.earlier(line) if not each.outgoing)
        for number, stale in ((41, first[11]), (37, first[37])):
            if line[number] not in ("", stale):
                yield (
                    attempt.swapped(line, line.changed({number: stale})),
                    f"({number}) was {stale}",
                )


def uses_a_cl_ord_id_again(attempt):
    has_own_ids = attempt.profile.venue.orders.changes == "have-their-own-ids"
    for line in requests_of(attempt, "G", "F") if has_own_ids else ():
        old = line[41]
        lines = [
            each.changed({11: old}) if each[11] == line[11] else each for each in attempt.lines
        ]
        yield lines, f"(11) was {old}"


def cancels_or_amends_the_other_side(attempt):
    for line in requests_of(attempt, "G", "F"):
        other = "2" if attempt.earlier(line)[0][54] == "1" else "1"
        yield attempt.swapped(line, line.changed({54: other})), "Side (54) was"


def cancels_or_amends_another_instrument(attempt):
    for line in requests_of(attempt, "G", "F"):
        yield attempt.swapped(line, line.changed({55: "OTHER"})), "(55) was OTHER"


def cancels_instead_of_amending(attempt):
    for line in requests_of(attempt, "G")[-1:]:
        ack = next(each for each in attempt.replies if each[11] == line[11])
        before = attempt.lines[: attempt.lines.index(line)]
        cancel = [line.changed({35: "F"}), ack.changed({150: 4, 39: 4, 151: 0})]
        if not line.step.sent[0].among:
            yield before + cancel, "(35) was OrderCancelRequest"


def miscounts_a_group(attempt):
    for line in one_of_each_type(attempt.requests):
        for count in (73, 552, 555, 453):
            if len(line.message.all(count)) == 1:
                yield attempt.swapped(line, line.changed({count: 7})), f"({count}) was 7"


def beats_before_the_interval_is_over(attempt):
    for line in attempt.requests:
        if line.step.silence:
            yield (
                [each.changed({108: 30}) if each[108] else each for each in attempt.lines],
                "silence",
            )


def limits_on_logons(attempt, name):
    return any(step.logons and getattr(step.logons, name) for step in attempt.case.steps)


def logs_on_again_at_once(attempt):
    if limits_on_logons(attempt, "apart"):
        yield [replace(line, at=attempt.lines[0].at) for line in attempt.lines], "over 60 s"


def retries_a_refused_logon_without_end(attempt):
    if limits_on_logons(attempt, "retries"):
        yield [replace(line) for line in attempt.lines * 20], "refusal was 19"


def keeps_local_time(attempt):
    for line in requests_of(attempt, "A")[: limits_on_logons(attempt, "clocks")]:
        yield attempt.swapped(line, line.changed({52: "20000101-00:00:00"})), "s behind"


def resets_where_it_should_carry_on(attempt):
    for line in requests_of(attempt, "A"):
        if 141 in named_by(line):
            yield attempt.swapped(line, line.changed({141: "Y"})), "(141) was"


def stops_before_the_last_request(attempt):
    if len(attempt.requests) > 2 and not attempt.case.tests_the_session:
        yield attempt.lines[: attempt.lines.index(attempt.requests[-1])], "was not sent"


def sends_one_side_of_a_cross_twice(attempt):
    for line in requests_of(attempt, "s")[-1:]:
        yield attempt.swapped(line, line.changed({54: 1})), "Side (54) was Buy"


def writes_the_date_day_first(attempt):
    for line in attempt.requests:
        if date := line[432]:
            wrong = date[6:] + date[4:6] + date[:4]
            yield attempt.swapped(line, line.changed({432: wrong})), f"(432) was {wrong}"


def logs_out_instead_of_dropping_the_link(attempt):
    for step in [each for each in attempt.case.steps if each.disconnects][:1]:
        following = attempt.case.required_request_after(attempt.case.steps.index(step))
        logon = next(line for line in attempt.requests if line.step is following)
        yield attempt.swapped(logon, logon.beside(-1, {35: 5}), logon), "with no Logout"


def sends_a_held_order_on_its_return(attempt):
    for line in attempt.requests:
        if line.step.no_new_orders:
            held = requests_of(attempt, "D")[0].changed({11: "HELD", 34: line.message.seq + 1})
            yield attempt.swapped(line, line, held), "expected no new order"


def resets_the_numbers_that_it_should_keep(attempt):
    for line in [each for each in requests_of(attempt, "A") if 141 in named_by(each)][-1:]:
        if named_by(line)[141].terms[0].operand == "N":
            yield attempt.swapped(line, line.changed({141: "Y"})), "(141) was "


def rejects_a_reply_without_naming_it(attempt):
    sent = {line[35] for line in attempt.requests}
    replies = [
        r for r in attempt.replies if r[35] in ("8", "AE") and not (r.step.optional or r[43])
    ]
    # Where a step allows such an answer, it is no bug.
    replies = [r for r in replies if not (r.step.reaction and r.step.reaction.answer)]
    for reply in replies[-1:] if sent.isdisjoint("3j") else ():
        ends = [(49, reply[56]), (56, reply[49]), (34, "99999")]
        for kind, *rest in (["3", (58, "No")], ["j", (372, reply[35]), (379, "N/A")]):
            reject = Line(True, Message([(35, kind), *ends, *rest]), reply.at)
            yield attempt.swapped(reply, reply, reject), "expected no reject"


def logs_on_with_an_unreadable_interval(attempt):
    for line in requests_of(attempt, "A")[-1:]:
        yield attempt.swapped(line, line.changed({108: "30s"})), "(108) was 30s"


def speaks_another_version(attempt):
    # The next Heartbeat would stand in for a spoiled one.
    for line in [each for each in attempt.requests[-1:] if not each.step.silence]:
        yield attempt.swapped(line, line.changed({8: "FIX.4.0"})), "(8) was FIX.4.0"


def states_the_price_twice(attempt):
    for line in one_of_each_type(each for each in requests_of(attempt, "D", "G") if each[44]):
        twice = replace(line, message=Message([*line.message.fields, (44, line[44])]))
        yield attempt.swapped(line, twice), "the tag only once"


def reactions_of(attempt):
    return [line for line in attempt.requests if line.step.reaction and not line.step.sent]


def withholds_its_answer(attempt):
    for step in {id(line.step): line.step for line in reactions_of(attempt)}.values():
        for pattern in (each for each in step.reaction.answer if not each.absent):
            kinds = message_types(pattern)
            was_sent = any(line.step is step and line[35] in kinds for line in attempt.requests)
            if was_sent and not (pattern.optional or step.reaction.quiet == "venue"):
                yield [x for x in attempt.lines if not (x.outgoing and x[35] in kinds)], "nothing"


def gives_a_wrong_reason_or_number(attempt):
    for line in reactions_of(attempt):
        for pattern in (x for x in line.step.reaction.answer if line[35] in message_types(x)):
            for number in pattern.fields.keys() & {7, 45, 373}:
                yield attempt.swapped(line, line.changed({number: 0})), f"({number}) was"


def logs_out_instead_of_carrying_on(attempt):
    for line in reactions_of(attempt):
        if line[35] == "0" and line[112] and line.step.reaction.then == "stays":
            yield attempt.swapped(line, line.changed({35: "5"}), line), "was Logout"


def answers_what_it_must_ignore(attempt):
    for line in (each for each in attempt.replies if each.step.reaction):
        if any(pattern.absent for pattern in line.step.reaction.answer):
            answer = reactions_of(attempt)[0].changed({35: "0", 112: line[112]})
            yield attempt.swapped(line, line, answer), "expected no answer to it"


def stays_connected_after_its_logout(attempt):
    for line in (each for each in requests_of(attempt, "5") if each.step.reaction):
        still = line.changed({35: "1", 49: line[56], 56: line[49], 112: STILL_CONNECTED})
        following = [each for each in attempt.replies if each.step is line.step and each[35] == "5"]
        last = max([line, *following], key=attempt.lines.index)
        yield attempt.swapped(last, last, replace(still, outgoing=False)), "was still open"


def keeps_its_numbers_on_a_reset(attempt):
    for line in requests_of(attempt, "A"):
        if line[141] == "Y" and line.step.reaction:
            yield attempt.swapped(line, line.changed({34: 7})), "(34) was 7"


def notices_a_silence_a_minute_late(attempt):
    for line in reactions_of(attempt):
        if line.step.reaction.quiet:
            late = replace(line, at=line.at + timedelta(minutes=1))
            yield attempt.swapped(line, late), "silence before it was"


def resends_nothing(attempt):
    if any(line[35] == "2" for line in attempt.replies):
        yield [x for x in attempt.lines if not (x.outgoing and x[43])], "the resend"


def sends_its_order_twice(attempt):
    orders = [] if attempt.case.tests_the_session else requests_of(attempt, "D", "E", "s")
    asks_for_it = len({line[11] for line in orders}) < len(orders)
    for line in [] if asks_for_it else orders[:1]:
        # A later step may take it for its own order, and then objects to its ClOrdID.
        words = line[11] if orders[1:] else "sent twice"
        yield attempt.swapped(line, line, line.changed({34: 99999})), words


def sends_its_order_again_under_a_new_id(attempt):
    orders = [] if attempt.case.tests_the_session else requests_of(attempt, "D")
    # A later step may want just such an order.
    for line in orders if len(orders) == 1 else ():
        yield attempt.swapped(line, line, line.changed({34: 99999, 11: "AGAIN"})), "sent twice"


def sends_its_change_again_under_a_new_id(attempt):
    changes = [] if attempt.case.tests_the_session else requests_of(attempt, "F", "G")
    for line in changes[-1:]:
        yield attempt.swapped(line, line, line.changed({34: 99999, 11: "AGAIN"})), "sent twice"


BUGS = [
    sends_its_change_again_under_a_new_id,
    sends_its_order_twice,
    sends_its_order_again_under_a_new_id,
    withholds_its_answer,
    gives_a_wrong_reason_or_number,
    logs_out_instead_of_carrying_on,
    answers_what_it_must_ignore,
    stays_connected_after_its_logout,
    keeps_its_numbers_on_a_reset,
    notices_a_silence_a_minute_late,
    resends_nothing,
    rejects_a_reply_without_naming_it,
    logs_on_with_an_unreadable_interval,
    speaks_another_version,
    states_the_price_twice,
    logs_out_instead_of_dropping_the_link,
    sends_a_held_order_on_its_return,
    resets_the_numbers_that_it_should_keep,
    leaves_out_a_required_tag,
    leaves_out_the_limit,
    writes_a_decimal_comma,
    rejects_a_reply,
    departs_from_a_stated_value,
    amends_what_it_should_keep,
    amends_nothing,
    loses_the_decimal_point_in_an_amend,
    names_the_order_by_a_stale_id,
    uses_a_cl_ord_id_again,
    cancels_or_amends_the_other_side,
    cancels_or_amends_another_instrument,
    cancels_instead_of_amending,
    miscounts_a_group,
    beats_before_the_interval_is_over,
    logs_on_again_at_once,
    retries_a_refused_logon_without_end,
    keeps_local_time,
    resets_where_it_should_carry_on,
    stops_before_the_last_request,
    sends_one_side_of_a_cross_twice,
    writes_the_date_day_first,
]


async def test_each_client_bug_fails_each_case_by_name(full_run):
    missed, tried = [], set()
    for attempt in [each for venue in ALL_RUNS for each in attempts_in(await full_run(venue))]:
        for bug in BUGS:
            for index, (lines, words) in enumerate(bug(attempt)):
                tried |= {bug, attempt.case.id}
                for way in [attempt.live, attempt.in_a_log][: 1 if index else 2]:
                    reason = "\n".join(failure_lines(way(lines), "en"))
                    if words not in reason:
                        missed.append((attempt.case.id, bug.__name__, way.__name__, words, reason))
        assert attempt.case.id in tried
    assert missed == []
    assert tried >= set(BUGS)


@pytest.mark.parametrize("venue", VENUES)
async def test_no_reply_is_said_to_time_out_after_a_wrong_request(full_run, venue):
    for attempt in attempts_in(await full_run(venue)):
        for line in requests_of(attempt, "D", "E", "F", "G", "s")[-1:]:
            wrong = replace(line, message=Message([*line.message.fields, (58, "")]))
            result = attempt.live([*attempt.lines[: attempt.lines.index(line)], wrong])
            outcomes = {check.outcome for step in result.steps for check in step.checks()}
            assert (result.verdict, Outcome.TIMED_OUT in outcomes) == (Verdict.FAIL, False)
