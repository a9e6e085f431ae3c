import contextlib
import gc
import json
import random
import shutil
import sqlite3
import time
import weakref
from datetime import UTC, datetime

import pytest

from fixdesk.desk.desk import open_desk
from fixdesk.desk.marketdata.prices import pricing
from fixdesk.desk.storage import checkpoints
from fixdesk.desk.storage.checkpoints import FILE_NAME, Checkpoints
from fixdesk.desk.storage.replay import Replay
from fixdesk.engine.journal import Journal, JournalError
from fixdesk.errors import InputError
from fixdesk.orders.narration import history_lines
from fixdesk.orders.order import Order
from fixdesk.orders.statement import order_json
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.desk import trading
from tests.support.tape import Tape, profile_of
from tests.support.venue import encode, pairs

DAY = 86400


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(checkpoints, "LEAST_ROWS_WORTH_SAVING", 1)
    monkeypatch.setattr(checkpoints, "ROWS_AT_A_TIME", 25)


class Past:
    """A journal that is written on days gone by."""

    def __init__(self, path, days_ago=30):
        path.parent.mkdir(parents=True, exist_ok=True)
        Journal(path).close()
        self.path, self.at = path, time.time() - days_ago * DAY
        self._numbers, self._rows = {">": 0, "<": 0}, []

    def cross(self, *lines):
        for line in lines:
            way, fields = line[0], pairs(line[2:])
            self._numbers[way] = 1 if (141, "Y") in fields else self._numbers[way] + 1
            ids = zip((49, 56), ("CLIENT", "VENUE")[:: 1 if way == ">" else -1], strict=True)
            raw = encode([fields[0], *ids, (34, self._numbers[way]), *fields[1:]], "FIX.4.4")
            self._rows.append((int(self.at * 1e9), "out" if way == ">" else "in", raw))

    def note(self, kind, **content):
        self._rows.append((int(self.at * 1e9), "note", json.dumps({"note": kind, **content})))

    @contextlib.contextmanager
    def replay(self, *, from_checkpoint=True, profile=None):
        with contextlib.closing(sqlite3.connect(self.path)) as db, db:
            db.executemany("INSERT INTO entries VALUES (NULL, ?, 'orders', ?, ?, '')", self._rows)
        self._rows, profile = [], profile or profile_of()
        today = profile.venue.day.of(datetime.fromtimestamp(self.at, UTC))
        with contextlib.closing(Journal(self.path, read_only=True)) as journal:
            replay = type("OnThatDay", (Replay,), {"today": today})(profile, journal)
            with contextlib.closing(Checkpoints(profile, journal, replay, may_write=True)) as kept:
                (kept if from_checkpoint else replay).catch_up()
                replay.blotter.start_day(today)
                yield replay
                if from_checkpoint:
                    kept.leave_one_for_tomorrow()

    def a_filled_order_and_a_night(self):
        self.note("name", cl_ord_id="C1", name="A")
        self.cross("> 35=D 11=C1 55=XYZ 54=1 38=5 40=2 44=10", FILL)
        with self.replay():
            self.at += DAY


FILL = "< 35=8 11=C1 37=O1 17=E1 150=F 39=2 55=XYZ 54=1 32=5 31=10 14=5 151=0"


