"""History belongs to a session and an environment, and follows a profile that is renamed."""

import contextlib
import sqlite3

import pytest

from fixdesk.desk.storage import location
from fixdesk.profile.load import load_profile
from tests.support.command import write_profile
from tests.support.venue import ScriptedVenue

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 99\nmax_value = 9999"}


@pytest.fixture
def profile(home):
    return home / "profiles" / "uat.toml"


@pytest.fixture
def traded(venue, fixdesk):
    """Long 5, with order B working."""
    write_profile(venue.port)
    venue.on["D"] = lambda order: (venue.fill if order[38] == "5" else venue.acknowledge)(order)
    assert fixdesk("send", "uat", "buy 5 XYZ @ 10", "buy 1 XYZ @ 9 gtc as B").code == 0


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def held(fixdesk, name="uat"):
    statement = fixdesk("orders", name, "--json").json
    return statement["positions"], len(statement["orders"])


def as_the_first_release_left_it():
    journal = location.latest_journal(load_profile("uat"))
    journal.with_name("journal.sqlite-owners").unlink()
    return journal


@pytest.mark.parametrize(
    ("sender", "parts", "is_old"),
    [("PROD", LIVE, False), ("CLIENT", LIVE, False), ("OTHER", {}, False), ("PROD", LIVE, True)],
)
def test_another_session_or_environment_has_its_own_history(
    traded, venue, fixdesk, profile, sender, parts, is_old
):
    if is_old:
        as_the_first_release_left_it()
    with ScriptedVenue() as other:
        write_profile(other.port, **parts)
        edit(profile, '"CLIENT"', f'"{sender}"')
        assert held(fixdesk) == ({}, 0)
        assert fixdesk("send", "uat", "--yes", "cancel all", "buy 2 XYZ @ 9").code == 0
        assert not other.of_type("F") and other.expect("A")[34] == "1"
        assert held(fixdesk) == ({}, 1)
    write_profile(venue.port)
    assert held(fixdesk) == ({"XYZ": "5"}, 2)


def test_a_new_host_or_port_changes_nothing(traded, venue, fixdesk, profile):
    write_profile(venue.port + 1)
    edit(profile, "127.0.0.1", "localhost")
    assert held(fixdesk) == ({"XYZ": "5"}, 2)


def test_an_old_journal_whose_numbers_were_reset_keeps_its_history(traded, fixdesk):
    with contextlib.closing(sqlite3.connect(as_the_first_release_left_it())) as journal, journal:
        journal.execute("UPDATE sessions SET next_out = 1, next_in = 1")
    assert held(fixdesk) == ({"XYZ": "5"}, 2)


def test_a_journal_that_was_kept_through_a_change_of_comp_ids_is_told_apart(
    traded, venue, fixdesk, profile, monkeypatch
):
    journal = as_the_first_release_left_it()
    edit(profile, '"CLIENT"', '"PROD"')
    venue.next_out = 1
    with monkeypatch.context() as patch:
        patch.setattr(location, "journal_of", lambda _: journal)
        assert fixdesk("send", "uat", "sell 5 XYZ @ 11").code == 0
        as_the_first_release_left_it()
    statement = fixdesk("orders", "uat", "--json").json
    assert statement["positions"] == {"XYZ": "-5"}
    assert [finding["code"] for finding in statement["findings"]] == ["other-session"]
    edit(profile, '"PROD"', '"CLIENT"')
    assert held(fixdesk) == ({"XYZ": "5"}, 2)


def test_a_renamed_profile_keeps_its_orders_its_numbers_and_its_halt(
    traded, venue, fixdesk, profile
):
    venue.ignore("F")
    fixdesk("send", "uat", "halt", "--timeout", "0.3")
    profile.rename(profile.with_name("desk.toml"))
    assert held(fixdesk, "desk") == ({"XYZ": "5"}, 2)
    run = fixdesk("send", "desk", "buy 1 XYZ @ 9", "--timeout", "0.5")
    assert run.code == 2 and "halted" in run.err
    assert [logon[34] for logon in venue.of_type("A")].count("1") == 1


def test_a_new_profile_under_the_old_name_does_not_share_the_journal(
    traded, venue, fixdesk, profile
):
    profile.rename(profile.with_name("desk.toml"))
    assert fixdesk("send", "desk", "ping").code == 0
    write_profile(venue.port)
    assert (held(fixdesk), held(fixdesk, "desk")) == (({}, 0), ({"XYZ": "5"}, 2))


def test_a_copy_of_a_profile_takes_nothing_from_it(traded, fixdesk, profile):
    profile.with_name("copy.toml").write_text(profile.read_text())
    statement = fixdesk("orders", "copy", "--json").json
    assert (statement["orders"], statement["findings"]) == ([], [])


def test_a_journal_that_may_be_a_renamed_profiles_is_pointed_out(traded, venue, fixdesk, profile):
    journal = as_the_first_release_left_it()
    profile.rename(profile.with_name("desk.toml"))
    venue.next_out = 1
    for command in (("orders", "desk"), ("send", "desk", "ping")):
        (finding,) = fixdesk(*command, "--json").json["findings"]
        assert finding["code"] == "journal-elsewhere" and str(journal) in finding["message"]
