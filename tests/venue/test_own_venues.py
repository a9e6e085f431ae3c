import re
import shlex
from pathlib import Path

import pytest

from fixdesk import paths
from fixdesk.errors import InputError
from fixdesk.profile.load import load_profile
from fixdesk.venue import catalog
from tests.support.command import write_profile

GUIDE = Path(__file__).parents[2] / "docs" / "reference" / "venue-files.md"


def write_venue(name, text, file_name="venue.toml"):
    path = paths.user_venues() / name / file_name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_the_example_in_the_guide_trades(fixdesk):
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", GUIDE.read_text(), re.DOTALL)))
    write_venue("acme", blocks["toml"])
    write_venue("acme", blocks["xml"], "additions.xml")
    _, *arguments = shlex.split(blocks["sh"].splitlines()[-1])
    run = fixdesk(*arguments, "--json")
    assert (run.code, run.json["positions"]) == (0, {"GOLDZ7": "-2", "GOLDG8": "2"})


def test_a_venue_inherits_dictionary_practice_and_cases():
    write_venue("mine", 'extends = "b3"')
    profile = load_profile("mine", practice=True)
    assert profile.dictionary.name(35540) == "ImpliedEventID"
    assert profile.instruments["DIIF33G34"].legs
    write_venue("mine-too", 'extends = "cqg"')
    (paths.user_venues() / "cqg" / "cases").mkdir(parents=True)
    own = [paths.user_venues() / name / "cases" for name in ("cqg", "mine-too")]
    assert catalog.case_folders("mine-too")[-2:] == own
    assert catalog.case_folders("cqg") == [paths.bundled_venues() / "cqg" / "cases", own[0]]


@pytest.mark.parametrize(
    ("base", "top", "error"),
    [
        ("[logon]\nrest = true", "[logon]\nreset = true", r'base/venue.toml:3: unknown key "rest"'),
        ("[logon]\nreset = true", "\n[logon]\nreset = 7", r'top/venue.toml:4: "reset"'),
        ("format = 9", "", r"base/venue.toml:2: this fixdesk reads format 1"),
        ("title = ", "", r"base/venue.toml:2: not valid TOML"),
        ("", "[practice.instruments]\nS = { tick = 1, price = 1, legs = ['A', 'B'] }", "both legs"),
    ],
)
def test_an_error_names_the_line_in_the_file_that_has_it(base, top, error):
    write_venue("base", f'extends = "fix44"\n{base}')
    write_venue("top", f'extends = "base"\n{top}')
    write_profile(venue="top")
    with pytest.raises(InputError, match=error):
        load_profile("uat")


@pytest.mark.parametrize(
    ("extends", "error"),
    [
        ('"two"', "two/venue.toml:1: this makes a loop: one extends two extends one"),
        ('"fix444"', 'one/venue.toml:1: there is no venue "fix444". Did you mean'),
        ('["b3"]', "one/venue.toml:1: there is no venue"),
    ],
)
def test_a_wrong_extends_is_an_error_that_spoils_no_other_venue(extends, error):
    write_venue("one", f"extends = {extends}")
    write_venue("two", 'extends = "one"')
    with pytest.raises(InputError, match=error):
        catalog.load_venue("one")
    assert "b3" in catalog.practice_venue_names()
    assert "broken" in catalog.venue_title("one")


def test_a_bundled_venue_cannot_be_shadowed():
    write_venue("b3", 'title = "Mine"')
    with pytest.raises(InputError, match='extends = "b3"'):
        catalog.load_venue("b3")