class Trading:
    """Anything may happen to any order of any day, and the venue's ids come round again."""

    def __init__(self, past, dice):
        self._past, self._dice, self._orders, self._trades = past, dice, [], []

    def step(self):
        dice = self._dice
        if not self._orders or dice.random() < 0.3:
            return self._new()
        order = dice.choice(self._orders[-3:] if dice.random() < 0.8 else self._orders)
        steps = [self._fill] * 5 + [self._cancel, self._amend, self._bust, self._odd]
        return dice.choice(steps)(order)

    def _new(self):
        dice, name = self._dice, f"C{len(self._orders)}"
        terms = f"55={dice.choice('XY')} 54={dice.choice('12')} 59={dice.choice('0001')}"
        order = {"id": name, "ids": f"37=O{dice.randint(1, 9)} {terms}", "filled": 0}
        self._orders.append(order)
        if dice.random() < 0.3:
            self._past.note("name", cl_ord_id=name, name=dice.choice("AB"))
        if dice.random() < 0.9:
            listed = f" 66=L{dice.randint(1, 4)}" * (dice.random() < 0.2)
            self._past.cross(f"> 35=D 11={name} {terms} 38=4 40=2 44=10{listed}")
        if dice.random() < 0.9:
            self._report(order, dice.choice(["150=0 39=0 151=4"] * 9 + ["150=8 39=8"]))

    def _report(self, order, text):
        ids = f"11={order['id']} " * (self._dice.random() < 0.9) + order["ids"]
        exec_id = f"E{self._dice.randint(1, 10**6)}"
        self._past.cross(line := f"< 35=8 {ids} 17={exec_id} 38=4 14={order['filled']} {text}")
        return exec_id, line

    def _fill(self, order):
        if size := min(self._dice.randint(2, 4), 4 - order["filled"]):
            order["filled"] += size
            left, price = 4 - order["filled"], self._dice.randint(1, 30)
            text = f"150=F 39={1 if left else 2} 151={left} 32={size} 31={price}"
            self._trades.append((order, size, *self._report(order, text)))

    def _cancel(self, order):
        self._past.cross(f"> 35=F 11=X{order['id']} 41={order['id']}")
        self._report(order, "150=4 39=4 151=0")

    def _amend(self, order):
        earlier, order["id"] = order["id"], f"{order['id']}a"
        self._past.cross(f"> 35=G 11={order['id']} 41={earlier} 38=4 44=11")
        self._report(order, f"41={earlier} 150=5")

    def _bust(self, _order):
        if self._trades:
            order, size, exec_id, line = self._dice.choice(self._trades)
            by_its_id_alone = f"< 35=8 17=B{exec_id} 19={exec_id} 150={self._dice.choice('GH')}"
            self._past.cross(self._dice.choice([line, f"{by_its_id_alone} 32={size} 31=7"]))
            if self._dice.random() < 0.3:
                self._report(order, f"150=H 19={exec_id} 151={self._dice.choice([0, size])}")

    def _odd(self, order):
        about = {"tags": {"55": self._dice.choice("XYZ")}, "legs": "", "account": ""}
        match self._dice.randrange(7):
            case 0:
                self._past.cross("> 35=A 141=Y", "< 35=A 141=Y")
            case 1:
                self._past.note("halt", on=self._dice.random() < 0.5)
            case 2:
                self._past.cross(f"< 35=9 11=X{order['id']} 41={order['id']} 58=Late")
            case 3:
                self._past.note("gave-up", reason="no answer")
            case 4:
                ids = {"cl_ord_id": order["id"], "order_id": ""}
                self._past.note("resolve", **ids, status="canceled", reason="by phone")
            case 5:
                price = self._dice.choice([None, "9"])
                size = str(self._dice.randint(-2, 2))
                self._past.note("position", **about, quantity=size, price=price, reason="")
            case 6:
                row = about | {"ours": "0", "venue": self._dice.choice("01")}
                self._past.note("positions-compared", rows=[row])


def as_seen(replay):
    blotter, today = replay.blotter, replay.today
    assert blotter.open_orders() == [order for order in blotter.orders if order.is_open]
    return {
        "positions": blotter.positions(),
        "holdings": set(blotter.holdings()),
        "current": [order_json(order) for order in blotter.current_orders(today)],
        "findings": {x for x in blotter.findings() if not x.origin or x.origin.day >= today},
        "told": [(x.origin, x.what, x.detail) for x in blotter.activities if x.origin.day >= today],
        "halted": blotter.halted,
    }


def every_order(blotter):
    named = {name: blotter.index.find(name).number for name in "AB" if _is_given(blotter, name)}
    orders = [blotter.index.find(str(n)) for n in range(1, blotter.index.count + 1)]
    return named, [(order_json(o), history_lines(o, blotter.history[o])) for o in orders]


def _is_given(blotter, name):
    with contextlib.suppress(InputError):
        return blotter.index.find(name)


@pytest.mark.parametrize("seed", range(6))
def test_a_start_from_a_checkpoint_shows_what_the_whole_journal_does(tmp_path, seed):
    dice, past = random.Random(seed), Past(tmp_path / "journal.sqlite")
    market, left_out = Trading(past, dice), 0
    for _ in range(14):
        for _ in range(dice.randrange(25)):
            market.step()
        past.at += DAY * dice.choice([0, 1, 1])
        if dice.random() < 0.8:
            with past.replay() as quick, past.replay(from_checkpoint=False) as whole:
                assert as_seen(quick) == as_seen(whole)
                left_out += len(whole.blotter.orders) - len(quick.blotter.orders)
    with past.replay() as quick, past.replay(from_checkpoint=False) as whole:
        assert every_order(quick.blotter) == every_order(whole.blotter)
        assert as_seen(quick) == as_seen(whole)
    assert left_out


