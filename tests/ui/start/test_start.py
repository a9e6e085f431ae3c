"""The start screen, and the form that makes a profile."""

import pytest

from fixdesk.profile.load import load_profile
from fixdesk.ui.start.profile_form import Destination
from fixdesk.ui.widgets.form import Choice, Field
from fixdesk.venue import catalog
from tests.support.command import write_profile
from tests.support.screen import at_the_start

SOUND = {"name": "uat", "host": "127.0.0.1", "port": "1", "sender": "CLIENT", "target": "VENUE"}
LIVE = {"environment": "live", "max_quantity": "10", "max_value": "2500,5"}


async def open_form(screen, **values):
    await screen.press("n")
    await screen.sees("Fill in what your venue gave you", "What you will type")
    await fill(screen, **values)


async def fill(screen, **values):
    for key, value in values.items():
        control = screen.app.screen.entered.fields[key].control
        if isinstance(control, Choice):
            control.choose(value)
        else:
            control.value = value
    await screen.pilot.pause()


async def says(screen, words):
    """In the Test pane, whose lines the fields beside it would break up."""

    def outcome():
        return screen.app.screen.query_one("#results Notice").content.plain

    await screen.until(lambda: words in outcome(), words)


async def answer(screen):
    await screen.until(lambda: screen.app.return_code is not None, "the end")
    return screen.app.return_value


async def test_enter_alone_starts_practice():
    async with at_the_start() as screen:
        await screen.sees("cqg PRACTICE", "sola PRACTICE", "It needs no account", "press n")
        await screen.pilot.press("enter")
        assert await answer(screen) == Destination("cqg", practice=True)


async def test_own_profiles_come_first_and_a_broken_one_can_be_mended():
    write_profile(name="bad", session="sendr = 1")
    limits = "[limits]\nmax_quantity = 1\nmax_value = 1"
    write_profile(name="prod", top='environment = "live"', tables=limits)
    async with at_the_start() as screen:
        await screen.sees('bad broken unknown key "sendr"', "prod LIVE")
        await screen.press("enter", "down")
        await screen.sees("Its orders are real")
        write_profile(name="bad")
        await screen.press("up", "enter")
        await screen.sees("bad test Plain FIX 4.4")
        await screen.pilot.press("enter")
        assert await answer(screen) == Destination("bad")


async def test_the_form_is_filled_by_keys_and_opens_the_desk():
    async with at_the_start() as screen:
        await open_form(screen)
        for text, steps in (("uat", 3), ("localhost", 1), ("9878", 2), ("ME", 1), ('V"1', 0)):
            await screen.write(text)
            await screen.press(*["enter"] * steps)
        await screen.pilot.press("ctrl+o")
        assert await answer(screen) == Destination("uat", passwords={})
    session = load_profile("uat").settings.session
    assert (session.host, session.port) == ("localhost", 9878)
    assert (session.sender, session.target) == ("ME", 'V"1')


async def test_a_refused_logon_is_explained_and_the_password_reaches_no_file(venue, home):
    venue.on["A"] = lambda logon: venue.send(f"35=5 58=Bad password {logon[554]}")
    async with at_the_start() as screen:
        await open_form(screen, **SOUND | {"port": str(venue.port), "password": "wrong-xyzzy"})
        await screen.press("ctrl+t")
        await says(screen, "The venue refused the Logon: Bad password ***")
        assert "xyzzy" not in screen.text
        venue.on["A"] = venue.accept_logon
        await fill(screen, password="right-xyzzy", username="me")
        await screen.press("ctrl+t")
        await says(screen, "The session works.")
        await screen.until(lambda: screen.app.focused.id == "open")
        await screen.pilot.press("enter")
        chosen = await answer(screen)
    assert venue.of_type("A")[-1].has("553=me 554=right-xyzzy")
    assert not venue.of_type("D")
    assert [each.value for each in chosen.passwords.values()] == ["right-xyzzy"]
    assert load_profile("uat").settings.session.password_env == "FIX_UAT_PASSWORD"
    assert not [f for f in home.rglob("*") if f.is_file() and b"xyzzy" in f.read_bytes()]


