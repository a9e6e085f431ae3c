"""Every bundled case passes at a venue that differs harmlessly from its script.

A difference yields the attempt's messages as such a venue would have left them, and words of the
note that the verdict must carry, if it must.
"""

from decimal import Decimal

from fixdesk.cert.judge.results import Verdict, failure_lines
from fixdesk.fix.message import Message
from tests.cert.tampering import ALL_RUNS, Line, attempts_in


def reports(attempt, *exec_types):
    """Those of the order's own life, and not those of a trade that is cancelled or put right."""
    found = (line for line in attempt.replies if line[35] == "8" and line[150] in exec_types)
    return [line for line in found if line[20] in ("", "0") and not (line[847] or line[43])]


def fills(attempt):
    return reports(attempt, "1", "2", "F")


def ahead_of_each(attempt, lines, extra):
    return [each for line in attempt.lines for each in ([extra(line)] * (line in lines)) + [line]]


def says_pending_new_first(attempt):
    acks = [line for line in reports(attempt, "0") if line[39] == "0"]
    for exec_type in ("0", "A") if acks else ():
        pending = {39: "A", 150: exec_type}
        yield ahead_of_each(attempt, acks, lambda ack, p=pending: ack.beside(-1, p)), ""


def says_pending_cancel_or_replace_first(attempt):
    for done, code, name in (("4", "6", "PendingCancel"), ("5", "E", "PendingReplace")):
        if answers := [line for line in reports(attempt, done) if line[41]]:
            pending = {39: code, 150: code}
            lines = ahead_of_each(attempt, answers, lambda line, p=pending: line.beside(-1, p))
            # What a case filters out gets no note.
            is_filtered = all(each.where for line in answers for each in line.step.expect)
            yield lines, "" if is_filtered else name


def acknowledges_again_before_a_fill(attempt):
    if firsts := [line for line in fills(attempt) if line[14] == line[32] and line[442] != "2"]:

        def ack(fill):
            return fill.beside(-1, {39: 0, 150: 0, 14: 0, 151: fill[38], 32: None, 31: None})

        yield ahead_of_each(attempt, firsts, ack), ""


def acknowledges_before_it_cancels_unasked(attempt):
    if lone := [line for line in reports(attempt, "4") if len(attempt.earlier(line)) == 1]:
        yield ahead_of_each(attempt, lone, lambda r: r.beside(-1, {39: 0, 150: 0, 151: r[38]})), ""


def fills_in_pieces(attempt):
    def pieces(fill):
        rest = Decimal(fill[32]) - 1
        totals = {32: 1, 14: Decimal(fill[14]) - rest, 151: Decimal(fill[151]) + rest}
        first = fill.beside(-1, totals | {39: 1, 150: "F" if fill[150] == "F" else 1})
        return [first, fill.changed({32: rest})]

    trades = [line for line in attempt.lines if line[35] == "8" and line[150] in ("1", "2", "F")]
    trades = [line for line in trades if line[20] in ("", "0") and line[14] != "0"]
    # A trade that is cancelled later is cancelled whole.
    busted = {line[19] for line in attempt.lines}
    large = [line for line in trades if Decimal(line[32]) > 1 and line[17] not in busted]
    for split in [large, *([line] for line in large[:2])] if large else ():
        yield [p for line in attempt.lines for p in (pieces(line) if line in split else [line])], ""


def fills_again_while_a_request_is_pending(attempt):
    for pending in reports(attempt, "E"):
        last = [line for line in attempt.earlier(pending) if line in fills(attempt)][-1:]
        for fill in last:
            lines = [each for each in attempt.lines if each is not fill]
            lines.insert(lines.index(pending) + 1, fill.changed({34: pending.message.seq + 1}))
            # In an order state matrix, which of the two comes first is the point.
            if fill[14] != fill[32] and not fill.step.shows:
                yield lines, "a further partial fill"


def reports_legs_first(attempt):
    lines = list(attempt.lines)
    for whole in [line for line in fills(attempt) if line[442] == "3"]:
        if legs := [line for line in lines if line[527] in (whole[17], whole[527] or None)][-1:]:
            lines.remove(whole)
            lines.insert(lines.index(legs[0]) + 1, whole.changed({34: legs[0].message.seq + 1}))
    if lines != attempt.lines:
        yield lines, ""


