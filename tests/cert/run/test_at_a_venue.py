"""Unattended runs at a venue whose market fixdesk cannot set."""

import asyncio
import contextlib
import json
from datetime import timedelta
from decimal import Decimal

import pytest

from fixdesk.cert.run.automatic import AutomaticRun
from fixdesk.cert.run.runner import Runner
from fixdesk.cert.run.state import Run
from fixdesk.cert.run.turn import Pace
from fixdesk.cli.printing.verdicts import Verdicts
from fixdesk.desk.passwords import find_passwords
from fixdesk.exchange.embedded import serve
from fixdesk.lines.commands import Side
from fixdesk.marketdata.book import Book
from fixdesk.profile.load import load_profile
from tests.support.analyst import SYMBOLS, set_book, sola_venue
from tests.support.certifying import load_cases
from tests.support.command import write_profile


class Console(Verdicts):
    def __init__(self):
        super().__init__("en", None, as_json=False)
        self.text, self._changed = "", asyncio.Event()

    def say(self, text):
        self.text += f"{text}\n"
        self._changed.set()

    async def shows(self, words):
        """What it has shown is forgotten."""
        try:
            async with asyncio.timeout(30):
                while words not in self.text:
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            raise AssertionError(f"never saw {words}:\n{self.text}") from None
        self.text = self.text.partition(words)[2]


@contextlib.asynccontextmanager
async def unattended(path, *names, settings=SYMBOLS):
    """With no names, it resumes."""
    profile, console = load_profile(str(path)), Console()
    run = (Run.new if names else Run.latest)(profile, load_cases(profile))
    run.asked = list(names) or run.asked
    run.take_settings(settings)
    console.task = asyncio.create_task(
        AutomaticRun(run, 30, (), console, print).take(find_passwords(profile))
    )
    try:
        yield run, console
        await console.task
    finally:
        console.task.cancel()
        await asyncio.wait([console.task])


def summaries(run):
    return {case.id: run.result(case).summary for case in run.asked_cases()}


def prices(run, kind):
    return [Decimal(each.message.get(44)) for each in run.recording.sent[kind]]


async def test_a_case_waits_for_the_offer_that_the_one_before_took_and_keeps_its_prices():
    async with sola_venue() as (exchange, path):
        await set_book(exchange, "ENI1", "12 @ 0.10", "10 @ 0.20")
        async with unattended(path, "ORD-02", "MOD-03") as (run, console):
            await console.shows("ask for: ENI1 bid 10 @ 2.00, offered 10 @ 2.50 (there is no")
            assert len(run.recording.sent["D"]) == 1
            await set_book(exchange, "ENI1", "10 @ 4", "8 @ 5")
    assert summaries(run) == {"ORD-02": "pass", "MOD-03": "pass"}
    assert (prices(run, "D"), prices(run, "G")) == ([Decimal("0.2"), 5], [Decimal("4.5")])


async def test_mandatory_cases_come_first_and_the_parked_are_judged_at_the_close():
    async with sola_venue() as (exchange, path):
        for symbol in SYMBOLS.values():
            await set_book(exchange, symbol, "100 @ 2", "100 @ 3")
        names = ("ORD-22", "BO-02", "DC-01", "ORD-14", "CXL-01")
        async with unattended(path, *names) as (run, console):
            await console.shows("for the close: ORD-22, BO-02.")
            assert summaries(run)["ORD-22"] == "not run (waiting for the close)"
            await exchange.operate("close")
    assert [each.case for each in run.attempts] == ["CXL-01", *names[:4]]
    results = summaries(run)
    assert results.pop("DC-01").startswith("not run (")
    assert set(results.values()) == {"pass"}


async def test_resume_returns_to_its_case_and_what_the_feed_missed_is_not_checked():
    async with sola_venue() as (exchange, path):
        await set_book(exchange, "ENI1", "12 @ 2", "10 @ 2.5")
        async with unattended(path, "TRD-01") as (run, console):
            await console.shows("TRD-01, step 2 of 2")
            run.asked.insert(0, "CXL-01")
            run.save_choices()
            console.task.cancel()
        for size in range(2, 12):
            await exchange.operate(f"buy {size} ENI1 mkt")
        async with unattended(path) as (run, console):
            pass
    assert [each.case for each in run.attempts] == ["TRD-01", "CXL-01"]
    assert summaries(run)["TRD-01"].endswith("checks not checked)")
    assert summaries(run)["TRD-01"].startswith("pass")


async def test_with_no_feed_the_scripts_prices_are_not_taken_for_the_venues():
    async with (
        sola_venue(feed=False) as (_, path),
        unattended(path, "CXL-02", "IIT-01") as (run, _),
    ):
        pass
    assert "--set INST1.ask=2.50" in summaries(run)["CXL-02"]
    assert summaries(run)["IIT-01"].startswith("pass")
    assert not run.recording.sent["D"]


class Books:
    """As much of a driver as it takes to look at a market."""

    operate = None

    def __init__(self, bid="", offer=""):
        self.book = Book() if bid or offer else None
        for side, quote in filter(all, ((Side.BUY, bid), (Side.SELL, offer))):
            size, price = map(Decimal, quote.split("@"))
            self.book.levels[side][price] = size

    def book_of(self, symbol):
        return self.book