async def test_a_bad_value_is_pointed_at_and_nothing_is_written(home):
    taken = write_profile(name="taken")
    before = taken.read_bytes()
    async with at_the_start() as screen:
        await open_form(screen, **SOUND)
        for key, value, words in (
            ("name", "", "Fill in Name."),
            ("name", "../up", "cannot name a profile"),
            ("name", "b3", "another venue's name"),
            ("name", "taken", "exists already"),
            ("host", "127.0.0.1:9878", "port"),
            ("port", "98x", "whole number"),
            ("port", "70000", "65535"),
            ("sender", "A\x01B", "control character"),
            ("password", "a\x01b", "FIX cannot carry"),
            ("max_value", "1,000", "could be 1000 or 1"),
            ("max_quantity", "-1", "greater than 0"),
        ):
            await fill(screen, **{"environment": "test", key: value})
            await says(screen, "Fill in what your venue gave you")
            await screen.press("ctrl+o")
            await says(screen, words)
            field = screen.app.screen.entered.fields[key]
            await screen.until(lambda field=field: field.has_focus_within, f"the focus on {key}")
            await fill(screen, **{key: SOUND.get(key, "")})
        await fill(screen, environment="unset", host="venue.example")
        await screen.press("ctrl+o")
        await says(screen, "choose test or live")
        await screen.press("escape")
        await screen.sees("Discard this profile?")
        await screen.press("y")
        await screen.sees("where to?")
    assert [each for each in home.rglob("*") if each.is_file()] == [taken]
    assert taken.read_bytes() == before


async def test_a_live_profile_needs_its_limits_and_a_yes_before_its_logon(venue):
    async with at_the_start() as screen:
        await open_form(screen, **SOUND | {"port": str(venue.port), "environment": "live"})
        await screen.sees("New LIVE profile")
        await screen.press("ctrl+t")
        await says(screen, "a live profile needs both limits")
        await fill(screen, **LIVE)
        await screen.press("ctrl+t")
        await screen.sees("LIVE: log on to")
        await screen.press("escape")
        await screen.sees("Not tested.")
    profile = load_profile("uat")
    assert (profile.live, str(profile.settings.limits.max_value)) == (True, "2500.5")
    assert venue.connections == 0


async def test_a_test_can_be_stopped_and_a_file_edited_meanwhile_is_left_alone(venue, home):
    venue.ignore("A")
    async with at_the_start() as screen:
        await open_form(screen, **SOUND | {"port": str(venue.port)})
        await screen.press("ctrl+t")
        await venue.arrival("A")
        await screen.press("escape")
        await screen.until(lambda: not screen.app.screen._is_testing)
        path = home / "profiles" / "uat.toml"
        path.write_text(edited := path.read_text() + "# mine\n")
        await fill(screen, account="A1")
        await screen.press("ctrl+o")
        await says(screen, "was edited meanwhile")
    assert path.read_text() == edited


@pytest.mark.parametrize("name", ["cqg", "b3", "sola"])
async def test_the_form_asks_for_all_that_a_venue_needs(name):
    async with at_the_start() as screen:
        await open_form(screen, venue=name, name="uat", host="127.0.0.1", port="1")
        await screen.until(lambda: screen.app.screen.entered._venue_name == name)
        await screen.pilot.pause()
        for field in screen.app.screen.query(Field):
            if field.display and not (field.value or field.control.placeholder):
                field.control.value = "7"
        await screen.pilot.press("ctrl+o")
        await answer(screen)
    profile = load_profile("uat")
    roles = [party.role for party in profile.settings.defaults.parties]
    assert (profile.settings.venue, roles) == (name, [*catalog.load_venue(name).orders.party_roles])