def reports_each_side_of_a_cross(attempt):
    def sides(report):
        shared = report.message.fields[: report.message.shape.places[552]]
        for offset, side in enumerate(report.message.entries(552)):
            line = Line(False, Message([*shared, *side.fields]), report.at)
            yield line.beside(offset, {37: f"{report[37]}-{offset}"})

    if both := [line for line in fills(attempt) if line[552]]:
        yield [p for line in attempt.lines for p in (sides(line) if line in both else [line])], ""


def sends_status_reports_and_resends(attempt):
    if any(line[35] == "H" and attempt.case.practice_only for line in attempt.requests):
        return  # Which report answers its request is the point of such a matrix.
    # FIX 4.2 has no ExecType for a status report.
    for status in [{20: 3, 150: "I"}, *[{20: 3}] * any(line[20] for line in attempt.lines)]:
        lines = []
        for line in attempt.lines:
            lines.append(line)
            if line[35] == "8" and not line[43] and not any(each[43] for each in attempt.lines):
                lines += [line.beside(1, status), line.changed({43: "Y"})]
        yield lines, ""


def adds_tags_and_pads_numbers(attempt):
    def padded(line):
        numbers = {n: f"{Decimal(line[n]):.6f}" for n in (6, 14, 31, 32, 38, 44, 151) if line[n]}
        return line.changed(numbers | {9999: "X"})

    yield [line if line.outgoing else padded(line) for line in attempt.lines], ""


def has_other_codes_for_the_same_event(attempt):
    others = {("0", "A"): {150: "A"}, ("1", "1"): {150: "F"}, ("2", "2"): {150: "F"}}
    others |= {(code, code): {39: 0} for code in "5E6"}

    def recoded(line):
        changes = others.get((line[150], line[39]), {}) if line[20] == "0" else {}
        return line.changed(changes) if changes and (150 in changes or line[14] == "0") else line

    if (lines := [recoded(line) for line in attempt.lines]) != attempt.lines:
        yield lines, ""


def has_no_exec_id_but_on_trades(attempt):
    if acks := [line for line in attempt.lines if line[35] == "8" and not line[32]]:
        yield [line.changed({17: 0}) if line in acks else line for line in attempt.lines], ""


def never_gets_a_request_that_is_then_sent_again(attempt):
    requests = [line for line in attempt.requests if line[35] in ("D", "F", "G")]
    for line in (
        [] if attempt.case.tests_the_session else {x[35]: x for x in requests[::-1]}.values()
    ):
        header = [(n, line[n]) for n in (8, 49, 56, 34, 52)]
        jump = [(35, "4"), *header, (43, "Y"), (123, "Y"), (36, str(line.message.seq + 1))]
        place = attempt.lines.index(line)
        later = [
            each.changed({34: each.message.seq + 1}) if each.outgoing else each
            for each in attempt.lines[place:]
        ]
        if not any(each[45] for each in later):
            lost = [line.changed({11: "LOST"}), Line(True, Message(jump), line.at)]
            yield [*attempt.lines[:place], *lost, *later], ""


DIFFERENCES = [
    never_gets_a_request_that_is_then_sent_again,
    has_other_codes_for_the_same_event,
    has_no_exec_id_but_on_trades,
    says_pending_new_first,
    says_pending_cancel_or_replace_first,
    acknowledges_again_before_a_fill,
    acknowledges_before_it_cancels_unasked,
    fills_in_pieces,
    fills_again_while_a_request_is_pending,
    reports_legs_first,
    reports_each_side_of_a_cross,
    sends_status_reports_and_resends,
    adds_tags_and_pads_numbers,
]


async def test_each_case_passes_with_each_harmless_difference(full_run):
    failed, tried = [], set()
    for attempt in [each for venue in ALL_RUNS for each in attempts_in(await full_run(venue))]:
        for difference in DIFFERENCES:
            for index, (lines, words) in enumerate(difference(attempt)):
                tried.add(difference)
                for way in [attempt.live, attempt.in_a_log][: 1 if index else 2]:
                    result = way(lines)
                    notes = " ".join(each.text for each in result.differences)
                    if result.verdict is not Verdict.PASS or words not in notes:
                        reason = failure_lines(result, "en") or [result.summary, notes]
                        failed.append((attempt.case.id, difference.__name__, way.__name__, reason))
    assert failed == []
    assert tried == set(DIFFERENCES)
