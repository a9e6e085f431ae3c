import asyncio
import json
from datetime import timedelta

import pytest

from fixdesk.cert.run.state import Run
from fixdesk.profile.load import load_profile
from fixdesk.ui.certify import guide
from fixdesk.ui.launch import CertifyRequest
from tests.support.analyst import set_book, sola_venue
from tests.support.certifying import load_cases
from tests.support.command import write_profile
from tests.support.screen import WIDE, on_screen

EP = "F.US.EPH27"


@pytest.fixture(autouse=True)
def no_reading_time(monkeypatch):
    monkeypatch.setattr(guide, "VENUE_PAUSE_SECONDS", 0)


@pytest.fixture
def cqg(venue, monkeypatch):
    """A venue with no feed and no operator, as a real one is."""
    monkeypatch.setenv("SECRET", "secret-word")
    session = 'sender_sub = "V"\npassword_env = "SECRET"\nmin_logon_interval = 0'
    venue.on["D"] = lambda order: venue.report(order, "20=0 150=0 39=0")
    return write_profile(venue.port, "cqg", session=session, tables='[defaults]\naccount = "1"')


async def press_enter_through(screen, case):
    """Enter is all that a practice case asks of its user."""
    await screen.sees(f"Enter starts {case.id}.")
    await screen.press("enter")
    for number, step in enumerate(case.steps, 1):
        if step.by_client:
            await screen.sees(f"{case.id}, step {number} of {len(case.steps)}: yours")
            await screen.until(lambda: screen.app.bar.input.value)
            await screen.press("enter")
    await screen.sees(f"✓ {case.id} ")


async def test_enter_leads_through_all_six_cqg_cases_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with on_screen("cqg") as screen:
        await screen.press("f7")
        await screen.type("group stage3")
        await screen.sees("stage3 0/6", "0 of 6 passed")
        for case in screen.app.certify.guide.listed:
            await press_enter_through(screen, case)
        await screen.sees("6 of 6 passed", "Pass in practice.")
        await screen.press("ctrl+r")
        await screen.sees("Report:")
    (report,) = tmp_path.glob("cqg-report-*/report.json")
    assert json.loads(report.read_text())["summary"] == "6 of 6 passed"


async def test_the_fallback_case_asks_before_it_changes_a_sequence_number():
    async with on_screen("cqg") as screen:
        await screen.type("start PERSIST-FALLBACK")
        for line, question in (("logon reset", "Reset"), ("logout", ""), ("logon seq 10", "→ 10")):
            await screen.sees(f"❯ {line}")
            await screen.press("enter")
            if question:
                await screen.sees(question, "Keep the sequence numbers")
                await screen.press("y")
        await screen.sees("Pass in practice.")


async def test_b3_is_led_in_portuguese_and_shows_the_implied_order_come_and_go():
    profile = load_profile("b3", practice=True)
    request = CertifyRequest(Run.new(profile, load_cases(profile)), "pt")
    async with on_screen(profile, WIDE, request=request) as screen:
        await screen.type("group implied")
        await screen.sees("Enter starts Q.")
        await screen.press("enter")
        await screen.sees("Compre 5 DI1F33 a 0.05.", "buy 5 DI1F33 @ 0.05 as A")
        await screen.press("enter")
        await screen.sees("step 4 of 10", " 5i", "amend A qty 10")
        await screen.press("enter")
        await screen.sees(" 10i", "buy 10 DIIF33G34 @ 0.10 as S")
        await screen.press("enter")
        await screen.sees("step 6 of 10")
        await screen.until(lambda: "10i" not in screen.text)


