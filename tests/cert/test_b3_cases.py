"""B3's edition 4.5 states every price. A client may choose the level, and nothing else."""

from dataclasses import replace
from decimal import Decimal

from fixdesk.cert.judge.results import Source, Verdict, failure_lines
from fixdesk.fix.message import Message
from tests.cert.tampering import attempts_in


async def attempts(full_run, *names):
    return [each for each in attempts_in(await full_run("b3")) if each.case.id in names]


def reason(result):
    return "\n".join(failure_lines(result, "en"))


WITH_LIMITS = ("A1", "A2", "A3", "A4", "A5", "H", "K", "D1", "D2", "D3", "I", "J", "T")


async def test_a_price_a_tick_from_the_scripts_fails(full_run):
    for attempt in await attempts(full_run, *WITH_LIMITS):
        _first, *later = (line for line in attempt.requests if line[44])
        assert later
        for line in later:
            wrong = Decimal(line[44]) + Decimal("0.01")
            lines = attempt.swapped(line, line.changed({44: wrong}))
            assert f"(44) was {wrong}" in reason(attempt.live(lines)), line.step.id


async def test_the_whole_case_may_be_at_another_level(full_run):
    def raised(line):
        prices = (n for n in (31, 44, 99) if line[n] and Decimal(line[n]))
        return line.changed({n: Decimal(line[n]) + Decimal("14.35") for n in prices})

    for attempt in await attempts(full_run, *WITH_LIMITS):
        result = attempt.in_a_log([raised(line) for line in attempt.lines])
        assert result.verdict is Verdict.PASS, reason(result)


async def test_a_book_that_is_not_the_scripts_is_noted_and_fails_nobody(full_run):
    (attempt,) = await attempts(full_run, "H")
    ack = attempt.replies[0]

    def with_a_bid_of(size):
        head = [(8, "FIX.4.4"), (35, "W"), (34, "1"), (49, "B3MD"), (56, "CLIENT"), (55, ack[55])]
        book = Message([*head, (268, "1"), (269, "0"), (270, ack[44]), (271, size)])
        lines = attempt.swapped(ack, ack, replace(ack, message=book))
        result = attempt.live([*lines, replace(ack, message=Message([*head, (268, "0")]))])
        assert result.verdict is Verdict.PASS
        [seen] = (x for step in result.steps for x in step.items if x.source is Source.BOOK)
        return [seen.outcome, *(each.text for each in result.differences)]

    assert with_a_bid_of("100") == ["pass"]
    note = "Book of PETR4: bid size 300, where the script has 100"
    assert with_a_bid_of("300") == ["left out", note]


async def test_a_stop_and_its_limit_may_not_be_swapped(full_run):
    (attempt,) = await attempts(full_run, "D1")
    order = attempt.requests[0]
    lines = attempt.swapped(order, order.changed({44: order[99], 99: order[44]}))
    assert "(44) was 22.00, expected 22.20" in reason(attempt.live(lines))


async def test_the_orders_that_outlast_a_disconnect_may_be_cancelled_only_at_the_end(full_run):
    (attempt,) = await attempts(full_run, "T")
    order = next(line for line in attempt.requests if line[59] == "1")
    ack = next(line for line in attempt.replies if line[11] == order[11])

    def cancelled_after(line):
        cancel = order.changed({35: "F", 34: 999, 11: "own", 41: order[11]})
        done = {11: "own", 41: order[11], 17: "own", 150: 4, 39: 4, 151: 0}
        return attempt.swapped(line, line, cancel, ack.changed(done | {34: line.message.seq + 1}))

    assert "was Canceled (4), expected no such" in reason(attempt.live(cancelled_after(ack)))
    last = max((x for x in attempt.lines if not x.outgoing), key=lambda x: x.message.seq)
    assert attempt.live(cancelled_after(last)).verdict is Verdict.PASS
