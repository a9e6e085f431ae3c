"""The themes, in full colour and in a terminal's own sixteen."""

from dataclasses import asdict, dataclass, replace

from textual.theme import Theme

from fixdesk.errors import InputError
from fixdesk.text import did_you_mean


@dataclass(frozen=True)
class Colours:
    """Each is `$desk-NAME` in the style sheets. The hex ones are among or near xterm's 256."""

    background: str
    surface: str
    panel: str
    cursor: str
    frame: str
    plain: str
    quiet: str
    accent: str
    buy: str
    sell: str
    good: str
    bad: str
    warning: str
    live: str
    on_live: str
    live_frame: str


_DARK = Colours(
    background="#121212",
    surface="#1c1c1c",
    panel="#262626",
    cursor="#3a3a3a",
    frame="#585858",
    plain="#e4e4e4",
    quiet="#a8a8a8",
    accent="#5fafff",
    buy="#5fafff",
    sell="#ff8787",
    good="#5fd7af",
    bad="#ff8787",
    warning="#ffd75f",
    live="#af0000",
    on_live="#ffffff",
    live_frame="#ff0000",
)
_LIGHT = Colours(
    background="#ffffff",
    surface="#eeeeee",
    panel="#eeeeee",
    cursor="#dfe6ff",
    frame="#9e9e9e",
    plain="#1c1c1c",
    quiet="#585858",
    accent="#005faf",
    buy="#005faf",
    sell="#af0000",
    good="#005f5f",
    bad="#af0000",
    warning="#875f00",
    live="#af0000",
    on_live="#ffffff",
    live_frame="#d70000",
)
_DARK_16 = Colours(
    **dict.fromkeys(("background", "surface", "panel"), "ansi_black"),
    **dict.fromkeys(("cursor", "frame"), "ansi_bright_black"),
    **dict.fromkeys(("plain", "on_live"), "ansi_bright_white"),
    **dict.fromkeys(("accent", "buy"), "ansi_bright_cyan"),
    **dict.fromkeys(("sell", "bad", "live_frame"), "ansi_bright_red"),
    quiet="ansi_white",
    good="ansi_bright_green",
    warning="ansi_bright_yellow",
    live="ansi_red",
)
_LIGHT_16 = Colours(
    **dict.fromkeys(("background", "surface", "panel", "on_live"), "ansi_bright_white"),
    **dict.fromkeys(("plain", "quiet"), "ansi_black"),
    **dict.fromkeys(("accent", "buy"), "ansi_blue"),
    **dict.fromkeys(("sell", "bad", "live", "live_frame"), "ansi_red"),
    cursor="ansi_white",
    frame="ansi_bright_black",
    good="ansi_green",
    warning="ansi_magenta",
)


def _blue_and_orange(base: Colours, blue: str, orange: str, warning: str) -> Colours:
    return replace(base, buy=blue, good=blue, sell=orange, bad=orange, warning=warning)


def _live_in_yellow(base: Colours, yellow: str, black: str, frame: str) -> Colours:
    """To a protanope, red is hardly brighter than black."""
    return replace(base, live=yellow, on_live=black, live_frame=frame)


@dataclass(frozen=True)
class ColourScheme:
    summary: str
    dark: bool
    full: Colours
    sixteen: Colours


THEMES = {
    "dark": ColourScheme("Light text on black", True, _DARK, _DARK_16),
    "light": ColourScheme("Dark text on white", False, _LIGHT, _LIGHT_16),
    "colour-blind": ColourScheme(
        "Blue against orange, on black",
        True,
        _live_in_yellow(
            _blue_and_orange(_DARK, "#5fafff", "#ff8700", "#ffffaf"),
            *("#ffd700", "#000000", "#ffd700"),
        ),
        _live_in_yellow(
            _blue_and_orange(_DARK_16, "ansi_bright_cyan", "ansi_bright_yellow", "ansi_white"),
            *("ansi_bright_yellow", "ansi_black", "ansi_bright_yellow"),
        ),
    ),
    "colour-blind-light": ColourScheme(
        "Blue against brown, on white",
        False,
        _live_in_yellow(
            _blue_and_orange(_LIGHT, "#0000d7", "#875f00", "#5f005f"),
            *("#ffd700", "#000000", "#000000"),
        ),
        _live_in_yellow(
            _blue_and_orange(_LIGHT_16, "ansi_blue", "ansi_red", "ansi_black"),
            *("ansi_bright_yellow", "ansi_black", "ansi_black"),
        ),
    ),
}


def read_theme(written: str) -> str:
    name = written.lower().replace("color", "colour").replace("colourblind", "colour-blind")
    if name not in THEMES:
        hint = did_you_mean(name, THEMES, f"The themes are {', '.join(THEMES)}.")
        raise InputError(f'there is no theme "{written}".{hint}')
    return name


def textual_theme(name: str, *, sixteen: bool) -> Theme:
    scheme = THEMES[name]
    colours = scheme.sixteen if sixteen else scheme.full
    variables = {f"desk-{key.replace('_', '-')}": value for key, value in asdict(colours).items()}
    for names, colour in (
        (("text", "block-cursor-foreground", "block-cursor-blurred-foreground"), colours.plain),
        (("text-muted", "text-disabled"), colours.quiet),
        (("block-cursor-background", "block-cursor-blurred-background"), colours.cursor),
        (("input-selection-background", "screen-selection-background"), colours.cursor),
        (("input-selection-foreground", "screen-selection-foreground"), colours.plain),
        (("input-cursor-background", "ansi-foreground", "button-foreground"), colours.plain),
        (("input-cursor-foreground", "ansi-background"), colours.background),
        (("scrollbar-background", "surface"), colours.surface),
        (("scrollbar", "border-blurred"), colours.frame),
    ):
        variables |= dict.fromkeys(names, colour)
    return Theme(
        name,
        primary=colours.accent,
        accent=colours.warning,
        warning=colours.warning,
        error=colours.bad,
        success=colours.good,
        foreground=colours.plain,
        background=colours.background,
        surface=colours.surface,
        panel=colours.panel,
        dark=scheme.dark,
        ansi=sixteen,
        variables=variables | {"input-cursor-text-style": "none"},
    )
