import pytest

from fixdesk.desk.lines.templates import Templates
from fixdesk.profile.load import load_profile
from fixdesk.ui.message_form import new_form
from tests.project.examples import ROOT
from tests.support.command import write_profile
from tests.support.screen import on_screen
from tests.support.strict_venue import StrictVenue

ACME = ROOT / "docs" / "examples" / "acme.xml"


async def test_a_form_with_a_group_is_sent_saved_and_answered():
    with StrictVenue(ACME, "146=1 55=7 9001=GOLD") as venue:
        venue.on["R"] = lambda ask: venue.send(f"35=S 131={ask[131]} 117=Q 55=7 132=2399")
        async with on_screen(write_profile(venue.port, session=f'dictionary = "{ACME}"')) as screen:
            await screen.type("message QuoteRequest")
            await screen.sees("a fresh id", "NoRelatedSym (146) is required")
            await screen.press("7", "ctrl+n", "8", "down", "5")
            await screen.sees("146=2|55=7|55=8|38=5")
            await screen.press("enter")
            await screen.sees("Enter sends it")
            assert venue.of_type("R") == []
            await screen.press("enter")
            await screen.sees("BidPx 2399")

            await screen.type("message R")
            await screen.sees("146=2|55=7|55=8|38=5")
            await screen.press("ctrl+s")
            await screen.sees("template save {name} raw")
            await screen.press("q", "enter")
            await screen.sees("Saved")
            assert Templates().lines == {"q": "raw 35=R|131={id}|146=2|55=7|55=8|38=5"}
            await screen.type("use q")
            await screen.sees("❯ raw 35=R")
            await screen.press("enter")
            assert (await venue.arrival("R", 2))[131] != venue.expect("R")[131]

            await screen.type("instruments")
            await screen.sees("lists 1 instrument")
            assert screen.app.bar.complete("buy 1 GO") == ["GOLD"]
            screen.app.bar.propose("buy 1 GOLD @ 5 gtc")
            await screen.sees("which the dictionary does not list")
            await screen.type("dict 9002")
            await screen.sees("OrderSource (9002)", "M Manual")
    assert venue.rejects == []


async def test_a_listed_name_with_a_space_completes_to_one_word(venue):
    venue.on["x"] = lambda ask: venue.send(f"35=y 320={ask[320]} 893=Y 146=1 55=BRK B")
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("instruments")
        await screen.sees("lists 1 instrument")
        for line in ("buy 1 br", 'buy 1 "BR', 'buy 1 "BRK B', "watch B", "book B"):
            assert screen.app.bar.complete(line) == ['"BRK B"']


DEFAULTS = """
[defaults]
account = "A1"
tags = { 59 = "1", 115 = "FIRM", 9001 = "X", 9002 = "hush" }
parties = [{ id = "P", role = 3 }, { id = "Q", role = 11 }]
"""
PARTIES = "453=2|448=P|447=D|452=3|448=Q|447=D|452=11"


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("D", f"11={{id}}|{PARTIES}|1=A1|21=1|60={{now}}|59=1|115=FIRM|9001=X"),
        ("E", f"66={{id}}|73=1|11={{id}}|{PARTIES}|1=A1|21=1|59=1|115=FIRM"),
        ("F", f"11={{id}}|1=A1|{PARTIES}|60={{now}}|115=FIRM"),
        ("AF", "584={id}|585=7|115=FIRM"),
        ("x", "320={id}|115=FIRM"),
    ],
)
def test_a_form_starts_with_the_profiles_defaults_but_no_secret(kind, fields):
    profile = load_profile(str(write_profile(session="secret_tags = [9002]", tables=DEFAULTS)))
    assert new_form(profile, kind).line() == f"raw 35={kind}|{fields}"
    assert "115=" not in new_form(profile, kind, "market_data").line()


def test_a_form_starts_with_a_group_from_the_venues_file():
    group = '[dialect.messages.D]\ntags = { 386 = "1", 336 = "DAY" }'
    profile = load_profile(str(write_profile(tables=group)))
    assert "|386=1|336=DAY|" in new_form(profile, "D").line()