@pytest.fixture
def past(tmp_path):
    past = Past(tmp_path / "journal.sqlite")
    past.a_filled_order_and_a_night()
    return past


def test_a_fill_of_an_order_that_was_put_away_is_not_counted_again(past):
    with past.replay() as replay:
        assert replay.blotter.orders == []
    past.cross(FILL)
    with past.replay() as replay:
        assert replay.blotter.positions()["XYZ"].quantity == 5
        assert [each.code for each in replay.blotter.findings()] == ["duplicate-execution"]


def test_orders_leave_memory_as_they_are_archived_with_no_help_from_the_collector(
    tmp_path, monkeypatch
):
    past, made, make = Past(tmp_path / "journal.sqlite"), weakref.WeakSet(), Order.__init__
    monkeypatch.setattr(Order, "__init__", lambda *own: (make(*own), made.add(own[0]))[0])
    for n in range(100):
        past.cross(f"> 35=D 11=C{n} 55=XYZ 54=1 38=5 40=2 44=10", FILL.replace("1 ", f"{n} ", 3))
    past.at += DAY
    gc.disable()
    try:
        with past.replay() as replay:
            assert replay.blotter.positions()["XYZ"].quantity == 500
            assert list(made) == replay.blotter.orders == []
    finally:
        gc.enable()


@pytest.mark.parametrize("spoil", [b"", b"not a database" * 100, "another journal"])
def test_a_checkpoint_that_cannot_be_trusted_is_made_anew(past, tmp_path, spoil):
    if isinstance(spoil, bytes):
        (tmp_path / FILE_NAME).write_bytes(spoil)
    else:
        other = Past(tmp_path / "other" / "journal.sqlite")
        other.cross("> 35=D 11=C9 55=ABC 54=2 38=1 40=1")
        with other.replay():
            pass
        shutil.copy(tmp_path / "other" / FILE_NAME, tmp_path / FILE_NAME)
    with past.replay() as replay:
        assert list(replay.blotter.positions()) == ["XYZ"]
        assert replay.blotter.index.find("A").filled == 5


def test_alerts_about_exits_outlast_the_night(past):
    leg = "55=XYZ 54=2 38=5 59=1"
    past.cross("> 35=D 11=C1 55=XYZ 54=1 38=5 40=2 44=10", FILL)
    past.cross(f"> 35=E 66=L 1385=1 73=2 11=T {leg} 40=2 44=11 11=S {leg} 40=3 99=9")
    past.cross(f"> 35=D 11=P {leg} 40=3 99=8")
    past.note("flatten", scope="XYZ", orders=[["P", ""]])
    past.cross("< 35=8 11=P 37=P 17=X 150=4 39=4 14=0")
    with past.replay(profile=profile_of("fix50sp2")):
        past.at += DAY
    past.cross("< 35=8 37=O2 17=E2 150=F 39=2 55=XYZ 54=2 38=1 32=1 31=10 14=1 151=0")
    with past.replay(profile=profile_of("fix50sp2")) as replay:
        codes = [each.code for each in replay.blotter.standing_list_alerts()]
        assert codes == ["exits-outlive", "unprotected"]
        assert replay.blotter.orders[0].number == 2, "it did not start from the checkpoint"


@pytest.mark.parametrize("from_checkpoint", [True, False])
def test_an_ended_brackets_alert_stands_for_its_own_position_only(tmp_path, from_checkpoint):
    past = Past(tmp_path / "journal.sqlite")
    bracket = Tape().type("bracket local buy 5 XYZ @ 10 target 11 stop 9")
    for kind, note in bracket.notes:
        past.note(kind, **note)
    past.cross("> 35=D 11=C1 55=XYZ 54=1 38=5 40=2 44=10", FILL)
    past.note("halt", on=True)
    for side, codes in ((1, ["unprotected"]), (2, ["unprotected"]), (2, []), (1, [])):
        with past.replay():
            past.at += DAY
        ids = f"37=O{past.at} 17=E{past.at}"
        past.cross(f"< 35=8 {ids} 150=F 39=2 55=XYZ 54={side} 38=5 32=5 31=10 14=5 151=0")
        with past.replay(from_checkpoint=from_checkpoint) as replay:
            assert [each.code for each in replay.blotter.standing_list_alerts()] == codes


