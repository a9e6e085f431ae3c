import pytest

from fixdesk import paths
from fixdesk.desk.lines.templates import Templates, spelled_out
from fixdesk.errors import InputError
from tests.support.command import write_profile
from tests.support.screen import on_screen

ICE = "buy {qty} XYZ @ {price} 58={note}"
LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 10\nmax_value = 9999"}


async def test_a_template_is_saved_filled_in_listed_and_deleted(venue):
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("template list")
        await screen.sees("No templates yet. Press ^S in the ticket")
        await screen.press("escape")
        await screen.type("template save dip buy {qty} XYZ @ {price}")
        await screen.sees("type: use dip QTY PRICE")
        await screen.type("template save dip sell 1 XYZ mkt")
        await screen.sees("Replace dip?")
        await screen.press("enter")
        await screen.sees("dip is as it was")

        await screen.type("use dip")
        await screen.sees("Fill in qty, price")
        await screen.press("5", "enter")
        await screen.sees("put a value in place of {price}")
        assert not venue.of_type("D")
        await screen.press("9", "enter")
        assert (await venue.arrival("D")).has("54=1 38=5 44=9")
        await screen.sees("1 open")

        await screen.type("template list")
        await screen.sees("dip buy {qty} XYZ @ {price}")
        await screen.press("x")
        await screen.sees("❯ template delete dip")
        await screen.press("enter")
        await screen.sees("Deleted dip, which was: buy {qty}")
    assert Templates().lines == {}


async def test_the_ticket_saves_and_calls_up_templates(venue):
    async with on_screen(write_profile(venue.port, tables="[instruments.XYZ]\ntick = 1")) as screen:
        await screen.press("f2", "down", "down", "down", "9", "ctrl+s")
        await screen.sees("❯ template save {name} buy 1 XYZ @ 9")
        await screen.press("t", "enter")
        await screen.sees("Saved, and nothing was sent")
        await screen.press("f2", "ctrl+l")
        await screen.sees("x delete")
        await screen.press("enter")
        await screen.sees("❯ buy 1 XYZ @ 9", "35=D")
    assert not venue.of_type("D")


async def test_a_template_passes_the_gate_and_the_live_question(venue):
    Templates().save("ice", ICE)
    async with on_screen(write_profile(venue.port, **LIVE)) as screen:
        for quantity, outcome in ((11, "Not sent"), (10, "LIVE: send this")):
            await screen.type(f"use ice {quantity} 99 hi")
            await screen.sees(f"❯ buy {quantity} XYZ @ 99 58=hi")
            await screen.press("enter")
            await screen.sees(outcome)
        assert not venue.of_type("D")
        await screen.answer()
        assert (await venue.arrival("D")).has("38=10 58=hi")


def test_send_uses_a_template_and_holds_it_to_the_limits(venue, fixdesk):
    Templates().save("ice", ICE)
    write_profile(venue.port, tables="[limits]\nmax_quantity = 10")
    run = fixdesk("send", "uat", "use ice 5 99")
    assert (run.code, venue.connections) == (2, 0) and "add a value for note" in run.err
    run = fixdesk("send", "uat", "use ice 5 99 a", "use ice 11 99 b")
    assert run.code == 2 and "max_quantity" in run.err
    assert fixdesk("send", "uat", "use ice 5 99 c").code == 0
    assert [order[58] for order in venue.of_type("D")] == ["c"]


@pytest.mark.parametrize(
    ("values", "line"),
    [
        ("5 99 hi", "buy 5 XYZ @ 99 58=hi"),
        ("note=hi 5 99", "buy 5 XYZ @ 99 58=hi"),
        ('5 "99 force" "{qty} ; x"', 'buy 5 XYZ @ "99 force" 58="{qty} ; x"'),
    ],
)
def test_each_value_stays_one_word(values, line):
    Templates().save("ice", ICE)
    assert spelled_out(f"USE ice {values}") == line


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("use ise 5", 'Did you mean "ice"'),
        ("use ice 1 2 3 4", "too many values"),
        ("use ice qyt=1", 'no blank "qyt"'),
        ("use ice qty=1 qty=2", "one value"),
    ],
)
def test_a_bad_use_is_explained(line, words):
    Templates().save("ice", ICE)
    with pytest.raises(InputError, match=words):
        spelled_out(line)


@pytest.mark.parametrize(
    ("name", "line", "words"),
    [
        ("a b", "buy 1 XYZ mkt", "cannot name a template"),
        ("a", "buy 1 XYZ mkt force", 'cannot hold "force"'),
        ("a", "oco buy 1 XYZ mkt ; buy 1 XYZ @ 9 force", 'cannot hold "force"'),
        ("a", "buy 1 XYZ mkt 554=hunter2", "no password"),
        ("a", "{side} 1 XYZ mkt", "keyword"),
        ("a", "buy 1 XYZ{n} mkt", "a whole value"),
        ("a", "buy 1,000 XYZ mkt", "could be 1000 or 1"),
        ("a", "logon reset", "an order, a change or a raw message"),
        ("a", "logout", "an order, a change or a raw message"),
    ],
)
def test_what_cannot_be_a_template_is_not_saved(name, line, words):
    with pytest.raises(InputError, match=words):
        Templates().save(name, line)
    assert not paths.user_templates().exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saving_keeps_the_users_lines_and_one_bad_template_spoils_no_other(home, encoding):
    home.mkdir(exist_ok=True)
    text = '# café\r\n[templates]\r\nbad = { line = "buy 1 XYZ mkt force" }\r\n'
    paths.user_templates().write_bytes(text.encode(encoding))
    Templates().save("ice", ICE)
    assert spelled_out("use ice 1 2 3") == "buy 1 XYZ @ 2 58=3"
    with pytest.raises(InputError, match=r"templates\.toml:3: .*force"):
        spelled_out("use bad")
    assert "# café" in paths.user_templates().read_text("utf-8")


async def test_a_broken_file_is_left_as_it_is_and_trading_goes_on(venue):
    profile, broken = write_profile(venue.port), '[templates.a]\nline = "buy 1 XYZ mkt\n'
    paths.user_templates().write_text(broken)
    async with on_screen(profile) as screen:
        for line in ("template save b sell 1 XYZ mkt", "template delete a", "use a"):
            screen.app.controller.say("")
            await screen.type(line)
            await screen.sees("not valid TOML", f"❯ {line}")
        await screen.type("buy 5 XYZ @ 99")
        await screen.sees("1 open")
    assert paths.user_templates().read_text() == broken