async def test_an_order_of_my_own_counts_and_a_wrong_one_fails_until_retried():
    async with on_screen("cqg") as screen:
        await screen.type("start iceberg-modify")
        await screen.sees("step 1 of 6")
        await screen.type(f"buy 100 {EP} @ 6000")
        await screen.sees("Fail.", "ExecInst (18) was nothing, expected Iceberg (i)")
        await screen.sees("Enter cancels its orders and retries.", "❯ retry")
        await screen.press("enter")
        # The failure names step 1 too.
        await screen.until(lambda: "Fail." not in screen.text and "step 1 of 6" in screen.text)
        assert not screen.desk.blotter.open_orders()
        await screen.type(f"buy 100 {EP} @ 6005.25 show 10")
        await screen.sees("step 2 of 6", "amend 2 show 15")
        await screen.type('skip "no time"')
        await screen.sees("Not run (skipped: no time)")
        await screen.type("cleanup")
        await screen.sees("1 order of ICEBERG-MODIFY canceled")


async def test_at_a_real_venue_it_asks_for_the_market_and_waits_for_the_analyst(venue, cqg):
    async with on_screen(cqg) as screen:
        await screen.type("start QTS")
        await screen.sees("Which instrument did the venue give you for FUTURES3?", "set FUTURES3=")
        await screen.press(*"F.US.X", "enter")
        await screen.sees("What is its best offer now?", "set FUTURES3.ask=")
        await screen.press(*"50,5", "enter")
        await screen.sees("What is its tick size now?", "set FUTURES3.tick=")
        await screen.press(*"0.5", "enter")
        await screen.sees("buy 1 F.US.X stop 51.0 qts 100 as A", "offer 50.5, typed just now")
        screen.app.certify.run.typed_at["FUTURES3.ask"] -= timedelta(minutes=5)
        await screen.sees("It was 50.5, typed 5 min ago.", "❯ set FUTURES3.ask=50.5")
        await screen.press("enter")
        await screen.sees("❯ buy 1 F.US.X stop 51.0")
        await screen.press("enter")
        await screen.sees("ask CQG to trigger", "Waiting for the venue, 4:")
        await screen.type("extend 5m")
        await screen.sees("Waiting for the venue, 9:")
        venue.report(venue.expect("D"), "20=0 150=2 39=2 32=1 31=51 151=0")
        await screen.sees("Pass. Enter starts LOGON.")


async def test_a_case_waits_for_its_market_and_is_parked_until_the_close():
    async with sola_venue() as (exchange, path), on_screen(path) as screen:
        await set_book(exchange, "ENI1", "100 @ 2", "")
        await screen.press("f7")
        await screen.sees("ADM-01 Open a session mandatory")
        await screen.type("set INST1=ENI1")
        await screen.type("start ORD-22")
        await screen.sees("✗ ENI1 bid 100 @ 2.00, offered 100 @ 3.00 (there is no offer)")
        await exchange.operate("sell 100 ENI1 @ 3")
        await screen.sees("cross 20 ENI1 @ 2.5")
        await screen.press("enter")
        await screen.sees("Enter parks it")
        await screen.type("start CXL-01")
        await screen.sees("✓ ENI1 bid 10 @ 2.00", "Enter begins")
        await exchange.operate("close")
        await screen.sees("The close has come: ORD-22 pass.")


async def test_with_no_feed_each_case_asks_whether_its_market_is_set():
    async with sola_venue(feed=False) as (_, path), on_screen(path) as screen:
        await screen.type("set INST1=ENI1 INST1.tick=0.05")
        await screen.type("start CXL-01")
        await screen.sees("Is it set?", "❯ set INST1.bid=2.00 INST1.ask=2.50")
        await screen.press("enter")
        await screen.sees("❯ buy 10 ENI1 @ 2.20 as A")
        await screen.type("start ORD-02")
        await screen.sees("❯ set INST1.ask=0.20")


async def test_extend_takes_up_a_step_that_ran_out_of_time(venue, cqg):
    venue.ignore("D")
    async with on_screen(cqg, timeout=0.5) as screen:
        await screen.type("set FUTURES3=F.US.X FUTURES3.ask=50 FUTURES3.tick=1")
        await screen.type("start QTS")
        await screen.sees("stop 51 qts 100")
        await screen.press("enter")
        await screen.sees("A: New did not come in time")
        await screen.type("extend 1m")
        venue.report(venue.expect("D"), "20=0 150=0 39=0")
        await screen.sees("step 2 of 2")
        assert len(venue.of_type("D")) == 1


