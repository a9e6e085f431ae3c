"""The table of keys, and the keys that a user chooses in settings.toml."""

import pytest

from fixdesk.errors import InputError
from fixdesk.ui.keys.table import KEYS
from fixdesk.ui.settings import load_settings
from tests.support.command import write_profile
from tests.support.screen import at_the_start, on_screen, write_settings


@pytest.mark.parametrize("section", KEYS)
def test_no_key_has_two_meanings_in_one_pane(section):
    names = [name for key in KEYS[section] for name in key.defaults]
    assert len(names) == len(set(names))


@pytest.mark.parametrize(
    ("written", "newer"),
    [
        ('cases.agree = "g"', "cases.group"),
        ('messages.reject = "ctrl+r"', "tap.report"),
        ('desk.executions = "f12"\nmessages.reject = "f5"', "tap.findings"),
    ],
)
def test_settings_from_before_an_action_keep_its_key(written, newer):
    write_settings(f"[keys]\n{written}")
    assert load_settings().keymap[newer] == ()


def test_every_action_can_be_given_its_usual_keys():
    usual = {key.id: key.defaults for keys in KEYS.values() for key in keys}
    write_settings("[keys]\n" + "".join(f"{id} = {list(keys)}\n" for id, keys in usual.items()))
    assert load_settings().keymap == usual


@pytest.mark.parametrize(
    ("written", "keys"),
    [
        ('book.buy = "Ctrl + B"', ("ctrl+b",)),
        ('"book.buy" = "^B"', ("ctrl+b",)),
        ('book = { buy = "shift+b" }', ("B",)),
        ('book.buy = ["F10", ",", "f10"]', ("f10", ",")),
        ("book.buy = []", ()),
    ],
)
def test_a_key_can_be_written_as_people_write_it(written, keys):
    write_settings(f"[keys]\n{written}")
    assert load_settings().keymap["book.buy"] == keys


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(encoding):
    write_settings('theme = "light"\r\n[keys]\r\nbook.buy = "é"\r\n', encoding)
    settings = load_settings()
    assert (settings.theme, settings.keymap) == ("light", {"book.buy": ("é",)})
    write_settings('theme = "light"\r\n[keys]\r\nbook.by = "B"\r\n', encoding)
    with pytest.raises(InputError, match=r"settings\.toml:3: "):
        load_settings()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('book.by = "B"', 'Did you mean "book.buy"'),
        ('book.buy = "pagup"', 'Did you mean "pageup"'),
        ('book.buy = ""', "not a key"),
        ('book.buy = "alt+b"', "Write one character"),
        ('book.buy = "ctrl+m"', "as enter"),
        ("book.buy = 5", "a key in quotes"),
        ('book.buy = "s"', "both book.buy and book.sell.*book.sell = "),
        ('book.buy = "f2"', "both book.buy and desk.ticket"),
        ('orders.amend = "esc"', "goes back everywhere"),
        ('orders.amend = "down"', "moves the cursor"),
        ('desk.ticket = "t"', "could then not be typed in the command bar"),
        ('desk.ticket = "ctrl+a"', "edits the text"),
        ('messages.copy = "left"', "both messages.copy and fields.fold"),
        ('start.quit = "enter"', "opens the marked row"),
        ("book.buy = B", "not valid TOML"),
    ],
)
def test_a_bad_key_is_refused_with_its_line_and_a_fix(line, words):
    write_settings(f'[keys]\ntab.next = "f11"\n{line}\n')
    with pytest.raises(InputError, match=rf"settings\.toml:3: .*{words}"):
        load_settings()


async def test_footer_help_palette_and_hints_follow_the_users_keys(venue):
    write_settings(
        '[keys]\ndesk.ticket = "f10"\ndesk.help = "f12"\ntab.wire = "ctrl+g"\npalette = "ctrl+b"\n'
        'desk.executions = []\nmessages.heartbeats = ","\nsessions.ping = "P"\n'
        'orders.cancel = "c"\norders.clone = "x"\n'
    )
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.sees("F10 Ticket", "F12 Help", "^B Commands", "^G Wire", "or press F10.")
        assert "F5" not in screen.text
        await screen.press("f2", "f5", "f1", "f8", "ctrl+p")
        assert screen.app.bar.input.has_focus and len(screen.app.screen_stack) == 1
        await screen.type("bogus")
        await screen.sees("F12 lists them")

        await screen.press("f12")
        await screen.sees("F10 Open or close the ticket F3")
        await screen.press("f12", "ctrl+b")
        await screen.sees("Search for commands")
        await screen.write("close the ticket")
        await screen.sees("Open or close the ticket F10")
        await screen.press("escape")

        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
        await screen.press("f4")
        await screen.sees("a Amend c Cancel")
        await screen.press("x")
        await screen.sees("❯ buy 5 XYZ @ 99")
        await screen.press("f4", "c")
        await screen.sees("canceled")

        await screen.press("f9")
        await screen.sees("P pings", "P Ping")
        await screen.press("ctrl+g")
        await screen.sees("heartbeats (,)")
        await screen.press(",")
        await screen.until(lambda: "heartbeats (,)" not in screen.text)
    assert (len(venue.of_type("D")), len(venue.of_type("F"))) == (1, 1)


async def test_the_start_screen_follows_the_users_keys():
    write_settings('[keys]\nstart.new_profile = "+"\nform.test = "f5"')
    async with at_the_start() as screen:
        await screen.sees("press +.", "+ New profile")
        await screen.press("n")
        assert len(screen.app.screen_stack) == 1
        await screen.press("+")
        await screen.sees("F5 Save and test", "press F5")
        await screen.press("f5")
        await screen.sees("Fill in Name")


async def test_help_scrolls_by_key_to_its_end(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.press("f1")
        await screen.sees("Open or close the ticket")
        assert "To change a key" not in screen.text
        await screen.press("end")
        await screen.sees("To change a key", "reference/keys.md names each action")
