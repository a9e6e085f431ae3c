"""Comparing positions with the venue's, and setting them by hand."""

import pytest

from fixdesk.desk.statement import statement_from_journal
from fixdesk.errors import InputError, NoAnswerError, RefusedError, StoppedError
from fixdesk.profile.load import load_profile
from tests.support.desk import practising, trading_at

RESETS = {"session": "reset_on_logon = true"}
XYZ_7 = "55=XYZ 702=1 703=FIN 704=7 705=0"


def answer_with(venue, *messages):
    def answer(request):
        for message in messages:
            venue.send(f"{message[:5]} 710={request[710]}{message[5:]}")

    venue.on["AN"] = answer


def rows(holdings):
    return {each.symbol: (each.quantity, each.doubt) for each in holdings}


async def test_a_difference_is_read_in_each_form_and_stays_marked_until_it_is_settled(venue):
    venue.on["D"] = venue.fill
    forms = [
        ["35=AO 727=1 728=0 729=0", f"35=AP 1=A9 {XYZ_7}"],
        ["35=AP 727=2 55=XYZ 702=1 704=9 705=0", "35=AP 727=2 55=XYZ 702=1 704=0 705=2"],
        ["35=AP 912=Y 55=XYZ 702=2 703=SOD 704=10 703=TQ 704=1 705=4"],
        ["35=AP 728=0 702=2 703=TQ 704=7 705=0 55=XYZ 703=TQ 704=0 705=0 55=OLD"],
        ["35=AP 325=Y 55=XYZ 702=1 704=99", f"35=AP 727=1 {XYZ_7}"],
    ]
    async with trading_at(venue) as trader:
        await trader.do("buy 10 XYZ @ 100")
        for form in forms:
            answer_with(venue, *form)
            assert (await trader.do("positions venue")).split("\n") == [
                "1 difference from the venue's positions",
                "XYZ: the venue has +7, and we have +10, a difference of -3",
            ]
        with pytest.raises(StoppedError, match="the venue had 7 when we had 10"):
            await trader.do("flatten XYZ")
        answer_with(venue, "35=AP 727=1 55=ABC 702=1 705=2")
        assert "2 differences" in await trader.do("positions venue")
        await trader.do('positions clear XYZ @ 103 "expired"')
    statement = statement_from_journal(load_profile("uat"), every_day=False)
    assert rows(statement.holdings) == {
        "XYZ": (0, ""),
        "ABC": (0, "the venue had -2 when we had 0"),
    }
    assert statement.holdings[0].pnl.realized == 30
    assert [each.code for each in statement.findings] == ["position-mismatch"]


async def test_a_refusal_or_half_an_answer_is_never_taken_for_a_flat_account(venue):
    venue.on["D"] = venue.fill
    async with trading_at(venue) as trader:
        await trader.do("buy 7 XYZ @ 100")
        answer_with(venue, "35=AO 728=3 729=2")
        with pytest.raises(RefusedError, match=r"(?i)not.?authorized"):
            await trader.do("positions venue")
        venue.on["AN"] = lambda request: venue.send(f"35=j 45={request[34]} 380=3 58=No such type")
        with pytest.raises(RefusedError, match="No such type"):
            await trader.do("positions venue")
        answer_with(venue, "35=AP 727=1 55=XYZ 702=1 704=seven")
        with pytest.raises(RefusedError, match="cannot be compared"):
            await trader.do("positions venue")
        trader.desk.timeout = 0.3
        for half in (["35=AO 727=2 728=0", "35=AP 55=ABC 702=1 704=1"], []):
            answer_with(venue, *half)
            with pytest.raises(NoAnswerError):
                await trader.do("positions venue")
        assert rows(trader.desk.blotter.holdings()) == {"XYZ": (7, "")}


async def test_a_fill_that_crosses_the_answer_has_the_venue_asked_again(venue):
    async with trading_at(venue) as trader:
        await trader.do("buy 7 XYZ @ 100")

        def answer(request):
            venue.send(f"35=AO 710={request[710]} 727=0 728=2")
            venue.fill(venue.of_type("D")[0])
            answer_with(venue, f"35=AP 727=1 {XYZ_7}")

        venue.on["AN"] = answer
        assert await trader.do("positions venue") == "the venue agrees\nXYZ: +7 at both"


