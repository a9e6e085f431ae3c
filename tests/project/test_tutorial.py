"""The tutorial's steps, as its reader takes them."""

from fixdesk import practice_exchange
from tests.project.examples import TUTORIAL, arguments_of, lines_in
from tests.support.screen import on_screen


def steps(language, heading):
    lines = (each for each in lines_in(language) if each.page == TUTORIAL)
    return [each.text for each in lines if each.heading == heading]


async def test_the_first_lines_fill_rest_move_and_cancel():
    shown = ["+1", "working", "5901", "canceled"]
    async with on_screen("cqg") as screen:
        for line, text in zip(steps("text", "A first fill"), shown, strict=True):
            await screen.type(line)
            await screen.sees(text)


def test_the_first_fill_and_case_need_no_screen(fixdesk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for heading, word in (("A first fill", "filled"), ("A first case", "1 of 1 passed")):
        run = fixdesk(*arguments_of(steps("sh", heading)[-1]))
        assert (run.code, word in run.out) == (0, True), run.err
    assert (tmp_path / "evidence" / "report.html").is_file()


def test_a_profile_of_ones_own_logs_on_trades_and_keeps_its_fill(fixdesk):
    (_, venue, _, port), *commands = map(arguments_of, steps("sh", "A connection of your own"))
    with practice_exchange(venue) as exchange:
        for arguments in commands:
            run = fixdesk(*(exchange.port if word == port else word for word in arguments))
            assert run.code == 0, run.err
    assert "filled" in run.out
    assert "connection-refused" in fixdesk("doctor", "uat").out
