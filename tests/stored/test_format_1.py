"""Files as the first release wrote them. Every later release must open them whole."""

import contextlib
import shlex
import shutil
import sqlite3
from decimal import Decimal
from pathlib import Path

import pytest

from fixdesk.cert.run.state import Run
from fixdesk.desk.lines.templates import spelled_out
from fixdesk.errors import InputError, StoppedError
from fixdesk.profile.load import load_profile
from fixdesk.ui.settings import load_settings, save_theme
from tests.stored.write_samples import install
from tests.support.certifying import load_cases
from tests.support.desk import trading

SAMPLES = Path(__file__).with_name("format-1")


@pytest.fixture
def kept(home, venue, monkeypatch):
    """Each sample in its place, by kind."""
    monkeypatch.setenv("VENUE_PASSWORD", "hunter22")
    install(SAMPLES, home, venue.port)
    folder = load_profile("kept").folder
    (folder / "certification").mkdir(parents=True)
    return {
        **{
            name: shutil.copyfile(SAMPLES / f"{name}.toml", home / f"{name}.toml")
            for name in ("settings", "templates")
        },
        "profile": home / "profiles" / "kept.toml",
        "case": home / "venues" / "fix44" / "cases" / "kept.toml",
        "journal": shutil.copyfile(SAMPLES / "journal.sqlite", folder / "journal.sqlite"),
        "run": shutil.copyfile(SAMPLES / "run.jsonl", folder / "certification" / "1.jsonl"),
    }


def test_the_profile():
    settings = load_profile(str(SAMPLES / "profile.toml")).settings
    assert settings.model_dump(exclude_unset=True, exclude_none=True) == {
        "sessions": {},
        "venue": "fix44",
        "environment": "test",
        "decimal_mark": ",",
        "session": {
            **{"host": "127.0.0.1", "port": 9878, "sender": "CLIENT", "target": "VENUE"},
            **{"heartbeat": 20, "sender_sub": "TRADER1", "reset_on_logon": False},
            **{"username": "u1", "password_env": "VENUE_PASSWORD", "logon_tags": {"35002": "1"}},
        },
        "defaults": {"account": "A1", "tags": {"47": "C"}, "parties": [{"id": "99", "role": 7}]},
        "certification": {"firm": "Société Test", "software": "Router", "version": "1.0"},
        "limits": {"max_quantity": 1000, "max_value": 1_000_000, "messages_per_second": 20},
        "instruments": {"XYZ": {"tick": Decimal("0.25"), "reference_price": Decimal("100.5")}},
    }


def test_the_settings_and_templates(kept):
    settings = load_settings()
    assert settings.theme == "colour-blind"
    assert settings.keymap == {
        "book.buy": ("B",),
        "desk.ticket": ("f10", "ctrl+g"),
        "book.sell": (),
        # Keys that came later give way to the user's.
        "book.buy_stop": (),
        "desk.watchlist": (),
    }
    assert spelled_out("use dip 5 price=99.5") == "buy 5 XYZ @ 99.5 58=Café"


def test_newer_settings_are_refused_untouched(kept):
    before = from_a_newer_release(kept["settings"])
    for touch in (load_settings, lambda: save_theme("light")):
        with pytest.raises(InputError, match="Upgrade"):
            touch()
    assert kept["settings"].read_bytes() == before


def test_the_case_and_its_run(kept):
    profile = load_profile("kept")
    cases = load_cases(profile)
    (case,) = [each for each in cases if each.id == "KEPT"]
    assert (case.mandatory, len(case.steps)) == (True, 2)
    run = Run.latest(profile, cases)
    (attempt,) = run.attempts
    assert (run.asked, attempt.symbols, attempt.steps_done) == (["KEPT"], {"INST": "XYZ"}, 2)
    assert [record.message.type for record in run.recording.records] == list("AAD8F81055")
    assert run.recording.records[2].message.get(44) == "99.50"
    assert (run.result(case).verdict, run.to_take()) == ("pass", [])


def test_the_journals_orders_fills_and_position(kept, fixdesk):
    statement = fixdesk("orders", "kept", "--all", "--json").json
    keys = ("side", "status", "quantity", "filled", "avg_price", "text")
    _, bought, sold = statement["orders"]
    assert [bought[key] for key in keys] == ["buy", "canceled", "12", "4", "100.25", "Café"]
    assert [sold[key] for key in keys[:4]] == ["sell", "canceled", "3", "0"]
    assert (bought["name"], sold["name"], statement["positions"]) == ("A", "B", {"XYZ": "4"})
    assert [finding["code"] for finding in statement["findings"]] == ["unusable-message"]


async def test_a_desk_goes_on_from_the_journals_numbers_and_halt(kept, venue):
    venue.next_out = 23
    async with trading(load_profile("kept")) as trader:
        assert venue.expect("A")[34] == "23"
        with pytest.raises(StoppedError, match="halt"):
            await trader.do("buy 1 XYZ @ 100")
        await trader.do("unhalt", "buy 1 XYZ @ 100")
        assert not venue.of_type("2")


def from_a_newer_release(path):
    if path.suffix == ".sqlite":
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.executescript("PRAGMA journal_mode = WAL; PRAGMA user_version = 99")
    else:
        content = path.read_bytes().replace(b"format = 1", b"format = 99")
        # Of a run, a last line with no end would be cut off as the trace of a crash.
        path.write_bytes(content.replace(b'"format": 1', b'"format": 99') + b"# more")
    return path.read_bytes()


@pytest.mark.parametrize(
    ("kind", "commands"),
    [
        ("profile", ["orders kept", "send kept ping", "certify kept --list", "profile check kept"]),
        ("case", ["certify kept --list", "certify kept --auto --resume"]),
        ("journal", ["orders kept", "send kept ping", "certify kept --auto --resume"]),
        ("templates", ["send kept 'use dip 1 2'"]),
        ("run", ["certify kept --auto --resume"]),
    ],
)
def test_a_newer_file_is_refused_untouched(kept, fixdesk, venue, kind, commands):
    before = from_a_newer_release(kept[kind])
    for command in commands:
        run = fixdesk(*shlex.split(command))
        assert run.code == 2 and kept[kind].name in run.err and "Upgrade" in run.err, command
        assert kept[kind].read_bytes() == before, command
    assert venue.connections == 0


async def test_an_instrument_is_not_saved_into_a_profile_that_has_become_newer(kept):
    async with trading(load_profile("kept"), log_on=False) as trader:
        before = from_a_newer_release(kept["profile"])
        with pytest.raises(InputError, match="Upgrade"):
            await trader.do("instrument ABC tick 1")
    assert kept["profile"].read_bytes() == before
