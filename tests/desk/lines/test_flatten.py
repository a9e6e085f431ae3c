"""`flatten`, against a venue that answers in each lawful way."""

import asyncio

import pytest

from fixdesk.errors import NoAnswerError, RefusedError, StoppedError
from tests.support.desk import practising, trading_at

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 50\nmax_value = 90000"}


def fill_market_orders(venue, more=""):
    def answer(order):
        if order[40] == "1":
            size = order[38]
            venue.report(order, f"150=F 39=2 32={size} 31=100 14={size} 151=0 {more}".strip())
        else:
            venue.acknowledge(order)

    venue.on["D"] = answer


def orders_at(venue):
    return [f"{each[54]}:{each[38]}" for each in venue.of_type("D")]


def held(trader):
    return {(x.symbol, x.account): x.quantity for x in trader.desk.blotter.holdings() if x.quantity}


@pytest.mark.parametrize("last_heard", ["F", "1"])
async def test_a_flatten_that_is_cut_short_leaves_an_alert_and_closes_nothing_later(
    venue, last_heard
):
    def alerts():
        return [each.message for each in trader.desk.blotter.alerts()]

    fill_market_orders(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 5 XYZ mkt", "sell 5 XYZ stop 97 as S")
        answer, count = venue.on[last_heard], len(venue.of_type(last_heard)) + 1
        venue.ignore(last_heard)
        flattening = asyncio.create_task(trader.do("flatten XYZ"))
        last = await venue.arrival(last_heard, count)
        assert not alerts()
        flattening.cancel()
    venue.on[last_heard] = answer
    answer(last)
    async with trading_at(venue) as trader:
        await trader.do("wait S canceled")
        assert alerts() == ["Flatten canceled order S, and then did not close XYZ +5."]
        await trader.do("sell 5 XYZ stop 96 as T")
        assert not alerts()
        await trader.do("sell 5 XYZ mkt", "cancel T", "buy 5 XYZ mkt")
        assert not alerts() and len(orders_at(venue)) == 5


async def test_a_fill_that_races_the_cancel_is_never_overshot(venue):
    fill_market_orders(venue)
    fill = "150=F 39={} 32={size} 31=101 14={size} 151={}"
    too_late = "35=9 11={} 41={} 39={} 434=1 102=0 58=Too late"

    def part_fills_first(order, cancel):
        venue.report(order, fill.format(1, 7, size=3))
        venue.report(cancel, "150=4 39=4 14=3 151=0")

    def only_the_total_tells(_, cancel):
        venue.report(cancel, "150=4 39=4 14=4 151=0")

    def the_fill_follows_the_refusal(status):
        def answer(order, cancel):
            venue.send(too_late.format(cancel[11], order[11], status))

            def with_the_next_ping(ping):
                venue.on["1"] = pong
                pong(ping)
                venue.report(order, fill.format(2, 0, size=10))

            venue.on["1"] = with_the_next_ping

        return answer

    pong = venue.on["1"]
    races = [
        (part_fills_first, ["2:7"]),
        (only_the_total_tells, ["2:6"]),
        (the_fill_follows_the_refusal(2), []),
        (the_fill_follows_the_refusal(0), []),
    ]
    async with trading_at(venue) as trader:
        for race, closing in races:
            await trader.do("buy 10 XYZ mkt", "sell 10 XYZ @ 101")
            before, resting = len(orders_at(venue)), venue.of_type("D")[-1]
            venue.on["F"] = lambda cancel, race=race, order=resting: race(order, cancel)
            assert (await trader.do("flatten XYZ")).startswith("XYZ is flat")
            assert (orders_at(venue)[before:], held(trader)) == (closing, {})


async def test_each_contract_and_account_is_closed_as_it_was_opened(venue):
    fill_market_orders(venue, "207=XCME")
    async with trading_at(venue) as trader:
        await trader.do(
            "buy 2 ES mkt 200=202703 account A",
            "sell 3 ES mkt 200=202703 account B",
            "buy 4 ES mkt 200=202706",
            "buy 1 ABC @ 5",
        )
        with pytest.raises(StoppedError, match='Name one: "ES 202703", "ES 202706"'):
            await trader.do("flatten ES")
        with pytest.raises(StoppedError, match='Did you mean "ABC"'):
            await trader.do("flatten abc")
        await trader.do('flatten "ES 202703" account B')
        assert held(trader) == {("ES 202703", "A"): 2, ("ES 202706", ""): 4}
        assert not venue.of_type("F")
        await trader.do("flatten all")
        closing = {(x[54], x[38], x[200], x[1], x[40], x[207]) for x in venue.of_type("D")[4:]}
        assert closing == {
            ("1", "3", "202703", "B", "1", None),
            ("2", "2", "202703", "A", "1", None),
            ("2", "4", "202706", None, "1", None),
        }
        assert not (held(trader) or trader.desk.blotter.open_orders())
        assert await trader.do("flatten all") == "already flat, with no working order"


async def test_the_close_keeps_to_its_contract_and_currency_whatever_the_profile_now_says(venue):
    fill_market_orders(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 2 ES mkt 200=202703", "sell 500 EUR/USD mkt 15=USD")
        await trader.do("instrument ES 200=202706 48=JUNE 22=8")
        with pytest.raises(StoppedError, match="not the opposite"):
            await trader.do("flatten EUR/USD 38=9")
        await trader.do("flatten ES", "flatten EUR/USD")
        future, pair = venue.of_type("D")[2:]
        assert future.has("54=2 38=2 200=202703") and not future[48]
        assert pair.has("54=2 38=5 15=EUR") and not held(trader)


async def test_one_accounts_flatten_spares_anothers_stop_and_says_what_is_left(venue):
    fill_market_orders(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 2 XYZ mkt", "sell 2 XYZ stop 90 as S")
        with pytest.raises(StoppedError, match=r"on S, which may protect XYZ \+2"):
            await trader.do("flatten XYZ account B")
        assert not venue.of_type("F")
        answer = await trader.do("cancel S", "flatten XYZ account B")
        assert answer.endswith("in account B only. Still held: XYZ +2")


async def test_two_flattens_at_once_close_a_position_once(venue):
    fill_market_orders(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 10 XYZ mkt")
        await asyncio.gather(trader.do("flatten XYZ"), trader.do("flatten XYZ"))
        assert orders_at(venue) == ["1:10", "2:10"]


async def test_nothing_is_closed_while_an_order_is_unknown_or_still_works(venue):
    fill_market_orders(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 10 XYZ mkt", "buy 1 ABC mkt", "sell 10 XYZ stop 90 as S")
        trader.desk.timeout = 0.5
        venue.on["F"] = lambda x: venue.send(f"35=9 11={x[11]} 41={x[41]} 39=0 434=1 58=Frozen")
        with pytest.raises((RefusedError, NoAnswerError), match=r"not canceled: S.*Held: XYZ \+10"):
            await trader.do("flatten XYZ")
        venue.ignore("F")
        with pytest.raises(NoAnswerError):
            await trader.do("flatten XYZ")
        await trader.until(trader.desk.blotter.working.unknown)
        trader.desk.timeout, cancels = 30, len(venue.of_type("F"))
        with pytest.raises(StoppedError, match=r"order S is unknown.*ABC is flat"):
            await trader.do("flatten all")
        assert (held(trader), len(venue.of_type("F"))) == ({("XYZ", ""): 10}, cancels)


async def test_a_close_that_ends_short_is_a_failure_and_is_not_sent_again(venue):
    fill_market_orders(venue)

    def fill_some(order):
        venue.report(order, "150=F 39=1 32=4 31=99 14=4 151=6")
        venue.report(order, "150=4 39=4 14=4 151=0 58=No liquidity")

    async with trading_at(venue) as trader:
        await trader.do("buy 10 XYZ mkt")
        venue.on["D"] = fill_some
        with pytest.raises(RefusedError, match=r"sold 4 at 99.*No liquidity. Held: XYZ \+6"):
            await trader.do("flatten XYZ")
        assert orders_at(venue) == ["1:10", "2:10"]


async def test_a_stop_stays_unless_the_close_passes_the_limits_and_is_confirmed(venue):
    fill_market_orders(venue)
    questions, answers = [], iter([False, True, True])

    async def confirm(_, draft):
        questions.append((dict(draft.fields)[38], draft.warnings[-1:]))
        return next(answers)

    async with trading_at(venue, **LIVE) as trader:
        trader.confirm = None
        await trader.do("instrument XYZ reference 100", "positions set XYZ 1001")
        await trader.do("sell 5 XYZ stop 95 as S")
        stop = venue.of_type("D")[-1]
        with pytest.raises(StoppedError, match=r"left as it is.*max_quantity 50"):
            await trader.do("flatten XYZ")
        await trader.do("positions set XYZ 40")
        trader.confirm = confirm
        with pytest.raises(StoppedError, match="not confirmed"):
            await trader.do("flatten XYZ")
        assert not venue.of_type("F")
        venue.on["F"] = lambda _: venue.fill(stop)
        await trader.do("flatten XYZ")
        first = ("40", ["First, this cancels what works in XYZ: S"])
        assert questions == [first, first, ("35", [])] and not held(trader)


@pytest.mark.parametrize(
    ("limits", "parts"),
    [
        ("max_quantity = 45\nmax_value = 90000", [45, 45, 30]),
        ("max_quantity = 90\nmax_value = 6000", [50, 50, 20]),
    ],
)
async def test_a_position_above_an_orders_limits_is_closed_in_parts(venue, limits, parts):
    fill_market_orders(venue)
    questions = []

    async def confirm(_, draft):
        questions.append(draft.warnings[-1])
        return True

    async with trading_at(venue, top=LIVE["top"], tables=f"[limits]\n{limits}") as trader:
        trader.confirm = confirm
        await trader.do("instrument XYZ reference 100", "positions set XYZ 120")
        assert await trader.do("flatten XYZ") == "XYZ is flat: sold 120 at 100 in 3 orders"
        assert orders_at(venue) == [f"2:{each}" for each in parts] and not held(trader)
        assert len(questions) == 1 and "first of 3 orders, which sell 120 in all" in questions[0]

        fill_market_orders(venue, "1=OTHER")
        await trader.do("positions set XYZ 120")
        with pytest.raises(RefusedError, match="XYZ is not flat"):
            await trader.do("flatten XYZ")
        assert len(orders_at(venue)) == 4


async def test_a_spread_is_not_flat_while_its_legs_are_held(venue):
    fill_market_orders(venue)
    legs = "442=3 555=2 600=A 624=1 637=5 600=B 624=2 637=4"

    def fill_first(cancel):
        fields = f"35=8 11={cancel[41]} 37=O1 17=R 150=F 39=1 55=A-B 54=1 32=2 31=1 14=2 151=3"
        venue.send(f"{fields} {legs}")
        venue.report(cancel, "150=4 39=4 14=2 151=0")

    async with trading_at(venue) as trader:
        await trader.do("buy 5 A-B @ 1")
        venue.on["F"] = fill_first
        await trader.do("flatten all")
        closing = sorted((x[55], x[54], x[38]) for x in venue.of_type("D")[1:])
        assert (closing, held(trader)) == ([("A", "2", "2"), ("B", "1", "2")], {})
        await trader.do("positions set A 1")
        with pytest.raises(StoppedError, match=r"A-B is held as its legs: A \+1"):
            await trader.do("flatten A-B")


@pytest.mark.parametrize("name", ["fix44", "cqg", "b3", "sola"])
async def test_it_closes_a_position_at_each_practice_venue(name):
    async with practising(name) as trader:
        symbol = next(iter(trader.desk.profile.venue.practice.instruments))
        await trader.desk.wait_for_books(30)
        await trader.do(f"buy 2 {symbol} mkt as A", "wait A filled")
        assert "sold 2" in await trader.do(f"flatten {symbol}")
        assert not (held(trader) or trader.warnings)
        await trader.do("halt")
        with pytest.raises(StoppedError, match="halted"):
            await trader.do("flatten all")


@pytest.mark.parametrize(
    ("usual", "entry", "typed", "closing"),
    [
        ("", "", "", (None, None)),
        ('77 = "O"', "", "", ("C", None)),
        ("", "77=O 100=XNAS", "", ("C", "XNAS")),
        ('77 = "O", 100 = "ARCX"', "77=C 100=XNAS", "", ("O", "XNAS")),
        ('77 = "O"', "100=XNAS", "PositionEffect=O ExDestination=BATS", ("O", "BATS")),
    ],
)
async def test_the_close_says_that_it_closes_and_goes_where_the_entry_went(
    venue, usual, entry, typed, closing
):
    fill_market_orders(venue)
    async with trading_at(venue, tables=f"[defaults]\ntags = {{ {usual} }}") as trader:
        await trader.do(f"buy 2 XYZ mkt {entry}", f"flatten XYZ {typed}")
    assert (venue.of_type("D")[1][77], venue.of_type("D")[1][100]) == closing


@pytest.mark.parametrize(
    ("usual", "lines"),
    [
        ("O", ["buy 10 XYZ mkt", "sell 2 XYZ mkt", "buy 2 XYZ mkt 77=C"]),
        ("O", ["sell 5 XYZ mkt", "flatten XYZ", "positions set XYZ 3"]),
        ("C", ["positions set XYZ 3"]),
    ],
)
async def test_it_says_open_only_to_undo_what_closing_orders_alone_brought(venue, usual, lines):
    fill_market_orders(venue)
    async with trading_at(venue, tables=f'[defaults]\ntags = {{ 77 = "{usual}" }}') as trader:
        await trader.do(*lines, "flatten XYZ")
    assert venue.of_type("D")[-1].has("54=2 77=C")


async def test_the_close_goes_by_what_an_amend_could_not_repeat(venue):
    strict = """[dialect.orders]
refuses_unlisted_tags = true
[dialect.messages.G]
required = [11, 41, 55, 54, 38, 40, 60]
optional = [44]"""
    fill_market_orders(venue)
    async with trading_at(venue, tables=strict) as trader:
        await trader.do("buy 2 XYZ @ 10 77=O 100=XNAS as A", "amend A @ 11")
        assert venue.expect("G")[77] is None
        venue.fill(venue.expect("G"))
        await trader.do("wait A filled", "flatten XYZ")
    assert venue.of_type("D")[1].has("77=C 100=XNAS")


async def test_the_close_heeds_the_venues_own_words(venue):
    words = """[dialect.orders.words]
route = { tag = 100 }
position = { tag = 9077, values = { open = "1", close = "2" } }"""
    fill_market_orders(venue)
    async with trading_at(venue, tables=words) as trader:
        await trader.do("buy 2 XYZ mkt open route XNAS", "flatten XYZ route BATS")
    assert venue.of_type("D")[1].has("9077=2 100=BATS")


@pytest.mark.parametrize(("word", "effect"), [("", "C"), ("open", "O")])
async def test_at_sola_the_close_says_so_unless_the_line_says_open(word, effect):
    async with practising("sola") as trader:
        await trader.do("buy 2 ISP1 mkt as A", "wait A filled", f"flatten ISP1 {word}")
        assert [dict(x.sent_fields)[77] for x in trader.desk.blotter.orders] == ["O", effect]


async def test_a_forward_is_closed_for_its_own_value_date(venue):
    fill_market_orders(venue)
    async with trading_at(venue) as trader:
        await trader.do("buy 2 EUR/USD mkt", "buy 5 EUR/USD mkt 63=M3 64=20270601", "flatten all")
        assert not held(trader)
    closing = {(each[38], each[63], each[64]) for each in venue.of_type("D")[2:]}
    assert closing == {("2", None, None), ("5", "6", "20270601")}