async def test_a_book_with_no_feed_is_confirmed_or_left_unchecked_never_a_plain_pass(venue, home):
    folder = home / "venues" / "fix44" / "cases"
    folder.mkdir(parents=True)
    step = '[[step]]\nby = "venue"\nsay = "Ask for a bid."\nbook = { slot = "XYZ", bid = 5 }\n'
    (folder / "b.toml").write_text(f'id = "B"\ntitle = "Books"\nslots.XYZ = "XYZ"\n{step}{step}')
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.press("f7", "enter")
        await screen.sees("step 1 of 2", "No feed shows this")
        await screen.type("confirm")
        await screen.sees("step 2 of 2", "No feed shows this")
        await screen.press("enter")
        await screen.sees("Pass (1 check not checked, 1 check confirmed)")


async def test_a_broken_case_file_is_named_and_the_desk_stays_up(home):
    folder = home / "venues" / "cqg" / "cases"
    folder.mkdir(parents=True)
    (folder / "mine.toml").write_text('id = "MINE"\ntitel = "Oops"\n')
    async with on_screen("cqg", WIDE) as screen:
        await screen.press("f7")
        await screen.sees("Left out:", 'Did you mean "title"?')
        await screen.type(f"buy 1 {EP} mkt")
        await screen.sees("filled")


async def test_what_i_record_becomes_a_case_that_passes_when_run_again(home):
    async with on_screen("cqg") as screen:
        for line, shown in (
            ("record MINE", "Recording MINE"),
            (f"buy 3 {EP} mkt 58=hello", "3 done"),
            (f"sell 20 {EP} @ 6020 show 5 as B", "working"),
            ("amend B qty 18 price 6019", "@ 6019 working"),
            (f"venue buy 4 {EP} @ 6019", "4/18"),
            ("cancel B", "canceled"),
            (f"venue sell 1 {EP} @ 6030", "6030"),
            (f"oco buy 1 {EP} mkt ; buy 1 {EP} @ 6000", "▾ OCO"),
            ("record stop", "Case MINE is in the Certify tab"),
        ):
            await screen.type(line)
            await screen.sees(shown)
    text = (home / "venues" / "cqg" / "cases" / "mine.toml").read_text()
    assert "amend {O2} qty 18 price 6019" in text
    assert "58=hello" in text
    async with on_screen("cqg") as screen:
        await screen.press("f7", "tab", "end", "escape")
        await press_enter_through(screen, screen.app.certify.run.cases[-1])


async def test_sola_cases_that_log_out_and_on_are_taken_by_hand_and_others_left_out():
    async with on_screen("sola") as screen:
        await screen.press("f7", "tab", "end", "space")
        await screen.sees("not agreed", "0 of 57 passed")
        await screen.press("home", "escape")
        for case in screen.app.certify.run.cases[:3]:
            await press_enter_through(screen, case)
        await screen.type("controls")
        await screen.sees("The controls, for the report", "pass: messages_per_second")


async def test_a_repaint_does_not_take_back_a_move_in_the_list_of_cases():
    async with on_screen("sola") as screen:
        await screen.press("f7")
        await screen.sees("Checks of ADM-01")
        cases = screen.app.certify.cases
        cases.show(cases.build())
        cases.action_move_cursor(1)
        painted = asyncio.Event()
        cases.call_after_refresh(painted.set)
        await painted.wait()
        assert cases.selected.id == "ADM-02"


async def test_the_last_cases_checks_can_be_painted_once_the_next_case_has_started():
    async with on_screen("sola") as screen:
        await screen.press("f7")
        tab = screen.app.certify
        await screen.sees("Checks of ADM-01")
        stale, shown = tab.checks.rows, [tab.checks.cells(row, 78) for row in tab.checks.rows]
        await screen.press("tab", "down", "down", "down", "enter")
        await screen.sees("ADM-04, step 1 of")
        assert [tab.checks.cells(row, 78) for row in stale] == shown