def test_fees_that_are_restated_the_next_day_lose_their_mark(past):
    order = "< 35=8 37=O2 55=XYZ 54=1 38=20 13=3"
    past.cross(f"{order} 17=F1 150=F 39=1 32=10 31=10 14=10 12=0.3")
    past.cross(f"{order} 17=F2 150=F 39=2 32=10 31=10 14=20 12=0.5")
    for is_marked in (True, False):
        with past.replay() as replay:
            (holding,) = replay.blotter.holdings(pricing(profile_of(), replay.blotter, {}))
            assert holding.pnl.fees_in_doubt == is_marked
        past.at += DAY
        past.cross(f"{order} 17=B 150=B 39=B 14=20 12=0.5")


def test_a_new_name_for_an_instrument_reaches_the_past(past):
    renaming = profile_of(tables='[instruments.MINE]\ntags = { 55 = "XYZ" }')
    with past.replay(profile=renaming) as replay:
        assert list(replay.blotter.positions()) == ["MINE"]


@pytest.mark.parametrize(("month", "is_read_again"), [("202706", False), ("202703", True)])
def test_only_the_expiry_that_was_traded_is_worth_reading_the_past_again(
    tmp_path, monkeypatch, month, is_read_again
):
    past, readings = Past(tmp_path / "journal.sqlite"), []
    past.cross("> 35=D 11=C1 55=XYZ 200=202703 54=1 38=5 40=2 44=10", FILL + " 200=202703")
    with past.replay():
        past.at += DAY
    monkeypatch.setattr(Journal, "verify", lambda journal: readings.append(journal))
    defining = profile_of(tables=f'[instruments.MINE]\ntags = {{ 55 = "XYZ", 200 = "{month}" }}')
    with past.replay(profile=defining) as replay:
        assert (bool(readings), "MINE" in replay.blotter.positions()) == (is_read_again,) * 2


def test_an_instrument_that_was_never_traded_is_defined_without_reading_the_past_again(
    past, monkeypatch
):
    monkeypatch.setattr(Journal, "verify", lambda _: pytest.fail("the whole journal was read"))
    with_another = profile_of(tables='[instruments.FIB1]\ntags = { 55 = "FIB", 200 = "202703" }')
    with past.replay(profile=with_another) as replay:
        assert (replay.blotter.orders, list(replay.blotter.positions())) == ([], ["XYZ"])


def test_damage_that_shows_only_later_stops_the_fold_and_mends_at_the_next_start(past, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        db.execute("UPDATE pages SET archived = x'00'")
    past.cross(FILL)
    with pytest.raises(JournalError, match="Start fixdesk again"), past.replay():
        pass
    with past.replay() as replay:
        assert replay.blotter.positions()["XYZ"].quantity == 5


async def test_a_desk_and_the_orders_command_go_on_from_a_checkpoint(venue, fixdesk):
    write_profile(venue.port, session="reset_on_logon = true")
    past = Past(load_profile("uat").folder / "journal.sqlite")
    past.a_filled_order_and_a_night()
    venue.on["D"] = lambda order: venue.report(order, "150=0 39=0")
    for number in (2, 3):
        async with trading(load_profile("uat")) as trader:
            assert len(trader.desk.blotter.orders) == number - 2
            assert (await trader.do("buy 1 XYZ @ 9")).startswith(f"{number}: buy 1")
            assert "A: buy 5 XYZ @ 10: filled" in await trader.do("show A")
    today, every_day = (fixdesk("orders", "uat", "--json", *x).json for x in ([], ["--all"]))
    assert [order["number"] for order in today["orders"]] == [2, 3]
    assert [order["number"] for order in every_day["orders"]] == [1, 2, 3]
    assert today["positions"] == every_day["positions"] == {"XYZ": "5"}


async def test_reading_a_long_past_tells_how_far_it_is_and_only_once():
    write_profile()
    past = Past(load_profile("uat").folder / "journal.sqlite")
    past.cross(*["< 35=0"] * 60)
    with past.replay(from_checkpoint=False):
        told = []
    for _ in range(2):
        async with open_desk(load_profile("uat"), {}, on_reading=lambda *rows: told.append(rows)):
            assert told == [(25, 60), (50, 60), (60, 60)]
