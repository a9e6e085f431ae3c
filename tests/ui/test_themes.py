import pytest
from textual.color import Color

from fixdesk.errors import InputError
from fixdesk.ui.settings import load_settings
from fixdesk.ui.themes import THEMES
from tests.support.command import write_profile
from tests.support.screen import at_the_start, on_screen, write_settings

LIVE = {"top": 'environment = "live"', "tables": "[limits]\nmax_quantity = 10\nmax_value = 9999"}
STYLES = ("plain", "quiet", "accent", "buy", "sell", "good", "bad", "warning")


def contrast(*colours):
    """WCAG 2's ratio."""

    def luminance(colour):
        parts = Color.parse(colour).normalized
        r, g, b = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts)
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05

    darker, lighter = sorted(map(luminance, colours))
    return lighter / darker


@pytest.mark.parametrize("name", THEMES)
def test_every_style_can_be_read_on_every_ground(name):
    colours = vars(THEMES[name].full)
    pairs = [(style, ground) for style in STYLES for ground in ("background", "surface", "panel")]
    pairs += [("on_live", "live"), *((style, "cursor") for style in STYLES)]
    assert [pair for pair in pairs if contrast(*map(colours.get, pair)) < 4.5] == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('theme = "lite"', 'there is no theme "lite"'),
        ('them = "light"', 'Did you mean "theme"'),
        ("keys = 1", "must be a table"),
        ("format = 2", "Upgrade fixdesk"),
    ],
)
def test_a_bad_setting_is_refused_with_its_line(text, words):
    write_settings(f"# mine\n{text}")
    with pytest.raises(InputError, match=rf"settings\.toml:2: .*{words}"):
        load_settings()


async def test_a_theme_shows_at_once_and_is_saved_beside_the_users_own_lines(venue):
    path = write_settings('# mine\r\n[keys]\r\nbook.buy = "B"  # big\r\n', "utf-8-sig")
    async with on_screen(write_profile(venue.port)) as screen:
        await screen.type("sell 5 XYZ @ 99")
        await screen.sees("1 open")
        for typed, name in (("light", "light"), ("ColorBlind", "colour-blind")):
            await screen.type(f"theme {typed}")
            await screen.sees(f"The theme is {name} from now on")
            wanted = THEMES[name].full.sell, THEMES[name].full.background

            def is_painted(wanted=wanted):
                style = screen.style_of("sell    5 XYZ")
                return (style.color.triplet.hex, style.bgcolor.triplet.hex) == wanted

            await screen.until(is_painted)
        settings = load_settings()
        assert (settings.theme, settings.keymap["book.buy"]) == ("colour-blind", ("B",))
        assert all(comment in path.read_text("utf-8-sig") for comment in ("# mine", "# big"))

        write_settings("theme = = 1")
        await screen.type("theme dark")
        await screen.sees("only until you quit")
    assert path.read_text() == "theme = = 1"


async def test_with_no_colour_reverse_shows_live_the_tab_and_the_cursor(venue, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with on_screen(write_profile(venue.port, **LIVE)) as screen:
        for line, count in (("buy 5 XYZ @ 99", "1 open"), ("sell 6 XYZ @ 101", "2 open")):
            await screen.type(line)
            await screen.sees("LIVE: send this")
            await screen.answer()
            await screen.sees(count)
        await screen.press("f4")
        await screen.until(lambda: screen.style_of("2 sell    6").reverse)
        assert not screen.style_of("1 buy     5").reverse
        assert screen.style_of("LIVE: REAL").reverse
        assert screen.style_of("F6 Trade").reverse and not screen.style_of("F7 Certify").reverse
        await screen.press("f2")
        await screen.until(lambda: screen.style_of("Side").reverse)
        strips = screen.app.screen._compositor.render_strips()
    styles = {each.style for strip in strips for each in strip if each.style}
    colours = {colour for style in styles for colour in (style.color, style.bgcolor) if colour}
    assert [colour for colour in colours if not colour.is_default] == []


async def test_an_empty_no_color_asks_for_nothing(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "")
    write_settings('theme = "light"')
    async with at_the_start() as screen:
        await screen.sees("PRACTICE")
        assert screen.style_of("PRACTICE").color.triplet.hex == THEMES["light"].full.accent