def runner_at(venue, name, books, **settings):
    profile = load_profile(str(write_profile(1, venue, session='sender_sub = "V"')))
    run = Run(profile, load_cases(profile))
    run.take_settings({key.replace("_", "."): value for key, value in settings.items()})
    case = next(each for each in run.cases if each.id == name)
    return Runner(run, books, Pace(True, 1, 1, asks_user=True), "en"), case


@pytest.mark.parametrize(
    ("name", "bid", "offer", "fault"),
    [
        ("CXL-01", "1 @ 7", "1 @ 7.10", ""),
        ("CXL-01", "1 @ 7", "1 @ 7.05", "a spread of 2 ticks, as in bid 7, offered 7.10"),
        ("MOD-04", "10 @ 2", "10 @ 2.10", "a spread of 3 ticks"),
        ("CXL-02", "99 @ 2", "59 @ 2.5", ""),
        ("CXL-02", "10 @ 2", "60 @ 2.5", "the offer is for 60"),
        ("ORD-12", "10 @ 2", "9 @ 2.5", "the offer is for 9"),
        ("ORD-13", "12 @ 2", "10 @ 2.5", "only 0.0001 will do"),
        ("ORD-21", "", "1 @ 2", "offer"),
    ],
)
def test_another_market_than_the_scripts_will_do_if_the_steps_come_out_alike(
    name, bid, offer, fault
):
    runner, case = runner_at("sola", name, Books(bid, offer), INST1="X", INST1_tick="0.05")
    unmet = " ".join(str(need) for need in runner.setup.needs(case) if not need.is_met)
    assert fault in unmet and bool(unmet) == bool(fault)


def test_an_extreme_price_agreed_with_the_venue_is_the_one_waited_for():
    books = Books("12 @ 0.01", "10 @ 99999.5")
    runner, case = runner_at("sola", "ORD-13", books, INST1="X", LOWEST="0.01")
    assert [need.is_met for need in runner.setup.needs(case)] == [True]


def test_no_tick_is_made_from_a_spread_and_no_price_from_a_tick():
    runner, case = runner_at("cqg", "QTS", Books("1 @ 49", "1 @ 50"), FUTURES3="X")
    assert runner.setup.market(case).missing() == ["FUTURES3.tick"]
    settings = {"FUTURES3": "X", "FUTURES3_bid": "49", "FUTURES3_tick": "1"}
    runner, case = runner_at("cqg", "QTS", Books(), **settings)
    assert runner.setup.market(case).missing() == ["FUTURES3.ask"]


@pytest.mark.parametrize(("books", "later"), [(Books(), None), (Books("1 @ 59", "1 @ 60"), 60)])
def test_a_typed_price_is_shown_and_gives_way_when_it_is_old(books, later):
    runner, case = runner_at("cqg", "QTS", books, FUTURES3="X", FUTURES3_ask="50")
    assert runner.setup.market(case).typed() == ["X offer 50, typed just now"]
    runner.run.typed_at["FUTURES3.ask"] -= timedelta(minutes=3)
    assert runner.setup.market(case).figure("FUTURES3", "ask") == later


def test_a_resumed_run_is_marked_with_the_format_of_what_is_added_to_it():
    runner, case = runner_at("cqg", "QTS", Books())
    profile = runner.run.profile
    first = Run.new(profile, [case])
    first.end(first.begin(case), "skipped")
    first.path.write_text(first.path.read_text().replace('"format": 2', '"format": 1'))
    Run.latest(profile, [case]).save_choices()
    entries = map(json.loads, first.path.read_text().splitlines())
    assert [entry["format"] for entry in entries if "format" in entry] == [1, 2]


async def test_a_resumed_case_subscribes_to_its_books_again(monkeypatch):
    monkeypatch.setenv("SECRET", "secret-word")
    async with serve("b3", 0, tap=lambda _way, _raw: None) as exchange:
        secret = 'password_env = "SECRET"\nmin_logon_interval = 0'
        parties = ", ".join(f'{{ id = "9", role = {role} }}' for role in (7, 36, 54))
        feed = f'host = "127.0.0.1"\nport = {exchange.port}\nsender = "CLIENT"\ntarget = "B3MD"'
        tables = f"[defaults]\nparties = [{parties}]\n[market_data.session]\n{feed}\n{secret}"
        path = write_profile(exchange.port, "b3", session=secret, tables=tables)
        for symbol in ("DI1F33", "DI1G34", "DIIF33G34"):
            await exchange.operate(f"clear {symbol} all")
        async with unattended(path, "Q", settings={}) as (_, console):
            await console.shows("step 2 of 10")
            console.task.cancel()
        await exchange.operate("sell 10 DI1G34 @ 0.15")
        async with unattended(path, settings={}) as (run, console):
            await console.shows("step 7 of 10")
            console.task.cancel()
    assert run.result(run.asked_cases()[0]).steps[3].outcome == "pass"