async def test_cqgs_position_is_the_clearers_statement_plus_todays_fills(venue, monkeypatch):
    def answer(request):
        echo = f"50710={request[50710]} 50724={request[50724]}"
        own = ["54=1 32=5", "54=1 32=1"] if request[50724] == "0" else ["54=2 32=2 37=O9 17=E9"]
        for each in own:
            venue.send(f"35=UAP 1=100 6=5000 55=EP {each} {echo}")
        venue.send(f"35=UAO 20058=1 1=100 {echo} 50728=0")

    venue.on["UAN"] = answer
    monkeypatch.setenv("CQG_PASSWORD", "secret")
    session = 'sender_sub = "T1"\npassword_env = "CQG_PASSWORD"'
    async with trading_at(venue, "cqg", session=session) as trader:
        assert "EP in 100: the venue has +4, and we have 0" in await trader.do("positions venue")
        assert "EP in 100: +4 at 5000" in await trader.do("positions set EP 4 @ 5000")
        assert (await trader.do("positions venue")).startswith("the venue agrees")
        assert not trader.desk.blotter.alerts()


@pytest.mark.parametrize("name", ["fix44", "cqg"])
async def test_the_practice_exchange_adds_up_its_own_trades(name):
    async with practising(name) as trader:
        symbol = next(iter(trader.desk.profile.venue.practice.instruments))
        assert await trader.do("positions venue") == "the venue agrees: nothing is held"
        await trader.do(f"buy 5 {symbol} mkt account A", f"sell 2 {symbol} mkt account B")
        await trader.desk.settle(30)
        assert (await trader.do("positions venue")).split("\n") == [
            "the venue agrees",
            f"{symbol} in A: +5 at both",
            f"{symbol} in B: -2 at both",
        ]
        with pytest.raises(InputError, match="account A, account B"):
            await trader.do(f"positions set {symbol} 1")
        await trader.do(f"positions set {symbol} 1 account B")
        assert "in B: the venue has -2, and we have +1" in await trader.do("positions venue")


@pytest.mark.parametrize(
    ("dialect", "answer", "doubt"),
    [
        ("fix44", f"35=AP 727=1 {XYZ_7}", ""),
        ("fix44", "35=AO 727=0 728=2", "the venue had 0 when we had 7"),
        ("fix42", "20=3 150=2 39=2 14=7 151=0", ""),
        ("fix42", "20=3 150=4 39=4 14=0 151=0", "order 1 does not add up"),
        ("fix42", "20=3 150=8 39=8 14=0 58=Unknown", "a sequence reset may have lost a bust"),
    ],
)
async def test_after_a_planned_reset_the_venue_is_asked_about_what_traded(
    venue, dialect, answer, doubt
):
    venue.on["D"] = venue.fill
    venue.on["H"] = lambda request: venue.report(request, answer)
    answer_with(venue, answer)
    async with trading_at(venue, dialect, **RESETS) as trader:
        await trader.do("buy 7 XYZ @ 100", "logout", "logon")
        await trader.desk.finish_asking(30)
        await trader.desk.settle(30)
        (holding,) = trader.desk.blotter.holdings()
        assert holding.doubt.startswith(doubt) and bool(holding.doubt) == bool(doubt)
        assert len(venue.of_type("AN", "H")) == 1 and "reports-lost" not in trader.codes


async def test_fees_in_two_currencies_each_name_their_own(venue):
    fees = "12=4.5 13=3 136=1 137=150 138=JPY 139=4"
    venue.on["D"] = lambda x: venue.report(x, f"150=F 39=2 32=1 31=100 14=1 151=0 {fees}")
    async with trading_at(venue, tables='[instruments.XYZ]\ncurrency = "USD"') as trader:
        assert "fees 150 JPY + 4.5 USD" in await trader.do("buy 1 XYZ @ 100", "positions")


async def test_a_position_is_set_in_the_words_of_any_size(venue):
    async with trading_at(venue) as trader:
        assert "-1200000 at 1.09" in await trader.do("positions set EUR/USD -1.2m @ 1.09")
        for size in ("1.200", "-1.200"):
            with pytest.raises(InputError, match=r"could be -?1200 or"):
                await trader.do(f"positions set ABC {size}")
